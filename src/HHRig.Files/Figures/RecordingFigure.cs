using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Recordings;
using ScottPlot;
using ScottPlot.Plottables;

namespace HHRig.Files.Figures;

internal enum FigureKind
{
    /// <summary>Traces, with the I-V relation or the recovery curve beside them.</summary>
    Auto,
    Traces,
    Iv,

    /// <summary>The time constant of each sweep against its level.</summary>
    Tau,

    /// <summary>Each sweep's response against its start time.</summary>
    Course,
}

/// <summary>A recording's channels stacked on one time axis, sweeps overlaid, and its I-V relation.</summary>
internal static class RecordingFigure
{
    private const int MaxSweeps = 50;
    private const int MaxChannels = 16;

    public static Figure Draw(Recording recording, string title) => Draw(recording, Overview.Of(recording), title, [], []);

    /// <param name="names">The channels to show; none for the usual ones.</param>
    /// <param name="marks">They are drawn where one sweep is the whole recording. Of several, only typed tags are.</param>
    /// <param name="withRelation">Whether to draw the relation, if there is one.</param>
    public static Figure Draw(
        Recording recording, Overview? overview, string title, IReadOnlyList<string> names, IReadOnlyList<Tag> marks,
        bool withRelation = true)
    {
        if (recording.Sweeps.All(sweep => sweep.Length == 0))
            throw new RefusedException("The recording has no samples to plot.");
        recording = recording.WithCommand();
        int[] shown = Choose(recording.Header, names);
        if (recording.Sweeps.Count > MaxSweeps)
            title += $" ({MaxSweeps} of {recording.Sweeps.Count} sweeps)";
        var figure = new Figure(title, 1200, Math.Max(760, 60 + (190 * shown.Length)));
        bool split = withRelation && overview is not null && HasRelation(overview);
        DrawTraces(figure, recording, overview is { Cells: [var only] } ? only : null, shown, split ? 0.6 : 1, marks);
        if (split)
            DrawRelation(figure, new Place(0.6, 1, 0, 1), overview!);
        return figure;
    }

    public static bool HasRelation(Overview overview) =>
        overview.Family is not null || overview.HasRamp || overview.Cell.Design.Kind == DesignKind.Recovery;

    public static Figure DrawRelation(Overview overview, string title)
    {
        var figure = new Figure(title, 800, 640);
        DrawRelation(figure, Place.Whole, overview);
        return figure;
    }

    /// <summary>At most so many sweeps, evenly from the first to the last.</summary>
    public static List<int> Spread(Recording recording, int max) =>
        Samples.Spread([.. Enumerable.Range(0, recording.Sweeps.Count)], max);

    /// <summary>The axis's label, its units in a second, and its ends in those units.</summary>
    public static (string Label, double Scale, double Start, double End) TimeAxis(Recording recording)
    {
        double start = recording.Header.TimeOf(0), end = recording.Header.TimeOf(recording.Sweeps.Max(sweep => sweep.Length));
        return end >= 2 ? ("Time (s)", 1, start, end) : ("Time (ms)", 1e3, start * 1e3, end * 1e3);
    }

    private static int[] Choose(RecordingHeader header, IReadOnlyList<string> names)
    {
        var known = header.Channels.Select(channel => channel.Name).ToList();
        return [.. (names.Count > 0
            ? names.Select(header.Choose)
            : Enumerable.Range(0, known.Count).Where(c => known[c] != Channel.Sync)).Take(MaxChannels)];
    }

