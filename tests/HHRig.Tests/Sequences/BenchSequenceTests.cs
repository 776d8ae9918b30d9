using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Simulators.Boards;
using HHRig.Tests.Benches;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Sequences;

/// <summary>Sequences on a simulated board in lock step, which proves the wire and not the timing.</summary>
public sealed class BenchSequenceTests : IDisposable
{
    private const string Steps = """
        holding = "-65 mV"
        sample_rate = "10 kHz"
        sweeps = 2
        interval = "12 ms"
        epoch = [{ level = "-65 mV", duration = "1 ms" }, { level = "0 mV", duration = "7 ms" }]
        """;

    private const string ModelCell = """

        [hardware]
        command = { channel = "ao0", scale = "20 mV/V" }
        voltage = { channel = "ai0", scale = "20 mV/V" }
        current = { channel = "ai1", scale = "1 nA/V" }
        sync = { channel = "do0" }
        amplifier_holding = "-70 mV"
        """;

    private const string Valve = """

        [hardware.output.valve]
        channel = "do1"
        set = { bath.ttx = "10 nM" }
        dead_time = "10 ms"
        exchange_time = "20 ms"
        """;

    private readonly Scratch scratch = new();
    private readonly List<ServedBoard> boards = [];

    public BenchSequenceTests() => scratch.Write("p.toml", Steps);

    public void Dispose()
    {
        boards.ForEach(board => board.Dispose());
        scratch.Dispose();
    }

    [Theory]
    [InlineData("bench-drive", false)]
    [InlineData("bench-drive", true)]
    [InlineData("bench-membrane", false)]
    [InlineData("bench-axon", true)]
    public void Three_runs_give_the_samples_and_the_outputs_of_one_protocol(string rig, bool isPico)
    {
        var design = isPico ? BoardDesign.Pico : null;
        ServedBoard one = Board(rig, design), other = Board(rig, design);
        using var whole = Day.Alone(scratch["p.toml"], rig, "sweeps=6", On(one));

        var day = new Day().Play(scratch.Write("day.toml", Day.Thrice), rig, On(other));

        Assert.Equal(Outcome.Completed, day.Summary.Outcome);
        Close.Traces(whole.Sweeps.Select(sweep => sweep.Start), day.Starts, 1e-12);

        // A Pico's converters have noise, which is drawn at every tick of the board, armed or not.
        double[] wanted = TestBench.All(whole, "current");
        Close.Traces(wanted, day.All("current"), isPico ? 0.01 * wanted.Max(Math.Abs) : 0);
        Assert.Equal(one.Levels("ao0"), other.Levels("ao0"));
    }

    [Fact]
    public void Runs_of_different_rates_share_a_stream_and_keep_the_clock()
    {
        string sequence = scratch.Write("day.toml", Day.Thrice + "\nset = { sample_rate = '25 kHz' }");
        var (model, board) = (new Day().Play(sequence, "bench-drive"), Board("bench-drive"));

        var day = new Day().Play(sequence, "bench-drive", On(board));

        Assert.Empty(day.Warnings);
        Assert.Equal(model.Starts, day.Starts);
        Close.Traces(model.All("current"), day.All("current"), 1e-3 * model.All("current").Max(Math.Abs));
        Assert.Equal(12, board.Levels("do0").Length);
    }

    [Fact]
    public void Rates_with_no_common_multiple_on_the_board_restart_it_at_holding_and_say_so()
    {
        string sequence = scratch.Write("day.toml", """
            [[run]]
            protocol = "p.toml"
            set = { sample_rate = "20 kHz" }
            [[run]]
            protocol = "p.toml"
            set = { sample_rate = "50 kHz" }
            """);
        var board = Board("bench-drive");

        var day = new Day().Play(sequence, "bench-drive", On(board));

        Assert.Contains("in one stream", Assert.Single(day.Warnings).Message);
        Assert.Equal(0.020 + 0.020, day.Runs[1].Header.Run!.Start, 1e-9);
        Assert.Equal([3.25, 0, 3.25, 0, 3.25, 0, 3.25, 0], board.Levels("ao0")[^8..]);
    }

