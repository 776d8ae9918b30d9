using System.Buffers.Binary;
using System.Text.RegularExpressions;
using static HHRig.Scpi.ScpiText;

namespace HHRig.Hardware.Visa.Profiles;

/// <summary>A Keysight InfiniiVision X-Series scope, triggered through its external input.</summary>
internal sealed partial class InfiniiVision(ScpiInstrument instrument) : Scope(instrument)
{
    private const int RunningBit = 8, Hole = 0, MinPoints = 1000, MaxPoints = 2_000_000;

    // A word has the converter's 8 bits at its top.
    private const int ClippedLow = 0x0100, ClippedHigh = 0xFF00;

    private int points = MinPoints;

    public override int Channels => 2;

    public override string SyncInput => "external trigger input";

    /// <summary>The smallest memory, of 50,000 points, has three for each of them on any time base.</summary>
    public override int MeasuringRows => 5000;

    protected override string ForceTrigger => ":TRIG:FORC";

    /// <summary>500 mV a division.</summary>
    protected override double CoarseRange => 2;

    public static bool Is(ScpiInstrument instrument) => Models().IsMatch(instrument.Model);

    public override double RangeFor(double volts) => Math.Clamp(volts, 0.02, 20);

    /// <summary>Its offset is the volts at mid-screen. That is set after the range, which bounds it.</summary>
    public override void SetChannel(int channel, ScopeView view)
    {
        string name = $":CHAN{channel + 1}";
        Instrument.Send($"{name}:DISP 1", $"{name}:PROB 1", $"{name}:COUP DC", $"{name}:INV 0",
            $"{name}:RANG {Number(2 * view.Range)}", $"{name}:OFFS {Number(view.Centre)}");
    }

    public override void Arm(double seconds, double sampleRate)
    {
        // The trigger is a twentieth of the way across. It sends no more points than it has, whatever is asked.
        double width = StepUp(seconds / 0.9);
        points = (int)Math.Clamp(StepUp(sampleRate * width), MinPoints, MaxPoints);
        Instrument.Send(
            ":STOP", ":TIM:MODE MAIN", ":ACQ:TYPE NORM", ":TIM:REF CENT", $":TIM:RANG {Number(width)}",
            $":TIM:POS {Number(0.45 * width)}", ":TRIG:SWE NORM", ":TRIG:MODE EDGE", ":EXT:PROB 1", ":TRIG:EDGE:SOUR EXT",
            ":TRIG:EDGE:SLOP POS", $":TRIG:EDGE:LEV {Number(TriggerLevel)}");
        Instrument.CheckErrors("being set up");

        // Reading the arm event clears it, so an old one is not taken for this.
        Instrument.Ask(":AER?");
        Instrument.Send(":SING");
        Instrument.Await(() => Instrument.AskNumber(":AER?") != 0, width, "did not arm");
    }

    public override bool IsRecorded() => ((int)Instrument.AskNumber(":OPER:COND?") & RunningBit) == 0;

    /// <summary>V = (code - yreference) yincrement + yorigin: its origin is in volts.</summary>
    public override ScopeRecord Fetch(int channel, double seconds)
    {
        Instrument.Send(
            $":WAV:SOUR CHAN{channel + 1}", ":WAV:FORM WORD", ":WAV:BYT LSBF", ":WAV:UNS 1", ":WAV:POIN:MODE RAW",
            $":WAV:POIN {points}");
        double[] preamble = Instrument.AskNumbers(":WAV:PRE?", 10);
        var (count, step, origin, reference) = (preamble[2], preamble[4], preamble[5], preamble[6]);
        byte[] words = Instrument.AskBlock(":WAV:DATA?");
        if (words.Length != 2 * count)
            throw Truncated(words.Length / 2, (long)count);

        double[] volts = new double[words.Length / 2];
        bool isClipped = false;
        for (int i = 0; i < volts.Length; i++)
        {
            int code = BinaryPrimitives.ReadUInt16LittleEndian(words.AsSpan(2 * i));
            volts[i] = code == Hole ? double.NaN : ((code - preamble[9]) * preamble[7]) + preamble[8];
            isClipped |= code is (> Hole and <= ClippedLow) or >= ClippedHigh;
        }
        return new ScopeRecord(origin - (reference * step), step, volts)
        {
            VoltsPerCode = preamble[7] * (1 << (16 - Bits)),
            IsClipped = isClipped,
        };
    }

    [GeneratedRegex(@"^(DSO|MSO|EDU)-?X ?[1-6][0-9]{3}")]
    private static partial Regex Models();
}
