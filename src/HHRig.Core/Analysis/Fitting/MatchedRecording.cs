using System.Buffers;
using HHRig.Core.Circuits;
using HHRig.Core.Numerics;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Fitting;

/// <summary>One recording's part in a fit: it replays the trials, and gives their residuals.</summary>
internal sealed class MatchedRecording
{
    private const int BlockFrames = 4096;

    // A rig is taken to miss by at least this share of a signal's spread, so that a quiet recording does not rule the fit.
    private const double LeastMisfit = 0.01;

    private readonly SharedRecording recorded;
    private readonly (int Index, FreeValue Value)[] free;
    private readonly TrialPlayer player;
    private Plan plan;
    private double[] weights = [];
    private int samples;

    /// <param name="free">The values that act on this recording, each with its place among the fit's coordinates.</param>
    public MatchedRecording(FitTarget target, IEnumerable<(int Index, FreeValue Value)> free, double[] x)
    {
        (Target, this.free, recorded) = (target, [.. free], new(target.Recording));
        plan = Replay.Plan(RigAt(x).Value, target.Protocol);
        int[] modelled = [.. Comparison.Pair(recorded.Header, plan.Header, target.Channels).Select(pair => pair.B)];
        player = new TrialPlayer(plan, modelled);
        MaxResiduals = modelled.Length * Math.Min(plan.Timeline.Frames, recorded.Sweeps.Sum(sweep => sweep.Length));
    }

    public FitTarget Target { get; }

    /// <summary>Known before anything is played.</summary>
    public long MaxResiduals { get; }

    /// <summary>The memory that its trials take, or a whole replay at the end if that is more.</summary>
    public long Bytes => Math.Max(player.Bytes, plan.Timeline.Frames * plan.Layout.Width * sizeof(double));

    /// <summary>Known after <see cref="Weigh"/>, as is <see cref="Clearness"/>.</summary>
    public int Residuals => weights.Length * samples;

    /// <summary>The first matched signal's spread over its noise. NaN if the noise is not known.</summary>
    public double Clearness { get; private set; }

    public IEnumerable<int> Coordinates => free.Select(each => each.Index);

    public Bound<Rig> RigAt(double[] x, int digits = 15) => RigKeys.Bind(free.Aggregate(
        Target.Rig.Source, (changed, each) => changed.With(each.Value.Start.Key,
            new Setting(Quantity.Show(each.Value.Axis.Value(x[each.Index]), each.Value.Start.Dimension, digits)))));

    public bool IsStableAt(double[] x) => PlanAt(x) is not null;

    /// <summary>Why the rig cannot be replayed at the point where it was last planned.</summary>
    public Problem Instability() => plan.Warnings.First(warning => warning.Code == ProblemCode.Instability);

    /// <summary>
    /// The integrator's step is held during a fit, or its changes would spoil the derivatives. This takes the step that suits a
    /// point, and says whether it is much shorter than the one that was held.
    /// </summary>
    public bool Replan(double[] x)
    {
        int before = plan.StepsPerSample;
        plan = Replay.Plan(RigAt(x).Value, Target.Protocol);
        return plan.StepsPerSample > 1.5 * before;
    }

    /// <summary>Plays the planned rig once, to find each channel's weight and the number of samples that are compared.</summary>
    public void Weigh(ParallelOptions options)
    {
        bool Read(int _, Recording raw)
        {
            var both = Compare(plan, raw);
            var residuals = both.Residuals();
            var (spread, noise) = (residuals[0].Difference.Spread, residuals[0].Noise);
            weights = [.. residuals.Select(each => each.Difference.Spread > 0 ? 1 / each.Difference.Spread : 1)];
            samples = (int)both.Sweeps.Sum(sweep => sweep.Length);
            Clearness = spread / (noise + (LeastMisfit * spread));
            return true;
        }

        // If the starting rig diverges, playing it by itself throws the fault that says how.
        if (!player.Play([plan], Read, options)[0])
            Read(0, Replay.Raw(plan, options.CancellationToken).Recording);
    }

    /// <summary>Returns which trials were valid. One whose rig is refused, is unstable or diverges is not.</summary>
    /// <param name="weight">Multiplies every residual.</param>
    public bool[] Play(double[][] trials, double weight, ResidualSink sink, ParallelOptions options)
    {
        // Trials that differ only in other recordings' values share one replay.
        int[][] alike =
        [
            .. Enumerable.Range(0, trials.Length)
                .GroupBy(trial => Array.FindIndex(trials, other => Coordinates.All(k => other[k] == trials[trial][k])))
                .Select(group => group.ToArray()),
        ];
        var planned = Cores.Map(alike, group => (Trials: group, Plan: PlanAt(trials[group[0]])), options)
            .Where(each => each.Plan is not null).ToList();
        var played = player.Play(
            [.. planned.Select(each => each.Plan!)],
            (i, raw) => GiveResiduals(Compare(planned[i].Plan!, raw), weight, planned[i].Trials, sink), options);
        var valid = planned.Where((_, i) => played[i]).SelectMany(each => each.Trials).ToHashSet();
        return [.. Enumerable.Range(0, trials.Length).Select(valid.Contains)];
    }

    private Comparison Compare(Plan played, Recording raw) =>
        new(recorded, Replay.As(recorded, played, raw), Target.Channels, Target.Spans);

    private Plan? PlanAt(double[] x)
    {
        try
        {
            // A clamp that oscillates would only waste the time that it takes to diverge. A cell may fire by itself.
            var trial = Replay.Plan(RigAt(x).Value, Target.Protocol);
            return trial.Starts.Any(start => start is { Mode: ClampMode.VoltageClamp, IsStable: false, IsAtJump: false })
                ? null
                : trial with { StepsPerSample = plan.StepsPerSample };
        }
        catch (RefusedException)
        {
            return null;
        }
    }

    /// <summary>A pair's residuals stay together, in the order of time. False if the replay covers other samples.</summary>
    private bool GiveResiduals(Comparison both, double weight, int[] trials, ResidualSink sink)
    {
        if (both.Sweeps.Sum(sweep => sweep.Length) != samples)
            return false;

        // A frame is A, B and B - A for each pair of channels.
        int width = 3 * weights.Length, done = 0;
        double[] frames = ArrayPool<double>.Shared.Rent(BlockFrames * width);
        Span<double> residuals = stackalloc double[BlockFrames];
        foreach (var (sweep, (length, _)) in both.Sweeps.Index())
        {
            for (long first = 0; first < length; first += BlockFrames)
            {
                int count = (int)Math.Min(BlockFrames, length - first);
                both.Read(sweep, first, frames.AsSpan(0, count * width));
                for (int pair = 0; pair < weights.Length; pair++)
                {
                    for (int k = 0; k < count; k++)
                    {
                        double difference = frames[(k * width) + (3 * pair) + 2];
                        residuals[k] = double.IsNaN(difference) ? 0 : difference * weights[pair] * weight;
                    }
                    foreach (int trial in trials)
                        sink(trial, (pair * samples) + done, residuals[..count]);
                }
                done += count;
            }
        }
        ArrayPool<double>.Shared.Return(frames);
        return true;
    }
}
