using System.Runtime.InteropServices;
using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks.Loops;

/// <summary>
/// Judges a loop around a firing cell. Any small difference makes two spike trains drift apart, though each spike is right. So
/// this watches the rehearsal, saves the whole state as each spike begins, and restarts the ideal cell from there. Each spike and
/// the interval after it are then compared separately.
/// </summary>
/// <param name="ideal">The cell with the model's channels in it, and no hardware.</param>
/// <param name="threshold">The potential at which a spike begins.</param>
/// <param name="board">A board's loop, if one gives the current. The ideal cell's gates are then kept beside it.</param>
internal sealed class SpikeBySpike(BenchPlan bench, ModelBench real, Plan ideal, double threshold, IFeedback? board) : IFeedback
{
    // More cycles than this are an oscillation, and would fill the memory.
    private const int MaxCycles = 50_000;

    // Near threshold a tiny difference decides whether a cell fires, so this share of the intervals may differ.
    private const double ForgivenShare = 0.1;

    private readonly ChannelFeedback channels = new(bench);
    private readonly double rearming = threshold - (0.25 * (threshold - ideal.Starts[0][Node.Membrane]));
    private readonly List<double> seen = [], commands = [], drives = [], effects = [];
    private readonly List<Cycle> cycles = [];
    private bool wasSettling = true, isAbove;

    public bool CorrectsDrop => board?.CorrectsDrop ?? false;

    public bool HasSpikes => cycles.Count < MaxCycles && cycles.Exists(cycle => cycle.SpikeEnd > cycle.Start);

    /// <summary>Called before each tick, when the simulated bench stands at that tick's start.</summary>
    public double Next(double voltage, in Stimulus stimulus, bool settling)
    {
        var layout = bench.Plan.Layout;
        double potential = real.Circuit.Voltage;
        bool begins = !isAbove && potential > threshold;
        isAbove = potential > (isAbove ? rearming : threshold);
        if (!settling && cycles.Count < MaxCycles)
        {
            if (begins || wasSettling)
                cycles.Add(new Cycle(seen.Count, wasSettling, State()));
            seen.Add(real.Circuit[Node.RecordedVoltage]);
            commands.Add(stimulus[layout.CommandOutput]);
            for (int i = 0; i < layout.Drives.Length; i++)
                drives.Add(stimulus[layout.FirstDrive + i]);
            var equations = real.Circuit.Kinetics.Equations;
            if (equations.Actions.Count > 0)
                effects.AddRange(real.Circuit.Variables.Slice(equations.FirstAction, equations.Actions.InputCount));
            cycles[^1].SpikeEnd = isAbove ? seen.Count : cycles[^1].SpikeEnd;
        }
        wasSettling = settling;
        double current = channels.Next(CorrectsDrop ? potential : voltage, stimulus, settling);
        return board?.Next(voltage, stimulus, settling) ?? current;
    }

