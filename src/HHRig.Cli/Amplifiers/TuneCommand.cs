using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Amplifiers;
using HHRig.Cli.Distortions;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Parameters;

namespace HHRig.Cli.Amplifiers;

internal sealed class TuneCommand : HHRigCommand
{
    private readonly SearchFlags search = new(
        "A limit to keep, as in \"overshoot<5%\". Repeatable. Unless one is a margin, it keeps the loop from ringing too.");
    private readonly Flag<string[]> vary =
        new("--vary", "KEY", "A key to turn, as KEY or KEY=FROM..TO. Repeatable. By default the gain and compensation.");
    private readonly Flag<string> optimise = new("--optimise", "FIGURE",
        "The figure to make best. By default settling_time or, with a protocol, the first error required, or worst_peak.");

    public TuneCommand(Terminal terminal)
        : base("tune", "Find the settings that settle fastest, or that distort a protocol's result least.", terminal) =>
            Takes([.. search.Symbols, vary, optimise]);

    protected override int Run(ParseResult parsed)
    {
        var request = search.Request(parsed, Terminal, parsed.GetValue(vary) ?? [], vary.Name) with
        {
            Figures = parsed.GetValue(optimise) is { } name ? [SearchFlags.Figure(name, optimise)] : [],
        };
        var (before, tuning, results, goal, leeway) = Tune(request);

        var section = RequirementsSection.Of(results, "the tuned model");
        var settings = tuning.Ranges.Zip(
            tuning.Values, (range, value) => (range.Key, range.Dimension, Text: Quantity.Write(value, range.Dimension))).ToList();
        var warnings = settings.Where((_, key) => tuning.IsAtRangeEnd(key)).Select(each => new Problem(
            $"{each.Text} is the end of the range that was searched. If your amplifier goes further, " +
            $"add --vary \"{each.Key}=FROM..TO\".", each.Key)).ToList();
        Terminal.Warn(warnings);

        Terminal.Table(["Figure", "Now", tuning.IsMet ? "Tuned" : "Nearest"], DistortionFigure.WithLoopFigures
            .Where(merit => (before[merit] ?? tuning.Figures[merit]) is not null)
            .Select(merit => new[]
            {
                merit == goal ? $"{merit.Words} (optimised)" : merit.Words, merit.Show(before[merit]),
                merit.Show(tuning.Figures[merit]),
            }));
        Terminal.Say();
        section.Say(Terminal);
        foreach (var span in leeway)
            Terminal.Say($"They hold for {span.Range.Key} {span}{(leeway.Count > 1 ? ", with the rest as tuned" : "")}.");
        Terminal.Say();
        string files = string.Join(" and ", settings.Select(each => ProtocolKeys.Owns(each.Key) && request.Protocol is not null)
            .Distinct().Order().Select(isProtocol => isProtocol ? "protocol" : "rig file"));
        Terminal.Say(tuning.IsMet ? $"Put these in the {files}, in place of the lines that it has:" : "These come nearest:");
        foreach (var table in settings.GroupBy(each => each.Key[..Math.Max(0, each.Key.LastIndexOf('.'))])
            .OrderBy(table => table.Key.Length > 0))
        {
            Terminal.Say();
            if (table.Key.Length > 0)
                Terminal.Say($"[{table.Key}]");
            foreach (var (key, dimension, text) in table)
                Terminal.Say($"{key[(key.LastIndexOf('.') + 1)..]} = {(dimension == Dimension.Number ? text : $"\"{text}\"")}");
        }
        Terminal.Say();
        Terminal.Say($"Or add: {string.Join(' ', settings.Select(each => $"--set {each.Key}=\"{each.Text}\""))}");

        JsonObject Json(Scorecard card)
        {
            var json = ModelSections.Json(card.Loop);
            if (request.Protocol is not null)
                json["distortion"] = DistortionReport.Json(card);
            return json;
        }

        Terminal.Result(() => new JsonObject(section.CopyOfJson())
        {
            ["settings"] = new JsonObject(settings.Select(each => KeyValuePair.Create(each.Key, (JsonNode?)each.Text))),
            ["before"] = Json(before),
            ["after"] = Json(tuning.Figures),
            ["optimised"] = goal.Key,
            ["holds"] = JsonForms.Array(leeway.Select(span =>
                new JsonObject { ["key"] = span.Range.Key, ["from"] = span.From, ["to"] = span.To })),
            ["warnings"] = JsonForms.Of(request.Rig.Warnings.Concat(warnings)),
        });
        return tuning.IsMet ? ExitStatus.Done : Terminal.Fail(ExitStatus.Fault,
            [new Problem("No setting in range meets every requirement. Ease one, widen a range, or vary another key.")]);
    }

    private TuneResult Tune(SearchRequest request)
    {
        using var progress = new ShareLine(Terminal, "Tuning");
        return LoopSearch.Tune(request with { Progress = progress.Show }, Terminal.Stop);
    }
}
