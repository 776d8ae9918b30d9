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

    /// <summary>
    /// The rig to wire for noise that is held this long. A held voltage jumps, and drives a spike through a capacitance. A filter
    /// takes the spike's area, which is right. With no filter, or by Euler's method, its height would count. So the input is
    /// then slowed to 0.7 of the hold, which gives a sample the variance of all the noise up to half the rate of the draws.
    /// </summary>
    public static Rig AsWired(Rig rig, double hold)
    {
        if (rig.NoiseCutoff is not null && rig.Solver.Method != Method.Euler)
            return rig;
        double corner = Math.Min(rig.Amplifier.InputBandwidth ?? Amplifier.UsualInputBandwidth, 1 / (2 * Math.PI * 0.7 * hold));
        return rig with { Amplifier = rig.Amplifier with { InputBandwidth = corner } };
    }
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
