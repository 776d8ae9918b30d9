using System.CommandLine;
using HHRig.Application.Recordings;
using HHRig.Cli.Shell;
using HHRig.Files.Figures;
using HHRig.Files.Formats;
using HHRig.Files.Recordings;

namespace HHRig.Cli.Recordings;

internal sealed class FitCommand : HHRigCommand
{
    private readonly Argument<string[]> files = new("FILE")
    {
        Description = "Recordings of one cell. Start a value of --set, --skip and the like with 2@ for the second alone.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly ReplayFlags replay =
        new("FILE", "The rig to start from: a file or preset.", "Match this channel. Repeatable. By default the response.");
    private readonly Flag<string[]> free =
        new("--free", "KEY...", "The rig's keys to fit, as in membrane.capacitance membrane.resistance.")
        {
            AllowMultipleArgumentsPerToken = true,
        };

    private readonly Flag<string[]> each =
        new("--each", "KEY...", "Keys to fit to each recording by itself, as in membrane.series_resistance.")
        {
            AllowMultipleArgumentsPerToken = true,
        };

    private readonly Flag<string> output =
        new("--out", "FILE", "The fitted rig file, set as for the first recording. By default named after that.");
    private readonly Flag<string> picture = new("--figure", "FILE", "Also draw the fit and its residual, as .png or .svg.");
    private readonly Option<bool> force = Force();

    public FitCommand(Terminal terminal)
        : base("fit", "Fit keys of a rig to recordings, and write the rig with their uncertainties.", terminal) =>
        Takes([files, free, each, .. replay.Symbols, output, picture, .. replay.Rig.Reading.Symbols, force]);

    protected override int Run(ParseResult parsed)
    {
        string[] sources = [.. parsed.GetRequiredValue(files).SelectMany(FilePattern.Expand)];
        List<FileRecording> opened = [];
        try
        {
            foreach (var recording in Open(parsed, sources))
                opened.Add(recording);
            return Fit(parsed, sources, replay.Requests(parsed, opened));
        }
        finally
        {
            opened.ForEach(recording => recording.Dispose());
        }
    }

    private int Fit(ParseResult parsed, string[] sources, List<ReplayRequest> requests)
    {
        string path = parsed.GetValue(output) ?? RecordingPhrases.FreeName(sources[0], "fitted", ".toml");
        string? figurePath = parsed.GetValue(picture);
        if (RecordingFile.IsRecording(path))
            throw new RefusedException("A rig file is TOML. End its name with .toml.", file: path);
        new Inputs([.. sources, replay.Rig.Named(parsed), .. requests.Select(one => one.Protocol)]).Protect(path, figurePath);
        Disk.CheckWritable(path, parsed.GetValue(force));
        if (figurePath is not null)
            Figure.CheckWritable(figurePath, parsed.GetValue(force));

        List<string> Keys(Flag<string[]> flag) =>
        [
            .. (parsed.GetValue(flag) ?? [])
                .SelectMany(key => key.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)),
        ];
        var fit = FittedRig.Of(
            new FitRequest(requests, Keys(free)) { Each = Keys(each) }, Terminal,
            rms => Terminal.Detail("The residual is {Share:P2} of the signal's spread", rms));

        var report = new FitReport(fit);
        RecordingPhrases.SaveToml(path, parsed.GetValue(force), report.Comments(), fit.Recordings[0].Rig.Source);
        if (figurePath is not null)
        {
            using var figure = ComparisonFigure.Draw(
                [.. fit.Recordings.Select(one => (one.Compared.Comparison, one.Name))], "the fitted rig");
            figure.Save(figurePath, parsed.GetValue(force));
        }
        Terminal.Result(() => report.Json(path));
        report.Say(Terminal);
        Terminal.Say($"Wrote {path}{(figurePath is null ? "" : $", and drew {figurePath}")}.");
        return fit.Statistics.Converged ? ExitStatus.Done : ExitStatus.Fault;
    }

    /// <summary>Each file, or each of the series that are named in one file.</summary>
    private IEnumerable<FileRecording> Open(ParseResult parsed, string[] sources)
    {
        var reading = replay.Rig.Reading;
        var series = reading.Series(parsed);
        if (series.Count > 1 && sources.Length > 1)
            throw new RefusedException("several series go with one file. Name one file, or one series.", ReadFlags.SeriesFlag);
        if (Math.Max(series.Count, sources.Length) is > FittedRig.MaxRecordings and var count)
            throw new RefusedException($"{count} recordings are more than the limit of {FittedRig.MaxRecordings}. Fit fewer.");
        return series.Count > 1
            ? series.Select(number => RecordingSource.Open(sources[0], reading.Options(parsed, number), Terminal))
            : sources.Select(source => sources.Length == 1
                ? reading.Open(parsed, source, Terminal)
                : RecordingSource.OpenOneOfSeveral(source, reading.Options(parsed), Terminal));
    }
}
