using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Analysis.Loops.Measuring;

namespace HHRig.Cli.Amplifiers;

/// <summary>The measured figures beside the model's, in words and JSON.</summary>
internal static class MeasuredSection
{
    public static Section Of(BlackBox measured, LoopFigures model)
    {
        var monitor = measured.MonitorSettling;
        List<(string Key, string Words, Reading Reading, double? Model)> lines =
            [.. measured.Readings.Select(reading => (reading.Merit.Key, reading.Merit.Words, reading, reading.Merit.Of(model)))];
        lines.Insert(4, ($"monitor_{monitor.Merit.Key}", "Monitor's settling time", monitor, model.MonitorSettlingTime()));

        var hardware = model.Rig.Bench;
        var json = new JsonObject { ["device"] = hardware.Device, ["rate_hz"] = measured.Rate, ["step_v"] = measured.Size };
        foreach (var (key, _, reading, _) in lines)
            json[key] = JsonOf(reading);
        List<string> notes =
        [
            .. UnresolvedNotes(lines.Select(line => (line.Words, line.Reading))),
            .. measured.Notes().Select(note => Terminal.AsFlag(note).ToString()),
        ];
        json["notes"] = JsonForms.Array(notes.Select(note => (JsonNode?)note));

        string heading = $"Measured on {(hardware.IsVirtual ? "the virtual rig" : hardware.Device)}, with steps of " +
            $"{Quantity.Show(measured.Size, Dimension.Voltage)} at {RatesInWords(measured.StepRates)}";
        var rows = lines.Select(line =>
            new[] { line.Words, Show(line.Reading), line.Reading.Merit.Show(line.Model), line.Reading.Signal.ToString() });
        return new(heading, ["Figure", "Measured", "Model", "Signal"], [.. rows], new() { ["measured"] = json })
        {
            Notes = notes,
            Chart = () => MeasuredChart.Of(measured, model),
        };
    }

    public static JsonObject JsonOf(Reading reading) => new()
    {
        ["value"] = JsonForms.Number(reading.Value / reading.Merit.Scale),
        ["uncertainty"] = JsonForms.Number(reading.Uncertainty / reading.Merit.Scale),
        ["signal"] = reading.Signal.Name,
        ["inferred"] = reading.Signal.IsInferred,
        ["unresolved"] = WhyUnresolved(reading),
    };

    /// <summary>One for each reason, with the figures that it holds for.</summary>
    public static IEnumerable<string> UnresolvedNotes(IEnumerable<(string Words, Reading Reading)> lines) => lines
        .Where(line => line.Reading.Unresolved is not null).GroupBy(line => WhyUnresolved(line.Reading), line => line.Words)
        .Select(group =>
            $"Unresolved: {string.Join(", ", group).ToLowerInvariant().Replace("dc ", "DC ")}, because {group.Key}.");

    public static string? WhyUnresolved(Reading reading) =>
        reading.NeedsLargerStep ? $"{reading.Unresolved}; use a larger --step" : reading.Unresolved;

    private static string RatesInWords(IReadOnlyList<double> rates) => Quantity.Show(rates[0], Dimension.Frequency)
        + (rates.Count > 1 ? $" and {rates.Count - 1} lower {(rates.Count > 2 ? "rates" : "rate")}" : "");

    public static string Show(Reading reading) =>
        reading is { Value: double value, Uncertainty: double uncertainty }
            ? Show(value, uncertainty, reading.Merit.Dimension)
            : "unresolved";

    public static string Show(double value, double uncertainty, Dimension dimension) =>
        double.IsFinite(value) ? Quantity.Show(value, uncertainty, dimension) : "too large to measure";
}
