using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Connections;
using HHRig.Application.Runs;
using HHRig.Cli.Shell;
using HHRig.Core.Rigs;
using HHRig.Core.Running;

namespace HHRig.Cli.Running;

/// <summary>What the commands that run or check a rig print, for people and as JSON.</summary>
internal static class RunOutput
{
    /// <summary>Runs with the bench's figures and a progress line on the terminal.</summary>
    public static RunResult Record(RunRequest request, Terminal terminal) => RecordedRun.Run(
        request with
        {
            ShowBench = bench => Say(terminal, bench),
            ShowProgress = plan => new ProgressLine(terminal, plan, request.Clock is not null),
        },
        terminal);

    /// <summary>Says how the run ended, and returns the exit status.</summary>
    /// <param name="extend">Adds a command's own results to the JSON.</param>
    public static int Conclude(Terminal terminal, RunResult result, long seed, Action<JsonObject>? extend = null)
    {
        var (summary, saved, twin) = result;
        terminal.Detail("Outcome: {Outcome}", summary.Outcome);
        terminal.Result(() =>
        {
            var json = summary.Json();
            (json["file"], json["raw_file"]) = (saved.Path, saved.RawPath);
            (json["sweeps"], json["samples"], json["seed"]) = (saved.Sweeps, saved.Samples, seed);
            if (summary.DeviceTiming is { } timing)
                (json["timing"], json["twin"]) = (timing.Json(), twin is null ? null : Json(twin));
            extend?.Invoke(json);
            return json;
        });
        if (twin is not null)
            terminal.Say($"Residual     {twin.Text}");
        if (twin?.Figure is { } figure)
            terminal.Say($"Overlay      {figure}");
        if (summary.Timing is { } paced)
        {
            terminal.Say(
                $"Timing: {paced.Ticks} ticks, {paced.LateTicks} late by more than a period. " +
                $"Lateness: median {RunTiming.Show(paced.Median)}, 99.9 % within {RunTiming.Show(paced.P999)}, " +
                $"worst {RunTiming.Show(paced.Max)}.");
            terminal.Say($"The loop ran with {paced.Priority}.");
        }

        string beside = saved.RawPath is null ? "" : $", and the raw sweeps in {saved.RawPath}";
        string kept =
            $"{saved.Sweeps} {(saved.Sweeps == 1 ? "sweep" : "sweeps")}, {saved.Samples} samples, in {saved.Path}{beside}.";
        if (summary.Outcome != Outcome.Completed)
            return terminal.Fail(ExitStatus.Fault, [new Problem($"{summary.Fault ?? "Stopped before the end."} Kept {kept}")]);
        terminal.Say($"Recorded {kept}");
        return ExitStatus.Done;
    }

    public static void Say(Terminal terminal, BenchSummary bench)
    {
        string slowed =
            bench.TimeScale == 1 ? "" : $", {Quantity.Show(bench.TimeScale, Dimension.Number, 6)} times slower than the model";
        terminal.Say(
            $"Device       {bench.Info.Name}, in the {JsonForms.Word(bench.Role)} role at " +
            $"{Quantity.Show(bench.Rate, Dimension.Frequency)}{slowed}");
        if (bench.Amplifier is { } amplifier)
            terminal.Say($"Amplifier    {amplifier.Amplifier}: {amplifier.Summary}");
        var steps = bench.Resolutions.Select(step =>
            $"{step.Name} {Quantity.Show(step.Size, step.IsCurrent ? Dimension.Current : Dimension.Voltage)}");
        terminal.Say($"Resolution   {string.Join(", ", steps)}");
        terminal.Say($"Limits       {string.Join("; ", bench.Limits)}");
        if (bench.Program is { } program)
        {
            terminal.Say($"Program      {program.Cycles} of the {program.CyclesPerTick} cycles in each tick, " +
                $"and {program.Bytes / 1e3:0} kB");
        }
        if (bench.Loop is { } loop)
            terminal.Say($"Loop         {JsonForms.Word(loop.Grade)}: {loop.Text}");
        if (!bench.Info.CanLoop)
            terminal.Say("Loop         none: this device cannot close a loop, so it serves the drive role only");
        if (bench.Info.LockStep)
            terminal.Say("Lock step    the board's ticks wait for this computer, so this shows nothing of real timing");
        if (bench.TimeScale != 1 && bench.Role != Role.Amplifier)
            terminal.Say("Time scale   the real amplifier is not slowed, so it settles better here than it would at full speed");
        terminal.Out.Flush();
    }

    private static JsonObject Json(TwinComparison twin)
    {
        var residual = twin.Residual;
        string unit = residual.Signal.IsCurrent ? "a" : "v";
        var json = new JsonObject
        {
            ["signal"] = residual.Signal.Name,
            [$"residual_rms_{unit}"] = residual.Rms,
            [$"residual_max_{unit}"] = residual.Worst,
            ["residual_max_percent"] = JsonForms.Number(100 * residual.Worst / residual.Peak),
            ["factor"] = JsonForms.Number(residual.Factor),
            ["compared_percent"] = 100 * residual.Share,
        };
        if (twin.Figure is not null)
            json["figure"] = twin.Figure;
        return json;
    }
}
