using System.Text.Json.Nodes;
using HHRig.Core.Analysis.Loops;
using HHRig.Files.Setups;

namespace HHRig.Tests.Amplifiers;

public class SweepAndTuneTests
{
    private static readonly string TwoPole = Case("loop-two-pole"), ThreePole = Case("loop-three-pole");

    [Fact]
    public void A_map_is_unstable_exactly_where_routh_says()
    {
        using var scratch = new Scratch();
        var json = Hhrig.Json(
            "sweep", "amplifier.gain=10mS..1S:9", "voltage_electrode.resistance=10 kΩ .. 1 MΩ:7", "--rig", ThreePole,
            "--out", scratch["map.csv"], "--plot", scratch["map.svg"]);
        Assert.All(json["points"]!.AsArray(), point =>
        {
            // (1 + sa)(1 + sb)(1 + sc) + K is stable while (a + b + c)(1/a + 1/b + 1/c) > 1 + K.
            double a = 1e-3, b = 1 / (2 * Math.PI * 20e3), c = (double)point!["values"]![1]! * 20e-12;
            Assert.Equal((a + b + c) * ((1 / a) + (1 / b) + (1 / c)) > 1 + ((double)point["values"]![0]! * 10e3),
                (bool)point["stable"]!);
        });
        string[] lines = File.ReadAllLines(scratch["map.csv"]);
        Assert.Equal(1 + (9 * 7), lines.Length);
        Assert.StartsWith("amplifier.gain_S,voltage_electrode.resistance_ohm,stable,dc_error_percent,", lines[0]);
        Assert.StartsWith("0.01,10000,1,0.990099,", lines[1]);
        Assert.Contains("unstable", File.ReadAllText(scratch["map.svg"]));
    }

    [Fact]
    public void Tuning_finds_the_damping_at_which_a_second_order_loop_overshoots_by_one_percent()
    {
        // That is the fastest to settle, at ζ = 0.826, and ζ = (a + b) / (2 √(ab (1 + GR))).
        double a = 1e-3, b = 1 / (2 * Math.PI * 30e3), zeta = Math.Log(100) / double.Hypot(Math.PI, Math.Log(100));
        double best = (Math.Pow((a + b) / (2 * zeta), 2) / (a * b)) - 1;
        var tuned = Hhrig.Json("tune", "--rig", TwoPole);
        string gain = (string)tuned["settings"]!["amplifier.gain"]!;
        Assert.Equal(
            1, Make.Passive("amplifier.kind=transconductance", $"amplifier.gain={gain}").Amplifier.Gain * 10e3 / best, 0.005);

        var pasted = Hhrig.Json("amp", "--rig", TwoPole, "--set", $"amplifier.gain={gain}");
        Assert.Equal((double)tuned["after"]!["settling_time_us"]!, (double)pasted["settling_time_us"]!);
    }

    [Fact]
    public void Tuning_keeps_a_margin_that_it_is_given_and_fails_on_one_that_cannot_be_had()
    {
        var tuned = Hhrig.Json("tune", "--rig", ThreePole, "--require", "phase_margin>=80°");
        Assert.InRange((double)tuned["after"]!["phase_margin_deg"]!, 80, 80.2);
        var failed = Hhrig.Run("tune", "--rig", ThreePole, "--require", "dc_error<0.01%", "--json");
        Assert.Equal(1, failed.Status);
        Assert.False((bool)JsonNode.Parse(failed.Out)!["accepted"]!);
    }

    [Fact]
    public void Tuning_for_an_overshoot_alone_keeps_the_loop_away_from_oscillation()
    {
        // Series resistance hides this loop's ringing from the true potential.
        var tuned = Hhrig.Json("tune", "--rig", "squid-1952", "--require", "overshoot<2%")["after"]!;
        Assert.InRange((double)tuned["overshoot_percent"]!, 0, 2);
        Assert.InRange((double)tuned["phase_margin_deg"]!, 45, 180);
    }

    [Fact]
    public void The_number_of_threads_changes_nothing()
    {
        var rig = new Appraiser(RigFile.Load(Case("loop-compensated"), []));
        var knobs = Tuning.DefaultKeys(rig.Rig.Value).Select(key => Tuning.DefaultRange(key, rig, "") with { Points = 5 })
            .ToList();
        double?[] With(int threads)
        {
            var options = new ParallelOptions { MaxDegreeOfParallelism = threads };
            var points = KeySweep.Of(rig, knobs, [], options).Points;
            return [.. Tuning.Of(rig, knobs, [], FigureOfMerit.SettlingTime, options).Values,
                .. points.SelectMany(point => FigureOfMerit.All.Select(merit => point[merit]))];
        }
        Assert.Equal(With(1), With(7));
    }

    [Theory]
    [InlineData("KEY=FROM..TO", "sweep", "amplifier.gain")]
    [InlineData("Did you mean amplifier.gain", "sweep", "amplifier.gian=1mS..2mS")]
    [InlineData("has no unit", "sweep", "amplifier.gain=1..2mS")]
    [InlineData("number of points", "sweep", "amplifier.gain=1mS..2mS:1000000")]
    [InlineData("the limit is 40000", "sweep", "amplifier.gain=1mS..2mS:1000", "amplifier.bandwidth=1kHz..2kHz:1000")]
    [InlineData("named twice", "sweep", "amplifier.gain=1mS..2mS", "amplifier.gain=1mS..2mS")]
    [InlineData("not a quantity", "sweep", "noise.thermal=true..false")]
    [InlineData("Did you mean phase_margin", "sweep", "amplifier.gain=1mS..2mS", "--show", "phase_marjin")]
    [InlineData("Give a range", "tune", "--vary", "amplifier.lead_time")]
    [InlineData("ideal clamp", "tune", "--set", "amplifier.kind=ideal")]
    public void Bad_input_is_refused_with_the_remedy(string message, params string[] arguments)
    {
        var done = Hhrig.Run([.. arguments, "--rig", TwoPole]);
        Assert.Equal(2, done.Status);
        Assert.Contains(message, done.Error);
    }

    public static string Case(string name) => Repository.PathOf($"tests/HHRig.Tests/Reference/cases/{name}/rig.toml");
}
