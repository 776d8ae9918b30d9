using System.Globalization;
using System.Text.RegularExpressions;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Visa;
using HHRig.Hardware.Visa.Profiles;
using HHRig.Hardware.Visa.Transports;
using HHRig.Simulators.Instruments;
using HHRig.Tests.Benches;

namespace HHRig.Tests.Instruments;

public class VisaTests
{
    private static PeerBench Wire(Peer peer) => new(peer, Make.Passive(TestBench.Drive), new Loopback());

    private static ScpiInstrument Connect(InstrumentServer server, double seconds = 60) =>
        new(VisaResource.Parse(server.Resource).Open(VisaLibrary.Installed), server.Resource, TimeSpan.FromSeconds(seconds));

    private static double[] Play(IDaq daq, params double[] volts)
    {
        List<double> read = [];
        daq.Play(Connectors.Setup(1e3, [0], [0], [-0.5]), volts.Length, (tick, _) => volts[tick], (_, row) => read.Add(row[0]));
        return [.. read];
    }

    private static void Says<T>(string words, Action action)
        where T : Exception => Assert.Contains(words, Assert.Throws<T>(action).Message, StringComparison.Ordinal);

    /// <summary>Leaves a staircase of -1, 0.6 and 2.2 V on channel 1, with its offset at 1.2 V and a range of 5 V.</summary>
    private static Scope Record(SimulatedInstruments instruments, ScpiInstrument connection)
    {
        using var toGenerator = Connect(instruments.Servers[0]);
        connection.WaitsForEachSetting = RigolDs1000Z.Is(connection);
        Scope scope = RigolDs1000Z.Is(connection) ? new RigolDs1000Z(connection) : new InfiniiVision(connection);
        var generator = new Keysight33500(toGenerator);
        generator.Load(new Burst(1e3, -1, [.. Enumerable.Repeat(0.6, 4), .. Enumerable.Repeat(2.2, 4)], [0]));
        scope.SetChannel(0, new ScopeView(5));
        connection.Send(":CHAN1:OFFS 1.2");
        scope.Arm(0.01, 50e3);
        generator.Fire();
        toGenerator.CheckErrors("firing");
        connection.Await(scope.IsRecorded, 0, "did not record");
        return scope;
    }

    private static double Staircase(double seconds) => seconds is < 1e-3 or > 9e-3 ? -1 : seconds < 5e-3 ? 0.6 : 2.2;

    [Theory]
    [InlineData("TCPIP0::10.0.0.5::5025::SOCKET", "Socket 10.0.0.5 5025 inst0")]
    [InlineData(" tcpip::scope.lab::instr ", "Vxi11 scope.lab  inst0")]
    [InlineData("TCPIP::scope", "Vxi11 scope  inst0")]
    [InlineData("TCPIP::[fe80::1]::gpib0,7::INSTR", "Vxi11 fe80::1  gpib0,7")]
    [InlineData("TCPIP::scope,1024::inst1::INSTR", "Vxi11 scope 1024 inst1")]
    [InlineData("TCPIP::scope::hislip0::INSTR", "Vendor scope  hislip0")]
    [InlineData("ASRL/dev/ttyUSB0::INSTR", "Serial /dev/ttyUSB0  inst0")]
    [InlineData("USB0::0x1AB1::0x04CE::DS1ZA1::0::INSTR", "Vendor   inst0")]
    [InlineData("GPIB::10", "Vendor   inst0")]
    [InlineData("TCPIP::scope::SOCKET", null)]
    [InlineData("TCPIP::scope::70000::SOCKET", null)]
    [InlineData("192.168.1.5:5025", null)]
    [InlineData("", null)]
    public void Resource_strings_are_read_as_VISA_reads_them(string text, string? meaning)
    {
        if (meaning is null)
            Says<RefusedException>("is not a VISA resource", () => VisaResource.Parse(text));
        else
            Assert.Equal(meaning, VisaResource.Parse(text) is var r ? $"{r.Route} {r.Place} {r.Port} {r.Device}" : "");
    }

    [Theory]
    [InlineData(Peer.RigolOnSockets, true)]
    [InlineData(Peer.RigolOnSockets, false)]
    [InlineData(Peer.RigolOnUsb, false)]
    [InlineData(Peer.InfiniiVisionOnVxi11, false)]
    [InlineData(Peer.InfiniiVisionOnSerial, true)]
    public void A_block_may_hold_every_byte_and_need_not_be_followed_by_a_terminator(Peer peer, bool terminated)
    {
        using var bench = Wire(peer);
        List<byte> blocks = [];
        bench.Instruments.Models[1].Flaw = (message, answer) =>
        {
            blocks.AddRange(message == ":WAV:DATA?" ? answer[..^1] : []);
            return message == ":WAV:DATA?" && !terminated ? answer[..^1] : answer;
        };

        // It ends on code 10, a line feed, on either scope.
        double step = peer is Peer.RigolOnSockets or Peer.RigolOnUsb
            ? 0.08
            : 20.0 / 256, lineFeed = (10 - (step == 0.08 ? 127 : 128)) * step;
        double[] ramp = [.. Enumerable.Range(-125, 251).Select(code => code * step), lineFeed];

        for (int run = 0; run < 2; run++)
            Assert.Equal(ramp, Play(bench.Daq, ramp), (a, b) => Math.Abs(a - b) < 1e-9);
        Assert.True(blocks.Distinct().Count() > 250 && blocks.Contains((byte)'\n'));
    }

