using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>Plays a protocol on a rig's model and under an ideal clamp, and compares the two results.</summary>
/// <param name="settings">Its window, polarity and reversal potential are used.</param>
/// <param name="threads">Null takes all cores.</param>
internal sealed class DistortionMeter(Rig rig, Protocol protocol, MeasureSettings settings, int? threads, CancellationToken stop)
{
    /// <summary>The most raw samples that are played, leak pulses and repeats included. They take 32 MB.</summary>
    public const long MaxSamples = 2_000_000;

    public const int MaxSweeps = 200;

    // White noise is drawn at every step, and is left out of a run with more steps than this.
    private const long MaxNoisySteps = 10_000_000;

    // The truth is also played at about this rate, if the protocol's is under half of it. It replaces the protocol's own samples
    // if they miss some peak by this share of the largest.
    private const double FineRate = 100e3, MaxMissed = 0.01;
    private const long MaxFineSamples = 500_000;

    private readonly List<string> notes = [];
    private ReplayedChannels? raw;
    private int sweeps;
    private bool isQuiet;

    // The protocol at a higher sample rate, if its own misses the peak.
    private Protocol? finer;

    /// <summary>As much of the protocol as is compared.</summary>
    private Protocol Played => protocol with { Sweeps = sweeps };

    /// <summary>The errors alone, as a search needs them.</summary>
    /// <exception cref="RefusedException">If the window that is given lies outside every sweep.</exception>
    public RecordingDistortion Errors() => Measure(isFull: false, null);

    /// <summary>The errors with their causes, every sweep's values, and a warning if the result is spoiled.</summary>
    /// <param name="progress">Hears the share of the work that is done.</param>
    public RecordingDistortion WithCauses(Action<double>? progress = null) => Measure(isFull: true, progress);

    /// <summary>Why no setting would give this rig and protocol any figure. Null if some might.</summary>
    public static string? WhyNever(Rig rig, Protocol protocol) =>
        protocol.Modes.Contains(ClampMode.CurrentClamp) ? "the figures are for voltage clamp, and this has current clamp"
        : protocol.IsGapFree ? "a gap-free recording has no step to measure"
        : rig.Axon is not null ? "an axon is not one patch at one potential, so it has no one true current"
        : rig.Sync.Jitter > 0 && protocol.Repeats > 1 ? "with sync.jitter, the repeats that are averaged have no one step"
        : null;

    private RecordingDistortion Measure(bool isFull, Action<double>? progress)
    {
        if (WhyNever(rig, protocol) is { } never)
            return RecordingDistortion.None(never);
        try
        {
            if (Affordable() is not { } plan)
                return TooLong();
            if (!IsStable(plan))
                return RecordingDistortion.Unstable;
            var recorded = Play(plan);
            sweeps = recorded.Sweeps.Count;
            if (sweeps == 0)
                return TooLong();
            var truth = Truth();
            return truth.Absence is { } absence ? RecordingDistortion.None(absence)
                : Compare(plan, new ComparedCurrents(truth, recorded, isFull), isFull, progress);
        }
        catch (FaultException)
        {
            return RecordingDistortion.None("the run would end early") with { IsUnstable = true };
        }
        catch (RefusedException refusal) when (settings.Window is null || refusal.Problems[0].Code != ProblemCode.Argument)
        {
            return RecordingDistortion.None(refusal.Problems[0].Message.Split(". ")[0].TrimEnd('.'));
        }
    }

