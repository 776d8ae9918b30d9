using HHRig.Core.Membranes;

namespace HHRig.Core.Circuits;

/// <summary>The parts of a rig that make up its circuit, and the solver that steps them. A part at its default is off.</summary>
internal record CircuitParts(Membrane Membrane)
{
    public double Temperature { get; init; } = Squid.Temperature;

    /// <summary>Null for a single patch.</summary>
    public Axon? Axon { get; init; }

    public VoltageElectrode VoltageElectrode { get; init; } = new();

    public CurrentElectrode CurrentElectrode { get; init; } = new();

    public Amplifier Amplifier { get; init; } = new();

    public Noise Noise { get; init; } = new();

    public RecordingChain Recorder { get; init; } = new();

    public Solver Solver { get; init; } = new();

    /// <summary>The lowest corner of the filters that bound the recorded noise, in Hz. Null if none does.</summary>
    public double? NoiseCutoff => new[] { Recorder.Filter?.Cutoff, Amplifier.LoopFilter }.Min();

    /// <summary>The parts that feed back on each other, with no noise and nothing recording them.</summary>
    public virtual CircuitParts LoopAlone() => this with { Noise = new(), Recorder = new() };
}
