namespace HHRig.Core.Analysis.Distortions;

/// <summary>The recording with one more cause added to those before it.</summary>
/// <param name="Measured">Null if that rig could not be played.</param>
/// <param name="IsSampling">Whether all that it adds is the protocol's sample rate.</param>
internal sealed record Rung(DistortionCause Cause, MeasuredCurrent? Measured, bool IsSampling = false);

/// <summary>
/// Shares an error among its causes. They are added to the ideal rig one at a time, and each is given the change that it makes.
/// So the parts add up exactly, and what two causes do only together goes to the later one.
/// </summary>
/// <param name="rungs">The last is the real recording.</param>
/// <param name="isQuiet">Whether white noise was left out, so that its part is not known.</param>
internal sealed class CauseLadder(ComparedCurrents currents, IReadOnlyList<Rung> rungs, bool isQuiet)
{
    public IEnumerable<string> Notes => rungs.Where(rung => rung.Measured is null).Select(rung =>
        $"With the causes up to {Words(rung.Cause)} alone the clamp is unstable, so that part is counted in the next.");

    public static string Words(DistortionCause cause) => cause switch
    {
        DistortionCause.LeakSubtraction => "leak subtraction",
        DistortionCause.SeriesResistance => "series resistance",
        DistortionCause.FiniteGain => "finite gain",
        _ => cause.ToString().ToLowerInvariant(),
    };

    public FigureError Attribute(FigureError figure)
    {
        var steps = Steps(measured => currents.ErrorOf(figure.Figure, measured)).ToLookup(step => step.Rung.Cause);
        double? Part(DistortionCause cause) =>
            figure.Error is null || (steps[cause].Any() ? steps[cause].All(step => step.Change is null) : IsLeftOut(cause))
                ? null
                : steps[cause].Sum(step => step.Change);
        return figure with { Parts = Enum.GetValues<DistortionCause>().ToDictionary(cause => cause, Part) };
    }

    /// <summary>The rung that does most towards the error or, if the real recording has lost the figure, that lost it.</summary>
    /// <returns>Null for a rig that has no cause of error.</returns>
    public Rung? Chief(Func<MeasuredCurrent, double?> errorOf)
    {
        var steps = Steps(errorOf);
        var suspects = errorOf(currents.Recorded) is double total
            ? steps.Where(step => step.Change is not null).OrderByDescending(step => step.Change * Math.Sign(total))
            : steps.Skip(steps.FindLastIndex(step => step.Change is not null) + 1);
        return suspects.Select(step => step.Rung).FirstOrDefault();
    }

    private bool IsLeftOut(DistortionCause cause) => isQuiet && cause == DistortionCause.Noise;

    private List<(Rung Rung, double? Change)> Steps(Func<MeasuredCurrent, double?> errorOf)
    {
        List<(Rung, double?)> steps = [];
        double before = 0;
        foreach (var rung in rungs)
        {
            double? error = rung.Measured is null ? null : errorOf(rung.Measured);
            steps.Add((rung, error - before));
            before = error ?? before;
        }
        return steps;
    }
}
