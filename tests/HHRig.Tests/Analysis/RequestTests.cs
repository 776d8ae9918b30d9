using System.Globalization;
using HHRig.Application;
using HHRig.Application.Recordings;
using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Traces;
using HHRig.Core.Experiments.Reconstruction;
using HHRig.Files.Formats;

namespace HHRig.Tests.Analysis;

/// <summary>The analyses as functions, called with no command line on recordings that are written from closed forms.</summary>
public sealed class RequestTests : IFrontEnd, IDisposable
{
    // A 10 mV step through 10 MΩ, into 500 MΩ beside 33 pF.
    private const double Step = 0.010, Access = 10e6, Membrane = 500e6, Capacitance = 33e-12;
    private const double Tau = Capacitance * Access * Membrane / (Access + Membrane), Steady = Step / (Access + Membrane);

    private readonly Scratch scratch = new();

    CancellationToken IFrontEnd.Stop => CancellationToken.None;

    [Fact]
    public void Measure_gives_a_transient_s_time_constant_and_charge()
    {
        var request = new MeasureRequest([ChargingCell()], new MeasureSettings { Exponentials = 1 })
        {
            Windows = [new Window(0.002, 0.012)],
        };

        var row = MeasureResult.Of(request, this).Files.Single().Tables.Single().Rows.Single();

        Close.Relative(Step / Access, row.Values.Peak, 1e-6);
        Close.Relative(Tau, row.Decay!.Terms[0].Tau.Value, 1e-4);

        // The samples are a geometric series on top of the steady current.
        double transient = ((Step / Access) - Steady) * 1e-5 / (1 - Math.Exp(-1e-5 / Tau));
        Close.Relative((Steady * 0.010) + transient, row.Values.Area, 1e-6);
    }

    [Fact]
    public void Measure_gives_the_firing_rate_and_keeps_going_past_a_missing_file()
    {
        // Gaussian spikes of 100 mV, every 4 ms from 2 ms on. Each passes 0 mV where its height is 65 %.
        static double Millivolts(double time) => -65 + (100 * Math.Exp(-Math.Pow(((time % 0.004) - 0.002) / 3e-4, 2)));
        string spikes = Table("spikes.csv", "voltage_mV", time => [Millivolts(time)]);

        var (files, errors) = MeasureResult.Of(new MeasureRequest([scratch["absent.csv"], spikes], new MeasureSettings()), this);

        var row = files.Single().Tables.Single().Rows.Single();
        Close.Relative(250, row.FiringRate!.Value, 1e-6);
        Close.Relative(0.002 - (3e-4 * Math.Sqrt(-Math.Log(0.65))), row.Latency!.Value, 1e-3);
        Assert.Equal(scratch["absent.csv"], Assert.Single(errors).File);
    }

    [Fact]
    public void Fit_finds_a_passive_cell_and_names_a_wrong_argument_without_a_flag()
    {
        string rig = scratch.Write("start.toml", """
            amplifier = { kind = "ideal" }

            [membrane]
            model = "passive"
            capacitance = "20 pF"
            resistance = "300 Mohm"
            reversal = "0 mV"
            """);

        // 20 pA from 2 ms on charges the membrane as I R (1 - exp(-t / RC)).
        static double Volts(double since) => 20e-12 * Membrane * (1 - Math.Exp(-Math.Max(0, since) / (Membrane * Capacitance)));
        string path = Table("cell.csv", "command_pA,voltage_mV", time => [time > 0.001999 ? 20 : 0, 1e3 * Volts(time - 0.002)]);
        using var file = RecordingSource.Open(path, new ReadOptions(), this);
        var replay = new ReplayRequest(file, rig);

        var fit = FittedRig.Of(new FitRequest([replay], ["membrane.capacitance", "membrane.resistance"]), this);

        Assert.True(fit.Statistics.Converged);
        Close.Relative(Capacitance, fit.Keys[0].Found.Value, 1e-3);
        Close.Relative(Membrane, fit.Keys[1].Found.Value, 1e-3);
        var problem = Assert.Throws<RefusedException>(() => FittedRig.Of(new FitRequest([replay], ["colour"]), this)).Problems[0];
        Assert.Equal(("free", ProblemCode.Argument), (problem.Key, problem.Code));
    }

    [Theory]
    [InlineData("bath.ttx=1 uM", (int)Solution.Ttx)]
    [InlineData("bath.ttx=0.01 nM", (int)Solution.Normal)]
    [InlineData("bath.tea=100 mM", (int)Solution.Tea)]
    public void A_bath_is_classed_by_what_it_blocks(string bath, int expected) =>
        Assert.Equal((Solution)expected, ClampRecording.SolutionOf(Make.Squid(bath)));

    public void Dispose() => scratch.Dispose();

    void IFrontEnd.Warn(IEnumerable<Problem> warnings)
    {
    }

    void IFrontEnd.Note(string text)
    {
    }

    /// <summary>The step lasts from 2 to 12 ms.</summary>
    private string ChargingCell()
    {
        static double Response(double since) =>
            since < -1e-9 ? 0 : Steady + (((Step / Access) - Steady) * Math.Exp(-since / Tau));
        return Table("cell.csv", "command_mV,current_pA", time =>
            [time is > 0.001999 and < 0.011999 ? 10 : 0, 1e12 * (Response(time - 0.002) - Response(time - 0.012))]);
    }

    /// <summary>One sweep of 20 ms at 100 kHz.</summary>
    private string Table(string name, string titles, Func<double, double[]> values)
    {
        var rows = Enumerable.Range(0, 2000).Select(k => string.Join(
            ',', values(k * 1e-5).Prepend(k / 100.0).Select(value => value.ToString("R", CultureInfo.InvariantCulture))));
        return scratch.Write(name, string.Join('\n', rows.Prepend($"time_ms,{titles}")) + "\n");
    }
}
