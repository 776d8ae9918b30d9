using HHRig.Core.Circuits;
using HHRig.Core.Numerics;
using HHRig.Core.Plans;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops;

/// <summary>
/// The settings at which one figure is best while some requirements are met. Settling time jumps whenever a ripple leaves the
/// band, so there is no slope to follow: the whole range is sampled evenly, then ever more closely round the best few. No random
/// numbers are used. Every setting is rounded to three digits before it is tried, so pasting it into a file gives these figures.
/// </summary>
/// <param name="IsMet">False if no setting meets the requirements. The values are then those that come nearest.</param>
internal sealed record Tuning(IReadOnlyList<KeyRange> Ranges, double[] Values, Scorecard Figures, bool IsMet)
{
    public const int MaxKeys = 6;

    private const int Digits = 3;

    // The settings that are tried along a key on each side of the tuned one, to find how far it may move.
    private const int TriesEachSide = 5;

    private static readonly int[] Primes = [2, 3, 5, 7, 11, 13];

    public static IReadOnlyList<Requirement> DefaultRequirements { get; } =
        [new(FigureOfMerit.PhaseMargin, IsCeiling: false, IsStrict: false, 45),
            new(FigureOfMerit.GainMargin, IsCeiling: false, IsStrict: false, 6)];

    /// <summary>The limit past which a rehearsal warns that the loop rings.</summary>
    public static Requirement NoRinging(Amplifier amplifier) =>
        new(FigureOfMerit.Damping, IsCeiling: false, IsStrict: false, Stability.NeededDamping(amplifier));

    /// <summary>Whether a wider range might do better, because the tuned value lies at an end of this one.</summary>
    public bool IsAtRangeEnd(int key) => IsMet && Values[key] != 0 && Ranges[key].ShareOf(Values[key]) is < 0.002 or > 0.998;

    /// <summary>The front-panel controls that this rig uses. Its bandwidth and electrodes are taken as given.</summary>
    public static IEnumerable<string> DefaultKeys(Rig rig)
    {
        var amplifier = rig.Amplifier;
        (string Key, bool Used)[] keys =
        [
            ("gain", amplifier.HasGain),
            ("series_compensation", amplifier.Kind != AmplifierKind.Ideal && rig.Membrane.SeriesResistance > 0),
            ("lead_time", amplifier.LeadTime > 0),
            ("integral_time", amplifier.IntegralTime > 0),
            ("series_prediction", amplifier.SeriesPrediction > 0),
        ];
        return keys.Where(each => each.Used).Select(each => $"amplifier.{each.Key}");
    }

    /// <summary>A share from 0 to 95 %; anything else from a hundredth of its present value to a hundred times it.</summary>
    /// <exception cref="RefusedException">If the key has no present value to go by.</exception>
    public static KeyRange DefaultRange(string key, Appraiser rig, string source)
    {
        var parameter = rig.Parameters.FirstOrDefault(each => each.Key == key) ?? throw new RefusedException(
            $"this rig has no such quantity. Did you mean {UserText.Nearest(key, rig.Parameters.Select(each => each.Key))}?",
                key, source);
        var (least, most) = (parameter.Bounds.Min, parameter.Bounds.Max);
        return parameter.Dimension == Dimension.Share ? new(key, parameter.Dimension, Math.Max(0, least), Math.Min(0.95, most))
            : parameter.Value is > 0 and double value
                ? new(key, parameter.Dimension, Math.Max(value / 100, least), Math.Min(value * 100, most))
            : throw new RefusedException(
                $"it has no present size to search around. Give a range, as in \"{key}=FROM..TO\".", key, source);
    }

