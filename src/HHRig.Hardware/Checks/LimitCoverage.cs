using HHRig.Core.Circuits;
using HHRig.Core.Rigs;
using HHRig.Hardware.Checks.Scales;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks;

/// <summary>What each limit can see of the cell, by the way that the bench is wired.</summary>
internal static class LimitCoverage
{
    /// <summary>A warning for each limit that cannot see the cell.</summary>
    public static IEnumerable<Problem> Warnings(Rig rig)
    {
        var hardware = rig.Bench;
        bool clampsVoltage = hardware.Clamp == ClampMode.VoltageClamp;

        // A rig that limits the current, and leaves the voltage's limit at its default, has done all that it can.
        bool watchesCurrent = hardware is { Limits.Current: not null, Current: not null };
        bool reliesOnCurrent = watchesCurrent && hardware.Limits.Voltage == new Limits().Voltage;
        if (hardware.Voltage is null)
        {
            yield return new Problem(
                $"this limit cannot see the cell: there is no voltage monitor, so only " +
                $"{(clampsVoltage ? "the command" : "the model")} is held to it. Wire one to hardware.voltage.",
                "limits.voltage");
        }
        else if (MonitorCopiesCommand(rig) && !reliesOnCurrent)
        {
            yield return new Problem(
                "this limit cannot see the cell: in voltage clamp, a patch amplifier's voltage monitor only copies the " +
                "command. " +
                (watchesCurrent
                    ? "Only limits.current would stop oscillation or a failing seal."
                    : "Set limits.current, with a current monitor, to stop oscillation or a failing seal."),
                "limits.voltage");
        }
        if (hardware.Limits.Current is not null && clampsVoltage && hardware.Current is null)
        {
            yield return new Problem(
                "this limit cannot see the amplifier's current: there is no current monitor, so only the model's is " +
                "held to it. Wire one to hardware.current.", "limits.current");
        }
    }

    /// <summary>Each limit and what it watches, as a phrase for each.</summary>
    public static IEnumerable<string> Describe(BenchPlan bench)
    {
        var hardware = bench.Hardware;
        string voltage = $"±{Quantity.Show(hardware.Limits.Voltage, Dimension.Voltage, 4)}";
        if (hardware.Voltage is not { } line || MonitorCopiesCommand(bench.Plan.Rig))
        {
            yield return $"{voltage}, which cannot see the cell";
        }
        else
        {
            double reach = new InputMonitor(line, hardware, bench.Info).Reach;
            string rangeEnd = $", or the end of its range, ±{Quantity.Show(reach, Dimension.Voltage)}";
            string within =
                hardware.Clamp == ClampMode.CurrentClamp ? $", within a factor of {ScaleCheck.MembraneTolerance}" : "";
            yield return $"{voltage} on the voltage monitor{(reach < hardware.Limits.Voltage ? rangeEnd : "")} " +
                $"(its scale can be tested only against the command's{within})";
        }

        string[] watched =
        [
            .. bench.Inputs.Where(input => input.IsCurrent).Select(_ => "the current monitor"),
            .. bench.Source is null ? [] : new[] { "the model's current" },
        ];
        yield return hardware.Limits.Current is double limit
            ? $"±{Quantity.Show(limit, Dimension.Current, 4)} on " +
                (watched.Length == 0 ? "the command only, with no current monitor" : string.Join(" and ", watched))
            : "none on the current";
        foreach (string extra in WireObjections.DescribeLimits(hardware))
            yield return extra;
        if (bench.Info.Processor is not null)
            yield return "the board checks them itself at every tick of a run";
    }

    private static bool MonitorCopiesCommand(Rig rig) =>
        rig.Bench is { Clamp: ClampMode.VoltageClamp, SensesProbe: false, Voltage: not { IsProbe: true } } hardware
        && (hardware.Amplifier is { } preset ? !preset.HasVoltageElectrode : rig.Amplifier.Kind == AmplifierKind.Patch);
}
