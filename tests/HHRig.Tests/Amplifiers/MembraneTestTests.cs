using HHRig.Core.Analysis.Loops;
using HHRig.Core.Running;
using HHRig.Files.Recordings;

namespace HHRig.Tests.Amplifiers;

public class MembraneTestTests
{
    [Fact]
    public void A_real_model_cell_on_a_real_amplifier_is_measured()
    {
        var found = Hhrig.Json("memtest", Needs.SampleFile("model_vc_step.abf"));
        Assert.Equal(1, (double)found["access_resistance_ohm"]! / 11.0e6, 0.03);
        Assert.Equal(1, (double)found["membrane_resistance_ohm"]! / 500e6, 0.03);
        Assert.Equal(1, (double)found["capacitance_f"]! / 32.6e-12, 0.03);
    }

    [Fact]
    public void A_table_with_no_command_takes_the_step_from_its_voltage_or_from_a_flag()
    {
        // SciPy's solution for 10 MΩ, 500 MΩ and 33 pF.
        using var scratch = new Scratch();
        string table = Repository.PathOf("tests/HHRig.Tests/Reference/cases/patch-model-cell/expected.csv");
        var rows = File.ReadLines(table).Select(line => line.Split(',')).ToList();
        int current = Array.FindIndex(rows[0], title => title.StartsWith("current", StringComparison.Ordinal));
        string bare = scratch.Write("bare.csv", string.Join('\n', rows.Select(row => $"{row[1]},{row[current]}")));
        foreach (var found in new[] { Hhrig.Json("memtest", table), Hhrig.Json("memtest", bare, "--step", "-10 mV") })
        {
            Assert.Equal(1, (double)found["access_resistance_ohm"]! / 10e6, 0.02);
            Assert.Equal(1, (double)found["membrane_resistance_ohm"]! / 500e6, 0.02);
            Assert.Equal(1, (double)found["capacitance_f"]! / 33e-12, 0.02);
        }
        Assert.Contains("--step", Hhrig.Run("memtest", bare).Error);
    }

    [Fact]
    public void With_no_command_the_uncertainty_covers_the_sample_in_which_the_step_began()
    {
        // The closed form for -10 mV into 10 MΩ, 500 MΩ and 33 pF, from sample 100 at 50 kHz.
        const double Tau = 33e-12 * 10e6 * 500 / 510;
        static double Picoamperes(int k) =>
            k < 100 ? 0 : -1e10 * double.Lerp(1 / 510e6, 1 / 10e6, Math.Exp((100 - k) / 5e4 / Tau));
        using var scratch = new Scratch();
        var rows = Enumerable.Range(0, 600).Select(k => FormattableString.Invariant($"{k * 0.02},{Picoamperes(k)}\n"));
        string table = scratch.Write("a.csv", "time_ms,current_pA\n" + string.Concat(rows));
        var found = Hhrig.Json("memtest", table, "--step", "-10 mV");

        foreach (var (key, truth) in new[] { ("access_resistance_ohm", 10e6), ("capacitance_f", 33e-12) })
            Assert.Equal(truth, (double)found[key]!, 1.05 * (double)found["uncertainty"]![key]!);
    }

    [Fact]
    public void A_stated_filter_fixes_a_transient_of_little_more_than_a_sample()
    {
        using var scratch = new Scratch();
        var rig = Make.Rig(
            "membrane.model=passive", "membrane.series_resistance=5 Mohm", "membrane.resistance=500 Mohm",
            "membrane.capacitance=12 pF", "amplifier.kind=patch", "recorder.filter=10 kHz", "noise.thermal=true");
        var protocol = Make.Steps(-70, 2e4, (-70, 10), (-80, 20), (-70, 20));
        RecordingWriter.Save(Simulation.Run(rig, protocol, TestContext.Current.CancellationToken), scratch["a.csv"], false);
        File.Copy(scratch["a.csv"], scratch["bare.csv"]);

        var unstated = Hhrig.Json("memtest", scratch["bare.csv"]);
        Assert.Contains("--filter", unstated["warnings"]!.ToJsonString());
        var found = Hhrig.Json("memtest", scratch["bare.csv"], "--filter", "10 kHz");
        Close.Relative(5e6, (double)found["access_resistance_ohm"]!, 0.02);
        Close.Relative(12e-12, (double)found["capacitance_f"]!, 0.02);
    }

    [Theory]
    [InlineData(10, 500, 33, "1 kHz", 4, 20e3)]
    [InlineData(10, 500, 33, "1 kHz", 8, 10e3)]
    [InlineData(5, 500, 12, "1.3 kHz", 8, 50e3)]
    [InlineData(20, 200, 15, "2 kHz", 4, 20e3)]
    [InlineData(5, 100, 100, "3 kHz", 8, 50e3)]
    [InlineData(8, 1000, 20, "5 kHz", 4, 50e3)]
    [InlineData(10, 500, 33, "10 kHz", 8, 20e3)]
    [InlineData(25, 300, 12, "10 kHz", 4, 100e3)]
    [InlineData(10, 500, 33, "5 kHz", 3, 50e3)]
    [InlineData(10, 500, 33, "off", 4, 20e3)]
    public void A_noisy_simulated_cell_is_found_whether_or_not_its_filter_is_known(
        double access, double membrane, double capacitance, string filter, int poles, double rate)
    {
        var rig = Make.Rig(
            "membrane.model=passive", $"membrane.series_resistance={access} Mohm", $"membrane.resistance={membrane} Mohm",
            $"membrane.capacitance={capacitance} pF", "amplifier.kind=patch", "amplifier.bandwidth=100 kHz", "noise.thermal=true",
            "amplifier.current_resistor=500 Mohm", $"recorder.filter={filter}", $"recorder.filter_poles={poles}");
        var protocol = Make.Steps(-70, rate, (-70, 20), (-80, 20), (-70, 20)) with { Sweeps = 5 };
        var pulse = TestPulse.In(Simulation.Run(rig, protocol, TestContext.Current.CancellationToken));
        MembraneTest[] tests =
            [MembraneTest.ByFit(pulse with { Cutoff = null }), MembraneTest.ByFit(pulse, rig.Recorder.Filter)];
        foreach (var test in tests)
        {
            Assert.Equal(1, test.AccessResistance.Value / (access * 1e6), 0.02);
            Assert.Equal(1, test.MembraneResistance.Value / (membrane * 1e6), 0.02);
            Assert.Equal(1, test.Capacitance.Value / (capacitance * 1e-12), 0.02);
            Assert.Equal(1, test.HoldingCurrent.Value / (-0.070 / ((access + membrane) * 1e6)), 0.02);
            Assert.Empty(test.Warnings);
        }
    }
}
