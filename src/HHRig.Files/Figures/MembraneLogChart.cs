using HHRig.Core.Analysis.Charts;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Protocols;

namespace HHRig.Files.Figures;

/// <summary>A sequence's membrane tests against the day's clock, one panel for each value that was measured.</summary>
internal static class MembraneLogChart
{
    // Half the least height of a panel, as a share of the value, so that a steady cell is drawn as a level line.
    private const double MinMargin = 0.1;

    /// <exception cref="RefusedException">If no test measured anything.</exception>
    public static Chart Of(IReadOnlyList<CellReading> readings, string title)
    {
        var values =
            Enum.GetValues<CellValue>().Where(value => readings.Any(each => double.IsFinite(each.ValueOf(value)))).ToList();
        if (values.Count == 0)
            throw new RefusedException($"None of its tests measured anything. {(readings is [var one, ..] ? one.Note : "")}");

        double end = readings.Max(reading => reading.Time), start = readings.Min(reading => reading.Time);
        var unit = end >= 7200 ? new DisplayUnit("h", 3600, "s") : end >= 120 ? new("min", 60, "s") : new("s", 1, "s");
        double room = Math.Max(0.02 * (end - start), 1e-3);
        var time = new Axis("Time", unit).Within(start - room, end + room);
        var chart = new Chart(title, (values.Count + 1) / 2, Math.Min(2, values.Count));
        foreach (var (i, value) in values.Index())
        {
            double[] measured = [.. readings.Select(each => each.ValueOf(value)).Where(double.IsFinite)];
            double low = measured.Min(), high = measured.Max(), size = Math.Max(Math.Abs(low), Math.Abs(high));
            double margin = size == 0 ? 1e-12 : Math.Max(MinMargin * size, 0.1 * (high - low));
            string name = CellRule.NameOf(value), heading = char.ToUpperInvariant(name[0]) + name[1..];
            var axis = new Axis(heading, DisplayUnit.For(size, CellRule.DimensionOf(value))).Within(low - margin, high + margin);
            chart.Add(i / 2, i % 2, heading, time, axis).Draw(
                readings.Count > 500 ? Mark.Line : Mark.JoinedPoints, readings.Select(each => each.Time),
                readings.Select(each => each.ValueOf(value)), colour: i);
        }
        return chart;
    }
}
