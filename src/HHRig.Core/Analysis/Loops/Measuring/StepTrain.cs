using static HHRig.Core.Analysis.Loops.Measuring.TestPlayer;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>
/// Pairs of steps, one up and one down, at one sample rate. Both steps of a pair carry the same dither, so that their difference
/// is free of it, and of any offset, whatever the amplifier's response.
/// </summary>
/// <param name="length">Samples in each level.</param>
/// <param name="size">Volts from the lowest command to the highest, dither included.</param>
internal sealed class StepTrain(TestPlayer player, StepSignal signal, double rate, int length, double size, Dither dither)
{
    // Each block's height is lowered at random by up to this share, which dithers the rising edge.
    private const double HeightSpread = 0.15;

    private double code, sensedCode;

    public double Rate => rate;

    public int Length => length;

    /// <summary>Of the signal.</summary>
    public StepAverage Main { get; } = new(length, rate);

    /// <summary>Of the voltage monitor, or of the probe where it takes that one's place.</summary>
    public StepAverage Sensed { get; } = new(length, rate);

    /// <summary>In each group so far.</summary>
    public int Pairs { get; private set; }

    /// <summary>The samples that it has played.</summary>
    public int Played { get; private set; }

    private double Height => size - (2 * dither.Amplitude);

    /// <param name="pairs">To add to each group.</param>
    public void Play(int pairs)
    {
        int most = Math.Max(1, ((player.Bench.MaxSamples(rate) / length) - 1) / 2);
        var blocks =
            from count in Enumerable.Range(0, pairs).Chunk(most).Select(chunk => chunk.Length)
            from index in Enumerable.Range(0, Groups)
            let block = new Block(index, count, DrawHeight())
            select (block, Wave(block));
        player.Play(blocks, rate, signal.IsProbe, Take());
        Pairs += pairs;
        Main.Rounding = RoundingOf(Main, code);
        Sensed.Rounding = RoundingOf(Sensed, sensedCode);
    }

    private Action<Block, GuardedSweep, int> Take()
    {
        double[] samples = [];
        return (block, recorded, start) =>
        {
            if (start == 0)
                (samples, code, sensedCode) = (signal.Of(recorded), signal.CodeIn(recorded), recorded.VoltageCode);
            int span = ((2 * block.Pairs) + 1) * length;
            var (timing, sensedTiming) = (signal.TimingIn(recorded), recorded.Sampling.Voltage.Timing);
            double middle = (start + (span / 2)) / rate;
            for (int pair = 0, first = start + length; pair < block.Pairs; pair++, first += 2 * length)
            {
                Main.Add(block.Group, samples.AsSpan(first, 2 * length), block.Height, timing, middle);
                Sensed.Add(block.Group, recorded.Voltage.AsSpan(first, 2 * length), block.Height, sensedTiming, middle);
            }
            Played += span;
        };
    }

    /// <summary>The sign is random too, so that hum and drift show as scatter.</summary>
    private double DrawHeight()
    {
        double half = Math.Max(player.Rounded(Height / 2 * (1 - (HeightSpread * player.Uniform()))), player.Bench.CommandStep);
        return player.Uniform() < 0.5 ? 2 * half : -2 * half;
    }

    /// <summary>
    /// A block begins with a copy of its last level. Each dither then comes once before a step up and once before a step down, so
    /// what is left of it in the next level cancels too.
    /// </summary>
    private double[] Wave(Block block)
    {
        double[] wave = new double[((2 * block.Pairs) + 1) * length];
        for (int first = length; first < wave.Length; first += 2 * length)
        {
            double[] added = dither.Draw(length, player);
            for (int k = 0; k < length; k++)
                (wave[first + k], wave[first + length + k]) = (added[k] + (block.Height / 2), added[k] - (block.Height / 2));
        }
        wave.AsSpan(wave.Length - length).CopyTo(wave);
        return wave;
    }

    /// <summary>The rms of the difference of two such errors, each of which may be anywhere within its bound.</summary>
    private double RoundingOf(StepAverage average, double step) =>
        Math.Sqrt(2.0 / 3) * dither.RoundingLeft(step, signal.Noise, average.Response) / Height;

    /// <param name="Height">Of the first step of each pair.</param>
    private sealed record Block(int Group, int Pairs, double Height);
}
