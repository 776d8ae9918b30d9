using HHRig.Core.Circuits;
using HHRig.Core.Devices;
using HHRig.Core.Membranes;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;

namespace HHRig.Core.Running;

/// <param name="Kind">A fixed word for scripts, such as <c>escape</c>.</param>
internal sealed record RehearsalWarning(string Kind, Problem Problem);

/// <summary>Plays a plan on the model, keeping no samples, and says what would spoil the real experiment.</summary>
internal sealed class Rehearsal : ISweepSink
{
    private const double MaxClampError = 0.005;
    private const double MinSamplesPerCutoff = 3;
    private const double MaxUnrecovered = 0.01;
    private const long MaxSteps = 200_000_000;

    // White noise is left out of a rehearsal in which it would be drawn more often than this, for a fifth of a second.
    private const long MaxNoisySteps = 2_000_000;

    private readonly Plan plan;
    private readonly ClampError clampError;
    private readonly CancellationTokenSource enough;
    private int episode = -1;
    private long sample;
    private double swing;
    private (int Gate, int Sweep, double Shortfall) unrecovered;

    private Rehearsal(Plan plan, CancellationTokenSource enough)
    {
        if (plan.Rig is { Noise.HasWhite: true, Axon: null }
            && plan.Timeline.Frames * (double)plan.StepsPerSample > MaxNoisySteps)
        {
            var quiet = plan.Rig with { Noise = plan.Rig.Noise.WithoutWhite() };
            plan = Planner.Plan(quiet, plan.Protocol) with { Warnings = plan.Warnings };
        }
        var rig = plan.Rig with { Recorder = plan.Rig.Recorder with { Internals = true } };
        this.plan = plan with { Rig = rig, Layout = new FrameLayout(rig, plan.Kinetics, plan.Protocol, RunsOn.Model) };
        (clampError, this.enough) = (new ClampError(this.plan), enough);
    }

    public List<RehearsalWarning> Warnings { get; } = [];

    /// <summary>Null if the protocol has no voltage clamp.</summary>
    public ClampError.Moment? WorstClampError =>
        plan.Protocol.Modes.Contains(ClampMode.VoltageClamp)
            ? clampError.Worst.DefaultIfEmpty().MaxBy(moment => Math.Abs(moment.Error))
            : null;

    /// <summary>The share of the run that was played. A very long one is cut short, so that the answer comes soon.</summary>
    public double Played { get; private set; }

    public static Rehearsal Of(Plan plan, CancellationToken stop = default)
    {
        using var enough = CancellationTokenSource.CreateLinkedTokenSource(stop);
        var rehearsal = new Rehearsal(plan, enough);
        rehearsal.Play();
        stop.ThrowIfCancellationRequested();
        return rehearsal;
    }

    void ISweepSink.BeginSweep(double start)
    {
        (episode, sample) = (episode + 1, 0);
        clampError.BeginSweep(start);
    }

    void ISweepSink.Write(ReadOnlySpan<double> frames)
    {
        clampError.Write(frames);
        var playing = plan.Timeline.Episodes[episode];
        double path = plan.Rig.Amplifier.OutputResistance(plan.Rig.CurrentElectrode.Resistance)
            + plan.Rig.Membrane.SeriesResistance;
        for (int at = 0; at < frames.Length; at += plan.Layout.Width, sample++)
        {
            var frame = frames.Slice(at, plan.Layout.Width);
            if (sample == Math.Max(0, plan.Timeline.PreTrigger - (playing.Edge - playing.Start)) && !playing.IsLeakPulse)
                NoteRecovery(frame.Slice(plan.Layout.FirstGate, plan.Kinetics.Variables.Count), playing);
            if (plan.Layout.CommandIn(frame) is (ClampMode.CurrentClamp, double current))
                swing = Math.Max(swing, Math.Abs(frame[plan.Layout.TrueVoltage] + (current * path)));
        }
    }

    void ISweepSink.EndSweep()
    {
    }

    private void Play()
    {
        using var device = SimulatedDevice.For(plan);
        device.Budget = (MaxSteps, enough);
        var scheduler = new Scheduler(plan, device, this);
        var fault = scheduler.RunUntilFault(enough.Token);
        Add("fault", fault is null ? null : new Problem($"the run would end early. {fault.Message}"));
        Played = scheduler.Progress.Share;

        bool stable = plan.Starts.All(start => start.IsStable);
        foreach (var warning in plan.Warnings)
            Add(warning.Key == "solver.step" ? "step" : warning.Code == ProblemCode.Instability ? "oscillation" : "setup",
                warning);
        if (plan.Protocol.Modes.Contains(ClampMode.VoltageClamp) && plan.Rig.Axon is null or { Wire: true })
            Add("oscillation", Stability.Ringing(
                plan.Rig, plan.Kinetics,
                plan.Protocol.Mode == ClampMode.VoltageClamp ? plan.Protocol.Holding : plan.Starts[0][Node.Sensed]));

        // In a loop that oscillates, clamp errors and unrecovered gates are only symptoms.
        if (stable && fault is null)
        {
            Add("escape", Escape(device.TimeSaturated > 0));
            Add("recovery", Unrecovered());
        }
        Add("saturation", Saturation(device.TimeSaturated));
        foreach (var warning in device.Warnings)
        {
            Add(warning.Key switch
            {
                "axon.wire" => "escape",
                "solver.step" => "step",
                { } key when key.StartsWith("membrane.", StringComparison.Ordinal) => "setup",
                _ => "clipping",
            }, warning);
        }
        Add("aliasing", Aliasing());
    }

