using System.Globalization;
using System.Text;
using HHRig.Core.Plans;
using HHRig.Files.Setups;

namespace HHRig.Tests.Setups;

public class SettingsFileTests
{
    private const string Clean = """
        temperature = "18,5 °C"
        [membrane]
        area = "0.1 cm²"
        [amplifier]
        kind = "transconductance"
        gain = "500 µS"
        """;

    public static TheoryData<string> Presets =>
        [.. Preset.All.Where(preset => preset.Kind != PresetKind.Sequence).Select(preset => preset.Name)];

    private static IReadOnlyList<Problem> Refusal(string rig) =>
        Assert.Throws<RefusedException>(() => RigFile.Parse(rig, "rig.toml", [])).Problems;

    [Theory]
    [InlineData("utf-8", "\r\n", true)]
    [InlineData("utf-8", "\r", false)]
    [InlineData("utf-16", "\r\n", true)]
    [InlineData("latin1", "\r\n", false)]
    public void A_file_reads_the_same_however_it_was_saved_and_in_a_decimal_comma_locale(
        string encodingName, string newline, bool bom)
    {
        using var scratch = new Scratch();
        var encoding = Encoding.GetEncoding(encodingName);
        File.WriteAllBytes(
            scratch["rig.toml"], [.. bom ? encoding.GetPreamble() : [], .. encoding.GetBytes(Clean.ReplaceLineEndings(newline))]);
        CultureInfo.CurrentCulture = new CultureInfo("sv-SE");

        var rig = RigFile.Load(scratch["rig.toml"], []).Value;

        Assert.Equal((18.5, 1e-5, 5e-4), (rig.Temperature, rig.Membrane.Area, rig.Amplifier.Gain));
        Assert.Contains("temperature = \"18.5 degC\"\nholding = \"-65 mV\"", RigFile.Write(rig));
    }

    [Fact]
    public void Windows_1252_keeps_its_ellipsis_and_its_dash()
    {
        string text = TomlReader.Decode(
            Encoding.Latin1.GetBytes("# wait\u0085 then\nholding = \"\u009680 mV\"\n[membrane]\narea = \"1 cm2\""));

        Assert.Equal(-0.08, RigFile.Parse(text, "rig.toml", []).Value.Holding);
        Assert.Equal(5e-4, RigFile.Parse("# one\u2028line\n" + Clean, "rig.toml", []).Value.Amplifier.Gain);
    }

    [Theory]
    [InlineData("shape = 'rmp'", "ideal", "epoch[1].shape")]
    [InlineData("colour = 'red'", "ideal", "epoch[1].colour")]
    [InlineData("", "no-such-rig", null)]
    public void Another_error_hides_no_negative_length_or_short_interval(string line, string rig, string? key)
    {
        using var scratch = new Scratch();
        string path = scratch.Write("p.toml", $"""
            sample_rate = "10 kHz"
            sweeps = 3
            interval = "2 ms"
            [[epoch]]
            level = "0 mV"
            duration = "5 ms"
            duration_increment = "-3 ms"
            {line}
            """);
        var problems = Assert.Throws<RefusedException>(() => Setup.Load(path, rig, [])).Problems;

        Assert.Equal(3, problems.Count);
        Assert.Contains(problems, problem => problem is { Key: "interval", Line: 3 });
        Assert.Contains(problems, problem => problem is { Key: "epoch[1].duration_increment", Line: 7 });
        Assert.Contains(problems, problem => problem.Key == key);
    }

    [Fact]
    public void A_preset_of_the_other_kind_is_called_what_it_is()
    {
        Assert.Contains("is a rig", Hhrig.Run("check", "oocyte").Error);
        Assert.Contains("is a protocol", Hhrig.Run("amp", "--rig", "ramp").Error);
    }

    [Fact]
    public void A_repeated_key_hides_no_other_error_and_each_names_its_epoch()
    {
        var refusal = Assert.Throws<RefusedException>(() => ProtocolFile.Parse("""
            sample_rate = 5
            [[epoch]]
            level = "0 mV"
            level = ["5 mV"]
            duration = "1 ms"
            [[epoch]]
            level = 10 mV
            duration = "1 ms"
            """, "p.toml", null, []));

        Assert.Equal(
            ["1 sample_rate", "4 epoch[1].level", "7 epoch[2].level"], refusal.Problems.Select(p => $"{p.Line} {p.Key}"));
    }

