using HHRig.Application.Connections;
using HHRig.Core.Circuits;
using HHRig.Core.Devices;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Roles;

namespace HHRig.Application.Live;

/// <summary>
/// What serving adds to a connection, in the real-time process: the scales are tried once for each arming, a fault latches, and
/// disarming goes back to the rig file's holding level.
/// </summary>
internal sealed class LoopBench : IDisposable
{
    private BenchSetup? wiring;
    private int provedArming, faultedArming;

    // What Disarm needs to go back to the file's holding level. Null if it must move no output.
    private (BenchPlan Bench, double LeftAt, double FileHolding)? restoreOnDisarm;

    public RigConnection Connection { get; } = new(null);

    /// <summary>What the outputs held when they were last read; null if no device was ever opened.</summary>
    public RestingOutputs? Resting { get; private set; }

    /// <summary>The model that played the last single run, with its cell as that left it.</summary>
    public SimulatedDevice? Cell { get; set; }

    /// <summary>An order may have been on its way when the bench faulted. Only a later arming may move an output again.</summary>
    public bool IsLatchedFor(LoopOrder order) => order.ArmingNumber > 0 && order.ArmingNumber == faultedArming;

    /// <exception cref="RefusedException">If anything stands against playing this.</exception>
    public CheckedSetup Check(Setup setup, LoopOrder order, Action<IReadOnlyList<Problem>> warn, CancellationToken stop)
    {
        var daq = Connection.Open(setup);
        wiring = setup.Plan.Rig.Bench;
        Protocol? standIn = null;
        if (order.IsStandby)
            (setup, standIn) = StandbyOn(daq, setup);

        bool isProbing = false;
        var options = new CheckOptions(warn)
        {
            RehearsalProtocol = standIn,
            TrustsScales = provedArming == order.ArmingNumber,
            Probing = () => isProbing = true,
        };
        CheckedSetup ready;
        try
        {
            ready = Connection.Check(setup, options, stop);
        }
        catch (RefusedException) when (isProbing)
        {
            LeaveOutputsAlone(); // The bench is not as its file says, so no other level is known to be safe.
            throw;
        }
        (provedArming, wiring) = (order.ArmingNumber, ready.Plan.Rig.Bench);

        // After a stop, the knob's level must not be sent even for a moment.
        var bench = ready.Preflight!.Bench;
        bool isStopped = stop.IsCancellationRequested;
        double leftAt = isStopped ? bench.RestingVolts : bench.SafeVolts;
        restoreOnDisarm = order.FileHolding is double holding ? (bench, leftAt, holding) : null;
        return isStopped ? throw new OperationCanceledException(stop) : ready;
    }

    /// <summary>Says where a sequence has left the voltage command, which may not be where its first run would have.</summary>
    public void LeftBy(BenchPlan last) =>
        restoreOnDisarm = restoreOnDisarm is var (_, _, holding) ? (last, last.SafeVolts, holding) : null;

    /// <summary>Keeps the next disarming from moving an output, as after one has gone to 0 V for the cell's sake.</summary>
    public void LeaveOutputsAlone() => restoreOnDisarm = null;

    /// <summary>Takes a voltage command back to the rig file's holding level, and reads what the outputs then hold.</summary>
    public void Disarm()
    {
        if (Connection.Daq is not { } daq)
            return;
        if (restoreOnDisarm is var (bench, leftAt, holding))
            HoldingLevel.Restore(bench, daq, leftAt, holding);
        restoreOnDisarm = null;

        var left = OutputsLeft.Of(daq, wiring!.Device, wiring, isServed: true);
        var line = wiring.Stimulus ?? wiring.Source!;
        double? command = wiring is { Clamp: ClampMode.VoltageClamp, Stimulus: null }
            ? wiring.AmplifierHolding
            : wiring.AmplifierHolding + (left.Volts.ElementAtOrDefault(line.Channel) * line.Scale);
        Resting = new RestingOutputs(command, left.Notice);
    }

    /// <summary>Disarms and closes the device. The next arming opens it afresh.</summary>
    public void Latch(LoopOrder order)
    {
        faultedArming = order.ArmingNumber;
        Dispose();
    }

    public void Dispose()
    {
        using (Connection)
            Disarm();
    }

    /// <summary>Fits the endless test pulse to the device, and gives a short protocol to rehearse in its place.</summary>
    private static (Setup Setup, Protocol StandIn) StandbyOn(IDaq daq, Setup setup)
    {
        var (rig, protocol) = (setup.Plan.Rig, setup.Plan.Protocol);
        if (daq.Info.LongestBurst is not null) // An instrument cannot play without end, so each pulse is a burst of its own.
            setup = setup.With(protocol with { Interval = null });
        else if (RigConnection.AdjustedSampleRate(setup.Plan, daq) is double rate)
            setup = setup.With(StandbySettings.EndToEnd(protocol with { SampleRate = rate }, rig));

        // Between runs, whoever works a real amplifier may ask more of the model's channels than the test pulse does.
        protocol = setup.Plan.Protocol;
        return (setup, rig.Bench.Role == Role.Membrane ? IdleProtocols.Trial(protocol, rig) : protocol with { Sweeps = 2 });
    }
}
