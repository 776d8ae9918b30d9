namespace HHRig.Core.Rigs;

/// <summary>What one setting of an EPC-10's filter 1 does, as the keys <c>loop_filter</c>, its Q and <c>output_lag</c>.</summary>
/// <param name="Nominal">The setting's own figure, in Hz.</param>
internal sealed record Epc10Filter(double Nominal, bool IsHighQ, double Frequency, double Quality, double? OutputLag);

/// <summary>
/// What the switches of a HEKA EPC-10 really do. The values are fitted to one amplifier by <c>tools/epc10_twin.py</c>, and
/// differ from the figures on the switches.
/// </summary>
internal static class Epc10
{
    /// <summary>The 100 kHz setting is the 30 kHz one scaled, since recordings at 200 kHz cannot fix its shape.</summary>
    public static IReadOnlyList<Epc10Filter> Filters { get; } =
    [
        new(10e3, IsHighQ: false, 24.28e3, 0.870, 20.8e-6),
        new(30e3, IsHighQ: false, 66.9e3, 0.639, null),
        new(30e3, IsHighQ: true, 32.80e3, 3.90, null),
        new(100e3, IsHighQ: false, 223e3, 0.639, null),
    ];

    /// <summary>Each setting of the compensation's speed, and the <c>compensation_lag</c> that it gives.</summary>
    public static IReadOnlyList<(double Nominal, double Lag)> CompensationLags { get; } =
        [(2e-6, 0.90e-6), (5e-6, 0.66e-6), (10e-6, 9.07e-6), (100e-6, 155e-6)];

    /// <summary>Each rise time of the stimulus filter, with its <c>stimulus_lag</c> and <c>command_delay</c>.</summary>
    public static IReadOnlyList<(double Nominal, double Lag, double Delay)> StimulusFilters { get; } =
        [(2e-6, 0.43e-6, 6.40e-6), (20e-6, 10e-6, 7.27e-6)];
}
