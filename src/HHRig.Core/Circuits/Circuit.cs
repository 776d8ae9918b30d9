using System.Runtime.CompilerServices;
using HHRig.Core.Membranes;

namespace HHRig.Core.Circuits;

/// <summary>
/// Amplifier, electrodes, membrane and filter in one clamp mode, solved together. Its inputs change only between ticks. Once
/// built it allocates nothing. To change mode or a parameter, build another and let it <see cref="TakeOver"/>.
/// </summary>
internal sealed class Circuit
{
    private readonly LinearPart linear;
    private readonly CircuitStepper stepper;
    private readonly MembraneStepper smooth;
    private readonly (RandomChannels Channels, MembraneStepper Stepper)? random;
    private readonly Slots slots;
    private readonly bool feelsNoise;
    private readonly int firstNoise;
    private (long Seed, int Episode)? seeded;
    private bool isRandom;
    private double lastChange;

    /// <param name="more">Extra held inputs, which only this circuit has. They come last in <see cref="ChangeInputs"/>.</param>
    public Circuit(CircuitParts rig, Kinetics kinetics, ClampMode mode, double tick, params Input[] more)
    {
        Mode = mode;
        var systems = Wiring.Regimes(rig, kinetics, mode);
        var noise = rig.Noise.Densities(rig, kinetics).Select(source => source.Input);
        slots = new Slots(systems[0].States, [Input.One, Input.Command, .. noise, .. more], hasChannels: kinetics.Size > 0);

        // No noise reaches an ideally clamped membrane.
        (feelsNoise, firstNoise) = (slots.HasNoise && !slots.IsIdealClamp, slots.FirstNoise);

        var sizes = rig.Solver.Sizes(tick, slots.HasChannels, hasLimits: systems.Length > 1);
        linear =
            new(slots, [.. systems.Select(system => new Regime(system, slots, sizes, rig.Solver.Method))]);
        double tolerance = Solver.Tolerance(mode, slots.IsIdealClamp, isNoisy: slots.HasNoise);
        smooth = new MembraneStepper(kinetics, tolerance);
        stepper = new CircuitStepper(linear, smooth, sizes, rig.Solver, mode);
        if (kinetics.Counted is { } counted)
            random = (new RandomChannels(counted, tick), new MembraneStepper(counted, tolerance));
    }

    /// <summary>Turns <see cref="Variables"/> into currents. While channels open at random, it counts the open ones.</summary>
    public Kinetics Kinetics => stepper.Membrane.Kinetics;

    public ClampMode Mode { get; }

    public ReadOnlySpan<double> Variables => stepper.Variables;

    /// <summary>V, the true membrane potential.</summary>
    public double Voltage => linear.Voltage;

