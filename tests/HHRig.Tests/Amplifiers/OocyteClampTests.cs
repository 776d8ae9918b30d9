using HHRig.Application;
using HHRig.Application.Amplifiers;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Parameters;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Simulators.Instruments;

namespace HHRig.Tests.Amplifiers;

/// <summary>
/// An oocyte clamp at its real speed, on each device. Its loop gain is 2000/((1 + s 73.3 ms)(1 + s 7.96 µs)(1 + s 15 µs)), from
/// which SciPy gives the settling time and the margin below.
/// </summary>
public class OocyteClampTests(ITestOutputHelper output)
{
    private const double Settling = 202.9e-6, PhaseMargin = 58.2;

    private static readonly string Path = Repository.PathOf("tests/HHRig.Tests/Amplifiers/oocyte-clamp.toml");
    private static readonly string[] ThreeVolts = ["hardware.voltage.range=3 V", "hardware.probe.range=3 V"];

    public static TheoryData<MeasuringDevice> Devices => [.. Enum.GetValues<MeasuringDevice>()];

    [Theory]
    [MemberData(nameof(Devices))]
    public void It_is_resolved_within_five_percent_on_every_device(MeasuringDevice device)
    {
        var rig = Load();
        using var bench = new MeasuringBench(device, rig.Value);
        var result = bench.Measure(rig);
        foreach (var each in result.Measured!.Readings)
            output.WriteLine($"{device} {each.Merit.Name}: {each.Value:G4} ± {each.Uncertainty:G2} {each.Unresolved}");

        var settling = Of(result, FigureOfMerit.SettlingTime);
        Assert.Equal(Settling, settling.Value ?? 0, Math.Min(0.05 * Settling, settling.Uncertainty ?? 0));
        var margin = Of(result, FigureOfMerit.PhaseMargin);
        if (device is MeasuringDevice.Uno or MeasuringDevice.Spi)
        {
            // At 10 kHz the first sample comes after the peak, and the crossover is too near half of the rate.
            Assert.Contains("use a faster device", Of(result, FigureOfMerit.RiseTime).Unresolved);
            Assert.NotNull(margin.Unresolved);
        }
        else
        {
            Assert.InRange(settling.Uncertainty!.Value, 0, 0.05 * Settling);
            Assert.Equal(PhaseMargin, margin.Value ?? 0, margin.Uncertainty + 0.05 ?? 0);
            Assert.InRange(margin.Uncertainty!.Value, 0, 1);
        }

        // The command stays within half a step of holding, 5 mV at 20 mV/V, and ends there.
        Assert.InRange(bench.Command.Farthest, 0, 0.26);
        Assert.Equal(0, bench.Command.Now, 1e-3);
    }

    [Theory]
    [InlineData("phase_margin>59", 1)]
    [InlineData("phase_margin>57", 0)]
    public void Through_eight_bits_a_margin_is_accepted_only_if_it_is_there(string limit, int status)
    {
        using var instruments = new SimulatedInstruments(InstrumentSet.InfiniiVision, new ModelBench(Load().Value));
        var done = Hhrig.Run(["amp", "--measure", "--rig", Path, "--device", instruments.Device, "--require", limit,
            .. ThreeVolts.SelectMany(key => new[] { "--set", key })]);
        Assert.True(done.Status == status, done.Out + done.Error);
    }

    [Fact]
    public void A_Rigol_on_three_volt_ranges_refuses_a_margin_of_59_degrees()
    {
        var rig = Load(ThreeVolts);
        using var bench = new MeasuringBench(MeasuringDevice.Rigol, rig.Value);
        var result = bench.Measure(rig, "phase_margin>59", "settling_time<215us");
        Assert.Equal([RequirementOutcome.Missed, RequirementOutcome.Met], result.Requirements.Select(each => each.Outcome));
    }

    [Fact]
    public void A_Red_Pitaya_whose_jumpers_are_on_LV_says_so_before_any_step()
    {
        var rig = Load();
        using var bench = new MeasuringBench(MeasuringDevice.RedPitaya, rig.Value);
        ((RedPitayaModel)bench.Peer!.Instruments.Models[0]).Jumper = 1;
        var problem = Assert.Single(Assert.Throws<RefusedException>(() => bench.Measure(rig)).Problems);
        Assert.Equal("hardware.voltage.range", problem.Key);
        Assert.Contains("2.5 V, and its jumper is on LV", problem.Message);
        Assert.Equal(0, bench.Command.Farthest);
    }

    [Fact]
    public void A_ring_that_just_touches_the_band_gives_an_interval_that_spans_both_outcomes()
    {
        // The settling time jumps from about 145 µs to about 190 µs, at the gain where the undershoot reaches 1 %.
        double SettlingAt(double gain) => LoopFigures.Of(Load($"amplifier.gain={gain}").Value, noise: false).Step!.SettlingTime;
        var (low, high) = (2500.0, 3000.0);
        while (high - low > 0.5)
            (low, high) = SettlingAt((low + high) / 2) > 175e-6 ? (low, (low + high) / 2) : ((low + high) / 2, high);
        Assert.True(SettlingAt(high) > 1.2 * SettlingAt(low));

        var rig = Load($"amplifier.gain={high}");
        using var bench = new MeasuringBench(MeasuringDevice.Pico, rig.Value);
        var result = bench.Measure(rig);
        var settling = Of(result, FigureOfMerit.SettlingTime);
        Assert.All([low, high], gain => Assert.Equal(SettlingAt(gain), settling.Value ?? 0, settling.Uncertainty ?? 0));
        Assert.Contains(result.Measured!.Notes(), note => note.Message.Contains("so the step may settle anywhere"));
    }

    [Fact]
    public void A_scope_whose_clock_is_fast_is_compared_with_the_generator()
    {
        var rig = Load();
        using var bench = new MeasuringBench(MeasuringDevice.InfiniiVision, rig.Value);

        // By the end of a burst of 10 ms this is 5 µs, which would move the crossover by a tenth.
        bench.Peer!.Instruments.Bench.ScopeClockError = 500e-6;
        var result = bench.Measure(rig);
        Assert.Equal(1, Of(result, FigureOfMerit.Crossover).Value / result.Model.Margins.Crossover ?? 0, 0.01);
    }

    [Fact]
    public void Steps_that_meet_the_amplifiers_compliance_are_said_to()
    {
        var rig = Load("amplifier.compliance=10 V");
        using var bench = new MeasuringBench(MeasuringDevice.Board, rig.Value);
        var result = bench.Measure(rig);
        Assert.Contains(result.Measured!.Notes(), note => note.Message.Contains("Half-size steps have another shape"));
        var rise = Of(result, FigureOfMerit.RiseTime);
        Assert.False(Math.Abs(rise.Value - result.Model.Step!.RiseTime ?? 0) > rise.Uncertainty, rise.ToString());
    }

    private static Bound<Rig> Load(params string[] keys) => RigFile.Load(Path, keys.Select(Override.Parse));

    private static Reading Of(AmpResult result, FigureOfMerit merit) =>
        result.Measured!.Readings.Single(each => each.Merit == merit);
}
