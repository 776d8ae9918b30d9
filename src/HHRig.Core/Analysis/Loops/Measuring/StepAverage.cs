using static HHRig.Core.Analysis.Loops.Measuring.TestPlayer;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>
/// One signal's average over a <see cref="StepTrain"/>, by groups. For a response s(t) to a unit step that ends at F, the
/// difference within a pair is z(t) = 2 s(t) - F.
/// </summary>
internal sealed class StepAverage(int length, double rate)
{
    private readonly double[,] sums = new double[length, Groups], weights = new double[length, Groups];
    private double lagSum, uncertaintySum, pairs;
    private SampleTiming latest;
    private double[][]? differences;
    private double[]? finals;

    public int Length => length;

    public double Rate => rate;

    /// <summary>The rms error that rounding leaves however long the average, as a share of the step.</summary>
    public double Rounding { get; set; }

    /// <summary>The mean over its pairs, with the drift in the uncertainty.</summary>
    public SampleTiming Timing => latest with { Lag = lagSum / pairs, Uncertainty = uncertaintySum / pairs, Drift = 0 };

    /// <summary>False if the signal is not wired, or too much of it was lost.</summary>
    public bool IsWhole => Differences.All(groups => double.IsFinite(groups[0]));

    /// <summary>F in each group, from the last quarter of a level.</summary>
    public double[] Finals => finals ??= Quarter(3);

    /// <summary>How far s(t) moved between the last two quarters, in each group.</summary>
    public double[] Drifts => [.. Finals.Zip(Quarter(2), (last, before) => (last - before) / 2)];

    /// <summary>The standard error of one sample of the average of s(t), late in a level.</summary>
    public double Scatter => Math.Sqrt(Differences[(length / 2)..].Average(groups => Signals.VarianceOfMean(groups))) / 2;

    private double[][] Differences => differences ??= [.. Enumerable.Range(0, length).Select(Difference)];

    /// <param name="pair">Both its levels.</param>
    /// <param name="time">Of the pair, from the start of its sweep.</param>
    public void Add(int group, ReadOnlySpan<double> pair, double height, SampleTiming timing, double time)
    {
        for (int k = 0; k < length; k++)
        {
            double difference = pair[k] - pair[length + k];
            if (!double.IsFinite(difference))
                continue;
            sums[k, group] += height * difference;
            weights[k, group] += height * height;
        }
        lagSum += timing.Lag;
        uncertaintySum += timing.UncertaintyAt(time);
        pairs++;
        latest = timing;
        differences = null;
        finals = null;
    }

    /// <summary>s(t) - F at a sample, in each group.</summary>
    public double[] Departures(int sample) => [.. Differences[sample].Zip(Finals, (z, final) => (z - final) / 2)];

    /// <summary>s(t) at a sample, or F past the last.</summary>
    public double Response(int sample) => Finals.Average() + (sample < length ? Departures(sample).Average() : 0);

    private double[] Quarter(int index)
    {
        var part = Differences[(index * length / 4)..((index + 1) * length / 4)];
        return [.. Enumerable.Range(0, Groups).Select(group => part.Average(groups => groups[group]))];
    }

    /// <summary>A group that lost the sample takes the mean of the others, if at least half of them have it.</summary>
    private double[] Difference(int sample)
    {
        double[] groups = new double[Groups];
        for (int group = 0; group < Groups; group++)
            groups[group] = sums[sample, group] / weights[sample, group];
        if (Array.TrueForAll(groups, double.IsFinite))
            return groups;
        double mean = Signals.Mean(groups);
        bool isEnough = groups.Count(double.IsFinite) >= Groups / 2;
        return Array.ConvertAll(groups, value => !isEnough ? double.NaN : double.IsFinite(value) ? value : mean);
    }
}
