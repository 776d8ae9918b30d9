using HHRig.Core.Devices;
using HHRig.Core.Membranes;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Tests.Wires;

/// <summary>Valves and lights on the virtual rig. The cell is 1 nS clamped at -100 mV, so its current shows its block.</summary>
public class PerfusionTests
{
    internal const string Cell = """
        holding = "-100 mV"
        membrane = { model = "passive", resistance = "1 Gohm", capacitance = "10 pF" }

        [hardware.output]
        a = { channel = "do1", set = { bath.block.leak = "80 %" }, dead_time = "10.4 ms", exchange_time = "5 ms" }
        b = { channel = "do2", set = { bath.block.leak = "20 %" }, dead_time = "10.4 ms", exchange_time = "2 ms" }
        """;

    private const double Dead = 0.0104, Rate = 1e3;

    private static CancellationToken Stop => TestContext.Current.CancellationToken;

    /// <summary>The response of a first-order bath to a valve that is open between two times.</summary>
    internal static double Pulse(double time, double opens, double closes, double dead, double exchange)
    {
        double Since(double moved) => 1 - Math.Exp(-Math.Max(0, time - moved - dead) / exchange);
        return Since(opens) - Since(closes);
    }

    [Fact]
    public void A_valve_washes_in_after_its_dead_time_and_out_again() => Close.Traces(
        t => 0.8 * Pulse(t, 0.005, 0.025, Dead, 0.005),
        Blocked(Run("""
            epoch = [
                { level = "-100 mV", duration = "5 ms" },
                { duration = "20 ms", outputs.a = true },
                { level = "-100 mV", duration = "200 ms" },
            ]
            """), 0),
        Rate, 1e-9);

    [Fact]
    public void Two_valves_mix_in_equal_parts_and_wash_out_with_the_exchange_time_of_the_last()
    {
        double[] blocked = Blocked(Run("""
            epoch = [
                { duration = "200 ms", outputs = { a = true, b = true } },
                { duration = "200 ms", outputs.b = true },
                { level = "-100 mV", duration = "100 ms" },
            ]
            """), 0);

        Close.Traces(
            t => (0.5 * Pulse(t, 0, 1, Dead, 0.005)) - (0.3 * Pulse(t, 0.2, 1, Dead, 0.002))
                - (0.2 * Pulse(t, 0.4, 1, Dead, 0.002)),
            blocked, Rate, 1e-9);
    }

    [Fact]
    public void What_a_valve_does_not_name_follows_the_rig_s_own_bath_and_its_changes()
    {
        var run = Run("""
            outputs.a = true
            epoch = [{ duration = "10 ms", outputs.a = false }, { duration = "100 ms", outputs = { a = false, b = true } }]
            """, "change = [{ at = '50 ms', set = { bath.block.leak = '50 %' } }]\n" + Cell,
            "hardware.output.b={channel='do2', dead_time='0 s'}", "hardware.output.a.exchange_time=0 s");

        // From 10 ms, b dilutes what is left in a's tubing for less than a sample.
        Close.Traces(t => t < 0.0095 ? 0.8 : t < Dead ? 0.4 : t < 0.0495 ? 0 : 0.5, Blocked(run, 0), Rate, 1e-9);
    }

    [Fact]
    public void A_wait_is_not_skipped_while_solution_is_in_the_tubing()
    {
        // The cell has long been still when the solution arrives, 1.9 s into the wait.
        var plan = PlanOf("""
            sweeps = 3
            interval = "2 s"
            epoch = [{ duration = "100 ms", outputs.a = [true, false, false] }]
            """, Cell, "hardware.output.a.dead_time=1.85 s", "hardware.output.a.exchange_time=100 ms");
        var run = Play(plan, clock: null);

        for (int sweep = 0; sweep < 3; sweep++)
            Close.Traces(t => 0.8 * Pulse(t + (2 * sweep), 0, 0.1, 1.85, 0.1), Blocked(run, sweep), Rate, 1e-9);
        Assert.Equal(Blocked(Play(plan, new ManualClock()), 1), Blocked(run, 1));
    }

    [Fact]
    public void A_wait_is_skipped_once_the_bath_has_washed_out()
    {
        var plan = PlanOf("sweeps = 2\ninterval = '100 h'\nepoch = [{ duration = '5 ms', outputs.a = true }]", Cell);
        using var device = SimulatedDevice.For(plan);
        using var tooLong = new CancellationTokenSource();
        device.Budget = (5000 * device.Work, tooLong);

        Assert.True(new Scheduler(plan, device, new MemoryRecording(plan.Header)).Run(tooLong.Token));
    }

