using System.Numerics;
using HHRig.Core.Circuits;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>Figures from a closed-loop gain T that was measured at some frequencies, with their uncertainties.</summary>
internal sealed class SineReadings
{
    private const double MinSignalToNoise = 8;
    private const int MinTones = 6, Images = 10, TonesInOctave = 4;

    // Figures are read up to this share of the rate, and while aliasing could be no more than this share of the gain.
    private const double HighestFigure = 0.34, MaxAliasing = 0.15;

    // Further into its stop band, a real filter is too unlike its equation to be taken out.
    private const double MinFilterGain = 0.01;

    // What the fitted sines' own transients and the interpolation of a smooth gain can do, as a share of the gain.
    private const double Floor = 5e-4;

    private const string RateLimit = "this rate resolves";

    private readonly double rate, top;
    private readonly (Tone Tone, Complex[] Groups)[] tones;
    private readonly string limit = "";

    /// <param name="gainsOf">A tone's gain in each group of cycles.</param>
    /// <param name="filter">The recorder's, if the signal has passed through it. It is taken out.</param>
    public SineReadings(SineSweep sweep, Func<Tone, Complex[]> gainsOf, BesselFilter? filter = null)
    {
        rate = sweep.Rate;
        var response = filter?.Response() ?? (_ => 1);
        var passed = sweep.Tones.Where(tone => response(tone.Frequency).Magnitude > MinFilterGain).ToList();
        var whole =
            passed.Select(tone => (Tone: tone, Groups: Array.ConvertAll(gainsOf(tone), gain => gain / response(tone.Frequency))))
            .Where(each => each.Groups.All(Complex.IsFinite)).ToList();

        // The band ends where the signal sinks into the noise.
        tones = [.. whole.TakeWhile(each => IsAboveNoise(each.Groups))];
        if (tones.Length < MinTones)
            return;
        double clear = Spectrum.LogSpaced(tones[0].Tone.Frequency, HighestFigure * rate, 100)
            .TakeWhile(frequency => Aliasing(frequency) < MaxAliasing * Nearest(frequency).Magnitude).LastOrDefault();
        top = Math.Min(tones[^1].Tone.Frequency, clear);
        limit = tones.Length < whole.Count ? "stands above the noise and the resolution"
            : passed.Count < sweep.Tones.Count ? "the recorder's filter lets through"
            : RateLimit;
    }

    public IEnumerable<(double Frequency, Complex Gain)> Points =>
        tones.Where(each => each.Tone.Frequency <= top).Select(each => (each.Tone.Frequency, Mean(each.Groups, -1)));

    private string TopInWords => $"{Quantity.Show(top, Dimension.Frequency, 2)}, the highest that {limit}";

    /// <summary>L = T / (1 - T).</summary>
    public static Complex Loop(Complex closed) => closed / (1 - closed);

    /// <param name="final">The gain at DC, and <paramref name="finalError"/> its uncertainty.</param>
    public Reading Bandwidth(ReadingSource signal, double final, double finalError) => Read(
        FigureOfMerit.Bandwidth, signal, gain => gain, Math.Abs(finalError / final),
        spectrum => spectrum.Values[0].Magnitude > Math.Abs(final) / Math.Sqrt(2) ? spectrum.Bandwidth(final) : null,
        _ => $"the gain is not 3 dB down by {TopInWords}");

    /// <param name="scaleError">The share by which the monitor's scale may be off.</param>
    public IEnumerable<Reading> Margins(ReadingSource signal, double scaleError)
    {
        static (double? Frequency, double? PhaseMargin) Crossover(Spectrum loop) =>
            loop.Values[^1].Magnitude < 1 ? loop.Crossover() : default;
        static double? GainMargin(Spectrum loop) => Crossover(loop).Frequency is double crossover
            ? loop.PhaseCrossings().Where(each => each.Factor > 1 && each.Frequency > crossover)
                .Min(each => (double?)(20 * Math.Log10(each.Factor)))
            : null;
        string NoCrossover(Spectrum loop) =>
            $"the loop's gain {(loop.Values[^1].Magnitude < 1 ? "stays below" : "is still above")} 1 up to {TopInWords}";
        string NoPhaseCrossing(Spectrum loop) => Crossover(loop).Frequency is null
            ? NoCrossover(loop)
            : $"the phase does not reach -180 deg by {TopInWords}; the gain there is " +
                FigureOfMerit.GainMargin.Show(LoopChart.InDecibels(loop.Values[^1]), 2);
        yield return Read(FigureOfMerit.Crossover, signal, Loop, scaleError, loop => Crossover(loop).Frequency, NoCrossover);
        yield return Read(FigureOfMerit.PhaseMargin, signal, Loop, scaleError, loop => Crossover(loop).PhaseMargin, NoCrossover);
        yield return Read(FigureOfMerit.GainMargin, signal, Loop, scaleError, GainMargin, NoPhaseCrossing);
    }

    private static bool IsAboveNoise(Complex[] groups) => Mean(groups, -1) is var mean && mean.Magnitude
        > MinSignalToNoise * Math.Sqrt(groups.Average(each => Math.Pow((each - mean).Magnitude, 2)) / (groups.Length - 1));

