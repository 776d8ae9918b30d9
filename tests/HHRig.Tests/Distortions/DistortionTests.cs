using System.Text.Json.Nodes;
using HHRig.Core.Analysis.Distortions;
using HHRig.Files.Setups;
using static HHRig.Tests.Distortions.Rehearsed;

namespace HHRig.Tests.Distortions;

public class DistortionTests
{
    private const string Perfect = "amplifier.kind=ideal", Unfiltered = "recorder.filter=off";

    private static double Part(JsonNode distortion, string cause, string figure) =>
        (double)distortion["causes"]![cause]![figure]!;

    private static string Reason(JsonNode distortion, string figure)
    {
        Assert.Null(distortion[figure]);
        return (string)distortion["unmeasured"]!.AsArray().Single(each => (string?)each!["figure"] == figure)!["reason"]!;
    }

    [Fact]
    public void The_recorded_values_are_those_that_run_and_measure_give_noise_and_all()
    {
        using var scratch = new Scratch();
        string[] flags = ["--peak=negative", "--reversal=50mV"];
        Hhrig.Json("run", "activation", "--rig", "whole-cell", "--out", scratch["a.nwb"]);
        var measured = Hhrig.Json(["measure", scratch["a.nwb"], .. Flags(flags), "--out", scratch["a.svg"]])["windows"]![0]!;
        var distortion = Distortion("activation", "whole-cell", flags);

        Assert.Equal((double)measured["boltzmann"]!["half_v"]!["value"]!, (double)distortion["recorded"]!["midpoint_v"]!, 1e-7);
        Assert.Equal(
            measured["sweeps"]!.AsArray().Select(each => Math.Round((double)each!["peak"]! * 1e14)),
            distortion["sweeps"]!.AsArray().Select(each => Math.Round((double)each!["recorded"]!["peak_a"]! * 1e14)));
    }

    [Theory]
    [InlineData("leak_subtraction", "leak_subtraction.polarity=same")]
    [InlineData("offset", "voltage_electrode.offset=3 mV")]
    [InlineData("series_resistance", "amplifier.kind=patch", "membrane.series_resistance=10 ohm")]
    [InlineData("finite_gain", "amplifier.kind=transconductance", "amplifier.gain=100 mS")]
    [InlineData("filter", "recorder.filter=1 kHz")]
    [InlineData("noise", "noise.amplifier_current=10 nA/sqrt(Hz)")]
    [InlineData("converter", "recorder.bits=6", "recorder.current_range=1 mA")]
    public void A_rig_with_one_flaw_has_all_of_its_error_from_that(string cause, params string[] flaw)
    {
        var distortion = Distortion("activation", "ideal", ["sweeps=6", "--peak=negative", .. flaw]);

        Assert.InRange(Math.Abs((double)distortion["peak_percent"]!), 0.2, 100);
        foreach (var (name, parts) in distortion["causes"]!.AsObject())
            Assert.Equal(name == cause ? (double)distortion["peak_percent"]! : 0, (double)parts!["peak_percent"]!, 1e-9);
    }

    [Fact]
    public void The_parts_of_a_rig_with_every_flaw_add_up()
    {
        var distortion = Distortion("inactivation", "squid-1952", "leak_subtraction.pulses=2", "voltage_electrode.offset=1 mV",
            "interval=1 s", "recorder.bits=10");

        Assert.All(distortion["causes"]!.AsObject(), cause => Assert.NotEqual(0, (double)cause.Value!["midpoint_shift_v"]!));
        Assert.All(Figures, figure => Assert.Equal(
            (double)distortion[figure]!, distortion["causes"]!.AsObject().Sum(cause => (double)cause.Value![figure]!), 1e-12));
    }

    [Fact]
    public void A_junction_potential_moves_the_availability_curve_by_itself()
    {
        // The membrane is 10 mV below every command, so the same levels of the true curve come at commands 10 mV higher.
        var distortion = Distortion("inactivation", Cell, Perfect, Unfiltered, "holding=-110 mV", "epoch[1].level=-110 mV",
            "epoch[2].level=-130 mV", "epoch[2].duration=1 s", "sweeps=12", "interval=3 s", "sample_rate=50 kHz",
            "epoch[3].level=20 mV", "voltage_electrode.junction_potential=10 mV", "--window=1001ms:1006ms");

        Assert.Equal(0.010, Part(distortion, "offset", "midpoint_shift_v"), 1e-4);
    }

    [Fact]
    public void An_error_of_scale_is_in_the_peak_alone()
    {
        var distortion = Distortion(Steps, Cell, Perfect, Unfiltered, "amplifier.current_resistor=500 Mohm",
            "amplifier.current_resistor_error=-3 %");

        Assert.Equal(-3, Part(distortion, "converter", "peak_percent"), 1e-6);
        Assert.Equal(0, (double)distortion["midpoint_shift_v"]!, 1e-7);
        Assert.Equal(0, (double)distortion["time_constant_percent"]!, 1e-3);
    }

