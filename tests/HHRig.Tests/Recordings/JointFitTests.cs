using System.Text.Json.Nodes;
using HHRig.Files.Setups;

namespace HHRig.Tests.Recordings;

/// <summary><c>fit</c> on several recordings, with their own dials and with spans left out.</summary>
public sealed class JointFitTests : Commands
{
    private static readonly string[] CellKeys = ["membrane.capacitance", "membrane.series_resistance"];

    private string Step => Scratch.Write("step.toml", """
        holding = "-70 mV"
        sample_rate = "100 kHz"
        epoch = [{ level = "-70 mV", duration = "2 ms" }, { level = "-20 mV", duration = "3 ms" }]
        """);

    [Fact]
    public void Recordings_share_their_keys_and_each_keeps_its_own_dials()
    {
        string[] cell = ["membrane.capacitance=18 pF", "membrane.series_resistance=6.5 Mohm", "amplifier.output_lag=15 us"];
        Record("a.csv", [.. cell, "amplifier.series_compensation=0 %", "amplifier.series_prediction=off"]);
        Record("b.nwb", [.. cell, "amplifier.series_compensation=40 %", "amplifier.slow_capacitance=10 pF", "seed=2",
            "amplifier.poles=['200 kHz']"]);

        var fit = Fit(["a.csv", "b.nwb"], [.. CellKeys, "amplifier.output_lag"], "--figure", Scratch["both.svg"]);

        AssertFound(fit, 18e-12, 6.5e6, 15e-6);
        Assert.All(fit["keys"]!.AsArray(), key => Assert.Equal("[1,2]", key!["recordings"]!.ToJsonString()));
        Assert.InRange((double)fit["residual_over_noise"]!, 0.7, 1.25);
        Assert.Equal("10 pF", Settings(fit["recordings"]![1]!)["amplifier.slow_capacitance"]);
        Assert.Equal(0, RigFile.Load(Scratch["fitted.toml"], []).Value.Amplifier.SeriesCompensation);
        Assert.Contains("b.nwb", File.ReadAllText(Scratch["both.svg"]));
    }

    [Fact]
    public void A_dial_gets_one_value_for_each_setting_and_each_gives_one_for_each_recording()
    {
        string[] files = ["a.csv", "b.csv", "c.csv"];
        foreach (var (i, (lag, access)) in new[] { (12, 5.5), (60, 6.0), (12, 7.0) }.Index())
        {
            Record(files[i], $"amplifier.compensation_lag={lag} us", $"membrane.series_resistance={access:F1} Mohm", $"seed={i}");
            File.Delete(Scratch[$"{files[i]}.rig.toml"]);
        }

        var fit = Fit(files, ["amplifier.compensation_lag"], "--each", "membrane.series_resistance",
            "--set", "b.csv@amplifier.compensation_lag=100 us", "--set", "amplifier.compensation_lag=10 us");

        AssertFound(fit, 12e-6, 60e-6, 5.5e6, 6e6, 7e6);
        Assert.Equal(
            ["[1,3]", "[2]", "[1]", "[2]", "[3]"], fit["keys"]!.AsArray().Select(key => key!["recordings"]!.ToJsonString()));
    }

