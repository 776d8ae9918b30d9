using HHRig.Core.Recordings;
using HHRig.Files.Formats.Journal;

namespace HHRig.Tests.Wires;

/// <summary>Extra wires in each kind of file, and in the commands that read them.</summary>
public sealed class WireFileTests : Recordings.Commands
{
    private const string Membrane = """
        temperature = "22 degC"
        membrane = { model = "passive", resistance = "100 Mohm", capacitance = "10 pF" }

        """;

    private const string Wired = Membrane + """
        hardware.input.temperature = { channel = "ai2", scale = "10 degC/V" }
        hardware.output.valve = { channel = "do1" }
        hardware.output.blue_light_power = { channel = "ao1", scale = "2 mW/mm2/V" }
        """;

    private const string Flash = """
        sample_rate = "1 kHz"
        sweeps = 2
        [[epoch]]
        level = "-65 mV"
        duration = "1 ms"
        [[epoch]]
        duration = "2 ms"
        outputs = { valve = [false, true], blue_light_power = "2 mW/mm2", blue_light_power_increment = "2 mW/mm2" }
        """;

    [Theory]
    [InlineData("a.csv")]
    [InlineData("a.atf")]
    [InlineData("a.abf")]
    [InlineData("a.nwb")]
    public void Each_wire_is_a_channel_of_its_own_name_and_the_recording_runs_again(string name)
    {
        var first = Run(Scratch.Write("p.toml", Flash), name, "--rig", Scratch.Write("rig.toml", Wired));
        HasTheWires(first);
        Assert.Empty(first.Notes);
        HasTheWires(Run(Scratch[name], "again.csv"));
    }

    [Fact]
    public void A_journal_that_is_recovered_has_them()
    {
        var whole = Run(Scratch.Write("p.toml", Flash), "whole.nwb", "--rig", Scratch.Write("rig.toml", Wired));
        var unfinished = whole.Header with { Provenance = whole.Header.Provenance! with { Report = null } };
        using (var journal = JournalWriter.Create(Scratch["a.csv.journal"], unfinished))
        {
            for (int sweep = 0; sweep < 2; sweep++)
            {
                journal.BeginSweep(whole.Sweeps[sweep].Start);
                journal.Write(whole.Blocks(sweep).Single().Frames.Span);
                journal.EndSweep();
            }
        }

        Hhrig.Json("recover", Scratch["a.csv.journal"]);
        HasTheWires(Open("a.csv"));
    }

    [Theory]
    [InlineData("a.csv")]
    [InlineData("a.atf")]
    [InlineData("a.abf")]
    [InlineData("a.nwb")]
    public void Names_that_look_like_units_times_or_sweeps_come_back_as_they_were(string file)
    {
        string[] digital = ["valve_A", "led_mV", "x", "trial", "sweep1", "current_step", "index", "perfusion_valve_1"];
        string[] analog = ["perfusion_valve_2", "step_level", "trace2"];
        string rig = Membrane
            + string.Concat(digital.Select((name, i) => $"hardware.output.{name} = {{ channel = 'do{i}', safe = true }}\n"))
            + string.Concat(analog.Select((name, i) =>
                $"hardware.input.{name} = {{ channel = 'ai{i}', scale = '1 mV/V', simulated = '4 mV' }}\n"));
        var run = Run(Scratch.Write("p.toml", Flash.Replace("outputs =", "level = '0 mV' #")), file,
            "--rig", Scratch.Write("rig.toml", rig));

        Assert.Equal([.. analog.Select(name => (name, "mV")), .. digital.Select(name => (name, ""))],
            run.Header.Channels.Skip(5).Select(channel => (channel.Name, channel.Unit)));
        Assert.All(digital, name => Assert.Equal([1, 1, 1], run.Trace(1, name), (a, b) => Math.Abs(a - b) < 1e-6));
        Assert.All(analog, name => Assert.Equal(0.004, run.Trace(1, name)[2], 1e-8));
        Assert.Empty(run.Notes);
    }

    [Fact]
    public void Long_names_that_begin_alike_stay_apart_in_an_abf_file_alone()
    {
        string rig = Membrane + string.Concat(
            from i in (int[])[1, 2] select $"hardware.input.temperature{i} = {{ channel = 'ai{i}', scale = '10 degC/V' }}\n");
        Run(Scratch.Write("p.toml", Flash.Replace("outputs =", "level = '0 mV' #")), "a.abf",
            "--rig", Scratch.Write("rig.toml", rig));

        File.Copy(Scratch["a.abf"], Scratch["alone.abf"]);

        Assert.Equal(["temperat#6", "temperat#7"], Open("alone.abf").Header.Channels.Skip(5).Select(channel => channel.Name));
    }

