using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Heka;
using HHRig.Files.Recordings;

namespace HHRig.Files.Setups;

internal static class ProtocolFile
{
    /// <param name="name">A protocol file, a preset, a Clampex or Patchmaster file, a stimulus file or a recording.</param>
    /// <exception cref="RefusedException">With all of its errors.</exception>
    public static Bound<Protocol> Load(string name, Rig? rig, IEnumerable<Override> overrides, ReadOptions? reading = null)
    {
        if (!RecordingFile.IsRecording(name))
            return Parse(Preset.ReadFileOrPreset(name, PresetKind.Protocol), name, rig, overrides);
        using var file = RecordingFile.Open(name, reading);
        var notes = file.Notes.Select(note => new Problem(note, File: name));
        // Such a file has only measured channels, and a cell's response must never be played as a stimulus.
        if (file is HekaRecording { Command: null })
            throw new RefusedException(
                [new("It holds no command to play. Name another file as the protocol.", File: name), .. notes]);
        var bound = RecordedProtocol.Load(file, rig, overrides);
        return bound with { Warnings = [.. notes, .. bound.Warnings] };
    }

    /// <param name="file">Waveform files are looked for beside it.</param>
    public static Bound<Protocol> Parse(string text, string file, Rig? rig, IEnumerable<Override> overrides) =>
        SequenceFile.IsSequenceText(text)
            ? throw new RefusedException(SequenceFile.NotWantedHere, file: file)
            : SettingsFile.Bind(text, file, overrides, settings => ProtocolKeys.Bind(
                settings, rig, (waveform, column, dimension) => WaveformFile.Read(Beside(file, waveform), column, dimension)));

    /// <summary>The files that a protocol's epochs play: as the command, a conductance or an output.</summary>
    public static IEnumerable<string> Waveforms(string file, Bound<Protocol> protocol)
    {
        static IEnumerable<string> Within(Setting setting) => setting.List?.SelectMany(Within)
            ?? setting.Table?.SelectMany(each => each is { Key: "file", Value.Text: { } name } ? [name] : Within(each.Value))
            ?? [];
        return Within(protocol.Source).Select(waveform => Beside(file, waveform));
    }

    /// <summary>A protocol built in code, as a file's text.</summary>
    public static string Write(Protocol protocol) =>
        TomlWriter.Write(ProtocolKeys.Bind(Setting.Empty, null, present: protocol).Resolved);

    public static string Beside(string file, string name) => Path.Combine(Path.GetDirectoryName(file) ?? "", name);
}
