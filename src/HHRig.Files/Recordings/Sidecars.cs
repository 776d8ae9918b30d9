using System.IO.Hashing;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using HHRig.Core.Recordings;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Abf;
using HHRig.Files.Formats.Text;

namespace HHRig.Files.Recordings;

/// <summary>The files that go beside a CSV, ATF or ABF recording, with whatever its format has no place for.</summary>
internal static class Sidecars
{
    private const long MaxFileBytes = 256 << 20;
    private const string StartsKey = "sweep_starts_s", LengthsKey = "sweep_samples", EmptyKey = "empty_sweeps";
    private const string SamplesKey = "samples_per_channel", ChecksumKey = "rig_and_protocol_crc32";
    private const string FingerprintKey = "fingerprint", CommandKey = "command";

    public static string[] Paths(string path) => [Rig(path), Protocol(path), Run(path)];

    /// <summary>Each file's path and text.</summary>
    /// <param name="notes">Gains a sentence for what even these cannot keep.</param>
    public static List<(string Path, string Text)> Contents(
        Recording recording, string path, List<string> notes, CancellationToken stop)
    {
        var (header, sweeps) = (recording.Header, recording.Sweeps);
        var json = HeaderJson.From(header, withTexts: false);
        json[ChecksumKey] = Checksum(header.Provenance?.Rig, header.ProtocolText);
        json[SamplesKey] = sweeps.Sum(s => s.Length);
        json[StartsKey] = new JsonArray([.. sweeps.Select(s => (JsonNode)s.Start)]);
        if (sweeps.Any(s => s.Length == 0))
            json[EmptyKey] =
                new JsonArray([.. sweeps.Index().Where(s => s.Item.Length == 0).Select(s => (JsonNode)(s.Index + 1))]);
        json[LengthsKey] = new JsonArray([.. sweeps.Select(s => (JsonNode)s.Length)]);
        json[FingerprintKey] = Fingerprint.Of(recording);
        SweepJson.Add(json, sweeps);
        if (recording.RebuiltCommand is { } command && (json[CommandKey] = CommandCorners.ToJson(command, stop)) is null)
            notes.Add(
                $"Its command is left out: it has more than {CommandCorners.MaxCorners} corners. Save it as .nwb to keep it.");

        (string Path, string? Text)[] files =
        [
            (Rig(path), header.Provenance?.Rig), (Protocol(path), header.ProtocolText),
            (Run(path), json.ToJsonString(HeaderJson.Readable) + "\n"),
        ];
        return [.. files.Where(file => file.Text is not null).Select(file => (file.Path, file.Text!))];
    }

