using System.Numerics;
using HHRig.Core.Circuits;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>
/// Measures a clamp's figures with small steps and a sine sweep, using only its command and its monitors. The model only suggests
/// where to start: the steps are lengthened until the bench itself has settled, and the sines are chosen from its rise time.
/// </summary>
internal sealed class BlackBox
{
    // A response's rise time times its bandwidth, about.
    private const double RiseByBandwidth = 0.35;

    // Averaging of the sines stops when noise leaves this share of a frequency, and these degrees and decibels of the margins.
    private const double FrequencyGoal = 0.01, PhaseGoal = 0.3, GainGoal = 0.3;
    private const int MaxStretch = 16;

    // A monitor's DC gain that is further than this from the model's is put down to the amplifier, and not to the scale.
    private const double MaxScaleError = 0.05;

    private readonly Rig rig;
    private readonly LoopFigures model;
    private readonly IClampBench bench;
    private readonly TestPlayer player;
    private readonly StepSurvey steps;

    /// <param name="size">The step in volts; null for one that suits the membrane.</param>
    /// <param name="rate">The highest rate to use. Null for one that suits the model, if the device has it.</param>
    /// <exception cref="FaultException">If the loop oscillates, or the device fails. The outputs are then safe.</exception>
    public BlackBox(LoopFigures model, IClampBench bench, double? size = null, double? rate = null)
    {
        (this.model, rig, this.bench) = (model, model.Rig, bench);
        player = new TestPlayer(bench, rig, Size = size ?? DefaultSize(rig));
        if (Size < 4 * bench.CommandStep)
        {
            throw RefusedException.OfArgument("step",
                $"the command moves {Quantity.Show(bench.CommandStep, Dimension.Voltage, 2)} at a time, and the steps " +
                "need four times that. Use a larger step, or a finer hardware.command.scale.");
        }

        // V = Vs + Te dVs/dt - Rs I.
        double series = rig.Membrane.SeriesResistance;
        var signal = bench.HasProbe ? ReadingSource.Probe
            : series > 0 ? ReadingSource.BothMonitors
            : ReadingSource.VoltageMonitor with { IsInferred = true };
        bench.Announce($"Playing steps, to read on the {signal.Name}.");
        var potential = bench.HasProbe ? new StepSignal(IsProbe: true) : new(IsProbe: false, series, rig.VoltageElectrode.Lag);
        steps = new StepSurvey(player, potential, signal, Hints(rate), rig.Recorder.Filter);
        var monitor = steps;
        if (NeedsSeparateProbeSweep)
        {
            bench.Announce("Playing steps, to read on the voltage monitor.");
            monitor = new(player, new(IsProbe: false), ReadingSource.VoltageMonitor, steps.MonitorHints, rig.Recorder.Filter);
        }
        Monitor = HasMonitor ? monitor.OfMonitor() : null;

        const string Missing = "the signal is not wired, or is clipped, or was lost";
        Readings.AddRange(Potential?.All() ?? StepReadings.None(signal, Missing));
        MonitorSettling = (Monitor?.All() ?? StepReadings.None(ReadingSource.VoltageMonitor, Missing))[^1];
        bench.Announce("Playing sines.");
        MeasureSines(signal, monitor.Code);
        Readings.AddRange(NoiseReadings.Measure(player, Rate));
    }

    /// <summary>Volts from the lowest command to the highest.</summary>
    public double Size { get; }

    /// <summary>The highest sample rate that was used.</summary>
    public double Rate => steps.Rate;

    /// <summary>The rates of the steps, the highest first.</summary>
    public IReadOnlyList<double> StepRates => steps.Rates;

    /// <summary>One for each of <see cref="FigureOfMerit.All"/>, in that order.</summary>
    public List<Reading> Readings { get; } = [];

    /// <summary>The true potential's step response: from the probe, or inferred. Null if its signal is missing.</summary>
    public StepReadings? Potential => steps.Readings;

    public StepReadings? Monitor { get; }

    /// <summary>The settling time on the amplifier's voltage monitor, which may be much less than the membrane's.</summary>
    public Reading MonitorSettling { get; }

    /// <summary>From the command to the true potential.</summary>
    public SineReadings Response { get; private set; } = null!;

    /// <summary>From the command to what is fed back. Null where the monitors do not show that.</summary>
    public SineReadings? Closed { get; private set; }

