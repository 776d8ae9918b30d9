using System.Numerics;
using HHRig.Core.Circuits;

namespace HHRig.Core.Analysis.Loops;

// The method for a patch amplifier or a recording. A small step drives this current through Ra in series with Rm ∥ C:
// I = Ih + ΔV/(Ra + Rm) + (ΔV/Ra - ΔV/(Ra + Rm)) exp(-t/τ), with τ = C Ra Rm/(Ra + Rm).
// That curve is passed through the recording's low-pass filter before it is compared, so the blunted peak does not bias Ra.
internal sealed partial record MembraneTest
{
    // A fit with one more parameter is chosen only if its squared residual is smaller by this factor.
    private const double ParameterPenalty = 1.12;

    // Two fits whose squared residuals are within this factor count as equally good.
    private const double EquallyGood = 1.03;

    /// <summary>The filter that was fitted through, as stated or as found. Null for none. One pole is a plain lag.</summary>
    public BesselFilter? Filter { get; private init; }

    /// <summary>The fitted current against the time since the step.</summary>
    public Func<double, double> Fitted { get; private init; } = _ => double.NaN;

    /// <summary>The current that flowed during the step, before the filter blunted it.</summary>
    public double Unfiltered(double time) => HoldingCurrent.Value + (Pulse.Size * double.Lerp(
        1 / (AccessResistance.Value + MembraneResistance.Value), 1 / AccessResistance.Value, Math.Exp(-time / TimeConstant)));

    /// <param name="known">The filter, if it is certain, as on a virtual rig. Otherwise several filters are tried.</param>
    /// <exception cref="RefusedException">If there is no transient to fit.</exception>
    public static MembraneTest ByFit(TestPulse pulse, BesselFilter? known = null)
    {
        var data = new BinnedPulse(pulse);
        (int Poles, double? Cutoff)[] filters = known is not null ? [(known.Poles, known.Cutoff)]
            : pulse.Cutoff is double cutoff ? [(4, cutoff), (8, cutoff), (4, null), (8, null)]
            : [(0, 0), (1, null), (4, null), (8, null)];
        var fits = filters.Select(filter => Fit(data, filter.Poles, filter.Cutoff)).ToList();
        var (best, misfit, _) = fits.MinBy(fit => fit.Misfit * Math.Pow(ParameterPenalty, fit.Parameters));

        // The data do not rule out a filter that fits as well, so its values are within the uncertainty.
        var rivals = fits.Where(fit => fit.Misfit < EquallyGood * misfit).Select(fit => fit.Test).ToList();
        double Apart(Func<MembraneTest, Estimate> of) =>
            rivals.Select(rival => Math.Abs((of(rival).Value / of(best).Value) - 1)).DefaultIfEmpty().Max();

        // With no command and no filter, the step is somewhere in one sample, and the peak is traced back over all of that.
        double timing = pulse.IsTimed || best.Filter is not null ? 0 : Math.Exp(1 / (pulse.Rate * best.TimeConstant)) - 1;
        Estimate Widened(Func<MembraneTest, Estimate> of) =>
            of(best) with { Error = double.Hypot(of(best).Error, Math.Max(Apart(of), timing) * of(best).Value / 2) };
        var test = best with { AccessResistance = Widened(t => t.AccessResistance), Capacitance = Widened(t => t.Capacitance) };
        return test with { Warnings = [.. test.FitWarnings(data)] };
    }

