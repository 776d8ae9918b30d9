using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>Sums over a recorded signal, in which a lost sample is NaN.</summary>
internal static class Signals
{
    private const int MaxLookedAt = 8000;

    /// <summary>The smallest gap between a signal's values, which is one code of its converter. NaN if it is constant.</summary>
    public static double Resolution(double[] signal)
    {
        int stride = 1 + (signal.Length / MaxLookedAt);
        double[] codes = [.. signal.Where((value, k) => k % stride == 0 && double.IsFinite(value)).Distinct().Order()];
        return codes.Zip(codes.Skip(1), (a, b) => b - a).DefaultIfEmpty(double.NaN).Min();
    }

    /// <summary>The mean of the finite values; NaN if there are none.</summary>
    public static double Mean(IEnumerable<double> values) => values.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Average();

    /// <summary>
    /// A sine's phasor, fitted beside a level and a ramp to the samples that are there. NaN if too many were lost.
    /// </summary>
    /// <param name="theta">Radians in each sample.</param>
    public static Complex Phasor(ReadOnlySpan<double> samples, double theta)
    {
        double[,] normal = new double[4, 4];
        double[] right = new double[4];
        for (int k = 0; k < samples.Length; k++)
        {
            if (!double.IsFinite(samples[k]))
                continue;
            var (sine, cosine) = Math.SinCos(theta * k);
            ReadOnlySpan<double> terms = [cosine, sine, 1, (2.0 * k / samples.Length) - 1];
            for (int i = 0; i < terms.Length; i++)
            {
                right[i] += terms[i] * samples[k];
                for (int j = 0; j < terms.Length; j++)
                    normal[i, j] += terms[i] * terms[j];
            }
        }
        if (normal[2, 2] < 0.7 * samples.Length)
            return Complex.NaN;
        var fit = CreateMatrix.DenseOfArray(normal).Solve(CreateVector.Dense(right));
        return new(fit[0], -fit[1]);
    }

    /// <summary>The variance of the mean of independent values, from their scatter.</summary>
    public static double VarianceOfMean(ReadOnlySpan<double> values)
    {
        double mean = 0, sum = 0;
        foreach (double value in values)
            mean += value / values.Length;
        foreach (double value in values)
            sum += (value - mean) * (value - mean);
        return sum / (values.Length - 1) / values.Length;
    }
}
