using System.CommandLine;
using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Amplifiers;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Analysis.Loops;
using HHRig.Files.Figures;
using HHRig.Files.Formats;
using static HHRig.Cli.Amplifiers.AmplifierOptions;
using static HHRig.Core.Analysis.Loops.FigureOfMerit;

namespace HHRig.Cli.Amplifiers;

internal sealed class SweepCommand : HHRigCommand
{
    private const int MaxMapLines = 12;

    private readonly Argument<string[]> typedRanges = new("RANGE")
    {
        Description = "One or two of KEY=FROM..TO or KEY=FROM..TO:POINTS, as in \"amplifier.gain=10mS..1S\".",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly SearchFlags search =
        new("Say where this limit holds, as in \"midpoint_shift<2mV\". Repeatable. Exit 1 if they hold nowhere.");
    private readonly Flag<string[]> show = new("--show", "FIGURE", "A figure to show, such as phase_margin. Repeatable.");
    private readonly Flag<string> output = new("--out", "FILE", "Save every figure at every point, as CSV.");
    private readonly Option<string> plot = PlotFlag("Draw curves for one key, or maps for two.");
    private readonly Option<bool> force = Force();

    public SweepCommand(Terminal terminal)
        : base("sweep", "Map the loop figures, or the errors in a protocol's result, over one or two keys.", terminal) =>
            Takes([typedRanges, .. search.Symbols, show, output, plot, force]);

    protected override int Run(ParseResult parsed)
    {
        var (tablePath, figurePath, overwrite) = (parsed.GetValue(output), parsed.GetValue(plot), parsed.GetValue(force));
        string[] typed = parsed.GetRequiredValue(typedRanges);
        if (typed is [var first, _, ..] && !first.Contains('=', StringComparison.Ordinal))
        {
            throw new RefusedException(
                $"{UserText.Quote(first)} is not KEY=FROM..TO. If it is a protocol, put --protocol before it.",
                file: typedRanges.Name);
        }
        var request = search.Request(parsed, Terminal, typed, typedRanges.Name, tablePath);
        var chosen = (parsed.GetValue(show) ?? []).Select(name => SearchFlags.Figure(name, show)).Distinct().ToList();
        if (tablePath is not null && !tablePath.EndsWith(".csv", StringComparison.OrdinalIgnoreCase))
            throw new RefusedException(
                "the table is CSV. Make its name end in .csv, or draw a figure with --plot.", file: tablePath);
        if (tablePath is not null)
            Disk.CheckWritable(tablePath, overwrite);
        if (figurePath is not null)
            Figure.CheckWritable(figurePath, overwrite);

        var sweep = Sweep(request with { Figures = chosen });
        var ranges = sweep.Ranges;
        var shown = chosen.Count > 0 ? chosen : DefaultFigures(sweep);
        if (ranges.Count == 1)
            Terminal.Table([ranges[0].Key, .. shown.Select(merit => merit.Words), "Stable"],
                sweep.Points.Select(point => Row(sweep, point, shown)));
        else
            SayMap(sweep, shown[0]);
        Terminal.Say($"{sweep.Points.Count(point => point.IsStable)} of {sweep.Points.Length} points are stable.");
        if (request.Protocol is not null)
            SayWhatIsMissing(sweep, shown);
        else if (sweep.Fastest is { } fastest)
        {
            var at = ranges.Zip(fastest.Values, (range, value) => $"{range.Key} = {Quantity.Show(value, range.Dimension)}");
            string time = SettlingTime.Show(fastest[SettlingTime]);
            Terminal.Say($"The fastest settles in {time}, at {string.Join(" and ", at)}.");
        }
        if (sweep.Requirements.Count > 0)
            SayWhereMet(sweep);

        if (tablePath is not null)
        {
            Disk.Write(overwrite, (tablePath, stream => stream.Write(Encoding.UTF8.GetBytes(Csv(sweep)))));
            Terminal.Say($"Wrote {tablePath}.");
        }
        if (figurePath is not null)
        {
            var drawn = chosen.Count > 0 ? shown : shown.Take(ranges.Count == 1 ? 4 : 2);
            SaveFigure(SweepFigure.Draw(sweep, [.. drawn], search.Title(parsed)), figurePath, overwrite, Terminal);
        }
        bool isMet = sweep.Requirements.Count == 0 || sweep.Points.Any(point => point.IsMet);
        Terminal.Result(() => new JsonObject
        {
            ["keys"] = JsonForms.Array(ranges.Select(range => (JsonNode?)range.Key)),
            ["points"] = JsonForms.Array(sweep.Points.Select(point => Json(sweep, point))),
            ["accepted"] = isMet,
            ["holds"] = JsonForms.Array(sweep.Met.Index().SelectMany(line => line.Item.Select(span => new JsonObject
            {
                ["from"] = span.From,
                ["to"] = span.To,
                ["at"] = ranges.Count > 1 ? sweep.Settings[1][line.Index] : null,
            }))),
            ["table"] = tablePath,
            ["figure"] = figurePath,
        });
        return isMet ? ExitStatus.Done : Terminal.Fail(ExitStatus.Fault,
            [new Problem("No point meets every requirement. Ease one, widen a range, or vary another key.")]);
    }

    /// <summary>The figures that are required, and then those of the usual ones that some point has.</summary>
    private static List<Metric> DefaultFigures(KeySweep sweep)
    {
        Metric[] usual = sweep.Metrics.Contains(DistortionFigure.Peak)
            ? [DistortionFigure.Midpoint, DistortionFigure.Peak, DistortionFigure.TimeConstant, DistortionFigure.TimeToPeak,
                DistortionFigure.WorstPeak]
            : sweep.Ranges.Count == 2 ? [SettlingTime, PhaseMargin, GainMargin, Overshoot]
            : [SettlingTime, Overshoot, PhaseMargin, DcError, GainMargin, RiseTime];
        var found = usual.Where(merit => merit == SettlingTime || sweep.Points.Any(point => point[merit] is not null));
        return [.. sweep.Requirements.Select(each => each.Merit).Union(found).DefaultIfEmpty(DistortionFigure.Peak)];
    }

    private static string[] Row(KeySweep sweep, KeySweep.Point point, List<Metric> shown) =>
        [Quantity.Show(point.Values[0], sweep.Ranges[0].Dimension), .. shown.Select(merit => merit.Show(point[merit])),
            point.IsStable ? "yes" : "NO"];

    private static JsonObject Json(KeySweep sweep, KeySweep.Point point)
    {
        var json = new JsonObject
        {
            ["values"] = JsonForms.Array(point.Values.Select(value => JsonForms.Number(value))),
            ["stable"] = point.IsStable,
        };
        if (sweep.Requirements.Count > 0)
            json["accepted"] = point.IsMet;
        foreach (var merit in sweep.Metrics)
            json[merit.Key] = JsonForms.Number(point[merit] / merit.Scale);
        return json;
    }

    /// <summary>Each key's column is in its unprefixed unit, which ends its name.</summary>
    private static string Csv(KeySweep sweep)
    {
        static string Title(KeyRange range) =>
            $"{range.Key}_{range.Dimension.Symbol.Replace("%", "percent").Replace("/", "_per_")}".TrimEnd('_');
        static string Value(KeyRange range, double value) =>
            (value / Math.Pow(10, range.Dimension.Exponent ?? 0)).ToString("G9", CultureInfo.InvariantCulture);
        string[] IfRequired(string cell) => sweep.Requirements.Count > 0 ? [cell] : [];
        IEnumerable<string[]> rows =
        [
            [.. sweep.Ranges.Select(Title), "stable", .. sweep.Metrics.Select(merit => merit.Key), .. IfRequired("accepted")],
            .. sweep.Points.Select(point =>
                (string[])[.. sweep.Ranges.Zip(point.Values, Value), point.IsStable ? "1" : "0",
                    .. sweep.Metrics.Select(merit => merit.Cell(point[merit])), .. IfRequired(point.IsMet ? "1" : "0")]),
        ];
        return string.Concat(rows.Select(row => string.Join(',', row) + "\n"));
    }

    private static int[] Some(KeySweep sweep, int axis, int most) =>
        [.. Enumerable.Range(0, most).Select(k => k * (sweep.Settings[axis].Length - 1) / (most - 1)).Distinct()];

    private KeySweep Sweep(SearchRequest request)
    {
        using var progress = new ShareLine(Terminal, "Sweeping");
        return LoopSearch.Sweep(request with { Progress = progress.Show }, Terminal.Stop);
    }

    private void SayWhatIsMissing(KeySweep sweep, List<Metric> shown)
    {
        var missing = from point in sweep.Points
                      where point.IsStable
                      from reason in point.Reasons
                      where shown.Contains(reason.Key)
                      group reason.Key.Name by reason.Value;
        foreach (var alike in missing)
            Terminal.Say($"Where there is no {string.Join(" or ", alike.Distinct())}, {alike.Key}.");
    }

    private void SayWhereMet(KeySweep sweep)
    {
        static string Words(List<MetSpan> spans) => spans.Count > 0 ? string.Join(", and ", spans) : "nowhere in the range";
        string holds = $"{string.Join(" and ", sweep.Requirements)} {(sweep.Requirements.Count > 1 ? "hold" : "holds")}";
        Terminal.Say();
        if (sweep.Ranges is [var only])
        {
            Terminal.Say($"{holds} for {only.Key} {Words(sweep.Met[0])}.");
        }
        else
        {
            var second = sweep.Ranges[1];
            Terminal.Say($"{holds} at {sweep.Points.Count(point => point.IsMet)} of {sweep.Points.Length} points:");
            Terminal.Table([$"With {second.Key}", $"for {sweep.Ranges[0].Key}"], Some(sweep, 1, MaxMapLines - 1)
                .Select(line => new[] { Quantity.Show(sweep.Settings[1][line], second.Dimension), Words(sweep.Met[line]) }));
        }
        if (sweep.Points.Count(point => point is { IsMet: true, Rings: true }) is > 0 and var ringing)
            Terminal.Say($"The loop rings at {ringing} of the points that pass. To leave those out, require \"damping>0.3\".");
    }

    /// <summary>Prints a few rows and columns, evenly spread: the CSV has them all.</summary>
    private void SayMap(KeySweep sweep, Metric merit)
    {
        string Setting(int axis, int k) => Quantity.Show(sweep.Settings[axis][k], sweep.Ranges[axis].Dimension);
        string Cell(int row, int column) =>
            sweep.Points[(row * sweep.Settings[1].Length) + column] is { IsStable: true } point
                ? merit.Show(point[merit])
                : "unstable";

        int[] columns = Some(sweep, 1, MaxMapLines / 2);
        Terminal.Say($"{merit.Words}, with {sweep.Ranges[1].Key} across:");
        Terminal.Table(
            [sweep.Ranges[0].Key, .. columns.Select(column => Setting(1, column))],
            Some(sweep, 0, MaxMapLines - 1)
                .Select(row => (string[])[Setting(0, row), .. columns.Select(column => Cell(row, column))]));
    }
}
