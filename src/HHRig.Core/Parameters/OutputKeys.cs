using System.Collections.Immutable;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Parameters;

/// <summary>What a protocol's own <c>outputs</c> and those of its epochs share.</summary>
internal static class OutputKeys
{
    public const string Key = "outputs", EpochsKey = "output_epoch";

    /// <summary>The protocol's holding level for each output that it names.</summary>
    /// <param name="keys">The table that has the key <c>outputs</c>.</param>
    public static ImmutableSortedDictionary<string, HeldOutput> BindHeld(
        Keys keys, ImmutableSortedDictionary<string, HeldOutput> present, ExtraWires? wires) => Table(keys, present, table =>
    {
        foreach (string name in Names.Of(table, present.Keys, OutputTrack.MaxCount, "outputs"))
        {
            var was = present.GetValueOrDefault(name);
            var unit = UnitOf(table, name, was?.Unit, wires);
            double level = table.Quantity(name, was?.Level ?? Keys.Required, unit, WireKeys.Values);
            present = present.SetItem(name, new HeldOutput(level, unit));
        }
        return present;
    });

    /// <summary>Each <c>[[output_epoch.NAME]]</c>.</summary>
    /// <param name="keys">The protocol's top level.</param>
    public static ImmutableSortedDictionary<string, IReadOnlyList<Epoch>> BindEpochs(
        Keys keys, ImmutableSortedDictionary<string, IReadOnlyList<Epoch>> present, ExtraWires? wires, EpochKeys reader)
    {
        if (keys.HasList(EpochsKey))
        {
            keys.Skip(EpochsKey);
            keys.Refuse(EpochsKey, $"name the output. Start each of its epochs with [[{EpochsKey}.NAME]].");
            return present;
        }
        return keys.Table(EpochsKey, table =>
        {
            foreach (string name in Names.Of(table, present.Keys, OutputTrack.MaxCount, "outputs"))
            {
                var was = present.GetValueOrDefault(name) ?? [];
                var unit = UnitOf(table, name, was is [var first, ..] ? first.Unit : null, wires);
                var epochs = table.Tables(name, was, ProtocolExtents.MaxEpochs, (own, old) => reader.BindOwn(own, old, unit));
                present = epochs.Count > 0 ? present.SetItem(name, epochs) : present;
            }
            return present;
        });
    }

    public static T Table<T>(Keys keys, T present, Func<Keys, T> bind)
    {
        if (!keys.Has(Key) || keys.HasTable(Key))
            return keys.Table(Key, bind);
        keys.Skip(Key);
        keys.Refuse(Key, "name one of the rig's [hardware.output] tables, as in outputs = { valve = true }.");
        return present;
    }

    /// <summary>
    /// The unit of the rig's output. A protocol is also read with no rig, as when a recording is measured, and the unit is then
    /// the one that its values are written in.
    /// </summary>
    public static Dimension UnitOf(Keys keys, string name, Dimension? present, ExtraWires? wires)
    {
        if (!keys.Has(name) && present is not null)
            return present;
        if (wires?.Outputs.FirstOrDefault(output => output.Name == name) is { } wired)
            return wired.Unit.Dimension;
        var given = keys.Within(name);
        if (given?.List is [{ Table: not null } epoch, ..])
            given = epoch;
        if (given?.Table is { } shape)
            given = shape.GetValueOrDefault("level") ?? shape.GetValueOrDefault("amplitude") ?? shape.GetValueOrDefault("unit");
        if (given?.List is [var first, ..])
            given = first;
        return given?.Text is { } text && Quantity.UnitOf(text) is { } typed && WireUnit.Of(typed) is { } unit
            ? unit.Dimension
            : present ?? Dimension.Switch;
    }
}
