using HHRig.Core.Analysis.Loops.Measuring;

namespace HHRig.Hardware;

/// <summary>The ±10 V front end of the Uno and of the SPI converters, as docs/circuits.md gives it.</summary>
internal static class FrontEnd
{
    /// <summary>Seconds: the input's pole at 13.6 kHz, and one pole that settles to 1 % in 22 µs as the output does.</summary>
    public const double InputLag = 11.7e-6, OutputLag = 4.8e-6;

    // The input's capacitor has a tolerance, and the output is not quite one pole.
    private const double Uncertainty = 3e-6;

    /// <summary>A converter's timing, as seen from the front end's connectors.</summary>
    public static SampleTiming Behind(SampleTiming converter) => converter with
    {
        Lag = converter.Lag - InputLag - OutputLag,
        Uncertainty = double.Hypot(converter.Uncertainty, Uncertainty),
        Spread = double.Hypot(InputLag, OutputLag),
    };
}
