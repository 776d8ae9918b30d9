using System.Numerics;
using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Hardware.Benches;
using HHRig.Hardware.MultiClamp;

namespace HHRig.Hardware.Roles;

/// <summary>
/// A plan fitted to a device: its wires, rate and delay. A tick is a row of the device's stream, and a sample the protocol's. The
/// shorter ticks of a board's own loop are in <see cref="OnBoard"/>.
/// </summary>
internal sealed class BenchPlan
{
    public const double ShortestSettling = Settling.Shortest;

    public const double HostLoopRate = 1e3, BoardLoopRate = 10e3;

    // A slowly sampled cell is still read this often, so that the limits act in time.
    private const double MinWatchingRate = 1e3;

    // A round trip may be half as long again as the worst that was measured.
    private const double RoundTripMargin = 1.5;

    /// <param name="roundTrip">The link's round trip in seconds. It matters only to a loop closed on the host.</param>
    /// <param name="unrolled">For a rehearsal: a board's ticks in each sample, which become those of a loop on the host.</param>
    /// <param name="streamRate">Of a stream that a sequence's runs share. It is a whole multiple of the real sample rate.</param>
    public BenchPlan(Plan plan, DaqInfo info, double roundTrip = 0, int? unrolled = null, double? streamRate = null)
    {
        SharesStream = streamRate is not null;
        (Plan, Info, RoundTrip, Hardware) = (plan, info, roundTrip, plan.Rig.Bench);
        (Stimulus, Source) = (Hardware.Stimulus, Hardware.Source);
        Outputs = [.. new[] { Stimulus, Source }.OfType<AnalogLine>()];
        LoopsOnHost = Hardware.LoopsOnHost || unrolled is not null;
        var processor = LoopsOnBoard ? info.Processor : null;

        // A board with no processor has no time for a second input beside its loop.
        var current = LoopsOnBoard && processor is null ? null : Hardware.Current;
        Inputs = [.. new[] { Hardware.SensesProbe ? Hardware.Probe : null, Hardware.Voltage, current }.OfType<AnalogLine>()];

        double sampleRate = plan.Protocol.SampleRate / Hardware.TimeScale;
        double loopRate = LoopRateOf(Hardware, info);
        bool watchesBetweenSamples = (info.LongestBurst is null && Hardware.TimeScale == 1) || processor is not null;
        double watchingTicks = watchesBetweenSamples ? Math.Ceiling((MinWatchingRate / sampleRate) - 1e-9) : 1;
        bool rowsCloseLoop = Hardware.Role != Role.Drive && processor is null;
        TicksPerSample = streamRate is double shared ? (int)Math.Round(shared / sampleRate)
            : unrolled ?? (int)Math.Clamp(rowsCloseLoop ? (loopRate / sampleRate) + 1e-9 : watchingTicks, 1, 1e6);
        Rate = sampleRate * TicksPerSample;
        Delay = info.Delay + (int)Math.Round(Hardware.Calibration.Delay * Rate);
        Block = Math.Max(1, (int)Math.Ceiling(roundTrip * Rate));
        Lead = LoopsOnHost ? Block - 1 + Math.Max(1, (int)Math.Ceiling(RoundTripMargin * roundTrip * Rate)) : 1;

        double settling = Math.Min(ModelSettling = Settling.Of(PolesToSettle(plan)), Settling.Longest)
            + ActionPlan.Flushing(plan, Settling.TimeConstants);
        SettlingTicks = (long)Math.Ceiling(Math.Max(settling * Hardware.TimeScale, ShortestSettling) * Rate)
            + (Hardware.Role == Role.Drive ? 0 : 10 * (Lead + Delay));
        OnBoard = processor is null ? null : BoardLoopPlan.Of(this, processor);
    }

    public Plan Plan { get; }

    public BenchSetup Hardware { get; }

    public DaqInfo Info { get; }

    public double RoundTrip { get; }

    public AnalogLine? Stimulus { get; }

    public AnalogLine? Source { get; }

    /// <summary>The stimulus, then the source, as far as they exist.</summary>
    public IReadOnlyList<AnalogLine> Outputs { get; }

    /// <summary>The probe and the voltage and current monitors, as far as they are streamed. A loop senses the first.</summary>
    public IReadOnlyList<AnalogLine> Inputs { get; }

    /// <summary>What the device's voltage command holds before the run, in volts at the connector.</summary>
    public double HeldVolts { get; init; }

    /// <summary>Tells if a MultiClamp leaves the settings that gave these scales. It is set once the checks are passed.</summary>
    public CommanderWatch? Commander { get; set; }

    /// <summary>
    /// Where a voltage command stays while it is checked, in volts at the connector; 0 if there is none. A level that would pass
    /// the limit was left at another scale, and is not kept.
    /// </summary>
    public double RestingVolts => Outputs[0] is { IsCurrent: false } line
        && Math.Abs(Hardware.AmplifierHolding + (HeldVolts * line.Scale)) <= Hardware.Limits.Voltage ? HeldVolts : 0;

