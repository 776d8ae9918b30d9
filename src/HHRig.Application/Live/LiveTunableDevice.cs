using System.Runtime.CompilerServices;
using HHRig.Core.Circuits;
using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

/// <summary>
/// A simulated patch with knobs that another thread turns while it is paced. Each turn replaces the rig together with all of its
/// scheduled changes, so that a knob and a change do not undo each other.
/// </summary>
internal sealed class LiveTunableDevice(Plan plan) : IDevice
{
    private readonly PatchDevice model = new(plan);

    // The turn that the next tick is to take, the one that has yet to be reported, and the order that is in force.
    private KnobTurn? pending, unreported;
    private LoopOrder? inForce;

    public SimulatedDevice Model => model;

    public bool HasOwnClock => false;

    public int Room => 1;

    public bool IsSettled => false;

    public IEnumerable<Problem> Warnings => model.Warnings;

    /// <summary>Whether the last turn has yet to be reported by <see cref="TakeApplied"/>.</summary>
    public bool IsTurning => unreported is not null;

    /// <summary>Builds the changed circuits, which takes milliseconds, and has them take over at the next tick.</summary>
    public void Turn(LoopOrder order)
    {
        var rig = RigFile.Parse(order.Rig, "rig", []).Value;
        var protocol = plan.Protocol;
        if (order.Holding is double holding)
        {
            // The solver's step must suit the commands as they will be.
            double shift = order.IsStandby ? holding - protocol.Holding : 0;
            protocol = protocol with
            {
                Holding = holding,
                Epochs = shift == 0 ? protocol.Epochs
                    : [.. protocol.Epochs.Select(epoch => epoch with { Level = epoch.Level!.Value.First + shift })],
            };
        }

        WiredPatch Wire((double Time, Rig Rig) stage) =>
            new(Planner.Change(plan with { Protocol = protocol }, stage.Rig, []) with
            {
                Tick = protocol.Samples(stage.Time - plan.Origin),
            }, protocol);
        unreported = new KnobTurn(order, [Wire((0, rig)), .. Planner.Stages(plan, rig).Select(Wire)]);
        Volatile.Write(ref pending, unreported);
    }

    public AppliedChange? TakeApplied()
    {
        if (unreported is not { } turn || Volatile.Read(ref turn.AppliedAt) < 0)
            return null;
        unreported = null;
        return new AppliedChange(turn.Order.Id, turn.AppliedAt);
    }

    public void Arm() => model.Arm();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(ReadOnlySpan<Stimulus> stimuli)
    {
        foreach (var stimulus in stimuli)
        {
            if (Volatile.Read(ref pending) is not null && Interlocked.Exchange(ref pending, null) is { } turn)
            {
                model.Reschedule(turn.Stages, stimulus.Tick);
                inForce = turn.Order;
                Volatile.Write(ref turn.AppliedAt, stimulus.Tick);
            }
            var held = stimulus;
            held[plan.Layout.CommandOutput] = Held(stimulus.Mode, stimulus[plan.Layout.CommandOutput]);
            model.Write([held]);
        }
    }

    public int Read(Span<double> frames) => model.Read(frames);

    public void GoSafe() => model.GoSafe();

    public void Dispose() => model.Dispose();

    /// <summary>In a run, the holding knob moves what was at the holding level, and leaves the steps where they are.</summary>
    private double Held(ClampMode mode, double command)
    {
        var protocol = plan.Protocol;
        return inForce?.Holding is double holding && mode == protocol.Mode
            && (inForce.IsStandby || command == protocol.Holding)
            ? holding + (command - protocol.Holding)
            : command;
    }

    /// <param name="Stages">The rig with the knobs turned, then the same after each of its scheduled changes.</param>
    private sealed record KnobTurn(LoopOrder Order, WiredStage[] Stages)
    {
        public long AppliedAt = -1;
    }
}