    [Theory]
    [InlineData("membrane.channel.leak={ conductance = '20 nS', reversal = '-30 mV' }")]
    [InlineData("membrane.channel.leak={ current = '20 * (V + 30)', current_unit = 'pA' }")]
    [InlineData("change=[{ at = '1 s', set = { current_electrode.seal_resistance = '50 Mohm' } }]", "interval=1 s",
        "leak_subtraction.position=after", "change[1].at=4.9 s")]
    [InlineData("change=[{ at = '0.2 s', over = '1.5 s', set = { bath.ttx = '3 nM' } }]")]
    public void Leak_pulses_that_open_nothing_make_no_error(params string[] keys) =>
        Assert.Equal(0, (double)Distortion(Steps, Cell, [Perfect, Unfiltered, .. keys])["worst_peak_percent"]!, 0.01);

    [Fact]
    public void An_access_that_clogs_during_the_run_spoils_only_the_later_sweeps_and_not_the_truth()
    {
        JsonArray Sweeps(params string[] keys) => Distortion(Steps, Cell, ["interval=1 s", .. keys])["sweeps"]!.AsArray();
        double Peak(JsonArray sweeps, int sweep, string side) => (double)sweeps[sweep]![side]!["peak_a"]!;
        var steady = Sweeps();
        var clogged = Sweeps("change=[{ at = '14.5 s', set = { membrane.series_resistance = '12 Mohm' } }]");

        Assert.All(Enumerable.Range(0, 19), k => Assert.Equal(Peak(steady, k, "true"), Peak(clogged, k, "true"), 1e-12));
        Assert.Equal(Peak(steady, 14, "recorded"), Peak(clogged, 14, "recorded"), 1e-13);
        Assert.InRange(Peak(clogged, 15, "recorded") / Peak(steady, 15, "recorded"), 0.3, 0.9);
    }

    [Fact]
    public void The_scatter_of_random_channels_is_no_error()
    {
        var distortion = Distortion("activation", "squid-patch");

        Assert.Equal(0, (double)distortion["worst_peak_percent"]!);
        Assert.Contains("their mean", distortion["notes"]!.ToJsonString());
    }

    [Fact]
    public void A_twins_own_filters_count_as_the_filter()
    {
        var plain = Distortion(Steps, Cell, Unfiltered);
        var twin = Distortion(Steps, Cell, Unfiltered, "amplifier.stimulus_lag=30 us", "amplifier.command_delay=40 us",
            "amplifier.loop_filter=50 kHz", "amplifier.output_lag=20 us", "amplifier.prediction_lag=1 us");

        Assert.Equal(plain["true"]!.ToJsonString(), twin["true"]!.ToJsonString());
        Assert.Equal(plain["causes"]!["series_resistance"]!.ToJsonString(), twin["causes"]!["series_resistance"]!.ToJsonString());

        // 2 × 30 + 40 + 20 µs, and 6 µs in the loop's filter, to the nearest sample or so.
        Assert.Equal(126e-6, Part(twin, "filter", "time_to_peak_shift_s"), 40e-6);
    }

    [Fact]
    public void Samples_that_miss_the_peak_are_an_error_of_the_converter()
    {
        var fine = Distortion(Steps, Cell, Perfect, Unfiltered, "sample_rate=100 kHz");
        var coarse = Distortion(Steps, Cell, Perfect, Unfiltered, "sample_rate=1 kHz");

        Assert.Equal((double)fine["true"]!["peak_a"]!, (double)coarse["true"]!["peak_a"]!, 1e-13);
        Assert.InRange((double)coarse["worst_peak_percent"]!, -100, -50);
        Assert.Equal((double)coarse["worst_peak_percent"]!, Part(coarse, "converter", "worst_peak_percent"), 0.01);
    }

    [Fact]
    public void A_rise_is_compared_over_the_samples_that_the_artefact_leaves()
    {
        // A pure delay changes no time constant, but the transient that it drags out makes the fit start later.
        var distortion = Distortion("activation", "ideal", "bath.block.sodium=100 %", "amplifier.kind=patch",
            "membrane.series_resistance=0.01 ohm", "amplifier.bandwidth=2 kHz", "epoch[2].duration=100 ms");

        Assert.Equal(0, (double)distortion["time_constant_percent"]!, 5.0);
        Assert.Contains("does not fall from a peak", Reason(distortion, "time_to_peak_shift_s"));
    }

    [Fact]
    public void A_ramp_gives_way_to_a_step_whose_current_is_far_larger()
    {
        string[] poor = ["sweeps=1", "membrane.series_resistance=20 Mohm", "amplifier.series_compensation=0 %"];

        var chosen = Distortion("cipa-nav15", "hek-nav15", poor);
        var step = Distortion("cipa-nav15", "hek-nav15", [.. poor, "--window=250ms:290ms", "--peak=negative"]);

        Assert.Equal((double)step["true"]!["peak_a"]!, (double)chosen["true"]!["peak_a"]!);
        Assert.Equal((double)step["peak_percent"]!, (double)chosen["peak_percent"]!);
        Assert.Contains("For the ramp, give the window 490ms:", chosen["notes"]!.ToJsonString());
    }

