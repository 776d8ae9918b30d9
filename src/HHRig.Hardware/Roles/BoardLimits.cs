using HHRig.Core.Rigs;

namespace HHRig.Hardware.Roles;

/// <summary>Gives <c>[limits]</c> to a board that checks them at every tick, and reads its answer.</summary>
internal static class BoardLimits
{
    public static DaqLimits Of(BenchPlan bench) => new(
        [.. bench.Inputs.Select(line => GuardOf(bench, line).VoltsWithoutTrip(line.IsCurrent)),
            .. bench.NewExtraInputReader().VoltsWithoutTrip],
        (bench.Hardware.Limits.Current ?? double.PositiveInfinity) / Math.Abs(bench.Source?.Scale ?? 1));

    public static LimitBreach BreachOf(BenchPlan bench, DaqBreach found)
    {
        if (bench.NewExtraInputReader().BreachOf(found) is { } extra)
            return extra;
        var limits = bench.Hardware.Limits;
        if (bench.Inputs.FirstOrDefault(input => input.Channel == found.Input) is not { } line)
            return new LimitBreach(LimitBreach.Injection, found.Volts * (bench.Source?.Scale ?? 0), limits.Current ?? 0, true);
        double value = new InputMonitor(line, bench.Hardware, bench.Info).ValueOf(found.Volts);
        double limit = line.IsCurrent ? limits.Current ?? 0 : limits.Voltage;
        return new LimitBreach(line.IsCurrent ? LimitBreach.Current : LimitBreach.Potential, value, limit, line.IsCurrent,
            IsAtRangeEnd: Math.Abs(value) <= limit);
    }

    // A probe is held to the voltage limit as the monitor is.
    private static LimitGuard GuardOf(BenchPlan bench, AnalogLine line) =>
        new(line.IsCurrent ? bench.Hardware : bench.Hardware with { Voltage = line }, bench.Info, bench.Rate);
}
