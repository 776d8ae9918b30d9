namespace HHRig.Core.Analysis.Loops;

/// <summary>All that one rig is judged by: its loop figures and, where a protocol was played, the errors in the result.</summary>
internal sealed record Scorecard(LoopFigures Loop)
{
    /// <summary>Null if the rig has no steady state.</summary>
    public bool? IsStable { get; init; } = Loop.IsStable;

    /// <summary>Those that could be measured.</summary>
    public IReadOnlyDictionary<Metric, double> Errors { get; init; } = new Dictionary<Metric, double>();

    /// <summary>Why each of the other errors could not be.</summary>
    public IReadOnlyDictionary<Metric, string> Reasons { get; init; } = new Dictionary<Metric, string>();

    public double? this[Metric metric] =>
        metric is FigureOfMerit merit ? merit.Of(Loop) : Errors.TryGetValue(metric, out double error) ? error : null;
}
