using System.Text.Json.Nodes;
using static HHRig.Tests.Distortions.Rehearsed;

namespace HHRig.Tests.Distortions;

/// <summary>Holds every figure against sodium_scipy.py, which shares no code with the program.</summary>
public class SciPyTests
{
    private const string Plain = """
        holding = "-100 mV"
        sample_rate = "50 kHz"
        sweeps = 19
        epoch = [{ level = "-100 mV", duration = "5 ms" }, { level = "-80 mV", level_increment = "5 mV", duration = "10 ms" },
            { level = "-100 mV", duration = "5 ms" }]
        """;

    private const string Prepulses = """
        holding = "-100 mV"
        sample_rate = "50 kHz"
        sweeps = 9
        epoch = [{ level = "-100 mV", duration = "5 ms" }, { level = "-110 mV", level_increment = "10 mV", duration = "50 ms" },
            { level = "-10 mV", duration = "10 ms" }, { level = "-100 mV", duration = "5 ms" }]
        leak_subtraction = { pulses = 4, holding = "-120 mV" }
        """;

    // For each of the figures: points of a percentage, seconds or volts.
    private static readonly double[] Tolerances = [0.01, 0.01, 1e-9, 0.01, 1e-5, 1e-5];

    [Theory]
    [InlineData(2)]
    [InlineData(4)]
    [InlineData(8)]
    public void With_compensation_a_filter_and_leak_pulses(int megohms) => Agree(
        SciPy($$"""{"rs": {{megohms}}}"""),
        Distortion(Steps, Cell, $"membrane.series_resistance={megohms} Mohm", "--peak=negative", "--reversal=70.5mV"));

    [Theory]
    [InlineData(2)]
    [InlineData(4)]
    [InlineData(8)]
    public void With_none_of_them(int megohms)
    {
        using var scratch = new Scratch();
        Agree(
            SciPy($$"""{"rs": {{megohms}}, "compensation": 0, "filter": 0, "subtracts": false}"""),
            Distortion(scratch.Write("plain.toml", Plain), Cell, $"membrane.series_resistance={megohms} Mohm",
                "amplifier.series_compensation=0 %", "amplifier.series_prediction=0 %", "recorder.filter=off",
                "--peak=negative", "--window=5ms:15ms"));
    }

    [Fact]
    public void For_availability()
    {
        using var scratch = new Scratch();
        Agree(
            SciPy("""{"rs": 8, "availability": true}"""),
            Distortion(scratch.Write("prepulses.toml", Prepulses), Cell, "membrane.series_resistance=8 Mohm"));
    }

    [Fact]
    public void For_the_parts_of_series_resistance_and_of_a_low_filter()
    {
        var expected = SciPy("""{"filter": 3, "parts": true}""");
        var found = Distortion(Steps, Cell, "recorder.filter=3 kHz");

        Agree(expected, found);

        // The worst sweep is that of the whole rig, which need not be the worst without the filter.
        foreach (var (figure, tolerance) in Figures.Zip(Tolerances).Where(each => each.First != "worst_peak_percent"))
        {
            double unfiltered = (double)expected["unfiltered"]![figure]!;
            Assert.Equal(unfiltered, (double)found["causes"]!["series_resistance"]![figure]!, tolerance);
            Assert.Equal((double)expected[figure]! - unfiltered, (double)found["causes"]!["filter"]![figure]!, tolerance);
        }
    }

    private static JsonNode SciPy(string setup)
    {
        var done = Programs.Run(
            Needs.Python(), Path.GetTempPath(), Repository.PathOf("tests/HHRig.Tests/Distortions/sodium_scipy.py"), setup);
        Assert.True(done.Status == 0, done.Error);
        return JsonNode.Parse(done.Out)!;
    }

    private static void Agree(JsonNode expected, JsonNode found)
    {
        foreach (var (figure, tolerance) in Figures.Zip(Tolerances))
        {
            Assert.True(found[figure] is not null, $"{figure}: {found["unmeasured"]}");
            Assert.Equal((double)expected[figure]!, (double)found[figure]!, tolerance);
        }
        Assert.Equal(expected["true_peaks_a"]!.AsArray().Count, found["sweeps"]!.AsArray().Count);
        foreach (var (i, sweep) in found["sweeps"]!.AsArray().Index())
        {
            Assert.Equal((double)expected["true_peaks_a"]![i]!, (double)sweep!["true"]!["peak_a"]!, 0.5e-12);
            Assert.Equal((double)expected["recorded_peaks_a"]![i]!, (double)sweep["recorded"]!["peak_a"]!, 0.5e-12);
        }
    }
}
