using HHRig.Core.Recordings;

namespace HHRig.Files.Formats;

/// <summary>What the columns of samples in a table stand for.</summary>
internal enum ColumnsAre
{
    Sweeps,
    Channels,
}

/// <summary>Facts that a file may omit, and choices within it. The readers' messages name each one's flag.</summary>
internal sealed record ReadOptions
{
    /// <summary><c>--rate</c>, in Hz.</summary>
    public double? SampleRate { get; init; }

    /// <summary>The rate of a table whose own cannot be known.</summary>
    public double? Fallback { get; init; }

    /// <summary><c>--units</c>: one for each channel, or one for all.</summary>
    public IReadOnlyList<string> Units { get; init; } = [];

    /// <summary><c>--decimal</c>: a comma or a point.</summary>
    public char? DecimalMark { get; init; }

    /// <summary><c>--columns</c>. Null goes by the titles.</summary>
    public ColumnsAre? Columns { get; init; }

    /// <summary><c>--series</c>: from 1, through the file.</summary>
    public int? Series { get; init; }

    /// <summary>The channels that a table's sidecar lists. If the titles are still as written, nothing need be guessed.</summary>
    public IReadOnlyList<Channel>? Written { get; init; }

    /// <summary>Another file links to this one. Its own link is then not followed, since that could lead back.</summary>
    public bool IsLinkedStimulus { get; init; }
}
