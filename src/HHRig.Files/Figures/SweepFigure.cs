using System.Globalization;
using HHRig.Core.Analysis.Charts;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Analysis.Loops;
using ScottPlot;
using Axis = HHRig.Core.Analysis.Charts.Axis;

namespace HHRig.Files.Figures;

/// <summary>Draws a parameter sweep: curves against one key, or maps over two.</summary>
internal static class SweepFigure
{
    private const int Shades = 8;

    private static readonly Color Unstable = Color.FromHex("#d0d7de"), Met = Color.FromHex("#e8112d");

    public static Figure Draw(KeySweep sweep, IReadOnlyList<Metric> merits, string title)
    {
        int columns = Math.Min(2, merits.Count), rows = (merits.Count + 1) / 2;
        if (sweep.Ranges.Count == 1)
            return ChartFigure.Draw(Curves(sweep, merits, new Chart(title, rows, columns)));

        var figure = new Figure(title, 700 * columns, 44 + (480 * rows));
        foreach (var (i, merit) in merits.Index())
        {
            var (x, y) = (AxisOf(sweep.Ranges[0]), AxisOf(sweep.Ranges[1]));
            var plot = figure.Panel(Place.Cell(i / 2, rows, i % 2, columns), x.Label, y.Label, merit.Words);
            Map(plot, sweep, merit);
        }
        return figure;
    }

    private static DisplayUnit UnitOf(Dimension dimension, double typical) =>
        dimension == FigureOfMerit.Decibels ? LoopChart.Decibels
        : dimension == FigureOfMerit.Degrees ? LoopChart.Degrees
        : DisplayUnit.For(typical, dimension);

    private static Axis AxisOf(KeyRange range) => new(
        range.Key, UnitOf(range.Dimension,
            range.IsLogarithmic ? 3 * Math.Sqrt(range.From * range.To) : Math.Max(Math.Abs(range.From), Math.Abs(range.To))),
        range.IsLogarithmic);

    private static bool SpansDecades(Metric merit, double[] values) =>
        merit != FigureOfMerit.PhaseMargin && merit != FigureOfMerit.GainMargin && merit != FigureOfMerit.Overshoot
        && values is [> 0, ..] && values[^1] > 10 * values[0];

    private static double[] Sorted(IEnumerable<KeySweep.Point> points, Metric merit) =>
        [.. points.Select(point => point[merit]).OfType<double>().Where(double.IsFinite).Order()];

    private static Chart Curves(KeySweep sweep, IReadOnlyList<Metric> merits, Chart chart)
    {
        foreach (var (i, merit) in merits.Index())
        {
            double[] values = Sorted(sweep.Points, merit);
            var y = new Axis(merit.Words, UnitOf(merit.Dimension, merit.IsSigned
                ? values.Select(Math.Abs).DefaultIfEmpty().Max()
                : values.DefaultIfEmpty().ElementAt(values.Length / 2)),
                SpansDecades(merit, values));
            var panel = chart.Add(i / 2, i % 2, merit.Words, AxisOf(sweep.Ranges[0]), y)
                .Draw(Mark.JoinedPoints, sweep.Settings[0],
                    sweep.Points.Select(point => point.IsStable ? point[merit] ?? double.NaN : double.NaN));

            foreach (var limit in sweep.Requirements.Where(each => each.Merit == merit))
            {
                // A limit on an error's size is drawn on each side of zero that the curve visits.
                double[] sides = limit.Judged(-1) < 0 ? [1] : [.. values.Select(value => value < 0 ? -1.0 : 1).Distinct()];
                foreach (double side in sides)
                {
                    panel.Draw(Mark.Dashed, [sweep.Ranges[0].From, sweep.Ranges[0].To], [side * limit.Limit, side * limit.Limit],
                        side == sides[0] ? "limit" : "", Series.Grey);
                }
            }

            // An unstable point with no figure is marked at the top of the panel.
            var unstable = sweep.Points.Where(point => !point.IsStable).ToList();
            if (unstable.Count > 0)
                panel.Draw(Mark.Points, unstable.Select(point => point.Values[0]),
                    unstable.Select(point => point[merit] ?? values.LastOrDefault(1)), "unstable", 1);
        }
        return chart;
    }