    [Theory]
    [InlineData(Peer.RigolOnSockets)]
    [InlineData(Peer.InfiniiVisionOnVxi11)]
    public void A_truncated_record_is_a_fault_and_ends_safe(Peer peer)
    {
        using var bench = Wire(peer);
        bench.Instruments.Models[1].Flaw = (message, answer) => message == ":WAV:DATA?"
            ? [.. "#3100"u8, .. answer[^101..]]
            : answer;

        Says<FaultException>("truncated record", () => Play(bench.Daq, new double[50]));
        Assert.Equal(-0.5, bench.Outputs[0].Now);
    }

    [Theory]
    [InlineData("Rigol")]
    [InlineData("InfiniiVision")]
    public void A_scope_with_its_origin_away_from_zero_still_gives_the_volts(string set)
    {
        using var instruments = new SimulatedInstruments(Enum.Parse<InstrumentSet>(set), new Loopback());
        using var connection = Connect(instruments.Servers[1]);

        var record = Record(instruments, connection).Fetch(0, 0.01);

        Assert.Equal(set == "Rigol" ? 30 : 1.2,
            set == "Rigol" ? connection.AskNumber(":WAV:YOR?") : connection.AskNumbers(":WAV:PRE?", 10)[8]);
        Assert.All([-0.3e-3, 0.9e-3, 1.1e-3, 4.9e-3, 5.1e-3, 9.5e-3],
            t => Assert.Equal(Staircase(t), record.Volts[(int)((t - record.Start) / record.Step)], 0.021));
    }

    [Fact]
    public void Sigrok_reads_the_same_volts_from_the_Rigol_as_our_driver()
    {
        string sigrok = Needs.Program("sigrok-cli");
        using var instruments = new SimulatedInstruments(InstrumentSet.Rigol, new Loopback());
        using var connection = Connect(instruments.Servers[1]);
        var ours = Record(instruments, connection).Fetch(0, 0.0114);

        // It is judged by what it prints: over TCP it complains of its own bookkeeping after the first channel, and exits with 1.
        var done = Programs.Run(sigrok, ".", "-d", $"rigol-ds:conn=tcp-raw/127.0.0.1/{instruments.Servers[1].Port}", "--frames",
            "1", "-C", "CH1", "-O", "analog");
        double[] theirs = [.. Regex.Matches(done.Out, @"CH1: (\S+) (m?)V").Select(
            match => double.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture) * (
                match.Groups[2].Length > 0 ? 1e-3 : 1))];

