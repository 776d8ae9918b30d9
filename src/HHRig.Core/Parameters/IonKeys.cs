using System.Collections.Immutable;
using HHRig.Core.Membranes;

namespace HHRig.Core.Parameters;

/// <summary>The keys of <c>[membrane.ion.NAME]</c> and <c>[bath]</c>.</summary>
internal static class IonKeys
{
    public const int MaxIons = 16;
    public const string NoSodiumLeft = "with no sodium left, its reversal potential would be infinite. Make it less than 100 %.";

    public static readonly Dimension Ttx = Dimension.Concentration with { Symbol = "nM", Exponent = -6, Example = "300 nM" };
    public static readonly Dimension Tea = Dimension.Concentration with { Example = "20 mM" };

    private static readonly Bounds Concentration = Bounds.Above(0, 10_000);
    private static readonly string[] Reserved = ["choline", "ttx", "tea", "block", Ion.None.Name];

    /// <summary>The built-in ion that a name or a symbol such as <c>K+</c> stands for.</summary>
    public static Ion? BuiltIn(string name) => Ion.Default.Select(solute => solute.Ion).Where((ion, i) =>
        name.Equals(ion.Name, StringComparison.OrdinalIgnoreCase)
        || name.TrimEnd('+', '-', '2').Equals(Ion.Symbols[i], StringComparison.OrdinalIgnoreCase)).FirstOrDefault();

    /// <summary>
    /// The membrane's ion, or the built-in one, that a name or a symbol stands for. To a model, ca2 is another ion.
    /// </summary>
    public static Ion? Find(Membrane membrane, string name) =>
        membrane.Ions.FirstOrDefault(ion => ion.Name == name) ?? (name.EndsWith('2') ? null : BuiltIn(name));

    public static List<Solute> Bind(Keys keys, IReadOnlyList<Solute> present)
    {
        List<Solute> solutes = [];
        foreach (string name in Names.Of(keys, present.Select(solute => solute.Ion.Name), MaxIons, "ions"))
        {
            // With a valence of its own, a name such as ca2 or Ca is another ion, as it is to NEURON.
            bool isOwn = keys.HasWithin($"{name}.valence") || present.Any(solute => solute.Ion.Name == name);
            var ion = BuiltIn(name) is { } known && (known.Name == name || !isOwn) ? known : null;
            if (Reserved.Contains(name))
                keys.Refuse(name, "this word has another meaning in [bath]. Give the ion another name.");
            else if (ion is not null && ion.Name != name)
                keys.Refuse(name, $"an ion's table has its full name. Write [membrane.ion.{ion.Name}].");
            else
                solutes.Add(
                    keys.Table(name, table => Bind(table, name, ion, present.FirstOrDefault(each => each.Ion.Name == name))));
        }
        return solutes;
    }

    public static Bath Bind(Keys keys, Bath bath, Membrane membrane)
    {
        var names = membrane.Channels.Select(channel => channel.Name).Union(["sodium", "potassium"]).ToList();
        bath = new Bath
        {
            Outside = membrane.Ions.ToList().ToImmutableDictionary(ion => ion.Name, ion => keys.Quantity(
                ion.Name, bath.Outside.GetValueOrDefault(ion.Name, membrane.NormalOutside(ion)), Dimension.Concentration,
                    Concentration)),
            Choline = keys.Quantity("choline", bath.Choline, Dimension.Share, new(0, 1)),
            Ttx = BindBlocker(keys, "ttx", Drug.Ttx, bath.Ttx),
            Tea = BindBlocker(keys, "tea", Drug.Tea, bath.Tea),
            Drugs = bath.Drugs,
            Block = keys.Table(
                "block",
                block => names.ToImmutableDictionary(
                    name => name, name => block.Quantity(name, bath.Block.GetValueOrDefault(name), Dimension.Share, new(0, 1))),
                given => CellKeys.Shortened(given, membrane)),
        };
        if (bath.Choline == 1)
            keys.Refuse("choline", NoSodiumLeft);
        return bath;
    }

    /// <summary>The concentration of TTX or of TEA.</summary>
    public static double BindBlocker(Keys keys, string key, string drug, double present) =>
        drug == Drug.Ttx ? keys.Quantity(key, present, Ttx, new(0, 10)) : keys.Quantity(key, present, Tea, new(0, 10_000));

    /// <summary>The <c>ion</c> of a channel or a pool.</summary>
    public static Ion BindName(Keys keys, Membrane membrane, Ion present)
    {
        string name = keys.Text("ion", present.Name)!;
        var known = Ion.Default.Select(solute => solute.Ion).Union(membrane.Ions).Append(Ion.None).ToList();
        var ion = known.Find(each => each.Name == name) ?? BuiltIn(name);
        if (ion is null)
        {
            keys.Refuse("ion",
                $"{UserText.Quote(name)} is not known. Write one of: {string.Join(", ", known.Select(each => each.Name))}. " +
                "For another, add a table [membrane.ion.NAME] with its valence and concentrations.");
        }
        return ion ?? Ion.None;
    }

    /// <summary>Whether an ion is left at its default, which suits the squid but seldom a user's own membrane.</summary>
    public static bool IsSeaWater(Membrane membrane, Bath bath, Ion ion) => membrane.Model != MembraneModel.Squid
        && membrane.Stated(ion).Outside is null
        && bath.Outside.GetValueOrDefault(ion.Name, membrane.NormalOutside(ion)) == membrane.NormalOutside(ion);

    private static Solute Bind(Keys keys, string name, Ion? builtIn, Solute? present)
    {
        int? valence = (int?)keys.OptionalWhole("valence", builtIn is null ? present?.Ion.Valence : null, -4, 4);
        if (valence is null && builtIn is null && !keys.Failed("valence"))
        {
            string nearest = UserText.Nearest(name, Ion.Default.Select(solute => solute.Ion.Name));
            keys.Missing("valence", $"Add the ion's charge, such as valence = 2. Or did you mean {nearest}?");
        }
        else if (valence == 0 || (builtIn is not null && (valence ?? builtIn.Valence) != builtIn.Valence))
        {
            keys.Refuse("valence", builtIn is null
                ? "an ion has a charge. Make it other than 0."
                : $"that of {name} is {builtIn.Valence}. Leave it out.");
        }

        return new Solute(
            builtIn ?? new Ion(name, valence ?? 1),
            keys.Optional("inside", present?.Inside, Dimension.Concentration, Concentration),
            keys.Optional(
                "outside", present?.Outside ?? (builtIn is null ? Keys.Required : null), Dimension.Concentration, Concentration));
    }
}
