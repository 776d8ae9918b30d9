using HHRig.Core.Membranes;
using HHRig.Core.Numerics;

namespace HHRig.Core.Circuits;

internal enum Method
{
    /// <summary>Exact for the linear circuit, and of fourth or fifth order for the channels.</summary>
    Exponential,

    /// <summary>Forward Euler, to repeat a textbook's numbers.</summary>
    Euler,
}

/// <summary>
/// Chooses a circuit's tick, at which its inputs may change, and the steps that it may take. By default the steps follow the
/// state, and there is one tick to a sample unless noise or random channels need more.
/// </summary>
internal sealed record Solver
{
    /// <summary>A tick may take a few steps that are shorter than this, but no more. That bounds its cost.</summary>
    public const double MinSustainedStep = 0.1e-6;

    // The moment at which a limit is met is found to this, and to 1/2^10 of a tick. The longest step spans 2^8 ticks.
    private const double MinStep = 4e-9;
    private const int LimitHalvings = 10, Doublings = 8;

    // At this sum of errors the squid's spike is about a tenth of a millivolt out.
    private const double MaxShortfall = 1e4;

    public Method Method { get; init; }

    /// <summary>
    /// The user's choice of a fixed step. It is shortened to divide the sample period, and is then the tick too.
    /// </summary>
    public double? Step { get; init; }

    /// <summary>
    /// The most error in a step, as a share of each variable's size. A voltage clamp shows the current itself, and small
    /// differences of it, unless noise hides them. An ideal one needs few steps, so it can afford the most.
    /// </summary>
    public static double Tolerance(ClampMode mode, bool isIdealClamp, bool isNoisy) =>
        isIdealClamp ? 3e-8 : mode == ClampMode.VoltageClamp && !isNoisy ? 3e-7 : 1;

    public StepSizes Sizes(double tick, bool hasChannels, bool hasLimits)
    {
        bool adapts = hasChannels && Step is null;
        int shortest = Math.Max(Step is null ? StepSizes.DepthFor(tick, MinStep) : 0, hasLimits ? LimitHalvings : 0);
        return Method == Method.Euler ? new(tick, 0, 0) : new(tick, adapts ? -Doublings : 0, adapts || hasLimits ? shortest : 0);
    }

    /// <summary>The ticks of a patch's circuit in one sample.</summary>
    /// <param name="commands">The range of voltage commands; null if there are none.</param>
    public int StepsPerSample(
        CircuitParts rig, Kinetics kinetics, IEnumerable<ClampMode> modes, (double Min, double Max)? commands, double period,
        List<Problem> warnings)
    {
        if (Method == Method.Euler)
            return EulerSteps(EulerStability.Limit(rig, kinetics, modes, commands), period, warnings);
        double needed = Math.Min(NoiseTick(rig), GrowthTime(rig, kinetics, modes));

        // Random channels' chances are exact for a tick in which their rates are constant.
        bool areRatesHeld = rig.Amplifier.Kind == AmplifierKind.Ideal && modes.All(mode => mode == ClampMode.VoltageClamp)
            && kinetics.HasRatesOfVoltageAlone;
        if (kinetics.Counted is not null && !areRatesHeld)
            needed = Math.Min(needed, ChannelStep(rig, kinetics, commands, instant: 20e-6));
        return Steps(needed, period);
    }

    /// <summary>The steps in one sample for an axon, whose step does not follow its state.</summary>
    public int FixedStepsPerSample(
        CircuitParts rig, Kinetics kinetics, (double Min, double Max)? commands, double period, List<Problem> warnings)
    {
        double needed = Math.Min(NoiseTick(rig), ChannelStep(rig, kinetics, commands, instant: 2e-6));
        int steps = Steps(needed, period);

        // The needed step has a safety margin of about two. A step that the user chose may use it up without a warning.
        if (period / steps > needed * (Step is null ? 1 + 1e-6 : 2))
            warnings.Add(TooLong(period / steps, "this axon's channels", needed));
        return steps;
    }

