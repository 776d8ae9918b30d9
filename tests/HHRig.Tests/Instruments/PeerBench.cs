using System.Net;
using HHRig.Application.Live;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Daqmx;
using HHRig.Hardware.Roles;
using HHRig.Hardware.Visa;
using HHRig.Hardware.Visa.Profiles;
using HHRig.Server.Scpi;
using HHRig.Simulators.Chips;
using HHRig.Simulators.Instruments;

namespace HHRig.Tests.Instruments;

/// <summary>The devices other than the serial board. Together they cover every transport.</summary>
public enum Peer
{
    Daqmx, Mcp4922, Ad5328, RigolOnSockets, RigolOnUsb, InfiniiVisionOnVxi11, InfiniiVisionOnSerial,
    RedPitaya, HHRig
}

/// <summary>A real driver above its simulator, which records each output's level at the bench's connectors.</summary>
internal sealed class PeerBench : IBench, IDisposable
{
    private readonly Rig rig;
    private readonly IBench wired;
    private readonly IClock? clock;
    private LiveRig? remote;
    private ScpiServer? server;

    /// <param name="clock">Of simulated instruments.</param>
    public PeerBench(Peer peer, Rig rig, IBench? bench = null, IClock? clock = null)
    {
        this.clock = clock;
        (this.rig, wired) = (rig, bench ?? new ModelBench(rig));
        Needs.That(peer != Peer.InfiniiVisionOnSerial || OperatingSystem.IsLinux(), "Linux");
        Daq = peer switch
        {
            Peer.Daqmx => DaqmxBoard.Open((Daqmx = new DaqmxStandIn(this)).Library, "Dev1", rig.Bench, Daqmx),
            Peer.Mcp4922 or Peer.Ad5328 => (Pi = new SimulatedPi(peer.ToString().ToLowerInvariant(), this)).Open(),
            Peer.RigolOnSockets => Serve(InstrumentSet.Rigol, VisaRoute.Socket),
            Peer.InfiniiVisionOnVxi11 => Serve(InstrumentSet.InfiniiVision, VisaRoute.Vxi11),
            Peer.InfiniiVisionOnSerial => Serve(InstrumentSet.InfiniiVision, VisaRoute.Serial),
            Peer.RedPitaya => Serve(InstrumentSet.RedPitaya, VisaRoute.Socket),
            Peer.HHRig => ServeRig(),
            _ => Plug(),
        };
    }

    public IDaq Daq { get; }

    public DaqmxStandIn Daqmx { get; } = null!;

    public SimulatedPi Pi { get; } = null!;

    public VisaStandIn Visa { get; private set; } = null!;

    public SimulatedInstruments Instruments { get; private set; } = null!;

    public List<Problem> Warnings { get; } = [];

    /// <summary>Of each output: its volts now, and the least and most that it has had.</summary>
    public (double Now, double Least, double Most)[] Outputs { get; } = new (double, double, double)[2];

    public bool Trigger { get; set; }

    /// <summary>
    /// The slack is in volts at the suite's scales. It is one step of each converter, the output's seen through a monitor of up
    /// to four times its gain, and what a signal of this slope moves by in the time between a recorder's samples.
    /// </summary>
    public static (Recording, double Slack) RunForSuite(Peer peer, Rig rig, Protocol protocol, double slope)
    {
        // A Red Pitaya spans a tenth of the volts, so its amplifier is set to scales ten times as coarse.
        double coarser = peer == Peer.RedPitaya ? 10 : 1;
        AnalogLine? Coarser(AnalogLine? line) => line! with { Scale = line.Scale * coarser };
        var wiring = rig.Bench with
        {
            Command = Coarser(rig.Bench.Command),
            Voltage = Coarser(rig.Bench.Voltage),
            Current = Coarser(rig.Bench.Current),
        };
        using var bench = new PeerBench(peer, rig with { Bench = wiring });
        var recording = bench.Run(protocol);

        var info = bench.Daq.Info;
        Assert.Contains(bench.Warnings, warning => warning.Message.Contains("no watchdog", StringComparison.Ordinal));
        if (peer == Peer.HHRig)
            return (recording, 1e-9);
        double safe = wiring.Command!.IsCurrent ? 0 : protocol.Holding / wiring.Command.Scale;
        Assert.Equal(safe, bench.Outputs[0].Now, info.OutputStep);
        double skew = info.LongestBurst is null ? 0 : peer == Peer.RedPitaya ? 5e-6 : 0.04 / protocol.SampleRate;
        return (recording, (coarser * (info.StepOf(0) + (2 * info.OutputStep))) + (slope * skew));
    }

    public Preflight Judge(Protocol protocol) => Preflight.CheckWithoutDriving(Planner.Plan(rig, protocol, RunsOn.Bench), Daq);

    public MemoryRecording Run(Protocol protocol, CancellationToken stop = default)
    {
        var preflight = Judge(protocol);
        preflight.TestScales(Daq, _ => { }, stop);
        Warnings.AddRange(preflight.Warnings);
        var recording = new MemoryRecording(preflight.Bench.Plan.Header);
        using var device = new BenchDevice(preflight.Bench, Daq);
        new Scheduler(preflight.Bench.Plan, device, recording).Run(stop);
        Warnings.AddRange(device.Warnings);
        return recording;
    }

    public void Expect(double period) => wired.Expect(period);

    public void Advance(double seconds) => wired.Advance(seconds);

    public double Sense(int input) => wired.Sense(input);

    public bool SenseDigital(int line) => (line == 0 && Trigger) || wired.SenseDigital(line);

    public void DriveDigital(int line, bool high) => wired.DriveDigital(line, high);

    public void Drive(int output, double volts)
    {
        Outputs[output] = (volts, Math.Min(Outputs[output].Least, volts), Math.Max(Outputs[output].Most, volts));
        wired.Drive(output, volts);
    }

    public void Dispose()
    {
        Daq.Dispose();
        Instruments?.Dispose();
        server?.Dispose();
        remote?.Dispose();
        Assert.Equal((0, 0), (Daqmx?.OpenTasks ?? 0, Visa?.OpenObjects ?? 0));
        Daqmx?.Dispose();
        Visa?.Dispose();
    }

    private BurstDaq Serve(InstrumentSet set, VisaRoute route) =>
        VisaDevices.Open(
            (Instruments = new SimulatedInstruments(set, this, route, clock: clock)).Device["visa:".Length..], rig.Bench);

    /// <summary>The real server, with the rig's model as its virtual rig.</summary>
    private BurstDaq ServeRig()
    {
        var model = RigKeys.Bind(Setting.Empty, rig with { Bench = new() });
        remote = new LiveRig(LiveSettings.Of("remote", model, "activation", Preset.Named("activation").Text), null, Pace.Relaxed);
        int port = (server = new ScpiServer(remote)).ListenRaw(new IPEndPoint(IPAddress.Loopback, 0));
        return VisaDevices.Open($"TCPIP::127.0.0.1::{port}::SOCKET", rig.Bench);
    }

    private BurstDaq Plug()
    {
        (Visa, Instruments) = (new VisaStandIn(), new SimulatedInstruments(InstrumentSet.Rigol, this));
        string scope = Visa.Plug("USB0::0x1AB1::0x04CE::DS1ZA1::INSTR", Instruments.Models[1]),
            generator = Visa.Plug("GPIB0::10::INSTR", Instruments.Models[0]);
        return VisaDevices.Open($"{scope} + {generator}", rig.Bench, () => Visa.Library);
    }
}
