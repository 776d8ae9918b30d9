using HHRig.Core.Analysis.Loops;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Sequences;

/// <summary>Plays a run's membrane test on the model, before the day begins.</summary>
internal static class TestForecast
{
    /// <summary>The most that a rig's recorded current can show.</summary>
    /// <param name="info">Null for the virtual device.</param>
    public static double CurrentRange(Rig rig, DaqInfo? info) =>
        info is null ? rig.Recorder.CurrentRange ?? double.PositiveInfinity
        : rig.Bench.Current is { } monitor ? new InputMonitor(monitor, rig.Bench, info).Reach
        : double.PositiveInfinity;

    /// <summary>Why the test may not go to a bench. It passes the checks of any other step.</summary>
    /// <param name="ticks">The device's, in each of the run's samples. The limits see every one.</param>
    public static IEnumerable<Problem> Objections(ScheduledRun run, Rig rig, int ticks, DaqInfo info, CancellationToken stop)
    {
        if (run.Test is null)
            return [];
        rig = rig with { Changes = [] };
        var found = Preflight.ObjectionsTo(Planner.Plan(rig, run.TestProtocol(1) with { Sweeps = 1 }, RunsOn.Bench), info);
        if (found.Count == 0 && LimitForecast.Finer(rig, run.TestProtocol(1) with { Sweeps = 1 }, info, ticks, stop) is { } seen)
            found.Add(seen);
        return found.Where(problem => problem.Key is not ("sample_rate" or null))
            .Select(problem => new Problem($"{problem.Key}: {problem.Message}", $"{SequenceKeys.MembraneTest}.step"));
    }

    /// <summary>A warning if the test could not measure the model's own cell. A rule on such a value would never act.</summary>
    /// <param name="multiple">The test's samples in each of the run's.</param>
    /// <param name="info">Null for the virtual device.</param>
    public static Problem? Warning(ScheduledRun run, Rig rig, int multiple, DaqInfo? info, CancellationToken stop)
    {
        if (run.Test is null || rig.Axon is not null)
            return null;
        var protocol = run.TestProtocol(multiple);
        rig = TestedRig.Of(rig) with { Changes = [], Sync = new(), Bath = rig.Bath with { Washes = [] } };
        CellReading reading;
        try
        {
            using var played = Simulation.Run(rig, protocol, stop);
            var sweeps = Enumerable.Range(0, protocol.Sweeps)
                .Select(sweep => (played.Trace(sweep, Channel.Voltage), played.Trace(sweep, Channel.Current)));
            reading = new CellReading(0, 0, 0).With(TestPulse.Played([.. sweeps], protocol), rig, CurrentRange(rig, info));
        }
        catch (FaultException)
        {
            return null; // The run's own rehearsal reports a model that diverges.
        }

        // Noise may hide a value that no rule needs, and the log then says so.
        string[] missing =
        [
            .. run.Test.Stop.Concat(run.Test.Warn).Select(rule => rule.Value)
                .Concat(CellReading.Obstacle(rig) is null ? [CellValue.AccessResistance] : []).Distinct()
                .Where(value => double.IsNaN(reading.ValueOf(value))).Select(CellRule.NameOf),
        ];
        return missing.Length == 0 ? null : new Problem(
            $"on the model, a test at {Quantity.Show(protocol.SampleRate, Dimension.Frequency)} cannot measure the " +
            $"{string.Join(" or the ", missing)}, so no rule on that would act. {reading.Note}", SequenceKeys.MembraneTest);
    }
}
