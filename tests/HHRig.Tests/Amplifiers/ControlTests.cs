using HHRig.Core.Analysis.Loops;
using HHRig.Core.Circuits;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Tests.Amplifiers;

/// <summary>The controls of real amplifiers. No one kind has them all, so two rigs between them have every one on.</summary>
public class ControlTests
{
    private static readonly string[] Cell = ["holding=-60 mV", "membrane.model=passive", "membrane.reversal=-40 mV"];

    private static readonly string[] Pipette =
    [
        .. Cell, "membrane.resistance=400 Mohm", "membrane.capacitance=25 pF", "membrane.series_resistance=8 Mohm",
        "amplifier.kind=patch", "amplifier.bandwidth=50 kHz",
    ];

    private static readonly Dictionary<string, string[]> Rigs = new()
    {
        ["two-electrode"] =
        [
            .. Cell, "membrane.resistance=200 kohm", "membrane.capacitance=50 nF", "membrane.series_resistance=150 ohm",
            "current_electrode.resistance=100 kohm", "current_electrode.seal_resistance=1 Mohm",
                "voltage_electrode.resistance=500 kohm",
            "voltage_electrode.capacitance=10 pF", "voltage_electrode.coupling_capacitance=5 fF", "amplifier.kind=two-electrode",
            "amplifier.gain=300", "amplifier.bandwidth=30 kHz", "amplifier.compliance=6 V", "amplifier.slew_rate=0.5 V/us",
            "amplifier.integral_time=400 us", "amplifier.lead_time=8 us", "amplifier.lead_lag=2 us",
                "amplifier.series_compensation=60 %",
            "amplifier.series_resistance_setting=140 ohm", "amplifier.compensation_lag=25 us",
        ],
        ["patch"] =
        [
            .. Pipette, "current_electrode.capacitance=6 pF", "current_electrode.seal_resistance=2 Gohm",
                "amplifier.slew_rate=0.01 V/us",
            "amplifier.fast_capacitance=5.5 pF", "amplifier.slow_capacitance=24 pF", "amplifier.series_prediction=50 %",
            "amplifier.series_compensation=60 %", "amplifier.series_resistance_setting=7.5 Mohm",
                "amplifier.compensation_lag=20 us",
        ],
    };

    [Theory]
    [InlineData("two-electrode")]
    [InlineData("patch")]
    public void Frequency_responses_agree_with_ngspice(string name) =>
        AmplifierNetlist.AssertFrequencyResponses(Make.Rig(Rigs[name]), name, "1Meg", 1e-4);

    [Theory]
    [InlineData("two-electrode")]
    [InlineData("patch")]
    public void A_step_that_meets_the_limits_agrees_with_ngspice(string name)
    {
        var rig = Make.Rig(Rigs[name]);
        AmplifierNetlist.AssertStep(rig, name, AmplifierNetlist.Tight, 0.020, (1, 600), (0.02, 1e-3));

        var large = LargeStep.Of(LoopFigures.Of(rig), 0.020)!;
        Assert.True(large.TimeSlewing > 5e-6);
        Assert.Equal(name == "two-electrode", large.TimeAtCompliance > 5e-6);
    }

    [Theory]
    [InlineData("0 ohm", "0 %")]
    [InlineData("20 ohm", "100 %")]
    public void An_integral_term_leaves_no_steady_error(string series, string compensation)
    {
        var rig = Make.Squid(
            "holding=-30 mV", "amplifier.kind=transconductance", "amplifier.gain=50 mS", "amplifier.bandwidth=100 kHz",
            "amplifier.compliance=10 V",
            "amplifier.integral_time=0.2 ms", $"membrane.series_resistance={series}",
                $"amplifier.series_compensation={compensation}");
        Assert.Equal(
            -0.030, Assert.Single(SteadyState.Find(rig, rig.Kinetics(), ClampMode.VoltageClamp, -0.030))[Node.Membrane], 1e-9);
        Assert.Equal(0, LoopFigures.Of(rig).DcError!.Value, 1e-9);
    }

    [Fact]
    public void Dials_that_match_the_cell_cancel_its_transient()
    {
        string[] tight = [.. Pipette, "membrane.resistance=1000 Gohm", "current_electrode.capacitance=6 pF"];
        double Peak(params string[] dials) =>
            Simulation.Run(Make.Rig([.. tight, .. dials]), Make.Steps(-60, 1e6, (-50, 1))).Trace(0, "current").Max(Math.Abs);
        Assert.True(Peak() > 10e-3 / 8e6);
        Assert.InRange(Peak("amplifier.fast_capacitance=6 pF", "amplifier.slow_capacitance=25 pF",
            "amplifier.series_prediction=80 %"), 0, 0.1e-12);
    }

    [Fact]
    public void Prediction_shortens_the_charging_by_its_share()
    {
        var rig = Make.Rig([.. Pipette, "membrane.resistance=1000 Gohm", "amplifier.bandwidth=off",
            "amplifier.slow_capacitance=25 pF", "amplifier.series_prediction=80 %"]);
        Assert.Equal(Math.Log(9) * 0.2 * 8e6 * 25e-12, LoopFigures.Of(rig).Step!.RiseTime, 0.1e-6);
    }

    [Fact]
    public void Correction_oscillates_until_the_pipette_is_cancelled()
    {
        string[] corrected = [.. Pipette, "current_electrode.capacitance=6 pF", "amplifier.series_compensation=80 %"];
        Assert.False(LoopFigures.Of(Make.Rig(corrected)).IsStable);
        Assert.True(LoopFigures.Of(Make.Rig([.. corrected, "amplifier.fast_capacitance=6 pF"])).IsStable);
    }

    [Fact]
    public void In_current_clamp_the_pipette_takes_its_share_of_the_charge()
    {
        var rig = Make.Rig(
            [.. Pipette, "membrane.resistance=1000 Gohm", "membrane.reversal=0 mV", "current_electrode.capacitance=5 pF"]);
        var recording = Simulation.Run(rig, Make.Injections(1e5, (300e-6, 1), (0, 2)));
        Assert.Equal(300e-12 * 1e-3 / 30e-12, recording.Trace(0, "true_voltage")[^1], 1e-5);
    }

    [Theory]
    [InlineData("two-electrode")]
    [InlineData("patch")]
    public void Every_control_is_written_out_and_read_back(string name)
    {
        var rig = Make.Rig(Rigs[name]);
        var again = RigFile.Parse(RigFile.Write(rig), "rig.toml", []);
        Assert.Equal((rig.Amplifier, rig.VoltageElectrode, rig.CurrentElectrode),
            (again.Value.Amplifier, again.Value.VoltageElectrode, again.Value.CurrentElectrode));
        Assert.Empty(again.Warnings);
    }

    [Theory]
    [InlineData("amplifier.slew_rate=1 V/us", "amplifier.bandwidth")]
    [InlineData("current_electrode.capacitance=5 pF", "amplifier.bandwidth")]
    [InlineData("amplifier.series_prediction=50 %", "amplifier.slow_capacitance")]
    public void A_control_that_needs_another_is_refused_without_it(string key, string needed) =>
        Assert.Contains(
            needed, Assert.Throws<RefusedException>(() => Make.Rig([.. Pipette, "amplifier.bandwidth=off", key])).Message);
}
