using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Recordings;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis;
using HHRig.Core.Processing;

namespace HHRig.Cli.Recordings;

/// <summary>Each channel's residual beside the recording's own noise, as <c>compare</c> and <c>fit</c> both give it.</summary>
internal static class ComparisonReport
{
    public static JsonArray Json(IEnumerable<ChannelResidual> rows) => JsonForms.Array(rows.Select(row => new JsonObject
    {
        ["a"] = row.A.Name,
        ["b"] = row.B.Name,
        ["unit"] = row.A.SiUnit,
        ["samples"] = row.Difference.Samples,
        ["residual_rms"] = JsonForms.Number(row.Difference.Rms),
        ["noise_rms"] = JsonForms.Number(row.Noise),
        ["residual_mean"] = JsonForms.Number(row.Difference.Mean),
        ["residual_largest"] = JsonForms.Number(row.Difference.Largest),
        ["largest_sweep"] = row.Difference.LargestSweep + 1,
        ["largest_time_s"] = row.Difference.LargestTime,
        ["explained_percent"] = JsonForms.Number(row.ExplainedPercent),
    }));

    public static JsonArray Json(RecordedSettings settings) => JsonForms.Array(
        settings.Keys.Select(each => new JsonObject { ["key"] = each.Key, ["text"] = RecordedSettings.Show(each.Value) }));

    /// <summary>What the rig took from each recording: a sentence for one key, and a table for more.</summary>
    public static void SaySettings(Terminal terminal, IReadOnlyList<RecordedSettings> recordings)
    {
        var values =
            (from recording in recordings.Index()
             from each in recording.Item.Keys
             group recording.Index + 1 by (each.Key, Text: RecordedSettings.Show(each.Value))).ToList();
        if (values is [var only] && only.Count() == recordings.Count)
        {
            terminal.Say($"{only.Key.Key} is set to {only.Key.Text}, as the recording states.");
        }
        else if (values.Count > 0)
        {
            string Where(IEnumerable<int> numbers) =>
                numbers.Count() == recordings.Count ? "" : $" in {SweepList.Describe(numbers, "recording")}";
            terminal.Table(
                ["Key", "Set as recorded"],
                values.GroupBy(each => each.Key.Key).SelectMany(key => key)
                    .Select(each => new[] { each.Key.Key + Where(each), each.Key.Text }));
            if (recordings.Any(each => each.AreDials))
                terminal.Say("Filter 1 and the lags are those measured on one EPC-10 at these settings. --set changes a key.");
            terminal.Say();
        }
    }

    /// <param name="rows">Each with the name of its recording, if there are several.</param>
    public static void Say(Terminal terminal, IEnumerable<(string? Recording, ChannelResidual Row)> rows) => terminal.Table(
        ["Channel", "RMS residual", "Noise", "Mean", "Largest", "Where", "Variance explained"],
        from each in rows
        let row = each.Row
        select new[]
        {
            (each.Recording is null ? "" : $"{each.Recording}, ")
                + (row.A.Name == row.B.Name ? row.A.Name : $"{row.A.Name} / {row.B.Name}"),
            RecordingPhrases.In(row.A, row.Difference.Rms), RecordingPhrases.In(row.A, row.Noise),
            RecordingPhrases.In(row.A, Math.Abs(row.Difference.Mean) < 1e-3 * row.Difference.Rms ? 0 : row.Difference.Mean),
            RecordingPhrases.In(row.A, row.Difference.Largest),
            row.Difference.Largest > 0
                ? $"sweep {row.Difference.LargestSweep + 1}, {RecordingPhrases.Number(row.Difference.LargestTime * 1e3, 7)} ms"
                : "",
            double.IsFinite(row.ExplainedPercent) ? $"{Tables.Cell(row.ExplainedPercent, 2)} %" : "-",
        });
}
