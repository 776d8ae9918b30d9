namespace HHRig.Core.Analysis.Loops;

/// <summary>A stretch of one key's range over which every requirement is met. Both ends were tried, and met them.</summary>
/// <param name="From">The lower end.</param>
internal sealed record MetSpan(KeyRange Range, double From, double To)
{
    private const int Digits = 3, MaxHalvings = 12;

    /// <summary>Whether a requirement ends it below, and not the end of the range.</summary>
    public bool HasFloor => From > Math.Min(Range.From, Range.To) + Slack;

    public bool HasCeiling => To < Math.Max(Range.From, Range.To) - Slack;

    // The settings of a grid are rounded to six digits.
    private double Slack => 1e-5 * Math.Min(Math.Abs(Range.To - Range.From), Range.IsLogarithmic ? From : double.MaxValue);

    /// <summary>The runs of settings that meet the requirements, lowest first, with each end found to three digits.</summary>
    /// <param name="tried">Settings in the order of the range, and whether each met them.</param>
    public static List<MetSpan> Along(KeyRange range, IReadOnlyList<(double Value, bool IsMet)> tried, Func<double, bool> isMet)
    {
        double End(int last, int next) =>
            next < 0 || next == tried.Count ? tried[last].Value : Edge(range, tried[last].Value, tried[next].Value, isMet);

        List<MetSpan> spans = [];
        for (int first = 0, last; first < tried.Count; first = last + 1)
        {
            last = first;
            if (!tried[first].IsMet)
                continue;
            while (last + 1 < tried.Count && tried[last + 1].IsMet)
                last++;
            var (one, other) = (End(first, first - 1), End(last, last + 1));
            spans.Add(new(range, Math.Min(one, other), Math.Max(one, other)));
        }
        return [.. spans.OrderBy(span => span.From)];
    }

    /// <summary>Such as <c>up to 2.8 Mohm</c>.</summary>
    public override string ToString()
    {
        string from = Quantity.Show(From, Range.Dimension), to = Quantity.Show(To, Range.Dimension);
        return (HasFloor, HasCeiling) switch
        {
            _ when from == to => $"at {from} only",
            (false, true) => $"up to {to}",
            (true, false) => $"from {from} up",
            (true, true) => $"from {from} to {to}",
            _ => $"all the way from {from} to {to}",
        };
    }

    /// <summary>Bisects between a setting that passes and one that does not. Returns the last that passes.</summary>
    private static double Edge(KeyRange range, double met, double missed, Func<double, bool> isMet)
    {
        for (int i = 0; i < MaxHalvings; i++)
        {
            double middle = range.At((range.ShareOf(met) + range.ShareOf(missed)) / 2, Digits);
            if (middle <= Math.Min(met, missed) || middle >= Math.Max(met, missed))
                break;
            (met, missed) = isMet(middle) ? (middle, missed) : (met, middle);
        }
        return met;
    }
}
