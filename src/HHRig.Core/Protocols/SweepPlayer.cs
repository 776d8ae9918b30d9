using HHRig.Core.Circuits;
using HHRig.Core.Numerics;

namespace HHRig.Core.Protocols;

/// <summary>Walks through one sweep, an epoch or a sample at a time, without allocating.</summary>
internal sealed class SweepPlayer(Protocol protocol)
{
    /// <summary>The level before the first voltage-clamp epoch of a current-clamp protocol.</summary>
    private const double DefaultHolding = -0.065;

    // The level before, in each mode.
    private readonly double[] before = new double[2];
    private Segment segment;
    private int sweep;
    private long sample;
    private SeededRandom random;
    private double noise, noiseMemory;

    public ref readonly Segment Segment => ref segment;

    /// <summary>The index of the segment's epoch.</summary>
    public int Epoch { get; private set; }

    /// <param name="index">The sweep, from 0.</param>
    public void Start(int index)
    {
        sweep = index;
        (Epoch, sample, segment) = (-1, 0, default);
        (before[(int)ClampMode.VoltageClamp], before[(int)ClampMode.CurrentClamp]) = (DefaultHolding, 0);
        before[(int)protocol.Mode] = protocol.Holding;
    }

    /// <summary>Moves to the next epoch that has samples. An epoch with none is skipped, and changes no level.</summary>
    public bool NextSegment()
    {
        if (segment.Length > 0)
            before[(int)segment.Mode] = segment.After;
        while (++Epoch < protocol.Epochs.Count)
        {
            var epoch = protocol.Epochs[Epoch];
            (segment, sample) = (new Segment(protocol, epoch, sweep, before[(int)(epoch.Mode ?? protocol.Mode)]), 0);
            if (segment.Length > 0)
                return true;
        }
        return false;
    }

    /// <summary>The next command. Its mode is then the <see cref="Segment"/>'s.</summary>
    public double NextSample()
    {
        if (sample == segment.Length)
            NextSegment();
        double command = segment.At(sample);
        if (segment.Epoch.Shape == Shape.Noise)
            command += segment.Amplitude * NextNoise();
        sample++;
        return command;
    }

    /// <summary>How many of the next samples only repeat the last one.</summary>
    public long Repeats => segment.Epoch.Shape == Shape.Step ? Math.Max(0, segment.Length - sample) : 0;

    /// <summary>Passes over the samples that only repeat the last one, up to a number, and returns how many there were.</summary>
    public long SkipRepeats(long max)
    {
        long repeats = Math.Min(max, Repeats);
        sample += repeats;
        return repeats;
    }

    /// <summary>Unit variance from the first sample. Seeded by sweep and epoch, so repeats and leak pulses play alike.</summary>
    private double NextNoise()
    {
        if (sample == 0)
            (random, noiseMemory) = (new SeededRandom(protocol.Seed, RandomStream.Stimulus, sweep, Epoch), segment.NoiseMemory);
        double memory = sample == 0 ? 0 : noiseMemory;
        return noise = (memory * noise) + (Math.Sqrt(1 - (memory * memory)) * random.Gaussian());
    }
}
