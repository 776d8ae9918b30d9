using HHRig.Core.Membranes;

namespace HHRig.Core.Parameters;

/// <summary>What can be checked only when the membrane, the bath and the drugs have all been read.</summary>
internal static class MembraneChecks
{
    public const int MaxVariables = Models.ModelLimits.MaxStates;

    /// <param name="file">The file's top level.</param>
    public static void Run(Keys file, Membrane membrane, Bath bath, double temperature)
    {
        CheckSize(file, "membrane.channel", membrane);
        FormulaChecks.Run(file, membrane, bath, temperature);
        EquationChecks.Run(file, membrane, bath, temperature);
        WarnOfBath(file, membrane, bath);
    }

    /// <summary>Warns of what is in the bath but would not act as its user expects.</summary>
    public static void WarnOfBath(Keys file, Membrane membrane, Bath bath)
    {
        WarnOfIdleDrugs(file, membrane, bath);
        BathReach.Check(file, membrane, bath, NamesInFormulas(file.Binding, membrane));
        foreach (var carriers in membrane.Channels.Where(channel => channel.Ion != Ion.None).GroupBy(channel => channel.Ion))
            WarnOfConcentrations(file.Binding, membrane, bath, carriers);
    }

    public static void CheckSize(Keys file, string key, Membrane membrane)
    {
        int variables = membrane.Channels.Sum(channel => channel.Gates.Count + (channel.Scheme?.States.Count ?? 0))
            + membrane.Channels.Sum(channel => channel.Variables.Count) + membrane.Variables.Count
            + membrane.Pools.Count + membrane.Drugs.Sum(drug => drug.Blocks.Count(block => block.TakesTime));
        if (variables > MaxVariables)
            file.RefuseWithin(key,
                $"there are {variables} gates, states and other variables, and the limit is {MaxVariables}. Use fewer.");
    }

    private static IEnumerable<string> NamesInFormulas(Binding binding, Membrane membrane) =>
        binding.Formulas.SelectMany(site => site.Symbols).Select(symbol => symbol.Name!)
            .Concat(membrane.Channels.Where(channel => channel.Origin is not null).SelectMany(channel => channel.NamesUsed));

    private static void WarnOfIdleDrugs(Keys file, Membrane membrane, Bath bath)
    {
        foreach (var drug in membrane.AllDrugs.Where(drug => drug.Blocks.Count == 0))
        {
            if (drug.Name switch { Drug.Ttx => bath.Ttx == 0, Drug.Tea => bath.Tea == 0, _ => false }
                || NamesInFormulas(file.Binding, membrane).Contains(drug.Name))
                continue;
            if (drug.Name is Drug.Ttx or Drug.Tea)
                file.Binding.Warnings.Add(new Problem(
                    $"it blocks none of this membrane's channels. Give one a {drug.Name}_half_block.", $"bath.{drug.Name}"));
            else
                file.WarnWithin($"drug.{drug.Name}", "it has no effect. Name it in a formula, or add a block such as "
                    + $"block.{membrane.Channels.Select(each => each.Name).FirstOrDefault()}.ic50 = \"5 nM\".");
        }
    }

    private static void WarnOfConcentrations(Binding binding, Membrane membrane, Bath bath, IGrouping<Ion, IonChannel> carriers)
    {
        var (ion, stated) = (carriers.Key.Name, membrane.Stated(carriers.Key));
        var pools = membrane.Pools.Where(pool => pool.Ion == carriers.Key).ToList();
        if (stated.Inside is not null && !carriers.Any(channel => channel.FollowsNernst) && pools.Count == 0
            && !NamesInFormulas(binding, membrane)
                .Any(name => FormulaScope.ConcentrationNamed(membrane, name) == (carriers.Key, true)))
        {
            binding.Warnings.Add(new Problem(
                $"it moves no current, because each {ion} channel has its own reversal. " +
                "Leave that out to use the Nernst potential.",
                $"membrane.ion.{ion}.inside"));
        }

        string normal = Quantity.Show(membrane.NormalOutside(carriers.Key), Dimension.Concentration);
        if (IonKeys.IsSeaWater(membrane, bath, carriers.Key))
        {
            if (carriers.Any(each => each.FollowsNernst && each.Current is null && pools.Exists(pool => pool.IsFilledBy(each))))
                binding.Warnings.Add(new Problem(
                    $"it is not given, so the {normal} of sea water drives {ion} into the pool. Set it.",
                    $"membrane.ion.{ion}.outside"));
        }
        else if (membrane.Model != MembraneModel.Squid && stated.Outside is null && carriers.Any(each => !each.FollowsNernst))
        {
            binding.Warnings.Add(new Problem(
                $"the channels' reversal potentials are taken to be for {normal}, " +
                $"and are moved from there. Set membrane.ion.{ion}.outside to the concentration that they are for.",
                $"bath.{ion}"));
        }
    }
}
