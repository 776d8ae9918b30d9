using HHRig.Core.Circuits;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans.Sequences;

/// <summary>The rig as it is during a sequence's membrane test.</summary>
internal static class TestedRig
{
    /// <summary>
    /// A virtual patch amplifier has its whole-cell and series compensation switched off, since they hide the transient. A real
    /// one cannot be switched, so a rig that is wired to one keeps them, in rehearsal too.
    /// </summary>
    public static bool IsSwitched(Rig rig) => !rig.Bench.IsWired
        && rig.Amplifier is { Kind: AmplifierKind.Patch } and ({ SeriesCompensation: > 0 } or { SlowCapacitance: > 0 });

    public static Rig Of(Rig rig) => IsSwitched(rig)
        ? rig with { Amplifier = rig.Amplifier with { SeriesCompensation = 0, SlowCapacitance = null, SeriesPrediction = null } }
        : rig;

    /// <summary>
    /// A run's model as it plays the tests, with a step no longer than its own. Its timeline is of no use. Null if the run's own
    /// model serves.
    /// </summary>
    /// <param name="multiple">The test's samples in each of the run's.</param>
    public static Plan? Of(Plan run, int multiple)
    {
        if (multiple == 1 && !run.Stages.Any(stage => IsSwitched(stage.Rig)))
            return null;
        int Steps(int steps) => (steps + multiple - 1) / multiple;
        return run with
        {
            Rig = Of(run.Rig),
            Protocol = run.Protocol with { SampleRate = run.Protocol.SampleRate * multiple },
            StepsPerSample = Steps(run.StepsPerSample),
            Changes = [.. run.Changes.Select(stage =>
                stage with { Tick = stage.Tick * multiple, Rig = Of(stage.Rig), StepsPerSample = Steps(stage.StepsPerSample) })],
        };
    }
}
