using System.Numerics;
using HHRig.Core.Circuits;
using HHRig.Core.Devices;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Core.Running;

namespace HHRig.Tests.Circuits;

public class RecordingChainTests
{
    private const double FourKT = 4 * 1.380649e-23 * 279.45;

    private static double Rms(IEnumerable<double> values) => Math.Sqrt(values.Average(value => value * value));

    private static double[] Quiet(Rig rig, string channel, double rate = 1e5, double ms = 400, long seed = 1) =>
        Simulation.Run(rig, Make.Steps(0, rate, (0, ms)) with { Seed = seed }).Trace(0, channel);

    /// <summary>From the tabulated Bessel polynomials, and their half-power frequencies.</summary>
    private static double Gain(int poles, double share)
    {
        (double[] a, double halfPower) = poles switch
        {
            2 => ([3, 3, 1], 1.361654129),
            3 => ([15, 15, 6, 1], 1.755672389),
            4 => ([105, 105, 45, 10, 1], 2.113917675),
            5 => ([945, 945, 420, 105, 15, 1], 2.427410702),
            6 => ([10395, 10395, 4725, 1260, 210, 21, 1], 2.703395061),
            7 => ([135135, 135135, 62370, 17325, 3150, 378, 28, 1], 2.951722147),
            _ => (new double[] { 2027025, 2027025, 945945, 270270, 51975, 6930, 630, 36, 1 }, 3.179617238),
        };
        var s = new Complex(0, share * halfPower);
        return a[0] / a.Select((c, k) => c * Complex.Pow(s, k)).Aggregate(Complex.Add).Magnitude;
    }

    [Theory]
    [InlineData(2, 3)]
    [InlineData(3, 2)]
    [InlineData(5, 2)]
    [InlineData(6, 2)]
    [InlineData(7, 2)]
    [InlineData(4, 0.5)]
    [InlineData(4, 1)]
    [InlineData(4, 4)]
    [InlineData(8, 1)]
    [InlineData(8, 2)]
    public void The_filter_has_a_Bessel_response(int poles, double share)
    {
        var sine = new Epoch(0, 0.02, Shape.Sine) { Amplitude = 0.01, Frequency = 1e3 * share };
        var rig = Make.Passive("recorder.filter=1 kHz", $"recorder.filter_poles={poles}");
        var recording = Simulation.Run(rig, new Protocol(ClampMode.VoltageClamp, 0, 1e6, [sine]));

        Close.Relative(0.01 * Gain(poles, share), Math.Sqrt(2) * Rms(recording.Trace(0, "voltage")[10_000..]), 1e-4);
        Close.Relative(1e-6 * Gain(poles, share), Math.Sqrt(2) * Rms(recording.Trace(0, "current")[10_000..]), 1e-4);
    }

    [Fact]
    public void The_filter_starts_settled_and_leaves_the_true_potential_alone()
    {
        var rig = Make.Squid("recorder.filter=1 kHz", "recorder.filter_poles=8");
        var recording = Simulation.Run(rig, Make.Steps(-70, 1e4, (-70, 1), (0, 1)));

        Close.Traces(_ => -0.07, recording.Trace(0, "voltage")[..11], 1e4, 1e-12);
        Assert.Equal(0, recording.Trace(0, "true_voltage")[10]);
    }

    [Theory]
    [InlineData(2e4)]
    [InlineData(2e5)]
    public void Filtered_noise_has_its_density_at_any_sample_rate(double rate)
    {
        double band = Enumerable.Range(0, 20_000).Sum(k => Math.Pow(Gain(4, (k + 0.5) / 1000), 2)) * 5;
        var rig = Make.Passive("noise.amplifier_current=1 nA/sqrt(Hz)", "recorder.filter=5 kHz");

        Close.Relative(1e-9 * Math.Sqrt(band), Rms(Quiet(rig, "current", rate, 1000)), 0.03);
    }

    [Fact]
    public void Unfiltered_thermal_noise_is_that_of_the_resistors_up_to_half_the_sample_rate()
    {
        var rig = Make.Passive("noise.thermal=true", "amplifier.current_resistor=5 kohm", "voltage_electrode.resistance=1 Mohm");

        Close.Relative(Math.Sqrt(FourKT * ((1 / 1e4) + (1 / 5e3)) * 5e4), Rms(Quiet(rig, "current")), 0.02);
        Close.Relative(Math.Sqrt(FourKT * 1e6 * 5e4), Rms(Quiet(rig, "voltage")), 0.02);
    }

    [Fact]
    public void Thermal_noise_leaves_kT_over_C_on_the_membrane()
    {
        var rig = Make.Passive("noise.thermal=true", "amplifier.kind=patch", "membrane.series_resistance=1 kohm");

        Close.Relative(Math.Sqrt(FourKT / 4 / 1e-7), Rms(Quiet(rig, "true_voltage", ms: 2000)), 0.03);
    }

    [Fact]
    public void Noise_follows_its_seed_and_differs_between_sweeps()
    {
        var rig = Make.Passive("noise.thermal=true");
        var twice = Simulation.Run(rig, Make.Steps(0, 1e5, (0, 1)) with { Sweeps = 2 });

        Assert.Equal(Quiet(rig, "current", ms: 1), twice.Trace(0, "current"));
        Assert.NotEqual(twice.Trace(0, "current"), twice.Trace(1, "current"));
        Assert.NotEqual(Quiet(rig, "current", ms: 1), Quiet(rig, "current", ms: 1, seed: 2));
    }

    [Fact]
    public void Hum_keeps_the_phase_of_the_mains_from_sweep_to_sweep()
    {
        var rig = Make.Passive("noise.hum_current=2 nA", "noise.hum_voltage=1 mV", "noise.hum_frequency=60 Hz");
        var recording = Simulation.Run(rig, Make.Steps(0, 1e4, (0, 30)) with { Sweeps = 2, Interval = 1.004 });

        Close.Traces(t => 2e-9 * Math.Sin(2 * Math.PI * 60 * (t + 1.004)), recording.Trace(1, "current"), 1e4, 1e-18);
        Close.Traces(t => 1e-3 * Math.Sin(2 * Math.PI * 60 * t), recording.Trace(0, "voltage"), 1e4, 1e-12);
    }

    [Fact]
    public void The_converter_rounds_to_its_codes_and_counts_what_it_clips()
    {
        var converter = new Converter(new("voltage", "V", 8), 4);

        Assert.Equal([0, 1, -3, 7, 7, -8], new[] { 0.4, 0.6, -3.2, 7.9, 20, -9 }.Select(converter.Convert));
        Assert.Equal(2, converter.Clipped);
    }

    [Fact]
    public void A_run_reports_its_clipping()
    {
        using var scratch = new Scratch();
        var json = Hhrig.Json("run", "activation", "--set", "recorder.current_range=100 uA", "--out", scratch["a.csv"]);

        Assert.Equal("recorder.current_range", (string?)Assert.Single(json["warnings"]!.AsArray())!["key"]);
    }
}
