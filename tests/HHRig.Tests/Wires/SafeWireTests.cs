using HHRig.Files.Setups;
using HHRig.Hardware.Checks;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Wires;

public enum Ending { Finish, Stop, Bug, VoltageLimit, InputLimit, ModeSwitch, FrozenHost, Reset }

/// <summary>However a run ends, the extra outputs go safe with the command.</summary>
public class SafeWireTests
{
    private const string Rig = WiredBench.Cell + """
        amplifier = "axopatch-200b"
        mode_telegraph = { channel = "ai3" }
        output.valve = { channel = "do1" }
        output.drain = { channel = "do2", active_low = true }
        output.light = { channel = "ao1", scale = "2 mW/V", safe = "1 mW" }
        input.bath = { channel = "ai1", scale = "10 degC/V", max = "40 degC" }
        """;

    // The valve is held open from the wait at holding on, and the other two leave their safe levels in the sweep.
    private const string Protocol = """
        sample_rate = "2 kHz"
        outputs = { valve = true }
        epoch = [{ level = "-45 mV", duration = "DURATION", outputs = { drain = true, light = "8 mW" } }]
        """;

    public static TheoryData<Device, Ending> Endings =>
    [
        .. from device in new[] { Device.Board, Device.Pico, Device.PicoImage, Device.Daqmx, Device.Spi }
           from ending in Enum.GetValues<Ending>()
           where ending < Ending.FrozenHost || device is not (Device.Daqmx or Device.Spi)
           where device != Device.PicoImage || ending is Ending.InputLimit or Ending.FrozenHost or Ending.Reset
           select (device, ending),
        (Device.PicoFirmware, Ending.FrozenHost),
    ];

    [Theory]
    [MemberData(nameof(Endings))]
    public void The_extra_outputs_go_safe_on_every_path_that_the_command_does(Device device, Ending ending)
    {
        // The Pico's portable C, compiled for this computer, has no telegraph to read.
        using var bench = new WiredBench(device, device == Device.PicoFirmware ? Rig.Replace("mode_tel", "# mode_tel") : Rig);
        using var stop = new CancellationTokenSource();
        string protocol = Protocol.Replace("DURATION", ending == Ending.Finish ? "50 ms" : "500 ms");
        var plan = device == Device.PicoImage ? bench.Judge(protocol).Bench : bench.Prove(protocol);
        double[]? during = null, frozen = null;
        void End()
        {
            if (during is not null)
                return;
            during = Levels(bench);
            switch (ending)
            {
                case Ending.Stop:
                    stop.Cancel();
                    break;
                case Ending.Bug:
                    throw new InvalidOperationException("A bug.");
                case Ending.VoltageLimit or Ending.InputLimit or Ending.ModeSwitch:
                    var (input, volts) =
                        ending switch { Ending.VoltageLimit => (0, 10), Ending.InputLimit => (1, 5), _ => (3, 2) };
                    bench.Forced[input] = volts;
                    bench.OnChange = (_, _) => bench.Forced.Remove(0);
                    break;
                case Ending.FrozenHost:
                    bench.Link.Sleep(0.2);
                    frozen = Levels(bench);
                    break;
                case Ending.Reset:
                    bench.Link.Board.Reset();
                    break;
            }
        }
        var error = Record.Exception(() => bench.Play(plan, End, stop.Token));

        // A real relay takes 7 ms to close again.
        if (ending == Ending.Reset)
            bench.Link.Sleep(0.01);
        double[] safe = [ending is Ending.ModeSwitch or Ending.Reset ? 0 : -3.25, 0.5, 0, 5];
        Assert.Equal([-2.25, 4, 5, 0], during!);
        Assert.Equal(safe, frozen ?? Levels(bench));
        Assert.Equal(safe, Levels(bench));
        Assert.Contains(ending switch
        {
            Ending.Bug => "A bug",
            Ending.VoltageLimit => "limits.voltage",
            Ending.InputLimit => "past hardware.input.bath.max (40 degC)",
            Ending.ModeSwitch => "the other outputs to their safe levels",
            Ending.FrozenHost => "watchdog",
            Ending.Reset => "was reset",
            _ => "none",
        }, error?.Message ?? "none");

        // The active-low line rose on arming, fell in the sweep, and rose again. It never dipped on the way to safety.
        Assert.Equal([5, 0, 5], bench.Log.Where(change => change.Channel == "do2").Select(change => change.Volts));
        string left = OutputsLeft.Of(bench.Daq, "board", bench.Rig.Bench).Notice!.Message;
        Assert.Contains("do2 is left high, so drain is at its safe level, false", left);
        Assert.Contains("so light is at its safe level, 1 mW", left);
        Assert.DoesNotContain("valve", left);
    }

    [Fact]
    public void A_trip_on_a_sweeps_first_sample_is_put_in_that_sweep()
    {
        using var bench = new WiredBench(Device.Board, Rig);
        var plan = bench.Prove(Protocol.Replace("DURATION", "50 ms"));
        bench.OnChange = (connector, volts) => bench.Forced[1] = connector == "ao1" && volts > 3 ? 5 : bench.Sense(1);

        var fault = Assert.Throws<FaultException>(() => bench.Play(plan));

        Assert.StartsWith("At 0 s in sweep 1", fault.Message);
    }