        // It takes the screen's 1,200 points, and we the memory's 3,000.
        Assert.True(theirs.Length == 1200, done.Out + done.Error);
        Assert.All(theirs[..1180], (volts, point) => Assert.Equal(ours.Volts[point * 5 / 2], volts, 1e-6));
        Assert.Equal([-1, 0.6, 2.2], theirs.Distinct(), (a, b) => Math.Abs(a - b) < 1e-6);
        connection.CheckErrors("serving sigrok");
    }

    [Fact]
    public void A_Rigol_loses_settings_that_are_not_waited_for_and_gets_every_one_from_our_driver()
    {
        using var bench = Wire(Peer.RigolOnSockets);
        using (var hasty = Connect(bench.Instruments.Servers[1]))
        {
            hasty.Send(":CHAN1:DISP ON", ":CHAN1:PROB 1");
            Assert.Equal(10, hasty.AskNumber(":CHAN1:PROB?"));
        }

        Assert.Equal([0.4, 2], Play(bench.Daq, 0.4, 2), (a, b) => Math.Abs(a - b) < 1e-9);
    }

    [Fact]
    public void The_generators_load_setting_does_not_double_the_command()
    {
        using var bench = Wire(Peer.RigolOnSockets);
        using (var other = Connect(bench.Instruments.Servers[0]))
            other.Ask("FUNC DC;VOLT:OFFS -1;:OUTP ON;*OPC?");
        Assert.Equal((-2, -2), (bench.Outputs[0].Now, bench.Daq.RestingLevel(0)));

        Assert.Equal([0.4, 2], Play(bench.Daq, 0.4, 2), (a, b) => Math.Abs(a - b) < 1e-9);
        Assert.Equal((-0.5, -2, 2), bench.Outputs[0]);
    }

    [Fact]
    public void An_error_in_an_instruments_queue_stops_the_run_before_the_sweep()
    {
        using var bench = Wire(Peer.RigolOnSockets);
        var scope = bench.Instruments.Models[1];
        scope.Flaw = (message, answer) =>
        {
            if (message.StartsWith(":ACQ:MDEP", StringComparison.Ordinal))
                scope.Status.Report(HHRig.Scpi.ScpiError.SettingsConflict);
            return answer;
        };

        Says<FaultException>("reported -221,\"Settings conflict\" while being set up", () => Play(bench.Daq, 5, 5));
        Assert.Equal((-0.5, 0), (bench.Outputs[0].Now, bench.Outputs[0].Most));
    }

    [Fact]
    public void A_missing_sync_cable_is_named()
    {
        using var bench = Wire(Peer.InfiniiVisionOnVxi11);
        ((GeneratorModel)bench.Instruments.Models[0]).Scope = null;
        ((BurstDaq)bench.Daq).RecordTimeout = 0;

        Says<FaultException>("Join the generator's Sync output to its external trigger input", () => Play(bench.Daq, 1, 1));
        Assert.Equal(-0.5, bench.Outputs[0].Now);
    }

    [Theory]
    [InlineData(Peer.RigolOnSockets)]
    [InlineData(Peer.InfiniiVisionOnVxi11)]
    [InlineData(Peer.InfiniiVisionOnSerial)]
    public void Losing_the_scope_is_a_fault_and_the_generator_still_goes_safe(Peer peer)
    {
        using var bench = Wire(peer);
        bench.Instruments.Models[0].Flaw = (message, answer) =>
        {
            if (message == "SOUR1:BURS:STAT 1")
                bench.Instruments.Servers[1].Dispose();
            return answer;
        };

        Says<FaultException>("lost its connection", () => Play(bench.Daq, 1, 2));
        Assert.Equal(-0.5, bench.Outputs[0].Now);
    }

    [Fact]
    public void The_vendors_library_lists_its_instruments_and_its_errors_are_passed_on()
    {
        using var bench = Wire(Peer.RigolOnUsb);
        Assert.Equal(["USB0::0x1AB1::0x04CE::DS1ZA1::INSTR", "GPIB0::10::INSTR"], bench.Visa.Library.Find());
        Says<RefusedException>("0xBFFF0011", () => VisaDevices.Open("GPIB0::11::INSTR", new(), () => bench.Visa.Library));

        bench.Instruments.Models[1].Flaw = (message, answer) => message == ":WAV:XOR?" ? [] : answer;
        Says<FaultException>("did not finish answering :WAV:XOR?", () => Play(bench.Daq, 1, 1));
        bench.Visa.IsUnplugged = true;
        Says<FaultException>("lost its connection: VISA reports 0xBFFF00A6", () => Play(bench.Daq, 1, 1));
    }

    [Theory]
    [InlineData("Socket")]
    [InlineData("Vxi11")]
    public void After_a_timeout_a_late_answer_is_not_taken_for_the_next(string route)
    {
        using var instruments = new SimulatedInstruments(InstrumentSet.Rigol, new Loopback(), Enum.Parse<VisaRoute>(route));
        using var generator = Connect(instruments.Servers[0]);
        Assert.Equal("33511B", generator.Model);
        instruments.Models[0].Flaw = (message, answer) => message == "FUNC?" ? []
            : message == "*IDN?" ? [.. "SIN\n"u8, .. answer] : answer;

        generator.Timeout = TimeSpan.FromMilliseconds(50);
        Says<FaultException>("did not finish answering FUNC? within 0.05 s", () => generator.Ask("FUNC?"));
        generator.Timeout = TimeSpan.FromSeconds(60);
        Assert.Equal(50, generator.AskNumber("OUTP:LOAD?"));
    }

    [Fact]
    public void VXI_11_is_found_through_the_port_mapper_and_an_unknown_device_is_refused()
    {
        using var instruments = new SimulatedInstruments(InstrumentSet.Rigol, new Loopback(), VisaRoute.Vxi11);
        int mapper = instruments.Servers[1].Port;
        using var scope = new ScpiInstrument(
            VisaResource.Parse("TCPIP::127.0.0.1::INSTR").Open(VisaLibrary.Installed, mapper), "", TimeSpan.FromSeconds(60));

        Assert.Equal("DS1054Z", scope.Model);
        Says<RefusedException>(
            "error 3", () => VisaResource.Parse("TCPIP::127.0.0.1::gpib0,4::INSTR").Open(VisaLibrary.Installed, mapper));
    }

    [Fact]
    public void What_instruments_cannot_do_is_refused_before_anything_moves()
    {
        using var bench = Wire(Peer.RigolOnSockets);
        var spaced = Make.Steps(0, 50e3, (10, 10)) with { Sweeps = 4, Interval = 1 };

        Assert.Equal("interval", Assert.Single(bench.Judge(spaced).Objections).Key);
        Assert.Empty(bench.Judge(spaced with { Interval = null }).Objections);
        Assert.Contains(
            bench.Judge(Make.Steps(-65, 10e3, (0, 1))).Warnings, warning => warning.Key == "hardware.amplifier_holding");
        Says<RefusedException>("no profile for \"RIGOL", () => VisaDevices.Open(bench.Instruments.Servers[1].Resource, new()));
        Assert.Equal((0, 0, 0), bench.Outputs[0]);
    }
}
