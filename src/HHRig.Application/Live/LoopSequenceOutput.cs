using HHRig.Application.Connections;
using HHRig.Application.Sequences;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

/// <summary>What the loop tells the server of a sequence, besides its samples. Each has one of its properties.</summary>
internal sealed record SequenceEvent
{
    /// <summary>A run's wait has begun.</summary>
    public RunAnnouncement? Announced { get; init; }

    /// <summary>A run's first sweep comes next.</summary>
    public RunOpening? Opened { get; init; }

    public RunSummary? Ended { get; init; }

    public LoggedReading? Logged { get; init; }
}

internal sealed record RunAnnouncement(int Number, string Text);

/// <param name="Played">Its rig and protocol, as its recording is to have them.</param>
internal sealed record RunOpening(LoopOrder Played, SequencePlace Place);

internal sealed record LoggedReading(CellReading Reading, IReadOnlyList<Problem> Warnings);

/// <summary>Sends a sequence from the real-time process to the server, which keeps its recordings.</summary>
/// <param name="isPaced">False where the ticks' lateness means nothing.</param>
internal sealed class LoopSequenceOutput(LoopWriter writer, SequenceSetup sequence, bool isPaced) : ISequenceOutput
{
    public void Announce(ScheduledRun run) =>
        Send(new() { Announced = new(run.Number, SequenceText.Announcement(sequence, run)) });

    public ISweepSink BeginRun(Setup setup, SequencePlace place)
    {
        var (_, rig, protocol, _) = setup.Provenance;
        Send(new()
        {
            Opened = new(new(OrderKind.Play) { Rig = rig, Protocol = protocol, Telegraphed = setup.Telegraphed }, place),
        });
        return writer;
    }

    public void EndRun(RunSummary summary) => Send(new() { Ended = isPaced ? summary : summary with { Timing = null } });

    public void Log(CellReading reading, IReadOnlyList<Problem> warnings) => Send(new() { Logged = new(reading, warnings) });

    public void Show(Progress progress) => writer.Put(LoopRecord.Progress, progress);

    private void Send(SequenceEvent happened) => writer.PutJson(LoopRecord.Sequence, happened);
}
