using HHRig.Core.Analysis.Loops;
using HHRig.Core.Analysis.Loops.Measuring;

namespace HHRig.Application;

internal enum RequirementOutcome
{
    Met,
    Missed,
    Unresolved,
}

/// <param name="Reading">The measurement that was judged. Null if the model was.</param>
internal sealed record RequirementResult(Requirement Requirement, RequirementOutcome Outcome, double? Value, Reading? Reading)
{
    public bool IsMet => Outcome == RequirementOutcome.Met;

    /// <summary>Why the model cannot meet it whatever the limit: it is unstable, or has no such figure. Otherwise null.</summary>
    public string? Obstacle { get; private init; }

    public static RequirementResult Of(Requirement requirement, LoopFigures model) => Of(requirement, new Scorecard(model));

    public static RequirementResult Of(Requirement requirement, Scorecard model)
    {
        double? value = requirement.ValueIn(model);
        var outcome = requirement.IsMetBy(model) ? RequirementOutcome.Met
            : value is null && model.IsStable != false ? RequirementOutcome.Unresolved
            : RequirementOutcome.Missed;
        return new(requirement, outcome, value, null)
        {
            Obstacle = model.IsStable == false ? "the loop is unstable"
                : value is null ? model.Reasons.GetValueOrDefault(requirement.Merit, "this rig has no such figure")
                : null,
        };
    }

    /// <summary>A measured figure meets or misses its limit only if the whole of its uncertainty does.</summary>
    public static RequirementResult Of(Requirement requirement, Reading reading)
    {
        if (reading is not { Value: double value, Uncertainty: double uncertainty })
            return new(requirement, RequirementOutcome.Unresolved, null, reading);
        double[] span = [value - uncertainty, value, value + uncertainty];
        var outcome = span.All(requirement.Holds) ? RequirementOutcome.Met
            : span.Any(requirement.Holds) ? RequirementOutcome.Unresolved
            : RequirementOutcome.Missed;
        return new(requirement, outcome, value, reading);
    }
}
