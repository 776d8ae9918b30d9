using System.Runtime.InteropServices;
using HHRig.Application.Connections;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Devices;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Core.Running.Sequences;
using HHRig.Files.Setups;
using HHRig.Hardware.Roles;
using HHRig.Hardware.Sequences;

namespace HHRig.Application.Sequences;

/// <summary>
/// Plays a checked sequence. The loop has its own thread, while the caller's builds the runs that are to come, sorts the frames
/// into runs and membrane tests, and holds each test against the rules.
/// </summary>
internal sealed class SequencePlayer : ISweepSink, IDisposable
{
    // Runs are built this far ahead of the one that is being recorded. A bench's buffer needs seconds of them.
    private const int MinAhead = 2, MaxAhead = 512;
    private const double SecondsAhead = 5;

    private readonly CheckedSequence ready;
    private readonly SequenceSetup setup;
    private readonly RigConnection connection;
    private readonly ISequenceOutput output;
    private readonly IClock? clock;
    private readonly SweepRing ring;
    private readonly CellWatch? watch;
    private readonly CancellationTokenSource halt;
    private readonly List<double> testFrames = [];

    // Only these two are kept, with the runs between them, so the day's length costs no memory.
    private ReadyRun built, current;
    private IEnumerator<(long Tick, int Sweep)>? tests;
    private ISweepSink? sink;
    private bool isTest;
    private int completed;

    // Seconds by which a bench's day has fallen behind its plan.
    private double delay;

    /// <param name="clock">Paces a model. Null runs it as fast as it goes; a bench has its own clock.</param>
    /// <param name="delay">For a bench's day that goes on after a break: how much later than planned it does so.</param>
    public SequencePlayer(
        CheckedSequence ready, RigConnection connection, ISequenceOutput output, IClock? clock, double delay,
        CancellationToken stop)
    {
        (this.ready, setup, this.connection, this.output) = (ready, ready.Setup, connection, output);
        (this.clock, this.delay, completed) = (clock, delay, ready.From - 1);
        halt = CancellationTokenSource.CreateLinkedTokenSource(stop);
        watch = setup.Sequence.Value.MembraneTest is { } test ? new CellWatch(test) : null;
        int width = setup.Entries.Max(entry => entry.Plan.Layout.Width);
        ring = new SweepRing(width, Controller.MaxRingValues / (width + 1));

        // A model plays the runs before the first that is wanted, so that its cell is as the whole day would have left it.
        built = current = Build(setup.Plan.Runs[setup.IsOnBench ? ready.From - 1 : 0], null);
    }

    /// <summary>After <see cref="Run"/>: the bench's last stream. Null for a model.</summary>
    public BenchDevice? LastStream { get; private set; }

    private bool IsRecorded => watch?.StopCause is null && current.Scheduled.Number >= ready.From;

    /// <summary>The outputs are at their safe levels when this returns or throws.</summary>
    public SequenceSummary Run()
    {
        var opening = !setup.IsOnBench && setup.Plan.ChangesAtOnce ? SimulatedDevice.For(setup.Plan.Opening()) : null;
        var scheduler = new SequenceScheduler(current, ring, opening, clock);
        bool realTime = clock is WallClock || setup.IsOnBench;
        BuildAhead();
        if (realTime)
            WarmUp.For(current.Scheduled.Plan, isModel: !setup.IsOnBench);

        Action<int> marked = mark => Mark((SequenceMark)mark);
        var report = Controller.Run(scheduler, ring, realTime, stop: halt.Token, drain: () =>
        {
            ring.Drain(this, marked);
            BuildAhead();
            if (IsRecorded)
                output.Show(scheduler.Progress);
        });
        LastStream = (scheduler.Device as BenchRun)?.Bench;

        // A model may have run on past the test that stopped it. Nothing of that counts.
        var (outcome, cause) = watch?.StopCause is { } rule && !(setup.IsOnBench && report.Fault is not null)
            ? (Outcome.Stopped, rule)
            : (report.Outcome, report.Fault);
        EndRun(outcome, cause);
        if (outcome == Outcome.Faulted)
            cause = $"In run {current.Scheduled.Number}: {cause}";
        return new SequenceSummary(outcome, cause, completed < setup.Plan.Runs.Count ? completed + 1 : null);
    }

    public void Dispose() => halt.Dispose();

    void ISweepSink.BeginSweep(double start)
    {
        if (isTest || !IsRecorded)
            return;
        var run = current.Scheduled;
        if (sink is null)
        {
            var place = new SequencePlace(run.Number, setup.EntryOf(run).Protocol, Math.Round(run.Start + delay, 9), run.Wait);
            sink = output.BeginRun(ready.Recorded(run, current.Plan), place);
            if (setup.IsOnBench && AveragedRecording.IsNeededBy(run.Protocol))
                sink = new EmptySampleCounter(current.Plan, sink);
        }
        sink.BeginSweep(start);
    }

