using HHRig.Scpi;

namespace HHRig.Simulators.Instruments;

/// <summary>
/// What the two scopes share: 8-bit channels on the bench's inputs, and one record taken on the generator's sync edge.
/// </summary>
internal abstract class ScopeModel : InstrumentModel
{
    private const double SyncVolts = 3.3;

    private readonly Knob probe, inverted, coupling, source, slope, level;
    private readonly string syncInput;

    /// <param name="sources">What it can trigger on. The sync line is wired to the last.</param>
    protected ScopeModel(InstrumentBench bench, string identity, int channels, string[] sources)
        : base(bench, identity)
    {
        (Channels, syncInput) = (channels, sources[^1]);
        Shown = Switch("CHANnel#:DISPlay", false, channels);
        Offset = Number("CHANnel#:OFFSet", Dimension.Voltage, 0, -100, 100, channels);
        Offset.Changed = () =>
        {
            if (BoundOffsets())
                throw ScpiError.OutOfRange.Because("the offset is beyond that of this scale");
        };

        // A plain cable reads ten times too high until the probe setting is changed.
        probe = Number("CHANnel#:PROBe", Dimension.Number, 10, 0.01, 1000, channels);
        inverted = Switch("CHANnel#:INVert", false, channels);
        coupling = Choice("CHANnel#:COUPling", ["DC", "AC"], channels);
        Choice("TIMebase:MODE", ["MAIN"]);
        Choice("ACQuire:TYPE", ["NORMal"]);
        Choice("TRIGger:MODE", ["EDGE"]);
        Choice("TRIGger:SWEep", ["AUTO", "NORMal", "SINGle"]);
        source = Choice("TRIGger:EDGe:SOURce", sources);
        slope = Choice("TRIGger:EDGe:SLOPe", ["POSitive", "NEGative"]);
        level = Number("TRIGger:EDGe:LEVel", Dimension.Voltage, 0, -50, 50);
        Add("RUN", _ => Restart(running: true, single: false));
        Add("STOP", _ => Restart(running: false, IsSingle));
        Add("SINGle", _ => Restart(running: true, single: WasArmed = true));
    }

    protected int Channels { get; }

    protected Knob Shown { get; }

    protected Knob Offset { get; }

    protected bool IsRunning { get; private set; } = true;

    protected bool WasArmed { get; set; }

    protected Sampling? Taken { get; private set; }

    private bool IsSingle { get; set; }

    private double[][] Record { get; set; } = [];

    public void SeeSyncEdge()
    {
        if (source.Choice == syncInput && !slope.IsOn && level.Value is > 0 and < SyncVolts)
            Trigger();
    }

    protected void Trigger()
    {
        if (!IsRunning || Bench.IsRecording)
            return;
        var sampling = Timebase();
        Bench.Record(sampling, record => (Taken, Record, IsRunning) = (sampling, record, !IsSingle));
    }

    protected abstract Sampling Timebase();

    /// <summary>The volts that the offset can reach at a channel's present scale, with a probe ratio of one.</summary>
    protected abstract double MaxOffset(int channel);

    /// <summary>A more sensitive scale pulls the offset in, with no error.</summary>
    protected override void Settle() => BoundOffsets();

    /// <summary>The volts that a channel shows.</summary>
    protected double[] Trace(int channel)
    {
        if (Taken is null || Shown[channel] == 0)
            throw ScpiError.Stale.Because("that channel has no record");
        double gain = probe[channel] * (inverted[channel] == 0 ? 1 : -1);
        double mean = coupling[channel] == 0 ? 0 : Record[channel].Average();
        return gain == 1 && mean == 0 ? Record[channel] : Array.ConvertAll(Record[channel], volts => gain * (volts - mean));
    }

    /// <summary>Returns whether any was out of bounds.</summary>
    private bool BoundOffsets()
    {
        bool moved = false;
        for (int channel = 0; channel < Channels; channel++)
        {
            double most = MaxOffset(channel) * probe[channel];
            moved |= Math.Abs(Offset[channel]) > most;
            Offset[channel] = Math.Clamp(Offset[channel], -most, most);
        }
        return moved;
    }

    private void Restart(bool running, bool single)
    {
        (IsRunning, IsSingle) = (running, single);
        Bench.StopRecording();
    }
}