    private bool HasMonitor => !bench.IsReal || rig.Bench.Voltage is not null;

    // A device may have only two fast inputs, so the probe and the voltage monitor are read in separate sweeps.
    private bool NeedsSeparateProbeSweep => bench.ProbeReplacesMonitor && bench.HasProbe && HasMonitor;

    /// <summary>
    /// The share by which the voltage monitor's DC gain differs from the model's, if that is beyond its noise. A wrong scale
    /// would do that, and would move the margins.
    /// </summary>
    private double ScaleError => bench.IsReal && Monitor is not null && model.Sensed?.At(0).Real is double expected
        && Math.Abs(Monitor.Final - expected) > 3 * Monitor.FinalError
            ? Math.Min(MaxScaleError, (Math.Abs(Monitor.Final - expected) + (3 * Monitor.FinalError)) / Math.Abs(expected))
            : 0;

    /// <summary>10 mV, or 2 mV for a membrane with gates.</summary>
    public static double DefaultSize(Rig rig) => rig.Kinetics().Variables.Count > 0 ? 2e-3 : 10e-3;

    public IEnumerable<Problem> Notes()
    {
        static string Time(double value) => Quantity.Show(value, Dimension.Time, 3);
        if (!bench.HasProbe)
            yield return new("No probe shows the true potential, so its figures are inferred, " +
                "with the rig file's series resistance and electrode. Wire hardware.probe to the model cell to see them.");
        if (Monitor is not null && (rig.Amplifier.Kind == AmplifierKind.Patch || Monitor.Rise < Potential?.Rise / 3))
            yield return new("The voltage monitor shows little but the command: it rises long before the membrane does.");
        foreach (var (name, reading, step) in new[] { ("step", Readings[3], Potential), ("monitor", MonitorSettling, Monitor) })
        {
            if (reading.Unresolved is null && step?.TouchingRing is var (earliest, latest))
                yield return new($"A ring just touches the 1 % band, so the {name} may settle anywhere from {Time(earliest)} " +
                    $"to {Time(latest)}. Larger steps may tell which.");
        }
        if (steps.IsNonlinear)
            yield return Problem.OfArgument("step",
                "Half-size steps have another shape, so the amplifier meets a limit or channels open. Use a smaller step.");
        if (Closed is not null && ScaleError > 0.005)
            yield return new(
                $"The voltage monitor's DC gain is {Quantity.Show(Monitor!.Final, Dimension.Number, 4)}, and the model's is " +
                $"{Quantity.Show(model.Sensed!.At(0).Real, Dimension.Number, 4)}. " +
                "The margins' uncertainties allow for a scale that is off.");
        if (bench.IsReal)
            yield return new("The DC error's uncertainty leaves out errors in the channels' scales, " +
                "which add straight to it. See `hhrig calibrate`.");
        if (bench.IsReal && rig.Bench.TimeScale != 1)
            yield return new(
                "Times are the model's. The real amplifier is not slowed by hardware.time_scale, so these figures flatter it.");
    }

    /// <summary>Each level is long enough for the model to come within 0.02 % of its final value in the first half.</summary>
    private StepHints Hints(double? rate)
    {
        double level = model.Poles.Where(pole => pole.Real >= 0).Select(pole => 200 / pole.Magnitude).DefaultIfEmpty(1e-3).Min();
        Func<double, double> tail = _ => 0;
        if (model.Response is { } response)
        {
            var (times, values) = response.Step();
            double final = response.At(0).Real, resting = StepFigures.Of(times, values, final, 2e-4).SettlingTime;
            level = Math.Clamp(2 * (double.IsNaN(resting) ? times[^1] : resting), 1e-5, StepSurvey.MaxLevel);
            double[] departures = [.. values.Select(value => Math.Abs(value - final))];
            for (int k = departures.Length - 2; k >= 0; k--)
                departures[k] = Math.Max(departures[k], departures[k + 1]);
            tail = time => Array.BinarySearch(times, 0.75 * time) is var k ? departures[Math.Max(0, k < 0 ? ~k - 1 : k)] : 0;
        }
        double fastest = Math.Max(model.Bandwidth ?? 0, model.Margins.Crossover ?? 0);
        double rise = Math.Min(RiseByBandwidth / fastest, level / 4);
        double suited = rate ?? bench.RateNear(Quantity.Round(StepSurvey.SamplesInRise / rise, 1));
        return new(suited, rate ?? double.PositiveInfinity, rise, level, tail);
    }

