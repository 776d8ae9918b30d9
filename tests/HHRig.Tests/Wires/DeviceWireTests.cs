using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Running;
using HHRig.Hardware.Roles;
using HHRig.Tests.Benches;

namespace HHRig.Tests.Wires;

/// <summary>Extra wires through each real driver, judged by what its simulator saw at the connectors.</summary>
public class DeviceWireTests
{
    private const string Wires = """
        output.valve = { channel = "do1" }
        output.drain = { channel = "do7", active_low = true }
        output.light = { channel = "ao1", scale = "2 mW/V", safe = "1 mW" }
        input.bath = { channel = "ai2", scale = "10 degC/V", offset = "20 degC" }
        input.diode = { channel = "ai1", scale = "4 mW/V", simulated = "light" }
        """;

    // The command's first step is the origin of time. Each sample is 0.2 ms.
    private const string Steps = """
        sample_rate = "5 kHz"
        sweeps = 2
        interval = "10 ms"
        epoch = [
            { level = "-65 mV", duration = "1 ms" },
            { level = "-45 mV", duration = "0.2 ms" },
            { duration = "0.4 ms", outputs = { valve = true } },
            { duration = "0.2 ms", outputs = { valve = true, drain = true } },
            { duration = "1 ms", outputs = { light = "5 mW", light_increment = "5 mW", drain = [true, false] } },
            { level = "-65 mV", duration = "1 ms" },
        ]
        """;

    [Theory]
    [InlineData(Device.Board)]
    [InlineData(Device.Pico)]
    [InlineData(Device.PicoFirmware)]
    [InlineData(Device.PicoImage)]
    [InlineData(Device.Breadboard)]
    [InlineData(Device.Daqmx)]
    [InlineData(Device.Spi)]
    public void Every_output_changes_on_its_own_tick_and_every_input_is_recorded(Device device)
    {
        using var bench = new WiredBench(device, WiredBench.Cell + Wires);
        var plan = device == Device.PicoImage || device == Device.Breadboard ? bench.Judge(Steps).Bench : bench.Prove(Steps);
        var run = bench.Play(plan);

        Assert.Equal([(1, 5), (4, 0), (51, 5), (54, 0)], Changes(bench, "do1"));
        Assert.Equal([(3, 0), (9, 5), (53, 0), (54, 5)], Changes(bench, "do7"));
        Assert.Equal([(4, 2.5), (9, 0.5), (54, 5), (59, 0.5)], Changes(bench, "ao1"));

        // Through the checks and the wait at holding, each went to its safe level once and stayed there.
        double origin = Origin(bench);
        Assert.Equal([("ao1", 0.5), ("do7", 5)], bench.Log.Where(each => each.Seconds < origin && each.Channel != "ao0")
            .Select(each => (each.Channel, Math.Round(each.Volts, 2))).Order());

        var model = Simulation.Run(bench.Rig, plan.Plan.Protocol, TestContext.Current.CancellationToken);
        foreach (string output in new[] { "valve", "drain", "light" })
            Assert.Equal(TestBench.All(model, output), TestBench.All(run, output));
        double volts = (2 * bench.Daq.Info.StepOf(1)) + (6 * bench.Daq.Info.InputNoise);
        Assert.All(TestBench.All(run, "bath"), value => Assert.Equal(22, value, 10 * volts));
        Assert.All(TestBench.All(run, "diode").Zip(TestBench.All(run, "light")), pair =>
            Assert.Equal(pair.Second, pair.First, 4 * volts));
    }

