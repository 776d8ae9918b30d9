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
        Problem[] objections =
        [
            .. from use in Uses(protocol).DistinctBy(use => (use.Name, use.Unit))
               let why = Objection(wires, use.Name, use.Unit)
               where why is not null
               select new Problem(why, use.Key),
        ];
        return objections.Length > 0
            ? throw new RefusedException(objections)
            : [.. wires.Outputs.Select(output => TrackOf(output, protocol))];
    }

    /// <summary>Each place where a protocol names an output.</summary>
    public static IEnumerable<(string Name, Dimension Unit, string Key)> Uses(Protocol protocol) =>
    [
        .. protocol.Outputs.Select(each => (each.Key, each.Value.Unit, $"outputs.{each.Key}")),
        .. protocol.Epochs.SelectMany((epoch, i) =>
            epoch.Outputs.Select(each => (each.Key, each.Value.Unit!, $"epoch[{i + 1}].outputs.{each.Key}"))),
        .. protocol.OutputEpochs.Select(each => (each.Key, each.Value[0].Unit!, $"output_epoch.{each.Key}")),
    ];

    /// <summary>For a replay: the protocol without the outputs that a rig lacks, and a warning for each.</summary>
    public static (Protocol Protocol, List<Problem> Warnings) WithoutUnwired(Protocol protocol, ExtraWires wires)
    {
        var lacking = Uses(protocol).DistinctBy(use => use.Name).Where(use => wires.IndexOfOutput(use.Name) < 0).ToList();
        var names = lacking.ConvertAll(use => use.Name);
        var played = protocol with
        {
            Outputs = protocol.Outputs.RemoveRange(names),
            OutputEpochs = protocol.OutputEpochs.RemoveRange(names),
            Epochs = [.. protocol.Epochs.Select(epoch => epoch with { Outputs = epoch.Outputs.RemoveRange(names) })],
        };
        return (played, lacking.ConvertAll(use =>
            new Problem("the rig has no such output, so the replay leaves out whatever it did to the cell.", use.Key)));
    }

    /// <summary>Each output whose own epochs outlast a sweep.</summary>
    public static IEnumerable<Problem> CutShort(Protocol protocol, long[] lengths) =>
        from each in protocol.OutputEpochs
        from sweep in Enumerable.Range(0, protocol.Sweeps)
            .Where(sweep => each.Value.Sum(epoch => protocol.Samples(epoch.Duration.At(sweep))) > lengths[sweep]).Take(1)
        select new Problem(
            $"they last longer than sweep {sweep + 1}, and are cut off at its end. Lengthen an [[epoch]].",
            $"output_epoch.{each.Key}");

    /// <summary>An output's level between sweeps, in its own unit. One in the wrong unit counts as safe.</summary>
    public static double Holding(ExtraOutput output, Protocol protocol) =>
        protocol.Outputs.GetValueOrDefault(output.Name) is { } held
        && WireUnit.Ratio(held.Unit, output.Unit.Dimension) is { } ratio
            ? held.Level * ratio
            : output.Safe;

    /// <summary>For the virtual device.</summary>
    public static IEnumerable<Problem> Warnings(Rig rig, OutputTrack[] tracks) =>
        PastLimits(rig.Bench.Wires, tracks).Concat(OfSimulatedInputs(rig, tracks));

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

    /// <summary>Names each input that the virtual rig knows nothing of, or that it takes past a limit.</summary>
    private static IEnumerable<Problem> OfSimulatedInputs(Rig rig, OutputTrack[] tracks)
    {
        foreach (var warning in SimulatedInputs.Warnings(rig.Bench.Wires))
            yield return warning;
        var simulated = new SimulatedInputs(rig.Bench.Wires);
        double[][] extremes = [[.. tracks.Select(track => track.Lowest)], [.. tracks.Select(track => track.Highest)]];
        foreach (var (i, input) in rig.Bench.Wires.Inputs.Index())
        {
            double[] values = [.. extremes.Select(outputs => simulated.Read(i, rig.Temperature, outputs))];
            if (!input.IsUnmodelled && values.Where(value => !input.Allows(value)).ToList() is [var value, ..])
            {
                yield return new Problem(
                    $"on the virtual rig {input.Name} reads {input.Show(value)}, which would end a run on hardware.",
                    $"{input.Key}.{(value < input.Min ? "min" : "max")}");
            }
        }
    }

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
        double holding = Holding(output, protocol);
        var own = protocol.OutputEpochs.GetValueOrDefault(name);
        bool isNamed = protocol.Epochs.Any(epoch => epoch.Outputs.ContainsKey(name));
        if (own is not null && isNamed)
            throw new RefusedException("an [[epoch]] names this output too. Use one or the other.", $"output_epoch.{name}");
        if (own is null && !isNamed)
            return new OutputTrack(name, holding, holding, holding);

        // A digital train goes between its level and the opposite one, whatever came before it.
        Epoch? InItsUnit(Epoch? epoch) => epoch switch
        {
            null => null,
            { Shape: Shape.PulseTrain, Level: { } level } when output.IsDigital => epoch with { From = level.Times(-1, 1) },
            _ => epoch.Times(Ratio(epoch.Unit!)),
        };

        // After its own epochs, an output holds for as long as any sweep could go on.
        var timing = own is null ? protocol : protocol with
        {
            Epochs = [.. own, new Epoch(holding, new ProtocolExtents(protocol).Lengths.Max() / protocol.SampleRate)],
        };
        var levels = LevelTrack.Of(timing, "outputs." + name, holding, epoch =>
            InItsUnit(own is null ? epoch.Outputs.GetValueOrDefault(name) : epoch.Unit is null ? null : epoch));
        var (lowest, highest) = LevelTrack.Span(levels, (epoch, key) => own is not null
            ? $"output_epoch.{name}{epoch["epoch".Length..]}.{key}"
            : LevelTrack.Inside(epoch, "outputs." + name, key));
        return new OutputTrack(name, holding, lowest, highest) { Levels = levels };
    }
}
