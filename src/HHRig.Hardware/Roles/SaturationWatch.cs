namespace HHRig.Hardware.Roles;

/// <summary>
/// Watches a loop's current for the end of its range. In a dynamic clamp a current that stays there, at one end or at each in
/// turn, is going into a living cell, and must end the run. It allocates nothing.
/// </summary>
internal sealed class SaturationWatch(BenchPlan bench)
{
    private const string Oscillation =
        "The likely cause is oscillation, which may be too fast to show in the recording. Balance the amplifier's bridge, or " +
        "correct hardware.add.electrode.resistance, or add less conductance.";

    private readonly double largest = bench.Source is null ? 0 : bench.LargestInjection;
    private readonly double patience = bench.Hardware.Added is null
        ? double.PositiveInfinity
        : Math.Max(1, Math.Floor(LimitGuard.TimeAtRangeEnd * bench.Rate));

    private double lately;
    private long ticks;

    public bool HasTripped => lately > patience;

    /// <summary>Null if the current was never at the end of its range outside the waits at holding.</summary>
    public Problem? Warning => ticks == 0 || HasTripped ? null : new Problem(
        $"the injected current was at its limit, {Quantity.Show(largest, Dimension.Current)}, for {ticks} ticks. " +
        (bench.Hardware.Added is null ? "Use a stronger source, or smaller steps." : Oscillation),
        bench.Hardware.Added is null ? "hardware.injection" : "hardware.add");

    /// <summary>Begins the warning's count again.</summary>
    public void Forget() => ticks = 0;

    public static bool IsAtEnd(double amperes, double largest) => Math.Abs(amperes) >= 0.999 * largest;

    /// <summary>Takes one tick's current, or NaN for one that was lost, and returns whether the run must end.</summary>
    public bool Trips(double amperes, bool settling)
    {
        if (double.IsNaN(amperes))
            return false;
        bool isAtEnd = IsAtEnd(amperes, largest);
        ticks += isAtEnd && !settling ? 1 : 0;
        lately = isAtEnd ? lately + 1 : Math.Max(0, lately - LimitGuard.Recovery);
        return HasTripped;
    }

    /// <param name="moment">When it tripped, as the start of a sentence.</param>
    public FaultException Fault(string moment) => new(
        $"{moment}, the injected current stayed at the end of its range, ±{Quantity.Show(largest, Dimension.Current)}. " +
        $"The outputs went to their safe levels. {Oscillation}");
}
