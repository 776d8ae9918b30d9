using HHRig.Core.Plans;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Sequences;

/// <summary>
/// Fits a sequence's runs into as few streams of a device as it can, which is nearly always one. A stream ticks at a common
/// multiple of its runs' rates. Between two streams the outputs are at their safe levels for a moment.
/// </summary>
internal sealed class SharedStreams
{
    private const int MaxMultiple = 10_000;

    private readonly BenchSetup hardware;
    private readonly IDaq daq;
    private readonly BenchPlan first;
    private readonly bool hasTriggeredRuns;

    // Each plan has a timeline of its own, which is far quicker to compare.
    private readonly Dictionary<(Timeline Timeline, double? Rate), BenchPlan> fitted = [];

    // By entry: its plan at its stream's rate, and whether it is in the same stream as the entry before.
    private readonly Dictionary<int, (BenchPlan Bench, bool Joins)> entries = [];

    /// <param name="runs">Those that are to be played.</param>
    /// <param name="first">The first of them as it was checked, with the scales that any telegraph gave.</param>
    public SharedStreams(IReadOnlyList<ScheduledRun> runs, BenchPlan first, IDaq daq)
    {
        (hardware, this.daq, this.first) = (first.Hardware, daq, first);
        hasTriggeredRuns = runs.Any(run => run.Protocol.IsTriggered);
        List<List<ScheduledRun>> streams = [];
        foreach (var block in Blocks([.. runs.DistinctBy(run => run.Entry)]))
        {
            if (streams is [.., var last] && HasSameSafeLevel(last[^1], block[0]) && RateFor([.. last, .. block]) is not null)
            {
                last.AddRange(block);
                continue;
            }
            if (streams is [.., var before] && (hardware.Role != Role.Drive || HasSameSafeLevel(before[^1], block[0])))
                Warnings.Add(Restart(block[0]));
            streams.Add(block);
        }
        foreach (var stream in streams)
        {
            if (RateFor(stream) is not double rate)
            {
                Objections.Add(Unjoinable(stream));
                continue;
            }
            entries[stream[0].Entry] = (Fit(stream[0].Plan, rate, isResumed: stream != streams[0]), false);
            foreach (var run in stream.Skip(1))
                entries[run.Entry] = (Fitted(run.Plan, rate), true);
        }
    }

    public List<Problem> Objections { get; } = [];

    public List<Problem> Warnings { get; } = [];

    /// <summary>What stands against a sequence on this kind of bench, whatever its protocols.</summary>
    /// <param name="info">Null if the device is not yet known.</param>
    public static IEnumerable<Problem> ObjectionsTo(Rig rig, Sequence sequence, DaqInfo? info)
    {
        const string InLoop = "a model inside a real loop cannot change during a sequence.";
        bool hasLoop = rig.Bench.Role != Role.Drive;
        if (hasLoop && rig.Changes.Count > 0)
            yield return new Problem($"{InLoop} Remove this, or use the virtual device.", "change");
        foreach (var (index, _) in sequence.Entries.Index().Where(each => hasLoop && each.Item.RigValues.Count > 0))
            yield return new($"{InLoop} Set only the protocol's keys, or use the virtual device.", $"run[{index + 1}].set");
        if (info?.LongestBurst is not null)
        {
            yield return new Problem(
                $"{info.Name} plays one sweep at a time, and cannot hold and watch a cell between them. Run each protocol by " +
                "itself, or use a board.", "hardware.device");
        }
    }

    public BenchPlan BenchOf(ScheduledRun run) => entries[run.Entry].Bench;

    /// <summary>Whether a run is in the same stream as the run before it.</summary>
    public bool Joins(ScheduledRun before, ScheduledRun run) => before.Entry == run.Entry || entries[run.Entry].Joins;

    /// <summary>A membrane test's samples in each of the run's.</summary>
    public int TestMultiple(ScheduledRun run)
    {
        int ticks = BenchOf(run).TicksPerSample;
        return Enumerable.Range(1, Math.Min(ticks, run.TestMultiple)).Last(multiple => ticks % multiple == 0);
    }

    private static double? CommonMultiple(double one, double other)
    {
        var (low, high) = (Math.Min(one, other), Math.Max(one, other));
        return Enumerable.Range(1, MaxMultiple).Select(k => (double?)(k * high))
            .FirstOrDefault(rate => Math.Abs((rate!.Value / low) - Math.Round(rate.Value / low)) < 1e-9);
    }

    /// <summary>Runs that must share a stream: an output is held across them, or the model's channels are the cell.</summary>
    private List<List<ScheduledRun>> Blocks(List<ScheduledRun> runs)
    {
        List<List<ScheduledRun>> blocks = [];
        foreach (var run in runs)
        {
            if (blocks is [.., var last] && (BenchSplit.IsBareCapacitor(hardware) || HeldAcross(last[^1], run) is not null))
                last.Add(run);
            else
                blocks.Add([run]);
        }
        return blocks;
    }

