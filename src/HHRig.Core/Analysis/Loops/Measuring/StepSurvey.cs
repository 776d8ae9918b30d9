using HHRig.Core.Circuits;
using static HHRig.Core.Analysis.Loops.Measuring.TestPlayer;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>What the model suggests for a measurement, and what the user or the device allows.</summary>
/// <param name="Rise">The model's rise time, about.</param>
/// <param name="Level">How long each level should last.</param>
/// <param name="Tail">The model's greatest departure from its final value from a time on, for a unit step.</param>
internal sealed record StepHints(double Rate, double MaxRate, double Rise, double Level, Func<double, double> Tail)
{
    /// <summary>The share of <see cref="TestPlayer.Budget"/> that the signal may take.</summary>
    public double Effort { get; init; } = 1;
}

/// <summary>
/// Measures one signal's step response. It chooses the length of the levels, the rates, the dither and the number of steps from
/// what the bench itself shows.
/// </summary>
internal sealed class StepSurvey
{
    public const double MaxLevel = 2;

    /// <summary>The samples in a rise that a rate is chosen for.</summary>
    public const double SamplesInRise = 20;

    // With fewer samples than this in a rise, the steps are played at several rates.
    private const double MinSamplesInRise = 8;

    // Samples in a level: of the first train, which looks for a slow tail, and of any.
    private const int PilotLength = 256, MinLength = 12;
    private const int MaxRates = 12, MaxPilots = 8, MaxLengthenings = 2, MaxRounds = 3, PlainLevels = 12;

    // A model in a loop through the device is late at every change of the command, so it gets few: long levels and slow dither.
    private const int HoldInLoop = 48;

    // A scope's clock that may drift by more than this share is compared with the generator's.
    private const double MaxDrift = 10e-6;

    // Averaging stops when noise leaves this share of each time, and this much of the DC error and the overshoot.
    private const double TimeGoal = 0.015, ErrorGoal = 1e-3, OvershootGoal = 3e-3;

    // As shares of the step: the most dither either side, and the rounding that is small enough.
    private const double MaxDitherShare = 0.25, RoundingGoal = 5e-5;

    // The amplitudes of dither to choose from, in codes.
    private static readonly double[] DitherCodes = [1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32];

    private readonly TestPlayer player;
    private readonly StepHints hints;
    private readonly ReadingSource source;
    private readonly BesselFilter? filter;
    private readonly StepSignal signal;
    private readonly SizeDependence? dependence;
    private List<StepTrain> trains = [];
    private double rise, level;

    /// <param name="filter">The recorder's, which the monitors pass through and the probe does not.</param>
    /// <exception cref="FaultException">If the loop oscillates, or the device fails.</exception>
    public StepSurvey(TestPlayer player, StepSignal signal, ReadingSource source, StepHints hints, BesselFilter? filter)
    {
        (this.player, this.signal, this.source, this.hints, this.filter) = (player, signal, source, hints, filter);
        (Rate, rise, level) = (hints.Rate, hints.Rise, Math.Max(hints.Level, Math.Min(PilotLength / hints.Rate, MaxLevel)));
        if (player.Bench.Zooms)
            PlayPlainSteps();
        var (plain, length) = PlayPlainSteps();
        if (signal.TimingIn(plain).Drift > MaxDrift)
            player.Bench.Correct(ClockDrift.Measure(player, signal, Rate, Math.Min(0.15 / rise, 0.11 * Rate)));
        Code = signal.CodeIn(plain);
        this.signal = signal with { Noise = signal.Ohms == 0 ? NoiseIn(signal.Of(plain), length) : 0 };

        FindLevel();
        if (Readings is not { HasSettled: true, FollowsCommand: true })
            return;
        ShortenLevel();
        Refine();

        // Averaging may bring out a slow tail that the first train was too noisy to show.
        for (int tries = 0; tries < MaxLengthenings && Readings is { HasSettled: false } && CanLengthen; tries++)
        {
            level = Math.Min(4 * level, MaxLevel);
            trains.Clear();
            Refine();
        }
        var half = Train(trains[0].Rate, player.Size / 2);
        half.Play(Math.Max(1, trains[0].Pairs / 2));
        dependence = half.Main.IsWhole && trains[0].Main.IsWhole ? new SizeDependence(trains[0].Main, half.Main) : null;
        Read();
    }

