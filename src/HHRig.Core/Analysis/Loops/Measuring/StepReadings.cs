using static HHRig.Core.Analysis.Loops.FigureOfMerit;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>
/// The step figures of one signal. Each is read on the measured curve, and again on the highest and lowest curves that its errors
/// allow. So a ring that may or may not leave the band gives a settling time whose uncertainty spans both outcomes.
/// </summary>
internal sealed class StepReadings
{
    // Standard errors either side of the curve. A peak is sought all along it, so noise has more chances to make one.
    private const double Reach = 2.5, PeakReach = 3.5;

    // The final value's standard error comes from eight groups alone, and so is itself less sure.
    private const double FinalReach = 2.8;

    private const double MinSamplesInRise = 3, MaxShareAtFirstSample = 0.6, MaxDrift = 2.5e-4;

    // A filter's rise time, and the shortest settling time that shows through it, in its rms widths.
    private const double RiseInSpreads = 2.56, MinSettlingInSpreads = 10;

    // What straight lines between the curve's values can do to a time, as a share of it.
    private const double Interpolation = 1e-3;

    private const string Faster = "use a faster device or rate";

    private readonly StepCurve curve;
    private readonly ReadingSource signal;
    private readonly double[] shares, noise, bias;
    private readonly double finalNoise, finalBias;

    /// <param name="sensed">The voltage monitor's curve. Its slope times <paramref name="electrodeLag"/> is added.</param>
    /// <param name="doubt">
    /// What else the curve may be out by at a time, as a share of the step. Infinity is the final value.
    /// </param>
    public StepReadings(StepCurve curve, ReadingSource signal, StepCurve? sensed, double electrodeLag, Func<double, double> doubt)
    {
        (this.curve, this.signal) = (curve, signal);
        Final = curve.Finals.Average();
        double creep = Math.Abs(curve.Drift.Value) > Reach * curve.Drift.Noise ? 2 * Math.Abs(curve.Drift.Value) : 0;
        finalNoise = Math.Sqrt(Signals.VarianceOfMean(curve.Finals));
        finalBias = (2 * creep) + doubt(double.PositiveInfinity);
        (shares, noise, bias) = (new double[Times.Length], new double[Times.Length], new double[Times.Length]);
        foreach (var (k, time) in Times.Index())
        {
            var own = curve.Departure(time);
            var lead = electrodeLag > 0 && sensed is not null ? sensed.Slope(time, electrodeLag) : default;
            double departure = (own.Value + lead.Value) / Final, scale = Math.Abs(Final);
            shares[k] = 1 + departure;
            noise[k] = double.Hypot(double.Hypot(own.Noise, lead.Noise), departure * finalNoise) / scale;
            bias[k] = (own.Bias + lead.Bias + (Reach * curve.Rounding) + creep + doubt(time)
                + Math.Abs(departure * Reach * curve.FinalRounding)) / scale;
        }
        Rise = Reaches(shares, 0.9) - Reaches(shares, 0.1);
        Settling = LastOutside(_ => 0);
    }

    public double[] Times => curve.Times;

    /// <summary>The response to a unit step, at each of <see cref="Times"/>.</summary>
    public IEnumerable<double> Values => shares.Select(share => share * Final);

    public double Final { get; }

    /// <summary>The standard error of <see cref="Final"/>, with what rounding leaves.</summary>
    public double FinalError => double.Hypot(finalNoise, curve.FinalRounding);

    /// <summary>The rise time and the settling time as they look, even where they are unresolved. Either may be NaN.</summary>
    public double Rise { get; }

    public double Settling { get; }

    /// <summary>The last time at which it is outside the band beyond doubt. NaN if that is the end of a level.</summary>
    public double SurelyUnsettled => LastOutside(k => -Error(k, PeakReach));

    public bool FollowsCommand => Math.Abs(Final) > 0.05;

    /// <summary>Whether each level was long enough for the signal to come to rest, as far as the noise shows.</summary>
    public bool HasSettled => !FollowsCommand
        || (Math.Abs(curve.Drift.Value) <= Math.Max(MaxDrift, (4 * curve.Drift.Noise) + curve.FinalRounding)
            && SurelyUnsettled < Level / 2);

