using HHRig.Core.Circuits;
using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks.Scales;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks;

/// <summary>Plays a protocol on the model of a bench, under the guard that will watch the real run.</summary>
internal sealed class LimitForecast : ISweepSink
{
    /// <summary>Budgets in solver steps: some seconds of computing, and a tenth of a second for a caller in a hurry.</summary>
    public const long FullWork = 100_000_000, QuickWork = 1_500_000;

    // A board's first sample comes about 4 µs after a step. A second or so is spent on looking that closely.
    private const double TransientRate = 250e3;
    private const long TransientWork = 10_000_000;

    // Seconds at holding added after each sweep, since a run is watched there too. The first that fits is used.
    private static readonly double[] Tails = [0.02, 1e-3];

    private readonly Plan plan;
    private readonly BenchSetup hardware;
    private readonly LimitGuard guard;

    // The most that a dynamic clamp's output gives. It is infinite for any other bench, and where the device is not known.
    private readonly double reach;
    private (LimitBreach Breach, int Episode, long Sample)? first;
    private (double Value, int Episode, long Sample) peak, mostInjected;
    private int episode = -1;
    private long sample;

    private LimitForecast(Plan plan, DaqInfo? info)
    {
        (this.plan, hardware) = (plan, plan.Rig.Bench);
        guard = new LimitGuard(hardware, info, plan.Protocol.SampleRate / hardware.TimeScale);
        reach = hardware is { Added: not null, Source: { } source } && info is not null
            ? BenchPlan.ReachOf(source, info)
            : double.PositiveInfinity;
    }

    /// <summary>The share of the run that was played, which is less than 1 for a very long one.</summary>
    public double Share { get; private set; }

    /// <summary>Null if the model stays inside the limits, and a dynamic clamp inside its output's range.</summary>
    public Problem? Objection
    {
        get
        {
            if (first is not var (breach, episode, sample))
                return BeyondReach;
            string finding = breach.IsAtRangeEnd
                ? $"{breach.Signal} leaves its monitor's range at {breach.Show(breach.Value)}, {When(episode, sample)}, " +
                    "so that this limit cannot see it"
                : $"{breach.Signal} passes this limit, ±{breach.Show(breach.Limit)}, {When(episode, sample)}";
            string remedy = breach.IsAtRangeEnd ? "lower the monitor's gain" : "raise the limit if the cell can bear it";
            return new Problem(
                $"on the model {finding}, and reaches {breach.Show(peak.Value)} {When(peak.Episode, peak.Sample)}. " +
                $"Use smaller or shorter steps, or {remedy}.", breach.Key);
        }
    }

    private Problem? BeyondReach => !SaturationWatch.IsAtEnd(mostInjected.Value, reach) ? null : new Problem(
        $"on the model the injected current reaches {Quantity.Show(mostInjected.Value, Dimension.Current)}, " +
        $"{When(mostInjected.Episode, mostInjected.Sample)}, and this output ends at " +
        $"±{Quantity.Show(reach, Dimension.Current)}. Add less conductance, or use a range of the amplifier that gives more " +
        "current for each volt, if the cell can bear it.", $"hardware.{hardware.NameOf(hardware.Source!)}.scale");

    /// <param name="info">The device, if it is known. Without it the monitors have no end to their range.</param>
    public static LimitForecast Of(Rig rig, Protocol protocol, DaqInfo? info, long maxWork, CancellationToken stop = default) =>
        Play(WithTail(Model(rig), protocol.Interval is null ? protocol with { Repeats = 1 } : protocol), info, maxWork, stop);

    /// <summary>Forecasts the step on arming, from where the voltage command rests to the holding level.</summary>
    public static Problem? OfArming(BenchPlan bench, CancellationToken stop)
    {
        var (protocol, from) = (bench.Plan.Protocol, bench.RestingCommand);
        if (bench.Hardware is not { Role: Role.Drive, Clamp: ClampMode.VoltageClamp } || Math.Abs(from - protocol.Holding) < 1e-4)
            return null;
        var arming = new Protocol(
            protocol.Mode, from, protocol.SampleRate,
            [new Epoch(from, 2 / protocol.SampleRate), new Epoch(protocol.Holding, Math.Max(Tails[0], 2 / protocol.SampleRate))]);
        var forecast = Play(Planner.Plan(Model(bench.Plan.Rig) with { Changes = [] }, arming), bench.Info, FullWork, stop);
        if (forecast.first is not var (breach, _, _))
            return null;
        return new Problem(
            $"the command now rests at {RestingCheck.Volts(from)}. There, or in the step from there to " +
            $"{RestingCheck.Volts(protocol.Holding)}, {breach.Signal} on the model reaches {breach.Show(forecast.peak.Value)}, " +
            $"and the limit is ±{breach.Show(breach.Limit)}. " +
            "Hold on the amplifier's own knob, and say so in hardware.amplifier_holding.", breach.Key);
    }

