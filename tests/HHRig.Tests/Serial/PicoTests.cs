using HHRig.Core.Protocols;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Programs;
using HHRig.Hardware.Serial;
using HHRig.Hardware.Serial.Wire;
using HHRig.Simulators.Links;
using HHRig.Tests.BoardPrograms;

namespace HHRig.Tests.Serial;

/// <summary>What version 2 of the protocol adds, with the real driver. <see cref="BoardTests"/> has the rest.</summary>
public class PicoTests
{
    private const double Step = 10.0 / 32768;

    /// <summary>The second runs the firmware's own C, and holds the first against it.</summary>
    public static TheoryData<BoardKind> Picos => [BoardKind.Pico, BoardKind.PicoFirmware];

    [Theory]
    [MemberData(nameof(Picos))]
    public void It_passes_the_self_test(BoardKind kind)
    {
        using var link = new TestLink(kind);
        using var board = link.Open();

        var results = new LoopbackSuite(board, default).Run().ToList();

        Assert.Equal(5, results.Count);
        Assert.All(results, result => Assert.True(result.Passed, $"{result.Test}: {result.Detail}"));
    }

    [Fact]
    public void It_streams_four_inputs_and_eight_digital_lines()
    {
        var bench = new Loopback();
        bench.Drive(2, 2.5);
        bench.Drive(3, -5);
        using var link = new TestLink(BoardKind.Pico, bench);
        using var board = link.Open();
        var setup = Connectors.Setup(20e3, [3, 0, 2, 1], [1, 0], [0, 0]);
        var lines = Enumerable.Range(0, 8).Select(line => new Signal($"do{line}", "", 1) { IsDigital = true, Connector = line });
        using var stream = board.Arm(setup with { Outputs = [.. setup.Outputs, .. lines] });

        // The lines count the rows in binary.
        var rows = TestLink.Play(stream, 256, 4,
            k => [1.25, BoardTests.Pattern(k), .. Enumerable.Range(0, 8).Select(line => (double)((k >> line) & 1))]);

        Assert.All(rows, (row, k) => Assert.Equal([-5, BoardTests.Pattern(k), 2.5, 1.25], row.Volts));
        double start = link.Log[0].Seconds;
        Assert.All(Enumerable.Range(0, 8), line => Assert.Equal(
            Enumerable.Range(1, 255).Where(k => k % (1 << line) == 0),
            link.Log.Where(change => change.Channel == $"do{line}")
                .Select(change => (int)Math.Round((change.Seconds - start) * 20e3)).Where(k => k < 256)));
    }

    [Theory]
    [InlineData(false, 20e3)]
    [InlineData(true, 125e3)]
    public void Steps_cost_the_link_little_and_a_waveform_fits_it(bool isWaveform, double mostBytesDown)
    {
        using var link = new TestLink(BoardKind.Pico);
        var counted = new CountingTransport(link.Port);
        using var board = SerialBoard.Open(counted, link.Port, "test", heartbeatThread: false);
        var setup = Connectors.Setup(50e3, [0, 1], [0, 1], [0, 0]) with { Program = Product(values: 0) };
        using var stream = board.Arm(setup);

        // One second, with two inputs and the loop's output coming back.
        var rows = TestLink.Play(stream, 50_000, 3, k => [BoardTests.Pattern(isWaveform ? k : k / 500), 0, 0, 1000]);

        Assert.All(rows, row => Assert.Equal(RowState.Good, row.State));
        Assert.InRange(counted.Written, 1, mostBytesDown);
        Assert.InRange(counted.Written + counted.Received, 300e3, 50e3 * DaqProcessor.BytesPerRow(3, 1));
    }

