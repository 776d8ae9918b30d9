using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Roles;
using HHRig.Hardware.Visa;
using HHRig.Hardware.Visa.Profiles;

namespace HHRig.Application.Connections;

/// <summary>A real device, kept open for protocols that the program makes up. Each is checked like any other run.</summary>
internal sealed class RealBench : IClampBench
{
    private readonly Bound<Rig> rig;
    private readonly IFrontEnd frontEnd;
    private readonly List<Problem> warnings;
    private readonly RigConnection connection;

    // Whether the scales have passed their check: with the monitors, and with the probe in place of one.
    private readonly HashSet<bool> checkedWirings = [];

    /// <param name="warnings">Gains what the device gives rise to, each once, as the front end is told it.</param>
    /// <param name="opened">Takes the place of the device that the rig names.</param>
    public RealBench(Bound<Rig> rig, IFrontEnd frontEnd, List<Problem> warnings, IDaq? opened = null)
    {
        (this.rig, this.frontEnd, this.warnings) = (rig, frontEnd, warnings);
        if (Objections.ToWiring(rig.Value).Select(rig.Source.Locate).ToList() is [_, ..] objections)
            throw new RefusedException(objections);
        connection = new RigConnection(frontEnd);
        Daq = connection.Open(rig.Value.Bench, opened);
    }

    public IDaq Daq { get; }

    public bool IsReal => true;

    public bool ClosesLoop => rig.Value.Bench.Role != Role.Drive;

    public bool Zooms => Daq is GeneratorAndScope && AmplifierTest is not null;

    public bool HasProbe => rig.Value.Bench.Probe is not null;

    public bool ProbeReplacesMonitor => !rig.Value.Bench.SensesProbe;

    public double CommandStep => Daq.Info.OutputStep * Math.Abs(rig.Value.Bench.Stimulus?.Scale ?? 0);

    /// <summary>Rewords a problem with a key of the protocol, which the user did not write and cannot edit.</summary>
    public Func<Problem, Problem> Reword { get; init; } =
        problem => problem.Key == "sample_rate" ? Problem.OfArgument("rate", problem.Message) : problem;

    /// <summary>For a search that plays many protocols, each of which may clip a different number of samples.</summary>
    public bool WarnsOncePerKey { get; init; }

    /// <summary>Names what is played next, as <see cref="BenchSetup.AmplifierTest"/>.</summary>
    public string? AmplifierTest { get; set; }

    private int Overruns => (Daq as GeneratorAndScope)?.Overruns ?? 0;

    /// <summary>The device that the rig names, real or virtual.</summary>
    public static IClampBench Open(Bound<Rig> rig, IFrontEnd frontEnd, List<Problem> warnings) =>
        rig.Value.Bench.IsVirtual ? new VirtualBench(rig.Value, frontEnd.Stop) : new RealBench(rig, frontEnd, warnings);

    public double RateNear(double wanted)
    {
        var wires = rig.Value.Bench;

        // A board's channels also send back the probe that they sense, and their own current.
        double highest = wires.SensesProbe && Daq.Info.Processor is { } processor
            ? DaqProcessor.RoundRate(processor.LinkRate / DaqProcessor.BytesPerRow(inputWords: 4, outputWords: 1))
            : double.PositiveInfinity;
        return wires.TimeScale * Daq.NearestRate(Math.Min(wanted / wires.TimeScale, Math.Min(highest, Daq.Info.HighestRate)));
    }

    public int MaxSamples(double rate) => (int)Math.Min(
        Math.Min(TestPlayer.MaxSweep, (Daq as BurstDaq)?.MeasuringRows ?? int.MaxValue),
        Daq.Info.LongestSpan(rate / rig.Value.Bench.TimeScale) - Math.Ceiling(rig.Value.Bench.Calibration.Delay * rate));

    public void Correct(ClockDrift drift) => (Daq as GeneratorAndScope)?.Correct(drift);

    public void Announce(string text) => frontEnd.Note(text);

    /// <summary>
    /// Chooses input ranges that show the potential within this many volts of holding, where the rig states none.
    /// </summary>
    /// <exception cref="RefusedException">If the device cannot show that.</exception>
    public void Cover(double swing)
    {
        var (wires, holding) = (rig.Value.Bench, rig.Value.Holding);
        foreach (var line in new[] { wires.Voltage, wires.Probe }.OfType<AnalogLine>())
        {
            double scale = Math.Abs(line.Scale), volts = (Math.Abs(holding) + swing) / scale;
            try
            {
                string key = $"hardware.{wires.NameOf(line)}.range";
                if ((Daq as RedPitaya)?.Cover(line, key, volts, wires.AmplifierHolding / scale) is { } guess)
                    Warn([rig.Source.Locate(guess)]);
            }
            catch (RefusedException refusal)
            {
                throw refusal.Map(rig.Source.Locate);
            }
        }
    }

