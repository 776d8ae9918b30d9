using System.Runtime.CompilerServices;
using HHRig.Core.Circuits;
using HHRig.Core.Numerics;
using HHRig.Core.Rigs;

namespace HHRig.Core.Devices;

/// <summary>The size of a circuit's noise inputs.</summary>
/// <param name="hold">Seconds that each value is held. Variance S / (2 hold) then gives the one-sided density S.</param>
internal sealed class NoiseSources((Input Input, double Density)[] sources, double hold)
{
    public (Input Input, double Deviation)[] Each { get; } =
        [.. sources.Select(source => (source.Input, Math.Sqrt(source.Density / (2 * hold))))];

    /// <summary>White noise is drawn every step if a filter bounds it. Otherwise it is white to half the sample rate.</summary>
    public static int StepsPerDraw(Rig rig, int stepsPerSample) =>
        rig.Noise.HasWhite && rig.NoiseCutoff is not null ? 1 : stepsPerSample;
}

/// <summary>Feeds a circuit's noise inputs. Each source has its own stream of numbers in each episode.</summary>
internal sealed class NoiseGenerator
{
    private readonly SeededRandom[] streams = new SeededRandom[(int)Input.Count];

    public void Seed(long seed, int episode)
    {
        for (int i = 0; i < streams.Length; i++)
            streams[i] = new SeededRandom(seed, RandomStream.Noise, episode, i);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(NoiseSources sources, Span<double> inputs)
    {
        var (each, own) = (sources.Each, streams);
        for (int i = 0; i < inputs.Length; i++)
            inputs[i] = each[i].Deviation * own[(int)each[i].Input].Gaussian();
    }
}
