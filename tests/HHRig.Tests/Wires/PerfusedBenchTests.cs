using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Tests.Benches;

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

    [Theory]
    [InlineData("", 0)]
    [InlineData("interval = '40 ms'", 0.04)]
    public void A_run_through_a_board_follows_its_valves_and_so_does_its_twin(string interval, double carried)
    {
        var rig = PerfusionTests.RigOf(PerfusionTests.Cell, Wiring);
        var protocol = Make.Protocol($$"""
            sample_rate = "5 kHz"
            sweeps = 2
            {{interval}}
            epoch = [{ duration = "30 ms", outputs.a = true }]
            """, rig);
        using var bench = new TestBench(rig);
        var run = bench.Run(protocol, stop: TestContext.Current.CancellationToken);

        // With no interval, the bench waits until the bath has washed out. With one, the second sweep meets the first's solution.
        double Blocked(double t) => 0.8 * (PerfusionTests.Pulse(t, 0, 1, 0.0104, 0.005)
            + (carried > 0 ? PerfusionTests.Pulse(t + carried, 0, 0.03, 0.0104, 0.005) : 0));
        Close.Traces(t => -1e-10 * (1 - Blocked(t)), run.Trace(1, Channel.Current), 5e3, 5e-14);
        Assert.InRange(TwinResidual.Of(Planner.Plan(rig, protocol), run, TestContext.Current.CancellationToken).Worst, 0, 5e-14);
    }

    [Fact]
    public void The_forecast_sees_the_current_that_a_light_lets_through()
    {
        var rig = PerfusionTests.RigOf(PerfusionTests.Cell,
            [.. Wiring, "hardware.output.led={channel='do3', opens='leak'}", "limits.current=50 pA"]);
        using var bench = new TestBench(rig);
        List<Problem> Foreseen(string isLit) =>
            bench.Judge(Make.Protocol($"sample_rate = '5 kHz'\nepoch = [{{ duration = '9 ms', outputs.led = {isLit} }}]", rig))
                .Objections;

        Assert.Empty(Foreseen("false"));
        Assert.Equal("limits.current", Assert.Single(Foreseen("true")).Key);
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
