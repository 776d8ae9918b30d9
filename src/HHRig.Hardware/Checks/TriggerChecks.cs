using HHRig.Core.Circuits;
using HHRig.Core.Rigs;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks;

/// <summary>What a device cannot do for a protocol whose sweeps each wait for a trigger.</summary>
internal static class TriggerChecks
{
    private const string Key = "trigger";

    public static IEnumerable<Problem> Objections(BenchPlan bench)
    {
        var (plan, hardware, info) = (bench.Plan, bench.Hardware, bench.Info);
        if (!plan.Protocol.IsTriggered)
            return [];
        bool rearms = info is { HasTrigger: true, WaitsInRun: false };
        string? held = plan.Layout.Tracks.Zip(hardware.Wires.Outputs)
            .FirstOrDefault(pair => pair.First.Holding != pair.Second.Safe).First?.Name;
        string goesSafe = $"the outputs of {info.Name} are at their safe levels while it waits for a trigger";
        (bool Holds, string Key, string Message)[] rules =
        [
            (!info.HasTrigger, Key, $"{info.Name} has no trigger input. Remove this, or use a serial or NI board."),
            (info.HasTrigger && hardware.Role != Role.Drive && !(bench.OnBoard is not null && info.WaitsInRun), Key,
                "a loop cannot wait for a trigger with its membrane left alone. Remove this, or close the loop on a Pico with " +
                "this version's firmware."),
            (hardware.Role != Role.Drive && plan.Rig.Changes.Count > 0, Key,
                "a loop's [[change]]s have set times, and triggered sweeps do not. Remove one or the other."),
            (rearms && plan.Protocol.Mode == ClampMode.CurrentClamp && plan.Protocol.Holding != hardware.AmplifierHolding,
                "holding",
                $"{goesSafe}, so no current is injected. Hold on the amplifier's knob, and set hardware.amplifier_holding."),
            (rearms && held is not null, $"outputs.{held}", $"{goesSafe}, so this cannot be held. Set it in the epochs."),
        ];
        return rules.Where(rule => rule.Holds).Select(rule => new Problem(rule.Message, rule.Key));
    }

    public static IEnumerable<Problem> Warnings(BenchPlan bench)
    {
        var (plan, info) = (bench.Plan, bench.Info);
        if (!plan.Protocol.IsTriggered || !info.HasTrigger)
            yield break;
        if (!info.WaitsInRun)
        {
            yield return new Problem(
                $"{info.Name} reads nothing while it waits, so the limits cannot see the cell then, and this computer times " +
                $"the sweeps' starts.{(info.Watchdog is null ? "" : " Flash the firmware that came with this hhrig.")}", Key);
        }
        if (plan.Timeline.PreTrigger > 0)
        {
            string span = Quantity.Show(plan.Timeline.PreTrigger / plan.Protocol.SampleRate, Dimension.Time);
            yield return new Problem(
                $"nothing from before a trigger is recorded, so the epochs start {span} after it: that is the span before the " +
                "sync pulse, of pre_trigger or the leak pulses' baseline.", Key);
        }
    }
}
