using System.Numerics;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Tests.Analog;

namespace HHRig.Tests.Amplifiers;

/// <summary>What a twin of a real amplifier needs, and what a designer adds. ngspice's delays are exact.</summary>
public class TwinElementTests
{
    private static readonly string[] Cell =
        ["holding=-60 mV", "temperature=22 degC", "membrane.model=passive", "membrane.reversal=-40 mV"];

    private static readonly string[] Noisy = ["noise.thermal=true", "noise.amplifier_voltage=20 nV/sqrt(Hz)"];

    private static readonly string[] Pipette =
    [
        .. Cell, "membrane.resistance=500 Mohm", "membrane.capacitance=22 pF", "membrane.series_resistance=5.5 Mohm",
        "current_electrode.capacitance=6 pF", "amplifier.kind=patch", "amplifier.bandwidth=53.051648 kHz",
    ];

    private static readonly Dictionary<string, string[]> Rigs = new()
    {
        ["twin"] =
        [
            .. Pipette, "amplifier.current_resistor=500 Mohm", "amplifier.input_capacitance=9 pF", "amplifier.stimulus_lag=10 us",
            "amplifier.command_delay=7 us", "amplifier.fast_capacitance=4.2 pF", "amplifier.lagged_capacitance=2.4 pF",
            "amplifier.lagged_capacitance_time=5.5 us", "amplifier.slow_capacitance=21 pF", "amplifier.series_prediction=60 %",
            "amplifier.series_resistance_setting=6 Mohm", "amplifier.prediction_lag=1 us", "amplifier.series_compensation=60 %",
            "amplifier.compensation_lag=9 us", "amplifier.loop_filter=25 kHz", "amplifier.loop_filter_q=0.9",
            "amplifier.output_lag=20 us", "amplifier.input_bandwidth=53.051648 kHz",
        ],
        ["designer"] =
        [
            .. Cell, "membrane.resistance=200 kohm", "membrane.capacitance=50 nF", "current_electrode.resistance=100 kohm",
            "voltage_electrode.resistance=500 kohm", "voltage_electrode.capacitance=10 pF", "amplifier.kind=two-electrode",
            "amplifier.gain=200", "amplifier.bandwidth=30 kHz", "amplifier.poles=['200 kHz', '400 kHz']",
            "amplifier.zeros=['20 kHz', '-400 kHz']", "amplifier.pole_pair=[{frequency='150 kHz', q=2}]", "amplifier.delay=2 us",
        ],
    };

    // Each sweep goes as far as the delay's approximation is stated to hold, 0.8 / delay.
    [Theory]
    [InlineData("twin", "110k")]
    [InlineData("designer", "400k")]
    public void Frequency_responses_agree_with_ngspice(string name, string top) =>
        AmplifierNetlist.AssertFrequencyResponses(Make.Rig(Rigs[name]), name, top, 1e-3);

    // The bounds are the contract's: 0.25 mV, and 0.25 % of the peak current.
    [Theory]
    [InlineData("twin", 0.020, 1)]
    [InlineData("designer", -0.050, 6)]
    public void A_step_agrees_with_ngspice(string name, double level, int firstMicrosecond) => AmplifierNetlist.AssertStep(
        Make.Rig(Rigs[name]), name, "option reltol=1e-5 abstol=1e-12 gmin=1e-18\n", level, (firstMicrosecond, 400),
        (0.25, 2.5e-3));

    [Fact]
    public void The_noise_agrees_with_ngspice()
    {
        var spice = Spice.Run(
            AmplifierNetlist.Text("twin"), "onoise_spectrum",
            $"{AmplifierNetlist.Tight}noise v(output) Vcommand dec 200 1 1Meg\nsetplot noise1");
        double[] density = [.. spice["onoise_spectrum"].Select(nanoamperes => Math.Pow(1e-9 * nanoamperes, 2))];
        double rms = Math.Sqrt(Enumerable.Range(1, density.Length - 1)
            .Sum(k => (density[k] + density[k - 1]) / 2 * (spice.Sweep[k] - spice.Sweep[k - 1])));
        var rig = Make.Rig([.. Rigs["twin"], .. Noisy]);

        var noise = LoopFigures.Of(rig).Noise!;
        double worst = noise.Frequencies.Zip(OutputNoise.Total(noise.Spectra)).Where(point => point.First > 1)
            .Max(point => Math.Abs((Math.Sqrt(point.Second) / (1e-9 * spice.At("onoise_spectrum", point.First))) - 1));
        Assert.InRange(Spice.Figure("density", worst), 0, 1e-3);
        Close.Relative(rms, noise.Current, 1e-3);

        // One second holds about 10,000 independent values, so its rms has a standard error of 0.7 %.
        double[] current = Simulation.Run(rig, Make.Steps(-60, 5e4, (-60, 1000))).Trace(0, "current");
        Close.Relative(rms, MathNet.Numerics.Statistics.Statistics.StandardDeviation(current), 0.025);
    }

