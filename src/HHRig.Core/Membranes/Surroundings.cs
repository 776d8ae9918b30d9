using HHRig.Core.Formulas;

namespace HHRig.Core.Membranes;

/// <summary>
/// What a membrane's channels find on either side of it. Each value is a constant unless a wash, a valve or a pool moves it.
/// </summary>
/// <param name="time">Since the run began.</param>
/// <param name="pools">Gives each pool's concentration.</param>
internal sealed class Surroundings(Membrane membrane, Bath bath, double temperature, Expr time, Func<Pool, Expr> pools)
{
    public Membrane Membrane => membrane;

    public double Temperature => temperature;

    /// <summary>Gives an ion's concentration inside, or outside, if a channel's formula sets it.</summary>
    public Func<Ion, bool, Expr?> Set { get; init; } = (_, _) => null;

    /// <summary>Gives each of the inputs of <see cref="OutputActions"/>. They are zero at rest.</summary>
    public Func<int, Expr> ActionInput { get; init; } = _ => 0;

    /// <summary>With the bath as it is at its own time, and each pool at rest, so that every value is a constant.</summary>
    public static Surroundings AtRest(Membrane membrane, Bath bath, double temperature) =>
        new(membrane, bath, temperature, bath.Time, pool => pool.Rest);

    /// <summary>What one channel finds. Nothing in the bath or the cell moves a current that a computer makes.</summary>
    public Surroundings For(IonChannel channel) => channel.IsAdded ? AtRest(membrane, new Bath(), temperature) : this;

    public Expr Concentration(Pool pool) => pools(pool);

    public Expr Concentration(Drug drug) => Level(BathItemKind.Drug, drug.Name);

    public Expr Outside(Ion ion) =>
        Set(ion, false) ?? Level(BathItemKind.Ion, ion.Name) * (ion == Ion.Sodium ? 1 - Level(BathItemKind.Choline) : 1);

    /// <summary>
    /// For a formula: the pool that its channel fills, else the ion's first pool, else what a channel sets, else a constant.
    /// </summary>
    public Expr Inside(Ion ion, IonChannel? channel) =>
        (FilledBy(channel, ion) ?? membrane.Pools.FirstOrDefault(each => each.Ion == ion)) is { } pool
            ? pools(pool)
            : Set(ion, true) ?? membrane.Inside(ion, temperature);

    /// <summary>The pool that sets the channel's reversal potential, if there is one.</summary>
    public Pool? PoolBehind(IonChannel channel) => channel.FollowsNernst ? FilledBy(channel, channel.Ion) : null;

    /// <summary>Nernst's, or the channel's own moved by (RT/zF) ln(concentration / normal).</summary>
    public Expr Reversal(IonChannel channel) =>
        channel.Ion == Ion.None ? channel.Reversal
        : channel.FollowsNernst ? Gradient.Nernst(channel.Ion, Behind(channel), Outside(channel.Ion), temperature)
        : channel.Reversal + Gradient.Nernst(channel.Ion, membrane.NormalOutside(channel.Ion), Outside(channel.Ion), temperature);

    /// <summary>The current of a constant-field channel, for each unit of its permeability.</summary>
    public Expr ConstantField(IonChannel channel) =>
        Gradient.ConstantField(channel.Ion, Behind(channel), Outside(channel.Ion), Expr.Voltage, temperature);

    /// <summary>The slope of a constant-field channel's current at its reversal potential, when it is fully open.</summary>
    public Expr SlopeAtReversal(IonChannel channel) =>
        channel.Permeability!.Value * Gradient.SlopeAtReversal(channel.Ion, Behind(channel), Outside(channel.Ion), temperature);

    /// <summary>The share of the channel's current that is left by the blocks which act at once, and by the dark.</summary>
    public Expr Unblocked(IonChannel channel)
    {
        var free = (1 - Level(BathItemKind.Block, channel.Name)) * bath.Actions.Lit(channel.Name, ActionInput);
        foreach (var drug in membrane.AllDrugs)
        {
            foreach (var block in drug.Blocks.Where(block => block.Channel == channel.Name && !block.TakesTime))
                free *= block.Free(Concentration(drug));
        }

        // A blocker takes away whole channels, and leaves the size of the others' openings alone.
        return channel.Count is long count ? Expr.Of(Operation.Floor, (count * free) + 0.5) / count : free;
    }

    /// <summary>
    /// The channel with its block and its reversal potential worked in. The conductance of a constant-field channel is its slope
    /// at that potential. Only for <see cref="AtRest"/>.
    /// </summary>
    public IonChannel Bathed(IonChannel channel)
    {
        double free = Unblocked(channel).Value!.Value;
        return channel with
        {
            Count = channel.Count is long count ? (long)Math.Round(count * free) : null,
            Conductance = free * (channel.Permeability is null ? channel.Conductance : SlopeAtReversal(channel).Value!.Value),
            Permeability = channel.Permeability * free,
            Reversal = Reversal(channel).Value!.Value,
        };
    }

    /// <summary>A constant-field current is steepest far from 0 mV, at P z²F²/RT times the higher concentration.</summary>
    public double MaxConductance(IonChannel channel)
    {
        if (channel.Permeability is not double permeability)
            return Bathed(channel).Conductance;
        var higher = Expr.Max(Behind(channel), Outside(channel.Ion));
        return (permeability * Unblocked(channel) * Gradient.SlopeAtReversal(channel.Ion, higher, higher, temperature))
            .Value!.Value;
    }

    /// <summary>The inside concentration that drives a channel. A reversal potential of its own implies one.</summary>
    private Expr Behind(IonChannel channel) =>
        PoolBehind(channel) is { } pool ? pools(pool)
        : channel.FollowsNernst ? Set(channel.Ion, true) ?? membrane.Inside(channel.Ion, temperature)
        : Gradient.Reversing(channel.Ion, membrane.NormalOutside(channel.Ion), channel.Reversal, temperature).Inside;

    private Pool? FilledBy(IonChannel? channel, Ion ion) =>
        channel is null ? null : membrane.Pools.FirstOrDefault(pool => pool.Ion == ion && pool.IsFilledBy(channel));

    private Expr Level(BathItemKind kind, string name = "")
    {
        BathItem item = new(kind, name);
        var own = bath.Washes.TryGetValue(item, out var wash) ? wash.At(time) : bath.Level(item, membrane);
        return bath.Actions.Mixed(item, own, ActionInput);
    }
}
