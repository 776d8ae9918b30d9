using HHRig.Core.Analysis.Charts;
using HHRig.Core.Circuits;

namespace HHRig.Core.Analysis.Loops;

/// <summary>The recorded current's noise against frequency, by source.</summary>
internal static class NoiseChart
{
    // A source with less than this share of the peak density at every frequency is not drawn.
    private const double LeastShown = 1e-3;

    public static Chart Of(OutputNoise noise)
    {
        var chart = new Chart("Noise", 1, 2);
        double[] grid = noise.Frequencies, total = OutputNoise.Total(noise.Spectra);
        double from = noise.Bandwidth / 1000, to = Math.Min(grid[^1], 10 * noise.Bandwidth), peak = Math.Sqrt(total.Max());
        int[] shown = [.. Enumerable.Range(0, grid.Length).Where(k => grid[k] >= from && grid[k] <= to)];
        var (axis, frequencies) = (LoopChart.Frequencies(from, to), shown.Select(k => grid[k]));

        var unit = DisplayUnit.For(peak, Dimension.Current);
        double floor = Math.Max(LeastShown * peak, 0.03 * Math.Sqrt(total[shown[0]]));
        var spectrum = chart.Add(0, 0, "The recorded current's noise, by source", axis,
            new Axis("Density", unit with { Symbol = $"{unit.Symbol}/√Hz" }, Logarithmic: true).Within(floor, 2 * peak));
        var sum = chart.Add(0, 1, $"All of it is {FigureOfMerit.CurrentNoise.Show(noise.Current)} rms", axis,
            new Axis("Rms up to this frequency", DisplayUnit.For(noise.Current, Dimension.Current)));
        void Draw(double[] density, string label, int colour)
        {
            double[] below = OutputNoise.RmsBelow(grid, density);
            spectrum.Draw(Mark.Line, frequencies, shown.Select(k => Math.Max(Math.Sqrt(density[k]), floor / 10)), colour: colour);
            sum.Draw(Mark.Line, frequencies, shown.Select(k => below[k]), label, colour);
        }

        Draw(total, "all", Series.Grey);
        foreach (var (colour, (source, density)) in noise.Spectra.Index().Where(each => each.Item.Density.Max() > floor * floor))
            Draw(density, Name(source), colour);
        return chart;
    }

    private static string Name(Input source) => source switch
    {
        Input.ElectrodeNoise => "voltage electrode",
        Input.SeriesNoise => "series resistance",
        Input.OutputNoise => "current electrode",
        Input.LeakNoise => "membrane and seal",
        Input.AmplifierNoise => "amplifier's input voltage",
        _ => "current resistor and input current",
    };
}
