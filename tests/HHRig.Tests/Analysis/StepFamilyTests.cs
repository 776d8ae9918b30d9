using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Analysis.Traces;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Tests.Analysis;

public class StepFamilyTests
{
    [Fact]
    public void The_artefact_of_a_real_compensated_cell_is_not_its_inward_peak()
    {
        using var file = RecordingFile.Open(Needs.SampleFile("abf-v2.abf"));
        var recording = file.WithCommand();
        var family = Family(recording);

        // The step is from sample 8 to 508. Its artefact, of up to -8.6 nA, is over by sample 18.
        Assert.All(Enumerable.Range(11, 16), k => Assert.Equal(recording.Trace(k, 1)[18..508].Min(), family[k].Peak));
        Assert.All(family.Where(step => step.Command is < -0.06 or > 0.06), step => Assert.Equal(double.NaN, step.Peak));
    }

    [Theory]
    [InlineData("squid-1952")]
    [InlineData("whole-cell")]
    [InlineData("teaching")]
    [InlineData("squid-patch")]
    public void With_sodium_blocked_there_is_no_inward_peak(string rig)
    {
        var plan = Setup.Load("activation", rig, [Override.Parse("bath.block.sodium=100 %")]).Plan;
        var family = Family(Simulation.Run(plan, TestContext.Current.CancellationToken));
        Assert.Equal(Enumerable.Repeat(double.NaN, 10), family.Select(step => step.Peak));
    }

    [Theory]
    [InlineData("squid-1952")]
    [InlineData("whole-cell")]
    public void The_default_window_starts_after_the_clamp_s_undershoot(string rig)
    {
        var recording = Simulation.Run(Setup.Load("activation", rig, []).Plan, TestContext.Current.CancellationToken);
        int current = recording.Header.IndexOf(Channel.Current);
        var settings = new MeasureSettings { Polarity = Polarity.Negative };
        var rows = new WindowTable(Interpretation.Of(recording)[0], settings).Rows;

        // The step is from sample 100 to 1100, and both clamps are quiet 0.25 ms into it.
        Assert.All(rows.Skip(1), row => Assert.Equal(recording.Trace(row.Sweep, current)[125..1100].Min(), row.Values.Peak));
    }

    [Fact]
    public void A_tail_near_its_reversal_is_not_swamped_by_the_spike()
    {
        var recording = Simulation.Run(Setup.Load("tail", "squid-1952", []).Plan, TestContext.Current.CancellationToken);
        var row = new WindowTable(Interpretation.Of(recording)[0], new MeasureSettings()).Rows[3];

        // At -80 mV: 3.6 mS × n⁴ × -3 mV with n = 0.945, and the leak's -0.8 µA. The spike is 400 µA high.
        Assert.Equal(-0.080, row.Command, 1e-9);
        Assert.Equal(-9.4e-6, row.Values.Peak, 2e-6);
    }

    [Fact]
    public void A_current_that_flows_from_the_first_sample_is_not_noise()
    {
        var protocol = Make.Steps(-75, 2e4, (0, 5)) with { Sweeps = 4 };
        protocol = protocol with { Epochs = [.. protocol.Epochs, new(new(-0.08, 0.01), 0.002)] };
        var rig = Make.Squid("noise.amplifier_current=1 nA/sqrt(Hz)");
        var recording = Simulation.Run(rig, protocol, TestContext.Current.CancellationToken);

        // White up to half the sample rate: 1 nA/√Hz × √10 kHz.
        Close.Relative(100e-9, NoiseFloor.Of(recording, recording.Header.IndexOf(Channel.Current)), 0.15);
    }

    [Fact]
    public void A_transient_that_opens_a_lone_sweep_is_not_noise()
    {
        // The sweep opens with a step from -70 to -100 mV, which drives 3 nA into the cell.
        var rig = Make.Rig("membrane.model=passive", "membrane.resistance=500 Mohm", "membrane.capacitance=20 pF",
            "membrane.series_resistance=10 Mohm", "amplifier.kind=patch", "noise.amplifier_current=0.1 pA/sqrt(Hz)");
        var recording = Simulation.Run(rig, Make.Steps(-70, 2e4, (-100, 100), (0, 10)), TestContext.Current.CancellationToken);

        Close.Relative(10e-12, NoiseFloor.Of(recording, recording.Header.IndexOf(Channel.Current)), 0.1);
    }

    internal static IReadOnlyList<StepResponse> Family(Recording recording) =>
        StepFamily.Of(Interpretation.Of(recording)[0])!.Points;
}
