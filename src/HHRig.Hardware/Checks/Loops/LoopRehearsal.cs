using System.Collections.Immutable;
using HHRig.Core.Circuits;
using HHRig.Core.Devices;
using HHRig.Core.Membranes;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks.Loops;

/// <summary>Plays a closed-loop plan on a simulated bench with the code of a real run, and compares it with the ideal.</summary>
internal sealed class LoopRehearsal
{
    // So that the answer comes in seconds.
    private const long MaxSteps = 20_000_000, MaxTicks = 3_000_000;

    // With no gates on the bench its circuit is solved exactly, and steps serve only to find the amplifier's limits.
    private const int StepsOnACapacitor = 8;

    // A response smaller than that of this many volts is judged as if it were that large.
    private const double SmallestResponse = 2e-3;

    private const int SpareChannel = 7, MaxSamplesLate = 100;

    private readonly BenchPlan bench;
    private readonly Protocol protocol;
    private readonly CancellationToken stop;
    private readonly bool judgesCurrent;
    private readonly Plan idealPlan;
    private readonly List<double> ideal;
    private readonly double baseline;

    public LoopRehearsal(BenchPlan bench, Protocol protocol, CancellationToken stop)
    {
        (this.bench, this.stop) = (bench, stop);
        this.protocol = protocol with
        {
            Interval = null,
            Repeats = 1,
            LeakSubtraction = null,
            PreTrigger = 0,
            Trigger = SweepTrigger.None,
        };
        judgesCurrent = bench.Hardware is { Role: Role.Membrane, Clamp: ClampMode.VoltageClamp };

        var plan = idealPlan = Planner.Plan(BenchSplit.Ideal(bench.Plan.Rig) with { Sync = new() }, this.protocol);
        baseline = plan.Starts[0][judgesCurrent ? Node.RecordedCurrent : Node.RecordedVoltage];
        using var device = new PatchDevice(plan);
        var trace = Play(plan, device, samples => samples * plan.StepsPerSample > MaxSteps || samples > MaxTicks);
        if (device.HaveFormulasFailed)
            throw new RefusedException(EquationFaults.NoNumber($"in rehearsal, {When(trace)}").Message, "membrane");
        ideal = trace.Samples;
    }

    /// <summary>Seconds from a sample to the answer of a board's own loop, with what calibration has found.</summary>
    private double? Latency => bench.OnBoard?.Latency + bench.Hardware.Calibration.Delay;

    private int WholeTicksLate => (int)((Latency ?? 0) * bench.LoopRate);

    /// <param name="currentLimit">Null for no limit on the current.</param>
    public Distortion AsItIs(double? currentLimit) => Rehearse(bench.Plan.Rig, bench.Info, currentLimit, usesProgram: true);

    public Distortion WithPerfectConverters()
    {
        var rig = bench.Plan.Rig;
        var amplifier = bench.Hardware.Role == Role.Amplifier ? rig.Amplifier with { Compliance = null } : rig.Amplifier;
        var perfect = bench.Info with
        {
            Range = 1e4,
            InputBits = 30,
            OutputBits = 30,
            InputNoise = 0,
            OutputNoise = 0,
            InputRanges = ImmutableDictionary<int, double>.Empty,
        };
        return Rehearse(rig with { Amplifier = amplifier }, perfect, currentLimit: null, usesProgram: false);
    }

