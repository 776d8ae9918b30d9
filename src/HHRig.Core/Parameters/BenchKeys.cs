using System.Globalization;
using HHRig.Core.Circuits;
using HHRig.Core.Rigs;

namespace HHRig.Core.Parameters;

/// <summary>The keys of <c>[hardware]</c> and <c>[limits]</c>. They are checked against the device later.</summary>
internal static class BenchKeys
{
    public static readonly Dimension VoltageScale = new("a scale", "V/V", default, "20 mV/V");
    public static readonly Dimension CurrentScale =
        new("a scale", "A/V", Dimension.Conductance.Powers, "2 nA/V") { AreaPower = 1 };

    public const int CalibratedInputs = 8;

    private const int DigitalOutputs = 8;

    // A MultiClamp's scales until its Commander has been asked: 10 mV/mV, and its coarsest current, 0.05 V/nA.
    private const double CommanderVoltage = 0.1, CommanderCurrent = 20e-9;

    /// <param name="keys">The file's top level.</param>
    public static Rig Bind(Keys keys, Rig rig)
    {
        var wired = rig.Bench with { Limits = new() };
        var bench = keys.OptionalTable(
            "hardware", wired == new BenchSetup() ? null : wired, (table, given) => Bind(table, given, rig)) ?? wired;
        var limits =
            keys.OptionalTable("limits", rig.Bench.Limits == new Limits() && bench.IsVirtual ? null : rig.Bench.Limits, Bind);
        return rig with { Bench = bench with { Limits = limits ?? new() } };
    }

    /// <summary>The number in a name such as <c>ai1</c>, or null if it is no such name.</summary>
    public static int? ChannelNumber(string name, string prefix) =>
        name.Trim() is var text && text.StartsWith(prefix, StringComparison.OrdinalIgnoreCase)
        && byte.TryParse(text.AsSpan(prefix.Length), NumberStyles.None, CultureInfo.InvariantCulture, out byte number)
            ? number
            : null;

    /// <summary>How an analog input is connected, where the device has a choice.</summary>
    public static (TerminalMode Terminal, double? Range) BindConnection(Keys keys, TerminalMode terminal, double? range)
    {
        if ((terminal = keys.Choice("terminal", terminal)) == TerminalMode.Default)
            keys.Omit("terminal");
        return (terminal, keys.Optional("range", range, Dimension.Voltage, new(0.01, 50)));
    }

    public static double? TryParse(string? text, Dimension dimension, double? area)
    {
        try
        {
            return text is null ? null : Quantity.Parse(text, dimension, area);
        }
        catch (FormatException)
        {
            return null;
        }
    }

    private static Limits Bind(Keys keys, Limits? present) => new(
        keys.Quantity("voltage", (present ?? new()).Voltage, Dimension.Voltage, Bounds.Above(0, 1)),
        keys.Optional("current", present?.Current, Dimension.Current, Bounds.Positive));

