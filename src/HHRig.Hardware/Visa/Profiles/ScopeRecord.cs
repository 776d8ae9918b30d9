namespace HHRig.Hardware.Visa.Profiles;

/// <summary>One channel's record. A sample that the recorder does not have is NaN.</summary>
/// <param name="Start">Seconds from the trigger to the first sample.</param>
internal sealed record ScopeRecord(double Start, double Step, double[] Volts)
{
    public double VoltsPerCode { get; init; }

    /// <summary>Whether any sample is at an end of the converter's range.</summary>
    public bool IsClipped { get; init; }

    /// <summary>The rms width of the window of <see cref="MeanAround"/>, at this rate.</summary>
    public static double Spread(double rate) => 1 / (rate * Math.Sqrt(12));

    /// <summary>The mean over one period about a time. Each sample stands for the step about its own time.</summary>
    public double MeanAround(double time, double rate)
    {
        double from = ((time - (0.5 / rate) - Start) / Step) + 0.5, to = from + (1 / (rate * Step)), sum = 0;
        for (int k = (int)Math.Floor(from); k < to; k++)
            sum += (Math.Min(k + 1, to) - Math.Max(k, from)) * Volts[Math.Clamp(k, 0, Volts.Length - 1)];
        return sum / (to - from);
    }
}
