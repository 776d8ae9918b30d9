using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Parameters;

/// <summary>The keys of a rig file.</summary>
internal static class RigKeys
{
    /// <param name="present">Supplies the keys that are not given. With no settings, the result is that rig written out.</param>
    /// <exception cref="RefusedException">With all of the errors.</exception>
    public static Bound<Rig> Bind(Setting settings, Rig? present = null) =>
        Binding.Run(ModelTables.WithFullNames(settings), keys => Bind(keys, present));

    private static Rig Bind(Keys keys, Rig? present)
    {
        double temperature =
            keys.Quantity("temperature", present?.Temperature ?? Squid.Temperature, Dimension.Temperature, new(-20, 60));

        // The axon and the membrane come first, because values per area need their area.
        var axon = AxonKeys.Bind(keys, present?.Axon);
        var membrane = keys.Table("membrane", table => MembraneKeys.Bind(table, present?.Membrane));
        var rig = present ?? new Rig(membrane);
        double holding = keys.Quantity("holding", rig.Holding, Dimension.Voltage, Bounds.Potential);
        var bath = keys.Table("bath", table => IonKeys.Bind(table, rig.Bath, membrane));
        (membrane, bath) = DrugKeys.Bind(keys, membrane, bath, present?.Membrane.Drugs ?? []);
        MembraneChecks.Run(keys, membrane, bath, temperature);
        rig = rig with
        {
            Temperature = temperature,
            Membrane = membrane,
            Axon = axon,
            Holding = holding,
            Bath = bath,
            VoltageElectrode = keys.Table("voltage_electrode", table => ClampKeys.Bind(table, rig.VoltageElectrode)),
            CurrentElectrode = keys.Table("current_electrode", table => ClampKeys.Bind(table, rig.CurrentElectrode)),
            Amplifier = keys.Table("amplifier", table => AmplifierKeys.Bind(table, rig.Amplifier)),
            Noise = keys.Table("noise", table => Bind(table, rig.Noise)),
            Recorder = keys.Table("recorder", table => Bind(table, rig.Recorder)),
            Sync = keys.Table("sync", table => Bind(table, rig.Sync)),
            Solver = keys.Table("solver", table => Bind(table, rig.Solver)),
            Subject = SubjectKeys.Bind(keys, rig.Subject),
            Changes = keys.Tables("change", rig.Changes, ChangeKeys.MaxChanges, ChangeKeys.Bind),
        };
        ClampKeys.CheckTogether(keys.Binding, keys.Binding.Settings, rig);
        rig = ActionKeys.Apply(keys, BenchKeys.Bind(keys, rig));
        AddedChecks.Run(keys, rig);
        return rig;
    }

    private static Solver Bind(Keys keys, Solver solver) => new()
    {
        Method = keys.Choice("method", solver.Method),
        Step = keys.Optional("step", solver.Step, Dimension.Time, new(1e-10, 1)),
    };

    private static Noise Bind(Keys keys, Noise noise) => new()
    {
        Thermal = keys.Flag("thermal", noise.Thermal),
        AmplifierVoltage = Density(keys, "amplifier_voltage", noise.AmplifierVoltage, Dimension.VoltageNoise),
        AmplifierCurrent = Density(keys, "amplifier_current", noise.AmplifierCurrent, Dimension.CurrentNoise),
        HumFrequency = keys.Quantity("hum_frequency", noise.HumFrequency, Dimension.Frequency, new(1, 1000)),
        HumVoltage = keys.Quantity("hum_voltage", noise.HumVoltage, Dimension.Voltage, new(0, 1)),
        HumCurrent = keys.Quantity("hum_current", noise.HumCurrent, Dimension.Current, new(0, 1)),
    };

    /// <summary>A noise density, for which <c>"off"</c> is zero.</summary>
    private static double Density(Keys keys, string key, double present, Dimension dimension) =>
        keys.Optional(key, present, dimension, new(0, 1e-3)) ?? 0;

    private static RecordingChain Bind(Keys keys, RecordingChain chain)
    {
        double? cutoff = keys.Optional("filter", chain.Filter?.Cutoff, Dimension.Frequency, new(1, 1e7));
        int poles = (int)keys.Whole("filter_poles", chain.Filter?.Poles ?? 4, BesselFilter.MinPoles, BesselFilter.MaxPoles);
        if (poles != 4 && cutoff is null && !keys.Failed("filter"))
            keys.Ignore("filter_poles", "there is no filter. Set recorder.filter to its cut-off.");
        chain = new RecordingChain
        {
            Filter = cutoff is null ? null : new BesselFilter(cutoff.Value, poles),
            Bits = (int?)keys.OptionalWhole("bits", chain.Bits, 2, 32),
            VoltageRange = keys.Optional("voltage_range", chain.VoltageRange, Dimension.Voltage, new(1e-6, 1e3)),
            CurrentRange = keys.Optional("current_range", chain.CurrentRange, Dimension.Current, new(1e-15, 1e3)),
            Internals = keys.Flag("internals", chain.Internals),
        };
        if (chain is { Bits: not null, VoltageRange: null, CurrentRange: null }
            && !keys.Failed("voltage_range") && !keys.Failed("current_range"))
            keys.Refuse("bits", "bits divide a range, and there is none. Add current_range or voltage_range.");
        return chain;
    }

    private static SyncLine Bind(Keys keys, SyncLine sync) => new()
    {
        Level = keys.Quantity("level", sync.Level, Dimension.Voltage, new(0, 100)),
        Width = keys.Quantity("width", sync.Width, Dimension.Time, Bounds.Above(0, 3600)),
        Delay = keys.Quantity("delay", sync.Delay, Dimension.Time, new(0, 60)),
        Jitter = keys.Quantity("jitter", sync.Jitter, Dimension.Time, new(0, 60)),
        Threshold = keys.Quantity("threshold", sync.Threshold, Dimension.Voltage, Bounds.Above(0, 100)),
        Timeout = keys.Quantity("timeout", sync.Timeout, Dimension.Time, Bounds.Above(0, 3600)),
    };
}
