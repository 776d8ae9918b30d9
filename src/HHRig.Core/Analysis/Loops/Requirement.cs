using System.Text.RegularExpressions;

namespace HHRig.Core.Analysis.Loops;

/// <summary>A limit on one figure, such as <c>settling_time&lt;50us</c>.</summary>
/// <param name="Limit">In SI units. For an error that may go either way it limits the size, unless it is negative.</param>
internal sealed partial record Requirement(Metric Merit, bool IsCeiling, bool IsStrict, double Limit)
{
    private const string Argument = "require";

    public bool IsOnMargin => Merit is FigureOfMerit { IsMargin: true };

    /// <summary>Reads a limit on one of the loop figures.</summary>
    public static Requirement Parse(string text) => Parse(text, FigureOfMerit.All);

    /// <exception cref="RefusedException">With the cause and the remedy.</exception>
    public static Requirement Parse(string text, IReadOnlyList<Metric> known)
    {
        var match = text.Length <= 200 ? Form().Match(text.Replace("≤", "<=").Replace("≥", ">=")) : Match.Empty;
        if (!match.Success)
            throw RefusedException.OfArgument(
                Argument, $"{UserText.Quote(text)} is not a limit. Write it like \"settling_time<50us\", in quotes.");

        // People also write the size of an error as |error| < 2 mV, abs(error) < 2 mV or error < ±2 mV.
        string name = match.Groups["name"].Value.Trim().Trim('|').Trim(), value = match.Groups["value"].Value.Trim();
        name = name is ['a', 'b', 's', '(', .. var inner, ')'] ? inner.Trim() : name;
        value = value is ['±', _, ..] ? value[1..] : value;
        var merit = Metric.Named(known, name, Argument);

        // Angles and decibels are plain numbers, and so is any figure that is named with its unit.
        string[] units = merit == FigureOfMerit.PhaseMargin ? ["degrees", "deg", "°", ""]
            : merit == FigureOfMerit.GainMargin ? ["dB", ""]
            : [];
        string? unit = units.FirstOrDefault(each => value.EndsWith(each, StringComparison.OrdinalIgnoreCase));
        try
        {
            double limit = unit is not null ? Quantity.Parse(value[..^unit.Length], Dimension.Number)
                : name == merit.Key && char.IsAsciiDigit(value[^1]) ? Quantity.Parse(value, Dimension.Number) * merit.Scale
                : Quantity.Parse(value, merit.Dimension);
            return new(merit, match.Groups["sign"].Value == "<", !match.Groups["equal"].Success, limit);
        }
        catch (FormatException error)
        {
            throw RefusedException.OfArgument(Argument, unit is null ? error.Message
                : $"{UserText.Quote(value)} is not {merit.Dimension.Name}. Write it like \"{merit.Dimension.Example}\".");
        }
    }

    /// <summary>What is held against the limit: the value, or its size.</summary>
    public double Judged(double value) => Merit.IsSigned && Limit >= 0 ? Math.Abs(value) : value;

    public bool Holds(double value)
    {
        double size = Judged(value);
        return size == Limit ? !IsStrict : IsCeiling ? size < Limit : size > Limit;
    }

    /// <summary>The model's figure. A stable loop that lacks a margin cannot oscillate that way, so it is infinite.</summary>
    public double? ValueIn(Scorecard card) =>
        card[Merit] ?? (card.Loop.Step is not null && IsOnMargin ? double.PositiveInfinity : null);

    /// <summary>An unstable loop meets nothing.</summary>
    public bool IsMetBy(Scorecard card) => card.IsStable == true && ValueIn(card) is double value && Holds(value);

    public override string ToString() => $"{Merit.Name} {(IsCeiling ? '<' : '>')}{(IsStrict ? "" : "=")} {Merit.Show(Limit, 6)}";

    [GeneratedRegex(@"^(?<name>[^<>=]+)(?<sign>[<>])(?<equal>=)?\s*(?<value>[^<>=\s][^<>=]*)$")]
    private static partial Regex Form();
}
