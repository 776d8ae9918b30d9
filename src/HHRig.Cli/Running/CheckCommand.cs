using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Runs;
using HHRig.Application.Sequences;
using HHRig.Cli.Amplifiers;
using HHRig.Cli.Distortions;
using HHRig.Cli.Hardware;
using HHRig.Cli.Recordings;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Running;
using HHRig.Files.Figures;
using HHRig.Files.Setups;

namespace HHRig.Cli.Running;

internal sealed class CheckCommand : HHRigCommand
{
    private readonly Argument<string> protocol = RigOptions.ProtocolArgument();
    private readonly RigOptions rig = new();
    private readonly Option<string> device = HardwareOptions.DeviceOption();
    private readonly Flag<string> output =
        new("--out", "FILE", "Check that this file's format holds the run, and estimate its size. Nothing is written.");
    private readonly Switch strict = new("--strict", "Exit 1 if there is any warning.");
    private readonly DistortionFlags measuring =
        new("A limit on an error or a loop figure, as in \"midpoint_shift<2mV\". Repeatable. Exit 1 if one is not met.");
    private readonly Option<string> plot =
        AmplifierOptions.PlotFlag("Draw the recorded current and its curves over the true ones.");
    private readonly Option<bool> force = Force();

    public CheckCommand(Terminal terminal)
        : base("check", "Rehearse a protocol or a sequence on the model, and say how wrong the result would be.", terminal) =>
            Takes([protocol, .. rig.Symbols, .. rig.Reading.Symbols, device, output, .. measuring.Symbols, plot, strict, force]);

    protected override int Run(ParseResult parsed)
    {
        if (SequenceFile.IsSequence(parsed.GetRequiredValue(protocol)))
            return CheckSequence(parsed);
        var setup = rig.Load(parsed, parsed.GetRequiredValue(protocol), HardwareOptions.Overrides(parsed, device));
        var plan = setup.Plan;
        int episodes = plan.Timeline.Episodes.Length;
        var (figurePath, overwrite) = (parsed.GetValue(plot), parsed.GetValue(force));
        if (figurePath is not null)
            Figure.CheckWritable(figurePath, overwrite);
        var check = Check(parsed, parsed.GetValue(output) is { } path ? new(setup, path) : new(setup));
        var required = RequirementsSection.Of(check.Requirements, "the model");
        figurePath = figurePath is not null && Draw(parsed, check.Distortion!, figurePath, overwrite) ? figurePath : null;
        var (duration, bytes, rehearsed, error) = check;
        var (findings, objections) = (check.Warnings, check.Objections);

        Terminal.Result(() => new JsonObject
        {
            ["sweeps"] = episodes,
            ["samples"] = plan.Timeline.Frames,
            ["duration_s"] = duration,
            ["file_bytes"] = bytes,
            ["step_us"] = plan.Step * 1e6,
            ["rehearsed_percent"] = 100 * rehearsed,
            ["worst_clamp_error_v"] = JsonForms.Number(error),
            ["distortion"] = DistortionReport.Json(check.Distortion!),
            ["accepted"] = required.Json["accepted"]!.DeepClone(),
            ["requirements"] = required.Json["requirements"]!.DeepClone(),
            ["figure"] = figurePath,
            ["warnings"] = JsonForms.Array(findings.Select(Json)),
            ["hardware"] = check.Bench?.Json(),
            ["errors"] = JsonForms.Of(objections),
        });
        Terminal.Say(
            $"Duration     {Quantity.Show(duration, Dimension.Time)}, for {episodes} {(episodes == 1 ? "sweep" : "sweeps")}");
        if (plan.Protocol.IsEndless)
            Terminal.Say("Gap-free     it goes on until stopped, and these figures are for its start");
        if (check.BenchDuration is double onBench && onBench != duration)
            Terminal.Say($"On a bench   {Quantity.Show(onBench, Dimension.Time)}, with its time scale and its waits at holding");
        Terminal.Say($"File size    about {Size(bytes)}, for {plan.Timeline.Frames} samples");
        if (error is double volts)
            Terminal.Say($"Clamp error  {Quantity.Show(Math.Round(volts, 9), Dimension.Voltage, 2)} at worst");
        if (rehearsed < 1)
            Terminal.Say($"Rehearsed    the first {Quantity.Show(rehearsed * plan.Duration, Dimension.Time)} only");
        return Conclude(parsed, check, figurePath);
    }

