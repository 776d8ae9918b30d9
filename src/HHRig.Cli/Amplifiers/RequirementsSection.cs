using System.Text.Json.Nodes;
using HHRig.Application;

namespace HHRig.Cli.Amplifiers;

internal static class RequirementsSection
{
    /// <param name="basis">What the requirements were held against, in words.</param>
    public static Section Of(IReadOnlyList<RequirementResult> results, string basis)
    {
        string Found(RequirementResult result) => result switch
        {
            { Reading: { Value: null } reading } => MeasuredSection.WhyUnresolved(reading)!,
            { Reading: { } reading } => MeasuredSection.Show(reading) + (reading.Signal.IsInferred ? ", inferred" : "")
                + (result.Outcome == RequirementOutcome.Unresolved ? ", which spans the limit" : ""),
            { Obstacle: { } obstacle } => obstacle,
            { Value: double.PositiveInfinity } => "without bound",
            _ => result.Requirement.Merit.Show(result.Value, 4),
        };
        var json = results.Select(each => new JsonObject
        {
            ["requirement"] = each.Requirement.ToString(),
            ["figure"] = each.Requirement.Merit.Key,
            ["value"] = JsonForms.Number(each.Value / each.Requirement.Merit.Scale),
            ["outcome"] = JsonForms.Word(each.Outcome),
        });
        bool accepted = results.All(each => each.IsMet);
        return new(
            $"Requirements, held against {basis}: {(accepted ? "all met" : "NOT MET")}", ["Requirement", "Outcome", "Found"],
            [.. results.Select(each => new[] { each.Requirement.ToString(), JsonForms.Word(each.Outcome), Found(each) })],
            new() { ["accepted"] = accepted, ["requirements"] = JsonForms.Array(json) });
    }
}
