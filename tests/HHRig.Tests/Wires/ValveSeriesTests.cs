using System.Text.Json.Nodes;
using HHRig.Files.Recordings;

namespace HHRig.Tests.Wires;

/// <summary>Concentrations worked out from valves. Only sodium current flows, and 3 nM of TTX halves it.</summary>
public sealed class ValveSeriesTests : IDisposable
{
    private const string Rig = """
        membrane = { area = "0.1 cm2" }
        bath = { block = { potassium = "100 %", leak = "100 %" } }

        [hardware.output]
        a = { channel = "do1", set = { bath.ttx = "1 nM" }, dead_time = "300 ms", exchange_time = "100 ms" }
        b = { channel = "do2", set = { bath.ttx = "3 nM" }, dead_time = "300 ms", exchange_time = "100 ms" }
        c = { channel = "do3", set = { bath.ttx = "19 nM" }, dead_time = "300 ms", exchange_time = "100 ms" }
        """;

    private const string Step = """
        holding = "-90 mV"
        sample_rate = "10 kHz"
        interval = "200 ms"
        epoch = [{ level = "-90 mV", duration = "1 ms" }, { level = "-10 mV", duration = "3 ms" }]
        """;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("a.nwb")]
    [InlineData("a.abf")]
    public void Valves_that_a_protocol_opens_give_each_sweep_s_concentration_once_the_bath_has_exchanged(string name)
    {
        // Each solution flows for 12 sweeps of 0.2 s. The last is a and c together, which mix to 10 nM.
        string Open(params int[] parts) =>
            $"[{string.Join(", ", Enumerable.Range(0, 48).Select(sweep => parts.Contains(sweep / 12) ? "true" : "false"))}]";
        string outputs = $"outputs = {{ a = {Open(1, 3)}, b = {Open(2)}, c = {Open(3)} }}";
        Run(name, $$"""
            holding = "-90 mV"
            sample_rate = "5 kHz"
            interval = "200 ms"
            epoch = [
                { duration = "1 ms", {{outputs}} },
                { level = "-10 mV", duration = "3 ms", {{outputs}} },
                { duration = "196 ms", {{outputs}} },
            ]
            """);
        var series = Series(scratch[name], "--window", "1.2ms:3.8ms", "--table", scratch["table.csv"]);

        // The first two sweeps are still in the old solution. Within 1 % takes 4.6 time constants from nothing, and then 4.2.
        string[] expected = [.. Times(14, "0"), "", "", .. Times(10, "1"), "", "", .. Times(10, "3"), "", "", .. Times(8, "10")];
        Assert.Equal(expected, File.ReadAllLines(scratch["table.csv"]).Skip(1).Select(row => row.Split(',')[^1]));
        Close.Relative(3e-6, Ic50(series), 1e-3);
        Assert.Empty(series["warnings"]!.AsArray());
    }

    [Fact]
    public void A_solution_that_is_applied_within_each_sweep_counts_from_when_it_has_arrived()
    {
        Run("a.nwb", """
            holding = "-90 mV"
            sample_rate = "5 kHz"
            output_epoch.a = [{ level = [false, true, false, false], duration = "1.3 s" }]
            output_epoch.b = [{ level = [false, false, true, false], duration = "1.3 s" }]
            output_epoch.c = [{ level = [false, false, false, true], duration = "1.3 s" }]
            epoch = [{ level = "-90 mV", duration = "1.4 s" }, { level = "-10 mV", duration = "3 ms" }]
            """);

        Close.Relative(3e-6, Ic50(Series(scratch["a.nwb"])), 1e-3);
    }

    [Fact]
    public void Single_runs_that_each_hold_one_valve_open_are_a_series()
    {
        foreach (string valve in (string[])["a", "b", "c"])
            Run($"{valve}.csv", Step, $"outputs.{valve}=true", "sweeps=5");
        Run("0.csv", Step, "sweeps=5");

        Close.Relative(3e-6, Ic50(Series([.. "0abc".Select(name => scratch[$"{name}.csv"])])), 1e-4);
    }

    [Theory]
    [InlineData("day.nwb")]
    [InlineData("day.csv")]
    public void A_day_is_one_cell_whose_valves_are_followed_from_run_to_run(string name)
    {
        // Each sweep is a run of its own, and a family of larger currents is played in control alone.
        static string Runs(string outputs) =>
            $"{{ protocol = 'protocol.toml', repeat = 10, wait = '196 ms', outputs = {{ {outputs} }} }},";
        var series = Series(Day(name, $"""
            run = [
                {"{ protocol = 'protocol.toml', set = { 'epoch[2].level' = '0 mV' } },"}
                {Runs("")} {Runs("a = true")} {Runs("b = true")} {Runs("c = true")} {Runs("")} {Runs("")}
            ]
            """));

        Assert.Equal(
            ["11 control", "21 settled", "31 settled", "41 settled", "61 wash"],
            series["points"]!.AsArray().Select(point => $"{point!["run"]} {point["status"]}"));
        Close.Relative(3e-6, Ic50(series), 1e-3);
    }

    [Fact]
    public void A_day_s_samples_are_those_of_one_protocol_that_opens_the_same_valves()
    {
        string[] runs = Day("day.csv", """
            run = [
                { protocol = 'protocol.toml' },
                { protocol = 'protocol.toml', wait = '196 ms', outputs.c = true, repeat = 2 },
                { protocol = 'protocol.toml', wait = '196 ms', repeat = 3 },
            ]
            """);
        Run("one.csv", """
            holding = "-90 mV"
            sample_rate = "10 kHz"
            interval = "200 ms"
            epoch = [
                { duration = "1 ms", outputs.c = [false, true, true, false, false, false] },
                { level = "-10 mV", duration = "3 ms", outputs.c = [false, true, true, false, false, false] },
                { duration = "196 ms", outputs.c = [true, true, false, false, false, false] },
            ]
            """);
        using var one = RecordingFile.Open(scratch["one.csv"]);

        foreach (var (sweep, path) in runs.Index())
        {
            using var run = RecordingFile.Open(path);
            double[] expected = one.Trace(sweep, "current")[..40];
            Close.Traces(expected, run.Trace(0, "current"), -1e-6 * expected.Min());
        }
    }

    [Fact]
    public void A_day_s_concentrations_may_be_set_in_place_of_valves()
    {
        string[] runs = [.. ((int[])[0, 1, 3, 9]).Select(dose =>
            $"{{ protocol = 'protocol.toml', set = {{ sweeps = 5, bath.ttx = '{dose} nM' }} }}")];

        Close.Relative(3e-6, Ic50(Series(Day("day.nwb", $"run = [{string.Join(", ", runs)}]"))), 1e-4);
    }

    [Fact]
    public void Run_down_is_carried_on_through_a_day_s_waits()
    {
        // The current loses 0.1 % a sweep: 2.4 % in the 24 sweeps with drug, but a third in the 67 s that they take.
        string[] runs = [.. "abc".Select(valve =>
            $"{{ protocol = 'protocol.toml', set.sweeps = 8, wait = '21 s', outputs.{valve} = true }}")];
        string sequence = $"run = [{{ protocol = 'protocol.toml', set.sweeps = 8 }}, {string.Join(", ", runs)}]";
        var series = Series(Day("day.nwb", sequence, "change=[{at='0 s', over='100 s', set={bath.block.sodium='50 %'}}]"));

        Assert.Null(series["ic50_mol_per_m3"]);
        Assert.Contains("would come to 34 %", series["warnings"]![0]!["message"]!.GetValue<string>());
    }

    [Fact]
    public void A_solution_that_had_no_time_to_arrive_is_named_and_a_run_after_a_missing_one_waits_for_the_bath()
    {
        static string Run(string outputs, int sweeps) =>
            $"{{ protocol = 'protocol.toml', set.sweeps = {sweeps}, outputs = {{ {outputs} }} }},";
        string[] files = Day(
            "day.csv", $"run = [{Run("", 5)} {Run("c = true", 9)} {Run("a = true", 12)} {Run("b = true", 3)}]");
        var series = Series(files[0], files[2], files[3], "--table", scratch["table.csv"]);

        // 19 nM may have come before, and takes 0.3 s and 7.5 time constants to come within 1 % of 1 nM.
        string[] expected = [.. Times(5, "0"), .. Times(6, ""), .. Times(6, "1"), .. Times(3, "")];
        Assert.Equal(expected, File.ReadAllLines(scratch["table.csv"]).Skip(1).Select(row => row.Split(',')[^1]));
        Assert.Contains("no sweep was within 1 % of 3 nM", series["warnings"]!.ToJsonString());
    }

    private static IEnumerable<string> Times(int count, string text) => Enumerable.Repeat(text, count);

    private static double Ic50(JsonNode series) => (double)series["ic50_mol_per_m3"]!["value"]!;

    private void Run(string name, string protocol, params string[] keys) => Hhrig.Json(
    [
        "run", scratch.Write("played.toml", protocol), "--rig", scratch.Write("rig.toml", Rig), "--out", scratch[name],
        .. keys.SelectMany(key => new[] { "--set", key }),
    ]);

    /// <returns>The day's recordings.</returns>
    private string[] Day(string name, string sequence, params string[] keys)
    {
        scratch.Write("protocol.toml", Step);
        Run(name, sequence, keys);
        return name == "day.nwb" ? [scratch[name]] : [.. Directory.GetFiles(scratch.Folder, "day-*.csv").Order()];
    }

    private JsonNode Series(params string[] arguments) => Assert.Single(
        Hhrig.Json(["measure", .. arguments, "--out", scratch["figure.png"], "--force"])["concentration_series"]!.AsArray())!;
}
