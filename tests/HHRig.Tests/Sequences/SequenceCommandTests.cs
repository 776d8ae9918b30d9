using System.Text.Json.Nodes;
using HHRig.Core.Devices;
using HHRig.Core.Running;
using HHRig.Core.Running.Sequences;
using HHRig.Files.Formats.Text;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;
using HHRig.Tests.Benches;

namespace HHRig.Tests.Sequences;

/// <summary>A sequence's files, and what the commands say of them.</summary>
public sealed class SequenceCommandTests : IDisposable
{
    private const string Mixed = """
        [membrane_test]

        [[run]]
        protocol = "steps.toml"

        [[run]]
        wait = "2 min"
        set = { bath.ttx = "30 nM", repeats = 2 }
        protocol = "steps.toml"
        repeat = 2

        [[run]]
        protocol = "shock.toml"
        """;

    private static readonly string[] Rig = ["--rig", "whole-cell"];

    private readonly Scratch scratch = new();
    private readonly string day;

    public SequenceCommandTests()
    {
        scratch.Write("steps.toml", """
            sample_rate = "50 kHz"
            sweeps = 3
            interval = "0.2 s"
            epoch = [{ level = "-65 mV", duration = "1 ms" }, { level = "-20 mV", level_increment = "10 mV", duration = "5 ms" }]
            """);
        scratch.Write(
            "shock.toml", "mode = 'current-clamp'\nsample_rate = '40 kHz'\nepoch = [{ level = '50 pA', duration = '9 ms' }]");
        day = scratch.Write("day.toml", Mixed);
    }

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Each_run_has_its_own_file_on_the_days_clock()
    {
        var result = Hhrig.Json(["run", day, .. Rig, "--out", scratch["day.csv"]]);

        double[] starts = [0.06, 120.466, 241.472, 242.478];
        Assert.Equal(starts, result["runs"]!.AsArray().Select(run => (double)run!["start_s"]!));
        using var first = RecordingFile.Open(scratch["day-001.csv"]);
        for (int run = 1; run <= 4; run++)
        {
            using var file = RecordingFile.Open(scratch[$"day-00{run}.csv"]);
            Assert.Equal((run, starts[run - 1]), (file.Header.Run!.Number, file.Header.Run.Start));
            Assert.Equal(starts[run - 1] - starts[0], (file.Header.Started - first.Header.Started)!.Value.TotalSeconds, 1e-6);
            Assert.Equal(run > 1, file.Header.Provenance!.Rig.Contains("ttx = \"30 nM\""));
            Assert.Equal(run is 2 or 3, File.Exists(scratch[$"day-00{run}.raw.csv"]));
        }
        Assert.Equal((int)result["membrane_tests"]!, MembraneLog.Read(scratch["day.membrane.csv"]).Count());
        Assert.Empty(Directory.GetFiles(scratch.Folder, "*.journal"));
        Assert.Equal(242.487, (double)Hhrig.Json(["check", day, .. Rig])["duration_s"]!, 1e-9);
        Assert.True(File.Exists((string)Hhrig.Json("plot", scratch["day.membrane.csv"])["figure"]!));
        string[] measure = ["measure", scratch["day-001.csv"], scratch["day-004.csv"], scratch["day.membrane.csv"]];
        Assert.Equal(2, Hhrig.Json([.. measure, "--out", scratch["m.svg"]])["files"]!.AsArray().Count);
    }

    [Fact]
    public void One_nwb_file_holds_the_same_runs()
    {
        Hhrig.Json(["run", day, .. Rig, "--out", scratch["apart.csv"]]);

        Hhrig.Json(["run", day, .. Rig, "--out", scratch["day.nwb"]]);

        for (int run = 1; run <= 4; run++)
        {
            using var apart = RecordingFile.Open(scratch[$"apart-00{run}.csv"]);
            using var inside = RecordingFile.Open($"{scratch["day.nwb"]}#{run}");
            Assert.Equal((apart.Header.Run, apart.Header.SampleRate), (inside.Header.Run, inside.Header.SampleRate));
            Assert.Equal(apart.Header.Provenance! with { Report = null }, inside.Header.Provenance! with { Report = null });
            Assert.Equal(apart.Sweeps.Select(sweep => sweep.Start), inside.Sweeps.Select(sweep => sweep.Start));
            Assert.InRange(TestBench.Error(apart, inside, "current"), 0, 1e-6);
        }
        var series = Hhrig.Json("info", scratch["day.nwb"])["series"]!.AsArray();
        Assert.Equal(
            ["voltage-clamp 3", "voltage-clamp 3", "voltage-clamp 3", "current-clamp 1"],
            series.Select(each => $"{each!["mode"]} {each["sweeps"]}"));
        Assert.Equal(4, Hhrig.Json("measure", scratch["day.nwb"], "--out", scratch["m.svg"])["files"]!.AsArray().Count);
        Assert.Equal(6, (int)Hhrig.Json("info", scratch["day.raw.nwb"], "--series", "2")["sweeps"]!);
        Assert.Equal(2, Hhrig.Run("convert", $"{scratch["day.nwb"]}#2", scratch["day.nwb"], "--force").Status);
    }

