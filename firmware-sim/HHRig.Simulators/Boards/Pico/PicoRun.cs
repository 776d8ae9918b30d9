using System.Numerics;
using HHRig.Hardware.Programs;
using HHRig.Hardware.Serial.Wire;
using HHRig.Simulators.Boards.Waiting;

namespace HHRig.Simulators.Boards.Pico;

/// <summary>From one ARM to the next: the limits, the loop and the rows. It is the twin of pico/protocol/tick.c.</summary>
internal sealed class PicoRun
{
    private readonly ArmMessage2 setup;
    private readonly IPicoChip chip;
    private readonly ProgramMachine program;
    private readonly Features loop;
    private readonly int[] inputChannels, outputChannels;
    private readonly short[] queue, restingRow, written, samples = new short[WireFormat.ReportWords2];
    private readonly int capacity, sampleDelay;
    private int ahead, lapsLeft = 1, sampleDue, gap, sampleWords, command, drive;

    // The loop's output in this tick, and the one that was on the wire when this tick sampled.
    private short output, earlier;

    /// <summary>The run of a board that has had none, or has refused this one.</summary>
    public PicoRun(byte number, IPicoChip chip, ProgramMachine program)
        : this(new ArmMessage2 { Base = new ArmMessage { Run = number } }, 0, chip, program, 0)
    {
    }

    public PicoRun(ArmMessage2 setup, byte safeLines, IPicoChip chip, ProgramMachine program, int bufferWords)
    {
        (this.setup, this.chip, this.program) = (setup, chip, program);
        loop = LoopOf(setup);
        inputChannels = Channels(setup.Base.Inputs);
        outputChannels = [.. Channels(setup.Base.Outputs).Where(channel => loop == Features.None || channel != setup.Driven)];
        written = [.. outputChannels.Select(channel => setup.Base.Safe[channel])];
        restingRow = [safeLines, .. written, .. this.setup.Resting[..setup.Controls]];
        sampleDelay = loop == Features.Program && written.Length == 0 && setup.Base.Laps > 1 ? 2 : 1;
        capacity = bufferWords / restingRow.Length;
        queue = new short[capacity * restingRow.Length];
        TakeControls(restingRow.AsSpan(1 + written.Length));
    }

    public ref readonly ArmMessage2 Setup => ref setup;

    /// <summary>The fault that a tick has found, or else <see cref="BoardState.Running"/>.</summary>
    public BoardState Outcome { get; private set; } = BoardState.Running;

    public ushort Cause { get; set; }

    public short Value { get; private set; }

    /// <summary>The number of the next output row to be played.</summary>
    public long Row { get; private set; }

    public long Queued => Row + ahead;

    public long Resumed { get; private set; }

    public long Missed { get; private set; }

    /// <summary>Whether this tick has still to play its output row, which has not come.</summary>
    public bool LacksRow => lapsLeft == 0 && ahead == 0;

    /// <summary>Ticks until the one that makes the next input row.</summary>
    public int TicksToSample => (sampleDue > 0 ? sampleDue : lapsLeft + sampleDelay) - 1;

    /// <summary>The input rows that are yet to be reported.</summary>
    public ReadOnlySpan<short> Samples => samples.AsSpan(0, sampleWords);

    public long FirstSample { get; private set; }

    public bool BlockIsFull => sampleWords > 0 && sampleWords >= setup.Base.Block * InputWords(setup);

    public bool MayWait => (setup.Base.Features & Features.Waits) != 0;

    public RowWait Wait { get; } = new();

    /// <summary>Whether this tick has still to play its output row, which is one that waits for the trigger.</summary>
    public bool RowWaits => MayWait && lapsLeft == 0 && ahead > 0 && WireFormat.WaitsForTrigger(Slot(Row)[0]);

    public static Features LoopOf(in ArmMessage2 setup) => setup.Base.Features & ~(Features.Trigger | Features.Waits);

    public static int InputWords(in ArmMessage2 setup) =>
        BitOperations.PopCount(setup.Base.Inputs) + (LoopOf(setup) == Features.None ? 0 : 1) + setup.Probes;

    /// <summary>
    /// Rows that are already queued, or whose time has passed, are skipped. A frame that would leave a hole is ignored.
    /// </summary>
    public void Enqueue(OutputMessage2 message, ReadOnlySpan<short> words)
    {
        int width = restingRow.Length, varying = BitOperations.PopCount(message.Varying);
        if (message.Rows > WireFormat.OutputRows2 || message.Varying >> width != 0
            || words.Length != width - varying + (varying * message.Rows))
            return;
        for (uint row = (uint)Queued - message.First; row < message.Rows && ahead < capacity; row++, ahead++)
        {
            var slot = Slot(Queued);
            for (int i = 0, constant = 0, changing = width - varying + ((int)row * varying); i < width; i++)
                slot[i] = words[HasBit(message.Varying, i) ? changing++ : constant++];
        }
    }

