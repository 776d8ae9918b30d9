using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Fitting;
using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Parameters;
using HHRig.Core.Processing;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Files.Formats;

namespace HHRig.Application.Recordings;

/// <param name="Replays">The recordings, each with the rig to start from. By default only the response is matched.</param>
/// <param name="Free">The rig's keys to fit. Recordings that start one at the same value share it.</param>
internal sealed record FitRequest(IReadOnlyList<ReplayRequest> Replays, IReadOnlyList<string> Free)
{
    /// <summary>Keys to fit to each recording by itself.</summary>
    public IReadOnlyList<string> Each { get; init; } = [];
}

/// <summary>One recording of a fit.</summary>
/// <param name="Name">Its file's name, with its series if the file has several.</param>
/// <param name="Rig">The fitted rig, as it was set for this recording.</param>
/// <param name="Compared">That rig's replay, less the recording.</param>
/// <param name="Remarks">On the choice of the channel that was matched.</param>
internal sealed record FittedRecording(
    string Name, Bound<Rig> Rig, CompareResult Compared, IReadOnlyList<Remark> Remarks, RecordedSettings Settings);

/// <summary>A rig with some of its keys fitted to one or more recordings.</summary>
internal sealed record FittedRig(IReadOnlyList<FittedRecording> Recordings, RigFitResult Fit)
{
    public const int MaxRecordings = 100;

    // A residual of more than this many times the noise shows that the rig lacks something.
    private const double MaxExcess = 1.25;

    public IReadOnlyList<FittedKey> Keys => Fit.Keys;

    /// <summary>In the order of <see cref="Keys"/>.</summary>
    public FitResult Statistics => Fit.Statistics;

    /// <summary>The root mean square of each recording's residual over its noise. NaN if unknown.</summary>
    public double Excess => Math.Sqrt(Recordings.Average(each => Math.Pow(each.Compared.Residuals[0].Excess, 2)));

    /// <summary>Those of the replays, then the reasons to doubt the fit.</summary>
    public IEnumerable<Problem> Warnings => Recordings.SelectMany(each => each.Compared.Warnings).Distinct().Concat(Doubts());

    /// <param name="progress">Told the residual after each iteration, as a share of the signal's spread.</param>
    public static FittedRig Of(FitRequest request, IFrontEnd frontEnd, Action<double>? progress = null)
    {
        var parts = request.Replays.Zip(RecordedSettings.Differences(request.Replays))
            .Select(each => Prepare(each.First, each.Second, request.Replays.Count > 1)).ToList();
        frontEnd.Warn([.. parts.SelectMany(part => part.Warnings).Distinct()]);

        var fit = new RigFit([.. parts.Select(part => part.Target)], request.Free, request.Each).Run(progress, frontEnd.Stop);
        var recordings = parts.Select((part, t) =>
        {
            var (target, file) = (part.Target, request.Replays[t].Recording);
            var plan = Replay.Plan(fit.Rigs[t].Value, target.Protocol);
            var (replayed, doubts) = Replay.Run(plan, target.Recording, frontEnd.Stop);
            var compared = CompareResult.Of(file, replayed, target.Channels, target.Spans, [.. plan.Warnings, .. doubts]);
            var warnings = part.Settings.Warnings.Concat(compared.Warnings).Concat(Clipping(compared.Comparison))
                .Concat(file.Header.Provenance is null ? FollowingDial(target.Rig.Value, fit.Keys) : [])
                .Select(warning => warning with { File = warning.File ?? target.Name });
            return new FittedRecording(
                NameOf(file), fit.Rigs[t], compared with { Warnings = [.. warnings] }, part.Remarks, part.Settings);
        });
        return new([.. recordings], fit);
    }

    /// <summary>A key, with the recordings that this value is for unless that is all of them.</summary>
    public string Describe(FittedKey key) => key.Targets.Count == Recordings.Count
        ? key.Key
        : $"{key.Key} in {SweepList.Describe(key.Targets.Select(t => t + 1), "recording")}";

    private static string NameOf(FileRecording file) => Path.GetFileName(file.FilePath)
        + (file is SeriesRecording { Series.Count: > 1 } one ? $", series {one.SeriesNumber}" : "");

