using HHRig.Core.Circuits;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>Plays test pulses on a bench, and fits each batch of them as they come in.</summary>
internal sealed class LiveMembraneTest(
    RecordingHeader header, BesselFilter? filter, bool isFilterCertain, Action<MembraneTest> found) : ISweepSink
{
    private const int BatchSize = 10;

    private readonly List<List<double>> sweeps = [];

    /// <param name="size">The step in volts.</param>
    /// <param name="found">Called with each reading in turn.</param>
    /// <exception cref="FaultException">If the device fails, or the current shows no cell.</exception>
    public static void Run(Rig rig, IClampBench bench, double size, int readings, Action<MembraneTest> found)
    {
        // The model's own time constant is only a guide: the step is long enough for a cell with several times that.
        double tau = LoopFigures.Of(rig, noise: false).Step?.RiseTime / Math.Log(9) ?? 0, width = Math.Clamp(30 * tau, 0.020, 1);
        double rate = bench.RateNear(Math.Min(Units.Quantity.Round(Math.Max(50e3, Math.Min(10 / tau, 1e6)), 1), 20_000 / width));
        Epoch[] epochs = [new(rig.Holding, width / 2), new(rig.Holding + size, width), new(rig.Holding, width)];
        var protocol = new Protocol(ClampMode.VoltageClamp, rig.Holding, rate, epochs) { Sweeps = readings * BatchSize };
        protocol = protocol with { Interval = epochs.Sum(epoch => protocol.Samples(epoch.Duration.First)) / rate };
        bench.Announce($"Playing for {Quantity.Show(protocol.Sweeps * protocol.Interval.Value, Dimension.Time, 2)}.");
        bench.Play(protocol, probe: false, plan => new LiveMembraneTest(plan.Header, rig.Recorder.Filter, !bench.IsReal, found));
    }

    public void BeginSweep(double start) => sweeps.Add([]);

    public void Write(ReadOnlySpan<double> frames) => sweeps[^1].AddRange(frames);

    public void EndSweep()
    {
        if (sweeps.Count < BatchSize)
            return;
        using var batch = new MemoryRecording(header);
        foreach (var frames in sweeps)
        {
            batch.BeginSweep(0);
            batch.Write([.. frames]);
        }
        sweeps.Clear();
        try
        {
            found(MembraneTest.ByFit(TestPulse.In(batch) with { Cutoff = filter?.Cutoff }, isFilterCertain ? filter : null));
        }
        catch (RefusedException refusal)
        {
            throw new FaultException(refusal.Message);
        }
    }
}
