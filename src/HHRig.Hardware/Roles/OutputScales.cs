using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.Roles;

/// <summary>Turns a stimulus into levels at a device's connectors, for every output but the model's own current.</summary>
/// <param name="outputs">The stream's.</param>
internal sealed class OutputScales(BenchPlan bench, Signal[] outputs)
{
    // By place in an output row: the place of the same signal in a stimulus, and the extra output that it is, if any.
    private readonly int[] places = Array.ConvertAll(outputs, output => Signal.IndexOf(bench.Plan.Outputs, output.Name));
    private readonly ExtraOutput?[] extras =
        Array.ConvertAll(outputs, output => bench.Hardware.Wires.Outputs.FirstOrDefault(each => each.Name == output.Name));

    /// <summary>Volts, or 0 or 1 for a digital line.</summary>
    /// <param name="output">The place in an output row.</param>
    public double LevelOf(int output, in Stimulus stimulus)
    {
        double value = stimulus[places[output]], range = outputs[output].Range;
        return extras[output] is { } extra ? Math.Clamp(extra.ToConnector(value), -range, range)
            : outputs[output].IsDigital ? Math.Sign(value)
            : bench.StimulusVolts(value);
    }
}
