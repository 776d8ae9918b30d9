using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Sequences;
using HHRig.Cli.Recordings;
using HHRig.Cli.Shell;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Cli.Running;

/// <summary>What <c>run</c> and <c>check</c> print of a sequence, for people and as JSON.</summary>
internal static class SequenceOutput
{
    public const string FromFlag = "--from";

    /// <summary>Runs it with a progress line on the terminal, says how it ended, and returns the exit status.</summary>
    public static int Record(SequenceRequest request, Terminal terminal)
    {
        var result = RecordedSequence.Run(
            request with
            {
                ShowBench = bench => RunOutput.Say(terminal, bench),
                ShowProgress = plan => new ProgressLine(terminal, plan, request.Clock is not null),
            },
            terminal);
        var (summary, runs) = (result.Summary, result.Runs);
        terminal.Result(() => Json(result));

        string files = runs.Select(run => run.Saved.Path).Distinct().ToList() switch
        {
            [] => "",
            [var only] => $", in {only}",
            [var first, .., var last] => $", in {first} to {last}",
        };
        string kept = $"{RecordingPhrases.Count(runs.Count, "run")} with " +
            $"{RecordingPhrases.Count(runs.Sum(run => run.Saved.Sweeps), "sweep")}{files}" +
            (runs.Any(run => run.Saved.RawPath is not null) ? ", with the raw sweeps beside" : "") +
            (result.Log is null ? "." : $", and {RecordingPhrases.Count(result.Readings, "membrane test")} in {result.Log}.");
        if (summary.Outcome == Outcome.Completed)
        {
            terminal.Say($"Recorded {kept}");
            return ExitStatus.Done;
        }
        bool replaces = !request.Paths.IsOneFile && runs.Any(run => run.Place.Number == summary.NextRun);
        string onward = summary.NextRun is not int next ? ""
            : $" To go on, add {FromFlag} {next}{(replaces ? ", and --force to replace that run's file" : "")}.";
        return terminal.Fail(
            ExitStatus.Fault, [new Problem($"{summary.Cause ?? "Stopped before the end."} Kept {kept}{onward}")]);
    }

    /// <summary>A row for each <c>[[run]]</c>, with its repeats.</summary>
    public static void SayRuns(Terminal terminal, SequenceSetup setup)
    {
        terminal.Table(
            ["Run", "Starts", "Protocol", "Sweeps", "Interval", "Sets"],
            SequenceText.Rows(setup).Select(row =>
                new[] { row.Runs, row.Starts, row.Protocol, $"{row.Sweeps}", row.Interval, row.Sets }));
        terminal.Say();
    }

    public static JsonArray Json(SequenceSetup setup, IEnumerable<ScheduledRun> runs) => JsonForms.Array(runs.Select(run =>
        new JsonObject
        {
            ["run"] = run.Number,
            ["protocol"] = setup.EntryOf(run).Protocol,
            ["start_s"] = run.Start,
            ["duration_s"] = run.Plan.Duration,
            ["sweeps"] = run.Plan.Timeline.Episodes.Length,
            ["interval_s"] = run.Protocol.Interval,
        }));

    private static JsonObject Json(SequenceResult result) => new()
    {
        ["status"] = JsonForms.Word(result.Summary.Outcome),
        ["fault"] = result.Summary.Cause,
        ["next_run"] = result.Summary.NextRun,
        ["runs"] = JsonForms.Array(result.Runs.Select(run => new JsonObject
        {
            ["run"] = run.Place.Number,
            ["protocol"] = run.Place.Protocol,
            ["start_s"] = run.Place.Start,
            ["status"] = JsonForms.Word(run.Outcome),
            ["file"] = run.Saved.Path,
            ["raw_file"] = run.Saved.RawPath,
            ["sweeps"] = run.Saved.Sweeps,
            ["samples"] = run.Saved.Samples,
            ["warnings"] = JsonForms.Of(run.Warnings),
        })),
        ["membrane_tests"] = result.Readings,
        ["membrane_test_file"] = result.Log,
        ["warnings"] = JsonForms.Of(result.Warnings),
        ["hardware"] = result.Bench?.Json(),
    };
}