    private int CheckSequence(ParseResult parsed)
    {
        if (measuring.Symbols.Append(plot).FirstOrDefault(flag => parsed.GetResult(flag) is not null) is { } idle)
            throw new RefusedException("this is for one protocol's result. Check that protocol by itself.", idle.Name);
        var setup = rig.LoadSequence(parsed, parsed.GetRequiredValue(protocol), HardwareOptions.Overrides(parsed, device));
        var check = SequenceCheck.Run(setup, new SequencePaths(parsed.GetValue(output) ?? "recording.csv"), Terminal);
        var (runs, tests) = (setup.Plan.Runs, setup.Plan.Tests);
        int sweeps = runs.Sum(run => run.Plan.Timeline.Episodes.Length);
        long samples = runs.GroupBy(run => run.Plan.Timeline).Sum(same => same.Count() * same.Key.Frames);

        Terminal.Result(() => new JsonObject
        {
            ["runs"] = SequenceOutput.Json(setup, runs),
            ["sweeps"] = sweeps,
            ["samples"] = samples,
            ["membrane_tests"] = tests,
            ["duration_s"] = check.Duration,
            ["file_bytes"] = check.FileBytes,
            ["rehearsed_percent"] = 100 * check.Rehearsed,
            ["worst_clamp_error_v"] = JsonForms.Number(check.ClampError),
            ["warnings"] = JsonForms.Array(check.Warnings.Select(Json)),
            ["hardware"] = check.Bench?.Json(),
            ["errors"] = JsonForms.Of(check.Objections),
        });
        SequenceOutput.SayRuns(Terminal, setup);
        Terminal.Say($"Duration     {SequenceText.Clock(check.Duration)}, for {RecordingPhrases.Count(runs.Count, "run")} with " +
            RecordingPhrases.Count(sweeps, "sweep") +
                (tests > 0 ? $" and {RecordingPhrases.Count(tests, "membrane test")}" : ""));
        if (check.BenchDuration is double onBench && onBench != check.Duration)
            Terminal.Say($"On a bench   {SequenceText.Clock(onBench)}, with its time scale and its waits at holding");
        Terminal.Say($"File size    about {Size(check.FileBytes)}, for {samples} samples");
        if (check.ClampError is double volts)
            Terminal.Say($"Clamp error  {Quantity.Show(Math.Round(volts, 9), Dimension.Voltage, 2)} at worst");
        if (check.Rehearsed < 1)
            Terminal.Say($"Rehearsed    only the first {Quantity.Show(check.Rehearsed, Dimension.Share, 2)} of the longest run");
        return Conclude(parsed, check);
    }

    /// <summary>Says what was found of the bench and the result, and the warnings. Returns the exit status.</summary>
    private int Conclude(ParseResult parsed, CheckResult check, string? figurePath = null)
    {
        var (findings, objections) = (check.Warnings, check.Objections);
        if (check.Bench is not null)
            RunOutput.Say(Terminal, check.Bench);
        if (check.Assumption is not null)
            Terminal.Say($"Assumed      {check.Assumption}");
        if (check.Distortion is not null)
            DistortionReport.Say(Terminal, check.Distortion);
        if (figurePath is not null)
            Terminal.Say($"Drew {figurePath}.");
        if (check.Requirements.Count > 0)
        {
            Terminal.Say();
            RequirementsSection.Of(check.Requirements, "the model").Say(Terminal);
        }
        Terminal.Say();
        foreach (var finding in findings)
            Terminal.Say($"warning: {finding.Problem}");
        if (objections.Count > 0)
            return Terminal.Fail(ExitStatus.Refused, objections);
        bool isAccepted = check.Requirements.All(each => each.IsMet);
        Terminal.Say(findings.Count switch
        {
            0 => isAccepted ? "No warnings: ready to run." : "No warnings, but a requirement is not met.",
            1 => "1 warning.",
            _ => $"{findings.Count} warnings.",
        });
        return !isAccepted || (findings.Count > 0 && parsed.GetValue(strict)) ? ExitStatus.Fault : ExitStatus.Done;
    }

    private CheckResult Check(ParseResult parsed, CheckRequest request)
    {
        using var progress = new ShareLine(Terminal, "Rehearsing");
        request = request with { Measuring = measuring.Settings(parsed), Requirements = measuring.Requirements(parsed) };
        return SetupCheck.Run(request with { Progress = progress.Show }, Terminal);
    }

    /// <summary>Returns whether there was anything to draw.</summary>
    private bool Draw(ParseResult parsed, RecordingDistortion distortion, string path, bool overwrite)
    {
        string title = $"{Path.GetFileName(parsed.GetRequiredValue(protocol))} on {Path.GetFileName(rig.Name(parsed))}";
        if (DistortionChart.Of(distortion, title) is not { } chart)
        {
            Terminal.Warn([new Problem($"nothing is drawn: {distortion.Reason}.", plot.Name)]);
            return false;
        }
        using var figure = ChartFigure.Draw(chart);
        figure.Save(path, overwrite);
        return true;
    }

    private static JsonObject Json(RehearsalWarning finding)
    {
        var json = JsonForms.Of(finding.Problem);
        json.Insert(0, "kind", finding.Kind);
        return json;
    }

    private static string Size(long bytes) =>
        bytes switch
        {
            < 1_000_000 => $"{bytes / 1e3:0} kB",
            < 1_000_000_000 => $"{bytes / 1e6:0.#} MB",
            _ => $"{bytes / 1e9:0.#} GB",
        };
}
