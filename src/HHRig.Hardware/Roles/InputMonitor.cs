using HHRig.Core.Rigs;

namespace HHRig.Hardware.Roles;

/// <summary>Converts one input from the connector's volts to the membrane's units, and counts clipped readings.</summary>
internal sealed class InputMonitor(AnalogLine line, BenchSetup hardware, DaqInfo info)
{
    // An amplifier's output may itself saturate a little short of the device's range.
    private const double RangeEnd = 0.99;

    private readonly InputCalibration calibration = hardware.Calibration.Of(line.Channel);
    private readonly double range = info.InputRange(line.Channel);
    private readonly double rail = info.InputRange(line.Channel) - (1.5 * info.StepOf(line.Channel));

    public InputMonitor(ExtraInput input, BenchSetup hardware, DaqInfo info)
        : this(input.Line, hardware, info) => Centre = input.Offset;

    /// <summary>What 0 V at the connector stands for.</summary>
    public double Centre { get; }

    public long Clipped { get; set; }

    /// <summary>The most that it can show, either side of its centre.</summary>
    public double Reach => Math.Abs(line.Scale) * range;

    /// <summary>The volts at the connector beyond which a reading is at the end of its range.</summary>
    public double RangeEndVolts => Math.Min(rail, RangeEnd * range);

    /// <summary>One step of its converter.</summary>
    public double Resolution => Math.Abs(line.Scale) * info.StepOf(line.Channel);

    public Dimension Dimension => line.IsCurrent ? Dimension.Current : Dimension.Voltage;

    public Problem? Clipping => Clipped == 0 ? null : new Problem(
        $"ai{line.Channel} was at the end of its range, {Quantity.Show(Reach, Dimension)}, in {Clipped} readings, " +
        "which are clipped. Lower the amplifier's output gain, and change this scale to match.",
        line.IsCurrent ? "hardware.current" : "hardware.voltage");

    public double Read(double volts)
    {
        Clipped += Math.Abs(volts) > rail ? 1 : 0;
        return ValueOf(volts);
    }

    /// <summary>As <see cref="Read"/>, but it is not counted if it is clipped.</summary>
    public double ValueOf(double volts) => Centre + ((volts - calibration.Offset) / calibration.Gain * line.Scale);

    /// <summary>The volts that this value would read as.</summary>
    public double VoltsOf(double value) => ((value - Centre) / line.Scale * calibration.Gain) + calibration.Offset;

    /// <summary>Whether the signal behind this reading may be anywhere beyond it.</summary>
    public bool IsAtRangeEnd(double value) => Math.Abs(VoltsOf(value)) > RangeEndVolts;
}
