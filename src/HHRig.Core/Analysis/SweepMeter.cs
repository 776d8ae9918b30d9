using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Analysis.Traces;

namespace HHRig.Core.Analysis;

/// <summary>Measures one sweep, in the window that is given or that its design calls for.</summary>
internal sealed class SweepMeter(Interpretation cell, MeasureSettings settings, int sweep)
{
    private const int MaxFitted = 20_000;

    // In seconds. A step of current that is shorter than this is a shock, and the spike comes after it.
    private const double LongestShock = 5e-3;

    // In seconds. No synaptic current halves in less than this, on both sides of its peak.
    private const double BriefestCurrent = 2.5e-4;

    private readonly SweepTrace trace = new(cell, sweep, settings);

    private Design Design => trace.Layout.Design;

    private IReadOnlyList<CommandEpoch> Epochs => trace.Layout.Epochs;

    /// <summary>The epochs that set the window. None if it is given, or is the whole sweep.</summary>
    private IReadOnlyList<int> Measured => settings.Window is null ? Design.Measured : [];

    /// <summary>Null if the sweep has no samples in the window.</summary>
    public WindowRow? Measure()
    {
        var pulses = Ranges();
        var range = new SampleRange(pulses[0].Start, pulses[^1].End);
        if (trace[range].IsEmpty)
            return null;
        var spikes = cell.Response.IsVoltage ? new SweepSpikes(trace, range, settings.SpikeLevel) : null;
        var polarity = PolarityIn(range, spikes?.Inside.Count > 0);
        List<StepOnset> onsets = cell.Response.IsCurrent ? [.. Measured.Select(k => new StepOnset(trace, k, polarity))] : [];
        if (onsets.Count > 0)
        {
            pulses = onsets.ConvertAll(onset => onset.Range);
            range = range with { Start = pulses[0].Start };
        }
        var window = settings.Window
            ?? trace.WindowOf(range) with { Origin = trace.Time(Measured is [var step, ..] ? Epochs[step].Start : 0) };

        var peaks = pulses.ConvertAll(pulse => trace.Peak(pulse, polarity));
        var (peak, at) = peaks.OrderByDescending(each => Measurement.Height(each.Value, polarity)).First();
        double peakTime = double.IsNaN(peak) ? double.NaN : trace.Time(at), size = Math.Abs(peak - trace.Resting);
        var samples = trace[range];
        double missing = 1 - ((samples.Length - samples.Count(double.NaN)) / (double)range.Length);
        var values = Measurement.Of(samples, trace.Rate) with { Peak = peak, TimeToPeak = peakTime - window.Origin };
        var fitted = Design.Kind == DesignKind.Train ? Fitted(pulses[0], peaks[0].At) : Fitted(range, at);

        // A command that was stored in single precision may miss zero by its rounding error.
        double level = Level(window);
        if (Math.Abs(level) < 1e-3 * cell.Resolution)
            level = 0;
        return new WindowRow(sweep, window, level, trace.Baseline, values, peakTime)
        {
            End = Samples.Mean(samples[^Math.Max(1, samples.Length / 20)..]),
            Resting = trace.Resting,
            Decay = Decay(fitted),
            DecayStart = trace.Time(fitted.Start),
            Spikes = spikes?.Inside ?? [],
            SpikesOutside = spikes?.Outside ?? [],
            LowSpikes = spikes?.Low ?? [],
            HighTroughs = spikes?.High ?? [],
            Pulses = Measured.Count > 1 && Measured.All(k => Epochs[k].IsLevel)
                ? [.. Measured.Select((k, n) => new PulseRow(
                    trace.Time(Epochs[k].Start), Epochs[k].Level, peaks[n].Value, spikes?.CountIn(pulses[n]) ?? 0))]
                : [],
            CommandAtPeak = double.IsFinite(peak) ? CommandAt(at, range) : null,
            Interval = Design.Timed is int timed ? Epochs[timed].Length / trace.Rate : null,
            Ratio = onsets.Count > 0 && Design.Reference is int reference
                ? peak / trace.Peak(new StepOnset(trace, reference, polarity).Range, polarity).Value
                : null,
            LargerPeak = spikes is null or { Inside: [], Outside: [] } ? LargerPeak(range, peak, polarity) : null,
            Hidden = onsets.Select(onset => onset.Hidden).Where(double.IsFinite).DefaultIfEmpty().Max(),
            Missing = missing,
            IsClipped = cell.Noise > 0 && size > 50 * cell.Noise && IsFlat(at),
            IsBrief = cell.Response.IsCurrent && size > 20 * cell.Noise && IsBrief(at),
            IsComparable = missing < WindowRow.MaxMissing
                && (settings.Window is not null || ReferenceEquals(Design, cell.Design)),
        };
    }

    /// <summary>The samples to fit: the decay after an early peak, or else the whole range.</summary>
    private SampleRange Fitted(SampleRange range, int peak) =>
        !settings.FitsWholeWindow && peak - range.Start < range.Length / 2 ? range with { Start = peak } : range;