    /// <summary>A warning, if a patch's steps were so much too long that its result may be out.</summary>
    /// <param name="shortfall">The greatest <see cref="Circuit.Shortfall"/>.</param>
    public Problem? Doubt(double shortfall, double tick)
    {
        if (!(shortfall > MaxShortfall))
            return null;

        // The sum of the errors goes as the cube of the step.
        double step = Step is null ? Math.Min(tick, MinSustainedStep) : tick;
        return TooLong(step, "this membrane", step / Math.Clamp(2 * Math.Cbrt(shortfall / MaxShortfall), 2, 100));
    }

    /// <summary>Noise is held for a tick, which takes under 1 % off its power at the cut-off.</summary>
    private static double NoiseTick(CircuitParts rig) =>
        rig.Noise.HasWhite && rig.NoiseCutoff is double cutoff ? 0.05 / cutoff : double.PositiveInfinity;

    /// <summary>An unstable loop must not grow so far within a tick that its limit is missed.</summary>
    private static double GrowthTime(CircuitParts rig, Kinetics kinetics, IEnumerable<ClampMode> modes)
    {
        if (!modes.Contains(ClampMode.VoltageClamp) || rig.Amplifier is { Compliance: null, SlewRate: null })
            return double.PositiveInfinity;
        var poles = Matrices.Eigenvalues(Wiring.Wire(rig.LoopAlone(), kinetics, ClampMode.VoltageClamp).Matrix());
        return 1 / poles.Select(pole => pole.Real).Append(0).Max();
    }

    /// <summary>A step of second order that follows the channels, for an axon or for channels that open at random.</summary>
    /// <param name="instant">Whatever is faster than this keeps up with V, and is not followed itself.</param>
    private static double ChannelStep(CircuitParts rig, Kinetics kinetics, (double Min, double Max)? commands, double instant)
    {
        // A spike keeps its timing at a tenth of the fastest τ that it meets: 11 µs for the squid at 6.3 °C.
        double step = 0.1 * Math.Max(kinetics.ShortestResponseToVoltage(-0.080, 0.050), instant);
        if (commands is var (min, max))
            step = Math.Min(step, 0.35 * Math.Max(kinetics.ShortestResponseToVoltage(min, max), instant));
        double perFarad = Math.Min(1.6 / kinetics.GatedConductance(), 0.7 / kinetics.PeakConductance());
        return Math.Min(step, perFarad * rig.Membrane.Capacitance);
    }

    private Problem TooLong(double step, string subject, double needed) => new(
        $"{(Step is null ? "the smallest default step" : "this step")}, {Quantity.Show(step, Dimension.Time)}, is too long " +
        $"for {subject}, so the result may be wrong. Set solver.step to " +
        $"{Quantity.Show(Math.Max(needed, 1e-10), Dimension.Time, 2)} or less{(Step is null ? "" : ", or leave it out")}.",
        "solver.step");

    private int Steps(double needed, double period) =>
        (int)Math.Clamp(Math.Ceiling((period / (Step ?? Math.Max(needed, MinSustainedStep))) - 1e-9), 1, int.MaxValue);

    /// <summary>Users choose Euler to see its error, so this warns only of instability or of a shortened step.</summary>
    private int EulerSteps((double Step, string Cause) limit, double period, List<Problem> warnings)
    {
        static string Show(double time) => Quantity.Show(time, Dimension.Time);

        int steps = Steps(limit.Step / 10, period);
        double step = period / steps;
        if (Step is double asked && step < asked * (1 - 1e-6))
        {
            warnings.Add(new Problem(
                $"the step must divide the sample period, so it is {Show(step)} and not {Show(asked)}, " +
                $"which changes Euler's numbers. Set sample_rate to {Quantity.Show(1 / asked, Dimension.Frequency, 7)}.",
                "solver.step"));
        }
        if (step >= limit.Step)
        {
            warnings.Add(new Problem(
                $"forward Euler is unstable at {Show(step)}, because of {limit.Cause}. " +
                $"Set solver.step below {Show(limit.Step)}, or leave solver.method out.",
                "solver.step"));
        }
        return steps;
    }
}
