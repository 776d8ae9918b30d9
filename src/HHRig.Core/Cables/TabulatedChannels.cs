using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using HHRig.Core.Membranes;
using static HHRig.Core.Cables.GateSteps;
using static HHRig.Core.Cables.ResistorLadder;

namespace HHRig.Core.Cables;

/// <summary>Ohmic channels with independent gates, stepped across compartments in vectors by <see cref="GateSteps"/>.</summary>
internal sealed class TabulatedChannels : CableChannels
{
    private readonly Cell[][] tables;
    private readonly double[][] states;
    private readonly long[] cells;
    private readonly double[] fractions, open;

    // Each gate as often as its power, and then ones to make at least four.
    private readonly (double Conductance, double Reversal, double[][] Factors)[] products;

    public TabulatedChannels(Kinetics kinetics, int slots, double step)
        : base(kinetics)
    {
        tables = GateSteps.For(kinetics, step / 2);
        states = [.. kinetics.Variables.Select(_ => new double[slots])];
        (cells, fractions, open) = (new long[slots], new double[slots], new double[slots]);
        int next = 0;
        double[] ones = [.. Enumerable.Repeat(1.0, slots)];
        products = [.. kinetics.Channels.Where(channel => channel.Gates.Count > 0).Select(channel =>
        {
            double[][] own = [.. channel.Gates.SelectMany(gate => Enumerable.Repeat(states[next++], gate.Power))];
            double[][] factors = [.. own, .. Enumerable.Repeat(ones, Math.Max(0, 4 - own.Length))];
            return (channel.Conductance, channel.Reversal, factors);
        })];
    }

    public static bool Suits(Kinetics kinetics) =>
        kinetics.Equations is { Clock: null, Actions.Count: 0 }
        && kinetics.Variables.All(variable => variable.Kind == VariableKind.Gate)
        && kinetics.Channels.All(channel => channel is { Permeability: null, Current: null, InstantGates: [] })
        && kinetics.HasRatesOfVoltageAlone;

    public override void Set(int slot, ReadOnlySpan<double> gates)
    {
        for (int gate = 0; gate < states.Length; gate++)
            states[gate][slot] = gates[gate];
    }

    public override void Get(int slot, double? ahead, Span<double> gates)
    {
        double position = Position(new Vector<double>(ahead ?? 0))[0];
        int cell = (int)position;
        for (int gate = 0; gate < states.Length; gate++)
            gates[gate] = ahead is null
                ? states[gate][slot]
                : tables[gate][cell].Move(states[gate][slot], position - cell, twice: false);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Advance(double[] voltages, bool whole)
    {
        Span<Vector<double>> v = Rows(voltages), fraction = Rows(fractions);
        var cell = MemoryMarshal.Cast<long, Vector<long>>(cells.AsSpan());
        for (int row = 0; row < v.Length && states.Length > 0; row++)
        {
            // Adding 2^52 leaves a whole number in the low bits, which AVX2 has no instruction to convert.
            Vector<double> position = Position(v[row]), floor = Vector.Floor(position), shift = new(1L << 52);
            (cell[row], fraction[row]) = (Vector.AsVectorInt64(floor + shift) - Vector.AsVectorInt64(shift), position - floor);
        }
        for (int gate = 0; gate < states.Length; gate++)
            Move(states[gate], tables[gate], whole);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Linearise(double[] voltages, double[] conductances, double[] drives)
    {
        if (products.Length == 0)
        {
            conductances.AsSpan().Fill(Leak.Conductance);
            drives.AsSpan().Fill(Leak.Drive - Kinetics.PumpCurrent);
        }
        Span<Vector<double>> g = Rows(conductances), drive = Rows(drives)[..g.Length];
        Vector<double> leak = new(Leak.Conductance), leakDrive = new(Leak.Drive - Kinetics.PumpCurrent);
        for (int k = 0; k < products.Length; k++)
        {
            var (most, reversal, factors) = products[k];
            var battery = new Vector<double>(reversal);
            Span<Vector<double>> a = Rows(Leading(factors))[..g.Length], b = Rows(factors[^3])[..g.Length],
                c = Rows(factors[^2])[..g.Length], d = Rows(factors[^1])[..g.Length];
            for (int row = 0; row < g.Length; row++)
            {
                var each = a[row] * b[row] * (c[row] * d[row]) * most;
                g[row] = each + (k == 0 ? leak : g[row]);
                drive[row] = Vector.MultiplyAddEstimate(each, battery, k == 0 ? leakDrive : drive[row]);
            }
        }
    }

    /// <summary>The product of all factors but the last three.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Leading(double[][] factors)
    {
        double[] product = factors[0];
        for (int k = 1; k < factors.Length - 3; k++, product = open)
        {
            Span<Vector<double>> from = Rows(product), by = Rows(factors[k]), to = Rows(open);
            for (int row = 0; row < to.Length; row++)
                to[row] = from[row] * by[row];
        }
        return product;
    }

    /// <summary>The position in the table, in cells from -1 V. NaN and voltages beyond the table go to an end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Position(Vector<double> voltage)
    {
        Vector<double> position = (voltage * CellsPerVolt) + new Vector<double>(CellsPerVolt), end = new(Cells - 1e-6);
        position = Vector.ConditionalSelect(Vector.LessThan(position, end), position, end);
        return Vector.ConditionalSelect(Vector.GreaterThan(position, Vector<double>.Zero), position, Vector<double>.Zero);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Move(double[] gates, Cell[] table, bool whole)
    {
        if (!Avx.IsSupported || Grid.Lanes < Vector256<double>.Count)
        {
            for (int slot = 0; slot < gates.Length; slot++)
                gates[slot] = table[(int)cells[slot]].Move(gates[slot], fractions[slot], whole);
            return;
        }

        // Vector<T> cannot gather, so four cells are read and transposed. Position keeps every index inside the table.
        Span<Vector256<double>> x = MemoryMarshal.Cast<double, Vector256<double>>(gates.AsSpan());
        var fraction = MemoryMarshal.Cast<double, Vector256<double>>(fractions.AsSpan())[..x.Length];
        ref var halves = ref Unsafe.As<Cell, Vector128<double>>(ref table[0]);
        ref long cell = ref cells[0];
        for (int row = 0; row < x.Length; row++, cell = ref Unsafe.Add(ref cell, 4))
        {
            ref var a = ref Unsafe.Add(ref halves, (nint)(2 * cell));
            ref var b = ref Unsafe.Add(ref halves, (nint)(2 * Unsafe.Add(ref cell, 1)));
            ref var c = ref Unsafe.Add(ref halves, (nint)(2 * Unsafe.Add(ref cell, 2)));
            ref var d = ref Unsafe.Add(ref halves, (nint)(2 * Unsafe.Add(ref cell, 3)));
            var gain = Line(Vector256.Create(a, c), Vector256.Create(b, d), fraction[row]);
            var kept = Line(
                Vector256.Create(Unsafe.Add(ref a, 1), Unsafe.Add(ref c, 1)),
                Vector256.Create(Unsafe.Add(ref b, 1), Unsafe.Add(ref d, 1)),
                fraction[row]);
            var moved = Vector256.MultiplyAddEstimate(kept, x[row], gain);
            x[row] = whole ? Vector256.MultiplyAddEstimate(kept, moved, gain) : moved;
        }
    }

    /// <summary>Value + slope · fraction, from the (value, slope) pairs of the even and of the odd lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> Line(Vector256<double> even, Vector256<double> odd, Vector256<double> fraction) =>
        Vector256.MultiplyAddEstimate(Avx.UnpackHigh(even, odd), fraction, Avx.UnpackLow(even, odd));
}
