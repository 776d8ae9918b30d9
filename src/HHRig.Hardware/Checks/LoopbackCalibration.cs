using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using MathNet.Numerics;

namespace HHRig.Hardware.Checks;

/// <summary>An input's errors, measured through a wire from an output. The output is taken to be exact.</summary>
/// <param name="Delay">Seconds beyond what the device declares.</param>
/// <param name="Scatter">The rms volts that the straight line leaves.</param>
internal sealed record LoopbackCalibration(InputCalibration Line, double Delay, double Scatter)
{
    /// <summary>The share of the range that the output reaches.</summary>
    public const double Reach = 0.8;

    private const double Dwell = 0.04, GainTolerance = 0.2, LargestOffset = 1, BurstRate = 10e3, LongestRise = 2e-3;

    // Alternating, so that every edge is large enough to time.
    private static readonly double[] Staircase = [0, 1, -0.25, 0.75, -0.5, 0.5, -0.75, 0.25, -1];

    /// <summary>Leaves the output at 0 V. It swings it in stages, and stops at the first sign of anything but a wire.</summary>
    /// <param name="wiring">The rig whose amplifier may have been left plugged in, if one is known. Its limits then hold.</param>
    /// <exception cref="RefusedException">If there seems to be no plain wire.</exception>
    public static LoopbackCalibration Measure(IDaq daq, int output, int input, BenchSetup? wiring, CancellationToken stop)
    {
        var guard = new LoopbackGuard(daq.Info, wiring ?? new(), output, input);
        double range = Math.Min(daq.Info.Range, daq.Info.InputRange(input)), full = Math.Min(Reach * range, guard.LargestSwing);
        double first = Math.Max(0.005 * range, 10 * Math.Max(daq.Info.StepOf(input), daq.Info.OutputStep));
        foreach (double swing in new[] { first, 0.05 * range }.Where(swing => swing <= Math.Min(0.05 * range, full)).Distinct())
            Measure(daq, output, input, swing, guard, isFull: false, stop);
        return Measure(daq, output, input, full, guard, isFull: true, stop);
    }

    /// <summary>The delay is found in whole ticks of this rate.</summary>
    public static double RateOn(DaqInfo info) => info.LongestBurst is null ? info.HighestRate : BurstRate;

    private static LoopbackCalibration Measure(
        IDaq daq, int output, int input, double swing, LoopbackGuard guard, bool isFull, CancellationToken stop)
    {
        var info = daq.Info;
        double rate = RateOn(info);
        Signal[] inputs = [.. guard.Begin(swing, isFull, rate).Prepend(input).Select(each => info.Input(each))];
        int dwell = (int)(Dwell * rate);
        double[] levels = [.. Staircase.Select(share => Math.Round(share * swing / info.OutputStep) * info.OutputStep)];
        double[] readings = new double[(levels.Length * dwell) + info.Delay];
        Array.Fill(readings, double.NaN);
        Signal[] outputs = [info.Output(output), .. guard.OtherOutputs];
        daq.Play(
            new DaqSetup(rate, inputs, outputs), readings.Length,
            (tick, i) => i == 0 ? levels.ElementAtOrDefault(tick / dwell) : outputs[i].Safe,
            (row, volts) =>
            {
                guard.Watch(volts, isAtRest: row < dwell);
                readings[row] = volts[0];
            },
            stop);
        readings = readings[info.Delay..];

        var settled = readings.Index().Where(each => each.Index % dwell >= dwell / 2 && !double.IsNaN(each.Item)).ToList();
        if (settled.Count < readings.Length / 4)
            throw new FaultException("Too many samples were lost on the link to calibrate. Check the cable.");
        var (offset, gain) =
            Fit.Line([.. settled.Select(each => levels[each.Index / dwell])], [.. settled.Select(each => each.Item)]);
        if (!(Math.Abs(gain - 1) <= GainTolerance && Math.Abs(offset) <= LargestOffset))
        {
            throw new RefusedException(
                $"ai{input} follows ao{output} with a gain of {Quantity.Show(gain, Dimension.Number)} and an offset of " +
                $"{Quantity.Show(offset, Dimension.Voltage)}, which is no plain wire. Join the two with a cable, " +
                "and nothing else.");
        }

        // Ticks until the input has gone a share of the way, for the median edge. To a tenth, that is the dead time.
        double Gone(int edge, int k) =>
            (((readings[(edge * dwell) + k] - offset) / gain) - levels[edge - 1]) / (levels[edge] - levels[edge - 1]);
        int TicksTo(double share) => Enumerable.Range(1, levels.Length - 1)
            .Select(edge => Enumerable.Range(0, dwell / 2).FirstOrDefault(k => Gone(edge, k) > share, dwell / 2))
            .Order().ElementAt((levels.Length - 1) / 2);
        int ticks = TicksTo(0.1);
        if ((TicksTo(0.8) - TicksTo(0.4)) / rate > LongestRise)
        {
            throw new RefusedException(
                $"ai{input} follows ao{output} as slowly as a cell would, which is no plain wire. Join the two with a cable, " +
                "and nothing else.");
        }
        double scatter =
            Math.Sqrt(settled.Average(each => Math.Pow(each.Item - offset - (gain * levels[each.Index / dwell]), 2)));
        return new LoopbackCalibration(new InputCalibration(gain, offset), ticks / rate, scatter);
    }
}
