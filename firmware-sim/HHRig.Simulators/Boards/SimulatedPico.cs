using HHRig.Hardware.Benches;
using HHRig.Hardware.Serial.Transports;
using HHRig.Hardware.Serial.Wire;
using HHRig.Simulators.Boards.Pico;

namespace HHRig.Simulators.Boards;

/// <summary>
/// A Pico's clock and converters around the twin of its firmware, wired to a simulated bench. Its filters and the time that it
/// takes to answer are one pure delay, from each sample to that tick's outputs.
/// </summary>
internal sealed class SimulatedPico : IBoard, IPicoChip
{
    private const long Millisecond = 1_000_000, Never = long.MaxValue;
    private const int TriggerLine = 0;

    private readonly BoardDesign design;
    private readonly InfoMessage2 declared;
    private readonly IBench bench;
    private readonly Converters converters;
    private PicoFirmware firmware;
    private TickSplit split;
    private double period;
    private int armedInputs;
    private bool isTicking, awaitsTrigger, triggerWasHigh;
    private long ticks, started, lastPoll, benchTime, skipped;

    public SimulatedPico(BoardDesign design, IBench bench, OutputWitness? witness = null)
    {
        (this.design, this.bench, declared) = (design, bench, design.Declaration);
        converters = new Converters(design, bench, witness);
        firmware = new PicoFirmware(declared, design.Name, this, Sent);
    }

    public long Now { get; private set; }

    public long NextEvent => Math.Min(NextPoll, design.LockStep || ServesHostLoop ? TimeOf(firmware.Run.TicksToSample) : Never);

    // Rows made up in a burst would give a loop on the host no time to answer, which no real board does.
    public long Slack => ServesHostLoop ? (long)(period * firmware.Run.Setup.Base.Laps / 4) : 20 * Millisecond;

    public ByteQueue Sent { get; } = new(1 << 20);

    private bool ServesHostLoop => isTicking && firmware.Run.Setup.Base.Patience > 0;

    private long NextPoll => Math.Max(Now, lastPoll + Millisecond);

    public void Receive(ReadOnlySpan<byte> bytes)
    {
        foreach (byte value in bytes)
        {
            if (firmware.Receive(value))
                firmware.Poll(0);
        }
    }

    public void RunUntil(long time)
    {
        for (long next; (next = Math.Min(NextPoll, TimeOf(0))) <= time;)
        {
            Now = Math.Max(Now, next);
            if (Now >= NextPoll)
            {
                EveryMillisecond();
                continue;
            }

            // In lock step time stands still while there are rows, so a caller gets its turn after each report.
            int said = Sent.Count;
            Tick();
            if (design.LockStep && Sent.Count > said)
                return;
        }
        Now = Math.Max(Now, time);
    }

    public void Skip(long span) =>
        (Now, started, benchTime, skipped) = (Now + span, started + span, benchTime + span, skipped + span);

    public void Reset()
    {
        StopTicks();
        Write(0, 0);
        Write(1, 0);
        WriteDigital(0);
        firmware = new PicoFirmware(declared, design.Name, this, Sent);
    }

    // The log keeps the time of the ticks, so that a pulse has its true length there however the simulator is held up.
    public void Write(int output, short code) => converters.Write(Now - skipped, output, code);

    public void WriteDigital(byte lines) => converters.WriteDigital(Now - skipped, lines);

    public short ReadSlow(int index) => converters.Read(WireFormat.FirstSlowInput2 + index);

    public void Prepare(int period, int inputs, int sensed)
    {
        double cycle = 1 / (declared.Base.ClockHz * (1 + design.ClockError));
        (this.period, armedInputs) = (1e9 * period * cycle, inputs);
        split = TickSplit.Of(period * cycle, (declared.LoopDelayNanoseconds / 1e9) + (firmware.AnswerCycles * cycle));
        bench.Expect(split.Part);
    }

    public void AwaitTrigger()
    {
        (awaitsTrigger, triggerWasHigh) = (true, bench.SenseDigital(TriggerLine));

        // A wait takes its real time, even in lock step.
        if (design.LockStep && isTicking)
            started = Now - (long)((ticks - 1) * period);
    }

    public void StartTicks()
    {
        CatchUpBench();
        converters.Prime(period / 1e9, armedInputs);
        (isTicking, awaitsTrigger, started, ticks) = (true, false, Now, 0);
    }

    public void StopTicks()
    {
        if (!isTicking)
            CatchUpBench();
        (isTicking, awaitsTrigger, benchTime) = (false, false, Now);
    }

    /// <summary>The time of the tick that is so many after the next.</summary>
    private long TimeOf(int later) =>
        !isTicking || firmware.IsWaitingForRow ? Never
        : design.LockStep && !firmware.Run.Wait.IsOn ? Now
        : started + (long)((ticks + later) * period);

    private void Tick()
    {
        if (ticks++ > 0)
            bench.Advance(split.After);
        var inputs = converters.Sample();
        bench.Advance(split.Before);
        LookAtTrigger();
        firmware.Tick(inputs);
        firmware.Poll(0);
    }

    private void EveryMillisecond()
    {
        int elapsed = (int)Math.Min((Now - lastPoll) / Millisecond, int.MaxValue / 2);
        lastPoll += elapsed * Millisecond;
        if (!isTicking)
            CatchUpBench();
        LookAtTrigger();
        firmware.Poll(elapsed);
    }

    private void LookAtTrigger()
    {
        if (!awaitsTrigger)
            return;
        bool hasRisen = bench.SenseDigital(TriggerLine) && !triggerWasHigh;
        (triggerWasHigh, awaitsTrigger) = (bench.SenseDigital(TriggerLine), !hasRisen);
        if (hasRisen)
            firmware.Triggered();
    }

    private void CatchUpBench()
    {
        if (Now > benchTime)
            bench.Advance((Now - benchTime) / 1e9);
        benchTime = Now;
    }
}
