namespace HHRig.Files.Formats.Journal;

/// <summary>
/// The signature, a u32 version, then records to the end. A record is a u32 kind, a u32 payload length, the payload, and a
/// CRC-32 of those three. All is little-endian.
/// </summary>
internal static class JournalFormat
{
    /// <summary>Version 2 added <see cref="JournalRecord.Tag"/>.</summary>
    public const uint Version = 2;
    public const int Preamble = 12;
    public const int RecordHead = 8;
    public const int RecordOverhead = RecordHead + 4;
    public const int MaxSampleBytes = 1 << 18;
    public const int MaxTextBytes = 64 << 20;

    public static ReadOnlySpan<byte> Signature => "HHRIGJNL"u8;
}

internal enum JournalRecord : uint
{
    /// <summary>The recording's header, as JSON. Always first.</summary>
    Header = 1,

    /// <summary>An f64: seconds from the recording's start.</summary>
    BeginSweep = 2,

    /// <summary>Whole frames of f64, in SI units.</summary>
    Samples = 3,

    EndSweep = 4,

    /// <summary>The run's report, as JSON. Always last.</summary>
    Finish = 5,

    /// <summary>An f64 of seconds from the recording's start, then the text as UTF-8.</summary>
    Tag = 6,
}
