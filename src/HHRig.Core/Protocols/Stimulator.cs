using System.Runtime.CompilerServices;
using HHRig.Core.Recordings;

namespace HHRig.Core.Protocols;

/// <summary>Plays a timeline: a level for each output at each tick. Past its end it stays at holding.</summary>
/// <param name="drives">They are the last of the outputs.</param>
/// <param name="tracks">Of the extra outputs, which come just before the drives.</param>
internal sealed class Stimulator(
    Protocol protocol, Timeline timeline, SyncLine sync, Signal[] outputs, Drive[]? drives = null, OutputTrack[]? tracks = null)
{
    private readonly OutputPlayer? extras =
        tracks is [_, ..] ? new OutputPlayer(tracks, outputs.Length - (drives?.Length ?? 0) - tracks.Length) : null;

    private readonly DrivePlayer[] conductances = Array.ConvertAll(drives ?? [], drive => new DrivePlayer(drive, protocol));
    private readonly int commandAt = Signal.IndexOf(outputs, Channel.Command), syncAt = Signal.IndexOf(outputs, Channel.Sync);
    private readonly SweepPlayer player = new(protocol);
    private readonly long pulseWidth = Math.Max(1, protocol.Samples(sync.Width));
    private int index;

    /// <summary>The next tick to be played.</summary>
    public long Tick { get; private set; }

    /// <summary>Whether the next tick is between episodes, where nothing is recorded.</summary>
    public bool IsResting => index == timeline.Episodes.Length || Tick < timeline.Episodes[index].Opens;

    /// <summary>Gives the next tick's stimulus, and moves past the ticks for which it holds. Returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Next(int maxTicks, out Stimulus stimulus)
    {
        long tick = Tick, until = tick + (conductances.Length > 0 ? 1 : maxTicks);
        void EndAt(long change) => until = change > tick ? Math.Min(until, change) : until;

        stimulus = default;
        stimulus.Tick = tick;
        stimulus.Episode = Stimulus.Rest;
        extras?.Hold(ref stimulus);
        if (index == timeline.Episodes.Length)
        {
            (stimulus.Mode, stimulus[commandAt]) = (protocol.Mode, protocol.Holding);
            Tick = until;
            return (int)(until - tick);
        }

        ref readonly var episode = ref timeline.Episodes[index];
        var (mode, command) = (protocol.Mode, tick >= episode.HoldsFrom ? episode.Holding : protocol.Holding);
        long falls = Math.Min(episode.Edge + pulseWidth, episode.Closes - 1);
        ReadOnlySpan<long> changes = [episode.HoldsFrom, episode.Opens, episode.Start, episode.Edge, falls, episode.Closes];
        foreach (long change in changes)
            EndAt(change);
        if (tick == episode.Start)
            player.Start(episode.Sweep);
        if (tick >= episode.Start && tick < episode.Start + episode.Length)
        {
            command = player.NextSample();
            command = episode.IsLeakPulse ? episode.Holding + (episode.Scale * (command - protocol.Holding)) : command;
            mode = player.Segment.Mode;
            long repeats = Math.Min(until - tick - 1, player.Repeats);

            // A leak pulse leaves the extra outputs at holding, so that what they evoke is not subtracted.
            if (extras is not null && !episode.IsLeakPulse)
                repeats = extras.Next(tick == episode.Start ? episode.Sweep : null, repeats, ref stimulus);
            until = tick + 1 + player.SkipRepeats(repeats);
        }

        (stimulus.Mode, stimulus[commandAt]) = (mode, command);
        if (conductances.Length > 0)
            PlayConductances(tick, episode, ref stimulus);
        stimulus.Episode = tick < episode.Opens ? Stimulus.Rest : index;
        stimulus[syncAt] = tick >= episode.Edge && tick < falls ? sync.Level : 0;
        if ((Tick = until) == episode.Closes)
            index++;
        return (int)(until - tick);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(Span<Stimulus> stimuli)
    {
        for (int ticks; !stimuli.IsEmpty; stimuli = stimuli[ticks..])
        {
            ref var first = ref stimuli[0];
            ticks = Next(stimuli.Length, out first);
            for (int i = 1; i < ticks; i++)
            {
                stimuli[i] = first;
                stimuli[i].Tick = first.Tick + i;
            }
        }
    }

    /// <summary>Jumps to the first tick of an episode.</summary>
    public void Seek(int episode) => (index, Tick) = (episode, timeline.Episodes[episode].Opens);

    /// <summary>Puts a rest before the first episode. The tick is zero or negative.</summary>
    public void BeginAt(long tick) => Tick = tick;

    /// <summary>Jumps towards the next change in a rest, and returns the number of ticks left out.</summary>
    public long SkipRest(long max = long.MaxValue)
    {
        if (index == timeline.Episodes.Length || !Array.TrueForAll(conductances, each => each.IsQuiet))
            return 0;
        ref readonly var episode = ref timeline.Episodes[index];
        long skipped = Math.Max(0, Math.Min(max, (Tick <= episode.HoldsFrom ? episode.HoldsFrom : episode.Opens) - Tick));
        Tick += skipped;
        return skipped;
    }

    /// <summary>Abandons the remaining episodes and stays at holding.</summary>
    public void Hold() => index = timeline.Episodes.Length;

    /// <summary>A leak pulse has them at rest, so that their currents are not subtracted.</summary>
    private void PlayConductances(long tick, in Episode episode, ref Stimulus stimulus)
    {
        for (int i = 0; i < conductances.Length; i++)
        {
            var each = conductances[i];
            if (tick == episode.HoldsFrom && episode.IsLeakPulse)
                each.Stop();
            if (tick == episode.Start && !episode.IsLeakPulse)
                each.Start(episode.Sweep, episode.Length);
            stimulus[outputs.Length - conductances.Length + i] = each.Next();
            if (tick + 1 == episode.Closes && protocol.Interval is null)
                each.Stop();
        }
    }
}
