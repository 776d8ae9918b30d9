using HHRig.Application.Connections;
using HHRig.Application.Runs;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Sequences;

namespace HHRig.Application.Sequences;

/// <summary>
/// Says what would go wrong with a sequence, as <see cref="SetupCheck"/> does for one run. Each run is rehearsed from the steady
/// state of the rig of its own time. It moves no output.
/// </summary>
internal static class SequenceCheck
{
    /// <returns>The result's share is that of the least rehearsed run.</returns>
    public static CheckResult Run(SequenceSetup setup, SequencePaths paths, IFrontEnd frontEnd)
    {
        List<Problem> errors = [], objections = [], cautions = [];
        var ready = CheckedSequence.Of(setup, paths.From, errors, frontEnd.Stop);
        long bytes = RecordedSequence.EstimateBytes(ready, paths, errors);
        if (errors.Count > 0)
            throw new RefusedException(CheckedSequence.Fewer(errors));

        var result = new CheckResult(setup.Plan.Duration - ready.Runs[0].Begins, bytes, 1, null);
        List<RehearsalWarning> warnings = [];
        var hardware = setup.Rig.Value.Bench;
        HashSet<Timeline> compared = [];
        foreach (var run in setup.Plan.DistinctRuns(paths.From))
        {
            var alone = setup.Alone(run, paths.From);
            var plan = alone.Plan;
            var rehearsal = Rehearsal.Of(plan, frontEnd.Stop);

            // Only a protocol's first run is judged for distortion. A later one may be meant to have no current left.
            var spoiled = compared.Add(run.Plan.Timeline)
                ? new DistortionMeter(alone.Rig.Value, plan.Protocol, new(), threads: null, frontEnd.Stop).WithCauses().Warnings
                : [];
            warnings.AddRange(rehearsal.Warnings.Concat(spoiled)
                .Select(each => each with { Problem = setup.Locate(each.Problem, run) }));
            double? error = rehearsal.WorstClampError is { } worst ? Math.Abs(worst.Error) : null;
            result = result with
            {
                Rehearsed = Math.Min(result.Rehearsed, rehearsal.Played),
                ClampError = new[] { result.ClampError, error }.Max(),
            };
            var found = hardware.IsWired ? Preflight.ObjectionsTo(plan)
                : hardware.Limits == new Limits() || plan.Rig.Axon is not null ? []
                : new[] { LimitForecast.Of(plan.Rig, plan.Protocol, null, LimitForecast.FullWork, frontEnd.Stop).Objection }
                    .OfType<Problem>();
            objections.AddRange(found.Select(problem => setup.Locate(problem, run)));
        }
        if (hardware.IsWired && objections.Count == 0)
            result = WithBench(result, ready, objections, cautions, frontEnd);

        // On the virtual device, what a real one would refuse is only a warning.
        warnings.AddRange(ready.Warnings.Select(warning => new RehearsalWarning("setup", warning)));
        warnings.AddRange((hardware.IsVirtual ? objections : []).Concat(cautions)
            .Select(warning => new RehearsalWarning("hardware", warning)));
        var fewer = CheckedSequence.Fewer(warnings.Select(each => each.Problem));
        return result with
        {
            Duration = hardware.IsVirtual ? result.Duration : result.BenchDuration ?? result.Duration,
            Objections = hardware.IsVirtual ? [] : CheckedSequence.Fewer(objections),
            Warnings = [.. fewer.Select(problem => warnings.First(each => each.Problem == problem))],
        };
    }

    private static CheckResult WithBench(
        CheckResult result, CheckedSequence ready, List<Problem> objections, List<Problem> warnings, IFrontEnd frontEnd)
    {
        using var connection = new RigConnection(frontEnd);
        List<Problem> absences = [];
        var (daq, reading, assumption) = SetupCheck.DeviceFor(ready.Setup.Rig.Value.Bench, connection, absences);
        warnings.AddRange(absences.Select(ready.Setup.Locate));
        var (first, streams) = ready.Judge(daq, reading, objections, warnings, frontEnd.Stop);
        return result with
        {
            Bench = first is null ? null : ready.Summary(first, streams) with { Amplifier = reading?.Telegraphed },
            BenchDuration = streams is null ? null : RealSeconds(ready.Runs, streams),
            Assumption = assumption,
        };
    }

    /// <summary>With the bench's time scale, and its wait at holding as each stream begins.</summary>
    private static double RealSeconds(IReadOnlyList<ScheduledRun> runs, SharedStreams streams) => runs.Select((run, i) =>
    {
        var bench = streams.BenchOf(run);
        bool opens = i == 0 || !streams.Joins(runs[i - 1], run);
        return ((run.End - run.Begins) * bench.Hardware.TimeScale) + (opens ? bench.OpeningTicks / bench.Rate : 0);
    }).Sum();
}
