using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Application.Recordings;

/// <summary>The files that a command reads. It must not write to any of them, even when it may overwrite files.</summary>
/// <param name="names">Names that are not files, such as presets, are ignored.</param>
internal sealed class Inputs(params IEnumerable<string?> names)
{
    private readonly HashSet<string> files = new(
        names.OfType<string>().Select(name => RecordingFile.Split(name).Path).Where(File.Exists)
            .SelectMany(RecordingFile.WithSidecars).Where(File.Exists).Select(Resolved),
        OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase);

    /// <summary>A protocol, the waveforms that it plays, and a rig.</summary>
    public static Inputs Of(string name, Bound<Protocol> protocol, string? rig) =>
        new([name, rig, .. ProtocolFile.Waveforms(name, protocol)]);

    /// <summary>A sequence, its protocols with their waveforms, and a rig.</summary>
    public static Inputs Of(string name, SequenceSetup setup, string? rig) => new(
    [
        name, rig,
        .. setup.Sequence.Value.Entries.Select(entry => SequenceFile.PathOf(name, entry.Protocol)).Zip(setup.Entries)
            .SelectMany(each => ProtocolFile.Waveforms(each.First, each.Second.Protocol).Append(each.First)).Distinct(),
    ]);

    /// <summary>The protocol's name with this ending. The suffix is added if that name is an input's.</summary>
    public string DefaultOutput(string name, string suffix, string ending) =>
        Path.GetFileNameWithoutExtension(name) is var stem && Has(stem + ending) ? $"{stem}-{suffix}{ending}" : stem + ending;

    public void Protect(params IEnumerable<string?> outputs)
    {
        if (outputs.FirstOrDefault(Has) is { } output)
            throw new RefusedException(
                "This command reads it, and a file is never written onto itself. Name a new file.", file: output);
    }

    private bool Has(string? path) => File.Exists(path) && files.Contains(Resolved(path));

    /// <summary>The full path, through any links to the file or to its folders.</summary>
    private static string Resolved(string path)
    {
        path = Path.GetFullPath(path);
        if (Path.GetDirectoryName(path) is not { } folder)
            return path;
        var file = new FileInfo(Path.Combine(Resolved(folder), Path.GetFileName(path)));
        return file.LinkTarget is null ? file.FullName : Resolved(file.ResolveLinkTarget(returnFinalTarget: true)!.FullName);
    }
}
