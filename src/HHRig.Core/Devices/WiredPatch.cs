using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;

namespace HHRig.Core.Devices;

/// <summary>A stage's patch, as one circuit for each mode that the protocol uses.</summary>
internal sealed class WiredPatch : WiredStage
{
    private readonly Circuit?[] circuits = new Circuit?[2];

    public WiredPatch(Stage stage, Protocol protocol)
        : base(stage, protocol)
    {
        double step = stage.Step(protocol);
        var rig = NoiseSources.AsWired(stage.Rig, StepsPerDraw * step);
        foreach (var mode in protocol.Modes)
            circuits[(int)mode] = new Circuit(rig, stage.Kinetics, mode, step);
        bool recordsCurrents = stage.Rig.Recorder.Internals || stage.Rig.Bench.InjectsCurrent;
        if (recordsCurrents)
        {
            stage.Kinetics.PrepareCurrents();
            stage.Kinetics.Counted?.PrepareCurrents();
        }
        Drop = stage.Rig.Bench.Added is null ? 0 : stage.Rig.TrueDrop.Resistance;
        Noise = new NoiseSources(stage.Rig.Noise.Densities(stage.Rig, stage.Kinetics), StepsPerDraw * step);
    }

    public NoiseSources Noise { get; }

    /// <summary>The volts that the monitor gains for each ampere that a dynamic clamp adds.</summary>
    public double Drop { get; }

    public double TimeSaturated => circuits[(int)ClampMode.VoltageClamp]?.TimeSaturated ?? 0;

    public Circuit this[ClampMode mode] => circuits[(int)mode]!;
}
