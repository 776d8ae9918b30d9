using System.Text.Json.Nodes;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Analysis.Loops;
using static HHRig.Tests.Distortions.Rehearsed;

namespace HHRig.Tests.Distortions;

/// <summary>Limits on the errors in a result, in <c>check</c>, <c>sweep</c> and <c>tune</c>.</summary>
public class RequiredErrorTests
{
    private const string Within = "midpoint_shift<2mV";

    private static readonly string[] Played = ["--protocol", Steps, "--rig", Cell];

    private static int Status(params string[] words) => Hhrig.Run(["check", Steps, "--rig", Cell, .. Flags(words)]).Status;

    [Theory]
    [InlineData("midpoint_shift<2mV", -1.9e-3, true)]
    [InlineData("midpoint_shift<2mV", -2.1e-3, false)]
    [InlineData("|midpoint_shift| ≤ 2 mV", -2.1e-3, false)]
    [InlineData("abs(midpoint_shift_v) < 0.002", -2.1e-3, false)]
    [InlineData("midpoint_shift<±2mV", 2.1e-3, false)]
    [InlineData("midpoint_shift_v<0.002", -2.1e-3, false)]
    [InlineData("midpoint_shift>-2mV", -2.1e-3, false)]
    [InlineData("midpoint_shift>-2mV", 9e-3, true)]
    [InlineData("peak_percent<5", -0.06, false)]
    [InlineData("peak<5%", -0.04, true)]
    public void A_limit_is_on_an_errors_size_unless_it_is_negative(string limit, double error, bool holds) =>
        Assert.Equal(holds, Requirement.Parse(limit, DistortionFigure.WithLoopFigures).Holds(error));

    [Fact]
    public void A_check_fails_on_a_limit_that_is_missed_or_cannot_be_judged()
    {
        Assert.Equal(0, Status("membrane.series_resistance=2 Mohm", $"--require={Within}", "--require=gain_margin>2dB"));
        Assert.Equal(1, Status($"--require={Within}"));

        var done = Hhrig.Run("check", "ramp", "--rig", "whole-cell", "--require", Within);
        Assert.Equal(1, done.Status);
        Assert.Matches("unresolved +the sweeps do not differ in level", done.Out);
    }

    [Theory]
    [InlineData("membrane.series_resistance", "1Mohm..10Mohm:4", "Mohm", 1e6, "to", "up to")]
    [InlineData("amplifier.series_compensation", "90%..50%:3", "%", 0.01, "from", "% up")]
    [InlineData("membrane.channel.nav.conductance", "30nS..600nS:4", "nS", 1e-9, "to", "up to")]
    public void A_sweep_finds_where_a_limit_stops_holding(
        string key, string range, string unit, double scale, string end, string words)
    {
        string[] command = ["sweep", $"{key}={range}", .. Played, "--require", Within];
        double edge = (double)Assert.Single(Hhrig.Json(command)["holds"]!.AsArray())![end]!;
        int StatusAt(double value) =>
            Status(FormattableString.Invariant($"{key}={value / scale:G6} {unit}"), $"--require={Within}");

        Assert.Equal(0, StatusAt(edge));
        Assert.Equal(1, StatusAt(edge * (end == "to" ? 1.011 : 0.997)));
        Assert.Matches($"midpoint_shift < 2 mV holds for {key} .*{words}", Hhrig.Run(command).Out);
    }

    [Fact]
    public void A_map_has_the_figures_of_check_and_passes_no_unstable_point()
    {
        using var scratch = new Scratch();
        var json = Hhrig.Json(["sweep", "membrane.series_resistance=2Mohm..8Mohm:2", "amplifier.series_compensation=80%..140%:2",
            .. Played, "--require", Within, "--out", scratch["map.csv"], "--plot", scratch["map.svg"]]);
        var points = json["points"]!.AsArray();
        var checkedAlone = Distortion(Steps, Cell, "membrane.series_resistance=8 Mohm");

        Assert.Equal([true, false, true, false], points.Select(point => (bool)point!["stable"]!));
        Assert.Equal([true, false, false, false], points.Select(point => (bool)point!["accepted"]!));
        Assert.All(Figures, figure => Assert.Equal((double)checkedAlone[figure]!, (double)points[2]![figure]!));
        Assert.Equal(0.8, (double)Assert.Single(json["holds"]!.AsArray())!["at"]!);
        Assert.Matches("midpoint_shift_v,.*,accepted$", File.ReadLines(scratch["map.csv"]).First());
        Assert.Contains("limits met", File.ReadAllText(scratch["map.svg"]));
    }

