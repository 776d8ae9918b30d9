using HHRig.Application.Connections;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

// How the rig goes from one state to the next. All of this runs under its lock, or takes it.
internal sealed partial class LiveRig
{
    private void Adopt(LiveSettings settings, IReadOnlyList<(string Key, string Value)> changes)
    {
        var obstacle = active?.Obstacle(changes.Select(change => change.Key));
        if (active is null || (active.IsStandby && obstacle is not null))
        {
            StandBy(settings, status.State);
            return;
        }
        if (obstacle is not null)
            throw new RefusedException([obstacle]);
        if (active.Sequence is not null)
        {
            status = status with { Settings = settings };
            return;
        }

        var order = active.Change(loop.NextId(), settings, changes);
        status = status with { Settings = settings };
        loop.Change(order);
    }

    /// <summary>Takes these settings and this state, and plays what they call for between runs.</summary>
    private void StandBy(LiveSettings settings, RigState state)
    {
        var rig = settings.Actual();
        if (state == RigState.Armed && (watchers > 0 || RealParts.Any(rig.Value)))
        {
            var protocol = settings.Standby.Value.Protocol(rig.Value);
            if (RealParts.Any(rig.Value))
                RefuseIfUnfit(Planner.Plan(rig.Value, protocol with { Sweeps = 1, Interval = null }, RunsOn.Bench));
            var plan = ActiveAcquisition.WithInternals(Planner.Plan(rig.Value, protocol, RealParts.Target(rig.Value)));
            var pulses = new ActiveAcquisition(loop.NextId(), plan, null);
            Play(pulses, pulses.Start(rig, ProtocolFile.Write(protocol)));
        }
        else
        {
            StopPlaying();
        }
        status = status with { Settings = settings, State = state };
    }

    private void StandByOrFail()
    {
        try
        {
            StandBy(status.Settings, RigState.Armed);
        }
        catch (Exception error) when (error is RefusedException or FaultException)
        {
            Fail(error.Message);
        }
    }

    private Setup SetupOfRun()
    {
        var (settings, rig) = (status.Settings, status.Settings.Actual());
        return new(rig, settings.BindProtocol(settings.ProtocolText, settings.ProtocolName), RealParts.Target(rig.Value));
    }

    /// <param name="stops">The count of halts when the sequence's checks began.</param>
    private void Start(LoadedSequence? sequence, bool onTrigger, int stops)
    {
        RefuseIfFaulted();
        RefuseIfBusy();
        if (sequence is not null && stops != halts)
            throw new RefusedException("The rig was stopped while the sequence was being checked. Start it again.");
        if (status.State == RigState.Disarmed && !status.IsVirtual)
            throw new RefusedException("The rig has real parts, and is disarmed. Arm it first.");
        TaskCompletionSource finished = new(TaskCreationOptions.RunContinuationsAsynchronously);
        if (onTrigger)
        {
            if (sequence is null)
                RefuseIfUnfit(SetupOfRun().Plan);
            if (status.State == RigState.Disarmed)
                StandBy(status.Settings, RigState.Armed);
            (pending, status) = (finished, status with { AwaitsTrigger = true });
        }
        else
        {
            Run(sequence, finished);
        }
    }

    private void Run(LoadedSequence? sequence, TaskCompletionSource finished)
    {
        if (sequence is not null)
        {
            RunSequence(sequence, finished);
            return;
        }
        bool keepsCell = status is { IsVirtual: true, Settings.Standby.Value.KeepsCell: true };
        var (setup, kept) = keepsCell ? (KeptCell.Carrying(SetupOfRun()), cell) : (SetupOfRun(), null);
        RefuseIfUnfit(setup.Plan);
        var (recorded, plan) = (kept?.Continued(setup) ?? setup, ActiveAcquisition.WithInternals(setup.Plan));
        loop.EnsureStarted();
        string name = status.Settings.ProtocolName;
        var place = kept is null ? null : new SequencePlace(kept.Runs + 1, name, kept.Time, 0);
        var run = store.Begin(name, recorded, plan.Header, finished, place);
        var next = new ActiveAcquisition(loop.NextId(), plan, run);
        Play(next, next.Start(setup.Rig, setup.Provenance.Protocol) with { KeepsCell = keepsCell, CellTime = kept?.Time });
        (pending, cell, store.Kept) = (finished, kept, RunStore.MaxKept);
        LiveRun[] runs = [.. status.Runs.TakeLast(RunStore.MaxKept - 1), run];
        status = status with { State = RigState.Running, AwaitsTrigger = false, Runs = runs, Sequence = null };
    }

