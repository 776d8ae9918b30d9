using HHRig.Core.Plans;
using HHRig.Core.Protocols;

namespace HHRig.Core.Devices;

/// <summary>A stage built into circuits. That takes milliseconds and allocates, so it is done outside the tick.</summary>
internal abstract class WiredStage(Stage stage, Protocol protocol)
{
    private readonly double sampleRate = protocol.SampleRate;
    private readonly int modes = protocol.Modes.Sum(mode => 1 << (int)mode);

    public Stage Stage { get; } = stage;

    /// <summary>The steps for which each value of the noise is held.</summary>
    public int StepsPerDraw { get; } = NoiseSources.StepsPerDraw(stage.Rig, stage.StepsPerSample);

    /// <summary>Whether the other has the same circuits and steps. Its steady states may differ.</summary>
    public bool IsBuiltLike(WiredStage other) => sampleRate == other.sampleRate && modes == other.modes
        && Stage.StepsPerSample == other.Stage.StepsPerSample && Stage.Rig == other.Stage.Rig;
}