    [Fact]
    public void A_new_holding_potential_becomes_the_safe_level()
    {
        var board = Board("bench-drive");

        new Day().Play(scratch.Write("day.toml", Day.Thrice + "\nset = { holding = '-85 mV' }"), "bench-drive", On(board));

        Assert.Equal([3.25, 0, -1, 0, 3.25, -1], board.Levels("ao0")[^15..^9]);
        Assert.Equal(-1, board.Levels("ao0")[^1]);
    }

    [Fact]
    public void The_membrane_test_reads_a_real_cell_that_is_unlike_its_model_and_sends_no_sync()
    {
        string rig = scratch.Write("rig.toml", Preset.Named("model-cell").Text + ModelCell);
        var board = Board(rig, null, "membrane.series_resistance=16 Mohm");
        string[] keys = [On(board), "holding=-70 mV", "interval=0.2 s", "epoch[2].level=-60 mV"];

        var warned =
            new Day().Play(scratch.Write("a.toml", $"[membrane_test]\nwarn = 'access above 15 MΩ'\n{Day.Thrice}"), rig, keys);
        int pulses = board.Levels("do0").Length;
        var stopped =
            new Day().Play(scratch.Write("b.toml", $"[membrane_test]\nstop = 'access above 15 MΩ'\n{Day.Thrice}"), rig, keys);

        Assert.Equal((6, 12), (warned.Readings.Count, pulses));
        Assert.All(warned.Readings, reading =>
        {
            Close.Relative(16e6, reading.AccessResistance, 0.03);
            Close.Relative(33e-12, reading.Capacitance, 0.03);
        });
        Assert.Single(warned.Warnings, warning => warning.Key == "membrane_test.warn");
        Assert.Equal((Outcome.Stopped, 1, 0), (stopped.Summary.Outcome, stopped.Summary.NextRun, stopped.Runs.Count));
        Assert.Equal(0, board.Levels("ao0")[^1]);
    }

    [Fact]
    public void A_later_run_that_would_pass_a_limit_is_refused_before_any_output_moves()
    {
        var board = Board("bench-drive");
        string sequence = scratch.Write("day.toml", Day.Thrice + "\nset = { 'epoch[2].level' = '60 mV' }");

        var refusal = Assert.Throws<RefusedException>(
            () => new Day().Play(sequence, "bench-drive", On(board), "limits.current=300 uA"));

        Assert.Equal("limits.current", Assert.Single(refusal.Problems).Key);
        Assert.Empty(board.Levels("ao0"));
    }

