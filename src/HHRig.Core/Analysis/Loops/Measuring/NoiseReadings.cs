using static HHRig.Core.Analysis.Loops.Measuring.TestPlayer;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>The noise on the monitors, under a steady command.</summary>
internal static class NoiseReadings
{
    private const int GroupLength = 2048;

    // A model with no noise still moves by its rounding, which is far below this share of its level.
    private const double Numerical = 1e-9;

    /// <summary>That of the current, then that of the voltage.</summary>
    public static Reading[] Measure(TestPlayer player, double rate)
    {
        int length = Math.Min(GroupLength, Math.Min(player.Bench.MaxSamples(rate), player.Budget(rate) / 20) / Groups);
        var recorded = player.Play(new double[Groups * length], rate, probe: false);
        return [Read(FigureOfMerit.CurrentNoise, ReadingSource.CurrentMonitor, recorded.Current, recorded.CurrentCode),
            Read(FigureOfMerit.VoltageNoise, ReadingSource.VoltageMonitor, recorded.Voltage, recorded.VoltageCode)];
    }

    private static Reading Read(FigureOfMerit merit, ReadingSource signal, double[] samples, double code)
    {
        double mean = Signals.Mean(samples);
        if (double.IsNaN(mean))
            return Reading.None(merit, signal, "the signal is not wired");
        double[] powers =
            [.. samples.Chunk(samples.Length / Groups)
                .Select(group => Signals.Mean(group.Select(value => Math.Pow(value - mean, 2))))];
        double rms = Math.Sqrt(Signals.Mean(powers));
        var others = powers.Select((_, left) => Math.Sqrt(Signals.Mean(powers.Where((_, group) => group != left))));

        // Rounding adds a twelfth of a code squared to the power.
        return rms > code / 2 && rms > Numerical * Math.Abs(mean)
            ? Reading.Of(merit, signal, rms, others, code * code / 24 / rms)
            : Reading.None(merit, signal, "it is too small for this resolution");
    }
}
