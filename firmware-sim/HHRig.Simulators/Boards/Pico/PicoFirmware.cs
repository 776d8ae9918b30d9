using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;
using HHRig.Hardware.Programs;
using HHRig.Hardware.Serial.Transports;
using HHRig.Hardware.Serial.Wire;

namespace HHRig.Simulators.Boards.Pico;

/// <summary>
/// The board's side of version 2 of docs/serial-protocol.md. It is the twin of requests.c and reports.c in pico/protocol: given
/// the same bytes and samples, it says and writes the same. Its link is never busy, so it must be polled after every tick.
/// </summary>
internal sealed class PicoFirmware
{
    private readonly InfoMessage2 design;
    private readonly byte[] name, wire = new byte[Frame.LongestOnWire];
    private readonly IPicoChip chip;
    private readonly ByteQueue sent;
    private readonly FrameParser parser = new();
    private readonly ProgramMachine program = new();
    private readonly Crc32 loadedCrc = new();
    private CodePair levels;
    private byte safeLines;
    private ushort sequence;
    private uint loaded;
    private int silentMs, unreportedMs;
    private bool hasSequence, heard, isInfoDue, isLoadedDue, isReportDue;

    public PicoFirmware(InfoMessage2 design, string name, IPicoChip chip, ByteQueue sent)
    {
        (this.design, this.name, this.chip, this.sent) = (design, Encoding.ASCII.GetBytes(name), chip, sent);
        Run = new PicoRun(0, chip, program);
    }

    public BoardState State { get; private set; }

    public PicoRun Run { get; private set; }

    /// <summary>The cycles by which a program makes the answer later.</summary>
    public int AnswerCycles => (Run.Setup.Base.Features & Features.Program) != 0 ? program.AnswerCycles : 0;

    /// <summary>In lock step a tick waits for its output row, and ends when that comes.</summary>
    public bool IsWaitingForRow => State == BoardState.Running && Run.LacksRow;

    private bool IsLive => State is BoardState.Armed or BoardState.Waiting or BoardState.Running;

    /// <summary>Returns whether the byte ended a frame, which is then to be answered by a poll.</summary>
    public bool Receive(byte value)
    {
        if (!parser.Push(value))
            return false;
        Handle(parser.Frame);
        return true;
    }

    /// <summary>Sends one frame at most.</summary>
    public void Poll(int elapsedMs)
    {
        if (State is BoardState.Waiting or BoardState.Running && (silentMs += elapsedMs) >= Run.Setup.Base.WatchdogMs)
            GoSafe(BoardState.WatchdogFault);
        unreportedMs = Math.Min(unreportedMs + elapsedMs, WireFormat.ReportEveryMs);
        bool hasRows = !Run.Samples.IsEmpty;
        if (isInfoDue)
        {
            var info = design with { Base = design.Base with { Levels = levels } };
            sent.TryAdd([0]);
            Send(MessageType.Info, Frame.BytesOf(in info), name);
            isInfoDue = false;
        }
        else if (isLoadedDue)
        {
            Send(MessageType.Loaded, Frame.BytesOf(in loaded), []);
            isLoadedDue = false;
        }
        else if (isReportDue || Run.BlockIsFull || (hasRows && IsWaitingForRow)
            || (unreportedMs >= WireFormat.ReportEveryMs && (heard || hasRows)))
        {
            Report();
        }
    }

    public void Triggered()
    {
        Run.Wait.SeeEdge();
        if (State != BoardState.Waiting || Run.Wait.IsOn)
            return;
        State = BoardState.Running;
        chip.StartTicks();
    }

    /// <param name="inputs">By channel.</param>
    public void Tick(ReadOnlySpan<short> inputs)
    {
        Run.Respond(inputs[Run.Setup.Sensed]);
        if (Run.Outcome == BoardState.Running)
            Run.Advance(inputs);
        if (Run.Outcome == BoardState.Running && !(Run.LacksRow && (design.Base.Features & Features.LockStep) != 0))
            PlayOrWait(inputs);
        if (Run.Outcome != BoardState.Running)
            GoSafe(Run.Outcome);
    }

    private void PlayOrWait(ReadOnlySpan<short> inputs)
    {
        if (Run.RowWaits && !Run.Wait.IsOn)
        {
            (State, isReportDue) = (BoardState.Waiting, true);
            Run.Wait.Begin();
            chip.AwaitTrigger();
        }
        if (Run.RowWaits && Run.Wait.Lasts())
        {
            Run.SkipRow(inputs);
            return;
        }
        State = Run.Wait.IsOn ? State : BoardState.Running;
        Run.Play();
    }

    private void Handle(Frame frame)
    {
        bool fresh = !hasSequence || Frame.Follows(frame.Sequence, sequence) || frame.Type == MessageType.Hello;
        switch (frame.Type)
        {
            case MessageType.Hello:
                if (IsLive)
                    Stop(release: false);
                isInfoDue = true;
                break;
            case MessageType.Stop when frame.Payload.Length == 1:
                Stop((frame.Payload[0] & 1) != 0);
                break;
            case MessageType.Arm when fresh && frame.TryRead(out ArmMessage2 setup, out var rest) && rest.Length <= 1:
                if (State == BoardState.Idle)
                    Arm(setup, rest.IsEmpty ? default : rest[0]);
                isReportDue = true;
                break;
            case MessageType.Start when fresh && frame.Payload.IsEmpty:
                if (State == BoardState.Armed)
                    Start();
                isReportDue = true;
                break;
            case MessageType.Output when fresh && frame.TryRead(out OutputMessage2 message, out var words):
                if (IsLive && words.Length % 2 == 0)
                    Run.Enqueue(message, MemoryMarshal.Cast<byte, short>(words));
                if (State == BoardState.Running && !Run.LacksRow)
                    PlayOrWait(stackalloc short[WireFormat.Inputs2]);
                break;
            case MessageType.Load when fresh && frame.TryRead(out uint offset, out var piece):
                Load(offset, piece);
                break;
            default:
                return;
        }
        sequence = fresh ? frame.Sequence : sequence;
        hasSequence = heard = true;
        silentMs = 0;
    }

