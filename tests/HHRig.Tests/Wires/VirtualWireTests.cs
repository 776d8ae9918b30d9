using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Tests.Wires;

/// <summary>Extra inputs and outputs on the virtual rig. Protocols sample at 1 kHz, so a millisecond is a sample.</summary>
public class VirtualWireTests
{
    private const string Wired = """
        temperature = "22 degC"
        membrane = { model = "passive", resistance = "100 Mohm", capacitance = "10 pF" }

        [hardware.input]
        bath = { channel = "ai2", scale = "10 degC/V" }
        diode = { channel = "ai3", scale = "100 uW/V", simulated = "light" }

        [hardware.output]
        valve = { channel = "do1" }
        light = { channel = "ao1", scale = "2 mW/V", safe = "0.5 mW", max = "10 mW" }
        """;

    [Fact]
    public void An_output_is_at_its_safe_level_in_every_epoch_that_does_not_name_it()
    {
        var run = Run("""
            sweeps = 2
            pre_trigger = "1 ms"
            epoch = [
                { level = "0 mV", duration = "1 ms" },
                { duration = "2 ms", outputs = { valve = [true, false], light = "1 mW", light_increment = "500 uW" } },
                { duration = "2 ms", outputs = { light = { shape = "ramp", level = "3 mW" } } },
                { level = "0 mV", duration = "1 ms" },
            ]
            """);

        Assert.Equal([0, 0, 1, 1, 0, 0, 0], Trace(run, 0, "valve"));
        Assert.Equal([0, 0, 0, 0, 0, 0, 0], Trace(run, 1, "valve"));
        Assert.Equal([0.5, 0.5, 1, 1, 2, 3, 0.5], Trace(run, 0, "light"));
        Assert.Equal([0.5, 0.5, 1.5, 1.5, 2.25, 3, 0.5], Trace(run, 1, "light"));
        Assert.Equal([500, 500, 1500, 1500, 2250, 3000, 500], Trace(run, 1, "diode"));
        Assert.Equal(["bath degC", "diode uW", "valve ", "light mW"],
            run.Header.Channels.TakeLast(4).Select(channel => $"{channel.Name} {channel.Unit}"));
    }

    [Fact]
    public void A_held_output_stays_through_the_pre_trigger_span_and_the_leak_pulses()
    {
        var rig = RigOf(Wired);
        var plan = Planner.Plan(rig, Make.Protocol("""
            sample_rate = "1 kHz"
            interval = "1 s"
            outputs = { valve = true }
            leak_subtraction = { pulses = 1, baseline = "1 ms" }
            epoch = [{ level = "0 mV", duration = "2 ms" }, { duration = "2 ms", outputs = { valve = false, light = "4 mW" } }]
            """, rig));
        var raw = Simulation.Raw(plan, TestContext.Current.CancellationToken).Recording;

        Assert.Equal([1, 1, 1, 1, 1], Trace(raw, 0, "valve"));
        Assert.Equal([0.5, 0.5, 0.5, 0.5, 0.5], Trace(raw, 0, "light"));
        Assert.Equal([1, 1, 1, 0, 0], Trace(raw, 1, "valve"));
        Assert.Equal([0.5, 0.5, 4, 4], Trace(plan.Result(raw), 0, "light"));
    }

    [Fact]
    public void A_digital_train_goes_between_true_and_false_whatever_came_before() => Assert.Equal(
        [1, 1, 0, 0, 1, 0, 0],
        Trace(Run("""
            epoch = [
                { duration = "1 ms", outputs.valve = true },
                { duration = "6 ms", outputs.valve = { period = "3 ms", width = "1 ms" } },
            ]
            """), 0, "valve"));

    [Fact]
    public void A_thermometer_follows_the_rig() => Assert.Equal(
        [22, 22, 30, 30],
        Trace(Run("""epoch = [{ level = "0 mV", duration = "4 ms" }]""",
            """change = [{ at = "2 ms", set = { temperature = "30 degC" } }]""" + "\n" + Wired), 0, "bath"));

    [Fact]
    public void An_input_that_nothing_models_says_what_it_reads()
    {
        var rig = RigOf(Wired + "\n[hardware.input.acid]\nchannel = 'ai4'\nscale = '2 pH/V'\noffset = '7 pH'");
        var plan = Planner.Plan(rig, Make.Steps(-65, 1e3, (0, 2)));

        Assert.Contains("reads 7 pH", Assert.Single(plan.Warnings, each => each.Key == "hardware.input.acid").Message);
        Assert.Equal([7, 7], Trace(Simulation.Run(plan, TestContext.Current.CancellationToken), 0, "acid"));
    }

