using HHRig.Application.Connections;
using HHRig.Application.Recordings;
using HHRig.Application.Runs;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Journal;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Application.Sequences;

internal sealed record SequenceRequest(SequenceSetup Setup, SequencePaths Paths, bool Overwrite = false)
{
    /// <summary>The files that were read, which must not be written.</summary>
    public Inputs Inputs { get; init; } = new();

    /// <inheritdoc cref="RunRequest.Clock"/>
    public IClock? Clock { get; init; }

    /// <inheritdoc cref="RunRequest.ShowBench"/>
    public Action<BenchSummary>? ShowBench { get; init; }

    /// <summary>Is called again for each run.</summary>
    public Func<Plan, IProgressView>? ShowProgress { get; init; }
}

/// <param name="Log">The file of the membrane tests. Null if there was none.</param>
/// <param name="Warnings">Those of the checks and the rules. Each run has its own besides.</param>
internal sealed record SequenceResult(
    SequenceSummary Summary, IReadOnlyList<SavedSequenceRun> Runs, string? Log, int Readings, IReadOnlyList<Problem> Warnings,
    BenchSummary? Bench);

/// <summary>A sequence from setup to files, on a model or a bench.</summary>
internal static class RecordedSequence
{
    /// <exception cref="RefusedException">With all that stands against it, before any output moves.</exception>
    public static SequenceResult Run(SequenceRequest request, IFrontEnd frontEnd)
    {
        List<Problem> errors = [];
        var ready = CheckedSequence.Of(request.Setup, request.Paths.From, errors, frontEnd.Stop);
        CheckWritable(request, ready, errors);
        if (errors.Count > 0)
            throw new RefusedException(CheckedSequence.Fewer(errors));
        Problem[] leftOver = [.. LeftOver(request.Paths, ready.Runs[^1].Number)];
        frontEnd.Warn([.. ready.Warnings, .. leftOver, .. RecordedRun.LeftJournals(request.Paths.Named)]);
        foreach (var plan in request.Setup.Entries.Select(entry => entry.Plan).DistinctBy(plan =>
            (plan.Protocol.Trigger, plan.Protocol.Interval)))
            RecordedRun.NoteStandInTrigger(plan, frontEnd);

        using var connection = new RigConnection(frontEnd);
        ready = ready.On(connection, new CheckOptions(frontEnd.Warn) { Confirmed = request.ShowBench }, frontEnd.Stop);
        var (started, delay) = DayClock(request, ready);
        using var recorder = new SequenceRecorder(request, started, frontEnd);
        using var player = new SequencePlayer(ready, connection, recorder, request.Clock, delay, recorder.Stop);
        var summary = player.Run();
        var (runs, unsaved) = recorder.Finish();
        if (unsaved is not null)
            summary = summary with { Outcome = Outcome.Faulted, Cause = $"{summary.Cause} {unsaved}".TrimStart() };
        var bench =
            ready.Bench?.Preflight is { } first ? ready.Summary(first, ready.Streams) with { Left = connection.Close() } : null;
        return new SequenceResult(
            summary, runs, recorder.Readings > 0 ? request.Paths.Log : null, recorder.Readings,
            [.. ready.Warnings, .. leftOver, .. recorder.Warnings], bench);
    }

    /// <summary>The bytes of the files that stay.</summary>
    /// <param name="errors">Gains what their format cannot hold.</param>
    public static long EstimateBytes(CheckedSequence ready, SequencePaths paths, List<Problem> errors)
    {
        var plans = ready.Runs.Select(run => run.Plan).ToList();
        try
        {
            foreach (var plan in plans.DistinctBy(plan => plan.Timeline))
                RecordingWriter.CheckFits(paths.Named, plan.Header, plan.Timeline.Frames, plan.Timeline.Episodes.Length);
            if (paths.IsOneFile)
            {
                int sweeps = plans.Sum(plan => plan.Timeline.Episodes.Length);
                RecordingWriter.CheckFits(paths.Named, plans.MaxBy(plan => plan.Layout.Width)!.Header, 0, sweeps);
            }
            return plans.GroupBy(plan => plan.Timeline).Sum(same => same.Count()
                * RecordingWriter.EstimateBytes(paths.Named, same.First().Header, same.Key.Frames, same.Key.Episodes.Length));
        }
        catch (RefusedException refusal)
        {
            errors.AddRange(refusal.Problems);
            return 0;
        }
    }

