using HHRig.Application.Connections;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Formats.Journal;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;
using HHRig.Hardware.Roles;

namespace HHRig.Application.Runs;

/// <summary>Shows how far a run has come, until it is disposed of. Showing must not wait or allocate.</summary>
internal interface IProgressView : IDisposable
{
    void Show(Progress progress);

    void Show(Tag tag);
}

/// <param name="Setup">As loaded. It is played on the device that its rig names.</param>
/// <param name="Path">Of the recording. Its ending picks the format.</param>
internal sealed record RunRequest(Setup Setup, string Path, bool Overwrite = false)
{
    /// <summary>Paces a model. Null runs it as fast as it goes, unless it goes on until stopped.</summary>
    public IClock? Clock { get; init; }

    /// <summary>Is told what the checks found out about a bench, before any output moves.</summary>
    public Action<BenchSummary>? ShowBench { get; init; }

    public Func<Plan, IProgressView>? ShowProgress { get; init; }
}

/// <param name="Twin">Null unless a run in the drive role was completed and could be compared with its model.</param>
internal sealed record RunResult(RunSummary Summary, SavedRun Saved, TwinComparison? Twin);

/// <summary>A run from setup to file, on a model or a bench.</summary>
internal static class RecordedRun
{
    /// <exception cref="RefusedException">Before anything is recorded.</exception>
    /// <exception cref="FaultException">If the files cannot be saved. A fault of the run itself is in the summary.</exception>
    public static RunResult Run(RunRequest request, IFrontEnd frontEnd)
    {
        var asked = request.Setup;
        var setup = asked.Plan.Rig.Bench.IsVirtual ? asked : new Setup(asked.Rig, asked.Protocol, RunsOn.Bench);
        CheckWritable(setup.Plan, request.Path, request.Overwrite, frontEnd);

        bool isEndless = setup.Plan.Protocol.IsEndless, isVirtual = setup.Plan.Rig.Bench.IsVirtual;
        var clock = request.Clock ?? (isEndless && isVirtual ? new RelaxedClock() : null);
        using var typed = new TypedTags(frontEnd, isRealTime: clock is not null || !isVirtual);
        using var connection = new RigConnection(frontEnd);
        var ready = connection.Check(setup, new CheckOptions(frontEnd.Warn) { Confirmed = request.ShowBench }, frontEnd.Stop);
        frontEnd.Warn(ready.Setup.Warnings);
        NoteStandInTrigger(setup.Plan, frontEnd);
        if (isEndless)
        {
            ready = ready with { MaxFrames = Math.Min(ready.MaxFrames, RecordingWriter.MaxFrames(request.Path, setup.Header)) };
            frontEnd.Note(
                $"Recording until Ctrl-C or a typed \"{TypedTags.StopWord}\", for at most {Hours(ready.Plan.Duration)}. " +
                "Any other line that you type is a tag.");
        }

        RunSummary summary;
        using var writer = new RunWriter(ready.Setup, request.Path);
        Func<Tag, Tag> keepTag = writer.Add;
        using (var progress = request.ShowProgress?.Invoke(ready.Plan))
        {
            summary = connection.Run(ready, writer.Sink, typed.Stop, clock, now =>
            {
                progress?.Show(now);
                typed.Take(now, keepTag, progress);
            });
        }
        Problem[] full = isEndless && summary.Outcome == Outcome.Completed && !typed.Stop.IsCancellationRequested
            ? [new("the recording ended by itself, at the most that its format, its disk or one run holds.", GapFreeKeys.Key)]
            : [];
        summary = writer.Finish(summary with
        {
            Timing = request.Clock is null ? null : summary.Timing,
            RunWarnings = [.. summary.RunWarnings, .. typed.Warnings, .. full],
        });
        frontEnd.Warn(summary.RunWarnings);
        var saved = writer.Save(request.Overwrite);
        frontEnd.Warn(saved.Warnings);
        writer.RemoveJournal();
        if (ready.Preflight is not { } preflight)
            return new RunResult(summary, saved, null);

        summary = summary with { Bench = BenchSummary.Of(preflight) with { Left = connection.Close() } };
        var twin = summary.Outcome == Outcome.Completed && asked.Plan.Rig.Bench.Role == Role.Drive
            && !asked.Plan.Protocol.IsGapFree
            ? TwinComparison.Of(Planner.Plan(asked.Plan.Rig, ready.Plan.Protocol), saved, request.Overwrite, frontEnd)
            : null;
        return new RunResult(summary, saved, twin);
    }

