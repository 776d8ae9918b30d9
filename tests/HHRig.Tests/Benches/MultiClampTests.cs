using HHRig.Application.Connections;
using HHRig.Application.Runs;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Hardware.MultiClamp;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Benches;

/// <summary>The telegraphs beneath Windows' messages, which .ci/checks/multiclamp.sh tries under Wine.</summary>
public sealed class MultiClampTests
{
    private static readonly string[] Cell =
    [
        "membrane.model=passive", "membrane.resistance=500 Mohm", "membrane.capacitance=3 pF",
        "hardware.command.channel=ao0", "hardware.current.channel=ai0", "hardware.voltage.channel=ai1",
    ];

    private static readonly string[] Telegraphed = [.. Cell, "hardware.amplifier=multiclamp-700b", "hardware.commander={}"];

    // 100 mV/V, 0.5 V/nA at a gain of 5, and 10 mV/mV at a gain of 2.
    private static readonly Telegraph Dialled = new()
    {
        CommandSensitivity = 0.1,
        PrimaryGain = 5,
        PrimaryCutoff = 4e3,
        SecondaryGain = 2,
        Capacitance = 33e-12,
        SeriesResistance = 9.5e6,
    };

    private static readonly Telegraph InCurrentClamp = new()
    {
        Mode = 1,
        CommandSensitivity = 2e-9,
        PrimarySignal = 20,
        PrimaryFactor = 0.01,
        PrimaryUnit = 1,
        PrimaryGain = 10,
        SecondarySignal = 31,
        SecondaryFactor = 0.005,
        SecondaryUnit = 7,
    };

    [Theory]
    [InlineData(".csv")]
    [InlineData(".abf")]
    [InlineData(".nwb")]
    public void The_telegraphed_scales_give_ohms_law_and_are_recorded(string ending)
    {
        using var scratch = new Scratch();
        using var bench = new Bench(Dialled);
        var ready = bench.Check();
        using (var writer = new RunWriter(ready.Setup, scratch["a" + ending]))
        {
            writer.Finish(bench.Connection.Run(ready, writer.Sink, default));
            writer.Save(overwrite: false);
        }

        using var file = RecordingFile.Open(scratch["a" + ending]);
        var header = file.Header;
        Assert.Equal(-50e-3 / 500e6, file.Trace(0, "current")[^1], 0.3e-12);
        Assert.Equal(-50e-3, file.Trace(0, "voltage")[^1], 0.05e-3);
        Assert.Equal(4e3, header.Channels[header.IndexOf("current")].Filter);
        Assert.Equal(2.5e9, header.Dials.Single(dial => dial.Name == AmplifierSetting.Gain).Value, 1);
        Assert.Contains(new AmplifierSetting(AmplifierSetting.SeriesResistance, 9.5e6, "Ohm"), header.Dials);
        Assert.Contains(new Detail("device", "MultiClamp 700B 00836613 channel 1"), header.Details);
        Assert.Equal(0.4e-9, RigFile.Parse(header.Provenance!.Rig, "rig", []).Value.Bench.Current!.Scale, 1e-18);
        Assert.Contains("which holds -70 mV", bench.Connection.Close()!.Notice!.Message);
        Assert.Empty(bench.Commander.Opened);
    }

    [Fact]
    public void In_current_clamp_the_primary_output_is_the_voltage()
    {
        var reading = Read(InCurrentClamp, "hardware.clamp=current-clamp", "hardware.voltage.scale=-1 V/V");

        Assert.Equal(2e-9, reading.Bench.Command!.Scale);
        Assert.Equal(-0.01, reading.Bench.Voltage!.Scale, 1e-12);
        Assert.Equal(200e-12, reading.Bench.Current!.Scale, 1e-20);
        Assert.Null(reading.Warning);
    }

    [Fact]
    public void A_current_on_the_secondary_output_takes_that_scale_with_a_warning()
    {
        var reading = Read(new Telegraph
        {
            PrimarySignal = 1,
            PrimaryFactor = 0.01,
            PrimaryUnit = 1,
            SecondarySignal = 10,
            SecondaryFactor = 5,
            SecondaryUnit = 6,
        });

        Assert.Equal(0.2e-9, reading.Bench.Current!.Scale, 1e-18);
        Assert.Contains("secondary output", reading.Warning!.Message);
    }

