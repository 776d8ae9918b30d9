using HHRig.Core.Analysis.Charts;
using HHRig.Core.Analysis.Loops;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>One error in a result: the recorded value less the true one, as a share of the true one or in its own unit.</summary>
internal sealed record DistortionFigure : Metric
{
    public static readonly DistortionFigure
        Peak = new("peak", "Peak current", Dimension.Share, Dimension.Current),
        WorstPeak = new("worst_peak", "Worst sweep's peak", Dimension.Share, Dimension.Current),
        TimeToPeak = new("time_to_peak_shift", "Time to peak", Dimension.Time, Dimension.Time),
        TimeConstant = new("time_constant", "Time constant", Dimension.Share, Dimension.Time),
        Midpoint = new("midpoint_shift", "Midpoint", Dimension.Voltage, Dimension.Voltage),
        Slope = new("slope_shift", "Slope factor", Dimension.Voltage, Dimension.Voltage);

    private DistortionFigure(string name, string subject, Dimension error, Dimension measured)
        : base(name, $"{subject} {(error == Dimension.Share ? "error" : "shift")}", error,
            error == Dimension.Share ? "percent" : error.Symbol.ToLowerInvariant(), error == Dimension.Share ? 0.01 : 1) =>
        (Subject, Measured, IsSigned) = (subject, measured, true);

    public static IReadOnlyList<DistortionFigure> All { get; } = [Peak, WorstPeak, TimeToPeak, TimeConstant, Midpoint, Slope];

    /// <summary>These, then the loop figures.</summary>
    public static IReadOnlyList<Metric> WithLoopFigures { get; } = [.. All, .. FigureOfMerit.Searched];

    /// <summary>What it is the error of, in words.</summary>
    public string Subject { get; }

    /// <summary>The dimension of that.</summary>
    public Dimension Measured { get; }

    /// <summary>Without the digits that no experiment could show, and a potential always in mV.</summary>
    public override string Show(double? value, int digits = 3)
    {
        double least = Dimension == Dimension.Share ? 1e-4 : Dimension == Dimension.Voltage ? 1e-5 : 1e-7;
        if (value is not double error || !double.IsFinite(error))
            return base.Show(value);
        error = (Math.Round(error / least) * least) + 0.0;
        return Dimension == Dimension.Voltage ? DisplayUnit.Millivolts.Text(error, digits) : base.Show(error, digits);
    }

    /// <summary>An error with its sign, or a bare 0 if it is too small to show.</summary>
    public string Signed(double? error) => Show(error) is var text && text == Show(0) ? "0" : error > 0 ? $"+{text}" : text;
}