    [Theory]
    [InlineData("pair.csv")]
    [InlineData("pair.abf")]
    [InlineData("pair.nwb")]
    public void Measure_takes_the_first_headstage_unless_told_and_gives_the_second_its_own_command(string file)
    {
        string rig = Scratch.Write("rig.toml", Membrane + """
            hardware.output.command2 = { channel = "ao1", scale = "20 mV/V", safe = "-70 mV" }
            hardware.input.voltage2 = { channel = "ai2", scale = "100 mV/V", simulated = "command2" }
            hardware.input.current2 = { channel = "ai3", scale = "2 nA/V", simulated = "9 nA" }
            """);
        Run(Scratch.Write("p.toml", """
            sample_rate = "10 kHz"
            sweeps = 3
            epoch = [
                { level = "-65 mV", duration = "10 ms" },
                { level = ["-40 mV", "-20 mV", "0 mV"], duration = "30 ms", outputs.command2 = ["-90 mV", "-30 mV", "30 mV"] },
                { level = "-65 mV", duration = "10 ms" },
            ]
            """), file, "--rig", rig);

        string first = Hhrig.Run("measure", Scratch[file]).Out;
        string second = Hhrig.Run("measure", Scratch[file], "--channel", "current2").Out;

        Assert.Matches(@"steps from -40 mV to 0 mV[\s\S]*\ncurrent from 10 ms to 40 ms", first);
        Assert.Matches(@"steps from -90 mV to 30 mV[\s\S]*\ncurrent2 from 10 ms to 40 ms", second);
        Assert.Contains("steps from -40 mV to 0 mV", Hhrig.Run("plot", Scratch[file]).Out);
    }

    [Fact]
    public void A_rig_that_lacks_the_outputs_can_still_be_compared_and_says_so()
    {
        Run(Scratch.Write("p.toml", Flash), "a.csv", "--rig", Scratch.Write("rig.toml", Wired));

        var compared = Hhrig.Run("compare", Scratch["a.csv"], "--rig", Scratch.Write("bare.toml", Membrane));

        Assert.Equal(0, compared.Status);
        Assert.Contains("outputs.valve: the rig has no such output, so the replay leaves out", compared.Error);
        Assert.Contains("[hardware.output.valve]", Refusal("run", Scratch["a.csv"], "--rig", Scratch["bare.toml"]));
    }

    [Fact]
    public void Info_lists_them_and_export_says_that_it_leaves_them_out()
    {
        string protocol = Scratch.Write("p.toml", "outputs.valve = true\n" + Flash), rig = Scratch.Write("rig.toml", Wired);
        Run(protocol, "a.nwb", "--rig", rig);

        string info = Hhrig.Run("info", Scratch["a.nwb"]).Out;
        Assert.Matches("Holds +valve true", info);
        Assert.Contains("blue_light_power 2 mW/mm2 + 2 mW/mm2 a sweep; valve false, true", info);
        Assert.Contains(
            "leaves out valve, blue_light_power", Hhrig.Run("export", protocol, "--rig", rig, "--out", Scratch["p.atf"]).Error);
    }

    [Theory]
    [InlineData("light (mW/mm2)")]
    [InlineData("light_mW/mm2")]
    public void An_output_plays_a_waveform_from_a_file_which_is_never_overwritten(string title)
    {
        string wave = Scratch.Write("wave.csv", $"time_ms,voltage_mV,{title}\n0,0,1\n1,0,3\n2,0,2\n");
        string protocol = Scratch.Write("p.toml", "sample_rate = '1 kHz'\n[[epoch]]\noutputs.blue_light_power.file = 'wave.csv'");
        string rig = Scratch.Write("rig.toml", Wired);

        Assert.Equal([1, 3, 2], Run(protocol, "a.csv", "--rig", rig).Trace(0, "blue_light_power"));
        Assert.Equal([1, 3, 2], Run(Scratch["a.csv"], "b.csv").Trace(0, "blue_light_power"));
        Refusal("run", protocol, "--rig", rig, "--out", wave, "--force");
    }

    private static void HasTheWires(Recording run)
    {
        Assert.Equal([("temperature", "degC"), ("valve", ""), ("blue_light_power", "mW/mm2")],
            run.Header.Channels.TakeLast(3).Select(channel => (channel.Name, channel.Unit)));

        // ABF has 16 bits.
        static bool Near(double expected, double actual) => Math.Abs(expected - actual) <= 1e-4;
        Assert.Equal([22, 22, 22], run.Trace(1, "temperature"), Near);
        Assert.Equal([0, 0, 0, 0, 1, 1], run.Trace(0, "valve").Concat(run.Trace(1, "valve")), Near);
        Assert.Equal([0, 4, 4], run.Trace(1, "blue_light_power"), Near);
    }
}
