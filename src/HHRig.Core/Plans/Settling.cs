using System.Numerics;

namespace HHRig.Core.Plans;

/// <summary>How long a cell is left at holding, where it cannot be put in its steady state.</summary>
internal static class Settling
{
    // A bench's front end has a relay that takes 7 ms to close.
    public const double Shortest = 0.02;

    public const double Longest = 10;

    // Leaves a ten-thousandth of any departure from the steady state.
    public const double TimeConstants = 9.2;

    /// <summary>The seconds that a model with these poles needs.</summary>
    public static double Of(IEnumerable<Complex> poles) =>
        TimeConstants * poles.Select(pole => 1 / Math.Abs(pole.Real)).DefaultIfEmpty().Max();
}