    [Fact]
    public void A_glitch_that_is_skipped_and_an_offset_that_the_baseline_takes_off_do_not_move_the_fit()
    {
        // 10 MΩ into 20 pF beside 500 MΩ, in closed form, with 30 pA of offset and a glitch at 3 ms.
        double Current(double t) => 30 + (t is > 2.995 and < 3.095 ? 900 : 0) + (-70e3 / 510)
            + (t < 1.995 ? 0 : (50e3 / 510) + ((5000 - (50e3 / 510)) * Math.Exp(-(t - 2) / (0.2 * 500 / 510))));
        Scratch.Write("a.csv", "time_ms,command_mV,current_pA\n" + string.Concat(Enumerable.Range(0, 500)
            .Select(k => FormattableString.Invariant($"{k / 100.0},{(k < 200 ? -70 : -20)},{Current(k / 100.0)}\n"))));
        string[] plain = ["--rig", "model-cell", "--set", "amplifier.bandwidth=off", "--set", "recorder.filter=off"];

        var fit = Fit(["a.csv"], [.. CellKeys, "membrane.resistance"], [.. plain, "--skip", "3:3.1ms", "--baseline", "0:2ms"]);
        var spoiled = Fit(["a.csv"], [.. CellKeys, "membrane.resistance"], plain);
        var window = Hhrig.Json(["compare", Scratch["a.csv"], .. plain, "--channel", "current", "--out", Scratch["c.svg"],
            "--set", "membrane.capacitance=20 pF", "--window", "1:3ms", "--window", "4:4.5ms"])["channels"]![0]!;

        Assert.All(Values(fit).Zip([20e-12, 10e6, 500e6]), pair => Close.Relative(pair.Second, pair.First, 1e-5));
        Assert.Equal(490, (int)fit["channels"]![0]!["samples"]!);
        Assert.True(Math.Abs((Values(spoiled)[0] / 20e-12) - 1) > 0.01);
        Assert.Equal(250, (int)window["samples"]!);
        Assert.Equal(-30e-12, (double)window["residual_mean"]!, 1e-16);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_fit_that_starts_unstable_finds_the_stable_truth(bool withUncompensated)
    {
        Record("a.csv");
        Record("b.csv", "amplifier.series_compensation=0 %");
        string[] start = ["--set", "membrane.series_resistance=2.5 Mohm"];
        Assert.False((bool)Hhrig.Json(["amp", "--rig", "epc-10", .. start])["stable"]!);

        AssertFound(Fit(withUncompensated ? ["a.csv", "b.csv"] : ["a.csv"], CellKeys, start), 21.58e-12, 5.418e6);
    }

    [Fact]
    public void A_fit_steps_back_from_trials_that_are_unstable()
    {
        // The truth is 0.3 dB from oscillating, so steps towards it overshoot into rigs that do.
        Record("a.csv", "membrane.series_resistance=3.62 Mohm");
        Assert.InRange(
            (double)Hhrig.Json("amp", "--rig", Scratch["a.csv"])["gain_margin_db"]!, 0.05, 0.6);

        AssertFound(Fit(["a.csv"], CellKeys, "--set", "membrane.series_resistance=4.5 Mohm"), 21.58e-12, 3.62e6);
    }

    [Fact]
    public void A_start_that_no_free_key_can_make_stable_is_refused_with_the_knob()
    {
        Record("a.csv");

        string refusal = Refusal(
            Command(["a.csv"], ["membrane.resistance"], "--set", "amplifier.series_compensation=150 %"));

        Assert.Contains("amplifier.series_compensation: the loop is unstable", refusal);
        Assert.Contains("must start from a stable rig", refusal);
    }

    [Fact]
    public void A_clipped_transient_is_named_with_the_span_to_skip()
    {
        Run(Step, "a.csv", "--rig", "model-cell", "--set", "recorder.current_range=2 nA");

        var fit = Fit(["a.csv"], ["membrane.resistance"], "--rig", "model-cell");

        Assert.Contains("clipped where the rig is not, first at 2.0", fit["warnings"]!.ToJsonString());
    }

    [Fact]
    public void A_dial_that_would_follow_the_fitted_access_resistance_is_warned_of_in_a_foreign_recording()
    {
        string[] files = [Needs.SampleFile("model_vc_step.abf")];
        string[] compensated = ["--rig", "model-cell", "--set", "amplifier.series_compensation=10 %", "--set", "sweeps=2"];
        const string Warning = "turned this dial along with";

        Assert.Contains(Warning, Fit(files, CellKeys, compensated)["warnings"]!.ToJsonString());
        Assert.DoesNotContain(Warning, Fit(files, CellKeys,
            [.. compensated, "--set", "amplifier.series_resistance_setting=10 Mohm"])["warnings"]!.ToJsonString());
    }

    [Fact]
    public void Rates_and_slopes_that_the_data_fix_are_not_called_inseparable()
    {
        Run("herg-sines", "a.nwb", "--rig", "herg", "--set", "noise.amplifier_current=0.3 pA/sqrt(Hz)",
            "--set", "sample_rate=1 kHz");
        string[] keys =
        [
            .. from gate in "ar"
               from rate in new[] { "alpha", "beta" }
               from key in new[] { "rate", "slope" }
               select $"membrane.channel.herg.gate.{gate}.{rate}.{key}",
        ];

        var fit = Fit(["a.nwb"], keys, "--rig", "herg", "--set", $"{keys[1]}=0.06 /mV", "--set", $"{keys[6]}=0.1 /ms");

        AssertFound(fit, 0.226, 69.9, 0.0345, -54.62, 5.15, -31.58, 87.3, 8.91);
        Assert.Empty(fit["inseparable"]!.AsArray());
        Assert.Empty(fit["undetermined"]!.AsArray());
    }

    [Theory]
    [InlineData("--set", "3@holding=0 mV", "there is no recording \"3\"")]
    [InlineData("--skip", "c.csv@1:2ms", "name or number goes ahead of @")]
    [InlineData("--window", "2@7:9ms", "b.csv: --window: no sample is left to compare. The sweeps run from 0 s to 5 ms")]
    [InlineData("--skip", "0:5ms", "no sample is left")]
    [InlineData("--baseline", "6:7ms", "--baseline: it holds no sample")]
    [InlineData("--series", "1,2", "several series go with one file")]
    [InlineData("--each", "colour", "--each: this rig has no number")]
    public void Flags_that_cannot_be_met_are_refused(string flag, string value, string words)
    {
        Record("a.csv");
        Record("b.csv");

        Assert.Contains(words, Refusal(Command(["a.csv", "b.csv"], CellKeys, flag, value)));
    }

    [Fact]
    public void A_Patchmaster_files_dials_set_the_rig_and_the_users_keys_win()
    {
        File.WriteAllBytes(Scratch["a.dat"], new HekaFile { Switches = (3, 100e-6, true) }.Bundle());

        var settings = Settings(Compare(Scratch["a.dat"], "--set", "amplifier.slow_capacitance=11 pF"));

        // The trace states 2.9 kHz, so filter 2 is at 1/√(1/2.9² - 1/30²) kHz.
        Dictionary<string, string> expected = new()
        {
            ["amplifier.fast_capacitance"] = "4 pF",
            ["amplifier.lagged_capacitance"] = "1 pF",
            ["amplifier.lagged_capacitance_time"] = "3 us",
            ["amplifier.series_resistance_setting"] = "8 Mohm",
            ["amplifier.series_compensation"] = "70 %",
            ["amplifier.series_prediction"] = "70 %",
            ["amplifier.compensation_lag"] = "155 us",
            ["amplifier.loop_filter"] = "32.8 kHz",
            ["amplifier.output_lag"] = "off",
            ["recorder.filter"] = "2.91365 kHz",
        };
        Assert.All(expected, each => Assert.Equal(each.Value, settings[each.Key]));
        Assert.DoesNotContain("amplifier.slow_capacitance", settings);
    }

    [Fact]
    public void A_twin_keeps_what_was_fitted_for_the_same_setting_and_the_dials_survive_conversion()
    {
        File.WriteAllBytes(Scratch["a.dat"], new HekaFile { Switches = (2, 10e-6, true) }.Bundle());
        Hhrig.Json("convert", Scratch["a.dat"], Scratch["a.nwb"]);
        string twin = Scratch.Write("twin.toml", File.ReadAllText(Repository.PathOf("configs/rigs/epc-10.toml"))
            .Replace("24.28 kHz", "26 kHz").Replace("9.07 us", "8 us"));

        var settings = Settings(Compare(Scratch["a.nwb"], "--rig", twin));

        Assert.Equal(("26 kHz", "8 us"), (settings["amplifier.loop_filter"], settings["amplifier.compensation_lag"]));
        Assert.Equal("12 pF", settings["amplifier.slow_capacitance"]);
    }

    [Fact]
    public void A_real_trace_from_ahead_of_filter_2_is_replayed_without_it()
    {
        // Myokit reads filter 1 at 10 kHz, filter 2 at 5 kHz and C-slow off. The trace is Imon1.
        var settings = Settings(Compare(Needs.SampleFile("../more-files/20191010_sg_rrsol_ls_noc3.dat")));

        Assert.Equal(
            ("24.28 kHz", "off", "off"),
            (settings["amplifier.loop_filter"], settings["recorder.filter"], settings["amplifier.slow_capacitance"]));
    }

    private static Dictionary<string, string> Settings(JsonNode recording) =>
        recording["settings"]!.AsArray().ToDictionary(each => (string)each!["key"]!, each => (string)each!["text"]!);

    private static List<double> Values(JsonNode fit) => [.. fit["keys"]!.AsArray().Select(key => (double)key!["value"]!)];

    /// <summary>Each value is within four standard errors of the truth, and those are small.</summary>
    private static void AssertFound(JsonNode fit, params double[] truths)
    {
        Assert.Equal(truths.Length, Values(fit).Count);
        foreach (var (key, truth) in fit["keys"]!.AsArray().Zip(truths))
        {
            Assert.Equal(truth, (double)key!["value"]!, 4 * (double)key["standard_error"]!);
            Assert.InRange((double)key["standard_error"]!, 0, 0.05 * Math.Abs(truth));
        }
    }

    private static string[] OnTwin(string[] more) => more.Contains("--rig") ? more : ["--rig", "epc-10", .. more];

    private void Record(string name, params string[] keys) =>
        Run(Step, name, ["--rig", "epc-10", .. keys.SelectMany(key => new[] { "--set", key })]);

    private string[] Command(string[] files, string[] free, params string[] more) =>
    [
        "fit", .. files.Select(name => Scratch[name]), "--free", .. free, "--out", Scratch["fitted.toml"], "--force",
        .. OnTwin(more),
    ];

    private JsonNode Fit(string[] files, string[] free, params string[] more) => Hhrig.Json(Command(files, free, more));

    private JsonNode Compare(string file, params string[] more) =>
        Hhrig.Json(["compare", file, "--out", Scratch["c.svg"], .. OnTwin(more)]);
}
