using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Running;

namespace HHRig.Core.Analysis;

/// <summary>A long replay that keeps only some channels, and reuses its buffer. The others read as lost.</summary>
/// <param name="kept">The channels' indices in a frame.</param>
internal sealed class ReplayedChannels(int[] kept) : Recording, ISweepSink
{
    private readonly List<Sweep> sweeps = [];
    private readonly List<long> firstValues = [];
    private RecordingHeader header = new(1, []);
    private double[] values = [];
    private long filled;

    public override RecordingHeader Header => header;

    public override IReadOnlyList<Sweep> Sweeps => sweeps;

    /// <param name="threads">Null takes all cores.</param>
    /// <param name="maxWork">A run that waits between its sweeps is cut short once it has cost this many steps.</param>
    /// <returns>The device's warnings.</returns>
    /// <exception cref="FaultException">If the run diverges.</exception>
    public IEnumerable<Problem> Play(Plan plan, int? threads, CancellationToken stop, long maxWork = long.MaxValue)
    {
        (header, filled) = (plan.Header, 0);
        sweeps.Clear();
        firstValues.Clear();
        if (values.Length < plan.Timeline.Frames * kept.Length)
            values = GC.AllocateUninitializedArray<double>(checked((int)(plan.Timeline.Frames * kept.Length)));
        using var model = SimulatedDevice.For(plan);
        using var enough = CancellationTokenSource.CreateLinkedTokenSource(stop);
        model.Budget = (maxWork, enough);
        SweepsAtOnce.OrScheduler(plan, model, this, threads).Run(enough.Token);
        stop.ThrowIfCancellationRequested();
        return model.Warnings;
    }

    public override void Read(int sweep, long first, Span<double> frames)
    {
        int width = header.Channels.Count;
        long from = firstValues[sweep] + (first * kept.Length);
        frames.Fill(double.NaN);
        for (int at = 0; at < frames.Length; at += width)
        {
            foreach (int channel in kept)
                frames[at + channel] = values[from++];
        }
    }

    public void BeginSweep(double start)
    {
        sweeps.Add(new Sweep(0, start));
        firstValues.Add(filled);
    }

    public void Write(ReadOnlySpan<double> frames)
    {
        int width = header.Channels.Count;
        for (int at = 0; at < frames.Length; at += width)
        {
            foreach (int channel in kept)
                values[filled++] = frames[at + channel];
        }
        sweeps[^1] = sweeps[^1] with { Length = sweeps[^1].Length + (frames.Length / width) };
    }
}
