using System.Net;
using System.Text.Json.Nodes;
using HHRig.Application.Live;
using HHRig.Core.Running;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Server.Scpi;
using HHRig.Tests.Benches;
using HHRig.Tests.Scpi;
using HHRig.Tests.Serial;
using HHRig.Tests.Serving;

namespace HHRig.Tests.Sequences;

/// <summary>Sequences and a kept cell on a served rig, as a script works it.</summary>
public sealed class ServedSequenceTests : IDisposable
{
    // It leaves gate s at exp(-0.1), from which it does not recover within a test.
    private const string Step = "holding = '-80 mV'\nsample_rate = '1 kHz'\nepoch = [{ level = '0 mV', duration = '0.1 s' }]";

    private const string Thrice = """
        [[run]]
        protocol = "step.toml"
        [[run]]
        protocol = "step.toml"
        wait = "50 ms"
        set = { bath.block.k = "50 %" }
        repeat = 2
        """;

    private readonly Scratch scratch = new();
    private readonly List<IDisposable> opened = [];
    private LiveRig live = null!;

    public void Dispose()
    {
        opened.Reverse();
        opened.ForEach(each => each.Dispose());
        scratch.Dispose();
    }

    [Fact]
    public void A_run_goes_on_from_the_last_only_on_request()
    {
        var script = Serve(CarriedStateTests.SlowInactivation);
        script.Tell($"PROT:DATA {Script.Block(Step)}");

        double[] afresh = [First(script), First(script)];
        double[] kept = [First(script, "PAR keep_cell,ON;"), First(script), First(script, "PAR bath.block.k,0.5;")];
        double again = First(script, "PAR keep_cell,OFF,bath.block.k,0;");

        Close.Traces([900e-12, 900e-12, 900e-12], [.. afresh, again], 1e-18);
        Close.Traces([900e-12 * Math.Exp(-0.1), 900e-12 * Math.Exp(-0.2), 450e-12 * Math.Exp(-0.3)], kept, 1e-15);
        Assert.Empty(script.Errors());
    }

    [Fact]
    public void A_kept_cell_has_one_clock_for_the_rigs_changes_and_is_not_reset_between_sweeps()
    {
        const string Change = "\n[[change]]\nat = '0.15 s'\nset = { bath.block.k = '50 %' }";
        var script = Serve(CarriedStateTests.SlowInactivation.Replace("600 s", "1 ms") + Change);
        script.Tell($"PAR keep_cell,ON;:PROT:DATA {Script.Block(Step)}");
        First(script);

        double[] second = Script.Numbers(script.Ask("INIT;FETC:CURR? 1"));

        Close.Traces([900e-12 * Math.Exp(-0.149), 450e-12 * Math.Exp(-0.15)], second[49..51], 1e-15);
        Assert.Equal(0.05, Assert.Single(live.Status.Run!.Setup.Rig.Value.Changes).At);
    }

    [Fact]
    public void A_sequence_gives_the_samples_of_the_command_line_and_each_run_is_saved()
    {
        var script = Serve(CarriedStateTests.SlowInactivation, scratch["runs"]);
        scratch.Write("step.toml", Step);
        var day = new Day().Play(scratch.Write("day.toml", Thrice), scratch["rig.toml"]);
        Assert.Equal([-224], script.Errors($"PROT:DATA {Script.Block(Thrice)}"));

        Assert.Empty(script.Errors($"SEQ:PROT 'step.toml',{Script.Block(Step)};:PROT:DATA {Script.Block(Thrice)};:INIT"));

        for (int run = 1; run <= 3; run++)
            Assert.Equal(TestBench.All(day.Runs[run - 1], "current"), Script.Numbers(script.Ask($"SEQ:SEL {run};:FETC:CURR? 1")));
        Assert.Equal("1", script.Ask("*OPC?"));
        Assert.Equal("completed", (string)JsonNode.Parse(script.AskText("SEQ:REP?"))!["status"]!);
        Assert.Equal(
            day.Runs.Select(run => run.Header.Run),
            Directory.GetFiles(scratch["runs"], "*.nwb").Order(StringComparer.Ordinal).Select(path =>
            {
                using var file = RecordingFile.Open(path);
                return file.Header.Run;
            }));

        double[] last = Script.Numbers(script.Ask("SEQ:FROM 3;SEL 0;:INIT;FETC:CURR? 1"));
        Assert.Equal(TestBench.All(day.Runs[2], "current"), last);
        Assert.Equal([-230], script.Errors("SEQ:SEL 1;:FETC:CURR? 1"));
    }