    private void Add(string kind, Problem? problem)
    {
        if (problem is not null)
            Warnings.Add(new RehearsalWarning(kind, problem));
    }

    private void NoteRecovery(ReadOnlySpan<double> gates, Episode playing)
    {
        // During a wash, or under a valve, there is no steady state to return to. A slow block or a pool is meant to carry over.
        var stage = plan.Changes.LastOrDefault(each => each.Tick <= playing.Start) ?? plan.FirstStage;
        bool hasSteadyState = stage.Rig.Bath.Washes.IsEmpty && !ActionPlan.Moved(plan).OfType<Valve>().Any();
        for (int gate = 0; gate < gates.Length && plan.Protocol.Interval is not null && hasSteadyState; gate++)
        {
            double shortfall = Math.Abs(gates[gate] - stage.Starts[0].Variables[gate]);
            if (plan.Kinetics.Variables[gate] is { IsShare: true, StartsAsGiven: false, Kind: not VariableKind.Block }
                && shortfall > unrecovered.Shortfall)
                unrecovered = (gate, playing.Sweep, shortfall);
        }
    }

    private Problem? Escape(bool saturates)
    {
        if (WorstClampError is not { } worst || Math.Abs(worst.Error) <= MaxClampError)
            return null;

        // The error's steady parts at that moment's current: across Rs, from the finite gain, and from the electrode's offset.
        var (rig, amplifier) = (plan.Rig, plan.Rig.Amplifier);
        double series = amplifier.Kind == AmplifierKind.Ideal ? 0 : rig.Membrane.SeriesResistance;
        double compensated = amplifier.CompensatedResistance(series);

        // A patch amplifier within its limits holds the pipette, so all but the offset is lost across Rs.
        double acrossSeries = Math.Abs(amplifier.Kind == AmplifierKind.Patch && !saturates
            ? worst.Error + rig.VoltageElectrode.Error
            : worst.Current * (series - compensated));
        double offset = Math.Abs(rig.VoltageElectrode.Error), rest = Math.Abs(worst.Error) - acrossSeries - offset;
        var (key, remedy) =
            offset > Math.Max(acrossSeries, rest) ? ("voltage_electrode",
                $"{Volts(offset)} of that is offset and junction potential: null it, or correct the levels for it")
            : acrossSeries > rest || !amplifier.HasGain ? ("membrane.series_resistance",
                $"{Volts(acrossSeries)} of that is dropped across the series resistance: " +
                "lower it, or raise amplifier.series_compensation")
            : ("amplifier.gain",
                $"The amplifier cannot hold {Quantity.Show(Math.Abs(worst.Current), Dimension.Current)}: " +
                $"raise its gain{(saturates ? " or its limits" : "")}, or block some of the current");
        return new Problem(
            $"the clamp escapes: the membrane is {Volts(Math.Abs(worst.Error))} from the command, " +
            $"{Time(worst.Time)} into sweep {worst.Sweep + 1}. {remedy}.",
            key);
    }

    private Problem? Unrecovered()
    {
        var (gate, sweep, shortfall) = unrecovered;
        if (shortfall <= MaxUnrecovered)
            return null;

        // Seven of the slowest τ at holding bring any gate within 0.1 %.
        double holding = plan.Starts[0][Node.Membrane];
        double wait = 7 * plan.Kinetics.LongestTimeConstant(holding);
        string finding =
            $"the channels have not recovered: at the start of sweep {sweep + 1}, " +
            $"gate {plan.Kinetics.Variables[gate].Name} is still " +
            $"{Quantity.Show(shortfall, Dimension.Number, 2)} from its steady value.";
        return plan.Protocol.LeakSubtraction is { Position: LeakPosition.Before } leak && leak.Settling < wait
            ? new Problem($"{finding} Make it {Time(wait)} or more.", "leak_subtraction.settling")
            : new Problem($"{finding} Make it {Time(plan.Protocol.Interval!.Value + wait)} or more.", "interval");
    }

    private Problem? Saturation(double time)
    {
        if (time > 0 && plan.Rig.Amplifier is { SlewRate: not null, Compliance: var rail })
        {
            return new Problem(
                $"the amplifier saturates: its output is at its slew rate{(rail is null ? "" : " or its compliance")} " +
                $"for {Time(time)} in all. " +
                "Raise the limit, or use smaller steps.",
                "amplifier.slew_rate");
        }
        if (plan.Rig.Amplifier.Compliance is not double compliance || (time == 0 && swing <= compliance))
            return null;
        string finding = time > 0
            ? $"the amplifier saturates: its output is at {Volts(compliance)} for {Time(time)} in all"
            : $"a real amplifier would saturate: the current clamp needs {Volts(swing)}, and it has {Volts(compliance)}";
        return new Problem(
            $"{finding}. Raise it, lower the current electrode's resistance, or use smaller steps.", "amplifier.compliance");
    }

    private Problem? Aliasing()
    {
        double rate = plan.Protocol.SampleRate;
        if (plan.Rig.Recorder.Filter is not { Cutoff: var cutoff } || rate >= MinSamplesPerCutoff * cutoff)
            return null;
        return new Problem(
            $"{Hertz(rate)} is too low a sample rate for the {Hertz(cutoff)} filter, so fast signals and noise will alias. " +
            $"Sample at {Hertz(5 * cutoff)}, or set recorder.filter to {Hertz(rate / 5)}.",
            "sample_rate");
    }

    private static string Volts(double value) => Quantity.Show(value, Dimension.Voltage);

    private static string Time(double value) => Quantity.Show(value, Dimension.Time);

    private static string Hertz(double value) => Quantity.Show(value, Dimension.Frequency);
}
