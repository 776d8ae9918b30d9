using HHRig.Core.Analysis.Loops;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Simulators.Boards;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Amplifiers;

/// <summary>Through the real driver and a pseudo-terminal, to a simulated board in lock step.</summary>
public class BoardMeasureTests
{
    [Fact]
    public void A_probe_on_a_slow_loop_recovers_the_model()
    {
        using var board = Board("bench-probe", new() { Noise = 0.5e-3 });
        var json = Hhrig.Json("amp", "--rig", "bench-probe", "--device", board.Device, "--measure", "--rate", "20 kHz");
        double Model(FigureOfMerit merit) => (double)json[merit.Key]!;
        double Measured(FigureOfMerit merit, string what = "value") => (double)json["measured"]![merit.Key]![what]!;
        Assert.All([FigureOfMerit.RiseTime, FigureOfMerit.SettlingTime, FigureOfMerit.Bandwidth, FigureOfMerit.Crossover],
            merit => Assert.Equal(1, Measured(merit) / Model(merit), 0.05));
        Assert.All([FigureOfMerit.DcError, FigureOfMerit.Overshoot, FigureOfMerit.PhaseMargin, FigureOfMerit.GainMargin], merit =>
            Assert.Equal(Model(merit), Measured(merit), Measured(merit, "uncertainty")));
        Assert.Equal("probe", (string)json["measured"]![FigureOfMerit.SettlingTime.Key]!["signal"]!);
        Assert.Equal(0, board.Levels("ao0")[^1]);
    }

    [Fact]
    public void Dither_resolves_steps_that_coarse_converters_would_round_alike()
    {
        using var board = Board("bench-probe", new() { Bits = 10 });
        var json = Hhrig.Json("amp", "--rig", "bench-probe", "--device", board.Device, "--measure", "--rate", "10 kHz");
        var (error, settling) = (json["measured"]!["dc_error_percent"]!, json["measured"]!["settling_time_us"]!);

        // One code is 4 % of the step.
        Assert.Equal(100 * 2 / 402.0, (double)error["value"]!, 0.1);
        Assert.InRange((double)error["uncertainty"]!, 0, 0.2);
        Assert.Equal((double)json["settling_time_us"]!, (double)settling["value"]!, (double)settling["uncertainty"]!);
    }

    [Fact]
    public void A_monitor_whose_scale_is_off_widens_the_margins()
    {
        using var board = Board("bench-probe", new() { Gain = 1.02 });
        var json = Hhrig.Json("amp", "--rig", "bench-probe", "--device", board.Device, "--measure");
        var margin = json["measured"]!["phase_margin_deg"]!;
        double miss = Math.Abs((double)json["phase_margin_deg"]! - (double)margin["value"]!);
        Assert.InRange(miss, 0.5, (double)margin["uncertainty"]!);
        Assert.Contains("allow for a scale that is off", json["measured"]!["notes"]!.ToJsonString());
    }

    [Fact]
    public void An_amplifier_that_oscillates_is_left_at_holding()
    {
        using var board = Board("bench-probe", new(), "amplifier.gain=4000", "amplifier.compliance=5 V");
        var done = Hhrig.Run("amp", "--rig", "bench-probe", "--device", board.Device, "--measure", "--rate", "20 kHz");
        Assert.True(done.Status == 1 && done.Error.Contains("broke into oscillation"), done.Error);
        Assert.Equal(0, board.Levels("ao0")[^1]);
    }

    [Fact]
    public void The_excitable_membrane_shows_the_gain_that_the_amplifier_has_and_not_the_one_in_the_file()
    {
        using var board = Board("bench-axon", BoardDesign.Pico, "amplifier.gain=2 mS");
        var step =
            Hhrig.Json("amp", "--rig", "bench-axon", "--device", board.Device, "--measure", "--step-to", "0 mV")["excitable"]!;
        double Of(string key, string what = "value") => (double)step[key]![what]!;

        // A transconductance clamp passes its gain times its error, which is the channels' current wherever V is level.
        Assert.Equal(-2e-3, Of("peak_passed_a") / Of("peak_error_v"), 0.02e-3);
        Assert.Equal(-2e-3, Of("late_passed_a") / Of("late_error_v"), 0.01e-3);
        Assert.Equal(-5e-3, Of("peak_passed_a", "model") / Of("peak_error_v", "model"), 0.05e-3);
        Assert.Equal(1, Of("peak_reported_a") / Of("peak_passed_a"), 0.01);

        // By the closed forms of Hodgkin and Huxley's gates at 0 mV, for 0.01 cm².
        double[] perfect = [.. Enumerable.Range(0, 100).Select(k => SquidAtZero(k * 0.02))];
        Assert.Equal(1, Of("peak_passed_a", "perfect") / perfect.Min(), 1e-3);
        Assert.Equal(1, Of("late_passed_a", "perfect") / SquidAtZero(100), 1e-3);

        // The amplifier that is there, with its own gain in the file, settles as was measured.
        var real = Hhrig.Json("amp", "--rig", "bench-axon", "--set", "amplifier.gain=2 mS", "--step-to", "0 mV")["large_step"]!;
        Assert.Equal((double)real["settling_time_us"]!, Of("settling_time_us"), Of("settling_time_us", "uncertainty"));
        Assert.InRange(Of("settling_time_us", "uncertainty"), 10, 50);
        Assert.Equal((0, 0), (board.Levels("ao0")[^1], board.Levels("ao1")[^1]));
    }