    [Theory]
    [InlineData(Ending.Stop)]
    [InlineData(Ending.FrozenHost)]
    [InlineData(Ending.Reset)]
    public void An_Uno_takes_its_line_and_its_second_output_safe(Ending ending)
    {
        using var bench = new WiredBench(Device.Uno, WiredBench.Cell + """
            output.valve = { channel = "do0" }
            output.light = { channel = "ao1", scale = "2 mW/V", safe = "1 mW" }
            """);
        using var stop = new CancellationTokenSource();
        var plan = bench.Judge(Protocol.Replace("DURATION", "500 ms").Replace("drain = true, ", "")).Bench;
        Action? end = ending == Ending.Stop ? stop.Cancel
            : ending == Ending.Reset ? bench.Link.Board.Reset
            : () => bench.Link.Sleep(0.2);
        Record.Exception(() => bench.Play(plan, () => Interlocked.Exchange(ref end, null)?.Invoke(), stop.Token));

        Assert.Equal([5, 0], bench.Log.Where(change => change.Channel == "do0").Select(change => change.Volts));
        Assert.Contains(bench.Log, change => change is { Channel: "ao1", Volts: > 3.99 });
        Assert.Equal(0.5, bench.Level("ao1"), 0.005);
    }

    [Theory]
    [InlineData(Device.Board, 6e-3)]
    [InlineData(Device.Pico, 20e-6)]
    public void A_second_headstage_holds_at_its_own_level_and_trips_its_own_limit(Device device, double tripTime)
    {
        using var bench = new WiredBench(device, WiredBench.Cell + """
            current = { channel = "ai1", scale = "2 nA/V" }
            output.command2 = { channel = "ao1", scale = "20 mV/V", safe = "-70 mV", min = "-150 mV", max = "150 mV" }
            input.voltage2 = { channel = "ai2", scale = "100 mV/V", simulated = "command2" }
            input.current2 = { channel = "ai3", scale = "1 mV/pA", min = "-5 nA", max = "5 nA", simulated = "0 pA" }
            """);
        var plan = bench.Prove("""
            sample_rate = "10 kHz"
            epoch = [{ level = "-65 mV", duration = "5 ms" }, { duration = "200 ms", outputs.command2 = "-20 mV" }]
            """);
        bench.OnChange = (connector, volts) => bench.Forced[3] = connector == "ao1" && volts > -2 ? -6 : 0;

        var fault = Assert.Throws<FaultException>(() => bench.Play(plan));

        Assert.Matches(@"in sweep 1, current2 reached -(6|5\.99\d|6\.00\d) nA, past hardware.input.current2.min", fault.Message);
        var second = bench.Log.FindAll(change => change.Channel == "ao1");
        Assert.Equal([-3.5, -1, -3.5], second.Select(change => Math.Round(change.Volts, 3)));
        Assert.InRange(second[2].Seconds - second[1].Seconds, 0, tripTime);
        Assert.Equal(-3.25, bench.Level("ao0"), 1e-3);
    }

    [Theory]
    [InlineData(Device.Board, "ai1")]
    [InlineData(Device.Uno, "ai2")]
    public void An_input_that_is_past_its_limit_at_rest_refuses_the_run(Device device, string connector)
    {
        using var bench = new WiredBench(
            device, WiredBench.Cell + $"input.bath = {{ channel = '{connector}', scale = '10 degC/V', min = '30 degC' }}");
        var refusal = Assert.Throws<RefusedException>(() =>
            bench.Prove("sample_rate = '2 kHz'\nepoch = [{ level = '0 mV', duration = '2 ms' }]"));

        Assert.Equal("hardware.input.bath.min", refusal.Problems[0].Key);
        Assert.Empty(bench.Log);
    }

    [Fact]
    public void A_reading_at_the_end_of_its_range_counts_as_past_a_limit_beyond_it()
    {
        using var bench = new WiredBench(
            Device.Board, WiredBench.Cell + "input.bath = { channel = 'ai2', scale = '3 degC/V', max = '40 degC' }");
        var plan = bench.Prove("sample_rate = '2 kHz'\nepoch = [{ level = '0 mV', duration = '50 ms' }]");

        var fault = Assert.Throws<FaultException>(() => bench.Play(plan, () => bench.Forced[2] = 15));
        Assert.Contains("30 degC, the end of its monitor's range", fault.Message);
    }

    [Theory]
    [InlineData("device = 'serial:x'\noutput.light = { channel = 'ao1', scale = '2 mW/V', max = '5 mW' }", "light.max")]
    [InlineData("trigger.channel = 'di0'\noutput.light = { channel = 'ao1', scale = '2 mW/V' }", "outputs.light")]
    public void A_held_level_that_hardware_could_not_keep_is_refused(string wires, string key)
    {
        using var bench = new WiredBench(Device.Board, WiredBench.Cell + wires);
        var refusal = Assert.Throws<RefusedException>(() =>
            bench.Judge("sample_rate = '2 kHz'\noutputs.light = '6 mW'\nepoch = [{ level = '0 mV', duration = '2 ms' }]"));

        Assert.EndsWith(key, Assert.Single(refusal.Problems).Key);
    }

    [Fact]
    public void Calibration_keeps_the_other_outputs_safe()
    {
        var rig = RigFile.Parse(Rig, "rig.toml", []).Value;
        using var link = new TestLink(BoardKind.Simulated);
        using var board = link.Open();

        var found = LoopbackCalibration.Measure(
            board, 0, 0, rig.Bench with { Command = null }, TestContext.Current.CancellationToken);

        Assert.Equal(1, found.Line.Gain, 1e-4);
        Assert.Equal([("ao1", 0.5), ("do2", 5)],
            link.Log.Where(change => change.Channel != "ao0").Select(change => (change.Channel, Math.Round(change.Volts, 3))));
    }

    private static double[] Levels(WiredBench bench) =>
        Array.ConvertAll(["ao0", "ao1", "do1", "do2"], connector => Math.Round(bench.Level(connector), 2));
}
