using System.Runtime.InteropServices;
using System.Text;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Serial.Transports;
using HHRig.Hardware.Serial.Wire;

namespace HHRig.Simulators.Boards;

/// <summary>The board's side of version 1 of docs/serial-protocol.md, wired to a simulated bench.</summary>
internal sealed class SimulatedBoard(BoardDesign design, IBench bench, OutputWitness? witness = null) : IBoard
{
    private const long Millisecond = 1_000_000, Never = long.MaxValue;
    private const int TriggerLine = 0;

    private readonly Converters converters = new(design, bench, witness);
    private readonly byte[] wire = new byte[Frame.LongestOnWire];
    private FrameParser parser = new(Frame.LongestInVersion1);
    private BoardRun run = new(default);
    private BoardState state;
    private CodePair levels, outputs;
    private byte safeLines;
    private ushort sequence;
    private bool hasSequence, heard, triggerWasHigh;
    private long lastHeard, lastReport, benchTime, started, skipped;
    private double period;

    public long Now { get; private set; }

    public long NextEvent => Math.Min(Math.Min(NextTick, Now + Millisecond), Deadline);

    // Ticks made up in a burst would give a loop on the host no time to answer, which no real board does.
    public long Slack => state == BoardState.Running && run.Setup.Patience > 0 ? (long)(period / 4) : 20 * Millisecond;

    public ByteQueue Sent { get; } = new(1 << 20);

    private bool IsLive => state is BoardState.Armed or BoardState.Waiting or BoardState.Running;

    private bool IsTicking => state == BoardState.Running || run.Wait.IsOn;

    // A wait takes its real time, even in lock step.
    private long NextTick =>
        !IsTicking ? Never
        : !design.LockStep ? started + (long)((run.Tick + run.Wait.Rows) * period)
        : run.Wait.IsOn ? benchTime + (long)period
        : run.HasRow ? Now : Never;

    private long Deadline =>
        state is BoardState.Waiting or BoardState.Running ? lastHeard + (run.Setup.WatchdogMs * Millisecond) : Never;

    public void Receive(ReadOnlySpan<byte> bytes)
    {
        foreach (byte value in bytes)
        {
            if (parser.Push(value))
                Handle(parser.Frame);
        }
    }

    public void RunUntil(long time)
    {
        // In lock step time stands still while there are rows, so a caller gets its turn after each block.
        for (long next; (next = NextEvent) <= time;)
        {
            Now = Math.Max(Now, next);
            if (Now >= Deadline)
                GoSafe(BoardState.WatchdogFault, report: true);
            else if (Now >= NextTick && Tick() && design.LockStep)
                return;
            BetweenTicks();
        }
        Now = Math.Max(Now, time);
    }

    public void Skip(long span) =>
        (Now, started, benchTime, skipped) = (Now + span, started + span, benchTime + span, skipped + span);

    public void Reset()
    {
        (levels, safeLines) = (default, 0);
        GoSafe(BoardState.Idle, report: false);
        (run, parser, hasSequence, heard) = (new BoardRun(default), new FrameParser(Frame.LongestInVersion1), false, false);
    }

    private void Handle(Frame frame)
    {
        bool fresh = !hasSequence || Frame.Follows(frame.Sequence, sequence) || frame.Type == MessageType.Hello;
        bool understood = frame.Type switch
        {
            MessageType.Hello => true,
            MessageType.Stop => frame.Payload.Length == 1,
            MessageType.Arm => fresh && frame.TryRead(out ArmMessage _, out var rest) && rest.Length <= 1,
            MessageType.Start => fresh && frame.Payload.IsEmpty,
            MessageType.Output or MessageType.OutputOnTrigger => fresh && frame.TryRead(out OutputMessage _, out _),
            _ => false,
        };
        if (!understood)
            return;
        sequence = fresh ? frame.Sequence : sequence;
        hasSequence = heard = true;
        lastHeard = Now;

        switch (frame.Type)
        {
            case MessageType.Hello:
                Introduce();
                return;
            case MessageType.Output or MessageType.OutputOnTrigger:
                if (IsLive && frame.TryRead(out OutputMessage message, out var rows))
                    run.Enqueue(message, MemoryMarshal.Cast<byte, short>(rows), frame.Type != MessageType.Output);
                return;
            case MessageType.Stop:
                (levels, safeLines) = (frame.Payload[0] & 1) != 0 ? default : (levels, safeLines);
                GoSafe(BoardState.Idle, report: false);
                break;
            case MessageType.Arm when state == BoardState.Idle && frame.TryRead(out ArmMessage setup, out var lines):
                Arm(setup, lines.IsEmpty ? default : lines[0]);
                break;
            case MessageType.Start when state == BoardState.Armed && (run.Setup.Features & Features.Trigger) != 0:
                (state, triggerWasHigh) = (BoardState.Waiting, bench.SenseDigital(TriggerLine));
                break;
            case MessageType.Start when state == BoardState.Armed:
                Start();
                break;
        }
        Report();
    }

