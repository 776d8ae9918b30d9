using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Rigs;
using MathNet.Numerics;

namespace HHRig.Core.Analysis.Loops;

/// <summary>One source's share of the recorded current's noise: a one-sided density in A²/Hz at each frequency.</summary>
internal sealed record NoiseSpectrum(Input Source, double[] Density);

/// <summary>The root mean square of the white sources' noise, as the closed loop and the filters shape it.</summary>
/// <param name="Bandwidth">The filters' cut-off. With no filter, noise is counted up to this frequency.</param>
/// <param name="Frequencies">From 0 to as far as noise is counted, in Hz.</param>
internal sealed record OutputNoise(
    double Current, double Voltage, double Bandwidth, double[] Frequencies, IReadOnlyList<NoiseSpectrum> Spectra)
{
    // Past two poles, the noise of a voltage across a capacitance still has a hundredth of its power at this many cut-offs.
    private const double CutoffsCounted = 100;

    public static OutputNoise? Of(Rig rig, Kinetics kinetics, SteadyState state, double? loopBandwidth)
    {
        var sources = rig.Noise.Densities(rig, kinetics);
        var filter = rig.Recorder.Filter;
        if (sources.Length == 0 || (Cutoff(rig) ?? loopBandwidth) is not double band)
            return null;

        double top = rig.NoiseCutoff is null ? band : CutoffsCounted * band;
        double[] grid =
        [
            .. Spectrum.Spanning([.. state.Poles, -band]).Where(f => f > 1e-4 * band && f < top)
                .Concat([0, band, top]).Distinct().Order(),
        ];
        double[] passed = [.. grid.Select(rig.Recorder.Shape().At).Select(gain => gain.MagnitudeSquared())];
        var quiet = rig with { Recorder = new(), Noise = rig.Noise with { HumVoltage = 0, HumCurrent = 0 } };
        var closed = new Linearised(
            Wiring.Wire(quiet, kinetics, ClampMode.VoltageClamp), kinetics, state[Node.Membrane], state.Variables);
        List<NoiseSpectrum> At(Node output) =>
        [
            .. sources.Select(source => new NoiseSpectrum(source.Input,
            [
                .. closed.Between(source.Input, output).AtEach(grid)
                    .Select((gain, k) => source.Density * gain.MagnitudeSquared() * passed[k]),
            ])),
        ];

        // Only the recorder's filter bounds the voltage's noise.
        var current = At(Node.RecordedCurrent);
        double voltage = RmsBelow(grid, Total(At(Node.RecordedVoltage)))[filter is null ? Array.IndexOf(grid, band) : ^1];
        return new(RmsBelow(grid, Total(current))[^1], voltage, band, grid, current);
    }

    public static double[] Total(IReadOnlyList<NoiseSpectrum> spectra) =>
        [.. spectra[0].Density.Select((_, k) => spectra.Sum(each => each.Density[k]))];

    /// <summary>The root mean square of all the noise up to each frequency.</summary>
    public static double[] RmsBelow(double[] frequencies, double[] density)
    {
        double[] power = new double[density.Length];
        for (int k = 1; k < power.Length; k++)
            power[k] = power[k - 1] + ((density[k] + density[k - 1]) / 2 * (frequencies[k] - frequencies[k - 1]));
        return [.. power.Select(Math.Sqrt)];
    }

    /// <summary>Where the amplifier's own filters and the recorder's are together 3 dB down.</summary>
    private static double? Cutoff(Rig rig)
    {
        var own = rig.Amplifier.MonitorFilter();
        if (own.Order == 0 || rig.NoiseCutoff is null)
            return rig.Recorder.Filter?.Cutoff;
        var all = own.Then(rig.Recorder.Shape());
        return new Spectrum(Spectrum.Spanning([.. all.Poles]), all.At).Bandwidth(1);
    }
}
