using System.Globalization;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Abf;
using HHRig.Files.Formats.Heka;
using HHRig.Files.Formats.Journal;
using HHRig.Files.Formats.Nwb;
using HHRig.Files.Formats.Text;
using HHRig.Files.Formats.WinWcp;

namespace HHRig.Files.Recordings;

/// <summary>Opens a recording, choosing the reader from the file's contents.</summary>
internal static class RecordingFile
{
    /// <summary>Tells a recording from a rig or protocol file, or a preset's name. Editors add .txt to both kinds.</summary>
    public static bool IsRecording(string path) => Path.GetExtension(Split(path).Path).ToLowerInvariant() switch
    {
        ".abf" or ".pro" or ".atf" or ".nwb" or ".wcp" or ".pul" or ".pgf" => true,
        ".csv" or ".tsv" or ".prn" or ".itx" or ".awav" or Journals.Ending => true,
        ".txt" or ".dat" or ".asc" when File.Exists(path) => HekaBundle.IsOne(path, Start(path)) || !HasTomlTable(path),
        _ => HasSignature(path),
    };

    /// <summary>Whether hhrig made the recording, and its rig and protocol are still with it.</summary>
    public static bool HasProvenance(string path)
    {
        bool inside = Path.GetExtension(Split(path).Path).ToLowerInvariant() is ".nwb" or Journals.Ending;
        if (!IsRecording(path) || !(inside || Sidecars.Paths(path).All(File.Exists)))
            return false;
        try
        {
            using var recording = Open(path);
            return recording.Header.Provenance is not null;
        }
        catch (RefusedException)
        {
            return false; // Whoever opens it next reports why.
        }
    }

    /// <summary>The file of raw sweeps that goes with an averaged or leak-subtracted recording.</summary>
    public static string RawPath(string path) => Path.ChangeExtension(path, ".raw" + Path.GetExtension(path));

    /// <summary>A name such as <c>day.nwb#2</c> is one series of that file. Any other name is a path alone.</summary>
    public static (string Path, int? Series) Split(string name) =>
        name.LastIndexOf(".nwb#", StringComparison.OrdinalIgnoreCase) is >= 0 and int at && !File.Exists(name)
        && int.TryParse(name.AsSpan(at + 5), NumberStyles.None, CultureInfo.InvariantCulture, out int series)
            ? (name[..(at + 4)], series)
            : (name, null);

    /// <summary>A name for each run of a sequence's NWB file. For any other file, or a file that is refused, its own.</summary>
    public static IEnumerable<string> Runs(string path)
    {
        try
        {
            using var file = path.EndsWith(".nwb", StringComparison.OrdinalIgnoreCase) ? Open(path) : null;
            return file is NwbRun { Series.Count: > 1 and var runs }
                ? [.. Enumerable.Range(1, runs).Select(k => $"{path}#{k}")] : [path];
        }
        catch (RefusedException)
        {
            return [path]; // Whoever opens it next reports why.
        }
    }

    public static FileRecording Open(string name, ReadOptions? options = null)
    {
        var (path, named) = Split(name);
        options = named is null ? options : (options ?? new()) with { Series = named };
        if (!File.Exists(path))
        {
            string message = Directory.Exists(path) ? "This is a folder. Name a recording in it."
                : Journals.InPlaceOf(path) ?? "There is no such file. Check the path.";
            throw new RefusedException(message, file: path);
        }
        try
        {
            var recording = Sidecars.Read(path, options ?? new ReadOptions(), each => Read(path, name, each));
            if (recording.Header.Provenance is null)
                Sidecars.Attach(recording);
            if (options?.Series is int series and not 1 && recording is not (SeriesRecording or ExportRecording))
                recording.Notes.Add($"It has no series {series}: it is one recording, and all of it is read.");
            return recording;
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            throw new RefusedException($"It cannot be read: {error.Message}", file: path);
        }
    }

    /// <summary>A recording's file, and those beside it that belong to it.</summary>
    public static string[] WithSidecars(string path) => [path, .. Sidecars.Paths(path)];

    private static FileRecording Read(string path, string name, ReadOptions options)
    {
        var start = Start(path);
        if (start.IsEmpty)
            throw FileRecording.Damaged(path, "It is empty");
        if (ReaderBySignature(path, name, start) is { } open)
            return open(options);
        if (MembraneLog.IsOne(path))
            throw new RefusedException(
                "This is a log of membrane tests, and not a recording. `hhrig plot` draws it.", file: path);
        if (HekaNode.IsTree(start) && start.Contains((byte)0))
            throw new RefusedException("This Patchmaster file has no samples. Name the .dat file.", file: path);
        if (Path.GetExtension(path).ToLowerInvariant() is ".abf" or ".pro" or ".nwb" or ".journal" or ".wcp")
            throw FileRecording.Damaged(path, $"It does not begin with the signature of a {Path.GetExtension(path)} file");
        return AtfReader.TryOpen(path, options) ?? CsvReader.Open(path, options);
    }

    /// <summary>What opens the binary format that a file's first bytes name. Null if they name none.</summary>
    private static Func<ReadOptions, FileRecording>? ReaderBySignature(string path, string name, ReadOnlySpan<byte> start)
    {
        if (start.StartsWith(JournalFormat.Signature))
            return _ => JournalRecording.Open(path);
        if (start.StartsWith("ABF "u8) || start.StartsWith("ABF2"u8))
            return options => AbfRecording.Open(path, Open, followLink: !options.IsLinkedStimulus);
        if (start.StartsWith(Hdf5File.Signature))
            return options => NwbRecording.Open(path, name, options);
        if (HekaBundle.IsOne(path, start))
            return options => HekaRecording.Open(path, options);
        return WcpHeader.IsOne(start) ? options => WcpRecording.Open(path, options) : null;
    }

    /// <summary>Whether a file begins as a binary recording does. A pipe, or a link that may be to one, is not read.</summary>
    private static bool HasSignature(string path)
    {
        try
        {
            return File.Exists(path) && new FileInfo(path) is { LinkTarget: null, Length: > 0 } && Start(path) is var start
                && start.Contains((byte)0) && ReaderBySignature(path, path, start) is not null;
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            return false; // Whoever opens it next reports why.
        }
    }

    /// <summary>The first bytes of a file, which identify its format.</summary>
    private static ReadOnlySpan<byte> Start(string path)
    {
        using var file = Disk.OpenRead(path);
        return Disk.Head(file, 512);
    }

    private static bool HasTomlTable(string path)
    {
        using var reader = new LineReader(path);
        while (reader.Number < 500 && reader.Next(out var line))
        {
            if (line.TrimStart().StartsWith("[[") || line.TrimStart().StartsWith("[membrane")
                || line.TrimStart().StartsWith("epoch"))
                return true;
        }
        return false;
    }
}
