using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;

namespace HHRig.Core.Running.Sequences;

/// <summary>All that the loop needs to play one run of a sequence. It is built ahead, on another thread.</summary>
/// <param name="testDevice">Plays its membrane tests. It may be the run's own.</param>
/// <param name="testMultiple">A test's samples in each of the run's.</param>
internal sealed class ReadyRun(
    ScheduledRun scheduled, Plan plan, IDevice device, IDevice testDevice, int testMultiple, ISweepSink sink)
{
    private volatile ReadyRun? next;

    public ScheduledRun Scheduled => scheduled;

    public Plan Plan => plan;

    public IDevice Device => device;

    public IDevice TestDevice => testDevice;

    public int TestMultiple => testMultiple;

    public Stimulator Stimulator { get; } = plan.Stimulator();

    public Recorder Recorder { get; } = new(plan, sink);

    /// <summary>Where the stimuli have got to. On a bench they are ahead of the frames.</summary>
    public RunCursor Written { get; } = new(scheduled, testMultiple);

    public RunCursor Read { get; } = new(scheduled, testMultiple);

    /// <summary>Null unless this computer's clock paces it.</summary>
    public Pacer? Pacer { get; init; }

    /// <summary>Whether the next run goes on in the same stream of a bench, with no gap.</summary>
    public bool JoinsNext { get; init; }

    public bool IsLast { get; init; }

    /// <summary>Null until it has been built.</summary>
    public ReadyRun? Next { get => next; set => next = value; }

    /// <summary>Real seconds that a bench stood still before this run, while its stream was begun again.</summary>
    public double Gap { get; set; }

    /// <summary>Those of its device, once it has ended.</summary>
    public IReadOnlyList<Problem>? Warnings { get; set; }
}
