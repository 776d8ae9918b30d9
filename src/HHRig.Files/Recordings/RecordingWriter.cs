using System.Text;
using HHRig.Core.Processing;
using HHRig.Core.Recordings;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Abf;
using HHRig.Files.Formats.Nwb;
using HHRig.Files.Formats.Text;

namespace HHRig.Files.Recordings;

/// <param name="Sidecars">The files that were written beside the recording.</param>
/// <param name="Beside">The facts that only the sidecars hold in full.</param>
/// <param name="Notes">What could not be kept, and what had to be assumed.</param>
internal sealed record SavedRecording(IReadOnlyList<string> Sidecars, Facts Beside, IReadOnlyList<string> Notes)
{
    /// <summary>The one of those notes that names the empty channels, if any were left out.</summary>
    public string? EmptyChannels { get; init; }
}

/// <summary>Saves a recording in the format that its ending names.</summary>
internal static class RecordingWriter
{
    private static readonly Format[] Formats =
    [
        new(".csv", CsvWriter.Write, BytesPerSample: 11, BytesPerFrame: 12) { Holds = CsvWriter.Holds },
        new(".nwb", NwbWriter.Write, BytesPerSample: 4)
        {
            BytesPerTrace = 1500,
            CheckFits = NwbWriter.CheckFits,
            Guesses = NwbWriter.Guesses,
            NeedsStart = true,
            NeedsZone = true,
        },
        new(".abf", AbfWriter.Write, BytesPerSample: 2)
        {
            Holds = AbfWriter.Holds, CheckFits = AbfWriter.CheckFits, NeedsStart = true, NeedsEverySample = true,
            MaxFrames = AbfWriter.MaxFrames,
        },
        new(".atf", AtfWriter.Write, BytesPerSample: 10, BytesPerFrame: 4)
        {
            Holds = AtfWriter.Holds, CheckFits = AtfWriter.CheckFits,
        },
    ];

    /// <summary>Whether the path's ending names a format that can be written.</summary>
    public static bool HasFormat(string path) => Find(path) is not null;

    /// <summary>Refuses now whatever would stop <see cref="Save"/> later.</summary>
    public static void CheckWritable(string path, bool overwrite)
    {
        Disk.CheckWritable(path, overwrite);
        foreach (string sidecar in FormatOf(path).Holds is null ? [] : Sidecars.Paths(path))
            Disk.CheckWritable(sidecar, overwrite);
    }

    /// <summary>Refuses what the format cannot hold.</summary>
    /// <param name="frames">Samples on each channel, over all sweeps.</param>
    public static void CheckFits(string path, RecordingHeader header, long frames, int sweeps) =>
        FormatOf(path).CheckFits?.Invoke(header, frames, sweeps);

    /// <summary>Refuses a run that the format cannot hold, or whose journal and file will not both fit on the disk.</summary>
    /// <param name="frames">Samples on each channel, over all sweeps.</param>
    public static void CheckRoom(string path, RecordingHeader header, long frames, int sweeps)
    {
        CheckFits(path, header, frames, sweeps);
        Disk.CheckRoom(path, EstimateBytes(path, header, frames, sweeps) + (frames * header.Channels.Count * sizeof(double)));
    }

    /// <summary>The longest single sweep that the format holds, and that leaves room on the disk for its journal.</summary>
    public static long MaxFrames(string path, RecordingHeader header)
    {
        var format = FormatOf(path);
        double bytes = format.BytesPerFrame + (header.Channels.Count * (format.BytesPerSample + sizeof(double)));
        return Math.Min(format.MaxFrames?.Invoke(header) ?? long.MaxValue, (long)(Disk.FreeBytes(path) / (1.1 * bytes) ?? 1e18));
    }