    /// <summary>The span within which it settles, if that is wide because a ring just touches the band.</summary>
    public (double Earliest, double Latest)? TouchingRing
    {
        get
        {
            var (earliest, latest) = SettlingSpan(Reach);
            double[] between = [.. shares.Where((_, k) => Times[k] > earliest && Times[k] < latest)];
            bool turns = between.Length > 2 && (between.Max() > Math.Max(between[0], between[^1])
                || between.Min() < Math.Min(between[0], between[^1]));
            return turns && latest - earliest > 0.1 * Settling ? (earliest, latest) : null;
        }
    }

    /// <summary>How long the longest level lasted.</summary>
    private double Level => Times[^1];

    /// <summary>The response to a unit step. It is taken to rise in a straight line to the first sample.</summary>
    public double ValueAt(double time) => time < Times[0]
        ? Final * shares[0] * time / Times[0]
        : Final * shares[Array.FindLastIndex(Times, each => each <= time)];

    /// <summary>Whether the curve is at its final value from this time on, as far as its errors show.</summary>
    public bool IsAtRestFrom(double time) =>
        Enumerable.Range(0, Times.Length).All(k => Times[k] < time || Math.Abs(shares[k] - 1) <= MaxDrift + Error(k, PeakReach));

    /// <summary>The DC error, the overshoot, the rise time and the settling time.</summary>
    public Reading[] All()
    {
        if (!FollowsCommand)
            return None(signal, "the signal does not follow the command");
        string? unsettled = HasSettled ? null : $"the signal was still moving after {Time(Level)}";
        string? filtered = RiseInSpreads * curve.FilterSpread > Rise / 2
            ? $"the recorder's filter takes {Time(RiseInSpreads * curve.FilterSpread)} to rise by itself"
            : null;
        string? sparse = Rise < MinSamplesInRise * curve.Spacing && (shares[0] < 0.9 || curve.Spacing > Times[0] / 2)
            ? $"the rise takes under {MinSamplesInRise} samples, which are {Time(curve.Spacing)} apart; {Faster}"
            : null;
        string? early = shares[0] > MaxShareAtFirstSample || !(Rise > Times[0])
            ? $"too much of the rise is over by the first sample, {Time(Times[0])} after the step; {Faster}"
            : null;
        var error = Of(DcError, 1 - Final, FinalReach * finalNoise, Reach * curve.FinalRounding, finalBias, 1e-6);
        string? whyNoEdge = unsettled ?? filtered ?? early ?? sparse;
        return [error.Unless(unsettled), ReadOvershoot().Unless(whyNoEdge), ReadRise().Unless(whyNoEdge),
            ReadSettling().Unless(unsettled ?? filtered ?? sparse)];
    }

    public static Reading[] None(ReadingSource signal, string why) =>
        [.. new[] { DcError, Overshoot, RiseTime, SettlingTime }.Select(merit => Reading.None(merit, signal, why))];

    private static string Time(double value) => Quantity.Show(value, Dimension.Time, 2);

    private Reading Of(FigureOfMerit merit, double value, double ofNoise, params double[] others) =>
        Math.Sqrt((ofNoise * ofNoise) + others.Sum(each => each * each)) is var whole && double.IsFinite(value + whole)
            ? new(merit, signal, value, whole) { Noise = ofNoise }
            : Reading.None(merit, signal, "it comes and goes with the noise") with { NeedsLargerStep = true };

    /// <param name="span">The figure's greatest change within so many standard errors of the curve, and its bias.</param>
    private Reading Of(FigureOfMerit merit, double value, Func<double, double> span, params double[] others)
    {
        double whole = span(Reach), ofBias = double.MinNumber(span(0), whole);
        return Of(merit, value, Math.Sqrt((whole * whole) - (ofBias * ofBias)), [ofBias, .. others]);
    }

    private double Error(int k, double reach) => double.Hypot(reach * noise[k], bias[k]);

    private double[] Shifted(double reach, int sign) => [.. shares.Select((share, k) => share + (sign * Error(k, reach)))];

