using HHRig.Files.Formats;
using HHRig.Files.Recordings;

namespace HHRig.Application.Recordings;

/// <summary>Opens recordings for analysis.</summary>
internal static class RecordingSource
{
    /// <summary>Refuses a file that has no samples, and warns of what its reader noticed.</summary>
    public static FileRecording Open(string path, ReadOptions options, IFrontEnd frontEnd)
    {
        var file = RecordingFile.Open(path, options);
        if (file.Sweeps.All(sweep => sweep.Length == 0))
        {
            file.Dispose();
            throw new RefusedException("It has no samples. If it is a protocol, `hhrig run` records some with it.", file: path);
        }
        frontEnd.Warn(file.Notes.AsWarnings(path));
        return file;
    }

    /// <summary>When files share the options, a rate, units or decimal mark go only to a file that needs them.</summary>
    public static FileRecording OpenOneOfSeveral(string path, ReadOptions options, IFrontEnd frontEnd)
    {
        try
        {
            return Open(path, new ReadOptions { Series = options.Series }, frontEnd);
        }
        catch (RefusedException) when (options is not { SampleRate: null, Units: [], DecimalMark: null })
        {
            return Open(path, options, frontEnd);
        }
    }

    public static List<Problem> AsWarnings(this IEnumerable<string> notes, string? file = null) =>
        [.. notes.Select(note => new Problem(note, File: file))];
}
