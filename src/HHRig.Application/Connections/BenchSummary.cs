using System.Text.Json.Nodes;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Hardware;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Checks.Loops;

namespace HHRig.Application.Connections;

/// <summary>One step of a wire's converter, in volts or amperes at the membrane.</summary>
internal sealed record Resolution(string Name, bool IsCurrent, double Size);

/// <summary>The verdict on a loop closed through a device. Its errors are shares, null if the rehearsal ran away.</summary>
internal sealed record LoopSummary(Grade Grade, double Delay, double RoundTrip, double? Rms, double? Worst, string Text);

/// <summary>The model's channels on a board. <see cref="Cycles"/> is the most that they take of each tick's.</summary>
internal sealed record ProgramSummary(int Bytes, int Cycles, int CyclesPerTick);

/// <summary>What the checks before arming found out about a bench.</summary>
/// <param name="Rate">Of the device's ticks, in real time.</param>
/// <param name="Limits">What each limit can see of the cell, in words.</param>
internal sealed record BenchSummary(
    string Device, DaqInfo Info, Role Role, double Rate, double TimeScale, IReadOnlyList<Resolution> Resolutions,
    IReadOnlyList<string> Limits, LoopSummary? Loop)
{
    /// <summary>What the outputs hold, once the device has been closed.</summary>
    public OutputsLeft? Left { get; init; }

    public ProgramSummary? Program { get; init; }

    /// <summary>What a MultiClamp's Commander said.</summary>
    public TelegraphedSettings? Amplifier { get; init; }

    public static BenchSummary Of(Preflight preflight)
    {
        var (bench, hardware) = (preflight.Bench, preflight.Bench.Hardware);
        Resolution Of(AnalogLine line, double step) => new(hardware.NameOf(line), line.IsCurrent, Math.Abs(line.Scale) * step);
        var outputs = bench.Outputs.Select(line => Of(line, bench.Info.OutputStep));
        var inputs = bench.Inputs.Select(line => Of(line, bench.Info.StepOf(line.Channel)));
        var loop = preflight.Verdict is not { Distortion: var error } verdict ? null : new LoopSummary(
            verdict.Grade, verdict.Delay, bench.RoundTrip, error.RanAway ? null : error.Rms, error.RanAway ? null : error.Worst,
            $"with {LoopVerdict.DescribeDelay(bench)}, in rehearsal {error}");
        return new BenchSummary(
            hardware.Device, bench.Info, hardware.Role, bench.LoopRate, hardware.TimeScale, [.. outputs, .. inputs],
            [.. LimitCoverage.Describe(bench)], loop)
        {
            Program = bench.OnBoard is { Channels.Program: var program } board
                ? new ProgramSummary(program.Image.Length, program.Cycles, board.Period)
                : null,
        };
    }

    public JsonObject Json()
    {
        var json = new JsonObject
        {
            ["device"] = Device,
            ["name"] = Info.Name,
            ["role"] = JsonForms.Word(Role),
            ["lock_step"] = Info.LockStep,
            ["can_loop"] = Info.CanLoop,
            ["rate_hz"] = Rate,
            ["time_scale"] = TimeScale,
            ["resolution"] = new JsonObject(Resolutions.Select(step =>
                KeyValuePair.Create($"{step.Name}_{(step.IsCurrent ? 'a' : 'v')}", JsonForms.Number(step.Size)))),
            ["limits"] = JsonForms.Array(Limits.Select(phrase => JsonValue.Create(phrase))),
            ["verdict"] = Loop is null ? null : new JsonObject
            {
                ["grade"] = JsonForms.Word(Loop.Grade),
                ["delay_s"] = Loop.Delay,
                ["round_trip_s"] = Loop.RoundTrip,
                ["rms_error_percent"] = JsonForms.Number(100 * Loop.Rms),
                ["worst_error_percent"] = JsonForms.Number(100 * Loop.Worst),
            },
        };
        if (Program is not null)
        {
            json["program"] = new JsonObject
            {
                ["bytes"] = Program.Bytes,
                ["cycles"] = Program.Cycles,
                ["cycles_per_tick"] = Program.CyclesPerTick,
            };
        }
        if (Left is not null)
        {
            json["output_levels_v"] = OpenDevice.Json(Left);
            json["left_on_outputs"] = Left.Notice?.Message;
        }
        return json;
    }
}