    private static BenchSetup Bind(Keys keys, BenchSetup? given, Rig rig)
    {
        var present = given ?? new BenchSetup();
        var role = keys.Choice("role", present.Role);
        string device = Device(keys, present.Device);
        var preset = Preset(keys, present.Amplifier);
        ClampMode? named = keys.Has("clamp") || given is not null ? keys.Choice("clamp", present.Clamp) : null;
        keys.Skip("clamp");
        int? gainTelegraph = Telegraph(keys, "gain_telegraph", present.GainTelegraph, preset?.Gain is not null);
        int? modeTelegraph = Telegraph(keys, "mode_telegraph", present.ModeTelegraph, preset?.Mode is not null);
        var commander = keys.OptionalTable("commander", present.Commander, Bind);
        if (commander is not null && preset?.HasCommander != true && !keys.Failed("amplifier"))
            keys.Refuse("commander", "only a MultiClamp has one. Add amplifier = \"multiclamp-700b\", or remove this.");
        var added = keys.OptionalTable("add", present.Added, new AddedKeys(rig.Membrane).Bind);

        bool injects = (named ?? (added is null ? ClampMode.VoltageClamp : ClampMode.CurrentClamp)) == ClampMode.CurrentClamp;
        AnalogLine? Wire(string key, AnalogLine? old, string prefix, bool? isCurrent, double? scale) =>
            keys.OptionalTable(key, old, (table, line) => BindLine(table, line, prefix, isCurrent, scale, isCurrent ?? injects));
        var command = Wire("command", present.Command, "ao", null, injects ? preset?.CurrentCommand : preset?.VoltageCommand);
        var clamp = role == Role.Amplifier || (command?.IsCurrent ?? injects) ? ClampMode.CurrentClamp : ClampMode.VoltageClamp;
        if (named is not null && named != clamp && !keys.Failed("clamp"))
            keys.Refuse("clamp", "this disagrees with the role, or with the unit of the command's scale. Leave it out.");

        var bench = new BenchSetup
        {
            Role = role,
            Device = device,
            Clamp = clamp,
            Amplifier = preset,
            GainTelegraph = gainTelegraph,
            ModeTelegraph = modeTelegraph,
            Commander = commander,
            Added = added,
            Command = command,
            Injection = Wire("injection", present.Injection, "ao", true, preset?.CurrentCommand),
            Voltage =
                Wire("voltage", present.Voltage, "ai", false, commander is null ? preset?.VoltageMonitor : CommanderVoltage),
            Probe = Wire("probe", present.Probe, "ai", false, null) is { } probe ? probe with { IsProbe = true } : null,

            // Until the gain telegraph has been read, its coarsest scale is used.
            Current = Wire("current", present.Current, "ai", true,
                commander is not null ? CommanderCurrent : gainTelegraph is null ? null : preset?.Gain?.Levels[0].Meaning),
            SyncLine = Channel(keys, "sync", present.SyncLine, "do", DigitalOutputs - 1),
            HasTrigger = Channel(keys, "trigger", present.HasTrigger ? 0 : null, "di", 0) is not null,
            AmplifierHolding = BindHoldingKnob(keys, present.AmplifierHolding, clamp),
            TimeScale = keys.Quantity("time_scale", present.TimeScale, Dimension.Number, new(1, 1e5)),
            Loop = keys.Choice("loop", present.Loop),
            LoopRate = keys.Optional("loop_rate", present.LoopRate, Dimension.Frequency, new(1, 1e6)),
            MissedTicks = (int)keys.Whole("missed_ticks", present.MissedTicks, 1, 1000),
            Calibration =
                keys.OptionalTable("calibration", present.Calibration == Calibration.None ? null : present.Calibration, Bind)
                ?? Calibration.None,
            Wires = WireKeys.Bind(keys, present.Wires),
        };
        WireKeys.CheckConnectors(keys, bench);
        return bench;
    }

    private static string Device(Keys keys, string present)
    {
        string device = keys.Text("device", present)!.Trim();
        if (!BenchSetup.IsDevice(device))
            keys.Refuse("device", $"{UserText.Quote(device)} is not a device. Write virtual, {BenchSetup.DeviceForms}.");
        return device;
    }

    private static AmplifierPreset? Preset(Keys keys, AmplifierPreset? present)
    {
        string? name = keys.Text("amplifier", present?.Name);
        var preset = AmplifierPreset.All.FirstOrDefault(each =>
            each.Name.Equals(name?.Trim().Replace(' ', '-'), StringComparison.OrdinalIgnoreCase));
        if (name is not null && preset is null)
            keys.Refuse("amplifier",
                $"{UserText.Quote(name)} is not known. Write one of: " +
                $"{string.Join(", ", AmplifierPreset.All.Select(each => each.Name))}.");
        return preset;
    }

    private static int? Telegraph(Keys keys, string key, int? present, bool known)
    {
        int? channel = Channel(keys, key, present, "ai", byte.MaxValue);
        if (channel is not null && !known && !keys.Failed("amplifier"))
            keys.Refuse(key,
                "no such telegraph is known for this amplifier. Set hardware.amplifier to one that has it, or remove this.");
        return channel;
    }

    private static CommanderChannel Bind(Keys keys, CommanderChannel? present)
    {
        int channel = (int)keys.Whole("channel", present?.Channel ?? 1, 1, 2);
        string? text = keys.Text("serial", present?.Serial?.ToString("D8", CultureInfo.InvariantCulture));
        bool isNumber = long.TryParse(text?.Trim(), NumberStyles.None, CultureInfo.InvariantCulture, out long serial);
        if (text is not null && !(isNumber && serial < 1 << 28))
            keys.Refuse("serial", $"{UserText.Quote(text)} is no serial number. Write its digits, as in \"00836613\".");
        return new CommanderChannel(channel, text is null ? null : serial);
    }

