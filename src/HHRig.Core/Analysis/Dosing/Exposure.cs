namespace HHRig.Core.Analysis.Dosing;

/// <summary>Successive sweeps of one cell at one concentration, and the response that they end on.</summary>
internal sealed class Exposure(IReadOnlyList<DosedSweep> sweeps)
{
    /// <summary>Fewer sweeps cannot tell a drift from noise.</summary>
    public const int MinToJudge = 5;

    private const int MaxAveraged = 5;

    // A drift counts once it is this many standard errors.
    private const double Significant = 3;

    public IReadOnlyList<DosedSweep> Sweeps => sweeps;

    public string Cell => sweeps[0].Cell;

    /// <summary>That of its last sweep. The runs of a sequence may be in several.</summary>
    public string File => sweeps[^1].File;

    public double Concentration => sweeps[0].Concentration;

    /// <summary>What <see cref="Response"/> is the mean of: the last five sweeps, or the later half of fewer than ten.</summary>
    public IReadOnlyList<DosedSweep> Averaged { get; } = [.. sweeps.TakeLast(Math.Clamp(sweeps.Count / 2, 1, MaxAveraged))];

    public double Response => Averaged.Average(sweep => sweep.Response);

    public bool CanBeJudged => sweeps.Count >= MinToJudge;

    /// <summary>
    /// The standard deviation from sweep to sweep, in the later halves of the exposures. It is taken from second differences,
    /// whose variance is six times as large, so that a steady drift adds nothing. NaN if no exposure is long enough.
    /// </summary>
    public static double Scatter(IEnumerable<Exposure> exposures) => Math.Sqrt(exposures
        .Where(exposure => exposure.CanBeJudged).Select(exposure => exposure.Last(0.5))
        .SelectMany(y => Enumerable.Range(2, y.Length - 2).Select(k => Math.Pow(y[k] - (2 * y[k - 1]) + y[k - 2], 2) / 6))
        .DefaultIfEmpty(double.NaN).Average());

    /// <summary>The slope of a line through the last of the sweeps, per sweep. It is 0 if noise can explain it.</summary>
    /// <param name="share">Of the sweeps.</param>
    public double Drift(double share, double scatter)
    {
        double[] y = Last(share), x = [.. y.Select((_, k) => k - ((y.Length - 1) / 2.0))];
        double squares = LeastSquares.Dot(x, x), slope = LeastSquares.Dot(x, y) / squares;
        return CanBeJudged && Math.Abs(slope) > Significant * scatter / Math.Sqrt(squares) ? slope : 0;
    }

    private double[] Last(double share) =>
        [.. sweeps.TakeLast((int)Math.Ceiling(share * sweeps.Count)).Select(sweep => sweep.Response)];
}
