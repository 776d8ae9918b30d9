using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using HHRig.Application.Connections;
using HHRig.Core.Running;

namespace HHRig.Application.Live;

/// <summary>The server's side of the real-time process: it sends orders, and starts a new process if the last has died.</summary>
/// <param name="ended">Called once for each acquisition, on the thread that reads the pipe, with its summary.</param>
/// <param name="failed">Called when the process dies or the disk fails, with the cause.</param>
/// <param name="passed">Called when a real bench has passed its checks.</param>
/// <param name="cautioned">Called with warnings about a real bench that is still being checked.</param>
/// <param name="happened">Called with each event of a sequence, on the thread that reads the pipe.</param>
internal sealed class LoopClient(
    Action<ActiveAcquisition, RunSummary> ended, Action<string> failed, Action<ActiveAcquisition, PassedChecks> passed,
    Action<IReadOnlyList<Problem>> cautioned, Action<ActiveAcquisition, SequenceEvent> happened) : IDisposable
{
    private readonly ConcurrentQueue<TaskCompletionSource<RestingOutputs?>> disarmings = new();
    private readonly ConcurrentDictionary<int, ActiveAcquisition> unfinished = new();
    private readonly Lock gate = new();
    private LoopProcess? process;
    private ActiveAcquisition? current;
    private int orders;
    private bool disposed;

    public int? ProcessId => process?.Id;

    /// <summary>Starts the process ahead of need, so that the first run does not wait for it.</summary>
    public LoopProcess EnsureStarted()
    {
        lock (gate)
        {
            ObjectDisposedException.ThrowIf(disposed, this);
            return process ??= new LoopProcess(Listen, Died);
        }
    }

    public int NextId() => Interlocked.Increment(ref orders);

    public void Play(ActiveAcquisition acquisition, LoopOrder order)
    {
        lock (gate)
        {
            var loop = EnsureStarted();
            unfinished[acquisition.Id] = acquisition;
            loop.Send(order);
        }
    }

    public void Change(LoopOrder order) => process?.Send(order);

    public void Stop(ActiveAcquisition acquisition)
    {
        var loop = process;
        loop?.Send(new LoopOrder(OrderKind.Stop));
        loop?.KillUnless(acquisition.Ended);
    }

    /// <summary>Done when a real bench rests at its file's holding level. It gives null if the outputs are unknown.</summary>
    public Task<RestingOutputs?> Disarm()
    {
        TaskCompletionSource<RestingOutputs?> done = new(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (gate)
        {
            if (process is null)
                return Task.FromResult<RestingOutputs?>(null);
            disarmings.Enqueue(done);
            process.Send(new LoopOrder(OrderKind.Disarm));
            process.KillUnless(done.Task);
        }
        return done.Task;
    }

    public void Dispose()
    {
        LoopProcess? last;
        lock (gate)
            (last, disposed) = (process, true);
        last?.Dispose();
    }

    private void Listen(LoopRecord kind, ReadOnlySpan<byte> payload)
    {
        try
        {
            switch (kind)
            {
                case LoopRecord.Playing:
                    current = unfinished[MemoryMarshal.Read<int>(payload)];
                    break;
                case LoopRecord.Passed:
                    passed(current!, LoopWriter.ReadJson<PassedChecks>(payload)!);
                    current!.MarkChecksPassed();
                    break;
                case LoopRecord.Cautions:
                    cautioned(LoopWriter.ReadJson<List<Problem>>(payload)!);
                    break;
                case LoopRecord.Disarmed:
                    if (disarmings.TryDequeue(out var done))
                        done.SetResult(LoopWriter.ReadJson<RestingOutputs>(payload));
                    break;
                case LoopRecord.Sequence:
                    happened(current!, LoopWriter.ReadJson<SequenceEvent>(payload)!);
                    break;
                case LoopRecord.Ended:
                    End(current!, LoopWriter.ReadJson<RunSummary>(payload)!);
                    break;
                default:
                    current!.Receive(kind, payload);
                    break;
            }
        }
        catch (FaultException fault)
        {
            current!.Fault = fault.Message;
            failed(fault.Message);
        }
    }

    private void End(ActiveAcquisition acquisition, RunSummary summary)
    {
        unfinished.TryRemove(acquisition.Id, out _);
        ended(acquisition, acquisition.Fault is { } fault ? summary with { Outcome = Outcome.Faulted, Fault = fault } : summary);
        acquisition.End();
    }

    private void Died(string cause)
    {
        ActiveAcquisition[] orphans;
        bool expected;
        lock (gate)
        {
            (process, orphans, expected) = (null, [.. unfinished.Values.OrderBy(each => each.Id)], disposed);
            while (disarmings.TryDequeue(out var done))
                done.SetResult(null);
        }
        cause += " A device with a watchdog has gone by itself to the holding level that it last played; check any other. " +
            "What was recorded is kept.";
        if (!expected)
            failed(cause);
        foreach (var orphan in orphans)
            End(orphan, expected ? new RunSummary(Outcome.Stopped) : new RunSummary(Outcome.Faulted, cause));
    }
}