    [Fact]
    public void A_protocol_that_was_read_with_no_rig_plays_the_same()
    {
        const string Text = """
            sample_rate = "1 kHz"
            outputs.light = "250 uW"
            epoch = [{ duration = "1 ms", outputs = { valve = true } }, { duration = "1 ms", outputs.light = "0.002 W" }]
            """;
        var again = Make.Protocol(ProtocolFile.Write(Make.Protocol(Text)));
        var run = Simulation.Run(RigOf(Wired), again, TestContext.Current.CancellationToken);

        Assert.Equal([0.25, 2], Trace(run, 0, "light"));
        Assert.Equal([1, 0], Trace(run, 0, "valve"));
    }

    [Theory]
    [InlineData("10 degC/V", "degC", 10)]
    [InlineData("10 °C/V", "degC", 10)]
    [InlineData("10 mV/°C", "degC", 100)]
    [InlineData("20 mV/V", "mV", 0.02)]
    [InlineData("10 mV/pA", "pA", 1e-10)]
    [InlineData("-2 nA per V", "nA", -2e-9)]
    [InlineData("5 mW/mm²/V", "mW/mm2", 5)]
    [InlineData("0.1 mmHg/mV", "mmHg", 100)]
    [InlineData("20 %/V", "%", 20)]
    [InlineData("2 /V", "", 2)]
    public void A_scale_is_any_unit_per_volt_either_way_up(string text, string unit, double perVolt)
    {
        var scale = Make.Squid("hardware.input.x.channel=ai2", $"hardware.input.x.scale={text}").Bench.Wires.Inputs[0].Scale!;
        Assert.Equal((unit, perVolt), (scale.Unit.Symbol, scale.PerVolt));
    }

    [Theory]
    [InlineData("input.x = { channel = 'ai4' }", "input.x.scale", "missing")]
    [InlineData("input.x = { channel = 'ai4', scale = '10 degC' }", "input.x.scale", "not a scale")]
    [InlineData("input.x = { channel = 'ai4', scale = '0 degC/V' }", "input.x.scale", "not a scale")]
    [InlineData("input.x = { channel = 'ao0', scale = '1 V/V' }", "input.x.channel", "cannot carry")]
    [InlineData("input.x = { channel = 'ai0', scale = '1 V/V' }", "input.x.channel", "also hardware.voltage")]
    [InlineData("input.x = { channel = 'ai4', scale = '1 V/V', simulated = 'y' }", "input.x.simulated", "no output")]
    [InlineData("input.Current = { channel = 'ai4', scale = '1 nA/V' }", "input.Current", "already")]
    [InlineData("input.channel = 'ai4'", "input.channel", "has a name")]
    [InlineData("output.x = { channel = 'do1', scale = '1 V/V' }", "output.x.scale", "digital")]
    [InlineData("output.x = { channel = 'do1', safe = '5 V' }", "output.x.safe", "true or false")]
    [InlineData("output.x = { channel = 'ao1', scale = '1 mW/V', safe = '1 mV' }", "output.x.safe", "in mW")]
    [InlineData("output.x = { channel = 'ao1', scale = '1 mW/V', min = '1 mW' }", "output.x.safe", "outside")]
    public void A_wire_that_makes_no_sense_is_refused_at_its_key(string line, string key, string cause)
    {
        var refusal = Assert.Throws<RefusedException>(() =>
            RigOf($"membrane.area = '1 cm2'\n[hardware]\nvoltage = {{ channel = 'ai0', scale = '0.1 V/V' }}\n{line}"));
        Assert.Equal("hardware." + key, Assert.Single(refusal.Problems).Key);
        Assert.Contains(cause, refusal.Problems[0].Message);
    }

    [Theory]
    [InlineData("valv = true", "valv", "Did you mean valve")]
    [InlineData("valve = '5 V'", "valve", "true or false")]
    [InlineData("valve = true, valve_increment = 1", "valve_increment", "list")]
    [InlineData("valve = { shape = 'ramp', level = true }", "valve.shape", "pulse-train")]
    [InlineData("light = true", "light", "in mW")]
    [InlineData("light = '1 mV'", "light", "in mW")]
    [InlineData("light = { shape = 'sine', amplitude = '1 mW', frequency = '1 kHz' }", "light.frequency", "half the sample")]
    public void An_epoch_that_an_output_cannot_play_is_refused_at_its_key(string outputs, string key, string cause)
    {
        var refusal = Assert.Throws<RefusedException>(() => Run($"epoch = [{{ duration = '9 ms', outputs = {{ {outputs} }} }}]"));
        Assert.Equal("epoch[1].outputs." + key, Assert.Single(refusal.Problems).Key);
        Assert.Contains(cause, refusal.Problems[0].Message);
    }

    private static Rig RigOf(string text) => RigFile.Parse(text, "rig.toml", []).Value;

    private static Recording Run(string protocol, string rigText = Wired)
    {
        var rig = RigOf(rigText);
        var played = Make.Protocol("sample_rate = '1 kHz'\n" + protocol, rig);
        return Simulation.Run(rig, played, TestContext.Current.CancellationToken);
    }

    private static double[] Trace(Recording run, int sweep, string name) => run.Trace(sweep, run.Header.IndexOf(name));
}
