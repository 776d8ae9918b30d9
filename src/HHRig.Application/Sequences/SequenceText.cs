using HHRig.Core.Plans.Sequences;
using HHRig.Files.Setups;

namespace HHRig.Application.Sequences;

/// <summary>One <c>[[run]]</c>, as a row of a table. It makes the runs from the first to the last.</summary>
internal sealed record SequenceRow(int First, int Last, string Starts, string Protocol, int Sweeps, string Interval, string Sets)
{
    public string Runs => First == Last ? $"{First}" : $"{First}-{Last}";
}

/// <summary>A sequence's runs in words, the same in every front end.</summary>
internal static class SequenceText
{
    /// <summary>A time or a span of the day: as h:mm:ss once it is a minute or more.</summary>
    public static string Clock(double seconds)
    {
        long whole = (long)Math.Round(seconds);
        return whole < 60
            ? Quantity.Show(seconds, Dimension.Time)
            : FormattableString.Invariant($"{whole / 3600}:{whole / 60 % 60:00}:{whole % 60:00}");
    }

    /// <summary>What an entry sets, as it was written. Empty if it sets nothing.</summary>
    public static string Values(IEnumerable<(string Key, Setting Value)> values) =>
        string.Join(", ", values.Select(each => $"{each.Key} = {each.Value.Text ?? "[...]"}"));

    public static List<SequenceRow> Rows(SequenceSetup setup) =>
    [
        .. from repeats in setup.Plan.Runs.GroupBy(run => run.Entry)
           let first = repeats.First()
           let entry = setup.EntryOf(first)
           let interval = Quantity.Show(first.Protocol.Interval!.Value, Dimension.Time)
           select new SequenceRow(
               first.Number, repeats.Last().Number, Clock(first.Start), entry.Protocol, first.Protocol.Sweeps,
               first.Plan.Timeline.Episodes.Length == 1 ? "-"
                   : setup.HasChosenInterval(first) ? $"{interval} (chosen)" : interval,
               Values(entry.RigValues.Concat(entry.ProtocolValues))),
    ];

    /// <summary>Said as a run's wait begins. On a bench it is the cue for a change that is made by hand.</summary>
    public static string Announcement(SequenceSetup setup, ScheduledRun run)
    {
        var entry = setup.EntryOf(run);
        bool sets = entry.RigValues.Count > 0 && (run.Number == 1 || setup.Plan.Runs[run.Number - 2].Entry != run.Entry);
        string wait = entry.Wait > 0 ? $", after {Clock(run.Wait)}" : "";
        string interval = setup.HasChosenInterval(run)
            ? $", with a sweep every {Quantity.Show(run.Protocol.Interval!.Value, Dimension.Time)}"
            : "";
        return $"Run {run.Number} of {setup.Plan.Runs.Count}: {entry.Protocol}{wait}{interval}." +
            (!sets ? "" : setup.IsOnBench ? $" Now, by hand: {Values(entry.RigValues)}." : $" Now {Values(entry.RigValues)}.");
    }
}
