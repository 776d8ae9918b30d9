using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>One figure of an <see cref="ExcitableStep"/>.</summary>
/// <param name="Model">What the virtual rig gives, with the rig file's amplifier.</param>
/// <param name="Perfect">What a perfect clamp would give.</param>
internal sealed record ExcitableFigure(Reading Reading, double Model, double Perfect);

/// <summary>The potential, the amplifier's current and the channels' own, from a step's start. Outward is positive.</summary>
internal sealed record StepTraces(double[] Voltage, double[] Reported, double[] Passed)
{
    /// <summary>The sample at which the channels pass the most inward current.</summary>
    public int Peak { get; } = Passed.Index().MinBy(each => double.IsNaN(each.Item) ? double.MaxValue : each.Item).Index;

    /// <summary>The mean of a trace's last twentieth.</summary>
    public static double End(double[] trace) => Signals.Mean(trace[^(trace.Length / 20)..]);
}

/// <summary>
/// Tests a clamp with a full step on a membrane whose channels are a board's. A real cell shows only what the amplifier
/// reports. Here the board also tells the current that its channels passed, and the model that of a perfect clamp.
/// </summary>
internal sealed class ExcitableStep
{
    public const int Sweeps = 8;

    private const int MinSamples = 200, MaxSamples = 60_000;

    // The step goes here if no step opens an inward current.
    private const double DefaultLevel = 0.02;

    private readonly StepTraces[] others;
    private readonly double holding;
    private readonly bool hasProbe;

    /// <param name="level">Null for the one with the largest inward current.</param>
    /// <exception cref="FaultException">If the loop oscillates, or the device fails. The outputs are then safe.</exception>
    public ExcitableStep(LoopFigures model, IClampBench bench, double rate, double? level, CancellationToken stop)
    {
        var (rig, kinetics) = (model.Rig, model.Rig.Kinetics());
        (holding, Rate, hasProbe) = (rig.Holding, rate, bench.HasProbe);
        int SamplesAt(double voltage) => (int)Math.Clamp(
            rate * double.MaxNumber(10 * StepRun.SlowestGate(rig, voltage), 3 * model.Step?.SettlingTime ?? 0),
            MinSamples, MaxSamples);
        Level = level ?? Enumerable.Range(-10, 17).Select(n => n * 5e-3).Where(voltage => voltage > holding + 0.01)
            .Select(voltage => (Voltage: voltage, Inward: InwardPeak(Clamp(kinetics, voltage, SamplesAt(voltage)))))
            .Append((Voltage: DefaultLevel, Inward: double.Epsilon)).MaxBy(each => each.Inward).Voltage;
        int samples = SamplesAt(Level);
        Perfect = Clamp(kinetics, Level, samples);

        bench.Announce($"Playing {Sweeps} full steps.");
        var recorded = Play(bench, samples, Sweeps);
        Measured = Average(recorded, samples, _ => true);
        others = [.. Enumerable.Range(0, Sweeps).Select(left => Average(recorded, samples, sweep => sweep != left))];
        using var twin = new VirtualBench(rig with { Noise = new(), Changes = [] }, stop);
        Model = Average(Play(twin, samples, 1), samples, _ => true);
        AddFigures(hasProbe ? recorded.ProbeCode : recorded.VoltageCode, recorded.CurrentCode);
    }

    public double Level { get; }

    public double Rate { get; }

    public StepTraces Measured { get; }

    public StepTraces Model { get; }

    public StepTraces Perfect { get; }

    public List<ExcitableFigure> Figures { get; } = [];

    public bool HasInwardPeak => InwardPeak(Perfect) > 0;

    /// <summary>Where the channels read the potential.</summary>
    private ReadingSource Potential => hasProbe ? ReadingSource.Probe : ReadingSource.VoltageMonitor;

    /// <summary>Whether the rig's gated channels run on a board, behind an amplifier's voltage clamp.</summary>
    public static bool Suits(Rig rig) => rig.Bench is { Role: Role.Membrane, Loop: LoopPlace.Board, Added: null }
        && rig.Membrane.Channels.Any(channel => !channel.IsLeak);

    /// <summary>Zero unless the current is inward, and grows so after the step.</summary>
    private static double InwardPeak(StepTraces step) => step.Peak > 0 ? Math.Max(0, -step.Passed[step.Peak]) : 0;

    private static FigureOfMerit Merit(string name, string words, Dimension dimension) => dimension == Dimension.Time
        ? new(name, words, dimension, "us", 1e-6, _ => null)
        : new(name, words, dimension, dimension == Dimension.Voltage ? "v" : "a", 1, _ => null);

    /// <summary>Each sweep has one sample at holding, and then the step.</summary>
    private StepTraces Average(GuardedSweep recorded, int samples, Func<int, bool> isUsed)
    {
        int[] starts = [.. Enumerable.Range(0, recorded.Command.Length / (samples + 1)).Where(isUsed)
            .Select(sweep => (sweep * (samples + 1)) + 1)];
        double[] Mean(double[] signal, int sign) =>
            [.. Enumerable.Range(0, samples).Select(k => sign * Signals.Mean(starts.Select(start => signal[start + k])))];
        return new(Mean(PotentialOf(recorded), 1), Mean(recorded.Current, 1), Mean(recorded.Injected, -1));
    }

