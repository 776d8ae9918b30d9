namespace HHRig.Core.Circuits;

internal enum AmplifierKind
{
    /// <summary>V is the command.</summary>
    Ideal,

    /// <summary>A voltage-to-current converter: the current is the gain times the error.</summary>
    Transconductance,

    /// <summary>A voltage amplifier that drives the current electrode.</summary>
    TwoElectrode,

    /// <summary>One pipette, held at the command.</summary>
    Patch,
}

/// <summary>What the amplifier drives.</summary>
/// <param name="Series">Rs.</param>
/// <param name="Electrode">Ri.</param>
/// <param name="SensingError">Offsets and pickup, which a patch amplifier passes straight on to the pipette.</param>
internal sealed record Load(double Series, double Electrode, double Capacitance, Term SensingError)
{
    /// <summary>Cp, from a patch pipette's inside to the bath.</summary>
    public double Pipette { get; init; }

    /// <summary>Whether <see cref="Input.AmplifierNoise"/> is ever other than zero.</summary>
    public bool HasInputNoise { get; init; }
}

internal sealed partial record Amplifier
{
    public AmplifierKind Kind { get; init; }

    /// <summary>G: siemens for a transconductance amplifier, V/V for a two-electrode one.</summary>
    public double Gain { get; init; } = double.NaN;

    public double? Bandwidth { get; init; }

    /// <summary>The most that the output can swing either way, in voltage clamp.</summary>
    public double? Compliance { get; init; }

    /// <summary>a, the share of the dialled series resistance that is compensated.</summary>
    public double SeriesCompensation { get; init; }

    /// <summary>Tl, the series compensation's time constant.</summary>
    public double CompensationLag { get; init; } = 10e-6;

    /// <summary>Rc, the series resistance that is dialled in. Null takes the true Rs.</summary>
    public double? SeriesResistanceSetting { get; init; }

    /// <summary>Ti: in this time, the integral of a steady error grows as large as the error.</summary>
    public double? IntegralTime { get; init; }

    /// <summary>Td: the error's slope times this is added to it.</summary>
    public double? LeadTime { get; init; }

    /// <summary>Tf, the lag that bounds the lead term's gain. Null takes a tenth of Td.</summary>
    public double? LeadLag { get; init; }

    /// <summary>The most that U can change in a second.</summary>
    public double? SlewRate { get; init; }

    public ForwardPath Forward { get; init; } = ForwardPath.None;

    /// <summary>Ts: the command passes two lags of this length.</summary>
    public double? StimulusLag { get; init; }

    /// <summary>D: the command acts this much later than it is recorded.</summary>
    public double? CommandDelay { get; init; }

    /// <summary>In current clamp, this times the current is taken off the voltage that is read.</summary>
    public double BridgeBalance { get; init; }

    /// <summary>The known resistor that the current is read across. Null reads it from the converter.</summary>
    public double? CurrentResistor { get; init; }

    /// <summary>The share by which that resistor really exceeds its marked value.</summary>
    public double CurrentResistorError { get; init; }

    /// <summary>For analysis: the error is still formed, but <see cref="Input.Probe"/> is amplified in its place.</summary>
    public bool IsOpened { get; init; }

    public bool HasGain => Kind is AmplifierKind.Transconductance or AmplifierKind.TwoElectrode;

    /// <summary>Ta, the amplifier's time constant.</summary>
    public double Lag => 1 / (2 * Math.PI * Bandwidth) ?? 0;

    /// <summary>The resistance from the output to Rs. A patch amplifier adds none, as its resistor is in feedback.</summary>
    public double OutputResistance(double electrode) =>
        Kind == AmplifierKind.Patch ? 0 : electrode + ((CurrentResistor ?? 0) * (1 + CurrentResistorError));

    /// <summary>From the command to Vf, which the amplifier then follows.</summary>
    public PoleZeroFilter StimulusFilter() =>
        PoleZeroFilter.Lag(StimulusLag).Then(PoleZeroFilter.Lag(StimulusLag)).Then(PoleZeroFilter.Delay(CommandDelay));

    /// <summary>This amplifier as a model sees it whose time passes <paramref name="k"/> times more slowly.</summary>
    public Amplifier Quickened(double k) => this with
    {
        Bandwidth = Bandwidth * k,
        SlewRate = SlewRate * k,
        CompensationLag = CompensationLag / k,
        IntegralTime = IntegralTime / k,
        LeadTime = LeadTime / k,
        LeadLag = LeadLag / k,
        Forward = Forward.IsUsed ? Forward.Quickened(k) : Forward,
        StimulusLag = StimulusLag / k,
        CommandDelay = CommandDelay / k,
        FastCapacitance = FastCapacitance / k,
        LaggedCapacitance = LaggedCapacitance / k,
        LaggedCapacitanceTime = LaggedCapacitanceTime / k,
        SlowCapacitance = SlowCapacitance / k,
        PredictionLag = PredictionLag / k,
        LoopFilter = LoopFilter * k,
        OutputLag = OutputLag / k,
        InputCapacitance = InputCapacitance / k,
        InputBandwidth = InputBandwidth * k,
    };

