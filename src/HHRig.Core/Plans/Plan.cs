using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans;

/// <summary>Where a plan is played. Only a model can show the true potential and the channels' own states.</summary>
internal enum RunsOn
{
    Model,
    Bench,
}

/// <summary>A rig and a protocol checked against each other. Only a plan runs; <see cref="Planner"/> makes it.</summary>
/// <param name="Starts">The steady state at the holding level, then at the leak pulses' own level if they have one.</param>
internal sealed record Plan(
    Rig Rig,
    Protocol Protocol,
    Kinetics Kinetics,
    Timeline Timeline,
    FrameLayout Layout,
    int StepsPerSample,
    SteadyState[] Starts,
    IReadOnlyList<Problem> Warnings)
{
    /// <summary>The rig after each of its scheduled changes.</summary>
    public IReadOnlyList<Stage> Changes { get; init; } = [];

    /// <summary>In a sequence, the time of tick 0 on the day's clock, which washes and hum follow.</summary>
    public double Origin { get; init; }

    /// <summary>In a sequence, the episodes before this run's. They count in the seeds of its noise.</summary>
    public int FirstEpisode { get; init; }

    /// <summary>In a sequence, the longest that an axon's compartments may be. Null suits them to this plan.</summary>
    public double? AxonSpacing { get; init; }

    public Signal[] Inputs => Layout.Inputs;

    public Signal[] Outputs => Layout.Outputs;

    public Stage FirstStage => new(0, Rig, Kinetics, StepsPerSample, Starts);

    public IEnumerable<Stage> Stages => Changes.Prepend(FirstStage);

    public double Step => FirstStage.Step(Protocol);

    public double Duration => Timeline.Ticks / Protocol.SampleRate;

    /// <summary>Whether the whole run starts on one trigger. With a trigger for each sweep, the first sweep's serves.</summary>
    public bool StartsOnTrigger => Rig.Bench.HasTrigger && !Protocol.IsTriggered;

    /// <summary>The header of the raw recording, which has one sweep for each episode.</summary>
    public RecordingHeader Header => new(Protocol.SampleRate, Layout.Channels)
    {
        PreTrigger = Timeline.PreTrigger,
        Subject = Rig.Subject,
        IsGapFree = Protocol.IsGapFree,
    };

    /// <summary>An endless plan as it is played, for at most so many samples. Any other plan is returned as it is.</summary>
    public Plan Lengthened(long samples)
    {
        if (!Protocol.IsEndless)
            return this;
        var protocol = Protocol with { Epochs = [Protocol.Epochs[0] with { Duration = samples / Protocol.SampleRate }] };
        return this with { Protocol = protocol, Timeline = new Timeline(protocol, [samples], Rig.Sync) };
    }

    public Stimulator Stimulator() => new(Protocol, Timeline, Rig.Sync, Outputs, Layout.Drives, Layout.Tracks);

    public double TimeOf(long tick) => Origin + (tick / Protocol.SampleRate);

    /// <summary>The raw recording averaged and leak-subtracted, or itself if the protocol asks for neither.</summary>
    public Recording Result(Recording raw) =>
        AveragedRecording.IsNeededBy(Protocol) ? new AveragedRecording(raw, Protocol, Timeline) : raw;
}
