using HHRig.Core.Running;
using HHRig.Tests.Benches;
using HHRig.Tests.Wires;

namespace HHRig.Tests.Sequences;

/// <summary>Sequences with extra wires, triggers and telegraphs, on each real driver above its simulator.</summary>
public sealed class WiredSequenceTests : IDisposable
{
    private const string Wires = """
        device = "serial:stand-in"
        output.valve = { channel = "do1" }
        output.drain = { channel = "do2", active_low = true }
        input.bath = { channel = "ai1", scale = "10 degC/V", max = "40 degC" }

        """;

    // The drain is open for the last 10 ms of each sweep.
    private const string Steps = """
        sample_rate = "2 kHz"
        sweeps = 2
        interval = "50 ms"
        epoch = [{ level = "-65 mV", duration = "5 ms" }, { level = "-45 mV", duration = "10 ms", outputs = { drain = true } }]
        """;

    private const string Washed = """
        [[run]]
        protocol = "p.toml"
        [[run]]
        protocol = "p.toml"
        wait = "0.1 s"
        outputs = { valve = true }
        repeat = 2
        [[run]]
        protocol = "p.toml"
        wait = "0.2 s"

        """;

    private readonly Scratch scratch = new();

    public WiredSequenceTests() => scratch.Write("p.toml", Steps);

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(Device.Board)]
    [InlineData(Device.Pico)]
    [InlineData(Device.Daqmx)]
    [InlineData(Device.Spi)]
    public void Every_output_changes_at_its_time_on_the_days_clock(Device device)
    {
        using var bench = new WiredBench(device, WiredBench.Cell + Wires);

        var day = Play(bench, Washed);

        Assert.Equal(Outcome.Completed, day.Summary.Outcome);
        double[] starts = [0, 0.05, 0.165, 0.215, 0.33, 0.38, 0.595, 0.645], opened = Times(bench, "do2", 0);
        Close.Traces(starts, day.Starts, 1e-9);
        double origin = opened[0] - 0.005;
        Close.Traces(starts.Select(start => origin + start + 0.005), opened, 5e-5);
        Close.Traces([origin + 0.065, origin + 0.395], [.. Times(bench, "do1", 5), .. Times(bench, "do1", 0)], 5e-5);
        Assert.Equal([0, 1, 1, 0], day.Runs.Select(run => TestBench.All(run, "valve").Average()));
    }

    [Theory]
    [InlineData(Device.Board)]
    [InlineData(Device.Pico)]
    [InlineData(Device.Daqmx)]
    [InlineData(Device.Spi)]
    public void An_inputs_limit_in_a_wait_shuts_the_held_valve(Device device)
    {
        using var bench = new WiredBench(device, WiredBench.Cell + Wires);
        bench.OnChange = (connector, _) => bench.Forced[1] = connector == "do1" ? 5 : bench.Sense(1);

        var day = Play(bench, Washed.Replace("0.1 s", "10 min"));

        Assert.Equal((Outcome.Faulted, 1), (day.Summary.Outcome, day.Runs.Count));
        Assert.Contains("hardware.input.bath.max", day.Summary.Cause);
        Assert.InRange(Times(bench, "do1", 0).Single() - Times(bench, "do1", 5).Single(), 0, 1);
        Assert.Equal((-3.25, 5), (Math.Round(bench.Level("ao0"), 2), bench.Level("do2")));
    }

    [Theory]
    [InlineData(Device.Board)]
    [InlineData(Device.Daqmx)]
    public void The_rigs_trigger_starts_the_day_and_no_later_stream(Device device)
    {
        using var bench = new WiredBench(device, WiredBench.Cell + Wires + "trigger = { channel = 'di0' }");
        bench.Trigger = seconds => seconds is > 2 and < 2.1 or > 20 and < 20.1;

        // The last run's new holding level begins another stream.
        var day = Play(bench, Washed + "set = { holding = '-70 mV' }");

        double[] opened = Times(bench, "do2", 0);
        Assert.Equal((Outcome.Completed, 8), (day.Summary.Outcome, opened.Length));
        Assert.All(opened, time => Assert.InRange(time, 2, 4));
        Assert.Single(day.Warnings, warning => warning.Key == "hardware.trigger");
    }

    [Theory]
    [InlineData(Device.Board, "")]
    [InlineData(Device.Board, "trigger = { channel = 'di0' }")]
    [InlineData(Device.Pico, "")]
    public void A_held_valve_stays_open_while_each_sweep_waits_for_its_trigger(Device device, string key)
    {
        using var bench = new WiredBench(device, WiredBench.Cell + Wires + key) { Trigger = seconds => seconds % 0.5 < 0.01 };

        Play(bench, "[[run]]\nprotocol = 'p.toml'\nset = { trigger = 'each-sweep' }\noutputs = { valve = true }\nrepeat = 2");

        double[] sweeps = Times(bench, "do2", 0);
        Close.Traces([0, 0.5, 1, 1.5], sweeps.Select(time => time - sweeps[0]), 1e-3);
        Assert.True(Times(bench, "do1", 5).Single() < sweeps[0] && Times(bench, "do1", 0).Single() > sweeps[^1]);
    }

    [Fact]
    public void An_NI_board_waits_in_the_triggered_run_alone_and_refuses_to_hold_a_valve_there()
    {
        const string Mixed = "[[run]]\nprotocol = 'p.toml'\n[[run]]\nprotocol = 'p.toml'\nset = { trigger = 'each-sweep' }\n";

        // The stand-in for NI-DAQmx looks at the trigger's level every 20 ms.
        using var bench = new WiredBench(Device.Daqmx, WiredBench.Cell + Wires) { Trigger = seconds => seconds % 1 < 0.02 };

        var refusal = Assert.Throws<RefusedException>(() => Play(bench, Mixed + "outputs = { valve = true }"));
        var day = Play(bench, Mixed + "[[run]]\nprotocol = 'p.toml'\nwait = '0.1 s'");

        Assert.Equal("outputs.valve", Assert.Single(refusal.Problems).Key);
        double[] sweeps = Times(bench, "do2", 0);

        // This computer times an NI board's waits, by when its blocks of rows come.
        Close.Traces(sweeps.Select(time => time - sweeps[0]), day.Starts, 0.01);
        Assert.Equal(1, sweeps[3] - sweeps[2], 0.025);
    }

    [Fact]
    public void A_MultiClamps_scales_serve_every_run_and_a_change_in_a_wait_ends_the_day()
    {
        const string Cell = """
            membrane = { model = "passive", resistance = "500 Mohm", capacitance = "3 pF" }
            [hardware]
            device = "serial:stand-in"
            output.valve = { channel = "do1" }
            output.drain = { channel = "do2" }

            """;
        string rig = scratch.Write("rig.toml", Cell + """
            amplifier = "multiclamp-700b"
            commander = {}
            command.channel = "ao0"
            current.channel = "ai0"
            voltage.channel = "ai1"
            """);
        using var bench = new WiredBench(Device.Board, Cell + """
            command = { channel = "ao0", scale = "20 mV/V" }
            current = { channel = "ai0", scale = "2.5 V/nA" }
            voltage = { channel = "ai1", scale = "100 mV/V" }
            """);
        var commander = StandInCommander.With(new Telegraph { PrimaryGain = 5 });
        var day = new Day
        {
            Daq = bench.Daq,
            Commander = commander,
            OnRun = run => commander.Change(new Telegraph { PrimaryGain = run == 4 ? 10 : 5 }),
        };

        day.Play(scratch.Write("day.toml", Washed.Replace("0.2 s", "600 min") + "outputs = { valve = true }"), rig);

        Assert.Equal((Outcome.Faulted, 4, 0), (day.Summary.Outcome, day.Summary.NextRun, bench.Level("do1")));
        Assert.All(day.Runs, run =>
        {
            Close.Relative(20e-3 / 500e6, run.Trace(0, "current")[^1] - run.Trace(0, "current")[5], 0.01);
            Assert.Equal(day.Runs[0].Header.Provenance!.Rig, run.Header.Provenance!.Rig);
        });
    }

    private static double[] Times(WiredBench bench, string connector, double volts) =>
        [.. bench.Log.Where(change => change.Channel == connector && change.Volts == volts).Select(change => change.Seconds)];

    private Day Play(WiredBench bench, string sequence) =>
        new Day { Daq = bench.Daq }.Play(scratch.Write("day.toml", sequence), scratch.Write("rig.toml", bench.RigText));
}
