using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Fitting;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Tests.Analysis;

/// <summary>tools/fit_memory.py measures the memory itself.</summary>
public class LongFitTests
{
    private const string Cell = """
        membrane = { model = "passive", resistance = "500 Mohm", capacitance = "33 pF", series_resistance = "10 Mohm" }
        amplifier = { kind = "patch", bandwidth = "100 kHz" }
        """;

    private static readonly string[] Free = ["membrane.resistance", "membrane.capacitance"];

    [Fact]
    public void A_replay_of_which_only_the_matched_channels_are_kept_gives_the_true_values()
    {
        var fit = Fit("interval = '30 ms'\nrepeats = 2", long.MaxValue).Run(null, default);

        Assert.Equal(1, fit.Keys[0].Found.Value / 500e6, 1e-5);
        Assert.Equal(1, fit.Keys[1].Found.Value / 33e-12, 1e-5);
    }

    [Fact]
    public void A_fit_that_memory_will_not_hold_is_refused_before_it_begins()
    {
        var refusal = Assert.Throws<RefusedException>(() => Fit("", 1_000_000).Run(_ => Assert.Fail("It began."), default));

        Assert.Contains("fitting 2 keys to 2400 samples needs about", refusal.Message);
    }

    [Fact]
    public void At_the_edge_of_where_a_model_holds_the_slope_is_one_sided()
    {
        var fit = LeastSquares.Fit(p => p[0] <= 1 ? [p[0] - 1.5, p[0] - 0.5] : null, [1], [1]);

        // The mean of two values that are 1 apart has a standard error of a half.
        Assert.Equal(1, fit.Values[0], 1e-9);
        Assert.Equal(0.5, fit.Errors[0], 1e-6);
    }

    private static RigFit Fit(string more, long bytes)
    {
        var protocol = Make.Protocol(
            $"sample_rate = '20 kHz'\nsweeps = 3\n{more}\nepoch = [{{ level = '-55 mV', duration = '20 ms' }}]");
        var data = Simulation.Run(RigFile.Parse(Cell, "rig.toml", []).Value, protocol);
        var start = RigFile.Parse(Cell.Replace("500 M", "300 M").Replace("33 pF", "20 pF"), "rig.toml", []);
        int[] matched = [data.Header.IndexOf(Channel.Current), data.Header.IndexOf(Channel.TrueVoltage)];
        return new RigFit([new(start, protocol, data, matched)], Free) { MaxBytes = bytes };
    }
}