    /// <summary>Cells are drawn at their indices, in a few bands of colour that the legend beside them names.</summary>
    private static void Map(Plot plot, KeySweep sweep, Metric merit)
    {
        double[] values = Sorted(sweep.Points.Where(point => point.IsStable), merit);
        double[] edges = values.Length == 0 ? []
            : merit is DistortionFigure ? SignedEdges(values, sweep.Requirements.Where(each => each.Merit == merit))
            : Edges(values, SpansDecades(merit, values));
        Color Shade(int band) => new ScottPlot.Colormaps.Viridis().GetColor(band / Math.Max(1.0, edges.Length));
        Color ColourOf(KeySweep.Point point) =>
            !point.IsStable ? Unstable : point[merit] is double value ? Shade(edges.Count(edge => edge <= value)) : Colors.White;

        var (across, up) = (sweep.Settings[0].Length, sweep.Settings[1].Length);
        for (int i = 0; i < across; i++)
        {
            // Cells of one colour in a column are one rectangle. Its outline closes the seams.
            for (int j = 0, from = 0; j < up; j++)
            {
                var colour = ColourOf(sweep.Points[(i * up) + j]);
                if (j + 1 < up && colour == ColourOf(sweep.Points[(i * up) + j + 1]))
                    continue;
                var run = plot.Add.Rectangle(i - 0.5, i + 0.5, from - 0.5, j + 0.5);
                run.FillColor = run.LineColor = colour;
                run.LineWidth = 1;
                from = j + 1;
            }
        }

        void Name(string label, Color colour) =>
            plot.Legend.ManualItems.Add(new LegendItem { LabelText = label, FillColor = colour });
        if (sweep.Requirements.Count > 0)
            Outline(plot, sweep);
        if (sweep.Points.Any(point => !point.IsStable))
            Name("unstable", Unstable);
        for (int band = edges.Length; band >= 0 && values.Length > 0; band--)
        {
            string from = merit.Show(band == 0 ? values[0] : edges[band - 1], 2);
            string to = merit.Show(band == edges.Length ? values[^1] : edges[band], 2);
            Name((merit is DistortionFigure ? $"{from} to {to}" : $"from {from}").Replace(" u", " µ"), Shade(band));
        }
        if (sweep.Points.Any(point => point.IsStable && point[merit] is null))
            Name("none", Colors.White);
        plot.ShowLegend(Alignment.UpperRight);
        plot.HideGrid();
        plot.Axes.SetLimits(-0.5, ((merit is DistortionFigure ? 1.48 : 1.36) * across) - 0.5, -0.5, up - 0.5);
        plot.Axes.Bottom.TickGenerator = Ticks(sweep.Ranges[0], across);
        plot.Axes.Left.TickGenerator = Ticks(sweep.Ranges[1], up);
    }

    /// <summary>Draws a bar along each row of the map, over the stretch in which the requirements are met.</summary>
    private static void Outline(Plot plot, KeySweep sweep)
    {
        double Place(double value) => sweep.Ranges[0].ShareOf(value) * (sweep.Settings[0].Length - 1);
        foreach (var (row, spans) in sweep.Met.Index())
        {
            foreach (var span in spans)
            {
                var bar = plot.Add.Scatter(new[] { Place(span.From), Place(span.To) }, new double[] { row, row }, Met);
                (bar.LineWidth, bar.MarkerSize) = sweep.Met.Count > 25 ? (1.5f, 3) : (3, 8);
            }
        }
        plot.Legend.ManualItems.Add(new LegendItem { LabelText = "limits met", LineColor = Met, LineWidth = 3 });
    }

    /// <summary>Round values between the colour bands. The top 5 % of values, near oscillation, share the last band.</summary>
    private static double[] Edges(double[] values, bool logarithmic)
    {
        double min = values[0], max = values[(values.Length - 1) * 19 / 20];
        return [.. Enumerable.Range(1, Shades - 1).Select(k => (double)k / (Shades - 1))
            .Select(
                share => Quantity.Round(logarithmic ? min * Math.Pow(max / min, share) : double.Lerp(min, max, share), 2))
            .Where(edge => edge > min).Distinct()];
    }

    /// <summary>For an error: any limits, and the few largest of ±1, ±2 and ±5 times a power of ten that it passes.</summary>
    private static double[] SignedEdges(double[] values, IEnumerable<Requirement> limits)
    {
        const int Sizes = 5;
        double largest = Math.Max(-values[0], values[^1]), decade = Math.Pow(10, Math.Floor(Math.Log10(largest)));
        var sizes = new[] { 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02 }.Select(mark => mark * decade).Where(size => size < largest);
        return [.. sizes.Take(Sizes).Concat(limits.Select(each => each.Limit)).SelectMany(size => new[] { -size, size })
            .Select(edge => Quantity.Round(edge, 3)).Where(edge => edge > values[0] && edge <= values[^1]).Distinct().Order()];
    }

    private static ScottPlot.TickGenerators.NumericManual Ticks(KeyRange range, int count)
    {
        var (low, high) = (Math.Min(range.From, range.To), Math.Max(range.From, range.To));
        double decade = Math.Pow(10, Math.Floor(Math.Log10(range.IsLogarithmic ? low : (high - low) / 2)));
        double step = decade * ((high - low) / decade) switch { > 14 => 5, > 7 => 2, _ => 1 };
        int[] marks = high / low > 2e3 ? [1] : high / low > 200 ? [1, 3] : [1, 2, 5];
        var values = range.IsLogarithmic
            ? Enumerable.Range(0, 30).SelectMany(power => marks.Select(mark => mark * decade * Math.Pow(10, power)))
            : Enumerable.Range(0, 30).Select(k => (Math.Floor(low / step) + k) * step);

        var ticks = new ScottPlot.TickGenerators.NumericManual();
        double scale = AxisOf(range).Unit.Scale;
        foreach (double value in values.Where(value => value >= low - (1e-9 * Math.Abs(low))
            && value <= high + (1e-9 * Math.Abs(high))))
            ticks.AddMajor(range.ShareOf(value) * (count - 1),
                (Math.Round(value / scale, 9) + 0.0).ToString("G6", CultureInfo.InvariantCulture));
        return ticks;
    }
}
