using System.Net;
using HHRig.Application.Live;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Server.Scpi;
using HHRig.Tests.Scpi;
using HHRig.Tests.Serial;
using HHRig.Tests.Serving;

namespace HHRig.Tests.Wires;

/// <summary>Extra wires through whole commands, on a board in lock step behind a real port.</summary>
public sealed class ServedWireTests : IDisposable
{
    private const string Long = """
        sample_rate = "1 kHz"
        outputs.valve = true
        epoch = [{ duration = "10000 s", outputs = { drain = true, light = "8 mW" } }]
        """;

    private static readonly string[] Keys =
    [
        "hardware.output.valve.channel=do1", "hardware.output.drain={channel='do2',active_low=true}",
        "hardware.output.light={channel='ao1',scale='2 mW/V',safe='1 mW'}",
        "hardware.input.bath={channel='ai2',scale='1 degC/V'}",
    ];

    private static readonly double[] Safe = [0, 5, 0.5], Playing = [5, 0, 4];

    private readonly Scratch scratch = new();
    private readonly ServedBoard board =
        new(new ModelBench(RigFile.Load("bench-drive", Keys.Select(Override.Parse)).Value), tcp: true);

    private double[] Levels => Array.ConvertAll(["do1", "do2", "ao1"], connector => board.Levels(connector).LastOrDefault());

    public void Dispose()
    {
        board.Dispose();
        scratch.Dispose();
    }

    [Fact]
    public async Task The_server_s_child_plays_them_and_takes_them_safe_and_scpi_fetches_them()
    {
        using var live = Served.Rig("bench-drive", null, [$"hardware.device={board.Device}", .. Keys]);
        using var server = new ScpiServer(live);
        using var script = new Script(server.ListenRaw(new IPEndPoint(IPAddress.Loopback, 0)));
        Task Until(double[] levels) => Served.Until(() =>
            live.Status.Fault is { } fault ? throw new FaultException(fault) : Levels.SequenceEqual(levels));

        live.Arm();
        await Until(Safe);
        live.LoadProtocol(Long.Replace("10000 s", "2 ms"));
        live.Start();
        await live.Ends();
        Assert.Equal([8, 8], Script.Numbers(script.Ask("FETC:CHAN? \"light\",1")));
        Assert.Equal(6.3, Script.Numbers(script.Ask("FETC:CHAN? \"bath\",1"))[0], 0.001);
        await Until(Safe);

        live.LoadProtocol(Long);
        live.Start();
        await Until(Playing);
        live.Stop();
        await live.CommandCompleted.WaitAsync(Served.Patience);
        Assert.Equal(Safe, Levels);
        Assert.Contains(live.Status.Cautions, caution => caution.Message.Contains("so drain is at its safe level"));
    }

    [Theory]
    [InlineData("board --port 0")]
    [InlineData("instruments")]
    public void A_simulator_says_what_an_input_reads_that_nothing_drives(string command)
    {
        var served = Hhrig.RunUntil(new CancellationToken(true),
            [.. command.Split(' '), "--set", "hardware.input.suction={channel='ai2',scale='20 mmHg/V',offset='-3 mmHg'}"]);

        Assert.Equal(0, served.Status);
        Assert.Contains("nothing in the simulation drives this input, so it reads -3 mmHg", served.Error);
    }

    [Fact]
    public void An_interrupted_run_leaves_them_safe_and_a_release_with_the_rig_keeps_them_so()
    {
        string rig = scratch.Write("rig.toml", RigFile.Write(RigFile.Load("bench-drive", Keys.Select(Override.Parse)).Value));
        using var stop = new CancellationTokenSource();
        board.Witness = (connector, volts) =>
        {
            if (connector == "ao1" && volts > 3)
                stop.Cancel();
        };

        var run = Hhrig.RunUntil(
            stop.Token, "run", scratch.Write("p.toml", "holding = '-85 mV'\n" + Long.Replace("10000", "100")),
            "--rig", rig, "--device", board.Device, "--out", scratch["a.csv"]);

        Assert.Equal(1, run.Status);
        Assert.Equal(Safe, Levels);
        Assert.Matches("ao0 is left at -1 V.*so drain is at its safe level.*--release --rig RIG", run.Error);

        Hhrig.Json("devices", board.Device, "--release", "--rig", rig);
        Assert.Equal([5, 0, 5], board.Levels("do2"));
        Assert.Equal((0, 0.5), (board.Levels("ao0")[^1], board.Levels("ao1")[^1]));

        Hhrig.Json("devices", board.Device, "--release");
        Assert.Equal([0, 0, 0], Levels);
    }
}