    private void Load(uint offset, ReadOnlySpan<byte> piece)
    {
        if (State == BoardState.Idle && (offset == 0 || offset == loaded) && program.Store(offset, piece))
        {
            if (offset == 0)
                loadedCrc.Reset();
            loadedCrc.Append(piece);
            loaded = offset + (uint)piece.Length;
        }
        isLoadedDue = true;
    }

    private void Arm(ArmMessage2 setup, byte lines)
    {
        if (ReasonToRefuse(setup) is { } reason)
        {
            Run = new PicoRun(setup.Base.Run, chip, program) { Cause = (ushort)reason };
            GoSafe(BoardState.RefusedFault);
            return;
        }
        Run = new PicoRun(setup, safeLines = lines, chip, program, design.Base.BufferWords);
        for (int output = 0; output < 2; output++)
        {
            if (((setup.Base.Outputs >> output) & 1) != 0)
                levels[output] = setup.Base.Safe[output];
        }
        GoSafe(BoardState.Armed);
        chip.Prepare(setup.Base.Period, setup.Base.Inputs, setup.Sensed);
    }

    private Refusal? ReasonToRefuse(ArmMessage2 setup)
    {
        var arm = setup.Base;
        var loop = PicoRun.LoopOf(setup);
        int reportWords = WireFormat.ReportWords2 - ((arm.Features & Features.Waits) == 0 ? 0 : WireFormat.WaitReportWords);
        bool channels = arm.Inputs >= 1 && arm.Inputs >> design.Base.Inputs == 0 && arm.Outputs is >= 1 and <= 3
            && setup.Sensed < WireFormat.Inputs2 && ((arm.Inputs >> setup.Sensed) & 1) != 0;
        bool timing = arm.Period >= design.Base.ShortestPeriod && arm.Laps >= 1
            && arm.WatchdogMs is >= 1 and <= WireFormat.LongestWatchdogMs
            && arm.Block >= 1 && arm.Block * PicoRun.InputWords(setup) <= reportWords;
        bool words = (loop, setup.Controls, setup.Probes)
            is (Features.Program, <= WireFormat.MaxControls, <= WireFormat.MaxProbes) or (Features.Loop, 1, 0) or (0, 0, 0);
        bool output = loop == 0
            || (setup.Driven < 2 && ((arm.Outputs >> setup.Driven) & 1) != 0 && arm.Limit >= 0 && setup.Trip >= 0);
        if (!channels || !timing || !words || !output)
            return Refusal.Setup;
        if (loop != Features.Program)
            return null;
        if (setup.ProgramBytes != loaded || setup.ProgramCrc != loadedCrc.GetCurrentHashAsUInt32())
            return Refusal.Upload;
        if ((!program.IsLoaded && program.Load(loaded) != ProgramVerdict.Ok)
            || setup.Controls > program.Inputs || setup.Probes > program.Values)
            return Refusal.Program;
        program.Reset();
        return program.Cycles + design.TickCycles <= arm.Period - (arm.Period / 8) ? null : Refusal.Cost;
    }

    private void Start()
    {
        State = BoardState.Waiting;
        if ((Run.Setup.Base.Features & Features.Trigger) != 0)
            chip.AwaitTrigger();
        else
            Triggered();
    }

    private void Stop(bool release)
    {
        (levels, safeLines) = release ? default : (levels, safeLines);
        GoSafe(BoardState.Idle);
        Run.ForgetSamples();
    }

    private void GoSafe(BoardState next)
    {
        int first = PicoRun.LoopOf(Run.Setup) == Features.None ? 0 : Run.Setup.Driven;
        Run.Wait.Abandon();
        chip.StopTicks();
        chip.Write(first, levels[first]);
        chip.Write(first ^ 1, levels[first ^ 1]);
        chip.WriteDigital(safeLines);
        (State, isReportDue) = (next, true);
    }

    private void Report()
    {
        var report = new ReportMessage2
        {
            Base = new ReportMessage
            {
                Run = Run.Setup.Base.Run,
                State = State,
                First = (uint)Run.FirstSample,
                Queued = (uint)Run.Queued,
                Resumed = (uint)Run.Resumed,
                Missed = (ushort)Run.Missed,
            },
            Cause = State > BoardState.Running ? Run.Cause : default,
            Value = State > BoardState.Running ? Run.Value : default,
        };
        for (int i = 0; i < design.Base.SlowInputs; i++)
            report.Base.Slow[i] = chip.ReadSlow(i);
        var fields = Frame.BytesOf(in report);
        Send(
            MessageType.Report, Run.MayWait ? [.. fields, .. Run.Wait.Bytes(State)] : fields,
            MemoryMarshal.AsBytes(Run.Samples));
        Run.ForgetSamples();
        (isReportDue, unreportedMs) = (false, 0);
    }

    // A frame that finds the queue full is lost whole. A real board that no host reads drops those rows too.
    private void Send(MessageType type, ReadOnlySpan<byte> head, ReadOnlySpan<byte> rest)
    {
        sent.TryAdd(wire.AsSpan(0, Frame.Encode(wire, type, sequence, head, rest)));
        heard = false;
    }
}
