namespace HHRig.Core.Circuits;

/// <summary>A weighted sum of nodes and inputs, so that each part can write its equations as they stand on paper.</summary>
internal sealed class Term
{
    // The inputs, then the nodes. Trailing zeros are left off, so the nodes that a rig does not use cost nothing.
    private readonly double[] weights;

    private Term(int length) => weights = new double[length];

    public double this[Node node] => Weight(Index(node));

    public double this[Input input] => Weight((int)input);

    public static Term Of(Node node) => Unit(Index(node), 1);

    public static Term Of(Input input) => Unit((int)input, 1);

    public static implicit operator Term(double constant) => Unit((int)Input.One, constant);

    public static Term operator +(Term a, Term b) => Sum(1, a, 1, b);

    public static Term operator -(Term a, Term b) => Sum(1, a, -1, b);

    public static Term operator -(Term a) => -1 * a;

    public static Term operator *(double factor, Term a) => Sum(factor, a, 0, a);

    public static Term operator /(Term a, double divisor) => 1 / divisor * a;

    /// <summary>This sum with <paramref name="node"/> replaced by <paramref name="value"/>.</summary>
    public Term Substitute(Node node, Term value)
    {
        if (this[node] == 0)
            return this;
        var result = Sum(1, this, this[node], value);
        result.weights[Index(node)] = 0;
        return result;
    }

    /// <summary>The value of <paramref name="node"/> that makes this sum zero.</summary>
    public Term SolveFor(Node node) => Substitute(node, 0) / -this[node];

    private static int Index(Node node) => (int)Input.Count + (int)node;

    private static Term Unit(int index, double weight)
    {
        var term = new Term(index + 1);
        term.weights[index] = weight;
        return term;
    }

    private static Term Sum(double p, Term a, double q, Term b)
    {
        var sum = new Term(Math.Max(a.weights.Length, b.weights.Length));
        for (int i = 0; i < sum.weights.Length; i++)
            sum.weights[i] = (p * a.Weight(i)) + (q * b.Weight(i));
        return sum;
    }

    private double Weight(int index) => index < weights.Length ? weights[index] : 0;
}
