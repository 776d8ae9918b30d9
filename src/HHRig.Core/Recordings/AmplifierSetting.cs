namespace HHRig.Core.Recordings;

/// <summary>One setting of a real amplifier, such as its series resistance or its slow capacitance.</summary>
/// <param name="Name">One of the constants here where one fits, so that other formats can store it in their own field.</param>
/// <param name="Value">In SI units.</param>
/// <param name="Unit">The SI unit of <paramref name="Value"/>, such as <c>Ohm</c>. Empty for a fraction.</param>
/// <param name="Electrode">As in <see cref="Channel.Electrode"/>.</param>
internal sealed record AmplifierSetting(string Name, double Value, string Unit, string? Electrode = null)
{
    public const string Gain = "gain";
    public const string FastCapacitance = "fast capacitance";
    public const string LaggedCapacitance = "lagged part of fast";
    public const string FastTimeConstant = "fast time constant";
    public const string SlowCapacitance = "slow capacitance";
    public const string WholeCellCapacitance = "whole-cell capacitance";
    public const string SeriesResistance = "series resistance";
    public const string SeriesCompensation = "series compensation";
    public const string Prediction = "prediction";
    public const string CompensationBandwidth = "compensation bandwidth";
    public const string CompensationLag = "compensation lag";
    public const string LeakCompensation = "leak compensation";
    public const string StimulusRiseTime = "stimulus rise time";

    /// <summary>A HEKA amplifier's two filters. The name of one that is not a Bessel ends with its kind.</summary>
    public const string Filter1 = "filter 1", Filter2 = "filter 2", HighQ = " (HQ)", Butterworth = " (Butterworth)";

    public const string BiasCurrent = "bias current";
    public const string BridgeBalance = "bridge balance";
    public const string Neutralisation = "capacitance neutralisation";
}