    private static (FitTarget Target, RecordedSettings Settings, List<Remark> Remarks, IEnumerable<Problem> Warnings) Prepare(
        ReplayRequest replay, RecordedSettings differences, bool isOneOfSeveral)
    {
        var file = replay.Recording;
        try
        {
            var recording = file.WithCommand();
            var (channels, remarks) = ChooseChannels(file, replay.Channels);
            var matched = recording.Header.Channels[channels[0]];
            var settings = RecordedSettings.Dials(replay, matched).And(RecordedSettings.Filter(replay, matched)).And(differences);
            var setup = settings.ApplyTo(replay).LoadSetup();
            var target = new FitTarget(setup.Rig, setup.Plan.Protocol, recording, channels)
            {
                Name = isOneOfSeveral ? NameOf(file) : null,
                Spans = replay.Spans,
            };
            return (target, settings, remarks, setup.FileWarnings);
        }
        catch (RefusedException refusal) when (isOneOfSeveral)
        {
            throw refusal.In(NameOf(file));
        }
    }

    /// <summary>The channels that are named, or else the response, as indices into the recording with its command.</summary>
    private static (List<int> Channels, List<Remark> Remarks) ChooseChannels(Recording file, IReadOnlyList<string> names)
    {
        if (names.Count > 0)
            return ([.. names.Select(name => CompareResult.IndexWithCommand(file, file.Header.Choose(name)))], []);
        var cells = Interpretation.Of(file);
        if (cells[0].Response is not ({ IsCurrent: true } or { IsVoltage: true }) || cells[0].Response.IsCommand)
            throw new RefusedException("The recording has no measured current or voltage to fit.");
        if (cells.Count > 1)
        {
            throw RefusedException.OfArgument("channel",
                $"the recording holds {string.Join(" and ", cells.Select(cell => cell.Name))}, and a rig is one cell in one "
                + "mode. Save one's sweeps with `hhrig convert`, and name its channel.");
        }
        return ([cells[0].Channels.Response], [.. cells[0].Remarks.Where(remark => remark.Choice == Choice.Channel)]);
    }

    /// <summary>A rig's dial follows its access resistance unless it is set, and a real amplifier's does not.</summary>
    private static IEnumerable<Problem> FollowingDial(Rig rig, IReadOnlyList<FittedKey> keys) =>
        rig.Amplifier is { SeriesResistanceSetting: null } and ({ SeriesCompensation: > 0 } or { SlowCapacitance: > 0 })
        && keys.Any(key => key.Key == "membrane.series_resistance")
            ? [new Problem(
                "it is not set, so the fit turned this dial along with the access resistance. Set it to what the amplifier " +
                "showed, or switch compensation off in the rig if it was off.", "amplifier.series_resistance_setting")]
            : [];

    private static IEnumerable<Problem> Clipping(Comparison comparison) =>
        ClippedSpans.In(comparison).Take(1).Select(span => Problem.OfArgument("skip",
            $"the recording is clipped where the rig is not, first at {Remark.Span(span)}. That biases the fit, so skip it."));

    private IEnumerable<Problem> Doubts()
    {
        foreach (var (a, b) in Statistics.Inseparable)
        {
            yield return new($"The data cannot tell {Describe(Keys[a])} from {Describe(Keys[b])}: a change in one is made up by "
                + "the other. Hold one at a value that you know, or use a protocol that separates them.");
        }
        foreach (int k in Statistics.Undetermined)
        {
            string subject = Recordings.Count > 1 ? "the recordings" : "this recording";
            yield return Problem.OfArgument(
                "free", $"the data do not fix {Describe(Keys[k])}: it has too little effect on {subject}. Leave it out.");
        }
        if (Excess > MaxExcess)
        {
            yield return new($"The residual is {Quantity.Round(Excess, 2):G9} times the noise, so this rig lacks something. "
                + "The standard errors take the rig as right, and the true ones are larger.");
        }
        if (!Statistics.Converged)
        {
            yield return new(
                "The fit had not settled when it was stopped. Fit again from the rig that it wrote, or free fewer keys.");
        }
    }
}