    [Theory]
    [InlineData(BoardKind.Pico, 0)]
    [InlineData(BoardKind.PicoLockStep, 0)]
    [InlineData(BoardKind.PicoFirmware, 0)]
    [InlineData(BoardKind.PicoFirmware, 1e-3)]
    public void A_program_is_uploaded_and_its_control_changes_while_it_runs(BoardKind kind, double damage)
    {
        using var link = new TestLink(kind, faults: new LinkFaults { Drop = damage, Corrupt = damage });
        using var board = link.Open();
        using var stream = board.Arm(Connectors.Setup(10e3, [0], [0, 1], [0, 0]) with { Program = Product(values: 1) });

        var rows = TestLink.Play(stream, 2000, 3, k => [BoardTests.Pattern(k), 0, 0, (k * 16) - 16000]);

        Assert.InRange(rows.Count(row => row.State == RowState.Good), damage > 0 ? 500 : 2000, 2000);
        Assert.All(rows.Index().Where(each => each.Item.State == RowState.Good), each =>
        {
            var (k, control) = (each.Index, (each.Index * 16) - 16000);
            Assert.Equal((BoardTests.Pattern(k), control), (each.Item.Volts[0], each.Item.Volts[2]));

            // The output is the one on the wire as the row is sampled, which answered the row before.
            Assert.Equal(k == 0 ? 0 : BoardTests.Pattern(k - 1) * (control - 16) / 32768, each.Item.Volts[1], 0.51 * Step);
        });
    }

    [Theory]
    [MemberData(nameof(Picos))]
    public void A_damaged_or_too_costly_program_is_refused_and_moves_no_output(BoardKind kind)
    {
        var bench = new Loopback();
        using var link = new TestLink(kind, bench);
        using var board = link.Open();
        var damaged = Product(values: 0);
        damaged.Image[^1] ^= 1;

        foreach (var program in new[] { damaged, Product(values: 0, padding: 200), Product(values: 0) with { Values = 2 } })
        {
            var setup = Connectors.Setup(10e3, [0], [0, 1], [-2.5, 0]) with { Program = program };
            Assert.Contains("cannot run this program", Assert.Throws<RefusedException>(() => board.Arm(setup)).Message);
            Assert.Equal(0, bench.Sense(0));
        }
    }

    [Theory]
    [InlineData(null, 5.0, 2.5)]
    [InlineData(0, 4.0, 10.0)]
    public void A_limit_ends_the_run_at_the_first_tick_that_sees_it(int? input, double highestInput, double largestOutput)
    {
        using var link = new TestLink(BoardKind.Pico);
        using var board = link.Open();
        using var stream = board.Arm(Connectors.Setup(1e3, [0], [0, 1], [-1.25, 0]) with
        {
            Program = Product(values: 0),
            Limits = new DaqLimits([(-5, highestInput)], largestOutput),
        });
        int good = 0;

        Assert.Throws<FaultException>(() =>
            TestLink.Play(stream, 100, 2, k => [k < 50 ? 1.25 : 5, 0, 0, 24576], count => good = count));

        // The loop never gave the output that 5 V asks for, and the 5 V lasted one tick of the hundred in a row.
        Assert.Equal((50, new DaqBreach(input, input is null ? 3.75 : 5)), (good, stream.Breach));
        Assert.Equal([0.9375, 0], link.Log.Where(change => change.Channel == "ao1").Select(change => change.Volts));
        var played = link.Log.Where(change => change.Channel == "ao0").ToList();
        Assert.Equal([-1.25, 1.25, 5, -1.25], played.Select(change => change.Volts));
        Assert.Equal(10e-6, played[3].Seconds - played[2].Seconds, 1e-9);
    }

    [Theory]
    [MemberData(nameof(Picos))]
    public void The_clamp_follows_its_closed_form_at_every_tick_and_holds_while_the_host_is_late(BoardKind kind)
    {
        var bench = new Loopback();
        using var link = new TestLink(kind, bench);
        using var board = link.Open();
        var clamp = new DaqLoop(4, 1.0 / 512, 6) { Resting = 1.25 };
        using var stream = board.Arm(Connectors.Setup(10e3, [0], [0], [0]) with { Loop = clamp });

        var rows = TestLink.Play(stream, 200, 2, _ => [1.25]);
        link.Sleep(0.1);

        // Through a wire, u = w g / (1 + g) (1 - (1 - s (1 + g))^n) after n ticks. Row k has the output of tick 10 k.
        Assert.All(rows, (row, k) => Assert.Equal(1 - Math.Pow(1 - (5.0 / 512), (10 * k) + 1), row.Volts[1], 2 * Step));
        Assert.Equal(1, bench.Sense(0), 2 * Step);
        link.Sleep(0.1);
        Assert.Equal(0, bench.Sense(0));
    }