    private static (MembraneTest Test, double Misfit, int Parameters) Fit(BinnedPulse data, int poles, double? cutoff)
    {
        var pulse = data.Pulse;
        double period = 1 / pulse.Rate, width = (pulse.Off - pulse.On) * period;

        // ln(1/Ra), 1/(Ra + Rm), ln τ, Ih; then the delay ahead of a Bessel filter, and ln(cut-off) where that is unknown.
        List<double> start = [Math.Log(data.Peak / pulse.Size), data.Steady / pulse.Size, Math.Log(data.Decay), data.Baseline];
        List<double> scales = [1, 0.1 * data.Peak / pulse.Size, 1, 0.1 * Math.Abs(data.Peak)];
        double guess = cutoff ?? (0.55 / Math.Max(data.PeakTime, period));
        if (poles > 1)
        {
            start.Add(0);
            scales.Add(Math.Min(period, data.Decay) + (0.05 / guess));
        }
        if (cutoff is null)
        {
            start.Add(Math.Log(guess));
            scales.Add(1);
        }

        double Cutoff(IReadOnlyList<double> p) => cutoff ?? Math.Exp(p[^1]);
        Func<double, double> Model(IReadOnlyList<double> p)
        {
            var edge = Filtered(poles, Cutoff(p), pulse.Size * p[1], pulse.Size * (Math.Exp(p[0]) - p[1]), Math.Exp(p[2]));
            double delay = poles > 1 ? p[4] : 0, holding = p[3];
            return t => holding + edge(t - delay) - (pulse.Off < pulse.Current.Length ? edge(t - delay - width) : 0);
        }
        double[]? Residuals(double[] p)
        {
            // With no filter, a sample on an edge may be from either side of it. A delay that the data cannot see stays near 0.
            var model = Model(p);
            return Cutoff(p) > 10 * pulse.Rate && cutoff is null ? null :
            [
                .. data.Bins.Select(bin => poles == 0 && bin.OnEdge ? 0 : bin.Weight * bin.Residual(model)),
                poles > 1 ? data.Noise * p[4] / scales[4] : 0,
            ];
        }

        var fit = LeastSquares.Fit(Residuals, [.. start], [.. scales], iterations: 60);
        var (v, e) = (fit.Values, fit.Errors);
        double access = Math.Exp(-v[0]), tau = Math.Exp(v[2]),
            membrane = v[1] > 0 ? (1 / v[1]) - access : double.PositiveInfinity;
        double capacitance = tau * ((1 / access) + (1 / membrane));
        double spread = Math.Sqrt(Math.Max(0, (e[0] * e[0]) + (e[2] * e[2]) + (2 * fit.Correlations[0, 2] * e[0] * e[2])));
        var test = new MembraneTest(pulse, "Fitted to the transient, through the filter")
        {
            AccessResistance = new(access, access * e[0]),
            MembraneResistance = new(membrane, double.Hypot(e[1] / (v[1] * v[1]), access * e[0])),
            Capacitance = new(capacitance, capacitance * spread),
            TimeConstant = tau,
            HoldingCurrent = new(v[3], e[3]),
            Filter = poles == 0 ? null : new BesselFilter(Cutoff(v), poles),
            Fitted = Model([.. v]),
        };
        return (test, membrane > 0 ? (fit.Rms * fit.Rms) + Math.Pow(1e-4 * data.Peak, 2) : double.MaxValue, start.Count);
    }

    /// <summary>The filter's response to steady + transient · exp(-t/τ), switched on at t = 0, by partial fractions.</summary>
    private static Func<double, double> Filtered(int order, double cutoff, double steady, double transient, double tau)
    {
        Complex[] upper = order == 0 ? [] : [.. new BesselFilter(cutoff, order).Shape().Poles];
        Complex[] poles = [.. upper, .. upper.Where(pole => pole.Imaginary > 0).Select(Complex.Conjugate)];
        Complex Gain(Complex s, Complex? without = null) =>
            poles.Aggregate(Complex.One, (gain, p) => gain * -p / (p == without ? 1 : s - p));
        Complex[] weights =
            [.. upper.Select(p => (p.Imaginary == 0 ? 1 : 2) * Gain(p, p) * ((steady / p) + (transient / (p + (1 / tau)))))];
        double passed = transient * Gain(-1 / tau).Real;
        return t =>
        {
            if (t < 0)
                return 0;
            double sum = steady + (passed * Math.Exp(-t / tau));
            for (int k = 0; k < upper.Length; k++)
                sum += upper[k].Real * t > -25 ? (weights[k] * Complex.Exp(upper[k] * t)).Real : 0;
            return sum;
        };
    }

    private IEnumerable<Problem> FitWarnings(BinnedPulse data)
    {
        static Problem Warning(ProblemCode code, string message) => new(message) { Code = code };

        double misfit = data.Bins.Where(bin => !bin.OnEdge).Max(bin => Math.Abs(bin.Residual(Fitted)) - (5 * data.Noise));
        if (misfit > 0.03 * Math.Abs(data.Peak))
        {
            string share = Quantity.Show(misfit / Math.Abs(data.Peak), Dimension.Share, 2);
            yield return Warning(ProblemCode.PoorFit,
                $"the fit misses the current by {share} of its peak, so these values are rough. Cancel the pipette's " +
                "capacitance, switch whole-cell and series compensation off, and use a step that opens no channels.");
        }
        if (TimeConstant * Pulse.Rate < 1.5 || !(AccessResistance.Error < 0.1 * AccessResistance.Value))
            yield return Warning(ProblemCode.BriefTransient, "the transient is too brief or too noisy to fix the access " +
                "resistance. Sample faster, open the filter, or average more sweeps.");
        if ((Pulse.Off - Pulse.On) / Pulse.Rate < 4 * TimeConstant)
            yield return Warning(ProblemCode.ShortStep, "the step ends before the current is steady. " +
                $"Make it last {Quantity.Show(10 * TimeConstant, Dimension.Time, 1)} or more.");
        if (!(MembraneResistance.Error < 0.2 * MembraneResistance.Value))
            yield return Warning(ProblemCode.NoisySteadyCurrent, "the steady current is lost in the noise, so the membrane " +
                "resistance is not fixed. Use a larger step, or average more sweeps.");
    }
}
