using HHRig.Core.Recordings;
using HHRig.Files.Recordings;

namespace HHRig.Application.Runs;

/// <summary>A run's files: its recording, and the sweeps as played if that is averaged or leak-subtracted.</summary>
internal sealed record SavedRun(string Path, string? RawPath, int Sweeps, long Samples)
{
    /// <summary>Names the channels that the format could not keep.</summary>
    public IReadOnlyList<Problem> Warnings { get; private init; } = [];

    /// <param name="result">What the protocol makes of the raw sweeps, which may be those themselves.</param>
    public static SavedRun Write(Recording raw, Recording result, string path, bool overwrite, CancellationToken stop = default)
    {
        string? rawPath = result == raw ? null : RecordingFile.RawPath(path);
        if (rawPath is not null)
            RecordingWriter.Save(raw, rawPath, overwrite, stop);
        var saved = RecordingWriter.Save(GapFreeRun.WithDuration(result), path, overwrite, stop);
        return new SavedRun(path, rawPath, result.Sweeps.Count, result.Sweeps.Sum(sweep => sweep.Length))
        {
            Warnings = saved.EmptyChannels is { } note ? [new Problem(note, File: path)] : [],
        };
    }
}
