namespace HHRig.Core.Circuits;

/// <summary>From the amplifier's monitors to numbers: a filter, then a converter, on both voltage and current.</summary>
internal sealed record RecordingChain
{
    public BesselFilter? Filter { get; init; }

    public int? Bits { get; init; }

    /// <summary>The converter spans plus and minus this.</summary>
    public double? VoltageRange { get; init; }

    public double? CurrentRange { get; init; }

    /// <summary>Also record what no real rig shows: each channel's current and conductance, and the gates.</summary>
    public bool Internals { get; init; }

    public void Wire(Equations equations, Term voltage, Term current)
    {
        WireVoltage(equations, voltage);
        equations.Define(Node.RecordedCurrent, Shape().Wire(equations, NodeRange.CurrentFilter, current));
    }

    public void WireVoltage(Equations equations, Term voltage) =>
        equations.Define(Node.RecordedVoltage, Shape().Wire(equations, NodeRange.VoltageFilter, voltage));

    public PoleZeroFilter Shape() => Filter?.Shape() ?? PoleZeroFilter.None;
}
