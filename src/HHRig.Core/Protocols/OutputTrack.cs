namespace HHRig.Core.Protocols;

/// <summary>What a protocol does with one extra output, in that output's own unit. A digital one is 0 or 1.</summary>
/// <param name="Holding">Its level between sweeps, in leak pulses, and in the epochs that do not name it.</param>
/// <param name="Lowest">No level is below this, nor above <paramref name="Highest"/>.</param>
internal sealed record OutputTrack(string Name, double Holding, double Lowest, double Highest)
{
    public const int MaxCount = 12;

    /// <summary>See <see cref="LevelTrack"/>. Null if no epoch names it.</summary>
    public Protocol? Levels { get; init; }
}

/// <summary>A protocol's holding level for an extra output.</summary>
/// <param name="Unit">See <see cref="Epoch.Unit"/>.</param>
internal sealed record HeldOutput(double Level, Dimension Unit);
