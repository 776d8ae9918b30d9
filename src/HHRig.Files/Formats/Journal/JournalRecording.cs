using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;
using HHRig.Core.Recordings;
using Microsoft.Win32.SafeHandles;
using static HHRig.Files.Formats.Journal.JournalFormat;

namespace HHRig.Files.Formats.Journal;

/// <summary>A journal, up to its first record that is torn or fails its checksum.</summary>
internal sealed class JournalRecording : FileRecording
{
    // Frames between entries of the seek index. The index of an hour at 50 kHz stays under 1 MB.
    private const long LandmarkSpacing = 1 << 12;

    private readonly FileStream stream;
    private readonly long size;
    private readonly List<long> firstFrames = [];
    private readonly List<long> landmarkFrames = [];
    private readonly List<long> landmarkOffsets = [];
    private byte[] buffer = new byte[MaxSampleBytes + RecordOverhead];

    // The record of samples in the buffer, as frames counted over the whole recording.
    private (long First, long End) buffered = (-1, -1);

    private JournalRecording(string path, FileStream stream, bool isLive) : base(path, stream) =>
        (this.stream, size, IsLive) = (stream, stream.Length, isLive);

    public override string Format => "hhrig journal";

    /// <summary>Whether the run ended in order, and wrote its report.</summary>
    public bool Finished { get; private set; }

    /// <summary>Sweeps that ran to their end. One more may follow that did not.</summary>
    public int WholeSweeps { get; private set; }

    /// <summary>Whether more is unreadable than a write torn by a crash explains.</summary>
    public bool IsDamaged { get; private set; }

    /// <summary>Whether a run still had it open when it was read.</summary>
    public bool IsLive { get; }

    public static JournalRecording Open(string path)
    {
        bool isLive = Journals.IsLive(path); // Asked first, since a reader holds the file too.
        return Open(path, Disk.OpenRead(path), isLive);
    }

    /// <param name="file">Disposed with the recording.</param>
    public static JournalRecording Open(string path, SafeFileHandle file, bool isLive) =>
        new JournalRecording(path, new FileStream(file, FileAccess.Read, 1 << 16) { Position = 0 }, isLive)
            .FilledBy(journal => journal.Scan(journal.ReadHeader()));

    /// <summary>Supplies the report of a run that could not write its own.</summary>
    public void SetReport(string json) =>
        Describe(Header with { Provenance = Header.Provenance is { } run ? run with { Report = json } : null }, Sweeps);

    public override void Read(int sweep, long first, Span<double> frames)
    {
        int width = Header.Channels.Count;
        long frame = firstFrames[sweep] + first;
        while (!frames.IsEmpty)
        {
            LoadRecordAt(frame);
            int count = (int)Math.Min(frames.Length, (buffered.End - frame) * width);
            var values = MemoryMarshal.Cast<byte, double>(buffer.AsSpan(RecordHead));
            values.Slice((int)(frame - buffered.First) * width, count).CopyTo(frames);
            frames = frames[count..];
            frame += count / width;
        }
    }

    private RecordingHeader ReadHeader()
    {
        if (stream.ReadAtLeast(buffer.AsSpan(0, Preamble), Preamble, throwOnEndOfStream: false) < Preamble
            || !buffer.AsSpan().StartsWith(Signature))
            throw IsLive ? NoSamplesYet() : Damaged("It does not begin as a journal does");
        uint version = BinaryPrimitives.ReadUInt32LittleEndian(buffer.AsSpan(Signature.Length));
        if (version > JournalFormat.Version)
            throw Refusal($"A newer hhrig wrote this journal, in format {version}. Update hhrig to read it.");
        if (Next(out var payload) != JournalRecord.Header)
        {
            throw IsLive
                ? NoSamplesYet()
                : Refusal("The journal's header is torn or damaged, so nothing in it can be read.");
        }
        var header = HeaderJson.Parse(Encoding.UTF8.GetString(payload), FilePath, HeaderJson.ToHeader);
        Describe(header, []);
        return header;
    }

    private RefusedException NoSamplesYet() => new($"{Journals.Live} It has no samples yet, so try again.", file: FilePath);

