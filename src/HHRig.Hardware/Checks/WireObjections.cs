using HHRig.Core.Plans;
using HHRig.Core.Rigs;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks;

/// <summary>What stands against a rig's extra inputs and outputs on a real bench. Each problem names its wire.</summary>
internal static class WireObjections
{
    /// <summary>Whatever the device.</summary>
    public static IEnumerable<Problem> ToProtocol(Plan plan)
    {
        var (hardware, tracks) = (plan.Rig.Bench, plan.Layout.Tracks);

        // The planner has warned a virtual device of the limits already.
        var pastLimits = hardware.IsVirtual ? [] : OutputPlan.PastLimits(hardware.Wires, tracks);
        return pastLimits.Concat(
            from pair in hardware.Wires.Outputs.Zip(tracks)
            where plan.StartsOnTrigger && pair.Second.Holding != pair.First.Safe
            select new Problem(
                "while a device waits for hardware.trigger, every output is at its safe level. Set this in the epochs instead, " +
                "or use the protocol's trigger = \"each-sweep\".", $"outputs.{pair.First.Name}"));
    }

    public static IEnumerable<Problem> ToChannels(BenchSetup hardware, DaqInfo info) =>
        from wire in hardware.Wires.All
        let why = Lack(wire, hardware, info)
        where why is not null
        select new Problem($"{info.Name} cannot take {wire.Name} on {wire.Connector}. {why}", $"{wire.Key}.channel");

    public static IEnumerable<Problem> ToLevels(BenchPlan bench)
    {
        var info = bench.Info;
        foreach (var (output, track) in bench.Hardware.Wires.Outputs.Zip(bench.Plan.Layout.Tracks))
        {
            double[] levels = [output.Safe, track.Lowest, track.Highest];
            double farthest = levels.MaxBy(each => Math.Abs(output.ToConnector(each)));
            double volts = output.ToConnector(farthest);
            if (!output.IsDigital && Math.Abs(volts) > info.Range * (1 + 1e-12))
            {
                yield return new Problem(
                    $"{output.Name} at {output.Show(farthest)} is {Volts(volts)} at the connector, and {info.Name} spans " +
                    $"±{Volts(info.Range)}. Use a smaller level, or a coarser scale.", $"{output.Key}.scale");
            }
        }
        foreach (var input in bench.Hardware.Wires.Inputs.Where(input => !input.IsDigital))
        {
            var monitor = new InputMonitor(input, bench.Hardware, info);
            var (low, high) = (monitor.Centre - monitor.Reach, monitor.Centre + monitor.Reach);
            if (input.Min >= high || input.Max <= low)
            {
                yield return new Problem(
                    $"{input.Connector} spans {input.Show(low)} to {input.Show(high)} at this scale, all of it outside the " +
                    "limits. Check them, and the scale.", $"{input.Key}.{(input.Min >= high ? "min" : "max")}");
            }
        }
    }

    public static IEnumerable<Problem> Cautions(BenchPlan bench) =>
        from input in bench.Hardware.Wires.Inputs
        where !ExtraSignals.IsStreamed(input, bench.Hardware, bench.Info)
        select new Problem(
            $"{bench.Info.Name} reads {input.Connector} coarsely and only every few milliseconds, and each reading is repeated " +
            "until the next. That suits a temperature, and no fast signal.", $"{input.Key}.channel");

    /// <summary>Each wire's limits and what they watch, as a phrase for each wire that has any.</summary>
    public static IEnumerable<string> DescribeLimits(BenchSetup hardware) =>
        from wire in hardware.Wires.All
        where (wire.Min ?? wire.Max) is not null
        let span = wire.Min is not double min ? $"at most {wire.Show(wire.Max!.Value)}"
            : wire.Max is not double max ? $"at least {wire.Show(min)}"
            : $"{wire.Show(min)} to {wire.Show(max)}"
        select $"{span} on {(wire is ExtraOutput ? "what is sent to " : "")}{wire.Name}";

    /// <summary>Why the device cannot take a wire, with the remedy. Null if it can.</summary>
    private static string? Lack(ExtraWire wire, BenchSetup hardware, DaqInfo info)
    {
        int[] offered = [.. Offered(wire, hardware, info)];
        if (!offered.Contains(wire.Channel))
        {
            var taken = hardware.Connectors.Select(each => each.Name);
            string[] free = [.. offered.Select(number => $"{wire.Connector[..2]}{number}").Except(taken)];
            return free.Length > 0 ? $"Use {string.Join(" or ", free.Take(8))}."
                : !wire.IsDigital && ExtraSignals.HasLoneLoop(hardware, info)
                    ? "It has no time for this beside its loop. Remove it, or close the loop on the host."
                : wire is ExtraInput { IsDigital: true } && info.HasConnectors
                    ? "It records no digital input. Wire this to an analog one, with scale = \"1 V/V\"."
                : "It has no such connector free. Remove this, or use another device.";
        }
        if (wire is ExtraOutput { IsDigital: true } output && output.ToConnector(output.Safe) > 0 && !info.RestsLinesHigh)
        {
            return "This is safe with the line high, and that board takes its lines low when it stops. Flash a Pico with the " +
                "firmware that came with this hhrig, or put an inverter on the line.";
        }
        return wire is ExtraInput { IsDigital: false } && info.NegativeInputs.Values.Contains(wire.Channel)
            ? "That is the second pole of a differential input. Use another, or set that input's terminal to \"rse\"."
            : null;
    }

    private static IEnumerable<int> Offered(ExtraWire wire, BenchSetup hardware, DaqInfo info)
    {
        bool isLone = ExtraSignals.HasLoneLoop(hardware, info);
        return !info.HasConnectors ? [] : (wire, wire.IsDigital) switch
        {
            (ExtraOutput, true) => Enumerable.Range(0, info.HasSync ? info.DigitalOutputs : 0),
            (ExtraOutput, false) => Enumerable.Range(0, isLone ? 0 : info.Outputs),
            (_, true) => info.DigitalInputs,
            _ => Enumerable.Range(0, isLone ? 0 : info.Inputs).Union(Enumerable.Range(info.FirstSlowInput, info.SlowInputs)),
        };
    }

    private static string Volts(double value) => Quantity.Show(value, Dimension.Voltage, 4);
}
