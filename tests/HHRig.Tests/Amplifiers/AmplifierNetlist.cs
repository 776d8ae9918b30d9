using System.Numerics;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Circuits;
using HHRig.Core.Numerics;
using HHRig.Core.Rigs;
using HHRig.Tests.Analog;

namespace HHRig.Tests.Amplifiers;

/// <summary>Holds a rig against one of this folder's ngspice netlists, which all give their nodes the same names.</summary>
internal static class AmplifierNetlist
{
    public const string Tight = "option reltol=1e-6 abstol=1e-15 vntol=1e-9 chgtol=1e-20 gmin=1e-18\n";

    private static readonly (Node Node, string Vector)[] Signals =
        [(Node.Membrane, "v(cell)"), (Node.Sensed, "v(sensed)"), (Node.RecordedCurrent, "v(reading)")];

    public static string Text(string name) => File.ReadAllText(Repository.PathOf($"tests/HHRig.Tests/Amplifiers/{name}.cir"));

    /// <summary>Each signal's response to the command, and the loop's gain, from 10 Hz to <paramref name="top"/>.</summary>
    public static void AssertFrequencyResponses(Rig rig, string name, string top, double maxShare)
    {
        string[] vectors = [.. Signals.Select(signal => signal.Vector), "v(missed)", "v(amplified)"];
        string sweep = $"ac dec 10 10 {top}";
        var runs = Spice.RunEach(
            Text(name), string.Join(' ', vectors.Select(vector => $"real({vector}) imag({vector})")),
            [Tight + sweep, $"alter Vcommand ac = 0\nalter Vprobe ac = 1\n{sweep}"]);
        static Complex[] Of(Waveforms run, string vector) =>
            [.. run[$"real({vector})"].Zip(run[$"imag({vector})"], (x, y) => new Complex(x, y))];
        void Agree(string what, IEnumerable<Complex> expected, Transfer got) => Assert.InRange(
            Spice.Figure(what, runs[0].Sweep.Zip(expected, (f, value) => ((got.At(f) / value) - 1).Magnitude).Max()),
            0, maxShare);

        var closed = new SmallSignal(rig, rig.Kinetics()).Closed(rig.Holding, []);
        foreach (var (node, vector) in Signals)
            Agree(vector, Of(runs[0], vector), closed.Between(Input.Command, node));
        Agree("loop", Of(runs[1], "v(missed)").Zip(Of(runs[1], "v(amplified)"), (back, sent) => -back / sent),
            LoopFigures.Of(rig).Loop!);
    }

    /// <summary>A step to a level, compared at each microsecond from <c>First</c> until <c>End</c>.</summary>
    /// <param name="options">ngspice's tolerances, as a line of its own.</param>
    /// <param name="bounds">On both potentials, and on the current as a share of its peak.</param>
    public static void AssertStep(
        Rig rig, string name, string options, double level, (int First, int End) microseconds,
        (double Millivolts, double Share) bounds)
    {
        var spice = Spice.Run(Text(name), string.Join(' ', Signals.Select(signal => signal.Vector)),
            $"{options}tran 20n {microseconds.End}u 0 20n");
        double[] worst = new double[Signals.Length];
        Assert.True(StepRun.Play(rig, level, microseconds.End / 1e6, microseconds.End, (k, circuit) =>
        {
            foreach (var (i, (node, vector)) in Signals.Index().Where(_ => k >= microseconds.First))
                worst[i] = Math.Max(worst[i], Math.Abs(circuit[node] - spice.At(vector, k * 1e-6)));
        }));
        Assert.InRange(Spice.Figure("true potential, mV", worst[0] * 1e3), 0, bounds.Millivolts);
        Assert.InRange(Spice.Figure("sensed voltage, mV", worst[1] * 1e3), 0, bounds.Millivolts);
        Assert.InRange(Spice.Figure("current, share of its peak", worst[2] / spice["v(reading)"].Max(Math.Abs)), 0, bounds.Share);
    }
}