    [Fact]
    public void A_transient_that_only_the_faster_stream_would_see_is_refused_beforehand()
    {
        string rig = scratch.Write("rig.toml", Preset.Named("model-cell").Text + ModelCell);
        var board = Board(rig);
        string[] keys = [On(board), "holding=-70 mV", "sample_rate=1 kHz", "interval=0.2 s", "limits.current=3 nA"];
        new Day().Play(scratch.Write("day.toml", Day.Thrice), rig, keys);

        var refusal = Assert.Throws<RefusedException>(
            () => new Day().Play(scratch.Write("day.toml", $"[membrane_test]\n{Day.Thrice}"), rig, keys));

        Assert.Equal("limits.current", Assert.Single(refusal.Problems).Key);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_valve_stays_open_through_waits_tests_and_runs_and_closes_at_any_end(bool isStopped)
    {
        string rig = scratch.Write("rig.toml", Preset.Named("bench-drive").Text + Valve);
        string sequence =
            scratch.Write("day.toml", $"[membrane_test]\nduration = '1 ms'\n{Day.Thrice}\noutputs = {{ valve = true }}\n" + $$"""
            [[run]]
            protocol = "p.toml"
            wait = "{{(isStopped ? "600 min" : "50 ms")}}"
            set = { sample_rate = "25 kHz", holding = "-70 mV" }
            outputs = { valve = true }
            """);
        var board = Board(rig);
        using var stop = new CancellationTokenSource();

        var day = new Day { Stop = stop.Token, OnRun = run => stop.CancelAfter(isStopped && run == 4 ? 0 : -1) };

        day.Play(sequence, rig, On(board));

        Assert.Equal(isStopped ? Outcome.Stopped : Outcome.Completed, day.Summary.Outcome);
        Assert.Equal([true, false], board.Levels("do1").Select(volts => volts > 0));
        Assert.Equal([0, 1, 1], day.Runs.Take(3).Select(run => TestBench.All(run, "valve").Average()));
        if (isStopped)
            return;
        double[] wanted = new Day().Play(sequence, rig).All("current");
        Close.Traces(wanted, day.All("current"), 2e-3 * wanted.Max(Math.Abs));
    }

    [Fact]
    public void A_valve_that_a_restart_would_close_is_refused()
    {
        string rig = scratch.Write("rig.toml", Preset.Named("bench-drive").Text + Valve);
        string sequence = scratch.Write("day.toml", """
            [[run]]
            protocol = "p.toml"
            set = { sample_rate = "20 kHz", outputs.valve = true }
            [[run]]
            protocol = "p.toml"
            set = { sample_rate = "50 kHz", outputs.valve = true }
            """);

        var refusal = Assert.Throws<RefusedException>(() => new Day().Play(sequence, rig, On(Board(rig))));

        Assert.Contains("valve\" would go to its safe level", Assert.Single(refusal.Problems).Message);
    }

    [Fact]
    public void The_limits_are_watched_through_a_wait()
    {
        var cell = new FailingBench(new ModelBench(RigFile.Load("bench-drive", []).Value));
        boards.Add(new ServedBoard(cell, tcp: true));
        string sequence = scratch.Write("day.toml", Day.Thrice.Replace("4 ms", "60 min"));

        var day = new Day { OnRun = run => cell.HasFailed = run == 2 }
            .Play(sequence, "bench-drive", On(boards[0]), "limits.voltage=150 mV");

        Assert.Equal((Outcome.Faulted, 2, 1), (day.Summary.Outcome, day.Summary.NextRun, day.Runs.Count));
        Assert.StartsWith("In run 2: At the holding level", day.Summary.Cause);
    }

    [Fact]
    public void A_model_in_a_real_loop_takes_no_set()
    {
        string sequence = scratch.Write("day.toml", Day.Thrice + "\nset = { bath.ttx = '3 nM' }");

        var refusal =
            Assert.Throws<RefusedException>(() => new Day().Play(sequence, "bench-membrane", On(Board("bench-membrane"))));

        Assert.Equal(("run[2].set", 7), (Assert.Single(refusal.Problems).Key, refusal.Problems[0].Line));
    }

    private static string On(ServedBoard board) => $"hardware.device={board.Device}";

    private ServedBoard Board(string rig, BoardDesign? design = null, params string[] keys)
    {
        boards.Add(new ServedBoard(new ModelBench(RigFile.Load(rig, keys.Select(Override.Parse)).Value), design, tcp: true));
        return boards[^1];
    }

    /// <summary>A bench whose voltage monitor goes to 9 V, as when an electrode is lost.</summary>
    private sealed class FailingBench(IBench bench) : IBench
    {
        private volatile bool hasFailed;

        public bool HasFailed { set => hasFailed = value; }

        public void Expect(double period) => bench.Expect(period);

        public void Drive(int output, double volts) => bench.Drive(output, volts);

        public void Advance(double seconds) => bench.Advance(seconds);

        public double Sense(int input) => hasFailed && input == 0 ? 9 : bench.Sense(input);
    }
}