    /// <summary>A warning for each journal that a crash left in a recording's folder.</summary>
    public static IEnumerable<Problem> LeftJournals(string path) =>
        Journals.LeftIn(Path.GetDirectoryName(path) ?? "").Select(journal => new Problem(
            "A run that did not end left this journal. `hhrig recover` makes a recording of it.", File: journal));

    /// <summary>Supplies the model's channels to a bench until stopped, with no protocol and no recording.</summary>
    /// <exception cref="FaultException">If the run ends by itself.</exception>
    public static RunSummary Hold(Bound<Rig> rig, Action<BenchSummary> showBench, Action holding, IFrontEnd frontEnd)
    {
        var protocol = ProtocolKeys.Bind(Setting.Empty, null, present: IdleProtocols.Endless(rig.Value));
        var options = new CheckOptions(frontEnd.Warn)
        {
            RehearsalProtocol = IdleProtocols.Trial(protocol.Value, rig.Value),
            Confirmed = showBench,
        };
        using var connection = new RigConnection(frontEnd);
        var ready = connection.Check(new Setup(rig, protocol, RunsOn.Bench), options, frontEnd.Stop);
        frontEnd.Warn(ready.Setup.Warnings);
        holding();

        var summary = connection.Run(ready, new DiscardingSink(), frontEnd.Stop);
        frontEnd.Warn(summary.RunWarnings);
        var bench = BenchSummary.Of(ready.Preflight!) with { Left = connection.Close() };
        return summary.Fault is { } fault ? throw new FaultException(fault) : summary with { Bench = bench };
    }

    /// <summary>Says what the virtual rig takes for the trigger of each sweep, if the protocol waits for one.</summary>
    public static void NoteStandInTrigger(Plan plan, IFrontEnd frontEnd)
    {
        if (!plan.Protocol.IsTriggered || !plan.Rig.Bench.IsVirtual)
            return;
        frontEnd.Note("The virtual rig has no trigger input, so one is taken to come " + (plan.Protocol.Interval is double seconds
            ? $"every {Quantity.Show(seconds, Dimension.Time)}, which is the protocol's interval."
            : "as soon as the cell is at its steady state."));
    }

    private static string Hours(double seconds) =>
        seconds < 7200 ? $"{Math.Floor(seconds / 60)} min" : $"{Math.Floor(seconds / 3600)} h";

    /// <summary>Refuses what would stop the files being written, and warns of what earlier runs left beside them.</summary>
    private static void CheckWritable(Plan plan, string path, bool overwrite, IFrontEnd frontEnd)
    {
        string? rawPath = RunWriter.RawPath(plan, path);
        Journals.CheckFree(Journals.For(path));
        RecordingWriter.CheckWritable(path, overwrite);
        if (rawPath is not null)
            RecordingWriter.CheckWritable(rawPath, overwrite);
        RecordingWriter.CheckRoom(path, plan.Header, plan.Timeline.Frames, plan.Timeline.Episodes.Length);
        if (rawPath is null && RecordingFile.RawPath(path) is var earlier && File.Exists(earlier))
        {
            frontEnd.Warn([new Problem(
                "These raw sweeps are an earlier run's: this run makes none. Move or delete them, and any files beside them "
                + "of that name.", File: earlier)]);
        }
        frontEnd.Warn(LeftJournals(path));
    }
}
