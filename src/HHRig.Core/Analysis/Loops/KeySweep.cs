using HHRig.Core.Numerics;
using HHRig.Core.Plans;

namespace HHRig.Core.Analysis.Loops;

/// <summary>A rig's figures at every setting of one key, or every pair of settings of two.</summary>
/// <param name="Settings">For each key, its values.</param>
/// <param name="Points">The last key changes fastest.</param>
internal sealed record KeySweep(IReadOnlyList<KeyRange> Ranges, double[][] Settings, KeySweep.Point[] Points)
{
    private const int MaxPoints = 40_000, MaxSlowPoints = 2500;

    /// <summary>The figures that were taken.</summary>
    public IReadOnlyList<Metric> Metrics { get; private init; } = [];

    public IReadOnlyList<Requirement> Requirements { get; private init; } = [];

    /// <summary>
    /// Where along the first key the requirements are met: one list for each setting of the second key, or a single list if
    /// there is no second key. Empty if there are no requirements.
    /// </summary>
    public IReadOnlyList<List<MetSpan>> Met { get; private init; } = [];

    /// <summary>The point that settles soonest, or null if none settles.</summary>
    public Point? Fastest =>
        Points.Where(point => point[FigureOfMerit.SettlingTime] >= 0).MinBy(point => point[FigureOfMerit.SettlingTime]);

    /// <param name="progress">Hears the share of the work that is done, on any thread.</param>
    /// <exception cref="RefusedException">If the grid is too large, or any rig on it would be refused.</exception>
    public static KeySweep Of(Appraiser appraiser, IReadOnlyList<KeyRange> ranges, IReadOnlyList<Requirement> requirements,
        ParallelOptions? options = null, Action<double>? progress = null)
    {
        KeyRange.CheckDistinct(ranges);
        int[] counts = [.. ranges.Select(range => range.Points ?? (ranges.Count == 1 ? 21 : appraiser.IsSlow ? 11 : 41))];
        int size = counts.Aggregate(1, (total, count) => total * count), limit = appraiser.IsSlow ? MaxSlowPoints : MaxPoints;
        if (size > limit)
            throw new RefusedException($"This sweep has {size} points, and the limit is {limit}. Ask for fewer.");

        double[][] settings =
            [.. ranges.Zip(counts, (range, n) => Enumerable.Range(0, n).Select(k => range.At(k / (n - 1.0), 6)).ToArray())];
        List<double[]> grid = [[]];
        foreach (double[] values in settings)
            grid = [.. grid.SelectMany(before => values.Select(value => (double[])[.. before, value]))];

        // Finding the ends of a line's spans costs about as much as this many points.
        const int PointsPerLine = 6;
        int lines = requirements.Count > 0 ? size / counts[0] : 0, done = 0;
        void Count(int points) => progress?.Invoke(Interlocked.Add(ref done, points) / (double)(size + (PointsPerLine * lines)));
        Point At(double[] values) => new(values, appraiser.At(ranges, values), appraiser.Metrics, requirements);

        var points = Cores.Map(grid, values =>
        {
            var point = At(values);
            Count(1);
            return point;
        }, options);
        var met = Cores.Map([.. Enumerable.Range(0, lines)], line =>
        {
            var spans = MetSpan.Along(
                ranges[0], [.. settings[0].Select((value, k) => (value, points[(k * lines) + line].IsMet))],
                value => At([value, .. points[line].Values[1..]]).IsMet);
            Count(PointsPerLine);
            return spans;
        }, options);
        return new(ranges, settings, points) { Metrics = appraiser.Metrics, Requirements = requirements, Met = met };
    }

    internal sealed class Point(
        double[] values, Scorecard card, IReadOnlyList<Metric> metrics, IReadOnlyList<Requirement> requirements)
    {
        private readonly Dictionary<Metric, double?> figures = metrics.ToDictionary(metric => metric, metric => card[metric]);

        public double[] Values => values;

        public bool IsStable { get; } = card.IsStable == true;

        /// <summary>Whether it is stable, but so poorly damped that a rehearsal would warn of it.</summary>
        public bool Rings { get; } =
            card.IsStable == true && card[FigureOfMerit.Damping] < Stability.NeededDamping(card.Loop.Rig.Amplifier);

        public bool IsMet { get; } = requirements.All(each => each.IsMetBy(card));

        /// <summary>Why an error in the result is missing.</summary>
        public IReadOnlyDictionary<Metric, string> Reasons { get; } = card.Reasons;

        public double? this[Metric metric] => figures[metric];
    }
}
