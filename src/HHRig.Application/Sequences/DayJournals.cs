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

/// <summary>The journals of a day that goes into one NWB file. They stay live until that file has been made from them.</summary>
internal sealed class DayJournals : IDisposable
{
    private readonly List<(HeldJournal Journal, SequencePlace Place, Outcome Outcome, IReadOnlyList<Problem> Warnings)> runs = [];

    /// <exception cref="FaultException">If the journal was deleted, and cannot be written again.</exception>
    public void Add(RunWriter finished, SequencePlace place, RunSummary summary)
    {
        string path = finished.KeepJournal()
            ?? throw new FaultException($"The journal of run {place.Number} was deleted, and no disk would take a copy.");
        runs.Add((new HeldJournal(path), place, summary.Outcome, summary.RunWarnings));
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
            foreach (var (journal, place, outcome, warnings) in runs.Where(run => !asPlayed || IsAveraged(run.Place)))
            {
                garbage.CollectIfSpent();
                using var raw = journal.Read();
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
            runs.ForEach(run => run.Journal.Keep());
            throw new FaultException(
                $"{error.Message} What was recorded is safe in the runs' journals: `hhrig recover` saves each.", error);
        }
        runs.ForEach(run => run.Journal.Remove());
        return saved;
    }

    public void Dispose() => runs.ForEach(run => run.Journal.Dispose());
}
