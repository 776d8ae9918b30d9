using System.Collections.Immutable;
using System.Runtime.CompilerServices;
using HHRig.Application.Connections;
using HHRig.Application.Runs;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Formats.Journal;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

/// <summary>One run of a served rig. It streams to a journal, which can be read while it grows and however it ends.</summary>
/// <param name="number">From 1.</param>
/// <param name="played">The channels that the real-time process sends, of which the plan's are kept.</param>
internal sealed class LiveRun(int number, string name, RunWriter writer, RecordingHeader played, TaskCompletionSource finished)
{
    private ImmutableList<KnobChange> changes = [];
    private volatile StrongBox<Progress> progress = new(); // Boxed, so that another thread reads it whole.

    public int Number => number;

    public string Name => name;

    public RunWriter Writer => writer;

    public Setup Setup => writer.Setup;

    public DateTimeOffset Started => writer.Started;

    public ISweepSink Sink { get; private set; } = new ChannelPicker(played, writer.Setup.Plan.Header, writer.Sink);

    public Progress Progress { get => progress.Value; set => progress = new(value); }

    public IReadOnlyList<KnobChange> Changes => changes;

    /// <summary>Null until it has ended.</summary>
    public RunSummary? Summary { get; private set; }

    public Outcome? Outcome => Summary?.Outcome;

    /// <summary>The summary as JSON.</summary>
    public string? Report => Summary?.Json().ToJsonString();

    /// <summary>Done when the run has ended, the rig's state says so and the recording is whole. It never fails.</summary>
    public Task Finished => finished.Task;

    /// <summary>The sweeps so far, as played. The caller disposes of it.</summary>
    public JournalRecording OpenRaw()
    {
        lock (writer)
            return JournalRecording.Open(writer.JournalPath);
    }

    /// <summary>Takes the setup that a bench's checks gave, before the first sample.</summary>
    public void Adopt(Setup setup)
    {
        Sink = new DiscardingSink(); // If the disk fails here, samples still come until the stop is heard.
        lock (writer)
            writer.Restart(setup);
        Sink = writer.Sink;
    }

    /// <summary>Reads the recording as it will be saved: averaged and leak-subtracted if the protocol says so.</summary>
    public T Read<T>(Func<Recording, T> read)
    {
        using var raw = OpenRaw();
        return read(GapFreeRun.WithDuration(Setup.Plan.Result(raw)));
    }

    /// <summary>Keeps a tag at the present moment of the run. Any thread may call it.</summary>
    /// <exception cref="RefusedException">If the run has ended, or the tag is past a limit.</exception>
    public void Tag(string text)
    {
        lock (writer)
        {
            if (Summary is not null)
                throw new RefusedException("The run has ended, so the tag was not kept.");
            writer.Add(new Tag(Math.Max(0, Progress.Time), text));
        }
    }

    public void Note(KnobChange change) => ImmutableInterlocked.Update(ref changes, list => list.Add(change));

    public void Stamp(AppliedChange applied) => ImmutableInterlocked.Update(ref changes, list => list.ConvertAll(change =>
        change.Tick is null && change.Order <= applied.Id
            ? change with { Tick = applied.Tick, Time = applied.Tick / Setup.Plan.Protocol.SampleRate }
            : change));

    /// <summary>Ends the journal. Returns the summary, faulted if the disk would not take it.</summary>
    public RunSummary Close(RunSummary summary)
    {
        lock (writer)
            return Summary = writer.Finish(summary with { Changes = changes.FindAll(change => change.Tick is not null) });
    }

    public void MarkFinished() => finished.TrySetResult();
}
