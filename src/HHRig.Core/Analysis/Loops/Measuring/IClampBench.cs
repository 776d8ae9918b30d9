using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>A clamp that plays protocols for a measurement: the virtual rig, or any real device.</summary>
internal interface IClampBench : IDisposable
{
    bool IsReal { get; }

    /// <summary>Whether a model runs in a loop through the device. Another sample rate would then be another loop.</summary>
    bool ClosesLoop { get; }

    /// <summary>Whether its inputs close in on their signals once they have seen them, as a scope's do.</summary>
    bool Zooms { get; }

    /// <summary>Whether the true potential can be seen.</summary>
    bool HasProbe { get; }

    /// <summary>Whether the probe is read as the voltage, in a sweep of its own.</summary>
    bool ProbeReplacesMonitor { get; }

    /// <summary>The smallest change that the command can make, in volts at the membrane.</summary>
    double CommandStep { get; }

    /// <summary>The nearest sample rate that the device can make.</summary>
    double RateNear(double wanted);

    /// <summary>The most samples to put in one sweep of a measurement.</summary>
    int MaxSamples(double rate);

    /// <summary>For a device whose inputs have a clock of their own: takes this drift out of later sweeps.</summary>
    void Correct(ClockDrift drift)
    {
    }

    /// <summary>Tells the user what is played next.</summary>
    void Announce(string text);

    /// <param name="probe">Whether to record the probe.</param>
    /// <param name="sink">Is called again if the sweep left a zoomed input's range, and so has to be played again.</param>
    /// <exception cref="FaultException">From the device or the sink, once the outputs are safe.</exception>
    SweepSampling Play(Protocol protocol, bool probe, Func<Plan, ISweepSink> sink);
}

/// <summary>The model as a bench. If its file lists wires but no probe, it hides the true potential as they would.</summary>
internal sealed class VirtualBench(Rig rig, CancellationToken stop) : IClampBench
{
    public bool IsReal => false;

    public bool ClosesLoop => false;

    public bool Zooms => false;

    public bool HasProbe => rig.Bench.Command is null || rig.Bench.Probe is not null;

    public bool ProbeReplacesMonitor => false;

    public double CommandStep => 0;

    public double RateNear(double wanted) => Math.Min(wanted, 1e8);

    public int MaxSamples(double rate) => TestPlayer.MaxSweep;

    public void Announce(string text)
    {
    }

    public SweepSampling Play(Protocol protocol, bool probe, Func<Plan, ISweepSink> sink)
    {
        var plan = Planner.Plan(rig, protocol);
        using var device = SimulatedDevice.For(plan);
        new Scheduler(plan, device, sink(plan)).Run(stop);
        stop.ThrowIfCancellationRequested();
        return default;
    }

    public void Dispose()
    {
    }
}
