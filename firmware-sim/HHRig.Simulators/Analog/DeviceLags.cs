using HHRig.Hardware.Benches;

namespace HHRig.Simulators.Analog;

/// <summary>
/// What lies between a simulated device's converters and the bench, where its simulator leaves that out: one pole on output 0,
/// one on each of two inputs, noise, and conversions that come some time after the tick.
/// </summary>
/// <param name="step">The seconds in which the bench is moved on.</param>
internal sealed class DeviceLags(IBench bench, double step) : IBench
{
    private const int Inputs = 2;

    private readonly double[] sensed = [bench.Sense(0), bench.Sense(1)], filtered = [bench.Sense(0), bench.Sense(1)];
    private readonly Random random = new(1);
    private double target, output, driven, owed, ahead;
    private (double Output, double Input)? kept;
    private int converted;

    /// <summary>The poles' time constants, in seconds.</summary>
    public double OutputLag { get; init; }

    public double InputLag { get; init; }

    /// <summary>Seconds from a tick to its first conversion, and from each to the next.</summary>
    public double FirstConversion { get; init; }

    public double NextConversion { get; init; }

    /// <summary>In volts rms, added to each conversion.</summary>
    public double Noise { get; init; }

    public void Drive(int output, double volts)
    {
        if (output != 0)
            bench.Drive(output, volts);
        else
            target = volts;
    }

    public void DriveDigital(int line, bool high) => bench.DriveDigital(line, high);

    public bool SenseDigital(int line) => bench.SenseDigital(line);

    public void Advance(double seconds)
    {
        Run(Math.Max(0, seconds - ahead));
        (ahead, converted) = (0, 0);
    }

    public double Sense(int input)
    {
        if (input >= Inputs)
            return bench.Sense(input);
        if (converted < Inputs)
        {
            double wait = converted++ == 0 ? FirstConversion : NextConversion;
            Run(wait);
            ahead += wait;
        }
        return filtered[input] + (Noise > 0 ? MathNet.Numerics.Distributions.Normal.Sample(random, 0, Noise) : 0);
    }

    /// <summary>
    /// Each pole is exact for a level or a straight line over one step. The bench gets the output's mean over it.
    /// </summary>
    private void Run(double seconds)
    {
        bench.Expect(step);
        var (keptOut, keptIn) = kept ??= (Math.Exp(-step / OutputLag), Math.Exp(-step / InputLag));
        for (owed += seconds; owed > step / 2; owed -= step)
        {
            double mean = target + ((output - target) * (1 - keptOut) * OutputLag / step);
            output = Math.Abs(output - target) < 1e-9 ? target : target + ((output - target) * keptOut);
            if (mean != driven)
                bench.Drive(0, driven = mean);
            bench.Advance(step);
            for (int input = 0; input < Inputs; input++)
            {
                double now = bench.Sense(input), behind = (now - sensed[input]) * InputLag / step;
                filtered[input] = now - behind + ((filtered[input] - sensed[input] + behind) * keptIn);
                sensed[input] = now;
            }
        }
    }
}
