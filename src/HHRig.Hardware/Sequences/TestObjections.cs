using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Protocols;
using HHRig.Hardware.Checks;

namespace HHRig.Hardware.Sequences;

/// <summary>Why a run's membrane test may not go to a bench. It passes the checks of any other step.</summary>
internal static class TestObjections
{
    /// <param name="alone">The run's plan, on the rig of its time.</param>
    /// <param name="info">Null if the device is not known.</param>
    public static IEnumerable<Problem> To(ScheduledRun run, Plan alone, DaqInfo? info, CancellationToken stop)
    {
        if (run.Test is not { } test)
            return [];
        var (rig, holding, rate) = (alone.Rig with { Changes = [] }, run.Protocol.Holding, run.Protocol.SampleRate);
        Epoch[] epochs = [new(holding, run.BaselineTicks / rate), new(holding + test.Step, run.PulseTicks / rate)];
        var protocol = new Protocol(run.Protocol.Mode, holding, rate, epochs) { Outputs = run.Protocol.Outputs };
        var found = Preflight.ObjectionsTo(Planner.Plan(rig, protocol, RunsOn.Bench), info);

        // The limits see the transient at the test's own rate.
        var fine = protocol with { SampleRate = rate * Math.Max(1, Math.Floor(test.SampleRate / rate)) };
        if (found.Count == 0 && LimitForecast.Of(rig, fine, info, LimitForecast.FullWork, stop).Objection is { } foreseen)
            found.Add(foreseen);
        return found.Where(problem => problem.Key is not ("sample_rate" or null))
            .Select(problem => new Problem($"{problem.Key}: {problem.Message}", $"{SequenceKeys.MembraneTest}.step"));
    }
}
