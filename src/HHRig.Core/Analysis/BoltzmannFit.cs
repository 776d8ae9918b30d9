namespace HHRig.Core.Analysis;

/// <summary>
/// y = Floor + Span / (1 + exp((Half - V) / Slope)). The slope is negative for a curve that falls, as inactivation does.
/// </summary>
internal sealed record BoltzmannFit(Estimate Half, Estimate Slope, Estimate Span, Estimate Floor, double Rms)
{
    /// <summary>Whether the data fix the curve, and reach its midpoint.</summary>
    public bool IsSound { get; private init; }

    /// <summary>Whether they do so but perhaps for its slope, which a curve of another shape leaves loose.</summary>
    public bool FixesHalf { get; private init; }

    public double At(double voltage) => Curve(Half.Value, Slope.Value, Span.Value, Floor.Value, voltage);

    /// <summary>Null if the points are too few, or all alike.</summary>
    /// <param name="freeFloor">Otherwise the curve starts from 0.</param>
    public static BoltzmannFit? Of(IEnumerable<(double Voltage, double Value)> curve, bool freeFloor = false)
    {
        var points = curve.Where(p => double.IsFinite(p.Voltage + p.Value)).OrderBy(p => p.Voltage).ToList();
        int count = freeFloor ? 4 : 3;
        if (points.DistinctBy(p => p.Voltage).Count() <= count || points.All(p => p.Value == points[0].Value))
            return null;
        double width = points[^1].Voltage - points[0].Voltage;
        double floor = freeFloor ? points.MinBy(p => Math.Abs(p.Value)).Value : 0;
        double span = points.MaxBy(p => Math.Abs(p.Value - floor)).Value - floor;
        double half = points.MinBy(p => Math.Abs(p.Value - floor - (span / 2))).Voltage;
        double slope = (Math.Abs(points[^1].Value - floor) >= Math.Abs(points[0].Value - floor) ? width : -width) / 12;
        var fit = LeastSquares.Fit(
            x => [.. points.Select(p => Curve(x[0], x[1], x[2], freeFloor ? x[3] : 0, p.Voltage) - p.Value)],
            new[] { half, slope, span, floor }[..count],
            new[] { width / 4, width / 12, span, span }[..count]);
        Estimate Found(int k) => k < count ? new(fit.Values[k], fit.Errors[k]) : default;
        bool fixesHalf = fit is { Converged: true, Inseparable: [], Undetermined: [] or [1] }
            && fit.Values[0] >= points[0].Voltage && fit.Values[0] <= points[^1].Voltage;
        return new BoltzmannFit(Found(0), Found(1), Found(2), Found(3), fit.Rms)
        {
            IsSound = fixesHalf && fit.Undetermined.Count == 0,
            FixesHalf = fixesHalf,
        };
    }

    private static double Curve(double half, double slope, double span, double floor, double voltage) =>
        floor + (span / (1 + Math.Exp((half - voltage) / slope)));
}
