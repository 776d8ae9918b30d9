using MathNet.Numerics.Distributions;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>Where a measured figure comes from.</summary>
/// <param name="IsInferred">True if no wire carries the signal, so that it is worked out with the rig file's values.</param>
internal sealed record ReadingSource(string Name, bool IsInferred = false)
{
    public static readonly ReadingSource Probe = new("probe");
    public static readonly ReadingSource VoltageMonitor = new("voltage monitor");
    public static readonly ReadingSource CurrentMonitor = new("current monitor");
    public static readonly ReadingSource BothMonitors = new("voltage and current monitors", IsInferred: true);

    public override string ToString() => IsInferred ? $"inferred from the {Name}" : Name;
}

/// <summary>One measured figure, or the reason that there is none.</summary>
/// <param name="Uncertainty">Either side of the value, at about 95 %.</param>
/// <param name="NeedsLargerStep">True if it is unresolved because of noise, which a larger step would overcome.</param>
internal sealed record Reading(FigureOfMerit Merit, ReadingSource Signal, double? Value, double? Uncertainty,
    string? Unresolved = null, bool NeedsLargerStep = false)
{
    /// <summary>The part of the uncertainty that more averaging would shrink.</summary>
    public double Noise { get; init; }

    public static Reading None(FigureOfMerit merit, ReadingSource signal, string why) => new(merit, signal, null, null, why);

    /// <summary>The jackknife's standard error times Student's t, and each systematic error, added in quadrature.</summary>
    /// <param name="leaveOneOut">The figure with each group of the data left out in turn.</param>
    /// <param name="systematic">How far each source of systematic error could move the figure.</param>
    public static Reading Of(FigureOfMerit merit, ReadingSource signal, double value, IEnumerable<double> leaveOneOut,
        params IEnumerable<double> systematic)
    {
        double[] others = [.. leaveOneOut];
        double mean = others.Average(), variance = (others.Length - 1) * others.Average(each => Math.Pow(each - mean, 2));
        double t = StudentT.InvCDF(0, 1, others.Length - 1, 0.975);
        double uncertainty = Math.Sqrt((t * t * variance) + systematic.Sum(error => error * error));
        return double.IsFinite(value + uncertainty)
            ? new(merit, signal, value, uncertainty) { Noise = t * Math.Sqrt(variance) }
            : None(merit, signal, "it comes and goes with the noise") with { NeedsLargerStep = true };
    }

    /// <summary>
    /// How many times the data so far would bring the noise down to <paramref name="goal"/>, or to half of the other errors.
    /// </summary>
    public double Shortfall(double goal) => NeedsLargerStep ? double.PositiveInfinity
        : Uncertainty is double whole && Noise > 0
            ? Noise * Noise / Math.Max(goal * goal, ((whole * whole) - (Noise * Noise)) / 4)
            : 0;

    /// <summary>This reading if <paramref name="why"/> is null, and otherwise one unresolved for that reason.</summary>
    public Reading Unless(string? why) => why is null ? this : None(Merit, Signal, why);
}
