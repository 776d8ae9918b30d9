using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans;

/// <summary>Where in a sequence a run is played.</summary>
/// <param name="Changes">In place of the rig's own. Each time counts from tick 0, so one in the wait is negative.</param>
internal sealed record DayPlace(IReadOnlyList<(double Time, Rig Rig)> Changes, double Origin, double? AxonSpacing);

/// <summary>Turns a rig and a protocol into a plan, or into objections. It touches no file, clock or device.</summary>
internal static class Planner
{
    // In mM.
    private const double MaxPool = 1e4;

    /// <param name="alter">Gives the rig to play in place of this one, at the start and after each scheduled change.</param>
    /// <exception cref="RefusedException">With the objections.</exception>
    public static Plan Plan(
        Rig rig, Protocol protocol, RunsOn runsOn = RunsOn.Model, DayPlace? place = null, Func<Rig, Rig>? alter = null)
    {
        alter ??= same => same;
        var extents = new ProtocolExtents(protocol);
        var timeline = new Timeline(protocol, extents.Lengths, rig.Sync, protocol.IsTriggered && runsOn == RunsOn.Bench);
        List<Problem> warnings = [.. extents.Warnings, .. OutputPlan.CutShort(protocol, extents.Lengths)];
        protocol = ConnectorOutputs.Resolve(protocol, rig.Bench, warnings);
        var given = DrivePlan.Fit(rig, protocol);
        var first = Stage(alter(given), protocol, extents, 0, warnings);
        rig = first.Rig;
        var layout = new FrameLayout(rig, first.Kinetics, protocol, runsOn);
        warnings.AddRange(DrivePlan.Warnings(layout.Drives, protocol, extents.Lengths.Max()));
        if (DrivePlan.UnseenDrop(rig, protocol) is { } unseen)
            warnings.Add(unseen);
        if (rig.Bench.IsVirtual)
            warnings.AddRange(OutputPlan.Warnings(rig, layout.Tracks));
        var plan = new Plan(rig, protocol, first.Kinetics, timeline, layout, first.StepsPerSample, first.Starts, warnings)
        {
            Origin = place?.Origin ?? 0,
            AxonSpacing = place?.AxonSpacing,
        };

        List<Stage> changes = [];
        foreach (var (time, changed) in place?.Changes ?? Stages(plan, given, warnings))
        {
            List<Problem> later = [];
            string when = Quantity.Show(plan.Origin + time, Dimension.Time);
            if (protocol.Samples(time) < timeline.Ticks)
                changes.Add(Change(plan, extents, alter(changed), protocol.Samples(time), later));
            else
                later.Add(TooLate(plan));
            foreach (var warning in later.Where(warning => warnings.TrueForAll(known => known.Key != warning.Key)))
                warnings.Add(warning with { Message = $"from {when} on, {warning.Message}" });
        }
        plan = plan with { Changes = changes, Warnings = [.. warnings.Distinct()] };
        return rig.Axon is null ? plan : CablePlan.From(plan);
    }

    /// <summary>
    /// The rig at each of its changes. A sweep that starts afresh during a wash starts from the steady state of that moment, so
    /// it gets a stage too, or shares one with its neighbours if there are very many.
    /// </summary>
    public static IEnumerable<(double Time, Rig Rig)> Stages(Plan plan, Rig rig, List<Problem>? warnings = null)
    {
        var stages = ChangeSchedule.Stages(rig, warnings, end: plan.Origin + plan.Duration - (0.5 / plan.Protocol.SampleRate));
        if (plan.Protocol.Interval is not null || stages.TrueForAll(stage => stage.Rig.Bath.Washes.IsEmpty))
            return stages;
        var sweeps = (
            from episode in plan.Timeline.Episodes.ToArray()
            let time = episode.Opens / plan.Protocol.SampleRate
            let then = stages.FindLast(stage => stage.Time < time).Rig
            where then?.Bath.Washes.IsEmpty == false
            select (Time: time, Rig: then)).ToList();
        int every = (sweeps.Count / ChangeSchedule.MaxStages) + 1;
        var afresh = sweeps.Where((_, i) => i % every == 0)
            .Select(sweep => (sweep.Time, Rig: sweep.Rig with { Bath = sweep.Rig.Bath.At(sweep.Time) }));
        return afresh.Concat(stages).OrderBy(stage => stage.Time);
    }

    /// <summary>Checks a rig that is to take over from the plan's while it runs.</summary>
    /// <exception cref="RefusedException">If it cannot.</exception>
    public static Stage Change(Plan plan, Rig changed, List<Problem> warnings) =>
        Change(plan, new ProtocolExtents(plan.Protocol), changed, 0, warnings);

    private static Stage Change(Plan plan, ProtocolExtents extents, Rig changed, long tick, List<Problem> warnings)
    {
        var stage = Stage(changed, plan.Protocol, extents, tick, warnings);
        static IEnumerable<string> Initials(Membrane membrane) =>
            membrane.Variables.Concat(membrane.Channels.SelectMany(each => each.Variables)).Select(each => each.Initial.Text);
        if (!Initials(changed.Membrane).SequenceEqual(Initials(plan.Rig.Membrane))
            || changed.Membrane.InitialVoltage != plan.Rig.Membrane.InitialVoltage)
            warnings.Add(new Problem("a new initial value moves no state until a sweep starts afresh.", "change"));
        static IEnumerable<string> Names(Kinetics kinetics) =>
            kinetics.Variables.Select(gate => gate.Name).Concat(kinetics.Channels.Select(channel => channel.Name));
        return Names(stage.Kinetics).SequenceEqual(Names(plan.Kinetics))
            ? stage
            : throw new RefusedException(
                "channels and gates cannot be added or taken away during a run. Block them instead.", "change");
    }

