using HHRig.Core.Protocols;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Tests.Sequences;

/// <summary>The membrane test between sweeps, on a model cell of 10 MΩ, 500 MΩ and 33 pF, and its rules.</summary>
public sealed class MembraneRuleTests : IDisposable
{
    private const string Steps = """
        sample_rate = "5 kHz"
        sweeps = 4
        interval = "1 s"
        epoch = [{ level = "0 mV", duration = "10 ms" }]
        """;

    // A rig that is wired to a real amplifier keeps its compensation on through the tests.
    private static readonly string[] Wired = ["hardware.command={ channel = 'ao0', scale = '20 mV/V' }"];

    private readonly Scratch scratch = new();

    public MembraneRuleTests() => scratch.Write("p.toml", Steps);

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void It_reads_the_cell_before_each_sweep_and_through_a_wait()
    {
        var day = Play("", "wait = '25 s'\nset = { membrane.series_resistance = '20 Mohm' }");

        Assert.Equal([1, 2, 3, 4, 1, 1, 1, 2, 3, 4], day.Readings.Select(reading => reading.Sweep));
        Assert.Equal([0, 0.75, 1.75, 2.75, 13.06, 23.06, 27.76], day.Readings.Take(7).Select(reading => reading.Time));
        Assert.All(day.Readings, reading =>
        {
            double access = reading.Run == 1 ? 10e6 : 20e6;
            Close.Relative(access, reading.AccessResistance, 0.02);
            Close.Relative(33e-12, reading.Capacitance, 0.02);
            Close.Relative(500e6, reading.MembraneResistance, 0.03);
            Close.Relative(-0.07 / (500e6 + access), reading.HoldingCurrent, 0.01);
            Assert.Equal("", reading.Note);
        });
    }

    [Fact]
    public void An_interval_is_the_least_time_between_tests_across_runs()
    {
        var day = Play("interval = '2.5 s'", "repeat = 2");

        Assert.Equal(4, day.Readings.Count);
        Assert.All(day.Readings.Zip(day.Readings.Skip(1)), pair => Assert.InRange(pair.Second.Time - pair.First.Time, 2.5, 3.5));
    }

    [Theory]
    [InlineData("access above 15 MΩ, or changed by 80 %", 2, "above 15 Mohm")]
    [InlineData("access above 25 MΩ, or changed by 20 %", 1, "more than 20 % from its first reading")]
    public void A_rule_stops_before_the_next_sweep(string rule, int run, string cause)
    {
        var day = Play($"stop = '{rule}'", "wait = '0.5 s'", Clogging());

        // The access is 13 MΩ from 2.5 s, and 17 MΩ from 5.8 s.
        Assert.Equal((Outcome.Stopped, run), (day.Summary.Outcome, day.Summary.NextRun));
        Assert.Contains(cause, day.Summary.Cause);
        Assert.Equal((run, 4), (day.Readings[^1].Run, day.Readings[^1].Sweep));
        Assert.Equal(run == 1 ? [3] : [4, 3], day.Runs.Select(each => each.Sweeps.Count));
        Assert.Equal(Outcome.Stopped, day.Reports[^1].Outcome);
    }

    [Fact]
    public void A_warning_is_given_once_and_the_day_goes_on()
    {
        var day = Play("warn = ['access changed by 2 Mohm', 'capacitance below 10 pF']", "", Clogging());

        Assert.Equal(Outcome.Completed, day.Summary.Outcome);
        var warning = Assert.Single(day.Warnings);
        Assert.Equal(("membrane_test.warn", 2), (warning.Key, warning.Line));
        Assert.Contains("before sweep 4 of run 1", warning.Message);
    }

    [Theory]
    [InlineData("amplifier.kind=ideal", "ideal clamp")]
    [InlineData("amplifier.slow_capacitance=33 pF", "slow_capacitance")]
    [InlineData("recorder.current_range=500 pA", "clipped")]
    public void What_cannot_be_measured_is_left_empty_and_said(string key, string cause)
    {
        var day = Play("stop = 'access above 1 Mohm'", "", "model-cell", [key, .. Wired]);

        Assert.Equal(Outcome.Completed, day.Summary.Outcome);
        Assert.All(day.Readings, reading =>
        {
            Assert.Equal((double.NaN, double.NaN), (reading.AccessResistance, reading.Capacitance));
            Close.Relative(-0.07 / 505e6, reading.HoldingCurrent, 0.02);
            Assert.Contains(cause, reading.Note);
        });
        Assert.Contains("cannot act", Assert.Single(day.Warnings, warning => warning.Key == "membrane_test.stop").Message);
    }

