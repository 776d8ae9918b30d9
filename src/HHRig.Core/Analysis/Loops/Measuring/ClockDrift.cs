using System.Numerics;
using static HHRig.Core.Analysis.Loops.Measuring.TestPlayer;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>How fast an input with a clock of its own falls behind the command, in seconds for each second of a sweep.</summary>
internal readonly record struct ClockDrift(double Value, double Uncertainty)
{
    // Standard errors in the uncertainty.
    private const double Reach = 3;

    /// <summary>A steady sine's phase moves only if the clocks differ. NaN if the signal is missing.</summary>
    public static ClockDrift Measure(TestPlayer player, StepSignal signal, double rate, double frequency)
    {
        // The first group's worth lets the sine settle.
        int length = player.Bench.MaxSamples(rate) / (Groups + 1);
        double theta = 2 * Math.PI * frequency / rate;
        double[] wave =
            [.. Enumerable.Range(0, (Groups + 1) * length).Select(k => player.Rounded(player.Size / 2 * Math.Sin(theta * k)))];
        double[] samples = signal.Of(player.Play(wave, rate, signal.IsProbe));
        Complex PhasorOf(double[] trace, int group) => Signals.Phasor(trace.AsSpan(group * length, length), theta);
        Complex[] gains = [.. Enumerable.Range(1, Groups).Select(group => PhasorOf(samples, group) / PhasorOf(wave, group))];

        // A straight line through the lags, both in samples and about their means.
        double[] lags = [.. gains.Select(gain => (gain / gains[0]).Phase / theta)];
        double[] times = [.. lags.Select((_, group) => (group - ((Groups - 1) / 2.0)) * length)];
        double spread = times.Sum(time => time * time), slope = times.Zip(lags, (time, lag) => time * lag).Sum() / spread;
        double residual = times.Zip(lags, (time, lag) => Math.Pow(lag - lags.Average() - (slope * time), 2)).Sum() / (Groups - 2);
        return new(slope, Reach * Math.Sqrt(residual / spread));
    }
}
