namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>How far the response to half-size steps is from that to full-size ones, wherever that is beyond doubt.</summary>
internal sealed class SizeDependence
{
    // Every sample is looked at, so noise has many chances to look like a difference.
    private const double Significance = 6;

    private readonly double[] differences;
    private readonly double final, rate;

    /// <param name="half">At the same rate and length.</param>
    public SizeDependence(StepAverage full, StepAverage half)
    {
        double rounding = 3 * (full.Rounding + half.Rounding), scatter = double.Hypot(full.Scatter, half.Scatter);
        double Beyond(double[] one, double[] other, double least, double allowed)
        {
            double noise = Math.Max(least, Math.Sqrt(Signals.VarianceOfMean(one) + Signals.VarianceOfMean(other)));
            double difference = Math.Abs(one.Average() - other.Average());
            return difference > (Significance * noise) + rounding + allowed ? difference : 0;
        }

        // The two were played in different sweeps, whose timing may differ.
        double shift = (full.Timing.Uncertainty + half.Timing.Uncertainty) * full.Rate;
        double Slope(int k) => Math.Abs(full.Response(k + 1) - full.Response(k - 1)) / 2;
        differences = [0, .. Enumerable.Range(1, full.Length - 1)
            .Select(k => Beyond(full.Departures(k), half.Departures(k), scatter, shift > 0 ? shift * Slope(k) : 0))];
        (final, rate) = (Beyond(full.Finals, half.Finals, 0, 0), full.Rate);
    }

    /// <summary>As a share of the step.</summary>
    public double Largest => Math.Max(final, differences.Max());

    /// <summary>
    /// How far full-size steps could be from vanishingly small ones at a time: twice as far as from half-size ones.
    /// </summary>
    /// <param name="time">Infinity for the final value.</param>
    public double At(double time)
    {
        int before = (int)Math.Min(time * rate, differences.Length - 2);
        return 2 * (double.IsInfinity(time) ? final : Math.Max(differences[before], differences[before + 1]));
    }
}
