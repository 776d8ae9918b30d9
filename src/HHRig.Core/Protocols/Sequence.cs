namespace HHRig.Core.Protocols;

/// <summary>All that a sequence file describes: protocols that are played one after another on one cell.</summary>
/// <param name="MembraneTest">Null if there is none.</param>
internal sealed record Sequence(IReadOnlyList<SequenceEntry> Entries, MembraneTestSettings? MembraneTest)
{
    public const int MaxEntries = 1000, MaxRuns = 10_000;
}

/// <summary>One <c>[[run]]</c>.</summary>
/// <param name="Protocol">The name of its file or preset.</param>
/// <param name="Wait">Seconds at holding before each of its runs.</param>
/// <param name="Repeat">How many runs it makes.</param>
internal sealed record SequenceEntry(string Protocol, double Wait, int Repeat)
{
    /// <summary>Keys of the rig. They change as the first wait begins, and stay so.</summary>
    public IReadOnlyList<(string Key, Setting Value)> RigValues { get; init; } = [];

    /// <summary>Keys of the protocol, for this entry alone.</summary>
    public IReadOnlyList<(string Key, Setting Value)> ProtocolValues { get; init; } = [];
}

/// <summary>A small step between sweeps, and the rules that its readings are held to.</summary>
internal sealed record MembraneTestSettings
{
    /// <summary>Volts from holding.</summary>
    public double Step { get; init; } = -0.010;

    /// <summary>Of the step. Half as long at holding comes before it, and as long again after it.</summary>
    public double Duration { get; init; } = 0.020;

    /// <summary>The steps that are averaged for one reading.</summary>
    public int Pulses { get; init; } = 1;

    /// <summary>The test is sampled at a whole multiple of its run's rate, up to this.</summary>
    public double SampleRate { get; init; } = 50e3;

    /// <summary>The least time from one test to the next. Null tests before every sweep.</summary>
    public double? Interval { get; init; }

    public IReadOnlyList<CellRule> Warn { get; init; } = [];

    public IReadOnlyList<CellRule> Stop { get; init; } = [];
}
