using HHRig.Core.Plans;
using HHRig.Core.Protocols;

namespace HHRig.Hardware.Roles;

/// <summary>
/// The stimuli between the stimulator and the recorder, each with the device's tick at which it starts. A real bench cannot jump
/// to its steady state, so a wait at holding goes in wherever the virtual rig would.
/// </summary>
internal sealed class StimulusQueue(BenchPlan bench)
{
    private readonly Entry[] entries =
        new Entry[((bench.Info.Buffer + bench.Delay) / (bench.SharesStream ? 1 : bench.TicksPerSample)) + 1024];

    private long added, playing, answered, nextTick;
    private int episode = Stimulus.Rest;

    public int Room => (int)(entries.Length - (added - answered));

    /// <summary>The tick at which the first stimulus starts.</summary>
    public long FirstTick { get; private set; }

    /// <param name="ticks">For how many of the device's ticks it is held.</param>
    /// <param name="run">The plan that it comes from, which in a sequence may not be the stream's first.</param>
    public void Add(in Stimulus stimulus, int ticks, Plan run)
    {
        bool begins = stimulus.Episode != Stimulus.Rest && stimulus.Episode != episode;
        bool restarts = begins && episode != Stimulus.Rest && bench.Plan.Protocol.Interval is null;

        // A triggered run has settled before it is armed.
        if (added == 0 ? !bench.StartsOnTrigger : restarts)
            nextTick += added == 0 ? bench.OpeningTicks : bench.SettlingTicks;
        FirstTick = added == 0 ? nextTick : FirstTick;
        bool waits = run.Protocol.IsTriggered && stimulus is { Episode: not Stimulus.Rest, IsMembraneTest: false }
            && run.Timeline.Episodes[stimulus.Episode] is { IsLeakPulse: false } sweep && stimulus.Tick == sweep.Opens;
        nextTick += waits ? bench.TriggerLead : 0;
        episode = begins ? stimulus.Episode : episode;
        entries[added++ % entries.Length] = new(stimulus, nextTick, ticks, run, waits);
        nextTick += ticks;
    }

    /// <summary>Whether the tick that was last played waits for the trigger.</summary>
    public bool LastWaits { get; private set; }

    /// <summary>What to play at a tick, or false if that is not yet known. Ticks must be asked for in order.</summary>
    public bool TryPlay(long tick, out Stimulus stimulus, out bool settling)
    {
        (stimulus, settling) = (default, false);
        if (playing == added)
            return false;
        (stimulus, long start, int ticks, var plan, bool waits) = entries[playing % entries.Length];
        LastWaits = waits && tick == start;
        if (tick < start)
        {
            // The last of these rows lasts as long as a wait does, and the channels must be free in it.
            settling = tick < start - (waits ? bench.TriggerLead : 0);
            int command = plan.Layout.CommandOutput;
            double holding = stimulus.Episode == Stimulus.Rest || stimulus.IsMembraneTest
                ? stimulus[command]
                : plan.Timeline.Episodes[stimulus.Episode].Holding;
            stimulus = new Stimulus { Tick = stimulus.Tick, Mode = plan.Protocol.Mode, [command] = holding };
            plan.Layout.HoldExtraOutputs(ref stimulus);
        }
        else if (tick == start + ticks - 1)
        {
            playing++;
        }
        return true;
    }

    /// <summary>The stimulus that starts at this tick, if one does. Its place is freed when the next is asked for.</summary>
    public bool TryGetStartingAt(long tick, out Stimulus stimulus)
    {
        stimulus = default;
        if (answered < playing && entries[answered % entries.Length].Tick < tick)
            answered++;
        if (answered == added || entries[answered % entries.Length].Tick != tick)
            return false;
        stimulus = entries[answered % entries.Length].Stimulus;
        return true;
    }

    private readonly record struct Entry(Stimulus Stimulus, long Tick, int Ticks, Plan Plan, bool Waits);
}
