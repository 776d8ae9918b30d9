using HHRig.Core.Devices;
using HHRig.Core.Protocols;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Sequences;

/// <summary>One run's view of a bench whose stream it shares with other runs.</summary>
/// <param name="bench">The run at the stream's rate.</param>
internal sealed class BenchRun(BenchDevice device, BenchPlan bench) : IDevice
{
    private BenchRun? testedRun;
    private int ticks = bench.TicksPerSample;
    private bool hasBegun;
    private double waitedBefore, stalledBefore;

    public BenchDevice Bench => device;

    /// <summary>The <see cref="BenchDevice.Samples"/> of this run, and those of them that were late.</summary>
    public (long All, long Late) Samples { get; private set; }

    public bool HasOwnClock => true;

    public int Room => device.Room;

    public bool IsSettled => false;

    public IEnumerable<Problem> Warnings => device.Warnings;

    public double Waited { get; private set; }

    public double Stalled => hasBegun ? device.Stalled - stalledBefore : 0;

    public bool AwaitsTrigger => device.AwaitsTrigger;

    /// <summary>The view for this run's membrane tests, which have this many samples in each of the run's.</summary>
    public BenchRun ForTests(int multiple) => new(device, bench) { testedRun = this, ticks = ticks / multiple };

    public void Arm() => device.Arm();

    public void Write(ReadOnlySpan<Stimulus> stimuli) => device.Write(stimuli, ticks, bench.Plan);

    public int Read(Span<double> frames)
    {
        if (testedRun is not null)
            return testedRun.Read(frames);
        if (!hasBegun)
        {
            device.BeginRun(bench);
            (waitedBefore, stalledBefore) = (device.Waited, device.Stalled);
        }
        hasBegun = true;
        int count = device.Read(frames);
        Samples = (device.Samples, device.LateSamples);
        Waited = device.Waited - waitedBefore;
        return count;
    }

    public void GoSafe() => device.GoSafe();

    /// <summary>The stream outlives the run.</summary>
    public void Dispose()
    {
    }
}
