namespace HHRig.Core.Circuits;

// What only a patch amplifier has: cancellation of the pipette and the cell, prediction, and the filters on its current.
internal sealed partial record Amplifier
{
    /// <summary>The Q of a two-pole Bessel filter, 1/√3.</summary>
    public const double BesselQuality = 0.5773502691896258;

    /// <summary>In Hz: far above any filter that a current is recorded through.</summary>
    public const double UsualInputBandwidth = 10e6;

    /// <summary>C1, the dial that cancels the pipette's capacitance.</summary>
    public double? FastCapacitance { get; init; }

    /// <summary>C2, a second part of that dial, which acts through a lag.</summary>
    public double? LaggedCapacitance { get; init; }

    /// <summary>T2, that lag.</summary>
    public double? LaggedCapacitanceTime { get; init; }

    /// <summary>Cs, the dial that cancels the cell's capacitance, together with Rc.</summary>
    public double? SlowCapacitance { get; init; }

    /// <summary>p, the share of Rc whose drop during charging is added to the command beforehand.</summary>
    public double? SeriesPrediction { get; init; }

    /// <summary>Tp, a lag ahead of the amplifier's copy of the cell.</summary>
    public double? PredictionLag { get; init; }

    /// <summary>The natural frequency of two poles on the current, which is both recorded and compensated after them.</summary>
    public double? LoopFilter { get; init; }

    /// <summary>Their Q. Null takes a Bessel filter's.</summary>
    public double? LoopFilterQuality { get; init; }

    /// <summary>To, a lag on the recorded current alone.</summary>
    public double? OutputLag { get; init; }

    /// <summary>Cin, the headstage's own. The command does not charge it, but the input's voltage noise does.</summary>
    public double? InputCapacitance { get; init; }

    /// <summary>The corner above which the input's voltage noise falls. Null takes <see cref="UsualInputBandwidth"/>.</summary>
    public double? InputBandwidth { get; init; }

    /// <summary>All of the pipette's capacitance that is cancelled, sooner or later.</summary>
    public double CancelledCapacitance => (FastCapacitance ?? 0) + (LaggedCapacitance ?? 0);

    /// <summary>All that the amplifier itself puts between Im and the recorder.</summary>
    public PoleZeroFilter MonitorFilter() => InnerFilter().Then(PoleZeroFilter.Lag(OutputLag));

    private PoleZeroFilter InnerFilter() =>
        LoopFilter is double frequency
            ? PoleZeroFilter.Resonance(frequency, LoopFilterQuality ?? BesselQuality)
            : PoleZeroFilter.None;

    /// <summary>
    /// Prediction and slow cancellation. A copy of the cell, Rc Cs dVx/dt = Vy - Vx, takes the charging current Cs dVx/dt. That
    /// is taken off the reading after the amplifier's lag, and p Rc times it is added to the command, both in W and in
    /// Tp dVy/dt = Vf + p Rc Cs dVx/dt - Vy.
    /// </summary>
    private (Term Predicted, Term Cancelled) Predict(Equations equations, Term command, double dial)
    {
        double time = dial * (Kind == AmplifierKind.Patch ? SlowCapacitance ?? 0 : 0);
        if (time == 0)
        {
            equations.Follow(NodeRange.CellCopy, command);
            return (0, 0);
        }
        var drop = Term.Of(Node.Predicted) - Term.Of(Node.Expected);
        var predicted = (SeriesPrediction ?? 0) * drop;
        equations.Lag(Node.Predicted, PredictionLag ?? 0, command + predicted);
        equations.Integrate(Node.Expected, time, drop);
        equations.Lag(Node.Cancelled, Lag, drop / dial);
        return (predicted, Term.Of(Node.Cancelled));
    }

    /// <summary>What fast cancellation leaves: (Cp - C1) dU/dt - C2 dU2/dt, T2 dU2/dt = U - U2.</summary>
    /// <param name="output">U, within its limit.</param>
    /// <param name="slope">Its rate of change.</param>
    private Term Uncancelled(Equations equations, double pipette, Term output, Term slope)
    {
        if (Kind != AmplifierKind.Patch)
            return 0;
        double lagged = LaggedCapacitance ?? 0, time = lagged > 0 ? LaggedCapacitanceTime ?? 0 : 0;
        var late = PoleZeroFilter.Lag(time).Wire(equations, NodeRange.LaggedDrive, output);
        return ((pipette - (FastCapacitance ?? 0)) * slope) - (lagged * (time > 0 ? (output - late) / time : slope));
    }

    /// <summary>
    /// The input's voltage noise moves the pipette by -N, so (Cp + Cin) dN/dt + N/Rf flows unasked. That would rise with
    /// frequency without bound, so N is the noise within the input's bandwidth.
    /// </summary>
    /// <returns>What to add to the sensing error, which has the white noise, and to Im.</returns>
    private (Term Voltage, Term Current) InputNoise(Equations equations, ClampMode mode, Load load)
    {
        double capacitance = load.Pipette + (InputCapacitance ?? 0);
        if (Kind != AmplifierKind.Patch || mode != ClampMode.VoltageClamp || !load.HasInputNoise || capacitance == 0)
            return (0, 0);
        var behind = Term.Of(Input.AmplifierNoise) - Term.Of(Node.InputNoise);
        double lag = 1 / (2 * Math.PI * (InputBandwidth ?? UsualInputBandwidth));
        equations.Integrate(Node.InputNoise, lag, behind);
        return (-behind, -(capacitance / lag * behind) - ((1 / CurrentResistor ?? 0) * Term.Of(Node.InputNoise)));
    }
}
