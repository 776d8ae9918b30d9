using System.Runtime.CompilerServices;
using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;

namespace HHRig.Core.Running;

/// <summary>The loop that runs a plan: stimulator to device to recorder. Once it has started it allocates nothing.</summary>
/// <param name="clock">Paces the run, a tick at a time. Null runs as fast as the device goes, in blocks.</param>
internal sealed class Scheduler(Plan plan, IDevice device, ISweepSink sink, IClock? clock = null) : IPlayer
{
    private const int Block = 512;

    private readonly Stimulator stimulator = plan.Stimulator();
    private readonly Recorder recorder = new(plan, sink, device.PauseBetweenEpisodes);
    private readonly Pacer? pacer = clock is null || device.HasOwnClock ? null : new Pacer(clock, plan.Protocol.SampleRate);
    private readonly Stimulus[] stimuli = new Stimulus[Block];
    private readonly double[] frames = new double[Block * plan.Layout.Width];

    public Lateness? Lateness => pacer?.Lateness;

    public Progress Progress =>
        new(Math.Min(1, (double)stimulator.Tick / plan.Timeline.Ticks), recorder.Finished, Lateness?.Late ?? 0)
        {
            Time = device.Elapsed ?? (stimulator.Tick / plan.Protocol.SampleRate),
            AwaitsTrigger = device.AwaitsTrigger,
        };

    /// <summary>Whether a stop is this run's normal end, as it is once a gap-free recording has begun.</summary>
    private bool EndsAtStop => plan.Protocol.IsGapFree && recorder.IsInSweep;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run(CancellationToken stop)
    {
        try
        {
            device.Arm();
            while (!recorder.IsDone && !stop.IsCancellationRequested)
            {
                int count = Math.Min(device.Room, pacer is null ? Block : 1);
                if (pacer is null && device.IsSettled)
                    recorder.Skip(stimulator.SkipRest());
                if (pacer is not null && count > 0)
                {
                    if (pacer.WaitFor(stimulator.Tick, stop) is not long late)
                        break;
                    if (!stimulator.IsResting)
                        pacer.Lateness.Add(late);
                }

                stimulator.Fill(stimuli.AsSpan(0, count));
                device.Write(stimuli.AsSpan(0, count));
                int read = device.Read(frames);
                recorder.Waited = device.Waited;
                recorder.Take(frames.AsSpan(0, read * plan.Layout.Width));

                // The trigger was missed and nothing is being recorded, so the remaining sweeps are not sent to the cell.
                if (recorder.IsOverdue)
                    stimulator.Hold();
            }
            if (EndsAtStop)
                recorder.End();
            return recorder.IsDone;
        }
        finally
        {
            device.GoSafe();
        }
    }

    /// <summary>As <see cref="Run"/>, but a fault is returned, for a rehearsal that keeps what it saw until then.</summary>
    public FaultException? RunUntilFault(CancellationToken stop)
    {
        try
        {
            Run(stop);
            return null;
        }
        catch (FaultException fault)
        {
            return fault;
        }
    }
}
