using HHRig.Core.Analysis.Traces;
using HHRig.Core.Recordings;

namespace HHRig.Core.Analysis;

/// <summary>Which times of each sweep a comparison or a fit looks at.</summary>
/// <param name="Windows">None for the whole sweep.</param>
/// <param name="Skipped">Left out, even inside a window.</param>
/// <param name="Baseline">Over this span the two recordings are brought to the same mean, sweep by sweep.</param>
internal sealed record ComparedSpans(IReadOnlyList<Window> Windows, IReadOnlyList<Window> Skipped, Window? Baseline)
{
    public static ComparedSpans All { get; } = new([], [], null);

    /// <summary>The runs of samples that are looked at, in order. Each ends before its End.</summary>
    public List<(long Start, long End)> Samples(RecordingHeader header)
    {
        List<(long Start, long End)> kept = Windows.Count == 0 ? [(0, long.MaxValue / 2)] : [.. Windows.Select(Of)];
        List<(long Start, long End)> skipped = [.. Skipped.Select(Of)], runs = [];
        (long Start, long End) Of(Window window) => window.Samples(header);

        long[] edges = [.. kept.Concat(skipped).SelectMany(span => new[] { span.Start, span.End }).Distinct().Order()];
        foreach (var (start, end) in edges.Zip(edges.Skip(1)))
        {
            bool Covers((long Start, long End) span) => span.Start <= start && start < span.End;
            if (kept.Exists(Covers) && !skipped.Exists(Covers))
                runs.Add((start, end));
        }
        return runs;
    }
}
