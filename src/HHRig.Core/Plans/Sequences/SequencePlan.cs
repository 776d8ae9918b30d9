using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans.Sequences;

/// <summary>
/// A sequence on one clock: when each run and each change of the rig comes. A run's own plan is made only when it is wanted, so
/// that a long day costs no memory.
/// </summary>
internal sealed class SequencePlan
{
    public const int MaxTests = 1_000_000;
    private const int MaxEpisodes = 100_000_000;

    private readonly List<ScheduledRun> runs = [];
    private readonly List<(double Time, Rig Rig)> stages;
    private readonly double? spacing;

    // The last plan that had no change in it. A run's repeats share it.
    private (Protocol Protocol, int Stage, Plan Plan)? latest;

    /// <param name="rig">With its own changes, whose times count from the start of the day.</param>
    /// <param name="plans">Each entry's protocol, with an interval, on that rig without its changes.</param>
    /// <exception cref="RefusedException">If it is too long, or a change is refused.</exception>
    public SequencePlan(Rig rig, Sequence sequence, IReadOnlyList<Plan> plans)
    {
        List<RigChange> changes = [.. rig.Changes];
        double? lastTest = null;
        int episodes = 0;
        foreach (var (index, entry) in sequence.Entries.Index())
        {
            if (entry.RigValues.Count > 0)
                changes.Add(new RigChange(Duration, 0, entry.RigValues));
            for (int repeat = 0; repeat < entry.Repeat; repeat++)
            {
                var plan = plans[index];
                var run = new ScheduledRun(runs.Count + 1, index, plan, Duration, plan.Protocol.Samples(entry.Wait))
                {
                    FirstEpisode = episodes,
                    FirstTest = Tests,
                }.With(sequence.MembraneTest, lastTest);
                foreach (var (tick, _) in run.Tests().Take(MaxTests + 1))
                    (Tests, lastTest) = (Tests + 1, run.TimeOf(tick));
                episodes += run.Plan.Timeline.Episodes.Length;
                runs.Add(run);
                RefuseIfTooLong(episodes);
            }
        }
        Rig = rig with { Changes = changes };
        stages = ChangeSchedule.Stages(Rig, Warnings, end: Duration);
        if (rig.Changes.Index().FirstOrDefault(each => each.Item.At >= Duration) is { Item: not null, Index: var late })
        {
            Warnings.Add(new Problem(
                $"the sequence ends before this, at {Quantity.Show(Duration, Dimension.Time)}. Make the change earlier.",
                $"change[{late + 1}]"));
        }

        // An axon keeps its compartments all day, so it is cut for the most demanding run.
        if (rig.Axon is not null)
        {
            double rate = plans.Max(plan => plan.Protocol.SampleRate);
            spacing =
                stages.Select(stage => stage.Rig).Prepend(rig).Min(each => CablePlan.SpacingFor(each, each.Kinetics(), rate));
        }
    }

    /// <summary>The rig at the start of the day. Its changes are its own, and one for each entry that sets its keys.</summary>
    public Rig Rig { get; }

    public IReadOnlyList<ScheduledRun> Runs => runs;

    public double Duration => runs is [.., var last] ? last.End : 0;

    /// <summary>The number of membrane tests.</summary>
    public int Tests { get; }

    public List<Problem> Warnings { get; } = [];

    /// <summary>The steady state that a model's day begins in, before even a change at time zero.</summary>
    public Plan Opening() => Planner.Plan(Rig with { Changes = [] }, runs[0].Protocol, RunsOn.Model, new([], 0, spacing));

    /// <summary>Whether the rig changes as the day begins, so that the first run's plan does not start from it.</summary>
    public bool ChangesAtOnce => StageAt(runs[0], -runs[0].WaitTicks) >= 0;

    /// <summary>The run on the model, from the start of its wait, with the changes that come due in it.</summary>
    /// <exception cref="RefusedException">If the rig of that time cannot play it.</exception>
    public Plan ModelOf(ScheduledRun run)
    {
        int first = StageAt(run, -run.WaitTicks), last = StageAt(run, run.Plan.Timeline.Ticks - 1);
        bool isKnown =
            first == last && latest is { } known && ReferenceEquals(known.Protocol, run.Protocol) && known.Stage == first;
        var place = new DayPlace(
            [.. stages[(first + 1)..(last + 1)].Select(stage => (stage.Time - run.Start, stage.Rig))], run.Start, spacing);
        var plan = isKnown ? latest!.Value.Plan
            : first == last && first < 0 && spacing is null && run.Plan.Layout.RunsOn == RunsOn.Model ? run.Plan
            : Planner.Plan(first < 0 ? Rig with { Changes = [] } : stages[first].Rig, run.Protocol, RunsOn.Model, place);
        latest = first == last ? (run.Protocol, first, plan) : null;
        return plan with { Origin = run.Start, FirstEpisode = run.FirstEpisode };
    }

    /// <summary>The rig of a run taken alone: as it is when the wait ends, with its changes counted from then.</summary>
    public Rig RigOf(ScheduledRun run)
    {
        double half = 0.5 / run.Protocol.SampleRate;
        return CarriedState.From(Rig, stages, run.Start, run.End - half);
    }

    /// <summary>
    /// The runs that a check has to look at. Of those that play one protocol while the rig is in one stage it is the first,
    /// and in a wash the last as well.
    /// </summary>
    /// <param name="from">The number of the first that matters.</param>
    public IEnumerable<ScheduledRun> DistinctRuns(int from) => runs.Skip(from - 1)
        .GroupBy(run => (run.Plan.Timeline, First: StageAt(run, 0), Last: StageAt(run, run.Plan.Timeline.Ticks - 1)))
        .SelectMany(same => same.Key.First >= 0 && !stages[same.Key.First].Rig.Bath.Washes.IsEmpty
            ? new[] { same.First(), same.Last() }.Distinct()
            : same.Take(1))
        .OrderBy(run => run.Number);

    /// <summary>The last stage that is due by a tick of the run, or -1.</summary>
    private int StageAt(ScheduledRun run, long tick) =>
        stages.FindLastIndex(stage => run.Protocol.Samples(stage.Time - run.Start) <= tick);

    private void RefuseIfTooLong(int episodes)
    {
        if (Tests > MaxTests)
        {
            throw new RefusedException(
                $"there would be more than {MaxTests:N0} tests. Make them less often.", $"{SequenceKeys.MembraneTest}.interval");
        }
        if (episodes > MaxEpisodes)
            throw new RefusedException($"together they have more than {MaxEpisodes:N0} sweeps. Use fewer.", "run");
    }
}
