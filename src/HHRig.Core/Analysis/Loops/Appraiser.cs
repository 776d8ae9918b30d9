using HHRig.Core.Parameters;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops;

/// <summary>Scores each setting that a sweep or a tuning tries. This one takes the loop figures alone.</summary>
internal class Appraiser(Bound<Rig> rig)
{
    public Bound<Rig> Rig => rig;

    /// <summary>The figures on its scorecards.</summary>
    public virtual IReadOnlyList<Metric> Metrics => FigureOfMerit.Searched;

    /// <summary>Whether each setting is simulated, so that a search should try fewer.</summary>
    public virtual bool IsSlow => false;

    /// <summary>The quantities that can be varied, with their present values.</summary>
    public virtual IEnumerable<Parameter> Parameters => rig.Parameters;

    /// <summary>Reads <c>KEY=FROM..TO</c>.</summary>
    /// <param name="source">Where the text came from, for messages.</param>
    public virtual KeyRange Range(string text, string source) => KeyRange.Parse(text, rig, source);

    /// <summary>Scores the rig with each key set to its value. It may be called on any thread.</summary>
    /// <param name="noise">False leaves out the loop's noise figures.</param>
    /// <exception cref="RefusedException">If a rig file could not hold those values.</exception>
    public virtual Scorecard At(IReadOnlyList<KeyRange> ranges, IReadOnlyList<double> values, bool noise = true) =>
        new(LoopFigures.Of(KeyRange.Apply(rig, ranges, values), noise));
}