    /// <summary>Whether the channels' equations have given something that is not a number.</summary>
    public bool HasFailed
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => stepper.Membrane.HasFailed;
    }

    /// <summary>The first variable that has left its <see cref="Variable.Range"/> since the circuit was built.</summary>
    public int? Strayed => smooth.Strayed ?? random?.Stepper.Strayed;

    /// <summary>Whether the amplifier is at a limit.</summary>
    public bool IsSaturated => linear.IsSaturated;

    /// <summary>The time spent at a limit since the circuit was built.</summary>
    public double TimeSaturated => stepper.TimeSaturated;

    /// <summary>By how much the steps since the start have been too long: see <see cref="Solver.Doubt"/>.</summary>
    public double Shortfall { get => stepper.Shortfall; set => stepper.Shortfall = value; }

    /// <summary>The steps that the channels have tried since the circuit was built.</summary>
    public long Steps => stepper.Steps;

    /// <summary>Whether there is noise, or another input besides the command.</summary>
    public bool HasInputs => slots.HasNoise;

    /// <summary>Volts or amperes, by the mode. It is held until set again.</summary>
    public double Command
    {
        get => linear.Values[slots.Command];
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        set
        {
            if (value != Command)
                Jump(slots.Command, value);
        }
    }

    public double this[Node node]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => linear[node];
    }

    /// <summary>The noise inputs, in the order of <see cref="Noise.Densities"/>, to be set before the next tick.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> ChangeInputs()
    {
        if (feelsNoise)
            stepper.ExpectNoise();
        return linear.Values[firstNoise..];
    }

    public void Start(SteadyState steady)
    {
        var values = linear.Values;
        for (int i = 0; i < slots.States.Length; i++)
            values[Slots.FirstState + i] = steady[slots.States[i]];
        values[slots.FirstNoise..].Clear();
        steady.Variables.CopyTo(smooth.Variables);
        (seeded, stepper.Shortfall) = (null, 0);
        Restart(steady.Command, steady.Regime);
    }

    /// <summary>Continues from the state of another circuit with the same variables, under a new command.</summary>
    public void TakeOver(Circuit other, double command)
    {
        for (int i = 0; i < slots.States.Length; i++)
            linear.Values[Slots.FirstState + i] = other[slots.States[i]];
        other.Variables[..Kinetics.Variables.Count].CopyTo(smooth.Variables);
        if (other.Kinetics.Equations.Clock is int clock)
            smooth.Kinetics.SetTime(other.Variables[clock], smooth.Variables);
        (seeded, stepper.Shortfall) = (other.seeded, other.Shortfall);
        Restart(command, 0);
        if (seeded is not var (seed, episode) || random is not var (channels, counted))
            return;
        smooth.Variables.CopyTo(counted.Variables);
        if (other.random is { } theirs && channels.TakeOver(theirs.Channels, counted.Variables))
            Use(counted);
        else
            Seed(seed, episode);
    }

    /// <summary>
    /// From here on, stochastic channels open and shut at random. If they were following their mean, as they do from the
    /// start, each is first put in a state with the chances that the mean gives.
    /// </summary>
    public void Seed(long seed, int episode)
    {
        seeded = (seed, episode);
        if (random is not var (channels, counted))
            return;
        channels.Seed(seed, episode);
        if (isRandom)
            return;
        Variables.CopyTo(counted.Variables);
        channels.Draw(counted.Variables);
        Use(counted);
    }

    /// <summary>Makes stochastic channels follow their mean until the next <see cref="Seed"/>, so the rig can settle.</summary>
    public void UseMeanChannels()
    {
        seeded = null;
        if (!isRandom)
            return;
        Variables.CopyTo(smooth.Variables);
        Use(smooth);
    }

    /// <summary>Sets a node that is a state. Any other follows from the states, and is left alone.</summary>
    public void Set(Node node, double value)
    {
        for (int i = 0; i < slots.States.Length; i++)
        {
            if (slots.States[i] == node)
                Jump(Slots.FirstState + i, value);
        }
    }

    /// <summary>Sets the seconds since the run began, which a wash follows.</summary>
    public void SetTime(double time)
    {
        stepper.Interrupt();
        Kinetics.SetTime(time, stepper.Membrane.Variables);
        stepper.Begin();
    }

    /// <summary>Follows the valves and lights from a time on. Call it again after a start, and after taking over.</summary>
    public void SetEffects(OutputEffects effects, double time)
    {
        stepper.ExpectJump();
        Kinetics.SetEffects(effects, time, stepper.Membrane.Variables);
        stepper.Begin();
    }

    /// <summary>Sets and holds what is added to each driven channel's conductance. False if nothing changed.</summary>
    public bool SetDrives(ReadOnlySpan<double> drives) => SetInputs(Kinetics.Equations.FirstDrive, drives);

    /// <summary>Sets some of the inputs of the membrane's equations. False if nothing changed.</summary>
    public bool SetInputs(int first, ReadOnlySpan<double> values)
    {
        var held = stepper.Membrane.Variables.Slice(first, values.Length);
        if (values.SequenceEqual(held))
            return false;
        stepper.ExpectJump();
        values.CopyTo(held);
        stepper.Begin();
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Advance(int ticks = 1)
    {
        for (int i = 0; i < ticks; i++)
        {
            if (isRandom)
                TickAtRandom(random!.Value.Channels);
            else
                stepper.Tick();
        }

        // The steppers work through pointers, into memory that this object keeps alive.
        GC.KeepAlive(this);
    }

    private void Restart(double command, int regime)
    {
        linear.Values[slots.Command] = command;
        linear.Enter(regime);
        linear.Refresh();
        Use(smooth);
    }

    private void Use(MembraneStepper channels)
    {
        (isRandom, lastChange) = (channels != smooth, 0);
        stepper.Restart(channels);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Jump(int slot, double value)
    {
        stepper.ExpectJump();
        double before = Voltage;
        linear.Values[slot] = value;
        linear.Refresh();
        if (Voltage != before)
            stepper.Begin();
    }

    /// <summary>Steps the stochastic channels at the V predicted for mid-tick, which makes the coupling second order.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private void TickAtRandom(RandomChannels channels)
    {
        double before = Voltage;
        var variables = stepper.Membrane.Variables;
        channels.Step(before + (lastChange / 2), variables);
        stepper.Begin();
        stepper.Tick();
        stepper.Interrupt();
        channels.WriteOpenShares(variables);
        stepper.Begin();
        lastChange = Voltage - before;
    }
}
