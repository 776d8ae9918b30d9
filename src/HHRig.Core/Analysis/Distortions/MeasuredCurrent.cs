namespace HHRig.Core.Analysis.Distortions;

/// <summary>A time constant, and the true one over the same part of the sweep.</summary>
internal readonly record struct MatchedTime(double Value, double True);

/// <summary>What was measured in one recording, true or distorted. A value that it does not fix is null.</summary>
/// <param name="Rows">One for each of the true recording's rows.</param>
/// <param name="Peak">The largest peak of any sweep, in the direction of the largest true one.</param>
internal sealed record MeasuredCurrent(IReadOnlyList<WindowRow> Rows, double Peak)
{
    public double? TimeToPeak { get; init; }

    public MatchedTime? TimeConstant { get; init; }

    /// <summary>One for each row, if they were asked for.</summary>
    public IReadOnlyList<MatchedTime?> TimeConstants { get; init; } = [];

    public BoltzmannFit? Boltzmann { get; init; }

    /// <summary>What <see cref="Boltzmann"/> was fitted to.</summary>
    public IReadOnlyList<(double Voltage, double Value)> Curve { get; init; } = [];

    /// <summary>The largest inward peak, where the true current has one that <see cref="Rows"/> pass over.</summary>
    public double? InwardPeak { get; init; }

    /// <summary>The value that a figure is the error of.</summary>
    /// <param name="worst">The index of the row whose peak is farthest from the true one.</param>
    public double? ValueOf(DistortionFigure figure, int worst) =>
        figure == DistortionFigure.Peak ? Peak
        : figure == DistortionFigure.WorstPeak ? Rows[worst].Values.Peak
        : figure == DistortionFigure.TimeToPeak ? TimeToPeak
        : figure == DistortionFigure.TimeConstant ? TimeConstant?.Value
        : Boltzmann is not { } fit ? null
        : figure == DistortionFigure.Midpoint ? fit.Half.Value
        : fit.IsSound ? Math.Abs(fit.Slope.Value)
        : null;
}
