namespace HHRig.Hardware;

/// <summary>
/// The processor of a board that ticks faster than its rows cross the link. It checks limits and closes a loop at every tick.
/// </summary>
/// <param name="ShortestPeriod">Cycles of the clock in the shortest tick.</param>
/// <param name="TickCycles">The most that a tick takes with two inputs, without a program or its controls and values.</param>
/// <param name="ProgramBytes">The largest program that it holds.</param>
/// <param name="LinkRate">Bytes a second, in both directions together.</param>
/// <param name="Latency">Seconds from a potential at its input to the answer at its output, without the program's time.</param>
internal sealed record DaqProcessor(
    double ClockHz, int ShortestPeriod, int TickCycles, int ProgramBytes, double LinkRate, double Latency)
{
    /// <summary>The share of all cycles that a run may use. The rest covers what a count of instructions leaves out.</summary>
    public const double UsableShare = 0.8;

    // The share that its longest tick may take. A board refuses a program that leaves it less.
    private const double LongestShare = 7.0 / 8;

    // What the firmware spends, in cycles. TickCostTests holds these against its image.
    // A tick that neither plays nor keeps a row is shorter than TickCycles by the first, of which the second writes a DAC.
    private const int CyclesPerRow = 310, CyclesToPlay = 100;
    private const int CyclesPerFurtherInput = 240, CyclesPerProgramWord = 28;

    // The main loop frames, checks and moves each byte on the link, and looks for work. Wide rows also make frames short.
    private const int CyclesPerByte = 52, FramingCyclesPerProgramWord = 60;
    private const double PollingShare = 0.035;

    // Bytes on the wire for each word of a row, with its share of the headers and checksums.
    private const double BytesPerWord = 2.35;

    // A tick that does not divide the row exactly gives way to one that does, if that has this share of its rate.
    private const double NearlyAsFast = 0.8;

    public double HighestTickRate => ClockHz / ShortestPeriod;

    /// <summary>The highest round rate at which two inputs and a waveform fit the link.</summary>
    public double HighestRowRate => RoundRate(Math.Min(HighestTickRate, LinkRate / BytesPerRow(inputWords: 2, outputWords: 1)));

    /// <summary>The highest rate up to this one that is 1, 2 or 5 times a power of ten.</summary>
    public static double RoundRate(double rate)
    {
        double decade = Math.Pow(10, Math.Floor(Math.Log10(rate)));
        return decade * (rate >= 5 * decade ? 5 : rate >= 2 * decade ? 2 : 1);
    }

    /// <summary>What a row takes on the link if every one of its output words changes.</summary>
    public static double BytesPerRow(int inputWords, int outputWords) => (inputWords + outputWords) * BytesPerWord;

    /// <summary>The cycles in a tick, when a row has so many ticks.</summary>
    public int Period(double rowRate, int ticksPerRow) =>
        (int)Math.Clamp(Math.Round(ClockHz / rowRate / ticksPerRow), ShortestPeriod, ushort.MaxValue);

    /// <summary>The numbers of ticks into which a row can be divided, the most first. There is always one.</summary>
    public IEnumerable<int> Divisions(double rowRate, double? highestTickRate = null)
    {
        double cycles = ClockHz / rowRate, tickRate = Math.Min(highestTickRate ?? HighestTickRate, HighestTickRate);
        int fewest = (int)Math.Clamp(Math.Ceiling(cycles / ushort.MaxValue), 1, ushort.MaxValue);
        int most = (int)Math.Clamp((tickRate / rowRate) + 1e-9, fewest, ushort.MaxValue);
        for (int ticks = most, exact = most; ticks >= fewest; ticks--)
        {
            exact = Math.Min(exact, ticks);
            while (exact >= fewest && Math.Abs(((double)Period(rowRate, exact) * exact) - cycles) > 1e-6)
                exact--;
            if (exact == ticks || exact < fewest || exact < NearlyAsFast * ticks)
                yield return ticks;
        }
    }

    /// <summary>
    /// The ticks in a row with no loop on the board. A tick reads every input before it writes a row. With more than two, the
    /// outputs would not have moved by the next sample, so it ticks half as fast.
    /// </summary>
    public int PlainTicks(double rowRate, int inputs) => Divisions(rowRate, inputs > 2 ? HighestTickRate / 2 : null).First();

    /// <summary>The cycles that each tick has left for a program.</summary>
    public int SpareCycles(double rowRate, int ticksPerRow, LoopRow row)
    {
        int period = Period(rowRate, ticksPerRow);

        // Rows that the link cannot carry are refused for that, with a better remedy than a lack of cycles would give.
        double bytes = Math.Min(row.Bytes, LinkRate / rowRate);
        double everyTick = TickCycles - CyclesPerRow + FurtherInputCycles(row) + (PollingShare * period);
        double everyRow = CyclesPerRow - (row.PlayedOutputs == 0 ? CyclesToPlay : 0) + (CyclesPerByte * bytes) +
            ((CyclesPerProgramWord + FramingCyclesPerProgramWord) * row.ProgramWords);
        return (int)Math.Min(
            (UsableShare * period) - everyTick - (everyRow / ticksPerRow), (LongestShare * period) - LongestTick(row));
    }

    /// <summary>The most cycles in any one tick, without those of the program.</summary>
    public int LongestTick(LoopRow row) => TickCycles + FurtherInputCycles(row) + (CyclesPerProgramWord * row.ProgramWords);

    private static int FurtherInputCycles(LoopRow row) => CyclesPerFurtherInput * Math.Max(0, row.Inputs - 2);
}

/// <summary>The words that cross the link in each row of a run with a program, besides the program's own output.</summary>
/// <param name="PlayedOutputs">Analog outputs that the host's rows set.</param>
internal readonly record struct LoopRow(int Inputs, int PlayedOutputs, int Controls, int Values)
{
    public int ProgramWords => Controls + Values;

    public double Bytes => DaqProcessor.BytesPerRow(Inputs + 1 + Values, PlayedOutputs + Controls);
}