    [Fact]
    public void An_Uno_plays_its_one_line_and_its_second_output_and_reads_a_slow_input()
    {
        using var bench = new WiredBench(
            Device.Uno, WiredBench.Cell + Wires.Replace("do1", "do0").Replace("output.drain", "# output.drain"));
        var run = bench.Play(bench.Prove(Steps.Replace(", drain = true", "").Replace(", drain = [true, false]", "")));

        Assert.Equal([(1, 5), (4, 0), (51, 5), (54, 0)], Changes(bench, "do0"));
        Assert.Equal([(4, 2.5), (9, 0.5), (54, 5), (59, 0.5)], Changes(bench, "ao1"));
        Assert.All(TestBench.All(run, "bath"), value => Assert.Equal(22, value, 10 * bench.Daq.Info.StepOf(2)));
        Assert.Contains("only every few", bench.Warnings.Single(each => each.Key == "hardware.input.bath.channel").Message);
    }

    [Theory]
    [InlineData(Device.Daqmx, 1)]
    [InlineData(Device.Spi, 0)]
    public void A_digital_input_is_recorded_where_a_device_can_read_one(Device device, int samplesLate)
    {
        using var bench = new WiredBench(
            device, WiredBench.Cell + Wires + "\ninput.shutter = { channel = 'di2', active_low = true, simulated = 'valve' }");
        var run = bench.Play(bench.Prove(Steps));

        Assert.Equal(run.Trace(0, "valve")[..^samplesLate], run.Trace(0, "shutter")[samplesLate..]);
        Assert.Equal(3, run.Trace(0, "shutter").Sum());
        Assert.Equal(22, run.Trace(0, "bath")[0], 0.1);
    }

    [Theory]
    [InlineData(Device.Board, "loop = 'board'", "light")]
    [InlineData(Device.Pico, "loop = 'board'", null)]
    [InlineData(Device.Board, "loop = 'host'", null)]
    [InlineData(Device.Daqmx, "loop = 'host'", null)]
    [InlineData(Device.Spi, "loop = 'host'", null)]
    public void The_wires_work_beside_a_loop_on_a_slowed_bench(Device device, string loop, string? lacking)
    {
        string wires = lacking is null ? Wires : "output.valve = { channel = 'do1' }\n" + Wires.Split('\n')[3];
        using var bench = new WiredBench(device, $$"""
            temperature = "22 degC"
            membrane = { model = "passive", resistance = "10 kohm", capacitance = "1 uF" }
            amplifier = { kind = "transconductance", gain = "1 mS" }
            [hardware]
            role = "amplifier"
            injection = { channel = "ao0", scale = "10 uA/V" }
            voltage = { channel = "ai0", scale = "20 mV/V" }
            time_scale = 50
            {{loop}}
            {{wires}}
            """);
        var plan = bench.Prove($$"""
            sample_rate = "10 kHz"
            epoch = [
                { duration = "1 ms", outputs = { valve = true } },
                { level = "-55 mV", duration = "4 ms"{{(lacking is null ? ", outputs.light = '4 mW'" : "")}} },
            ]
            """);
        var run = bench.Play(plan);

        double[] valve = [.. bench.Log.Where(change => change.Channel == "do1").Select(change => change.Seconds)];
        Assert.Equal(50 * 1e-3, valve[1] - valve[0], 1e-4);
        Assert.Equal(22, run.Trace(0, "bath")[^1], 0.1);
        var model = Simulation.Run(bench.Rig, plan.Plan.Protocol, TestContext.Current.CancellationToken);
        Assert.Equal(model.Trace(0, "voltage")[^1], run.Trace(0, "voltage")[^1], 3e-4);
        if (lacking is not null)
            return;
        Assert.Equal(valve[1], bench.Log.Single(change => change is { Channel: "ao1", Volts: > 1 }).Seconds, 1e-4);
        Assert.Equal(4, run.Trace(0, "diode")[^1], 0.05);
    }

