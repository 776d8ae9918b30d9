using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Application.Recordings;
using HHRig.Cli.Shell;
using HHRig.Files.Figures;

namespace HHRig.Cli.Recordings;

internal sealed class CompareCommand : HHRigCommand
{
    private readonly Argument<string> first = new("A") { Description = "A recording." };

    private readonly Argument<string?> second = new("B")
    {
        Description = "Another, or leave it out and give --rig.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly ReplayFlags replay =
        new("A", "Replay A's protocol on this rig, as B.", "Compare this channel of A. Repeatable. By default all.");
    private readonly Flag<string> output = new("--out", "FILE", "The figure, .png or .svg. By default named after A.");
    private readonly Option<bool> force = Force();

    public CompareCommand(Terminal terminal)
        : base("compare", "Overlay two recordings, or one and a rig's replay of it, and give the residual.", terminal) =>
        Takes([first, second, .. replay.Symbols, output, .. replay.Rig.Reading.Symbols, force]);

    protected override int Run(ParseResult parsed)
    {
        string source = parsed.GetRequiredValue(first);
        string path = parsed.GetValue(output) ?? RecordingPhrases.FreeName(source, "compared", ".png");
        string? other = parsed.GetValue(second), model = replay.Rig.Named(parsed);
        if (other is null ? model is null : model is not null || replay.ChangesReplay(parsed))
            throw new RefusedException(
                "Compare A with one thing: a second recording, or a replay with --rig (which --set and --protocol go with).");
        Figure.CheckWritable(path, parsed.GetValue(force));

        var reading = replay.Rig.Reading.Options(parsed);
        using var a = other is null
            ? RecordingSource.Open(source, reading, Terminal)
            : RecordingSource.OpenOneOfSeveral(source, reading, Terminal);
        using var b = other is null ? null : RecordingSource.OpenOneOfSeveral(other, reading, Terminal);
        var request = replay.Requests(parsed, [a])[0];
        var result = b is null ? CompareResult.Of(request, Terminal) : CompareResult.Of(a, b, request.Channels, request.Spans);
        Terminal.Warn(result.Warnings);

        var comparison = result.Comparison;
        using (var figure = ComparisonFigure.Draw([(comparison, Path.GetFileName(source))], Path.GetFileName(other ?? model!)))
            figure.Save(path, parsed.GetValue(force));
        Terminal.Result(() => new JsonObject
        {
            ["sweeps"] = comparison.Sweeps.Count,
            ["sample_rate_hz"] = comparison.Header.SampleRate,
            ["channels"] = ComparisonReport.Json(result.Residuals),
            ["settings"] = ComparisonReport.Json(result.Settings),
            ["figure"] = path,
            ["warnings"] = result.Warnings.ToJson(),
        });
        ComparisonReport.SaySettings(Terminal, [result.Settings]);
        Terminal.Say(
            $"{other ?? model} less {source}, over {RecordingPhrases.Contents(comparison)}, at "
            + $"{Quantity.Show(comparison.Header.SampleRate, Dimension.Frequency, 7)}:");
        ComparisonReport.Say(Terminal, result.Residuals.Select(row => ((string?)null, row)));
        Terminal.Say($"Drew {path}.");
        return ExitStatus.Done;
    }
}
