using HHRig.Core.Circuits;

namespace HHRig.Core.Cables;

/// <summary>
/// Joins the rig's parts as <see cref="Wiring"/> does, with an axon where the patch would be. The axon sets two values from
/// outside these equations: <see cref="Node.Membrane"/>, the potential at the current electrode, and <see cref="Tip"/>.
/// </summary>
internal static class CableWiring
{
    /// <summary>The potential at the voltage electrode. It reuses the gated current's input, which an axon leaves free.</summary>
    public const Input Tip = Input.GatedCurrent;

    public static bool IsIdealClamp(CircuitParts rig, ClampMode mode) =>
        rig.Amplifier.Kind == AmplifierKind.Ideal && mode == ClampMode.VoltageClamp;

    /// <summary>Amplifier, electrodes and filter in each regime.</summary>
    public static LinearSystem[] Clamp(CircuitParts rig, ClampMode mode, bool together) =>
        LinearSystem.InEachRegime(regime => Clamp(rig, mode, together, regime));

    /// <summary>An extra recording electrode, with its own copy of the recorder's filter.</summary>
    public static LinearSystem Recording(CircuitParts rig)
    {
        var equations = new Equations(0);
        equations.Integrate(Node.Membrane, 1, 0);
        Wiring.AsWired(rig).Electrode.Wire(equations, Term.Of(Tip), rig.Noise.Wire(equations).Voltage);
        rig.Recorder.WireVoltage(equations, Term.Of(Node.Sensed));
        return equations.Solve();
    }

    /// <param name="together">Whether both electrodes are in one compartment, so that the drop across Rs is sensed.</param>
    private static LinearSystem Clamp(CircuitParts rig, ClampMode mode, bool together, int regime)
    {
        var equations = new Equations(regime);
        var (voltagePickup, currentPickup) = rig.Noise.Wire(equations);
        var (series, electrode) = Wiring.AsWired(rig);

        equations.Integrate(Node.Membrane, 1, 0);
        if (IsIdealClamp(rig, mode))
        {
            equations.Integrate(Node.Current, 1, 0);
            equations.Define(Node.Monitor, Term.Of(Node.Current));
        }
        else
        {
            rig.Amplifier.Wire(equations, mode,
                new Load(series, rig.CurrentElectrode.Resistance, rig.Membrane.Capacitance, electrode.Error + voltagePickup));
        }

        var drop = together ? (series * Term.Of(Node.Current)) + Term.Of(Input.SeriesNoise) : 0;
        electrode.Wire(equations, Term.Of(Tip) + drop, voltagePickup);
        rig.Recorder.Wire(equations, rig.Amplifier.VoltageMonitor(mode), rig.Amplifier.CurrentMonitor(equations, currentPickup));
        return equations.Solve();
    }
}