    private RecordingDistortion Compare(Plan plan, ComparedCurrents currents, bool isFull, Action<double>? progress)
    {
        var figures = DistortionFigure.All.Select(currents.Of);

        // Part of a family would give another curve, and another largest peak.
        bool isCut = sweeps < protocol.Sweeps;
        if (isCut)
        {
            notes.Add($"The run is long, so only the first {sweeps} of its {protocol.Sweeps} sweeps are compared.");
            figures = figures.Select(each => each is { Row: null, True: not null }
                ? new(each.Figure, null, null, null) { Reason = "only part of the family was played" }
                : each);
        }
        if (!isFull)
            return new([.. figures]);

        var ladder = new CauseLadder(currents, Rungs(plan, currents, progress), isQuiet);
        List<FigureError> attributed = [.. figures.Select(ladder.Attribute)];
        var verdict = new SpoiledResult(plan, currents, ladder);
        NoteAssumptions(currents);
        return new(attributed)
        {
            Sweeps = [.. currents.Sweeps],
            Notes = [.. verdict.Notes, .. notes, .. ladder.Notes],
            Warnings = verdict.Warning(attributed) is { } spoiled ? [new("distortion", spoiled)] : [],
            Currents = currents,
        };
    }

    private static bool IsStable(Plan plan) => plan.Stages.All(stage => stage.Starts.All(start => start.IsStable));

    private static RecordingDistortion TooLong() => RecordingDistortion.None(
        $"one sweep, with its repeats, leak pulses and waits, is too long to compare: the limit is {MaxSamples} samples");

    /// <summary>The real rig's plan, with as many sweeps as the limits allow. Null if they allow none.</summary>
    private Plan? Affordable()
    {
        var timeline = new Timeline(protocol, new ProtocolExtents(protocol).Lengths, rig.Sync);
        long samples = 0;
        sweeps = Math.Min(protocol.Sweeps, MaxSweeps);
        foreach (var episode in timeline.Episodes)
        {
            if ((samples += timeline.PreTrigger + episode.Length) > MaxSamples)
                sweeps = Math.Min(sweeps, episode.Sweep);
        }
        if (sweeps == 0)
            return null;
        var plan = PartlyIdeal.Plan(rig, Played, DistortionCause.Converter);
        isQuiet = plan.Stages.Any(stage =>
            stage.Rig.Noise.HasWhite && plan.Timeline.Frames * (double)stage.StepsPerSample > MaxNoisySteps);
        return isQuiet ? PartlyIdeal.Plan(rig, Played, DistortionCause.Converter, isQuiet) : plan;
    }

    private TrueCurrent Truth()
    {
        TrueCurrent At(Protocol each)
        {
            var plan = PartlyIdeal.Plan(rig, each, null);
            return new(plan, Whole(plan), protocol.LeakSubtraction is not null, settings);
        }

        var truth = At(Played);
        if (Resampled(truth.Traces.Sweeps.Sum(sweep => sweep.Length)) is not { } resampled)
            return truth;
        var fine = At(resampled);
        double size = Math.Abs(fine.Rows[fine.Largest].Values.Peak);
        var sampled = truth.Table.Rows.ToDictionary(row => row.Sweep, row => row.Values.Peak);
        bool IsMissed(WindowRow row) =>
            TrueCurrent.Decays(row) && Math.Abs(row.Values.Peak - sampled[row.Sweep]) > MaxMissed * size;
        if (fine.Absence is not null || !fine.Rows.All(row => sampled.ContainsKey(row.Sweep)) || !fine.Rows.Any(IsMissed))
            return truth;
        finer = resampled;
        string rate = Quantity.Show(finer.SampleRate, Dimension.Frequency);
        notes.Add($"The protocol's samples miss a peak, so the true current is taken at {rate}.");
        return fine;
    }

    /// <summary>A protocol of steps at a whole multiple of its rate. Null if it is fast enough, or too long.</summary>
    /// <param name="samples">In the saved sweeps.</param>
    private Protocol? Resampled(long samples)
    {
        long raw = Math.Max(1, samples) * protocol.Repeats * (1 + (protocol.LeakSubtraction?.Pulses ?? 0));
        int factor = (int)Math.Min(FineRate / protocol.SampleRate, MaxFineSamples / raw);
        if (protocol.SampleRate >= FineRate / 2 || factor < 2 || protocol.Epochs.Any(epoch => epoch.Shape != Shape.Step))
            return null;

        // Each span is rounded to the protocol's own samples first, so that every edge stays where it was.
        double Rounded(double time) => protocol.Samples(time) / protocol.SampleRate;
        return Played with
        {
            SampleRate = factor * protocol.SampleRate,
            Interval = protocol.Interval is double interval ? Rounded(interval) : null,
            PreTrigger = Rounded(protocol.PreTrigger),
            Epochs = [.. protocol.Epochs.Select(epoch => epoch with
            {
                Duration = Swept.Of([.. Enumerable.Range(0, sweeps).Select(sweep => Rounded(epoch.Duration.At(sweep)))]),
            })],
        };
    }

