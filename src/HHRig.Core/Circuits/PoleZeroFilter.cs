using System.Numerics;
using MathNet.Numerics;

namespace HHRig.Core.Circuits;

/// <summary>An analog filter with a gain of 1 at DC. It has no more zeros than poles.</summary>
/// <param name="Poles">In rad/s. A complex one stands for itself and its conjugate, and so does a complex zero.</param>
internal sealed record PoleZeroFilter(IReadOnlyList<Complex> Poles, IReadOnlyList<Complex> Zeros)
{
    /// <summary>The poles that stand for a delay. Its phase and gain are then right to 0.1 % up to f = 0.8 / delay.</summary>
    public const int DelayOrder = 6;

    public static readonly PoleZeroFilter None = new([], []);

    // The Padé approximant of exp(-s), with one zero fewer than poles so that nothing passes at once.
    private static readonly Lazy<PoleZeroFilter> UnitDelay = new(() => new(
        UpperRoots(Pade(DelayOrder, sign: 1)), UpperRoots(Pade(DelayOrder - 1, sign: -1))));

    /// <summary>The number of states.</summary>
    public int Order => Poles.Sum(pole => pole.Imaginary == 0 ? 1 : 2);

    /// <summary>The group delay at low frequencies, in seconds.</summary>
    public double GroupDelay => WithConjugates(Zeros).Sum(zero => (1 / zero).Real) - WithConjugates(Poles).Sum(p => (1 / p).Real);

    /// <summary>1/(1 + s τ), or nothing if τ is null or 0.</summary>
    public static PoleZeroFilter Lag(double? time) => time > 0 ? new([-1 / time.Value], []) : None;

    /// <summary>1/(1 + s/(Q ω) + s²/ω²). Below a Q of 1/2 the two poles are real.</summary>
    public static PoleZeroFilter Resonance(double frequency, double quality)
    {
        double omega = 2 * Math.PI * frequency, damping = 1 / (2 * quality), apart = Math.Sqrt(Math.Abs(1 - (damping * damping)));
        return damping < 1
            ? new([omega * new Complex(-damping, apart)], [])
            : new([-omega / (damping + apart), -omega * (damping + apart)], []);
    }

    public static PoleZeroFilter Delay(double? time) => time > 0 ? UnitDelay.Value.Quickened(1 / time.Value) : None;

    /// <summary>A polynomial's real roots, and one of each conjugate pair.</summary>
    public static Complex[] UpperRoots(Polynomial polynomial) =>
    [
        .. polynomial.Roots().Select(root => Math.Abs(root.Imaginary) < 1e-9 * root.Magnitude ? root.Real : root)
            .Where(root => root.Imaginary >= 0).OrderBy(root => root.Imaginary),
    ];

    /// <summary>This filter, and then the next.</summary>
    public PoleZeroFilter Then(PoleZeroFilter next) => new([.. Poles, .. next.Poles], [.. Zeros, .. next.Zeros]);

    /// <summary>The same shape at <paramref name="factor"/> times the frequency.</summary>
    public PoleZeroFilter Quickened(double factor) =>
        new([.. Poles.Select(pole => pole * factor)], [.. Zeros.Select(zero => zero * factor)]);

    /// <summary>The complex gain at a frequency in Hz.</summary>
    public Complex At(double frequency)
    {
        Complex Product(IReadOnlyList<Complex> roots) => WithConjugates(roots)
            .Aggregate(Complex.One, (product, root) => product * (1 - (new Complex(0, 2 * Math.PI * frequency) / root)));
        return Product(Zeros) / Product(Poles);
    }

    /// <summary>
    /// Returns the filtered signal. Each state equals the signal when that is steady, and the nodes that are left over follow the
    /// output. So a filter can be switched on or changed in a run without a jump.
    /// </summary>
    public Term Wire(Equations equations, NodeRange nodes, Term signal)
    {
        List<(Node Node, Term Rate)> states = [];
        foreach (var pole in Poles)
        {
            var first = nodes.First + states.Count;
            var (y, omega) = (Term.Of(first), pole.Magnitude);
            if (pole.Imaginary == 0)
            {
                states.Add((first, omega * (signal - y)));
            }
            else
            {
                // y'' + 2σ y' + ω² y = ω² x, with y + y'/ω as the second state.
                var rise = Term.Of(first + 1) - y;
                states.Add((first, omega * rise));
                states.Add((first + 1, (omega * (signal - y)) + ((omega + (2 * pole.Real)) * rise)));
            }
            signal = y;
        }

        // A zero at z multiplies by 1 - s/z, and s times a sum of states is the sum of their rates.
        Term Slope(Term sum) => states.Aggregate((Term)0, (slope, state) => slope + (sum[state.Node] * state.Rate));
        foreach (var zero in Zeros)
        {
            signal = zero.Imaginary == 0
                ? signal - (Slope(signal) / zero.Real)
                : signal + ((Slope(Slope(signal)) - (2 * zero.Real * Slope(signal))) / zero.MagnitudeSquared());
        }

        foreach (var (node, rate) in states)
            equations.Integrate(node, 1, rate);
        equations.Follow(new NodeRange(nodes.First + states.Count, nodes.Count - states.Count), signal);
        return signal;
    }

    private static IEnumerable<Complex> WithConjugates(IReadOnlyList<Complex> roots) =>
        roots.Concat(roots.Where(root => root.Imaginary != 0).Select(Complex.Conjugate));

    /// <summary>The coefficient of s^k goes as sign^k (m + n - k)! / (k! (degree - k)!), for degrees m and n.</summary>
    private static Polynomial Pade(int degree, int sign) => new(Enumerable.Range(0, degree + 1).Select(k =>
        Math.Pow(sign, k) * SpecialFunctions.Factorial((2 * DelayOrder) - 1 - k)
        / (SpecialFunctions.Factorial(k) * SpecialFunctions.Factorial(degree - k))));
}
