using static HHRig.Core.Analysis.Loops.Measuring.TestPlayer;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>
/// A least-squares polynomial, as a sum of terms that are orthonormal over its points (Forsythe 1957). Each term is then fitted
/// by itself, and the groups' scatter gives its error whatever the colour of the noise.
/// </summary>
internal sealed class PolynomialPiece
{
    private const int MaxDegree = 18, SpareTerms = 2, PooledTerms = 2, Probes = 24, GridPerTerm = 12, MinGrid = 48;

    // Standard errors at which a term stands above the noise, and the size below which it is of no account.
    private const double Significance = 3.2, Negligible = 1e-6;

    // Between its points a polynomial may be this many times as uncertain, in variance, as the worst of them.
    private const double MaxLeverage = 3;

    private readonly double middle, half;

    // The recurrence b(n+1) p(n+1) = (x - a(n)) p(n) - b(n) p(n-1), from p(0) = 1/b(0).
    private readonly List<double> a = [], b = [];
    private readonly double[] coefficients, variances;
    private readonly double misfit;

    /// <param name="from">With <paramref name="to"/>, the times between which it is used.</param>
    public PolynomialPiece(FitPoint[] points, double from, double to)
    {
        (From, To) = (from, to);
        (middle, half) = ((points[^1].Time + points[0].Time) / 2, (points[^1].Time - points[0].Time) / 2);
        var terms = Terms(points);
        double[][] byGroup = [.. terms.Select(term => Project(points, term))];
        double[] means = [.. byGroup.Select(groups => groups.Average())];
        double[] scatter = [.. byGroup.Select(groups => Signals.VarianceOfMean(groups))];
        variances = [.. terms.Select((term, n) =>
            scatter[Math.Max(0, n - PooledTerms)..Math.Min(terms.Count, n + PooledTerms + 1)].Average()
            + points.Select((point, i) => Math.Pow(point.Weight * term[i] * point.Rounding, 2)).Sum())];

        int needed = 1 + SpareTerms + Enumerable.Range(0, terms.Count).LastOrDefault(
            n => Math.Abs(means[n]) > Math.Max(Significance * Math.Sqrt(variances[n]), Negligible * b[0]));
        coefficients = means[..Math.Min(needed, means.Length)];
        double excess = UnexplainedRms(points, terms, byGroup);
        Fits = needed <= means.Length && excess < Negligible;

        // Where the terms had not died away, the next could be as large as the last ones.
        misfit = (3 * excess) + (needed <= means.Length ? 0 : means.TakeLast(SpareTerms).Sum(Math.Abs) / b[0]);
    }

    public double From { get; }

    public double To { get; }

    /// <summary>Whether it follows the points to within their noise.</summary>
    public bool Fits { get; }

    public IEnumerable<double> Grid => Math.Max(MinGrid, GridPerTerm * coefficients.Length) is var count
        ? Enumerable.Range(0, count).Select(k => double.Lerp(From, To, (double)k / count))
        : [];

    /// <inheritdoc cref="PiecewiseFit.At"/>
    public FitValue At(double time, double ofValue, double ofSlope, double ofCurvature)
    {
        double x = (time - middle) / half, value = 0, variance = 0;
        (double Value, double Slope, double Curvature) before = default, term = (1 / b[0], 0, 0);
        (ofSlope, ofCurvature) = (ofSlope / half, ofCurvature / (half * half));
        for (int n = 0; ; n++)
        {
            double factor = (ofValue * term.Value) + (ofSlope * term.Slope) + (ofCurvature * term.Curvature);
            value += coefficients[n] * factor;
            variance += variances[n] * factor * factor;

            // What the polynomial misses swings about as fast as its last term, and so its derivatives grow as that one's do.
            if (n == coefficients.Length - 1)
                return new(value, Math.Sqrt(variance),
                    misfit * (Math.Abs(ofValue) + Math.Abs(n * ofSlope) + Math.Abs(n * n * ofCurvature)));
            (before, term) = (term, (
                (((x - a[n]) * term.Value) - (b[n] * before.Value)) / b[n + 1],
                (((x - a[n]) * term.Slope) + term.Value - (b[n] * before.Slope)) / b[n + 1],
                (((x - a[n]) * term.Curvature) + (2 * term.Slope) - (b[n] * before.Curvature)) / b[n + 1]));
        }
    }

    private static double[] Project(FitPoint[] points, double[] term)
    {
        double[] groups = new double[Groups];
        for (int i = 0; i < points.Length; i++)
        {
            for (int group = 0; group < Groups; group++)
                groups[group] += points[i].Weight * term[i] * points[i].Groups[group];
        }
        return groups;
    }

    /// <summary>Each term's values at the points, up to the degree at which it would swing wide in a gap between them.</summary>
    private List<double[]> Terms(FitPoint[] points)
    {
        // The probes follow the points, with no weight.
        var probes = Enumerable.Range(0, Probes).Select(k => double.Lerp(From, To, (k + 0.5) / Probes));
        double[] x = [.. points.Select(point => point.Time).Concat(probes).Select(time => (time - middle) / half)];
        double[] before = new double[x.Length], term = [.. x.Select(_ => 1.0)], leverage = new double[Probes];
        double limit = MaxLeverage / points.Min(point => point.Weight);
        List<double[]> terms = [];
        for (int n = 0; n <= Math.Min(MaxDegree, 2 * (points.Length - 1) / 3); n++)
        {
            double norm = 0, centre = 0;
            for (int i = 0; i < points.Length; i++)
            {
                norm += points[i].Weight * term[i] * term[i];
                centre += points[i].Weight * term[i] * term[i] * x[i];
            }
            a.Add(centre / norm);
            b.Add(Math.Sqrt(norm));
            for (int i = 0; i < x.Length; i++)
                term[i] /= b[n];
            for (int k = 0; k < Probes; k++)
                leverage[k] += Math.Pow(term[points.Length + k], 2);
            if (n > SpareTerms && !(leverage.Max() <= limit))
                break;
            terms.Add(term);
            double[] next = new double[x.Length];
            for (int i = 0; i < x.Length; i++)
                next[i] = ((x[i] - a[n]) * term[i]) - (b[n] * before[i]);
            (before, term) = (term, next);
        }
        return terms;
    }

    /// <summary>
    /// The rms of what the groups agree that the polynomial has missed, such as a ring too fast for any of its terms. It is 0
    /// unless that is more than chance would give.
    /// </summary>
    private double UnexplainedRms(FitPoint[] points, List<double[]> terms, double[][] byGroup)
    {
        double found = 0, expected = 0;
        double[] left = new double[Groups];
        for (int i = 0; i < points.Length; i++)
        {
            points[i].Groups.CopyTo(left, 0);
            for (int n = 0; n < coefficients.Length; n++)
            {
                for (int group = 0; group < Groups; group++)
                    left[group] -= byGroup[n][group] * terms[n][i];
            }
            found += points[i].Weight * Math.Pow(left.Average(), 2);
            expected += points[i].Weight * (Signals.VarianceOfMean(left) + Math.Pow(points[i].Rounding, 2));
        }
        double chance = 1 + Math.Max(0.3, 4 * Math.Sqrt(2.0 / (points.Length - coefficients.Length)));
        return found > chance * expected ? Math.Sqrt(found - expected) / b[0] : 0;
    }
}
