using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Roles;
using HHRig.Tests.Benches;
using HHRig.Tests.Instruments;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Wires;

/// <summary>A real driver on its simulator, or on the real firmware under an emulator.</summary>
public enum Device { Board, Uno, Pico, PicoFirmware, PicoImage, Breadboard, Daqmx, Spi, Rigol, RedPitaya, HHRig }

/// <summary>A rig on any device, with a log of each change at the connectors by that simulator's own clock.</summary>
internal sealed class WiredBench : IBench, IDisposable
{
    /// <summary>A model cell behind an amplifier that holds -65 mV at -3.25 V. It ends in <c>[hardware]</c>.</summary>
    public const string Cell = """
        temperature = "22 degC"
        membrane = { model = "passive", resistance = "100 Mohm", capacitance = "10 pF" }

        [hardware]
        command = { channel = "ao0", scale = "20 mV/V" }
        voltage = { channel = "ai0", scale = "20 mV/V" }

        """;

    private readonly ModelBench model;
    private readonly TestBench? serial;
    private readonly PeerBench? peer;
    private readonly List<Change> seen = [];
    private readonly bool hasOwnLog;

    public WiredBench(Device device, string rigText)
    {
        (RigText, Rig) = (rigText, RigFile.Parse(rigText, "rig.toml", []).Value);
        model = new ModelBench(Rig);
        BoardKind? kind = device switch
        {
            Device.Board => BoardKind.Simulated,
            Device.Uno => BoardKind.Uno,
            Device.Pico => BoardKind.Pico,
            Device.PicoFirmware => BoardKind.PicoFirmware,
            Device.PicoImage => BoardKind.PicoImage,
            Device.Breadboard => BoardKind.BreadboardImage,
            _ => null,
        };
        hasOwnLog = kind is not (null or BoardKind.PicoFirmware);
        serial = kind is null ? null : new TestBench(Rig, kind.Value, this);
        peer = kind is not null ? null : new PeerBench(device switch
        {
            Device.Daqmx => Peer.Daqmx,
            Device.Spi => Peer.Mcp4922,
            Device.Rigol => Peer.RigolOnSockets,
            Device.RedPitaya => Peer.RedPitaya,
            _ => Peer.HHRig,
        }, Rig, this);
    }

    public string RigText { get; }

    public Rig Rig { get; }

    /// <summary>Gives the trigger input's level at a time on the bench.</summary>
    public Func<double, bool>? Trigger { get; set; }

    public IDaq Daq => serial?.Daq ?? peer!.Daq;

    public TestLink Link => serial!.Link;

    public PeerBench Instrument => peer!;

    /// <summary>A line that is high has 5 V here, though a Pico's own pin has 3.3.</summary>
    public List<Change> Log => (hasOwnLog ? Link.Log : seen)
        .ConvertAll(change => change is { Channel: ['d', ..], Volts: > 0 } ? change with { Volts = 5 } : change);

    public List<Problem> Warnings { get; } = [];

    /// <summary>The time that has passed on the bench.</summary>
    public double Seconds { get; private set; }

    /// <summary>Volts that these inputs read in place of the model's.</summary>
    public Dictionary<int, double> Forced { get; } = [];

    /// <summary>Called once the bench has an output's new level.</summary>
    public Action<string, double>? OnChange { get; set; }

    /// <summary>A test of allocation turns the logs off.</summary>
    public bool IsLogging { get; init; } = true;

    public double Level(string connector) => Log.LastOrDefault(change => change.Channel == connector)?.Volts ?? 0;

    public Preflight Judge(string protocol)
    {
        serial?.Link.Logging = IsLogging;
        var plan = Planner.Plan(Rig, Make.Protocol(protocol, Rig), RunsOn.Bench);
        var preflight = Preflight.ObjectionsTo(plan) is [_, ..] objections
            ? throw new RefusedException(objections)
            : Preflight.CheckWithoutDriving(plan, Daq);
        return preflight.Objections.Count > 0 ? throw new RefusedException(preflight.Objections) : preflight;
    }

    /// <summary>Makes every check, with its test pulses.</summary>
    public BenchPlan Prove(string protocol)
    {
        var preflight = Judge(protocol);
        preflight.TestScales(Daq, Warnings.AddRange);
        return preflight.Bench;
    }

    /// <param name="onFrames">Called whenever samples of a sweep have come.</param>
    public MemoryRecording Play(BenchPlan bench, Action? onFrames = null, CancellationToken stop = default)
    {
        var recording = new MemoryRecording(bench.Plan.Header);
        using var device = new BenchDevice(bench, Daq);
        new Scheduler(bench.Plan, device, new Watched(recording, onFrames)).Run(stop);
        Warnings.AddRange(device.Warnings);
        return recording;
    }

    public void Expect(double period) => model.Expect(period);

    public void Advance(double seconds)
    {
        Seconds += seconds;
        model.Advance(seconds);
    }

    public double Sense(int input) => Forced.TryGetValue(input, out double volts) ? volts : model.Sense(input);

    public bool SenseDigital(int line) => line == 0 && Trigger is not null ? Trigger(Seconds) : model.SenseDigital(line);

    public void Drive(int output, double volts)
    {
        model.Drive(output, volts);
        if (IsLogging)
            Note($"ao{output}", volts);
    }

    public void DriveDigital(int line, bool high)
    {
        model.DriveDigital(line, high);
        if (IsLogging)
            Note($"do{line}", high ? 5 : 0);
    }

    public void Dispose()
    {
        serial?.Dispose();
        peer?.Dispose();
    }

    private void Note(string connector, double volts)
    {
        if ((seen.FindLast(change => change.Channel == connector)?.Volts ?? 0) == volts)
            return;
        seen.Add(new Change(Seconds, connector, volts));
        OnChange?.Invoke(connector, volts);
    }

    private sealed class Watched(MemoryRecording recording, Action? onFrames) : ISweepSink
    {
        public void BeginSweep(double start) => recording.BeginSweep(start);

        public void Write(ReadOnlySpan<double> frames)
        {
            recording.Write(frames);
            onFrames?.Invoke();
        }

        public void EndSweep() => recording.EndSweep();
    }
}
