using HHRig.Hardware.Serial.Wire;

namespace HHRig.Hardware.Roles;

/// <summary>Holds the few readings that a board sends while it waits for a trigger against the limits and telegraphs.</summary>
internal sealed class WaitingWatch(BenchPlan bench, TelegraphWatch telegraphs)
{
    private const double Rate = 1e3 / WireFormat.ReportEveryMs;

    private readonly InputMonitor[] monitors =
        [.. bench.Inputs.Select(line => new InputMonitor(line, bench.Hardware, bench.Info))];

    private readonly LimitGuard guard = new(bench.Hardware, bench.Info, Rate);
    private readonly ExtraInputReader extraInputs = new(bench.Hardware.Wires.Inputs, bench.Hardware, bench.Info, Rate);
    private readonly double[] row = new double[bench.Setup.Inputs.Length], extras = new double[bench.Hardware.Wires.Inputs.Count];

    /// <summary>Returns the first limit that a new reading passes. It allocates nothing.</summary>
    public LimitBreach? Check(IDaqStream stream)
    {
        if (!stream.TryReadWhileWaiting(row))
            return null;
        telegraphs.Watch(stream, isSeldom: true);
        double volts = double.NaN, amperes = double.NaN;
        for (int i = 0; i < monitors.Length; i++)
        {
            if (bench.Inputs[i].IsCurrent)
                amperes = monitors[i].Read(row[i]);
            else if (!bench.Inputs[i].IsProbe)
                volts = monitors[i].Read(row[i]);
        }
        return guard.Check(volts, amperes) ?? extraInputs.Read(row.AsSpan(monitors.Length), stream, extras);
    }
}
