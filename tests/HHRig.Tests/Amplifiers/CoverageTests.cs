using HHRig.Core.Analysis.Loops;
using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Units;

namespace HHRig.Tests.Amplifiers;

/// <summary>
/// Whether the stated intervals hold the linear model's figures, which <see cref="RandomLoopTests"/> holds against SciPy.
/// tools/measuring_coverage.sh runs it on a hundred amplifiers for each device.
/// </summary>
public class CoverageTests(ITestOutputHelper output)
{
    private const int FewAmplifiers = 3;

    // The highest crossover in Hz, for a device that samples at 50 kHz or more, and for one that samples at 10 kHz.
    private const double Fastest = 3000, FastestAtLowRate = 500;

    private static readonly int Count =
        int.Parse(Environment.GetEnvironmentVariable("HHRIG_AMPLIFIERS") ?? $"{FewAmplifiers}", null);

    public static TheoryData<MeasuringDevice> Devices => Environment.GetEnvironmentVariable("HHRIG_DEVICES") is [_, ..] names
        ? [.. names.Split(',').Select(name => Enum.Parse<MeasuringDevice>(name, ignoreCase: true))]
        : [.. Enum.GetValues<MeasuringDevice>()];

    [Theory]
    [MemberData(nameof(Devices))]
    public void The_stated_intervals_hold_the_truth_nine_times_in_ten(MeasuringDevice device)
    {
        // Each device has its own amplifiers, so that the few in CI are as varied as they can be.
        int first = 1001 * (int)device;
        var seeds = Enumerable.Range(first, Count).AsParallel().AsOrdered().WithDegreeOfParallelism(3);
        var outcomes = seeds.SelectMany(seed => Measure(device, seed)).ToList();
        foreach (var miss in outcomes.Where(each => !each.IsCovered))
            output.WriteLine($"    {miss}");

        var figures = outcomes.GroupBy(each => each.Reading.Merit).ToList();
        foreach (var figure in figures)
        {
            double[] widths =
                [.. figure.Where(each => each.IsStated).Select(each => each.Width).Order().DefaultIfEmpty(double.NaN)];
            output.WriteLine(
                $"  {device} {figure.Key.Name}: {figure.Count()} have it, {figure.Count(each => each.IsStated)} stated, " +
                $"{figure.Count(each => each.IsCovered)} covered; half width {widths[widths.Length / 2]:G2}, " +
                $"and {widths[widths.Length * 9 / 10]:G2} at the ninth decile");
        }

        // A few amplifiers cannot show a share for each figure, so they are judged on all figures together.
        foreach (var judged in Count > FewAmplifiers ? figures.Select(figure => figure.ToList()) : [outcomes])
            Assert.InRange(judged.Count(each => each.IsCovered), 0.9 * judged.Count(each => each.IsStated), double.MaxValue);
        Assert.InRange(outcomes.Count(each => each.IsStated), 0.85 * outcomes.Count, outcomes.Count);
        var times = outcomes.Where(each => each.IsStated && each.Reading.Merit.Dimension == Dimension.Time).ToList();
        Assert.InRange(times.Select(each => each.Width).Order().ElementAt(times.Count / 2), 0, 10);
    }

    private static List<Outcome> Measure(MeasuringDevice device, int seed)
    {
        var (rig, text) =
            SeededAmplifier.Draw(seed, device is MeasuringDevice.Uno or MeasuringDevice.Spi ? FastestAtLowRate : Fastest);
        using var bench = new MeasuringBench(device, rig.Value, seed, lagStep: 11.3e-6);
        try
        {
            var result = bench.Measure(rig);
            return [.. from reading in result.Measured!.Readings
                       where !reading.Merit.IsNoise && reading.Merit.Of(result.Model) is not null
                       select new Outcome(seed, reading, reading.Merit.Of(result.Model)!.Value)];
        }
        catch (Exception error) when (error is RefusedException or FaultException)
        {
            throw new InvalidOperationException($"Seed {seed} was not measured:\n{text}", error);
        }
    }

    private sealed record Outcome(int Seed, Reading Reading, double Truth)
    {
        public bool IsStated => Reading.Unresolved is null;

        public bool IsCovered => Math.Abs(Reading.Value - Truth ?? double.NaN) <= Reading.Uncertainty;

        /// <summary>In percent of a time or a frequency, and otherwise in the figure's own unit.</summary>
        public double Width => Reading.Uncertainty!.Value
            / (Reading.Merit.Suffix is "us" or "hz" ? Truth / 100 : Reading.Merit.Scale);

        public override string ToString() => $"seed {Seed}: {Reading.Merit.Name} is {Truth:G5}, and " +
            (IsStated ? $"was stated as {Reading.Value:G5} ± {Reading.Uncertainty:G2}" : Reading.Unresolved);
    }
}
