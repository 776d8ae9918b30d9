using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Tests.Benches;

namespace HHRig.Tests.Sequences;

/// <summary>The cell goes on from run to run, on the virtual rig.</summary>
public sealed class CarriedStateTests : IDisposable
{
    /// <summary>Gate s closes with τ = 1 s at 0 mV, and opens again with τ = 600 s at -80 mV.</summary>
    public const string SlowInactivation = """
        holding = "-80 mV"
        [membrane]
        model = "custom"
        capacitance = "20 pF"
        [membrane.channel.k]
        conductance = "10 nS"
        reversal = "-90 mV"
        [membrane.channel.k.gate.s]
        voltages = ["-80 mV", "0 mV"]
        steady_state = [1, 0]
        time_constant = ["600 s", "1 s"]
        """;

    public const string LongStep = """
        holding = "-80 mV"
        sample_rate = "1 kHz"
        [[epoch]]
        level = "0 mV"
        duration = "1 s"
        """;

    private const string Steps = """
        holding = "-65 mV"
        sample_rate = "20 kHz"
        sweeps = 2
        interval = "12 ms"
        epoch = [{ level = "-65 mV", duration = "1 ms" }, { level = "0 mV", duration = "7 ms" }]
        """;

    private const string Shocks = """
        mode = "current-clamp"
        sample_rate = "20 kHz"
        sweeps = 2
        interval = "12 ms"
        epoch = [{ level = "SHOCK", duration = "1 ms" }, { level = "0 A", duration = "7 ms" }]
        """;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("ideal", "", "", 0)]
    [InlineData("squid-1952", "", "", 0)]
    [InlineData("whole-cell", "", "", 0)]
    [InlineData("squid-patch", "", "", 0)]
    [InlineData("hek-nav15", "", "", 0)]
    [InlineData("hek-cav12", "", "", 0)]
    [InlineData("herg-markov", "", "", 0)]
    [InlineData("ideal", "2 uA", "", 0)]
    [InlineData("squid-axon", "10 uA", "", 0)]
    [InlineData("ideal", "", "at = '5 ms'\ntime_constant = '20 ms'\nset = { bath.ttx = '10 nM' }", 1e-12)]
    [InlineData("ideal", "", "at = '21 ms'\nover = '40 ms'\nset = { membrane.sodium_conductance = '3 mS' }", 1e-12)]
    [InlineData("squid-axon", "10 uA", "at = '22 ms'\nover = '30 ms'\nset = { bath.ttx = '3 nM' }", 1e-12)]
    public void Three_runs_give_the_samples_of_one_protocol(string preset, string shock, string change, double tolerance)
    {
        string rig = scratch.Write("rig.toml", Preset.Named(preset).Text + (change.Length > 0 ? $"\n[[change]]\n{change}" : ""));
        string protocol = scratch.Write("p.toml", shock.Length > 0 ? Shocks.Replace("SHOCK", shock) : Steps);
        using var whole = Day.Alone(protocol, rig, "sweeps=6");

        var day = new Day().Play(scratch.Write("day.toml", Day.Thrice), rig);

        Close.Traces(whole.Sweeps.Select(sweep => sweep.Start), day.Starts, 1e-12);
        foreach (var channel in whole.Header.Channels)
        {
            double[] wanted = TestBench.All(whole, channel.Name);
            Close.Traces(wanted, day.All(channel.Name), tolerance * wanted.Max(Math.Abs));
        }

        // The sweeps are too close for the cell to recover, so one that started afresh would show.
        Assert.True(Close.Worst(whole.Trace(0, "true_voltage").Concat(whole.Trace(0, "current")),
            whole.Trace(2, "true_voltage").Concat(whole.Trace(2, "current"))) > 0);
    }

    [Theory]
    [InlineData("whole-cell")]
    [InlineData("hek-nav15")]
    [InlineData("squid-axon")]
    public void Two_different_protocols_give_exactly_the_samples_of_one(string rig)
    {
        using var whole = Day.Alone(
            scratch.Write("p.toml", Steps), rig, "sweeps=4", "epoch[2].level=['0 mV', '0 mV', '-20 mV', '-20 mV']");
        scratch.Write("q.toml", Steps.Replace("\"0 mV", "\"-20 mV"));

        var day = new Day().Play(
            scratch.Write("day.toml", "run = [{ protocol = 'p.toml' }, { protocol = 'q.toml', wait = '4 ms' }]"), rig);

        Assert.Equal(TestBench.All(whole, "current"), day.All("current"));
    }

    [Fact]
    public void A_whole_cell_from_a_model_file_goes_on_too()
    {
        string model = Repository.PathOf("tests/HHRig.Tests/Models/Samples/cell.mmt");
        string rig = scratch.Write("rig.toml", $"[membrane]\nfile = '{model}'\ncapacitance = '100 pF'");
        using var whole = Day.Alone(scratch.Write("p.toml", Shocks.Replace("SHOCK", "2 nA")), rig, "sweeps=6");

        var day = new Day().Play(scratch.Write("day.toml", Day.Thrice), rig);

        Close.Traces(TestBench.All(whole, "true_voltage"), day.All("true_voltage"), 1e-6);
        Assert.NotEqual(whole.Trace(0, "true_voltage")[0], whole.Trace(2, "true_voltage")[0], 1e-4);
    }

    [Fact]
    public void A_set_is_a_change_as_the_wait_begins_and_stays()
    {
        string protocol = scratch.Write("p.toml", Steps), ideal = Preset.Named("ideal").Text;
        using var whole = Day.Alone(
            protocol, scratch.Write("changed.toml", ideal + "\n[[change]]\nat = '20 ms'\nset = { temperature = '16 degC' }"),
            "sweeps=6");

        var day = new Day().Play(scratch.Write("day.toml", Day.Thrice + "\nset = { temperature = '16 degC' }"), "ideal");

        double[] wanted = TestBench.All(whole, "current");
        Assert.Equal(wanted, day.All("current"));
        Assert.Equal(
            [6.3, 16, 16], day.Runs.Select(run => RigFile.Parse(run.Header.Provenance!.Rig, "rig", []).Value.Temperature));
    }

    [Fact]
    public void Slow_inactivation_follows_its_closed_form_through_runs_of_other_rates()
    {
        scratch.Write("p.toml", LongStep);
        string sequence = scratch.Write("day.toml", """
            [[run]]
            protocol = "p.toml"
            [[run]]
            protocol = "p.toml"
            wait = "2 min"
            set = { sample_rate = "3 kHz" }
            [[run]]
            protocol = "p.toml"
            wait = "10 min"
            """);

        var day = new Day().Play(sequence, scratch.Write("rig.toml", SlowInactivation));

        static double Recovered(double s, double seconds) => 1 - ((1 - (s / Math.E)) * Math.Exp(-seconds / 600));
        double second = Recovered(1, 120), third = Recovered(second, 600);
        Close.Traces([900e-12, 900e-12 * second, 900e-12 * third], day.Runs.Select(run => run.Trace(0, "current")[0]), 1e-15);
        Assert.Equal([0, 121, 722], day.Starts);
        Assert.Equal([1e3, 3e3, 1e3], day.Runs.Select(run => run.Header.SampleRate));
    }

    [Fact]
    public void A_protocol_with_no_interval_rests_between_sweeps_and_does_not_reset_the_cell()
    {
        scratch.Write("p.toml", "sweeps = 2\n" + LongStep);

        var day = new Day().Play(
            scratch.Write("day.toml", "[[run]]\nprotocol = 'p.toml'"), scratch.Write("rig.toml", SlowInactivation));

        // The rest is as long as a bench's, which is at most 10 s.
        Assert.Equal([0, 11], day.Starts);
        Close.Relative(900e-12 * (1 - ((1 - (1 / Math.E)) * Math.Exp(-10.0 / 600))), day.Runs[0].Trace(1, "current")[0], 1e-6);
        Assert.Contains("interval = \"11 s\"", day.Runs[0].Header.Provenance!.Protocol);
    }

    [Theory]
    [InlineData("ideal")]
    [InlineData("squid-axon")]
    public void A_change_of_mode_between_runs_equals_one_inside_a_sweep(string rig)
    {
        const string Clamped = "{ level = '-90 mV', duration = '10 ms' }", Free = "level = '0 A', duration = '15 ms' }";
        scratch.Write("v.toml", $"sample_rate = '20 kHz'\nepoch = [{Clamped}]");
        scratch.Write("c.toml", $"mode = 'current-clamp'\nsample_rate = '20 kHz'\nepoch = [{{ {Free}]");
        using var whole = Day.Alone(
            scratch.Write("both.toml", $"sample_rate = '20 kHz'\nepoch = [{Clamped}, {{ mode = 'current-clamp', {Free}]"), rig);

        var day = new Day().Play(scratch.Write("day.toml", "run = [{ protocol = 'v.toml' }, { protocol = 'c.toml' }]"), rig);

        Close.Traces(whole.Trace(0, "true_voltage"), day.All("true_voltage"), 1e-6);
        Assert.True(day.All("true_voltage")[200] < -0.08, "The potential goes on from the clamp's -90 mV.");
    }

    [Fact]
    public void Going_on_from_a_later_run_gives_the_samples_of_the_whole_day()
    {
        scratch.Write("p.toml", Steps);
        string sequence =
            scratch.Write("day.toml", $"[membrane_test]\nduration = '1 ms'\n{Day.Thrice}\nset = {{ bath.ttx = '3 nM' }}");
        var whole = new Day().Play(sequence, "whole-cell");

        var rest = new Day { From = 3 }.Play(sequence, "whole-cell");

        Assert.Equal(whole.Runs[2].Header.Run, Assert.Single(rest.Runs).Header.Run);
        Assert.Equal(TestBench.All(whole.Runs[2], "current"), rest.All("current"));
        Assert.Equal(whole.Readings.Where(reading => reading.Run == 3), rest.Readings);
    }

    [Fact]
    public void A_paced_day_has_the_same_samples_and_takes_its_time()
    {
        scratch.Write("p.toml", Steps);
        string sequence = scratch.Write("day.toml", $"[membrane_test]\nduration = '1 ms'\n{Day.Thrice}");
        var (unpaced, clock) = (new Day().Play(sequence, "whole-cell"), new ManualClock());

        var paced = new Day { Clock = clock }.Play(sequence, "whole-cell");

        Assert.Equal(Outcome.Completed, paced.Summary.Outcome);
        Assert.Equal(unpaced.All("current"), paced.All("current"));
        Assert.Equal(paced.Starts[^1] + 8e-3 - 50e-6, clock.Now / 1e9, 1e-8);
    }

    [Fact]
    public void A_run_that_begins_during_a_wash_saves_what_is_left_of_it()
    {
        scratch.Write("p.toml", Steps);
        string rig = scratch.Write("rig.toml", Preset.Named("ideal").Text + """

            [[change]]
            at = "4 ms"
            time_constant = "20 ms"
            set = { bath.ttx = "10 nM" }
            [[change]]
            at = "0 s"
            over = "96 ms"
            set = { bath.tea = "4 mM" }
            """);

        var day = new Day().Play(scratch.Write("day.toml", Day.Thrice), rig);

        var saved = RigFile.Parse(day.Runs[1].Header.Provenance!.Rig, "rig", []).Value;
        Close.Relative(10e-6 * (1 - Math.Exp(-1)), saved.Bath.Ttx, 1e-9);
        Close.Relative(1, saved.Bath.Tea, 1e-9);
        Assert.Equal([(0, 0.072, null), (0, 0, 0.02)], saved.Changes.Select(each => (each.At, each.Over, each.TimeConstant)));
    }
}
