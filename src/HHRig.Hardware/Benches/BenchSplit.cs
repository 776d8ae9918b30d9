using HHRig.Core.Circuits;
using HHRig.Core.Formulas;
using HHRig.Core.Membranes;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.Benches;

/// <summary>Splits a rig, by its role, into what is on the bench and what the model supplies.</summary>
internal static class BenchSplit
{
    // A real capacitor leaks a little, which also gives it a steady state.
    private const double CapacitorTimeConstant = 1e4;

    /// <summary>
    /// The real side of a rig, in real time. Its membrane is slower by the time scale, with the same currents, and its amplifier
    /// is not slowed. In the amplifier role the only real electronics is a current source.
    /// </summary>
    public static Rig Real(Rig rig)
    {
        var hardware = rig.Bench;
        double k = hardware.TimeScale, capacitance = rig.Membrane.Capacitance * k;
        var capacitor = Membrane.Passive(CapacitorTimeConstant / capacitance, capacitance, rig.Holding);
        var membrane = IsBareCapacitor(hardware)
            ? capacitor with { SeriesResistance = rig.Membrane.SeriesResistance }
            : rig.Membrane with { Capacitance = capacitance, Slowing = k };
        var real = rig with
        {
            Membrane = membrane,
            Bath = IsBareCapacitor(hardware) ? new() : rig.Bath,
            Solver = new() { Step = rig.Solver.Step * k },
            Bench = new(),
        };
        var source = new Amplifier { Kind = AmplifierKind.Transconductance, Gain = rig.Amplifier.Gain };
        return hardware.Role == Role.Amplifier ? real with { Amplifier = source, Recorder = new() } : real;
    }

    /// <summary>The channels that the model supplies in the membrane role.</summary>
    /// <param name="rig">A plan's, which knows the conductances that its protocol drives.</param>
    public static Kinetics ModelledChannels(Rig rig)
    {
        if (rig.Bench.Added is not { } added)
            return rig.Kinetics();

        // The cell's channels and pools stay behind, so the inside concentrations that they imply are written down.
        var cell = rig.Membrane;
        var own = cell with
        {
            Channels = [.. added.Channels(cell, rig.Temperature)],
            Solutes = [.. cell.Ions.Select(ion => cell.Stated(ion) with { Inside = cell.Inside(ion, rig.Temperature) })],
            Parameters =
            [
                .. cell.Parameters.Where(_ => cell.Variables.Count == 0),
                .. cell.Pools.Select(pool => new NamedFormula(pool.Name, Formula.Of(pool.Rest))),
            ],
            Variables = [],
            InitialVoltage = null,
            Pools = [],
            PumpSodiumCurrent = 0,
        };
        return new(own, new Bath(), rig.Temperature);
    }

    /// <summary>The whole rig with no delay, noise or converters, in the model's time, where real lags are shorter.</summary>
    public static Rig Ideal(Rig rig)
    {
        double k = rig.Bench.TimeScale;
        var (amplifier, electrode, filter) = (rig.Amplifier, rig.VoltageElectrode, rig.Recorder.Filter);
        bool real = rig.Bench.Role != Role.Amplifier;
        return rig with
        {
            Amplifier = real ? amplifier.Quickened(k) : amplifier,
            CurrentElectrode = rig.CurrentElectrode with { Capacitance = rig.CurrentElectrode.Capacitance / k },
            VoltageElectrode = electrode with
            {
                Capacitance = electrode.Capacitance / k,
                CouplingCapacitance = electrode.CouplingCapacitance / k,
                NeutralisationLag = electrode.NeutralisationLag / k,
            },
            Recorder = new() { Filter = real && filter is not null ? new BesselFilter(filter.Cutoff * k, filter.Poles) : null },
            Membrane = Smooth(rig.Membrane),
            Noise = new(),
            Bench = new()
            {
                Added = Smooth(rig.Bench).Added is { } added ? added with { Electrode = new(), Misreading = null } : null,
                Wires = rig.Bench.Wires,
                Clamp = rig.Bench is { Added: not null, SharesOneWire: true } ? ClampMode.CurrentClamp : ClampMode.VoltageClamp,
            },
        };
    }

    public static bool IsBareCapacitor(BenchSetup hardware) => hardware is { Role: Role.Membrane, Added: null };

    /// <summary>With the mean of each stochastic channel.</summary>
    public static Membrane Smooth(Membrane membrane) =>
        membrane with { Channels = [.. membrane.Channels.Select(channel => channel with { Count = null })] };

    public static BenchSetup Smooth(BenchSetup hardware) => hardware.Added is not { } added ? hardware : hardware with
    {
        Added = added with { OwnChannels = [.. added.OwnChannels.Select(channel => channel with { Count = null })] },
    };
}
