using System.Text.RegularExpressions;

namespace HHRig.Core.Units;

/// <summary>
/// The unit of a signal that the user wires up. Volts, amperes and siemens are SI in memory, as everywhere. Any other unit is
/// kept as text, and its values stay in that unit, so that mmHg, mW/mm2 and pH need no table.
/// </summary>
/// <param name="Symbol">As recordings show it, such as <c>mV</c>, <c>degC</c> or <c>mmHg</c>.</param>
internal sealed partial record WireUnit(string Symbol, Dimension Dimension)
{
    private const string Prefixes = "fpnum kMG";

    /// <summary>That of a digital line, which is 0 or 1.</summary>
    public static WireUnit Switch { get; } = new("", Dimension.Switch);

    /// <summary>Null if the text could not be a unit.</summary>
    public static WireUnit? Of(string typed)
    {
        string text = typed.Trim().Replace('\u00b5', 'u').Replace('\u03bc', 'u').Replace('²', '2').Replace('³', '3')
            .Replace("°F", "degF", StringComparison.Ordinal).Replace("Ω", "ohm", StringComparison.Ordinal);
        if (text.Length == 0)
            return new("", Dimension.Number);
        if (Known(text) is { Factor: 1 } unit && Dimension.Of(unit.Powers) is { Symbol: "V" or "A" or "S" or "degC" } common)
        {
            bool hasPrefix = unit.Exponent is < 0 and >= -15 && unit.Exponent % 3 == 0;
            return new(hasPrefix ? Prefixes[5 + (unit.Exponent / 3)] + common.Symbol : common.Symbol, common);
        }
        return Label().IsMatch(text)
            ? new(text, new Dimension($"a value in {text}", text, default, $"1 {text}") { Exponent = 0, IsLabel = true })
            : null;
    }

    /// <summary>What one <paramref name="from"/> is in <paramref name="to"/>, or null if they measure different things.</summary>
    public static double? Ratio(Dimension from, Dimension to) => from.Symbol == to.Symbol
        ? ((from == Dimension.Switch) == (to == Dimension.Switch) ? 1 : null)
        : from.IsLabel && to.IsLabel && Between(from.Symbol, to.Symbol) is var (power, factor) ? Math.Pow(10, power) * factor
        : null;

    /// <summary>One of the first unit is Factor · 10^Exponent of the second. An unknown unit may differ by its prefix.</summary>
    public static (int Exponent, double Factor)? Between(string from, string to)
    {
        if (Known(from) is { } one && Known(to) is { } other)
            return one.Powers == other.Powers ? (one.Exponent - other.Exponent, one.Factor / other.Factor) : null;
        foreach (var (stem, exponent) in Readings(Of(from)?.Symbol ?? from))
        {
            foreach (var (_, its) in Readings(to).Where(reading => reading.Stem == stem))
                return (exponent - its, 1);
        }
        return null;
    }

    /// <summary>The text as a unit with no prefix, and then as one with a prefix, if it could be.</summary>
    private static IEnumerable<(string Stem, int Exponent)> Readings(string text) =>
        text.Length > 1 && text[0] != ' ' && Prefixes.IndexOf(text[0], StringComparison.Ordinal) is >= 0 and int place
            ? [(text, 0), (text[1..], 3 * (place - 5))]
            : [(text, 0)];

    private static Unit? Known(string text)
    {
        try
        {
            return text.Length == 0 ? null : Unit.Parse(text);
        }
        catch (QuantityException)
        {
            return null;
        }
    }

    [GeneratedRegex(@"^[A-Za-z%][A-Za-z0-9%/.^ -]{0,15}$")]
    private static partial Regex Label();
}
