using System.Collections.Immutable;
using System.Runtime.CompilerServices;
using System.Text.Json.Nodes;
using HHRig.Application.Connections;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Formats.Nwb;
using HHRig.Files.Formats.Text;

namespace HHRig.Application.Live;

/// <summary>One playing of a sequence on a served rig. One thread changes it, and any may read it.</summary>
/// <param name="log">Where its membrane tests are written.</param>
internal sealed class LiveSequence(LoadedSequence loaded, string log, TaskCompletionSource finished) : IDisposable
{
    /// <summary>The most of its runs that can be fetched. Earlier ones are only in the server's folder.</summary>
    public const int MaxKept = 200;

    private const int MaxWarnings = 100;

    private readonly MembraneLog readings = new(log, overwrite: false);
    private volatile ImmutableList<LiveRun> runs = [];
    private volatile ImmutableList<Problem> warnings = [];
    private volatile StrongBox<Progress> progress = new(); // Boxed, so that another thread reads it whole.
    private volatile TaskCompletionSource nextRun = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public LoadedSequence Loaded => loaded;

    /// <summary>The number of the run that is waiting or playing, or was last. 0 before the first.</summary>
    public int Current { get; private set; }

    /// <summary>What was said as that run's wait began.</summary>
    public string Announcement { get; private set; } = "";

    /// <summary>Of the current run, with its wait.</summary>
    public Progress Progress { get => progress.Value; set => progress = new(value); }

    /// <summary>The latest of those that have begun.</summary>
    public IReadOnlyList<LiveRun> Runs => runs;

    public CellReading? LastReading { get; private set; }

    /// <summary>What the membrane test's rules warned of.</summary>
    public IReadOnlyList<Problem> Warnings => warnings;

    /// <summary>Null until it has ended.</summary>
    public RunSummary? Summary { get; private set; }

    /// <summary>The run to go on from. Null unless it has ended early.</summary>
    public int? NextRun => Summary is null or { Outcome: Outcome.Completed } ? null
        : runs.LastOrDefault(run => run.Outcome == Outcome.Completed)?.Writer.Place!.Number + 1 ?? loaded.Source.From;

    /// <summary>Done when it has ended, the rig's state says so and every recording is whole. It never fails.</summary>
    public Task Finished => finished.Task;

    /// <summary>Null if the run has not begun, or is no longer kept.</summary>
    public LiveRun? Run(int number) => runs.Find(run => run.Writer.Place!.Number == number);

    /// <summary>Done when a run has begun, or can no longer do so.</summary>
    public async Task Begun(int number)
    {
        for (var next = nextRun; !(runs.LastOrDefault()?.Writer.Place!.Number >= number) && !Finished.IsCompleted; next = nextRun)
            await Task.WhenAny(next.Task, Finished);
    }

    public void Announce(int number, string text) => (Current, Announcement, Progress) = (number, text, default);

    public void Add(LiveRun run)
    {
        runs = (runs.Count < MaxKept ? runs : runs.RemoveAt(0)).Add(run);
        var waited = nextRun;
        nextRun = new(TaskCreationOptions.RunContinuationsAsynchronously);
        waited.SetResult();
    }

    /// <exception cref="FaultException">If the disk fails.</exception>
    public void Log(CellReading reading, IEnumerable<Problem> found)
    {
        LastReading = reading;
        warnings = [.. warnings.Concat(found).TakeLast(MaxWarnings)];
        readings.Add(reading);
    }

    /// <summary>The membrane tests so far, as CSV.</summary>
    public string ReadLog()
    {
        if (!File.Exists(log))
            return MembraneLog.Titles + "\n";
        using var reader = new StreamReader(new FileStream(Files.Formats.Disk.OpenRead(log), FileAccess.Read));
        return reader.ReadToEnd();
    }

    /// <summary>Writes the runs that are kept, and the membrane tests, as one NWB file.</summary>
    /// <exception cref="RefusedException">If no run has begun.</exception>
    public void WriteNwb(Stream stream)
    {
        var kept = runs;
        if (kept is not [{ Writer: { Place: { } place } first }, ..])
            throw new RefusedException("The sequence has recorded nothing yet. Let its first run begin.");
        IEnumerable<Recording> Recordings()
        {
            foreach (var run in kept)
            {
                using var raw = run.OpenRaw();
                yield return run.Setup.Plan.Result(raw);
            }
        }
        double scale = first.Setup.Plan.Rig.Bench is { IsVirtual: false } bench ? bench.TimeScale : 1;
        NwbDay.Write(
            Recordings(), first.Started.AddSeconds(-place.Start * scale), File.Exists(log) ? MembraneLog.Read(log) : [], stream);
    }

    public JsonObject Json() => new()
    {
        ["status"] = Summary is null ? "running" : JsonForms.Word(Summary.Outcome),
        ["fault"] = Summary?.Fault,
        ["run"] = Current,
        ["runs"] = loaded.Runs,
        ["next_run"] = NextRun,
        ["warnings"] = JsonForms.Of(loaded.Warnings.Concat(warnings)),
    };

    public void Close(RunSummary summary)
    {
        readings.Dispose();
        Summary = summary;
    }

    public void MarkFinished() => finished.TrySetResult();

    public void Dispose() => readings.Dispose();
}
