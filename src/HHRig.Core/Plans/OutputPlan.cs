using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans;

/// <summary>Checks a protocol's <c>outputs</c> against the rig's extra wires, and lists what each output plays.</summary>
internal static class OutputPlan
{
    /// <summary>One for each of the rig's extra outputs, in its order.</summary>
    /// <exception cref="RefusedException">For an output that the rig lacks, or one in the wrong unit.</exception>
    public static OutputTrack[] Tracks(ExtraWires wires, Protocol protocol)
    {
        var uses = protocol.Outputs.Select(each => (Name: each.Key, each.Value.Unit, Key: $"outputs.{each.Key}")).Concat(
            protocol.Epochs.SelectMany((epoch, i) => epoch.Outputs.Select(each =>
                (Name: each.Key, Unit: each.Value.Unit!, Key: $"epoch[{i + 1}].outputs.{each.Key}"))));
        Problem[] objections =
        [
            .. from use in uses.DistinctBy(use => (use.Name, use.Unit))
               let why = Objection(wires, use.Name, use.Unit)
               where why is not null
               select new Problem(why, use.Key),
        ];
        return objections.Length > 0
            ? throw new RefusedException(objections)
            : [.. wires.Outputs.Select(output => TrackOf(output, protocol))];
    }

    /// <summary>Each output that the protocol takes past a limit. Hardware refuses such a run, and a model only warns.</summary>
    public static IEnumerable<Problem> PastLimits(ExtraWires wires, OutputTrack[] tracks)
    {
        foreach (var (output, track) in wires.Outputs.Zip(tracks))
        {
            var (level, limit, key) =
                track.Lowest < output.Min ? (track.Lowest, output.Min, "min") : (track.Highest, output.Max, "max");
            if (!output.Allows(level) && Math.Abs(level - limit!.Value) > 1e-12 * (track.Highest - track.Lowest))
            {
                yield return new Problem(
                    $"the protocol takes {output.Name} to {output.Show(level)}, past this limit of {output.Show(limit.Value)}, " +
                    "which hardware refuses. Change the protocol, or the limit.", $"{output.Key}.{key}");
            }
        }
    }

    /// <summary>Says what the virtual rig records for each input that it knows nothing of.</summary>
    public static IEnumerable<Problem> Unmodelled(ExtraWires wires) =>
        wires.Inputs.Where(input => input.IsUnmodelled).Select(input => new Problem(
            $"nothing on the virtual rig drives this input, so it reads {input.Show(input.FromConnector(0))}, as at 0 V. " +
            "Set simulated to a constant, or to the name of an output.", input.Key));

    private static string? Objection(ExtraWires wires, string name, Dimension unit)
    {
        if (wires.Outputs.FirstOrDefault(each => each.Name == name) is not { } output)
        {
            string[] names = [.. wires.Outputs.Select(each => each.Name)];
            string guess = names is [] ? "" : $"Did you mean {UserText.Nearest(name, names)}? ";
            string keys = unit == Dimension.Switch ? "channel = \"do1\"" : "channel = \"ao1\" and a scale";
            return $"the rig has no such output. {guess}To wire it, give the rig a table [hardware.output.{name}], with {keys}.";
        }
        return WireUnit.Ratio(unit, output.Unit.Dimension) is not null ? null
            : output.IsDigital ? $"{name} is a digital output. Write true or false."
            : $"{name} is an analog output. Write {output.Unit.Dimension.Name}, such as \"{output.Unit.Dimension.Example}\".";
    }

    private static OutputTrack TrackOf(ExtraOutput output, Protocol protocol)
    {
        double Ratio(Dimension unit) => WireUnit.Ratio(unit, output.Unit.Dimension)!.Value;
        string name = output.Name;
        double holding = protocol.Outputs.GetValueOrDefault(name) is { } held ? held.Level * Ratio(held.Unit) : output.Safe;
        if (!protocol.Epochs.Any(epoch => epoch.Outputs.ContainsKey(name)))
            return new OutputTrack(name, holding, holding, holding);

        // A digital train goes between its level and the opposite one, whatever came before it.
        var levels = LevelTrack.Of(protocol, "outputs." + name, holding, epoch => epoch.Outputs.GetValueOrDefault(name) switch
        {
            null => null,
            { Shape: Shape.PulseTrain, Level: { } level } train when output.IsDigital => train with { From = level.Times(-1, 1) },
            var own => own.Times(Ratio(own.Unit!)),
        });
        var (lowest, highest) = LevelTrack.Span(levels, "outputs." + name);
        return new OutputTrack(name, holding, lowest, highest) { Levels = levels };
    }
}
