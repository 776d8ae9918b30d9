using System.Runtime.CompilerServices;
using HHRig.Core.Circuits;
using HHRig.Core.Membranes;

namespace HHRig.Core.Cables;

/// <summary>An axon with the amplifier and every electrode on it, solved together. Once built it allocates nothing.</summary>
internal sealed class CableCircuit
{
    private readonly CircuitParts rig;
    private readonly Grid grid;
    private readonly double step;
    private readonly Electronics?[] clamps = new Electronics?[2];
    private readonly (int Slot, double Link)[] neighbours;

    // The current that left the ideally clamped compartment along the axon, at the end of the last step.
    private double axial;

    public CableCircuit(
        CircuitParts rig, Kinetics kinetics, Grid grid, IEnumerable<ClampMode> modes, double step, CableChannels? channels = null)
    {
        (this.rig, this.grid, this.step) = (rig, grid, step);
        Cable = new Cable(rig, kinetics, grid, step, channels);
        var noise = rig.Noise.Densities(rig, kinetics).Select(source => source.Input);
        foreach (var mode in modes)
            clamps[(int)mode] = new Electronics(CableWiring.Clamp(rig, mode, Cable.Stimulus == Cable.Sensor), noise, step);
        Electrodes = [.. rig.Axon!.Electrodes.Select(electrode => new AxonElectrode(rig, kinetics, grid, electrode, step))];
        LeakNoise = new double[noise.Contains(Input.LeakNoise) ? grid.Shares.Length : 0];

        int at = grid.At(rig.Axon.Stimulus.Position);
        neighbours = [.. new[] { at - 1, at + 1 }.Where(each => each >= 0 && each < grid.Count)
            .Select(each => (grid.Slot(each), grid.Links[grid.Slot(Math.Max(each, at))]))];
    }

    public Cable Cable { get; }

    public AxonElectrode[] Electrodes { get; }

    public ClampMode Mode { get; private set; }

    public Electronics Clamp => clamps[(int)Mode]!;

    /// <summary>Amperes into each slot, held until set again. Empty if there is no thermal noise.</summary>
    public double[] LeakNoise { get; }

    /// <summary>V, the true potential at the voltage electrode.</summary>
    public double Voltage => Cable.Voltages[Cable.Sensor];

    public double TimeSaturated { get; private set; }

    private double? Held => CableWiring.IsIdealClamp(rig, Mode) ? Clamp.Command - rig.VoltageElectrode.Error : null;

    public void Start(CableStart start)
    {
        Mode = start.Mode;
        Cable.Start(start.Voltages);
        Clamp.Start(start.Nodes);
        LeakNoise.AsSpan().Clear();
        axial = Axial();
        Apply(Mode, start.Command);
        foreach (var probe in Electrodes)
            probe.Start(Cable, Clamp[Node.Current]);
    }

    /// <summary>Continues from the state of another circuit with the same axon and gates, under a new command.</summary>
    public void TakeOver(CableCircuit other, ClampMode mode, double command)
    {
        (Mode, axial, TimeSaturated) = (mode, other.axial, other.TimeSaturated);
        Cable.TakeOver(other.Cable);
        Clamp.Start(other.Clamp.Nodes());
        for (int i = 0; i < Electrodes.Length; i++)
            Electrodes[i].Electronics.Start(other.Electrodes[i].Electronics.Nodes());
        Apply(mode, command);
    }

    /// <summary>The command is held until set again.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(ClampMode mode, double command)
    {
        if (mode != Mode)
            clamps[(int)mode]!.Start(Clamp.Nodes());
        Mode = mode;
        int slot = Cable.Stimulus;
        Clamp.Apply(command, Cable.Voltages[slot], Voltage);
        if (Held is double held)
        {
            // As on a patch, the instant's infinite charging current is left out.
            if (Math.Abs(held - Voltage) > 1e-12)
                Cable.Jump(slot, held);
            Clamp.Apply(command, held, held);
            Clamp.Set(Node.Current, axial + (grid.Shares[slot] * Cable.Channels.Current(held, Cable.Variables(slot))));
        }
        foreach (var probe in Electrodes)
            probe.Refresh(Cable, Clamp[Node.Current]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Advance(int steps = 1)
    {
        var clamp = Clamp;
        double? known = Mode == ClampMode.CurrentClamp ? clamp.Command : null;
        for (int i = 0; i < steps; i++)
        {
            clamp.BeginStep();
            foreach (var probe in Electrodes)
                probe.Electronics.BeginStep();
            Cable.FirstStage(known, LeakNoise);
            Cable.SecondStage(Stage());

            clamp.Extrapolate();
            foreach (var probe in Electrodes)
                probe.Electronics.Extrapolate();
            Cable.Finish(Stage());
            TimeSaturated += clamp.IsSaturated ? step : 0;
        }
        axial = Axial();
    }

    /// <summary>Solves the electronics for one stage. Returns the clamp's current, or 0 if the cable already has it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Stage()
    {
        var (stimulus, sensor) = (Cable.Thevenin(Cable.Stimulus), Cable.Thevenin(Cable.Sensor));
        bool known = Mode == ClampMode.CurrentClamp;
        double current = known ? Clamp.Stage((stimulus.Open, 0), (sensor.Open, 0)) : Clamp.Stage(stimulus, sensor, Held);
        foreach (var probe in Electrodes)
            probe.Stage(Cable, current, known ? 0 : current);
        return known ? 0 : current;
    }

    private double Axial()
    {
        double sum = 0;
        foreach (var (slot, link) in neighbours)
            sum += link * (Cable.Voltages[Cable.Stimulus] - Cable.Voltages[slot]);
        return sum;
    }
}
