using HHRig.Application.Runs;
using HHRig.Core.Recordings;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Journal;
using HHRig.Files.Formats.Text;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

/// <summary>
/// Where runs are kept: the latest as journals while the rig is served, and all as NWB files if there is a folder.
/// </summary>
/// <param name="chosen">The folder, which is made when the first run starts.</param>
internal sealed class RunStore(string? chosen) : IDisposable
{
    public const int MaxKept = 20;

    private readonly string? folder = chosen is null ? null : Path.GetFullPath(chosen);

    // A journal stays live for as long as its run can be fetched, so that recovery leaves it alone.
    private readonly Queue<LiveRun> saved = [];
    private int count, sequences;

    /// <summary>A folder for files that are wanted only for a moment.</summary>
    public string Scratch { get; } = Directory.CreateTempSubdirectory("hhrig-serve-").FullName;

    public bool HasFolder => folder is not null;

    /// <summary>How many runs can be fetched. A sequence raises it, until the next single run.</summary>
    public int Kept { get; set; } = MaxKept;

    /// <summary>A name for the membrane tests of a sequence that is about to begin.</summary>
    /// <exception cref="RefusedException">If its folder cannot be made.</exception>
    public string NewLog() => Path.Combine(
        MakeFolder(),
            FormattableString.Invariant($"{DateTime.Now:yyyy-MM-dd-HHmmss}-sequence-{++sequences}{MembraneLog.Ending}"));

    /// <param name="place">For a run whose cell goes on from earlier ones.</param>
    /// <exception cref="RefusedException">If it cannot be written.</exception>
    public LiveRun Begin(string name, Setup setup, RecordingHeader played, TaskCompletionSource finished, SequencePlace? place)
    {
        string stem = FormattableString.Invariant($"{DateTime.Now:yyyy-MM-dd-HHmmss}-run-{count + 1}");
        string path = Path.Combine(MakeFolder(), $"{stem}.nwb");
        Disk.CheckRoom(Journals.For(path), setup.Plan.Timeline.Frames * setup.Plan.Layout.Width * sizeof(double));
        var writer = new RunWriter(setup, path, place is null ? null : (place, DateTimeOffset.Now));
        return new LiveRun(++count, name, writer, played, finished);
    }

    /// <summary>Returns the fault, if the file could not be written. The journal then stays, for recovery.</summary>
    public string? Save(LiveRun run)
    {
        try
        {
            if (folder is not null)
                run.Writer.Save(overwrite: false);
        }
        catch (FaultException fault)
        {
            run.Writer.Dispose();
            return $"Run {run.Number} could not be saved. {fault.Message}";
        }
        run.Writer.KeepJournal(); // The run is fetched from its journal, which someone may have deleted.
        lock (saved)
        {
            saved.Enqueue(run);
            KeepOnly(Kept + 1);
        }
        return null;
    }

    public void Dispose()
    {
        lock (saved)
            KeepOnly(0);
        if (Directory.Exists(Scratch))
            Directory.Delete(Scratch, recursive: true);
    }

    private string MakeFolder()
    {
        try
        {
            Directory.CreateDirectory(folder ?? Scratch);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            throw new RefusedException(
                $"the folder cannot be made: {Disk.Cause(error)}. Choose another with --out.", file: folder);
        }
        return folder ?? Scratch;
    }

    private void KeepOnly(int latest)
    {
        while (saved.Count > latest)
            saved.Dequeue().Writer.RemoveJournal();
    }
}
