using System.Runtime.CompilerServices;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;

namespace HHRig.Core.Running;

/// <summary>Cuts the frames into sweeps. It arms, triggers as the sync line rises, and records a sweep's length.</summary>
/// <param name="pause">Seconds that pass between episodes with no frame to show for them.</param>
internal sealed class Recorder(Plan plan, ISweepSink sink, double pause = 0)
{
    private readonly int width = plan.Layout.Width, sync = plan.Layout.Sync, preTrigger = plan.Timeline.PreTrigger;
    private readonly double[] history = new double[plan.Timeline.PreTrigger * plan.Layout.Width];
    private readonly long timeout = Math.Max(1, plan.Protocol.Samples(plan.Rig.Sync.Timeout));
    private long tick, remaining;
    private int oldest;
    private bool wasHigh;

    /// <summary>The number of episodes recorded whole.</summary>
    public int Finished { get; private set; }

    public bool IsDone => Finished == plan.Timeline.Episodes.Length;

    /// <summary>Seconds spent waiting for triggers so far, with no frame to show for them.</summary>
    public double Waited { get; set; }

    public bool IsInSweep => remaining > 0;

    /// <summary>Whether a sweep has gone by with no trigger. A later pulse would be another sweep's, so none is taken.</summary>
    public bool IsOverdue => remaining == 0 && !IsDone && tick >= plan.Timeline.Episodes[Finished].Closes;

    /// <summary>Counts ticks of a rest that were skipped, and so gave no frames.</summary>
    public void Skip(long ticks) => tick += ticks;

    public void SkipTo(long next) => tick = next;

    /// <summary>Turns the sync channel from volts into 0 or 1, in place.</summary>
    /// <exception cref="FaultException">If the trigger does not come in time.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Take(Span<double> frames)
    {
        int from = 0;
        for (int at = 0; at < frames.Length && !IsDone; at += width, tick++)
        {
            at += ThresholdOnly(frames[at..]);
            var frame = frames.Slice(at, width);
            bool high = frame[sync] >= plan.Rig.Sync.Threshold, rose = high && !wasHigh;
            frame[sync] = high ? 1 : 0;
            wasHigh = high;

            if (remaining == 0 && Triggers(rose))
                from = at;
            if (remaining > 0 && --remaining == 0)
            {
                sink.Write(frames[from..(at + width)]);
                End();
            }
            if (preTrigger > 0)
            {
                frame.CopyTo(history.AsSpan(oldest));
                oldest = (oldest + width) % history.Length;
            }
        }
        if (remaining > 0)
            sink.Write(frames[from..]);
    }

    /// <summary>
    /// The fast path inside a sweep, which only thresholds the sync channel. It leaves the last frame, and those that the next
    /// sweep's pre-trigger span may need.
    /// </summary>
    /// <returns>The number of values passed.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int ThresholdOnly(Span<double> frames)
    {
        long plain = Math.Min(remaining - 1 - preTrigger, frames.Length > width ? (frames.Length / width) - 1 : 0);
        if (plain <= 0)
            return 0;
        int length = (int)plain * width;
        double threshold = plan.Rig.Sync.Threshold;
        for (int at = sync; at < length; at += width)
            frames[at] = frames[at] >= threshold ? 1 : 0;
        (tick, remaining) = (tick + plain, remaining - plain);
        return length;
    }

    private bool Triggers(bool rose)
    {
        ref readonly var episode = ref plan.Timeline.Episodes[Finished];
        if (!rose || tick < episode.Start || IsOverdue)
            return tick - episode.Start >= timeout ? throw TimedOut() : false;

        sink.BeginSweep(((tick - preTrigger) / plan.Protocol.SampleRate) + (Finished * pause) + Waited);
        if (preTrigger > 0)
        {
            sink.Write(history.AsSpan(oldest));
            sink.Write(history.AsSpan(0, oldest));
        }
        remaining = episode.Length;
        if (remaining == 0)
            End();
        return true;
    }

    /// <summary>Ends the sweep here, and counts it as whole.</summary>
    public void End()
    {
        remaining = 0;
        sink.EndSweep();
        Finished++;
    }

    /// <summary>The fault of a trigger that did not come.</summary>
    public FaultException TimedOut()
    {
        var (line, sweep) = (plan.Rig.Sync, plan.Timeline.Episodes[Finished].Sweep);
        string remedy = line.Level < line.Threshold
            ? $"sync.level, {Quantity.Show(line.Level, Dimension.Voltage)}, " +
                $"is below sync.threshold, {Quantity.Show(line.Threshold, Dimension.Voltage)}: raise it."
            : "Check the sync cable, and that sync.delay is shorter than sync.timeout.";
        string waited = Quantity.Show(line.Timeout, Dimension.Time);
        return new FaultException(
            $"No sync pulse reached the recorder within {waited} of the start of sweep {sweep + 1}. {remedy}");
    }
}
