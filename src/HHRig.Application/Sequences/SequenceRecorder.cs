using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;
using HHRig.Application.Connections;
using HHRig.Application.Runs;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Formats.Text;
using HHRig.Files.Setups;

namespace HHRig.Application.Sequences;

/// <summary>One run of a sequence, as it was saved.</summary>
internal sealed record SavedSequenceRun(SequencePlace Place, Outcome Outcome, SavedRun Saved, IReadOnlyList<Problem> Warnings);

/// <summary>
/// Writes a sequence's files. Each run streams to a journal of its own. Saving, and whatever is said to the user, is left to
/// another thread, since the next run is already being recorded.
/// </summary>
internal sealed class SequenceRecorder : ISequenceOutput, IDisposable
{
    // An unpaced model waits for the disk once this many jobs are queued. A bench cannot wait.
    private const int MaxBacklog = 4;

    private readonly SequenceRequest request;
    private readonly IFrontEnd frontEnd;
    private readonly DateTimeOffset started;
    private readonly BlockingCollection<Action> jobs;
    private readonly GarbageBudget? garbage;
    private readonly Thread worker;
    private readonly MembraneLog log;
    private readonly List<SavedSequenceRun> saved = [];
    private readonly DayJournals day = new();
    private readonly HashSet<Problem> said = [];
    private readonly TypedTags typed;
    private readonly Func<Tag, Tag> keepTag;

    // Tags that were typed in a wait, on the day's clock. They go into the run that follows it.
    private readonly List<Tag> waiting = [];
    private (RunWriter Writer, SequencePlace Place)? open;
    private volatile IProgressView? view;
    private volatile Exception? failure;

    // The run that is waiting or playing: as the worker has told of it, and as the loop has come to it.
    private ScheduledRun? announced, current;

    /// <param name="started">When the day's clock read zero.</param>
    public SequenceRecorder(SequenceRequest request, DateTimeOffset started, IFrontEnd frontEnd)
    {
        (this.request, this.started, this.frontEnd) = (request, started, frontEnd);
        log = new MembraneLog(request.Paths.Log, request.Overwrite);
        bool isRealTime = request.Clock is not null || request.Setup.IsOnBench;
        jobs = isRealTime ? [] : new(MaxBacklog);
        garbage = isRealTime ? null : new GarbageBudget();
        (typed, keepTag) = (new TypedTags(frontEnd, isRealTime), Keep);
        worker = new Thread(Work) { Name = "hhrig saving" };
        worker.Start();
    }

    /// <summary>Cancelled by the front end's own stop, and by a typed one.</summary>
    public CancellationToken Stop => typed.Stop;

    /// <summary>What the rules warned of, and why any tags were not kept.</summary>
    public List<Problem> Warnings { get; } = [];

    public int Readings => log.Count;

    public void Announce(ScheduledRun run)
    {
        current = run;
        Tell(() => frontEnd.Note(SequenceText.Announcement(request.Setup, announced = run)));
    }

    public ISweepSink BeginRun(Setup setup, SequencePlace place)
    {
        try
        {
            var time = started.AddSeconds(place.Start * (request.Setup.IsOnBench ? setup.Plan.Rig.Bench.TimeScale : 1));
            open = (new RunWriter(setup, request.Paths.Of(place.Number), (place, time)), place);
            foreach (var (typedAt, text) in waiting)
                open.Value.Writer.Add(new Tag(0, $"{text} ({SequenceText.Clock(Math.Max(0, current!.Start - typedAt))} before)"));
            waiting.Clear();
            return open.Value.Writer.Sink;
        }
        catch (RefusedException refusal)
        {
            throw new FaultException(refusal.Message, refusal);
        }
    }

    public void EndRun(RunSummary summary)
    {
        var (writer, place) = open!.Value;
        (open, summary) = (null, writer.Finish(summary));
        jobs.Add(() => Save(writer, place, summary));
        if (summary.RunWarnings.Where(said.Add).ToList() is [_, ..] fresh)
            Tell(() => frontEnd.Warn(fresh.Select(each => each with { Message = $"in run {place.Number}, {each.Message}" })));
    }

    public void Log(CellReading reading, IReadOnlyList<Problem> warnings)
    {
        log.Add(reading);
        Warnings.AddRange(warnings);
        if (warnings.Count > 0)
            Tell(() => frontEnd.Warn(warnings));
    }

    public void Show(Progress progress)
    {
        view?.Show(progress);
        garbage?.CollectIfSpent();
        if (current is not null)
            typed.Take(progress with { Time = current.Start + progress.Time }, keepTag, view);
        if (failure is { } error)
            throw new FaultException("An earlier run could not be saved, so the sequence was ended.", error);
    }

    /// <summary>Waits until all is saved. Returns the runs, and why some could not be saved.</summary>
    public (IReadOnlyList<SavedSequenceRun> Runs, string? Fault) Finish()
    {
        jobs.CompleteAdding();
        while (!worker.Join(TimeSpan.FromMilliseconds(20)))
            garbage?.CollectIfSpent();
        log.Dispose();
        Problem[] unkept =
            [.. typed.Warnings, .. waiting.Select(tag => new Problem($"No run came to keep this tag: {tag.Text}"))];
        frontEnd.Warn(unkept);
        Warnings.AddRange(unkept);
        string? missing = day.DropMissing();
        if (request.Paths.IsOneFile)
            Attempt(() => saved.AddRange(day.Save(request, started, hasLog: log.Count > 0)));
        if (failure is not (null or FaultException))
            ExceptionDispatchInfo.Throw(failure);
        return (saved, failure?.Message ?? missing);
    }

    public void Dispose()
    {
        jobs.CompleteAdding();
        worker.Join();
        jobs.Dispose();
        log.Dispose();
        day.Dispose();
        typed.Dispose();
        open?.Writer.Dispose();
    }

    /// <param name="tag">On the day's clock.</param>
    private Tag Keep(Tag tag)
    {
        const int RoomForTime = 30;
        if (open is var (writer, _))
            writer.Add(tag with { Time = Math.Max(0, tag.Time - current!.Start) });
        else if (waiting.Count < Tag.MaxCount && tag.Text.Length + RoomForTime <= Tag.MaxLength)
            waiting.Add(tag);
        else
            throw new RefusedException("A tag in a wait was not kept: it was too long, or one too many.");
        return tag;
    }

    /// <summary>Text is written in place of the progress line, which is then begun again.</summary>
    private void Tell(Action say) => jobs.Add(() =>
    {
        EndView();
        say();
        view = announced is null ? null : request.ShowProgress?.Invoke(announced.Plan);
    });

    private void EndView()
    {
        var ending = view;
        view = null;
        ending?.Dispose();
    }

    private void Work()
    {
        foreach (var job in jobs.GetConsumingEnumerable())
            Attempt(job);
        EndView();
    }

    private void Attempt(Action job)
    {
        try
        {
            job();
        }
        catch (Exception error)
        {
            failure ??= error;
        }
    }

    private void Save(RunWriter writer, SequencePlace place, RunSummary summary)
    {
        using (writer)
        {
            if (request.Paths.IsOneFile)
            {
                day.Add(writer, place, summary);
                return;
            }
            var files = writer.Save(request.Overwrite);
            writer.RemoveJournal();
            saved.Add(new SavedSequenceRun(place, summary.Outcome, files, [.. summary.RunWarnings, .. files.Warnings]));
        }
    }
}
