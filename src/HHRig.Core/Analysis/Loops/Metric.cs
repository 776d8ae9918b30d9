using System.Globalization;

namespace HHRig.Core.Analysis.Loops;

/// <summary>A number that a rig can be judged by, with the name and the unit that users know it by.</summary>
/// <param name="Suffix">The unit that scripts get it in, as the end of its key.</param>
/// <param name="Scale">The SI value of that unit.</param>
internal abstract record Metric(string Name, string Words, Dimension Dimension, string Suffix, double Scale)
{
    /// <summary>Whether it is an error that may go either way, so that what counts is its size.</summary>
    public bool IsSigned { get; init; }

    public bool IsBetterHigh { get; init; }

    /// <summary><c>settling_time_us</c>.</summary>
    public string Key => $"{Name}_{Suffix}";

    /// <summary>Finds a figure by its name or its key.</summary>
    /// <exception cref="RefusedException">If there is none. The problem's key is <paramref name="argument"/>.</exception>
    public static Metric Named(IReadOnlyList<Metric> known, string name, string argument) =>
        known.FirstOrDefault(each => name.Replace('-', '_').Replace(' ', '_').ToLowerInvariant() is var typed
            && (typed == each.Name || typed == each.Key))
        ?? throw RefusedException.OfArgument(argument,
            $"{UserText.Quote(name)} is not a figure. Did you mean {UserText.Nearest(name, known.Select(each => each.Name))}? " +
            $"There are: {string.Join(", ", known.Select(each => each.Name))}.");

    /// <summary>The lower this is, the better the value.</summary>
    public double Cost(double value) => IsSigned ? Math.Abs(value) : IsBetterHigh ? -value : value;

    /// <summary>For people; a dash where there is none.</summary>
    public virtual string Show(double? value, int digits = 3) => value is double number && double.IsFinite(number)
        ? Quantity.Show(Dimension == Dimension.Share ? Math.Round(number, 7) + 0.0 : number, Dimension, digits)
        : "-";

    /// <summary>For a table that scripts read: in the key's unit, and empty where there is none.</summary>
    public string Cell(double? value) =>
        value is double number && double.IsFinite(number) ? (number / Scale).ToString("G6", CultureInfo.InvariantCulture) : "";
}
