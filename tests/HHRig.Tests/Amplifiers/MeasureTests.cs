using System.Text.Json.Nodes;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;

namespace HHRig.Tests.Amplifiers;

/// <summary>The black box, on the virtual rig. What it finds is held against the model's figures, which it is not told.</summary>
public class MeasureTests
{
    private static readonly string[] Wires = ["hardware.command.channel=ao0", "hardware.command.scale=20 mV/V"];

    [Fact]
    public void A_time_that_is_less_than_its_own_uncertainty_is_unresolved()
    {
        var settling = Hhrig.Json("amp", "--rig", "whole-cell", "--measure")["measured"]!["settling_time_us"]!;
        Assert.True(settling["unresolved"] is not null || (double)settling["uncertainty"]! < (double)settling["value"]!);
    }

    [Theory]
    [InlineData("loop-three-pole", true)]
    [InlineData("loop-compensated", true)]
    [InlineData("loop-oocyte", true, "noise.thermal=true", "recorder.filter=20 kHz", "recorder.bits=14",
        "recorder.voltage_range=200 mV")]
    [InlineData("loop-oocyte", false, "recorder.bits=14", "recorder.voltage_range=200 mV")]
    [InlineData("loop-series-resistance", false, "noise.amplifier_voltage=1 nV/sqrt(Hz)")]
    public void Each_figure_is_within_the_uncertainty_that_it_states(string name, bool probe, params string[] keys)
    {
        var model = LoopFigures.Of(Load(name, [.. keys, .. probe ? [] : Wires]));
        var measured = Measure(model, model.Rig);
        Assert.Equal(FigureOfMerit.All, measured.Readings.Select(reading => reading.Merit));
        Assert.All(measured.Readings.Take(5), reading => Assert.Equal(!probe, reading.Signal.IsInferred));
        Assert.All(measured.Readings.Take(8), reading =>
        {
            if (reading.Merit.Of(model) is not double expected)
            {
                Assert.NotNull(reading.Unresolved);
                return;
            }
            Assert.Null(reading.Unresolved);

            // The model's own figures are good to a part in a thousand.
            Assert.Equal(expected, reading.Value!.Value, reading.Uncertainty!.Value + (1e-3 * Math.Abs(expected)));
            if (reading.Merit.Dimension != Core.Units.Dimension.Share)
                Assert.Equal(1, reading.Value.Value / expected, 0.05);
        });
    }

    [Fact]
    public void The_uncertainty_of_a_few_groups_covers_95_percent()
    {
        const int Groups = TestPlayer.Groups;
        var random = new Random(1);
        int covered = Enumerable.Range(0, 4000).Count(_ =>
        {
            double[] each = [.. MathNet.Numerics.Distributions.Normal.Samples(random, 0, 1).Take(Groups)];
            var reading = Reading.Of(
                FigureOfMerit.DcError, ReadingSource.Probe, each.Average(),
                each.Select(left => (each.Sum() - left) / (Groups - 1)));
            return Math.Abs(reading.Value!.Value) <= reading.Uncertainty;
        });
        Assert.Equal(0.95, covered / 4000.0, 0.012);
    }

    [Fact]
    public void A_bench_that_is_slower_than_its_model_is_measured_as_it_is()
    {
        var real = Load("loop-two-pole", "amplifier.gain=1 mS");
        var measured = Measure(LoopFigures.Of(Load("loop-two-pole")), real);
        Assert.Equal(1, measured.Readings[3].Value!.Value / LoopFigures.Of(real).Step!.SettlingTime, 0.01);
        Assert.Equal(1 / 11.0, measured.Readings[0].Value!.Value, 1e-3);
    }

    [Fact]
    public void A_patch_amplifiers_monitor_is_not_taken_for_the_membrane()
    {
        var model = LoopFigures.Of(RigFile.Load("model-cell", Wires.Select(Override.Parse)).Value);
        var measured = Measure(model, model.Rig);
        var settling = measured.Readings[3];
        Assert.True(settling.Signal.IsInferred);
        Assert.Equal(Math.Log(100) * 33e-12 / ((1 / 10e6) + (1 / 500e6)), settling.Value!.Value, settling.Uncertainty!.Value);
        Assert.Contains(measured.Notes(), note => note.Message.Contains("little but the command"));
    }

    [Fact]
    public void A_figure_that_the_rate_cannot_resolve_is_not_accepted()
    {
        var done = Hhrig.Run("amp", "--rig", SweepAndTuneTests.Case("loop-two-pole"), "--measure", "--rate",
            "10 kHz", "--require", "settling_time<1s", "--json");
        var json = JsonNode.Parse(done.Out)!;
        Assert.Equal((1, "unresolved"), (done.Status, (string)json["requirements"]![0]!["outcome"]!));
        Assert.Contains("first sample, 100 us after the step; use a faster device or rate",
            (string)json["measured"]!["rise_time_us"]!["unresolved"]!);
        Assert.Contains("this rate", (string)json["measured"]!["crossover_hz"]!["unresolved"]!);
        Assert.Equal(100 / 101.0, (double)json["measured"]!["dc_error_percent"]!["value"]!, 1e-3);
    }

    [Theory]
    [InlineData("amplifier.gain=70 mS")]
    [InlineData("amplifier.gain=200 mS", "amplifier.compliance=1 V", "current_electrode.resistance=100 kohm")]
    public void Oscillation_stops_the_measurement_even_when_compliance_keeps_it_small(params string[] keys)
    {
        var fault = Assert.Throws<FaultException>(
            () => Measure(LoopFigures.Of(Load("loop-three-pole")), Load("loop-three-pole", keys)));
        Assert.Contains("oscillation", fault.Message);
    }

    [Fact]
    public void A_requirement_refuses_a_time_scale()
    {
        var done = Hhrig.Run("amp", "--rig", "bench-drive", "--set", "hardware.time_scale=10", "--measure",
            "--require", "settling_time<1s");
        Assert.Equal(2, done.Status);
        Assert.Contains("hardware.time_scale", done.Error);
    }

    [Fact]
    public void A_live_membrane_test_follows_an_electrode_that_clogs()
    {
        using var scratch = new Scratch();
        string rig = scratch.Write("rig.toml", File.ReadAllText(Repository.PathOf("configs/rigs/model-cell.toml")) +
            "[[change]]\nat = \"500 ms\"\nset = { membrane.series_resistance = \"15 Mohm\" }\n");
        var readings = Hhrig.Json("memtest", "--rig", rig, "--count", "3")["readings"]!;
        Assert.Equal(10e6, (double)readings[0]!["access_resistance_ohm"]!, 0.2e6);
        Assert.Equal(15e6, (double)readings[2]!["access_resistance_ohm"]!, 0.3e6);
        Assert.Equal(33e-12, (double)readings[2]!["capacitance_f"]!, 0.6e-12);
    }

    private static Rig Load(string name, params string[] keys) =>
        RigFile.Load(SweepAndTuneTests.Case(name), keys.Select(Override.Parse)).Value;

    private static BlackBox Measure(LoopFigures model, Rig real)
    {
        using var bench = new VirtualBench(real, default);
        return new BlackBox(model, bench);
    }
}