    /// <summary>Where a run leaves a voltage command, in volts at the connector; 0 if there is none.</summary>
    public double SafeVolts => Outputs[0].IsCurrent ? 0 : StimulusVolts(Plan.Protocol.Holding);

    /// <summary>The command that the amplifier has at <see cref="RestingVolts"/>, with its own knob.</summary>
    public double RestingCommand => Hardware.AmplifierHolding + (RestingVolts * Outputs[0].Scale);

    /// <summary>Ticks in a real second.</summary>
    public double Rate { get; }

    public int TicksPerSample { get; }

    /// <summary>Whether other runs of a sequence may follow it in the same stream.</summary>
    public bool SharesStream { get; }

    /// <summary>Whether the cell is at holding already, from the stream before this one in a sequence.</summary>
    public bool IsResumed { get; init; }

    /// <summary>Ticks at holding before the first stimulus.</summary>
    public long OpeningTicks =>
        IsResumed && Hardware.Role == Role.Drive ? (long)Math.Ceiling(ShortestSettling * Rate) : SettlingTicks;

    /// <summary>Ticks by which the inputs are late.</summary>
    public int Delay { get; }

    /// <summary>In a loop, the output at a tick comes from the input row this many before it.</summary>
    public int Lead { get; }

    /// <summary>Input rows that a loop on the host gets at a time.</summary>
    public int Block { get; }

    /// <summary>Ticks at holding before the first sweep, and before every sweep of a protocol that has no interval.</summary>
    public long SettlingTicks { get; }

    /// <summary>The time that the model needs to settle, in its own seconds. It may be given less.</summary>
    public double ModelSettling { get; }

    public bool SettlesInTime => ModelSettling <= Settling.Longest;

    /// <summary>Whether its stream starts on the rig's trigger. Of a sequence's streams, only the first does.</summary>
    public bool StartsOnTrigger => Plan.StartsOnTrigger && !IsResumed;

    /// <summary>Whether some run that may share its stream has a trigger for each sweep.</summary>
    public bool HasTriggeredRuns { get; init; }

    /// <summary>Ticks at holding before a sweep waits for its trigger, in which the last one's inputs come in.</summary>
    public int TriggerLead => Delay + 1;

    public bool LoopsOnHost { get; }

    public bool LoopsOnBoard => Hardware.Role != Role.Drive && !LoopsOnHost;

    /// <summary>Null unless a board's processor closes the loop.</summary>
    public BoardLoopPlan? OnBoard { get; }

    /// <summary>The times in a real second that the loop is closed.</summary>
    public double LoopRate => Rate * (OnBoard?.TicksPerRow ?? 1);

    /// <summary>One tick, in the model's time.</summary>
    public double ModelTick => 1 / (Plan.Protocol.SampleRate * TicksPerSample);

    /// <summary>The delay around a loop, in real seconds: conversion, transport, computation and half a hold.</summary>
    public double LoopDelay => OnBoard is { } board
        ? Hardware.Calibration.Delay + board.Latency + (0.5 / LoopRate)
        : (Delay + Lead + 0.5) / Rate;

    /// <summary>In real seconds, with the waits for the bench to settle.</summary>
    public double Duration =>
        ((Plan.Timeline.Ticks * TicksPerSample) +
            (SettlingTicks * (Plan.Protocol.Interval is null ? Plan.Timeline.Episodes.Length : 1))) / Rate;

    /// <summary>The most that the model may inject: the source's range, and a model amplifier's compliance.</summary>
    public double LargestInjection => Math.Min(
        ReachOf(Source!, Info),
        Hardware.Role == Role.Amplifier && Plan.Rig.Amplifier.Compliance is double compliance
            ? compliance / (Plan.Rig.CurrentElectrode.Resistance + Plan.Rig.Membrane.SeriesResistance)
            : double.PositiveInfinity);

    /// <summary>The model amplifier, for a device that runs it in its own volts.</summary>
    public DaqLoop BoardLoop => new(
        Plan.Rig.Amplifier.Gain * Hardware.Voltage!.Scale
            / (Source!.Scale * Hardware.Calibration.Of(Hardware.Voltage.Channel).Gain),
        Smoothing(Plan.Rig.Amplifier.Lag * (OnBoard?.TicksPerRow ?? 1)),
        LargestInjection / Math.Abs(Source.Scale))
    {
        Resting = new InputMonitor(Hardware.Voltage, Hardware, Info).VoltsOf(Plan.Protocol.Holding),
    };

