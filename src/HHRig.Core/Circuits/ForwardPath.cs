using System.Numerics;

namespace HHRig.Core.Circuits;

/// <summary>Two poles, as a natural frequency in Hz and a quality factor.</summary>
internal sealed record PolePair(double Frequency, double Quality);

/// <summary>What a designer adds to an amplifier's one pole. It multiplies the gain, inside the loop.</summary>
/// <param name="Poles">Corner frequencies in Hz.</param>
/// <param name="Zeros">The same. A negative one is in the right half-plane.</param>
internal sealed record ForwardPath(
    IReadOnlyList<double> Poles, IReadOnlyList<PolePair> Pairs, IReadOnlyList<double> Zeros, double? Delay)
{
    /// <summary>Counting a pair as two.</summary>
    public const int MaxPoles = 8;

    public static ForwardPath None { get; } = new([], [], [], null);

    public int Order => Poles.Count + (2 * Pairs.Count);

    public bool IsUsed => Order > 0 || Delay > 0;

    public PoleZeroFilter Filter()
    {
        static Complex[] Roots(IReadOnlyList<double> corners) => [.. corners.Select(each => new Complex(-2 * Math.PI * each, 0))];
        return Pairs.Aggregate(
            new PoleZeroFilter(Roots(Poles), Roots(Zeros)).Then(PoleZeroFilter.Delay(Delay)),
            (filter, pair) => filter.Then(PoleZeroFilter.Resonance(pair.Frequency, pair.Quality)));
    }

    public ForwardPath Quickened(double k) => new(
        [.. Poles.Select(pole => pole * k)], [.. Pairs.Select(pair => pair with { Frequency = pair.Frequency * k })],
        [.. Zeros.Select(zero => zero * k)], Delay / k);
}
