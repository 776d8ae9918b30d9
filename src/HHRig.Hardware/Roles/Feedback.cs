using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Hardware.Benches;

namespace HHRig.Hardware.Roles;

/// <summary>The model's half of a loop closed on the host. It is called once a tick, and allocates nothing.</summary>
internal interface IFeedback
{
    /// <summary>Those of a dynamic clamp's channels, as the last current was computed from them.</summary>
    ReadOnlySpan<double> Conductances => [];

    /// <summary>Whether it takes the potential as it was read, and itself takes the electrode's drop off.</summary>
    bool CorrectsDrop => false;

    /// <summary>The amperes to inject, from the latest potential.</summary>
    /// <param name="settling">Whether this is the wait before a sweep that starts from the steady state.</param>
    double Next(double voltage, in Stimulus stimulus, bool settling);
}

/// <summary>Ion channels: the current is -Iion.</summary>
internal sealed class ChannelFeedback : IFeedback
{
    private readonly BenchPlan bench;
    private readonly Kinetics kinetics;
    private readonly MembraneStepper stepper;
    private readonly Stage stage;
    private readonly double[] variables, currents;

    public ChannelFeedback(BenchPlan bench)
    {
        (this.bench, stage, kinetics) = (bench, bench.Plan.FirstStage, BenchSplit.ModelledChannels(bench.Plan.Rig));
        kinetics.PrepareCurrents();
        stepper = new MembraneStepper(kinetics);
        (variables, currents) = (kinetics.Steady(stage.Starts[0][Node.Membrane]), new double[2 * kinetics.Channels.Count]);
    }

    /// <summary>The variables of the model's channels, in the order of their <see cref="Kinetics"/>.</summary>
    public ReadOnlySpan<double> Variables => variables;

    public ReadOnlySpan<double> Conductances => currents.AsSpan(kinetics.Channels.Count, bench.Plan.Layout.Conductances.Length);

    public double Next(double voltage, in Stimulus stimulus, bool settling)
    {
        double command = stimulus[bench.Plan.Layout.CommandOutput];
        if (settling && BenchSplit.IsBareCapacitor(bench.Hardware))
            stage.StartAt(command).Variables.CopyTo(variables, 0);
        else
            stepper.Hold(variables, voltage, bench.ModelTick);

        double current = (bench.Hardware.SharesOneWire ? command - bench.Hardware.AmplifierHolding : 0) - kinetics.PumpCurrent;
        bench.Plan.Layout.GetDrives(stimulus, variables.AsSpan(kinetics.Equations.FirstDrive));
        kinetics.Currents(voltage, variables, currents);
        foreach (double own in currents.AsSpan(0, kinetics.Channels.Count))
            current -= own;
        return double.IsNaN(current) && !double.IsNaN(voltage + command)
            ? throw EquationFaults.NoNumber($"at {Quantity.Show(voltage, Dimension.Voltage)}")
            : current;
    }
}

/// <summary>A transconductance clamp: Ta dI/dt = G (Vc + a Rc Il - Vs) - I, and Tl dIl/dt = I - Il.</summary>
internal sealed class ClampFeedback(BenchPlan bench) : IFeedback
{
    private readonly Amplifier amplifier = bench.Plan.Rig.Amplifier;
    private readonly double limit = bench.LargestInjection;
    private readonly double smoothing = bench.Smoothing(bench.Plan.Rig.Amplifier.Lag);
    private readonly double compensationSmoothing = bench.Smoothing(bench.Plan.Rig.Amplifier.CompensationLag);
    private double current, smoothed;

    public double Next(double voltage, in Stimulus stimulus, bool settling)
    {
        var (mode, command) = (stimulus.Mode, stimulus[bench.Plan.Layout.CommandOutput]);
        double compensated = amplifier.CompensatedResistance(bench.Plan.Rig.Membrane.SeriesResistance);
        smoothed += compensationSmoothing * (current - smoothed);
        double target = amplifier.Gain * (command + (compensated * smoothed) - voltage);
        return current =
            mode == ClampMode.CurrentClamp ? command : current + (smoothing * (Math.Clamp(target, -limit, limit) - current));
    }
}
