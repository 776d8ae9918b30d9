using HHRig.Core.Protocols;

namespace HHRig.Hardware.Daqmx;

/// <summary>One tick's readings, as the analog and the digital input task give them.</summary>
internal sealed class DaqmxRow(Signal[] inputs, IReadOnlyList<int> telegraphs)
{
    /// <summary>The stream's analog inputs, and then the telegraphs.</summary>
    public double[] Volts { get; } = new double[inputs.Count(input => !input.IsDigital) + telegraphs.Count];

    public byte[] Lines { get; } = new byte[inputs.Count(input => input.IsDigital)];

    public double Telegraph(int input) => Volts[Volts.Length - telegraphs.Count + (telegraphs[0] == input ? 0 : 1)];

    /// <summary>Puts them in the order of the stream's inputs.</summary>
    public void CopyTo(Span<double> row)
    {
        for (int i = 0, analog = 0, digital = 0; i < inputs.Length; i++)
            row[i] = inputs[i].IsDigital ? Lines[digital++] : Volts[analog++];
    }
}
