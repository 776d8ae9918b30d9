using HHRig.Core.Rigs;

namespace HHRig.Hardware.Benches;

/// <summary>A rig's extra wires, at the connectors of a simulated bench. Every output starts at 0 V.</summary>
internal sealed class BenchWires(ExtraWires wires, double celsius)
{
    private readonly ExtraInput[] inputs = [.. wires.Inputs];
    private readonly ExtraOutput[] outputs = [.. wires.Outputs];
    private readonly SimulatedInputs simulated = new(wires);
    private readonly double[] values = [.. wires.Outputs.Select(output => output.FromConnector(0))];

    /// <summary>The value of each extra output, in its own unit and in the rig's order.</summary>
    public ReadOnlySpan<double> Outputs => values;

    /// <summary>Returns whether the value of an extra output changed.</summary>
    /// <param name="level">Volts, or for a digital line 1 if it is high.</param>
    public bool Drive(int connector, bool isDigital, double level)
    {
        for (int i = 0; i < outputs.Length; i++)
        {
            if (outputs[i].Channel != connector || outputs[i].IsDigital != isDigital)
                continue;
            double before = values[i];
            values[i] = outputs[i].FromConnector(level);
            return values[i] != before;
        }
        return false;
    }

    /// <summary>The level at an input's connector. It is 0 if nothing is wired there.</summary>
    public double Sense(int connector, bool isDigital)
    {
        for (int i = 0; i < inputs.Length; i++)
        {
            if (inputs[i].Channel == connector && inputs[i].IsDigital == isDigital)
                return inputs[i].ToConnector(simulated.Read(i, celsius, values));
        }
        return 0;
    }
}
