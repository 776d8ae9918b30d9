using HHRig.Core.Circuits;
using HHRig.Core.Numerics;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>Plays a measurement's waveforms about the holding potential, in sweeps that the device can hold.</summary>
/// <param name="size">Volts from the lowest command to the highest.</param>
internal sealed class TestPlayer(IClampBench bench, Rig rig, double size)
{
    /// <summary>Every measurement is made in so many independent groups, whose scatter shows its noise.</summary>
    public const int Groups = 8;

    public const int MaxSweep = 180_000;

    // What averaging may spend on the true potential's steps. Other parts get a share of that.
    private const int MaxAveragedSamples = 450_000, MaxAveragedSweeps = 30;
    private const double MaxAveragedSeconds = 45;

    private const int Tries = 3;

    private SeededRandom random = new(1, RandomStream.Stimulus, 0);
    private int plays;

    public IClampBench Bench => bench;

    public double Size => size;

    /// <summary>From 0 up to 1, and the same in every run.</summary>
    public double Uniform() => random.Uniform();

    /// <summary>The nearest change of the command that its converter can make.</summary>
    public double Rounded(double volts) =>
        bench.CommandStep > 0 ? Math.Round(volts / bench.CommandStep) * bench.CommandStep : volts;

    /// <summary>The samples that averaging may take.</summary>
    public int Budget(double rate) => (int)Math.Min(
        Math.Min(MaxAveragedSamples, MaxAveragedSeconds * rate / rig.Bench.TimeScale),
        MaxAveragedSweeps * bench.MaxSamples(rate));

    /// <summary>A sweep that is mostly lost is played again. A clipped sample counts as lost.</summary>
    /// <param name="wave">Volts from holding, each already <see cref="Rounded"/>.</param>
    /// <exception cref="FaultException">If the loop oscillates, or the device fails.</exception>
    public GuardedSweep Play(IReadOnlyList<double> wave, double rate, bool probe)
    {
        double knob = rig.Bench.AmplifierHolding, middle = knob + Rounded(rig.Holding - knob);
        var epoch = new Epoch(null, wave.Count / rate, Shape.Waveform)
        {
            Waveform = new Waveform(rate, [[.. wave.Select(volts => middle + volts)]]),
        };
        for (int tried = 1; ; tried++)
        {
            // Each sweep has its own seed, or a model would repeat its noise.
            var protocol = new Protocol(ClampMode.VoltageClamp, rig.Holding, rate, [epoch]) { Seed = ++plays };
            var recorded = GuardedSweep.Play(bench, protocol, size, probe);
            if (recorded.IsMostlyThere || tried == Tries)
                return recorded.WithoutClipped();
        }
    }

    /// <summary>Plays parts end to end, in as few sweeps as hold them whole.</summary>
    /// <param name="take">Gets each part with the sweep that holds it, and the sample at which it starts.</param>
    public void Play<T>(IEnumerable<(T Part, double[] Wave)> parts, double rate, bool probe, Action<T, GuardedSweep, int> take)
    {
        List<double> wave = [];
        List<(T Part, int Start)> held = [];
        void Flush()
        {
            var recorded = Play(wave, rate, probe);
            held.ForEach(each => take(each.Part, recorded, each.Start));
            held.Clear();
            wave.Clear();
        }

        foreach (var (part, samples) in parts)
        {
            if (wave.Count > 0 && wave.Count + samples.Length > bench.MaxSamples(rate))
                Flush();
            held.Add((part, wave.Count));
            wave.AddRange(samples);
        }
        Flush();
    }
}
