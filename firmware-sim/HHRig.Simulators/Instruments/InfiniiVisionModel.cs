using HHRig.Scpi;

namespace HHRig.Simulators.Instruments;

/// <summary>
/// A Keysight DSO-X 2002A, with the sync line on its external trigger. The offset is the volts at mid-screen, and is its origin.
/// </summary>
internal sealed class InfiniiVisionModel : ScopeModel
{
    private const int Memory = 50_000, Reference = 32768, RunningBit = 8;

    private readonly Knob range, width, position, source, format, order, wanted;

    public InfiniiVisionModel(InstrumentBench bench)
        : base(bench, "AGILENT TECHNOLOGIES,DSO-X 2002A,SIMULATED,02.65.2021030741", 2, ["CHANnel1", "CHANnel2", "EXTernal"])
    {
        range = Number("CHANnel#:RANGe", Dimension.Voltage, 40, 8e-3, 400, Channels);
        width = Number("TIMebase:RANGe", Dimension.Time, 1e-3, 50e-9, 500);
        position = Number("TIMebase:POSition", Dimension.Time, 0, -250, 500);
        Choice("TIMebase:REFerence", ["CENTer"]);
        Number("EXTernal:PROBe", Dimension.Number, 1, 1, 1);
        Add("OPERegister:CONDition?", call => call.Reply(IsRunning ? RunningBit : 0));
        Add("TRIGger:FORCe", _ => Trigger());
        Add("AER?", call =>
        {
            call.Reply(WasArmed);
            WasArmed = false;
        });
        source = Choice("WAVeform:SOURce", ["CHANnel1", "CHANnel2"]);
        format = Choice("WAVeform:FORMat", ["BYTE", "WORD"]);
        order = Choice("WAVeform:BYTeorder", ["MSBFirst", "LSBFirst"]);
        Number("WAVeform:UNSigned", Dimension.Number, 1, 1, 1);
        Choice("WAVeform:POINts:MODE", ["NORMal", "MAXimum", "RAW"]);
        wanted = Number("WAVeform:POINts", Dimension.Number, 1000, 100, 8e6);
        Add("WAVeform:PREamble?", Preamble);
        Add("WAVeform:DATA?", call => call.Reply(ScpiText.Block([.. Codes().SelectMany(Bytes)], leastDigits: 8)));
    }

    /// <summary>It sends every so many of its samples.</summary>
    private int Stride => (int)Math.Ceiling(Memory / wanted.Value);

    /// <summary>Its screen has eight divisions.</summary>
    protected override double MaxOffset(int channel) => range[channel] / 8 <= 0.2 ? 2 : 50;

    protected override Sampling Timebase() => new(position.Value - (width.Value / 2), width.Value / Memory, Memory, Channels);

    private void Preamble(ScpiCall call)
    {
        var (sampling, channel, codes) = (Taken ?? Timebase(), (int)source.Value, format.IsOn ? 2 * Reference : 256);
        double[] fields =
        [
            format.Value, 0, Memory / Stride, 1, sampling.Step * Stride, sampling.Start, 0,
            range[channel] / codes, Offset[channel], codes / 2,
        ];
        foreach (double field in fields)
            call.Reply(field);
    }

    /// <summary>Code 0 would mean that there is no sample, so the lowest is 1.</summary>
    private IEnumerable<byte> Codes()
    {
        int channel = (int)source.Value;
        double[] trace = Trace(channel);
        return Enumerable.Range(0, Memory / Stride)
            .Select(point => ((trace[point * Stride] - Offset[channel]) / range[channel] * 256) + Bench.DrawNoise())
            .Select(codes => (byte)Math.Clamp(Math.Round(codes) + 128, 1, 255));
    }

    private byte[] Bytes(byte code) => !format.IsOn ? [code] : order.IsOn ? [0, code] : [code, 0];
}
