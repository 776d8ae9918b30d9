namespace HHRig.Files.Setups;

internal enum PresetKind
{
    Rig,
    Protocol,
    Sequence,
}

/// <summary>A commented rig, protocol or sequence file from <c>configs/</c>, built into the program.</summary>
internal sealed record Preset(PresetKind Kind, string Name)
{
    public const string DefaultRig = "squid-1952";
    public const string DefaultProtocol = "activation";

    public static IEnumerable<Preset> All =>
        from kind in Enum.GetValues<PresetKind>()
        from resource in typeof(Preset).Assembly.GetManifestResourceNames().Order(StringComparer.Ordinal)
        where resource.StartsWith(Folder(kind), StringComparison.Ordinal)
        select new Preset(kind, resource[Folder(kind).Length..]);

    public string Text
    {
        get
        {
            using var reader = new StreamReader(typeof(Preset).Assembly.GetManifestResourceStream(Folder(Kind) + Name)!);
            return reader.ReadToEnd();
        }
    }

    /// <summary>The file's first line.</summary>
    public string Summary => Text.Split('\n')[0].TrimStart('#').Trim();

    /// <summary>The text of a file, or else of the preset of that name.</summary>
    public static string ReadFileOrPreset(string name, PresetKind kind) =>
        File.Exists(name) && ModelFile.IsModel(name)
            ? throw new RefusedException(
                "this is a model file. Name it inside a rig file: `hhrig info` on it shows how.", file: name)
        : File.Exists(name) || (Directory.Exists(name) && All.All(preset => preset.Name != name))
            ? TomlReader.ReadText(name)
            : Named(name, kind).Text;

    /// <summary>A protocol, or a sequence in its place.</summary>
    public static Preset Playable(string name) =>
        All.FirstOrDefault(preset =>
            preset.Kind == PresetKind.Sequence && preset.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? Named(name, PresetKind.Protocol);

    /// <exception cref="RefusedException">With the nearest name.</exception>
    public static Preset Named(string name, PresetKind? kind = null)
    {
        var presets = All.Where(preset => kind is null || preset.Kind == kind).ToList();
        if (presets.Find(preset => preset.Name.Equals(name, StringComparison.OrdinalIgnoreCase)) is { } found)
            return found;
        if (All.FirstOrDefault(preset => preset.Name.Equals(name, StringComparison.OrdinalIgnoreCase)) is { } other)
        {
            string mismatch = other.Kind == PresetKind.Sequence ? SequenceFile.NotWantedHere
                : kind == PresetKind.Rig
                ? "this preset is a protocol, and a rig is wanted here. `hhrig list` shows the rigs."
                : "this preset is a rig, and a protocol is wanted here. Name a protocol, and put the rig after --rig.";
            throw new RefusedException(mismatch, file: name);
        }
        string what = kind is null ? "preset" : $"file, and no {(kind == PresetKind.Rig ? "rig" : "protocol")} preset";
        string remedy = kind is not null && name.AsSpan().ContainsAny("./\\")
            ? "Check the path."
            : $"Did you mean {UserText.Nearest(name, presets.Select(preset => preset.Name))}?";
        throw new RefusedException($"there is no such {what}. {remedy} (`hhrig list` shows the presets.)", file: name);
    }

    private static string Folder(PresetKind kind) => $"{kind.ToString().ToLowerInvariant()}s/";
}