    /// <summary>The first half of a tick.</summary>
    public void Respond(short sensed)
    {
        if (loop == Features.None || !IsInsideLimits(setup.Sensed, sensed))
            return;
        int code = Bounded(loop == Features.Program ? program.Answer(sensed) : ClampVoltage(sensed), setup.Base.Limit);
        earlier = output;
        if (Math.Abs(code) > setup.Trip)
            PassLimit(WireFormat.LimitOfOutput, code);
        else
            chip.Write(setup.Driven, output = (short)code);
    }

    /// <summary>The second half, up to its output row.</summary>
    public void Advance(ReadOnlySpan<short> inputs)
    {
        foreach (int channel in inputChannels)
        {
            if (!IsInsideLimits(channel, inputs[channel]))
                return;
        }
        if (loop == Features.Program)
            program.Advance();
        if (sampleDue > 0 && --sampleDue == 0)
            KeepInputRow(inputs);
        if (--lapsLeft == 0)
            sampleDue = sampleDelay;
    }

    /// <summary>Ends the tick, with an output row if one is due.</summary>
    public void Play()
    {
        if (lapsLeft > 0)
            return;
        lapsLeft = setup.Base.Laps;
        if (ahead > 0)
        {
            (ahead, gap) = (ahead - 1, 0);
            Apply(Slot(Row++));
            return;
        }
        (Missed, Resumed) = (Missed + 1, Row + 1);
        if (setup.Base.Patience > 0 && ++gap >= setup.Base.Patience)
        {
            Outcome = BoardState.MissedFault;
            return;
        }
        if (setup.Base.Patience == 0)
            Apply(restingRow);
        Row++;
    }

    /// <summary>Ends the tick with no row, since that goes on waiting.</summary>
    public void SkipRow(ReadOnlySpan<short> inputs)
    {
        (lapsLeft, sampleDue) = (setup.Base.Laps, 0);
        Wait.Keep(inputs[inputChannels[0]], inputs[inputChannels[Math.Min(1, inputChannels.Length - 1)]]);
    }

    public void ForgetSamples()
    {
        FirstSample += sampleWords / Math.Max(InputWords(setup), 1);
        sampleWords = 0;
    }

    private static int[] Channels(int mask) => [.. Enumerable.Range(0, 8).Where(channel => HasBit(mask, channel))];

    private static bool HasBit(int mask, int bit) => ((mask >> bit) & 1) != 0;

    private static int Bounded(int value, int limit = short.MaxValue) => Math.Clamp(value, -limit, limit);

    private Span<short> Slot(long row) => queue.AsSpan((int)(row % capacity) * restingRow.Length, restingRow.Length);

    private bool IsInsideLimits(int channel, short code)
    {
        if (code >= setup.Low[channel] && code <= setup.High[channel])
            return true;
        PassLimit(channel, code);
        return false;
    }

    private void PassLimit(int cause, int code) => (Outcome, Cause, Value) = (BoardState.LimitFault, (ushort)cause, (short)code);

    /// <summary>The gain has 8 bits of fraction, and the drive and smoothing 16.</summary>
    private int ClampVoltage(short sensed)
    {
        int target = Bounded((Bounded(command - sensed) * setup.Base.Gain) >> 8, setup.Base.Limit);
        drive += Bounded(target - (drive >> 16)) * setup.Base.Smoothing;
        return drive >> 16;
    }

    private void KeepInputRow(ReadOnlySpan<short> inputs)
    {
        foreach (int channel in inputChannels)
            samples[sampleWords++] = inputs[channel];
        if (loop != Features.None)
            samples[sampleWords++] = earlier;
        for (int i = 0; i < setup.Probes; i++)
            samples[sampleWords++] = program.Value(i);
    }

    private void Apply(ReadOnlySpan<short> row)
    {
        for (int i = 0; i < written.Length; i++)
        {
            if (row[1 + i] != written[i])
                chip.Write(outputChannels[i], written[i] = row[1 + i]);
        }
        chip.WriteDigital((byte)row[0]);
        if (loop == Features.Program)
            program.Hold((byte)(row[0] >> 8));
        TakeControls(row[(1 + written.Length)..]);
    }

    private void TakeControls(ReadOnlySpan<short> controls)
    {
        if (loop == Features.Loop)
            command = controls[0];
        for (int i = 0; loop == Features.Program && i < controls.Length; i++)
            program.Set(i, controls[i]);
    }
}
