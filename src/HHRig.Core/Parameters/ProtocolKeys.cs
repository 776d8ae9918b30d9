using HHRig.Core.Circuits;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Parameters;

/// <summary>Reads a stored waveform.</summary>
/// <param name="column">The channel's name, or null for the first that has the right dimension.</param>
/// <exception cref="RefusedException">If there is none to be had.</exception>
internal delegate Waveform WaveformLoader(string file, string? column, Dimension dimension);

/// <summary>The keys of a protocol file.</summary>
internal static class ProtocolKeys
{
    public static readonly string[] TopLevel =
    [
        "mode", "holding", "sample_rate", "sweeps", "interval", "repeats", "pre_trigger", "seed", "leak_subtraction", "epoch",
        OutputKeys.Key, OutputKeys.EpochsKey, GapFreeKeys.Key, GapFreeKeys.Duration, "trigger",
    ];

    /// <summary>Whether a key belongs to the protocol, and not to the rig.</summary>
    public static bool Owns(string key) => TopLevel.Contains(Setting.Split(key)[0]);

    public static readonly Bounds SampleRates = new(1, 1e8);
    public static readonly Bounds Spans = new(0, 1e6);

    /// <summary>Volts or amperes.</summary>
    public static readonly Bounds Levels = new(-1, 1);

    /// <param name="rig">Gives the area, for currents per area, the default holding potential, and the outputs' units.</param>
    /// <param name="present">Supplies the keys that are not given. With no settings, the result is it written out.</param>
    /// <exception cref="RefusedException">With all of the errors.</exception>
    public static Bound<Protocol> Bind(Setting settings, Rig? rig, WaveformLoader? waveforms = null, Protocol? present = null) =>
        Binding.Run(settings, keys => Bind(keys, settings, rig, waveforms, present));

    private static Protocol Bind(Keys keys, Setting settings, Rig? rig, WaveformLoader? waveforms, Protocol? present)
    {
        (keys.Binding.Area, keys.Binding.Capacitance) = (rig?.Membrane.Area, rig?.Membrane.Capacitance);
        var mode = keys.Choice("mode", present?.Mode ?? ClampMode.VoltageClamp);
        double defaultHolding = mode == ClampMode.VoltageClamp ? rig?.Holding ?? -0.065 : 0;
        double holding = keys.Quantity("holding", present?.Holding ?? defaultHolding, mode.CommandDimension(), Levels);
        double rate = keys.Quantity("sample_rate", present?.SampleRate ?? Keys.Required, Dimension.Frequency, SampleRates);
        var held = new Protocol(mode, holding, rate, []);
        var protocol = GapFreeKeys.IsOn(keys, present)
            ? GapFreeKeys.Bind(keys, held, rig, present) with { Seed = Seed(keys, present) }
            : BindSweeps(keys, held, rig, waveforms, present);
        protocol = protocol with
        {
            Trigger = keys.Choice("trigger", present?.Trigger ?? SweepTrigger.None),
            Outputs = OutputKeys.BindHeld(keys, present?.Outputs ?? Protocol.NoOutputs, rig?.Bench.Wires),
        };

        if (!protocol.IsTriggered)
            keys.Omit("trigger");

        // After a misspelt mode, levels were read as voltages. Complaints that they are currents would only mislead.
        if (keys.Failed("mode"))
            keys.Binding.Errors.RemoveAll(error => error is { Code: ProblemCode.WrongDimension, GivenUnit: "A" });
        for (int i = 0; i < keys.Binding.Errors.Count; i++)
        {
            if (keys.Binding.Errors[i] is { Code: ProblemCode.WrongDimension, GivenUnit: "S" } error)
                keys.Binding.Errors[i] = error with { Message = $"{error.Message} A dynamic clamp's goes in conductance.NAME." };
        }
        if (keys.Binding.Errors.Count > 0)
            keys.Binding.Errors.AddRange(TimingObjections(protocol).Select(settings.Locate));
        return protocol;
    }

    /// <summary>
    /// Finds a negative duration, or an interval shorter than a sweep. The planner finds these too, but a protocol with other
    /// errors never reaches it. A duration that could not be read counts as zero.
    /// </summary>
    public static IEnumerable<Problem> TimingObjections(Protocol protocol)
    {
        static Swept Known(Swept length) => (length.Values ?? [length.First]).All(double.IsFinite) ? length : 0;
        if (double.IsNaN(protocol.SampleRate))
            return [];
        var steps = protocol.Epochs.Select(epoch => new Epoch(0, Known(epoch.Duration)));
        var bare = new Protocol(protocol.Mode, 0, protocol.SampleRate, [.. steps])
        {
            Sweeps = protocol.Sweeps,
            Interval = protocol.Interval,
        };
        try
        {
            _ = new Timeline(bare, new ProtocolExtents(bare).Lengths, new SyncLine());
            return [];
        }
        catch (RefusedException refusal)
        {
            return refusal.Problems.Where(problem => problem.Key != "epoch");
        }
    }

    /// <param name="held">With its mode, holding level and rate.</param>
    private static Protocol BindSweeps(Keys keys, Protocol held, Rig? rig, WaveformLoader? waveforms, Protocol? present)
    {
        long? sweeps = keys.OptionalWhole("sweeps", present?.Sweeps, 1, ProtocolExtents.MaxSweeps);
        var reader = new EpochKeys(held.Mode, held.Holding, sweeps, waveforms, rig?.Bench.Wires);
        var epochs = keys.Tables("epoch", present?.Epochs ?? [], ProtocolExtents.MaxEpochs, reader.Bind);
        if (epochs.Count == 0 && !keys.Failed("epoch"))
            keys.Missing("epoch", "Add at least one [[epoch]], with a level and a duration.");
        return held with
        {
            Epochs = epochs,
            OutputEpochs =
                OutputKeys.BindEpochs(keys, present?.OutputEpochs ?? Protocol.NoOutputEpochs, rig?.Bench.Wires, reader),
            Sweeps = (int)(sweeps
                ?? (keys.Failed("sweeps") ? 1 : keys.Whole("sweeps", reader.Sweeps ?? 1, 1, ProtocolExtents.MaxSweeps))),
            Interval = keys.Optional("interval", present?.Interval, Dimension.Time, Spans),
            Repeats = (int)keys.Whole("repeats", present?.Repeats ?? 1, 1, ProtocolExtents.MaxSweeps),
            PreTrigger = keys.Quantity("pre_trigger", present?.PreTrigger ?? 0, Dimension.Time, Spans),
            Seed = Seed(keys, present),
            LeakSubtraction = keys.OptionalTable(
                "leak_subtraction", present?.LeakSubtraction, (table, leak) => Bind(table, leak ?? new())),
        };
    }

    private static long Seed(Keys keys, Protocol? present) => keys.Whole("seed", present?.Seed ?? 1, 0, long.MaxValue);

    private static LeakSubtraction Bind(Keys keys, LeakSubtraction leak) => new()
    {
        Pulses = (int)keys.Whole("pulses", leak.Pulses, 1, 100),
        Polarity = keys.Choice("polarity", leak.Polarity),
        Position = keys.Choice("position", leak.Position),
        Holding = keys.Optional("holding", leak.Holding, Dimension.Voltage, Bounds.Potential),
        Settling = keys.Quantity("settling", leak.Settling, Dimension.Time, Spans),
        Baseline = keys.Quantity("baseline", leak.Baseline, Dimension.Time, Spans),
    };
}
