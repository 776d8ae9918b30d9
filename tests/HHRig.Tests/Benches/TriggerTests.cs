using System.Collections.Immutable;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Simulators.Boards;
using HHRig.Simulators.Links;
using HHRig.Tests.Serial;
using HHRig.Tests.Serving;

namespace HHRig.Tests.Benches;

/// <summary>A trigger for each sweep, on simulated time. The cell is 10 kΩ, held at -65 mV by -3.25 V.</summary>
public sealed partial class TriggerTests(ITestOutputHelper output)
{
    public enum Device { Board, LockStep, Uno, UnoOnUsb, OldUno, Pico, PicoLockStep, PicoImage, Breadboard, Daqmx }

    // Seconds from the start of the run. The second and the fourth come during a sweep, and start none.
    private static readonly double[] Edges = [0.20003, 0.21, 0.31007, 0.325, 0.60011], Taken = [Edges[0], Edges[2], Edges[4]];

    private static readonly Protocol Steps = Make.Steps(-65, 10e3, (-65, 30)) with
    {
        Sweeps = 3,
        Interval = 5,
        Trigger = SweepTrigger.EachSweep,
        Epochs = [new(new Swept(-0.04, 0.02), 0.03)],
    };

    /// <param name="latency">The most from an edge to the output, in seconds: a row, and the board's own time.</param>
    /// <param name="timing">The error allowed in a sweep's start. A board that waits by itself counts rows.</param>
    [Theory]
    [InlineData(Device.Board, 101e-6, 1e-6)]
    [InlineData(Device.Uno, 130e-6, 20e-6)]
    [InlineData(Device.Pico, 120e-6, 1e-6)]
    [InlineData(Device.PicoImage, 120e-6, 1e-6)]
    [InlineData(Device.Breadboard, 130e-6, 1e-6)]
    [InlineData(Device.OldUno, 130e-6, 2e-3)]
    [InlineData(Device.Daqmx, 21e-3, 2e-3)]
    public void Each_sweep_starts_on_its_edge_and_its_start_is_recorded(Device device, double latency, double timing)
    {
        using var bench = new Bench(device, Edges);

        var recording = bench.Run(Steps);

        double[] starts = [.. bench.Commands.Where(change => change.Volts > -3).Select(change => change.Seconds)];
        double[] latencies = [.. starts.Zip(Taken, (start, edge) => start - bench.AtPin(edge))];
        output.WriteLine($"Latency, µs: {string.Join(' ', latencies.Select(each => $"{1e6 * each:0}"))}");
        Assert.Equal([-2, -3.25, -1, -3.25, 0, -3.25], bench.Commands.Select(change => Math.Round(change.Volts, 2)));
        Assert.All(latencies, each => Assert.InRange(each, 0, latency));
        for (int sweep = 0; sweep < 3; sweep++)
        {
            Assert.Equal(starts[sweep] - starts[0], recording.Sweeps[sweep].Start - recording.Sweeps[0].Start, timing);
            Assert.All(recording.Trace(sweep, "voltage"), volts => Assert.Equal(-0.04 + (0.02 * sweep), volts, 1e-3));
        }
        Assert.Equal([0, 1, 2], bench.Awaited);
        Assert.Empty(bench.Warnings);
    }

    [Theory]
    [InlineData(Device.LockStep)]
    [InlineData(Device.PicoLockStep)]
    public void A_board_in_lock_step_waits_too(Device device)
    {
        using var bench = new Bench(device, Edges);

        var recording = bench.Run(Steps);

        Assert.Equal(Taken[2] - Taken[0], recording.Sweeps[2].Start - recording.Sweeps[0].Start, 1e-3);
        Assert.Equal(0, recording.Trace(2, "voltage").Average(), 1e-3);
    }

    [Fact]
    public void Without_an_interval_it_settles_first_and_leak_pulses_wait_for_no_trigger()
    {
        // A bench settles for 20 ms before each of these, so the edge at 0.25 s is too soon.
        using var bench = new Bench(Device.Board, [0.2, 0.25, 0.5]);

        var raw = bench.Run(Steps with { Sweeps = 2, Interval = null, LeakSubtraction = new() { Pulses = 2 } });

        // The leak pulses go the other way. Each sweep begins with their baseline of 2 ms.
        double[] starts = [.. bench.Commands.Where(change => change.Volts > -3).Select(change => change.Seconds)];
        Assert.Equal([0.202, 0.502], starts, (a, b) => Math.Abs(a - b) < 0.2e-3);
        Assert.Equal(6, raw.Sweeps.Count);
        Assert.Equal(starts[1] - starts[0], raw.Sweeps[5].Start - raw.Sweeps[2].Start, 1e-6);
    }

