using System.Globalization;
using System.Text.Json.Nodes;

namespace HHRig.Tests.Commands;

public sealed class RunCommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Every_row_has_every_channel_with_its_unit_in_any_locale()
    {
        CultureInfo.CurrentCulture = new CultureInfo("sv-SE");
        Hhrig.Json("run", "recovery", "--set", "sample_rate=30 kHz", "--out", scratch["a.csv"]);
        string[] lines = File.ReadAllLines(scratch["a.csv"]);

        Assert.Equal("sweep,time_ms,command_mV,voltage_mV,current_uA,sync,true_voltage_mV", lines[0]);
        Assert.Equal(((8 * 11) + 91) * 30, lines.Length - 1);
        Assert.All(lines.Skip(1), line => Assert.Equal(
            7, line.Split(',').Count(cell => double.IsFinite(double.Parse(cell, CultureInfo.InvariantCulture)))));
    }

    [Fact]
    public void A_file_is_overwritten_only_when_asked()
    {
        string path = scratch.Write("a.csv", "precious");
        var refused = Hhrig.Run("run", "ramp", "--rig", "ideal", "--out", path);

        Assert.Equal((2, "precious"), (refused.Status, File.ReadAllText(path)));
        Assert.Contains("--force", refused.Error);
        Assert.Equal(0, Hhrig.Run("run", "ramp", "--rig", "ideal", "--out", path, "--force").Status);
        Assert.StartsWith("sweep,", File.ReadAllText(path));
    }

    [Fact]
    public void The_files_beside_a_recording_run_it_again_exactly()
    {
        Hhrig.Json("run", "action-potential", "--set", "seed=7", "--set", "sweeps=2", "--set", "temperature=11.1 degC",
            "--out", scratch["a.csv"]);
        Hhrig.Json("run", scratch["a.csv.protocol.toml"], "--rig", scratch["a.csv.rig.toml"], "--out", scratch["b.csv"]);

        Assert.Equal(File.ReadAllBytes(scratch["a.csv"]), File.ReadAllBytes(scratch["b.csv"]));
    }

    [Fact]
    public void A_paced_run_reports_its_timing_and_writes_the_same_file()
    {
        string[] run = ["run", "activation", "--set", "sweeps=2", "--set", "interval=20 ms", "--out"];
        var timing = Hhrig.Json([.. run, scratch["paced.csv"], "--realtime"])["timing"]!;
        Hhrig.Json([.. run, scratch["unpaced.csv"]]);

        Assert.Equal(3000, (int)timing["ticks"]!);
        Assert.InRange((int)timing["late_ticks"]!, 0, 3000);
        Assert.InRange((double)timing["lateness_p999_us"]!, 0, (double)timing["lateness_max_us"]!);
        Assert.Equal(3000, timing["histogram"]!.AsArray().Sum(bin => (int)bin!["ticks"]!));
        Assert.Equal(File.ReadAllBytes(scratch["unpaced.csv"]), File.ReadAllBytes(scratch["paced.csv"]));
    }

    [Theory]
    [InlineData("Did you mean activation?", "run", "activaton")]
    [InlineData("no such file", "run", "ramp", "--rig", "nowhere/rig.toml")]
    [InlineData("--set: amplifier.gane: unknown key. Did you mean amplifier.gain?",
        "run", "ramp", "--set", "amplifier.gane=1 mS")]
    [InlineData("Did you mean sample_rate?", "run", "ramp", "--set", "sample_rte=10kHz")]
    [InlineData("Did you mean temperature?", "run", "ramp", "--set", "temperatur=10degC")]
    [InlineData("Did you mean epoch[N].level?", "run", "ramp", "--set", "level=0mV")]
    [InlineData("Did you mean epoch[N].duration?", "run", "ramp", "--set", "duration=1ms")]
    [InlineData("names no key", "run", "ramp", "--set", "rig.=1")]
    [InlineData("names no key", "run", "ramp", "--set", "protocol.[]=1")]
    [InlineData("ATF holds 8000 columns", "check", "activation", "--set", "repeats=400", "--out", "x.atf")]
    [InlineData("KEY=VALUE", "run", "ramp", "--set", "gain")]
    [InlineData("from 1 to 3", "run", "ramp", "--set", "epoch[4].level=0 mV")]
    [InlineData("Did you mean --realtime?", "run", "ramp", "--real-time")]
    [InlineData("Did you mean check?", "chek")]
    [InlineData("Name a PROTOCOL", "run")]
    [InlineData("hhrig check --help", "check")]
    [InlineData("activation:9: interval:", "run", "activation", "--set", "epoch[1].duration=1 s")]
    public void Bad_input_exits_2_with_a_remedy_and_one_JSON_object(string message, params string[] arguments)
    {
        var done = Hhrig.Run([.. arguments, "--json"]);

        Assert.Equal((2, "refused"), (done.Status, (string?)JsonNode.Parse(done.Out)!["status"]));
        Assert.Contains(message, done.Error);
        Assert.DoesNotContain("   at ", done.Error);
    }

    [Fact]
    public void The_errors_of_both_files_come_together()
    {
        var done = Hhrig.Run("run", scratch.Write("p.toml", "sample_rate = 5\n"),
            "--rig", scratch.Write("r.toml", "colour = 1\n[membrane]\narea = \"1 cm2\""));

        Assert.Matches(@"(?s)r\.toml:1: colour.*p\.toml:1: sample_rate.*p\.toml:1: epoch", done.Error);
    }

    [Fact]
    public void The_log_file_gets_the_warnings()
    {
        Hhrig.Json("run", "ramp", "--rig", "ideal", "--set", "amplifier.gain=1 S", "--out", scratch["a.csv"],
            "--log-file", scratch["run.log"]);

        Assert.Contains("[WRN] --set: amplifier.gain: ignored", File.ReadAllText(scratch["run.log"]));
    }

    [Fact]
    public async Task Ctrl_C_keeps_what_was_recorded()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Needs POSIX signals.");

        using var process = Programs.StartInterruptible(
            scratch.Folder, "run", "ramp", "--rig", "ideal", "--set", "epoch[3].duration=200 s", "--realtime", "--out", "a.csv");
        while (!process.HasExited && new FileInfo(scratch["a.csv.journal"]) is not { Exists: true, Length: > 100_000 })
            await Task.Delay(20, TestContext.Current.CancellationToken);
        Programs.Run("sh", scratch.Folder, "-c", $"kill -INT {process.Id}");
        var done = Programs.Finish(process);

        Assert.Equal(1, done.Status);
        Assert.Contains("Stopped before the end. Kept 1 sweep", done.Error);
        Assert.InRange(File.ReadLines(scratch["a.csv"]).Count(), 1000, 20_000_000);
        Assert.False(File.Exists(scratch["a.csv.journal"]));
    }
}
