using HHRig.Core.Circuits;
using HHRig.Core.Rigs;

namespace HHRig.Core.Parameters;

/// <summary>The keys of the electrodes, and the rules that hold between them and <c>[amplifier]</c>.</summary>
internal static class ClampKeys
{
    public static readonly Bounds Resistance = new(0, 1e13);

    public static readonly Bounds Stray = new(0, 1e-3);

    public static readonly Bounds Lag = new(1e-9, 10);

    private static readonly Bounds Offset = new(-0.5, 0.5);

    public static VoltageElectrode Bind(Keys keys, VoltageElectrode electrode) => new()
    {
        Resistance = keys.Quantity("resistance", electrode.Resistance, Dimension.Resistance, Resistance),
        Capacitance = keys.Quantity("capacitance", electrode.Capacitance, Dimension.Capacitance, new(0, 1)),
        Offset = keys.Quantity("offset", electrode.Offset, Dimension.Voltage, Offset),
        JunctionPotential = keys.Quantity("junction_potential", electrode.JunctionPotential, Dimension.Voltage, Offset),
        Neutralisation = keys.Quantity("neutralisation", electrode.Neutralisation, Dimension.Share, new(0, 2)),
        NeutralisationLag = keys.Quantity("neutralisation_lag", electrode.NeutralisationLag, Dimension.Time, Lag),
        CouplingCapacitance = keys.Optional("coupling_capacitance", electrode.CouplingCapacitance, Dimension.Capacitance, Stray),
    };

    public static CurrentElectrode Bind(Keys keys, CurrentElectrode electrode) => new()
    {
        Resistance = keys.Quantity("resistance", electrode.Resistance, Dimension.Resistance, Resistance),
        Capacitance = keys.Optional("capacitance", electrode.Capacitance, Dimension.Capacitance, Stray),
        SealResistance = keys.Optional("seal_resistance", electrode.SealResistance, Dimension.Resistance,
            Bounds.Above(0, Resistance.Max)),
    };

    /// <summary>The rules that span several tables.</summary>
    public static void CheckTogether(Binding binding, Setting settings, Rig rig)
    {
        const string Series = "membrane.series_resistance";
        if (binding.Errors.Exists(error => error.Key is Series or "current_electrode.resistance" or "amplifier.kind"))
            return;
        Problem At(string key, string message) => settings.Locate(new Problem(message, key));

        double series = rig.Membrane.SeriesResistance;
        var kind = rig.Amplifier.Kind;
        if (kind == AmplifierKind.Patch && series == 0)
            binding.Errors.Add(At(Series,
                "a patch amplifier drives its current through the access resistance, which is 0. Set it, such as \"10 Mohm\"."));
        if (kind == AmplifierKind.TwoElectrode && series + rig.Amplifier.OutputResistance(rig.CurrentElectrode.Resistance) == 0)
            binding.Errors.Add(At("current_electrode.resistance", "a two-electrode amplifier drives " +
                "its current through this and membrane.series_resistance, and both are 0. Set it, such as \"1 Mohm\"."));
        if (kind == AmplifierKind.Ideal && series > 0)
            binding.Warnings.Add(
                At(Series, "ignored: an ideal amplifier reaches the membrane itself. Choose another amplifier.kind to use it."));
        if (kind == AmplifierKind.Ideal && rig.VoltageElectrode.Lag > 0)
            binding.Warnings.Add(At("voltage_electrode",
                "its lag is ignored: an ideal amplifier senses the membrane itself. Choose another amplifier.kind to use it."));
        CheckControls(binding, rig, At);
    }

    private static void CheckControls(Binding binding, Rig rig, Func<string, string, Problem> at)
    {
        var amplifier = rig.Amplifier;
        bool patch = amplifier.Kind == AmplifierKind.Patch;
        void Ignored(bool when, string key, string why) => binding.Warnings.AddRange(when ? [at(key, $"ignored: {why}")] : []);
        void Needs(bool when, string key, string other, string example)
        {
            if (when && !binding.Errors.Exists(error => error.Key == other))
                binding.Errors.Add(at(key, $"this needs {other}. Set it, such as \"{example}\"."));
        }

        bool coupled = rig.VoltageElectrode.CouplingCapacitance > 0, pipette = rig.CurrentElectrode.Capacitance > 0;
        Ignored(coupled && !amplifier.HasGain, "voltage_electrode.coupling_capacitance",
            "this kind of amplifier has no second electrode.");
        Ignored(coupled && amplifier.HasGain && rig.VoltageElectrode.Resistance == 0, "voltage_electrode.coupling_capacitance",
            "an electrode with no resistance picks nothing up. Set voltage_electrode.resistance.");
        Ignored(pipette && !patch, "current_electrode.capacitance",
            "it is a patch pipette's. Set amplifier.kind to \"patch\" to use it.");
        Ignored(patch && rig.CurrentElectrode.Resistance > 0, "current_electrode.resistance",
            "a patch pipette's resistance is its access resistance. Put it in membrane.series_resistance.");
        Ignored(amplifier is { CurrentResistor: null, CurrentResistorError: not 0 }, "amplifier.current_resistor_error",
            "there is no current_resistor for it to be the error of.");
        Ignored(amplifier is { HasGain: true, LeadTime: null, LeadLag: not null }, "amplifier.lead_lag",
            "there is no lead_time for it to bound.");
        Ignored(amplifier is { LoopFilter: null, LoopFilterQuality: not null }, "amplifier.loop_filter_q",
            "there is no loop_filter for it to shape.");

        // With no bandwidth the output jumps, and has no slope to limit or to charge a capacitance with.
        bool jumps = amplifier.Bandwidth is null && amplifier.Kind != AmplifierKind.Ideal;
        Needs(jumps && amplifier.SlewRate is not null, "amplifier.slew_rate", "amplifier.bandwidth", "100 kHz");
        Needs(jumps && patch && pipette, "current_electrode.capacitance", "amplifier.bandwidth", "100 kHz");
        Needs(jumps && patch && amplifier.FastCapacitance > 0, "amplifier.fast_capacitance", "amplifier.bandwidth", "100 kHz");
        Needs(jumps && amplifier.LaggedCapacitance > 0, "amplifier.lagged_capacitance", "amplifier.bandwidth", "100 kHz");
        Needs(amplifier is { LaggedCapacitance: > 0, LaggedCapacitanceTime: null }, "amplifier.lagged_capacitance",
            "amplifier.lagged_capacitance_time", "5 us");
        Needs(patch && amplifier.SeriesPrediction > 0 && !(amplifier.SlowCapacitance > 0),
            "amplifier.series_prediction", "amplifier.slow_capacitance", "33 pF");
        Needs(patch && amplifier is { SlowCapacitance: > 0, SeriesResistanceSetting: 0 }, "amplifier.slow_capacitance",
            "amplifier.series_resistance_setting", "10 Mohm");
    }
}