    public void Wire(Equations equations, ClampMode mode, Load load)
    {
        var (v, u) = (Term.Of(Node.Membrane), Term.Of(Node.Drive));
        double path = OutputResistance(load.Electrode) + load.Series, dial = SeriesResistanceSetting ?? load.Series;
        var noise = InputNoise(equations, mode, load);

        // The output voltage at which no current flows.
        var idle = v + Term.Of(Input.SeriesNoise)
            + (Kind == AmplifierKind.Patch ? load.SensingError + noise.Voltage : Term.Of(Input.OutputNoise));
        if (mode == ClampMode.CurrentClamp)
        {
            WireCurrentClamp(equations, idle, path, Kind == AmplifierKind.Patch ? load.Pipette - CancelledCapacitance : 0);
            return;
        }

        // W = Vf + a Rc Il;  Ta dU/dt = G H (W - Vs) - U, or H W - U for a patch. H is the forward path.
        var command = StimulusFilter().Wire(equations, NodeRange.StimulusFilter, Term.Of(Input.Command));
        equations.Follow(new(Node.FilteredCommand, 1), command);
        var (predicted, cancelled) = Predict(equations, command, dial);
        var wanted = command + (CompensatedResistance(load.Series) * Term.Of(Node.Compensation)) + predicted;
        equations.Define(Node.Error, HasGain ? wanted - Term.Of(Node.Sensed) : wanted);
        var error = IsOpened ? Term.Of(Input.Probe) : Term.Of(Node.Error);
        error = Forward.Filter().Wire(equations, NodeRange.ForwardPath, HasGain ? Shape(equations, error) : error);
        var flow = ((HasGain ? Gain : 1) * error) - u;

        double? rail;
        if (Kind == AmplifierKind.Transconductance)
        {
            // I = U until |V + I (Ri + Rs)| reaches the compliance. With no resistance V itself is held there, within 1 ns.
            path = path > 0 ? path : 1e-9 / load.Capacitance;
            rail = equations.Limit(v + (path * u), Compliance);
            equations.Define(Node.Current, rail is double held ? (held - v) / path : u);
        }
        else
        {
            rail = equations.Limit(u, Compliance);
            equations.Define(Node.Current, ((rail is double held ? held : u) - idle) / path);
        }

        if (Lag > 0 && equations.Limit(flow, SlewRate * Lag) is double slewing)
            flow = slewing;
        equations.Integrate(Node.Drive, Lag, flow);

        // Im = I + what fast cancellation leaves - what slow cancellation supplies.
        var (output, slope) = rail is double bound ? (bound, 0) : (u, Lag > 0 ? flow / Lag : 0);
        var charging = Uncancelled(equations, load.Pipette, output, slope);
        equations.Define(Node.Monitor, Term.Of(Node.Current) + charging - cancelled + noise.Current);
    }

    /// <summary>a Rc, the ohms that series compensation takes off a cell with this series resistance.</summary>
    public double CompensatedResistance(double series) => SeriesCompensation * (SeriesResistanceSetting ?? series);

    public Term VoltageMonitor(ClampMode mode) =>
        Term.Of(Node.Sensed) - ((mode == ClampMode.CurrentClamp ? BridgeBalance : 0) * Term.Of(Node.Monitor));

    /// <summary>Wires the series compensation and the filters that Im feeds, and returns the monitor.</summary>
    /// <param name="pickup">Noise and hum. A patch amplifier compensates the current that it reads, noise and all.</param>
    public Term CurrentMonitor(Equations equations, Term pickup)
    {
        var (inside, outside) = Kind == AmplifierKind.Patch ? (pickup, (Term)0) : (0, pickup);
        var filtered = InnerFilter().Wire(equations, NodeRange.LoopFilter, Term.Of(Node.Monitor) + inside);
        equations.Lag(Node.Compensation, SeriesCompensation > 0 ? CompensationLag : 0, filtered);
        var output = PoleZeroFilter.Lag(OutputLag).Wire(equations, NodeRange.OutputLag, filtered);
        return ((CurrentResistor is null ? 1 : 1 + CurrentResistorError) * output) + outside;
    }

    /// <summary>The loop's nodes track what would deliver this current, so a switch to voltage clamp has no jump.</summary>
    private void WireCurrentClamp(Equations equations, Term idle, double path, double stray)
    {
        var (command, i, u) = (Term.Of(Input.Command), Term.Of(Node.Current), Term.Of(Node.Drive));
        if (stray > 0)
        {
            // The command charges what is left of the pipette's capacitance first.
            equations.Integrate(Node.Drive, stray, command - i);
            equations.Define(Node.Current, (u - idle) / path);
        }
        else
        {
            equations.Define(Node.Current, command);
            equations.Define(Node.Drive, Kind == AmplifierKind.Transconductance ? i : idle + (path * i));
        }
        equations.Define(Node.Monitor, command);
        equations.Follow(NodeRange.CellCopy, Term.Of(Node.Sensed));
        equations.Follow(NodeRange.StimulusFilter, Term.Of(Node.Sensed));
        equations.Follow(NodeRange.LaggedDrive, u);
        equations.Follow(NodeRange.ForwardPath, HasGain ? u / Gain : u);
        if (HasGain)
            equations.Define(Node.Integral, u / Gain);
    }

    /// <summary>The error times (1 + s Td)/(1 + s Tf) · (1 + 1/(s Ti)).</summary>
    private Term Shape(Equations equations, Term error)
    {
        double lead = LeadTime ?? 0, lag = lead > 0 ? LeadLag ?? (lead / 10) : 0;
        equations.Lag(Node.Lead, lag, error);
        if (lead > 0)
            error = Term.Of(Node.Lead) + (lead / lag * (error - Term.Of(Node.Lead)));
        if (IntegralTime is not double time)
            return error;
        equations.Integrate(Node.Integral, time, error);
        return error + Term.Of(Node.Integral);
    }
}
