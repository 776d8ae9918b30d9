using HHRig.Core.Membranes;

namespace HHRig.Core.Circuits;

/// <summary>Joins the rig's parts into one system of equations.</summary>
internal static class Wiring
{
    /// <summary>The circuit in each of its regimes. The first has no limit reached.</summary>
    public static LinearSystem[] Regimes(CircuitParts rig, Kinetics kinetics, ClampMode mode) =>
        LinearSystem.InEachRegime(regime => Wire(rig, kinetics, mode, regime));

    /// <summary>Rs and the voltage electrode as they act. An ideal amplifier bypasses Rs and the electrode's lag.</summary>
    public static (double Series, VoltageElectrode Electrode) AsWired(CircuitParts rig) =>
        rig.Amplifier.Kind == AmplifierKind.Ideal
            ? (0, rig.VoltageElectrode with { Capacitance = 0 })
            : (rig.Membrane.SeriesResistance, rig.VoltageElectrode);

    public static LinearSystem Wire(CircuitParts rig, Kinetics kinetics, ClampMode mode, int regime = 0)
    {
        var equations = new Equations(regime);
        var (v, i) = (Term.Of(Node.Membrane), Term.Of(Node.Current));
        var given = Term.Of(Input.GatedCurrent) + Term.Of(Input.LeakNoise) - Term.Of(Input.Injected);
        var ionic = kinetics.Leaks.Aggregate(given, (sum, leak) => sum + (leak.Conductance * (v - leak.Reversal)));
        var (voltagePickup, currentPickup) = rig.Noise.Wire(equations);

        var (series, electrode) = AsWired(rig);
        var seal = rig.CurrentElectrode.SealConductance * v;
        if (rig.Amplifier.Kind == AmplifierKind.Ideal && mode == ClampMode.VoltageClamp)
        {
            equations.Define(Node.Membrane, Term.Of(Input.Command) - electrode.Error);
            equations.Define(Node.Current, ionic + seal);
            equations.Define(Node.Monitor, i);
        }
        else
        {
            // C dV/dt = I - Iion
            equations.Integrate(Node.Membrane, rig.Membrane.Capacitance, i - ionic - seal);
            var load = new Load(series, rig.CurrentElectrode.Resistance, rig.Membrane.Capacitance,
                electrode.Error + voltagePickup);
            rig.Amplifier.Wire(equations, mode, load with
            {
                Pipette = rig.CurrentElectrode.Capacitance ?? 0,
                HasInputNoise = rig.Noise.AmplifierVoltage > 0,
            });
        }
        var neighbour = rig.Amplifier.HasGain ? v + ((series + rig.CurrentElectrode.Resistance) * i) : null;
        electrode.Wire(equations, v + (series * i) + Term.Of(Input.SeriesNoise), voltagePickup, neighbour);
        rig.Recorder.Wire(equations, rig.Amplifier.VoltageMonitor(mode), rig.Amplifier.CurrentMonitor(equations, currentPickup));
        return equations.Solve();
    }
}
