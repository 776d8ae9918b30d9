using HHRig.Scpi;

namespace HHRig.Simulators.Instruments;

/// <summary>
/// A Rigol DS1054Z, with the sync line on channel 4. A positive offset moves a trace up, and its origin is in codes.
/// </summary>
internal sealed class RigolModel : ScopeModel
{
    private const int Reference = 127, CodesPerDivision = 25, Width = 12, ScreenPoints = 1200, PointsAtOnce = 250_000;

    private static readonly string[] Sources = ["CHANnel1", "CHANnel2", "CHANnel3", "CHANnel4"];

    private readonly Knob scale, seconds, position, depth, source, mode, first, last;

    // Queries that it must still answer before the last setting has taken effect.
    private int busy;

    public RigolModel(InstrumentBench bench)
        : base(bench, "RIGOL TECHNOLOGIES,DS1054Z,SIMULATED,00.04.04.SP4", Sources.Length, Sources)
    {
        scale = Number("CHANnel#:SCALe", Dimension.Voltage, 1, 1e-3, 100, Channels);
        seconds = Number("TIMebase[:MAIN]:SCALe", Dimension.Time, 1e-6, 5e-9, 50);
        position = Number("TIMebase[:MAIN]:OFFSet", Dimension.Time, 0, -300, 500);
        depth = Setting("ACQuire:MDEPth", new Knob(12_000, 1, []), 1, Depth, ScpiText.Number);
        depth.Changed = () => busy = 2;
        Choice("TRIGger:COUPling", ["DC"]);
        Add("TRIGger:STATus?", call => call.Reply(!IsRunning ? "STOP" : Bench.IsRecording ? "TD" : "WAIT"));
        Add("TFORce", _ => Trigger());
        source = Choice("WAVeform:SOURce", Sources);
        mode = Choice("WAVeform:MODE", ["NORMal", "RAW"]);
        Choice("WAVeform:FORMat", ["BYTE"]);
        first = Number("WAVeform:STARt", Dimension.Number, 1, 1, 24e6);
        last = Number("WAVeform:STOP", Dimension.Number, ScreenPoints, 1, 24e6);
        Add("WAVeform:XINCrement?", call => call.Reply(Step));
        Add("WAVeform:XORigin?", call => call.Reply((Taken ?? Timebase()).Start));
        Add("WAVeform:YINCrement?", call => call.Reply(VoltsPerCode));
        Add("WAVeform:YORigin?", call => call.Reply(Origin));
        Add("WAVeform:YREFerence?", call => call.Reply(Reference));
        Add("WAVeform:DATA?", call => call.Reply(ScpiText.Block(Codes(), leastDigits: 9)));
    }

    private double VoltsPerCode => scale[(int)source.Value] / CodesPerDivision;

    private int Origin => (int)Math.Round(Offset[(int)source.Value] / VoltsPerCode);

    private double Step =>
        (Taken ?? Timebase()) is var sampling && mode.IsOn ? sampling.Step : sampling.Step * sampling.Count / ScreenPoints;

    /// <summary>The worst that a client must allow for: a setting that comes before the last one is done is lost.</summary>
    protected override bool Hears(ProgramMessage message)
    {
        if (message.Bytes.Span.Contains((byte)'?'))
            busy = Math.Max(0, busy - 1);
        else if (busy > 0)
            return false;
        else if (message.Bytes.Span is not [(byte)'*', ..])
            busy = 1;
        return true;
    }

    protected override bool IsDone() => busy == 0;

    protected override double MaxOffset(int channel) => scale[channel] < 0.5 ? 2 : 100;

    protected override Sampling Timebase() =>
        new(position.Value - (Width / 2 * seconds.Value), Width * seconds.Value / depth.Value, (int)depth.Value, Channels);

    /// <summary>The channels that are on share the memory.</summary>
    private double Depth(Argument typed)
    {
        int on = Enumerable.Range(0, Channels).Count(channel => Shown[channel] != 0), points = typed.Integer(1, 24_000_000);
        int shared = points * (on > 2 ? 4 : Math.Max(on, 1));
        return !IsRunning ? throw ScpiError.SettingsConflict.Because("the depth changes only while it runs")
            : shared is 12_000 or 120_000 or 1_200_000 or 12_000_000 ? points
            : throw ScpiError.OutOfRange.Because("this is not a depth for the channels that are on");
    }

    private byte[] Codes()
    {
        if ((mode.IsOn && IsRunning) || last.Value - first.Value >= PointsAtOnce)
            throw ScpiError.SettingsConflict.Because($"memory is read while stopped, {PointsAtOnce} points at a time");
        double[] trace = Trace((int)source.Value);
        var (voltsPerCode, zero, count) = (VoltsPerCode, Reference + Origin, mode.IsOn ? trace.Length : ScreenPoints);
        byte[] codes = new byte[Math.Max(0, Math.Min((int)last.Value, count) - (int)first.Value + 1)];
        for (long i = 0, point = (int)first.Value - 1; i < codes.Length; i++, point++)
        {
            double volts = trace[point * trace.Length / count];
            codes[i] = (byte)Math.Clamp(Math.Round((volts / voltsPerCode) + Bench.DrawNoise()) + zero, 0, 255);
        }
        return codes;
    }
}
