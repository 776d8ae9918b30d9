using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Files.Formats.Protocols;

namespace HHRig.Files.Formats.Abf;

/// <summary>
/// Adds a Clampex protocol's further analog outputs and its digital lines to ours, each named by its connector. With a rig, those
/// that it has not wired are left out. With none, as for an import, all are kept.
/// </summary>
/// <param name="epochsOf">Converts an analog output's table or stimulus file, and adds to the notes that it is given.</param>
internal sealed class ClampexOutputs(
    ClampexProtocol clampex, Rig? rig, List<string> notes, Func<ClampexOutput, List<string>, List<Epoch>> epochsOf)
{
    public static string ConnectorOf(ClampexOutput output) => $"ao{output.Number}";

    public Protocol AddTo(Protocol protocol, ClampexOutput command)
    {
        foreach (var output in clampex.Enabled.Where(output => output.Number != command.Number).DistinctBy(each => each.Number))
            protocol = AddAnalog(protocol, output);
        if (clampex is { DigitalOutputs: true, Digital: null })
            notes.Add("The digital outputs are not played, since this copy does not hold their patterns. Name the original.");
        foreach (int line in clampex.DigitalLines(protocol.Sweeps))
            protocol = AddDigital(protocol, line);
        return protocol;
    }

    /// <summary>
    /// An output whose epochs are as long as the command's goes into those, so that they stay together when one is edited.
    /// </summary>
    private static Protocol With(Protocol protocol, string name, List<Epoch> epochs, double holding, Dimension unit)
    {
        bool IsAsLong(Epoch one, Epoch other) => Enumerable.Range(0, protocol.Sweeps)
            .All(sweep => protocol.Samples(one.Duration.At(sweep)) == protocol.Samples(other.Duration.At(sweep)));
        bool Holds(Epoch epoch) => epoch is { Shape: Shape.Step, Level: { } level } && level == holding;

        epochs = epochs.ConvertAll(epoch => epoch with { Unit = unit });
        protocol = protocol with { Outputs = protocol.Outputs.Add(name, new HeldOutput(holding, unit)) };
        if (epochs.Count == protocol.Epochs.Count && epochs.Zip(protocol.Epochs, IsAsLong).All(isSame => isSame))
        {
            Epoch Joined(Epoch own, Epoch its) => Holds(its) ? own : own with { Outputs = own.Outputs.Add(name, its) };
            return protocol with { Epochs = [.. protocol.Epochs.Zip(epochs, Joined)] };
        }
        epochs = epochs[..(epochs.FindLastIndex(epoch => !Holds(epoch)) + 1)];
        return epochs.Count == 0 ? protocol : protocol with { OutputEpochs = protocol.OutputEpochs.Add(name, epochs) };
    }

    private Protocol AddAnalog(Protocol protocol, ClampexOutput output)
    {
        string connector = ConnectorOf(output), what = $"Output {output.Number}, {UserText.Quote(output.Name)},";
        bool isWired = rig is not null && ConnectorOutputs.WiredTo(rig.Bench, connector) is not null;
        try
        {
            if (output.Number is < 0 or > byte.MaxValue || WireUnit.Of(output.Channel.Unit) is not { Symbol.Length: > 0 } unit)
                throw new RefusedException($"Its unit, {UserText.Quote(output.Unit)}, cannot be read. Correct it in Clampex.");
            double scale = double.IsNormal(output.Scale) ? output.Scale : 1;
            if (!IsKept(what, connector, FormattableString.Invariant($"scale = \"{scale:G7} {unit.Symbol}/V\"")))
                return protocol;

            List<string> own = [];
            double size = Quantity.Parse($"1 {output.Channel.Unit}", unit.Dimension);
            var epochs = epochsOf(output, own).ConvertAll(epoch => epoch.Times(SweptValues.Tidy(size / output.Channel.Scale)));
            own.AddRange(ClampexImport.NotHonoured(clampex, output, protocol));
            notes.AddRange(own.Select(note => $"Output {output.Number}: {note}"));
            return With(protocol, connector, epochs, SweptValues.Tidy(output.Holding * size), unit.Dimension);
        }
        catch (RefusedException refusal) when (!isWired)
        {
            notes.RemoveAll(note => note.StartsWith(what, StringComparison.Ordinal));
            notes.Add($"{what} is not played. {refusal.Problems[0].Message}");
            return protocol;
        }
    }

    private Protocol AddDigital(Protocol protocol, int line)
    {
        if (!IsKept($"Digital output {line}", $"do{line}", scale: null))
            return protocol;
        var sweeps =
            Enumerable.Range(0, protocol.Sweeps).Select(sweep => clampex.Digital!.Segments(clampex, line, sweep)).ToList();
        double holding = sweeps[0][0].Level;
        if (clampex.PausesIn(protocol) && sweeps.SkipLast(1).Any(sweep => sweep[^1].Level != holding))
        {
            notes.Add(
                $"Between sweeps digital output {line} goes back to its holding level, where Clampex keeps the last epoch's.");
        }
        return With(protocol, $"do{line}", DigitalEpochs.Convert(sweeps, clampex.SampleRate), holding, Dimension.Switch);
    }

    /// <summary>Unless the rig has wired the connector, it notes how to.</summary>
    private bool IsKept(string what, string connector, string? scale)
    {
        if (rig is not null && ConnectorOutputs.WiredTo(rig.Bench, connector) is not null)
            return true;
        string state = rig is null ? $"is kept as {connector}" : $"is not played: nothing is wired to {connector}";
        notes.Add($"{what} {state}. {ConnectorOutputs.HowToWire(rig?.Bench, connector, scale)}");
        return rig is null;
    }
}
