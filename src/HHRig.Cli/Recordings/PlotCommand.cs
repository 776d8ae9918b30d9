using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Application.Recordings;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Recordings;
using HHRig.Files.Figures;
using HHRig.Files.Formats.Text;

namespace HHRig.Cli.Recordings;

internal sealed class PlotCommand : HHRigCommand
{
    private readonly Argument<string> file = new("FILE") { Description = "A recording, or a sequence's membrane tests." };

    private readonly Flag<string> output =
        new("--out", "FILE", "The figure, .png or .svg. By default the recording's name with .png.");

    private readonly EnumFlag<FigureKind> kind =
        new("--kind", "Traces, the I-V relation, tau against voltage, or the time course. By default the first two.");
    private readonly Flag<string[]> channels =
        new("--channel", "NAME", "Show this channel. Repeatable. By default all but sync.");

    private readonly ProcessingFlags processing = new();
    private readonly ReadFlags reading = new();
    private readonly Option<bool> force = Force();

    public PlotCommand(Terminal terminal)
        : base("plot", "Draw a recording: stacked traces and the I-V relation.", terminal) =>
            Takes([file, output, kind, channels, .. processing.Symbols, .. reading.Symbols, force]);

    protected override int Run(ParseResult parsed)
    {
        string source = parsed.GetRequiredValue(file), path = parsed.GetValue(output) ?? Path.ChangeExtension(source, ".png");
        if (MembraneLog.IsOne(source))
            return DrawLog(source, path, parsed.GetValue(force));
        using var opened = reading.Open(parsed, source, Terminal);
        new Inputs(source, processing.OtherFile(parsed)).Protect(path);
        Figure.CheckWritable(path, parsed.GetValue(force));
        using var processed = ProcessedFile.Of(opened, processing.Options(parsed), reading.Options(parsed), Terminal);
        var recording = processed.Recording;
        string[] names = parsed.GetValue(channels) ?? [];
        var header = recording.WithCommand().Header;
        int added = header.Channels.Count - recording.Header.Channels.Count;
        var overview = Overview.Of(recording, [.. names.Select(name => header.Choose(name) - added).Where(own => own >= 0)]);

        var wanted = parsed.GetValue(kind) ?? FigureKind.Auto;
        var (figure, table) = Draw(wanted, recording, overview, Path.GetFileName(source), names, ClockMarks.Of(opened));
        using (figure)
            figure.Save(path, parsed.GetValue(force));

        // The figure picks its own polarity.
        List<Remark> remarks = [.. table?.Remarks.Where(remark => remark.Choice != Choice.Polarity) ?? []];
        if (table is not null && overview!.Cells.Count > 1)
        {
            remarks.Add(new Remark($"The curve is that of {table.Cell.Name}. The file also holds "
                + $"{string.Join(" and ", overview.Cells.Skip(1).Select(cell => cell.Name))}.", Choice.Channel));
        }
        Terminal.Result(() =>
        {
            var json = new JsonObject { ["figure"] = path, ["processing"] = processed.Steps.ToJson() };
            json["design"] = overview is null ? null : InterpretationReport.Kebab(overview.Cell.Design.Kind);
            return json.With(remarks, source, processed.Warnings);
        });
        Terminal.SayAll(processed.Steps);
        if (table is not null)
            InterpretationReport.Say(Terminal, table.Cell, guessed: true);
        InterpretationReport.Say(Terminal, remarks, source);
        if (remarks.Exists(remark => remark.Choice is Choice.Window or Choice.SpikeLevel))
            Terminal.Say("`hhrig measure` takes --window and --spike-level, and draws these curves too.");
        Terminal.Say($"Drew {path}.");
        return ExitStatus.Done;
    }

    private int DrawLog(string source, string path, bool overwrite)
    {
        new Inputs(source).Protect(path);
        Figure.CheckWritable(path, overwrite);
        using (var figure = ChartFigure.Draw(MembraneLogChart.Of([.. MembraneLog.Read(source)], Path.GetFileName(source))))
            figure.Save(path, overwrite);
        Terminal.Result(() => new JsonObject { ["figure"] = path });
        Terminal.Say($"Drew {path}.");
        return ExitStatus.Done;
    }

    /// <summary>The figure, and the table behind its curve if it has one.</summary>
    private (Figure Figure, WindowTable? Table) Draw(
        FigureKind wanted, Recording recording, Overview? overview, string title, string[] names, List<Tag> marks)
    {
        bool related = wanted is FigureKind.Auto or FigureKind.Iv && overview is not null
            && RecordingFigure.HasRelation(overview);

        // One sweep is its own time course.
        if (wanted is FigureKind.Auto or FigureKind.Traces || (wanted == FigureKind.Course && recording.Sweeps.Count == 1))
            return (RecordingFigure.Draw(recording, overview, title, names, marks, related), related ? overview!.Table : null);
        if (overview is null)
        {
            throw new RefusedException(
                $"a sweep of over {Overview.MaxSamples} samples is only drawn as traces. `hhrig measure` takes longer ones.",
                kind.Name);
        }
        if (wanted == FigureKind.Iv)
        {
            return related ? (RecordingFigure.DrawRelation(overview, title), overview.Table) : throw new RefusedException(
                "An I-V plot needs a command channel with a family of steps or a ramp, and this recording has neither. "
                + "Use --kind traces.");
        }
        if (wanted == FigureKind.Course)
        {
            var sizes = new WindowTable(overview.Cell, new MeasureSettings());
            return (MeasureFigure.Course(sizes, title, marks), sizes);
        }
        var fits = new WindowTable(overview.Cell, overview.Table.Settings with { Exponentials = 1 });
        return fits.Rows.Any(row => row.Decay is not null)
            ? (MeasureFigure.TimeConstants(fits, title, marks), fits)
            : throw new RefusedException(
                "no sweep fixes a time constant in its step. Try `hhrig measure --exponentials 1` with a --window.", kind.Name);
    }
}
