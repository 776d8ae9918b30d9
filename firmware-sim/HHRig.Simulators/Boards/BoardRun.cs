using System.Numerics;
using HHRig.Hardware.Serial.Wire;
using HHRig.Simulators.Boards.Waiting;

namespace HHRig.Simulators.Boards;

/// <summary>What a board keeps from one ARM to the next: its queue of outputs, its unreported samples, and its loop.</summary>
internal sealed class BoardRun(ArmMessage setup)
{
    private const int AllInputs = BoardDesign.Inputs + BoardDesign.SlowInputs;

    private readonly short[] queue = new short[BoardDesign.BufferWords], samples = new short[WireFormat.Words];
    private readonly byte[] lines = new byte[BoardDesign.BufferWords];
    private readonly bool[] waits = new bool[BoardDesign.BufferWords];
    private int ahead, sampleWords, drive;
    private short sensed;

    public ArmMessage Setup => setup;

    public long Tick { get; private set; }

    public long Queued => Tick + ahead;

    public long Resumed { get; private set; }

    public long Missed { get; private set; }

    /// <summary>Ticks missed in a row.</summary>
    public int Gap { get; private set; }

    public bool HasRow => ahead > 0;

    public bool MayWait => (setup.Features & Features.Waits) != 0;

    public bool NextRowWaits => HasRow && waits[Tick % Capacity];

    public RowWait Wait { get; } = new();

    public ReadOnlySpan<short> Samples => samples.AsSpan(0, sampleWords);

    public long FirstSample => Tick - (sampleWords / Math.Max(RowWords, 1));

    public bool BlockIsFull => sampleWords >= setup.Block * RowWords;

    public bool IsValid(int shortestPeriod) =>
        setup.Inputs is >= 1 and < 1 << AllInputs && setup.Outputs is >= 1 and <= 3
        && setup.Period >= shortestPeriod && setup.Laps >= 1
        && setup.WatchdogMs is >= 1 and <= WireFormat.LongestWatchdogMs
        && setup.Block >= 1 && setup.Block * RowWords <= WireFormat.Words - (MayWait ? WireFormat.WaitReportWords : 0)
        && (setup.Features & ~(Features.Trigger | Features.Loop | Features.Waits)) == 0
        && (!ClosesLoop || (!MayWait && BitOperations.IsPow2(setup.Inputs) && setup.Outputs != 3 && setup.Limit >= 0));

    private bool ClosesLoop => (setup.Features & Features.Loop) != 0;

    private int OutputWords => BitOperations.PopCount(setup.Outputs);

    private int RowWords => BitOperations.PopCount(setup.Inputs) + (ClosesLoop ? 1 : 0);

    private int Capacity => BoardDesign.BufferWords / OutputWords;

    /// <summary>
    /// Rows that are already queued, or whose tick has passed, are skipped. A frame that would leave a hole is ignored.
    /// </summary>
    public void Enqueue(OutputMessage message, ReadOnlySpan<short> rows, bool onTrigger)
    {
        for (uint row = (uint)Queued - message.First; row < rows.Length / OutputWords && ahead < Capacity; row++, ahead++)
        {
            int slot = (int)(Queued % Capacity);
            rows.Slice((int)row * OutputWords, OutputWords).CopyTo(queue.AsSpan(slot * OutputWords));
            (lines[slot], waits[slot]) = (message.Lines, onTrigger && MayWait);
        }
    }

    /// <summary>Puts this tick's row on the armed outputs, and returns its digital lines.</summary>
    public byte TakeRow(ref CodePair outputs)
    {
        int slot = (int)(Tick % Capacity), word = slot * OutputWords;
        for (int output = 0; output < BoardDesign.Outputs; output++)
        {
            if (Drives(output))
                outputs[output] = !ClosesLoop ? queue[word++] : Tick == 0 ? (short)0 : CloseLoop(queue[word]);
        }
        Gap = 0;
        return lines[slot];
    }

    public void Miss()
    {
        (Missed, Resumed, Gap) = (Missed + 1, Tick + 1, Gap + 1);
        if (setup.Patience == 0)
            drive = 0;
    }

    public void EndTick(InputCodes inputs)
    {
        for (int input = 0; input < AllInputs; input++)
        {
            if (HasBit(setup.Inputs, input))
                samples[sampleWords++] = sensed = inputs[input];
        }
        if (ClosesLoop)
            samples[sampleWords++] = (short)(drive >> 16);
        ahead = Math.Max(ahead - 1, 0);
        Tick++;
    }

    public void KeepLatest(InputCodes inputs)
    {
        int first = BitOperations.TrailingZeroCount(setup.Inputs), others = setup.Inputs & ~(1 << first);
        Wait.Keep(inputs[first], inputs[others == 0 ? first : BitOperations.TrailingZeroCount(others)]);
    }

    public void ForgetSamples() => sampleWords = 0;

    public bool Drives(int output) => HasBit(setup.Outputs, output);

    private static bool HasBit(byte mask, int bit) => ((mask >> bit) & 1) != 0;

    private static int Bounded(int value, int limit = short.MaxValue) => Math.Clamp(value, -limit, limit);

    /// <summary>In the firmware's fixed point: the gain has 8 bits of fraction, and the drive and smoothing 16.</summary>
    private short CloseLoop(short command)
    {
        int target = Bounded((Bounded(command - sensed) * setup.Gain) >> 8, setup.Limit);
        drive += Bounded(target - (drive >> 16)) * setup.Smoothing;
        return (short)(drive >> 16);
    }
}
