using System.Buffers;
using HHRig.Core.Analysis.Traces;
using HHRig.Core.Recordings;

namespace HHRig.Core.Analysis;

/// <summary>How one channel of B differs from the matching channel of A, in SI units.</summary>
/// <param name="Samples">How many samples both recordings have.</param>
/// <param name="Spread">A's own standard deviation, which is the residual that a flat line would leave.</param>
internal sealed record Difference(
    long Samples, double Rms, double Mean, double Spread, double Largest, int LargestSweep, double LargestTime);

/// <summary>The difference between a pair of channels, beside the RMS noise of the one in A.</summary>
internal sealed record ChannelResidual(Channel A, Channel B, Difference Difference, double Noise)
{
    /// <summary>The residual as a multiple of the noise. NaN for a recording with next to no noise.</summary>
    public double Excess => Noise > 1e-4 * Difference.Spread ? Difference.Rms / Noise : double.NaN;

    public double ExplainedPercent => 100 * (1 - Math.Pow(Difference.Rms / Difference.Spread, 2));
}

/// <summary>
/// Two recordings on one time axis, as a recording: for each pair of channels A, B and the residual B - A. The axis is
/// that of the slower sample rate, and the faster recording is interpolated linearly onto it.
/// </summary>
internal sealed class Comparison : Recording
{
    private readonly Recording slow, fast;
    private readonly (int A, int B)[] pairs;
    private readonly bool slowIsA;
    private readonly double ratio;
    private readonly int slowPreTrigger, fastPreTrigger;
    private readonly long skipped;
    private readonly List<(long Start, long End)> kept;

    // By sweep and pair: what is taken off B. Null with no baseline.
    private readonly double[][]? offsets;
    private readonly Window? baseline;

    /// <param name="only">The channels of A to compare; none for all that B has too.</param>
    /// <param name="spans">The comparison runs from the first to the last. The residual is NaN in the gaps.</param>
    public Comparison(Recording a, Recording b, IReadOnlyList<int> only, ComparedSpans? spans = null)
    {
        slowIsA = a.Header.SampleRate <= b.Header.SampleRate;
        (slow, fast) = slowIsA ? (a, b) : (b, a);
        pairs = Pair(a.Header, b.Header, only);
        if (Pairs.Count == 0)
            throw new RefusedException(
                $"No channel is in both: one has {Names(a)}, the other {Names(b)}. Give two the same name and kind of unit.");

        ratio = fast.Header.SampleRate / slow.Header.SampleRate;
        (slowPreTrigger, fastPreTrigger) = (slow.Header.PreTrigger, fast.Header.PreTrigger);
        kept = (spans ?? ComparedSpans.All).Samples(slow.Header);
        long common = Math.Max(0, (long)Math.Ceiling(-Position(0) / ratio - 1e-6));
        long Shared(int k) =>
            Math.Min(slow.Sweeps[k].Length, (long)Math.Floor(((fast.Sweeps[k].Length - 1 - Position(0)) / ratio) + 1e-6) + 1);
        long[] ends = [.. Enumerable.Range(0, Math.Min(a.Sweeps.Count, b.Sweeps.Count)).Select(Shared)];
        if (ends.All(end => end <= common))
            throw new RefusedException("The two recordings have no moment in common. Check their time columns.");
        string Time(long sample) => Quantity.Show(slow.Header.TimeOf(sample), Dimension.Time, 6);
        RefusedException Outside(string flag, string fault) =>
            RefusedException.OfArgument(flag, $"{fault}. The sweeps run from {Time(common)} to {Time(ends.Max())}.");
        kept.RemoveAll(run => run.End <= common || run.Start >= ends.Max());
        if (kept.Count == 0)
            throw Outside(spans!.Windows.Count > 0 ? "window" : "skip", "no sample is left to compare");

        skipped = Math.Max(common, kept[0].Start);
        Sweeps = [.. ends.Select((end, k) => new Sweep(Math.Max(0, Math.Min(end, kept[^1].End) - skipped), a.Sweeps[k].Start))];
        Header = new RecordingHeader(
            slow.Header.SampleRate, [.. Pairs.SelectMany(pair => Enumerable.Repeat(a.Header.Channels[pair.A], 3))])
        {
            PreTrigger = (int)(slow.Header.PreTrigger - skipped),
        };

        if ((baseline = spans?.Baseline) is not null)
        {
            var whole = new Comparison(a, b, only);
            offsets = [.. ends.Select((_, k) => pairs.Select((_, pair) => baseline.Mean(whole, k, (3 * pair) + 2)).ToArray())];
            if (offsets.All(sweep => double.IsNaN(sweep[0])))
                throw Outside("baseline", "it holds no sample");
        }
        if (a.Sweeps.Count != b.Sweeps.Count)
            Notes.Add($"They have {a.Sweeps.Count} and {b.Sweeps.Count} sweeps. The first {Sweeps.Count} are compared.");
        if (ends.Where((end, k) => Math.Max(slow.Sweeps[k].Length, fast.Sweeps[k].Length / ratio) > end - common + 2).Any())
            Notes.Add("Their sweeps cover different times. Only what both have is compared.");
    }

    /// <summary>The channels of A and B that stand for the same signal. The response comes first.</summary>
    public IReadOnlyList<(int A, int B)> Pairs => pairs;

    public override RecordingHeader Header { get; }

    public override IReadOnlyList<Sweep> Sweeps { get; }

