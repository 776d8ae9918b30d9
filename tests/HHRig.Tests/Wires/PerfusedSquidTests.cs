using System.Text.Json;
using HHRig.Core.Recordings;
using HHRig.Core.Running;

namespace HHRig.Tests.Wires;

public class PerfusedSquidTests
{
    private const string Squid = """
        [membrane]
        area = "0.1 cm2"
        channel.sodium.reversal = "50 mV"
        channel.potassium.reversal = "-77 mV"
        channel.leak.reversal = "-54.4 mV"
        channel.chr2 = { conductance = "0.5 mS/cm2", reversal = "0 mV" }

        [drug.slow]
        block.sodium = { on = "50 /uM/s", off = "50 /s" }

        [hardware.output]
        k = { channel = "do1", set = { bath.potassium = "40 mM" }, dead_time = "3 ms", exchange_time = "4 ms" }
        drug = { channel = "do2", set = { drug.slow.concentration = "4 uM" }, dead_time = "3 ms", exchange_time = "4 ms" }
        led = { channel = "ao1", scale = "1 mW/V", opens = "chr2", full_level = "5 mW" }
        """;

    private const string Firing = """
        mode = "current-clamp"
        sample_rate = "10 kHz"
        epoch = [
            { duration = "5 ms", outputs = { k = true } },
            { duration = "15 ms", outputs = { k = true, led = "2 mW" } },
            { duration = "20 ms", outputs = { k = true, drug = true, led = "2 mW" } },
            { duration = "20 ms", outputs = { drug = true, led = "2 mW" } },
            { level = "0 uA", duration = "30 ms" },
        ]
        """;

    [Fact]
    public void Firing_under_two_valves_and_a_light_agrees_with_scipy()
    {
        var done = Programs.Run(Needs.Python(), Repository.PathOf("tests/HHRig.Tests/Wires"), "perfused_squid.py");
        Assert.True(done.Status == 0, done.Error);
        double[] expected = JsonSerializer.Deserialize<double[]>(done.Out)!;
        var rig = PerfusionTests.RigOf(Squid);
        var run = Simulation.Run(rig, Make.Protocol(Firing, rig), TestContext.Current.CancellationToken);

        Assert.True(expected.Max() > 20, "The cell should fire.");
        Close.Traces(expected, run.Trace(0, Channel.TrueVoltage).Select(volts => volts * 1e3), 0.01);
    }
}
