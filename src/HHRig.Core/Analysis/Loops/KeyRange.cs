using System.Globalization;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops;

/// <summary>A key and a range of its values, spaced by equal ratios if it spans a decade, else evenly.</summary>
/// <param name="Points">How many settings the user asked for, if they did.</param>
internal sealed record KeyRange(string Key, Dimension Dimension, double From, double To, int? Points = null)
{
    public const int MaxPoints = 1000;

    public bool IsLogarithmic => From > 0 && To > 0 && Math.Max(From / To, To / From) >= 10 * (1 - 1e-9);

    /// <summary>Reads <c>KEY=FROM..TO</c> or <c>KEY=FROM..TO:POINTS</c>. Each end is checked as in a rig file.</summary>
    /// <param name="source">Where the text came from, for messages.</param>
    /// <param name="protocol">If it is given, its keys may be named too.</param>
    /// <exception cref="RefusedException">With the cause and the remedy.</exception>
    public static KeyRange Parse(string text, Bound<Rig> rig, string source, Protocol? protocol = null)
    {
        const StringSplitOptions Trim = StringSplitOptions.TrimEntries;
        if (text.Split('=', 2, Trim) is not [{ Length: > 0 and < 200 } key, var rest] || Setting.Split(key).Length == 0
            || rest.Split(':', 2, Trim) is not [var range, .. var count]
            || range.Replace("...", "..").Replace("…", "..").Split("..", Trim) is not [var from, var to])
        {
            throw new RefusedException(
                $"{UserText.Quote(text)} is not KEY=FROM..TO. Write it like \"amplifier.gain=10mS..1S\".", file: source);
        }
        int points = 0;
        if (count is [var typed]
            && !(int.TryParse(typed, CultureInfo.InvariantCulture, out points) && points is >= 2 and <= MaxPoints))
            throw new RefusedException(
                $"{UserText.Quote(typed)} is not a number of points. Write one from 2 to {MaxPoints}.", key, source);

        Parameter End(string value) => protocol is not null && ProtocolKeys.Owns(key)
            ? Find(With(protocol, rig.Value, key, new Setting(value, source)), key, source)
            : Find(RigKeys.Bind(rig.Source.With(key, new Setting(value, source))), key, source);

        var (first, last) = (End(from), End(to));
        return first.Value == last.Value
            ? throw new RefusedException("the range begins where it ends. Give two values that differ.", key, source)
            : new(first.Key, first.Dimension, first.Value!.Value, last.Value!.Value, points > 0 ? points : null);
    }

    /// <summary>The rig with each key set to its value.</summary>
    public static Rig Apply(Bound<Rig> rig, IReadOnlyList<KeyRange> ranges, IReadOnlyList<double> values) =>
        RigKeys.Bind(ranges.Zip(values).Aggregate(rig.Source, (settings, each) =>
            settings.With(each.First.Key, new Setting(Quantity.Write(each.Second, each.First.Dimension))))).Value;

    /// <summary>The protocol with one of its keys set.</summary>
    /// <exception cref="RefusedException">If the value will not do, or the key is an epoch's.</exception>
    public static Bound<Protocol> With(Protocol protocol, Rig rig, string key, Setting value) => Setting.Split(key)[0] == "epoch"
        ? throw new RefusedException(
            "the epochs say what is measured, so they cannot be varied. Choose another key.", key, value.File)
        : ProtocolKeys.Bind(Setting.Empty.With(key, value), rig, present: protocol);

    /// <exception cref="RefusedException">If two ranges have the same key.</exception>
    public static void CheckDistinct(IReadOnlyList<KeyRange> ranges)
    {
        if (ranges.GroupBy(range => range.Key).FirstOrDefault(group => group.Count() > 1) is { } twice)
            throw new RefusedException("this key is named twice. Give it one range.", twice.Key);
    }

    /// <summary>The value a share of the way along, rounded so that it reads well and can be typed again.</summary>
    public double At(double share, int digits)
    {
        double value = IsLogarithmic ? From * Math.Pow(To / From, share) : double.Lerp(From, To, share);
        value = Math.Abs(value) < 1e-12 * Math.Abs(To - From) && !IsLogarithmic ? 0 : Quantity.Round(value, digits);
        return Math.Clamp(value, Math.Min(From, To), Math.Max(From, To));
    }

    public double ShareOf(double value) => Math.Clamp(
        IsLogarithmic ? Math.Log(Math.Max(value, 1e-300) / From) / Math.Log(To / From) : (value - From) / (To - From), 0, 1);

    private static Parameter Find<T>(Bound<T> bound, string key, string source)
    {
        string[] path = Setting.Split(ModelTables.FullKey(bound.Source, key));
        var found = bound.Parameters.FirstOrDefault(each => Setting.Split(each.Key).SequenceEqual(path));
        return found is { Value: not null } ? found : throw new RefusedException(
            bound.Warnings.FirstOrDefault(warning => warning.Key == key)?.Message
                ?? "this is not a quantity with a range. Choose a key that is.", key, source);
    }
}
