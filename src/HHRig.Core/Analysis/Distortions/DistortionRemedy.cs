using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>For each cause of a spoiled result, the key to change and what to do.</summary>
internal static class DistortionRemedy
{
    /// <param name="plan">Of the real rig.</param>
    public static (string Key, string Remedy) For(Rung chief, Plan plan, ComparedCurrents currents)
    {
        // Of a rig that changes, the last state is the likelier to be at fault.
        var rig = plan.Stages.Last().Rig;
        return chief.Cause switch
        {
            _ when Overshoots(chief, plan, rig, currents) => ("amplifier.series_compensation",
                "The compensation overshoots, and makes the peak too large. Lower it, or lower the resistance"),
            DistortionCause.LeakSubtraction => Leak(plan.Protocol),
            DistortionCause.Offset => ("voltage_electrode",
                $"Null the {Quantity.Show(rig.VoltageElectrode.Error, Dimension.Voltage)} of offset and junction potential, " +
                "or correct the levels for it"),
            DistortionCause.SeriesResistance => ("membrane.series_resistance",
                "Lower the resistance, raise amplifier.series_compensation, or record a smaller current"
                + Transient(plan, currents)),
            DistortionCause.FiniteGain when rig.Amplifier.HasGain => ("amplifier.gain",
                $"Raise the gain{(rig.Amplifier is { Compliance: null, SlewRate: null } ? "" : " or the amplifier's limits")}, " +
                "or record a smaller current" + Transient(plan, currents)),
            DistortionCause.FiniteGain => (rig.Amplifier.SlewRate is null ? "amplifier.compliance" : "amplifier.slew_rate",
                "Raise that limit, or use smaller steps"),
            DistortionCause.Filter => Filter(rig),
            DistortionCause.Noise => ("noise", (rig.Noise.HasHum ? "Shield the rig from hum, average" : "Average") +
                " more repeats, lower recorder.filter, or record a larger current"),
            _ when chief.IsSampling => ("sample_rate", "Sample faster, so that several samples fall on the peak"),
            _ => Converter(rig, currents),
        };
    }

    /// <summary>Each element that counts as the filter, with its delay at low frequencies and how to lessen that.</summary>
    public static (string Key, string Remedy, double Delay)[] Delays(CircuitParts rig)
    {
        var amplifier = rig.Amplifier;
        double outputLag = amplifier.OutputLag ?? 0;
        return
        [
            ("recorder.filter", "Raise the cut-off", rig.Recorder.Filter?.Delay() ?? 0),
            ("amplifier.loop_filter", "Raise that filter's frequency", amplifier.MonitorFilter().GroupDelay - outputLag),
            ("amplifier.output_lag", "Shorten that lag", outputLag),
            ("amplifier.stimulus_lag", "Shorten that lag", 2 * amplifier.StimulusLag ?? 0),
            ("amplifier.command_delay", "Shorten that", amplifier.CommandDelay ?? 0),
            ("amplifier.bandwidth", "Raise the bandwidth", amplifier.HasGain ? 0 : amplifier.Lag),
            ("amplifier", "Raise its poles, or shorten its delay", amplifier.HasGain ? 0 : amplifier.Forward.Filter().GroupDelay),
        ];
    }

    /// <summary>
    /// A peak that is too large by over a tenth, with no capacitive transient to explain it, is the compensation's doing. An
    /// amplifier's own filters count, since one of them is inside that loop.
    /// </summary>
    private static bool Overshoots(Rung chief, Plan plan, CircuitParts rig, ComparedCurrents currents) =>
        rig.Amplifier.SeriesCompensation > 0 && currents.Recorded.Peak / currents.True.Peak > 1.1
        && Transient(plan, currents).Length == 0
        && (chief.Cause == DistortionCause.SeriesResistance
            || (chief.Cause == DistortionCause.Filter && Filter(rig).Key is "amplifier.loop_filter" or "amplifier.output_lag"));

    private static string Transient(Plan plan, ComparedCurrents currents) =>
        currents.Table.Cell.Artefact is not null && plan.Protocol.LeakSubtraction is null
            ? ". The capacitive transient is in the recording too, and [leak_subtraction] would take it out"
            : "";

    private static (string, string) Leak(Protocol protocol)
    {
        const string Finding = "The leak pulses move the gated channels, so some of their current is subtracted too.";
        return protocol.LeakSubtraction is { Polarity: LeakPolarity.Same, Holding: null }
            ? ("leak_subtraction.polarity",
                $"{Finding} Make their polarity \"opposite\", or play them from a lower leak_subtraction.holding")
            : ("leak_subtraction.holding", $"{Finding} Play them from a level at which those stay shut, or use more pulses");
    }

    /// <summary>Names the element that delays the current most.</summary>
    private static (string Key, string Remedy) Filter(CircuitParts rig)
    {
        var (key, remedy, delay) = Delays(rig).MaxBy(each => each.Delay);
        double uncancelled = Math.Abs((rig.CurrentElectrode.Capacitance ?? 0) - rig.Amplifier.CancelledCapacitance);
        return rig.Amplifier.Kind == AmplifierKind.Patch && uncancelled * rig.Membrane.SeriesResistance > delay
            ? ("amplifier.fast_capacitance", "Cancel the pipette's capacitance, whose transient is in the recording")
            : (key, $"{remedy}, since the current is delayed there by {Quantity.Show(delay, Dimension.Time, 2)}");
    }

    private static (string, string) Converter(CircuitParts rig, ComparedCurrents currents)
    {
        static string Amperes(double value) => Quantity.Show(value, Dimension.Current);
        double peak = Math.Abs(currents.True.Peak), range = rig.Recorder.CurrentRange ?? double.PositiveInfinity;
        double step = rig.Recorder is { Bits: int bits, CurrentRange: not null } ? Math.ScaleB(range, 1 - bits) : 0;
        if (Math.Abs(rig.Amplifier.CurrentResistorError) > step / peak && peak < range)
            return ("amplifier.current_resistor_error", "Calibrate the resistor, or correct the current's scale for it");

        bool isCoarse = peak < range && step > 0.01 * Math.Min(peak, Math.Abs(currents.True.InwardPeak ?? peak));
        return ("recorder.current_range", isCoarse
            ? $"One step of the converter is {Amperes(step)}. Narrow the range, or raise recorder.bits"
            : $"The converter clips at {Amperes(range)}. Widen the range, or record a smaller current");
    }
}