    [Fact]
    public void Settings_that_cannot_be_used_are_refused_by_name()
    {
        static string Refusal(Telegraph telegraph) => Assert.Throws<RefusedException>(() => Read(telegraph)).Message;

        Assert.Contains("is in I = 0", Refusal(new() { Mode = 2 }));
        Assert.Contains("external command is off", Refusal(new() { CommandSensitivity = 0 }));
        Assert.Contains("the secondary Pipette Potential", Refusal(new() { SecondarySignal = 12 }));
        Assert.Contains("the primary has an auxiliary signal", Refusal(new() { PrimarySignal = 44, PrimaryFactor = 0 }));
        Assert.Contains("no scale", Refusal(new() { PrimaryGain = 0 }));
        Assert.Contains("no scale", Refusal(new() { PrimaryUnit = 1 }));
        Assert.Contains("no scale", Refusal(new() { PrimaryUnit = 99, PrimaryFactor = double.NaN }));
    }

    [Fact]
    public void One_of_several_amplifiers_is_chosen_by_its_serial_number()
    {
        var link = StandInCommander.With(new());
        link.Channels[StandInCommander.Address(2, 7)] = new() { Channel = 2, Serial = Telegraph.Text("00000007"), Mode = 1 };
        using var commander = new Commander(link);
        string Refusal(CommanderChannel wanted) => Assert.Throws<RefusedException>(() => commander.Read(wanted)).Message;

        Assert.Contains("Add serial = \"00000007\" or \"00836613\"", Refusal(new()));
        Assert.Contains("Write serial = \"00000007\" or \"00836613\"", Refusal(new(1, 8)));
        Assert.Equal(MultiClampMode.CurrentClamp, commander.Read(new(2, 7)).Mode);
    }

    [Fact]
    public void No_commander_and_a_700A_are_refused_and_the_demonstration_mode_is_read()
    {
        var link = new StandInCommander();
        using var commander = new Commander(link);

        Assert.Contains("no MultiClamp Commander answers", Assert.Throws<RefusedException>(() => commander.Read(new())).Message);
        link.Channels[0x10003] = new() { Model = 0 };
        Assert.Contains("700A", Assert.Throws<RefusedException>(() => commander.Read(new())).Message);
        link.Channels[StandInCommander.Address(1, 0)] = new() { Serial = Telegraph.Text("Demo") };
        Assert.Equal("Demo", commander.Read(new()).Serial);
    }

    [Theory]
    [InlineData("gain", "gain of the MultiClamp's primary", -0.7)]
    [InlineData("gain and back", "gain of the MultiClamp's primary", -0.7)]
    [InlineData("filter", "filter of the MultiClamp's secondary", -0.7)]
    [InlineData("signal", "signal of the MultiClamp's primary", -0.7)]
    [InlineData("closed", "stopped answering", -0.7)]
    [InlineData("restarted", "started again", -0.7)]
    [InlineData("mode", "switched to current clamp", 0)]
    [InlineData("sensitivity", "command sensitivity", 0)]
    public void A_change_during_the_run_is_a_fault(string change, string cause, double volts)
    {
        using var bench = new Bench(Dialled);
        var link = bench.Commander;

        var summary = bench.Run(() =>
        {
            link.Change(change switch
            {
                "gain" or "gain and back" => Dialled with { PrimaryGain = 10 },
                "filter" => Dialled with { SecondaryCutoff = 10e3 },
                "signal" => Dialled with { PrimarySignal = 3 },
                "mode" => InCurrentClamp,
                "sensitivity" => Dialled with { CommandSensitivity = 0.02 },
                _ => Dialled,
            });
            if (change == "gain and back")
                link.Change(Dialled);
            if (change == "restarted")
                link.Restart();
            if (change == "closed")
                link.Channels.Clear();
            link.Elapse(6);
        });

        Assert.Contains(cause, summary.Fault);
        Assert.Equal(volts, bench.Board.Levels("ao0")[^1]);
    }