    [Fact]
    public void With_no_interval_each_sweep_starts_with_the_tubing_flushed_however_it_is_played()
    {
        var plan = PlanOf("sweeps = 6\nepoch = [{ duration = '30 ms', outputs.a = true }]", Cell);
        Assert.True(ModelPool.Suits(plan));
        var (together, inTurn) = (Simulation.Raw(plan, Stop).Recording, Play(plan, clock: null));

        for (int sweep = 0; sweep < 6; sweep++)
        {
            Close.Traces(t => 0.8 * Pulse(t, 0, 1, Dead, 0.005), Blocked(together, sweep), Rate, 1e-9);
            Assert.Equal(Blocked(inTurn, sweep), Blocked(together, sweep));
        }
    }

    [Theory]
    [InlineData("hardware.output.b.set.bath.block.leak=50 %", 0.8)]
    [InlineData("hardware.output.c={channel='do3', dead_time='1 s'}", 0)]
    public void A_cell_that_is_handed_on_keeps_what_is_in_the_tubing_unless_that_was_changed(string change, double share)
    {
        var first = PlanOf("interval = '1 s'\nepoch = [{ duration = '5 ms', outputs.a = true }]", Cell);
        var next = PlanOf("interval = '1 s'\nepoch = [{ level = '-100 mV', duration = '40 ms' }]", Cell, change);
        next = next with { Origin = 0.005 };
        using SimulatedDevice before = SimulatedDevice.For(first), after = SimulatedDevice.For(next);
        var run = new MemoryRecording(next.Header);
        new Scheduler(first, before, new DiscardingSink(), new ManualClock()).Run(Stop);
        after.Continue(before, 0);
        new Scheduler(next, after, run).Run(Stop);

        Close.Traces(t => share * Pulse(t + 0.005, 0, 0.005, Dead, 0.005), Blocked(run, 0), Rate, 1e-9);
    }

    [Fact]
    public void A_light_scales_its_channel_in_proportion_from_dark_to_its_full_level()
    {
        var run = Run("""
            epoch = [
                { duration = "8 ms", outputs.led = { shape = "ramp", from = "-2 mW", level = "6 mW" } },
                { duration = "1 ms", outputs.flash = true },
                { level = "-100 mV", duration = "1 ms" },
            ]
            """, Cell, "hardware.output.led={channel='ao1', scale='1 mW/V', opens='leak', full_level='4 mW'}",
            "hardware.output.flash={channel='do3', opens='leak'}");

        Close.Traces([0, 0, 0.25, 0.5, 0.75, 1, 1, 1, 1, 0], Blocked(run, 0).Select(share => 1 - share), 1e-9);
    }

    [Fact]
    public void A_valve_that_moves_at_every_tick_is_followed_however_long_its_tubing()
    {
        // 20,000 moves are on their way at once. Those that are joined arrive up to half a millisecond early.
        var run = Run("""
            sample_rate = "10 kHz"
            epoch = [{ duration = "5 s", outputs.c = { shape = "ramp", level = "5 V" } }]
            """, Cell, "hardware.output.c={channel='ao1', scale='1 V/V', full_level='5 V', dead_time='2 s'}",
            "hardware.output.c.set.bath.block.leak=100 %");

        Close.Traces(t => t < 2 - 1e-9 ? 0 : (t - 2 + 1e-4) / 5, Blocked(run, 0), 1e4, 2.0 / Tubing.ExactMoves / 5);
    }

    [Fact]
    public void A_valve_acts_on_the_whole_of_an_axon_as_it_does_on_a_patch()
    {
        const string Steps = """
            sample_rate = "20 kHz"
            holding = "-65 mV"
            epoch = [{ duration = "2 ms", outputs.ttx = true }, { level = "0 mV", duration = "2 ms" }]
            """;
        const string Valve = "hardware.output.ttx={channel='do1', set={bath.ttx='9 nM'}, dead_time='1 ms', exchange_time='1 ms'}";
        const string Axon = "axon = { length = '1 cm', radius = '238 um', resistivity = '35 ohm*cm', wire = true }";
        double[] Sodium(params string[] keys) =>
            Run(Steps, Axon, ["recorder.internals=true", .. keys]).Trace(0, "sodium_current");
        var (free, dosed) = (Sodium("hardware.output.ttx.channel=do1"), Sodium(Valve));

        Close.Traces(
            free.Select((current, k) => current / (1 + (3 * Pulse(k / 20e3, 0, 0.002, 0.001, 0.001)))),
            dosed, -1e-6 * free.Min());
    }

