using MathNet.Numerics.LinearAlgebra;

namespace HHRig.Core.Analysis;

/// <summary>A least-squares fit, and how well the data fix it.</summary>
internal sealed class FitResult
{
    // Parameters whose effects cancel to this share, squared (a part in a thousand), cannot be told apart.
    private const double Cancelling = 1e-6;

    // A standard error beyond this share of a parameter's scale says that it was not measured.
    private const double Loose = 0.3;

    // A correlation this high, a cycle on, shows that the residuals ring.
    private const double Ringing = 0.3;

    /// <param name="curvature">JᵀJ, with each parameter in units of its scale.</param>
    public FitResult(double[] values, double[] scales, double[] residuals, Matrix<double> curvature, bool converged)
    {
        (Values, Converged) = (values, converged);
        int count = values.Length;
        double cost = LeastSquares.Dot(residuals, residuals);
        Rms = Math.Sqrt(cost / residuals.Length);
        double variance = residuals.Length > count ? cost / (residuals.Length - count) * Oversampling(residuals) : double.NaN;

        // With each parameter's effect scaled to 1, a small eigenvalue is a mix of changes that leaves the model as it was.
        double[] effects = [.. curvature.Diagonal().Select(Math.Sqrt)];
        bool[] idle = [.. effects.Select(effect => effect <= 1e-7 * effects.Max())];
        var modes = Matrix<double>.Build
            .Dense(count, count, (i, j) => i == j ? 1 : idle[i] || idle[j] ? 0 : curvature[i, j] / (effects[i] * effects[j]))
            .Evd(Symmetricity.Symmetric);
        var reciprocals = Matrix<double>.Build.DenseDiagonal(count, count, k => 1 / Math.Max(modes.D[k, k], 1e-14));
        var inverse = modes.EigenVectors * reciprocals * modes.EigenVectors.Transpose();
        double[] relative =
        [
            .. Enumerable.Range(0, count).Select(k =>
                idle[k] || inverse[k, k] * Cancelling > 1
                    ? double.PositiveInfinity
                    : Math.Sqrt(variance * inverse[k, k]) / effects[k]),
        ];
        Errors = [.. relative.Zip(scales, (error, scale) => error * Math.Abs(scale))];
        Correlations = Matrix<double>.Build.Dense(
            count, count, (i, j) => inverse[i, j] / Math.Sqrt(inverse[i, i] * inverse[j, j])).ToArray();

        // Two parameters are tied if they are correlated, and other parameters can mimic over 90 % of the effect of each.
        bool Tied(int i, int j) =>
            i != j && relative[i] > Loose && inverse[i, i] > 10 && inverse[j, j] > 10 && Math.Abs(Correlations[i, j]) > 0.7;
        var all = Enumerable.Range(0, count).ToList();
        Inseparable = [.. all.SelectMany(i => all.Where(j => j > i && (Tied(i, j) || Tied(j, i))).Select(j => (i, j)))];
        Undetermined = [.. all.Where(k => relative[k] > Loose && !Inseparable.Any(pair => pair.First == k || pair.Second == k))];
    }

    public IReadOnlyList<double> Values { get; }

    /// <summary>Standard errors, widened for residuals that are not independent. Infinite where the data say nothing.</summary>
    public IReadOnlyList<double> Errors { get; }

    public double[,] Correlations { get; }

    /// <summary>The root mean square residual.</summary>
    public double Rms { get; }

    public bool Converged { get; }

    /// <summary>Pairs of parameters that the data cannot tell apart: a change in one is made up by the other.</summary>
    public IReadOnlyList<(int First, int Second)> Inseparable { get; }

    /// <summary>Parameters with too little effect of their own for the data to measure.</summary>
    public IReadOnlyList<int> Undetermined { get; }

    /// <summary>
    /// Samples per independent sample, 1 + 2 Σρ, summed until the autocorrelation ρ is lost in its own noise. Filtered noise, or
    /// a model that misses, would otherwise make the errors too small.
    /// </summary>
    private static double Oversampling(double[] residuals)
    {
        int n = residuals.Length;
        double power = LeastSquares.Dot(residuals, residuals), sum = 1;
        double Rho(int lag) => lag < n / 4 ? LeastSquares.Dot(residuals.AsSpan(lag), residuals) / power : 0;

        // Far lags are taken in strides, so that the cost stays in proportion to the length.
        int lost = 1;
        for (int stride = 1; Rho(lost) is var rho && rho > 2 / Math.Sqrt(n); lost += stride, stride = 1 + (lost / 16))
            sum += 2 * rho * stride;

        // Noise that rings, as from a loop near oscillation, is correlated again a cycle later. Each half cycle then adds its
        // share, and those shrink by the square root of that correlation.
        double again = Enumerable.Range(0, 9).Max(k => Rho((2 * lost) + (k * lost * 3 / 8)));
        return again > Math.Max(Ringing, 4 * Math.Sqrt(sum / n)) ? sum * (1 + Math.Sqrt(again)) / (1 - Math.Sqrt(again)) : sum;
    }
}

/// <summary>A fitted value and its standard error.</summary>
internal readonly record struct Estimate(double Value, double Error);