    /// <param name="usesProgram">Whether a board runs the channels in its own fixed point, or in exact arithmetic.</param>
    private Distortion Rehearse(Rig rig, DaqInfo info, double? currentLimit, bool usesProgram)
    {
        var trial = Trial(rig, info, currentLimit);
        var response = Play(trial, RealSide(trial), OnBoard(trial, usesProgram));
        var whole = CompareWhole(trial, response);

        // A spike is taken to begin a third of the way from rest to the highest potential.
        double rest = idealPlan.Starts[0][Node.Membrane], rise = (response.Samples.DefaultIfEmpty().Max() - baseline) / 3;
        bool mayFire = bench.Hardware is { Role: Role.Membrane, Clamp: ClampMode.CurrentClamp } && rise > SmallestResponse;
        if (whole.Grade == Grade.Sound || whole.RanAway || !mayFire)
            return whole;
        var real = RealSide(trial);
        var spikes = new SpikeBySpike(trial, real, idealPlan, rest + rise, OnBoard(trial, usesProgram));
        Play(trial, real, spikes);
        foreach (double allowance in spikes.HasSpikes ? [Distortion.SoundRms, Distortion.DegradedRms] : Array.Empty<double>())
        {
            var (rms, worst, rmsSize, worstSize) = spikes.Compare(allowance);
            var each = whole with
            {
                Rms = rms / Math.Max(rmsSize, SmallestResponse),
                Worst = worst / Math.Max(worstSize, SmallestResponse),
                TimingAllowance = allowance,
            };

            // The wider allowance would also hide a misshapen spike, so it excuses timing only where nothing else is amiss.
            bool isFair = allowance == Distortion.SoundRms || (each with { TimingAllowance = null }).Grade == Grade.Sound;
            if (isFair && each.Grade < whole.Grade)
                return each;
        }
        return whole;
    }

    private BenchPlan Trial(Rig rig, DaqInfo info, double? currentLimit)
    {
        // The calibrated delay goes into the simulated converter. The current is watched exactly, wired or not.
        var hardware = BenchSplit.Smooth(bench.Hardware) with
        {
            Current = bench.Hardware.Role == Role.Membrane ? new AnalogLine(SpareChannel, 1, true) : null,
            Command = bench.Hardware is { Clamp: ClampMode.VoltageClamp, Command: null }
                ? new AnalogLine(SpareChannel, 0.1, false)
                : bench.Hardware.Command,
            Calibration = Calibration.None,
            Limits = new(bench.Hardware.Limits.Voltage, currentLimit),
            Wires = bench.Hardware.Wires with { Inputs = [] },
            GainTelegraph = null,
            ModeTelegraph = null,
        };
        rig = rig with
        {
            Bench = hardware,
            Membrane = BenchSplit.Smooth(rig.Membrane),
            Noise = new(),
            Sync = new(),
            Recorder = new() { Filter = rig.Recorder.Filter },
        };
        var plan = Planner.Plan(rig, protocol, RunsOn.Bench);
        info = info with { Delay = bench.Delay, Buffer = bench.Lead + 512 };
        if (bench.OnBoard is not { } board)
            return new BenchPlan(plan, info, bench.RoundTrip);

        // A board's own loop is played tick by tick, as a loop on the host with no link.
        return new BenchPlan(plan, info with { Delay = WholeTicksLate }, unrolled: bench.TicksPerSample * board.TicksPerRow);
    }

    /// <summary>What closes a board's own loop in rehearsal. Null for any other loop.</summary>
    private IFeedback? OnBoard(BenchPlan trial, bool usesProgram)
    {
        if (bench.OnBoard is not { } board)
            return null;
        IFeedback loop = trial.Hardware.Role == Role.Amplifier ? new ClampFeedback(trial)
            : usesProgram ? new ProgramFeedback(trial)
            : new ChannelFeedback(trial);

        // Where a program carries the command, the board samples a tick later too, if a row has a tick to spare and no
        // other analog output.
        bool samplesLater = trial.Hardware.RunsProgram && bench.Setup.AnalogOutputs.Length == 1 && board.TicksPerRow > 1;
        return samplesLater ? loop : new NextTickFeedback(loop);
    }

    /// <summary>The simulated bench, settled where the real one now rests.</summary>
    private ModelBench RealSide(BenchPlan trial)
    {
        var real = new ModelBench(trial.Plan.Rig, BenchSplit.IsBareCapacitor(trial.Hardware) ? StepsOnACapacitor : int.MaxValue);
        if (bench.RestingVolts != 0)
        {
            real.Drive(bench.Outputs[0].Channel, bench.RestingVolts);
            real.Settle();
        }
        return real;
    }

    private Trace Play(BenchPlan trial, ModelBench real, IFeedback? watched)
    {
        using var daq = new ModelDaq(trial.Info, real, trial.Inputs[0].Channel)
        {
            Latency = Latency - (WholeTicksLate / bench.LoopRate),
        };
        using var device = new BenchDevice(trial, daq, watched);
        var trace =
            Play(trial.Plan, device, samples => samples >= ideal.Count || real.Steps > MaxSteps || daq.Ticks > MaxTicks);
        (trace.Breach, trace.Saturated) = (device.Breach, device.HasSaturated);
        return trace;
    }

