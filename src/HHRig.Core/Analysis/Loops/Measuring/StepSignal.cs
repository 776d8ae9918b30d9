namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>What a train of steps is read on: the probe, or the voltage monitor less the drop across a resistance.</summary>
/// <param name="ElectrodeLag">The voltage monitor's slope times this is added, once that has been averaged.</param>
internal sealed record StepSignal(bool IsProbe, double Ohms = 0, double ElectrodeLag = 0)
{
    /// <summary>The rms volts of its noise, as far as that is known to dither its converter.</summary>
    public double Noise { get; init; }

    public double[] Of(GuardedSweep recorded) => IsProbe ? recorded.Probe
        : Ohms == 0 ? recorded.Voltage
        : [.. recorded.Voltage.Zip(recorded.Current, (volts, amperes) => volts - (Ohms * amperes))];

    /// <summary>One code of its converter, in volts; of the coarser one, if it has two.</summary>
    public double CodeIn(GuardedSweep recorded) => IsProbe ? recorded.ProbeCode
        : double.MaxNumber(recorded.VoltageCode, Ohms == 0 ? 0 : Ohms * recorded.CurrentCode);

    /// <summary>The two monitors may be sampled one after the other.</summary>
    public SampleTiming TimingIn(GuardedSweep recorded)
    {
        var (voltage, current) = (recorded.Sampling.Voltage.Timing, recorded.Sampling.Current.Timing);
        if (IsProbe)
            return recorded.Sampling.Probe.Timing;
        return Ohms == 0 ? voltage : voltage with { Uncertainty = voltage.Uncertainty + Math.Abs(current.Lag - voltage.Lag) };
    }
}
