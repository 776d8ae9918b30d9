using HHRig.Application.Sequences;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

/// <summary>A sequence as a served rig has it: as texts, since what comes over the network may name no file.</summary>
/// <param name="Protocols">The texts of stored protocols, by name. Any other name is a preset's.</param>
internal sealed record SequenceSource(string Name, string Text, IReadOnlyDictionary<string, string> Protocols)
{
    /// <summary>The first run that is recorded.</summary>
    public int From { get; init; } = 1;

    /// <summary>A sequence file with the protocols that it names, each resolved so that it needs no file again.</summary>
    /// <param name="overrides">Of the protocols' keys.</param>
    /// <exception cref="RefusedException">With the errors of all the files.</exception>
    public static SequenceSource Load(string name, Bound<Rig> rig, IReadOnlyList<Override> overrides)
    {
        string text = Preset.ReadFileOrPreset(name, PresetKind.Sequence);
        Dictionary<string, string> protocols = [];
        SequenceFile.Parse(text, name, rig, (protocol, known, own) =>
        {
            string path = SequenceFile.PathOf(name, protocol);
            if (!protocols.ContainsKey(protocol))
                protocols[protocol] = TomlWriter.Write(ProtocolFile.Load(path, known, overrides).Resolved);
            return ProtocolFile.Load(path, known, [.. overrides, .. own]);
        });
        return new(Path.GetFileNameWithoutExtension(name), text, protocols);
    }

    /// <exception cref="RefusedException">With all of the errors.</exception>
    public SequenceSetup Setup(Bound<Rig> rig) => SequenceFile.Parse(Text, Name, rig, Bind);

    /// <summary>A page sends a file's name without its folder, so that will do too.</summary>
    private Bound<Protocol> Bind(string name, Rig rig, IEnumerable<Override> overrides)
    {
        string text = Protocols.GetValueOrDefault(name) ?? Protocols.GetValueOrDefault(name.Split('/', '\\')[^1])
            ?? (name.AsSpan().ContainsAny("./\\")
                ? throw new RefusedException(
                    "the server does not have it. Open it together with the sequence, or store it under this name.", file: name)
                : Preset.Named(name, PresetKind.Protocol).Text);
        return SettingsFile.Bind(text, name, overrides, settings => ProtocolKeys.Bind(settings, rig));
    }
}

/// <summary>The sequence that a served rig will run, with what was found as it was loaded.</summary>
/// <param name="Rows">From <see cref="SequenceText.Rows"/>.</param>
internal sealed record LoadedSequence(
    SequenceSource Source, int Runs, double Duration, IReadOnlyList<SequenceRow> Rows, IReadOnlyList<Problem> Warnings);
