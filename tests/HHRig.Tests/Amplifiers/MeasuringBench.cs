using HHRig.Application;
using HHRig.Application.Amplifiers;
using HHRig.Core.Parameters;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Simulators.Analog;
using HHRig.Simulators.Boards;
using HHRig.Simulators.Instruments;
using HHRig.Tests.Instruments;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Amplifiers;

/// <summary>The board is that of <c>hhrig board</c>, and the Uno is that board with an Uno's rate and converters.</summary>
public enum MeasuringDevice { Board, Pico, Uno, Spi, Daqmx, Rigol, InfiniiVision, RedPitaya, Remote }

/// <summary>Measures an amplifier through a real driver and its simulator, with the lags that the real device has.</summary>
internal sealed class MeasuringBench : IFrontEnd, IDisposable
{
    private readonly TestLink? link;
    private readonly IDaq daq;
    private readonly WatchedBench watched;

    /// <param name="real">What is wired to the device.</param>
    /// <param name="seed">Of the scope's clock error, up to 25 ppm either way. One seed in four adds a code of noise.</param>
    /// <param name="lagStep">
    /// The seconds in which a front end is simulated. Longer ones are quicker, and make ticks stray.
    /// </param>
    public MeasuringBench(MeasuringDevice device, Rig real, int seed = 1, double lagStep = 2.3e-6)
    {
        IBench bench = watched = new WatchedBench(new ModelBench(real));

        // An Uno converts the first input of a run 7 µs after its tick, and these runs have one input each.
        var frontEnd = new DeviceLags(bench, lagStep)
        {
            OutputLag = FrontEnd.OutputLag,
            InputLag = FrontEnd.InputLag,
            FirstConversion = device == MeasuringDevice.Uno ? 7e-6 : 0,
        };
        var clock = new BurstClock(() => Peer?.Instruments.Bench);
        link = device switch
        {
            MeasuringDevice.Board => new(BoardKind.LockStep, bench, design: new BoardDesign()),
            MeasuringDevice.Pico => new(BoardKind.PicoLockStep, bench, design: BoardDesign.Pico with { Seed = seed }),
            MeasuringDevice.Uno => new(BoardKind.LockStep, frontEnd, design: BoardDesign.Uno with { Seed = seed }),
            _ => null,
        };
        link?.Logging = false;
        Peer = device switch
        {
            MeasuringDevice.Spi => new(Instruments.Peer.Mcp4922, real, frontEnd),
            MeasuringDevice.Daqmx => new(Instruments.Peer.Daqmx, real,
                new DeviceLags(bench, 1e-6) { OutputLag = 0.5e-6, FirstConversion = 4e-6, NextConversion = 2e-6 }),
            MeasuringDevice.Rigol => new(Instruments.Peer.RigolOnSockets, real, bench, clock),
            MeasuringDevice.InfiniiVision => new(Instruments.Peer.InfiniiVisionOnVxi11, real, bench, clock),
            MeasuringDevice.RedPitaya => new(Instruments.Peer.RedPitaya, real, bench, clock),
            MeasuringDevice.Remote => new(Instruments.Peer.HHRig, real, bench),
            _ => null,
        };
        daq = Peer?.Daq ?? link!.Open();
        if (device is MeasuringDevice.Rigol or MeasuringDevice.InfiniiVision)
            Peer!.Instruments.Bench.ScopeClockError = 50e-6 * (new Random(seed).NextDouble() - 0.5);
        Peer?.Instruments?.Bench.Noise = seed % 4 == 0 ? 1 : 0;
    }

    public PeerBench? Peer { get; }

    /// <summary>The volts that the amplifier's command input has now, and the most that it has had either side of zero.</summary>
    public (double Now, double Farthest) Command => (watched.Now, watched.Farthest);

    public CancellationToken Stop => TestContext.Current.CancellationToken;

    public AmpResult Measure(Bound<Rig> rig, params string[] requirements)
    {
        var named = rig with { Value = rig.Value with { Bench = rig.Value.Bench with { Device = "serial:simulated" } } };
        var request = new AmpRequest(named, [.. requirements.Select(Core.Analysis.Loops.Requirement.Parse)], Measure: true);
        return AmplifierTest.Run(request with { Device = daq }, this);
    }

    public void Warn(IEnumerable<Problem> warnings)
    {
    }

    public void Note(string text)
    {
    }

    public void Dispose()
    {
        ((IDisposable?)Peer ?? daq).Dispose();
        link?.Dispose();
    }

    /// <summary>Time passes only during a burst, and then by a leap at each message. So every run is the same.</summary>
    private sealed class BurstClock(Func<InstrumentBench?> bench) : IClock
    {
        private const long Leap = 50_000_000;

        private long now;

        public long Now => now += bench() is { IsPlaying: true } or { IsRecording: true } ? Leap : 0;

        public long WaitUntil(long due) => throw new NotSupportedException();
    }

    private sealed class WatchedBench(IBench bench) : IBench
    {
        public double Now { get; private set; }

        public double Farthest { get; private set; }

        public void Expect(double period) => bench.Expect(period);

        public void Advance(double seconds) => bench.Advance(seconds);

        public double Sense(int input) => bench.Sense(input);

        public void Drive(int output, double volts)
        {
            if (output == 0)
                (Now, Farthest) = (volts, Math.Max(Farthest, Math.Abs(volts)));
            bench.Drive(output, volts);
        }
    }
}
