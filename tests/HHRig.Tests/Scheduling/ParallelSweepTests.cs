using HHRig.Core.Analysis.Fitting;
using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Tests.Scheduling;

/// <summary>Sweeps and rigs that are played at once are held, bit for bit, to the scheduler playing them one by one.</summary>
public class ParallelSweepTests
{
    private const string Family = """
        mode = "voltage-clamp"
        holding = "-65 mV"
        sample_rate = "50 kHz"
        sweeps = 11
        seed = 3
        epoch = [
          { level = "-65 mV", duration = "0.2 ms", duration_increment = "0.04 ms" },
          { level = "-55 mV", level_increment = "10 mV", duration = "2 ms" },
          { shape = "ramp", level = "-80 mV", duration = "0.5 ms" },
          { shape = "noise", amplitude = "1 mV", duration = "0.3 ms" },
        ]

        """;

    private static readonly Protocol Firing = Make.Injections(1e5, (1, 20));

    [Theory]
    [InlineData("ideal", "")]
    [InlineData("squid-1952", "")]
    [InlineData("oocyte", "repeats = 2")]
    [InlineData("model-cell", "pre_trigger = '0.1 ms'", "sync.delay=60 us", "sync.jitter=40 us")]
    [InlineData("whole-cell", "leak_subtraction = { pulses = 4, holding = '-100 mV' }")]
    [InlineData("teaching", "", "noise.hum_voltage=1 mV", "recorder.current_range=50 uA")]
    [InlineData("squid-1952", "", "amplifier.compliance=1 V")]
    [InlineData("squid-1952", "", "recorder.internals=true")]
    [InlineData("squid-1952", "", "solver.step=0.02 us")]
    [InlineData("squid-boltzmann", "")]
    [InlineData("squid-ghk", "")]
    [InlineData("squid-65", "", "temperature=35 C")]
    [InlineData("squid-65", "", "membrane.channel.sodium.count=100")]
    public void A_family_has_the_same_samples_and_warnings_on_any_number_of_threads(string rig, string more, params string[] keys)
    {
        var loaded = RigFile.Load(rig, keys.Select(Override.Parse)).Value;
        AssertSameAtOnce(Planner.Plan(loaded, Make.Protocol(Family + more, loaded)));
    }

    [Fact]
    public void So_has_a_family_on_an_axon()
    {
        var rig = Cables.Axons.Squid("axon.wire=false");
        AssertSameAtOnce(Planner.Plan(rig, Make.Protocol(Family, rig) with { Sweeps = 3 }));
    }

    [Fact]
    public void So_has_a_family_in_which_one_sweep_meets_a_limit()
    {
        // At a gain of 5, only a step of more than 140 mV asks for more than 0.7 V.
        var rig = Make.Passive(
            "amplifier.kind=two-electrode", "amplifier.gain=5", "amplifier.compliance=0.7 V",
            "current_electrode.resistance=60 kohm");
        var plan = Planner.Plan(rig, Make.Protocol(
            """
            mode = "voltage-clamp"
            holding = "0 mV"
            sample_rate = "50 kHz"
            sweeps = 4
            epoch = [{ level = ["10 mV", "190 mV", "-20 mV", "30 mV"], duration = "1 ms" }]
            """));
        AssertSameAtOnce(plan);
    }

    [Fact]
    public void A_sweep_that_diverges_ends_the_run_at_the_same_sample_with_the_same_words()
    {
        var plan = Planner.Plan(Make.Passive(), Make.Protocol(
            """
            mode = "current-clamp"
            holding = "0 uA"
            sample_rate = "50 kHz"
            sweeps = 9
            epoch = [{ level = "20 uA", level_increment = "25 uA", duration = "5 ms" }]
            """));
        MemoryRecording inTurn = new(plan.Header), atOnce = new(plan.Header);
        var expected = Assert.Throws<FaultException>(() => new Scheduler(plan, SimulatedDevice.For(plan), inTurn).Run(default));
        var player = new SweepsAtOnce(plan, SimulatedDevice.For(plan), atOnce, 2);
        var actual = Assert.Throws<FaultException>(() => player.Run(default));
        Assert.Contains("sweep 5", expected.Message);
        Assert.Equal(expected.Message, actual.Message);
        Assert.Equal(Values(inTurn), Values(atOnce));
    }

