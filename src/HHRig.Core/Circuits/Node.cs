namespace HHRig.Core.Circuits;

/// <summary>
/// A quantity of the circuit. Depending on the rig, each is a state with its own lag or follows at once from the others.
/// Carrying all of them over is how a change of mode or of a parameter keeps the state.
/// </summary>
internal enum Node
{
    /// <summary>V, the true membrane potential.</summary>
    Membrane,

    /// <summary>I, the electrode current, positive into the cell.</summary>
    Current,

    /// <summary>The voltage electrode's own potential, behind its lag.</summary>
    Electrode,

    /// <summary>The output of the amplifier that neutralises the electrode's capacitance.</summary>
    Neutraliser,

    /// <summary>Vs, what the amplifier takes the potential to be.</summary>
    Sensed,

    /// <summary>U, the amplifier's output before its limit: a current for a transconductance amplifier, else a voltage.</summary>
    Drive,

    /// <summary>Il, the smoothed current that series-resistance compensation uses.</summary>
    Compensation,

    /// <summary>W - Vs, what the error amplifier is given. A patch amplifier is given W.</summary>
    Error,

    /// <summary>The integral term, in volts of error.</summary>
    Integral,

    /// <summary>The error behind the lag that bounds the lead term.</summary>
    Lead,

    /// <summary>Vx, the membrane potential that a patch amplifier expects from its dials.</summary>
    Expected,

    /// <summary>Vy, what drives that copy of the cell.</summary>
    Predicted,

    /// <summary>The charging current that slow cancellation takes off the reading.</summary>
    Cancelled,

    /// <summary>Im, the current that the amplifier sees: I plus the pipette's charging current, less cancellation.</summary>
    Monitor,

    /// <summary>The charge on a voltage electrode that is coupled to the current electrode, over its whole capacitance.</summary>
    ElectrodeCharge,
    HumSine,
    HumCosine,
    RecordedVoltage,
    RecordedCurrent,

    /// <summary>Vf, the command after the stimulus filter and its delay.</summary>
    FilteredCommand,

    /// <summary>N, the voltage noise of a patch amplifier's input, within the input's bandwidth.</summary>
    InputNoise,

    /// <summary>The first of each filter's states, one for each pole. See <see cref="NodeRange"/>.</summary>
    VoltageFilter,
    CurrentFilter = VoltageFilter + BesselFilter.MaxPoles,
    LaggedDrive = CurrentFilter + BesselFilter.MaxPoles,
    LoopFilter,
    OutputLag = LoopFilter + 2,
    StimulusFilter,
    ForwardPath = StimulusFilter + 2 + PoleZeroFilter.DelayOrder,
    Count = ForwardPath + Circuits.ForwardPath.MaxPoles + PoleZeroFilter.DelayOrder,
}

/// <summary>Nodes side by side, such as those that are kept for one filter's states.</summary>
internal readonly record struct NodeRange(Node First, int Count)
{
    public static readonly NodeRange
        CellCopy = new(Node.Expected, 2),
        VoltageFilter = Between(Node.VoltageFilter, Node.CurrentFilter),
        CurrentFilter = Between(Node.CurrentFilter, Node.LaggedDrive),
        LaggedDrive = Between(Node.LaggedDrive, Node.LoopFilter),
        LoopFilter = Between(Node.LoopFilter, Node.OutputLag),
        OutputLag = Between(Node.OutputLag, Node.StimulusFilter),
        StimulusFilter = Between(Node.StimulusFilter, Node.ForwardPath),
        ForwardPath = Between(Node.ForwardPath, Node.Count);

    private static NodeRange Between(Node first, Node next) => new(first, next - first);
}

/// <summary>What drives the circuit from outside its linear part. All but the gated current are held for a step.</summary>
internal enum Input
{
    One,
    Command,

    /// <summary>J, the current through the gated channels, outward positive.</summary>
    GatedCurrent,

    /// <summary>Volts in series with the voltage electrode.</summary>
    ElectrodeNoise,

    /// <summary>Volts in series with Rs.</summary>
    SeriesNoise,

    /// <summary>Volts in series with the current electrode.</summary>
    OutputNoise,

    /// <summary>Amperes across the membrane.</summary>
    LeakNoise,

    /// <summary>Volts at the amplifier's input.</summary>
    AmplifierNoise,

    /// <summary>Amperes added to the current that is read.</summary>
    MonitorNoise,

    /// <summary>Volts that the error amplifier is given in place of the error, once the loop is opened there.</summary>
    Probe,

    /// <summary>Amperes into the membrane from outside the amplifier, as a dynamic clamp gives.</summary>
    Injected,
    Count,
}