    private static IEnumerable<Problem> LeftOver(SequencePaths paths, int last)
    {
        if (!paths.IsOneFile && paths.Of(last + 1) is var path && File.Exists(path))
            yield return new Problem($"{path} is not from this sequence, which ends at run {last}. It is left as it is.");
    }

    private static void CheckWritable(SequenceRequest request, CheckedSequence ready, List<Problem> errors)
    {
        var (paths, runs, before) = (request.Paths, ready.Runs, errors.Count);
        long bytes = EstimateBytes(ready, paths, errors);
        bool Passes(Action check)
        {
            try
            {
                check();
                return true;
            }
            catch (RefusedException refusal)
            {
                errors.AddRange(refusal.Problems);
                return false;
            }
        }
        void Check(string? path)
        {
            if (path is not null && Passes(() => request.Inputs.Protect(RecordingFile.WithSidecars(path))))
                Passes(() => RecordingWriter.CheckWritable(path, request.Overwrite));
        }

        if (errors.Count > before || !Passes(() => Disk.CheckWritable(paths.Named, overwrite: true)))
            return;
        foreach (var run in runs)
        {
            string path = paths.Of(run.Number);
            Passes(() => Journals.CheckFree(Journals.For(path)));
            if (paths.IsOneFile)
                continue;
            Check(path);
            Check(RunWriter.RawPath(run.Plan, path));
        }
        if (paths.IsOneFile)
        {
            Check(paths.Day);
            Check(runs.Select(run => RunWriter.RawPath(run.Plan, paths.Day)).FirstOrDefault(path => path is not null));
        }
        if (request.Setup.Plan.Tests > 0)
            Check(paths.Log);

        // One file for the day is made at the end, from all of the journals. Otherwise one is saved while the next grows.
        var journals = runs.Select(run => run.Plan.Timeline.Frames * run.Plan.Layout.Width * sizeof(double));
        Passes(() => Disk.CheckRoom(paths.Named, bytes + (paths.IsOneFile ? journals.Sum() : 2 * journals.Max())));
    }

    /// <summary>
    /// When the day's clock read zero, and how much later than planned the first run comes. A bench that goes on from a later
    /// run keeps the clock of the files before it, so that the break shows.
    /// </summary>
    private static (DateTimeOffset Started, double Delay) DayClock(SequenceRequest request, CheckedSequence ready)
    {
        var first = ready.Runs[0];
        var bench = ready.Streams?.BenchOf(first);
        double scale = bench?.Hardware.TimeScale ?? 1;
        var now = DateTimeOffset.Now.AddSeconds(bench is null ? 0 : bench.OpeningTicks / bench.Rate);
        if (EarlierRun(request.Paths) is not { Started: { } then, Run: { } run })
            return (now.AddSeconds(-first.Begins * scale), 0);
        var started = then.AddSeconds(-run.Start * scale);
        return (started, bench is null ? 0 : Math.Max(0, Math.Round(((now - started).TotalSeconds / scale) - first.Begins, 3)));
    }

    private static RecordingHeader? EarlierRun(SequencePaths paths)
    {
        string path = paths.IsOneFile && File.Exists(paths.Named) ? paths.Named : paths.Of(paths.From - 1);
        using var earlier = paths.From > 1 && File.Exists(path) ? SettingsFile.Attempt(() => RecordingFile.Open(path), []) : null;
        return earlier?.Header;
    }
}
