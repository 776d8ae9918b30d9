using System.Collections.Immutable;
using HHRig.Core.Circuits;

namespace HHRig.Core.Protocols;

/// <summary>All that a protocol file describes. A sweep is its epochs end to end.</summary>
/// <param name="Holding">Volts or amperes, by the mode.</param>
internal sealed record Protocol(ClampMode Mode, double Holding, double SampleRate, IReadOnlyList<Epoch> Epochs)
{
    public int Sweeps { get; init; } = 1;

    /// <summary>Start to start. Without it, every sweep starts from the steady state.</summary>
    public double? Interval { get; init; }

    /// <summary>Each sweep is played this many times in a row, and averaged.</summary>
    public int Repeats { get; init; } = 1;

    /// <summary>The span that the recorder keeps from before the sync pulse.</summary>
    public double PreTrigger { get; init; }

    public LeakSubtraction? LeakSubtraction { get; init; }

    /// <summary>For noise, jitter and noise epochs.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>The level at which extra outputs are held while the run lasts, by name. Any other is at its safe level.</summary>
    public ImmutableSortedDictionary<string, HeldOutput> Outputs { get; init; } = NoOutputs;

    /// <summary>
    /// For extra outputs whose times are not the command's: their own epochs, by name, played from the start of each sweep.
    /// </summary>
    public ImmutableSortedDictionary<string, IReadOnlyList<Epoch>> OutputEpochs { get; init; } = NoOutputEpochs;

    public static ImmutableSortedDictionary<string, IReadOnlyList<Epoch>> NoOutputEpochs { get; } =
        ImmutableSortedDictionary.Create<string, IReadOnlyList<Epoch>>(StringComparer.Ordinal);

    public static ImmutableSortedDictionary<string, HeldOutput> NoOutputs { get; } =
        ImmutableSortedDictionary.Create<string, HeldOutput>(StringComparer.Ordinal);

    public SweepTrigger Trigger { get; init; }

    public bool IsTriggered => Trigger == SweepTrigger.EachSweep;

    /// <summary>One sweep of one epoch at holding, for which a stop is a normal end.</summary>
    public bool IsGapFree { get; init; }

    /// <summary>Gap-free, and until stopped. Its epoch is only the part that is rehearsed: a run lengthens it.</summary>
    public bool IsEndless { get; init; }

    public IEnumerable<ClampMode> Modes => Epochs.Select(epoch => epoch.Mode ?? Mode).Prepend(Mode).Distinct();

    /// <summary>Those of a dynamic clamp's conductances that some epoch sets.</summary>
    public IEnumerable<string> ConductanceNames => Epochs.SelectMany(epoch => epoch.Conductances.Keys).Distinct();

    /// <summary>Half a sample rounds up, and so does what falls short of it only by rounding error.</summary>
    public long Samples(double seconds) => (long)Math.Floor((seconds * SampleRate) + 0.5 + 1e-9);
}

internal enum SweepTrigger
{
    None,

    /// <summary>On a bench each sweep waits for a rising edge. A model has no such input, and keeps to the interval.</summary>
    EachSweep,
}

internal enum LeakPolarity
{
    Opposite,
    Same,
}

internal enum LeakPosition
{
    Before,
    After,
}

/// <summary>P/N: each sweep's departure from holding is also played N times at 1/N size, too small to open channels.</summary>
internal sealed record LeakSubtraction
{
    /// <summary>The N of P/N.</summary>
    public int Pulses { get; init; } = 4;

    public LeakPolarity Polarity { get; init; }

    public LeakPosition Position { get; init; }

    /// <summary>The level that the small sweeps start from. Null takes the protocol's.</summary>
    public double? Holding { get; init; }

    /// <summary>With an interval, the wait at each holding level before a sweep is played from it.</summary>
    public double Settling { get; init; } = 0.020;

    /// <summary>The span before each small sweep over which its baseline current is averaged.</summary>
    public double Baseline { get; init; } = 0.002;

    /// <summary>The pulses keep their place in time, but have no size and subtract nothing. No file sets it.</summary>
    public bool IsBlank { get; init; }

    public double Scale => IsBlank ? 0 : (Polarity == LeakPolarity.Same ? 1.0 : -1.0) / Pulses;
}