    [Fact]
    public void A_Pico_runs_a_dynamic_clamp_beside_the_wires()
    {
        using var bench = new WiredBench(Device.Pico, """
            temperature = "22 degC"
            membrane = { model = "passive", resistance = "100 Mohm", capacitance = "100 pF", reversal = "-70 mV" }
            [hardware]
            role = "membrane"
            loop = "board"
            command = { channel = "ao0", scale = "400 pA/V" }
            voltage = { channel = "ai0", scale = "20 mV/V" }
            add = { leak = "10 nS", leak_reversal = "-70 mV" }

            """ + Wires);
        var run = bench.Play(bench.Prove("""
            mode = "current-clamp"
            sample_rate = "10 kHz"
            epoch = [{ level = "0 pA", duration = "1 ms" }, { level = "200 pA", duration = "60 ms", outputs.light = "6 mW" }]
            """));

        // 200 pA into 10 + 10 nS.
        Assert.Equal(-0.060, run.Trace(0, "voltage")[^1], 1e-4);
        Assert.Equal([1, 6], run.Trace(0, "diode")[9..11], (a, b) => Math.Abs(a - b) < 0.01);
        Assert.Equal([0, 0, 200e-12], run.Trace(0, "injected")[9..12], (a, b) => Math.Abs(a - b) < 1e-11);
        Assert.Equal(22, run.Trace(0, "bath")[^1], 0.02);
    }

    [Theory]
    [InlineData(Device.PicoImage, "50 kHz", "")]
    [InlineData(Device.PicoImage, "50 kHz", "input.x = { channel = 'ai2', scale = '1 V/V' }\n"
        + "input.y = { channel = 'ai3', scale = '1 V/V' }")]
    [InlineData(Device.Uno, "5 kHz", "")]
    public void The_firmware_keeps_up_with_every_analog_channel_at_its_highest_rate(Device device, string rate, string more)
    {
        using var bench = new WiredBench(device, WiredBench.Cell + """
            output.light = { channel = "ao1", scale = "2 mW/V" }
            input.diode = { channel = "ai1", scale = "4 mW/V", simulated = "light" }

            """ + more);
        var run = bench.Play(bench.Judge($$"""
            sample_rate = "{{rate}}"
            epoch = [{ level = "-45 mV", duration = "{{(device == Device.Uno ? 500 : 60)}} ms", outputs.light = "4 mW" }]
            """).Bench);

        Assert.Empty(bench.Warnings);
        Assert.All(run.Trace(0, "diode"), value => Assert.Equal(4, value, 0.1));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(Device.Board)]
    [InlineData(Device.Spi)]
    public void A_tick_with_extra_wires_allocates_nothing(Device? device) => Assert.Equal(0, Allocation.Of(() =>
    {
        string wires = device == Device.Spi ? "\ninput.shutter.channel = 'di1'" : "";
        var bench = new WiredBench(device ?? Device.Board, WiredBench.Cell + Wires + wires) { IsLogging = false };
        var onBench = bench.Judge("""
            sample_rate = "5 kHz"
            [[epoch]]
            duration = "1 s"
            outputs = { valve = { period = "2 ms", width = "1 ms" }, light = { shape = "ramp", level = "4 mW" } }
            """).Bench;
        var plan = device is null ? Planner.Plan(bench.Rig, onBench.Plan.Protocol) : onBench.Plan;
        IDevice played = device is null ? SimulatedDevice.For(plan) : new BenchDevice(onBench, bench.Daq);
        var stimulator = plan.Stimulator();
        double[] frames = new double[plan.Layout.Width];
        void Record(int samples)
        {
            for (; samples > 0; samples -= played.Read(frames))
            {
                for (int room = device is null ? 1 : played.Room; room > 0 && stimulator.Next(1, out var stimulus) == 1; room--)
                    played.Write([stimulus]);
            }
        }

        played.Arm();
        Record(100);
        return () => Record(500);
    }));

    [Fact]
    public void A_scope_records_an_extra_input_at_its_own_range()
    {
        using var bench = new WiredBench(Device.Rigol, WiredBench.Cell + """
            amplifier_holding = "-65 mV"
            input.bath = { channel = "ai2", scale = "100 degC/V", range = "0.4 V" }
            """);
        var run = bench.Play(bench.Prove("sample_rate = '10 kHz'\nepoch = [{ level = '-55 mV', duration = '2 ms' }]"));

        Assert.All(run.Trace(0, "bath"), value => Assert.Equal(22, value, 0.4));
    }

