using System.Globalization;
using System.Text.RegularExpressions;

namespace HHRig.Core.Units;

/// <summary>Reads and writes a number with its unit, the same in every locale.</summary>
internal static partial class Quantity
{
    private const int MaxLength = 100;
    private const string Prefixes = "fpnum kMGT";
    private static readonly CultureInfo Invariant = CultureInfo.InvariantCulture;

    /// <summary>The SI value of <paramref name="text"/>. A value per area is turned into the whole membrane's.</summary>
    /// <param name="capacitance">The same for a conductance or a current per capacitance, as in <c>5 nS/pF</c>.</param>
    /// <exception cref="QuantityException">With the cause and the remedy.</exception>
    public static double Parse(string text, Dimension dimension, double? area = null, double? capacitance = null)
    {
        if (dimension == Dimension.Switch)
            return ReadSwitch(text);
        try
        {
            double value = Read(text, dimension, area, capacitance);
            return double.IsFinite(value) ? value : throw new QuantityException("is too large");
        }
        catch (QuantityException cause)
        {
            string remedy = cause.Remedy ?? $"Write {dimension.Name}, such as \"{dimension.Example}\"";
            throw new QuantityException($"{UserText.Quote(text)} {cause.Message}. {remedy}.") { Given = cause.Given };
        }
    }

    /// <summary>Text that <see cref="Parse"/> reads back as exactly <paramref name="value"/>.</summary>
    public static string Write(double value, Dimension dimension)
    {
        var (unit, exponent) = UnitFor(value, dimension);

        // The decimal point is moved in the text: dividing by the prefix would round.
        string[] parts = value.ToString("R", Invariant).Split('E');
        int shift = (parts.Length > 1 ? int.Parse(parts[1], Invariant) : 0) - exponent;
        string number = $"{parts[0]}e{shift.ToString(Invariant)}";
        if (Math.Abs(value) / Math.Pow(10, exponent) is 0 or (> 1e-9 and < 1e15))
            number = decimal.Parse(number, NumberStyles.Float, Invariant).ToString("0.############################", Invariant);
        return $"{number} {unit}".TrimEnd();
    }

    /// <summary>A rounded value, for people.</summary>
    public static string Show(double value, Dimension dimension, int digits = 3) =>
        double.IsFinite(value) ? Write(Round(value, digits), dimension) : value.ToString(Invariant);

    /// <summary><c>152.5 ± 1.2 us</c>: both in one unit, to the same decimal place. The error is rounded up.</summary>
    public static string Show(double value, double error, Dimension dimension)
    {
        if (!double.IsFinite(value + error))
            return Show(value, dimension);
        double size = Math.Max(Math.Abs(value), error);
        if (dimension == Dimension.Number && size is (> 0 and < 1e-4) or >= 1e7)
        {
            // A plain number has no prefix to bring it near 1.
            int power = (int)Math.Floor(Math.Log10(size));
            return $"({Show(value / Math.Pow(10, power), error / Math.Pow(10, power), dimension)})e{power.ToString(Invariant)}";
        }
        var (unit, exponent) = UnitFor(size, dimension);
        (value, error) = (value / Math.Pow(10, exponent), error / Math.Pow(10, exponent));

        // The error keeps one or two digits, and the value no more than five.
        double last = Math.Max(error, 1e-4 * Math.Abs(value));
        int decimals = last > 0 ? Math.Clamp((int)Math.Ceiling(0.3 - Math.Log10(last)), 0, 15) : 4;
        double shown = Math.Max(1, Math.Ceiling((error * Math.Pow(10, decimals)) - 1e-9)) / Math.Pow(10, decimals);
        string Fixed(double number) => (Math.Round(number, decimals) + 0.0).ToString($"F{decimals}", Invariant);
        return $"{Fixed(value)} ± {Fixed(shown)} {unit}".TrimEnd();
    }

    public static double Round(double value, int digits) => double.Parse(value.ToString($"E{digits - 1}", Invariant), Invariant);

    /// <summary>The prefixed unit in which <paramref name="value"/> is from 1 to 999, and its power of ten.</summary>
    public static (string Unit, int Exponent) UnitFor(double value, Dimension dimension)
    {
        if (dimension == Dimension.Area && value < 1e-8)
            return ("um2", -12);
        if (dimension == Dimension.Dose && Math.Abs(value) < 1)
            return Math.Abs(value) < 1e-3 ? ("nM", -6) : ("uM", -3);
        if (dimension.Exponent is int fixedExponent)
            return (dimension.Symbol, fixedExponent);
        if (value == 0)
            return dimension == Dimension.Voltage ? ("mV", -3) : (dimension.Symbol, 0);

        int min = dimension.Symbol.StartsWith("ohm", StringComparison.Ordinal) || dimension == Dimension.Frequency ? 0 : -5;
        int max = min == 0 ? 4 : 0;
        int thousands = Math.Clamp((int)Math.Floor((Math.Log10(Math.Abs(value)) + 1e-12) / 3), min, max);
        return ($"{Prefixes[thousands + 5]}{dimension.Symbol}".TrimStart(), 3 * thousands);
    }

    /// <summary>A number as programs write it, with no unit. Null for other text, and unless it is finite.</summary>
    public static double? FiniteNumber(string text) =>
        double.TryParse(text, NumberStyles.Float, Invariant, out double number) && double.IsFinite(number) ? number : null;

