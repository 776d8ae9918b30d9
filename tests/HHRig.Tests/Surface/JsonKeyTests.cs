using System.Text.Json.Nodes;
using HHRig.Application.Experiments;
using HHRig.Cli;
using HHRig.Cli.Shell;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Surface;

/// <summary>Runs each command with <c>--json</c>. A name that begins with @ is a file in the test's folder.</summary>
public sealed class JsonKeyTests : IDisposable
{
    private const string Cell = "run activation --rig model-cell --set sweeps=3 --out @a.csv; ";
    private const string Squid = "run activation --rig ideal --out @a.csv; ";
    private const string Day = "run @day.toml --rig model-cell --out @day.nwb";

    private static readonly string[] Doses = ["0uM", "100uM", "400uM", "2mM"];

    private static readonly Dictionary<string, string> Samples = new(Catalogue.All.Select(each =>
        KeyValuePair.Create($"experiment {each.Name}", $"experiment {each.Name} --out @found")))
    {
        ["list"] = "list",
        ["init"] = "init ideal --out @rig.toml",
        ["check"] = "check activation --set amplifier.series_compensation=0% --out @a.csv",
        ["check --require"] = "check bench-steps --rig whole-cell --require peak<50% --plot @a.svg",
        ["check hardware"] = "check bench-steps --rig bench-drive --device BOARD",
        ["check channels on the board"] = "check bench-steps --rig bench-axon",
        ["run"] = "run ramp --rig ideal --set amplifier.gain=1mS --out @a.csv",
        ["run --realtime"] = "run activation --set sweeps=1 --realtime --out @a.csv",
        ["run --device"] = "run bench-steps --rig bench-drive --device BOARD --out @a.csv",
        ["check sequence"] = "check @day.toml --rig model-cell",
        ["run sequence"] = Day,
        ["info sequence"] = Day + "; info @day.nwb",
        ["info"] = Cell + "info @a.csv",
        ["info series"] = "info HEKA",
        ["info model"] = "info @kv.mod",
        ["import model"] = "import @kv.mod --out @a.toml",
        ["plot"] = Cell + "plot @a.csv --out @a.svg",
        ["measure"] = Squid + "measure @a.csv --peak negative --exponentials 1 --reversal 50mV --out @a.svg --table @b.csv",
        ["measure spikes"] = "run action-potential --rig ideal --out @a.csv; measure @a.csv --window 0:9ms --out @a.svg",
        ["measure series"] =
            string.Concat(Doses.Select(dose => $"run ramp --rig ideal --set bath.tea={dose} --out @{dose}.csv; "))
            + $"measure {string.Join(' ', Doses.Select(dose => $"@{dose}.csv"))} --out @a.svg",
        ["compare"] = Cell + "compare @a.csv --rig model-cell --out @a.svg",
        ["fit"] = Cell + "fit @a.csv --rig model-cell --out @rig.toml --free membrane.capacitance",
        ["convert"] = Cell + "convert @a.csv @a.atf",
        ["convert --lowpass"] = Cell + "convert @a.csv @a.abf --lowpass 1kHz",
        ["import"] = Cell + "import @a.csv --out @a.toml",
        ["export"] = "export ramp --out @a.atf",
        ["recover"] = "recover @step.journal --out @a.csv",
        ["amp"] = "amp --step-to 0mV --protocol ramp --require phase_margin>1",
        ["amp --measure"] = "amp --rig bench-probe --device virtual --measure",
        ["amp --measure excitable"] = "amp --rig bench-axon --measure",
        ["sweep"] = "sweep amplifier.gain=10mS..20mS:2",
        ["tune"] = "tune --vary amplifier.gain",
        ["sweep --protocol"] = "sweep recorder.filter=1kHz..2kHz:2 --protocol bench-steps --rig ideal --require peak<9%",
        ["tune --protocol"] = "tune --vary recorder.filter=1kHz..2kHz --protocol bench-steps --rig ideal --require peak<9%",
        ["memtest"] = Cell + "memtest @a.csv",
        ["memtest --rig"] = "memtest --rig model-cell --count 2",
        ["experiment"] = "experiment",
        ["reconstruct"] = "reconstruct --out @found",
        ["gates"] = "gates",
        ["gates scheme"] = "gates --rig herg-markov",
        ["gates formulas"] = "gates --rig hek-cav12 --set drug.d.block.cav.ic50=1nM --set membrane.channel.x.current=open "
            + "--set membrane.channel.x.current_unit=pA --set membrane.channel.x.gate.g.steady_state=0.5",
        ["devices"] = "devices",
        ["devices DEVICE"] = "devices LOOPBACK",
        ["devices --release"] = "devices LOOPBACK --release",
        ["calibrate"] = "init bench-drive --out @rig.toml; calibrate --rig @rig.toml --device LOOPBACK --yes",
        ["latency"] = "latency --duration 20ms",
    };

