using System.Runtime.ExceptionServices;
using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;

namespace HHRig.Core.Running;

/// <summary>Runs a plan on a thread of its own, while the calling thread writes what it records.</summary>
internal static class Controller
{
    private const int WriterPauseMs = 5;
    public const int MaxRingValues = 1 << 21;

    // Solver steps below which parallel sweeps do not pay: the run is over before their code is compiled.
    private const long MinWorkForParallel = 1_000_000;

    /// <param name="clock">Paces the run. Null runs it as fast as the device goes.</param>
    /// <param name="watch">
    /// Called on this thread every few milliseconds. It should allocate little: a collection stops the loop too.
    /// </param>
    public static RunReport Run(
        Plan plan, IDevice device, ISweepSink sink, IClock? clock, Action<Progress>? watch, CancellationToken stop)
    {
        int width = plan.Layout.Width;
        long slots = plan.Timeline.Frames + (2L * plan.Timeline.Episodes.Length);
        var ring = new SweepRing(width, (int)Math.Min(slots, MaxRingValues / (width + 1)));
        var scheduler = clock is null && device is SimulatedDevice model && plan.Timeline.Ticks * model.Work > MinWorkForParallel
            ? SweepsAtOnce.OrScheduler(plan, model, ring)
            : new Scheduler(plan, device, ring, clock);
        var losses =
            device.HasOwnClock && AveragedRecording.IsNeededBy(plan.Protocol) ? new EmptySampleCounter(plan, sink) : null;
        bool realTime = clock is WallClock || device.HasOwnClock;
        if (realTime)
            WarmUp.For(plan, isModel: !device.HasOwnClock);
        var report = Run(scheduler, ring, realTime, stop: stop, drain: () =>
        {
            ring.Drain(losses ?? sink);
            watch?.Invoke(scheduler.Progress);
        });
        return report with { Warnings = [.. device.Warnings.Append(losses?.Warning).OfType<Problem>()] };
    }

    /// <summary>Gives a player its thread. The report has no warnings.</summary>
    /// <param name="drain">Empties the ring. It is called on this thread every few milliseconds, and once after the end.</param>
    public static RunReport Run(IPlayer player, SweepRing ring, bool realTime, Action drain, CancellationToken stop)
    {
        using var halt = CancellationTokenSource.CreateLinkedTokenSource(stop);
        bool completed = false;
        RealTimePriority? priority = null;
        Exception? loopFailure = null, writerFailure = null;
        var loop = new Thread(() =>
        {
            try
            {
                priority = realTime ? RealTimePriority.Request() : null;
                completed = player.Run(halt.Token);
            }
            catch (Exception error)
            {
                loopFailure = error;
            }
        })
        { Name = "hhrig loop" };

        loop.Start();
        try
        {
            for (bool ended = false; !ended;)
            {
                ended = loop.Join(WriterPauseMs);
                drain();
            }
        }
        catch (Exception error)
        {
            // The loop goes safe before anything else is done about the file.
            writerFailure = error is not IOException ? error : new FaultException(
                $"The recording could not be written: {error.Message} Free some space, or record elsewhere.", error);
            halt.Cancel();
            ring.Abandon();
            loop.Join();
        }

        var failure = loopFailure ?? writerFailure;
        if (failure is not (null or FaultException))
            ExceptionDispatchInfo.Throw(failure);
        var outcome = failure is not null ? Outcome.Faulted : completed ? Outcome.Completed : Outcome.Stopped;
        return new RunReport(outcome, failure?.Message, player.Lateness, priority, []);
    }
}