    [Theory]
    [InlineData(Device.Uno, "output.x = { channel = 'do1' }", "cannot take x on do1. Use do0.")]
    [InlineData(Device.Uno, "output.x = { channel = 'do0', active_low = true }", "takes its lines low")]
    [InlineData(Device.Board, "output.x = { channel = 'ao2', scale = '1 V/V' }", "cannot take x on ao2. Use ao1.")]
    [InlineData(Device.Board, "output.x = { channel = 'do8' }", "Use do0 or do1")]
    [InlineData(Device.Board, "output.x = { channel = 'ao1', scale = '1 mW/V', safe = '11 mW' }", "x at 11 mW is 11 V")]
    [InlineData(Device.Board, "input.x = { channel = 'ai2', scale = '1 degC/V', min = '30 degC' }", "all of it outside")]
    [InlineData(Device.Pico, "input.x = { channel = 'ai4', scale = '1 V/V' }", "Use ai1 or ai2 or ai3.")]
    [InlineData(Device.Pico, "input.x = { channel = 'di0' }", "records no digital input")]
    [InlineData(Device.Daqmx, "input.x = { channel = 'ai8', scale = '1 V/V' }", "second pole")]
    [InlineData(Device.Daqmx, "input.x = { channel = 'di0' }", "Use di1 or di2")]
    [InlineData(Device.Spi, "input.x = { channel = 'ai8', scale = '1 V/V' }", "cannot take x on ai8")]
    [InlineData(Device.Rigol, "output.x = { channel = 'do0' }", "cannot take x on do0. It has no such connector")]
    [InlineData(Device.RedPitaya, "output.x = { channel = 'ao1', scale = '1 V/V' }", "cannot take x on ao1")]
    [InlineData(Device.HHRig, "input.x = { channel = 'ai1', scale = '1 V/V' }", "cannot take x on ai1")]
    public void What_a_device_lacks_is_refused_by_name_before_anything_moves(Device device, string wire, string cause)
    {
        using var bench = new WiredBench(device, WiredBench.Cell + "amplifier_holding = '-65 mV'\n" + wire);
        var refusal = Assert.Throws<RefusedException>(() =>
            bench.Judge("sample_rate = '5 kHz'\nepoch = [{ level = '-60 mV', duration = '2 ms' }]"));

        Assert.StartsWith($"hardware.{wire.Split(' ')[0]}.", Assert.Single(refusal.Problems).Key);
        Assert.Contains(cause, refusal.Problems[0].Message);
        Assert.Empty(bench.Log);
    }

    [Fact]
    public void Rows_that_a_Pico_cannot_carry_are_refused()
    {
        using var bench =
            new WiredBench(Device.Pico, WiredBench.Cell + Wires + "\ninput.x = { channel = 'ai3', scale = '1 V/V' }");
        var refusal = Assert.Throws<RefusedException>(() => bench.Judge("""
            sample_rate = "50 kHz"
            epoch = [{ duration = "2 ms", outputs.light = { shape = "ramp", level = "5 mW" } }]
            """));

        Assert.Contains("6 signals across the link", refusal.Message);
    }

    private static double Origin(WiredBench bench) =>
        bench.Log.First(change => change.Channel == "ao0" && Math.Abs(change.Volts + 2.25) < 0.01).Seconds;

    /// <summary>Each change from the origin on, as its tick and its volts. It must be within a tenth of a tick of that.</summary>
    private static List<(int, double)> Changes(WiredBench bench, string connector) =>
        bench.Log.FindAll(change => change.Channel == connector && change.Seconds >= Origin(bench)).ConvertAll(change =>
        {
            double ticks = (change.Seconds - Origin(bench)) * 5e3;
            Assert.Equal(Math.Round(ticks), ticks, 0.1);
            return ((int)Math.Round(ticks), Math.Round(change.Volts, 2));
        });
}