    /// <summary>The run's stream, with a signal for each wire that it uses. A loop drives the last analog one.</summary>
    public DaqSetup Setup => new(
        Rate, [.. Inputs.Select(line => Info.Input(line.Channel, Hardware.NameOf(line))), .. NewExtraInputReader().Signals],
        [.. ExtraSignals.Outputs(Hardware, Info), .. OwnOutputs(SafeVolts), .. SyncOutputs()])
    {
        MaxMissedTicks = LoopsOnHost ? Hardware.MissedTicks : 0,
        Block = LoopsOnHost ? Block : null,
        Loop = LoopsOnBoard && Hardware.Role == Role.Amplifier ? BoardLoop : null,
        Program = OnBoard?.Channels is { } channels ? new ProgramRows(this, channels).ForDevice() : null,
        TicksPerRow = OnBoard?.TicksPerRow
            ?? Info.Processor?.PlainTicks(Rate, Inputs.Count + NewExtraInputReader().Signals.Length),
        Limits = BoardLimits.Of(this),
        WaitsInRun = Plan.Protocol.IsTriggered || HasTriggeredRuns,
        Spans = Hardware.Role == Role.Drive && Plan.Protocol is { IsEndless: false, IsTriggered: false } && !SharesStream
            ? Spans()
            : null,
    };

    /// <summary>The most rows in a real second that this bench's loop gives.</summary>
    public static double LoopRateOf(BenchSetup hardware, DaqInfo info) => Math.Min(info.HighestRate,
        hardware.LoopRate ?? (hardware.LoopsOnHost ? HostLoopRate : info.Processor is null ? BoardLoopRate : info.HighestRate));

    /// <summary>The most that an output gives, in the membrane's units.</summary>
    public static double ReachOf(AnalogLine output, DaqInfo info) => Math.Abs(output.Scale) * (info.Range - info.OutputStep);

    /// <summary>For a stream outside the run: the <see cref="Outputs"/>, and then the extra ones at their safe levels.</summary>
    /// <param name="commandVolts">Where a voltage command is safe. A current is safe at 0.</param>
    public Signal[] RestingOutputs(double commandVolts) => [.. OwnOutputs(commandVolts), .. ExtraSignals.Outputs(Hardware, Info)];

    public ExtraInputReader NewExtraInputReader() => new(Hardware.Wires.Inputs, Hardware, Info, Rate);

    public double StimulusVolts(double command) => (command - Hardware.AmplifierHolding) / Stimulus!.Scale;

    /// <summary>The share of the way to its target that a first-order lag goes in one tick.</summary>
    public double Smoothing(double timeConstant) => 1 - Math.Exp(-ModelTick / timeConstant);

    private IEnumerable<Signal> OwnOutputs(double commandVolts) =>
        Outputs.Select(line => Info.Output(line.Channel, line.IsCurrent ? 0 : commandVolts, Hardware.NameOf(line)));

    private Signal[] SyncOutputs() => Hardware.SyncLine is int line ? [DaqInfo.Line(line, Channel.Sync)] : [];

    /// <summary>A span for each wait that <see cref="StimulusQueue"/> puts in, up to its last input row.</summary>
    private List<DaqSpan> Spans()
    {
        var episodes = Plan.Protocol.Interval is null ? Plan.Timeline.Episodes : Plan.Timeline.Episodes[..1];
        List<DaqSpan> spans = [];
        for (int i = 0; i < episodes.Length; i++)
        {
            long end = i + 1 < episodes.Length ? episodes[i + 1].Opens : Plan.Timeline.Ticks;
            long rows = (end - (i == 0 ? 0 : episodes[i].Opens)) * TicksPerSample;
            long rest = i > 0 ? SettlingTicks - Delay : Hardware.HasTrigger ? 0 : SettlingTicks;
            spans.Add(new DaqSpan(Math.Max(0, rest), rows + Delay + Math.Min(0, rest)));
        }
        return spans;
    }

    private static IEnumerable<Complex> PolesToSettle(Plan plan)
    {
        var (rig, start) = (plan.Rig, plan.Starts[0]);
        var poles = plan.Starts.SelectMany(state => state.Poles);

        // On a bare capacitor the gates are ours, and are held at their steady values. Only the circuit has to settle.
        if (BenchSplit.IsBareCapacitor(rig.Bench))
        {
            double conductance =
                Enumerable.Range(0, plan.Kinetics.Channels.Count)
                    .Sum(i => plan.Kinetics.Conductance(i, start[Node.Membrane], start.Variables));
            var leak = Membrane.Passive(1 / conductance, rig.Membrane.Capacitance, start[Node.Membrane]);
            var frozen =
                rig.LoopAlone() with { Membrane = leak with { SeriesResistance = rig.Membrane.SeriesResistance }, Bath = new() };
            poles = SteadyState.Preferred(SteadyState.Find(frozen, frozen.Kinetics(), start.Mode, start.Command))?.Poles ?? poles;
        }
        return poles;
    }
}
