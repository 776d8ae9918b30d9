using System.Buffers.Binary;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Runs;
using HHRig.Cli.Shell;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Tests.Benches;
using HHRig.Tests.Serial;
using HHRig.Tests.Serving;

namespace HHRig.Tests.Commands;

/// <summary>Recording until stopped, and tags. The model cell draws -70 mV / 510 MΩ.</summary>
public sealed class GapFreeTests : IDisposable
{
    private const string Awkward = "=TTX, 30 µM \"細胞\"\t#1";
    private const double HoldingCurrent = -70e-3 / 510e6;

    private static readonly string[] Quiet = ["noise.thermal=false", "sample_rate=1 kHz"];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("a.csv")]
    [InlineData("a.atf")]
    [InlineData("a.abf")]
    [InlineData("a.nwb")]
    public void It_goes_on_past_its_planned_part_until_stopped_and_keeps_the_tags(string name)
    {
        var typist = new Typist((1, Awkward), (12, " wash "), (12, ""), (13, "Stop"));

        var result = typist.Run("gap-free", "model-cell", scratch[name], Quiet);

        using var file = RecordingFile.Open(scratch[name]);
        double[] current = file.Trace(0, "current");
        Assert.Equal((Outcome.Completed, 1), (result.Summary.Outcome, file.Sweeps.Count));
        Assert.Empty(result.Summary.RunWarnings.Concat(file.Notes.Select(note => new Problem(note))));
        Assert.True(current.Length >= 13_000);
        Assert.All(current, amperes => Assert.Equal(HoldingCurrent, amperes, 0.4e-12));
        Assert.Equal([new(typist.Times[0], Awkward), new(typist.Times[1], "wash")], file.Header.Tags);
        Assert.Equal(current.Length, Setup.Load(scratch[name], scratch[name], []).Plan.Timeline.Frames);
    }

    [Fact]
    public void Other_readers_find_the_tags()
    {
        var typist = new Typist((1, "TTX"), (2, "stop"));
        typist.Run("gap-free", "model-cell", scratch["a.nwb"], Quiet);
        Hhrig.Json("convert", scratch["a.nwb"], scratch["a.abf"]);

        // Gap-free is mode 3. Axon counts a tag's time in the synch unit, and pyABF in the sample interval over the channels.
        byte[] abf = File.ReadAllBytes(scratch["a.abf"]);
        int count = BinaryPrimitives.ReadInt32LittleEndian(abf.AsSpan(512 * BitConverter.ToInt32(abf, 44)));
        Assert.Equal(3, BitConverter.ToInt16(abf, 8));
        Assert.Equal(typist.Times[0], count * 1e-6 * BitConverter.ToSingle(abf, 130), 1e-4);
        Assert.Equal(typist.Times[0], count * 1e-6 * BitConverter.ToSingle(abf, 122) / BitConverter.ToInt16(abf, 120), 1e-4);

        string script = Repository.PathOf("tests/HHRig.Tests/Recordings/read_back.py");
        var nwb = JsonNode.Parse(Programs.Run(Needs.Python(), scratch.Folder, script, "a.nwb").Out)![0]!;
        Assert.Empty(nwb["errors"]!.AsArray());
        Assert.Equal(("TTX", typist.Times[0]), ((string)nwb["tags"]![0]!, (double)nwb["tag_times"]![0]!));
    }

    [Theory]
    [InlineData(BoardKind.LockStep)]
    [InlineData(BoardKind.PicoLockStep)]
    public void On_a_board_it_ends_well_with_the_command_at_holding(BoardKind kind)
    {
        string[] keys = [.. TestBench.Drive, "membrane.resistance=10 kohm", "membrane.capacitance=100 nF"];
        using var board = new ServedBoard(
            new ModelBench(Make.Passive(keys)), TestLink.IsPico(kind) ? Simulators.Boards.BoardDesign.Pico : null, tcp: true);
        var typist = new Typist((0.1, "seal"), (0.2, "stop"));
        string rig = scratch.Write("rig.toml", "membrane.model = 'passive'");

        var result = typist.Run("gap-free", rig, scratch["a.csv"], [.. keys, $"hardware.device={board.Device}"]);

        using var file = RecordingFile.Open(scratch["a.csv"]);
        Assert.Equal((Outcome.Completed, null), (result.Summary.Outcome, result.Twin));
        Assert.Equal(-6.5e-6, file.Trace(0, "current").Average(), 0.02e-6);
        Assert.InRange(Assert.Single(file.Header.Tags).Time, 0.1, file.Sweeps[0].Length / 10e3);
        Assert.Equal(-3.25, board.Levels("ao0")[^1]);
    }

    [Fact]
    public void After_a_board_runs_out_of_output_the_recording_goes_on()
    {
        // A holding current is not the safe level, so a pause of 60 ms is a gap in the output.
        var clamp = Make.Passive([.. TestBench.Drive, "hardware.command.scale=0.5 uA/V"]);
        using var injecting = new TestBench(clamp, BoardKind.Uno);
        var protocol = Make.Protocol(
            "gap_free = true\nduration = '0.4 s'\nmode = 'current-clamp'\nholding = '1 uA'\nsample_rate = '10 kHz'");
        double[] volts = injecting.Run(protocol, sample => injecting.Link.Sleep(sample == 500 ? 0.06 : 0)).Trace(0, "voltage");

        Assert.Contains(volts, double.IsNaN);
        Assert.Equal(0.01, volts[^1000..].Average(), 0.001);
    }

    [Fact]
    public void In_an_ordinary_run_a_tag_has_the_clock_of_the_sweeps_and_stop_is_not_its_end()
    {
        var typist = new Typist((1.5, "between"), (1.5, new string('x', Tag.MaxLength + 1)), (2.5, "stop"));

        var result = typist.Run("bench-steps", "model-cell", scratch["a.csv"], ["interval=1 s", "sweeps=2000", "repeats=2",
            "epoch[2].level_increment=0 mV"]);

        Assert.Equal(Outcome.Stopped, result.Summary.Outcome);
        Assert.Contains("over 1000 characters", Assert.Single(result.Summary.RunWarnings).Message);
        foreach (string path in new[] { result.Saved.Path, result.Saved.RawPath! })
        {
            using var file = RecordingFile.Open(path);
            Assert.Equal([new(typist.Times[0], "between")], file.Header.Tags);
        }
        Assert.Contains("s: between", Hhrig.Run("info", scratch["a.csv"]).Out);
    }

    [Theory]
    [InlineData("-INT")]
    [InlineData("-KILL")]
    public async Task Ctrl_C_completes_it_and_a_kill_leaves_it_to_recover(string signal)
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Needs signals.");
        using var process = Programs.StartInterruptible(scratch.Folder, "run", "gap-free", "--out", "a.nwb");
        await process.StandardInput.BaseStream.WriteAsync(
            System.Text.Encoding.UTF8.GetBytes(Awkward + "\r\n"), TestContext.Current.CancellationToken);
        process.StandardInput.Close();
        while (await process.StandardError.ReadLineAsync(TestContext.Current.CancellationToken) is { } line
            && !line.StartsWith("Tag at", StringComparison.Ordinal))
        {
        }
        await Served.Until(() => new FileInfo(scratch["a.nwb.journal"]).Length > 50_000);

        Programs.Run("sh", scratch.Folder, "-c", $"kill {signal} {process.Id}");

        Assert.Equal(signal == "-INT", Programs.Finish(process).Status == 0);
        if (signal == "-KILL")
            Hhrig.Json("recover", scratch["a.nwb.journal"]);
        using var file = RecordingFile.Open(scratch["a.nwb"]);
        Assert.Equal(Awkward, Assert.Single(file.Header.Tags).Text);
        Assert.Equal(file.Sweeps[0].Length, Setup.Load(scratch["a.nwb"], scratch["a.nwb"], []).Plan.Timeline.Frames);
    }

    [Fact]
    public async Task A_served_one_takes_tags_and_is_completed_by_an_abort()
    {
        using var live = Served.Rig("model-cell");
        Assert.Throws<RefusedException>(() => live.Tag("early"));
        live.LoadProtocol(Preset.Named("gap-free", PresetKind.Protocol).Text);
        live.Start();
        var run = live.Status.Run!;
        await Served.Until(() => run.Progress.Time > 0.05);

        live.Tag(Awkward);
        live.Abort();
        await live.Ends();

        Assert.Equal(Outcome.Completed, run.Outcome);
        var (tags, seconds) = run.Read(recording => (recording.Header.Tags, recording.Sweeps[0].Length / 10e3));
        Assert.Equal(Awkward, Assert.Single(tags).Text);
        Assert.InRange(tags[0].Time, 0.05, seconds);
        Assert.Throws<RefusedException>(() => live.Tag("late"));
    }

    [Fact]
    public async Task Lines_end_in_any_way_and_the_last_needs_no_end()
    {
        var lines = new TypedLines(() => new StringReader("a\r\nb\rc\nd")).Listen();
        List<string> read = [];

        await Served.Until(() =>
        {
            read.AddRange(lines.Next() is { Length: > 0 } line ? [line] : []);
            return read.Count == 4;
        });

        Assert.Equal(["a", "b", "c", "d"], read);
    }

    [Theory]
    [InlineData("gap-free", "sweeps=2", "one sweep at holding")]
    [InlineData("gap-free", "duration=0 s", "duration")]
    [InlineData("activation", "gap_free=true", "one sweep at holding")]
    [InlineData("activation", "duration=1 s", "epoch[N].duration")]
    public void Keys_of_the_other_kind_are_refused(string protocol, string key, string message) => Assert.Contains(
        message, Assert.Throws<RefusedException>(() => Setup.Load(protocol, "ideal", [Override.Parse(key)])).Message);

    /// <summary>Types each line once the recording has reached its time, on a clock that does not wait.</summary>
    private sealed class Typist(params (double Time, string Text)[] lines) : IFrontEnd, ITypedLines, IProgressView
    {
        private double now;

        /// <summary>The recording's time as each line was typed.</summary>
        public List<double> Times { get; } = [];

        public CancellationToken Stop => default;

        public RunResult Run(string protocol, string rig, string path, string[] keys)
        {
            var setup = Setup.Load(protocol, rig, [.. keys.Select(Override.Parse)]);

            // The model waits for each line to be typed, and then gives the stop time to arrive.
            var clock = new ManualClock
            {
                OnWait = due =>
                {
                    SpinWait.SpinUntil(() => Times.Count >= lines.Count(line => line.Time + 0.01 < due / 1e9));
                    if (Times.Count == lines.Length)
                        Thread.Sleep(1);
                },
            };
            return RecordedRun.Run(new RunRequest(setup, path) { Clock = clock, ShowProgress = _ => this }, this);
        }

        public ITypedLines Listen() => this;

        public string? Next()
        {
            if (Times.Count == lines.Length || now < lines[Times.Count].Time)
                return null;
            Times.Add(now);
            return lines[Times.Count - 1].Text;
        }

        public void Show(Progress progress) => now = progress.Time;

        public void Show(Tag tag)
        {
        }

        public void Warn(IEnumerable<Problem> warnings)
        {
        }

        public void Note(string text)
        {
        }

        public void Dispose()
        {
        }
    }
}
