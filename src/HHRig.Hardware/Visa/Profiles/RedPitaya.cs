using System.Globalization;
using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using static HHRig.Scpi.ScpiText;

namespace HHRig.Hardware.Visa.Profiles;

/// <summary>OUT1, IN1 and IN2 of a Red Pitaya. Each side has 16,384 points, spread as finely over a burst as they go.</summary>
/// <remarks>
/// Its output rests at an initial value before a burst and at a final value after it. From OS 2.07-48 the final value is latched
/// by the trigger, and switching the output off never stops the table. So a level is set, and a burst cut short, by triggering a
/// burst that is over in 0.1 µs. <c>GEN:RST</c> would also do, but leaves both outputs at 0 V until they are set up again.
/// </remarks>
internal sealed class RedPitaya : BurstDaq
{
    private const int Points = 16384, Inputs = 2, MaxTicks = 4000, MinDecimation = 17, RestDecimation = 64;
    private const double HighestRate = 1e6, LowRange = 1, HighRange = 20, LongestSeconds = 0.9, BriefestBurst = 1e-7;

    private readonly ScpiInstrument instrument;
    private readonly RedPitayaBoard board;
    private DaqInfo info;

    // Null until this connection has set it.
    private double? held;

    // Seconds between the points of the latest burst.
    private double pointStep;

    public RedPitaya(ScpiInstrument instrument, BenchSetup wiring)
        : base(instrument)
    {
        (this.instrument, board) = (instrument, RedPitayaBoard.Of(instrument));
        info = new("a Red Pitaya", Inputs, 1, board.Range, board.InputBits, board.OutputBits, HighestRate)
        {
            Buffer = MaxTicks,
            LongestBurst = LongestSeconds,
            CanLoop = false,
            HasSync = false,
            AfterKill = PlaysOn,
            InputRanges = Enumerable.Range(0, Inputs)
                .ToDictionary(input => input, input => wiring.LineOn(input)?.Range > LowRange ? HighRange : LowRange),
        };
    }

    public override DaqInfo Info => info;

    /// <summary>Before OS 2.07, whose final value goes to the DAC unscaled.</summary>
    private bool IsOldOs => instrument.Model is "INSTR2023" or "INSTR2024";

    public static bool Is(ScpiInstrument instrument) => instrument.Maker.Equals("REDPITAYA", StringComparison.OrdinalIgnoreCase);

    /// <summary>The server answers from its own copy, which before OS 2.07 starts at 0 V for each connection.</summary>
    public override double RestingLevel(int output) =>
        held ?? (IsOn() ? Math.Clamp(instrument.AskNumber("SOUR1:INITVALUE?"), -board.Range, board.Range) : 0);

    public override bool KnowsLevel(int output) => held is not null || !IsOn();

    public override double? ReadAtRest(int input)
    {
        Acquire(RestDecimation, [input], "NOW");
        instrument.Await(IsRecorded, 0, "did not take a record");
        return Record(input).Average();
    }

    /// <summary>A row begins up to one point of the table late, and the trigger falls anywhere between two samples.</summary>
    public override SampleTiming TimingOf(DaqSetup setup, int place) => IsMeasuring
        ? new(0, pointStep) { Spread = ScopeRecord.Spread(setup.Rate) }
        : new(pointStep, 1.5 * pointStep);

    /// <summary>
    /// Takes an input whose range the rig does not state to be on ±20 V, if it has to show more than ±1 V. But for a SIGNALlab
    /// that is a jumper, which no program can move or read, so the input is read at rest to see whether that could be so.
    /// </summary>
    /// <param name="volts">The most that it has to show, either side of zero.</param>
    /// <param name="resting">What it should show now.</param>
    /// <returns>A warning of the guess, if it made one.</returns>
    /// <exception cref="RefusedException">If the jumper is evidently on LV.</exception>
    public Problem? Cover(AnalogLine line, string key, double volts, double resting)
    {
        if (line.Range is not null || line.Channel >= Inputs || volts < 0.99 * LowRange)
            return null;
        info = info with { InputRanges = new Dictionary<int, double>(info.InputRanges) { [line.Channel] = HighRange } };
        if (board.IsSignallab)
            return null;
        string need = $"IN{line.Channel + 1} has to show {Quantity.Show(volts, Dimension.Voltage, 2)}";

        // With the jumper on LV and the gain on HV, a reading is twenty times too large, up to the end of the range.
        double onLow = Math.Min(Math.Abs(resting), LowRange) * HighRange / LowRange;
        return Math.Abs(resting) > LowRange / 4 && Math.Abs(ReadAtRest(line.Channel)!.Value) > 0.75 * onLow
            ? throw new RefusedException(
                $"{need}, and its jumper is on LV, which ends at ±1 V. Move it to HV, or give this signal a coarser scale.", key)
            : new Problem($"{need}, so its jumper is taken to be on HV. Write \"20 V\" here to say so.", key);
    }

