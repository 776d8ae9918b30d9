using HHRig.Application.Live;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;

namespace HHRig.Server.Scope;

/// <summary>The latest sweeps of one run, or of the test pulse, and all of its last seconds as one rolling trace.</summary>
internal sealed class ScopeBuffer : ISweepSink
{
    public const int MaxSweeps = 24, MaxPoints = 250_000;
    public const double LongestRoll = 30;

    private const int MaxPointsInAll = 2_000_000, PulsesKept = 8;
    private const double RollingPeriod = 0.25e-3;

    // Seconds of an endless run that are kept.
    private const double EndlessSpan = 3600;

    private readonly Action<ScopeBuffer> advanced;
    private readonly int kept, voltageAt, currentAt;
    private readonly long longest;
    private readonly (double Voltage, double Current) ranges;
    private volatile (int Number, ScopeTrace Trace)[] sweeps = [];
    private volatile double[] latest = [];
    private int begun;
    private bool voltageClipped, currentClipped;

    /// <param name="advanced">Called when there is more to see.</param>
    public ScopeBuffer(Plan plan, bool isRun, Action<ScopeBuffer> advanced)
    {
        plan = plan.Lengthened(plan.Protocol.Samples(EndlessSpan));
        (Plan, Header, IsRun, this.advanced) = (plan, plan.Header, isRun, advanced);
        foreach (var episode in plan.Timeline.Episodes)
            longest = Math.Max(longest, Header.PreTrigger + episode.Length);
        kept = (int)Math.Clamp(MaxPointsInAll / Math.Max(1, Math.Min(longest, MaxPoints)), 2, isRun ? MaxSweeps : PulsesKept);
        ranges = RealParts.InputRanges(plan.Rig);
        (voltageAt, currentAt) = (Header.IndexOf(Channel.Voltage), Header.IndexOf(Channel.Current));

        int stride = (int)Math.Max(1, RollingPeriod * Header.SampleRate);
        Roll = new ScopeTrace(Header with { PreTrigger = 0 }, (int)(LongestRoll * Header.SampleRate / stride) + 256, stride);
    }

    public Plan Plan { get; }

    public RecordingHeader Header { get; }

    public bool IsRun { get; }

    /// <summary>Oldest first, and numbered from 0. The last may be growing. Leak pulses are left out.</summary>
    public IReadOnlyList<(int Number, ScopeTrace Trace)> Sweeps => sweeps;

    public ScopeTrace Roll { get; }

    /// <summary>Samples that a device lost, or that a late tick spoiled.</summary>
    public long Lost { get; private set; }

    /// <summary>The last frame.</summary>
    public IReadOnlyList<double> Latest => latest;

    /// <summary>The time at which the longest sweep ends.</summary>
    public double End => Plan.Protocol.IsEndless ? Math.Max(1, Roll.End) : Header.TimeOf(Math.Max(longest, 2));

    private bool IsInLeakPulse => Plan.Timeline.Episodes[begun - 1].IsLeakPulse;

    /// <summary>Which inputs have been at the end of their range since this was last asked.</summary>
    public (bool Voltage, bool Current) TakeClipping() =>
        (Interlocked.Exchange(ref voltageClipped, false), Interlocked.Exchange(ref currentClipped, false));

    public void BeginSweep(double start)
    {
        var episode = Plan.Timeline.Episodes[begun++];
        Roll.SkipTo(start);
        if (!IsInLeakPulse)
            sweeps = [.. sweeps.TakeLast(kept - 1),
                (episode.Sweep, ScopeTrace.ForSweep(Header, Header.PreTrigger + episode.Length, MaxPoints))];
    }

    public void Write(ReadOnlySpan<double> frames)
    {
        int width = Header.Channels.Count;
        if (frames.IsEmpty)
            return;
        if (!IsInLeakPulse)
            sweeps[^1].Trace.Add(frames);
        Roll.Add(frames);
        for (int at = 0; at < frames.Length; at += width)
        {
            var (voltage, current) = (frames[at + voltageAt], frames[at + currentAt]);
            if (Math.Abs(voltage) >= ranges.Voltage)
                Volatile.Write(ref voltageClipped, true);
            if (Math.Abs(current) >= ranges.Current)
                Volatile.Write(ref currentClipped, true);
            Lost += double.IsNaN(voltage) && double.IsNaN(current) ? 1 : 0;
        }
        latest = frames[^width..].ToArray();
        advanced(this);
    }

    public void EndSweep()
    {
        if (!IsInLeakPulse)
            sweeps[^1].Trace.Close();
        advanced(this);
    }
}