    private void Play(ActiveAcquisition next, LoopOrder order)
    {
        next.Display = next.Sequence is null ? Display?.Invoke(next) : null;
        armings += !status.IsVirtual && status.State == RigState.Disarmed ? 1 : 0;
        loop.Play(next, order with
        {
            Id = next.Id,
            Pace = next.IsStandby ? Pace.Relaxed : pace,
            ArmingNumber = armings,
            FileHolding = InitialSettings.Rig.Value.Holding,
        });
        active = next;
        if (!status.IsVirtual)
            (benchOrder, status) = (next.Checked, status with { IsChecking = true });
    }

    private void StopPlaying()
    {
        if (active is not null)
            loop.Stop(active);
        if (active is not null && !status.IsVirtual)
            benchOrder = active.Ended;
        active = null;
    }

    private void DropTrigger()
    {
        if (status.AwaitsTrigger)
            pending!.TrySetResult();
        status = status with { AwaitsTrigger = false };
    }

    private void Halt(RigState state)
    {
        halts++;
        StopPlaying();
        DropTrigger();
        status = status with { State = state, IsChecking = false, Declaration = null, Cautions = StandingCautions };
        if (status.IsVirtual || armings == 0)
            return;
        status = status with { IsGoingSafe = true };
        benchOrder = NoteResting(loop.Disarm(), ++disarmings);
    }

    private async Task NoteResting(Task<RestingOutputs?> answer, int disarming)
    {
        var resting = await answer.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        Update(() =>
        {
            if (disarming != disarmings)
                return;
            status = status with { IsGoingSafe = false, Resting = resting };
            if (active is null && resting?.Notice is { } notice)
                status = status with { Cautions = [.. status.Cautions, notice] };
        });
    }

    private void OnCautions(IReadOnlyList<Problem> found) =>
        Update(() => status = active is null ? status : status with { Cautions = [.. status.Cautions.Union(found)] });

    private void OnPassed(ActiveAcquisition passed, PassedChecks found)
    {
        if (found.Adjusted is { } order)
        {
            passed.Adopt(order.Setup());
            passed.Display = Display?.Invoke(passed);
        }
        Update(() => status = active is null ? status : status with
        {
            IsChecking = active != passed,
            Declaration = found.Declaration,
            Cautions = [.. found.Cautions, .. status.Cautions.Where(old => found.Cautions.All(each => each.Key != old.Key))],
        });
    }

    /// <summary>The first cause is the one that is kept.</summary>
    private void Fail(string cause)
    {
        Halt(RigState.Faulted);
        status = status with { Fault = status.Fault ?? cause };
        cell = null;
    }

    private void OnEnded(ActiveAcquisition ended, RunSummary summary)
    {
        if (ended.Sequence is { } sequence)
        {
            OnEnded(ended, sequence, summary);
            return;
        }
        summary = ended.Run?.Close(summary) ?? summary;
        Update(() =>
        {
            if (ended.Run is { Progress.Time: > 0 } last && status.IsVirtual)
                cell = KeptCell.After(last);
            bool wasPlaying = active == ended;
            active = wasPlaying ? null : active;
            if (summary.Fault is { } cause && (wasPlaying || ended.Run is not null || !status.IsVirtual))
                Fail(cause);
            else if (wasPlaying)
                StandByOrFail();
        });
        if (ended.Run is { } run)
            _ = Task.Run(() => Save(run));
    }

    private void Save(LiveRun run)
    {
        string? fault = store.Save(run);
        Update(() =>
        {
            if (fault is not null)
                Fail(fault);
            run.MarkFinished();
        });
    }
}
