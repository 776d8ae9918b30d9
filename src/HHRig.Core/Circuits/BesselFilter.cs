using System.Numerics;
using MathNet.Numerics;

namespace HHRig.Core.Circuits;

/// <summary>An analog Bessel low-pass filter, 3 dB down at <see cref="Cutoff"/>. It acts before sampling.</summary>
internal sealed record BesselFilter(double Cutoff, int Poles)
{
    public const int MinPoles = 2, MaxPoles = 8;

    // By the number of poles, for a cut-off of 1 Hz.
    private static readonly PoleZeroFilter?[] UnitShapes = new PoleZeroFilter?[MaxPoles + 1];

    public PoleZeroFilter Shape() => (UnitShapes[Poles] ??= UnitShape(Poles)).Quickened(Cutoff);

    /// <summary>The group delay at low frequencies, in seconds.</summary>
    public double Delay() => Shape().GroupDelay;

    /// <summary>The complex gain against frequency in Hz.</summary>
    public Func<double, Complex> Response() => Shape().At;

    private static PoleZeroFilter UnitShape(int poles)
    {
        // The reverse Bessel polynomial: a(k) = (2n - k)! / (2^(n-k) k! (n - k)!).
        var polynomial = new Polynomial(Enumerable.Range(0, poles + 1).Select(k =>
            SpecialFunctions.Factorial((2 * poles) - k)
            / (Math.ScaleB(1, poles - k) * SpecialFunctions.Factorial(k) * SpecialFunctions.Factorial(poles - k))));
        double halfPower = FindRoots.OfFunction(
            w => polynomial.Evaluate(new Complex(0, w)).Magnitude / polynomial.Coefficients[0] - Math.Sqrt(2), 0.5, poles + 1,
            1e-12);
        return new PoleZeroFilter(PoleZeroFilter.UpperRoots(polynomial), []).Quickened(2 * Math.PI / halfPower);
    }
}
