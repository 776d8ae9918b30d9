using HHRig.Application.Connections;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Circuits;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Checks;
using HHRig.Hardware.MultiClamp;
using HHRig.Hardware.Sequences;

namespace HHRig.Application.Sequences;

/// <summary>A sequence of which every run has been checked. Only this can be played.</summary>
/// <param name="From">The first run that is recorded, from 1.</param>
internal sealed record CheckedSequence(SequenceSetup Setup, int From, IReadOnlyList<Problem> Warnings)
{
    /// <summary>The first run as the bench's checks left it. Null for a model.</summary>
    public CheckedSetup? Bench { get; private init; }

    public SharedStreams? Streams { get; private init; }

    public IReadOnlyList<ScheduledRun> Runs => [.. Setup.Plan.Runs.Skip(From - 1)];

    /// <summary>All that can be checked with no device.</summary>
    /// <param name="errors">Gains what stands against it.</param>
    public static CheckedSequence Of(SequenceSetup setup, int from, List<Problem> errors, CancellationToken stop)
    {
        var plan = setup.Plan;
        if (from < 1 || from > plan.Runs.Count)
        {
            throw RefusedException.OfArgument(
                "from", $"there is no run {from}. Counting its repeats, the sequence has 1 to {plan.Runs.Count}.");
        }
        List<Problem> warnings = [.. setup.Entries.SelectMany(entry => entry.FileWarnings)];
        warnings.AddRange(plan.Warnings.Concat(Cautions(setup)).Select(setup.Locate));
        if (setup.IsOnBench)
            errors.AddRange(SharedStreams.ObjectionsTo(setup.Rig.Value, setup.Sequence.Value, null).Select(setup.Locate));

        // A model plays the runs before the first as well, unrecorded.
        HashSet<double> tested = [];
        foreach (var run in plan.DistinctRuns(setup.IsOnBench ? from : 1))
        {
            stop.ThrowIfCancellationRequested();
            List<Problem> found = [];
            var played = SettingsFile.Attempt(() => setup.IsOnBench ? setup.Alone(run, from).Plan : plan.ModelOf(run), found);
            if (played is not null && setup.IsOnBench)
                found.AddRange(Preflight.ObjectionsTo(played).Where(problem => problem.Key != "change"));
            if (played is not null && !CarriedState.HaveSameVariables(played, plan.Runs[0].Plan))
            {
                found.Add(new Problem(
                    "channels and gates cannot be added or taken away during a sequence. Put them in the rig, and block them.",
                    $"run[{setup.LastToSet(run) + 1}].set"));
            }
            errors.AddRange(found.Select(problem => setup.Locate(problem, run)));
            if (played is not null && !setup.IsOnBench && tested.Add(run.Protocol.SampleRate)
                && TestForecast.Warning(run, played.Rig, run.TestMultiple, null, stop) is { } blind)
                warnings.Add(setup.Locate(blind));
            warnings.AddRange((played?.Warnings ?? []).Select(problem => setup.Locate(problem, run)));
        }
        return new(setup, from, Fewer(warnings));
    }

    /// <summary>Leaves out those that differ from an earlier one only in their numbers, as those of many runs may.</summary>
    public static List<Problem> Fewer(IEnumerable<Problem> problems) =>
        [.. problems.DistinctBy(each => each.Key is null ? each : each with { Message = Words(each.Message) })];

    /// <summary>Opens a bench and checks every run against it. Only then are the scales tried, once.</summary>
    /// <exception cref="RefusedException">With all that stands against it.</exception>
    /// <param name="check">Makes the usual checks before arming, on the first run. By default the connection's own do.</param>
    public CheckedSequence On(
        RigConnection connection, CheckOptions options, CancellationToken stop,
        Func<Setup, CheckOptions, CheckedSetup>? check = null)
    {
        check ??= (setup, how) => connection.Check(setup, how, stop);
        if (!Setup.IsOnBench)
            return this;
        var first = Setup.Alone(Runs[0], From);
        var daq = connection.Open(first);
        List<Problem> errors = [], warnings = [];
        MultiClampReading? reading;
        try
        {
            reading = connection.ReadCommander(first.Plan.Rig.Bench);
        }
        catch (RefusedException)
        {
            // The usual checks refuse it too, and first take the outputs to 0 V if its mode calls for that.
            check(first, options);
            throw;
        }
        var (judged, planned) = Judge(daq, reading, errors, warnings, stop);
        if (errors.Count > 0)
            throw new RefusedException(Fewer(errors));
        options.Warn(warnings = Fewer(warnings));

        double rate = Summary(judged!, planned).Rate;
        var ready = check(first, options with
        {
            Warn = found => options.Warn([.. found.Except(warnings)]),
            Confirmed = bench => options.Confirmed?.Invoke(bench with { Rate = rate }),
        });
        var streams = new SharedStreams(Runs, ready.Preflight!.Bench, daq);
        if (streams.Objections.Count > 0)
            throw new RefusedException([.. streams.Objections.Select(Setup.Locate)]);
        var all = Fewer([.. Warnings, .. warnings, .. ready.BenchWarnings]);
        return this with { Bench = ready, Streams = streams, Warnings = all };
    }

