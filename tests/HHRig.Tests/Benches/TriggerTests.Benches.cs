using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Roles;
using HHRig.Simulators.Boards;
using HHRig.Simulators.Links;
using HHRig.Tests.Instruments;
using HHRig.Tests.Pico;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Benches;

// The benches that send these tests their triggers.
public sealed partial class TriggerTests
{
    /// <summary>Triggers at a steady rate, and notes when each sync pulse comes.</summary>
    private sealed class Camera(IBench bench) : IBench
    {
        public const double Period = 0.05;

        private double time;

        public List<double> SyncPulses { get; } = [];

        public void Expect(double period) => bench.Expect(period);

        public void Drive(int output, double volts) => bench.Drive(output, volts);

        public void DriveDigital(int line, bool high) => SyncPulses.AddRange(high ? [time] : []);

        public void Advance(double seconds)
        {
            bench.Advance(seconds);
            time += seconds;
        }

        public double Sense(int input) => bench.Sense(input);

        public bool SenseDigital(int line) => time % Period < 0.003;
    }

    /// <summary>A device on a model cell, with pulses on its trigger input. Times count from the run's start.</summary>
    private sealed class Bench : IBench, IDisposable
    {
        private readonly ModelBench model;
        private readonly double[] edges;
        private readonly TestLink? link;
        private readonly PeerBench? peer;
        private readonly IDaq daq;
        private readonly CancellationTokenSource stop = new();
        private readonly Dictionary<double, double> shown = [];
        private Scheduler? scheduler;
        private int reads;
        private double time, origin = double.PositiveInfinity, command;

        public Bench(Device device, double[] edges, params string[] keys)
        {
            (Rig, this.edges) = (Make.Passive([.. TestBench.Drive, .. keys]), edges);
            model = new ModelBench(Rig);
            BoardKind? kind = device switch
            {
                Device.Daqmx => null,
                Device.Board => BoardKind.Simulated,
                Device.OldUno or Device.UnoOnUsb => BoardKind.Uno,
                Device.Breadboard => BoardKind.BreadboardImage,
                _ => Enum.Parse<BoardKind>(device.ToString()),
            };
            if (kind is { } board)
            {
                var design = TestLink.IsPico(board) ? BoardDesign.Pico : new();
                var bridge = device == Device.UnoOnUsb ? new UsbBridge(125e-6) : null;
                var build = new UnoBuild { Released = device == Device.OldUno, Bridge = bridge };
                link = new TestLink(board, this, null, design, build, PicoHardware.Of(board));
            }
            peer = kind is null ? new PeerBench(Peer.Daqmx, Rig, this) : null;
            daq = link?.Open() ?? peer!.Daq;
        }

        public Rig Rig { get; }

        public double LeaksFrom { get; init; } = double.MaxValue;

        public double StopsAt { get; init; } = double.MaxValue;

        public double HangsAt { get; init; } = double.MaxValue;

        public LinkFaults Faults { get; init; } = new();

        public double Seconds => Now - origin;

        /// <summary>Each change of the command, once it is at holding.</summary>
        public List<Change> Commands { get; } = [];

        public List<Change> Valve { get; } = [];

        /// <summary>The episodes that the run said it was waiting for.</summary>
        public SortedSet<int> Awaited { get; } = [];

        public Progress Last { get; private set; }

        public List<Problem> Warnings { get; } = [];

        // The stand-in for NI-DAQmx looks at the trigger only every 20 ms.
        private double Width => peer is null ? 0.003 : 0.021;

        // An emulated chip moves the bench on only when it reads or writes it.
        private double Now => link?.Board is EmulatedUno or EmulatedPico ? Math.Max(time, link.Seconds) : time;

        public MemoryRecording Run(Protocol protocol)
        {
            var plan = Planner.Plan(Rig, protocol, RunsOn.Bench);
            var preflight = Preflight.CheckWithoutDriving(plan, daq);
            Assert.Empty(Preflight.ObjectionsTo(plan).Concat(preflight.Objections));
            daq.Arm(preflight.Bench.Setup with { WaitsInRun = false }).Stop();
            link?.Sleep(0.02);
            link?.Cable.Faults = Faults;

            var recording = new MemoryRecording(plan.Header);
            using var device = new BenchDevice(preflight.Bench, daq);
            (origin, scheduler) = (Now, new Scheduler(plan, new Watched(device, this), recording));
            scheduler.Run(stop.Token);
            Warnings.AddRange(device.Warnings);
            return recording;
        }

        public void Expect(double period) => model.Expect(period);

        public void Advance(double seconds)
        {
            model.Advance(seconds);
            time += seconds;
        }

        public double Sense(int input) => input == 1 && Seconds > LeaksFrom ? 4 : model.Sense(input);

        public bool SenseDigital(int line)
        {
            int pulse = Array.FindIndex(edges, edge => Seconds >= edge && Seconds < edge + Width);
            if (pulse >= 0 && link?.Board is EmulatedUno or EmulatedPico)
                shown.TryAdd(edges[pulse], Seconds);
            return pulse >= 0;
        }

        /// <summary>When an edge reached the pin. An emulator is given its level only between slices of its work.</summary>
        public double AtPin(double edge) => shown.GetValueOrDefault(edge, edge);

        public void Drive(int output, double volts)
        {
            model.Drive(output, volts);
            if (output == 0 && Seconds >= 0 && Math.Abs(volts - command) > 0.01)
                Commands.Add(new Change(Seconds, "ao0", volts));
            command = output == 0 ? volts : command;
        }

        public void DriveDigital(int line, bool high)
        {
            if (line == 1 && high != (Valve is [.., { Volts: > 0 }]))
                Valve.Add(new Change(Seconds, "do1", high ? 5 : 0));
        }

        public void Dispose()
        {
            daq.Dispose();
            link?.Dispose();
            peer?.Dispose();
            stop.Dispose();
        }

        private void BetweenReads()
        {
            Last = scheduler!.Progress;
            if (Last.AwaitsTrigger)
                Awaited.Add(Last.Episodes);
            if (Seconds > StopsAt)
                stop.Cancel();
            if (Seconds > HangsAt && Seconds < HangsAt + 0.1)
                link!.Sleep(0.2);
            Assert.True(Seconds < 10 && ++reads < 100_000, $"It never ended, after {string.Join(' ', Commands)}.");
        }

        /// <summary>Gives the test a turn on the loop's thread.</summary>
        private sealed class Watched(BenchDevice device, Bench bench) : Core.Devices.IDevice
        {
            public bool HasOwnClock => true;

            public int Room => device.Room;

            public bool IsSettled => false;

            public double PauseBetweenEpisodes => device.PauseBetweenEpisodes;

            public double Waited => device.Waited;

            public bool AwaitsTrigger => device.AwaitsTrigger;

            public double? Elapsed => device.Elapsed;

            public IEnumerable<Problem> Warnings => device.Warnings;

            public void Arm() => device.Arm();

            public void Write(ReadOnlySpan<Stimulus> stimuli) => device.Write(stimuli);

            public int Read(Span<double> frames)
            {
                bench.BetweenReads();
                return device.Read(frames);
            }

            public void GoSafe() => device.GoSafe();

            public void Dispose() => device.Dispose();
        }
    }
}