    /// <summary>What follows the number, which may be nothing. Null if the text does not start with a number.</summary>
    public static string? UnitOf(string text) =>
        text.Length <= MaxLength && Form().Match(Plain(text)) is { Success: true } match ? match.Groups["unit"].Value : null;

    private static double ReadSwitch(string text) => text.Trim().ToLowerInvariant() switch
    {
        "true" or "on" or "1" => 1,
        "false" or "off" or "0" => 0,
        _ => throw new QuantityException($"{UserText.Quote(text)} is not allowed on a digital line. Write true or false."),
    };

    private static double Read(string text, Dimension dimension, double? area, double? capacitance)
    {
        var match = text.Length <= MaxLength ? Form().Match(Plain(text)) : Match.Empty;
        if (!match.Success)
            throw new QuantityException("is not a number with a unit");

        string digits = WithDecimalPoint(match);
        int exponent = match.Groups["exponent"].Success ? int.Parse(match.Groups["exponent"].Value, Invariant) : 0;
        double Scaled(int by) =>
            double.Parse($"{match.Groups["sign"].Value}{digits}e{(exponent + by).ToString(Invariant)}", Invariant);

        string symbol = match.Groups["unit"].Value;
        if (symbol.Length == 0)
            return dimension == Dimension.Number ? Scaled(0) : throw new QuantityException("has no unit");
        if (dimension == Dimension.Temperature && symbol is "K" or "\u212a")
            return Math.Round(Scaled(0) - 273.15, 10);

        if (dimension.IsLabel)
        {
            return WireUnit.Between(symbol, dimension.Symbol) is var (shift, factor)
                ? Scaled(shift) * factor
                : throw new QuantityException("has another unit");
        }

        var unit = Unit.Parse(symbol);
        double value = Scaled(unit.Exponent) * unit.Factor;
        if (unit.Powers == dimension.Powers)
            return value;

        // Siemens per farad are also hertz, so the farad must be written.
        if (capacitance is double farads && dimension.Symbol is "S" or "A" && symbol.Contains('F', StringComparison.Ordinal)
            && unit.Powers.Times(Dimension.Capacitance.Powers) == dimension.Powers)
            return Round(value * farads, 15);
        if (dimension.AreaPower == 0 || unit.Powers.Times(Dimension.Area.Powers, dimension.AreaPower) != dimension.Powers)
        {
            var given = Dimension.Of(unit.Powers);
            throw new QuantityException(given is null ? "has the wrong dimension" : $"is {given.Name}") { Given = given };
        }
        return area is double squareMetres
            ? Round(value * Math.Pow(squareMetres, dimension.AreaPower), 15)
            : throw new QuantityException("is per area, but the membrane has no area")
            {
                Remedy = "Set membrane.area, or give the whole value",
            };
    }

    /// <summary>Replaces typographic minus signs and spaces with ASCII ones, and <c>10⁻³</c> with <c>10^-3</c>.</summary>
    private static string Plain(string text)
    {
        const string Raised = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻", Lowered = "0123456789-";
        static char Plain(char c) => c is '\u2212' or (>= '\u2010' and <= '\u2014') ? '-' : char.IsWhiteSpace(c) ? ' ' : c;
        return RaisedPower().Replace(
            string.Concat(text.Select(Plain)).Trim(),
            power => "^" + string.Concat(power.Value.Select(c => Lowered[Raised.IndexOf(c)])));
    }

    /// <summary>Takes out thousands separators and turns a decimal comma into a point, unless it could be either.</summary>
    private static string WithDecimalPoint(Match quantity)
    {
        var number = quantity.Groups["digits"];
        string digits = number.Value;
        string Retyped(string other) =>
            UserText.Quote(quantity.Value[..number.Index] + other + quantity.Value[(number.Index + number.Length)..]);
        if (!digits.AsSpan().ContainsAny(", _'") && digits.Count('.') <= 1)
            return digits;
        if (Grouped().Match(digits) is not { Success: true } grouped)
        {
            return digits.Count(c => !char.IsAsciiDigit(c)) == 1 && digits.Contains(',', StringComparison.Ordinal)
                ? digits.Replace(',', '.')
                : throw new QuantityException("is not a number with a unit");
        }

        string separator = grouped.Groups["separator"].Value;
        string whole = digits.Replace(separator, "", StringComparison.Ordinal).Replace(',', '.');
        if (separator != "," || digits.Count(c => !char.IsAsciiDigit(c)) != 1)
            return whole;
        string remedy = $"Write {Retyped(whole)} or {Retyped(digits.Replace(',', '.'))}";
        throw new QuantityException("is ambiguous: the comma may mark thousands or decimals") { Remedy = remedy };
    }

    [GeneratedRegex(
        @"^(?<sign>[+-]?) ?(?<digits>[.,]?[0-9](?:[0-9.,_']| (?=[0-9]{3}))*)"
        + @"(?:(?:[eE]| ?[x×*·] ?10\^)(?<exponent>[+-]?[0-9]{1,4}))? *(?<unit>.*)$")]
    private static partial Regex Form();

    [GeneratedRegex("(?<=10)[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")]
    private static partial Regex RaisedPower();

    [GeneratedRegex(@"^[1-9][0-9]{0,2}(?<separator>[,. _'])[0-9]{3}(?:\k<separator>[0-9]{3})*(?:(?!\k<separator>)[.,][0-9]+)?$")]
    private static partial Regex Grouped();
}
