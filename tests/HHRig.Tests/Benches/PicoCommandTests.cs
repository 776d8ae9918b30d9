using HHRig.Files.Formats;
using HHRig.Files.Recordings;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Simulators.Boards;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Benches;

/// <summary>The commands on a simulated Pico in lock step, through a real port.</summary>
public sealed class PicoCommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Check_assumes_a_Pico_for_channels_on_the_board()
    {
        var hardware = Hhrig.Json("check", "bench-steps", "--rig", "bench-axon")["hardware"]!;

        Assert.Equal(("sound", 100e3), ((string)hardware["verdict"]!["grade"]!, (double)hardware["rate_hz"]!));
        Assert.InRange((int)hardware["program"]!["cycles"]!, 300, 0.8 * (int)hardware["program"]!["cycles_per_tick"]!);
    }

    [Fact]
    public void Run_records_the_electronic_axon()
    {
        using var board = new ServedBoard(new ModelBench(BoardLoopTests.Axon()), BoardDesign.Pico);
        string[] family = ["run", "bench-steps", "--rig", "bench-axon"];
        Hhrig.Json([.. family, "--out", scratch["model.csv"]]);

        var result = Hhrig.Json([.. family, "--device", board.Device, "--out", scratch["bench.csv"]]);

        using FileRecording model = RecordingFile.Open(scratch["model.csv"]), bench = RecordingFile.Open(scratch["bench.csv"]);
        Assert.Equal("sound", (string)result["hardware"]!["verdict"]!["grade"]!);
        Assert.All(Enumerable.Range(0, 5), sweep =>
            Assert.Equal(1, bench.Trace(sweep, "current")[11..90].Min() / model.Trace(sweep, "current")[11..90].Min(), 0.02));
        Assert.Equal((0, 0), (board.Levels("ao0")[^1], board.Levels("ao1")[^1]));
    }

    [Fact]
    public void The_sync_may_take_any_line_that_the_board_has()
    {
        var rig = BoardLoopTests.Axon();
        using ServedBoard pico = new(new ModelBench(rig), BoardDesign.Pico);
        string[] run = ["run", "bench-steps", "--set", "hardware.sync.channel=do5", "--out", scratch["a.csv"]];

        var withOneLine = new BoardDesign().Info with { DigitalOutputs = 1 };
        string refusal = Objections.ToChannels(rig.Bench with { SyncLine = 5 }, withOneLine).Single().Message;
        Hhrig.Json([.. run, "--rig", "bench-axon", "--device", pico.Device]);

        Assert.Contains("cannot take this signal on do5. Use do0", refusal);
        Assert.Equal((10, 0), (pico.Levels("do5").Length, pico.Levels("do0").Length));
    }

    [Fact]
    public void Devices_says_that_it_runs_channels()
    {
        using var board = new ServedBoard(new Loopback(), BoardDesign.Pico);

        var declared = Hhrig.Json("devices", board.Device);

        Assert.True((bool)declared["runs_channels"]!);
        Assert.Equal((8, 4), ((int)declared["digital_outputs"]!, (int)declared["inputs"]!));
    }
}