    [Fact]
    public void A_sweep_takes_a_protocols_key_and_an_ideal_clamp()
    {
        var points = Hhrig.Json("sweep", "leak_subtraction.holding=-140mV..-60mV:2", "--protocol", "bench-steps",
            "--rig", "ideal", "--set", "leak_subtraction.polarity=same", "--peak", "negative")["points"]!;

        Assert.InRange((double)points[0]!["peak_percent"]!, -0.1, 0.1);
        Assert.InRange((double)points[1]!["peak_percent"]!, -100, -10);
    }

    [Fact]
    public void A_sweep_in_which_the_limit_holds_nowhere_exits_1()
    {
        var done = Hhrig.Run(["sweep", "membrane.series_resistance=8Mohm..9Mohm:2", .. Played, "--require", Within, "--json"]);

        Assert.Equal(1, done.Status);
        Assert.False((bool)JsonNode.Parse(done.Out)!["accepted"]!);
    }

    [Fact]
    public void Tuning_meets_the_limit_without_ringing_and_says_how_far_a_key_may_move()
    {
        const string Key = "amplifier.series_compensation";
        var tuned = Hhrig.Json(["tune", .. Played, "--vary", Key, "--require", Within]);
        var pasted = Check(Steps, Cell, $"{Key}={(string)tuned["settings"]![Key]!}", $"--require={Within}", "--strict");

        Assert.Equal("midpoint_shift_v", (string?)tuned["optimised"]);
        Assert.Equal(
            (double)tuned["after"]!["distortion"]!["midpoint_shift_v"]!, (double)pasted["distortion"]!["midpoint_shift_v"]!);
        Assert.InRange((double)pasted["distortion"]!["midpoint_shift_v"]!, -1e-4, 1e-4);
        Assert.InRange((double)tuned["holds"]![0]!["from"]!, 0.8, 0.88);
        Assert.InRange((double)tuned["holds"]![0]!["to"]!, 0.88, 0.95);
    }

    [Fact]
    public void Tuning_makes_another_figure_best_on_request()
    {
        // The quietest filter is the lowest that the limit allows.
        string[] setup = ["--rig", "whole-cell", "--set", "sweeps=1", "--set", "epoch[2].level=-10mV", "--peak", "negative",
            "--require", "peak<15%"];
        var tuned = Hhrig.Json(["tune", "--protocol", "bench-steps", .. setup, "--vary", "recorder.filter=100Hz..3kHz",
            "--optimise", "current_noise"]);
        double cutoff = Quantity.Parse((string)tuned["settings"]!["recorder.filter"]!, Dimension.Frequency);
        int StatusAt(double hertz) => Hhrig.Run(
            ["check", "bench-steps", .. setup, "--set", $"recorder.filter={Quantity.Write(hertz, Dimension.Frequency)}"]).Status;

        Assert.Equal((0, 1), (StatusAt(cutoff), StatusAt(0.95 * cutoff)));
    }

    [Theory]
    [InlineData("Name the protocol", "sweep", "amplifier.gain=1mS..2mS", "--require", Within)]
    [InlineData("Name the protocol", "tune", "--optimise", "peak")]
    [InlineData("Add --protocol", "tune", "--peak", "negative")]
    [InlineData("current clamp", "tune", "--protocol", "shock")]
    [InlineData("needs a reversal", "sweep", "amplifier.gain=50mS..90mS:2", "--protocol", "bench-steps", "--require", Within)]
    [InlineData("cannot be varied", "sweep", "epoch[2].level=0mV..9mV", "--protocol", "bench-steps")]
    [InlineData("the limit is 2500", "sweep", "amplifier.gain=1mS..2mS:60", "holding=-9mV..0mV:60", "--protocol", "bench-steps")]
    [InlineData("Did you mean midpoint_shift", "check", "bench-steps", "--require", "midpoint_shft<2mV")]
    [InlineData("no samples from", "check", "bench-steps", "--window", "1s:2s")]
    public void Bad_input_is_refused_with_the_remedy(string message, params string[] arguments)
    {
        var done = Hhrig.Run(arguments);
        Assert.Equal(2, done.Status);
        Assert.Contains(message, done.Error);
    }
}