    /// <summary>A board that checks the current at every tick sees capacitive transients that the samples miss.</summary>
    public static Problem? BetweenSamples(BenchPlan bench, Protocol protocol, CancellationToken stop) =>
        bench.Info.Processor is null
        ? null
        : Finer(bench.Plan.Rig, protocol, bench.Info,
            Math.Ceiling(TransientRate * bench.Hardware.TimeScale / protocol.SampleRate), stop);

    /// <summary>Forecasts the current's limit for a device that reads the monitor this many times in each sample.</summary>
    public static Problem? Finer(Rig rig, Protocol protocol, DaqInfo info, double finer, CancellationToken stop)
    {
        if (rig.Bench is not { Clamp: ClampMode.VoltageClamp, Current: not null, Limits.Current: not null })
            return null;
        try
        {
            var fine = protocol with { SampleRate = finer * protocol.SampleRate, Interval = null };
            return Of(rig, fine, info, TransientWork, stop).Objection;
        }
        catch (RefusedException)
        {
            return null; // The protocol is too long to plan so finely. The board's own check still stands.
        }
    }

    void ISweepSink.BeginSweep(double start) => (episode, sample) = (episode + 1, 0);

    void ISweepSink.Write(ReadOnlySpan<double> frames)
    {
        var (layout, limits) = (plan.Layout, hardware.Limits);
        for (int at = 0; at < frames.Length; at += layout.Width, sample++)
        {
            var frame = frames.Slice(at, layout.Width);
            double truth = frame[layout.TrueVoltage], volts = hardware.Voltage is null ? truth : frame[layout.Voltage];
            double injected = layout.Injected < 0 ? 0 : frame[layout.Injected];
            if (Math.Abs(injected) > Math.Abs(mostInjected.Value))
                mostInjected = (injected, episode, sample);

            // A model amplifier's current depends on its loop's delay and its source's range, so the loop's rehearsal judges it.
            double amperes = hardware.Role == Role.Amplifier ? 0 : frame[layout.Current];
            var breach = Math.Abs(truth) > limits.Voltage ? new LimitBreach(LimitBreach.Potential, truth, limits.Voltage, false)
                : hardware.Added is not null && guard.CheckInjection(injected) is { } unsent ? unsent
                : guard.Check(volts, amperes) ?? guard.CheckInjection(injected);
            if (breach is { } found)
                first ??= (found, episode, sample);
            if (first?.Breach.Signal is { } signal)
            {
                double value = signal == LimitBreach.Potential ? double.MaxMagnitude(truth, volts)
                    : signal == LimitBreach.Current ? amperes
                    : injected;
                if (Math.Abs(value) > Math.Abs(peak.Value))
                    peak = (value, episode, sample);
            }
        }
    }

    void ISweepSink.EndSweep()
    {
    }

    private static Rig Model(Rig rig) => BenchSplit.Ideal(rig) with { Bench = BenchSplit.Smooth(rig.Bench), Sync = new() };

    private static LimitForecast Play(Plan plan, DaqInfo? info, long maxWork, CancellationToken stop)
    {
        var forecast = new LimitForecast(plan, info);
        using var enough = CancellationTokenSource.CreateLinkedTokenSource(stop);
        using var device = SimulatedDevice.For(plan);
        device.Budget = (maxWork, enough);
        var scheduler = new Scheduler(plan, device, forecast);

        // A model that diverges has passed limits.voltage on its way, so that forecast is complete too.
        bool diverged = scheduler.RunUntilFault(enough.Token) is not null;
        forecast.Share = diverged || scheduler.Progress.Episodes == plan.Timeline.Episodes.Length ? 1 : scheduler.Progress.Share;
        stop.ThrowIfCancellationRequested();
        return forecast;
    }

    private static Plan WithTail(Rig rig, Protocol protocol)
    {
        // Longer sweeps would move the rig's scheduled changes into earlier ones.
        foreach (double tail in rig.Changes.Count > 0 && protocol.Interval is null ? [] : TailsFor(rig, protocol))
        {
            try
            {
                return Planner.Plan(rig, protocol with { Epochs = [.. protocol.Epochs, new Epoch(protocol.Holding, tail)] });
            }
            catch (RefusedException)
            {
                // The next sweep follows sooner than that, and so shows the return to holding itself.
            }
        }
        return Planner.Plan(rig, protocol);
    }

    /// <summary>A dynamic clamp's noise and synapses go on through the whole of an interval.</summary>
    private static double[] TailsFor(Rig rig, Protocol protocol)
    {
        if (rig.Bench.Added is not { Sources: [_, ..] } || protocol.Interval is not double interval)
            return Tails;
        long busy = new ProtocolExtents(protocol).Lengths.Max() + protocol.Samples(protocol.PreTrigger);
        return [Math.Max(0, (protocol.Samples(interval) - busy) / protocol.SampleRate), .. Tails];
    }

    private string When(int index, long at)
    {
        var played = plan.Timeline.Episodes[index];
        return $"{Quantity.Show(Math.Max(0, plan.Header.TimeOf(at)), Dimension.Time, 4)} into " +
            $"{(played.IsLeakPulse ? "a leak pulse of " : "")}sweep {played.Sweep + 1}";
    }
}