    public SweepSampling Play(Protocol protocol, bool probe, Func<Plan, ISweepSink> sink)
    {
        var wires = rig.Value.Bench with { AmplifierTest = AmplifierTest };
        probe &= ProbeReplacesMonitor;

        // A measurement takes dozens of sweeps, of which only the first waits for a trigger.
        wires = checkedWirings.Count > 0 ? wires with { HasTrigger = false } : wires;
        if (probe && wires.Role != Role.Drive)
        {
            const string Cause = "it takes the voltage monitor's turn, which a model in the loop cannot do without. Remove it.";
            throw new RefusedException([rig.Source.Locate(new Problem(Cause, "hardware.probe"))]);
        }
        wires = probe ? wires with { Voltage = wires.Probe, Probe = null } : wires;
        var ready = Check(rig.Value with { Bench = wires }, protocol, trustsScales: checkedWirings.Contains(probe));
        checkedWirings.Add(probe);

        // The checks are made at the inputs' full ranges. So is a sweep that has left a narrower one, when it is played again.
        var burst = Daq as BurstDaq;
        burst?.IsMeasuring = AmplifierTest is not null;
        try
        {
            for (int overruns = -1; overruns != Overruns;)
            {
                overruns = Overruns;
                Run(ready, sink(ready.Plan));
            }
            var bench = ready.Preflight!.Bench;
            var voltage = SamplingOf(bench, bench.Hardware.Voltage);
            var probed = ProbeReplacesMonitor ? voltage : SamplingOf(bench, bench.Hardware.Probe);
            return new(voltage, SamplingOf(bench, bench.Hardware.Current), probed);
        }
        finally
        {
            burst?.IsMeasuring = false;
        }
    }

    /// <exception cref="RefusedException">If anything stands against playing it.</exception>
    public CheckedSetup Check(Rig played, Protocol protocol, bool trustsScales = false)
    {
        try
        {
            var setup = new Setup(rig with { Value = played }, new(protocol, Setting.Empty, Setting.Empty, [], []), RunsOn.Bench);
            return connection.Check(setup, new CheckOptions(Warn) { TrustsScales = trustsScales }, frontEnd.Stop);
        }
        catch (RefusedException refusal)
        {
            throw refusal.Map(Reword);
        }
    }

    /// <exception cref="FaultException">From the device or the sink, once the outputs are safe.</exception>
    public void Run(CheckedSetup ready, ISweepSink sink)
    {
        var summary = connection.Run(ready, sink, frontEnd.Stop);
        Warn(summary.RunWarnings);
        if (summary.Fault is { } fault)
            throw new FaultException(fault);
        frontEnd.Stop.ThrowIfCancellationRequested();
    }

    public void Dispose() => connection.Dispose();

    public void Warn(IReadOnlyList<Problem> found)
    {
        // Each sweep may clip or lose another number of samples, which is no news.
        static (string?, string) Kind(Problem problem) => (problem.Key, string.Concat(problem.Message.Where(char.IsLetter)));
        var fresh = found.Select(Reword).ExceptBy(warnings.Select(Kind), Kind)
            .Where(each => !WarnsOncePerKey || each.Key is null || warnings.TrueForAll(said => said.Key != each.Key)).ToList();
        frontEnd.Warn(fresh);
        warnings.AddRange(fresh);
    }

    /// <summary>Another HHRig does not say what converters it has.</summary>
    private InputSampling SamplingOf(BenchPlan bench, AnalogLine? line)
    {
        if (line is null || !bench.Inputs.Contains(line))
            return default;
        double step = (Daq as GeneratorAndScope)?.LatestStepOf(line.Channel) ?? Daq.Info.StepOf(line.Channel);
        double code = Math.Abs(line.Scale) * step / bench.Hardware.Calibration.Of(line.Channel).Gain;
        var monitor = new InputMonitor(line, bench.Hardware, bench.Info);
        return new(TimingOf(bench, line), Daq is RemoteRig ? null : code, monitor.IsAtRangeEnd);
    }

    /// <summary>
    /// A calibrated delay is taken out in whole ticks, which leaves the rest of it. It was itself found to within a tick of the
    /// device's highest rate. In a loop, the model answers once in a tick.
    /// </summary>
    private SampleTiming TimingOf(BenchPlan bench, AnalogLine line)
    {
        var timing = Daq.TimingOf(bench.Setup, bench.Inputs.ToList().IndexOf(line));
        double delay = bench.Hardware.Calibration.Delay, left = delay - ((bench.Delay - bench.Info.Delay) / bench.Rate);
        double doubt = (delay > 0 ? 1 / LoopbackCalibration.RateOn(bench.Info) : 0) + (ClosesLoop ? 0.5 / bench.LoopRate : 0);
        timing = timing with { Lag = timing.Lag - left, Uncertainty = double.Hypot(timing.Uncertainty, doubt) };
        return timing.Quickened(bench.Hardware.TimeScale);
    }
}