    /// <summary>The rate that suits the signal. Long levels may have been played at a lower one.</summary>
    public double Rate { get; private set; }

    /// <summary>The rates that the steps were played at, the highest first.</summary>
    public IReadOnlyList<double> Rates => [.. trains.Select(train => train.Rate)];

    /// <summary>One code of the signal's converter, in volts.</summary>
    public double Code { get; }

    /// <summary>Null if the signal is not wired, or too much of it was lost.</summary>
    public StepReadings? Readings { get; private set; }

    /// <summary>Whether half-size steps have another shape, as they do when the full-size ones meet a limit.</summary>
    public bool IsNonlinear => dependence?.Largest > 0.01;

    /// <summary>The hints for the voltage monitor of the same bench, which is worth less time.</summary>
    public StepHints MonitorHints => hints with { Rate = Rate, Rise = rise, Effort = 0.2 };

    private bool CanLengthen => level < MaxLevel && trains[0].Length / trains[0].Rate > 0.9 * level;

    /// <summary>The voltage monitor's readings from the same sweeps.</summary>
    public StepReadings? OfMonitor() =>
        Curve(train => train.Sensed, filter) is { } curve ? new(curve, ReadingSource.VoltageMonitor, null, 0, Doubt) : null;

    private double Doubt(double time) => hints.Tail(level) + (dependence?.At(time) ?? 0);

    private StepCurve? Curve(Func<StepTrain, StepAverage> of, BesselFilter? passed) =>
        trains.Select(of).Where(average => average.IsWhole).ToList() is [_, ..] whole ? new StepCurve(whole, passed) : null;

    private void Read()
    {
        var sensed = signal.ElectrodeLag > 0 ? Curve(train => train.Sensed, filter) : null;
        Readings = Curve(train => train.Main, signal.IsProbe ? null : filter) is { } curve
            ? new StepReadings(curve, source, sensed, signal.ElectrodeLag, Doubt)
            : null;
    }

    /// <summary>Steps with no dither, in which the guard can see a small oscillation and a scope the signal's span.</summary>
    private (GuardedSweep Recorded, int Length) PlayPlainSteps()
    {
        double rate = RateFor(level);
        int length = Math.Min(LengthAt(rate), player.Bench.MaxSamples(rate) / PlainLevels);
        double Level(int k) => player.Rounded(player.Size * ((k % 2) - 0.5) * (1 - (0.02 * k)));
        double[] wave = [.. Enumerable.Range(0, PlainLevels * length).Select(k => Level(k / length))];
        return (player.Play(wave, rate, signal.IsProbe), length);
    }

    /// <summary>The rms between neighbours late in the levels, less the most that rounding alone can give.</summary>
    private double NoiseIn(double[] samples, int length)
    {
        double variance = Signals.Mean(Enumerable.Range(1, samples.Length - 1).Where(k => k % length > 3 * length / 4)
            .Select(k => Math.Pow(samples[k] - samples[k - 1], 2) / 2));
        return Math.Sqrt(double.MaxNumber(0, variance - (Code * Code / 4)));
    }

    /// <summary>A block of steps has three levels at least, and must fit in one sweep.</summary>
    private int MaxLength(double rate) => player.Bench.MaxSamples(rate) / 3;

    private int LengthAt(double rate) => (int)Math.Min(Math.Max(Math.Ceiling((level * rate) - 1e-6), MinLength), MaxLength(rate));

    private double RateFor(double seconds) =>
        seconds * Rate <= MaxLength(Rate) ? Rate : player.Bench.RateNear(MaxLength(Rate) / seconds);

