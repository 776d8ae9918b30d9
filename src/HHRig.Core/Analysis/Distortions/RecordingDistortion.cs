using HHRig.Core.Analysis.Loops;
using HHRig.Core.Running;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>One figure of the result, as it truly is and as it would be recorded.</summary>
/// <param name="Error">Recorded less true. Null if either is, and <see cref="Reason"/> then says why.</param>
internal sealed record FigureError(DistortionFigure Figure, double? True, double? Recorded, double? Error)
{
    public string? Reason { get; init; }

    /// <summary>The row of the true recording that it was taken in. Null for a figure of the whole family.</summary>
    public WindowRow? Row { get; init; }

    /// <summary>
    /// The change that each cause makes as it is added to those before it. Empty if the causes were not asked for. A part is
    /// null where that rig could not be measured, and is then counted in the next. Those that are not null add up to the error.
    /// </summary>
    public IReadOnlyDictionary<DistortionCause, double?> Parts { get; init; } = new Dictionary<DistortionCause, double?>();

    /// <summary>Whether the true current has the figure, and the recording is too distorted to give it.</summary>
    public bool IsLost => True is not null && Recorded is null;
}

/// <summary>One sweep's values, true or recorded. Those that have no meaning in that sweep are null.</summary>
internal sealed record SweepValues(double Peak, double? TimeToPeak, double? TimeConstant);

/// <param name="Sweep">From 0.</param>
/// <param name="Command">The level that the sweep is plotted against; NaN if it has none.</param>
internal sealed record SweepError(int Sweep, double Command, SweepValues True, SweepValues Recorded);

/// <summary>How wrong the result of a voltage-clamp protocol would be on a rig.</summary>
/// <param name="Figures">One for each of <see cref="DistortionFigure.All"/>.</param>
internal sealed record RecordingDistortion(IReadOnlyList<FigureError> Figures)
{
    public static RecordingDistortion Unstable { get; } = None("the clamp is unstable") with { IsUnstable = true };

    /// <summary>Why nothing at all could be compared. Null if something could.</summary>
    public string? Reason { get; private init; }

    /// <summary>Whether that is because the clamp oscillates or runs away.</summary>
    public bool IsUnstable { get; init; }

    public IReadOnlyList<SweepError> Sweeps { get; init; } = [];

    /// <summary>What was assumed or left out, in whole sentences.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>One, with the cause and the remedy, if the result would be spoiled.</summary>
    public IReadOnlyList<RehearsalWarning> Warnings { get; init; } = [];

    /// <summary>The traces and their measurements. Null if there is a <see cref="Reason"/>.</summary>
    public ComparedCurrents? Currents { get; init; }

    public FigureError this[DistortionFigure figure] => Figures.First(each => each.Figure == figure);

    public static RecordingDistortion None(string reason) =>
        new([.. DistortionFigure.All.Select(figure => new FigureError(figure, null, null, null) { Reason = reason })])
        {
            Reason = reason,
        };

    /// <param name="loop">Of the same rig.</param>
    public Scorecard Score(LoopFigures loop) => new(loop)
    {
        IsStable = IsUnstable ? false : loop.IsStable,
        Errors = Figures.Where(each => each.Error is not null)
            .ToDictionary(Metric (each) => each.Figure, each => each.Error!.Value),
        Reasons = Figures.Where(each => each.Error is null).ToDictionary(Metric (each) => each.Figure, each => each.Reason!),
    };
}
