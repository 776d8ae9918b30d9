using HHRig.Hardware.Benches;
using HHRig.Simulators.Boards;

namespace HHRig.Simulators.Links;

/// <summary>A bench with a pulse generator on di0, as a camera would be. Times are the board's, in nanoseconds.</summary>
/// <param name="period">Seconds between the pulses that it fires by itself, if it does.</param>
/// <param name="isAsked">Says whether someone has asked for one more pulse.</param>
internal sealed class TriggerSource(IBench bench, double? period, Func<bool> isAsked, OutputWitness? witness) : IBench
{
    /// <summary>Seconds for which the line is high, and then at least low. A simulated board looks every millisecond.</summary>
    public const double Width = 2e-3;

    private const long WidthNanoseconds = (long)(Width * 1e9);

    private long due = period is double first ? (long)(first * 1e9) : long.MaxValue, changed = -WidthNanoseconds;
    private bool isHigh;

    /// <summary>When the line next changes by itself.</summary>
    public long NextEdge => isHigh ? changed + WidthNanoseconds : Math.Max(due, changed + WidthNanoseconds);

    public void Update(long now)
    {
        bool isDue = now >= NextEdge;
        if (!isDue && (isHigh || now < changed + WidthNanoseconds || !isAsked()))
            return;
        (isHigh, changed) = (!isHigh, now);
        due += isHigh && isDue ? (long)(period!.Value * 1e9) : 0;
        witness?.Invoke(now / 1e9, "di0", isHigh ? 5 : 0);
    }

    public bool SenseDigital(int line) => (line == 0 && isHigh) || bench.SenseDigital(line);

    public void Expect(double period) => bench.Expect(period);

    public void Drive(int output, double volts) => bench.Drive(output, volts);

    public void DriveDigital(int line, bool high) => bench.DriveDigital(line, high);

    public void Advance(double seconds) => bench.Advance(seconds);

    public double Sense(int input) => bench.Sense(input);
}
