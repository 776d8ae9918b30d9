using HHRig.Core.Parameters;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Fitting;

/// <summary>One number that a fit moves: a key's value in some of the recordings.</summary>
/// <param name="Targets">Those recordings, by their place in the fit.</param>
internal sealed record FreeValue(Parameter Start, IReadOnlyList<int> Targets)
{
    private const int MaxKeys = 20, MaxValues = 100;

    public FitAxis Axis { get; } = FitAxis.For(Start);

    /// <summary>
    /// A shared key has one value for all the recordings whose rigs start it alike, so a dial gets one for each of its settings.
    /// Where it is off it stays off.
    /// </summary>
    /// <param name="separate">Keys that have a value of their own in each recording.</param>
    public static List<FreeValue> All(IReadOnlyList<Bound<Rig>> rigs, IEnumerable<string> shared, IEnumerable<string> separate)
    {
        var keys = separate.Select(key => (Key: ModelTables.FullKey(rigs[0].Source, key), Flag: "each")).ToList();
        keys.InsertRange(0, shared.Select(key => (Key: ModelTables.FullKey(rigs[0].Source, key), Flag: "free"))
            .Where(key => !keys.Exists(other => other.Key == key.Key)).ToList());
        keys = [.. keys.Distinct()];
        if (keys.Count is 0 or > MaxKeys)
        {
            throw RefusedException.OfArgument("free", keys.Count == 0
                ? "name the keys to fit, as in membrane.capacitance membrane.resistance."
                : $"{keys.Count} keys are more than the limit of {MaxKeys}. Free fewer.");
        }

        List<FreeValue> values =
        [
            .. from key in keys
               from alike in Starts(rigs, key.Key, key.Flag)
                   .GroupBy(each => (each.Start.Value, key.Flag == "each" ? each.Target : 0))
               select new FreeValue(alike.First().Start, [.. alike.Select(each => each.Target)]),
        ];
        return values.Count <= MaxValues ? values : throw RefusedException.OfArgument(
            "free", $"these keys have {values.Count} values among the recordings, and the limit is {MaxValues}. Free fewer.");
    }

    private static List<(int Target, Parameter Start)> Starts(IReadOnlyList<Bound<Rig>> rigs, string key, string flag)
    {
        var found = rigs.SelectMany((rig, target) =>
            rig.Parameters.Where(each => each.Key == key).Take(1).Select(start => (Target: target, Start: start))).ToList();
        if (found.Count == 0)
        {
            throw RefusedException.OfArgument(flag, $"this rig has no number {UserText.Quote(key)}. Did you mean "
                + $"{UserText.Nearest(key, rigs[0].Parameters.Select(p => p.Key))}?");
        }
        if (key.StartsWith("noise.", StringComparison.Ordinal) || key.StartsWith("solver.", StringComparison.Ordinal))
        {
            throw RefusedException.OfArgument(
                flag, $"{key} plays no part in what a rig predicts, so it cannot be fitted. Leave it out.");
        }
        var on = found.FindAll(each => each.Start.Value is double value && (value != 0 || !FitAxis.IsPositive(each.Start)));
        return on.Count > 0 ? on : throw new RefusedException([
            Problem.OfArgument(flag, $"{key} is off in this rig."),
            Problem.OfArgument("set", $"give it a value to start from, as in {key}=\"{found[0].Start.Dimension.Example}\".")]);
    }
}
