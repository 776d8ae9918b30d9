using HHRig.Core.Analysis;
using HHRig.Core.Recordings;
using ScottPlot;

namespace HHRig.Files.Figures;

/// <summary>For each signal, B drawn over A, and the residual beneath.</summary>
internal static class ComparisonFigure
{
    private const int MaxSweeps = 12;
    private const int MaxSignals = 2;
    private const int MaxRecordings = 12;

    /// <summary>Several recordings get a place each on a grid, for their first signal.</summary>
    /// <param name="b">What all are compared with.</param>
    public static Figure Draw(IReadOnlyList<(Comparison Comparison, string A)> comparisons, string b)
    {
        if (comparisons is [var (only, a)])
            return Draw(only, a, b);
        int count = Math.Min(comparisons.Count, MaxRecordings), columns = count is 2 or 4 ? 2 : 3;
        int rows = ((count - 1) / columns) + 1;
        string some = count < comparisons.Count ? $"The first {count} of " : "";
        var figure = new Figure($"{some}{comparisons.Count} recordings and {b}", 1500, 100 + (540 * rows));
        foreach (var (i, (comparison, name)) in comparisons.Take(count).Index())
        {
            var place = Place.Cell(i / columns, rows, i % columns, columns);
            var overlay = DrawSignal(figure, place, comparison, 0, (i == 0 ? "recorded" : "", i == 0 ? b : ""), name);
            if (i == 0)
                figure.ShowLegend(overlay);
        }
        return figure;
    }

    private static Figure Draw(Comparison comparison, string a, string b)
    {
        var header = comparison.Header;
        // The command and the sync line seldom differ, so they come last.
        List<int> shown =
        [
            .. Enumerable.Range(0, comparison.Pairs.Count).Select(pair => 3 * pair)
                .OrderBy(c => header.Channels[c].IsCommand || header.Channels[c].Name == Channel.Sync)
                .Where((c, place) => place == 0 || !header.Channels[c].IsCommand).Take(MaxSignals),
        ];
        string some = comparison.Sweeps.Count > MaxSweeps ? $" ({MaxSweeps} of {comparison.Sweeps.Count} sweeps)" : "";
        var figure = new Figure($"{a} and {b}{some}", 1200, 260 + (440 * shown.Count));
        foreach (var (row, c) in shown.Index())
            figure.ShowLegend(DrawSignal(figure, Place.Cell(row, shown.Count), comparison, c, (a, b), null));
        return figure;
    }

    /// <summary>Returns the upper panel.</summary>
    /// <param name="c">The first of the signal's three channels.</param>
    private static Plot DrawSignal(
        Figure figure, Place place, Comparison comparison, int c, (string A, string B) legends, string? heading)
    {
        var channel = comparison.Header.Channels[c];
        var sweeps = RecordingFigure.Spread(comparison, MaxSweeps);
        var (label, scale, start, end) = RecordingFigure.TimeAxis(comparison);
        var traces = sweeps.ConvertAll(sweep => Envelope.Of(comparison, sweep));
        double divide = double.Lerp(place.Top, place.Bottom, 0.6);
        var overlay = figure.Panel(place with { Bottom = divide }, null, Style.Label(channel), heading);
        var residual = figure.Panel(place with { Top = divide }, label, Style.Label("residual", channel.Unit));
        void Add(Plot panel, int column, Color colour, float width, string legend)
        {
            foreach (var (k, trace) in traces.Select(sweep => sweep[column]).Where(trace => trace.Time.Length > 0).Index())
                panel.Trace(trace, scale, colour, width, k == 0 ? UserText.OneLine(legend) : "");
            panel.Axes.AutoScale();
            panel.Axes.SetLimitsX(start, end);
        }
        Add(overlay, c, Style.Grey, 2, legends.A);
        Add(overlay, c + 1, Style.Colours[1], 1.2f, legends.B);
        Add(residual, c + 2, Style.Colours[0], 1, "");
        // About zero, or a steady offset would be drawn as its own rounding error.
        double reach = traces.SelectMany(sweep => sweep[c + 2].Value).Where(double.IsFinite).Select(Math.Abs).Append(1e-6).Max();
        residual.Axes.SetLimitsY(-1.1 * reach, 1.1 * reach);
        residual.Add.HorizontalLine(0, 1, Style.Ink);
        if (channel.IsCurrent && Overview.Of(comparison, c) is { Cells: [var cell] })
            CapacitiveTransients.ExcludeFromAxis(overlay, cell, sweeps, c, c + 1);
        return overlay;
    }
}