    private static readonly Dictionary<string, string> Servers = new()
    {
        ["serve"] = "serve --port 0 --scpi-port 0 --vxi11-port 0",
        ["board"] = "board --port 0",
        ["instruments"] = "instruments",
    };

    // What these warn of depends on the wall clock.
    private static readonly string[] Paced = ["demo", "run --realtime", "run --device", "check hardware", "latency"];

    private readonly Scratch scratch = new();
    private ServedBoard? board;

    public static TheoryData<string> SampleNames => [.. Samples.Keys];

    public static TheoryData<string> ServerNames => [.. Servers.Keys];

    public void Dispose()
    {
        board?.Dispose();
        scratch.Dispose();
    }

    [Theory]
    [MemberData(nameof(SampleNames))]
    public void The_keys_of_a_result_stay(string name)
    {
        File.Copy(Repository.PathOf("tests/HHRig.Tests/Recordings/Stored/0.1.0/step.journal"), scratch["step.journal"]);
        scratch.Write("day.toml", "[membrane_test]\n[[run]]\nprotocol = 'bench-steps'\nrepeat = 2\nset.interval = '20 ms'");
        scratch.Write("kv.mod", Models.Toys.Potassium);

        Keep(name, Samples[name].Split("; ").Select(line => Hhrig.Json([.. line.Split(' ').Select(Filled)])).ToList()[^1]);
    }

    [Theory]
    [MemberData(nameof(ServerNames))]
    public void The_keys_that_a_server_prints_stay(string name) =>
        Keep(name, JsonNode.Parse(Hhrig.RunUntil(new CancellationToken(true), [.. Servers[name].Split(' '), "--json"]).Out));

    [Fact]
    public void The_keys_of_the_demo_stay() =>
        Keep("demo", JsonNode.Parse(Programs.Run(Programs.HHRig, scratch.Folder, "demo", "--json").Out));

    [Fact]
    public void The_keys_of_a_refusal_stay() => Keep("refusal", JsonNode.Parse(Hhrig.Run("run", "nothing", "--json").Out));

    [Fact]
    public void Every_command_has_a_sample()
    {
        using var terminal = new Terminal(TextWriter.Null, TextWriter.Null, isLive: false, default);
        var commands = App.Commands(terminal).Subcommands.Where(command => !command.Hidden).Select(command => command.Name);

        Assert.Empty(commands.Except([.. Samples.Keys, .. Servers.Keys, "demo"]));
    }

    private static void Keep(string name, JsonNode? json) => Promises.Keep(
        "json-keys.txt",
        Paths(json, "").Where(path => !(Paced.Contains(name) && path.Contains("warnings[]", StringComparison.Ordinal))),
        $"{name}: ");

    private static IEnumerable<string> Paths(JsonNode? node, string path) => node switch
    {
        JsonObject table => table.SelectMany(pair => Paths(pair.Value, $"{path}.{pair.Key}").Append($"{path}.{pair.Key}")),
        JsonArray list => list.SelectMany(item => Paths(item, $"{path}[]")),
        _ => [],
    };

    private string Filled(string word) => word switch
    {
        ['@', .. var name] => scratch[name],
        "LOOPBACK" => (board = new ServedBoard(new Loopback(), tcp: true)).Device,
        "BOARD" => (board = new ServedBoard(new ModelBench(RigFile.Load("bench-drive", []).Value), tcp: true)).Device,
        "HEKA" => Saved("a.dat", new Recordings.HekaFile().Bundle()),
        _ => word,
    };

    private string Saved(string name, byte[] bytes)
    {
        File.WriteAllBytes(scratch[name], bytes);
        return scratch[name];
    }
}
