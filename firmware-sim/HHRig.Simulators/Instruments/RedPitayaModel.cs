using System.Globalization;
using HHRig.Scpi;

namespace HHRig.Simulators.Instruments;

/// <summary>A Red Pitaya board, as its maker's hardware profile describes it.</summary>
/// <param name="FullScale">The volts of its DAC's highest code.</param>
/// <param name="HasGainOfFive">It switches an amplifier in for signals of more than 1 V.</param>
internal sealed record RedPitayaDesign(int Id, string Name, double Clock, int InputBits, double FullScale, bool HasGainOfFive)
{
    public static RedPitayaDesign Stemlab { get; } = new(2, "STEMlab 125-14 v1.1", 125e6, 14, 1, false);

    public static RedPitayaDesign StemlabGen2 { get; } = new(20, "STEMlab 125-14 v2.0", 125e6, 14, 2, false);

    public static RedPitayaDesign Signallab { get; } = new(13, "SIGNALlab 250-12 v1.2", 250e6, 12, 2, true);
}

/// <summary>
/// OUT1, IN1 and IN2 of a Red Pitaya, for single bursts. As on the real one there are two layers: the server's copy of each
/// setting, which answers queries, and the FPGA's registers, which make the output. In continuous mode it gives its offset.
/// </summary>
internal sealed class RedPitayaModel : InstrumentModel
{
    private const int Points = 16384, Inputs = 2, OutputBits = 14;

    private readonly RedPitayaDesign design;
    private readonly bool oldOs;
    private readonly Knob output, shape, frequency, amplitude, offset, burst, initial, final, decimation, delay, gain, trigger;
    private readonly Knob[] copies, acquisition;
    private double[] arbitrary = new double[Points];
    private double[][] record = [new double[Points], new double[Points]];
    private bool acquiring, filled;

    // The registers. Levels are shares of the DAC's full scale.
    private double[] table = [];
    private double hertz, scale, shift, first, last, latchedLast, amplification;
    private bool bursts, hasPlayed;

    /// <param name="oldOs">OS 2.00-30, and not 2.07-48.</param>
    public RedPitayaModel(InstrumentBench bench, RedPitayaDesign design, bool oldOs)
        : base(bench, oldOs ? "REDPITAYA,INSTR2023,SIMULATED,05-03" : "REDPITAYA,INSTR2025,SIMULATED,01-21")
    {
        (this.design, this.oldOs, bench.Output) = (design, oldOs, Volts);
        double reach = design.FullScale * (design.HasGainOfFive ? 5 : 1);
        Add("SYSTem:BRD:ID?", call => call.Reply(design.Id));
        Add("SYSTem:BRD:Name?", call => call.Reply(design.Name));

        output = Setting("OUTPUT#:STATE", new Knob(0, 1, []), 1, typed => typed.Boolean() ? 1 : 0,
            on => oldOs ? ScpiText.Number(on) : on != 0 ? "ON" : "OFF");
        shape = Choice("SOUR#:FUNC", ["SINE", "ARBITRARY"]);
        frequency = Number("SOUR#:FREQ:FIX", Dimension.Frequency, 1e3, 0, design.Clock / 2);
        amplitude = Number("SOUR#:VOLT", Dimension.Voltage, 0.8 * design.FullScale, -reach, reach);
        offset = Number("SOUR#:VOLT:OFFS", Dimension.Voltage, 0, -reach, reach);
        burst = Choice("SOUR#:BURS:STAT", ["CONTINUOUS", "BURST"]);
        initial = Number("SOUR#:INITValue", Dimension.Voltage, 0, -reach, reach);
        final = Number("SOUR#:BURS:LASTValue", Dimension.Voltage, 0, -reach, reach);
        shape.Changed = WriteTable;
        frequency.Changed = () => hertz = frequency.Value;
        amplitude.Changed = offset.Changed = WriteScale;
        burst.Changed = () => bursts = burst.IsOn;
        initial.Changed = () => first = initial.Value / design.FullScale;
        final.Changed = () => last = final.Value / design.FullScale;
        copies = [shape, frequency, amplitude, offset, burst, initial, final];
        Number("SOUR#:BURS:NCYC", Dimension.Number, 1, 1, 1);
        Number("SOUR#:BURS:NOR", Dimension.Number, 1, 1, 1);
        Choice("SOUR#:TRIG:SOUR", ["INT"]);
        Add("SOUR#:TRAC:DATA:DATA", "<value>[,<value>...]", Store);
        Add("SOUR#:TRIG:INT", _ => Fire());
        Add("GEN:RST", _ => ResetGenerator());
        if (!oldOs)
            Choice("SOUR#:BURS:USE:LASTSample", ["OFF"]);
        if (!oldOs && design.FullScale > 1)
            Choice("SOUR#:LOAD", ["INF"]);

        decimation = Setting(oldOs ? "ACQ:DEC:F" : "ACQ:DEC:Factor", new Knob(1, 1, []), 1, Decimation, ScpiText.Number);
        delay = Number("ACQ:TRIG:DLY", Dimension.Number, 0, -Points / 2, 1e9);
        gain = Choice("ACQ:SOUR#:GAIN", ["LV", "HV"], Inputs);
        trigger = Choice("ACQ:TRIG", ["DISABLED", "AWG_PE", "NOW"]);
        trigger.Changed = () => Acquire("NOW");
        acquisition = [decimation, delay, gain, trigger, Choice("ACQ:AVG", ["OFF"]), Choice("ACQ:DATA:UNITS", ["VOLTS"]),
            Choice("ACQ:DATA:FORMAT", ["ASCII"])];
        if (design.HasGainOfFive)
            Choice("ACQ:SOUR#:COUP", ["DC"], Inputs);
        Add("ACQ:RST", _ =>
        {
            Array.ForEach(acquisition, knob => knob.Reset());
            acquiring = false;
            Bench.StopRecording();
        });
        Add("ACQ:START", _ => (acquiring, filled) = (true, false));

        // A trigger disables itself when it fires, and a disabled one also reads as triggered.
        Add("ACQ:TRIG:STAT?", call => call.Reply(trigger.IsOn ? "WAIT" : "TD"));
        Add("ACQ:TRIG:FILL?", call => call.Reply(filled));
        Add("ACQ:SOUR#:DATA?", call => call.Reply($"{{{string.Join(',', Readings(call.Suffix(Inputs) - 1))}}}"));
        ResetGenerator();
    }

