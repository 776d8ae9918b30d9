namespace HHRig.Core.Protocols;

/// <summary>
/// One playing of a sweep: the sweep itself, a repeat of it, or one of its leak pulses. In ticks it is a rest at its holding
/// level, the pre-trigger span from <see cref="Opens"/>, the epochs from <see cref="Start"/>, and holding until
/// <see cref="Closes"/>.
/// </summary>
/// <param name="Scale">The factor on the command's departure from holding.</param>
/// <param name="Edge">The tick at which the sync pulse reaches the recorder.</param>
/// <param name="Closes">The tick after the last that is recorded.</param>
internal readonly record struct Episode(
    int Sweep, bool IsLeakPulse, double Holding, double Scale, long Opens, long Start, long Length, long Edge, long Closes)
{
    /// <summary>The tick from which the rig is held at this episode's holding level.</summary>
    public long HoldsFrom { get; init; }

    public long Ticks => Closes - Opens;
}

/// <summary>When everything in a run happens, in whole ticks from its start.</summary>
internal sealed class Timeline
{
    public const int MaxPreTrigger = 1_000_000;

    private readonly Episode[] episodes;

    /// <param name="isTriggered">Whether triggers space the sweeps. They are then laid end to end, whatever the interval.</param>
    /// <exception cref="RefusedException">If the interval is too short.</exception>
    public Timeline(Protocol protocol, long[] lengths, SyncLine sync, bool isTriggered = false)
    {
        var leak = protocol.LeakSubtraction;
        long baseline = leak is null ? 0 : Math.Max(1, protocol.Samples(leak.Baseline)) + sync.LongestDelay(protocol.SampleRate);
        long preTrigger = Math.Max(protocol.Samples(protocol.PreTrigger), baseline);
        PreTrigger = preTrigger <= MaxPreTrigger
            ? (int)preTrigger
            : throw new RefusedException(
                $"it spans {preTrigger} samples, and the limit is {MaxPreTrigger}. Shorten it.",
                preTrigger > baseline ? "pre_trigger" : "leak_subtraction.baseline");
        EpisodesPerTrial = 1 + (leak?.Pulses ?? 0);
        long settling = leak is null || protocol.Interval is null ? 0 : protocol.Samples(leak.Settling);
        long interval = protocol.Samples(protocol.Interval ?? 0);
        int test = leak?.Position == LeakPosition.Before ? leak.Pulses : 0;

        episodes = new Episode[protocol.Sweeps * protocol.Repeats * EpisodesPerTrial];
        long free = 0, lastTest = 0, needed = 0;
        for (int i = 0; i < episodes.Length; i++)
        {
            int sweep = i / EpisodesPerTrial / protocol.Repeats, place = i % EpisodesPerTrial;

            // Every slot allows for the latest sync pulse, so jitter moves no sweep. Two ticks let the pulse fall again.
            long length = lengths[sweep];
            long slot = settling + PreTrigger + sync.LongestDelay(protocol.SampleRate) + Math.Max(2, length);
            if (place == 0)
            {
                long earliest = free + (test * slot);
                needed = Math.Max(needed, Math.Max(length, i > 0 ? earliest - lastTest : 0));
                lastTest = i > 0 ? Math.Max(earliest, lastTest + (isTriggered ? 0 : interval)) : earliest;
                free = lastTest - (test * slot);
            }

            long start = free + settling + PreTrigger, edge = start + sync.DelayOf(protocol.Seed, i, protocol.SampleRate);
            var (holding, scale) = place == test ? (protocol.Holding, 1) : (leak!.Holding ?? protocol.Holding, leak.Scale);
            long closes = edge + Math.Max(2, length);
            episodes[i] = new Episode(sweep, place != test, holding, scale, start - PreTrigger, start, length, edge, closes)
            {
                HoldsFrom = free,
            };
            free += slot;
        }

        if (protocol.Interval is double seconds && needed > interval)
        {
            string extras = leak is not null ? " with its leak pulses"
                : needed > lengths.Max() ? " with its pre-trigger span and sync delay"
                : "";
            throw new RefusedException(
                $"{Quantity.Show(seconds, Dimension.Time, 6)} is shorter than a sweep{extras}. It counts from start to start: " +
                $"make it {Quantity.Show(needed / protocol.SampleRate, Dimension.Time, 9)} or more.",
                "interval");
        }
    }

    public ReadOnlySpan<Episode> Episodes => episodes;

    /// <summary>Samples recorded before each trigger: those asked for, or the leak pulses' baseline if that is longer.</summary>
    public int PreTrigger { get; }

    /// <summary>A trial is a sweep played once, with its leak pulses.</summary>
    public int EpisodesPerTrial { get; }

    public long Ticks => episodes[^1].Closes;

    /// <summary>The length of the longest episode, in ticks.</summary>
    public long LongestEpisode => episodes.Max(episode => episode.Ticks);

    /// <summary>Samples in the raw recording.</summary>
    public long Frames => episodes.Sum(episode => PreTrigger + episode.Length);
}
