using System.CommandLine;
using System.Text;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Recordings;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Dosing;
using HHRig.Core.Analysis.Traces;
using HHRig.Core.Parameters;
using HHRig.Files.Figures;
using HHRig.Files.Formats;

namespace HHRig.Cli.Recordings;

internal sealed class MeasureCommand : HHRigCommand
{
    private readonly Argument<string[]> files = new("FILE")
    {
        Description = "A recording, or several for one table.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Flag<string[]> windows =
        new("--window", "FROM:TO", "Measure here, as in 1ms:11ms. Repeatable. By default where the design calls for.");
    private readonly Flag<string> baseline = new("--baseline", "FROM:TO", "Take each sweep's mean here off it.");
    private readonly Flag<string> channel = new("--channel", "NAME", "The channel. By default the response.");
    private readonly EnumFlag<Polarity> polarity = new("--peak", "Which extreme is the peak. Inward currents are negative.");
    private readonly Flag<int> exponentials = new("--exponentials", "N", "Fit this many exponentials, up to 3.");
    private readonly Flag<string> reversal =
        new("--reversal", "VOLTAGE", "The reversal potential, for a G-V curve and its Boltzmann fit.");

    private readonly EnumFlag<CurveOf> curve = new("--curve", "The current that the Boltzmann and Hill fits use.");
    private readonly Flag<string> concentrations = new("--concentrations", "LIST",
        "A drug's, for its IC50: one for each file, as in 0,1nM,10nM, or by sweep, as in 1-20=0,21-40=1nM.");

    private readonly Flag<string> spikeLevel =
        new("--spike-level", "VOLTAGE", "A spike is a rise through this. By default 0 mV.");
    private readonly Flag<string> output = new("--out", "FILE", "The figure, .png or .svg. By default named after FILE.");
    private readonly Flag<string> table = new("--table", "FILE", "Also save the table, as CSV.");
    private readonly ProcessingFlags processing = new();
    private readonly ReadFlags reading = new();
    private readonly Option<bool> force = Force();

    public MeasureCommand(Terminal terminal)
        : base("measure", "Measure sweeps: peak, mean, charge, time constants, spikes, I-V and G-V curves, IC50.", terminal) =>
        Takes([files, windows, baseline, channel, polarity, exponentials, reversal, curve, concentrations, spikeLevel, output,
            table, .. processing.Symbols, .. reading.Symbols, force]);

    protected override int Run(ParseResult parsed)
    {
        string[] named = [.. parsed.GetRequiredValue(files).SelectMany(FilePattern.Expand).Distinct()];
        string[] sources = [.. MeasureRequest.EachRunOf(named, reading.Options(parsed))];
        var (csv, overwrite) = (parsed.GetValue(table), parsed.GetValue(force));
        string path = parsed.GetValue(output)
            ?? RecordingPhrases.FreeName(named[0], named.Length > 1 ? "and-others-measured" : "measured", ".png");
        new Inputs([.. sources, processing.OtherFile(parsed)]).Protect(path, csv);
        Figure.CheckWritable(path, overwrite);
        if (csv is not null)
            Disk.CheckWritable(csv, overwrite);

        bool several = sources.Length > 1;
        var result = MeasureResult.Of(
            Request(parsed, sources), Terminal, several ? null : (file, open) => DrawOne(file, open, path, overwrite));
        var (measured, errors) = result;
        var all = new MeasureTable([.. measured.SelectMany(file => file.Tables.Select(each => (file.File, each)))])
        {
            Series = [.. result.Series, .. measured.SelectMany(file => file.Series)],
        };
        if (several)
            DrawTogether(measured, all.Series, path, overwrite);
        if (csv is not null)
            Disk.Write(overwrite, (csv, stream => stream.Write(Encoding.UTF8.GetBytes(all.Csv(withFiles: several)))));
        Terminal.Result(() =>
        {
            var json = !several ? MeasureReport.Json(measured[0]) : new JsonObject
            {
                ["files"] = JsonForms.Array(measured.Select(MeasureReport.Json)),
                ["unsure"] = measured.SelectMany(file => file.Remarks).Concat(all.Series.SelectMany(series => series.Remarks))
                    .Any(remark => remark.IsDoubt),
                ["errors"] = errors.ToJson(),
            }.With(result.Series);
            json["figure"] = path;
            return json;
        });
        if (several)
            SayTogether(result, all);
        else
            MeasureReport.Say(Terminal, measured[0]);
        Terminal.Say($"Drew {path}{(csv is null ? "" : $", and wrote {csv}")}.");
        return errors.Count == 0 ? ExitStatus.Done : Terminal.Fail(ExitStatus.Refused, errors);
    }

    /// <summary>Draws the first cell of the file.</summary>
    private static void DrawOne(MeasuredFile file, FileRecording open, string path, bool overwrite)
    {
        var cell = file.Tables[0].Cell;
        string title = Path.GetFileName(file.File) + (file.Cells > 1 ? $", {cell.Name}" : "");
        using var figure = MeasureFigure.Draw([.. file.Tables.Where(each => each.Cell == cell)], title, ClockMarks.Of(open),
            [.. file.Series.Where(series => series.Reference.Table.Cell == cell)]);
        figure.Save(path, overwrite);
    }

    /// <summary>Draws the files whose response is the same quantity as the first file's, and the first series.</summary>
    private static void DrawTogether(
        IReadOnlyList<MeasuredFile> files, IReadOnlyList<ConcentrationSeries> series, string path, bool overwrite)
    {
        string unit = files[0].Tables[0].Cell.Response.SiUnit;
        var alike = files.Select(file => (Path.GetFileName(file.File), Table: file.Tables[0]))
            .Where(each => each.Table.Cell.Response.SiUnit == unit).ToList();
        string some = alike.Count < files.Count ? $"{alike.Count} of " : "";
        using var figure = MeasureFigure.Draw($"{some}{RecordingPhrases.Count(files.Count, "recording")}", (page, place) =>
        {
            var across = Abscissa.Of(alike.ConvertAll(each => each.Table));
            SummaryPanels.Files(page, series.Count > 0 ? place with { Right = 0.5 } : place, alike, across);
            if (series.Count > 0)
                ChartFigure.Draw(page, place with { Left = 0.5 }, series[0].Curve());
        });
        figure.Save(path, overwrite);
    }

    private void SayTogether(MeasureResult result, MeasureTable all)
    {
        all.Say(Terminal, withFiles: true);
        foreach (var file in result.Files)
        {
            Terminal.SayAll(["", $"{file.File}:", .. file.Processing]);
            foreach (var each in file.Tables.DistinctBy(each => each.Cell))
                InterpretationReport.Say(Terminal, each.Cell, each.Settings.Window is null);
            foreach (var each in file.Tables.Where(each => each.Boltzmann is not null || each.Recovery is not null))
                Terminal.Say(MeasureReport.DescribeFit(each)!);
            InterpretationReport.Say(Terminal, file.Remarks, file.File);
            foreach (var series in file.Series)
                SeriesReport.Say(Terminal, series, file.File);
        }
        Terminal.Say();
        foreach (var series in result.Series)
            SeriesReport.Say(Terminal, series, null);
    }

    private MeasureRequest Request(ParseResult parsed, string[] sources)
    {
        var settings = new MeasureSettings
        {
            Baseline = parsed.GetValue(baseline) is { } quiet ? ParseWindow(quiet, baseline) : null,
            Polarity = parsed.GetValue(polarity),
            Exponentials = parsed.GetValue(exponentials),
            Curve = parsed.GetValue(curve) ?? CurveOf.Peak,
            Reversal = QuantityOf(parsed, reversal, Dimension.Voltage, Bounds.Potential),
            SpikeLevel = QuantityOf(parsed, spikeLevel, Dimension.Voltage, Bounds.Potential),
        };
        return new MeasureRequest(sources, settings)
        {
            Windows = [.. (parsed.GetValue(windows) ?? []).Select(text => ParseWindow(text, windows))],
            Channel = parsed.GetValue(channel),
            Concentrations = parsed.GetValue(concentrations),
            Reading = reading.Options(parsed),
            Processing = processing.Options(parsed),
        };
    }
}
