namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>
/// Random levels that are added to the command, so that a converter rounds each repeat of a step differently. The amplifier's
/// response mixes neighbouring levels, so this works even where the command's codes are as coarse as the input's.
/// </summary>
/// <param name="Spacing">Volts between its levels.</param>
/// <param name="Levels">The levels on each side of zero.</param>
/// <param name="Hold">Samples for which each is held.</param>
internal sealed record Dither(double Spacing, int Levels, int Hold)
{
    private const int FineLevels = 64, Harmonics = 16, MixedLevels = 6;

    public double Amplitude => Spacing * Levels;

    /// <param name="commandStep">One code of the command; 0 if it has none.</param>
    public static Dither Of(double amplitude, double commandStep, int hold) => commandStep > 0
        ? new(commandStep, (int)(amplitude / commandStep), hold)
        : new(amplitude / FineLevels, FineLevels, hold);

    public double[] Draw(int length, TestPlayer player)
    {
        double[] wave = new double[length];
        for (int k = 0, phase = (int)(player.Uniform() * Hold); k < length; k++)
            wave[k] = k > 0 && (k + phase) % Hold != 0 ? wave[k - 1] : Spacing * ((int)(player.Uniform() * Count) - Levels);
        return wave;
    }

    /// <summary>
    /// The most by which the mean of many readings is still out, in volts. Rounding to codes q apart errs by a sawtooth whose
    /// harmonic m has the amplitude q/(π m). Whatever is added first multiplies that by its characteristic function at 2π m/q.
    /// </summary>
    /// <param name="noise">The rms volts of the signal's own noise.</param>
    /// <param name="response">To a unit step, at each sample after it.</param>
    public double RoundingLeft(double code, double noise, Func<int, double> response)
    {
        if (!(code > 0))
            return 0;
        double After(int held) => held < 0 ? 0 : response((Hold / 2) + (held * Hold));
        double[] weights = [.. Enumerable.Range(0, MixedLevels).Select(held => After(held) - After(held - 1))];
        double Left(double omega) => weights.Aggregate(
            Math.Exp(-Math.Pow(omega * noise, 2) / 2), (left, weight) => left * Characteristic(omega * weight));
        return double.MinNumber(
            code / 2, Enumerable.Range(1, Harmonics).Sum(m => code / (Math.PI * m) * Left(2 * Math.PI * m / code)));
    }

    private int Count => (2 * Levels) + 1;

    /// <summary>|sin(n x)/(n sin x)| for n equal levels, where x is half the phase between two.</summary>
    private double Characteristic(double omega) =>
        omega * Spacing / 2 is var x && Math.Abs(Math.Sin(x)) < 1e-9 ? 1 : Math.Abs(Math.Sin(Count * x) / (Count * Math.Sin(x)));
}