    /// <summary>The file appears whole or not at all. A disk that fails is a <see cref="FaultException"/>.</summary>
    public static SavedRecording Save(Recording recording, string path, bool overwrite, CancellationToken? stop = null)
    {
        var (format, header) = (FormatOf(path), recording.Header);
        CheckWritable(path, overwrite);
        using var filled = format.NeedsEverySample ? FilledChannels.Of(recording, stop ?? default) : null;
        if (filled is not null)
        {
            var saved = Save(filled, path, overwrite, stop);
            string note = $"Left out, since this format cannot hold a channel with no samples: {filled.LeftOut}.";
            return saved with { Notes = [note, .. saved.Notes], EmptyChannels = note };
        }
        format.CheckFits?.Invoke(header, recording.Sweeps.Sum(s => s.Length), recording.Sweeps.Count);
        List<string> notes = [.. Assumptions(format, header), .. format.Guesses?.Invoke(recording) ?? []];
        var beside = format.Holds is null ? Facts.None : RecordingFacts.Of(recording) & ~format.Holds(recording);
        // If the start time is unknown, the format gets a made-up one, and only a sidecar can say so.
        var sidecars = beside != Facts.None || (format is { Holds: not null, NeedsStart: true } && header.Started is null)
            ? Sidecars.Contents(recording, path, notes, stop ?? default)
            : [];
        Disk.Write(
            overwrite,
            [
                (path, stream => format.Write(recording, new StoppableStream(stream, stop ?? default))),
                .. sidecars.Select(
                    file => (file.Path, (Action<Stream>)(stream => stream.Write(Encoding.UTF8.GetBytes(file.Text))))),
            ]);
        List<string> written = sidecars.ConvertAll(file => file.Path);
        // Sidecars left by a recording that was just overwritten would describe the wrong run.
        foreach (string stale in format.Holds is null ? [] : Sidecars.Paths(path).Except(written))
            File.Delete(stale);
        return new SavedRecording(written, beside, notes);
    }

    /// <param name="frames">Samples on each channel, over all sweeps.</param>
    public static long EstimateBytes(string path, RecordingHeader header, long frames, int sweeps)
    {
        var format = FormatOf(path);
        int channels = header.Channels.Count;
        return 8192 + (frames * ((channels * format.BytesPerSample) + format.BytesPerFrame))
            + ((long)sweeps * channels * format.BytesPerTrace);
    }

    private static IEnumerable<string> Assumptions(Format format, RecordingHeader header)
    {
        string name = format.Ending[1..].ToUpperInvariant();
        if (format.NeedsStart && header.Started is null)
        {
            yield return $"It does not say when it was recorded. {name} needs a start time, so other programs will show the time "
                + "of this conversion. --started gives the true one.";
        }
        if (format.NeedsZone && header is { Started: { } started, ZoneIsUnknown: true })
        {
            yield return $"Its start time, {started:yyyy-MM-dd HH:mm:ss}, has no time zone. {name} needs one, so it is given "
                + $"this computer's, UTC{started:zzz}. --time-zone gives another, as in +01:00 or Europe/Berlin.";
        }
    }

    private static Format? Find(string path) =>
        Formats.FirstOrDefault(f => path.EndsWith(f.Ending, StringComparison.OrdinalIgnoreCase));

    private static Format FormatOf(string path) =>
        Find(path)
        ?? throw new RefusedException(
            $"The ending picks the format, and must be one of {string.Join(", ", Formats.Select(f => f.Ending))}.", file: path);

    private sealed record Format(string Ending, Action<Recording, Stream> Write, int BytesPerSample, int BytesPerFrame = 0)
    {
        public int BytesPerTrace { get; init; } = 32;

        /// <summary>Which facts of a recording the format can store. Null if it stores them all.</summary>
        public Func<Recording, Facts>? Holds { get; init; }

        public Func<Recording, IEnumerable<string>>? Guesses { get; init; }

        public Func<RecordingHeader, long>? MaxFrames { get; init; }

        public bool NeedsStart { get; init; }

        public bool NeedsZone { get; init; }

        /// <summary>Whether it has no mark for a missing sample.</summary>
        public bool NeedsEverySample { get; init; }

        /// <summary>Given the header, frames and sweeps; throws if the format cannot hold them.</summary>
        public Action<RecordingHeader, long, int>? CheckFits { get; init; }
    }
}
