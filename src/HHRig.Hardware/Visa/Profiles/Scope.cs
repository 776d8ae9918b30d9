namespace HHRig.Hardware.Visa.Profiles;

/// <summary>An 8-bit oscilloscope that takes one record on the rising edge of a sync line. Channels count from 0.</summary>
internal abstract class Scope(ScpiInstrument instrument)
{
    public const int Bits = 8;

    /// <summary>Samples to ask for in each of the generator's ticks: in a run, and where rows are means over a tick.</summary>
    public const int Oversampling = 50, MeasuringOversampling = 5;

    /// <summary>The most by which its crystal may differ from a generator's: 25 ppm when new, and 5 ppm for each year.</summary>
    public const double ClockError = 50e-6;

    /// <summary>Half way up the generator's 3.3 V sync pulse.</summary>
    protected const double TriggerLevel = 1.5;

    // On its sensitive ranges the offset goes this far, in volts.
    private const double FineOffset = 2;

    private static readonly int[] Digits = [1, 2, 5, 10];

    public ScpiInstrument Instrument => instrument;

    public abstract int Channels { get; }

    /// <summary>Where the sync line goes, for messages.</summary>
    public abstract string SyncInput { get; }

    /// <summary>As <see cref="BurstDaq.MeasuringRows"/>.</summary>
    public abstract int MeasuringRows { get; }

    protected abstract string ForceTrigger { get; }

    /// <summary>The least range on which the offset can reach any signal.</summary>
    protected abstract double CoarseRange { get; }

    /// <summary>The volts either side of zero that it really spans when asked for these.</summary>
    public abstract double RangeFor(double volts);

    public abstract void SetChannel(int channel, ScopeView view);

    /// <summary>The narrowest view that it has of these volts.</summary>
    public ScopeView ViewOf(double low, double high)
    {
        double middle = Math.Round((low + high) / 2, 2), centre = Math.Clamp(middle, -FineOffset, FineOffset);
        double RangeAbout(double volts) => RangeFor(Math.Max(high - volts, volts - low));
        return RangeAbout(centre) < CoarseRange
            ? new(RangeAbout(centre), centre)
            : new(Math.Max(RangeAbout(middle), CoarseRange), middle);
    }

    /// <summary>Returns once it waits for the trigger, after which it will record for this long.</summary>
    /// <param name="sampleRate">The least that is wanted, as far as its memory allows.</param>
    public abstract void Arm(double seconds, double sampleRate);

    public abstract bool IsRecorded();

    /// <summary>At least as far as <paramref name="seconds"/> after the trigger, if it has that much.</summary>
    public abstract ScopeRecord Fetch(int channel, double seconds);

    /// <summary>The mean of a millisecond, taken with no sync edge.</summary>
    public double ReadLevel(int channel, double range)
    {
        const double Seconds = 1e-3;
        SetChannel(channel, new ScopeView(range));
        Arm(Seconds, Oversampling / Seconds);
        instrument.Send(ForceTrigger);
        instrument.Await(IsRecorded, Seconds, "did not take a record");
        var record = Fetch(channel, Seconds);
        instrument.CheckErrors("sending its record");
        return record.Volts.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Average();
    }

    /// <summary>The first of 1, 2, 5, 10, 20 and so on that is at least this.</summary>
    protected static double StepUp(double value) =>
        Digits.Select(digit => Quantity.Round(digit * Math.Pow(10, Math.Floor(Math.Log10(value))), 1))
            .First(step => step >= value * (1 - 1e-9));

    protected FaultException Truncated(int got, long wanted) => instrument.Fault(
        $"sent a truncated record, {got} points of {wanted}", "Run again, and leave its front panel alone meanwhile.");
}