    [Theory]
    [InlineData("whole-cell", 4e6, "5 kHz")]
    [InlineData("hek-herg", 4e6, "5 kHz")]
    [InlineData("hek-nav15", 3e6, "50 kHz")]
    public void A_virtual_amplifiers_compensation_is_off_for_the_test_and_on_for_the_sweeps(string rig, double ohms, string rate)
    {
        string[] keys = [$"sample_rate={rate}", "holding=-90 mV", "epoch[1].level=-20 mV"];
        var plain = new Day().Play(scratch.Write("plain.toml", "[[run]]\nprotocol = 'p.toml'"), rig, keys);

        var day = Play("stop = 'access above 15 MΩ'", "set = { membrane.series_resistance = '17 Mohm' }", rig, keys);

        Assert.Equal((Outcome.Stopped, 2), (day.Summary.Outcome, day.Summary.NextRun));
        Assert.All(day.Readings, reading => Close.Relative(reading.Run == 1 ? ohms : 17e6, reading.AccessResistance, 0.1));
        Close.Traces(plain.All("current"), day.All("current"), 0.01 * plain.All("current").Max(Math.Abs));
    }

    [Fact]
    public void What_a_real_amplifier_compensates_is_added_back_to_the_access_resistance()
    {
        var day = Play("", "", "model-cell", ["amplifier.series_compensation=50 %", .. Wired]);

        Assert.All(day.Readings, reading => Close.Relative(10e6, reading.AccessResistance, 0.05));
        Assert.All(day.Readings, reading => Assert.Contains("added back", reading.Note));
    }

    [Fact]
    public void A_test_too_slow_for_the_transient_is_foreseen()
    {
        string sequence = "[membrane_test]\nsample_rate = '5 kHz'\nstop = 'access above 15 MΩ'\n[[run]]\nprotocol = 'p.toml'";

        var check =
            Hhrig.Run("check", scratch.Write("day.toml", sequence), "--rig", "model-cell", "--set", "membrane.capacitance=10pF");

        Assert.Contains("a test at 5 kHz cannot measure the access resistance", check.Out);
    }

    [Fact]
    public void A_tail_current_is_not_taken_for_the_holding_current()
    {
        string[] keys = ["amplifier.series_compensation=0 %", "holding=-60 mV", "interval=1.11 s", "epoch[1].duration=1 s"];

        var day = Play("stop = 'holding current beyond 50 pA'", "", "hek-herg", keys);

        Assert.Equal(Outcome.Completed, day.Summary.Outcome);
        Assert.All(day.Readings.Skip(1), reading => Assert.Contains("not steady", reading.Note));
    }

    [Fact]
    public void Sweeps_with_no_room_for_a_test_keep_their_interval()
    {
        var day = Play("", "set = { interval = '20 ms' }");

        Assert.Equal([(2, 1)], day.Readings.Skip(4).Select(reading => (reading.Run, reading.Sweep)));
        Close.Traces([0, 0.02, 0.04, 0.06], day.Runs[1].Sweeps.Select(sweep => sweep.Start), 1e-12);
        Assert.Contains("needs 100 ms", Assert.Single(day.Warnings).Message);
    }

    [Theory]
    [InlineData("Access resistance > 15MOhm; holding_current beyond 200 pA",
        "AccessResistance Above 15000000|HoldingCurrent Beyond 2E-10")]
    [InlineData("holding current below -1 nA or changes by 50%", "HoldingCurrent Below -1E-09|HoldingCurrent ChangedByShare 0.5")]
    public void Rules_are_read_as_they_are_said(string text, string rules) => Assert.Equal(
        rules, string.Join(
            '|', CellRule.Parse(text).Select(rule => FormattableString.Invariant($"{rule.Value} {rule.Kind} {rule.Limit}"))));

    [Theory]
    [InlineData("seal above 1 Gohm", "does not name")]
    [InlineData("above 15 Mohm", "does not name")]
    [InlineData("access 15 Mohm", "is not a rule")]
    [InlineData("access above 15 pF", "resistance")]
    [InlineData("access changed by -20 %", "more than zero")]
    [InlineData(" or ", "empty")]
    public void A_rule_that_cannot_be_read_says_why(string text, string cause) =>
        Assert.Contains(cause, Assert.ThrowsAny<FormatException>(() => CellRule.Parse(text)).Message);

    private string Clogging() => scratch.Write("rig.toml", Preset.Named("model-cell").Text + """

        [[change]]
        at = "2.5 s"
        set = { membrane.series_resistance = "13 Mohm" }
        [[change]]
        at = "5.8 s"
        set = { membrane.series_resistance = "17 Mohm" }
        """);

    private Day Play(string test, string second, string rig = "model-cell", params string[] keys) => new Day().Play(
        scratch.Write(
            "day.toml", $"[membrane_test]\n{test}\n[[run]]\nprotocol = 'p.toml'\n[[run]]\nprotocol = 'p.toml'\n{second}"),
        rig, keys);
}