    private static void DrawTraces(
        Figure figure, Recording recording, Interpretation? cell, int[] shown, double right, IReadOnlyList<Tag> marks)
    {
        var header = recording.Header;
        var (label, scale, start, end) = TimeAxis(recording);

        // The response gets more room than the rest, and the last panel also holds the axis.
        int response = cell is { Command: not null } ? cell.Channels.Response : -1;
        shown = [.. shown.OrderBy(c => c == header.IndexOf(Channel.Current) && c == response && shown.Length <= 4)];
        double[] heights = [.. shown.Select((c, row) => (c == response ? 2 : 1) + (row == shown.Length - 1 ? 0.3 : 0))];
        var panels = shown.Select((c, row) => figure.Panel(
            new Place(0, right, heights[..row].Sum() / heights.Sum(), heights[..(row + 1)].Sum() / heights.Sum()),
            row == shown.Length - 1 ? label : null,
            Style.Label(header.Channels[c]))).ToList();

        var sweeps = Spread(recording, MaxSweeps);
        foreach (var (i, sweep) in sweeps.Index())
        {
            var traces = Envelope.Of(recording, sweep);
            foreach (var (panel, c) in panels.Zip(shown))
                panel.Trace(traces[c], scale, Style.OfSweep(i, sweeps.Count), 1.2f);
        }
        foreach (var (panel, c) in panels.Zip(shown))
        {
            panel.Axes.AutoScale();
            panel.Axes.SetLimitsX(start, end);
            if (header.Channels[c].IsCurrent && c == cell?.Channels.Response)
                CapacitiveTransients.ExcludeFromAxis(panel, cell, sweeps, c);

            // Among overlaid sweeps a label also names its sweep, so it needs the tallest panel.
            bool labelled = panel == panels[recording.Sweeps.Count == 1 ? 0 : Array.IndexOf(heights, heights.Max())];
            if (recording.Sweeps is [var only])
                ClockMarks.Draw(panel, marks, time => (time - only.Start + header.TimeOf(0)) * scale, labelled);
            else if (header.Provenance is not null)
                ClockMarks.Draw(panel, ClockMarks.InSweeps(recording), time => time * scale, labelled);
        }
    }

    private static void DrawRelation(Figure figure, Place place, Overview overview)
    {
        if (overview.Family is not { } family)
        {
            if (overview.HasRamp)
                SummaryPanels.Ramp(figure, place, overview.Table);
            else
                SummaryPanels.Recovery(figure, place, overview.Table);
            return;
        }
        var (table, response) = (family.Table, overview.Cell.Response);
        bool fires = table.Rows.Any(row => row.Spikes.Count > 0);
        if (fires)
            SummaryPanels.SpikeCounts(figure, place with { Top = 0.55 }, [table], Abscissa.Of([table]));
        var panel = figure.Panel(fires ? place with { Bottom = 0.55 } : place, Abscissa.Of([table]).Label, Style.Label(response));
        panel.Axes.Margins(0.06, 0.08);
        if (response.IsCurrent)
            panel.Add.HorizontalLine(0, 1, Style.Grey);
        var points = family.Points.OrderBy(step => step.Command).ToList();
        Scatter Add(IEnumerable<StepResponse> some, Func<StepResponse, double> value, int colour, string legend) =>
            panel.Points([.. some.Select(step => step.Command / table.Command!.Scale)],
                [.. some.Select(step => value(step) / response.Scale)], Style.Colours[colour], legend);
        string step = table.IsConditioned ? "test pulse" : overview.Cell.Design.Measured.Count == 0 ? "sweep" : "step";
        Add(points, point => point.End, 0, $"end of {step}");
        if (family.PeakName is { } name)
            Add(points, point => point.Extreme, 1, name);

        // Sweeps with no inward peak keep their place on the curve, as open circles.
        if (points.Exists(point => double.IsFinite(point.Peak))
            && points.FindAll(point => double.IsNaN(point.Peak)) is [_, ..] without)
        {
            var blank = Add(without, point => point.Extreme, 1, "");
            (blank.LineWidth, blank.Color) = (0, Colors.White);
            var open = Add(without, point => point.Extreme, 1, "no inward peak");
            (open.LineWidth, open.MarkerShape, open.MarkerLineWidth) = (0, MarkerShape.OpenCircle, 1.5f);
        }
        figure.ShowLegend(panel);
    }
}
