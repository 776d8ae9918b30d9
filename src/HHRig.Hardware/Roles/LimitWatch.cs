namespace HHRig.Hardware.Roles;

/// <summary>Holds the readings of one input between two limits, either of which may be infinite. It allocates nothing.</summary>
/// <param name="monitor">Null where the input's range is not known.</param>
/// <param name="patience">Readings for which it may stay at the end of its range.</param>
internal sealed class LimitWatch(double low, double high, InputMonitor? monitor, double patience)
{
    // A range that ends this near the limit trips at once, as the limit itself would.
    private const double NearLimit = 0.9;

    private double readingsAtEnd;

    /// <summary>The volts at the connector outside which one reading is enough to trip.</summary>
    public (double Low, double High) VoltsWithoutTrip()
    {
        double Bound(double limit)
        {
            double end = double.IsFinite(limit) && (patience < 1 || IsNear(limit)) ? monitor!.RangeEndVolts : double.MaxValue;
            return Math.Clamp(monitor!.VoltsOf(limit), -end, end);
        }
        return (Math.Min(Bound(low), Bound(high)), Math.Max(Bound(low), Bound(high)));
    }

    /// <summary>Null unless the reading trips. NaN stands for one that is lost or not wired.</summary>
    public (double Value, double Limit, bool IsAtRangeEnd)? Check(double value)
    {
        if (value < low || value > high)
            return (value, value < low ? low : high, false);
        if (double.IsNaN(value) || monitor is null)
            return null;

        // The signal may be anywhere beyond the end of the range, and so past the limit on that side.
        double limit = value < monitor.Centre ? low : high;
        bool isAtEnd = double.IsFinite(limit) && monitor.IsAtRangeEnd(value);
        readingsAtEnd = isAtEnd ? readingsAtEnd + 1 : Math.Max(0, readingsAtEnd - LimitGuard.Recovery);
        return isAtEnd && (readingsAtEnd > patience || IsNear(limit))
            ? (Math.Clamp(value, monitor.Centre - monitor.Reach, monitor.Centre + monitor.Reach), limit, true)
            : null;
    }

    private bool IsNear(double limit) => monitor!.Reach >= NearLimit * Math.Abs(limit - monitor.Centre);
}
