using System.CommandLine;
using HHRig.Application.Amplifiers;
using HHRig.Application.Recordings;
using HHRig.Cli.Distortions;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Analysis.Loops;

namespace HHRig.Cli.Amplifiers;

/// <summary>What <c>sweep</c> and <c>tune</c> share: a rig, perhaps a protocol, and requirements.</summary>
internal sealed class SearchFlags(string requireHelp)
{
    private readonly RigOptions rig = new();
    private readonly Flag<string> protocol =
        new("--protocol", "PROTOCOL", "Play this at each setting, and take the errors in its result as figures too.");
    private readonly DistortionFlags measuring = new(requireHelp);

    public IEnumerable<Symbol> Symbols => [.. rig.Symbols, protocol, .. measuring.Symbols];

    public static Metric Figure(string name, Option flag) =>
        Metric.Named(DistortionFigure.WithLoopFigures, name, flag.Name.TrimStart('-'));

    /// <summary>Such as <c>activation on whole-cell</c>.</summary>
    public string Title(ParseResult parsed) => parsed.GetValue(protocol) is { } name
        ? $"{Path.GetFileName(name)} on {Path.GetFileName(rig.Name(parsed))}"
        : $"The clamp of {Path.GetFileName(rig.Name(parsed))}";

    /// <param name="outputs">The files that the command is to write.</param>
    public SearchRequest Request(
        ParseResult parsed, Terminal terminal, IReadOnlyList<string> ranges, string source, params string?[] outputs)
    {
        var (requirements, settings) = (measuring.Requirements(parsed), measuring.Settings(parsed));
        if (parsed.GetValue(protocol) is not { } name)
        {
            return measuring.NeedingProtocol(parsed) is { } idle
                ? throw new RefusedException($"this is for a protocol's result. Add {protocol.Name}, or leave it out.", idle.Name)
                : new(rig.Load(parsed, terminal), ranges, source) { Requirements = requirements };
        }
        var setup = rig.Load(parsed, name);
        Inputs.Of(name, setup.Protocol, rig.Named(parsed)).Protect(outputs);
        terminal.Warn(setup.FileWarnings);
        return new(setup.Rig, ranges, source) { Requirements = requirements, Protocol = setup.Protocol, Measuring = settings };
    }
}
