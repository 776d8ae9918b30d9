using HHRig.Core.Parameters;

namespace HHRig.Core.Analysis.Fitting;

/// <summary>The coordinate along which a fit moves one key.</summary>
/// <param name="Position">From the key's value to the coordinate. <paramref name="Value"/> goes back.</param>
/// <param name="Slope">The derivative of the value, which turns the coordinate's error into the key's.</param>
/// <param name="Scale">A step that counts as large.</param>
internal sealed record FitAxis(
    Func<double, double> Position, Func<double, double> Value, Func<double, double> Slope, double Scale)
{
    // A parameter is moved by factors down to this share of its first value, and in a straight line through zero below that.
    private const double LinearShare = 0.05;

    /// <summary>Resistances, capacitances and the like. A first guess at one may be out by a factor.</summary>
    public static bool IsPositive(Parameter key) => key.Bounds.Min >= 0 && key.Dimension != Dimension.Share;

    public static FitAxis For(Parameter key)
    {
        if (IsPositive(key))
            return new(Math.Log, Math.Exp, Math.Exp, 1);
        if (key.Dimension == Dimension.Voltage || key.Dimension == Dimension.Temperature || key.Dimension == Dimension.Share)
        {
            double scale = key.Dimension == Dimension.Voltage ? 0.020 : key.Dimension == Dimension.Temperature ? 10 : 0.5;
            return new(value => value, x => x, _ => 1, scale);
        }

        // A slope, a formula's parameter or an added conductance may have either sign and any size. Only its first value tells
        // what to expect or, if that is zero, a usual value of its kind.
        double knee = key.Value is double first and not 0 ? LinearShare * Math.Abs(first)
            : key.Dimension == Dimension.Number ? 1
            : LinearShare * Math.Abs(Quantity.Parse(key.Dimension.Example, key.Dimension));
        return new(value => Math.Asinh(value / knee), x => knee * Math.Sinh(x), x => knee * Math.Cosh(x), 1);
    }
}