    /// <param name="goal">The figure to make best.</param>
    /// <param name="progress">Hears the share of the work that is done, on any thread.</param>
    public static Tuning Of(Appraiser appraiser, IReadOnlyList<KeyRange> ranges, IReadOnlyList<Requirement> requirements,
        Metric goal, ParallelOptions? options = null, Action<double>? progress = null)
    {
        KeyRange.CheckDistinct(ranges);
        if (ranges.Count > MaxKeys)
            throw new RefusedException($"There are {ranges.Count} keys to vary, and the limit is {MaxKeys}. Vary fewer.");
        var (first, rounds, leaders, neighbours, shrink) = appraiser.IsSlow
            ? (16 * ranges.Count * ranges.Count, 8, 2, 4 * ranges.Count, 0.55)
            : (128 * ranges.Count * ranges.Count, 14, 4, 8 * ranges.Count, 0.7);
        bool noise = requirements.Select(each => each.Merit).Append(goal).Any(each => each is FigureOfMerit { IsNoise: true });
        List<Candidate> candidates = [];
        HashSet<string> tried = [];
        int done = 0, most = 1 + first + (rounds * leaders * neighbours);
        void Try(IEnumerable<double[]> places)
        {
            var fresh = places
                .Select(shares => ranges.Zip(shares, (range, share) => range.At(Math.Clamp(share, 0, 1), Digits)).ToArray())
                .Where(values => tried.Add(string.Join(' ', values))).ToList();
            candidates.AddRange(Cores.Map(fresh, values =>
            {
                var judged = Judge(values, appraiser.At(ranges, values, noise), requirements, goal);
                progress?.Invoke(Interlocked.Increment(ref done) / (double)most);
                return judged;
            }, options));
            candidates = [.. candidates.OrderBy(each => (each.Shortfall, each.Cost))];
        }

        int sample = 0;
        double[] EvenPoint(int index) => [.. ranges.Select((_, axis) => Halton(index, Primes[axis]))];
        double[] SharesOf(double[] values) => [.. ranges.Zip(values, (range, value) => range.ShareOf(value))];
        double[] present =
            [.. ranges.Select(range => appraiser.Parameters.FirstOrDefault(each => each.Key == range.Key)?.Value ?? range.From)];
        Try(Enumerable.Range(0, first).Select(EvenPoint).Prepend(SharesOf(present)));

        double reach = 3 * Math.Pow(first, -1.0 / ranges.Count);
        for (int round = 0; round < rounds; round++, reach *= shrink)
        {
            Try(candidates.Take(leaders).SelectMany(leader => Enumerable.Range(0, neighbours).Select(_ =>
                SharesOf(leader.Values).Zip(EvenPoint(++sample), (centre, u) => centre + (reach * (u - 0.5) * 2)).ToArray())));
        }
        var best = candidates[0];
        return new(ranges, best.Values, appraiser.At(ranges, best.Values), best.Shortfall == 0);
    }

    /// <summary>For each key, how far it may move from its tuned value while the others stay. Empty unless it is met.</summary>
    public MetSpan[] Leeway(Appraiser appraiser, IReadOnlyList<Requirement> requirements, ParallelOptions? options = null) =>
        !IsMet ? [] : Cores.Map([.. Enumerable.Range(0, Ranges.Count)], key =>
        {
            var range = Ranges[key];
            bool IsMetAt(double value) =>
                appraiser.At(Ranges, [.. Values[..key], value, .. Values[(key + 1)..]]) is var card
                && requirements.All(each => each.IsMetBy(card));
            IEnumerable<(double, bool)> Towards(double end)
            {
                bool isMet = true;
                for (int k = 1; k <= TriesEachSide && isMet; k++)
                {
                    double value = range.At(double.Lerp(range.ShareOf(Values[key]), end, (double)k / TriesEachSide), 6);
                    yield return (value, isMet = value == Values[key] || IsMetAt(value));
                }
            }
            return MetSpan.Along(range, [.. Towards(0).Reverse(), (Values[key], true), .. Towards(1)], IsMetAt)[0];
        }, options);

    private static Candidate Judge(double[] values, Scorecard card, IReadOnlyList<Requirement> requirements, Metric goal)
    {
        static double Shortfall(Requirement each, double? value) =>
            value is double found && double.IsFinite(found) && each.Judged(found) is var number
                ? 1e-9 + (Math.Abs(number - each.Limit) / (Math.Abs(number) + Math.Abs(each.Limit) + 1e-300))
                : 1;

        // Settings that lack the figure, as when they never settle, rank last, and among themselves by their least stable pole.
        return card.IsStable == true && card[goal] is double reached && !double.IsNaN(reached)
            ? new(values, requirements.Where(each => !each.IsMetBy(card)).Sum(each => Shortfall(each, each.ValueIn(card))),
                goal.Cost(reached))
            : new(values, double.MaxValue, card.Loop.Poles.Select(pole => pole.Real).DefaultIfEmpty(double.MaxValue).Max());
    }

    /// <summary>The digits of the index in this base, mirrored about the point: a sequence that fills 0 to 1 evenly.</summary>
    private static double Halton(int index, int radix) =>
        index == 0 ? 0 : ((index % radix) + Halton(index / radix, radix)) / radix;

    private sealed record Candidate(double[] Values, double Shortfall, double Cost);
}
