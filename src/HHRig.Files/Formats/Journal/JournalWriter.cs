using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;
using HHRig.Core.Recordings;
using static HHRig.Files.Formats.Journal.JournalFormat;

namespace HHRig.Files.Formats.Journal;

/// <summary>
/// Streams a run to disk. Nothing is held back: when a call returns the operating system has the data, so a killed process
/// loses none of it. A disk that fails is a <see cref="FaultException"/>, once; what came before stays readable.
/// </summary>
internal sealed class JournalWriter : ISweepSink, IDisposable
{
    private readonly Stream stream;
    private readonly string path;
    private readonly int valuesPerRecord;
    private readonly byte[] buffer = new byte[MaxSampleBytes + RecordOverhead];

    // A served run's tags come on another thread than its samples.
    private readonly Lock appending = new();
    private bool failed;

    /// <param name="stream">Unbuffered. The writer owns it.</param>
    public JournalWriter(Stream stream, string path, RecordingHeader header)
    {
        (this.stream, this.path) = (stream, path);
        valuesPerRecord = MaxSampleBytes / sizeof(double) / header.Channels.Count * header.Channels.Count;
        Signature.CopyTo(buffer);
        BinaryPrimitives.WriteUInt32LittleEndian(buffer.AsSpan(Signature.Length), JournalFormat.Version);
        Put(buffer.AsSpan(0, Preamble));
        Append(JournalRecord.Header, Encoding.UTF8.GetBytes(HeaderJson.From(header).ToJsonString()));
    }

    /// <summary>Never replaces a journal, which may be all that is left of an earlier run.</summary>
    public static JournalWriter Create(string path, RecordingHeader header)
    {
        Journals.CheckFree(path);
        FileStream? stream = null;
        try
        {
            stream = new FileStream(path, FileMode.CreateNew, FileAccess.Write, FileShare.Read, bufferSize: 0);
            return new JournalWriter(stream, path, header);
        }
        catch (Exception error) when (Disk.IsFailure(error) || error is FaultException)
        {
            stream?.Dispose();
            if (stream is null)
                Journals.CheckFree(path); // Another run has just taken the name.
            else
                File.Delete(path);
            throw new RefusedException(
                $"It cannot be written: {Disk.Cause(error.InnerException ?? error)}. Make room, or choose another folder.",
                file: path);
        }
    }

    public void BeginSweep(double start) =>
        Append(JournalRecord.BeginSweep, MemoryMarshal.AsBytes(new ReadOnlySpan<double>(in start)));

    public void Write(ReadOnlySpan<double> frames)
    {
        for (int at = 0; at < frames.Length; at += valuesPerRecord)
            Append(JournalRecord.Samples, MemoryMarshal.AsBytes(frames.Slice(at, Math.Min(valuesPerRecord, frames.Length - at))));
    }

    public void EndSweep() => Append(JournalRecord.EndSweep, []);

    public void Add(Tag tag) =>
        Append(JournalRecord.Tag, [.. BitConverter.GetBytes(tag.Time), .. Encoding.UTF8.GetBytes(tag.Text)]);

    /// <param name="reportJson">One JSON object, which becomes <see cref="Provenance.Report"/>.</param>
    public void Finish(string reportJson) => Append(JournalRecord.Finish, Encoding.UTF8.GetBytes(reportJson));

    public void Dispose() => stream.Dispose();

    private void Append(JournalRecord kind, ReadOnlySpan<byte> payload)
    {
        using var held = appending.EnterScope();
        int size = payload.Length + RecordOverhead;
        var record = size <= buffer.Length ? buffer.AsSpan(0, size) : new byte[size];
        BinaryPrimitives.WriteUInt32LittleEndian(record, (uint)kind);
        BinaryPrimitives.WriteInt32LittleEndian(record[4..], payload.Length);
        payload.CopyTo(record[RecordHead..]);
        BinaryPrimitives.WriteUInt32LittleEndian(record[^4..], Crc32.HashToUInt32(record[..^4]));
        Put(record);
    }

    private void Put(ReadOnlySpan<byte> bytes)
    {
        if (failed)
            return;
        try
        {
            stream.Write(bytes);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            failed = true;
            throw new FaultException($"Recording stopped, because {path} could not be written: {Disk.Cause(error)}.", error);
        }
    }
}
