namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>One moment of a signal, as each group of a measurement saw it.</summary>
/// <param name="Weight">In the fit.</param>
/// <param name="Rounding">The rms of an error that all groups share, and that other points do not.</param>
internal readonly record struct FitPoint(double Time, double[] Groups, double Weight, double Rounding);

/// <param name="Noise">Its standard error.</param>
/// <param name="Bias">How far it could be out besides.</param>
internal readonly record struct FitValue(double Value, double Noise, double Bias);

/// <summary>
/// A smooth curve through unevenly spaced points, with its error. It assumes nothing of their shape: each piece is a polynomial
/// with two terms more than stand above the noise, and a piece that needs too many is halved. Pieces double in length, since the
/// later a step response is, the slower what is left of it.
/// </summary>
internal sealed class PiecewiseFit
{
    private const int FirstPiece = 16, MinPiece = 6, MinOverlap = 4;

    private readonly FitPoint[] points;
    private readonly List<PolynomialPiece> pieces = [];

    /// <param name="points">In order of time; at least eight.</param>
    public PiecewiseFit(FitPoint[] points)
    {
        this.points = points;
        for (int first = 0, last; first < points.Length - 1; first = last)
        {
            last = first + Math.Max(FirstPiece, first);
            last = last + (last / 4) >= points.Length ? points.Length - 1 : last;
            Add(first, last);
        }
    }

    /// <summary>Times from the first point to the last, so close that straight lines may join the curve's values.</summary>
    public IEnumerable<double> Grid => pieces.SelectMany(piece => piece.Grid).Append(pieces[^1].To);

    /// <summary>The sum of the curve, its slope and its curvature, each times its factor.</summary>
    public FitValue At(double time, double ofValue, double ofSlope = 0, double ofCurvature = 0) =>
        (pieces.Find(piece => time < piece.To) ?? pieces[^1]).At(time, ofValue, ofSlope, ofCurvature);

    /// <summary>A polynomial is least sure at its ends, so each is fitted to some points beyond them.</summary>
    private void Add(int first, int last)
    {
        int overlap = Math.Max(MinOverlap, (last - first) / 4);
        var fitted = points[Math.Max(0, first - overlap)..Math.Min(points.Length, last + overlap + 1)];
        var piece = new PolynomialPiece(fitted, points[first].Time, points[last].Time);
        if (piece.Fits || last - first < 2 * MinPiece)
        {
            pieces.Add(piece);
            return;
        }
        Add(first, (first + last) / 2);
        Add((first + last) / 2, last);
    }
}