    [Theory]
    [InlineData(5, "100 kHz")]
    [InlineData(20, "20 kHz")]
    public void A_headstages_noise_grows_with_the_capacitance_at_its_input_however_well_that_is_cancelled(
        double picofarads, string bandwidth)
    {
        var rig = Headstage(picofarads, $"amplifier.bandwidth={bandwidth}", "recorder.filter=10 kHz");

        // ∫ (ω en C)² |H|² df, with the four-pole Bessel from its tabulated polynomial.
        double Power(double f)
        {
            var s = new Complex(0, f / 1e4 * 2.113917675);
            var gain = 105 / (105 + (s * (105 + (s * (45 + (s * (10 + s)))))));
            return Math.Pow(2 * Math.PI * f * 3e-9 * picofarads * 1e-12 * gain.Magnitude, 2);
        }
        double rms = Math.Sqrt(Enumerable.Range(0, 100_000).Sum(k => 10 * Power((10 * k) + 5)));

        Close.Relative(rms, LoopFigures.Of(rig).Noise!.Current, 2e-3);
        double[] current = Simulation.Run(rig, Make.Steps(0, 5e4, (0, 500))).Trace(0, "current");
        Close.Relative(rms, Math.Sqrt(current.Average(each => each * each)), 0.03);
    }

    [Theory]
    [InlineData(2e4)]
    [InlineData(2e5)]
    public void With_no_filter_that_noise_is_counted_up_to_half_the_sample_rate(double rate)
    {
        var steps = Make.Steps(0, rate, (0, 2e7 / rate));

        double[] current = Simulation.Run(Headstage(20, "amplifier.bandwidth=100 kHz"), steps).Trace(0, "current");

        // The root of ∫ (2π f en C)² df.
        double rms = 2 * Math.PI * 3e-9 * 20e-12 * Math.Sqrt(Math.Pow(rate / 2, 3) / 3);
        Close.Relative(rms, Math.Sqrt(current.Average(each => each * each)), 0.03);
    }

    [Fact]
    public void A_noise_density_can_be_switched_off() => Assert.False(
        Headstage(20, "amplifier.bandwidth=1 MHz", "noise.amplifier_voltage=off", "noise.amplifier_current=off").Noise.HasWhite);

    private static Rig Headstage(double picofarads, params string[] more) => Make.Rig(
    [
        "holding=0 mV", "membrane.model=passive", "membrane.resistance=10000 Gohm", "membrane.capacitance=0.001 pF",
        "membrane.series_resistance=5 Mohm", $"current_electrode.capacitance={picofarads} pF", "amplifier.kind=patch",
        $"amplifier.fast_capacitance={picofarads} pF", "noise.amplifier_voltage=3 nV/sqrt(Hz)", .. more,
    ]);

    [Theory]
    [InlineData("twin")]
    [InlineData("designer")]
    public void Every_element_is_written_out_and_read_back(string name)
    {
        var rig = Make.Rig(Rigs[name]);
        var again = RigFile.Parse(RigFile.Write(rig), "rig.toml", []);

        Assert.Equivalent(rig.Amplifier with { Gain = 0 }, again.Value.Amplifier with { Gain = 0 }, strict: true);
        Assert.Empty(again.Warnings);
    }

