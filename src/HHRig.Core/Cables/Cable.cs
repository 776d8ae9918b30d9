using System.Numerics;
using System.Runtime.CompilerServices;
using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using static HHRig.Core.Cables.ResistorLadder;

namespace HHRig.Core.Cables;

/// <summary>
/// The potentials along an axon: c ∂V/∂t = ∂²V/∂x² / (ri + ro) - i(V, gates) + the electrode's current. The gates run half a
/// step behind V (Hines 1984), so that each step is linear in V. It is taken in two implicit stages that share one matrix
/// (Alexander 1977): second order and, unlike Crank-Nicolson, with no ringing after a jump in the stimulus.
/// </summary>
internal sealed class Cable
{
    /// <summary>γ = 1 - 1/√2. Each stage is a backward Euler step of γh.</summary>
    public const double Gamma = 0.29289321881345248;

    /// <summary>(1 - γ)/γ. The second stage starts from the step's start plus this times the first stage's change.</summary>
    public const double Extrapolation = (1 - Gamma) / Gamma;

    private readonly Grid grid;
    private readonly Kinetics kinetics;
    private readonly ResistorLadder ladder;
    private readonly double[] grounds, drives, response, gates;
    private readonly double charging, delivered;
    private readonly int? anode;
    private double[] voltages, next;
    private bool gatesLag;

    /// <param name="channels">Null picks the fastest kind that suits.</param>
    public Cable(CircuitParts rig, Kinetics kinetics, Grid grid, double step, CableChannels? channels = null)
    {
        (this.grid, this.kinetics) = (grid, kinetics);
        int slots = grid.Shares.Length;
        Channels = channels ?? CableChannels.For(kinetics, slots, step);
        ladder = new ResistorLadder(grid.Links);
        (voltages, next, grounds, drives, response) =
            (new double[slots], new double[slots], new double[slots], new double[slots], new double[slots]);
        gates = new double[kinetics.Size];
        charging = rig.Membrane.Capacitance / (Gamma * step);

        var axon = rig.Axon!;
        (Stimulus, Sensor) = (grid.SlotAt(axon.Stimulus.Position), grid.SlotAt(axon.Sensor));
        delivered = axon.Delivered;
        anode = axon.Stimulus.Reference is double position ? grid.SlotAt(position) : null;
    }

    public CableChannels Channels { get; }

    /// <summary>The current electrode's slot.</summary>
    public int Stimulus { get; }

    /// <summary>The voltage electrode's slot.</summary>
    public int Sensor { get; }

    /// <summary>By slot.</summary>
    public ReadOnlySpan<double> Voltages => voltages;

    /// <summary>The largest |V| on the axon, which is at one of the current electrodes.</summary>
    public double MaxAbsVoltage => Math.Max(Math.Abs(voltages[Stimulus]), Math.Abs(voltages[anode ?? Stimulus]));

    /// <summary>Starts from these potentials, with the gates steady.</summary>
    public void Start(ReadOnlySpan<double> start)
    {
        start.CopyTo(voltages);
        for (int slot = 0; slot < voltages.Length; slot++)
        {
            if (slot == 0 || voltages[slot] != voltages[slot - 1])
                kinetics.Settle(voltages[slot], gates);
            Channels.Set(slot, gates);
        }
        gatesLag = false;
    }

    /// <summary>Continues from the state of another cable on the same grid.</summary>
    public void TakeOver(Cable other)
    {
        other.Voltages.CopyTo(voltages);
        for (int slot = 0; slot < voltages.Length; slot++)
        {
            other.Variables(slot)[..kinetics.Variables.Count].CopyTo(gates);
            Channels.Set(slot, gates);
        }
        gatesLag = false;
    }

    /// <summary>Sets the seconds since the run began, which a wash follows.</summary>
    public void SetTime(double time)
    {
        if (kinetics.Equations.Clock is null)
            return;
        for (int slot = 0; slot < voltages.Length; slot++)
        {
            Variables(slot);
            kinetics.SetTime(time, gates);
            Channels.Set(slot, gates);
        }
        gatesLag = false;
    }

    /// <summary>Follows the valves and lights from a time on. They act on the whole axon alike.</summary>
    public void SetEffects(OutputEffects effects, double time)
    {
        for (int slot = 0; slot < voltages.Length; slot++)
        {
            Variables(slot);
            kinetics.SetEffects(effects, time, gates);
            Channels.Set(slot, gates);
        }
        gatesLag = false;
    }

