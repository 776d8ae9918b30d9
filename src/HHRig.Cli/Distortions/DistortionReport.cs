using System.Text.Json.Nodes;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Analysis.Loops;
using static HHRig.Application.JsonForms;

namespace HHRig.Cli.Distortions;

/// <summary>How wrong a result would be, for people and for scripts.</summary>
internal static class DistortionReport
{
    private static readonly DistortionCause[] Causes = Enum.GetValues<DistortionCause>();

    public static JsonObject Json(RecordingDistortion distortion)
    {
        JsonObject Each(Func<FigureError, double?> value) => new(distortion.Figures.Select(each =>
            KeyValuePair.Create(each.Figure.Key, Number(value(each) / each.Figure.Scale))));
        JsonObject Side(Func<FigureError, double?> value) => new()
        {
            ["peak_a"] = Number(value(distortion[DistortionFigure.Peak])),
            ["time_to_peak_s"] = Number(value(distortion[DistortionFigure.TimeToPeak])),
            ["time_constant_s"] = Number(value(distortion[DistortionFigure.TimeConstant])),
            ["midpoint_v"] = Number(value(distortion[DistortionFigure.Midpoint])),
            ["slope_v"] = Number(value(distortion[DistortionFigure.Slope])),
        };

        var json = Each(figure => figure.Error);
        json["unmeasured"] = Array(distortion.Figures.Where(each => each.Reason is not null)
            .Select(each => new JsonObject { ["figure"] = each.Figure.Key, ["reason"] = each.Reason }));
        json["true"] = Side(figure => figure.True);
        json["recorded"] = Side(figure => figure.Recorded);
        json["largest_sweep"] = distortion[DistortionFigure.Peak].Row?.Sweep + 1;
        json["worst_sweep"] = distortion[DistortionFigure.WorstPeak].Row?.Sweep + 1;
        json["causes"] = new JsonObject(Causes.Select(cause => KeyValuePair.Create(
            CauseLadder.Words(cause).Replace(' ', '_'), (JsonNode?)Each(figure => figure.Parts.GetValueOrDefault(cause)))));
        json["sweeps"] = Array(distortion.Sweeps.Select(each => new JsonObject
        {
            ["sweep"] = each.Sweep + 1,
            ["command_v"] = Number(each.Command),
            ["true"] = Json(each.True),
            ["recorded"] = Json(each.Recorded),
        }));
        json["notes"] = Array(distortion.Notes.Select(note => (JsonNode?)note));
        return json;
    }

    /// <summary>The errors alone, as a search has them.</summary>
    public static JsonObject Json(Scorecard card) =>
        new(DistortionFigure.All.Select(figure => KeyValuePair.Create(figure.Key, Number(card[figure] / figure.Scale))));

    public static void Say(Terminal terminal, RecordingDistortion distortion)
    {
        if (distortion.Reason is { } reason)
        {
            terminal.Say($"Distortion   not measured: {reason}");
            return;
        }

        bool Repeats(FigureError each) => each.Figure == DistortionFigure.WorstPeak
            && each.Figure.Show(each.Error) == each.Figure.Show(distortion[DistortionFigure.Peak].Error);
        var measured = distortion.Figures.Where(each => each.True is not null && !Repeats(each)).ToList();

        // A cause that changes no figure visibly gets no column.
        var causes = Causes.Where(cause => measured.Any(each => each.Error is not null && Part(each, cause) != "0")).ToList();
        terminal.Say();
        terminal.Say($"The result beside an ideal clamp's{(causes.Count > 0 ? ", and each cause's part of the error" : "")}:");
        terminal.Table(
            ["Figure", "True", "Recorded", "Error", .. causes.Select(CauseLadder.Words)],
            measured.Select(each => (string[])
            [
                Name(each, distortion), Value(each, each.True), Value(each, each.Recorded), each.Figure.Signed(each.Error),
                .. causes.Select(cause => Part(each, cause)),
            ]));
        foreach (var alike in distortion.Figures.Where(each => each.Reason is not null).GroupBy(each => each.Reason))
            terminal.Say($"No {string.Join(" or ", alike.Select(each => each.Figure.Subject.ToLowerInvariant()))}: {alike.Key}.");
        foreach (string note in distortion.Notes)
            terminal.Say(note);
    }

    private static JsonObject Json(SweepValues values) => new()
    {
        ["peak_a"] = Number(values.Peak),
        ["time_to_peak_s"] = Number(values.TimeToPeak),
        ["time_constant_s"] = Number(values.TimeConstant),
    };

    private static string Part(FigureError figure, DistortionCause cause) =>
        figure.Figure.Signed(figure.Parts.GetValueOrDefault(cause));

    private static string Value(FigureError figure, double? value) =>
        value is not double number ? "-"
        : figure.Figure.Measured == Dimension.Voltage ? figure.Figure.Show(number, 4)
        : Quantity.Show(number, figure.Figure.Measured, 4);

    private static string Name(FigureError figure, RecordingDistortion distortion) =>
        figure.Figure == DistortionFigure.Peak || distortion.Sweeps.Count == 1
            ? figure.Figure.Subject
            : $"{figure.Figure.Subject}{distortion.Currents!.Place(figure)}";
}
