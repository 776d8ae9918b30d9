using System.Globalization;
using System.Text.RegularExpressions;

namespace HHRig.Core.Processing;

/// <summary>Sweep numbers as people write them, from 1: <c>1,3-5</c>, or <c>8-</c> for the eighth to the last.</summary>
internal static partial class SweepList
{
    /// <summary>The sweeps' indices, from 0, each once and in the recording's order.</summary>
    /// <param name="count">How many sweeps the recording has.</param>
    /// <exception cref="FormatException">With the cause and the remedy.</exception>
    public static List<int> Parse(string text, int count, string noun = "sweep")
    {
        string[] items = Dash().Replace(text, "-")
            .Split([',', ';', ' ', '\t', '\u00a0'], StringSplitOptions.RemoveEmptyEntries);
        if (items.Length == 0 || !items.All(Item().IsMatch))
            throw new FormatException($"{UserText.Quote(text)} is not a list of {Plural(noun)}. Write it like 1,3-5.");

        int Number(string digits) =>
            int.TryParse(digits, CultureInfo.InvariantCulture, out int number) && number >= 1 && number <= count
                ? number
                : throw new FormatException($"there is no {noun} {UserText.Quote(digits)}. They are numbered from 1 to {count}.");
        bool[] chosen = new bool[count];
        foreach (string item in items)
        {
            string[] ends = item.Split('-');
            int from = Number(ends[0]), to = ends[^1].Length == 0 ? count : Number(ends[^1]);
            if (to < from)
                throw new FormatException($"{item} runs backwards. Write {to}-{from}.");
            chosen.AsSpan(from - 1, to - from + 1).Fill(true);
        }
        return [.. Enumerable.Range(0, count).Where(sweep => chosen[sweep])];
    }

    /// <summary><c>sweep 2</c>, or <c>sweeps 1, 3-5</c>.</summary>
    /// <param name="numbers">From 1, rising.</param>
    public static string Describe(IEnumerable<int> numbers, string noun = "sweep")
    {
        List<int> all = [.. numbers];
        // Within a run of consecutive numbers, the number less its index stays the same.
        var runs = all.Index().GroupBy(each => each.Item - each.Index, each => each.Item)
            .Select(run => run.Count() == 1 ? $"{run.First()}" : $"{run.First()}-{run.Last()}");
        return $"{(all.Count == 1 ? noun : Plural(noun))} {string.Join(", ", runs)}";
    }

    private static string Plural(string noun) => noun.EndsWith('s') ? noun : noun + "s";

    [GeneratedRegex(@"\s*(?:[-:\u2010-\u2014\u2212]|\.\.)\s*")]
    private static partial Regex Dash();

    [GeneratedRegex("^[0-9]+(?:-[0-9]*)?$")]
    private static partial Regex Item();
}
