using HHRig.Core.Cables;
using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;

namespace HHRig.Core.Devices;

/// <summary>A stage's axon, with its steady states and its noise.</summary>
internal sealed class WiredAxon : WiredStage
{
    private readonly CableStart[] starts;

    public WiredAxon(Stage stage, Protocol protocol, Grid grid)
        : base(stage, protocol)
    {
        var (rig, step) = (stage.Rig, stage.Step(protocol));
        Circuit = new CableCircuit(rig, stage.Kinetics, grid, protocol.Modes, step);
        if (rig.Recorder.Internals)
            stage.Kinetics.PrepareCurrents();
        starts = [.. stage.Starts.Select(start => CableStart.Find(rig, stage.Kinetics, grid, start))];

        var densities = rig.Noise.Densities(rig, stage.Kinetics);
        Noise = [.. Circuit.Electrodes.Select(probe => probe.Noise).Prepend(densities)
            .Select(each => new NoiseSources(each, StepsPerDraw * step))];

        // The membrane smooths the leak's noise, so one draw a sample is enough.
        double variance = densities.Where(source => source.Input == Input.LeakNoise)
            .Sum(source => source.Density) * protocol.SampleRate / 2;
        LeakDeviations = [.. grid.Shares.Take(Circuit.LeakNoise.Length).Select(share => Math.Sqrt(share * variance))];
    }

    public CableCircuit Circuit { get; }

    /// <summary>The clamp's, then each further electrode's.</summary>
    public NoiseSources[] Noise { get; }

    /// <summary>The rms of the leak's thermal noise in each compartment.</summary>
    public double[] LeakDeviations { get; }

    public void Start(double holding) => Circuit.Start(holding == starts[0].Command ? starts[0] : starts[^1]);
}