    /// <summary>The recordings between the truth and the real one, measured. Causes that the rig lacks have none.</summary>
    private List<Rung> Rungs(Plan plan, ComparedCurrents currents, Action<double>? progress)
    {
        MeasuredCurrent? UpTo(DistortionCause cause, Protocol played)
        {
            try
            {
                var partial = PartlyIdeal.Plan(rig, played, cause, isQuiet);
                return IsStable(partial) ? currents.Truth.Measure(currents.Truth.TableOf(Whole(partial)), fitsAll: false) : null;
            }
            catch (Exception error) when (error is RefusedException or FaultException)
            {
                // Half of a rig may be unstable where the whole of it is not.
                return null;
            }
        }

        // Where the sample rate matters, it is lowered to the protocol's just after the filter.
        List<Rung> rungs = [.. Enum.GetValues<DistortionCause>().Where(cause => PartlyIdeal.Has(plan, cause))
            .Select(cause => new Rung(cause, null))];
        if (finer is not null)
            rungs.Insert(rungs.Count(rung => rung.Cause <= DistortionCause.Filter), new(DistortionCause.Converter, null, true));
        return [.. rungs.Select((rung, i) =>
        {
            progress?.Invoke((i + 2.0) / (rungs.Count + 1));
            return rung with
            {
                Measured = i == rungs.Count - 1 ? currents.Recorded
                    : rung.IsSampling ? UpTo(DistortionCause.Filter, Played)
                    : UpTo(rung.Cause, rung.Cause <= DistortionCause.Filter ? finer ?? Played : Played),
            };
        })];
    }

    private ClampTraces Play(Plan plan) => ClampTraces.Play(plan, raw ??= ClampTraces.Buffer(plan), threads, stop);

    /// <exception cref="FaultException">If the run diverges, or costs too much to finish.</exception>
    private ClampTraces Whole(Plan plan) => Play(plan) is var traces && traces.Sweeps.Count == sweeps
        ? traces
        : throw new FaultException("The cell never settles between the sweeps.");

    private void NoteAssumptions(ComparedCurrents currents)
    {
        if (currents.Truth.WindowNote is { } window)
            notes.Add(window);
        if (currents is { Truth.IsReversalAssumed: true, True.Boltzmann: not null })
        {
            string reversal = Quantity.Show(currents.Table.Settings.Reversal!.Value, Dimension.Voltage);
            notes.Add($"The G-V curve takes the channel's own reversal potential, {reversal}.");
        }
        if (currents.True.Boltzmann is not null && currents.Truth.IsCurveRough)
            notes.Add("The true curve is only roughly a Boltzmann curve, so its midpoint is rough too.");
        if (isQuiet)
            notes.Add("The run is long, so white noise is left out.");
        if (rig.Sync.Jitter > 0 && protocol.LeakSubtraction is not null)
            notes.Add("With sync.jitter the leak pulses miss the transient. What is left counts for the cause that makes it.");
        if (rig.Membrane.Channels.Any(channel => channel.Count is not null))
            notes.Add("Channels that open at random are taken as their mean, since their scatter is not the rig's error.");
        if (!rig.Bench.IsVirtual || rig.Bench.Command is not null || rig.Bench.Injection is not null)
            notes.Add("This is the model of the bench. The device's own converters and delay are not in it.");
        notes.AddRange(currents.Table.Remarks.Where(remark => remark.IsDoubt).Select(remark => remark.Message));
    }
}
