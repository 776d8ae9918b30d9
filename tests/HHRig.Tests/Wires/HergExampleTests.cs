using System.Globalization;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Tests.Serial;

namespace HHRig.Tests.Wires;

/// <summary>The manual's day: the sequence herg-ic50 on the rig bench-herg, whose blocker has an IC50 of 200 nM.</summary>
public sealed class HergExampleTests : IDisposable
{
    private static readonly string[] Day = ["run", "herg-ic50", "--rig", "bench-herg"];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void It_passes_a_strict_check() => Assert.Equal(0, Hhrig.Run(["check", .. Day[1..], "--strict"]).Status);

    [Fact]
    public void On_the_virtual_rig_the_day_s_one_file_gives_the_IC50()
    {
        Hhrig.Json([.. Day, "--out", scratch["day.nwb"]]);

        AssertGivesIc50(scratch["day.nwb"]);
    }

    [Fact]
    public void On_the_simulated_board_each_valve_opens_once_and_the_runs_files_give_the_IC50()
    {
        using var board = new ServedBoard(new ModelBench(RigFile.Load("bench-herg", []).Value), tcp: true);
        Hhrig.Json([.. Day, "--device", board.Device, "--out", scratch["day.csv"]]);

        Assert.All((string[])["do1", "do2", "do3", "do4"], line => Assert.Equal([1, 0], board.Levels(line).Select(Math.Sign)));
        AssertGivesIc50(scratch["day-*.csv"]);
    }

    [Fact]
    public void The_day_stops_when_the_pipette_clogs()
    {
        var done = Hhrig.Run(
            [.. Day, "--out", scratch["day.csv"], "--set", "change=[{at='30 s', set={membrane.series_resistance='7 Mohm'}}]"]);

        Assert.Equal(1, done.Status);
        Assert.Contains("20 %", done.Error);
        Assert.Equal([scratch["day-001.csv"]], Directory.GetFiles(scratch.Folder, "day-*.csv"));
    }

    private void AssertGivesIc50(string files)
    {
        // The access resistance is the fourth column, in MΩ.
        Assert.All(File.ReadLines(scratch["day.membrane.csv"]).Skip(1),
            row => Close.Relative(4, double.Parse(row.Split(',')[3], CultureInfo.InvariantCulture), 0.03));
        foreach (var (flags, tolerance) in ((string[], double)[])[([], 0.05), (["--leak"], 0.02)])
        {
            var json = Hhrig.Json(["measure", files, .. flags, "--out", scratch["figure.png"], "--force"]);
            var series = Assert.Single(json["concentration_series"]!.AsArray())!;
            Assert.Equal(
                ["control", "settled", "settled", "settled", "settled", "wash"],
                series["points"]!.AsArray().Select(point => (string)point!["status"]!));
            Close.Relative(200e-6, (double)series["ic50_mol_per_m3"]!["value"]!, tolerance);
        }
    }
}
