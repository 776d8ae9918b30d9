using HHRig.Core.Running;
using HHRig.Hardware;

namespace HHRig.Application.Live;

internal enum RigState
{
    Disarmed,

    /// <summary>Holding, perhaps with a test pulse, and ready to run.</summary>
    Armed,
    Running,

    /// <summary>Safe, and staying so until the fault is cleared.</summary>
    Faulted,
}

/// <summary>The rig at one moment. It never changes, so any thread may read it.</summary>
internal sealed record LiveStatus(LiveSettings Settings)
{
    public RigState State { get; init; }

    /// <summary>The cause and remedy, while it is faulted.</summary>
    public string? Fault { get; init; }

    /// <summary>What was found about a real bench as it was armed, short of a refusal; or why it was disarmed.</summary>
    public IReadOnlyList<Problem> Cautions { get; init; } = [];

    /// <summary>A real bench is being checked, before what is to play on it.</summary>
    public bool IsChecking { get; init; }

    /// <summary>A real bench has been told to go safe, and has yet to answer.</summary>
    public bool IsGoingSafe { get; init; }

    /// <summary>What a real bench held when it was last disarmed; null if that is not known.</summary>
    public RestingOutputs? Resting { get; init; }

    /// <summary>What an armed bench's device can do, once it has said so.</summary>
    public DaqInfo? Declaration { get; init; }

    /// <summary>Armed, with a run that starts at the next trigger.</summary>
    public bool AwaitsTrigger { get; init; }

    /// <summary>The runs that are kept, oldest first.</summary>
    public IReadOnlyList<LiveRun> Runs { get; init; } = [];

    /// <summary>The present run, or else the last.</summary>
    public LiveRun? Run => Runs is [.., var last] ? last : null;

    /// <summary>The sequence that is playing, or was the last thing played.</summary>
    public LiveSequence? Sequence { get; init; }

    /// <summary>Whether a run or a sequence is playing.</summary>
    public bool IsPlaying => Run is { Outcome: null } || Sequence is { Summary: null };

    /// <summary>Of what is playing, or was last.</summary>
    public Progress? Progress => Sequence?.Progress ?? Run?.Progress;

    public bool IsVirtual => !RealParts.Any(Settings.Rig.Value);
}
