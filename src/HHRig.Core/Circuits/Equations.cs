namespace HHRig.Core.Circuits;

/// <summary>
/// Collects the parts' equations. With the gated current taken as an input they are linear, except at limits. So they are
/// collected once for each regime: each limit is free, at its top or at its bottom.
/// </summary>
/// <param name="regime">One base-3 digit for each limit, in the order they are named: 0 free, 1 top, 2 bottom.</param>
internal sealed class Equations(int regime)
{
    private readonly List<(Node Node, Term Rate)> rates = [];
    private readonly List<(Node Node, Term Zero)> constraints = [];
    private readonly List<(Term Value, double Limit)> limits = [];
    private readonly List<(NodeRange Nodes, Term Value)> followers = [];

    /// <summary>weight · d(node)/dt = flow. With no weight, the node takes the value that makes the flow zero.</summary>
    public void Integrate(Node node, double weight, Term flow)
    {
        if (weight == 0)
            constraints.Add((node, flow));
        else
            rates.Add((node, flow / weight));
    }

    /// <summary>τ d(node)/dt = target - node.</summary>
    public void Lag(Node node, double timeConstant, Term target) => Integrate(node, timeConstant, target - Term.Of(node));

    public void Define(Node node, Term value) => Lag(node, 0, value);

    /// <summary>
    /// Gives a value to nodes that no equation reads. A circuit that takes over from this one starts its states from there.
    /// </summary>
    public void Follow(NodeRange nodes, Term value) => followers.Add((nodes, value));

    /// <summary>The bound that holds <paramref name="value"/> in this regime: +limit, -limit, or null while it is free.</summary>
    public double? Limit(Term value, double? limit)
    {
        if (limit is not double bound)
            return null;
        limits.Add((value, bound));
        return LinearSystem.Side(regime, limits.Count - 1) is var side and not 0 ? side * bound : null;
    }

    /// <summary>Eliminates the nodes that have no lag, leaving the states' rates in terms of states and inputs.</summary>
    public LinearSystem Solve()
    {
        var values = new Term[(int)Node.Count];
        Array.Fill(values, (Term)0);
        foreach (var (node, _) in rates)
            values[(int)node] = Term.Of(node);
        var open = constraints.Select(constraint => constraint.Zero).ToList();
        foreach (var (node, _) in constraints)
        {
            int pivot = open.FindIndex(zero => zero[node] != 0);
            if (pivot < 0)
                throw new RefusedException("with no lag anywhere, this loop has no solution. Give the amplifier a bandwidth.",
                    "amplifier.bandwidth");
            var value = open[pivot].SolveFor(node);
            open.RemoveAt(pivot);
            open = [.. open.Select(zero => zero.Substitute(node, value))];
            foreach (var (known, _) in constraints)
                values[(int)known] = values[(int)known].Substitute(node, value);
            values[(int)node] = value;
        }

        Term Reduced(Term term) => constraints.Aggregate(term, (sum, each) => sum.Substitute(each.Node, values[(int)each.Node]));
        foreach (var (nodes, value) in followers)
            Array.Fill(values, Reduced(value), (int)nodes.First, nodes.Count);
        return new LinearSystem(
            regime,
            [.. rates.Select(rate => rate.Node)],
            [.. rates.Select(rate => Reduced(rate.Rate))],
            values,
            [.. limits.Select(limit => (Reduced(limit.Value), limit.Limit))]);
    }
}
