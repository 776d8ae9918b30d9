using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using HHRig.Application.Connections;
using HHRig.Files.Formats;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Simulators.Boards;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Benches;

public sealed partial class CommandTests : IDisposable
{
    private const string Rig = """
        [membrane]
        area = "0.1 cm2"   # mine

        [hardware]
        role = "drive"
        command = { channel = "ao0", scale = "20 mV/V" }
        voltage = { channel = "ai0", scale = "20 mV/V" }
        current = { channel = "ai1", scale = "50 uA/V" }
        sync = { channel = "do0" }
        amplifier_holding = "0 mV"
        """;

    private readonly Scratch scratch = new();

    private string RigPath => File.Exists(scratch["rig.toml"]) ? scratch["rig.toml"] : scratch.Write("rig.toml", Rig);

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void One_flag_takes_a_run_from_the_virtual_rig_to_the_bench()
    {
        using var board = new ServedBoard(Bench());
        Hhrig.Json("run", "bench-steps", "--rig", RigPath, "--device", "virtual", "--out", scratch["model.csv"]);

        var result = Hhrig.Json("run", "bench-steps", "--rig", RigPath, "--device", board.Device, "--out", scratch["bench.csv"]);

        using FileRecording model = RecordingFile.Open(scratch["model.csv"]), bench = RecordingFile.Open(scratch["bench.csv"]);
        Assert.InRange(TestBench.Error(model, bench, "current"), 0, 1e-3);
        Assert.Equal("sweep,time_ms,command_mV,voltage_mV,current_uA,sync", File.ReadLines(scratch["bench.csv"]).First());
        Assert.InRange((double)result["twin"]!["residual_max_percent"]!, 0, 0.1);
        Assert.True(File.Exists((string)result["twin"]!["figure"]!));
        Assert.Equal(-3.25, board.Levels("ao0")[^1]);
        Assert.Equal(10, board.Levels("do0").Length);
        Assert.Equal((600, 0), ((int)result["timing"]!["ticks"]!, (int)result["timing"]!["late_ticks"]!));
    }

