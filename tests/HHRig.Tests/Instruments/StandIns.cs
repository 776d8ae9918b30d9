using System.Runtime.InteropServices;
using HHRig.Core.Running;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Daqmx;
using HHRig.Hardware.Hosted;
using HHRig.Hardware.Visa.Transports;
using HHRig.Scpi;
using HHRig.Simulators.Instruments;

namespace HHRig.Tests.Instruments;

/// <summary>
/// One of the C libraries in firmware-sim/vendor-libraries. Each test loads a copy, and so has its state to itself.
/// </summary>
internal abstract class StandIn : IDisposable
{
    private static readonly Lazy<string> Built = new(() =>
    {
        string folder = Path.Combine(AppContext.BaseDirectory, "vendor-libraries");
        var made = Programs.Run("make", Repository.PathOf("firmware-sim/vendor-libraries"), $"OUT={folder}");
        Assert.True(made.Status == 0, made.Error);
        return folder;
    });

    private readonly Scratch scratch;
    private readonly List<Delegate> callbacks = [];

    protected StandIn(string name)
    {
        Needs.That(OperatingSystem.IsLinux(), "Linux");
        Needs.Program("make");
        Needs.Program("cc");
        scratch = new Scratch();
        File.Copy(Path.Combine(Built.Value, name), FilePath = scratch[name]);
        Hooks = new VendorLibrary(name, FilePath, [], "");
    }

    public string FilePath { get; }

    protected VendorLibrary Hooks { get; }

    public void Dispose() => scratch.Dispose();

    protected nint Callback<T>(T callback)
        where T : Delegate
    {
        callbacks.Add(callback);
        return Marshal.GetFunctionPointerForDelegate(callback);
    }
}

/// <summary>It is also the clock, since its time is simulated.</summary>
internal sealed class DaqmxStandIn : StandIn, IClock
{
    private readonly SimNow now;

    public DaqmxStandIn(IBench? bench = null)
        : base("libnidaqmx.so")
    {
        now = Hooks.Function<SimNow>();
        if (bench is null)
            return;
        void Drive(int output, double volts)
        {
            if (output == -1)
                Sync.Add(volts != 0);
            if (output < 0)
                bench.DriveDigital(-1 - output, volts != 0);
            else
                bench.Drive(output, volts);
        }
        Hooks.Function<SimAttach>()(
        [
            Callback<Timed>(bench.Expect), Callback<Driven>(Drive), Callback<Timed>(bench.Advance),
            Callback<Sensed>(input => input >= 0 ? bench.Sense(input) : bench.SenseDigital(-1 - input) ? 5 : 0),
        ]);
    }

    private delegate void Timed(double seconds);

    private delegate void Driven(int output, double volts);

    private delegate double Sensed(int input);

    private delegate void SimAttach(nint[] bench);

    private delegate void SimElapse(double seconds);

    private delegate void SimUseSingleWires();

    private delegate void SimKill();

    private delegate double SimNow();

    private delegate int SimTerminal(int input);

    private delegate int SimOpenTasks();

    public DaqmxLibrary Library => new(FilePath);

    public List<bool> Sync { get; } = [];

    public int OpenTasks => Hooks.Function<SimOpenTasks>()();

    public long Now => (long)(now() * 1e9);

    public long WaitUntil(long due) => throw new NotSupportedException();

    public void Elapse(double seconds) => Hooks.Function<SimElapse>()(seconds);

    public void UseSingleWires() => Hooks.Function<SimUseSingleWires>()();

    public void Kill() => Hooks.Function<SimKill>()();

    public int Terminal(int input) => Hooks.Function<SimTerminal>()(input);
}

/// <summary>For LD_PRELOAD.</summary>
internal sealed class TtyStandIn() : StandIn("libtty.so");

internal sealed class VisaStandIn() : StandIn("libvisa.so")
{
    private delegate int Exchange(nint message, int count, out nint answer);

    private delegate void SimPlug(string name, nint exchange);

    private delegate int SimOpenObjects();

    public VisaLibrary Library => new(FilePath);

    public bool IsUnplugged { get; set; }

    public int OpenObjects => Hooks.Function<SimOpenObjects>()();

    public string Plug(string resource, InstrumentModel model)
    {
        var framer = new MessageFramer(InstrumentModel.LongestText, InstrumentModel.LargestBlock, hasEnd: true);
        byte[] pinned = GC.AllocateArray<byte>(1 << 20, pinned: true);
        Hooks.Function<SimPlug>()(resource, Callback<Exchange>((nint message, int count, out nint answer) =>
        {
            byte[] bytes = new byte[count];
            Marshal.Copy(message, bytes, 0, count);
            byte[] reply = [.. framer.Feed(bytes, end: true).SelectMany(model.Answer)];
            reply.CopyTo(pinned, 0);
            answer = Marshal.UnsafeAddrOfPinnedArrayElement(pinned, 0);
            return IsUnplugged ? -1 : reply.Length;
        }));
        return resource;
    }
}