    [Fact]
    public void Pynwb_validates_the_day_and_finds_its_runs_and_membrane_tests()
    {
        string python = Needs.Python();
        Hhrig.Json(["run", day, .. Rig, "--out", scratch["day.nwb"]]);

        var done = Programs.Run(python, scratch.Folder, Repository.PathOf("tests/HHRig.Tests/Sequences/read_day.py"), "day.nwb");

        Assert.True(done.Status == 0, done.Error);
        var found = JsonNode.Parse(done.Out)!;
        double[] Numbers(string key) => [.. found[key]!.AsArray().Select(each => (double)each!)];
        Assert.Empty(found["errors"]!.AsArray());
        Assert.Equal([0.06, 120.466, 241.472, 242.478], Numbers("run_starts"));
        Assert.Equal([3, 3, 3, 1], Numbers("sweeps_in_runs"));
        Assert.Equal([50e3, 50e3, 50e3, 40e3], Numbers("rates"));
        Assert.Equal(Numbers("run_starts"), Numbers("first_sweep_starts"));
        Assert.Equal(
            MembraneLog.Read(scratch["day.membrane.csv"]).Select(each => each.HoldingCurrent), Numbers("holding_currents"));
    }

    [Fact]
    public void The_loop_allocates_no_more_for_more_sweeps_and_tests()
    {
        long Allocated(int sweeps) => Allocation.Of(() =>
        {
            scratch.Write("day.toml", "[membrane_test]\n[[run]]\nprotocol = 'steps.toml'\nwait = '1 s'");
            var plan = SequenceFile.Load(day, "whole-cell", [Override.Parse($"sweeps={sweeps}")]).Plan;
            var model = plan.ModelOf(plan.Runs[0]);
            var (device, ring) = (SimulatedDevice.For(model), new SweepRing(model.Layout.Width, 100_000));
            var run = new ReadyRun(plan.Runs[0], model, device, device, 1, ring) { IsLast = true };
            var scheduler = new SequenceScheduler(run, ring, null, null);
            return () => scheduler.Run(default);
        });

        Assert.Equal(Allocated(2), Allocated(8));
    }

    [Fact]
    public void Every_error_of_every_file_comes_at_once_with_its_line()
    {
        scratch.Write(
            "bad.toml", "sample_rate = '1 kHz'\nsweeps = 2\ninterval = '1 ms'\nepoch = [{ level = '0 mV', duration = '1 s' }]");
        scratch.Write("day.toml", """
            [membrane_test]
            stop = "access above 15 pF"
            [[run]]
            protocol = "steps.toml"
            wiat = "1 s"
            [[run]]
            protocol = "missing.toml"
            set = { bath.ttx = "3 mV" }
            [[run]]
            protocol = "bad.toml"
            set = { limits.voltage = "1 V" }
            [[run]]
            protocol = "steps.toml"
            set = { sweeps = 0 }
            [[run]]
            protocol = "day.toml"
            """);

        var done = Hhrig.Run("run", day, "--out", scratch["day.csv"], "--json");

        Assert.Equal(2, done.Status);
        Assert.Equal(
            [
                "bad.toml:3 interval", "day.toml:11 run[3].set", "day.toml:14 sweeps", "day.toml:16 run[5].protocol",
                "day.toml:2 membrane_test.stop", "day.toml:5 run[1].wiat", "day.toml:7 run[2].protocol", "day.toml:8 bath.ttx",
            ],
            JsonNode.Parse(done.Out)!["errors"]!.AsArray()
                .Select(error => $"{Path.GetFileName((string)error!["file"]!)}:{error["line"]} {error["key"]}")
                .Order(StringComparer.Ordinal));
        Assert.Empty(Directory.GetFiles(scratch.Folder, "day-*"));
    }

