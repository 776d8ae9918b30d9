using System.Text.RegularExpressions;
using HHRig.Core.Parameters;
using HHRig.Files.Setups;

namespace HHRig.Tests.Surface;

/// <summary>A table's keys depend on its other keys, so the presets are read, and samples of what they lack.</summary>
public partial class FileKeyTests
{
    private const string OtherRig = """
        change = [{ at = "1 s", set = { bath.sodium = "44 mM" } }]

        [membrane]
        area = "0.1 cm2"
        ion.barium = { valence = 2, inside = "1 nM", outside = "10 mM" }

        [membrane.channel.mine]
        conductance = "1 mS"
        reversal = "0 mV"
        gate.a = { voltages = ["-80 mV", "0 mV"], steady_state = [1, 0.3], time_constant = ["2 ms", "3 ms"] }
        gate.b = { voltages = ["-80 mV", "0 mV"], alpha = ["1 /ms", "2 /ms"], beta = ["2 /ms", "1 /ms"] }

        [hardware]
        amplifier = "axopatch-200b"
        injection = { channel = "ao1" }
        gain_telegraph = { channel = "ai2" }
        mode_telegraph = { channel = "ai3" }
        trigger = { channel = "di0" }
        calibration.ai0 = { gain = 1.01 }
        input = { bath = { channel = "ai4", scale = "10 degC/V" }, camera = { channel = "di1" } }
        output.light = { channel = "ao2", scale = "1 mW/V", opens = "mine", full_level = "5 mW" }
        output.valve = { channel = "do1", dead_time = "1 s" }

        [hardware.add]
        leak = "1 nS"
        synapse.fast = { conductance = "1 nS", reversal = "0 mV", decay = "2 ms", rate = "5 Hz" }
        noise.slow = { conductance = "9 nS", reversal = "0 mV", deviation = "1 nS", time_constant = "5 ms" }
        """;

    private const string WithCommander = """
        membrane.area = "0.1 cm2"
        hardware = { amplifier = "multiclamp-700b", commander = { channel = 2 } }
        """;

    private const string FromFiles = $$"""
        [membrane]
        capacitance = "50 pF"
        area = "1e-5 cm2"
        file = "cell.mmt"
        source = [{ name = "cell.mmt", text = '''{{Models.Toys.Cell}}''' }]

        [membrane.channel.kv]
        file = "kv.mod"
        reversal = "-80 mV"
        source = [{ name = "kv.mod", text = '''{{Models.Toys.Potassium}}''' }]

        [membrane.channel.own]
        current = "x"
        current_unit = "pA"
        variable.x.slope = "-x"
        sets.calcium_in = "x"
        carries.calcium = "x"
        """;

    private const string OtherProtocol = """
        sample_rate = "10 kHz"
        leak_subtraction = { pulses = 4 }
        outputs = { valve = true }
        output_epoch.shutter = [{ duration = "9 ms", period = "2 ms", width = "1 ms" }]
        epoch = [
            { shape = "pulse-train", level = "0 mV", duration = "9 ms", period = "2 ms", width = "1 ms" },
            { shape = "chirp", amplitude = "1 mV", duration = "9 ms", frequency = "1 Hz", end_frequency = "2 Hz" },
            { shape = "noise", amplitude = "1 mV", duration = "9 ms" },
            { shape = "waveform", sample_rate = "1 kHz", unit = "1 mV", samples = "1 2" },
            { duration = "9 ms", conductance = { one = "1 nS", other = { shape = "ramp", level = "2 nS" } } },
            { duration = "9 ms", outputs = { valve = true, light = { shape = "ramp", level = "2 mW" } } },
        ]
        """;

    [Fact]
    public void The_keys_of_a_rig_file_stay() => Promises.Keep(
        "rig-keys.txt",
        KeysOf(
            PresetKind.Rig, [OtherRig, WithCommander, FromFiles, Membranes.FormulaKeyTests.Cell],
            settings => RigKeys.Bind(settings)));

    [Fact]
    public void The_keys_of_a_protocol_file_stay() => Promises.Keep(
        "protocol-keys.txt", KeysOf(PresetKind.Protocol, [OtherProtocol], settings => ProtocolKeys.Bind(settings, Make.Squid())));

    [Fact]
    public void The_keys_of_a_sequence_file_stay() => Promises.Keep(
        "sequence-keys.txt",
            KeysOf(PresetKind.Sequence, ["[membrane_test]\n[[run]]"], settings => SequenceKeys.Bind(settings, [])));

    /// <summary>Each key that binding asks for, and each word that it may be set to.</summary>
    private static HashSet<string> KeysOf<T>(PresetKind kind, string[] samples, Func<Setting, Bound<T>> bind)
    {
        HashSet<string> found = [];
        foreach (string text in Preset.All.Where(preset => preset.Kind == kind).Select(preset => preset.Text).Concat(samples))
        {
            var bound = SettingsFile.Bind(text, "sample", [], bind);
            foreach (string key in bound.Known)
            {
                string general = Numbered().Replace(UsersName().Replace(key, "NAME"), "[N]");

                // The last four choose among names that the file itself gives.
                if (!found.Add(general) || Setting.Split(key)[^1] is "ion" or "from" or "to" or "opens")
                    continue;
                string[] words = Words(key, () => bind(bound.Source.With(key, new Setting("?"))));
                found.UnionWith(words.Select(word => $"{general} = {word}"));
            }
        }
        return found;
    }

    private static string[] Words<T>(string key, Func<T> bind)
        where T : class
    {
        List<Problem> errors = [];
        SettingsFile.Attempt(bind, errors);
        return errors.Find(error => error.Key == key)?.Message.Split("Write one of: ") is [_, var words]
            ? words.TrimEnd('.').Split(", ")
            : [];
    }

    [GeneratedRegex(
        @"(?<=^membrane\.(channel|ion|pool)\.|\bdrug\.|\.(gate|states|block|parameters|variable)\."
        + @"|^hardware\.add\.(channel|synapse|noise)\.|\]\.conductance\."
        + @"|^hardware\.(input|output)\.|\boutputs\.|^output_epoch\.)\w+((?<=\.parameters\.\w+)\.[\w.]+)?")]
    private static partial Regex UsersName();

    [GeneratedRegex(@"\[\d+\]")]
    private static partial Regex Numbered();
}
