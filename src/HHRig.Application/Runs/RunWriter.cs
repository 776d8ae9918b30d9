using HHRig.Application.Connections;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Journal;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Application.Runs;

/// <summary>
/// The one writer of runs. Samples stream to a journal, from which the files are made however the run ends. The journal counts
/// as live, so that recovery leaves it alone, until the writer is disposed of.
/// </summary>
internal sealed class RunWriter : IDisposable
{
    private readonly string path;
    private readonly HeldJournal held;
    private JournalWriter journal;
    private RunSummary? summary;
    private int tags;

    /// <param name="path">Of the recording. The journal is beside it.</param>
    /// <exception cref="RefusedException">If the journal cannot be made.</exception>
    /// <param name="run">For one run of a sequence: its place, and when it starts.</param>
    public RunWriter(Setup setup, string path, (SequencePlace Place, DateTimeOffset Started)? run = null)
    {
        (Setup, this.path, Place, Started) = (setup, path, run?.Place, run?.Started ?? DateTimeOffset.Now);
        journal = JournalWriter.Create(JournalPath, Header);
        held = new HeldJournal(JournalPath);
    }

    public Setup Setup { get; private set; }

    public DateTimeOffset Started { get; }

    /// <summary>Null unless its cell goes on from earlier runs.</summary>
    public SequencePlace? Place { get; }

    public string JournalPath => Journals.For(path);

    public ISweepSink Sink => journal;

    private RecordingHeader Header => Setup.Header with { Started = Started, Run = Place };

    public static string? RawPath(Plan plan, string path) =>
        AveragedRecording.IsNeededBy(plan.Protocol) ? RecordingFile.RawPath(path) : null;

    /// <summary>Begins the journal again, before its first sample, for a setup that the bench's checks have changed.</summary>
    /// <exception cref="FaultException">If the disk fails.</exception>
    public void Restart(Setup setup)
    {
        Setup = setup;
        journal.Dispose();
        try
        {
            var stream = new FileStream(JournalPath, FileMode.Truncate, FileAccess.Write, FileShare.Read, bufferSize: 0);
            journal = new JournalWriter(stream, JournalPath, Header);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            throw new FaultException(
                $"The run could not begin, because {JournalPath} cannot be written: {Disk.Cause(error)}.", error);
        }
    }

    /// <summary>Keeps a tag, and returns it as kept.</summary>
    /// <exception cref="RefusedException">If it is past a limit.</exception>
    public Tag Add(Tag tag)
    {
        if (tag.Text.Length > Tag.MaxLength)
            throw new RefusedException($"A tag of over {Tag.MaxLength} characters was not kept. Write a shorter one.");
        if (tags == Tag.MaxCount)
            throw new RefusedException($"Only the first {Tag.MaxCount} tags of a run are kept.");

        // NWB ends its text at a zero.
        tag = tag with { Text = tag.Text.Replace('\0', ' ') };
        journal.Add(tag);
        tags++;
        return tag;
    }

    /// <summary>Ends the journal with the summary, and returns that, faulted if the disk would not take it.</summary>
    public RunSummary Finish(RunSummary ended)
    {
        try
        {
            journal.Finish(ended.Json().ToJsonString());
        }
        catch (Exception error) when (error is FaultException or ObjectDisposedException)
        {
            ended = ended.Faulted(error.Message);
        }
        journal.Dispose();
        return summary = ended;
    }

    /// <summary>Makes the files from the finished journal.</summary>
    /// <exception cref="FaultException">If they cannot be written. It says where the journal is kept.</exception>
    public SavedRun Save(bool overwrite)
    {
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!); // It may have been deleted meanwhile.
            using var raw = held.Read();
            if (!raw.Finished)
                raw.SetReport(summary!.Json().ToJsonString());
            return SavedRun.Write(raw, Setup.Plan.Result(raw), path, overwrite);
        }
        catch (Exception error) when (error is FaultException or RefusedException || Disk.IsFailure(error))
        {
            string rest = KeepJournal() is { } kept
                ? $"What was recorded is safe in {kept}: `hhrig recover {kept} --out FILE` saves it."
                : "Its journal was deleted during the run, and no disk would take a copy, so the recording is lost.";
            throw new FaultException($"{summary!.Fault} {error.Message} {rest}".TrimStart(), error);
        }
    }

    /// <summary>Writes the journal again if it was deleted. Returns where it is, or null if no disk would take it.</summary>
    public string? KeepJournal() => held.Keep();

    public void RemoveJournal() => held.Remove();

    public void Dispose()
    {
        journal.Dispose();
        held.Dispose();
    }
}
