using System.Numerics;
using static HHRig.Core.Analysis.Loops.Measuring.TestPlayer;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>The gains from the command at one frequency, in each group of cycles. A signal that is not wired has NaN.</summary>
internal sealed class Tone(double frequency)
{
    private readonly Complex[,] sums = new Complex[3, Groups];
    private readonly double[,] weights = new double[3, Groups];

    public double Frequency => frequency;

    /// <summary>That of its least certain group, with the drift in the uncertainty.</summary>
    public SampleTiming Timing { get; private set; }

    public Complex[] Voltage => Gains(0);

    public Complex[] Current => Gains(1);

    public Complex[] Probe => Gains(2);

    /// <param name="gains">Of the voltage, the current and the probe.</param>
    public void Add(int group, Complex[] gains, double weight, SampleTiming timing)
    {
        foreach (var (signal, gain) in gains.Index().Where(each => Complex.IsFinite(each.Item)))
        {
            sums[signal, group] += weight * gain;
            weights[signal, group] += weight;
        }
        Timing = timing.Uncertainty >= Timing.Uncertainty ? timing : Timing;
    }

    private Complex[] Gains(int signal) =>
        [.. Enumerable.Range(0, Groups).Select(group => sums[signal, group] / weights[signal, group])];
}
