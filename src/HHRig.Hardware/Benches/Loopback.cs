namespace HHRig.Hardware.Benches;

/// <summary>A wire from each output to the input of the same number.</summary>
internal sealed class Loopback : IBench
{
    private readonly double[] levels = new double[4];

    /// <summary>The level of di0.</summary>
    public bool Trigger { get; set; }

    public void Drive(int output, double volts) => levels[output] = volts;

    public void Advance(double seconds)
    {
    }

    public double Sense(int input) => input < levels.Length ? levels[input] : 0;

    public bool SenseDigital(int line) => line == 0 && Trigger;
}
