using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Circuits;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Application.Amplifiers;

/// <param name="Ranges">Each is <c>KEY=FROM..TO</c>. Tuning also takes a key alone, or none for the usual controls.</param>
/// <param name="Source">Where the ranges were typed, for messages.</param>
internal sealed record SearchRequest(Bound<Rig> Rig, IReadOnlyList<string> Ranges, string Source)
{
    public IReadOnlyList<Requirement> Requirements { get; init; } = [];

    /// <summary>The figures that a sweep is to show, or the one that tuning is to make best. None takes the usual.</summary>
    public IReadOnlyList<Metric> Figures { get; init; } = [];

    /// <summary>If it is given, it is played at each setting, and the errors in its result are among the figures.</summary>
    public Bound<Protocol>? Protocol { get; init; }

    /// <summary>How that result is measured.</summary>
    public MeasureSettings Measuring { get; init; } = new();

    /// <summary>Hears the share of the work that is done, on any thread.</summary>
    public Action<double>? Progress { get; init; }
}

/// <param name="Goal">The figure that was made best.</param>
/// <param name="Leeway">With a protocol: how far each key may move, by itself, and still meet the requirements.</param>
internal sealed record TuneResult(
    Scorecard Before, Tuning Tuning, IReadOnlyList<RequirementResult> Requirements, Metric Goal, IReadOnlyList<MetSpan> Leeway);

/// <summary>Varies some keys, to map a rig's figures or to find the best settings.</summary>
internal static class LoopSearch
{
    public static KeySweep Sweep(SearchRequest request, CancellationToken stop)
    {
        var appraiser = AppraiserFor(request, stop);
        var ranges = request.Ranges.Select(text => appraiser.Range(text, request.Source)).ToList();
        if (ranges.Count > 2)
            throw new RefusedException(
                $"There are {ranges.Count} ranges, and a sweep takes one or two. Leave some out, or use `hhrig tune`.");
        var sweep = KeySweep.Of(appraiser, ranges, request.Requirements, new() { CancellationToken = stop }, request.Progress);
        foreach (var figure in Named(request).Where(figure => sweep.Points.All(point => point[figure] is null)))
        {
            if (sweep.Points.FirstOrDefault(point => point.IsStable) is { } stable)
                throw Unmeasured(figure, stable.Reasons[figure]);
        }
        return sweep;
    }

    public static TuneResult Tune(SearchRequest request, CancellationToken stop)
    {
        var (rig, typed, source) = request;
        var appraiser = AppraiserFor(request, stop);
        List<KeyRange> ranges = [.. (typed.Count > 0 ? typed : Tuning.DefaultKeys(rig.Value)).Select(
            text => text.Contains('=') ? appraiser.Range(text, source) : Tuning.DefaultRange(text.Trim(), appraiser, source))];
        if (ranges.Count == 0)
            throw new RefusedException("an ideal clamp has no controls to turn. Name a key to vary.", "amplifier.kind");

        // Some margin is always required: a loop can be all but oscillating while the potential behind Rs shows no overshoot.
        // But 6 dB would halve a patch amplifier's compensation, which a cell's result needs, so there it need only not ring.
        var amplifier = rig.Value.Amplifier;
        bool isGiven = request.Requirements.Any(each => each.IsOnMargin || each.Merit == FigureOfMerit.Damping);
        var margins = isGiven || amplifier.Kind == AmplifierKind.Ideal ? []
            : request.Protocol is null || amplifier.HasGain ? Tuning.DefaultRequirements
            : [Tuning.NoRinging(amplifier)];
        List<Requirement> requirements = [.. request.Requirements, .. margins];
        var before = appraiser.At([], []);
        var goal = request.Figures.Concat(Named(request)).FirstOrDefault()
            ?? (request.Protocol is null ? FigureOfMerit.SettlingTime : DistortionFigure.WorstPeak);
        var options = new ParallelOptions { CancellationToken = stop };
        var tuning = Tuning.Of(appraiser, ranges, requirements, goal, options, request.Progress);
        foreach (var figure in Named(request).Append(goal).Where(figure => (before[figure] ?? tuning.Figures[figure]) is null))
        {
            if (new[] { tuning.Figures, before }.FirstOrDefault(card => card.IsStable == true) is { } stable)
                throw Unmeasured(figure, stable.Reasons.GetValueOrDefault(figure, "this rig has no such figure"));
        }
        return new(before, tuning, [.. requirements.Select(each => RequirementResult.Of(each, tuning.Figures))], goal,
            request.Protocol is null || request.Requirements.Count == 0 ? [] : tuning.Leeway(appraiser, requirements, options));
    }

    /// <summary>The errors in the result that the request asks for by name.</summary>
    private static IEnumerable<Metric> Named(SearchRequest request) =>
        request.Figures.Concat(request.Requirements.Select(each => each.Merit)).Where(each => each is DistortionFigure);

    private static RefusedException Unmeasured(Metric figure, string reason) =>
        new($"{figure.Name} cannot be measured at any setting: {reason}.");

    private static Appraiser AppraiserFor(SearchRequest request, CancellationToken stop)
    {
        var rig = request.Rig;
        if (request.Protocol is { } protocol)
        {
            return DistortionMeter.WhyNever(rig.Value, protocol.Value) is { } reason
                ? throw RefusedException.OfArgument("protocol", $"{reason}. Leave the protocol out, or choose another setup.")
                : new ProtocolAppraiser(rig, protocol, request.Measuring, stop);
        }
        if (Named(request).FirstOrDefault() is { } figure)
            throw RefusedException.OfArgument(
                "protocol", $"{figure.Name} is an error in a protocol's result. Name the protocol.");
        LoopFigures.CheckHasLoop(rig.Value);
        return new(rig);
    }
}
