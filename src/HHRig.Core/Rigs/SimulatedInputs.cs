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

    /// <summary>Names each input that a simulation knows nothing of.</summary>
    public static IEnumerable<Problem> Warnings(ExtraWires wires) =>
        from input in wires.Inputs
        where input.IsUnmodelled
        select new Problem(
            $"nothing in the simulation drives this input, so it reads {input.Show(input.SimulatedAt(0))}, as at 0 V. " +
            "Set simulated to a constant, or to the name of an output.", input.Key);

    /// <param name="input">Its place among the extra inputs.</param>
    /// <param name="outputs">The value of each extra output.</param>
    public double Read(int input, double celsius, ReadOnlySpan<double> outputs) =>
        followed[input] < 0 ? inputs[input].SimulatedAt(celsius) : outputs[followed[input]] * ratios[input];
}