    /// <summary>Plays the sines, and again for longer if noise is much of any figure's uncertainty.</summary>
    private static Reading[] Averaged(SineSweep sweep, int budget, Func<Reading[]> read)
    {
        static double Goal(Reading reading) => reading.Merit == FigureOfMerit.PhaseMargin ? PhaseGoal
            : reading.Merit == FigureOfMerit.GainMargin ? GainGoal
            : FrequencyGoal * reading.Value ?? 0;
        sweep.Play(1);
        var readings = read();
        int stretch = (int)Math.Min(MaxStretch, Math.Round(readings.Max(reading => reading.Shortfall(Goal(reading)))));
        while (stretch > 1 && sweep.Played + sweep.Cost(stretch) > budget)
            stretch--;
        if (stretch < 2)
            return readings;
        sweep.Play(stretch);
        return read();
    }

    private void MeasureSines(ReadingSource signal, double monitorCode)
    {
        double rise = double.MaxNumber(Potential?.Rise ?? 0, 3 / Rate), settling = Potential?.Settling ?? 0;
        double lowest = Math.Min(0.2 * RiseByBandwidth / rise, 0.5 * model.Margins.Crossover ?? double.PositiveInfinity);
        var first = new SineSweep(player, bench.HasProbe, Rate, lowest, settling, steps.Code);
        var monitors = NeedsSeparateProbeSweep ? new SineSweep(player, false, Rate, lowest, settling, monitorCode) : first;

        SineReadings Mix(Func<Complex, Complex> ofVoltage, double ohms, Func<Complex, Complex> ofCurrent) => new(monitors, tone =>
        {
            var s = new Complex(0, 2 * Math.PI * tone.Frequency);
            return [.. tone.Voltage.Zip(tone.Current, (v, i) => (v * ofVoltage(s)) - (ohms == 0 ? 0 : ohms * i * ofCurrent(s)))];
        }, rig.Recorder.Filter);

        Reading[] Bandwidth()
        {
            Response = bench.HasProbe
                ? new SineReadings(first, tone => tone.Probe)
                : Mix(s => 1 + (s * rig.VoltageElectrode.Lag), rig.Membrane.SeriesResistance, _ => 1);
            return [Readings[0] is { Value: double error, Uncertainty: double uncertainty }
                ? Response.Bandwidth(signal, 1 - error, uncertainty)
                : Reading.None(FigureOfMerit.Bandwidth, signal, Readings[0].Unresolved!)];
        }

        // What is fed back is Vs - a Rc Il. No monitor shows the compensation's share, so it comes from the rig's settings.
        var amplifier = rig.Amplifier;
        double compensated = amplifier.CompensatedResistance(rig.Membrane.SeriesResistance);

        // Nor does any show the command after the amplifier's stimulus filter, which is outside the loop.
        var stimulus = amplifier.StimulusFilter();
        var fedBack =
            compensated > 0 ? ReadingSource.BothMonitors : ReadingSource.VoltageMonitor with { IsInferred = stimulus.Order > 0 };
        string? whyNoLoop = amplifier.Kind == AmplifierKind.Patch ? "this amplifier's monitor shows the command, and no loop"
            : !HasMonitor ? "it needs hardware.voltage"
            : bench.IsReal && compensated > 0 && rig.Bench.Current is null ? "with compensation on, it needs hardware.current"
            : null;
        Reading[] Margins()
        {
            FigureOfMerit[] merits = [FigureOfMerit.Crossover, FigureOfMerit.PhaseMargin, FigureOfMerit.GainMargin];
            if (whyNoLoop is not null)
                return [.. merits.Select(merit => Reading.None(merit, fedBack, whyNoLoop))];
            Complex Unfiltered(Complex s) => 1 / stimulus.At(s.Imaginary / (2 * Math.PI));
            Closed = Mix(Unfiltered, compensated, s => Unfiltered(s) / (1 + (s * amplifier.CompensationLag)));
            return [.. Closed.Margins(fedBack, ScaleError)];
        }

        int budget = player.Budget(Rate) / 3;
        Readings.AddRange(monitors == first || whyNoLoop is not null
            ? Averaged(first, budget, () => [.. Bandwidth(), .. Margins()])
            : [.. Averaged(first, budget, Bandwidth), .. Averaged(monitors, budget, Margins)]);
    }
}
