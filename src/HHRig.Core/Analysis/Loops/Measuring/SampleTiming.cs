using System.Numerics;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>When an input is really sampled, against the command of the same row. Times are in seconds.</summary>
/// <param name="Lag">
/// From the command's change to the sample, less the delay of any filter on the way. It may be negative.
/// </param>
/// <param name="Uncertainty">How far the lag may be from that.</param>
internal readonly record struct SampleTiming(double Lag, double Uncertainty)
{
    /// <summary>The rms width of the impulse response of the device's filters.</summary>
    public double Spread { get; init; }

    /// <summary>Where the input has a clock of its own: the most that it gains or loses in each second of a sweep.</summary>
    public double Drift { get; init; }

    /// <summary>The share by which the device's rate may be off.</summary>
    public double RateError { get; init; }

    /// <summary>For a device that says nothing of its timing: anywhere within half a tick.</summary>
    public static SampleTiming Unknown(double rate) => new(0, 0.5 / rate);

    /// <param name="time">From the start of the sweep.</param>
    public double UncertaintyAt(double time) => Uncertainty + (Drift * time);

    /// <summary>What the lag and the spread multiply a sine by: exp(iω lag - ω² spread²/2).</summary>
    public Complex Gain(double frequency)
    {
        double omega = 2 * Math.PI * frequency;
        return Complex.FromPolarCoordinates(Math.Exp(-Math.Pow(omega * Spread, 2) / 2), omega * Lag);
    }

    /// <summary>The same in the model's time, on a bench that is so many times slower.</summary>
    public SampleTiming Quickened(double timeScale) =>
        this with { Lag = Lag / timeScale, Uncertainty = Uncertainty / timeScale, Spread = Spread / timeScale };
}

/// <summary>
/// How one signal of a sweep was sampled. The default is a model's: on time, and with no converter that is known.
/// </summary>
/// <param name="Code">One code of its converter, in the membrane's units.</param>
/// <param name="IsClipped">Whether a value is at the end of its range.</param>
internal readonly record struct InputSampling(SampleTiming Timing, double? Code, Predicate<double>? IsClipped);

internal readonly record struct SweepSampling(InputSampling Voltage, InputSampling Current, InputSampling Probe);
