using System.Numerics;
using static HHRig.Core.Analysis.Loops.Measuring.TestPlayer;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>
/// One sine after another about the holding potential, each after a rest and given time to settle. Each rides on a slow ramp a
/// few codes high, so that a converter rounds every group of its cycles differently.
/// </summary>
internal sealed class SineSweep
{
    /// <summary>The highest sine, as a share of the sample rate.</summary>
    public const double Highest = 0.4;

    // A model in a loop answers once in a tick, and so could not follow sines as high as that.
    private const double HighestInLoop = 1 / 6.0;

    private const int Rest = 64, MinGroupLength = 48, PerDecade = 12, MinTones = 8;
    private const double RampCodes = 4.3, MaxRampShare = 0.2;

    private readonly TestPlayer player;
    private readonly bool probe;
    private readonly int wait;
    private readonly double ramp;

    /// <param name="lowest">The lowest frequency that is wanted.</param>
    /// <param name="settling">The seconds that the response takes to settle.</param>
    /// <param name="code">One code of the signal's converter, in volts.</param>
    public SineSweep(TestPlayer player, bool probe, double rate, double lowest, double settling, double code)
    {
        (this.player, this.probe, Rate) = (player, probe, rate);
        int third = player.Bench.MaxSamples(rate) / 3;
        wait = (int)double.MinNumber(16 + (2 * settling * rate), Math.Min(third, 10_000));
        ramp = code > 0 ? Math.Min(MaxRampShare * player.Size, RampCodes * code) : 0;
        double highest = (player.Bench.ClosesLoop ? HighestInLoop : Highest) * rate;
        lowest = Math.Clamp(lowest, rate / Math.Min(third, 5000), highest / 4.8);
        int count = Math.Max(MinTones, 1 + (int)(PerDecade * Math.Log10(highest / lowest)));
        Tones = [.. Spectrum.LogSpaced(lowest, highest, count).Select(frequency => new Tone(frequency))];
    }

    public double Rate { get; }

    /// <summary>From the lowest up.</summary>
    public IReadOnlyList<Tone> Tones { get; }

    /// <summary>The samples that it has played.</summary>
    public int Played { get; private set; }

    /// <summary>The highest go first, since two clocks that drift apart harm them most.</summary>
    /// <param name="stretch">Makes the shortest groups so many times longer.</param>
    public void Play(int stretch) => player.Play(
        Tones.Reverse().SelectMany(tone => Parts(tone, stretch)).Select(part => (part, Wave(part))), Rate, probe, Take);

    /// <summary>The samples that <see cref="Play"/> would take, about.</summary>
    public int Cost(int stretch) => Tones.Sum(tone => Rest + wait + (Groups * GroupLength(tone, stretch)));

    /// <summary>A cycle at least, and no more than fits in a sweep.</summary>
    private int GroupLength(Tone tone, int stretch) => (int)Math.Min(
        Math.Max(stretch * MinGroupLength, Math.Ceiling(Rate / tone.Frequency)), player.Bench.MaxSamples(Rate) - Rest - wait);

    private IEnumerable<Part> Parts(Tone tone, int stretch)
    {
        int length = GroupLength(tone, stretch), most = (player.Bench.MaxSamples(Rate) - Rest - wait) / length;
        return Enumerable.Range(0, Groups).Chunk(most).Select(groups => new Part(tone, groups, length));
    }

    private double[] Wave(Part part)
    {
        double[] wave = new double[Rest + wait + (part.Groups.Length * part.Length)];
        double theta = 2 * Math.PI * part.Tone.Frequency / Rate, phase = 2 * Math.PI * player.Uniform();
        double amplitude = (player.Size / 2) - ramp, slope = ramp * (0.8 + (0.2 * player.Uniform()));
        for (int k = 0, count = wave.Length - Rest; k < count; k++)
            wave[Rest + k] = player.Rounded((amplitude * Math.Sin((theta * k) + phase)) + (slope * ((2.0 * k / count) - 1)));
        return wave;
    }

    /// <summary>
    /// The command is held between samples, which multiplies it by (1 - exp(-iθ))/(iθ), where θ = 2π f / rate. That is taken out,
    /// and so is each input's timing.
    /// </summary>
    private void Take(Part part, GuardedSweep recorded, int start)
    {
        double frequency = part.Tone.Frequency, theta = 2 * Math.PI * frequency / Rate;
        var hold = (1 - Complex.FromPolarCoordinates(1, -theta)) / new Complex(0, theta);
        var (voltage, current, probed) = recorded.Sampling;
        var timing = (probe ? probed : voltage).Timing;
        foreach (var (index, group) in part.Groups.Index())
        {
            int from = start + Rest + wait + (index * part.Length);
            var command = hold * Signals.Phasor(recorded.Command.AsSpan(from, part.Length), theta);
            Complex Gain(double[] signal, InputSampling input) =>
                Signals.Phasor(signal.AsSpan(from, part.Length), theta) / command / input.Timing.Gain(frequency);
            Complex[] gains = [Gain(recorded.Voltage, voltage), Gain(recorded.Current, current), Gain(recorded.Probe, probed)];
            double uncertainty = timing.UncertaintyAt((from + (part.Length / 2)) / Rate);
            part.Tone.Add(group, gains, part.Length, timing with { Uncertainty = uncertainty, Drift = 0 });
        }
        Played += Rest + wait + (part.Groups.Length * part.Length);
    }

    /// <param name="Length">Samples in each of its groups.</param>
    private sealed record Part(Tone Tone, int[] Groups, int Length);
}