    /// <summary>Holds every run against a device's rates, ranges and delay, and the limits. No output moves.</summary>
    /// <param name="reading">The scales that the amplifier has telegraphed, if it has.</param>
    /// <returns>What was found of the first run, and the streams. Each is null if an error came before it.</returns>
    public (Preflight? First, SharedStreams? Streams) Judge(
        IDaq daq, MultiClampReading? reading, List<Problem> errors, List<Problem> warnings, CancellationToken stop)
    {
        errors.AddRange(SharedStreams.ObjectionsTo(Setup.Rig.Value, Setup.Sequence.Value, daq.Info).Select(Setup.Locate));
        Preflight? first = null;
        List<(ScheduledRun Run, Rig Rig, int TicksPerSample)> judged = [];
        foreach (var run in errors.Count > 0 ? [] : Setup.Plan.DistinctRuns(From))
        {
            var alone = Setup.Alone(run, From);
            var plan = (reading is null ? alone : alone.With(reading)).Plan;
            var preflight = Preflight.CheckWithoutDriving(plan, daq, null, stop);
            first ??= preflight;
            errors.AddRange(preflight.Objections.Select(problem => Setup.Locate(problem, run)));
            judged.Add((run, plan.Rig, preflight.Bench.TicksPerSample));

            // The cell of a later run comes as the last one left it, so how long it takes to settle does not matter.
            warnings.AddRange(preflight.Warnings.Where(each => preflight == first || each.Key != "holding")
                .Select(problem => Setup.Locate(problem, run)));
        }
        if (errors.Count > 0)
            return (first, null);
        var streams = new SharedStreams(Runs, first!.Bench, daq);
        errors.AddRange(streams.Objections.Select(Setup.Locate));
        warnings.AddRange(streams.Warnings.Select(Setup.Locate));
        foreach (var (run, rig, ticksAlone) in errors.Count > 0 ? [] : judged)
        {
            // A stream that is faster than the run shows the limits more of each capacitive transient.
            int ticks = streams.BenchOf(run).TicksPerSample, multiple = streams.TestMultiple(run);
            var seen = ticks > ticksAlone ? LimitForecast.Finer(rig, run.Protocol, daq.Info, ticks, stop) : null;
            errors.AddRange(TestForecast.Objections(run, rig, ticks, daq.Info, stop).Prepend(seen).OfType<Problem>()
                .Select(problem => Setup.Locate(problem, run)));
            if (Setup.IsOnBench && TestForecast.Warning(run, rig, multiple, daq.Info, stop) is { } blind)
                warnings.Add(Setup.Locate(blind));
        }
        return (first, errors.Count > 0 ? null : streams);
    }

    /// <summary>What the checks found of the first run, at the rate of its stream.</summary>
    public BenchSummary Summary(Preflight first, SharedStreams? streams) =>
        BenchSummary.Of(first) with { Rate = (streams?.BenchOf(Runs[0]) ?? first.Bench).LoopRate };

    /// <summary>A run as its recording describes it, with whatever the amplifier telegraphed.</summary>
    public Setup Recorded(ScheduledRun run, Plan played)
    {
        var setup = Setup.Recorded(run, played);
        return Bench?.Setup is { Plan.Rig.Bench.IsTelegraphed: true } first
            ? setup.WithScales(played.Rig.Bench) with { Telegraphed = first.Telegraphed }
            : setup;
    }

    private static string Words(string message) => string.Concat(message.Where(each => !char.IsAsciiDigit(each) && each != '.'));

    private static IEnumerable<Problem> Cautions(SequenceSetup setup)
    {
        var rig = setup.Rig.Value;
        int sets = setup.Sequence.Value.Entries.ToList().FindIndex(entry => entry.RigValues.Count > 0);
        if (!rig.Bench.IsVirtual && sets >= 0)
        {
            yield return new Problem(
                "on a bench a rig's key moves no hardware. It changes the model and what the recordings say, so make each such " +
                "change by hand when it is announced, or wire a valve and name it in outputs.", $"run[{sets + 1}].set");
        }
        if (setup.IsOnBench && rig.Bench.HasTrigger && setup.Plan.Runs.Skip(1).Any(run => !run.Protocol.IsTriggered))
        {
            yield return new Problem(
                "this starts the sequence, and its later runs follow by the clock. To have a run's sweeps wait, give its " +
                "protocol trigger = \"each-sweep\".", "hardware.trigger");
        }
        if (setup.Sequence.Value.MembraneTest is null)
            yield break;

        if (CellReading.Obstacle(TestedRig.Of(rig)) is { } obstacle)
            yield return new Problem($"the test cannot give all of the cell's own values. {obstacle}", SequenceKeys.MembraneTest);
        if (setup.IsOnBench && rig.Bench is { Current: null, Role: not Role.Amplifier })
            yield return new Problem("it reads the current, and hardware.current is not wired.", SequenceKeys.MembraneTest);
        foreach (var run in setup.Plan.Runs.DistinctBy(run => run.Plan.Timeline))
        {
            string key = $"run[{run.Entry + 1}].protocol";
            if (run.Protocol.Mode != ClampMode.VoltageClamp)
            {
                yield return new Problem("this holds in current clamp, so it has no membrane test, and no rule acts in it.", key);
            }
            else if (!run.HasRoomForTests && setup.IsOnBench && run.Protocol.IsTriggered)
            {
                yield return new Problem("its sweeps wait for triggers, so the cell is tested only before the first.", key);
            }
            else if (!run.HasRoomForTests)
            {
                string length = Quantity.Show(run.TestRoom / run.Protocol.SampleRate, Dimension.Time);
                yield return new Problem(
                    $"a membrane test needs {length}, which some of these sweeps do not leave between them. Lengthen the " +
                    "interval, or shorten membrane_test.duration.", key);
            }
        }
    }
}
