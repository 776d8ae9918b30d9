using System.Text.RegularExpressions;
using static HHRig.Scpi.ScpiText;

namespace HHRig.Hardware.Visa.Profiles;

/// <summary>A four-channel Rigol DS1000Z or MSO1000Z. It has no trigger input, so the sync line takes channel 4.</summary>
internal sealed partial class RigolDs1000Z(ScpiInstrument instrument) : Scope(instrument)
{
    // Its 256 codes cover about 10 divisions, of which the screen shows 8.
    private const double HalfHeight = 5, Width = 12;
    private const int PointsAtOnce = 250_000, EndCodes = 1;

    // With three or four channels on.
    private static readonly int[] Depths = [3000, 30_000, 300_000, 3_000_000];

    public override int Channels => 3;

    public override string SyncInput => "channel 4";

    /// <summary>They fit in 300,000 points.</summary>
    public override int MeasuringRows => 12_000;

    protected override string ForceTrigger => ":TFOR";

    /// <summary>500 mV a division.</summary>
    protected override double CoarseRange => 0.5 * HalfHeight;

    public static bool Is(ScpiInstrument instrument) => Models().IsMatch(instrument.Model);

    public override double RangeFor(double volts) => HalfHeight * StepUp(Math.Clamp(volts / HalfHeight, 1e-3, 10));

    /// <summary>Its offset is added to the signal. That is set after the scale, which bounds it.</summary>
    public override void SetChannel(int channel, ScopeView view)
    {
        string name = $":CHAN{channel + 1}";
        Instrument.Send(
            $"{name}:DISP ON", $"{name}:PROB 1", $"{name}:COUP DC", $"{name}:INV OFF",
            $"{name}:SCAL {Number(view.Range / HalfHeight)}", $"{name}:OFFS {Number(0 - view.Centre)}");
    }

    public override void Arm(double seconds, double sampleRate)
    {
        // The trigger is half a division from the left edge.
        double scale = StepUp(seconds / (Width - 1));
        int depth = Depths.FirstOrDefault(points => points >= sampleRate * Width * scale, Depths[^1]);
        SetChannel(3, new ScopeView(10));

        // The depth can be set only while it runs.
        Instrument.Send(
            ":CHAN1:DISP ON", ":CHAN2:DISP ON", ":RUN", ":TIM:MODE MAIN", ":ACQ:TYPE NORM", $":TIM:MAIN:SCAL {Number(scale)}",
            $":TIM:MAIN:OFFS {Number((Width - 1) / 2 * scale)}", $":ACQ:MDEP {depth}", ":TRIG:MODE EDGE", ":TRIG:COUP DC",
            ":TRIG:EDGE:SOUR CHAN4", ":TRIG:EDGE:SLOP POS", $":TRIG:EDGE:LEV {Number(TriggerLevel)}", ":STOP");
        Instrument.CheckErrors("being set up");
        Instrument.Send(":SING");
        Instrument.Await(() => Instrument.Ask(":TRIG:STAT?") == "WAIT", Width * scale, "did not arm");
    }

    public override bool IsRecorded() => Instrument.Ask(":TRIG:STAT?") == "STOP";

    /// <summary>V = (code - YREF - YOR) YINC: its origin is in codes. The preamble's count of points is unreliable.</summary>
    public override ScopeRecord Fetch(int channel, double seconds)
    {
        Instrument.Send($":WAV:SOUR CHAN{channel + 1}", ":WAV:MODE RAW", ":WAV:FORM BYTE");
        var (start, step) = (Instrument.AskNumber(":WAV:XOR?"), Instrument.AskNumber(":WAV:XINC?"));
        var (zero, voltsPerCode) =
            (Instrument.AskNumber(":WAV:YREF?") + Instrument.AskNumber(":WAV:YOR?"), Instrument.AskNumber(":WAV:YINC?"));
        double points = Math.Ceiling((seconds - start) / step) + 1;
        if (!(points >= 1 && points <= 2 * Depths[^1]))
            throw Instrument.Fault(
                $"describes a record that starts at {Number(start)} s in steps of {Number(step)} s, which is not the one set up");

        List<byte> codes = [];
        while (codes.Count < points)
        {
            int last = (int)Math.Min(codes.Count + PointsAtOnce, points);
            Instrument.Send($":WAV:STAR {codes.Count + 1}", $":WAV:STOP {last}");
            codes.AddRange(Instrument.AskBlock(":WAV:DATA?"));
            if (codes.Count != last)
                throw Truncated(codes.Count, (long)points);
        }
        return new ScopeRecord(start, step, [.. codes.Select(code => (code - zero) * voltsPerCode)])
        {
            VoltsPerCode = voltsPerCode,
            IsClipped = codes.Exists(code => code is <= EndCodes or >= byte.MaxValue - EndCodes),
        };
    }

    [GeneratedRegex(@"^(DS|MSO)1[0-9]{2}4Z")]
    private static partial Regex Models();
}
