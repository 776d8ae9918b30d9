using System.Numerics;
using HHRig.Core.Cables;
using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans;

/// <summary>Turns the plan for a single patch into the plan for an axon with the same membrane.</summary>
internal static class CablePlan
{
    public static Grid GridOf(Plan plan) => Grid.For(plan.Rig.Axon!, SpacingOf(plan));

    public static double SpacingOf(Plan plan) => plan.AxonSpacing ?? NeededSpacing(plan);

    /// <summary>A quarter of the shortest length constant: with every channel open, or for a change within one sample.</summary>
    public static double SpacingFor(Rig rig, Kinetics kinetics, double sampleRate)
    {
        double conductance = Math.Max(
            kinetics.GatedConductance(),
            (rig.Membrane.Capacitance * sampleRate) + (25 * kinetics.Leaks.Sum(leak => leak.Conductance)));
        return Math.Min(rig.Axon!.Length / 20, rig.Axon.LengthConstant(conductance) / 4);
    }

    /// <exception cref="RefusedException">With each setting that an axon cannot follow.</exception>
    public static Plan From(Plan patch)
    {
        var (rig, protocol) = (patch.Rig, patch.Protocol);
        if (Objections(rig, protocol).ToList() is { Count: > 0 } objections)
            throw new RefusedException(objections);
        var (grid, extents) = (GridOf(patch), new ProtocolExtents(protocol));

        // What was found of the patch's steady states holds for the axon only while the whole of it is at one potential.
        bool uniform = rig.Axon!.Wire
            || (protocol.Modes.All(mode => mode == ClampMode.CurrentClamp) && patch.Starts.All(start => start.Command == 0));
        List<Problem> warnings =
        [
            .. patch.Warnings.Where(warning => warning.Key != "solver.step"
                && (uniform || warning.Code == ProblemCode.Other)),
            .. Cautions(patch),
        ];

        List<Stage> stages = [];
        foreach (var stage in patch.Stages)
        {
            // Trials are slow, so the middle stages of a gradual change reuse those of the stage before.
            var known = stages.LastOrDefault() is { } last && stage != patch.Changes[^1] && SameElectronics(last.Rig, stage.Rig)
                ? last
                : null;
            List<Problem> found = [];
            stages.Add(Refit(stage, known, protocol, extents, grid, uniform, found));
            string when = stages.Count == 1 ? "" : $"from {Quantity.Show(patch.TimeOf(stage.Tick), Dimension.Time)} on, ";
            foreach (var warning in found.Where(warning => warnings.TrueForAll(other => other.Key != warning.Key)))
                warnings.Add(warning with { Message = when + warning.Message });
        }
        return patch with
        {
            StepsPerSample = stages[0].StepsPerSample,
            Starts = stages[0].Starts,
            Changes = stages[1..],
            Warnings = warnings,
        };
    }

    /// <summary>A patch's stage with the axon's own step and steady states.</summary>
    /// <param name="known">An earlier stage whose trials serve for this one too.</param>
    private static Stage Refit(
        Stage stage, Stage? known, Protocol protocol, ProtocolExtents extents, Grid grid, bool uniform, List<Problem> warnings)
    {
        var (rig, kinetics, axon, period) = (stage.Rig, stage.Kinetics, stage.Rig.Axon!, 1 / protocol.SampleRate);
        CableStart[] starts = [.. stage.Starts.Select(start => CableStart.Find(rig, kinetics, grid, start))];
        var trials = new CableTrials(rig, kinetics, grid, period);

        // The cable's method is of second order. With a wire there is one cheap compartment, so eight times the steps are taken,
        // to match the accuracy of the patch's higher order.
        int steps = rig.Solver.FixedStepsPerSample(rig, kinetics, extents.Voltages, period, warnings);
        steps *= axon.Wire && rig.Solver.Step is null && steps < 1 << 20 ? 8 : 1;
        List<Problem> ofStep = [];
        steps = known is not null
            ? Math.Max(steps, known.StepsPerSample)
            : trials.StepsPerSample(steps, starts[0], protocol.Modes, extents.Voltages, ofStep);

        SteadyState[] states = [.. stage.Starts.Zip(starts, (state, start) =>
        {
            double[] nodes = [.. start.Nodes], gates = new double[kinetics.Size];
            kinetics.Settle(nodes[(int)Node.Membrane] = start.Voltages[grid.SlotAt(axon.Sensor)], gates);
            var unstable = uniform || known is not null
                ? []
                : protocol.Modes.Where(mode => trials.IsUnstable(start, mode, period / steps)).ToList();
            warnings.AddRange(unstable.Select(mode => Unstable(rig, mode) with { Code = ProblemCode.Instability }));

            // An axon's poles are not worked out. One that grows stands for an instability that a trial found.
            var poles = uniform ? state.Poles : [.. unstable.Select(_ => Complex.One)];
            return state with { Nodes = nodes, Variables = gates, Poles = poles };
        })];

        // An oscillation that grows comes out differently at any step.
        if (states.All(state => state.IsStable))
            warnings.AddRange(ofStep);
        return stage with { StepsPerSample = steps, Starts = states };
    }