    [Theory]
    [InlineData(Device.Board)]
    [InlineData(Device.Uno)]
    [InlineData(Device.Pico)]
    [InlineData(Device.PicoImage)]
    public void The_limits_are_watched_while_it_waits(Device device)
    {
        using var bench = new Bench(device, [0.1], "limits.current=100 uA") { LeaksFrom = 0.3 };

        var fault = Assert.Throws<FaultException>(() => bench.Run(Steps));

        Assert.Matches("^While waiting for the trigger, the current reached .* past limits.current", fault.Message);
        Assert.InRange(bench.Seconds, 0.3, 0.4);
    }

    [Theory]
    [InlineData(Device.Board)]
    [InlineData(Device.Uno)]
    [InlineData(Device.OldUno)]
    [InlineData(Device.Pico)]
    [InlineData(Device.Daqmx)]
    public void It_waits_at_holding_for_longer_than_any_time_out_until_it_is_stopped(Device device)
    {
        using var bench = new Bench(device, [0.1]) { StopsAt = 5.5 };

        var recording = bench.Run(Steps);

        Assert.Single(recording.Sweeps);
        Assert.Equal([-2, -3.25], bench.Commands.Select(change => Math.Round(change.Volts, 2)));

        // A tag's clock goes on. It began once the cell had settled, 20 ms in.
        Assert.Equal(5.5 - 0.02, bench.Last.Time, 0.1);
    }

    [Fact]
    public void A_valve_and_a_holding_current_stay_on_through_a_wait_and_a_dead_host_ends_it()
    {
        string[] keys = ["hardware.output.valve.channel=do1", "hardware.command.scale=0.5 uA/V"];
        using var bench = new Bench(Device.Pico, [0.1, 0.3], keys) { HangsAt = 0.5 };
        var protocol = Make.Protocol("""
            mode = "current-clamp"
            holding = "1 uA"
            sample_rate = "10 kHz"
            sweeps = 3
            trigger = "each-sweep"
            outputs = { valve = true }
            epoch = [{ level = "2 uA", duration = "10 ms" }]
            """, bench.Rig);

        Assert.Contains("watchdog", Assert.Throws<FaultException>(() => bench.Run(protocol)).Message);

        Assert.Equal([2, 4, 2, 4, 2, 0], bench.Commands.Select(change => Math.Round(change.Volts, 2)));
        Assert.Equal([true, false], bench.Valve.Select(change => change.Volts > 0));
        Assert.InRange(bench.Valve[1].Seconds, 0.6, 0.65);
    }

    [Fact]
    public void A_loop_on_a_pico_goes_on_through_a_wait()
    {
        // 0.1 mS that reverses at -60 mV is added to the cell's own 0.1 mS at 0 mV, so it rests at -30 mV.
        using var bench = new Bench(Device.Pico, [0.1, 0.3], "hardware.role=membrane", "hardware.loop=board",
            "hardware.command.scale=2 uA/V", "hardware.add.channel.k={conductance='0.1 mS',reversal='-60 mV'}");

        var recording = bench.Run(Make.Injections(10e3, (2, 10)) with { Sweeps = 2, Interval = 1, Trigger = Steps.Trigger });

        Assert.Equal(-0.03, recording.Trace(1, "voltage")[0], 1e-3);
        Assert.Equal(-0.02, recording.Trace(1, "voltage")[^1], 1e-3);
        Assert.Equal(0.2, recording.Sweeps[1].Start - recording.Sweeps[0].Start, 0.2e-3);
    }

    [Theory]
    [InlineData(8e3, 1)]
    [InlineData(10e3, 0.1)]
    public void An_uno_behind_its_usb_chip_loses_no_sample(double rate, double seconds)
    {
        using var bench = new Bench(Device.UnoOnUsb, [0.2, 1.4]);

        var recording = bench.Run(Steps with { SampleRate = rate, Sweeps = 2, Epochs = [new(-0.04, seconds)] });

        Assert.DoesNotContain(TestBench.All(recording, "current"), double.IsNaN);
        Assert.Empty(bench.Warnings);
    }

    [Fact]
    public void On_a_lossy_link_no_sweep_starts_without_its_edge()
    {
        double[] edges = [3, 3.2, 3.5];
        using var bench = new Bench(Device.Board, edges) { Faults = new() { Drop = 5e-4, Corrupt = 5e-4 } };

        var recording = bench.Run(Steps);

        double[] starts = [.. bench.Commands.Where(change => change.Volts > -3).Select(change => change.Seconds)];
        Assert.Equal(edges, starts, (a, b) => Math.Abs(a - b) < 0.2e-3);
        Assert.Equal(starts[2] - starts[0], recording.Sweeps[2].Start - recording.Sweeps[0].Start, 1e-6);
    }

