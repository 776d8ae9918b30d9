using System.Collections.Immutable;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans;

/// <summary>
/// A protocol may name an output by its connector, such as <c>do3</c>, as another program's does. It then plays on whatever the
/// rig has wired there, and is left out with a warning if nothing is. Its <c>true</c> is the line's high level.
/// </summary>
internal static class ConnectorOutputs
{
    /// <summary>The protocol with the rig's own name in place of each connector's.</summary>
    /// <exception cref="RefusedException">If an output cannot play what its connector is given.</exception>
    public static Protocol Resolve(Protocol protocol, BenchSetup bench, List<Problem> warnings)
    {
        foreach (var (name, unit, key) in OutputPlan.Uses(protocol).DistinctBy(use => use.Name).ToList())
        {
            if (!IsConnector(name) || bench.Wires.IndexOfOutput(name) >= 0)
                continue;
            var output = WiredTo(bench, name);
            if (output is null)
            {
                string? scale = unit == Dimension.Switch ? null : $"its scale in {unit.Symbol}/V";
                warnings.Add(new Problem($"it is not played. {HowToWire(bench, name, scale)}", key));
            }
            else if (WireUnit.Ratio(unit, output.Unit.Dimension) is null)
            {
                throw new RefusedException(
                    $"the protocol gives {name} {unit.Name}, but {output.Name} is wired there, and takes "
                    + $"{output.Unit.Dimension.Name}. Give that output a scale in the protocol's unit, or another channel.", key);
            }
            protocol = Renamed(protocol, name, output);
        }
        return protocol;
    }

    public static ExtraOutput? WiredTo(BenchSetup bench, string connector) =>
        bench.Wires.Outputs.FirstOrDefault(output => output.Connector == connector);

    /// <summary>A sentence with the lines that wire a connector, or with the wire that is in the way.</summary>
    /// <param name="scale">What to write of the scale. Null for a digital line.</param>
    public static string HowToWire(BenchSetup? bench, string connector, string? scale)
    {
        string? taken = connector == $"ao{bench?.Command?.Channel}" ? "command"
            : connector == $"ao{bench?.Injection?.Channel}" ? "injection"
            : connector == $"do{bench?.SyncLine}" ? "sync"
            : null;
        return $"To play it, {(taken is null ? "" : $"move hardware.{taken} to another channel, and ")}give the rig a table "
            + $"[hardware.output.{connector}], with channel = \"{connector}\"{(scale is null ? "" : $" and {scale}")}.";
    }

    private static bool IsConnector(string name) =>
        name == $"ao{BenchKeys.ChannelNumber(name, "ao") ?? -1}" || name == $"do{BenchKeys.ChannelNumber(name, "do") ?? -1}";

    /// <param name="output">Null leaves the connector out. Where the protocol also has the output's own name, that wins.</param>
    private static Protocol Renamed(Protocol protocol, string connector, ExtraOutput? output)
    {
        ImmutableSortedDictionary<string, T> Moved<T>(ImmutableSortedDictionary<string, T> named, Func<T, T> invert) =>
            output is null || !named.TryGetValue(connector, out var value) || named.ContainsKey(output.Name)
                ? named.Remove(connector)
                : named.Remove(connector).Add(output.Name, output.IsActiveLow ? invert(value) : value);
        static Epoch Inverted(Epoch epoch) => epoch with { Level = epoch.Level?.Times(-1, 1) };

        return protocol with
        {
            Outputs = Moved(protocol.Outputs, held => held with { Level = 1 - held.Level }),
            OutputEpochs = Moved(protocol.OutputEpochs, epochs => [.. epochs.Select(Inverted)]),
            Epochs = [.. protocol.Epochs.Select(epoch => epoch with { Outputs = Moved(epoch.Outputs, Inverted) })],
        };
    }
}