    [Fact]
    public void Playing_valves_and_lights_allocates_nothing()
    {
        var plan = PlanOf("""
            sweeps = 3
            interval = "1 s"
            epoch = [{ duration = "99 ms", outputs = { a = { period = "9 ms", width = "2 ms" }, b = true, led = true } }]
            """, Cell, "hardware.output.led={channel='do3', opens='leak'}");

        Assert.Equal(0, Allocation.Of(() =>
        {
            var scheduler = new Scheduler(plan, SimulatedDevice.For(plan), new DiscardingSink());
            return () => scheduler.Run(CancellationToken.None);
        }));
    }

    [Fact]
    public void A_rig_that_is_cut_loose_from_its_wiring_keeps_its_valves_at_rest()
    {
        var rig = RigOf(Cell, "hardware.output.a.safe=true") with { Bench = new() };

        Close.Traces([0.8, 0.8], Blocked(Simulation.Run(rig, Make.Steps(-100, Rate, (-100, 2)), Stop), 0), 1e-9);
    }

    [Fact]
    public void A_rig_with_valves_is_written_out_and_read_back_the_same()
    {
        var rig = RigOf(Cell, "drug.x.block.leak.ic50=1 uM", "hardware.output.a.set.drug.x.concentration=3 uM",
            "hardware.output.b.set.drug.tea.concentration=0 mM", "hardware.output.led={channel='do3', opens='leak'}");

        Assert.Equal(rig.Bench.Wires, RigOf(TomlWriter.Write(RigKeys.Bind(Setting.Empty, rig).Resolved)).Bench.Wires);
        Assert.Equal(3e-3, rig.Bath.Actions.Valves[0].Solution[new(BathItemKind.Drug, "x")], 1e-15);
    }

    [Theory]
    [InlineData("set = { temperature = '30 degC' }", "set.temperature", "only the keys of [bath]")]
    [InlineData("set = { bath.potasium = '9 mM' }", "set.bath.potasium", "Did you mean bath.potassium")]
    [InlineData("set = { drug.x.concentration = '1 nM' }", "set.drug.x.concentration", "[drug.x]")]
    [InlineData("set = { bath.ttx = '3 mV' }", "set.bath.ttx", "concentration")]
    [InlineData("set = { bath.choline = '100 %' }", "set.bath.choline", "no sodium left")]
    [InlineData("set = 'ttx'", "set", "as in set = {")]
    [InlineData("dead_time = '-1 s'", "dead_time", "out of range")]
    [InlineData("opens = 'chr2'", "opens", "sodium, potassium, leak")]
    [InlineData("opens = 'leak', dead_time = '1 s'", "opens", "not both")]
    [InlineData("set = { bath.tea = '1 mM' }", "set", "opens at random")]
    [InlineData("opens = 'potassium'", "opens", "opens at random")]
    public void An_action_that_cannot_be_followed_is_refused_at_its_key(string keys, string key, string cause)
    {
        var refusal = Assert.Throws<RefusedException>(() =>
            Make.Squid("membrane.channel.potassium.count=100", $"hardware.output.v={{channel='do1', {keys}}}"));

        Assert.Equal("hardware.output.v." + key, Assert.Single(refusal.Problems).Key);
        Assert.Contains(cause, refusal.Problems[0].Message);
    }

    [Fact]
    public void A_solution_that_would_do_nothing_is_warned_of_at_its_valve() => Assert.Equal(
        "hardware.output.a.set.bath.ttx",
        Assert.Single(RigFile.Parse(Cell, "rig.toml", [Override.Parse("hardware.output.a.set.bath.ttx=1 uM")]).Warnings).Key);

    internal static Rig RigOf(string text, params string[] keys) =>
        RigFile.Parse(text, "rig.toml", keys.Select(Override.Parse)).Value;

    private static Plan PlanOf(string protocol, string rigText, params string[] keys)
    {
        var rig = RigOf(rigText, keys);
        string rate = protocol.Contains("sample_rate", StringComparison.Ordinal) ? "" : "sample_rate = '1 kHz'\n";
        return Planner.Plan(rig, Make.Protocol(rate + protocol, rig));
    }

    private static Recording Run(string protocol, string rigText = Cell, params string[] keys) =>
        Simulation.Raw(PlanOf(protocol, rigText, keys), Stop).Recording;

    private static MemoryRecording Play(Plan plan, IClock? clock)
    {
        var recording = new MemoryRecording(plan.Header);
        using var device = SimulatedDevice.For(plan);
        Assert.True(new Scheduler(plan, device, recording, clock).Run(Stop));
        return recording;
    }

    private static double[] Blocked(Recording run, int sweep) =>
        [.. run.Trace(sweep, Channel.Current).Select(current => 1 - (current / -1e-10))];
}
