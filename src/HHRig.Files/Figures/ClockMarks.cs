using HHRig.Core.Recordings;
using HHRig.Files.Formats;
using HHRig.Files.Setups;
using ScottPlot;

namespace HHRig.Files.Figures;

/// <summary>Draws the events of a recording as vertical lines on a time axis.</summary>
internal static class ClockMarks
{
    private const int MaxMarks = 100, MaxLetters = 44;

    /// <summary>The file's tags, and the changes that its rig had scheduled, in order of time.</summary>
    public static List<Tag> Of(FileRecording file)
    {
        List<Tag> marks = [.. file.Header.Tags];
        try
        {
            foreach (var change in file.Header.Provenance is null ? [] : Setup.RigOf(file, []).Value.Changes)
            {
                string text = string.Join(", ", change.Values.Select(each => $"{each.Key} = {each.Value.Text}"));
                marks.Add(new Tag(change.At, text));
                if (change.IsGradual)
                    marks.Add(new Tag(change.Complete, "change complete"));
            }
        }
        catch (RefusedException)
        {
            // A rig that this release cannot read has no changes to show.
        }
        return [.. marks.OrderBy(mark => mark.Time)];
    }

    /// <summary>The tags for overlaid sweeps: each at its time in its own sweep, or at the end of the one before it.</summary>
    public static List<Tag> InSweeps(Recording recording)
    {
        var header = recording.Header;
        Tag Placed(Tag tag)
        {
            int k = Math.Max(0, recording.Sweeps.TakeWhile(each => each.Start <= tag.Time).Count() - 1);
            double since = tag.Time - recording.Sweeps[k].Start, length = recording.Sweeps[k].Length / header.SampleRate;
            string place = since < 0 ? "before" : since > length ? "after" : "in";
            return new(header.TimeOf(0) + Math.Clamp(since, 0, length), $"{tag.Text} ({place} sweep {recording.NumberOf(k)})");
        }
        return [.. header.Tags.Take(MaxMarks).Select(Placed).OrderBy(tag => tag.Time)];
    }

    /// <summary>Call it once the panel's lines are drawn. A mark beyond the data widens the axis.</summary>
    /// <param name="place">A mark's time on the panel's axis.</param>
    public static void Draw(Plot panel, IReadOnlyList<Tag> marks, Func<double, double> place, bool labelled = true)
    {
        if (marks.Count == 0)
            return;
        var limits = panel.Axes.GetLimits();
        double room = 0.03 * limits.HorizontalSpan, free = double.MinValue;
        var near = marks.Where(
            mark => place(mark.Time) > limits.Left - (8 * room) && place(mark.Time) < limits.Right + (8 * room));
        foreach (var mark in near.Take(MaxMarks))
        {
            double x = place(mark.Time);
            panel.Add.VerticalLine(x, 1, Style.Grey, LinePattern.DenselyDashed);

            // Labels run down from the top, to the right of their lines, and step aside for one another.
            free = Math.Max(x, free + room);
            bool fits = free <= x + (3 * room);
            double right = (fits ? free : x) + room;
            if (x < panel.Axes.Bottom.Min || right > panel.Axes.Bottom.Max)
                panel.Axes.SetLimitsX(Math.Min(panel.Axes.Bottom.Min, x - room), Math.Max(panel.Axes.Bottom.Max, right));
            if (!labelled || !fits)
                continue;
            string text = UserText.OneLine(mark.Text);
            var label = panel.Add.Text(text.Length > MaxLetters ? text[..(MaxLetters - 1)] + "…" : text, free, limits.Top);
            (label.LabelRotation, label.LabelAlignment) = (90, Alignment.LowerLeft);
            (label.LabelFontSize, label.LabelFontColor) = (12, Style.Ink);
        }
    }
}