    [Fact]
    public void The_simulator_and_the_firmware_agree_on_random_programs_and_damaged_requests()
    {
        using var link = new TestLink(BoardKind.PicoFirmware, new Loopback { Trigger = true });
        var random = new Random(3);
        var board = SerialBoard.Open(new MutatingTransport(link.Port, random), link.Port, "test", false, random);
        for (int i = 0; i < 300; i++)
        {
            byte[] image = InterpreterTests.Sealed(InterpreterTests.RandomImage(random));
            var machine = ProgramMachine.Of(image);
            int[] outputs = random.Next(3) == 0 ? [1] : [0, 1];
            var setup = Connectors.Setup(random.Next(2) == 0 ? 50e3 : 10e3, [1, 0], outputs, [random.Next(3), 0]) with
            {
                Program = i % 3 == 0 ? null : new DaqProgram(image, new short[machine.Inputs], machine.Values, 9),
                Loop = i % 6 == 0 ? new DaqLoop(random.Next(-100, 100), random.NextDouble(), 9) : null,
                Limits = i % 5 == 0 ? new DaqLimits([(-8, 8), (-9.7, 9.7)], 8.5) : null,
                Triggered = i % 4 == 0,
                WaitsInRun = i % 11 < 3,
                MaxMissedTicks = i % 7 == 0 ? 20 : 0,
                TicksPerRow = random.Next(1, 3),
            };
            double[] Row(int k) =>
            [
                .. outputs.Select(output => BoardTests.Pattern(k / (1 + (i * output % 40)))), random.Next(4),
                .. Enumerable.Range(0, machine.Inputs).Select(control => (double)(short)(k / (1 + (control * 9)) * 7919)),
            ];
            try
            {
                using var stream = board.Arm(setup);
                TestLink.Play(stream, 300, setup.InputWidth, k =>
                {
                    if (setup.WaitsInRun && k % 90 == 0)
                        stream.AwaitTrigger();
                    return Row(k);
                });
                link.Sleep(i % 50 == 1 ? 0.15 : 0.003);
            }
            catch (Exception error) when (error is RefusedException or FaultException)
            {
                // Only a difference between the two fails this test.
            }
        }

        var twins = (TwinnedPico)link.Board;
        Assert.InRange(twins.Ticks, 100_000, long.MaxValue);
        Assert.Equal(Enum.GetValues<BoardState>().Except([BoardState.OverrunFault]), twins.StatesSeen.Order());
    }

    [Theory]
    [InlineData(10e3, null, new[] { 10, 8, 7, 5, 4, 3, 2, 1 })]
    [InlineData(50e3, null, new[] { 2, 1 })]
    [InlineData(44.1e3, null, new[] { 2, 1 })]
    [InlineData(1e3, 5e3, new[] { 5, 4 })]
    public void A_row_is_divided_exactly_where_that_costs_little_speed(double rate, double? highest, int[] ticks) =>
        Assert.Equal(ticks, PicoBuild.Info.Processor!.Divisions(rate, highest));

    /// <summary>A program whose output is its input times its control, over 32,768. Its value is the control.</summary>
    private static DaqProgram Product(int values, int padding = 0)
    {
        ProgramStep[] steps =
        [
            .. Enumerable.Repeat(new ProgramStep(Opcode.Square), padding),
            new(Opcode.Load, ProgramFormat.FirstInput), new(Opcode.Store, ProgramFormat.FirstValue),
            new(Opcode.Multiply, ProgramFormat.Sensed), new(Opcode.Output),
        ];

        // Its table is never read, and is there to make the upload long.
        return new DaqProgram(InterpreterTests.ImageOf(steps, inputs: 1, values, rows: 1000), [0], values, Limit: 10);
    }
}