    private static Complex Mean(Complex[] groups, int without) =>
        groups.Where((_, group) => group != without).Aggregate(Complex.Add) / (groups.Length - (without < 0 ? 0 : 1));

    /// <summary>Lagrange's cubic through the four nearest points, so that a poor one spoils only its neighbourhood.</summary>
    private static Complex Cubic(double[] x, Complex[] y, double at)
    {
        int after = Array.BinarySearch(x, at), first = Math.Clamp((after < 0 ? ~after : after + 1) - 2, 0, x.Length - 4);
        Complex sum = 0;
        for (int i = first; i < first + 4; i++)
        {
            double factor = 1;
            for (int j = first; j < first + 4; j++)
                factor *= j == i ? 1 : (at - x[j]) / (x[i] - x[j]);
            sum += factor * y[i];
        }
        return sum;
    }

    private Complex Nearest(double frequency) => Mean(tones.MinBy(each => Math.Abs(each.Tone.Frequency - frequency)).Groups, -1);

    /// <summary>
    /// The most that aliasing adds to the gain. A held sine at f has images at k rate ± f, each smaller by f over its frequency,
    /// and all fold back onto it. The response to them is taken to fall on from the highest tone, a little less steeply than up
    /// to it.
    /// </summary>
    private double Aliasing(double frequency)
    {
        var (last, earlier) = (tones[^1], tones[^(1 + TonesInOctave)]);
        double gain = Mean(last.Groups, -1).Magnitude, highest = last.Tone.Frequency;
        double fall = Math.Log(Mean(earlier.Groups, -1).Magnitude / gain) / Math.Log(highest / earlier.Tone.Frequency);
        double power = Math.Clamp(fall - 0.5, 0, 2);
        return Enumerable.Range(1, Images).SelectMany(k => new[] { (k * rate) - frequency, (k * rate) + frequency })
            .Sum(image => gain * Math.Pow(highest / image, power) * frequency / image);
    }

    private Reading Read(FigureOfMerit merit, ReadingSource signal, Func<Complex, Complex> view, double scaleError,
        Func<Spectrum, double?> figure, Func<Spectrum, string> why)
    {
        if (tones.Length < MinTones)
            return Reading.None(merit, signal, "the sines were lost, or sank into the noise or the recorder's filter");
        if (!(top > tones[0].Tone.Frequency))
        {
            string highest = Quantity.Show(tones[^1].Tone.Frequency, Dimension.Frequency, 2);
            return Reading.None(merit, signal, $"the response is still strong at {highest}, the highest that {limit}" +
                (limit == RateLimit ? ", so every sine is mixed with its aliases; use a faster device or rate" : ""));
        }

        // 1/T is nearly a polynomial in frequency, so it is smooth even across a resonance.
        Spectrum Interpolated(int without = -1, Func<Tone, Complex>? error = null, int stride = 1)
        {
            // An error may move a figure a little past the top.
            double end = without < 0 && error is null && stride == 1 ? top : Math.Min(1.2 * top, tones[^1].Tone.Frequency);
            var used = tones.Where((_, k) => k % stride == 0 || k == tones.Length - 1).ToList();
            double[] x = [.. used.Select(each => each.Tone.Frequency)];
            Complex[] y = [.. used.Select(each => 1 / (Mean(each.Groups, without) * Complex.Exp(error?.Invoke(each.Tone) ?? 0)))];
            return new([.. Spectrum.LogSpaced(x[0], end, 8 * tones.Length)], f => view(1 / Cubic(x, y, f)));
        }

        if (figure(Interpolated()) is not double value)
            return Reading.None(merit, signal, why(Interpolated()));

        // Each error is the logarithm of a factor on the gain: real for its size, and imaginary for its phase.
        double? Shift(Spectrum other) => figure(other) - value;
        double Worst(Func<Tone, Complex> error) => Math.Max(
            Math.Abs(Shift(Interpolated(error: error)) ?? double.NaN),
            Math.Abs(Shift(Interpolated(error: tone => -error(tone))) ?? double.NaN));
        double Blur(Tone tone) => Math.Pow(2 * Math.PI * tone.Frequency * tone.Timing.Spread, 3) / 3;
        double AnyWay(Tone tone) => Floor + Blur(tone) + (Aliasing(tone.Frequency) / Nearest(tone.Frequency).Magnitude);
        double[] systematic =
        [
            Worst(tone => AnyWay(tone)), Worst(tone => new Complex(0, AnyWay(tone))), Worst(_ => scaleError),
            Worst(tone => new Complex(0, 2 * Math.PI * tone.Frequency * tone.Timing.Uncertainty)),

            // A cubic through every other tone errs sixteen times as much.
            (Shift(Interpolated(stride: 2)) ?? 0) / 4,
            merit.Dimension == Dimension.Frequency ? value * tones[0].Tone.Timing.RateError : 0,
        ];
        return systematic.All(double.IsFinite)
            ? Reading.Of(merit, signal, value,
                Enumerable.Range(0, TestPlayer.Groups).Select(group => figure(Interpolated(group)) ?? double.NaN), systematic)
            : Reading.None(merit, signal, $"it may lie beyond {TopInWords}");
    }
}