    /// <summary>Where the peak is sought: one range, or one for each pulse.</summary>
    private List<SampleRange> Ranges()
    {
        if (Measured.Count == 0)
            return [settings.Window is null ? trace.Whole : trace.RangeOf(settings.Window)];
        if (!cell.Response.IsVoltage || cell.Command?.IsCurrent != true)
            return [.. Measured.Select(k => cell.Clear(trace.Layout, k))];

        // A cell may answer a pulse of current at any time until the next.
        int[] starts = [.. Measured.Select(k => Epochs[k].Start)];
        var last = Epochs[Measured[^1]];
        int end = last.IsLevel && last.Length < LongestShock * trace.Rate ? Epochs[^1].End
            : Design.Kind == DesignKind.Train ? Math.Min(Epochs[^1].End, last.Start + starts[1] - starts[0])
            : last.End;
        return [.. starts.Zip([.. starts[1..], end], (from, to) => new SampleRange(from, to))];
    }

    /// <summary>A potential's largest swing is from where it was, not from zero, and a spike is a rise.</summary>
    private Polarity PolarityIn(SampleRange range, bool hasSpikes)
    {
        var given = settings.Polarity ?? Polarity.Largest;
        if (given != Polarity.Largest || !cell.Response.IsVoltage || settings.Baseline is not null)
            return given;
        double before = Epochs.Count > 1 ? Samples.Median(trace[range.Start - 100, range.Start]) : double.NaN;
        before = double.IsNaN(before) ? trace.Resting : before;
        return !hasSpikes && trace.Peak(range, Polarity.Largest, before).Value < before ? Polarity.Negative : Polarity.Positive;
    }

    private double Level(Window window)
    {
        if (cell.Channels.Command is null && cell.Recording.Sweeps[sweep].Level is double stated)
            return stated;
        if (cell.LevelChannel is not int channel)
            return double.NaN;
        if (!cell.IsInferred && Design.Measured is [var measured, ..])
        {
            if (settings.Window is null && Design.Varied is int varied)
                return Epochs[varied].To;

            // A window that holds the whole of the test step takes that step's level, and not the command's mean.
            var (step, range) = (Epochs[measured], trace.RangeOf(window));
            bool holds = range.Start <= step.Start && range.End >= step.End;
            if (step.IsLevel && (settings.Window is null || holds || (range.Start >= step.Start && range.End <= step.End)))
                return step.To;
        }
        return window.Mean(cell.Recording, sweep, channel);
    }

    /// <summary>Null unless the command slopes or waves in the window.</summary>
    private double? CommandAt(int sample, SampleRange range) =>
        cell.Channels.Command is int command
            && Epochs.Any(each => !each.IsLevel && each.Start < range.End && each.End > range.Start)
            ? cell.Recording.Trace(sweep, command, sample, 1)[0]
            : null;

    private ExponentialFit? Decay(SampleRange range)
    {
        if (settings.Exponentials == 0)
            return null;
        int stride = 1 + (trace[range].Length / MaxFitted);
        double[] thinned = [.. trace[range].ToArray().Where((_, k) => k % stride == 0)];
        return ExponentialFit.Of(thinned, trace.Rate / stride, settings.Exponentials) is { IsSound: true } fit ? fit : null;
    }

    private bool IsBrief(int at)
    {
        bool Halves(int direction) => Enumerable.Range(1, Math.Max(1, (int)(BriefestCurrent * trace.Rate)))
            .Any(k => (trace[at + (direction * k)] - trace.Resting) / (trace[at] - trace.Resting) < 0.5);
        return Halves(1) && Halves(-1);
    }

    /// <summary>Whether the peak is five equal samples that follow a steep rise, as when it is clipped.</summary>
    private bool IsFlat(int at) =>
        trace[at, at + 5].Count(trace[at]) == 5 && Math.Abs(trace[at] - trace[at - 2]) > 8 * cell.Noise;

    private OtherPeak? LargerPeak(SampleRange window, double peak, Polarity polarity)
    {
        // A potential is judged by its swing from rest. A current must be the larger both from zero and from rest.
        polarity = cell.Response.IsVoltage ? settings.Polarity ?? Polarity.Largest : polarity;
        double Swing(double value) => Measurement.Height(value - trace.Resting, polarity);
        double margin = (0.1 * Math.Abs(peak - trace.Resting)) + (6 * cell.Noise);
        bool IsLarger(double value) => Swing(value) > Math.Max(0, Swing(peak)) + margin
            && (cell.Response.IsVoltage || Measurement.Height(value, polarity) > Measurement.Height(peak, polarity) + margin);
        return Outside(window).Select(range => (Range: range, Peak: trace.Peak(range, polarity, trace.Resting)))
            .Where(each => IsLarger(each.Peak.Value))
            .Select(each => new OtherPeak(each.Peak.Value, trace.Time(each.Peak.At), trace.WindowOf(each.Range)))
            .MaxBy(other => Swing(other.Value));
    }

    /// <summary>The ranges not searched for the peak, without artefacts or epochs that are nearly all artefact.</summary>
    private IEnumerable<SampleRange> Outside(SampleRange window)
    {
        var clear = Epochs.Count == 0 ? [trace.Whole] : Enumerable.Range(0, Epochs.Count).Except(Measured)
            .Where(k => Epochs[k].Length * Interpretation.MaxSkipped > (cell.Artefact?.Length ?? 0))
            .Select(k => cell.Clear(trace.Layout, k));
        return Measured.Count > 0 ? clear : clear.SelectMany(range => new[]
        {
            range with { End = Math.Min(range.End, window.Start) }, range with { Start = Math.Max(range.Start, window.End) },
        });
    }
}
