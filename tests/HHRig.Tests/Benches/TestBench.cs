using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Roles;
using HHRig.Simulators.Boards;
using HHRig.Simulators.Links;
using HHRig.Tests.Pico;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Benches;

/// <summary>
/// A rig's whole hardware path on simulated time: roles, driver, cable, board, and a bench that may differ from the rig.
/// </summary>
internal sealed class TestBench : IDisposable
{
    public static readonly string[] Monitors =
    [
        "hardware.voltage={channel='ai0',scale='20 mV/V'}", "hardware.current={channel='ai1',scale='50 uA/V'}",
    ];

    public static readonly string[] Drive =
        ["hardware.command={channel='ao0',scale='20 mV/V'}", "hardware.sync.channel=do0", .. Monitors];

    public static readonly string[] Clamp =
        ["amplifier.kind=transconductance", "amplifier.gain=50 mS", "amplifier.bandwidth=100 kHz"];

    private readonly Rig rig;

    public TestBench(Rig rig, BoardKind kind = BoardKind.Simulated, IBench? bench = null, LinkFaults? faults = null,
        BoardDesign? design = null)
    {
        this.rig = rig;
        design ??= TestLink.IsPico(kind) ? BoardDesign.Pico : new();
        Link = new TestLink(kind, bench ?? new ModelBench(rig), faults, design, pico: PicoHardware.Of(kind));
        Daq = Link.Open();
    }

    public TestLink Link { get; }

    public IDaq Daq { get; }

    public MemoryRecording Recording { get; private set; } = null!;

    public List<Problem> Warnings { get; } = [];

    /// <summary>Those that were given while the board's log was still empty.</summary>
    public List<Problem> WarnedBeforeMoving { get; } = [];

    /// <summary>The largest difference in any sweep, as a share of the expected peak. A lost sample makes it NaN.</summary>
    public static double Error(Recording expected, Recording actual, string channel)
    {
        Assert.Equal(expected.Sweeps.Select(sweep => sweep.Length), actual.Sweeps.Select(sweep => sweep.Length));
        double[] wanted = All(expected, channel);
        return wanted.Zip(All(actual, channel), (a, b) => Math.Abs(a - b)).Aggregate(Math.Max) / wanted.Max(Math.Abs);
    }

    public static double[] All(Recording recording, string channel) =>
        [.. Enumerable.Range(0, recording.Sweeps.Count).SelectMany(sweep => recording.Trace(sweep, channel))];

    /// <summary>Steps from -65 mV to -40, -10 and +20 mV.</summary>
    public static Protocol Family(double rate) => Make.Steps(-65, rate, (-65, 0.5)) with
    {
        Sweeps = 3,
        Epochs = [new(-0.065, 0.5e-3), new(new Swept(-0.04, 0.03), 4e-3), new(-0.065, 1.5e-3)],
    };

    public Preflight Judge(Protocol protocol)
    {
        var plan = Planner.Plan(rig, protocol, RunsOn.Bench);
        return Preflight.ObjectionsTo(plan) is [_, ..] objections
            ? throw new RefusedException(objections)
            : Preflight.CheckWithoutDriving(plan, Daq);
    }

    public BenchPlan Prove(Protocol protocol)
    {
        var preflight = Judge(protocol);
        preflight.TestScales(Daq, found =>
        {
            Warnings.AddRange(found);
            WarnedBeforeMoving.AddRange(Link.Log.Count == 0 ? found : []);
        });
        return preflight.Bench;
    }

    public MemoryRecording Run(Protocol protocol, Action<int>? onSample = null, CancellationToken stop = default) =>
        Play(Prove(protocol), onSample, stop);

    /// <summary>Whatever the verdict.</summary>
    public MemoryRecording Play(BenchPlan bench, Action<int>? onSample = null, CancellationToken stop = default)
    {
        Recording = new MemoryRecording(bench.Plan.Header);
        using var device = new BenchDevice(bench, Daq);
        new Scheduler(bench.Plan, device, new Watched(Recording, onSample)).Run(stop);
        Warnings.AddRange(device.Warnings);
        return Recording;
    }

    public void Dispose()
    {
        Daq.Dispose();
        Link.Dispose();
    }

    private sealed class Watched(MemoryRecording recording, Action<int>? onSample) : ISweepSink
    {
        private int samples;

        public void BeginSweep(double start) => recording.BeginSweep(start);

        public void Write(ReadOnlySpan<double> frames)
        {
            recording.Write(frames);
            for (int at = 0; at < frames.Length; at += recording.Header.Channels.Count)
                onSample?.Invoke(samples++);
        }

        public void EndSweep() => recording.EndSweep();
    }
}