    void ISweepSink.Write(ReadOnlySpan<double> frames)
    {
        if (isTest)
            testFrames.AddRange(frames);
        else if (IsRecorded)
            sink!.Write(frames);
    }

    void ISweepSink.EndSweep()
    {
        if (isTest && IsRecorded)
            ReadTest();
        else if (IsRecorded)
            sink!.EndSweep();
        isTest = false;
        testFrames.Clear();
    }

    private void Mark(SequenceMark mark)
    {
        if (watch?.StopCause is not null)
            return;
        if (mark == SequenceMark.RunBegins)
        {
            BeginRun();
        }
        else if (mark == SequenceMark.TestBegins)
        {
            isTest = tests!.MoveNext();
        }
        else if (IsRecorded)
        {
            completed++;
            EndRun(Outcome.Completed, null);
        }
    }

    private void BeginRun()
    {
        if (tests is not null)
        {
            bool isNewStream = setup.IsOnBench && !current.JoinsNext;
            delay += current.Device.Waited;
            current = current.Next!;
            if (isNewStream && ready.Streams!.BenchOf(current.Scheduled) is var bench)
                delay += ((bench.Info.LockStep ? 0 : current.Gap) + (bench.OpeningTicks / bench.Rate)) / bench.Hardware.TimeScale;
        }
        tests = current.Scheduled.Tests().GetEnumerator();
        if (IsRecorded)
            output.Announce(current.Scheduled);
    }

    private void EndRun(Outcome outcome, string? cause)
    {
        if (sink is null)
            return;
        var (run, losses) = (current.Scheduled, sink as EmptySampleCounter);
        sink = null;
        var warnings = current.Warnings ?? current.Device.Warnings;
        output.EndRun(new RunSummary(outcome, cause)
        {
            Step = current.Plan.Step,
            Timing = RunTiming.Of(new RunReport(outcome, cause, current.Pacer?.Lateness, null, [])),
            DeviceTiming = current.Device is BenchRun { Samples: var (all, late) } ? new DeviceTiming(all, late) : null,
            SetupWarnings = ready.Warnings,
            RunWarnings = [.. warnings.Append(losses?.Warning).OfType<Problem>().Select(each => setup.Locate(each, run))],
        });
    }

    private void ReadTest()
    {
        var (run, (tick, sweep), rig) = (current.Scheduled, tests!.Current, current.Plan.Rig);
        rig = TestedRig.Of(current.Plan.Changes.LastOrDefault(stage => stage.Tick <= tick)?.Rig ?? rig);
        double range = TestForecast.CurrentRange(rig, connection.Daq?.Info);
        var reading = new CellReading(Math.Round(run.TimeOf(tick) + delay, 9), run.Number, sweep + 1)
            .With(CollectionsMarshal.AsSpan(testFrames), run, rig, range);
        var warnings = watch!.Take(reading, run.Protocol.Holding);
        if (watch.StopCause is not null)
            halt.Cancel();
        output.Log(reading, [.. warnings.Select(setup.Locate)]);
    }

    private void BuildAhead()
    {
        while (!built.IsLast && !halt.IsCancellationRequested && !IsFarEnough(built.Scheduled.Number - current.Scheduled.Number))
            built = built.Next = Build(setup.Plan.Runs[built.Scheduled.Number], built);
    }

    private bool IsFarEnough(int ahead) => ahead >= MaxAhead
        || (ahead >= MinAhead && (!setup.IsOnBench || built.Scheduled.Begins - current.Scheduled.End > SecondsAhead));

    private ReadyRun Build(ScheduledRun run, ReadyRun? before)
    {
        var next = setup.Plan.Runs.ElementAtOrDefault(run.Number);
        if (ready.Streams is not { } streams)
        {
            var plan = setup.Plan.ModelOf(run);
            var model = SimulatedDevice.For(plan);
            var testPlan = run.Test is null ? null : TestedRig.Of(plan, run.TestMultiple);
            var tested = testPlan is null ? model : SimulatedDevice.For(testPlan);
            return new ReadyRun(run, plan, model, tested, run.TestMultiple, ring)
            {
                IsLast = next is null,
                Pacer = clock is null || run.Number < ready.From ? null : new Pacer(clock, plan.Protocol.SampleRate),
            };
        }

        var bench = streams.BenchOf(run);
        var stream = before is { JoinsNext: true, Device: BenchRun shared } ? shared.Bench : null;
        var device = new BenchRun(stream ?? new BenchDevice(bench, connection.Daq!), bench);
        int samples = streams.TestMultiple(run);
        return new ReadyRun(run, bench.Plan, device, device.ForTests(samples), samples, ring)
        {
            IsLast = next is null,
            JoinsNext = next is not null && streams.Joins(run, next),
        };
    }
}
