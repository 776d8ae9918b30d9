using System.CommandLine;
using HHRig.Core.Parameters;
using HHRig.Core.Rigs;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Cli.Shell;

/// <summary><c>--rig</c> and <c>--set</c>, for every command that has a rig.</summary>
internal sealed class RigOptions(string defaultRig = Preset.DefaultRig, string? rigHelp = null)
{
    private readonly Flag<string> rig = new("--rig", "RIG", rigHelp ?? $"A rig file or preset. By default {defaultRig}.");
    private readonly Flag<string[]> set =
        new("--set", "KEY=VALUE", "Override one key, as in amplifier.gain=\"80 mS\". Repeatable.");

    public IEnumerable<Symbol> Symbols => [rig, set];

    /// <summary>For a command that takes a protocol, which may be a stimulus file.</summary>
    public ReadFlags Reading { get; } = new();

    public static Argument<string> ProtocolArgument() => new("PROTOCOL")
    {
        Description = "A protocol file or preset, a Clampex or Patchmaster file, a stimulus file, or a recording to run again.",
    };

    /// <summary>Null if the user named none.</summary>
    public string? Named(ParseResult parsed) => parsed.GetValue(rig);

    public string Name(ParseResult parsed) => Named(parsed) ?? defaultRig;

    /// <summary>Each <c>--set</c>, as it was typed.</summary>
    public string[] Settings(ParseResult parsed) => parsed.GetValue(set) ?? [];

    public List<Override> Overrides(ParseResult parsed) => [.. Settings(parsed).Select(Override.Parse)];

    public (IEnumerable<Override> ForRig, IEnumerable<Override> ForProtocol) SortedOverrides(ParseResult parsed)
    {
        var sorted = Overrides(parsed).ToLookup(each => each.IsForProtocol);
        return (sorted[false], sorted[true]);
    }

    /// <summary>The rig alone, for a command with no protocol. Its warnings are logged.</summary>
    public Bound<Rig> Load(ParseResult parsed, Terminal terminal)
    {
        var bound = Setup.LoadRig(Name(parsed), Overrides(parsed));
        terminal.Warn(bound.Warnings);
        return bound;
    }

    /// <param name="more">Overrides that other flags stand for.</param>
    public SequenceSetup LoadSequence(ParseResult parsed, string sequence, params IEnumerable<Override> more) =>
        SequenceFile.Load(sequence, Name(parsed), [.. Overrides(parsed), .. more], Reading.Options(parsed));

    /// <summary>With no rig named, a recording that hhrig made runs on the rig that made it.</summary>
    /// <param name="more">Overrides that other flags stand for.</param>
    public Setup Load(ParseResult parsed, string protocol, params IEnumerable<Override> more) =>
        Setup.Load(
            protocol,
            Named(parsed) ?? (RecordingFile.HasProvenance(protocol) ? protocol : defaultRig),
            [.. Overrides(parsed), .. more],
            Reading.Options(parsed));
}
