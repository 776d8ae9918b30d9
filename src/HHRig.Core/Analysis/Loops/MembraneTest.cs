using HHRig.Core.Analysis.Traces;
using HHRig.Core.Circuits;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops;

/// <summary>
/// A cell's passive values from a test pulse, by one of three methods: a fit to the current's transient, the charge under a
/// feedback clamp's spike, or the voltage in current clamp. A value that the method cannot give is NaN.
/// </summary>
/// <param name="Method">How the values were found, or why they were not.</param>
internal sealed partial record MembraneTest(TestPulse Pulse, string Method)
{
    // A spike's width in samples is its charge over its peak. The samples of a narrower one do not add up to its charge.
    private const double MinSpikeWidth = 1.5;

    // The current's deviation at the pulse's end, as a share of the spike. More ringing than this would be counted as charge.
    private const double MaxRinging = 0.05;

    private static readonly Estimate Unknown = new(double.NaN, double.NaN);

    public Estimate AccessResistance { get; private init; } = Unknown;

    public Estimate MembraneResistance { get; private init; } = Unknown;

    public Estimate Capacitance { get; private init; } = Unknown;

    public double TimeConstant { get; private init; } = double.NaN;

    public Estimate HoldingCurrent { get; private init; } = Unknown;

    public IReadOnlyList<Problem> Warnings { get; private init; } = [];

    /// <summary>Uses the method that suits the rig's clamp. It refuses nothing: <see cref="Method"/> says what failed.</summary>
    /// <param name="pulse">From <see cref="TestPulse.Played"/>.</param>
    /// <param name="isFilterCertain">False on a bench, whose filter may not be the rig file's.</param>
    public static MembraneTest Of(TestPulse pulse, Rig rig, ClampMode mode, bool isFilterCertain = true)
    {
        if (pulse.Size == 0 || pulse.Off - pulse.On < TestPulse.MinSamples)
            return new(pulse, "");
        if (mode == ClampMode.CurrentClamp)
            return ByVoltage(pulse);
        if (rig.Amplifier.Kind != AmplifierKind.Patch)
            return ByCharge(pulse);
        try
        {
            int end = Math.Min(pulse.Current.Length, (2 * pulse.Off) - pulse.On);
            var filter = rig.Recorder.Filter;
            var test =
                ByFit(pulse with { Current = pulse.Current[..end], Cutoff = filter?.Cutoff }, isFilterCertain ? filter : null);
            string method = rig.Amplifier.SeriesCompensation > 0
                ? "Fitted with compensation on, so the access resistance is roughly what is left. " +
                    "Turn it to 0 % for the true value."
                : test.Method + (test.Warnings is [var first, ..] ? $"; {first.Message}" : ".");
            return test with { Method = method };
        }
        catch (RefusedException refusal)
        {
            return new(pulse, refusal.Message);
        }
    }

    /// <summary>Rm = ΔV / ΔI.</summary>
    private static MembraneTest ByVoltage(TestPulse pulse) => new(pulse, "From the voltage at the pulse's end.")
    {
        MembraneResistance = new(pulse.SteadyChange(pulse.Voltage) / pulse.Size, double.NaN),
    };

    /// <summary>A feedback clamp hides the access resistance. What flows beyond the steady current is the charge C ΔV.</summary>
    private static MembraneTest ByCharge(TestPulse pulse)
    {
        double volts = pulse.SteadyChange(pulse.Voltage), amperes = pulse.SteadyChange(pulse.Current);
        var steady = Measurement.Of(pulse.Current.AsSpan(pulse.LastQuarter), pulse.Rate);
        var spike = Measurement.Of(pulse.Current.AsSpan(pulse.On..pulse.Off), pulse.Rate, steady.Mean);
        if (steady.Deviation > MaxRinging * Math.Abs(spike.Peak))
            return new(pulse, "The current has not settled by the pulse's end. Steady the clamp, or pulse longer.");
        bool isResolved = Math.Abs(spike.Area * pulse.Rate / spike.Peak) >= MinSpikeWidth;
        bool isAboveNoise = Math.Abs(amperes) > pulse.Noise / Math.Sqrt(pulse.Sweeps);
        string method = !isResolved ? "The spike is too brief to measure its charge. Sample faster, or lower the filter."
            : !isAboveNoise ? "The steady current is lost in the noise. Use a larger pulse."
            : "From the current at the pulse's end, and the charge under its spike. Channels that move count too.";
        return new(pulse, method)
        {
            MembraneResistance = isAboveNoise ? new(volts / amperes, double.NaN) : Unknown,
            Capacitance = isResolved ? new(spike.Area / volts, double.NaN) : Unknown,
        };
    }
}