    // A holding knob at zero means the same in either mode, so "0 mV" is accepted in current clamp too.
    private static double BindHoldingKnob(Keys keys, double present, ClampMode clamp)
    {
        const string Key = "amplifier_holding";
        if (clamp == ClampMode.VoltageClamp)
            return keys.Quantity(Key, present, Dimension.Voltage, Bounds.Potential);
        return TryParse(keys.Text(Key, null, keep: false), Dimension.Voltage, null) == 0
            ? 0
            : keys.Quantity(Key, present, Dimension.Current, new(-1, 1));
    }

    private static int? Channel(Keys keys, string key, int? present, string prefix, int highest) =>
        keys.OptionalTable(key, present is int number ? new AnalogLine(number, 1, false) : null,
            (table, line) => new AnalogLine(Channel(table, line?.Channel, prefix, highest), 1, false))?.Channel;

    private static int Channel(Keys keys, int? present, string prefix, int highest)
    {
        string? name = keys.Text("channel", present is null ? null : $"{prefix}{present}");
        int? number = name is null ? null : ChannelNumber(name, prefix);
        if (name is null && !keys.Failed("channel"))
            keys.Missing("channel", $"Add one, such as channel = \"{prefix}0\".");
        else if (name is not null && !(number <= highest))
            keys.Refuse("channel",
                $"{UserText.Quote(name)} cannot carry this signal. " +
                $"Write {(highest == 0 ? "" : "a name such as ")}\"{prefix}0\".");
        return number ?? 0;
    }

    /// <param name="isCurrent">Null lets the scale's unit decide.</param>
    /// <param name="fallback">The scale if none is given.</param>
    private static AnalogLine BindLine(
        Keys keys, AnalogLine? present, string prefix, bool? isCurrent, double? fallback, bool presumeCurrent)
    {
        int channel = Channel(keys, present?.Channel, prefix, byte.MaxValue);
        var dimension = present?.IsCurrent ?? presumeCurrent ? CurrentScale : VoltageScale;
        string? text = keys.Text("scale", (present?.Scale ?? fallback) is double scale ? Quantity.Write(scale, dimension) : null);
        double? area = keys.Binding.Area;

        // Front panels give a current monitor's gain the other way up, as in 10 mV/pA.
        double? volts = isCurrent == true ? null : TryParse(text, VoltageScale, null);
        double? amperes =
            isCurrent == false ? null : TryParse(text, CurrentScale, area) ?? 1 / TryParse(text, Dimension.Resistance, area);
        string example = isCurrent is null ? "\"20 mV/V\" or \"2 nA/V\"" : $"\"{dimension.Example}\"";
        if (text is null && !keys.Failed("scale"))
            keys.Missing("scale", $"Add what one volt at the connector stands for, such as scale = {example}.");
        else if (text is not null && !(Math.Abs(volts ?? amperes ?? 0) is > 0 and <= 1))
            keys.Refuse("scale",
                $"{UserText.Quote(text)} is not a scale for this signal. Write what one volt at the connector stands for, " +
                $"such as {example}.");
        bool carriesCurrent = volts is null && (amperes is not null || dimension == CurrentScale);
        var line = new AnalogLine(channel, volts ?? amperes ?? 1, carriesCurrent);
        if (prefix != "ai")
            return line;
        var (terminal, range) = BindConnection(keys, present?.Terminal ?? TerminalMode.Default, present?.Range);
        return line with { Terminal = terminal, Range = range };
    }

    private static Calibration Bind(Keys keys, Calibration? present)
    {
        double delay = keys.Quantity("delay", present?.Delay ?? 0, Dimension.Time, new(0, 0.1));
        Dictionary<int, InputCalibration> inputs = [];
        for (int input = 0; input < CalibratedInputs; input++)
        {
            if (keys.OptionalTable($"ai{input}", present?.Inputs.GetValueOrDefault(input), Bind) is { } found)
                inputs[input] = found;
        }
        return new Calibration(delay, inputs);
    }

    private static InputCalibration Bind(Keys keys, InputCalibration? present) => new(
        keys.Quantity("gain", present?.Gain ?? 1, Dimension.Number, new(0.5, 2)),
        keys.Quantity("offset", present?.Offset ?? 0, Dimension.Voltage, new(-1, 1)));
}