    [Theory]
    [InlineData("has no trigger input", false, "hardware.sync.channel=do0")]
    [InlineData("so this cannot be held", true, "hardware.output.valve.channel=do1")]
    [InlineData("a loop cannot wait", true, "hardware.role=membrane", "hardware.injection={channel='ao1',scale='5 uA/V'}")]
    public void What_a_device_cannot_do_is_refused_by_name(string message, bool hasTrigger, params string[] keys)
    {
        var rig = Make.Passive([.. TestBench.Drive, .. keys]);
        var protocol = Steps with
        {
            Outputs = rig.Bench.Wires.Outputs.ToImmutableSortedDictionary(
                each => each.Name, _ => new HeldOutput(1, Dimension.Switch)),
        };
        var info = new BoardDesign().Info with { HasTrigger = hasTrigger, WaitsInRun = false };

        var objections = Preflight.ObjectionsTo(Planner.Plan(rig, protocol, RunsOn.Bench), info);

        Assert.Contains(objections, objection => objection.Message.Contains(message, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void In_a_sequence_only_the_triggered_runs_wait_and_the_day_s_clock_counts_the_waits(bool isPico)
    {
        using var scratch = new Scratch();
        var camera = new Camera(new ModelBench(RigFile.Load("bench-drive", []).Value));
        using var board = new ServedBoard(camera, isPico ? BoardDesign.Pico : null, tcp: true);
        string sequence = scratch.Write("day.toml", """
            [[run]]
            protocol = "bench-steps"
            set = { sweeps = 1 }
            [[run]]
            protocol = "bench-steps"
            set = { sweeps = 2, trigger = "each-sweep" }
            repeat = 2
            [[run]]
            protocol = "bench-steps"
            set = { sweeps = 1 }
            """);

        var day = new Sequences.Day().Play(sequence, "bench-drive", $"hardware.device={board.Device}");

        double[] starts = [.. camera.SyncPulses];
        Assert.Equal(6, starts.Length);
        Assert.All(starts[1..5], start => Assert.InRange(start % Camera.Period, 0, 0.2e-3));
        Assert.InRange(starts[5] - starts[4], 0.012 - 1e-9, 0.0121);
        Assert.Equal(starts.Select(start => start - starts[0]), day.Starts, (a, b) => Math.Abs(a - b) < 2e-5);
    }

    [Fact]
    public async Task A_served_bench_says_that_it_waits_and_takes_a_tag_meanwhile()
    {
        using var board = new ServedBoard(new ModelBench(RigFile.Load("bench-drive", []).Value), tcp: true);
        using var live = Served.Rig("bench-drive", null, $"hardware.device={board.Device}");
        live.LoadProtocol("trigger = 'each-sweep'\n" + Preset.Named("bench-steps", PresetKind.Protocol).Text);
        live.Arm();
        await live.CommandCompleted.WaitAsync(Served.Patience, TestContext.Current.CancellationToken);
        live.Start();
        var run = live.Status.Run!;

        await Served.Until(() => run.Progress.AwaitsTrigger || run.Outcome is not null);
        live.Tag("no camera");
        live.Abort();
        await live.Ends();

        Assert.Equal((Outcome.Stopped, 0), (run.Outcome, run.Progress.Episodes));
        Assert.Equal("no camera", run.Read(recording => Assert.Single(recording.Header.Tags).Text));
    }

    [Fact]
    public void On_the_virtual_rig_the_interval_stands_in_for_the_trigger()
    {
        using var scratch = new Scratch();
        string[] run = ["run", "bench-steps", "--set", "interval=50 ms", "--out"];

        var triggered = Hhrig.Run([.. run, scratch["a.csv"], "--set", "trigger=each-sweep"]);
        Hhrig.Json([.. run, scratch["b.csv"]]);

        Assert.Contains("taken to come every 50 ms", triggered.Error);
        Assert.Equal(File.ReadAllText(scratch["b.csv"]), File.ReadAllText(scratch["a.csv"]));
        Assert.Contains("trigger = \"each-sweep\"", File.ReadAllText(scratch["a.csv.protocol.toml"]));
    }

    [Fact]
    public void The_simulated_board_s_trigger_fires_on_time_and_on_request()
    {
        List<Change> log = [];
        int asked = 0;
        var source = new TriggerSource(
            new Loopback(), 0.1, () => asked > 0 && asked-- > 0, (seconds, line, volts) => log.Add(new(seconds, line, volts)));

        for (long ms = 0; ms < 250; ms++)
        {
            asked += ms == 150 ? 2 : 0;
            source.Update(ms * 1_000_000);
        }

        Assert.Equal([0.1, 0.15, 0.154, 0.2], log.Where(change => change.Volts > 0).Select(change => change.Seconds));
        Assert.All(log, change => Assert.Equal("di0", change.Channel));
    }
}
