using HHRig.Core.Circuits;
using static HHRig.Core.Analysis.Loops.Measuring.TestPlayer;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>
/// The averages of one signal at several sample rates, as one curve. Sample k at rate r comes k/r after its step, so together
/// they show times between the samples of any one rate, from the first sample of the fastest on.
/// </summary>
internal sealed class StepCurve
{
    private readonly PiecewiseFit fit;

    /// <param name="averages">All whole, and the fastest first.</param>
    /// <param name="filter">The recorder's, if the signal has passed through it.</param>
    public StepCurve(IReadOnlyList<StepAverage> averages, BesselFilter? filter)
    {
        double delay = filter?.Delay() ?? 0, typical = averages.Average(each => each.Scatter * each.Scatter);

        // A rate's own scatter is itself noisy, so half of its variance is taken from that of all rates.
        double Weight(StepAverage each, double samples) =>
            1 / (((typical + (each.Scatter * each.Scatter)) / 2 / samples) + (each.Rounding * each.Rounding) + 1e-14);

        // Sample 0 is left out: it may be from before the step or after it, and a monitor may jump there.
        FitPoint[] points = [..
            from each in averages
            let weight = Weight(each, 1)
            from k in Enumerable.Range(1, each.Length - 1)
            let time = (k / each.Rate) + each.Timing.Lag - delay
            where time > 0
            orderby time
            select new FitPoint(time, each.Departures(k), weight, each.Rounding)];
        fit = new PiecewiseFit(points);
        Times = [.. fit.Grid];
        Spacing = 1 / averages.Sum(each => each.Rate);

        double[] weights = [.. averages.Select(each => Weight(each, each.Length / 16.0))];
        double[] Pooled(Func<StepAverage, double[]> groupsOf) => [.. Enumerable.Range(0, Groups)
            .Select(group => averages.Zip(weights, (each, weight) => weight * groupsOf(each)[group]).Sum() / weights.Sum())];
        Finals = Pooled(each => each.Finals);
        double[] drifts = Pooled(each => each.Drifts);
        Drift = new(drifts.Average(), Math.Sqrt(Signals.VarianceOfMean(drifts)), 0);
        FinalRounding = averages.Zip(weights, (each, weight) => weight * each.Rounding).Sum() / weights.Sum();
        Rounding = averages.Min(each => each.Rounding);

        var timing = averages.Select(each => each.Timing).MaxBy(each => each.Uncertainty);
        FilterSpread = filter is null ? 0 : SpreadOf(filter);
        Timing = timing with { Spread = double.Hypot(timing.Spread, FilterSpread) };
    }

    /// <summary>From the first sample after the step to the end of a level, closely spaced.</summary>
    public double[] Times { get; }

    /// <summary>The mean time between samples, of all rates together.</summary>
    public double Spacing { get; }

    /// <summary>The final value for a unit step, in each group.</summary>
    public double[] Finals { get; }

    /// <summary>How far the curve moved between the last two quarters of a level.</summary>
    public FitValue Drift { get; }

    /// <summary>The rms error of rounding that neighbouring times may share, and that of the final value.</summary>
    public double Rounding { get; }

    public double FinalRounding { get; }

    /// <summary>Its spread includes the recorder's filter.</summary>
    public SampleTiming Timing { get; }

    public double FilterSpread { get; }

    /// <summary>
    /// The departure from the final value. A filter whose impulse response has the rms width σ adds σ²/2 times the curvature.
    /// That is taken out, and half of it is counted as a possible error.
    /// </summary>
    public FitValue Departure(double time)
    {
        double factor = -Timing.Spread * Timing.Spread / 2;
        var estimate = fit.At(time, 1, 0, factor);
        return factor == 0 ? estimate : estimate with { Bias = estimate.Bias + (Math.Abs(fit.At(time, 0, 0, factor).Value) / 2) };
    }

    /// <summary>The slope, times a span of time.</summary>
    public FitValue Slope(double time, double span) => fit.At(time, 0, span);

    /// <summary>Well inside its band, a filter's gain is exp(-ω² σ²/2).</summary>
    private static double SpreadOf(BesselFilter filter)
    {
        double frequency = filter.Cutoff / 10;
        return Math.Sqrt(-2 * Math.Log(filter.Response()(frequency).Magnitude)) / (2 * Math.PI * frequency);
    }
}
