using System.Text.RegularExpressions;

namespace HHRig.Core.Protocols;

/// <summary>What a membrane test measures.</summary>
internal enum CellValue
{
    AccessResistance,
    MembraneResistance,
    Capacitance,
    HoldingCurrent,
}

internal enum CellRuleKind
{
    Above,
    Below,

    /// <summary>Either side of zero.</summary>
    Beyond,

    /// <summary>From the first reading, by an amount.</summary>
    ChangedBy,

    /// <summary>From the first reading, by a share of it.</summary>
    ChangedByShare,
}

/// <summary>One clause of a rule such as "access above 15 MΩ, or changed by 20 %".</summary>
internal sealed partial record CellRule(CellValue Value, CellRuleKind Kind, double Limit)
{
    private const string Example = "as in \"access above 15 MΩ, or changed by 20 %\"";

    private static readonly Dictionary<string, CellValue> Subjects = new(StringComparer.OrdinalIgnoreCase)
    {
        ["access"] = CellValue.AccessResistance,
        ["access resistance"] = CellValue.AccessResistance,
        ["membrane resistance"] = CellValue.MembraneResistance,
        ["capacitance"] = CellValue.Capacitance,
        ["holding current"] = CellValue.HoldingCurrent,
    };

    public static string NameOf(CellValue value) => Subjects.Last(each => each.Value == value).Key;

    public static Dimension DimensionOf(CellValue value) => value switch
    {
        CellValue.Capacitance => Dimension.Capacitance,
        CellValue.HoldingCurrent => Dimension.Current,
        _ => Dimension.Resistance,
    };

    /// <summary>Clauses are joined by "or" or by commas. One that names no value is about the same one as the last.</summary>
    /// <exception cref="FormatException">With the cause and the remedy.</exception>
    public static List<CellRule> Parse(string text)
    {
        List<CellRule> rules = [];
        foreach (string clause in Joints().Split(text).Select(each => each.Trim()).Where(each => each.Length > 0))
        {
            if (Clause().Match(clause) is not { Success: true, Groups: var parts })
            {
                throw new FormatException(
                    $"{UserText.Quote(clause)} is not a rule. Write above, below, beyond or changed by, {Example}.");
            }
            string subject = string.Join(' ', parts["subject"].Value.Split([' ', '_'], StringSplitOptions.RemoveEmptyEntries));
            var value = Subjects.TryGetValue(subject, out var named) ? named
                : subject.Length == 0 && rules.Count > 0 ? rules[^1].Value
                : throw new FormatException(
                    $"{UserText.Quote(clause)} does not name what the test measures. Begin it with access, capacitance, " +
                    "holding current or membrane resistance.");
            rules.Add(Of(value, parts["verb"].Value.ToLowerInvariant(), parts["limit"].Value));
        }
        return rules.Count > 0 ? rules : throw new FormatException($"it is empty. Write a rule, {Example}.");
    }

    /// <param name="first">The first reading of the same value.</param>
    public bool IsBrokenBy(double reading, double first) => Kind switch
    {
        CellRuleKind.Above => reading > Limit,
        CellRuleKind.Below => reading < Limit,
        CellRuleKind.Beyond => Math.Abs(reading) > Limit,
        CellRuleKind.ChangedBy => Math.Abs(reading - first) > Limit,
        _ => Math.Abs(reading - first) > Limit * Math.Abs(first),
    };

    /// <summary>A reading that breaks the rule, in words.</summary>
    public string Describe(double reading, double first)
    {
        string Show(double value) => Quantity.Show(value, DimensionOf(Value));
        return $"the {NameOf(Value)} is {Show(reading)}, which is " + Kind switch
        {
            CellRuleKind.Above => $"above {Show(Limit)}",
            CellRuleKind.Below => $"below {Show(Limit)}",
            CellRuleKind.Beyond => $"beyond ±{Show(Limit)}",
            CellRuleKind.ChangedBy => $"more than {Show(Limit)} from its first reading, {Show(first)}",
            _ => $"more than {Quantity.Show(Limit, Dimension.Share)} from its first reading, {Show(first)}",
        };
    }

    private static CellRule Of(CellValue value, string verb, string limit)
    {
        var kind = verb switch
        {
            "above" or ">" => CellRuleKind.Above,
            "below" or "<" => CellRuleKind.Below,
            "beyond" => CellRuleKind.Beyond,
            _ => limit.EndsWith('%') ? CellRuleKind.ChangedByShare : CellRuleKind.ChangedBy,
        };
        double size = Quantity.Parse(limit, kind == CellRuleKind.ChangedByShare ? Dimension.Share : DimensionOf(value));
        return size > 0 || (value == CellValue.HoldingCurrent && kind is CellRuleKind.Above or CellRuleKind.Below)
            ? new(value, kind, size)
            : throw new FormatException($"{UserText.Quote(limit)} must be more than zero.");
    }

    // A comma between digits is left to the quantity, whose error explains it.
    [GeneratedRegex(@"\bor\b|;|,(?![0-9])", RegexOptions.IgnoreCase)]
    private static partial Regex Joints();

    [GeneratedRegex(@"^(?<subject>[a-z_ ]{0,40}?)(?<verb>above|below|beyond|>|<|change[ds] by) *(?<limit>.+)$",
        RegexOptions.IgnoreCase)]
    private static partial Regex Clause();
}
