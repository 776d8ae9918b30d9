using HHRig.Core.Circuits;
using HHRig.Core.Devices;
using HHRig.Core.Membranes;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.Benches;

/// <summary>The real side of a rig, simulated, behind the connectors that its hardware table names. It starts at rest.</summary>
internal sealed class ModelBench : IBench
{
    private const double IdlePeriod = 10e-6;

    // The step is chosen for commands in this span. Beyond it the gates are near their ends, and stay stable.
    private static readonly (double, double) DefaultCommands = (-0.12, 0.08);

    private readonly BenchSetup hardware;
    private readonly Rig rig;
    private readonly Kinetics kinetics;
    private readonly AnalogLine? source, stimulus;
    private readonly NoiseGenerator noise = new();
    private readonly Dictionary<int, Func<double>> inputs = [];
    private readonly BenchWires wires;
    private readonly OutputEffects effects;

    // By valve or light, its place among the extra outputs.
    private readonly int[] actionOutputs;
    private readonly int maxSteps;
    private Circuit circuit = null!;
    private NoiseSources sources = null!;
    private SettlingWatch settling = null!;
    private double period, step, owed, commanded, injected;

    // The valves' times are the model's, so this runs slower than the bench by its time scale.
    private double modelTime;
    private int steps, noiseSteps, done;
    private bool diverged;

    /// <param name="maxSteps">The most solver steps in one tick.</param>
    public ModelBench(Rig whole, int maxSteps = int.MaxValue)
    {
        (hardware, rig, this.maxSteps) = (whole.Bench, BenchSplit.Real(whole), maxSteps);
        (kinetics, source, stimulus) = (rig.Kinetics(), hardware.Source, hardware.Stimulus);
        wires = new BenchWires(hardware.Wires, rig.Temperature);
        effects = new OutputEffects(rig.Bath.Actions);
        actionOutputs = [.. rig.Bath.Actions.All.Select(action => hardware.Wires.IndexOfOutput(action.Output))];
        Wire(hardware.Voltage?.Channel, () => circuit[Node.RecordedVoltage] / hardware.Voltage!.Scale);
        Wire(hardware.Current?.Channel, () => circuit[Node.RecordedCurrent] / hardware.Current!.Scale);
        Wire(hardware.Probe?.Channel, () => circuit.Voltage / hardware.Probe!.Scale);
        Wire(hardware.ModeTelegraph, ModeTelegraph);
        Wire(hardware.GainTelegraph, GainTelegraph);
        noise.Seed(1, 0);
        Expect(IdlePeriod);
        Settle();
    }

    /// <summary>The solver steps taken so far.</summary>
    public long Steps { get; private set; }

    public Circuit Circuit => circuit;

    // With one wire into a current clamp, the model's current goes through the amplifier's own electrode.
    private double Command => hardware.AmplifierHolding + commanded + (hardware.SharesOneWire ? injected : 0);

    public void Expect(double period)
    {
        if (period == this.period)
            return;
        this.period = period;
        var commands = hardware.Clamp == ClampMode.VoltageClamp ? DefaultCommands : ((double, double)?)null;
        steps = Math.Min(rig.Solver.StepsPerSample(rig, kinetics, [hardware.Clamp], commands, period, []), maxSteps);
        (step, owed, done) = (period / steps, 0, 0);
        noiseSteps = NoiseSources.StepsPerDraw(rig, steps);
        sources = new NoiseSources(rig.Noise.Densities(rig, kinetics), noiseSteps * step);
        settling = new SettlingWatch(rig, kinetics.Variables.Count, 1 / period);

        var next = new Circuit(NoiseSources.AsWired(rig, noiseSteps * step), kinetics, hardware.Clamp, step, Input.Injected);
        if (circuit is not null)
            next.TakeOver(circuit, Command);
        circuit = next;
        Apply();
        FollowOutputs(isStale: true);
    }

    /// <summary>Jumps to the steady state under the present command.</summary>
    public void Settle()
    {
        var state = SteadyState.Preferred(SteadyState.Find(rig, kinetics, hardware.Clamp, Command));
        diverged = state is null;
        if (state is null)
            return;
        circuit.Start(state);
        circuit.Set(Node.HumCosine, 1);
        Apply();
        FollowOutputs(isStale: true);
    }

    public void Drive(int output, double volts)
    {
        if (output == stimulus?.Channel)
            commanded = volts * stimulus.Scale;
        if (output == source?.Channel)
            injected = volts * source.Scale;
        wires.Drive(output, isDigital: false, volts);
        Apply();
        FollowOutputs();

        // A bench that has diverged returns to its steady state once no current is injected.
        if (diverged && injected == 0)
            Settle();
    }

    public void DriveDigital(int line, bool high)
    {
        if (wires.Drive(line, isDigital: true, high ? 1 : 0))
            FollowOutputs();
    }

    public bool SenseDigital(int line) => wires.Sense(line, isDigital: true) > 0;

    public void Advance(double seconds)
    {
        owed += seconds / step;
        long due = (long)(owed + 1e-6);
        owed -= due;
        for (double modelStep = step / hardware.TimeScale; due > 0;)
        {
            long count = effects.StepsToNextEvent(modelTime, modelStep, due);
            Step(count);
            due -= count;
            modelTime += count * modelStep;
            FollowOutputs();
        }
    }

    public double Sense(int input)
    {
        double volts = inputs.TryGetValue(input, out var read) ? read() : wires.Sense(input, isDigital: false);
        return double.IsNaN(volts) ? double.MaxValue : volts;
    }

    private void Wire(int? input, Func<double> volts)
    {
        if (input is int connector)
            inputs.TryAdd(connector, volts);
    }

    /// <summary>A circuit that has settled is no longer stepped, unless a valve's solution is on its way.</summary>
    private void Step(long due)
    {
        while (due > 0 && !diverged && !(settling.IsSettled && effects.IsQuiet))
        {
            int count = (int)Math.Min(due, noiseSteps - (done % noiseSteps));
            circuit.Advance(count);
            due -= count;
            done = (done + count) % steps;
            Steps += count;
            diverged = Excursion.Of(circuit).HasDiverged;
            if (done % noiseSteps == 0)
                noise.Fill(sources, circuit.ChangeInputs()[..^1]);
            if (done == 0)
                settling.Watch(circuit);
        }
    }

    /// <summary>Moves the valves and lights to the levels at their connectors.</summary>
    /// <param name="isStale">Whether the circuit is new or restarted, and so knows nothing of them.</param>
    private void FollowOutputs(bool isStale = false)
    {
        if (actionOutputs.Length == 0 || !(effects.Follow(wires.Outputs, actionOutputs, modelTime) || isStale))
            return;
        circuit.SetEffects(effects, modelTime);
        settling.Reset();
    }

    private void Apply()
    {
        circuit.ChangeInputs()[^1] = hardware.SharesOneWire ? 0 : injected;
        circuit.Command = Command;
        settling.Reset();
    }

    private double ModeTelegraph() => hardware.Amplifier!.Mode!.Levels.First(level => level.Meaning == hardware.Clamp).Volts;

    private double GainTelegraph() =>
        hardware.Amplifier!.Gain!.Levels.MinBy(level =>
            Math.Abs(Math.Log(level.Meaning / Math.Abs(hardware.Current?.Scale ?? 1)))).Volts;
}
