using HHRig.Core.Circuits;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Application.Live;

/// <summary>What an armed rig does between runs: it holds, and may repeat a test pulse. Its keys belong to no file.</summary>
/// <param name="Amplitude">The pulse in voltage clamp.</param>
/// <param name="Current">The pulse in current clamp.</param>
internal sealed record StandbySettings(
    ClampMode Mode, double HoldingCurrent, bool IsPulsing, double Amplitude, double Current, double Duration, double SampleRate)
{
    public const string KeepCell = "keep_cell";

    // Forty sweeps a second, which is in step with neither 50 nor 60 Hz, so that hum is seen to move.
    private const double ShortestPeriod = 0.025;

    /// <summary>Whether a run on a virtual rig goes on from the state in which the last one ended.</summary>
    public bool KeepsCell { get; init; }

    /// <summary>The baseline before the pulse.</summary>
    public double Lead => Duration / 4;

    public static bool Owns(string key) =>
        key is "mode" or "holding_current" or KeepCell || key.StartsWith("test_pulse.", StringComparison.Ordinal);

    /// <summary>The defaults suit the rig. A real cell is never pulsed unasked.</summary>
    public static Bound<StandbySettings> Bind(Setting settings, Rig rig) => Binding.Run(settings, keys =>
    {
        keys.Binding.Area = rig.Membrane.Area;
        bool real = RealParts.Any(rig);
        var (duration, rate) = Suited(rig);
        var mode = keys.Choice("mode", RealParts.DefaultMode(rig));
        double knob = real && mode == ClampMode.CurrentClamp && rig.Bench.Clamp == mode ? rig.Bench.AmplifierHolding : 0;
        double holding = keys.Quantity("holding_current", knob, Dimension.Current, ProtocolKeys.Levels);
        bool keepsCell = keys.Flag(KeepCell, false);
        var standby = keys.Table("test_pulse", pulse => new StandbySettings(
            mode,
            holding,
            pulse.Flag("on", !real),
            pulse.Quantity("amplitude", -0.010, Dimension.Voltage, new(-0.2, 0.2)),
            pulse.Quantity("current", Quantity.Round(-0.010 * rig.Membrane.Capacitance / duration, 1), Dimension.Current,
                ProtocolKeys.Levels),
            pulse.Quantity("duration", duration, Dimension.Time, new(1e-4, 1)),
            pulse.Quantity("sample_rate", rate, Dimension.Frequency, new(100, 5e5))));
        return standby with { KeepsCell = keepsCell };
    });

    /// <summary>A real amplifier with no command wire holds where its own knob says.</summary>
    public double Holding(Rig rig) => Mode == ClampMode.CurrentClamp ? HoldingCurrent
        : rig.Bench is { IsVirtual: false, Role: Role.Membrane, Stimulus: null } ? rig.Bench.AmplifierHolding
        : rig.Holding;

    /// <summary>Sweeps end to end, so that nothing between pulses goes unseen.</summary>
    public Protocol Protocol(Rig rig)
    {
        double holding = Holding(rig), step = !IsPulsing ? 0 : Mode == ClampMode.VoltageClamp ? Amplitude : Current;
        double period = Math.Max(ShortestPeriod / (RealParts.Any(rig) ? rig.Bench.TimeScale : 1), 2.5 * Duration);
        Epoch[] epochs = [new(holding, Lead), new(holding + step, Duration), new(holding, period - Lead - Duration)];
        int sweeps = RealParts.Any(rig) ? ProtocolExtents.MaxSweeps : 10_000;
        return EndToEnd(new Protocol(Mode, holding, SampleRate, epochs) { Sweeps = sweeps }, rig);
    }

    /// <summary>Sets the interval to the length of one sweep, in whole samples.</summary>
    public static Protocol EndToEnd(Protocol protocol, Rig rig)
    {
        long ticks = protocol.Epochs.Sum(epoch => protocol.Samples(epoch.Duration.First))
            + rig.Sync.LongestDelay(protocol.SampleRate);
        return protocol with { Interval = ticks / protocol.SampleRate };
    }

    /// <summary>Long enough for the cell to settle, and as finely sampled as the device or the model can keep up with.</summary>
    private static (double Duration, double Rate) Suited(Rig rig) => rig switch
    {
        { Bench: { IsVirtual: false } and ({ Role: Role.Drive } or { RunsProgram: true, TimeScale: 1 }) } => (0.020, 5e3),
        { Bench: { IsVirtual: false } bench } => (Math.Max(0.001, 0.020 / bench.TimeScale),
            Math.Clamp(Math.Min(bench.LoopRate ?? 1e3, 1e3) * bench.TimeScale, 100, 1e5)),
        { Axon: not null } => (0.002, 5e4),
        { Amplifier.Kind: AmplifierKind.Patch } => (0.008, 1e5),
        { Amplifier.Kind: AmplifierKind.TwoElectrode, Membrane.Capacitance: > 5e-8 } => (0.004, 1e5),
        _ => (0.001, 2e5),
    };
}