    private static Problem TooLate(Plan plan)
    {
        string end = Quantity.Show(plan.Duration, Dimension.Time);
        return new($"the run ends before this, at {end}. Make the change earlier, or the run longer.", "change");
    }

    private static Stage Stage(Rig rig, Protocol protocol, ProtocolExtents extents, long tick, List<Problem> warnings)
    {
        rig = ActionPlan.Fit(DrivePlan.Fit(rig, protocol), protocol);
        var kinetics = rig.Kinetics();
        List<SteadyState> starts = [Start(rig, kinetics, protocol.Mode, protocol.Holding, "holding", warnings)];
        if (protocol.LeakSubtraction?.Holding is double leakHolding && leakHolding != protocol.Holding)
            starts.Add(Start(rig, kinetics, protocol.Mode, leakHolding, "leak_subtraction.holding", warnings));
        if (protocol.Mode == ClampMode.CurrentClamp && protocol.Modes.Contains(ClampMode.VoltageClamp)
            && Stability.At(rig, kinetics, starts[0][Node.Sensed]) is { IsStable: false } clamped)
        {
            warnings.Add(Stability.Unstable(rig, kinetics, clamped) with { Code = ProblemCode.Instability });
        }

        if (protocol.Modes.Contains(ClampMode.VoltageClamp))
            warnings.AddRange(RoughDelays(rig.Amplifier, 1 / protocol.SampleRate));

        int steps = rig.Solver.StepsPerSample(rig, kinetics, protocol.Modes, extents.Voltages, 1 / protocol.SampleRate, warnings);
        return new Stage(tick, rig, kinetics, steps, [.. starts]);
    }

    /// <summary>A delay's approximation ripples for about three delays after an edge that no lag has rounded.</summary>
    private static IEnumerable<Problem> RoughDelays(Amplifier amplifier, double period)
    {
        double rounding = amplifier.Lag + (2 * (amplifier.StimulusLag ?? 0));
        return new[] { (Key: "delay", Time: amplifier.Forward.Delay), (Key: "command_delay", Time: amplifier.CommandDelay) }
            .Where(delay => delay.Time > rounding && 3 * delay.Time > period)
            .Select(delay => new Problem(
                "a delay is approximated by poles and zeros, and this one is longer than the lags that round a step. For " +
                $"{Quantity.Show(3 * delay.Time!.Value, Dimension.Time, 2)} after each edge the current has ripples that a " +
                "real one would not. Leave those samples out, or set amplifier.stimulus_lag.", $"amplifier.{delay.Key}"));
    }

    private static SteadyState Start(
        Rig rig, Kinetics kinetics, ClampMode mode, double holding, string key, List<Problem> warnings)
    {
        static string Potential(SteadyState state) => Quantity.Show(state[Node.Membrane], Dimension.Voltage);

        string level = Quantity.Show(holding, mode.CommandDimension());
        var states = SteadyState.Find(rig, kinetics, mode, holding);
        var start = SteadyState.Preferred(states) ?? throw new RefusedException(
            $"at {level} the rig has no steady state within 1 V of zero. " +
            (mode == ClampMode.CurrentClamp ? "Hold with less current." : "Lower amplifier.series_compensation."),
            key);

        if (kinetics.Variables.Where((each, i) => each.Kind == VariableKind.Pool && start.Variables[i] is < 0 or > MaxPool)
            .FirstOrDefault() is { } pool)
        {
            throw new RefusedException(
                $"at {level} the pool has no steady concentration between 0 and 10 M. Look at its volume and at how it is " +
                "emptied, or hold where less current flows.",
                $"membrane.pool.{pool.Name}");
        }

        // Some published pools are in units of their own, so this is no refusal.
        if (kinetics.Variables.Where((each, i) => each.IsConcentration && start.Variables[i] > MaxPool)
            .FirstOrDefault() is { } full)
        {
            warnings.Add(new Problem(
                $"at {level}, {full.Name} settles above 10 M. Its pool may lack a pump, or its file may not be in mM.",
                EquationChecks.KeyOf(kinetics.Channels[full.Channel])));
        }
        if (kinetics.Unsettled(start[Node.Membrane]).ToList() is [var first, ..] unsettled)
        {
            warnings.Add(new Problem(
                $"at {level} there is no steady state, so these start at their initial values and drift: " +
                $"{string.Join(", ", unsettled.Take(8).Select(each => each.Name))}. A pool may lack a pump to empty it.",
                first.Channel < 0 ? "membrane" : EquationChecks.KeyOf(kinetics.Channels[first.Channel])));
        }
        if (states.Count > 1)
        {
            warnings.Add(new Problem(
                $"at {level} the rig has {states.Count} steady states ({string.Join(", ", states.Select(Potential))}), " +
                $"and starts at {Potential(start)}. " +
                "A step may leave it in another: change the holding level, or clamp it harder.",
                key)
            { Code = ProblemCode.SeveralSteadyStates });
        }
        if (start.IsAtJump)
        {
            warnings.Add(new Problem(
                $"at {level} the rig has no steady state, because a formula jumps at {Potential(start)}. It starts there, and " +
                "will not stay. Change the holding level, or smooth the formula.",
                key));
        }
        else if (!start.IsStable)
        {
            warnings.Add(Stability.Unstable(rig, kinetics, start) with { Code = ProblemCode.Instability });
        }
        return start;
    }
}
