using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Charts;
using HHRig.Core.Analysis.Dosing;

namespace HHRig.Cli.Recordings;

/// <summary>A concentration series and its Hill fit: for people in the channel's unit, and for scripts in SI.</summary>
internal static class SeriesReport
{
    /// <param name="file">The file that holds the whole series. Null if it runs across files.</param>
    public static void Say(Terminal terminal, ConcentrationSeries series, string? file)
    {
        var (table, unit) = (series.Reference.Table, series.Unit());
        var (channel, window) = (table.Cell.Response, series.Reference.Row.Window);
        string size = table.Settings.Curve == CurveOf.Peak ? "Peak" : "Mean";
        terminal.Say($"Block{(series.Drug is null ? "" : $" by {series.Drug}")} of the {size.ToLowerInvariant()} from "
            + $"{InterpretationReport.Time(window.From)} to {InterpretationReport.Time(window.To)}:");
        int first = file is null ? 0 : 1;
        bool isOneDay = series.Reference.Run is not null && series.Sweeps.All(sweep => sweep.Cell == series.Reference.Cell);
        static string Span(Exposure exposure, Func<DosedSweep, int?> number) =>
            string.Join('-', new[] { number(exposure.Averaged[0]), number(exposure.Averaged[^1]) }.Distinct());
        string source = isOneDay ? "Run" : "File";
        string[] titles = [source, unit.Label("Concentration"), "Sweeps", $"{size} ({channel.Unit})", "Block (%)", "±", "Status"];
        terminal.Table(
            titles[first..],
            series.Points.Select(point => new[]
            {
                isOneDay ? Span(point.Exposure, sweep => sweep.Run) : Path.GetFileName(point.Exposure.File),
                RecordingPhrases.Number(point.Exposure.Concentration / unit.Scale),
                Span(point.Exposure, sweep => sweep.Number),
                RecordingPhrases.Number(point.Exposure.Response / channel.Scale),
                RecordingPhrases.Number(Math.Round(100 * (1 - point.Remaining.Value), 1)),
                RecordingPhrases.Number(Math.Ceiling(1000 * point.Remaining.Error) / 10),
                InterpretationReport.Kebab(point.Status),
            }[first..]));
        if (series.Fit is { } fit)
        {
            var own = DisplayUnit.For(fit.Ic50.Value, Dimension.Dose);
            terminal.Say(
                $"IC50 {Describe(fit.Ic50, own.Scale, $" {own.Symbol}")}; Hill coefficient {Describe(fit.Hill, 1, "")}.");
        }
        InterpretationReport.Say(terminal, series.Remarks, file);
        terminal.Say();
    }

    /// <summary>Adds the key <c>concentration_series</c>, if there are any.</summary>
    public static JsonObject With(this JsonObject json, IReadOnlyList<ConcentrationSeries> all)
    {
        if (all.Count > 0)
            json["concentration_series"] = JsonForms.Array(all.Select(Json));
        return json;
    }

    private static string Describe(IntervalEstimate estimate, double scale, string unit) =>
        $"{Quantity.Show(estimate.Value / scale, estimate.Error / scale, Dimension.Number)}{unit} (95 %: "
        + $"{RecordingPhrases.Number(estimate.Low / scale, 3)} to {RecordingPhrases.Number(estimate.High / scale, 3)})";

    private static JsonObject Json(ConcentrationSeries series) => new JsonObject
    {
        ["drug"] = series.Drug,
        ["channel"] = series.Reference.Table.Cell.Response.Name,
        ["from_s"] = series.Reference.Row.Window.From,
        ["to_s"] = series.Reference.Row.Window.To,
        ["points"] = JsonForms.Array(series.Points.Select(point => new JsonObject
        {
            ["file"] = point.Exposure.File,
            ["run"] = point.Exposure.Sweeps[^1].Run,
            ["concentration_mol_per_m3"] = point.Exposure.Concentration,
            ["sweeps"] = JsonForms.Array(point.Exposure.Averaged.Select(sweep => (JsonNode)sweep.Number)),
            ["response"] = point.Exposure.Response,
            ["block"] = MeasureReport.Json(point.Remaining with { Value = 1 - point.Remaining.Value }),
            ["status"] = InterpretationReport.Kebab(point.Status),
        })),
        ["ic50_mol_per_m3"] = Json(series.Fit?.Ic50),
        ["hill"] = Json(series.Fit?.Hill),
    }.With(series.Remarks, null, []);

    private static JsonObject? Json(IntervalEstimate? estimate)
    {
        if (estimate is not var (value, error, low, high))
            return null;
        var json = MeasureReport.Json(new Estimate(value, error));
        json["interval_95"] = new JsonArray(JsonForms.Number(low), JsonForms.Number(high));
        return json;
    }
}