    [Theory]
    [InlineData("amplifier.stimulus_lag='10 us'")]
    [InlineData("amplifier.command_delay='2 us'")]
    [InlineData("amplifier.poles=['300 kHz', '1 MHz']")]
    [InlineData("amplifier.loop_filter='20 kHz'")]
    [InlineData("amplifier.output_lag='20 us'")]
    [InlineData("amplifier.lagged_capacitance='1 pF', amplifier.lagged_capacitance_time='5 us'")]
    [InlineData("amplifier.slow_capacitance='22 pF', amplifier.prediction_lag='1 us'")]
    [InlineData("recorder.filter='5 kHz', recorder.filter_poles=5")]
    public void Switching_an_element_on_at_rest_makes_no_transient(string keys)
    {
        var rig = Make.Rig([.. Pipette, $"change=[{{at='1 ms', set={{{keys}}}}}]"]);
        var recording = Simulation.Run(rig, Make.Steps(-60, 1e6, (-60, 2)));

        Assert.Single(Planner.Plan(rig, Make.Steps(-60, 1e6, (-60, 2))).Changes);
        Close.Traces(_ => -0.020 / 505.5e6, recording.Trace(0, "current"), 1e6, 1e-15);
        Close.Traces(_ => -0.060, recording.Trace(0, "voltage"), 1e6, 1e-9);
    }

    [Theory]
    [InlineData("twin")]
    [InlineData("designer")]
    public void A_switch_from_current_clamp_to_the_potential_at_rest_makes_no_transient(string name)
    {
        Epoch[] epochs = [new(0, 1e-3), new(-0.040, 1e-3) { Mode = ClampMode.VoltageClamp }];
        var recording = Simulation.Run(Make.Rig(Rigs[name]), new Protocol(ClampMode.CurrentClamp, 0, 1e6, epochs));

        // A gain of 200 leaves the cell a two-hundredth short of the command.
        Close.Traces(_ => -0.040, recording.Trace(0, "true_voltage"), 1e6, name == "twin" ? 1e-9 : 0.3e-3);
    }

    [Fact]
    public void A_delay_takes_its_phase_from_the_margin()
    {
        string[] plain = [.. Rigs["designer"], "amplifier.delay=off"];
        var (before, after) = (LoopFigures.Of(Make.Rig(plain)).Margins, LoopFigures.Of(Make.Rig(Rigs["designer"])).Margins);

        Assert.Equal(before.Phase!.Value - (360 * before.Crossover!.Value * 2e-6), after.Phase!.Value, 1e-4);
    }

    [Fact]
    public void A_delay_that_no_lag_rounds_is_warned_of_where_samples_would_show_it()
    {
        Rig rig = Make.Rig([.. Pipette, "amplifier.command_delay=20 us"]), rounded = Make.Rig(Rigs["twin"]);

        Assert.Equal("amplifier.command_delay", Assert.Single(Planner.Plan(rig, Make.Steps(-60, 2e5, (0, 1))).Warnings).Key);
        Assert.Empty(Planner.Plan(rig, Make.Steps(-60, 1e4, (0, 1))).Warnings);
        Assert.Empty(Planner.Plan(rounded, Make.Steps(-60, 2e5, (0, 1))).Warnings);
    }

    [Fact]
    public void A_filter_that_rings_by_design_is_not_blamed_on_the_loop()
    {
        var rig = Make.Rig([.. Rigs["twin"], "amplifier.loop_filter_q=4", "amplifier.series_compensation=1 %"]);

        Assert.Null(LoopFigures.Of(rig).Advice());
    }

    [Theory]
    [InlineData("amplifier.zeros=50 kHz", "each zero needs a pole")]
    [InlineData("amplifier.zeros=0 Hz", "would pass no steady command")]
    [InlineData("amplifier.poles=['1MHz','1MHz','1MHz','1MHz','1MHz','1MHz','1MHz','1MHz','1MHz']", "the limit is 8")]
    [InlineData("amplifier.poles=['1 MHz', '5 us']", "frequency")]
    [InlineData("amplifier.pole_pair=[{frequency='1 MHz'}]", "pole_pair[1].q: missing")]
    [InlineData("amplifier.lagged_capacitance=2 pF", "needs amplifier.lagged_capacitance_time")]
    [InlineData("amplifier.delay=2 ms", "out of range")]
    public void An_element_that_cannot_be_built_is_refused_with_the_remedy(string key, string words) =>
        Assert.Contains(words, Assert.Throws<RefusedException>(() => Make.Rig([.. Pipette, key])).Message);
}