    private Reading ReadOvershoot()
    {
        static double Peak(double[] trace) => Math.Max(0, trace.Max() - 1);
        double peak = Peak(shares);
        return Of(Overshoot, peak,
            reach => Math.Max(Peak(Shifted(reach, 1)) - peak, peak - Peak(Shifted(reach * PeakReach / Reach, -1))),
            Interpolation * Math.Max(peak, 0.01));
    }

    private Reading ReadRise()
    {
        double Moved(double level, double reach) => Math.Max(
            Reaches(Shifted(reach, -1), level) - Reaches(shares, level),
            Reaches(shares, level) - Reaches(Shifted(reach, 1), level));
        double unseen = shares[0] > 0.1 ? BeforeFirstSample(shares, 0.1).Error + curve.Timing.Uncertainty : 0;
        return Of(RiseTime, Rise, reach => Moved(0.1, reach) + Moved(0.9, reach), unseen,
            (Interpolation + curve.Timing.RateError) * Rise);
    }

    private Reading ReadSettling()
    {
        double Span(double reach) =>
            SettlingSpan(reach) is var (earliest, latest) ? Math.Max(Settling - earliest, latest - Settling) : 0;
        var reading =
            Of(SettlingTime, Settling, Span, curve.Timing.Uncertainty, (Interpolation + curve.Timing.RateError) * Settling);
        double late = Enumerable.Range(0, Times.Length).Where(k => !(Times[k] < Settling)).Max(k => Error(k, Reach));
        string errors = Quantity.Show(late, Dimension.Share, 2);
        if (SettlingSpan(Reach).Earliest == 0 && late < StepFigures.Band)
            return reading.Unless(
                $"it may be over by the first sample, {Time(Times[0])} after the step; {Faster}");
        if (!(reading.Uncertainty < reading.Value))
        {
            string why = $"noise and resolution leave {errors}, which could take a late sample out of the 1 % band";
            return reading.Unless(why) with { NeedsLargerStep = true };
        }
        return reading.Unless(Settling < MinSettlingInSpreads * curve.Timing.Spread
            ? $"the filters before the converter take {Time(RiseInSpreads * curve.Timing.Spread)} to rise by themselves"
            : null);
    }

    private (double Earliest, double Latest) SettlingSpan(double reach) =>
        (LastOutside(k => -Error(k, reach)), LastOutside(k => Error(k, reach)));

    /// <summary>
    /// The last time outside the band, with the departure made larger by this much. 0 for never; NaN for the end.
    /// </summary>
    private double LastOutside(Func<int, double> added)
    {
        double Beyond(int k) => Math.Abs(shares[k] - 1) + added(k) - StepFigures.Band;
        int last = Times.Length - 1;
        while (last >= 0 && Beyond(last) <= 0)
            last--;
        return last < 0 ? 0
            : last == Times.Length - 1 ? double.NaN
            : double.Lerp(Times[last], Times[last + 1], Beyond(last) / (Beyond(last) - Beyond(last + 1)));
    }

    private double Reaches(double[] trace, double level) => Array.FindIndex(trace, share => share >= level) switch
    {
        < 0 => double.NaN,
        0 => BeforeFirstSample(trace, level).Time,
        var k => double.Lerp(Times[k - 1], Times[k], (level - trace[k - 1]) / (trace[k] - trace[k - 1])),
    };

    /// <summary>
    /// When a level was passed, if that was before the first sample. A response starts from 0 as a power of time, and that power
    /// only falls. So the power that it has just after the first sample gives the earliest time, and its tangent or chord the
    /// latest.
    /// </summary>
    private (double Time, double Error) BeforeFirstSample(double[] trace, double level)
    {
        double first = Times[0], ratio = level / trace[0];
        int later = Math.Max(1, Array.FindIndex(Times, time => time > 1.2 * first));
        double power = double.MaxNumber(0.1, Math.Log(shares[later] / shares[0]) / Math.Log(Times[later] / first));
        double earliest = first * Math.Pow(ratio, 1 / power), latest = first * Math.Max(ratio, 1 - ((1 - ratio) / power));

        // A curve that has already begun to flatten was steeper before, so the latest time is put off by a share of the way.
        latest += trace[0] * (first - latest) / 2;
        return ((earliest + latest) / 2, 0.75 * (latest - earliest));
    }
}
