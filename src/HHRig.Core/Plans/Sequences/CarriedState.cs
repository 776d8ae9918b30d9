using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans.Sequences;

/// <summary>What a run needs when its cell goes on from an earlier run, and so can never be put back to a steady state.</summary>
internal static class CarriedState
{
    /// <summary>
    /// The plan's protocol, with an interval. One that has none gets the rest at holding that a bench would give it: after its
    /// longest sweep, the time in which the model settles.
    /// </summary>
    /// <param name="test">The rest also has room for this, if it is given.</param>
    public static Protocol Spaced(Plan plan, MembraneTestSettings? test)
    {
        var protocol = plan.Protocol;
        if (protocol.Interval is not null)
            return protocol;

        // Any interval that is long enough shows how long a sweep takes with its leak pulses.
        var spread = protocol with { Interval = ProtocolKeys.Spans.Max, Repeats = 1 };
        var timeline = new Timeline(spread, new ProtocolExtents(protocol).Lengths, plan.Rig.Sync);
        long longest = timeline.Episodes.ToArray().Chunk(timeline.EpisodesPerTrial)
            .Max(trial => trial[^1].Closes - trial[0].HoldsFrom);
        longest += (timeline.EpisodesPerTrial + 1) * plan.Rig.Sync.LongestDelay(protocol.SampleRate);
        double rest = Math.Clamp(Settling.Of(plan.Starts.SelectMany(start => start.Poles)), Settling.Shortest, Settling.Longest);
        if (plan.Layout.Tracks.Any(track => track.Lowest != track.Highest))
            rest += ActionPlan.Flushing(plan, Settling.TimeConstants);
        rest = Math.Max(rest, new ScheduledRun(2, 0, plan, 0, 0).With(test, null).Wait);
        double interval = (longest / protocol.SampleRate) + rest, unit = Math.Pow(10, Math.Floor(Math.Log10(rest)) - 1);
        return protocol with { Interval = Quantity.Round(Math.Ceiling((interval / unit) - 1e-9) * unit, 12) };
    }

    /// <summary>
    /// The rig as it is at a time, with what is left of its changes counted from then. An exponential goes on with its time
    /// constant, and a straight line over the time that it has left.
    /// </summary>
    /// <param name="stages">From <see cref="ChangeSchedule.Stages"/>, of this rig.</param>
    /// <param name="until">Changes that begin at or after this time are left out.</param>
    public static Rig From(Rig rig, IReadOnlyList<(double Time, Rig Rig)> stages, double time, double until)
    {
        var now = stages.LastOrDefault(stage => stage.Time <= time).Rig ?? rig;
        var begun = rig.Changes.Where(change => change.At <= time).OrderBy(change => change.At).ToList();
        List<RigChange> left = [];
        foreach (var (i, change) in begun.Index().Where(each => each.Item.IsGradual && each.Item.Washing(0, 0).End > time))
        {
            var overtaken = begun.Skip(i + 1).SelectMany(later => later.Values).Select(each => each.Key).ToHashSet();
            if (change.Values.Where(each => !overtaken.Contains(each.Key)).ToList() is [_, ..] values)
                left.Add(change with { At = 0, Over = Elapsed(time, change.At + change.Over), Values = values });
        }
        left.AddRange(rig.Changes.Where(change => change.At > time && change.At < until)
            .Select(change => change with { At = Elapsed(time, change.At) }));
        return now with { Bath = now.Bath.At(time) with { Washes = [], Time = 0 }, Changes = left };
    }

    /// <summary>A single run on a model, moved to begin at a later time of its rig's changes.</summary>
    /// <param name="before">The last run on the same cell. An axon keeps its compartments.</param>
    public static Plan Later(Plan plan, Rig rig, double time, Plan before)
    {
        var stages =
            ChangeSchedule.Stages(rig, end: time + plan.Duration).ConvertAll(stage => (Time: stage.Time - time, stage.Rig));
        var now = stages.LastOrDefault(stage => plan.Protocol.Samples(stage.Time) <= 0).Rig ?? rig with { Changes = [] };
        var due = stages.FindAll(stage => plan.Protocol.Samples(stage.Time) is > 0 and var tick && tick < plan.Timeline.Ticks);
        return Planner.Plan(
            now, plan.Protocol, RunsOn.Model, new(due, time, rig.Axon is null ? null : CablePlan.SpacingOf(before)));
    }

    /// <summary>To the nanosecond, so that the rounding of a long day's clock does not show in a file.</summary>
    public static double Elapsed(double from, double to) => Math.Max(0, Math.Round(to - from, 9));

    /// <summary>Whether a circuit of one plan can take over from a circuit of the other.</summary>
    public static bool HaveSameVariables(Plan first, Plan second) =>
        first.Kinetics.Variables.Select(each => each.Name).SequenceEqual(second.Kinetics.Variables.Select(each => each.Name));
}
