using HHRig.Application.Connections;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Setups;

namespace HHRig.Application.Sequences;

/// <summary>
/// Takes what a sequence records, in order. It is called on the thread that empties the loop's ring, so it must not wait. A
/// <see cref="FaultException"/> from it ends the sequence.
/// </summary>
internal interface ISequenceOutput
{
    /// <summary>A run's wait has begun, and with it whatever the run sets.</summary>
    void Announce(ScheduledRun run);

    /// <summary>Its first sweep has begun. Returns where its sweeps go.</summary>
    ISweepSink BeginRun(Setup setup, SequencePlace place);

    /// <summary>Follows each <see cref="BeginRun"/>, however the run ends.</summary>
    void EndRun(RunSummary summary);

    /// <param name="warnings">What the rules made of it.</param>
    void Log(CellReading reading, IReadOnlyList<Problem> warnings);

    /// <summary>Called every few milliseconds, for the run that was last announced.</summary>
    void Show(Progress progress);
}

/// <summary>How a sequence ended.</summary>
/// <param name="Cause">Of a fault, or the rule that stopped it.</param>
/// <param name="NextRun">The first run that was not completed. Null if all were.</param>
internal sealed record SequenceSummary(Outcome Outcome, string? Cause, int? NextRun);