    /// <summary>The name of an output that is away from its safe level both at the end of one run and in the next.</summary>
    private string? HeldAcross(ScheduledRun before, ScheduledRun after) => hardware.Wires.Outputs
        .Where((output, i) =>
            before.Plan.Layout.Tracks[i].Holding != output.Safe && after.Plan.Layout.Tracks[i].Holding != output.Safe)
        .Select(output => output.Name).FirstOrDefault();

    /// <summary>A stream has one safe level, so a new holding potential begins another. A loop is not opened for that.</summary>
    private bool HasSameSafeLevel(ScheduledRun before, ScheduledRun after) =>
        hardware.Role != Role.Drive || Fitted(before.Plan, null).SafeVolts == Fitted(after.Plan, null).SafeVolts;

    /// <summary>The highest rate that the membrane test asks for, or else the lowest that serves. Null if none does.</summary>
    private double? RateFor(List<ScheduledRun> runs)
    {
        var own = runs.Select(run => Fitted(run.Plan, null)).Distinct().ToList();
        double? common = own.Aggregate((double?)(own[0].Rate / own[0].TicksPerSample), (rate, bench) =>
            rate is double known ? CommonMultiple(known, bench.Rate / bench.TicksPerSample) : null);
        if (common is not double unit || !own.TrueForAll(bench => HaveSameSignals(own[0].Plan.Layout, bench.Plan.Layout)))
            return null;

        // A loop on the host keeps the rate that its verdict was given for.
        double needed = own.Max(bench => bench.Rate), wanted = (runs.Max(run => run.Test?.SampleRate) ?? 0) / hardware.TimeScale;
        int lowest = (int)Math.Ceiling((needed / unit) - 1e-9);
        int highest = hardware.Role != Role.Drive && daq.Info.Processor is null
            ? (int)((needed / unit) + 1e-9)
            : Math.Max(lowest, (int)((Math.Min(wanted, daq.Info.HighestRate) / unit) + 1e-9));
        bool Serves(double rate) => (rate == needed || Math.Abs((daq.NearestRate(rate) / rate) - 1) < 1e-9)
            && own.TrueForAll(bench => Fitted(bench.Plan, rate) is var shared && shared.LoopRate >= bench.LoopRate * (1 - 1e-9)
                && !Checks.Objections.ToDevice(shared, daq.NearestRate(rate)).Any());
        return Enumerable.Range(lowest, Math.Max(0, highest - lowest + 1)).Reverse().Select(k => (double?)(k * unit))
            .FirstOrDefault(rate => rate <= daq.Info.HighestRate * 1.001 && Serves(rate.Value));
    }

    /// <summary>A board's program is scaled to the largest conductances that it is sent, so there those must agree too.</summary>
    private bool HaveSameSignals(FrameLayout one, FrameLayout other)
    {
        return one.Channels.SequenceEqual(other.Channels)
            && one.Drives.Select(Likeness).SequenceEqual(other.Drives.Select(Likeness));

        (string, double, double, double) Likeness(Drive drive) =>
            hardware.RunsProgram ? (drive.Name, drive.Resting, drive.Lowest, drive.Highest) : (drive.Name, drive.Resting, 0, 0);
    }

    private BenchPlan Fitted(Plan plan, double? rate)
    {
        if (!fitted.TryGetValue((plan.Timeline, rate), out var bench))
            fitted[(plan.Timeline, rate)] = bench = Fit(plan, rate, isResumed: false);
        return bench;
    }

    private BenchPlan Fit(Plan plan, double? rate, bool isResumed)
    {
        var wired = plan with { Rig = plan.Rig with { Bench = hardware with { Added = plan.Rig.Bench.Added } } };
        return new BenchPlan(wired, daq.Info, first.RoundTrip, streamRate: rate)
        {
            HeldVolts = first.HeldVolts,
            Commander = first.Commander,
            IsResumed = isResumed,
            HasTriggeredRuns = hasTriggeredRuns,
        };
    }

    private Problem Restart(ScheduledRun run) => new(
        $"{daq.Info.Name} cannot play this and the runs before it in one stream, so it stops for a moment before the wait, " +
        $"with {(hardware.Role == Role.Drive ? "the cell at holding and not watched" : "the loop open")}. {Remedy()}",
        $"run[{run.Entry + 1}].protocol");

    private Problem Unjoinable(List<ScheduledRun> runs)
    {
        int count = Enumerable.Range(1, runs.Count).First(some => RateFor(runs[..some]) is null);
        string harm = count > 1 && HeldAcross(runs[count - 2], runs[count - 1]) is { } output
            ? $"{UserText.Quote(output)} would go to its safe level"
            : "the model's channels would lose their state";
        return new Problem(
            $"{daq.Info.Name} cannot play this and the runs before it in one stream, and between two streams {harm}. {Remedy()}",
            $"run[{runs[count - 1].Entry + 1}].protocol");
    }

    private string Remedy() => hardware.Role == Role.Drive
        ? "Use sample rates that all divide one which the device has."
        : "Give them one sample rate and one mode, and the same conductances.";
}