    [Fact]
    public void A_run_that_diverges_only_after_its_last_sample_is_complete()
    {
        // The last sweep has one sample, and a tick after it for the sync pulse to fall.
        AssertSameAtOnce(Planner.Plan(Make.Passive(), Make.Protocol(
            """
            mode = "current-clamp"
            holding = "0 uA"
            sample_rate = "50 kHz"
            epoch = [{ level = ["1 uA", "10 mA"], duration = ["0.1 ms", "0.02 ms"] }]
            """)));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void A_batch_of_unlike_rigs_equals_each_one_alone(int threads)
    {
        Plan[] plans =
        [
            .. Enumerable.Range(0, 19).Select(i => Planner.Plan(
                Make.Squid($"membrane.sodium_conductance={100 + (2 * i)} mS/cm2", $"temperature={6 + (i % 3)} C"), Firing)),
            Planner.Plan(Make.Passive(), Firing),
            Planner.Plan(Make.Squid(), Firing with { Sweeps = 2, Interval = 0.03 }),
            Planner.Plan(RigFile.Load("whole-cell", []).Value, Make.Protocol(Family + "pre_trigger = '0.1 ms'")),
            Planner.Plan(Make.Passive(), Make.Injections(1e5, (500, 5))),
        ];
        var results = Batch.Map(plans, (_, raw) => raw is null ? null : Values(raw), new() { MaxDegreeOfParallelism = threads });
        Assert.Equal(plans[..^1].Select(plan => Values(InTurn(plan).Recording)), results[..^1]);
        Assert.Null(results[^1]);
    }

    [Fact]
    public void A_fit_finds_the_same_values_on_any_number_of_threads()
    {
        var protocol = Make.Protocol(Family);
        string[] keys = ["membrane.sodium_conductance", "membrane.potassium_conductance"];
        var data = Simulation.Run(Make.Squid($"{keys[0]}=100 mS/cm2", $"{keys[1]}=40 mS/cm2"), protocol);
        var start = RigFile.Parse("membrane.area = '0.1 cm2'", "rig.toml", []);
        double[] Found(int threads) =>
        [
            .. new RigFit([new(start, protocol, data, [data.Header.IndexOf("current")])], keys)
                .Run(null, default, threads).Keys.Select(key => key.Found.Value),
        ];
        double[] alone = Found(1);
        Assert.Equal(100.0 / 40, alone[0] / alone[1], 1e-4);
        Assert.Equal(alone, Found(3));
    }

    [Fact]
    public void A_run_that_is_stopped_says_so()
    {
        var plan = Planner.Plan(Make.Squid(), Make.Protocol(Family));
        var player = new SweepsAtOnce(plan, SimulatedDevice.For(plan), new MemoryRecording(plan.Header), 2);
        Assert.False(player.Run(new(canceled: true)));
    }

    private static void AssertSameAtOnce(Plan plan)
    {
        Assert.IsType<SweepsAtOnce>(SweepsAtOnce.OrScheduler(plan, SimulatedDevice.For(plan), new DiscardingSink()));
        var expected = InTurn(plan);
        foreach (int threads in new[] { 1, 3 })
        {
            foreach (var (recording, warnings) in new[] { Simulation.Raw(plan, default, threads), Streamed(plan, threads) })
            {
                Assert.Equal(expected.Recording.Sweeps, recording.Sweeps);
                Assert.Equal(Values(expected.Recording), Values(recording));
                Assert.Equal(expected.Warnings, warnings);
            }
        }
    }

    /// <summary>As a run is played that is too long to stay in the memory that it was played into.</summary>
    private static (Recording Recording, IEnumerable<Problem> Warnings) Streamed(Plan plan, int threads)
    {
        var (recording, model) = (new MemoryRecording(plan.Header), SimulatedDevice.For(plan));
        Assert.True(new SweepsAtOnce(plan, model, recording, threads).Run(default));
        return (recording, model.Warnings);
    }

    private static (Recording Recording, IEnumerable<Problem> Warnings) InTurn(Plan plan)
    {
        var (recording, model) = (new MemoryRecording(plan.Header), SimulatedDevice.For(plan));
        Assert.True(new Scheduler(plan, model, recording).Run(default));
        return (recording, model.Warnings);
    }

    private static double[] Values(Recording recording) =>
    [
        .. recording.Sweeps.SelectMany((sweep, i) =>
            recording.Blocks(i).SelectMany(block => block.Frames.ToArray()).Append(sweep.Start)),
    ];
}
