using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;

namespace HHRig.Core.Analysis.Loops.Measuring;

/// <summary>One sweep from a bench, watched for oscillation as it comes in. A signal that is not wired is all NaN.</summary>
internal sealed class GuardedSweep(int length, OscillationGuard guard) : ISweepSink
{
    private int count, width, commandAt, voltageAt, currentAt, probeAt, injectedAt;

    public double[] Command { get; } = Blank(length);

    public double[] Voltage { get; } = Blank(length);

    public double[] Current { get; } = Blank(length);

    public double[] Probe { get; } = Blank(length);

    /// <summary>The current that the model's channels send in, in the membrane role.</summary>
    public double[] Injected { get; } = Blank(length);

    public SweepSampling Sampling { get; private set; }

    /// <summary>One code of each signal's converter. NaN if that is not declared, and the signal is constant.</summary>
    public double VoltageCode => Sampling.Voltage.Code ?? Signals.Resolution(Voltage);

    public double CurrentCode => Sampling.Current.Code ?? Signals.Resolution(Current);

    public double ProbeCode => Sampling.Probe.Code ?? Signals.Resolution(Probe);

    /// <summary>Whether most of it came, on any input.</summary>
    public bool IsMostlyThere => new[] { Voltage, Current, Probe }.Any(signal => signal.Count(double.IsFinite) > 0.7 * length);

    /// <param name="protocol">Its sweeps are kept end to end.</param>
    /// <param name="step">The size of the stimulus, against which oscillation is judged.</param>
    /// <param name="probe">Whether to read the probe. A real bench may then not read the voltage monitor.</param>
    /// <exception cref="FaultException">If the loop oscillates, or the device fails.</exception>
    public static GuardedSweep Play(IClampBench bench, Protocol protocol, double step, bool probe)
    {
        int length = protocol.Sweeps * (int)protocol.Epochs.Sum(epoch => protocol.Samples(epoch.Duration.First));
        string probeName = bench.ProbeReplacesMonitor ? Channel.Voltage : Channel.TrueVoltage;
        GuardedSweep recorded = null!;
        var sampling = bench.Play(protocol, probe, plan => recorded =
            new GuardedSweep(length, new OscillationGuard(step, protocol.SampleRate))
                .WithChannelsOf(plan, probe ? probeName : null));
        recorded.Sampling = sampling;
        return recorded;
    }

    /// <summary>Makes each sample at the end of its input's range NaN.</summary>
    public GuardedSweep WithoutClipped()
    {
        var (voltage, current, probe) = Sampling;
        foreach (var (signal, input) in new[] { (Voltage, voltage), (Current, current), (Probe, probe) })
        {
            for (int k = 0; input.IsClipped is not null && k < length; k++)
                signal[k] = input.IsClipped(signal[k]) ? double.NaN : signal[k];
        }
        return this;
    }

    public void Write(ReadOnlySpan<double> frames)
    {
        for (int at = 0; at < frames.Length && count < Command.Length; at += width, count++)
        {
            (Command[count], Voltage[count], Current[count]) =
                (frames[at + commandAt], frames[at + voltageAt], frames[at + currentAt]);
            Probe[count] = probeAt < 0 ? double.NaN : frames[at + probeAt];
            Injected[count] = injectedAt < 0 ? double.NaN : frames[at + injectedAt];
            guard.Watch(this, count);
        }
    }

    private static double[] Blank(int length) => [.. Enumerable.Repeat(double.NaN, length)];

    private GuardedSweep WithChannelsOf(Plan plan, string? probe)
    {
        var header = plan.Header;
        injectedAt = plan.Layout.Injected;
        width = header.Channels.Count;
        (commandAt, voltageAt, currentAt) =
            (header.IndexOf(Channel.Command), header.IndexOf(Channel.Voltage), header.IndexOf(Channel.Current));
        probeAt = probe is null ? -1 : header.IndexOf(probe);
        return this;
    }
}