    /// <summary>Sample by sample, from the start of the run.</summary>
    private Distortion CompareWhole(BenchPlan trial, Trace trace)
    {
        var response = trace.Samples;
        int count = Math.Min(response.Count, ideal.Count);
        double[] errors = [.. response.Zip(ideal, (got, wanted) => Math.Abs(got - wanted)).DefaultIfEmpty()];
        double[] sizes = [.. ideal.Take(count).Select(wanted => Math.Abs(wanted - baseline)).DefaultIfEmpty()];
        double floor = SmallestResponse * (judgesCurrent ? RestingConductance(trial.Plan) : 1);
        return new Distortion(
            judgesCurrent ? "current" : "potential", Rms(errors) / Math.Max(Rms(sizes), floor),
            WorstBeyondDelay(response, count) / Math.Max(sizes.Max(), floor),
            trace.Faulted, (double)count / trial.Plan.Timeline.Frames)
        {
            Saturated = trace.Saturated,
            PassedCurrentLimit = trace.Breach is not { IsCurrent: true } breach ? null : new Problem(
                $"in rehearsal of the loop {breach.Signal} reaches {breach}, {When(trace)}. " +
                "Use smaller steps or less gain, or raise the limit if the cell can bear it.", breach.Key),
        };
    }

    private string When(Trace trace) => trace.Sweeps == 0
        ? "while the bench settles before the first sweep"
        : $"{Quantity.Show((trace.Samples.Count - trace.SweepStart) / protocol.SampleRate, Dimension.Time, 4)} into sweep " +
            $"{trace.Sweeps}";

    /// <summary>A jump that comes one delay late is wholly wrong for that moment. That counts in the rms, but not here.</summary>
    private double WorstBeyondDelay(List<double> response, int count)
    {
        int late = (int)Math.Min(MaxSamplesLate, Math.Ceiling(bench.LoopDelay * bench.Rate / bench.TicksPerSample));
        double worst = 0;
        for (int k = 0; k < count; k++)
        {
            var (min, max) = (ideal[k], ideal[k]);
            for (int j = k - late; j < k; j++)
                (min, max) = (Math.Min(min, j < 0 ? baseline : ideal[j]), Math.Max(max, j < 0 ? baseline : ideal[j]));
            worst = Math.Max(worst, Math.Max(min - response[k], response[k] - max));
        }
        return worst;
    }

    private static double Rms(double[] values) => Math.Sqrt(values.Average(value => value * value));

    private static double RestingConductance(Plan plan) =>
        Enumerable.Range(0, plan.Kinetics.Channels.Count)
            .Sum(i => Math.Abs(plan.Kinetics.Conductance(i, plan.Starts[0][Node.Membrane], plan.Starts[0].Variables)));

    private Trace Play(Plan plan, IDevice device, Func<long, bool> isEnough)
    {
        using var enough = CancellationTokenSource.CreateLinkedTokenSource(stop);
        var trace = new Trace(judgesCurrent ? plan.Layout.Current : plan.Layout.Voltage, plan.Layout.Width, isEnough, enough);
        trace.Faulted = new Scheduler(plan, device, trace).RunUntilFault(enough.Token) is not null;
        stop.ThrowIfCancellationRequested();
        return trace;
    }

    /// <summary>One channel, all sweeps end to end.</summary>
    private sealed class Trace(int channel, int width, Func<long, bool> isEnough, CancellationTokenSource enough) : ISweepSink
    {
        public List<double> Samples { get; } = [];

        public int Sweeps { get; private set; }

        /// <summary>Where the last sweep begins among the samples.</summary>
        public int SweepStart { get; private set; }

        public bool Faulted { get; set; }

        public bool Saturated { get; set; }

        public LimitBreach? Breach { get; set; }

        public void BeginSweep(double start) => (Sweeps, SweepStart) = (Sweeps + 1, Samples.Count);

        public void Write(ReadOnlySpan<double> frames)
        {
            for (int at = channel; at < frames.Length; at += width)
                Samples.Add(frames[at]);
            if (isEnough(Samples.Count))
                enough.Cancel();
        }
    }
}