    /// <summary>
    /// Reads a file. If it is refused, as a table with no units or no rate is, it is read again with the units and rate in its
    /// sidecar, provided that the sidecar matches it.
    /// </summary>
    public static FileRecording Read(string path, ReadOptions options, Func<ReadOptions, FileRecording> read)
    {
        try
        {
            return read(options with { Written = WrittenChannels(path) });
        }
        catch (RefusedException refusal) when (File.Exists(Run(path)))
        {
            FileRecording? recording = null;
            try
            {
                var stored = ReadStored(path);
                bool csv = path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase);
                string[] units =
                [
                    .. stored.Header.Channels.Select(c => csv ? CsvWriter.AsWritten(c) : c)
                        .Select(c => c.Unit.Length > 0 ? c.Unit : "none"),
                ];
                recording = read(options with
                {
                    SampleRate = options.SampleRate ?? stored.Header.SampleRate,
                    Units = options.Units.Count > 0 ? options.Units : units,
                });
                Match(recording, stored);
                return recording;
            }
            catch (RefusedException)
            {
                recording?.Dispose();
                throw new RefusedException(refusal.Problems);
            }
        }
    }

    /// <summary>Applies a file's sidecars. If they do not match, they are ignored with a note, and the samples stay.</summary>
    public static void Attach(FileRecording recording)
    {
        string path = recording.FilePath;
        if (!File.Exists(Run(path)))
            return;
        try
        {
            var stored = ReadStored(path);
            int[] held = Match(recording, stored);
            var header = WithTexts(stored, recording);
            var own = recording.Sweeps;
            bool moved = WereMoved(recording, [.. own.Zip(held, (sweep, k) => sweep with { Start = stored.Starts[k] })]);
            Sweep Described(int k, long length) =>
                stored.Facts.ElementAtOrDefault(k) with { Length = length, Start = stored.Starts[k] };
            recording.Describe(
                SidecarMerge.Header(header, recording),
                [.. held.Select((k, at) =>
                    Described(k, own[at].Length) with { Start = moved ? own[at].Start : stored.Starts[k] })]);
            if (held.Length < stored.Starts.Count && recording is TableRecording table)
            {
                table.RestoreEmptySweeps(stored.Starts, stored.Empty);
                held = [.. Enumerable.Range(0, stored.Starts.Count)];
                recording.Describe(recording.Header, [.. held.Select(k => Described(k, recording.Sweeps[k].Length))]);
            }
            else if (held.Length < stored.Starts.Count)
            {
                recording.Notes.Add(
                    $"It holds only the {held.Length} of {stored.Starts.Count} sweeps that have samples, renumbered.");
            }
            if (stored.Command is var (channel, corners))
                recording.KeepCommand(new CommandCorners(recording, channel, [.. held.Select(k => corners[k])]));
        }
        catch (Exception error) when (error is RefusedException or IOException or UnauthorizedAccessException)
        {
            recording.Notes.Add($"The files beside it were not used. {error.Message}");
        }
    }

    /// <summary>The indices of the sidecar's sweeps that the file holds. CSV and ABF cannot hold an empty sweep.</summary>
    /// <exception cref="RefusedException">If it is not the file that was described.</exception>
    private static int[] Match(FileRecording recording, Stored stored)
    {
        var (header, own, count) = (stored.Header, recording.Sweeps, stored.Starts.Count);
        int[] held = [.. Enumerable.Range(0, count).Where(k => count == own.Count || !stored.Empty.Contains(k))];
        long[]? lengths = stored.Lengths.Count > 0 ? [.. held.Select(k => stored.Lengths[k])] : null;
        // In ATF, samples that were lost at a sweep's end look like a shorter sweep.
        bool padded = recording is TableRecording { Format: "ATF", Table.Rows: var rows }
            && lengths?.DefaultIfEmpty().Max() == rows;
        bool fits = lengths is null
            ? stored.Samples == own.Sum(sweep => sweep.Length)
            : own.Zip(lengths).All(pair => padded ? pair.First.Length <= pair.Second : pair.First.Length == pair.Second);
        if (held.Length != own.Count || !fits || header.Channels.Count != recording.Header.Channels.Count
            || !(Math.Abs((header.SampleRate / recording.Header.SampleRate) - 1) <= 1e-3))
        {
            throw new RefusedException(
                $"It describes {count} sweeps and {stored.Samples} samples of {header.Channels.Count} channels at "
                + $"{header.SampleRate:G6} Hz, so the recording was edited or cut short.", file: Run(recording.FilePath));
        }
        return lengths is null || Fingerprint.Matches(recording, stored.Fingerprint, header.Channels, lengths)
            ? held
            : throw new RefusedException(
                "It describes other samples, so the recording was edited or replaced. Delete it, or convert the source again.",
                file: Run(recording.FilePath));
    }

    /// <summary>Whether the file's sweep starts were edited: they differ from the sidecar's by more than rounding.</summary>
    private static bool WereMoved(FileRecording file, List<Sweep> stored)
    {
        double rate = file.Header.SampleRate;
        double[] written = file is AbfRecording ? AbfWriter.Starts(stored, rate) : [.. stored.Select(sweep => sweep.Start)];
        double rounding = (1 / rate) + 1e-3 + (1e-8 * written.Append(0).Max());
        return !RecordingFacts.RunEndToEnd(file.Sweeps, rate)
            && file.Sweeps.Zip(written).Any(pair => Math.Abs(pair.First.Start - pair.Second) > rounding);
    }

    private static RecordingHeader WithTexts(Stored stored, FileRecording recording)
    {
        var (header, path) = (stored.Header, recording.FilePath);
        if (header is { Provenance: null, Protocol.Text: not null } && !File.Exists(Protocol(path)))
        {
            recording.Notes.Add($"Its protocol file, {Path.GetFileName(Protocol(path))}, is not beside it.");
            return header with { Protocol = header.Protocol with { Text = null } };
        }
        string? rig = header.Provenance is null ? null : Text(Rig(path));
        string? protocol = header.ProtocolText is null ? null : Text(Protocol(path));
        header = header.WithTexts(rig, protocol);
        if (Checksum(rig, protocol) == stored.Checksum)
            return header;
        recording.Notes.Add("The rig or protocol file beside it has been edited since the run.");
        return header with { Protocol = header.Protocol is { } edited ? edited with { Clampex = null } : null };
    }

    /// <summary>Null unless it is a CSV file with a readable sidecar. Attaching one says why it cannot be read.</summary>
    private static IReadOnlyList<Channel>? WrittenChannels(string path)
    {
        try
        {
            bool isTable = path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase);
            return isTable && File.Exists(Run(path)) ? ReadStored(path).Header.Channels : null;
        }
        catch (Exception error) when (error is RefusedException or IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    private static Stored ReadStored(string path) => HeaderJson.Parse(
        Text(Run(path)), Run(path), json => new Stored(json) is { IsConsistent: true } read ? read : throw new FormatException());

    private static string Rig(string path) => path + ".rig.toml";

    private static string Protocol(string path) => path + ".protocol.toml";

    private static string Run(string path) => path + ".run.json";

    private static string Text(string path) =>
        new FileInfo(path).Length <= MaxFileBytes
            ? File.ReadAllText(path)
            : throw new RefusedException($"It is larger than {MaxFileBytes >> 20} MB.", file: path);

    private static uint Checksum(string? rig, string? protocol) =>
        Crc32.HashToUInt32(Encoding.UTF8.GetBytes((rig + protocol).ReplaceLineEndings("\n")));

    /// <summary>What a <c>.run.json</c> says. Those of 0.1.0 have no lengths, fingerprint, facts or command.</summary>
    private sealed class Stored(JsonElement json)
    {
        public RecordingHeader Header { get; } = HeaderJson.ToHeader(json);

        public List<double> Starts { get; } = [.. json.GetProperty(StartsKey).EnumerateArray().Select(s => s.GetDouble())];

        public long Samples { get; } = json.GetProperty(SamplesKey).GetInt64();

        public uint Checksum { get; } = json.GetProperty(ChecksumKey).GetUInt32();

        public HashSet<int> Empty { get; } = [.. HeaderJson.Items(json, EmptyKey, s => s.GetInt32() - 1)];

        public IReadOnlyList<long> Lengths { get; } = HeaderJson.Items(json, LengthsKey, s => s.GetInt64());

        public IReadOnlyList<double[]> Fingerprint { get; } =
            HeaderJson.Items(json, FingerprintKey, line => Recordings.Fingerprint.Parse(line.GetString() ?? ""));

        public List<Sweep> Facts { get; } = SweepJson.Read(json);

        public (Channel Channel, List<(long[] Samples, double[] Levels)> Sweeps)? Command { get; } =
            HeaderJson.Optional(json, CommandKey) is { } command ? CommandCorners.Parse(command) : null;

        /// <summary>Whether every list that is present has an entry for each sweep.</summary>
        public bool IsConsistent => new[] { Lengths.Count, Facts.Count }.All(count => count == 0 || count == Starts.Count)
            && (Command?.Sweeps.Count ?? Starts.Count) == Starts.Count;
    }
}