    [Fact]
    public void A_tail_that_dwarfs_the_steps_is_pointed_out()
    {
        var distortion = Distortion("activation", "herg", "epoch[2].duration=1 s", "interval=30 s", "sample_rate=5 kHz",
            "epoch[3].level=-120 mV", "epoch[3].duration=100 ms");

        Assert.Contains("For its errors, give the window 1001ms:1101ms", distortion["notes"]!.ToJsonString());
    }

    [Fact]
    public void Noise_that_picks_a_later_pulse_of_a_train_is_no_shift_in_the_time_to_peak()
    {
        using var scratch = new Scratch();
        string pulse = """{ level = "-100 mV", duration = "50 ms" }, { level = "-10 mV", duration = "5 ms" },""";
        string train = scratch.Write("train.toml", $$"""
            holding = "-100 mV"
            sample_rate = "50 kHz"
            epoch = [{{pulse}}{{pulse}}{{pulse}}{{pulse}} { level = "-100 mV", duration = "5 ms" }]
            """);

        var check = Check(train, Cell, Perfect, "noise.amplifier_current=0.1 pA/sqrt(Hz)");

        Assert.Contains("several peaks", Reason(check["distortion"]!, "time_to_peak_shift_s"));
        Assert.Equal(0, (double)check["distortion"]!["time_constant_percent"]!, 2.0);
        Assert.DoesNotContain("spoiled", check["warnings"]!.ToJsonString());
    }

    [Theory]
    [InlineData("peak_percent", "current clamp", "shock", "ideal")]
    [InlineData("peak_percent", "an axon", "bench-steps", "squid-axon", "sweeps=1", "axon.wire=true")]
    [InlineData("peak_percent", "only the leak", "activation", "model-cell")]
    [InlineData("peak_percent", "only the leak", "tail", "whole-cell", "bath.block.sodium=100%", "bath.block.potassium=100%")]
    [InlineData("peak_percent", "no inward current", "activation", "whole-cell", "bath.block.sodium=100%", "--peak=negative")]
    [InlineData("peak_percent", "unstable", "activation", "whole-cell", "amplifier.series_compensation=190 %")]
    [InlineData("peak_percent", "sync.jitter", "activation", "ideal", "sync.jitter=0.2 ms", "repeats=2")]
    [InlineData("peak_percent", "gap-free", "gap-free", "ideal")]
    [InlineData("peak_percent", "too long", "ramp", "ideal", "epoch[2].duration=21 s")]
    [InlineData("midpoint_shift_v", "needs a reversal", "activation", "whole-cell")]
    [InlineData("midpoint_shift_v", "against the driving force", "activation", "ideal", "--reversal=50mV")]
    [InlineData("midpoint_shift_v", "five or more", "activation", "ideal", "--reversal=50mV", "--peak=negative", "sweeps=3")]
    [InlineData("midpoint_shift_v", "does not fix a Boltzmann", "activation", "herg", "epoch[2].duration=2 s", "interval=30 s",
        "sample_rate=1 kHz", "epoch[2].level_increment=12 mV")]
    [InlineData("slope_shift_v", "do not differ in level", "ramp", "whole-cell")]
    [InlineData("time_constant_percent", "not steady", "ramp", "whole-cell")]
    public void What_cannot_be_measured_is_null_with_the_reason(
        string figure, string reason, string protocol, string rig, params string[] words) =>
        Assert.Contains(reason, Reason(Distortion(protocol, rig, words), figure));

    [Fact]
    public void Part_of_a_long_family_gives_no_curve()
    {
        var distortion = Distortion("activation", "ideal", "sweeps=300", "epoch[2].level_increment=0.3 mV", "sample_rate=50 kHz",
            "epoch[2].duration=2 ms", "interval=0.1 s", "--peak=negative", "--reversal=50mV");

        Assert.Equal(DistortionMeter.MaxSweeps, distortion["sweeps"]!.AsArray().Count);
        Assert.Contains("part of the family", Reason(distortion, "midpoint_shift_v"));
        Assert.Contains("first 200 of its 300", distortion["notes"]!.ToJsonString());
    }

    [Fact]
    public void A_caller_hears_of_the_progress_and_can_stop_it()
    {
        var setup = Setup.Load("activation", "whole-cell", []);
        using var stop = new CancellationTokenSource();
        DistortionMeter Meter() => new(setup.Rig.Value, setup.Plan.Protocol, new(), threads: null, stop.Token);
        List<double> shares = [];

        Meter().WithCauses(shares.Add);

        Assert.Equal(shares.Order(), shares);
        Assert.Equal(1, shares[^1]);
        Assert.ThrowsAny<OperationCanceledException>(() => Meter().WithCauses(_ => stop.Cancel()));
    }

    [Fact]
    public void The_plot_has_both_currents_and_is_not_overwritten_unasked()
    {
        using var scratch = new Scratch();
        string[] command = ["check", Steps, "--rig", Cell, "--plot", scratch["a.svg"]];

        Assert.Equal(scratch["a.svg"], (string?)Hhrig.Json(command)["figure"]);
        Assert.All(["true", "recorded", "Midpoint"], word => Assert.Contains(word, File.ReadAllText(scratch["a.svg"])));
        Assert.Equal(2, Hhrig.Run(command).Status);
    }
}