    /// <summary>The errors, and the size of the ideal response, in volts.</summary>
    /// <param name="allowance">The share of the time since a spike began by which the two traces may be out of step.</param>
    public (double Rms, double Worst, double RmsSize, double WorstSize) Compare(double allowance)
    {
        int steps =
            ideal.Rig.Solver.StepsPerSample(ideal.Rig, ideal.Kinetics, [ClampMode.CurrentClamp], null, bench.ModelTick, []);
        var twin = new Circuit(ideal.Rig, ideal.Kinetics, ClampMode.CurrentClamp, bench.ModelTick / steps);
        double[] frame = new double[ideal.Layout.Width];
        double drop = ideal.Rig.TrueDrop.Resistance;
        int driven = ideal.Layout.Drives.Length, acting = effects.Count / seen.Count;
        double baseline = ideal.Starts[0][Node.RecordedVoltage];
        double squares = 0, sizeSquares = 0, size = 0, inSpikes = 0, count = 0;
        List<(double Worst, double Squares)> intervals = [];
        foreach (var (i, cycle) in cycles.Index())
        {
            // The traces go on past the cycle, as far as the allowance looks ahead and the sweep lasts.
            int length = (i + 1 < cycles.Count ? cycles[i + 1].Start : seen.Count) - cycle.Start;
            int sweepEnd =
                cycles.FindIndex(i + 1, next => next.BeginsSweep) is >= 0 and var next ? cycles[next].Start : seen.Count;
            int Slack(int tick) => (int)(allowance * tick);
            double[] got = [.. seen.GetRange(cycle.Start, Math.Min(length + Slack(length) + 1, sweepEnd - cycle.Start))];
            double[] wanted = new double[got.Length];
            twin.Start(cycle.State);
            for (int k = 0; k < wanted.Length; k++)
            {
                frame[ideal.Layout.Voltage] = twin[Node.RecordedVoltage];
                ideal.Layout.PutTruth(frame, twin, drop);
                wanted[k] = frame[ideal.Layout.Voltage];
                twin.Command = commands[cycle.Start + k];
                twin.SetDrives(CollectionsMarshal.AsSpan(drives).Slice((cycle.Start + k) * driven, driven));
                twin.SetInputs(ideal.Kinetics.Equations.FirstAction,
                    CollectionsMarshal.AsSpan(effects).Slice((cycle.Start + k) * acting, acting));
                twin.Advance(steps);
            }

            var (extra, missing) = (Distances(got, wanted, Slack), Distances(wanted, got, Slack));
            (double Worst, double Squares) interval = default;

            // The next cycle's first tick counts here too, since the ideal cell is about to be started from it.
            for (int k = 0; k <= length && k + Slack(k) < got.Length; k++, count++)
            {
                double error = Math.Max(extra[k], missing[k]), response = Math.Abs(wanted[k] - baseline);
                (sizeSquares, size) = (sizeSquares + (response * response), Math.Max(size, response));
                if (cycle.Start + k < cycle.SpikeEnd)
                    (inSpikes, squares) = (Math.Max(inSpikes, error), squares + (error * error));
                else
                    interval = (Math.Max(interval.Worst, error), interval.Squares + (error * error));
            }
            intervals.Add(interval);
        }

        var counted = intervals.OrderBy(each => each.Worst).SkipLast((int)(ForgivenShare * intervals.Count)).ToList();
        return (Math.Sqrt((squares + counted.Sum(each => each.Squares)) / count), Math.Max(inSpikes, counted[^1].Worst),
            Math.Sqrt(sizeSquares / count), size);
    }

    /// <summary>How far each value lies outside the span that the other trace covers within the slack of that tick.</summary>
    private static double[] Distances(double[] values, double[] other, Func<int, int> slack)
    {
        var (highest, lowest) = (SlidingMax(other, 1, slack), SlidingMax(other, -1, slack));
        return [.. values.Select((value, k) => Math.Max(0, Math.Max(value - highest[k], -lowest[k] - value)))];
    }

    /// <summary>The largest of sign × value within each tick's slack. Both ends of that window only ever move forward.</summary>
    private static double[] SlidingMax(double[] values, int sign, Func<int, int> slack)
    {
        // The indices that may yet hold a maximum, with their values falling from head to tail.
        int[] candidates = new int[values.Length];
        double[] maxima = new double[values.Length];
        for (int k = 0, head = 0, tail = 0, next = 0; k < values.Length; k++)
        {
            for (; next < values.Length && next <= k + slack(k); next++)
            {
                while (tail > head && sign * values[candidates[tail - 1]] <= sign * values[next])
                    tail--;
                candidates[tail++] = next;
            }
            while (candidates[head] < k - slack(k))
                head++;
            maxima[k] = sign * values[candidates[head]];
        }
        return maxima;
    }

    /// <summary>The state for the ideal cell, whose gates are the real cell's and the model's, interleaved.</summary>
    private SteadyState State()
    {
        var circuit = real.Circuit;
        int realChannels = BenchSplit.IsBareCapacitor(bench.Hardware) ? 0 : bench.Plan.Rig.Membrane.Channels.Count;
        int own = 0, added = 0;
        double[] gates = new double[ideal.Kinetics.Size];
        foreach (var (i, variable) in ideal.Kinetics.Variables.Index())
            gates[i] = variable.Channel < realChannels ? circuit.Variables[own++] : channels.Variables[added++];
        double[] nodes = [.. Enumerable.Range(0, (int)Node.Count).Select(node => circuit[(Node)node])];
        return new SteadyState(ClampMode.CurrentClamp, commands.LastOrDefault(ideal.Protocol.Holding), 0, nodes, gates, []);
    }

    /// <summary>From the start of a sweep or of a spike, until the next of either.</summary>
    /// <param name="Start">Its first tick, counting those of all sweeps.</param>
    private sealed record Cycle(int Start, bool BeginsSweep, SteadyState State)
    {
        /// <summary>The tick at which its spike is over; 0 if it has none.</summary>
        public int SpikeEnd { get; set; }
    }
}
