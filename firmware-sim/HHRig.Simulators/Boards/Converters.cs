using HHRig.Hardware.Benches;
using HHRig.Hardware.Serial.Wire;
using MathNet.Numerics.Distributions;

namespace HHRig.Simulators.Boards;

/// <summary>The simulated board's analog side: codes to and from the bench.</summary>
internal sealed class Converters(BoardDesign design, IBench bench, OutputWitness? witness)
{
    private static readonly string[] Names = ["ao0", "ao1", .. Enumerable.Range(0, 8).Select(line => $"do{line}")];

    private readonly Random random = new(design.Seed);
    private readonly double[] levels = new double[Names.Length];
    private InputCodes[] pipeline = [];
    private int newest, sampledInputs;
    private byte highLines;

    public void Write(long now, int output, short code)
    {
        double volts = WireFormat.Volts(TopBits(code, design.OutputBits), BoardDesign.Range);
        if (Change(now, output, volts))
            bench.Drive(output, volts);
    }

    /// <param name="lines">Bit n is the level of line n.</param>
    public void WriteDigital(long now, byte lines)
    {
        for (int line = 0; (lines ^ highLines) >> line != 0; line++)
        {
            bool high = ((lines >> line) & 1) != 0;
            if (Change(now, BoardDesign.Outputs + line, high ? 5 : 0))
                bench.DriveDigital(line, high);
        }
        highLines = lines;
    }

    public short Read(int input)
    {
        double noise = design.Noise > 0 ? Normal.Sample(random, 0, design.Noise) : 0;
        return WireFormat.Code((design.Gain * bench.Sense(input)) + design.Offset + noise, BoardDesign.Range, design.Bits);
    }

    /// <summary>Converts the fast inputs, and returns those that leave the pipeline.</summary>
    public InputCodes Sample()
    {
        for (int input = 0; sampledInputs >> input != 0; input++)
        {
            if (((sampledInputs >> input) & 1) != 0)
                pipeline[newest][input] = Read(input);
        }
        newest = (newest + 1) % pipeline.Length;
        return pipeline[newest];
    }

    /// <summary>Fills the pipeline, as the converter would have done before the first tick.</summary>
    /// <param name="inputs">Bit n has input n sampled.</param>
    public void Prime(double period, int inputs)
    {
        sampledInputs = inputs;
        (pipeline, newest) = (new InputCodes[design.Delay + (int)Math.Round(design.HiddenDelay / period) + 1], 0);
        for (int i = 1; i < pipeline.Length; i++)
            Sample();
    }

    private static short TopBits(short code, int bits) => (short)(code & (-1 << (16 - bits)));

    private bool Change(long now, int channel, double volts)
    {
        if (levels[channel] == volts)
            return false;
        levels[channel] = volts;
        witness?.Invoke(now / 1e9, Names[channel], volts);
        return true;
    }
}
