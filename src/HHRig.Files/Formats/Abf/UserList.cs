using System.Globalization;

namespace HHRig.Files.Formats.Abf;

internal enum ListTarget
{
    Level,
    Duration,
    Period,
    Width,
    Other,

    /// <summary>An epoch's digital lines: see <see cref="DigitalPattern.ToList"/>.</summary>
    Pattern,
}

/// <summary>Values that replace one parameter, sweep by sweep.</summary>
/// <param name="Varies">The parameter in words.</param>
internal sealed record UserList(ListTarget Target, int Epoch, string Varies, IReadOnlyList<double> Values, bool Repeats)
{
    private const int FirstEpochParameter = 11;

    /// <summary>After its end a list starts again if it repeats, and otherwise stays at its last value.</summary>
    public double InSweep(int sweep) => Values[Repeats ? sweep % Values.Count : Math.Min(sweep, Values.Count - 1)];

    public static string[] Items(string text) =>
        text.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    /// <param name="slots">Epochs in this version's table. Each kind of epoch parameter takes that many numbers.</param>
    public static UserList Parse(int parameter, int slots, string text, bool repeats)
    {
        var (kind, epoch) = Math.DivRem(parameter - FirstEpochParameter, slots);
        var target = parameter < FirstEpochParameter || kind > 4 ? ListTarget.Other
            : kind == 0 ? ListTarget.Pattern
            : (ListTarget)(kind - 1);
        string varies = parameter switch
        {
            >= 0 and <= 6 => "the conditioning train",
            7 => "the time between sweeps",
            8 => "the holding level of the other output",
            10 => "the number of P/N pulses",
            9 => "the digital outputs' holding pattern",
            _ when target == ListTarget.Pattern => $"the digital outputs in epoch {Letter(epoch)}",
            _ when target != ListTarget.Other => $"the {target.ToString().ToLowerInvariant()} of epoch {Letter(epoch)}",
            _ => $"parameter {parameter}",
        };
        static double Number(string item) =>
            double.TryParse(item, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value : double.NaN;
        double[] values =
            [.. Items(text).Select(item => target == ListTarget.Pattern ? DigitalPattern.ToList(item) : Number(item))];
        return values.Length > 0 && values.All(double.IsFinite)
            ? new UserList(target, epoch, varies, values, repeats)
            : new UserList(ListTarget.Other, epoch, varies, [], repeats);
    }

    public static string Letter(int epoch) => epoch is >= 0 and < 26 ? $"{(char)('A' + epoch)}" : $"{epoch + 1}";
}