    [Fact]
    public void No_file_is_replaced_in_silence_and_going_on_leaves_the_earlier_ones_alone()
    {
        scratch.Write("day-003.csv", "mine");
        string[] run = ["run", day, .. Rig, "--out", scratch["day.csv"]];

        var refused = Hhrig.Run(run);
        Assert.Equal(2, refused.Status);
        Assert.Contains("day-003.csv: It already exists", refused.Error);
        Assert.False(File.Exists(scratch["day-001.csv"]));

        scratch.Write("day-002.csv", "earlier");
        scratch.Write("day.membrane.csv", "earlier");
        scratch.Write("day-005.csv", "of a longer day");
        var result = Hhrig.Json([.. run, "--from", "3", "--force"]);

        Assert.Contains("day-005.csv is not from this sequence", result["warnings"]!.ToJsonString());
        Assert.Equal([3, 4], result["runs"]!.AsArray().Select(each => (int)each!["run"]!));
        Assert.Equal(
            ["earlier", "earlier"], [File.ReadAllText(scratch["day-002.csv"]), File.ReadAllText(scratch["day.membrane.csv"])]);
        Assert.Equal(scratch["day-from-003.membrane.csv"], (string)result["membrane_test_file"]!);
        Assert.Equal(2, Hhrig.Run([.. run, "--from", "5"]).Status);
    }

    [Theory]
    [InlineData("day.csv", "day-001.csv", "day-002.csv")]
    [InlineData("day.nwb", "day.nwb#1", "day.nwb#2")]
    public void A_fault_keeps_every_finished_sweep_and_says_how_to_go_on(string output, string first, string second)
    {
        scratch.Write("day.toml", """
            [[run]]
            protocol = "shock.toml"
            [[run]]
            protocol = "shock.toml"
            set = { sweeps = 3, "epoch[1].level" = ["10 pA", "20 pA", "-1 uA"] }
            [[run]]
            protocol = "shock.toml"
            """);

        var done = Hhrig.Run(["run", day, .. Rig, "--out", scratch[output]]);

        Assert.Equal(1, done.Status);
        Assert.Contains("In run 2: The membrane potential passed 1 V", done.Error);
        Assert.Contains("--from 2", done.Error);
        using var whole = RecordingFile.Open(scratch[first]);
        using var cut = RecordingFile.Open(scratch[second]);
        Assert.Equal([360, 360, 360], whole.Sweeps.Concat(cut.Sweeps.Take(2)).Select(sweep => sweep.Length));
        Assert.Contains("\"faulted\"", cut.Header.Provenance!.Report);
    }

    [Theory]
    [InlineData("day.csv")]
    [InlineData("day.nwb")]
    public void After_a_kill_recover_saves_every_run_so_far(string output)
    {
        scratch.Write(
            "day.toml", "run = [{ protocol = 'steps.toml' }, { protocol = 'steps.toml', set = { interval = '60 min' } }]");
        string second = scratch[output.Replace(".", "-002.")];
        using (var process = Programs.Start(Programs.HHRig, scratch.Folder, ["run", day, .. Rig, "--out", output, "--realtime"]))
        {
            // The journal's header is a few kilobytes, and its first sweep twelve.
            while (!process.HasExited && new FileInfo(second + ".journal") is not { Exists: true, Length: > 14_000 })
                Thread.Sleep(10);
            process.Kill();
            process.WaitForExit();
        }

        Hhrig.Json("recover", scratch.Folder, "--force");

        using var whole = RecordingFile.Open(second.Replace("-002.", "-001."));
        using var cut = RecordingFile.Open(second);
        Assert.Equal((3, 1), (whole.Sweeps.Count, cut.Sweeps.Count));
        Assert.Equal((2, 0.406), (cut.Header.Run!.Number, cut.Header.Run.Start));
    }

    [Fact]
    public void One_nwb_file_takes_more_runs_than_a_process_may_have_files_open()
    {
        Needs.That(OperatingSystem.IsLinux(), "Linux");
        scratch.Write("day.toml", "[[run]]\nprotocol = 'shock.toml'\nrepeat = 260");

        using var process = Programs.Start(
            "/bin/sh", scratch.Folder, ["-c", "ulimit -n 256; exec \"$0\" run day.toml --out day.nwb 2> told", Programs.HHRig]);
        process.WaitForExit();

        Assert.True(process.ExitCode == 0, File.ReadAllText(scratch["told"]));
        using var last = RecordingFile.Open(scratch["day.nwb#260"]);
        Assert.Equal(360, Assert.Single(last.Sweeps).Length);
        Assert.Empty(Directory.GetFiles(scratch.Folder, "*.journal"));
    }

    [Fact]
    public void A_clampex_protocol_can_be_a_run()
    {
        string abf = Needs.SampleFile("model_vc_step.abf");
        scratch.Write("day.toml", $"[[run]]\nprotocol = '{abf}'\nset = {{ sweeps = 2 }}\nrepeat = 2");

        var result = Hhrig.Json("run", day, "--rig", "model-cell", "--out", scratch["day.abf"]);

        Assert.Equal([2, 2], result["runs"]!.AsArray().Select(run => (int)run!["sweeps"]!));
    }
}
