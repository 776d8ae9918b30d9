using System.Buffers.Binary;
using System.Globalization;
using System.Text;

namespace HHRig.Hardware.MultiClamp;

internal enum MultiClampMode
{
    VoltageClamp,
    CurrentClamp,

    /// <summary>I = 0: current clamp with every command off.</summary>
    ZeroCurrent,
}

/// <summary>What the primary or the secondary output connector shows.</summary>
/// <param name="Signal">The maker's code. Its tens say the mode and the connector, and its units the place in a menu.</param>
/// <param name="Gain">The output gain, a pure number.</param>
/// <param name="Factor">Volts at the connector for one of <paramref name="Unit"/>, at a gain of 1.</param>
/// <param name="Unit">The maker's code: 0 to 2 are V, mV and µV, and 3 to 7 are A, mA, µA, nA and pA.</param>
/// <param name="Cutoff">Of the low-pass filter, in Hz.</param>
internal readonly record struct MultiClampOutput(string Name, int Signal, double Gain, double Factor, int Unit, double Cutoff)
{
    private const double Bypass = 100e3;

    private static readonly double[] UnitSizes = [1, 1e-3, 1e-6, 1, 1e-3, 1e-6, 1e-9, 1e-12];

    public bool ShowsCurrent => Signal is 0 or 10 or 21 or 31;

    /// <summary>The pipette potential does not count, since it has the pipette's offset and its compensation in it.</summary>
    public bool ShowsPotential => Signal is 1 or 11 or 20 or 30;

    /// <summary>Volts or amperes for each volt at the connector. Null unless it is a usable scale for this signal.</summary>
    public double? Scale => (ShowsCurrent ? Unit is >= 3 and <= 7 : Unit is >= 0 and <= 2)
        && UnitSizes[Unit] / (Factor * Gain) is > 0 and <= 1 and var scale ? scale : null;

    /// <summary>Null where the filter is bypassed.</summary>
    public double? Filter => Cutoff is > 0 and < Bypass ? Cutoff : null;

    /// <summary>As the Commander's menu has it.</summary>
    public string SignalName => Signal switch
    {
        _ when ShowsCurrent => "Membrane Current",
        _ when ShowsPotential => "Membrane Potential",
        2 or 12 or 32 => "Pipette Potential",
        22 => "Command Current",
        3 or 13 or 23 or 33 => "100x AC Membrane Potential",
        4 or 14 => "External Command Potential",
        24 or 34 => "External Command Current",
        5 or 6 or 15 or 16 or 25 or 26 or 35 or 36 or (>= 40 and <= 45) => "an auxiliary signal",
        _ => $"signal {Signal}",
    };
}

/// <summary>One telegraph from the MultiClamp Commander: the settings of one of an amplifier's two channels.</summary>
/// <param name="CommandScale">The external command's sensitivity, in V/V or A/V by the mode. 0 when it is off.</param>
internal sealed record MultiClampSettings(
    string Serial, int Channel, MultiClampMode Mode, double CommandScale, MultiClampOutput Primary, MultiClampOutput Secondary)
{
    // The fields end here. The packet is 256 bytes, of which the rest is spare.
    private const int Length = 180;
    private const int Model700B = 1;

    /// <summary>The whole-cell compensation, in farads. 0 when it is off, as is <see cref="SeriesResistance"/>.</summary>
    public double Capacitance { get; init; }

    public double SeriesResistance { get; init; }

    public string CommanderVersion { get; init; } = "";

    /// <summary>Null in the Commander's demonstration mode, where the serial number is a word.</summary>
    public long? SerialNumber =>
        long.TryParse(Serial, NumberStyles.None, CultureInfo.InvariantCulture, out long number) ? number : null;

    public string ModeName => Mode switch
    {
        MultiClampMode.VoltageClamp => "voltage clamp",
        MultiClampMode.CurrentClamp => "current clamp",
        MultiClampMode.ZeroCurrent => "I = 0",
        _ => $"unknown mode {(int)Mode}",
    };

    /// <summary>
    /// Reads an MC_TELEGRAPH_DATA. It is packed to 4 bytes and holds no pointer, so a 32-bit Commander and a 64-bit reader agree
    /// on these offsets. Null for a packet that is too short, or is not a 700B's.
    /// </summary>
    public static MultiClampSettings? Parse(ReadOnlySpan<byte> packet)
    {
        if (packet.Length < Length || Whole(packet, 88) != Model700B)
            return null;
        var primary = new MultiClampOutput(
            "primary", Signal: Whole(packet, 24), Gain: Real(packet, 28), Factor: Real(packet, 36), Unit: Whole(packet, 44),
            Cutoff: Real(packet, 48));
        var secondary = new MultiClampOutput(
            "secondary", Signal: Whole(packet, 72), Gain: Real(packet, 92), Factor: Real(packet, 76), Unit: Whole(packet, 84),
            Cutoff: Real(packet, 100));
        return new MultiClampSettings(
            Serial: Text(packet, 156), Channel: Whole(packet, 16), (MultiClampMode)Whole(packet, 20),
            CommandScale: Real(packet, 64), primary, secondary)
        {
            Capacitance = Real(packet, 56),
            SeriesResistance = Real(packet, 172),
            CommanderVersion = Text(packet, 108),
        };
    }

    private static int Whole(ReadOnlySpan<byte> packet, int at) => BinaryPrimitives.ReadInt32LittleEndian(packet[at..]);

    private static double Real(ReadOnlySpan<byte> packet, int at) => BinaryPrimitives.ReadDoubleLittleEndian(packet[at..]);

    private static string Text(ReadOnlySpan<byte> packet, int at)
    {
        var field = packet.Slice(at, 16);
        return Encoding.Latin1.GetString(field.IndexOf((byte)0) is >= 0 and var end ? field[..end] : field).Trim();
    }
}
