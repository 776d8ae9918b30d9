using HHRig.Core.Circuits;
using HHRig.Core.Recordings;

namespace HHRig.Files.Formats.Heka;

/// <summary>An EPC amplifier's settings at the start of a series: the AmplifierState of HEKA's AmplTreeFile notes.</summary>
internal sealed class HekaAmplifier(HekaNode state)
{
    private const int StateBytes = 400;

    /// <summary>From 1, as in <see cref="HekaTrace.Amplifier"/>.</summary>
    public int Number => state.Byte(236) + 1;

    /// <summary>The converter output that is wired to its stimulus input.</summary>
    public int StimulusOutput => state.I16(220);

    public bool IsInCurrentClamp => state.Byte(237) == 2;

    private bool IsValid => state.Text(0, 8).Length > 0 && state.Byte(237) <= 2;

    /// <summary>Newer files keep every amplifier in a tree of its own. Older ones keep one inside the series.</summary>
    public static List<HekaAmplifier> Of(HekaNode series, HekaNode? tree)
    {
        var inTree = tree?.Children.ElementAtOrDefault(series.I32(128) - 1)?.Children ?? [];
        return
        [
            .. inTree.Select(record => record.Inner(112, StateBytes)).Append(series.Inner(472, StateBytes))
                .Select(state => new HekaAmplifier(state)).Where(amplifier => amplifier.IsValid)
                .DistinctBy(amplifier => amplifier.Number),
        ];
    }

    /// <summary>The dials in one sweep. A trace has those that may be set again between sweeps.</summary>
    /// <param name="amplifier">Null for one that Patchmaster does not control.</param>
    public static List<AmplifierSetting> Dials(HekaAmplifier? amplifier, HekaTrace trace, ClampMode mode, string? electrode)
    {
        (string Name, double Value, string Unit)[] all =
        [
            .. amplifier?.Dials(trace, mode) ?? [],
            ("pipette resistance", Stated(trace.PipetteResistance), "Ohm"),
            ("seal resistance", Stated(trace.SealResistance), "Ohm"),
        ];
        return
        [
            .. all.Where(dial => double.IsFinite(dial.Value))
                .Select(dial => new AmplifierSetting(dial.Name, dial.Value + 0.0, dial.Unit, electrode)),
        ];
    }

    /// <summary>NaN for a value that was never set.</summary>
    private static double Stated(double value) => value > 0 ? value : double.NaN;

    private IEnumerable<(string Name, double Value, string Unit)> Dials(HekaTrace trace, ClampMode mode)
    {
        bool cancelsSlow = state.Byte(241) != 0, compensates = state.Byte(240) != 0;
        double slow = trace.SlowCapacitance > 0 ? trace.SlowCapacitance : state.F64(80);
        double conductance = trace.SeriesConductance > 0 ? trace.SeriesConductance : state.F64(88);
        yield return (AmplifierSetting.FastCapacitance, state.F64(56) + state.F64(64), "F");
        yield return (AmplifierSetting.LaggedCapacitance, state.F64(64), "F");
        yield return (AmplifierSetting.FastTimeConstant, Stated(state.F64(72)), "s");
        yield return (AmplifierSetting.SlowCapacitance + (cancelsSlow ? "" : " (off)"), slow, "F");
        yield return (AmplifierSetting.SeriesResistance, 1 / Stated(conductance), "Ohm");
        if (mode == ClampMode.VoltageClamp)
        {
            yield return (AmplifierSetting.SeriesCompensation, compensates ? state.F64(40) : 0, "");
            yield return (AmplifierSetting.CompensationLag, compensates ? Stated(state.F64(304)) : double.NaN, "s");
            yield return (AmplifierSetting.LeakCompensation, Stated(state.F64(48)), "S");
            yield return (AmplifierSetting.Gain, Stated(state.F64(8)), "V/A");
            yield return ("holding potential", trace.Holding != 0 ? trace.Holding : state.F64(112), "V");
        }
        else
        {
            yield return (AmplifierSetting.BridgeBalance, compensates ? state.F64(32) : 0, "Ohm");
            yield return (AmplifierSetting.BiasCurrent, trace.Holding != 0 ? trace.Holding : state.F64(144), "A");
        }
        int filter1 = state.Byte(281), filter2 = state.Byte(239);
        yield return (AmplifierSetting.Filter1 + (filter1 == 3 ? AmplifierSetting.HighQ : ""),
            filter1 switch { 0 => 100e3, 1 or 3 => 30e3, 2 => 10e3, _ => double.NaN }, "Hz");
        yield return (AmplifierSetting.Filter2 + (filter2 == 1 ? AmplifierSetting.Butterworth : ""),
            filter2 == 2 ? double.NaN : Stated(state.F64(16)), "Hz");
        yield return (AmplifierSetting.StimulusRiseTime, state.Byte(282) != 0 ? 20e-6 : 2e-6, "s");
        yield return ("pipette offset", state.F64(128), "V");
        yield return ("liquid junction potential", state.F64(136), "V");
    }
}
