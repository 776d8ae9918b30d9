using System.Runtime.InteropServices;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Serial;
using HHRig.Hardware.Serial.Transports;
using HHRig.Hardware.Serial.Wire;
using HHRig.Simulators.Boards;
using HHRig.Simulators.Boards.Pico;

namespace HHRig.Tests.Serial;

/// <summary>
/// The Pico's portable C, compiled for this computer, beside the simulator's twin of it. Both get every byte, sample and
/// millisecond, and after each they must have said the same bytes and set the same pins.
/// </summary>
internal sealed unsafe class TwinnedPico : IBoard, IPicoChip, IDisposable
{
    private const long Millisecond = 1_000_000, NanosecondsPerCycle = 5;

    private static readonly Lazy<string> Built = new(() =>
    {
        var made = Programs.Run("make", Repository.PathOf("firmware-sim"), "pico-host");
        Assert.True(made.Status == 0, made.Error);
        return Repository.PathOf("firmware-sim/bin/libpico_host.so");
    });

    private readonly IBench bench;
    private readonly PicoFirmware twin;
    private readonly ByteQueue twinSaid = new(1 << 16);
    private readonly byte[] firmwareSaid = new byte[4096];
    private readonly nint library, receive, collect, poll, respond, advance, triggered, firmwarePins;
    private Pins pins;
    private long period, nextTick, nextPoll = Millisecond;

    public TwinnedPico(IBench bench)
    {
        Needs.That(OperatingSystem.IsLinux(), "Linux");
        Needs.Program("make");
        Needs.Program("cc");
        this.bench = bench;

        // The firmware's state is static, so each board loads a copy of its own.
        string copy = Path.GetTempFileName();
        File.Copy(Built.Value, copy, overwrite: true);
        library = NativeLibrary.Load(copy);
        File.Delete(copy);
        nint Export(string name) => NativeLibrary.GetExport(library, name);
        (receive, collect, poll) = (Export("host_receive"), Export("host_collect"), Export("board_poll"));
        (respond, advance, triggered) = (Export("board_respond"), Export("board_advance"), Export("board_triggered"));
        firmwarePins = Export("pins");

        // As in emulator/pico_host.c.
        var design = PicoBuild.Declaration with
        {
            LinkRate = 640_000,
            TickCycles = 600,
            LoopDelayNanoseconds = 4000,
            InputNoiseMicrovolts = 400,
            OutputNoiseMicrovolts = 100,
        };
        twin = new PicoFirmware(design, "Example", this, twinSaid);
    }

    public long Now { get; private set; }

    public long NextEvent => pins.IsTicking == 0 ? nextPoll : Math.Min(nextPoll, nextTick);

    public long Slack => 0;

    public ByteQueue Sent { get; } = new(1 << 20);

    public long Ticks { get; private set; }

    public HashSet<BoardState> StatesSeen { get; } = [];

    public void Receive(ReadOnlySpan<byte> bytes)
    {
        foreach (byte value in bytes)
        {
            ((delegate* unmanaged<byte, void>)receive)(value);
            twin.Receive(value);
            Poll(0);
        }
    }

    public void RunUntil(long time)
    {
        for (long next; (next = NextEvent) <= time;)
        {
            Now = next;
            if (next != nextPoll)
            {
                Tick();
                continue;
            }
            nextPoll += Millisecond;
            if (pins.AwaitsTrigger != 0 && bench.SenseDigital(0))
            {
                ((delegate* unmanaged<void>)triggered)();
                twin.Triggered();
            }
            Poll(1);
        }
        Now = Math.Max(Now, time);
    }

    public void Skip(long span) => throw new NotSupportedException();

    public void Reset() => throw new NotSupportedException();

    public void Dispose() => NativeLibrary.Free(library);

    void IPicoChip.Write(int output, short code)
    {
        pins.Outputs[output] = code;
        bench.Drive(output, WireFormat.Volts(code, 10));
    }

    void IPicoChip.WriteDigital(byte lines)
    {
        for (int line = 0; (lines ^ pins.Lines) >> line != 0; line++)
            bench.DriveDigital(line, ((lines >> line) & 1) != 0);
        pins.Lines = lines;
    }

    short IPicoChip.ReadSlow(int index) => (short)index;

    void IPicoChip.Prepare(int period, int inputs, int sensed) => this.period = period * NanosecondsPerCycle;

    void IPicoChip.AwaitTrigger() => pins.AwaitsTrigger = 1;

    void IPicoChip.StartTicks() => (pins.IsTicking, pins.AwaitsTrigger, nextTick) = (1, 0, Now);

    void IPicoChip.StopTicks() => pins.IsTicking = pins.AwaitsTrigger = 0;

    private void Tick()
    {
        short* inputs = stackalloc short[WireFormat.Inputs2];
        for (int i = 0; i < WireFormat.Inputs2; i++)
            inputs[i] = WireFormat.Code(bench.Sense(i), 10, 16);
        ((delegate* unmanaged<short, void>)respond)(inputs[twin.Run.Setup.Sensed]);
        ((delegate* unmanaged<short*, void>)advance)(inputs);
        twin.Tick(new ReadOnlySpan<short>(inputs, WireFormat.Inputs2));
        Poll(0);
        bench.Advance(period / 1e9);
        nextTick += period;
        Ticks++;
    }

    private void Poll(int elapsedMs)
    {
        ((delegate* unmanaged<int, void>)poll)(elapsedMs);
        twin.Poll(elapsedMs);
        StatesSeen.Add(twin.State);
        fixed (byte* into = firmwareSaid)
        {
            var said = firmwareSaid.AsSpan(0, ((delegate* unmanaged<byte*, int>)collect)(into));
            if (!said.SequenceEqual(twinSaid.Waiting))
                Assert.Equal(Convert.ToHexString(said), Convert.ToHexString(twinSaid.Waiting));
            if (!Frame.BytesOf(in *(Pins*)firmwarePins).SequenceEqual(Frame.BytesOf(in pins)))
                Assert.Fail($"The pins differ after {Ticks} ticks.");
            twinSaid.Remove(said.Length);
            Sent.TryAdd(said);
        }
    }

    private struct Pins
    {
        public CodePair Outputs;
        public short Lines, IsTicking, AwaitsTrigger;
    }
}
