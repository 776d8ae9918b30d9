namespace HHRig.Core.Rigs;

/// <summary>What the extra inputs read in a simulation: on the virtual rig, and behind a simulated device.</summary>
internal sealed class SimulatedInputs
{
    private readonly ExtraInput[] inputs;
    private readonly int[] followed;
    private readonly double[] ratios;

    public SimulatedInputs(ExtraWires wires)
    {
        inputs = [.. wires.Inputs];
        followed = Array.ConvertAll(inputs, input => wires.IndexOfOutput(input.Follows));
        ratios = [.. inputs.Select((input, i) =>
            followed[i] < 0 ? 0 : WireUnit.Ratio(wires.Outputs[followed[i]].Unit.Dimension, input.Unit.Dimension)!.Value)];
    }

    /// <param name="input">Its place among the extra inputs.</param>
    /// <param name="outputs">The value of each extra output.</param>
    public double Read(int input, double celsius, ReadOnlySpan<double> outputs) =>
        followed[input] < 0 ? inputs[input].SimulatedAt(celsius) : outputs[followed[input]] * ratios[input];
}