    private void Scan(RecordingHeader header)
    {
        int frameBytes = header.Channels.Count * sizeof(double);
        List<Sweep> sweeps = [];
        List<Tag> tags = [.. header.Tags];
        long frames = 0, offset;
        double? begun = null;

        // A sweep exists from its first sample, or from its end if it has none. One that a crash left empty is no sweep.
        void Begin()
        {
            if (begun is not { } start)
                return;
            sweeps.Add(new Sweep(0, start));
            firstFrames.Add(frames);
            begun = null;
        }

        while (true)
        {
            offset = stream.Position;
            var kind = Finished ? null : Next(out _);
            var payload = buffer.AsSpan(RecordHead, kind is null ? 0 : PayloadLength);
            if (kind == JournalRecord.BeginSweep && payload.Length == sizeof(double))
            {
                begun = BinaryPrimitives.ReadDoubleLittleEndian(payload);
            }
            else if (kind == JournalRecord.Samples && payload.Length % frameBytes == 0 && (begun is not null || sweeps.Count > 0))
            {
                Begin();
                if (landmarkFrames.Count == 0 || frames - landmarkFrames[^1] >= LandmarkSpacing)
                {
                    landmarkFrames.Add(frames);
                    landmarkOffsets.Add(offset);
                }
                frames += payload.Length / frameBytes;
                sweeps[^1] = sweeps[^1] with { Length = frames - firstFrames[^1] };
            }
            else if (kind == JournalRecord.EndSweep)
            {
                Begin();
                WholeSweeps = sweeps.Count;
            }
            else if (kind == JournalRecord.Tag && payload.Length >= sizeof(double))
            {
                string text = Encoding.UTF8.GetString(payload[sizeof(double)..]);
                tags.Add(new Tag(BinaryPrimitives.ReadDoubleLittleEndian(payload), text));
            }
            else if (kind == JournalRecord.Finish)
            {
                Finished = true;
                if (header.Provenance is { } run)
                    header = header with { Provenance = run with { Report = Encoding.UTF8.GetString(payload) } };
            }
            else
            {
                break;
            }
        }
        Describe(tags.Count == 0 ? header : header with { Tags = tags }, sweeps);
        NoteEnding(offset);
    }

    private void NoteEnding(long offset)
    {
        if (size - offset >= RecordHead)
        {
            stream.Position = offset;
            stream.ReadExactly(buffer, 0, RecordHead);
            IsDamaged = PayloadLength is < 0 or > MaxSampleBytes || offset + PayloadLength + RecordOverhead < size;
        }
        if (IsDamaged)
            Notes.Add($"The journal fails its checksum at byte {offset}. The {size - offset} bytes from there on were not read.");
        if (IsLive)
        {
            string last = WholeSweeps < Sweeps.Count ? $" Sweep {Sweeps.Count} has {Sweeps[^1].Length} samples so far." : "";
            Notes.Add(Finished ? Journals.Live : $"{Journals.Live} These are its sweeps until now.{last}");
        }
        else if (WholeSweeps < Sweeps.Count)
        {
            Notes.Add($"Sweep {Sweeps.Count} was cut short, after {Sweeps[^1].Length} samples.");
        }
    }

    private int PayloadLength => BinaryPrimitives.ReadInt32LittleEndian(buffer.AsSpan(4));

    /// <summary>Reads one record into the buffer. Null where there is no whole, sound one.</summary>
    private JournalRecord? Next(out ReadOnlySpan<byte> payload)
    {
        payload = [];
        long left = size - stream.Position - RecordOverhead;
        if (left < 0)
            return null;
        stream.ReadExactly(buffer, 0, RecordHead);
        var kind = (JournalRecord)BinaryPrimitives.ReadUInt32LittleEndian(buffer);
        int length = PayloadLength;
        if (length < 0 || length > left
            || length > (kind is JournalRecord.Header or JournalRecord.Finish ? MaxTextBytes : MaxSampleBytes))
            return null;
        if (buffer.Length < length + RecordOverhead)
            Array.Resize(ref buffer, length + RecordOverhead);
        stream.ReadExactly(buffer, RecordHead, length + 4);
        var record = buffer.AsSpan(0, length + RecordOverhead);
        payload = record[RecordHead..^4];
        return Crc32.HashToUInt32(record[..^4]) == BinaryPrimitives.ReadUInt32LittleEndian(record[^4..]) ? kind : null;
    }

    private void LoadRecordAt(long frame)
    {
        if (frame < buffered.First || frame > buffered.End + LandmarkSpacing || buffered.First < 0)
        {
            int found = landmarkFrames.BinarySearch(frame);
            int landmark = found >= 0 ? found : ~found - 1;
            stream.Position = landmarkOffsets[landmark];
            buffered = (landmarkFrames[landmark], landmarkFrames[landmark]);
        }
        while (frame >= buffered.End)
        {
            if ((Next(out var payload) ?? throw Damaged("It changed while it was being read")) == JournalRecord.Samples)
                buffered = (buffered.End, buffered.End + (payload.Length / (Header.Channels.Count * sizeof(double))));
        }
    }
}
