using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks;

/// <summary>Protects a cell whose amplifier was left plugged in while an output is swung for a loopback wire.</summary>
internal sealed class LoopbackGuard(DaqInfo info, BenchSetup wiring, int output, int input)
{
    // No wire, with the errors that calibration accepts, gives more than this many times the swing, plus these volts of noise.
    private const double MaxGain = 1.5, MaxNoise = 0.1;

    private readonly AnalogLine? driven = wiring.LineFrom(output);
    private InputMonitor? other;
    private LimitGuard? limits;
    private double swing, restingSum;
    private int restingCount;

    /// <summary>Volts at the connector. Where the amplifier would pass for a wire, the swing keeps to the limits.</summary>
    public double LargestSwing =>
        CouldPassForWire && (driven!.IsCurrent ? wiring.Limits.Current : wiring.Limits.Voltage) is double limit
            ? 0.85 * limit / Math.Abs(driven.Scale)
            : double.PositiveInfinity;

    /// <summary>The rig's extra outputs, which stay at their safe levels meanwhile. The one that is swung is unplugged.</summary>
    public IEnumerable<Signal> OtherOutputs =>
        ExtraSignals.OutputsThatFit(wiring, info).Where(other => other.IsDigital || other.Connector != output);

    /// <summary>Whether the input is a monitor of the very quantity that the output commands, at about the same scale.</summary>
    private bool CouldPassForWire =>
        driven is not null && wiring.MonitorOn(input) is { } monitor && monitor.IsCurrent == driven.IsCurrent
        && driven.Scale / monitor.Scale is > 1 / MaxGain and < MaxGain;

    /// <summary>Starts a stage, and returns the other inputs to read with it: the rig's second monitor, or none.</summary>
    /// <param name="isFull">Whether this is the large swing, which an open input may pick up from its neighbour.</param>
    public int[] Begin(double swing, bool isFull, double rate)
    {
        var line = new[] { wiring.Voltage, wiring.Current }
            .FirstOrDefault(each => each?.Channel < info.Inputs && each.Channel != input);
        line = driven is not null && (!isFull || CouldPassForWire) ? line : null;
        other = line is null ? null : new InputMonitor(line, wiring, info);
        limits = new LimitGuard(wiring, info, rate);
        (this.swing, restingSum, restingCount) = (swing, 0, 0);
        return line is null ? [] : [line.Channel];
    }

    /// <param name="volts">The wire's input, then any other.</param>
    /// <param name="isAtRest">Whether the output is still at 0 V.</param>
    /// <exception cref="RefusedException">If it is no plain wire. The stream then ends, at 0 V.</exception>
    public void Watch(ReadOnlySpan<double> volts, bool isAtRest)
    {
        if (isAtRest)
            (restingSum, restingCount) = (restingSum + volts[0], restingCount + 1);
        double moved = volts[0] - (restingSum / restingCount);

        // A plain wire may read as past the limit too. But a reading that does gets no allowance for noise.
        double slack = IsPastLimit(volts[0]) ? 0 : MaxNoise;
        if (!isAtRest && Math.Abs(moved) > (MaxGain * swing) + slack + (2 * info.StepOf(input)))
        {
            throw new RefusedException(
                $"ai{input} moved by {Quantity.Show(moved, Dimension.Voltage)}, further than ao{output} did, which is no plain " +
                "wire. Unplug the amplifier, and join the two with a cable, and nothing else.");
        }
        if (other is null)
            return;

        double value = other.Read(volts[1]);
        bool isCurrent = other.Dimension == Dimension.Current;
        if (limits!.Check(isCurrent ? double.NaN : value, isCurrent ? value : double.NaN) is not { } breach)
            return;

        // An input that is past its limit before anything has moved is open, and has no cell behind it to protect.
        other = isAtRest ? null : throw new RefusedException(
            $"as ao{output} moved, {breach.Signal} reached {breach}, so it went back to 0 V. Unplug the amplifier's command. " +
            "If it is unplugged, join that monitor's input to ground.", breach.Key);
    }

    private bool IsPastLimit(double volts) => wiring.MonitorOn(input) is { } monitor
        && Math.Abs(volts * monitor.Scale) > (monitor.IsCurrent ? wiring.Limits.Current : wiring.Limits.Voltage);
}
