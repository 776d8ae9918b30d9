namespace HHRig.Core.Units;

/// <summary>Powers of the base units. Time counts in half powers, so that the √Hz of a noise density is whole.</summary>
internal readonly record struct Powers(
    int Volt = 0, int Ampere = 0, int HalfSecond = 0, int Metre = 0, int Mole = 0, int Degree = 0)
{
    public Powers Times(Powers other, int power = 1) => new(
        Volt + (power * other.Volt), Ampere + (power * other.Ampere), HalfSecond + (power * other.HalfSecond),
        Metre + (power * other.Metre), Mole + (power * other.Mole), Degree + (power * other.Degree));
}

/// <summary>A kind of quantity. Values are SI throughout the program, with temperature in °C.</summary>
/// <param name="Symbol">The unit that values are written in.</param>
/// <param name="Example">A typical value, for messages.</param>
internal sealed record Dimension(string Name, string Symbol, Powers Powers, string Example)
{
    public static readonly Dimension Voltage = new("a voltage", "V", new(Volt: 1), "-65 mV");
    public static readonly Dimension Current = new("a current", "A", new(Ampere: 1), "2 nA") { AreaPower = 1 };
    public static readonly Dimension Time = new("a time", "s", new(HalfSecond: 2), "5 ms");
    public static readonly Dimension Frequency = new("a frequency", "Hz", new(HalfSecond: -2), "50 kHz");
    public static readonly Dimension Resistance = new("a resistance", "ohm", new(1, -1), "10 Mohm") { AreaPower = -1 };
    public static readonly Dimension Conductance = new("a conductance", "S", new(-1, 1), "50 mS") { AreaPower = 1 };
    public static readonly Dimension Capacitance = new("a capacitance", "F", new(-1, 1, 2), "20 pF") { AreaPower = 1 };
    public static readonly Dimension Length = new("a length", "m", new(Metre: 1), "238 um");
    public static readonly Dimension Area = new("an area", "cm2", new(Metre: 2), "0.1 cm2") { Exponent = -4 };
    public static readonly Dimension Concentration =
        new("a concentration", "mM", new(Metre: -3, Mole: 1), "440 mM") { Exponent = 0 };

    /// <summary>The concentration of a drug or of free calcium, written in nM, uM or mM as suits its size.</summary>
    public static readonly Dimension Dose = Concentration with { Example = "100 nM" };

    public static readonly Dimension Temperature = new("a temperature", "degC", new(Degree: 1), "6.3 degC") { Exponent = 0 };
    public static readonly Dimension Share = new("a percentage", "%", default, "70 %") { Exponent = -2 };
    public static readonly Dimension Number = new("a plain number", "", default, "1000") { Exponent = 0 };

    /// <summary>The state of a digital line: written true or false, and held as 1 or 0.</summary>
    public static readonly Dimension Switch = new("true or false", "", default, "true") { Exponent = 0 };

    public static readonly Dimension VoltageNoise = new("a voltage noise density", "V/sqrt(Hz)", new(1, 0, 1), "5 nV/sqrt(Hz)");
    public static readonly Dimension CurrentNoise = new("a current noise density", "A/sqrt(Hz)", new(0, 1, 1), "2 fA/sqrt(Hz)");

    /// <summary>Its power of area, where it may be given per area: 1 for a conductance, -1 for a resistance.</summary>
    public int AreaPower { get; init; }

    /// <summary>The power of ten of <see cref="Symbol"/>, for a unit that is written without a choice of prefix.</summary>
    public int? Exponent { get; init; }

    /// <summary>Whether values stay in <see cref="Symbol"/>, which may be any text. See <see cref="WireUnit"/>.</summary>
    public bool IsLabel { get; init; }

    /// <summary>The common kind of quantity that has these powers, if there is one.</summary>
    public static Dimension? Of(Powers powers) => Array.Find(
        [Voltage, Current, Time, Frequency, Resistance, Conductance, Capacitance, Length, Area, Concentration, Temperature,
            Share],
        dimension => dimension.Powers == powers);
}
