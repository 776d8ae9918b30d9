using HHRig.Core.Rigs;

namespace HHRig.Hardware.Roles;

/// <summary>A signal that has passed its limit, or that can no longer be known to be inside it.</summary>
/// <param name="Signal">As a sentence names it, such as "the membrane potential".</param>
/// <param name="IsAtRangeEnd">Whether the value is only the end of the monitor's range.</param>
internal readonly record struct LimitBreach(string Signal, double Value, double Limit, bool IsCurrent, bool IsAtRangeEnd = false)
{
    public const string Potential = "the membrane potential", Current = "the current", Injection = "the injected current";

    /// <summary>The extra input that it is about, if any. Its limit is then the one on that side alone.</summary>
    public ExtraInput? Input { get; init; }

    public string Key => Input is not null ? $"{Input.Key}.{(Limit == Input.Min ? "min" : "max")}"
        : IsCurrent ? "limits.current" : "limits.voltage";

    public Dimension Dimension => Input?.Unit.Dimension ?? (IsCurrent ? Dimension.Current : Dimension.Voltage);

    private string Bound => Input is null ? $"±{Show(Limit)}" : Show(Limit);

    /// <summary>The value, and the bound that it met.</summary>
    public override string ToString() => IsAtRangeEnd
        ? $"{Show(Value)}, the end of its monitor's range, beyond which {Key} ({Bound}) cannot see it"
        : $"{Show(Value)}, past {Key} ({Bound})";

    public string Show(double value) => Quantity.Show(value, Dimension, 4);
}

/// <summary>Checks readings against <c>[limits]</c>, in a run, a test pulse or a forecast. It allocates nothing.</summary>
internal sealed class LimitGuard
{
    /// <summary>Seconds that a reading may stay at the end of its range, as a clipped transient does, before it trips.</summary>
    public const double TimeAtRangeEnd = 1e-3;

    /// <summary>A reading back in range undoes this share of one at the end, so an oscillation that clips adds up.</summary>
    public const double Recovery = 0.1;

    private readonly LimitWatch voltage, current;
    private readonly double currentLimit;

    /// <param name="info">Null where the device, and so the monitors' ranges, are not known.</param>
    /// <param name="rate">Readings in a real second.</param>
    public LimitGuard(BenchSetup hardware, DaqInfo? info, double rate)
    {
        InputMonitor? Monitor(AnalogLine? line) => line is null || info is null ? null : new InputMonitor(line, hardware, info);
        double patience = Math.Floor(TimeAtRangeEnd * rate);

        // A loop that cannot see the potential injects a wrong current, so it gets no time at the range's end.
        double volts = hardware.Limits.Voltage;
        voltage = new LimitWatch(-volts, volts, Monitor(hardware.Voltage), hardware.Source is null ? patience : 0);
        currentLimit = hardware.Limits.Current ?? double.PositiveInfinity;
        current = new LimitWatch(-currentLimit, currentLimit, Monitor(hardware.Current), patience);
    }

    /// <summary>Takes one tick's readings, in the membrane's units. NaN stands for one that is lost or not wired.</summary>
    public LimitBreach? Check(double volts, double amperes) =>
        Check(voltage, volts, isCurrent: false) ?? Check(current, amperes, isCurrent: true);

    /// <summary>Takes the current that the model is about to inject.</summary>
    public LimitBreach? CheckInjection(double amperes) =>
        Math.Abs(amperes) > currentLimit ? new LimitBreach(LimitBreach.Injection, amperes, currentLimit, IsCurrent: true) : null;

    /// <summary>The volts at a monitor's connector outside which one reading is enough to trip.</summary>
    public (double Low, double High) VoltsWithoutTrip(bool ofCurrent) => (ofCurrent ? current : voltage).VoltsWithoutTrip();

    private static LimitBreach? Check(LimitWatch watch, double reading, bool isCurrent) =>
        watch.Check(reading) is var (value, limit, isAtEnd)
            ? new(isCurrent ? LimitBreach.Current : LimitBreach.Potential, value, Math.Abs(limit), isCurrent, isAtEnd)
            : null;
}