    [Fact]
    public void No_break_spaces_are_spaces() =>
        Assert.Equal(5e-4, RigFile.Parse(Clean.Replace(' ', '\u00a0'), "rig.toml", []).Value.Amplifier.Gain);

    [Fact]
    public void A_misspelt_mode_hides_only_the_errors_that_it_causes()
    {
        var refusal = Assert.Throws<RefusedException>(() => ProtocolFile.Parse("""
            mode = "curent-clamp"
            sample_rate = "10 kHz"
            interval = "5 mV"
            [[epoch]]
            level = "1 nA"
            duration = "1 ms"
            """, "p.toml", null, []));

        Assert.Equal(["mode", "interval"], refusal.Problems.Select(problem => problem.Key));
    }

    [Fact]
    public void All_errors_come_at_once_with_file_line_key_and_remedy()
    {
        var problems = Refusal("""
            temperature = 6.3
            [membrane]
            area = 0.1 cm2
            serie_resistance = "70 ohm"
            [amplifier]
            kind = "transconductance"
            bandwidth = “1,000 Hz”
            [bath]
            block = { sodium = "120 %" }
            """);

        Assert.Equal(
            [
                "rig.toml:1: temperature: \"6.3\" has no unit. Write a temperature, such as \"6.3 degC\".",
                "rig.toml:3: membrane.area: the value needs straight double quotes. Write area = \"0.1 cm2\"",
                "rig.toml:4: membrane.serie_resistance: unknown key. Did you mean membrane.series_resistance?",
                "rig.toml:5: amplifier.gain: missing. Add a conductance, such as gain = \"50 mS\".",
                "rig.toml:7: amplifier.bandwidth: the value needs straight double quotes. Write bandwidth = \"1,000 Hz\"",
                "rig.toml:7: amplifier.bandwidth: \"1,000 Hz\" is ambiguous: the comma may mark thousands or decimals. " +
                "Write \"1000 Hz\" or \"1.000 Hz\".",
                "rig.toml:9: bath.block.sodium: \"120 %\" is out of range. Make it from 0 % to 100 %.",
            ],
            problems.Select(problem => problem.ToString()));
    }

    [Theory]
    [InlineData("[membrane]\narea = \"1 cm2\"\narea = \"2 cm2\"", 3, "given twice")]
    [InlineData("[membrane\narea = \"1 cm2\"", 1, "not valid TOML")]
    [InlineData("membrane = \"squid\"", 1, "[membrane]")]
    [InlineData("[membrane]\narea = \"1 cm2\"\nmodel = \"squib\"", 3, "squid, passive")]
    [InlineData("[membrane]\narea = \"1 cm2\"\n[amplifer]", 3, "Did you mean amplifier?")]
    [InlineData("[membrane]\narea = \"1 cm2\"\ntemperature = \"20 degC\"", 3, "at the top of the file")]
    [InlineData("[membrane]\narea = \"1 cm2\"\n\"\\u001b[2J\\nerror\" = 1", 3, "\\u001b[2J\\u000aerror")]
    public void A_slip_is_named_at_its_line(string rig, int line, string message)
    {
        var problem = Refusal(rig)[0];

        Assert.Equal(line, problem.Line);
        Assert.Contains(message, problem.ToString());
    }

    [Theory]
    [InlineData("a = ", "[", 100_000, "nested")]
    [InlineData("a = ", "{b=", 100_000, "nested")]
    [InlineData("", "a.", 200, "nested", "a = 1")]
    [InlineData("", "# comment\n", 300_000, "too large")]
    [InlineData("# \"\"\"\n", "a = 1\n", 400_000, "too large")]
    [InlineData("sample_rate = \"1 kHz\"\n", "[[epoch]]\n", 10_001, "the limit is 10000")]
    [InlineData("sample_rate = \"1 MHz\"\n", "[[epoch]]\nlevel = \"0 mV\"\nduration = \"1 h\"\n", 2, "the limit is")]
    [InlineData("sample_rate = \"1 kHz\"\nsweeps = 9000000000\n",
        "[[epoch]]\nlevel = \"0 mV\"\nduration = \"1 s\"\n", 1, "to 100000")]
    public void Input_past_a_limit_is_refused(
        string start, string repeated, int times, string cause, string end = "") => Assert.Contains(
        cause,
        Assert.Throws<RefusedException>(
            () => Planner.Plan(
                Make.Passive(), Make.Protocol(start + string.Concat(Enumerable.Repeat(repeated, times)) + end))).Message);

