using HHRig.Core.Circuits;
using HHRig.Core.Parameters;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.MultiClamp;

/// <summary>A MultiClamp's settings, matched to the wires of a bench. Each monitor takes the output that shows it.</summary>
internal sealed class MultiClampReading
{
    private readonly BenchSetup wiring;

    /// <exception cref="RefusedException">If the amplifier is not set as these wires need.</exception>
    public MultiClampReading(MultiClampSettings settings, BenchSetup wiring)
    {
        (Settings, this.wiring) = (settings, wiring);
        if (!IsInMode(settings, wiring))
        {
            throw new RefusedException(
                $"the MultiClamp's channel {settings.Channel} is in {settings.ModeName}, and the rig is wired for " +
                $"{(wiring.Clamp == ClampMode.VoltageClamp ? "voltage" : "current")} clamp. Switch it in the Commander.",
                Commander.Key);
        }
        if (IsCommanded && settings.CommandScale is not (> 0 and <= 1))
        {
            throw new RefusedException(
                "the MultiClamp's external command is off. Choose a sensitivity in the Commander's options.", "hardware.command");
        }
        Current = wiring.Current is null ? null : Showing(output => output.ShowsCurrent, "Membrane Current", Channel.Current);
        Voltage = wiring.Voltage is null ? null : Showing(output => output.ShowsPotential, "Membrane Potential", Channel.Voltage);
    }

    public MultiClampSettings Settings { get; }

    /// <summary>The output that the current monitor is on; null if there is no such monitor.</summary>
    public MultiClampOutput? Current { get; }

    public MultiClampOutput? Voltage { get; }

    public bool IsCommanded => CommandLine is not null;

    /// <summary>The bench with the telegraphed scales. Each keeps its sign, which is that of any stage on its way.</summary>
    public BenchSetup Bench => wiring with
    {
        Command = Scaled(wiring.Command, Settings.CommandScale),
        Injection = wiring.Command is null && IsCommanded ? Scaled(wiring.Injection, Settings.CommandScale) : wiring.Injection,
        Current = Scaled(wiring.Current, Current?.Scale),
        Voltage = Scaled(wiring.Voltage, Voltage?.Scale),
    };

    /// <summary>A guess at the cables, where the Commander is not set the usual way.</summary>
    public Problem? Warning
    {
        get
        {
            bool clamps = wiring.Clamp == ClampMode.VoltageClamp;
            var (response, name) = clamps ? (Current, Channel.Current) : (Voltage, Channel.Voltage);
            bool bothShowIt = Settings.Primary.SignalName == Settings.Secondary.SignalName;
            return response is not { } output || (output == Settings.Primary && !bothShowIt) ? null : new Problem(
                $"it is taken to be on the MultiClamp's {output.Name} output, and has that scale. Check its cable.",
                $"hardware.{name}");
        }
    }

    /// <summary>What the recording keeps.</summary>
    public TelegraphedSettings Telegraphed
    {
        get
        {
            (string Name, MultiClampOutput Output)[] monitors =
            [
                .. new[] { (Name: Channel.Current, Output: Current), (Name: Channel.Voltage, Output: Voltage) }
                    .Where(each => each.Output is not null).Select(each => (each.Name, each.Output!.Value)),
            ];
            bool clamps = Settings.Mode == MultiClampMode.VoltageClamp;
            AmplifierSetting[] dials =
            [
                new(AmplifierSetting.Gain, 1 / (clamps ? Current : Voltage)?.Scale ?? 0, clamps ? "V/A" : "V/V"),
                new("external command sensitivity", Settings.CommandScale, clamps ? "V/V" : "A/V"),
                .. monitors.Select(each => new AmplifierSetting($"{each.Output.Name} output gain", each.Output.Gain, "")),
                new(AmplifierSetting.WholeCellCapacitance, Settings.Capacitance, "F"),
                new(AmplifierSetting.SeriesResistance, Settings.SeriesResistance, "Ohm"),
            ];
            return new TelegraphedSettings(
                $"MultiClamp 700B {Settings.Serial} channel {Settings.Channel}",
                $"{Settings.ModeName}; {string.Join("; ", monitors.Select(each => Describe(each.Name, each.Output)))}",
                [.. dials.Where(dial => dial.Value > 0 && double.IsFinite(dial.Value))],
                monitors.ToDictionary(each => each.Name, each => each.Output.Filter))
            {
                Software = $"MultiClamp Commander {Settings.CommanderVersion}",
            };
        }
    }

    // With no command wire, the model's current goes to the command input of a current clamp.
    private AnalogLine? CommandLine => wiring.Command ?? (wiring.SharesOneWire ? wiring.Injection : null);

    public static bool IsInMode(MultiClampSettings settings, BenchSetup wiring) =>
        settings.Mode == (wiring.Clamp == ClampMode.VoltageClamp ? MultiClampMode.VoltageClamp : MultiClampMode.CurrentClamp);

    private static AnalogLine? Scaled(AnalogLine? line, double? scale) =>
        line is null ? null : line with { Scale = Math.CopySign(scale!.Value, line.Scale) };

    private static string Describe(string name, MultiClampOutput output) =>
        $"{name} on the {output.Name} output at " +
        $"{Quantity.Show(output.Scale!.Value, output.ShowsCurrent ? BenchKeys.CurrentScale : BenchKeys.VoltageScale)}, " +
        (output.Filter is double cutoff ? $"filtered at {Quantity.Show(cutoff, Dimension.Frequency)}" : "unfiltered");

    private MultiClampOutput Showing(Func<MultiClampOutput, bool> shows, string signal, string monitor)
    {
        var (primary, secondary) = (Settings.Primary, Settings.Secondary);
        var output = shows(primary) ? primary : shows(secondary) ? secondary : throw new RefusedException(
            $"neither of the MultiClamp's outputs shows it: the primary has {primary.SignalName}, and the secondary " +
            $"{secondary.SignalName}. Choose {signal} in the Commander, or remove this.", $"hardware.{monitor}");
        return output.Scale is not null ? output : throw new RefusedException(
            $"the Commander gives no scale for the MultiClamp's {output.Name} output. Check its headstage.",
            $"hardware.{monitor}");
    }
}
