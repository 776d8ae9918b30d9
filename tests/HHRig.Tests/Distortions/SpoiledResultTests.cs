using System.Text.Json.Nodes;
using static HHRig.Tests.Distortions.Rehearsed;

namespace HHRig.Tests.Distortions;

public class SpoiledResultTests
{
    private const string LeakPulses = """
        holding = "-65 mV"
        sample_rate = "20 kHz"
        epoch = [{ level = "-65 mV", duration = "1 ms" }, { level = "15 mV", duration = "5 ms" },
            { level = "-65 mV", duration = "2 ms" }]
        leak_subtraction = { pulses = 4, polarity = "same" }
        """;

    private static List<JsonNode> Spoiled(JsonNode check) =>
        [.. check["warnings"]!.AsArray().OfType<JsonNode>().Where(each => (string?)each["kind"] == "distortion")];

    [Fact]
    public void Leak_pulses_that_open_channels_are_found_though_the_largest_current_hides_it()
    {
        using var scratch = new Scratch();
        string protocol = scratch.Write("leak.toml", LeakPulses);

        var warning = Assert.Single(Spoiled(Check(protocol, "ideal")));

        Assert.Equal("leak_subtraction.polarity", (string?)warning["key"]);
        Assert.Contains("the inward peak reads -76.9 uA for a true -103 uA", (string?)warning["message"]);
        Assert.Empty(Spoiled(Check(protocol, "ideal", "leak_subtraction.polarity=opposite")));
        Assert.Empty(Spoiled(Check(protocol, "ideal", "leak_subtraction.holding=-110 mV")));
    }

    [Theory]
    [InlineData("recorder.filter", "by the filter.*Raise the cut-off", "recorder.filter=100 Hz")]
    [InlineData("recorder.filter", "time constant", "recorder.filter=100 Hz", "bath.block.sodium=100 %")]
    [InlineData("recorder.filter", "too fast", "recorder.filter=200 Hz", "bath.block.sodium=100 %")]
    [InlineData("amplifier.bandwidth", "by the filter", "amplifier.bandwidth=300 Hz")]
    [InlineData("amplifier.output_lag", "by the filter", "amplifier.output_lag=1 ms")]
    [InlineData("recorder.current_range", "step of the converter is 15.6 nA", "recorder.bits=8", "recorder.current_range=2 uA")]
    [InlineData("recorder.current_range", "clips at 2 nA", "recorder.current_range=2 nA")]
    [InlineData("amplifier.current_resistor_error", "Calibrate", "amplifier.current_resistor_error=20 %")]
    [InlineData("sample_rate", "Sample faster", "sample_rate=500 Hz")]
    [InlineData("noise", "by noise.*repeats", "noise.amplifier_current=5 pA/sqrt(Hz)")]
    [InlineData("noise", "hum", "noise.hum_current=1 nA")]
    [InlineData("voltage_electrode", "Null the 12 mV", "voltage_electrode.junction_potential=12 mV")]
    [InlineData("membrane.series_resistance", "by series", "membrane.series_resistance=20 Mohm",
        "amplifier.series_compensation=0%")]
    public void A_ruined_recording_is_named_with_its_cause_and_remedy(string key, string pattern, params string[] flaw)
    {
        var warning = Assert.Single(Spoiled(Check("activation", "whole-cell", flaw)));

        Assert.Equal(key, (string?)warning["key"]);
        Assert.Matches(pattern, (string?)warning["message"]);
    }

    [Fact]
    public void A_sequence_is_warned_of_too_but_not_for_a_current_that_it_blocks()
    {
        using var scratch = new Scratch();
        string day = scratch.Write("day.toml", """
            [[run]]
            protocol = "inactivation"
            [[run]]
            protocol = "inactivation"
            set = { bath.block.sodium = "99.9 %", bath.block.potassium = "99.9 %" }
            """);

        Assert.Empty(Spoiled(Check(day, "whole-cell")));
        Assert.Equal(
            "recorder.filter", (string?)Assert.Single(Spoiled(Check(day, "whole-cell", "recorder.filter=100Hz")))["key"]);
        Assert.Equal(2, Hhrig.Run("check", day, "--rig", "whole-cell", "--require", "peak<5%").Status);
    }

