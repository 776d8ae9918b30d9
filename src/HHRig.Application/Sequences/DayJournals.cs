using HHRig.Application.Connections;
using HHRig.Application.Runs;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Journal;
using HHRig.Files.Formats.Nwb;
using HHRig.Files.Formats.Text;
using HHRig.Files.Recordings;

namespace HHRig.Application.Sequences;

/// <summary>The journals of a day that goes into one NWB file, until that file has been made from them.</summary>
internal sealed class DayJournals : IDisposable
{
    // The first journals are held open, and so stay live. A process may have few files open, so the rest wait on disk.
    private const int MaxHeld = 32;

    private readonly List<(string Path, SequencePlace Place, Outcome Outcome, IReadOnlyList<Problem> Warnings)> runs = [];
    private readonly Dictionary<string, HeldJournal> held = [];

    /// <exception cref="FaultException">If the journal was deleted, and cannot be written again.</exception>
    public void Add(RunWriter finished, SequencePlace place, RunSummary summary)
    {
        string path = finished.KeepJournal()
            ?? throw new FaultException($"The journal of run {place.Number} was deleted, and no disk would take a copy.");
        if (held.Count < MaxHeld)
            held[path] = new HeldJournal(path);
        runs.Add((path, place, summary.Outcome, summary.RunWarnings));
    }

    /// <param name="started">When the day's clock read zero.</param>
    /// <exception cref="FaultException">If the file cannot be written. The journals are then kept.</exception>
    public List<SavedSequenceRun> Save(SequenceRequest request, DateTimeOffset started, bool hasLog)
    {
        var (paths, plan) = (request.Paths, request.Setup.Plan);
        string rawPath = RecordingFile.RawPath(paths.Day);
        List<SavedSequenceRun> saved = [];
        var garbage = new GarbageBudget();
        bool IsAveraged(SequencePlace place) => AveragedRecording.IsNeededBy(plan.Runs[place.Number - 1].Protocol);

        // Each is opened in its turn, so that the day's length costs no memory.
        IEnumerable<Recording> Recordings(bool asPlayed)
        {
            foreach (var (path, place, outcome, warnings) in runs.Where(run => !asPlayed || IsAveraged(run.Place)))
            {
                garbage.CollectIfSpent();
                using var reopened = held.ContainsKey(path) ? null : new HeldJournal(path);
                using var raw = (reopened ?? held[path]).Read();
                var recording = asPlayed ? raw : plan.Runs[place.Number - 1].Plan.Result(raw);
                var sweeps = recording.Sweeps;
                var files = new SavedRun(paths.Day, IsAveraged(place) ? rawPath : null, sweeps.Count, sweeps.Sum(s => s.Length));
                if (!asPlayed)
                    saved.Add(new SavedSequenceRun(place, outcome, files, warnings));
                yield return recording;
            }
        }

        if (runs.Count == 0)
            return saved;
        try
        {
            var readings = hasLog && File.Exists(paths.Log) ? MembraneLog.Read(paths.Log) : [];
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(paths.Day))!); // It may have been deleted meanwhile.
            if (runs.Exists(run => IsAveraged(run.Place)))
                Disk.Write(request.Overwrite, (rawPath, stream => NwbDay.Write(Recordings(asPlayed: true), started, [], stream)));
            Disk.Write(
                request.Overwrite, (paths.Day, stream => NwbDay.Write(Recordings(asPlayed: false), started, readings, stream)));
        }
        catch (Exception error) when (error is FaultException or RefusedException || Disk.IsFailure(error))
        {
            foreach (var journal in held.Values)
                journal.Keep();
            throw new FaultException(
                $"{error.Message} What was recorded is safe in the runs' journals: `hhrig recover` saves each.", error);
        }
        foreach (var run in runs)
            (held.GetValueOrDefault(run.Path) ?? new HeldJournal(run.Path)).Remove();
        return saved;
    }

    /// <summary>Leaves out the runs whose journals were not held and have gone, and returns what to say of them.</summary>
    public string? DropMissing()
    {
        var gone = runs.Where(run => !held.ContainsKey(run.Path) && !File.Exists(run.Path)).ToHashSet();
        runs.RemoveAll(gone.Contains);
        return gone.Count == 0 ? null
            : $"The day's file lacks {gone.Count} of its runs, from run {gone.Min(run => run.Place.Number)}, since their " +
                "journals were recovered or removed while it ran.";
    }

    public void Dispose()
    {
        foreach (var journal in held.Values)
            journal.Dispose();
    }
}
