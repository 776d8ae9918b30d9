using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;

namespace HHRig.Tests.Wires;

/// <summary>Valves and lights behind a simulated device, with the cell of <see cref="PerfusionTests"/>.</summary>
public class PerfusedBenchTests
{
    private static readonly string[] Wiring =
    [
        "hardware.command={channel='ao0', scale='20 mV/V'}", "hardware.current={channel='ai1', scale='100 pA/V'}",
        "hardware.amplifier_holding=-100 mV",
    ];

    [Theory]
    [InlineData(1, false)]
    [InlineData(10, true)]
    public void A_bench_s_valve_follows_its_connector_in_the_bench_s_own_time(double slowing, bool isActiveLow)
    {
        var bench = new ModelBench(PerfusionTests.RigOf(PerfusionTests.Cell,
            [.. Wiring, $"hardware.time_scale={slowing}", $"hardware.output.a.active_low={(isActiveLow ? "true" : "false")}"]));
        double tick = 1e-3 * slowing;
        bench.Expect(tick);
        List<double> blocked = [];
        for (int k = 0; k < 400; k++)
        {
            // The circuit has settled, and is no longer stepped, long before the valve opens.
            bench.DriveDigital(1, k is >= 200 and < 220 != isActiveLow);
            blocked.Add(1 + bench.Sense(1));
            bench.Advance(tick);
        }

        Close.Traces(t => 0.8 * PerfusionTests.Pulse(t, 0.2, 0.22, 0.0104, 0.005), [.. blocked], 1e3, 1e-9);
    }

    [Fact]
    public void A_bench_s_light_follows_the_volts_that_arrive()
    {
        var bench = new ModelBench(PerfusionTests.RigOf(PerfusionTests.Cell,
            [.. Wiring, "hardware.output.led={channel='ao1', scale='2 mW/V', offset='-1 mW', opens='leak', full_level='4 mW'}"]));
        Assert.Equal(0, bench.Sense(1), 1e-9);

        bench.Drive(1, 1.5);
        Assert.Equal(-0.5, bench.Sense(1), 1e-9);
    }

    [Fact]
    public void Modelled_channels_on_a_real_capacitor_are_refused_a_valve() => Assert.Contains(
        Objections.ToWiring(PerfusionTests.RigOf(PerfusionTests.Cell, [.. Wiring, "hardware.role=membrane"])),
        problem => problem.Key == "hardware.output.a");
}