    [Theory]
    [InlineData("\"", " ")]
    [InlineData("'", " ")]
    [InlineData("\"\"\"", "\n")]
    [InlineData("'''", "\n")]
    public void A_waveform_has_the_same_room_between_any_quote_marks(string quote, string space)
    {
        string Text(string sample, int samples) =>
            "# A \"\"\" in a comment's text opens no string.\nsample_rate = '10 kHz'\n[[epoch]]\nshape = 'waveform'\n"
            + $"sample_rate = '10 kHz'\nunit = '1 mV'\n"
            + $"samples = {quote}{string.Join(space, Enumerable.Repeat(sample, samples))}{quote}";

        Assert.Equal(150_000, Make.Protocol(Text("-65.123456789012", 150_000)).Epochs[0].Waveform!.Traces[0].Length);
        Assert.Contains("1000000 samples", Assert.Throws<RefusedException>(() => Make.Protocol(Text("0", 1_000_001))).Message);
    }

    [Fact]
    public void Mutated_files_are_loaded_or_refused_and_nothing_else()
    {
        var random = new Random(5);
        string[] pieces = ["\"", "[", "]", "=", "\n", ".", "0", "-", "e9", "{", "}", ",", "#", "\\", "true", "[]", "\"\"\""];
        for (int i = 0; i < 600; i++)
        {
            string text = Preset.Named(i % 2 == 0 ? "squid-1952" : "recovery").Text;
            for (int edits = random.Next(1, 4); edits > 0; edits--)
            {
                int at = random.Next(text.Length - 8);
                text = text[..at] + pieces[random.Next(pieces.Length)] + text[(at + random.Next(8))..];
            }
            var error = Record.Exception(
                () => i % 2 == 0 ? RigFile.Parse(text, "rig", []) : Planner.Plan(Make.Passive(), Make.Protocol(text)));
            Assert.True(error is null or RefusedException, $"{error}\n{text}");
        }
    }

    [Theory]
    [MemberData(nameof(Presets))]
    public void A_preset_loads_without_warnings_and_its_resolved_form_reads_back_the_same(string name)
    {
        bool isRig = Preset.Named(name).Kind == PresetKind.Rig;
        string Resolved(string text)
        {
            var (resolved, warnings) = isRig
                ? RigFile.Parse(text, name, []) is var rig ? (rig.Resolved, rig.Warnings) : default
                : ProtocolFile.Parse(text, name, Make.Squid(), []) is var protocol
                    ? (protocol.Resolved, protocol.Warnings)
                    : default;
            Assert.Empty(warnings);
            return TomlWriter.Write(resolved);
        }

        string once = Resolved(Preset.Named(name).Text);
        Assert.Equal(once, Resolved(once));
    }

    [Fact]
    public void Set_reaches_either_file_and_any_epoch()
    {
        string[] keys =
        [
            "amplifier.gain=\"80 mS\"", "holding=-80 mV", "rig.holding=-60 mV", "epoch[2].level=[\"0 mV\", \"5 mV\"]",
            "epoch.2.level_increment=0 mV", "sweeps=2", "recorder.filter=off",
        ];
        var plan = Setup.Load("activation", "squid-1952", [.. keys.Select(Override.Parse)]).Plan;

        Assert.Equal(
            (0.08, -0.08, -0.06, 0.005),
            (plan.Rig.Amplifier.Gain, plan.Protocol.Holding, plan.Rig.Holding, plan.Protocol.Epochs[1].Level!.Value.At(1)));
        Assert.Null(plan.Rig.Recorder.Filter);
    }
}
