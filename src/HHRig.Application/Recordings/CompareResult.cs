using HHRig.Core.Analysis;
using HHRig.Core.Recordings;

namespace HHRig.Application.Recordings;

/// <summary>Recording B less recording A. It can be read for as long as both are open.</summary>
internal sealed record CompareResult(Comparison Comparison, IReadOnlyList<Problem> Warnings)
{
    public IReadOnlyList<ChannelResidual> Residuals { get; } = Comparison.Residuals();

    /// <summary>What a replay took from the recording.</summary>
    public RecordedSettings Settings { get; private init; } = RecordedSettings.None;

    /// <param name="channels">The names of A's channels to compare; none for all that B has too.</param>
    public static CompareResult Of(Recording a, Recording b, IEnumerable<string> channels, ComparedSpans? spans = null) =>
        Of(a, b, [.. channels.Select(name => IndexWithCommand(a, a.Header.Choose(name)))], spans ?? ComparedSpans.All, []);

    /// <summary>Compares a recording with a rig's replay of it, with the rig's dials set as the recording states.</summary>
    public static CompareResult Of(ReplayRequest request, IFrontEnd frontEnd)
    {
        var file = request.Recording;
        int? response = request.Channels is [var first, ..] ? file.Header.Choose(first) : file.Header.ResponseChannel;
        var dials = response is int c ? RecordedSettings.Dials(request, file.Header.Channels[c]) : RecordedSettings.None;
        var setup = dials.ApplyTo(request).LoadSetup();
        List<Problem> warnings = [.. setup.Warnings, .. dials.Warnings];
        double? cutoff = setup.Rig.Value.Recorder.Filter?.Cutoff;
        if (!dials.AreDials && response is not null && file.Header.Channels[response.Value].Filter is double stated
            && !(Math.Abs((cutoff ?? 0) - stated) < 0.5 * stated))
        {
            string own = cutoff is null ? "has no filter" : $"filters at {Quantity.Show(cutoff.Value, Dimension.Frequency)}";
            warnings.Add(new Problem(
                $"the recording was filtered at {Quantity.Show(stated, Dimension.Frequency)}, and this rig {own}. "
                + "Set it to match.", ReplayRequest.FilterKey));
        }

        // Only recorded channels are compared. A command that is rebuilt from the protocol would match its replay anyway.
        var recorded = request.Channels.Count > 0
            ? request.Channels.Select(file.Header.Choose)
            : Enumerable.Range(0, file.Header.Channels.Count);
        List<int> channels = [.. recorded.Select(channel => IndexWithCommand(file, channel))];
        var (replayed, doubts) = Replay.Run(Replay.Plan(setup.Rig.Value, setup.Plan.Protocol), file, frontEnd.Stop);
        return Of(file, replayed, channels, request.Spans, [.. warnings, .. doubts]) with { Settings = dials };
    }

    /// <param name="channels">Indices from <see cref="IndexWithCommand"/>.</param>
    /// <param name="warnings">The comparison's own are added after these.</param>
    public static CompareResult Of(
        Recording a, Recording b, IReadOnlyList<int> channels, ComparedSpans spans, IEnumerable<Problem> warnings)
    {
        var comparison = new Comparison(a.WithCommand(), b.WithCommand(), channels, spans);
        return new CompareResult(comparison, [.. warnings, .. comparison.Notes.AsWarnings()]);
    }

    /// <summary>A channel's index in <see cref="Recording.WithCommand"/>, which puts a rebuilt command first.</summary>
    public static int IndexWithCommand(Recording recording, int channel) =>
        channel + recording.WithCommand().Header.Channels.Count - recording.Header.Channels.Count;
}
