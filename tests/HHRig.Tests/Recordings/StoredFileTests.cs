using System.Text.Json.Nodes;
using HHRig.Core.Circuits;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Formats.Abf;
using HHRig.Files.Formats.Text;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Tests.Recordings;

/// <summary>Files as each version wrote them. They must open for ever, so add to them and never write one again.</summary>
public class StoredFileTests
{
    [Theory]
    [InlineData("0.1.0/step.csv")]
    [InlineData("0.1.0/step.atf")]
    [InlineData("0.1.0/step.abf")]
    [InlineData("0.1.0/step.nwb")]
    [InlineData("0.1.0/step.journal")]
    public void A_stored_recording_opens_whole_and_runs_again(string name)
    {
        using var stored = RecordingFile.Open(Stored(name));
        var run = stored.Header.Provenance!;
        var again = Simulation.Run(RigFile.Parse(run.Rig, "rig", []).Value, Make.Protocol(run.Protocol));

        // 100 and then 200 pA into 100 MΩ and 10 pF. ABF keeps 16 bits.
        Assert.Equal([10, 10], stored.Sweeps.Select(sweep => sweep.Length));
        foreach (var recording in new[] { stored, again })
            Close.Traces(Charging, recording.Trace(1, "voltage"), 5e3, 1e-6);

        // The journal is one that a crash left, so it has no report.
        string? status = (string?)JsonNode.Parse(run.Report ?? "{}")!["status"];
        Assert.Equal(name.EndsWith(".journal", StringComparison.Ordinal) ? null : "completed", status);
    }

    [Theory]
    [InlineData("0.2.0/clampex.csv")]
    [InlineData("0.2.0/clampex.abf")]
    [InlineData("0.2.0/clampex.nwb")]
    public void A_stored_conversion_has_its_command_protocol_and_subject(string name)
    {
        using var stored = RecordingFile.Open(Stored(name));
        var (header, protocol) = (stored.Header, ProtocolFile.Load(Stored(name), null, []).Value);

        // Two sweeps of 8 samples from -70 mV: one held, then 4 at -60 mV and 10 mV more each sweep.
        Assert.Empty(stored.Notes);
        Assert.Equal([-70, -50, -50, -50, -50, -70, -70, -70], stored.Command!.Trace(1, 0).Select(v => Math.Round(v * 1e3, 4)));
        Assert.Equal(-0.05, protocol.Epochs[1].Level!.Value.At(1), 1e-12);
        Assert.Equal(10, ClampexJson.Read(header.Protocol!.Clampex)!.Command!.Epochs[0].LevelIncrement);
        Assert.Equal((2000, "m1", true), (header.Channels[0].Filter, header.Subject.Id, header.ZoneIsUnknown));
        Assert.Equal(new Tag(0.0005, "TTX"), Assert.Single(header.Tags));
    }

    [Theory]
    [InlineData("0.2.0/pair.atf")]
    [InlineData("0.2.0/pair.nwb")]
    public void A_stored_conversion_has_each_electrode_s_mode_and_dials(string name)
    {
        using var stored = RecordingFile.Open(Stored(name));

        // The second sweep of "described" in write_nwb.py.
        Assert.Empty(stored.Notes);
        var (post, pre) = (stored.Sweeps[0].Of("e0")!, stored.Sweeps[0].Of("e1")!);
        Assert.Equal((ClampMode.VoltageClamp, false, ClampMode.CurrentClamp), (post.Mode, post.HasCommand, pre.Mode));
        Assert.Contains(new AmplifierSetting(AmplifierSetting.SeriesResistance, 9e6, "Ohm", "e0"), post.Dials);
        Assert.Contains(new Detail("notes", "細胞"), stored.Header.Details);
        Assert.True(stored.Header.SweepsWereChosen);
        Assert.Single(stored.Header.Processing);
        Assert.Equal(198e-12, stored.Trace(0, "current2")[99], 1e-18);
    }

    [Theory]
    [InlineData("0.1.0/stimulus.atf")]
    [InlineData("0.1.0/imported.protocol.toml")]
    [InlineData("0.1.0/waveform.protocol.toml")]
    public void A_stored_protocol_plays_on_a_stored_fitted_rig(string name)
    {
        var played = Simulation.Run(Setup.Load(Stored(name), Stored("0.1.0/fitted.rig.toml"), []).Plan);

        Close.Traces(Charging, played.Trace(1, "voltage"), 5e3, 1e-6);
    }

    [Fact]
    public void A_stored_gap_free_journal_has_its_tag()
    {
        using var stored = RecordingFile.Open(Stored("0.2.0/gap-free.journal"));

        // The model cell at -70 mV, killed as it ran. Its two dozen samples have thermal noise.
        Assert.Equal(("30 µM TTX", true), (Assert.Single(stored.Header.Tags).Text, stored.Header.IsGapFree));
        Assert.Equal(-70e-3 / 510e6, stored.Trace(0, "current").Average(), 5e-12);
    }

    [Fact]
    public void A_stored_day_has_its_runs_and_membrane_tests()
    {
        using var first = RecordingFile.Open(Stored("0.2.0/day.nwb#1"));
        using var second = RecordingFile.Open(Stored("0.2.0/day.nwb#2"));
        var readings = MembraneLog.Read(Stored("0.2.0/day.membrane.csv")).ToList();

        // The model cell, 10 and 500 MΩ, at -70 mV for 1 ms, and again after a wait of 1 s.
        Assert.Equal((2, 1.001), (second.Header.Run!.Number, Math.Round(second.Header.Run.Start - first.Header.Run!.Start, 9)));
        Assert.Equal(-70e-3 / 510e6, second.Trace(0, "current").Average(), 5e-12);
        Assert.Equal([1, 2], readings.Select(reading => reading.Run));
        Assert.Equal(-70e-3 / 510e6, readings[1].HoldingCurrent, 5e-12);
    }

    [Fact]
    public void A_stored_calibration_is_that_of_the_board_it_was_made_on()
    {
        var input = RigFile.Load(Stored("0.1.0/calibrated.rig.toml"), []).Value.Bench.Calibration.Of(0);

        Assert.Equal(1.03, input.Gain, 1e-4);
        Assert.Equal(0.05, input.Offset, 1e-4);
    }

    [Fact]
    public void A_stored_reconstruction_has_the_squids_peak_current()
    {
        var rig = RigFile.Load(Stored("0.1.0/reconstructed.rig.toml"), [Override.Parse("bath.block.potassium=100 %")]).Value;
        double peak = Simulation.Run(rig, Make.Steps(-65, 1e5, (0, 2))).Trace(0, "current").Min();

        // A tight solution of the 1952 equations gives -145.68 µA of sodium current, to which the leak adds 1.63 µA.
        Close.Relative(-144.05e-6, peak, 0.01);
    }

    private static double Charging(double seconds) => 0.02 * (1 - Math.Exp(-seconds / 1e-3));

    private static string Stored(string name) => Repository.PathOf($"tests/HHRig.Tests/Recordings/Stored/{name}");
}
