using HHRig.Core.Membranes;

namespace HHRig.Core.Circuits;

/// <summary>White noise and mains hum. Each enters the circuit where it arises, so the loop and the filter shape it.</summary>
internal sealed record Noise
{
    /// <summary>Johnson noise of the electrodes, Rs, the leak and the current resistor.</summary>
    public bool Thermal { get; init; }

    /// <summary>V/√Hz at the amplifier's input.</summary>
    public double AmplifierVoltage { get; init; }

    /// <summary>A/√Hz in the current that is read.</summary>
    public double AmplifierCurrent { get; init; }

    public double HumFrequency { get; init; } = 50;

    /// <summary>Peak volts picked up by the voltage electrode.</summary>
    public double HumVoltage { get; init; }

    /// <summary>Peak amperes picked up by the current monitor.</summary>
    public double HumCurrent { get; init; }

    public bool HasHum => HumVoltage != 0 || HumCurrent != 0;

    public bool HasWhite => Thermal || AmplifierVoltage > 0 || AmplifierCurrent > 0;

    public Noise WithoutWhite() => this with { Thermal = false, AmplifierVoltage = 0, AmplifierCurrent = 0 };

    /// <param name="time">Since the run began.</param>
    public (double Sine, double Cosine) HumAt(double time) => double.SinCosPi(2 * HumFrequency * time);

    /// <summary>The one-sided power density of each noise input that is on, in V²/Hz or A²/Hz.</summary>
    public (Input Input, double Density)[] Densities(CircuitParts rig, Kinetics kinetics)
    {
        double johnson = Thermal ? 4 * Physics.Boltzmann * Physics.Kelvin(rig.Temperature) : 0;
        double leaks = kinetics.Channels.Where(channel => channel.IsLeak && !channel.IsAdded).Sum(leak => leak.Conductance);
        var amplifier = rig.Amplifier;
        (Input Input, double Density)[] sources =
        [
            (Input.ElectrodeNoise, johnson * rig.VoltageElectrode.Resistance),
            (Input.SeriesNoise, amplifier.Kind == AmplifierKind.Ideal ? 0 : johnson * rig.Membrane.SeriesResistance),
            (Input.OutputNoise, amplifier.Kind == AmplifierKind.TwoElectrode ? johnson * rig.CurrentElectrode.Resistance : 0),
            (Input.LeakNoise, johnson * (leaks + rig.CurrentElectrode.SealConductance)),
            (Input.AmplifierNoise, AmplifierVoltage * AmplifierVoltage),
            (Input.MonitorNoise, (AmplifierCurrent * AmplifierCurrent) + (johnson / amplifier.CurrentResistor ?? 0)),
        ];
        return [.. sources.Where(source => source.Density > 0)];
    }

    /// <summary>Returns what is picked up at the amplifier's input and at the current monitor.</summary>
    public (Term Voltage, Term Current) Wire(Equations equations)
    {
        var (voltage, current) = (Term.Of(Input.AmplifierNoise), Term.Of(Input.MonitorNoise));
        if (!HasHum)
            return (voltage, current);

        // The hum comes from an oscillator among the states. As a held input it would charge the membrane in jerks.
        var (sine, cosine) = (Term.Of(Node.HumSine), Term.Of(Node.HumCosine));
        equations.Integrate(Node.HumSine, 1 / (2 * Math.PI * HumFrequency), cosine);
        equations.Integrate(Node.HumCosine, 1 / (2 * Math.PI * HumFrequency), -sine);
        return (voltage + (HumVoltage * sine), current + (HumCurrent * sine));
    }
}
