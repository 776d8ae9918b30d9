using HHRig.Core.Analysis.Traces;

namespace HHRig.Core.Analysis;

internal enum CurveOf
{
    Peak,
    Mean,
}

/// <summary>What to measure, in SI units. What is null is left to the recording's interpretation.</summary>
internal sealed record MeasureSettings
{
    public const double DefaultSpikeLevel = 0;

    public Window? Window { get; init; }

    /// <summary>Its mean in each sweep is taken off that sweep.</summary>
    public Window? Baseline { get; init; }

    public Polarity? Polarity { get; init; }

    public int Exponentials { get; init; }

    /// <summary>Fits them over the whole window, wherever the peak is, as suits a current that rises to a plateau.</summary>
    public bool FitsWholeWindow { get; init; }

    public double? SpikeLevel { get; init; }

    public CurveOf Curve { get; init; }

    /// <summary>Turns the I-V curve into a G-V curve.</summary>
    public double? Reversal { get; init; }
}