    public override void Read(int sweep, long first, Span<double> frames)
    {
        int count = frames.Length / (3 * Pairs.Count), slowWidth = slow.Header.Channels.Count;
        int fastWidth = fast.Header.Channels.Count;
        // In parts, so that a large ratio of rates costs no memory.
        int part = (int)Math.Clamp(16384 * slow.Header.SampleRate / fast.Header.SampleRate, 1, 4096), at = 0, run = 0;
        for (long start = first + skipped, end = start + count; start < end; start += part)
        {
            int length = (int)Math.Min(part, end - start);
            long last = fast.Sweeps[sweep].Length - 1, from = Math.Clamp((long)Position(start), 0, last);
            long to = Math.Clamp((long)Position(start + length - 1) + 1, from, last);
            int fineLength = (int)(to - from + 1) * fastWidth;
            double[] coarse = ArrayPool<double>.Shared.Rent(length * slowWidth), fine = ArrayPool<double>.Shared.Rent(fineLength);
            slow.Read(sweep, start, coarse.AsSpan(0, length * slowWidth));
            fast.Read(sweep, from, fine.AsSpan(0, fineLength));
            for (int k = 0; k < length; k++)
            {
                double position = Math.Clamp(Position(start + k), from, to) - from;
                int below = (int)(position + 1e-6);
                while (run + 1 < kept.Count && kept[run].End <= start + k)
                    run++;
                for (int pair = 0; pair < pairs.Length; pair++)
                {
                    var (a, b) = pairs[pair];
                    int index = (below * fastWidth) + (slowIsA ? b : a);
                    double own = coarse[(k * slowWidth) + (slowIsA ? a : b)];
                    double other = position - below < 1e-6
                        ? fine[index]
                        : double.Lerp(fine[index], fine[index + fastWidth], position - below);
                    (frames[at], frames[at + 1]) = slowIsA ? (own, other) : (other, own);
                    frames[at + 1] -= offsets?[sweep][pair] ?? 0;
                    frames[at + 2] = start + k >= kept[run].Start ? frames[at + 1] - frames[at] : double.NaN;
                    at += 3;
                }
            }
            ArrayPool<double>.Shared.Return(coarse);
            ArrayPool<double>.Shared.Return(fine);
        }
    }

    /// <summary>One for each of <see cref="Pairs"/>.</summary>
    public List<Difference> Differences()
    {
        var tallies = Pairs.Select(_ => new Tally()).ToList();
        for (int sweep = 0; sweep < Sweeps.Count; sweep++)
        {
            foreach (var (first, frames) in Blocks(sweep))
            {
                var values = frames.Span;
                for (int at = 0; at < values.Length / 3; at++)
                    tallies[at % Pairs.Count].Add(values[3 * at], values[(3 * at) + 2], sweep, first + (at / Pairs.Count));
            }
        }
        return tallies.ConvertAll(tally => tally.Result(Header));
    }

    /// <summary>One for each of <see cref="Pairs"/>.</summary>
    public List<ChannelResidual> Residuals()
    {
        var (a, b) = slowIsA ? (slow, fast) : (fast, slow);
        return [.. pairs.Zip(Differences(), (pair, difference) =>
            new ChannelResidual(a.Header.Channels[pair.A], b.Header.Channels[pair.B], difference,
                baseline is null ? NoiseFloor.Of(a, pair.A) : NoiseFloor.Within(a, pair.A, baseline)))];
    }

    /// <summary>Pairs channels by name, then by role, then by position. The response comes first.</summary>
    /// <param name="only">The channels of A to compare; none for all that B has too.</param>
    public static (int A, int B)[] Pair(RecordingHeader a, RecordingHeader b, IReadOnlyList<int> only)
    {
        IEnumerable<(int? A, int? B)> candidates =
        [
            .. a.Channels.Select((channel, c) =>
                ((int?)c, b.Channels.ElementAtOrDefault(c)?.Name == channel.Name ? c : (int?)b.IndexOf(channel.Name))),
            (a.CommandChannel, b.CommandChannel), (a.CurrentChannel, b.CurrentChannel), (a.VoltageChannel, b.VoltageChannel),
            .. Enumerable.Range(0, a.Channels.Count == b.Channels.Count ? a.Channels.Count : 0).Select(c => ((int?)c, (int?)c)),
        ];
        List<(int A, int B)> pairs = [];
        foreach (var candidate in candidates)
        {
            if (candidate is (int x, int y and >= 0) && a.Channels[x].SiUnit == b.Channels[y].SiUnit
                && !pairs.Exists(p => p.A == x || p.B == y))
                pairs.Add((x, y));
        }
        return [.. pairs.Order().Where(pair => only.Count == 0 || only.Contains(pair.A))
            .OrderBy(pair => pair.A != a.ResponseChannel)];
    }

    private static string Names(Recording recording) =>
        string.Join(
            ", ", recording.Header.Channels.Take(8).Select(channel => $"{UserText.Quote(channel.Name)} ({channel.Unit})"));

    /// <summary>Where a sample of the slower recording falls among those of the faster.</summary>
    private double Position(long sample) => ((sample - slowPreTrigger) * ratio) + fastPreTrigger;

    private sealed class Tally
    {
        private long count;
        private double sum, squares, mean, spread;
        private (double Size, int Sweep, long Sample) largest = (-1, 0, 0);

        public void Add(double a, double residual, int sweep, long sample)
        {
            if (!double.IsFinite(residual))
                return;
            double change = a - mean;
            mean += change / ++count;
            spread += change * (a - mean);
            sum += residual;
            squares += residual * residual;
            if (Math.Abs(residual) > largest.Size)
                largest = (Math.Abs(residual), sweep, sample);
        }

        public Difference Result(RecordingHeader header) => new(
            count, Math.Sqrt(squares / count), sum / count, Math.Sqrt(spread / count),
            count > 0 ? largest.Size : double.NaN, largest.Sweep, header.TimeOf(largest.Sample));
    }
}
