namespace HHRig.Core.Protocols;

/// <summary>Plays the extra outputs, without allocating.</summary>
/// <param name="first">The place of the first of them in a <see cref="Stimulus"/>.</param>
internal sealed class OutputPlayer(OutputTrack[] tracks, int first)
{
    private readonly SweepPlayer?[] players =
        Array.ConvertAll(tracks, track => track.Levels is null ? null : new SweepPlayer(track.Levels));

    public void Hold(ref Stimulus stimulus)
    {
        for (int i = 0; i < tracks.Length; i++)
            stimulus[first + i] = tracks[i].Holding;
    }

    /// <summary>Sets the next sample of each output that the epochs name, and passes over the samples that repeat it.</summary>
    /// <param name="starting">The sweep, if this is its first sample.</param>
    /// <returns>How many were passed over, which is at most <paramref name="maxRepeats"/>.</returns>
    public long Next(int? starting, long maxRepeats, ref Stimulus stimulus)
    {
        for (int i = 0; i < players.Length; i++)
        {
            if (players[i] is not { } player)
                continue;
            if (starting is int sweep)
                player.Start(sweep);

            // Noise has no bound of its own, and is cut off at the levels that were checked.
            stimulus[first + i] = Math.Clamp(player.NextSample(), tracks[i].Lowest, tracks[i].Highest);
            maxRepeats = Math.Min(maxRepeats, player.Repeats);
        }
        foreach (var player in players)
            player?.SkipRepeats(maxRepeats);
        return maxRepeats;
    }
}
