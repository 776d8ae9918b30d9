using System.Collections.Immutable;
using HHRig.Core.Formulas;

namespace HHRig.Core.Membranes;

/// <summary>What one of the rig's outputs does to the model.</summary>
/// <param name="Output">The output's name.</param>
internal abstract record OutputAction(string Output)
{
    /// <summary>The output's level at which it is fully open, or fully on. For a digital output that is 1.</summary>
    public double FullLevel { get; init; } = 1;

    /// <summary>How far open it is in a steady state, from 0 to 1.</summary>
    public double Rest { get; init; }

    /// <summary>From 0 to 1, in proportion to the output's level.</summary>
    public double Opening(double level) => Math.Clamp(level / FullLevel, 0, 1);
}

/// <summary>Lets a solution into the bath.</summary>
/// <param name="Solution">The values in which it differs from the rig's own bath.</param>
internal sealed record Valve(string Output, ImmutableDictionary<BathItem, double> Solution) : OutputAction(Output)
{
    /// <summary>Seconds from a move of the valve until the bath begins to change.</summary>
    public double DeadTime { get; init; }

    /// <summary>The time constant with which the bath then changes.</summary>
    public double ExchangeTime { get; init; }

    /// <summary>One of the bath's values, when each valve's solution has a share of it and the rig's own bath the rest.</summary>
    public static double Mix(IReadOnlyList<Valve> valves, BathItem item, double own, Func<int, double> share) =>
        valves.Select((valve, i) => share(i) * valve.Solution.GetValueOrDefault(item, own)).Sum()
        + (own * Math.Max(0, 1 - Enumerable.Range(0, valves.Count).Sum(share)));

    /// <summary>Compares the solutions by value, so that a rig that is read again equals the first.</summary>
    public bool Equals(Valve? other) => base.Equals(other) && (DeadTime, ExchangeTime) == (other.DeadTime, other.ExchangeTime)
        && Solution.Count == other.Solution.Count && Solution.All(other.Solution.Contains);

    public override int GetHashCode() => HashCode.Combine(Output, DeadTime, ExchangeTime);
}

/// <summary>Scales a channel's conductance, which is zero in the dark.</summary>
internal sealed record Light(string Output, string Channel) : OutputAction(Output);

/// <summary>A rig's valves and lights, and their terms in the membrane's equations.</summary>
/// <remarks>
/// They add these inputs to the equations: each light's opening; each valve's final share of the bath; each valve's gap from that
/// share when the present exchange began; the time constants that have passed since; and 1 over the time constant. Openings and
/// shares count from their resting values, so that inputs of zero are the steady state. <see cref="OutputEffects"/> sets them.
/// </remarks>
internal sealed record OutputActions(ImmutableArray<Light> Lights, ImmutableArray<Valve> Valves)
{
    public static OutputActions None { get; } = new([], []);

    /// <summary>The lights, then the valves.</summary>
    public IEnumerable<OutputAction> All => [.. Lights, .. Valves];

    public int Count => Lights.Length + Valves.Length;

    public int InputCount => Lights.Length + (Valves.IsEmpty ? 0 : (2 * Valves.Length) + 2);

    /// <summary>The place among the inputs of the time constants that have passed. Their rate comes next.</summary>
    public int Elapsed => Count + Valves.Length;

    /// <summary>With every light on, and each valve in turn the only one that is open.</summary>
    public IEnumerable<OutputActions> Extremes => Count == 0 ? [] : Valves.Append(null).Select(open =>
        RestingAt(action => action is Light || ReferenceEquals(action, open) ? action.FullLevel : 0));

    /// <summary>The same actions, with the steady state at these levels of the outputs.</summary>
    public OutputActions RestingAt(Func<OutputAction, double> level) => new(
        [.. Lights.Select(light => light with { Rest = light.Opening(level(light)) })],
        [.. Valves.Select(valve => valve with { Rest = valve.Opening(level(valve)) })]);

    /// <summary>A valve's share of the bath in the steady state.</summary>
    public double RestingShare(int valve)
    {
        double flow = 0;
        foreach (var each in Valves)
            flow += each.Rest;
        return ShareOfFlow(Valves[valve].Rest, flow);
    }

    /// <summary>Valves mix in proportion to their openings. If those sum to under 1, the rig's own bath is the rest.</summary>
    /// <param name="flow">The sum of all the valves' openings.</param>
    public static double ShareOfFlow(double opening, double flow) => opening / Math.Max(1, flow);

    /// <summary>One of the bath's values, mixed from the rig's own bath and the valves' solutions.</summary>
    /// <param name="input">Gives each of the inputs.</param>
    public Expr Mixed(BathItem item, Expr own, Func<int, Expr> input)
    {
        var parts = Valves.Index().Where(each => each.Item.Solution.ContainsKey(item)).Select(each => (
            Share: RestingShare(each.Index) + input(Lights.Length + each.Index)
                + (input(Count + each.Index) * Expr.Exp(-input(Elapsed))),
            Level: each.Item.Solution[item])).ToList();

        // Rounding must not leave a concentration below zero, where a Hill coefficient gives no number.
        var (replaced, added) = (Expr.Sum(parts.Select(p => p.Share)), Expr.Sum(parts.Select(p => p.Share * p.Level)));
        return parts.Count == 0 ? own : Expr.Max(0, (own * (1 - replaced)) + added);
    }

    /// <summary>The factor on a channel's conductance. Several lights on one channel add up, as far as the whole of it.</summary>
    /// <param name="input">Gives each of the inputs.</param>
    public Expr Lit(string channel, Func<int, Expr> input)
    {
        var openings = Lights.Index().Where(each => each.Item.Channel == channel)
            .Select(each => each.Item.Rest + input(each.Index)).ToList();
        return openings.Count == 0 ? 1 : Expr.Min(1, Expr.Sum(openings));
    }
}