    /// <summary>One compartment's variables now. The span is reused.</summary>
    public ReadOnlySpan<double> Variables(int slot)
    {
        Channels.Get(slot, gatesLag ? voltages[slot] : null, gates);
        return gates;
    }

    /// <summary>Moves one potential at once. The gates first catch up, so that they see the jump at its true time.</summary>
    public void Jump(int slot, double voltage)
    {
        if (gatesLag)
            Channels.Advance(voltages, whole: false);
        voltages[slot] = voltage;
        gatesLag = false;
    }

    /// <summary>The farthest that any compartment is from a potential.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Spread(double from)
    {
        var most = Vector<double>.Zero;
        foreach (var row in Rows(voltages))
            most = Vector.MaxNative(most, Vector.Abs(row - new Vector<double>(from)));
        double spread = 0;
        for (int lane = 0; lane < Grid.Lanes; lane++)
            spread = Math.Max(spread, most[lane]);
        return spread;
    }

    /// <summary>Moves the gates, and solves the first stage of a step.</summary>
    /// <param name="known">The electrode's current, or null if it depends on the potentials.</param>
    /// <param name="noise">Amperes into each slot; empty for none.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void FirstStage(double? known, ReadOnlySpan<double> noise)
    {
        Channels.Advance(voltages, whole: gatesLag);
        gatesLag = true;
        Channels.Linearise(voltages, grounds, drives);
        Solve(charging, known, noise);
    }

    /// <summary>A stage of any length, with the membrane's current given as conductance · V - drive.</summary>
    /// <param name="charge">C over that length.</param>
    public void Stage(double charge, ReadOnlySpan<double> conductances, ReadOnlySpan<double> given, double? known)
    {
        conductances.CopyTo(grounds);
        given.CopyTo(drives);
        Solve(charge, known, []);
    }

    /// <summary>This stage ends at the potential Open + Resistance · the current that the amplifier solves for.</summary>
    public (double Open, double Resistance) Thevenin(int slot) => (next[slot], response[slot]);

    /// <param name="found">The current that the amplifier solved for, at the end of the first stage.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SecondStage(double found)
    {
        Add(found);
        Span<Vector<double>> v = Rows(voltages), x = Rows(next), drive = Rows(drives), share = Rows(grid.Shares);
        Vector<double> ofStart = new(charging * (1 - Extrapolation)), ofStage = new(charging * Extrapolation);
        for (int row = 0; row < x.Length; row++)
            x[row] = drive[row] + (share[row] * ((ofStart * v[row]) + (ofStage * x[row])));
        ladder.Solve(next);
    }

    /// <param name="found">The current that the amplifier solved for, at the end of the last stage.</param>
    public void Finish(double found)
    {
        Add(found);
        (voltages, next) = (next, voltages);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Solve(double charge, double? known, ReadOnlySpan<double> noise)
    {
        Span<Vector<double>> v = Rows(voltages), x = Rows(next), g = Rows(grounds), drive = Rows(drives),
            share = Rows(grid.Shares);
        for (int row = 0; row < x.Length; row++)
        {
            Vector<double> part = share[row], capacitor = part * charge, source = part * drive[row];
            (g[row], drive[row], x[row]) = ((part * g[row]) + capacitor, source, source + (capacitor * v[row]));
        }
        for (int slot = 0; slot < noise.Length; slot++)
            (drives[slot], next[slot]) = (drives[slot] + noise[slot], next[slot] + noise[slot]);
        Inject(drives, known ?? 0);
        Inject(next, known ?? 0);
        ladder.Factor(grounds);
        ladder.Solve(next);
        if (known is not null)
            return;
        response.AsSpan().Fill(DenormalGuard);
        Inject(response, 1);
        ladder.Solve(response);
    }

    private void Inject(double[] currents, double current)
    {
        currents[Stimulus] += delivered * current;
        if (anode is int slot)
            currents[slot] -= delivered * current;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(double current)
    {
        Span<Vector<double>> x = Rows(next), each = Rows(response);
        for (int row = 0; row < x.Length && current != 0; row++)
            x[row] += each[row] * current;
    }
}
