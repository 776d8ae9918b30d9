using HHRig.Core.Analysis.Loops.Measuring;

namespace HHRig.Hardware.Serial;

/// <summary>When a serial board samples its inputs, after it has moved its outputs.</summary>
internal static class BoardTiming
{
    /// <summary>The names that boards of version 1 give, which cannot declare their timing.</summary>
    public const string Uno = "HHRig Uno", Ideal = "HHRig simulated board";

    // The Uno's first conversion, and each further one, in seconds. Its ticks stray, and its resonator is not a crystal.
    private const double UnoFirst = 7e-6, UnoNext = 28e-6, UnoUncertainty = 3e-6, UnoRateError = 5e-3;

    // A Pico plays a row after it has read its inputs, each of which may put that off.
    private const double PicoUncertainty = 1.5e-6, PicoUncertaintyPerInput = 1e-6;

    /// <param name="place">The input's place among the setup's.</param>
    public static SampleTiming Of(DaqInfo info, DaqSetup setup, int place)
    {
        if (info.Processor is { } processor)
        {
            // An input row is sampled at the tick after the one that played its output row.
            double tick = 1 / setup.Rate / (setup.TicksPerRow ?? processor.Divisions(setup.Rate).First());
            double doubt = PicoUncertainty + (PicoUncertaintyPerInput * setup.Inputs.Length);
            return new(tick - processor.Latency, doubt);
        }

        // It converts its inputs in the order of their connectors.
        int earlier = setup.Inputs.Count(input => input.Connector < setup.Inputs[place].Connector);
        return info.Name switch
        {
            Uno => FrontEnd.Behind(new(UnoFirst + (earlier * UnoNext), UnoUncertainty) { RateError = UnoRateError }),
            Ideal => default,
            _ => SampleTiming.Unknown(info.HighestRate),
        };
    }
}
