using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Files.Setups;

/// <summary>A rig and a sequence as loaded, with their plan. It knows where each key was written.</summary>
internal sealed class SequenceSetup
{
    // The last rig that had no change under way, as a file's keys. Binding one takes milliseconds.
    private Bound<Rig>? steady;

    /// <param name="entries">From <see cref="EntryOf"/>, one for each of the sequence's.</param>
    /// <exception cref="RefusedException">If it is too long, or the rig's changes are refused.</exception>
    public SequenceSetup(Bound<Rig> rig, Bound<Sequence> sequence, IReadOnlyList<Setup> entries)
    {
        (Rig, Sequence, Entries) = (rig, sequence, entries);
        try
        {
            Plan = new SequencePlan(rig.Value, sequence.Value, [.. entries.Select(entry => entry.Plan)]);
        }
        catch (RefusedException refusal)
        {
            throw refusal.Map(Locate);
        }
    }

    public Bound<Rig> Rig { get; }

    public Bound<Sequence> Sequence { get; }

    public IReadOnlyList<Setup> Entries { get; }

    public SequencePlan Plan { get; }

    public bool IsOnBench => Entries[0].Plan.Layout.RunsOn == RunsOn.Bench;

    /// <summary>A protocol with its interval, on the rig that the day begins with.</summary>
    public static Setup EntryOf(Bound<Rig> rig, Bound<Protocol> protocol, MembraneTestSettings? test)
    {
        var setup = new Setup(
            rig with { Value = rig.Value with { Changes = [] } }, protocol,
            rig.Value.Bench.IsVirtual ? RunsOn.Model : RunsOn.Bench);
        if (protocol.Value.IsEndless)
        {
            throw new RefusedException([protocol.Source.Locate(new Problem(
                $"in a sequence it must end by itself. Give it a {GapFreeKeys.Duration}.", GapFreeKeys.Key))]);
        }
        return Spaced(setup, test);
    }

    /// <inheritdoc cref="CarriedState.Spaced"/>
    public static Setup Spaced(Setup setup, MembraneTestSettings? test)
    {
        if (setup.Plan.Protocol.Interval is not null)
            return setup;

        // A gap-free protocol's file can hold no interval.
        var spaced = CarriedState.Spaced(setup.Plan, test);
        return spaced.IsGapFree
            ? new Setup(setup.Rig, setup.Protocol with { Value = spaced }, setup.Plan.Layout.RunsOn)
            : setup.With(spaced);
    }

    public SequenceEntry EntryOf(ScheduledRun run) => Sequence.Value.Entries[run.Entry];

    /// <summary>The index of the last entry, up to a run's own, that sets the rig's keys. 0 if none does.</summary>
    public int LastToSet(ScheduledRun run) =>
        Enumerable.Range(0, run.Entry + 1).LastOrDefault(entry => Sequence.Value.Entries[entry].RigValues.Count > 0);

    /// <summary>Whether the protocol's file gives no interval, so that the sequence has chosen one.</summary>
    public bool HasChosenInterval(ScheduledRun run) =>
        run.Plan.Timeline.Episodes.Length > 1 && Entries[run.Entry].Protocol.Source.Find("interval")?.Text is null or "off";

    /// <summary>A run as its recording describes it: on the rig of its own time.</summary>
    /// <param name="played">The plan that it is played by.</param>
    public Setup Recorded(ScheduledRun run, Plan played) => new(RigOf(run), Entries[run.Entry].Protocol, played);

    /// <summary>A run as if it were played alone, from the steady state of the rig of its own time.</summary>
    /// <param name="from">The number of the run that the day begins with. No later one waits for the rig's trigger.</param>
    /// <exception cref="RefusedException">With the planner's objections.</exception>
    public Setup Alone(ScheduledRun run, int from)
    {
        var rig = RigOf(run);
        if (run.Number > from && rig.Value.Bench is { HasTrigger: true } bench)
            rig = rig with { Value = rig.Value with { Bench = bench with { HasTrigger = false } } };
        return ReferenceEquals(rig, Rig) ? Entries[run.Entry] : new(rig, Entries[run.Entry].Protocol, run.Plan.Layout.RunsOn);
    }

    public Problem Locate(Problem problem) =>
        (problem.Key is { } key && SequenceKeys.Owns(key) ? Sequence.Source : Rig.Source).Locate(problem);

    /// <summary>Places a problem of one run. A key that an entry has set is blamed on the last line that set it.</summary>
    public Problem Locate(Problem problem, ScheduledRun run)
    {
        var set = Sequence.Value.Entries.Take(run.Entry + 1).SelectMany(entry => entry.RigValues)
            .LastOrDefault(each => each.Key == problem.Key).Value;
        return set is not null ? problem with { File = set.File, Line = set.Line }
            : problem.Key is { } key && SequenceKeys.Owns(key) ? Locate(problem)
            : Entries[run.Entry].Locate(problem);
    }

    private Bound<Rig> RigOf(ScheduledRun run)
    {
        if (Plan.Rig.Changes.Count == 0)
            return Rig;
        var rig = Plan.RigOf(run);
        if (rig.Changes.Count == 0 && steady is { } known && ReferenceEquals(known.Value.Membrane, rig.Membrane))
            return known;
        var bound = RigKeys.Bind(Setting.Empty, rig) with { Value = rig, Source = Rig.Source, Warnings = Rig.Warnings };
        steady = rig.Changes.Count == 0 ? bound : null;
        return bound;
    }
}