    private static bool SameElectronics(Rig a, Rig b) =>
        (a.Amplifier, a.VoltageElectrode, a.CurrentElectrode, a.Recorder, a.Membrane.SeriesResistance)
            .Equals((b.Amplifier, b.VoltageElectrode, b.CurrentElectrode, b.Recorder, b.Membrane.SeriesResistance));

    private static IEnumerable<Problem> Objections(Rig rig, Protocol protocol)
    {
        var axon = rig.Axon!;
        if (rig.Membrane.Area is double area && Math.Abs((area / axon.Area) - 1) > 1e-9)
        {
            yield return new Problem(
                $"this is {Quantity.Show(area, Dimension.Area)}, but the axon's radius and length make it " +
                $"{Quantity.Show(axon.Area, Dimension.Area)}. Remove it, and give the membrane's values per area.",
                "membrane.area");
        }
        if (rig.Membrane.InitialVoltage is not null)
            yield return new Problem(
                "an axon starts from a steady state, and a whole cell has none. Remove the [axon] table.", "axon");
        if (rig.Solver.Method == Method.Euler)
            yield return new Problem("forward Euler is for a single patch. Remove this, or the [axon] table.", "solver.method");
        if (!protocol.Modes.Contains(ClampMode.VoltageClamp))
            yield break;
        if (axon.Stimulus.Side == Side.Outside)
            yield return new Problem(
                "electrodes outside can shock an axon, but not clamp it. Put it inside, or use current clamp.",
                "axon.current_electrode.side");
        else if (!axon.Wire && !rig.Amplifier.HasGain && axon.Sensor != axon.Stimulus.Position)
        {
            yield return new Problem(
                $"{(rig.Amplifier.Kind == AmplifierKind.Patch ? "a patch" : "an ideal")} amplifier clamps only the " +
                $"place where its current enters, {Quantity.Show(axon.Stimulus.Position, Dimension.Length)}. " +
                "Put this electrode there, or choose an amplifier.kind with a gain.",
                "axon.voltage_electrode.position");
        }
    }

    private static IEnumerable<Problem> Cautions(Plan plan)
    {
        var (rig, axon) = (plan.Rig, plan.Rig.Axon!);
        foreach (var channel in plan.Kinetics.Channels.Where(channel => channel.Count is not null))
        {
            yield return new Problem(
                "ignored: an axon carries the mean current of its channels. To see them open at random, remove the [axon] table.",
                $"membrane.channel.{channel.Name}.count");
        }
        (bool IsSet, string Key)[] strays =
        [
            (rig.CurrentElectrode.SealConductance > 0, "current_electrode.seal_resistance"),
            (rig.CurrentElectrode.Capacitance > 0, "current_electrode.capacitance"),
            (rig.VoltageElectrode.CouplingCapacitance > 0, "voltage_electrode.coupling_capacitance"),
        ];
        foreach (var (_, key) in strays.Where(stray => stray.IsSet))
            yield return new Problem("ignored: it is modelled on a patch only. To use it, remove the [axon] table.", key);
        if (axon.Wire)
            yield break;
        if (rig.Membrane.SeriesResistance > 0 && rig.Amplifier.HasGain)
        {
            yield return new Problem(
                "with no axial wire this is taken as one resistor at the current electrode, not as a layer along the " +
                "axon. Set it to 0, or put the wire in.",
                "membrane.series_resistance");
        }

        // The default spacing has a margin of about two, so only fewer than half as many compartments are warned of.
        double needed = Math.Ceiling(axon.Length / NeededSpacing(plan)) + 1;
        if (axon.Compartments < needed / 2)
            yield return new Problem(FormattableString.Invariant(
                $"these are too few, so the result may be wrong. Use {needed:0} or more."), "axon.compartments");
    }

    private static Problem Unstable(Rig rig, ClampMode mode) =>
        mode == ClampMode.VoltageClamp && rig.Amplifier.Kind != AmplifierKind.Ideal
            ? new Problem(
                "the clamp is unstable on this axon: a nudge grows. Lower the gain or the compensation, bring the electrodes " +
                "together, hold nearer to rest, or put the axial wire in.",
                rig.Amplifier.HasGain ? "amplifier.gain" : "amplifier")
            : new Problem("the axon is unstable at this level: a nudge grows. Hold nearer to rest.", "holding");

    private static double NeededSpacing(Plan plan) =>
        plan.Stages.Min(stage => SpacingFor(stage.Rig, stage.Kinetics, plan.Protocol.SampleRate));
}