    /// <summary>
    /// Dither takes its height from the step, so the train gets the least that leaves little rounding. Until the response has
    /// been seen, it is taken for that of one pole.
    /// </summary>
    private StepTrain Train(double rate, double size)
    {
        double commandStep = player.Bench.CommandStep, code = Code > 0 ? Code : 0;
        double Response(int sample) => Readings?.ValueAt(sample / rate) ?? 1 - Math.Exp(-2.2 * sample / rate / rise);
        int hold = (int)Math.Max(player.Bench.ClosesLoop ? HoldInLoop : 1, rise * rate / 2);
        var choices = DitherCodes.Select(codes => Math.Min(MaxDitherShare * size, codes * Math.Max(code, commandStep)))
            .Select(amplitude => Dither.Of(amplitude, commandStep, hold)).ToList();
        var dither = choices.Find(each => each.RoundingLeft(code, signal.Noise, Response) < RoundingGoal * size) ?? choices[^1];
        return new StepTrain(player, signal, rate, LengthAt(rate), size, dither);
    }

    /// <summary>
    /// Lengthens the levels until the bench has settled, and raises the rate if the bench is faster than its model.
    /// </summary>
    private void FindLevel()
    {
        for (int pilot = 1; ; pilot++)
        {
            trains = [Train(RateFor(level), player.Size)];
            trains[0].Play(1);
            Read();
            if (Readings is not { FollowsCommand: true } || pilot == MaxPilots)
                return;
            rise = Readings.Rise > 0 ? Readings.Rise : rise;
            double suited = player.Bench.RateNear(Math.Min(Quantity.Round(SamplesInRise / rise, 1), hints.MaxRate));
            if (!Readings.HasSettled && CanLengthen)
                (level, Rate) = (Math.Min(4 * level, MaxLevel), Math.Min(Rate, suited));
            else if (Readings.HasSettled && suited > 2.5 * Rate && trains[0].Rate == Rate)
                (level, Rate) = (Math.Max(hints.Level, Math.Max(4 * Readings.SurelyUnsettled, level * Rate / suited)), suited);
            else
                return;
        }
    }

    /// <summary>Short levels give more steps in the same time, if the first train showed no slow tail.</summary>
    private void ShortenLevel()
    {
        double brief = Math.Max(Math.Max(hints.Level, 4 * Readings!.SurelyUnsettled), MinLength / trains[0].Rate);
        if (!player.Bench.ClosesLoop && brief < level / 2 && Readings.IsAtRestFrom(brief / 2))
        {
            level = brief;
            trains.Clear();
        }
    }

    /// <summary>If the rise takes few samples, it adds rates down to half of the first, whose samples fall in between.</summary>
    private void Refine()
    {
        double top = RateFor(level);
        int affordable = player.Bench.ClosesLoop ? 1 : Math.Max(1, player.Budget(top) / (4 * Groups * LengthAt(top)));
        double samplesInRise = Math.Min(rise, hints.Rise) * top;
        int count = samplesInRise >= MinSamplesInRise ? 1
            : (int)Math.Min(Math.Ceiling(SamplesInRise / samplesInRise), Math.Min(MaxRates, affordable));
        var rates =
            Enumerable.Range(0, count).Select(k => k == 0 ? top : player.Bench.RateNear(top * Math.Pow(2, -(double)k / count)));
        foreach (double rate in rates.Distinct().Skip(trains.Count).ToList())
        {
            trains.Add(Train(rate, player.Size));
            trains[^1].Play(Math.Clamp(PilotLength / trains[^1].Length / 2, 1, 8));
        }
        Read();
        Average();
    }

    /// <summary>Adds steps until noise is a small part of every figure, or the time for it is spent.</summary>
    private void Average()
    {
        for (int round = 0; round < MaxRounds && Readings?.All() is [var error, var overshoot, var edge, var settling]; round++)
        {
            double shortfall = new[]
            {
                error.Shortfall(ErrorGoal), overshoot.Shortfall(OvershootGoal), edge.Shortfall(TimeGoal * Readings.Rise),
                settling.Shortfall(TimeGoal * Readings.Settling),
            }.Max();
            double left = (hints.Effort * player.Budget(trains[0].Rate)) - trains.Sum(train => train.Played);
            double perPair = trains.Sum(train => 2.0 * Groups * train.Length);

            // The estimate of what is needed is itself noisy, so each round adds at most eight times what there is.
            int pairs = (int)Math.Min(Math.Ceiling(Math.Min(1.3 * (shortfall - 1), 8) * trains[0].Pairs), left / perPair);
            if (!(shortfall > 1.2) || pairs < 1)
                return;
            trains.ForEach(train => train.Play(pairs));
            Read();
        }
    }
}
