using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Fitting;

/// <summary>One recording to fit, with the rig to start from as it was set for that recording.</summary>
/// <param name="Channels">The channels of the recording to match. Each is weighted by its own spread.</param>
internal sealed record FitTarget(Bound<Rig> Rig, Protocol Protocol, Recording Recording, IReadOnlyList<int> Channels)
{
    /// <summary>What messages call the recording. Null if it is the only one.</summary>
    public string? Name { get; init; }

    public ComparedSpans Spans { get; init; } = ComparedSpans.All;
}
