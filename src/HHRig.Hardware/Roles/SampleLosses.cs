using HHRig.Core.Protocols;

namespace HHRig.Hardware.Roles;

/// <summary>Decides which of a run's samples a missed output has spoiled, and counts those that are left empty.</summary>
internal sealed class SampleLosses(BenchPlan bench)
{
    private const int NoEpisode = int.MinValue;

    private readonly bool loopsOnHost = bench.LoopsOnHost;
    private readonly long settlingTicks = bench.SettlingTicks;
    private BenchPlan run = bench;
    private long spoiledUntil, lost, spoiled, lateTicks;
    private int spoiledEpisode = NoEpisode, spoiledEpisodes, firstSpoiled;

    /// <summary>Samples inside sweeps so far.</summary>
    public long Samples { get; private set; }

    /// <summary>Those of them that are empty because an output row reached the device too late.</summary>
    public long Late { get; private set; }

    public IEnumerable<Problem?> Warnings =>
    [
        lost == 0 ? null : new Problem(
            $"{lost} samples were lost on the link ({Quantity.Show((double)lost / Samples, Dimension.Share, 2)}), " +
            "and are left empty. Check the cable.", "hardware.device"),
        spoiled == 0 ? null : new Problem(
            $"the device ran out of output, which spoiled {spoiledEpisodes} of the sweeps, from sweep {firstSpoiled + 1}. " +
            $"{spoiled} samples are left empty. Close busy programs, or lower the sample rate.", "hardware.device"),
        lateTicks == 0 ? null : new Problem(
            $"the loop was late for {lateTicks} ticks, in which the outputs were held. Samples at those ticks are left empty. " +
            "Close busy programs, or lower it.", "hardware.loop_rate"),
    ];

    /// <summary>The counts begin again, for another run in the same stream. A cell that is recovering goes on doing so.</summary>
    public void BeginRun(BenchPlan next)
    {
        (run, Samples, Late, lost, spoiled, lateTicks) = (next, 0, 0, 0, 0, 0);
        (spoiledEpisode, spoiledEpisodes) = (NoEpisode, 0);
    }

    /// <summary>
    /// An output row came too late. In a loop on the host that is a brief error. A wrong command leaves the membrane in another
    /// state until it has recovered.
    /// </summary>
    public void NoteMissed(long row)
    {
        if (loopsOnHost)
            lateTicks++;
        else
            spoiledUntil = row + settlingTicks;
    }

    /// <summary>Counts a sample, and returns whether it must be left empty.</summary>
    /// <param name="wasHeld">Whether a loop's output was held at its tick.</param>
    public bool Count(in Stimulus stimulus, long tick, RowState state, bool wasHeld)
    {
        bool isWrong = IsSpoiled(stimulus, tick) || wasHeld;
        if (stimulus.Episode != Stimulus.Rest && !stimulus.IsMembraneTest)
        {
            lost += state == RowState.Lost ? 1 : 0;
            Late += isWrong ? 1 : 0;
            Samples++;
        }
        return isWrong;
    }

    private bool IsSpoiled(in Stimulus stimulus, long tick)
    {
        if (stimulus.IsMembraneTest)
            return tick < spoiledUntil;

        // The rest of a sweep is spoiled too, but a gap-free recording goes on once the cell has recovered.
        bool isRestOfSweep = stimulus.Episode == spoiledEpisode && !run.Plan.Protocol.IsGapFree;
        if (stimulus.Episode == Stimulus.Rest || (tick >= spoiledUntil && !isRestOfSweep))
            return false;
        if (stimulus.Episode != spoiledEpisode && spoiledEpisodes++ == 0)
            firstSpoiled = run.Plan.Timeline.Episodes[stimulus.Episode].Sweep;
        (spoiledEpisode, spoiled) = (stimulus.Episode, spoiled + 1);
        return true;
    }
}
