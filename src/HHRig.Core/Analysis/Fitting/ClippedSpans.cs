using HHRig.Core.Analysis.Traces;

namespace HHRig.Core.Analysis.Fitting;

/// <summary>Finds where a recording sits at the end of its range while its replay goes on beyond.</summary>
internal static class ClippedSpans
{
    // Noise would not leave this many samples in a row at exactly the extreme.
    private const int MinSamples = 3;

    /// <summary>Of the first pair of channels, among the samples that are compared.</summary>
    public static IEnumerable<Window> In(Comparison comparison)
    {
        int width = comparison.Header.Channels.Count;
        IEnumerable<(long Sample, double Recorded, double Residual)> Samples(int sweep) =>
            from block in comparison.Blocks(sweep)
            from k in Enumerable.Range(0, block.Frames.Length / width)
            select (block.First + k, block.Frames.Span[k * width], block.Frames.Span[(k * width) + 2]);
        var sweeps = Enumerable.Range(0, comparison.Sweeps.Count);
        var (least, most) = sweeps.SelectMany(Samples).Where(each => double.IsFinite(each.Recorded)).Aggregate(
            (Least: double.MaxValue, Most: double.MinValue),
            (range, each) => (Math.Min(range.Least, each.Recorded), Math.Max(range.Most, each.Recorded)));

        double margin = 0.01 * (most - least);
        foreach (int sweep in sweeps)
        {
            var (run, isPassed) = (0, false);
            foreach (var (sample, recorded, residual) in Samples(sweep).Append((comparison.Sweeps[sweep].Length, 0, double.NaN)))
            {
                if (double.IsFinite(residual) && (recorded == most || recorded == least))
                {
                    (run, isPassed) = (run + 1, isPassed || (recorded == most ? residual : -residual) > margin);
                    continue;
                }
                if (run >= MinSamples && isPassed)
                    yield return new Window(comparison.Header.TimeOf(sample - run), comparison.Header.TimeOf(sample));
                (run, isPassed) = (0, false);
            }
        }
    }
}