    [Fact]
    public void A_test_pulse_is_not_spoiled_by_having_almost_no_current()
    {
        var check = Check("bench-steps", "whole-cell", "sweeps=1", "epoch[2].level=-75 mV",
            "noise.amplifier_current=1 pA/sqrt(Hz)");

        Assert.InRange((double)check["distortion"]!["peak_percent"]!, 200, 1e5);
        Assert.Empty(Spoiled(check));
    }

    [Fact]
    public void A_small_current_excuses_noise_and_nothing_else()
    {
        string Notes(string protocol, string rig, params string[] words) =>
            Distortion(protocol, rig, words)["notes"]!.ToJsonString();

        Assert.Contains("pA/pF", Notes("cipa-nav15", "hek-nav15", "sweeps=1", "--window=490ms:590ms"));
        Assert.DoesNotContain("pA/pF", Notes("activation", "oocyte", "amplifier.compliance=2 V", "--peak=negative"));
    }

    [Fact]
    public void A_weak_clamp_is_blamed_on_its_gain() => Assert.Equal(
        "amplifier.gain", (string?)Assert.Single(Spoiled(Check("activation", "oocyte", "amplifier.gain=50")))["key"]);

    [Fact]
    public void A_midpoint_that_moves_far_spoils_a_result_whose_peak_is_right()
    {
        var check = Check(Steps, Cell, "membrane.series_resistance=8 Mohm");

        Assert.InRange((double)check["distortion"]!["peak_percent"]!, -5, 5);
        Assert.Contains("midpoint of G-V", (string?)Assert.Single(Spoiled(check))["message"]);
    }

    [Theory]
    [InlineData("membrane.series_resistance=6 Mohm", "amplifier.series_resistance_setting=6.8 Mohm")]
    [InlineData("membrane.capacitance=21.6 pF", "membrane.series_resistance=5.4 Mohm", "amplifier.slow_capacitance=20.9 pF",
        "amplifier.series_resistance_setting=6.2 Mohm", "amplifier.series_compensation=70 %", "amplifier.bandwidth=52 kHz",
        "amplifier.loop_filter=15 kHz", "amplifier.output_lag=20 us", "recorder.filter=off")]
    public void A_peak_that_is_too_large_is_not_met_with_more_compensation(params string[] flaw)
    {
        string[] rig = ["membrane.channel.nav.conductance=60 nS", .. flaw];

        var check = Check(Steps, Cell, rig);

        Assert.InRange((double)check["distortion"]!["peak_percent"]!, 10, 100);
        Assert.Equal("amplifier.series_compensation", (string?)Assert.Single(Spoiled(check))["key"]);
        Assert.Equal(0, (double)Distortion(Steps, Cell, [.. rig, "amplifier.series_compensation=40 %"])["peak_percent"]!, 10.0);
    }

    [Fact]
    public void A_filter_does_not_hide_the_drop_across_the_access_resistance() => Assert.Matches(
        @"is (\S+ mV) from the command, \S+ ms into sweep \d+\. \1 of that is dropped",
        Check(Steps, Cell, "recorder.filter=1 kHz")["warnings"]!.ToJsonString());

    // These are the presets with an imperfect rig and a gated current, and those whose samples miss a peak.
    [Theory]
    [InlineData("activation", "hek-herg hek-nav15 oocyte squid-1952 teaching whole-cell")]
    [InlineData("inactivation", "hek-cav12 hek-herg hek-nav15 oocyte squid-1952 teaching whole-cell")]
    [InlineData("recovery", "hek-cav12 hek-herg hek-nav15 oocyte squid-1952 teaching whole-cell")]
    [InlineData("tail", "hek-nav15 squid-1952 teaching whole-cell")]
    [InlineData("ramp", "hek-cav12 hek-herg hek-nav15 oocyte squid-1952 teaching whole-cell")]
    [InlineData("bench-steps", "bench-drive hek-cav12 hek-herg squid-ghk")]
    [InlineData("cipa-cav12", "bench-drive hek-cav12 hek-herg")]
    [InlineData("cipa-nav15", "bench-drive hek-cav12 hek-herg hek-nav15 oocyte whole-cell")]
    [InlineData("herg-sines", "bench-drive hek-cav12 hek-herg")]
    [InlineData("milnes", "ideal squid-ghk squid-patch")]
    public void The_presets_pass_a_strict_check(string protocol, string rigs) => Assert.All(
        rigs.Split(' '), rig => Assert.Equal("[]", Check(protocol, rig, "--strict")["warnings"]!.ToJsonString()));
}