    [Fact]
    public void Compensation_the_other_channel_and_a_busy_commander_are_no_fault()
    {
        using var bench = new Bench(Dialled);
        var link = bench.Commander;

        var summary = bench.Run(() =>
        {
            link.Send(InCurrentClamp with { Channel = 2 });
            link.Send(InCurrentClamp with { Serial = Telegraph.Text("7") });
            link.Send(InCurrentClamp, bytes: 128);
            link.Channels.Clear();
            link.Elapse(4);
            link.Change(Dialled with { Capacitance = 30e-12, SeriesResistance = 12e6 });
            link.Elapse(60);
        });

        Assert.Equal((Outcome.Completed, null), (summary.Outcome, summary.Fault));
    }

    [Fact]
    public void A_wrong_mode_takes_what_an_earlier_run_left_to_0_V()
    {
        using var bench = new Bench(Dialled);
        bench.Run(() => { });
        bench.Commander.Change(InCurrentClamp);

        Assert.Contains("is in current clamp", Assert.Throws<RefusedException>(bench.Check).Message);
        Assert.Equal([-0.7, 0], bench.Board.Levels("ao0")[^2..]);
    }

    [Fact]
    public void Without_windows_it_is_refused_before_the_device_is_opened_and_the_virtual_rig_runs()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Windows has the messages.");
        using var scratch = new Scratch();
        string[] run = ["run", "bench-steps", "--rig", scratch.Write("rig.toml", ""), "--out", scratch["a.csv"]];
        run = [.. run, .. Telegraphed.SelectMany(key => new[] { "--set", key })];

        var refused = Hhrig.Run([.. run, "--device", $"serial:{scratch["none"]}"]);

        Assert.Equal(2, refused.Status);
        Assert.Contains("hardware.commander: the MultiClamp Commander sends its telegraphs as Windows messages", refused.Error);
        Assert.Equal(0, Hhrig.Run(run).Status);
    }

    [Theory]
    [InlineData("hardware.amplifier=epc-9", "only a MultiClamp")]
    [InlineData("hardware.commander.channel=3", "hardware.commander.channel")]
    [InlineData("hardware.commander.serial=MC-1", "no serial number")]
    public void A_wrong_key_is_refused(string key, string message) =>
        Assert.Contains(message, Assert.Throws<RefusedException>(() => Make.Rig([.. Telegraphed, key])).Message);

    private static MultiClampReading Read(Telegraph telegraph, params string[] keys)
    {
        using var commander = new Commander(StandInCommander.With(telegraph));
        return new MultiClampReading(commander.Read(new()), Make.Rig([.. Telegraphed, .. keys]).Bench);
    }

    /// <summary>A model cell at the scales of <see cref="Dialled"/>, which the rig does not give.</summary>
    private sealed class Bench : IDisposable
    {
        public Bench(Telegraph telegraph)
        {
            Commander = StandInCommander.With(telegraph);
            Connection = new RigConnection(null) { CommanderLink = () => Commander };
        }

        public StandInCommander Commander { get; }

        public RigConnection Connection { get; }

        public ServedBoard Board { get; } = new(
            new ModelBench(Make.Rig(
            [
                .. Cell, "hardware.command.scale=100 mV/V", "hardware.current.scale=2.5 V/nA", "hardware.voltage.scale=50 mV/V",
            ])),
            tcp: true);

        public CheckedSetup Check()
        {
            const string Step = "holding = '-70 mV'\nsample_rate = '10 kHz'\nepoch = [{ level = '-50 mV', duration = '50 ms' }]";
            var rig = RigFile.Parse("", "rig", Telegraphed.Append($"hardware.device={Board.Device}").Select(Override.Parse));
            var setup = new Setup(rig, ProtocolFile.Parse(Step, "step", rig.Value, []), RunsOn.Bench);
            return Connection.Check(setup, new(_ => { }), default);
        }

        /// <param name="during">Is called as the step reaches the cell.</param>
        public RunSummary Run(Action during)
        {
            var ready = Check();
            Board.Witness = (channel, volts) => (channel == "ao0" && Math.Abs(volts + 0.5) < 1e-3 ? during : null)?.Invoke();
            return Connection.Run(ready, new DiscardingSink(), default);
        }

        public void Dispose()
        {
            Connection.Dispose();
            Board.Dispose();
        }
    }
}