    [Fact]
    public void A_degraded_loop_names_the_part_of_the_test_and_never_advises_slowing_the_bench()
    {
        using var board = Board("bench-axon", BoardDesign.Pico);
        string warnings = Hhrig.Json("amp", "--rig", "bench-axon", "--device", board.Device, "--measure")["warnings"]!.ToString();
        Assert.Contains("degraded for the small steps", warnings);
        Assert.DoesNotMatch("time_scale|degraded:|degraded for the full step", warnings);
    }

    [Fact]
    public void A_probe_shows_the_error_that_a_patch_amplifiers_monitor_hides()
    {
        string[] keys =
            ["amplifier.kind=patch", "membrane.series_resistance=500 ohm", "hardware.probe={channel='ai2',scale='20 mV/V'}"];
        using var board = Board("bench-axon", BoardDesign.Pico, keys);
        var sets = keys.SelectMany(key => new[] { "--set", key });
        var step = Hhrig.Json(["amp", "--rig", "bench-axon", "--device", board.Device, "--measure", .. sets])["excitable"]!;
        Assert.Equal("probe", (string)step["peak_error_v"]!["signal"]!);
        Assert.Equal(-500, (double)step["peak_error_v"]!["value"]! / (double)step["peak_passed_a"]!["value"]!, 10.0);
    }

    [Fact]
    public void A_source_too_coarse_for_small_steps_still_serves_for_the_full_one()
    {
        const string Coarse = "hardware.injection.scale=100 uA/V";
        using var board = Board("bench-axon", BoardDesign.Pico, Coarse);
        var json = Hhrig.Json("amp", "--rig", "bench-axon", "--device", board.Device, "--measure", "--set", Coarse);
        Assert.Null(json["measured"]);
        Assert.Contains("the small steps are left out", json["warnings"]!.ToJsonString());
        var error = json["excitable"]!["peak_error_v"]!;
        Assert.Equal((double)error["model"]!, (double)error["value"]!, 0.05e-3);
    }

    [Fact]
    public void The_membrane_test_reads_the_cell_that_is_there_and_not_the_one_in_the_file()
    {
        string[] wires =
        [
            "hardware.command.channel=ao0", "hardware.command.scale=20 mV/V", "hardware.current.channel=ai1",
                "hardware.current.scale=200 pA/V",
        ];
        using var board =
            Board("model-cell", new(), [.. wires, "membrane.series_resistance=12 Mohm", "membrane.capacitance=28 pF"]);
        var found = Hhrig.Json(
            ["memtest", "--rig", "model-cell", "--device", board.Device, .. wires.SelectMany(wire => new[] { "--set", wire })]);
        Assert.Equal(1, (double)found["access_resistance_ohm"]! / 12e6, 0.02);
        Assert.Equal(1, (double)found["membrane_resistance_ohm"]! / 500e6, 0.02);
        Assert.Equal(1, (double)found["capacitance_f"]! / 28e-12, 0.02);
    }

    /// <summary>Amperes, so many milliseconds into a step from -65 mV.</summary>
    private static double SquidAtZero(double time)
    {
        double Gate(Func<double, double> alpha, Func<double, double> beta) => double.Lerp(alpha(0) / (alpha(0) + beta(0)),
            alpha(-65) / (alpha(-65) + beta(-65)), Math.Exp(-time * (alpha(0) + beta(0))));
        double m = Gate(v => 0.1 * (v + 40) / (1 - Math.Exp(-(v + 40) / 10)), v => 4 * Math.Exp(-(v + 65) / 18));
        double h = Gate(v => 0.07 * Math.Exp(-(v + 65) / 20), v => 1 / (1 + Math.Exp(-(v + 35) / 10)));
        double n = Gate(v => 0.01 * (v + 55) / (1 - Math.Exp(-(v + 55) / 10)), v => 0.125 * Math.Exp(-(v + 65) / 80));
        return 1e-8 * ((120 * m * m * m * h * -50) + (36 * Math.Pow(n, 4) * 77) + (0.3 * 54.387));
    }

    private static ServedBoard Board(string rig, BoardDesign design, params string[] keys) =>
        new(new ModelBench(RigFile.Load(rig, keys.Select(Override.Parse)).Value), design);
}
