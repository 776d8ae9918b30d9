using System.Collections.Immutable;
using HHRig.Core.Formulas;
using HHRig.Core.Membranes;
using HHRig.Core.Rigs;

namespace HHRig.Core.Parameters;

/// <summary>The keys of <c>[hardware.output.NAME]</c> that make it a valve or a light.</summary>
internal static class ActionKeys
{
    private const string Set = "set", DeadTime = "dead_time", ExchangeTime = "exchange_time";
    private const string Opens = "opens", FullLevel = "full_level";

    private static readonly Bounds Times = new(0, 3600);

    /// <summary>Null for an output that does nothing to the model.</summary>
    public static OutputAction? Bind(Keys keys, ExtraOutput output)
    {
        keys.Skip(Set, DeadTime, ExchangeTime, FullLevel);
        string? channel = keys.Text(Opens, (output.Action as Light)?.Channel);
        bool isValve = output.Action is Valve || keys.Has(Set) || keys.Has(DeadTime) || keys.Has(ExchangeTime);
        if (isValve && channel is not null)
            keys.Refuse(Opens, "an output is a light (opens) or a valve (set, dead_time, exchange_time), not both. Remove one.");
        OutputAction? action = channel is not null ? new Light(output.Name, channel)
            : isValve ? BindValve(keys, output.Action as Valve ?? new Valve(output.Name, []))
            : null;
        if (action is null || output.IsDigital)
        {
            keys.Ignore(FullLevel, action is null ? "the output has no set or opens." : "a digital line is fully on when true.");
            return action;
        }

        double full = keys.Quantity(FullLevel, output.Action?.FullLevel ?? Keys.Required, output.Unit.Dimension, WireKeys.Values);
        if (full == 0)
            keys.Refuse(FullLevel, "at zero the output is off. Write the level at which it is fully on.");
        return action with { FullLevel = full };
    }

    /// <summary>The rig with its outputs' actions in its bath, each resting at its output's safe level.</summary>
    /// <param name="file">The file's top level.</param>
    public static Rig Apply(Keys file, Rig rig)
    {
        var outputs = rig.Bench.Wires.Outputs.Where(each => each.Action is not null && !file.FailedWithin(each.Key)).ToList();
        if (outputs.Count == 0)
            return rig;
        foreach (var output in outputs.Where(_ => !file.FailedWithin("membrane")))
            Check(file, rig, output);
        var actions = Of(outputs.Select(output => output.Action!))
            .RestingAt(action => outputs.First(output => output.Name == action.Output).Safe);
        return rig with { Bath = rig.Bath with { Actions = actions } };
    }

    private static OutputActions Of(params IEnumerable<OutputAction> actions) =>
        new([.. actions.OfType<Light>()], [.. actions.OfType<Valve>()]);

    private static Valve BindValve(Keys keys, Valve present) => present with
    {
        DeadTime = keys.Quantity(DeadTime, present.DeadTime, Dimension.Time, Times),
        ExchangeTime = keys.Quantity(ExchangeTime, present.ExchangeTime, Dimension.Time, Times),
        Solution = BindSolution(keys, present.Solution),
    };

    /// <summary>The bath has been read by now, so each value has the unit and the bounds of the rig's own key.</summary>
    private static ImmutableDictionary<BathItem, double> BindSolution(Keys valve, ImmutableDictionary<BathItem, double> present)
    {
        var known = valve.Binding.Parameters.Where(each => ChangeSchedule.ItemOf(each.Key) is not null)
            .DistinctBy(each => ChangeSchedule.ItemOf(each.Key)).ToDictionary(each => ChangeSchedule.ItemOf(each.Key)!.Value);
        var kept = known.Where(each => present.ContainsKey(each.Key)).Aggregate((Setting?)null, (table, each) =>
            (table ?? Setting.Empty).With(each.Value.Key, new(Quantity.Write(present[each.Key], each.Value.Dimension))));
        if (valve.Unread(Set, kept) is not { } set)
            return present;
        if (set.Table is null)
        {
            valve.Refuse(Set, "name what the valve's solution holds, as in set = { bath.ttx = \"30 nM\" }.");
            return present;
        }

        var leaves = new OrderedDictionary<string, Setting>();
        foreach (var (key, value) in set.Leaves())
            leaves[key] = value;
        var keys = new Keys(valve.Binding, set with { Value = leaves }, $"{valve.Path}{Set}.");
        var solution = ImmutableDictionary.CreateBuilder<BathItem, double>();
        foreach (string key in leaves.Keys)
        {
            var item = ChangeSchedule.ItemOf(key);
            if (item is null || !known.TryGetValue(item.Value, out var own))
                keys.Refuse(key, WhyUnknown(key, item, known.Values.Select(each => each.Key)));
            else if (!solution.TryAdd(item.Value, keys.Quantity(key, 0, own.Dimension, own.Bounds)))
                keys.Refuse(key, $"this is another name for {own.Key}. Keep one of them.");
            else if (item.Value.Kind == BathItemKind.Choline && solution[item.Value] == 1)
                keys.Refuse(key, IonKeys.NoSodiumLeft);
        }
        return solution.ToImmutable();
    }

    private static string WhyUnknown(string key, BathItem? item, IEnumerable<string> known) => item switch
    {
        null => "a valve changes only the keys of [bath], and drugs' concentrations. ",
        { Kind: BathItemKind.Drug, Name: var drug } => $"the rig has no such drug. Give it a table [drug.{drug}]. ",
        _ => "the bath has no such value. ",
    } + $"Did you mean {UserText.Nearest(key, known)}?";

    private static void Check(Keys file, Rig rig, ExtraOutput output)
    {
        var (membrane, action) = (rig.Membrane, output.Action!);
        if (action is Light light && membrane.Channels.All(channel => channel.Name != light.Channel))
        {
            file.RefuseWithin($"{output.Key}.{Opens}", "the membrane has no such channel. Write one of: "
                + $"{string.Join(", ", membrane.Channels.Select(channel => channel.Name))}.");
        }

        if (file.Binding.Errors.Count > 0)
            return;

        // The number of random channels is fixed while they run, so scaling their current would shrink each opening.
        var moved = new Surroundings(membrane, rig.Bath with { Actions = Of(action) }, rig.Temperature, 0, pool => pool.Rest)
        {
            ActionInput = Expr.Input,
        };
        if (membrane.Channels.FirstOrDefault(each => each.Count is not null && moved.Unblocked(each).UsesInputs) is { } random)
        {
            file.RefuseWithin($"{output.Key}.{(action is Light ? Opens : Set)}",
                $"{random.Name} opens at random, and an output cannot change how many of its channels there are. Remove its count"
                + (action is Light ? "." : ", or write the block as a transition whose rate names the drug."));
        }
        if (action is Valve valve)
            WarnOfSolution(file, rig, valve, $"{output.Key}.{Set}");
    }

    /// <summary>Gives the warnings that the solution would have as the rig's own bath, at the valve's key.</summary>
    private static void WarnOfSolution(Keys file, Rig rig, Valve valve, string key)
    {
        var warnings = file.Binding.Warnings;
        int before = warnings.Count;
        MembraneChecks.WarnOfBath(
            file, rig.Membrane, valve.Solution.Aggregate(rig.Bath, (bath, each) => bath.With(each.Key, each.Value)));
        var found = warnings[before..].FindAll(warning =>
            ChangeSchedule.ItemOf(warning.Key ?? "") is { } item && valve.Solution.ContainsKey(item));
        warnings.RemoveRange(before, warnings.Count - before);
        foreach (var warning in found)
            file.WarnWithin($"{key}.{warning.Key}", warning.Message);
    }
}
