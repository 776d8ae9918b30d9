using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Recordings;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Fitting;
using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Processing;

namespace HHRig.Cli.Recordings;

/// <summary>A fit, put into words and JSON.</summary>
internal sealed class FitReport(FittedRig fit)
{
    private readonly List<Problem> warnings =
    [
        .. InterpretationReport.Doubts(Remarks(fit), null),
        .. fit.Warnings.Select(Terminal.AsFlag),
    ];

    private bool IsJoint => fit.Recordings.Count > 1;

    /// <summary>For the head of the fitted rig's file.</summary>
    public IEnumerable<string> Comments() =>
    [
        .. IsJoint
            ? fit.Recordings.Select((each, t) => $"  {t + 1}: {each.Name}")
                .Prepend("Fitted to these recordings, and set as for the first:").Append("Each value, and its standard error:")
            : [$"Fitted to {fit.Recordings[0].Name}. Each value, and its standard error:"],
        .. fit.Keys.Select(key => $"  {fit.Describe(key)} = {WithError(key)}"),
        .. warnings.Select(warning => warning.ToString()),
    ];

    public void Say(Terminal terminal)
    {
        InterpretationReport.Say(terminal, Remarks(fit).Where(each => !each.IsDoubt));
        ComparisonReport.SaySettings(terminal, [.. fit.Recordings.Select(each => each.Settings)]);
        if (fit.Fit.StartedUnstable.Count > 0)
        {
            string which = IsJoint ? $" for {SweepList.Describe(fit.Fit.StartedUnstable.Select(t => t + 1), "recording")}" : "";
            terminal.Say($"The starting values made the clamp oscillate{which}, so the fit began from stable ones near them.");
        }
        terminal.Table(
            ["Key", "Started at", "Fitted, with its standard error"],
            fit.Keys.Select(key =>
                new[] { fit.Describe(key), Quantity.Show(key.Start.Value!.Value, key.Dimension, 4), WithError(key) }));
        terminal.Say();
        ComparisonReport.Say(terminal, fit.Recordings.SelectMany((each, t) =>
            each.Compared.Residuals.Select(row => (IsJoint ? $"{t + 1}: {each.Name}" : null, row))));
        if (IsJoint && double.IsFinite(fit.Excess))
            terminal.Say($"Together, the residual is {Tables.Cell(fit.Excess, 2)} times the noise.");
        terminal.Warn(warnings);
    }

    public JsonObject Json(string path) => new()
    {
        ["file"] = path,
        ["converged"] = fit.Statistics.Converged,
        ["keys"] = JsonForms.Array(fit.Keys.Select((key, k) => new JsonObject
        {
            ["key"] = key.Key,
            ["value"] = key.Found.Value,
            ["standard_error"] = JsonForms.Number(key.Found.Error),
            ["text"] = Value(key),
            ["recordings"] = JsonForms.Array(key.Targets.Select(t => (JsonNode?)(t + 1))),
            ["correlations"] = JsonForms.Array(fit.Keys.Select((_, j) => JsonForms.Number(fit.Statistics.Correlations[k, j]))),
        })),
        ["inseparable"] = JsonForms.Array(
            fit.Statistics.Inseparable.Select(pair => new JsonArray(fit.Keys[pair.First].Key, fit.Keys[pair.Second].Key))),
        ["undetermined"] = fit.Statistics.Undetermined.Select(k => fit.Keys[k].Key).ToJson(),
        ["channels"] = ComparisonReport.Json(fit.Recordings[0].Compared.Residuals),
        ["recordings"] = JsonForms.Array(fit.Recordings.Select(each => new JsonObject
        {
            ["name"] = each.Name,
            ["settings"] = ComparisonReport.Json(each.Settings),
            ["channels"] = ComparisonReport.Json(each.Compared.Residuals),
        })),
        ["residual_over_noise"] = JsonForms.Number(fit.Excess),
        ["warnings"] = warnings.ToJson(),
    };

    private static List<Remark> Remarks(FittedRig fit) => [.. fit.Recordings.SelectMany(each => each.Remarks).Distinct()];

    private static string Value(FittedKey key) => Quantity.Show(key.Found.Value, key.Dimension, 5);

    private static string WithError(FittedKey key) => double.IsFinite(key.Found.Error)
        ? Quantity.Show(key.Found.Value, key.Found.Error, key.Dimension)
        : $"{Value(key)}, unbounded";
}
