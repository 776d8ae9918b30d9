using System.Runtime.InteropServices;
using HHRig.Application.Connections;
using HHRig.Core.Circuits;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

/// <summary>A run, a sequence or the test pulse, as the real-time process plays it. It passes the samples on.</summary>
internal sealed class ActiveAcquisition
{
    private readonly TaskCompletionSource ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource wasChecked = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile LiveRun? run;
    private double? held;

    /// <param name="plan">As the real-time process plays it. On a model it has the internals too.</param>
    /// <param name="run">Null for the test pulse.</param>
    public ActiveAcquisition(int id, Plan plan, LiveRun? run) =>
        (Id, Plan, this.run, Pulses) = (id, plan, run, run is null ? new(plan.Header) : null);

    public ActiveAcquisition(int id, LiveSequence sequence) => (Id, Sequence) = (id, sequence);

    public int Id { get; }

    /// <summary>A sequence has none until its first run has begun.</summary>
    public Plan Plan { get; private set; } = null!;

    /// <summary>Null for the test pulse. Of a sequence, the latest that has begun.</summary>
    public LiveRun? Run => run;

    public LiveSequence? Sequence { get; }

    /// <summary>Null unless it is the test pulse.</summary>
    public RecentPulses? Pulses { get; }

    public bool IsStandby => Pulses is not null;

    /// <summary>Where the samples are shown.</summary>
    public ISweepSink? Display { get; set; }

    /// <summary>A fault in the server's process, such as a full disk, which the real-time process does not know of.</summary>
    public string? Fault { get; set; }

    public Task Ended => ended.Task;

    /// <summary>Done when a real bench has passed its checks, or this has ended.</summary>
    public Task Checked => wasChecked.Task;

    /// <summary>The plan with all that a model can show, whether or not it is to be recorded.</summary>
    public static Plan WithInternals(Plan plan) =>
        RealParts.Any(plan.Rig) || plan.Rig.Recorder.Internals || plan.Rig.Axon is not null ? plan
        : Planner.Plan(plan.Rig with { Recorder = plan.Rig.Recorder with { Internals = true } }, plan.Protocol);

    /// <summary>Why one of these keys cannot change while this plays, or null if all can.</summary>
    public Problem? Obstacle(IEnumerable<string> keys) => keys.Where(key => !CanChange(key)).Select(key => new Problem(
        Sequence is not null ? "nothing of the rig can be changed during a sequence, but by its own set. Let it end, or stop it."
        : key == "holding"
            ? "it changes during a run only on a virtual rig in voltage clamp, with an interval and no leak subtraction. " +
                "Let the run end first."
            : "this cannot change during a run. Let the run end, or stop it.",
        key)).FirstOrDefault();

    /// <summary>The order that starts it.</summary>
    public LoopOrder Start(Bound<Rig> rig, string protocol) => OrderFor(OrderKind.Play, Id, rig) with { Protocol = protocol };

    /// <summary>The order that brings in these settings.</summary>
    /// <exception cref="RefusedException">If the rig could not go on with them.</exception>
    public LoopOrder Change(int order, LiveSettings settings, IReadOnlyList<(string Key, string Value)> changes)
    {
        var actual = settings.Actual();
        var rig = actual.Value;
        double? holding = run is null ? settings.Standby.Value.Holding(rig)
            : changes.Any(change => change.Key == "holding") ? rig.Holding
            : held;
        var protocol = run is null
            ? settings.Standby.Value.Protocol(rig)
            : Plan.Protocol with { Holding = holding ?? Plan.Protocol.Holding };
        Planner.Change(Plan with { Protocol = protocol }, rig, []);

        held = holding;
        foreach (var (key, value) in changes.Where(change => !StandbySettings.Owns(change.Key)))
            run?.Note(new KnobChange(order, key, value));
        return OrderFor(OrderKind.Change, order, actual) with { Holding = holding };
    }

    /// <exception cref="FaultException">If the disk fails.</exception>
    public void Receive(LoopRecord kind, ReadOnlySpan<byte> payload)
    {
        var open = run is { Summary: null } ? run : null;
        if (kind == LoopRecord.Progress)
        {
            open?.Progress = MemoryMarshal.Read<Progress>(payload);
            Sequence?.Progress = MemoryMarshal.Read<Progress>(payload);
        }
        if (kind == LoopRecord.Applied)
        {
            run?.Stamp(MemoryMarshal.Read<AppliedChange>(payload));
            Pulses?.Forget();
        }
        foreach (var sink in (ReadOnlySpan<ISweepSink?>)[open?.Sink, Pulses, Display])
        {
            if (kind == LoopRecord.BeginSweep)
                sink?.BeginSweep(MemoryMarshal.Read<double>(payload));
            else if (kind == LoopRecord.Frames)
                sink?.Write(MemoryMarshal.Cast<byte, double>(payload));
            else if (kind == LoopRecord.EndSweep)
                sink?.EndSweep();
        }
    }

    /// <summary>Takes the setup that a bench's checks gave, before the first sample.</summary>
    public void Adopt(Setup setup)
    {
        Plan = setup.Plan;
        run?.Adopt(setup);
    }

    /// <summary>The next samples are those of this run of the sequence.</summary>
    public void Begin(LiveRun next) => (Plan, run) = (next.Setup.Plan, next);

    public void MarkChecksPassed() => wasChecked.TrySetResult();

    public void End()
    {
        wasChecked.TrySetResult();
        ended.TrySetResult();
    }

    private LoopOrder OrderFor(OrderKind kind, int order, Bound<Rig> rig) => new(kind, order)
    {
        Rig = TomlWriter.Write(rig.Resolved.With("recorder.internals", new Setting(Plan.Rig.Recorder.Internals))),
        IsStandby = run is null,
    };

    private bool CanChange(string key)
    {
        if (key == StandbySettings.KeepCell || (!IsStandby && StandbySettings.Owns(key)))
            return key != "mode";
        if (Sequence is not null || RealParts.Any(Plan.Rig) || Plan.Rig.Axon is not null)
            return false;
        var protocol = Plan.Protocol;
        return key is "holding" or "holding_current"
            ? run is null || protocol is { Mode: ClampMode.VoltageClamp, Interval: not null, LeakSubtraction: null }
            : !StandbySettings.Owns(key) && ChangeKeys.CanChangeInARun(key);
    }
}
