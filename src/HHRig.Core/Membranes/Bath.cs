using System.Collections.Immutable;
using HHRig.Core.Formulas;

namespace HHRig.Core.Membranes;

/// <summary>What is outside the membrane. Concentrations are mol/m³, which is mM.</summary>
internal sealed record Bath
{
    /// <summary>Concentrations by ion name, before choline replaces any sodium. A missing ion is as in the normal bath.</summary>
    public ImmutableDictionary<string, double> Outside { get; init; } = [];

    /// <summary>The share of the sodium that is replaced by choline, which no channel passes.</summary>
    public double Choline { get; init; }

    public double Ttx { get; init; }

    public double Tea { get; init; }

    /// <summary>The concentration of each of the membrane's own drugs, by name. One that is missing is at zero.</summary>
    public ImmutableDictionary<string, double> Drugs { get; init; } = [];

    /// <summary>The share of each channel's conductance that is blocked, by the channel's name.</summary>
    public ImmutableDictionary<string, double> Block { get; init; } = [];

    /// <summary>The values above that are on the move. Each is given above as it is at <see cref="Time"/>.</summary>
    public ImmutableDictionary<BathItem, Wash> Washes { get; init; } = [];

    /// <summary>The valves that let other solutions in, and the lights. The values above are with every valve shut.</summary>
    public OutputActions Actions { get; init; } = OutputActions.None;

    /// <summary>Seconds since the run began.</summary>
    public double Time { get; init; }

    public double Level(BathItem item, Membrane membrane) => item switch
    {
        { Kind: BathItemKind.Ion } => Outside.TryGetValue(item.Name, out double outside)
            ? outside
            : membrane.NormalOutside(
                membrane.Ions.Concat(Ion.Default.Select(each => each.Ion)).First(ion => ion.Name == item.Name)),
        { Kind: BathItemKind.Choline } => Choline,
        { Kind: BathItemKind.Block } => Block.GetValueOrDefault(item.Name),
        { Name: Drug.Ttx } => Ttx,
        { Name: Drug.Tea } => Tea,
        _ => Drugs.GetValueOrDefault(item.Name),
    };

    /// <summary>The bath as its washes have left it at another time.</summary>
    public Bath At(double time) => Washes.IsEmpty ? this : Washes.Aggregate(
        this with { Time = time }, (bath, each) => bath.With(each.Key, each.Value.At(time).Value!.Value));

    public Gradient Gradient(Membrane membrane, Ion ion, double temperature) => new(
        ion, membrane.Inside(ion, temperature), Surroundings.AtRest(membrane, this, temperature).Outside(ion).Value!.Value);

    /// <summary>The channel in this bath: blocked, and with its reversal potential moved.</summary>
    public IonChannel Apply(Membrane membrane, IonChannel channel, double temperature) =>
        Surroundings.AtRest(membrane, this, temperature).For(channel).Bathed(channel);

    public Bath With(BathItem item, double level) => item switch
    {
        { Kind: BathItemKind.Ion } => this with { Outside = Outside.SetItem(item.Name, level) },
        { Kind: BathItemKind.Choline } => this with { Choline = level },
        { Kind: BathItemKind.Block } => this with { Block = Block.SetItem(item.Name, level) },
        { Name: Drug.Ttx } => this with { Ttx = level },
        { Name: Drug.Tea } => this with { Tea = level },
        _ => this with { Drugs = Drugs.SetItem(item.Name, level) },
    };
}

internal enum BathItemKind
{
    Ion,
    Choline,
    Drug,
    Block,
}

/// <summary>One of a bath's values: the concentration of an ion or a drug, the share of choline, or a channel's block.</summary>
internal readonly record struct BathItem(BathItemKind Kind, string Name = "");

/// <summary>A value that moves smoothly from one level to another, from a time on.</summary>
/// <param name="Span">The time that a straight line takes, or the time constant of an exponential.</param>
internal sealed record Wash(double From, double To, double Start, double Span, bool IsExponential)
{
    /// <summary>An exponential is taken to be over after these, when about a hundred-billionth of the way is left.</summary>
    public const double TimeConstantsToEnd = 25;

    /// <summary>When it is over.</summary>
    public double End => Start + ((IsExponential ? TimeConstantsToEnd : 1) * Span);

    public Expr At(Expr time)
    {
        var elapsed = Expr.Max(0, (time - Start) / Span);
        var left = IsExponential ? Expr.Exp(-elapsed) : Expr.Max(0, 1 - elapsed);
        return (left * From) + ((1 - left) * To);
    }
}
