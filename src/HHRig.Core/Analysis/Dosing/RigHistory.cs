using System.Collections.Immutable;
using HHRig.Core.Membranes;
using HHRig.Core.Parameters;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Dosing;

/// <summary>What a rig's keys were set to at each moment of its run, as its changes and its valves left them.</summary>
internal sealed class RigHistory
{
    private readonly List<RigChange> changes;

    // Entry n holds the values after the first n changes.
    private readonly List<ImmutableDictionary<string, string>> settings;

    private readonly ValveHistory? valves;
    private readonly Dictionary<(int Changes, Inflow Inflow), ImmutableDictionary<string, string>> mixtures = [];

    // The key of each value of the bath that a valve changes, and its unit.
    private readonly List<(BathItem Item, string Key, Dimension Dimension)> perfused;

    public RigHistory(Bound<Rig> rig, ValveHistory? valves)
    {
        this.valves = valves;
        perfused =
        [
            .. from parameter in rig.Parameters.DistinctBy(each => ChangeSchedule.ItemOf(each.Key))
               let item = ChangeSchedule.ItemOf(parameter.Key)
               where item is not null && valves?.Valves.Any(valve => valve.Solution.ContainsKey(item.Value)) == true
               select (item.Value, KeptKey(parameter.Key), parameter.Dimension),
        ];
        changes = [.. rig.Value.Changes.OrderBy(change => change.At)];
        settings = [Leaves(rig.Resolved, "").ToImmutableDictionary()];
        foreach (var change in changes)
            settings.Add(settings[^1].SetItems(change.Values.SelectMany(each => Leaves(each.Value, each.Key))));
    }

    /// <summary>The drug whose concentration a key sets. Null for any other key.</summary>
    public static string? DrugOf(string key) =>
        ChangeSchedule.ItemOf(key) is { Kind: BathItemKind.Drug } item ? item.Name : null;

    /// <summary>The concentration of each drug that is in the bath, in mol/m³.</summary>
    public static Dictionary<string, double> Drugs(IReadOnlyDictionary<string, string> settings) => settings
        .Where(each => DrugOf(each.Key) is not null)
        .Select(each => (Name: DrugOf(each.Key)!, Value: Quantity.Parse(each.Value, Dimension.Dose)))
        .Where(drug => drug.Value > 0).DistinctBy(drug => drug.Name).ToDictionary();

    /// <summary>Each key's text. A gradual change, or a valve's solution, counts with its final value from its start.</summary>
    /// <param name="time">The start of a sweep.</param>
    /// <param name="window">The part of that sweep which is measured. A valve may have opened just for it.</param>
    /// <returns>Also whether the bath held the valves' solution throughout the window.</returns>
    public (IReadOnlyDictionary<string, string> Settings, bool IsExchanged) At(double time, (double From, double To) window)
    {
        int count = changes.Count(change => change.At < time);
        if (valves?.During(window.From, window.To) is not var (inflow, isExchanged))
            return (settings[count], true);
        if (!mixtures.TryGetValue((count, inflow), out var mixed))
            mixtures[(count, inflow)] = mixed = Mixed(settings[count], inflow);
        return (mixed, isExchanged);
    }

    /// <summary>Whether a drug was being washed in or out at any time in this span.</summary>
    public bool IsMixing(double from, double to) => changes.Exists(change =>
        change.At < to && change.Complete > from
        && change.Values.Any(each => DrugOf(each.Key) is not null));

    /// <summary>TTX and TEA have two keys, of which one is kept.</summary>
    private static string KeptKey(string key) => DrugOf(key) is { } drug ? $"drug.{drug}.concentration" : key;

    // The list of changes and the subject's labels are no conditions of the cell.
    private static IEnumerable<KeyValuePair<string, string>> Leaves(Setting setting, string key) =>
        key is "change" or "subject" ? []
        : setting.Table is { } table
            ? table.SelectMany(each => Leaves(each.Value, key.Length == 0 ? each.Key : $"{key}.{each.Key}"))
        : setting.List is { } list ? list.SelectMany((item, k) => Leaves(item, $"{key}[{k + 1}]"))
        : [new(KeptKey(key), setting.Text ?? "")];

    private ImmutableDictionary<string, string> Mixed(ImmutableDictionary<string, string> own, Inflow inflow) => own.SetItems(
        from value in perfused
        let level = Quantity.Parse(own[value.Key], value.Dimension)
        let mixed = Quantity.Round(Valve.Mix(valves!.Valves, value.Item, level, valve => inflow.Shares[valve]), 12)
        where mixed != level
        select KeyValuePair.Create(value.Key, Quantity.Write(mixed, value.Dimension)));
}