    private void Introduce()
    {
        if (IsLive)
            GoSafe(BoardState.Idle, report: false);
        var info = design.Declaration.Base with { Levels = levels };
        Sent.TryAdd([0]);
        Send(MessageType.Info, Frame.BytesOf(in info), Encoding.ASCII.GetBytes(design.Name));
    }

    private void Arm(ArmMessage setup, byte lines)
    {
        run = new BoardRun(setup);
        for (int output = 0; output < BoardDesign.Outputs; output++)
        {
            if (run.IsValid(design.Declaration.Base.ShortestPeriod) && run.Drives(output))
                levels[output] = setup.Safe[output];
        }
        safeLines = run.IsValid(design.Declaration.Base.ShortestPeriod) ? lines : safeLines;
        period = 1e9 * setup.Period * setup.Laps / (design.ClockHz * (1 + design.ClockError));
        GoSafe(run.IsValid(design.Declaration.Base.ShortestPeriod) ? BoardState.Armed : BoardState.RefusedFault, report: false);
        if (run.IsValid(design.Declaration.Base.ShortestPeriod))
            bench.Expect(period / 1e9);
    }

    private void Start()
    {
        CatchUpBench();
        converters.Prime(period / 1e9, ((1 << BoardDesign.Inputs) - 1) | run.Setup.Inputs);
        (state, started) = (BoardState.Running, Now);
    }

    /// <summary>Returns whether it ended in a report.</summary>
    private bool Tick()
    {
        if (run.Tick + run.Wait.Rows > 0)
            bench.Advance(period / 1e9);
        benchTime = Now;
        if (run.NextRowWaits && MustWait())
            return false;
        if (run.HasRow)
        {
            Apply(run.TakeRow(ref outputs));
        }
        else
        {
            run.Miss();
            if (run.Setup.Patience == 0)
            {
                outputs = levels;
                Apply(safeLines);
            }
            else if (run.Gap >= run.Setup.Patience)
            {
                GoSafe(BoardState.MissedFault, report: true);
                return true;
            }
        }

        run.EndTick(converters.Sample());
        if (!run.BlockIsFull && (run.HasRow || !design.LockStep))
            return false;
        Report();
        return true;
    }

    private bool MustWait()
    {
        if (!run.Wait.IsOn)
        {
            (state, triggerWasHigh) = (BoardState.Waiting, bench.SenseDigital(TriggerLine));
            run.Wait.Begin();
            Report();
        }
        LookAtTrigger();
        if (run.Wait.Lasts())
            run.KeepLatest(converters.Sample());
        else
            state = BoardState.Running;
        return run.Wait.IsOn;
    }

    private void LookAtTrigger()
    {
        bool hasRisen = bench.SenseDigital(TriggerLine) && !triggerWasHigh;
        triggerWasHigh = bench.SenseDigital(TriggerLine);
        if (hasRisen && run.Wait.IsOn)
            run.Wait.SeeEdge();
        else if (hasRisen)
            Start();
    }

    private void BetweenTicks()
    {
        if (!IsTicking)
            CatchUpBench();
        if (state == BoardState.Waiting)
            LookAtTrigger();
        if (Now - lastReport >= WireFormat.ReportEveryMs * Millisecond && (heard || !run.Samples.IsEmpty))
            Report();
    }

    private void CatchUpBench()
    {
        if (Now > benchTime)
            bench.Advance((Now - benchTime) / 1e9);
        benchTime = Now;
    }

    private void GoSafe(BoardState next, bool report)
    {
        if (!IsTicking)
            CatchUpBench();
        run.Wait.Abandon();
        (state, outputs, benchTime) = (next, levels, Now);
        Apply(safeLines);
        if (report)
            Report();
    }

    // The log keeps the time of the ticks, so that a pulse has its true length there however the simulator is held up.
    private void Apply(byte lines)
    {
        for (int output = 0; output < BoardDesign.Outputs; output++)
            converters.Write(Now - skipped, output, outputs[output]);
        converters.WriteDigital(Now - skipped, lines);
    }

    private void Report()
    {
        var report = new ReportMessage
        {
            Run = run.Setup.Run,
            State = state,
            First = (uint)run.FirstSample,
            Queued = (uint)run.Queued,
            Resumed = (uint)run.Resumed,
            Missed = (ushort)run.Missed,
        };
        for (int i = 0; i < BoardDesign.SlowInputs; i++)
            report.Slow[i] = converters.Read(BoardDesign.Inputs + i);
        var fields = Frame.BytesOf(in report);
        bool mayWait = run.MayWait && run.IsValid(design.Declaration.Base.ShortestPeriod);
        Send(
            MessageType.Report, mayWait ? [.. fields, .. run.Wait.Bytes(state)] : fields,
            MemoryMarshal.AsBytes(run.Samples));
        run.ForgetSamples();
        lastReport = Now;
    }

    // A frame that finds the queue full is lost whole, as it is when no host reads a real board.
    private void Send(MessageType type, ReadOnlySpan<byte> head, ReadOnlySpan<byte> rest)
    {
        Sent.TryAdd(wire.AsSpan(0, Frame.Encode(wire, type, sequence, head, rest)));
        heard = false;
    }
}