    [Fact]
    public void A_stopping_rule_is_a_fault_with_its_cause_and_the_tests_can_be_fetched()
    {
        var script = Serve(Preset.Named("model-cell").Text);
        string sequence = "[membrane_test]\nstop = 'access changed by 20 %'\n" +
            Thrice.Replace("bath.block.k = \"50 %\"", "membrane.series_resistance = '15 Mohm'");

        script.Tell($"SEQ:PROT 'step.toml',{Script.Block(Step)};:PROT:DATA {Script.Block(sequence)};:INIT;*WAI");

        Assert.Equal([-300], script.Errors());
        var report = JsonNode.Parse(script.AskText("SEQ:REP?"))!;
        Assert.Equal(("stopped", 2), ((string)report["status"]!, (int)report["next_run"]!));
        Assert.Contains("access resistance is 15", script.Ask("OUTP:PROT:CAUS?"));
        Assert.Equal(3, script.AskText("SEQ:MEMB?").Split('\n', StringSplitOptions.RemoveEmptyEntries).Length);
    }

    [Fact]
    public async Task A_sequence_is_busy_through_its_waits_and_an_abort_keeps_its_runs()
    {
        var script = Serve(CarriedStateTests.SlowInactivation);
        string sequence = Thrice.Replace("50 ms", "60 min");
        script.Tell($"SEQ:PROT 'step.toml',{Script.Block(Step)};:PROT:DATA {Script.Block(sequence)};:INIT");
        await Served.Until(() => live.Status.Sequence?.Current == 2);

        Assert.Equal([-213], script.Errors("INIT"));
        Assert.Equal([-221], script.Errors("PAR temperature,20"));
        Assert.Empty(script.Errors("ABOR"));

        Assert.Equal((RigState.Armed, Outcome.Stopped), (live.Status.State, live.Status.Sequence!.Summary!.Outcome));
        Assert.Equal((2, Outcome.Completed), (live.Status.Sequence.NextRun, live.Status.Run!.Outcome));
        Assert.Equal(100, Script.Numbers(script.Ask("FETC:CURR? 1")).Length);
    }

    [Fact]
    public async Task A_bench_plays_a_sequence_with_one_scale_check_and_a_stop_takes_it_back_to_its_files_holding()
    {
        var board = new ServedBoard(new ModelBench(RigFile.Load("bench-drive", []).Value), tcp: true);
        opened.Add(board);
        opened.Add(live = Served.Rig("bench-drive", null, $"hardware.device={board.Device}"));
        live.LoadProtocol("""
            [[run]]
            protocol = "bench-steps"
            repeat = 2
            [[run]]
            protocol = "bench-steps"
            wait = "1000 min"
            set = { holding = "-85 mV" }
            """);
        live.Arm();

        live.Start();
        await Served.Until(() => live.Status.Fault is not null || board.Levels("ao0") is [.., -1]);
        live.Disarm();
        await live.CommandCompleted.WaitAsync(Served.Patience);
        await live.Ends();

        Assert.Null(live.Status.Fault);
        Assert.Equal([Outcome.Completed, Outcome.Completed], live.Status.Runs.Select(run => run.Outcome));
        Assert.Equal((1, 0), (board.Levels("ao0").Count(volts => volts == -0.025), board.Levels("ao0")[^1]));
    }

    private static double First(Script script, string before = "") =>
        Script.Numbers(script.Ask($"{before}:INIT;FETC:CURR? 1"))[0];

    private Script Serve(string rig, string? folder = null)
    {
        opened.Add(live = Served.Rig(scratch.Write("rig.toml", rig), folder));
        var server = new ScpiServer(live, failed: defect => Assert.Fail(defect.ToString()));
        opened.Add(server);
        opened.Add(new Script(server.ListenRaw(new IPEndPoint(IPAddress.Loopback, 0))));
        return (Script)opened[^1];
    }
}