    /// <summary>The volts that both inputs' jumpers are set for. Null takes them to be as the gain setting says.</summary>
    public double? Jumper { get; set; }

    /// <summary>Its lines end in a carriage return and a line feed, both ways.</summary>
    public override byte[] Answer(ProgramMessage message) =>
        message.Bytes.Span is [.., (byte)'\r'] && base.Answer(message) is [.. var line, (byte)'\n'] ? [.. line, .. "\r\n"u8] : [];

    /// <summary>The old server forks for each client, which so starts with the default copies, whatever the FPGA does.</summary>
    public override void Connect()
    {
        if (!oldOs)
            return;
        lock (Bench.Gate)
        {
            Array.ForEach(copies, knob => knob.Reset());
            arbitrary = new double[Points];
        }
    }

    private static double Quantised(double share, int bits) =>
        (1 << (bits - 1)) is var codes ? Math.Clamp(Math.Round(share * codes), -codes, codes - 1) / codes : 0;

    private static double Decimation(Argument typed) =>
        typed.Integer(1, 65536) is var factor && (factor > 16 || int.IsPow2(factor))
            ? factor
            : throw ScpiError.OutOfRange.Because("up to 16 it is a power of two");

    /// <summary>
    /// Switching the output off only forces zero: the table plays on. The old FPGA gives the final value as it is now, unscaled.
    /// The new one gives what it was at the trigger, scaled like the table.
    /// </summary>
    private double Volts(double? point)
    {
        double share = !bursts ? shift
            : point is null && hasPlayed && oldOs ? last
            : shift + (scale * (point ?? (hasPlayed ? latchedLast : first)));
        return output.IsOn ? Quantised(share, OutputBits) * design.FullScale * amplification : 0;
    }

    private void ResetGenerator()
    {
        output.Reset();
        foreach (var knob in copies)
            knob.Reset();
        foreach (var knob in copies)
            knob.Changed!();
        Bench.StopPlaying();
        hasPlayed = false;
    }

    private void Store(ScpiCall call)
    {
        arbitrary = call.Arguments.Count == Points
            ? [.. call.Arguments.Select(value => value.Number(new NumberRange(Dimension.Number, -1, 1)))]
            : throw ScpiError.OutOfRange.Because($"the table has {Points} points");
        if (shape.IsOn)
            WriteTable();
    }

    private void WriteTable() =>
        table = shape.IsOn ? arbitrary : [.. Enumerable.Range(0, Points).Select(point => Math.Sin(Math.Tau * point / Points))];

    private void WriteScale()
    {
        amplification = design.HasGainOfFive && Math.Abs(amplitude.Value) + Math.Abs(offset.Value) > 1 ? 5 : 1;
        scale = amplitude.Value / amplification / design.FullScale;
        shift = offset.Value / amplification / design.FullScale;
    }

    private IEnumerable<string> Readings(int input) =>
        from volts in record[input]
        let range = gain[input] == 0 ? 1 : 20
        let share = (volts / (Jumper ?? range)) + Math.ScaleB(Bench.DrawNoise(), 1 - design.InputBits)
        select (range * Quantised(share, design.InputBits)).ToString("0.######", CultureInfo.InvariantCulture);

    /// <summary>The trigger first resets the generator, so it also ends a burst that is under way.</summary>
    private void Fire()
    {
        if (!bursts)
            return;

        // The table's pointer moves by a whole number of 65,536ths of a point at each tick of the clock.
        double stride = Math.Max(1, Math.Round(65536 * hertz / design.Clock * Points)) / 65536, skip = Math.Max(1, stride);
        Acquire("AWG_PE");
        Bench.Play([.. Enumerable.Range(0, (int)Math.Ceiling(Points / skip)).Select(step => table[(int)(step * skip)])],
            design.Clock * stride / skip);
        (latchedLast, hasPlayed) = (last, true);
    }

    private void Acquire(string cause)
    {
        if (!acquiring || trigger.Choice != cause)
            return;
        (acquiring, trigger.Value) = (false, 0);
        double step = decimation.Value / design.Clock;
        Bench.Record(new Sampling((delay.Value - (Points / 2) - 0.5) * step, step, Points, Inputs),
            taken => (record, filled) = (taken, true));
    }
}
