using HHRig.Core.Circuits;
using HHRig.Core.Plans;

namespace HHRig.Core.Analysis.Loops;

/// <summary>One figure of merit: its name, its unit, and where <see cref="LoopFigures"/> has it.</summary>
internal sealed record FigureOfMerit(string Name, string Words, Dimension Dimension, string Suffix, double Scale,
    Func<LoopFigures, double?> Of) : Metric(Name, Words, Dimension, Suffix, Scale)
{
    public static readonly Dimension Degrees = new("an angle", "deg", default, "60 deg") { Exponent = 0 };
    public static readonly Dimension Decibels = new("a ratio in decibels", "dB", default, "10 dB") { Exponent = 0 };

    public static readonly FigureOfMerit
        DcError = new("dc_error", "DC error", Dimension.Share, "percent", 1e-2, f => f.DcError) { IsSigned = true },
        Overshoot = new("overshoot", "Overshoot", Dimension.Share, "percent", 1e-2, f => f.Step?.Overshoot),
        RiseTime = new("rise_time", "Rise time", Dimension.Time, "us", 1e-6, f => f.Step?.RiseTime),
        SettlingTime = new("settling_time", "Settling time", Dimension.Time, "us", 1e-6, f => f.Step?.SettlingTime),
        Bandwidth = new("bandwidth", "Bandwidth", Dimension.Frequency, "hz", 1, f => f.Bandwidth) { IsBetterHigh = true },
        Crossover = new("crossover", "Crossover", Dimension.Frequency, "hz", 1, f => f.Margins.Crossover) { IsBetterHigh = true },
        PhaseMargin = new("phase_margin", "Phase margin", Degrees, "deg", 1, f => f.Margins.Phase) { IsBetterHigh = true },
        GainMargin = new("gain_margin", "Gain margin", Decibels, "db", 1, f => f.Margins.Gain) { IsBetterHigh = true },
        CurrentNoise = new("current_noise", "Current noise", Dimension.Current, "a", 1, f => f.Noise?.Current),
        VoltageNoise = new("voltage_noise", "Voltage noise", Dimension.Voltage, "v", 1, f => f.Noise?.Voltage);

    /// <summary>Of the least damped pole. A loop's report lists the poles, so this is not in <see cref="All"/>.</summary>
    public static readonly FigureOfMerit Damping = new("damping", "Damping ratio", Dimension.Number, "ratio", 1,
        f => f.Poles.Count > 0 ? Stability.LeastDamping(f.Poles) : null)
    { IsBetterHigh = true };

    public static IReadOnlyList<FigureOfMerit> All { get; } =
        [DcError, Overshoot, RiseTime, SettlingTime, Bandwidth, Crossover, PhaseMargin, GainMargin, CurrentNoise, VoltageNoise];

    /// <summary>Those that a sweep or a tuning takes.</summary>
    public static IReadOnlyList<FigureOfMerit> Searched { get; } = [.. All, Damping];

    public bool IsMargin => this == PhaseMargin || this == GainMargin;

    public bool IsNoise => this == CurrentNoise || this == VoltageNoise;

    public static Dimension GainOf(Amplifier amplifier) =>
        amplifier.Kind == AmplifierKind.Transconductance ? Dimension.Conductance : Dimension.Number;

    public static FigureOfMerit Named(string name, string argument) => (FigureOfMerit)Named(All, name, argument);
}