    [Theory]
    [InlineData("50 uA/V", null)]
    [InlineData("5 uA/V", "times 0.1.")]
    [InlineData("-50 uA/V", "times -1.")]
    public void The_twin_tells_a_wrong_scale_on_the_current_monitor(string scale, string? finding)
    {
        using var board = new ServedBoard(Bench());

        var done = Hhrig.Run("run", "bench-steps", "--rig", RigPath, "--device", board.Device, "--out", scratch["bench.csv"],
            "--set", $"hardware.current.scale={scale}");

        Assert.Equal((0, finding is not null), (done.Status, done.Error.Contains("current.scale", StringComparison.Ordinal)));
        Assert.Contains(finding ?? "", done.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(15)]
    public void A_signal_in_mid_step_ends_at_holding_with_the_rows_so_far(int signal)
    {
        using var board = new ServedBoard(Bench());

        using var run = Programs.StartInterruptible(
            scratch.Folder, "run", "bench-steps", "--rig", RigPath,
            "--device", board.Device, "--out", "out.csv", "--set", "epoch[2].duration=600 s", "--set", "sweeps=1");
        board.Witness = (channel, volts) => _ = channel == "ao0" && Math.Abs(volts + 2) < 0.01 ? Kill(run.Id, signal) : 0;

        var done = Programs.Finish(run);

        Assert.True(done.Status == 1 && done.Error.Contains("Stopped", StringComparison.Ordinal), done.Error);
        Assert.Equal([-2, -3.25], board.Levels("ao0")[^2..]);
        Assert.True(File.Exists(scratch["out.csv"]));
    }

    [Fact]
    public void The_board_command_logs_its_watchdog_when_a_host_vanishes_and_removes_its_link()
    {
        Needs.That(OperatingSystem.IsLinux(), "Linux pseudo-terminals");
        using var board =
            Programs.Start(Programs.HHRig, scratch.Folder, "board", "--rig", RigPath, "--link", "tty", "--log", "log");
        try
        {
            Assert.Contains("serial:tty", board.StandardOutput.ReadLine());
            using (var daq = Daqs.Open($"serial:{scratch["tty"]}", hostLoop: true))
            {
                // 100 s of rows, and the stream is never stopped.
                var stream = daq.Arm(Connectors.Setup(10, [0], [0], [-2.5]));
                for (int k = 0; k < 1000; k++)
                    stream.Write([1.25]);
                while (stream.Read(new double[1]) == RowState.NotYet)
                    stream.Wait();
            }
            Assert.True(SpinWait.SpinUntil(() => File.ReadAllLines(scratch["log"]).Length == 3, TimeSpan.FromMinutes(1)));
        }
        finally
        {
            _ = Kill(board.Id, 15);
        }

        Assert.Equal(0, Programs.Finish(board).Status);
        Assert.Equal(["ao0,-2.500000", "ao0,1.250000", "ao0,-2.500000"],
            File.ReadLines(scratch["log"]).Select(line => line.Split(',', 2)[1]));
        Assert.Null(new FileInfo(scratch["tty"]).LinkTarget);
    }

    [Fact]
    public void The_membrane_role_needs_no_protocol_and_runs_until_stopped()
    {
        using var board = new ServedBoard(new ModelBench(RigFile.Load("bench-membrane", []).Value));
        using var stop = new CancellationTokenSource();
        board.Witness = (channel, _) =>
        {
            // Each of the scale check's two test currents is three changes.
            if (board.Levels("ao1").Length > 6)
                stop.Cancel();
        };

        var done = Hhrig.RunUntil(stop.Token, "run", "--rig", "bench-membrane", "--device", board.Device, "--set",
            "holding=-50 mV", "--json");

        Assert.True(done.Status == 0, done.Error);
        Assert.Equal("sound", (string)JsonNode.Parse(done.Out)!["hardware"]!["verdict"]!["grade"]!);
        Assert.Equal(0, board.Levels("ao1")[^1]);
    }

    [Fact]
    public void Check_on_the_model_says_how_long_the_bench_will_take() =>
        Assert.Matches(@"On a bench +[\d.]+ s,", Hhrig.Run("check", "bench-steps", "--rig", "bench-amplifier").Out);

    [Fact]
    public void Check_gives_the_resolution_and_the_verdict_with_no_board()
    {
        var steps = Hhrig.Json("check", "bench-steps", "--rig", RigPath, "--device",
            $"serial:{scratch["none"]}")["hardware"]!["resolution"]!;
        var tooFast = Hhrig.Run("check", "bench-steps", "--rig", "bench-membrane", "--set", "hardware.time_scale=1", "--device",
            $"serial:{scratch["none"]}");

        Assert.Equal(0.4 / 65536, (double)steps["voltage_v"]!, 1e-15);
        Assert.Equal(1e-3 / 65536, (double)steps["current_a"]!, 1e-18);
        Assert.Equal(2, tooFast.Status);
        Assert.Contains("the loop is refused", tooFast.Error);
    }

    [Fact]
    public void Devices_says_what_answers_and_moves_nothing()
    {
        using var board = new ServedBoard(new Loopback(), tcp: true);

        var found = Hhrig.Json("devices", board.Device);

        Assert.Equal((16, 50e3), ((int)found["input_bits"]!, (double)found["highest_rate_hz"]!));
        Assert.Empty(board.Levels("ao0"));
        Assert.Contains("virtual", Hhrig.Run("devices").Out);
        Assert.Equal(2, Hhrig.Run("devices", scratch["none"]).Status);
    }

    [Fact]
    public void Calibration_finds_gain_offset_and_delay_and_a_run_takes_them_out()
    {
        var flawed = new BoardDesign { Gain = 1.03, Offset = 0.05, HiddenDelay = 200e-6, Noise = 1e-3 };
        File.WriteAllText(scratch["rig.toml"], Rig.ReplaceLineEndings("\r\n"));
        using (var wired = new ServedBoard(new Loopback(), flawed, tcp: true))
        {
            Assert.Equal(2, Hhrig.Run("calibrate", "--rig", RigPath, "--device", wired.Device).Status);
            Assert.Empty(wired.Levels("ao0"));
            Assert.Contains("no plain wire",
                Hhrig.Run("calibrate", "--rig", RigPath, "--device", wired.Device, "--to", "ai1", "--yes").Error);
            Assert.Equal(0.05, wired.Levels("ao0").Max(), 1e-3);

            Hhrig.Json("calibrate", "--rig", RigPath, "--device", wired.Device, "--yes");
            var found =
                Hhrig.Json("calibrate", "--rig", RigPath, "--device", wired.Device, "--from", "ao1", "--to", "ai1", "--yes");
            Assert.Equal(1.03, (double)found["gain"]!, 1e-4);
            Assert.Equal(0.05, (double)found["offset_v"]!, 1e-4);
            Assert.Equal(200e-6, (double)found["delay_s"]!, 1e-9);
        }

        using var board = new ServedBoard(Bench(), flawed, tcp: true);
        var twin =
            Hhrig.Json("run", "bench-steps", "--rig", RigPath, "--device", board.Device, "--out", scratch["out.csv"])["twin"]!;
        Assert.InRange((double)twin["residual_max_percent"]!, 0, 0.2);
        Assert.StartsWith(Rig.ReplaceLineEndings("\r\n"), File.ReadAllText(RigPath));
    }

    [Theory]
    [InlineData("hardware.current.scale=0,5 V/nA", 2e-9)]
    [InlineData("hardware.current.scale=50µA/V", 50e-6)]
    [InlineData("hardware.current.scale=0.1 mA/cm²/V", 10e-6)]
    [InlineData("hardware.current.scale=-10 mV/pA", -1e-10)]
    public void A_scale_may_be_typed_as_the_front_panel_has_it_and_is_written_back(string key, double scale)
    {
        var rig = RigFile.Load(RigPath, [Override.Parse(key)]).Value;

        Assert.Equal(1, rig.Bench.Current!.Scale / scale, 1e-12);
        Assert.Equal(rig.Bench, RigFile.Parse(RigFile.Write(rig), "again", []).Value.Bench);
    }

    [Theory]
    [InlineData("hardware.command.scale=20 mV", "not a scale")]
    [InlineData("hardware.command.scale=0 mV/V", "not a scale")]
    [InlineData("hardware.voltage.scale=50 uA/V", "not a scale")]
    [InlineData("hardware.command.channel=ai0", "cannot carry")]
    [InlineData("hardware.device=/dev/ttyACM0", "serial:PATH")]
    [InlineData("hardware.amplifier=axopatch", "axopatch-200b")]
    [InlineData("hardware.timescale=10", "hardware.time_scale")]
    [InlineData("hardware.mode_telegraph.channel=ai2", "no such telegraph")]
    public void A_bad_key_is_refused_with_its_remedy(string key, string remedy) =>
        Assert.Contains(remedy, Assert.Throws<RefusedException>(() => RigFile.Load(RigPath, [Override.Parse(key)])).Message);

    [LibraryImport("libc", EntryPoint = "kill")]
    private static partial int Kill(int process, int signal);

    private ModelBench Bench() => new(RigFile.Load(RigPath, []).Value);
}