    /// <summary>The order keeps an output that is already held from visiting any other level.</summary>
    public override void Hold(Signal[] outputs)
    {
        double level = outputs[0].Safe;
        if (held == level)
        {
            // This confirms that the instrument is still there, and has carried out what was sent.
            held = null;
            instrument.Ask("*OPC?");
            held = level;
            return;
        }

        // Not every board and OS has the first two, so their errors are cleared.
        held = null;
        instrument.Send("SOUR1:LOAD INF", "SOUR1:BURS:USE:LASTSAMPLE OFF", "*CLS");
        SendTable(Enumerable.Repeat(level, Points));
        instrument.Send(
            "SOUR1:FUNC ARBITRARY", "SOUR1:VOLT:OFFS 0", $"SOUR1:VOLT {Number(board.Range)}", "SOUR1:BURS:STAT BURST",
            "SOUR1:BURS:NCYC 1", "SOUR1:BURS:NOR 1", "SOUR1:TRIG:SOUR INT");
        Latch(level);
        instrument.CheckErrors("setting a steady level");
        instrument.Send("OUTPUT1:STATE ON");
        instrument.CheckErrors("setting a steady level");
        held = level;
    }

    /// <summary>Off is the one state whose level a later program can be sure of.</summary>
    public override void Release()
    {
        base.Release();
        held = null;
        instrument.Send("OUTPUT1:STATE OFF");
        instrument.CheckErrors("switching its output off");
    }

    protected override void Load(Burst burst)
    {
        var (tableRate, decimation) = Rates(burst);
        Hold([Info.Output(0, burst.Idle)]);
        SendTable(Enumerable.Range(0, Points).Select(point => (int)Math.Floor((point * burst.Rate / tableRate) + 1e-9) - 1)
            .Select(row => row >= 0 && row < burst.Volts.Length ? burst.Volts[row] : burst.Idle));
        instrument.Send($"SOUR1:FREQ:FIX {Number(tableRate / Points)}");
        Acquire(decimation, burst.Inputs, "AWG_PE");
    }

    protected override void Fire() => instrument.Send("SOUR1:TRIG:INT");

    protected override void CutShort(Burst burst) => Latch(burst.Idle);

    protected override bool IsRecorded() =>
        instrument.Ask("ACQ:TRIG:STAT?") == "TD" && instrument.AskNumber("ACQ:TRIG:FILL?") != 0;

    protected override double[][] Fetch(Burst burst)
    {
        var (tableRate, decimation) = Rates(burst);
        pointStep = Math.Max(1 / tableRate, decimation / board.Clock);
        if (IsMeasuring)
        {
            // On average a row begins half a point late, and the first sample is half a period before the trigger.
            double step = decimation / board.Clock;
            return [.. burst.Inputs.Select(input => new ScopeRecord(-step / 2, step, Record(input))).Select(record => burst.Volts
                .Select((_, row) => record.MeanAround(((row + 1) / burst.Rate) + (0.5 / tableRate), burst.Rate)).ToArray())];
        }

        // A row begins at a whole point of the table. One more sample allows for where in its period the trigger fell.
        double Begins(int row) => Math.Ceiling(((row + 1) * tableRate / burst.Rate) - 1e-9) / tableRate;
        int IndexOf(int row) => (int)Math.Ceiling(Begins(row) * board.Clock / decimation) + 1;
        return [.. burst.Inputs.Select(Record).Select(record => burst.Volts.Select((_, row) => record[IndexOf(row)]).ToArray())];
    }

    protected override FaultException Unrecorded() =>
        instrument.Fault("was never triggered", "Check that it runs OS 2.00-30 or later.");

    /// <summary>With an idle tick before the rows and one after.</summary>
    private (double TableRate, int Decimation) Rates(Burst burst)
    {
        // The generator steps through its table in whole multiples of this many points a second.
        double unit = board.Clock / 65536;
        double fastest = Math.Min(Points * burst.Rate / (burst.Volts.Length + 2), board.Clock / MinDecimation);
        return (Math.Max(1, Math.Floor(fastest / unit)) * unit, (int)Math.Ceiling(board.Clock / fastest));
    }

    private void SendTable(IEnumerable<double> volts) => instrument.Send("SOUR1:TRAC:DATA:DATA " +
        string.Join(',', volts.Select(point => (point / board.Range).ToString("0.#####", CultureInfo.InvariantCulture))));

    /// <summary>Restarts the generator, runs through its table at once, and leaves it resting at this level.</summary>
    private void Latch(double volts) => instrument.Send(
        $"SOUR1:INITVALUE {Number(volts)}", $"SOUR1:BURS:LASTVALUE {Number(IsOldOs ? volts / board.Gain : volts)}",
        $"SOUR1:FREQ:FIX {Number(1 / BriefestBurst)}", "SOUR1:TRIG:INT");

    private void Acquire(int decimation, IReadOnlyList<int> inputs, string trigger)
    {
        // OS 2.00-30 knows only the short form of ACQ:DEC:Factor. A delay of half the buffer puts the trigger at its start.
        instrument.Send("ACQ:RST", $"ACQ:DEC:F {decimation}", "ACQ:AVG OFF", "ACQ:DATA:UNITS VOLTS", "ACQ:DATA:FORMAT ASCII",
            $"ACQ:TRIG:DLY {Points / 2}");
        foreach (int input in inputs)
        {
            instrument.Send($"ACQ:SOUR{input + 1}:GAIN {(Info.InputRange(input) > LowRange ? "HV" : "LV")}");
            if (board.IsSignallab)
                instrument.Send($"ACQ:SOUR{input + 1}:COUP DC");
        }
        instrument.Send("ACQ:START", $"ACQ:TRIG {trigger}");
        instrument.CheckErrors("setting up a record");
    }

    private double[] Record(int input)
    {
        double[] record = instrument.AskNumbers($"ACQ:SOUR{input + 1}:DATA?", Points);
        instrument.CheckErrors("sending its record");
        return record;
    }

    private bool IsOn() => instrument.Ask("OUTPUT1:STATE?") is "ON" or "1";
}
