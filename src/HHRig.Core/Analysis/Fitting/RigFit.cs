using HHRig.Core.Parameters;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Fitting;

/// <summary>A value that was fitted: where it started, and where it ended.</summary>
/// <param name="Targets">The recordings that it holds for, by their place in the fit.</param>
internal sealed record FittedKey(Parameter Start, Estimate Found, IReadOnlyList<int> Targets)
{
    public string Key => Start.Key;

    public Dimension Dimension => Start.Dimension;
}

/// <param name="Statistics">In the order of <paramref name="Keys"/>.</param>
/// <param name="Rigs">For each recording, its rig with the values found.</param>
/// <param name="StartedUnstable">The recordings whose rigs were unstable at the starting values.</param>
internal sealed record RigFitResult(
    IReadOnlyList<FittedKey> Keys, FitResult Statistics, IReadOnlyList<Bound<Rig>> Rigs, IReadOnlyList<int> StartedUnstable);

/// <summary>Moves some of a rig's keys until its replays match one or more recordings, by least squares.</summary>
/// <param name="shared">See <see cref="FreeValue.All"/>, as for <paramref name="separate"/>.</param>
internal sealed class RigFit(IReadOnlyList<FitTarget> targets, IEnumerable<string> shared, IEnumerable<string>? separate = null)
{
    private const int Iterations = 60;
    private const int ManySamples = 250_000;

    // The share of memory that a fit may use. The rest is for the program, the file's reader and the collector.
    private const double UsableShare = 0.75;

    private readonly List<FreeValue> free = FreeValue.All([.. targets.Select(target => target.Rig)], shared, separate ?? []);

    /// <summary>The memory that the fit may take: by default the machine's, or its container's.</summary>
    public long MaxBytes { get; init; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    /// <param name="progress">Told the residual after each iteration, as a share of the signals' spread.</param>
    public RigFitResult Run(Action<double>? progress, CancellationToken stop, int? threads = null)
    {
        var found = Fit(progress, new ParallelOptions { MaxDegreeOfParallelism = threads ?? -1, CancellationToken = stop });

        // Left to itself, the collector would keep a long fit's arrays while the caller makes a replay beside them.
        if (targets.Sum(target => target.Recording.Sweeps.Sum(sweep => sweep.Length)) > ManySamples)
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        return found;
    }

    private RigFitResult Fit(Action<double>? progress, ParallelOptions options)
    {
        double[] x = [.. free.Select(value => value.Axis.Position(value.Start.Value!.Value))];
        List<MatchedRecording> parts =
        [
            .. targets.Select((target, t) => Named(target, () =>
                new MatchedRecording(target, free.Index().Where(each => each.Item.Targets.Contains(t)), x))),
        ];
        CheckMemory(parts);

        // An unstable rig has no residual to follow. The other recordings usually lead the shared keys to where it is stable.
        var unstable = parts.FindAll(part => !part.IsStableAt(x));
        if (unstable.Count > 0 && unstable.Count < parts.Count)
            x = [.. Minimise([.. parts.Except(unstable)], x, progress, options).Values];
        x = StableStart.Near(x, [.. free.Select(value => value.Axis.Scale)], parts, options.CancellationToken);

        var result = Minimise(parts, x, progress, options);
        x = [.. result.Values];
        var keys = free.Select((value, k) => new FittedKey(
            value.Start, new Estimate(value.Axis.Value(x[k]), result.Errors[k] * value.Axis.Slope(x[k])), value.Targets));
        var rigs = parts.ConvertAll(part => part.RigAt(x, digits: 7));
        return new([.. keys], result, rigs, [.. unstable.Select(part => parts.IndexOf(part))]);
    }

    private FitResult Minimise(List<MatchedRecording> parts, double[] x, Action<double>? progress, ParallelOptions options)
    {
        foreach (var part in parts)
        {
            part.Replan(x);
            Named(part.Target, () => { part.Weigh(options); return part; });
        }

        // A recording counts by its residual over its noise or, if the noise of any is not known, over its spread.
        double usual = parts.Average(part => part.Clearness);
        double[] weights = [.. parts.Select(part => usual > 0 ? part.Clearness / usual : 1)];
        bool[] Play(double[][] trials, ResidualSink sink)
        {
            bool[] valid = [.. trials.Select(_ => true)];
            int done = 0;
            foreach (var (part, weight) in parts.Zip(weights))
            {
                int[] left = [.. Enumerable.Range(0, trials.Length).Where(trial => valid[trial])];
                int offset = done;
                bool[] played = part.Play(
                    [.. left.Select(trial => trials[trial])], weight,
                    (trial, first, residuals) => sink(left[trial], offset + first, residuals), options);
                foreach (var (trial, isValid) in left.Zip(played))
                    valid[trial] = isValid;
                done += part.Residuals;
            }
            return valid;
        }

        // If the fitted rig needs a much shorter step, the fit is repeated with that.
        FitResult result;
        do
        {
            result = LeastSquares.FitTogether(
                Play, parts.Sum(part => part.Residuals), x, [.. free.Select(value => value.Axis.Scale)], Iterations, progress);
            x = [.. result.Values];
        }
        while (parts.ConvertAll(part => part.Replan(x)).Contains(true));
        return result;
    }

    private static T Named<T>(FitTarget target, Func<T> step)
    {
        try
        {
            return step();
        }
        catch (RefusedException refusal) when (target.Name is not null)
        {
            throw refusal.In(target.Name);
        }
    }

    private void CheckMemory(List<MatchedRecording> parts)
    {
        long residuals = parts.Sum(part => part.MaxResiduals);
        long bytes = LeastSquares.Bytes(residuals, free.Count) + parts.Sum(part => part.Bytes);
        if (bytes > MaxBytes * UsableShare || residuals > Array.MaxLength)
        {
            throw RefusedException.OfArgument("set",
                $"fitting {free.Count} {(free.Count == 1 ? "key" : "keys")} to {residuals} samples needs about "
                + $"{bytes / 1e6:F0} MB of memory, and {MaxBytes * UsableShare / 1e6:F0} MB can be had here. "
                + "Free fewer keys, or set fewer sweeps, as in sweeps=10.");
        }
    }
}