    private GuardedSweep Play(IClampBench bench, int samples, int sweeps)
    {
        Epoch[] epochs = [new(holding, 1 / Rate), new(Level, samples / Rate)];
        var protocol = new Protocol(ClampMode.VoltageClamp, holding, Rate, epochs) { Sweeps = sweeps };
        return GuardedSweep.Play(bench, protocol, Math.Abs(Level - holding), hasProbe);
    }

    private double[] PotentialOf(GuardedSweep recorded) => hasProbe ? recorded.Probe : recorded.Voltage;

    private StepTraces Clamp(Kinetics kinetics, double voltage, int samples)
    {
        var stepper = new MembraneStepper(kinetics);
        double[] variables = kinetics.Steady(holding), currents = new double[kinetics.Channels.Count];
        double[] passed = new double[samples];
        for (int k = 0; k < samples; k++)
        {
            kinetics.Currents(voltage, variables, currents);
            passed[k] = currents.Sum() + kinetics.PumpCurrent;
            stepper.Hold(variables, voltage, 1 / Rate);
        }
        return new([.. Enumerable.Repeat(voltage, samples)], passed, passed);
    }

    private void AddFigures(double voltageCode, double currentCode)
    {
        var board = new ReadingSource("the board");
        AddSettling(voltageCode);
        if (HasInwardPeak)
        {
            AddAtPeak(Merit("peak_time", "Time of the inward peak", Dimension.Time), board, (_, k) => k / Rate, 0);
            AddAtPeak(Merit("peak_error", "Error at the inward peak", Dimension.Voltage), Potential,
                (step, k) => step.Voltage[k] - Level, voltageCode);
            AddAtPeak(Merit("peak_reported", "Peak current, as reported", Dimension.Current), ReadingSource.CurrentMonitor,
                (step, k) => step.Reported[k], currentCode);
            AddAtPeak(Merit("peak_passed", "Peak current that flowed", Dimension.Current), board, (step, k) => step.Passed[k], 0);
        }
        Add(Merit("late_error", "Error at the end", Dimension.Voltage), Potential,
            step => StepTraces.End(Array.ConvertAll(step.Voltage, voltage => voltage - Level)), voltageCode / 2);
        Add(Merit("late_reported", "Late current, as reported", Dimension.Current), ReadingSource.CurrentMonitor,
            step => StepTraces.End(step.Reported), currentCode / 2);
        Add(Merit("late_passed", "Late current that flowed", Dimension.Current), board, step => StepTraces.End(step.Passed));
    }

    /// <summary>Until the potential stays within 1 % of the step from where it ends, whatever the channels do to it.</summary>
    private void AddSettling(double code)
    {
        double[] times = [.. Measured.Voltage.Select((_, k) => k / Rate)];
        double Settling(StepTraces step, double band) => StepFigures.Of(
            times, Array.ConvertAll(step.Voltage, voltage => voltage - holding), StepTraces.End(step.Voltage) - holding,
            band).SettlingTime;

        double[] tail = Measured.Voltage[^(times.Length / 20)..];
        double noise = Math.Sqrt(Signals.Mean(tail.Zip(tail.Skip(1), (a, b) => (a - b) * (a - b) / 2)))
            / Math.Abs(Level - holding);
        string? why = !Measured.Voltage.All(double.IsFinite) ? "samples were lost"
            : 5 * noise > StepFigures.Band ? $"noise of {Quantity.Show(noise, Dimension.Share, 2)} hides the 1 % band"
            : !(Settling(Measured, StepFigures.Band) < 0.9 * times[^1]) ? "the potential was still moving at the end of the step"
            : null;

        // Rounding is the same in every sweep, so their scatter does not show it.
        double slack = double.Hypot(2 * noise, double.MaxNumber(0, code / Math.Abs(Level - holding)));
        double moved = new[] { -slack, slack }
            .Max(by => Math.Abs(Settling(Measured, StepFigures.Band + by) - Settling(Measured, StepFigures.Band)));
        Add(FigureOfMerit.SettlingTime, Potential, step => Settling(step, StepFigures.Band), 1 / Rate, moved);
        Figures[^1] = Figures[^1] with { Reading = Figures[^1].Reading.Unless(why) };
    }

    /// <summary>The true peak may lie a sample to either side.</summary>
    private void AddAtPeak(FigureOfMerit merit, ReadingSource signal, Func<StepTraces, int, double> at, double code)
    {
        int[] beside = [Math.Max(Measured.Peak - 1, 0), Math.Min(Measured.Peak + 1, Measured.Passed.Length - 1)];
        Add(merit, signal, step => at(step, step.Peak), code / 2,
            beside.Max(k => Math.Abs(at(Measured, k) - at(Measured, Measured.Peak))));
    }

    private void Add(FigureOfMerit merit, ReadingSource signal, Func<StepTraces, double> figure, params double[] systematic)
    {
        var reading = Reading.Of(merit, signal, figure(Measured), others.Select(figure), systematic.Where(double.IsFinite));
        reading = reading.Unless(double.IsNaN(figure(Measured)) ? "the signal is not wired, or was lost" : null);
        Figures.Add(new(reading with { NeedsLargerStep = false }, figure(Model), figure(Perfect)));
    }
}
