using System.Diagnostics.CodeAnalysis;
using HHRig.Application.Connections;
using HHRig.Application.Sequences;
using HHRig.Core.Devices;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

/// <summary>One order to play, carried out in the loop's process.</summary>
[SuppressMessage(
    "Design", "CA1001", Justification = "Its token source has no timer, and another thread may cancel it at any time.")]
internal sealed class LoopPlay(LoopOrder order)
{
    private const string ServerHung =
        "The server stopped answering, so the outputs went to their safe levels. Close busy programs, and do not suspend it.";

    private readonly CancellationTokenSource stop = new();
    private LoopOrder? change;
    private volatile bool isAbandoned;

    /// <summary>Has the code that plans and changes a run compiled before the first knob is turned.</summary>
    public static void WarmUp()
    {
        var setup = Setup.Load(Preset.DefaultProtocol, Preset.DefaultRig, []);
        using var knobs = new LiveTunableDevice(setup.Plan);
        knobs.Turn(new LoopOrder(OrderKind.Change) { Rig = setup.Provenance.Rig });
    }

    public void Stop() => stop.Cancel();

    /// <summary>Stops a real bench, since a hung server cannot send a stop. A model goes on.</summary>
    public void Abandon()
    {
        isAbandoned = order.ArmingNumber > 0;
        if (isAbandoned)
            Stop();
    }

    /// <summary>Each order holds the whole rig, so only the latest matters.</summary>
    public void Change(LoopOrder next) => Volatile.Write(ref change, next);

    public void Run(LoopWriter writer, LoopBench bench, CancellationToken interrupt)
    {
        writer.Put(LoopRecord.Playing, order.Id);
        var summary = new RunSummary(Outcome.Stopped);
        try
        {
            using var interruption = interrupt.Register(Stop);
            if (!stop.IsCancellationRequested && !bench.IsLatchedFor(order))
                summary = order.Sequence is { } source ? PlaySequence(source, writer, bench) : Play(writer, bench);
        }
        catch (OperationCanceledException)
        {
            // It was stopped during the checks.
        }
        catch (Exception error) when (error is RefusedException or FaultException or IOException)
        {
            summary = summary.Faulted(error.Message);
        }
        if (isAbandoned)
            summary = summary.Faulted(ServerHung);
        if (summary.Fault is not null)
            bench.Latch(order);
        writer.PutJson(LoopRecord.Ended, summary);
    }

    private RunSummary Play(LoopWriter writer, LoopBench bench)
    {
        var setup = order.KeepsCell ? KeptCell.Carrying(order.Setup()) : order.Setup();
        if (order.CellTime is double time)
            setup = setup with { Plan = CarriedState.Later(setup.Plan, setup.Rig.Value, time, CellOf(bench).Plan) };
        var ready = RealParts.Any(setup.Plan.Rig) ? Check(setup, writer, bench) : new CheckedSetup(setup);
        var plan = ready.Plan;
        if (order.IsStandby && bench.Connection.Daq is { Info.LongestBurst: not null } daq
            && plan.Protocol.Epochs.All(epoch => epoch.Level?.First == plan.Protocol.Holding))
        {
            // With no test pulse, an instrument is spared the bursts, each of which works its output's relay.
            daq.Arm(ready.Preflight!.Bench.Setup).Stop();
            stop.Token.WaitHandle.WaitOne();
            return new RunSummary(Outcome.Stopped);
        }

        using var knobs = ready.Preflight is null && plan.Rig.Axon is null ? new LiveTunableDevice(plan) : null;
        var model = ready.Preflight is null ? knobs?.Model ?? SimulatedDevice.For(plan) : null;
        if (order.CellTime is not null)
            model!.Continue(CellOf(bench), 0);
        bench.Cell = order.IsStandby ? bench.Cell : model;
        void Watch(Progress progress)
        {
            writer.Put(LoopRecord.Progress, progress);
            if (knobs?.TakeApplied() is { } applied)
                writer.Put(LoopRecord.Applied, applied);
            if (knobs is { IsTurning: false } && Interlocked.Exchange(ref change, null) is { } next)
                knobs.Turn(next);
        }

        bool isPaced = order.Pace == Pace.RealTime;
        IClock clock = isPaced ? new WallClock() : new RelaxedClock();
        var summary = bench.Connection.Run(ready, writer, stop.Token, clock, Watch, (IDevice?)knobs ?? model);
        if (bench.Connection.WasReleased)
            bench.LeaveOutputsAlone();
        return summary with
        {
            Timing = isPaced ? summary.Timing : null,
            Bench = ready.Preflight is null ? null : BenchSummary.Of(ready.Preflight),
        };
    }

    private static SimulatedDevice CellOf(LoopBench bench) =>
        bench.Cell ?? throw new FaultException("The last run's cell was lost with the real-time process. Run again, afresh.");

    private RunSummary PlaySequence(SequenceSource source, LoopWriter writer, LoopBench bench)
    {
        var setup = source.Setup(order.BoundRig());
        List<Problem> errors = [];
        var ready = CheckedSequence.Of(setup, source.From, errors, stop.Token);
        if (errors.Count > 0)
            throw new RefusedException(errors);
        if (setup.IsOnBench)
        {
            Core.Running.WarmUp.For(setup.Entries[0].Plan, isModel: false);
            var options = new CheckOptions(found => writer.PutJson(LoopRecord.Cautions, found));
            ready =
                ready.On(bench.Connection, options, stop.Token, (first, how) => bench.Check(first, order, how.Warn, stop.Token));
            writer.PutJson(LoopRecord.Passed, new PassedChecks(ready.Warnings, bench.Connection.Daq!.Info, null));
        }

        bool isPaced = order.Pace == Pace.RealTime;
        var output = new LoopSequenceOutput(writer, setup, isPaced);
        using var player =
            new SequencePlayer(ready, bench.Connection, output, isPaced ? new WallClock() : new RelaxedClock(), 0, stop.Token);
        var summary = player.Run();
        if (player.LastStream is { WasReleased: true })
            bench.LeaveOutputsAlone();
        else if (player.LastStream is { } stream)
            bench.LeftBy(stream.Plan);
        return new RunSummary(summary.Outcome, summary.Cause);
    }

    /// <summary>Checks the bench, and tells the server what was found and what will be played.</summary>
    private CheckedSetup Check(Setup asked, LoopWriter writer, LoopBench bench)
    {
        // Done ahead of the checks, so that a bench is armed at once after them, and a stop cannot come between.
        Core.Running.WarmUp.For(asked.Plan, isModel: false);
        var ready = bench.Check(asked, order, found => writer.PutJson(LoopRecord.Cautions, found), stop.Token);
        bool differs = ready.Plan.Protocol.SampleRate != asked.Plan.Protocol.SampleRate
            || ready.Plan.Rig.Bench != asked.Plan.Rig.Bench || ready.Setup.Telegraphed is not null;
        var played = differs ? ready.Setup.Provenance : null;
        writer.PutJson(LoopRecord.Passed, new PassedChecks(
            [.. ready.Setup.FileWarnings, .. ready.BenchWarnings], ready.Preflight!.Bench.Info,
            played is null
                ? null
                : order with { Rig = played.Rig, Protocol = played.Protocol, Telegraphed = ready.Setup.Telegraphed }));
        return ready;
    }
}
