using HHRig.Core.Devices;
using HHRig.Core.Numerics;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Running;

namespace HHRig.Core.Analysis.Fitting;

/// <summary>Plays a fit's trials, as many at once as a fixed amount of memory holds, however many cores there are.</summary>
/// <param name="like">All the trials differ from this plan only in the values of some keys.</param>
/// <param name="kept">The channels that will be read, as indices in a frame.</param>
internal sealed class TrialPlayer(Plan like, int[] kept)
{
    private const long Megabyte = 1 << 20, MaxBytes = 80 * Megabyte;

    // The working memory of a run that plays independent sweeps at once.
    private const long WorkingBytes = 32 * Megabyte;

    private readonly List<ReplayedChannels> replays = [];

    /// <summary>The most memory that playing takes.</summary>
    public long Bytes => AtOnce * TrialBytes;

    private bool IsWhole => Replay.IsPlayedWhole(like);

    private long TrialBytes => IsWhole
        ? PlayedRecording.Values(like) * sizeof(double)
        : (like.Timeline.Frames * kept.Length * sizeof(double))
            + (ModelPool.Suits(like) && like.Timeline.Episodes.Length > 1 ? WorkingBytes : 0);

    // Trials come in pairs, one on each side of a value.
    private int AtOnce => 2 * (int)Math.Max(1, MaxBytes / (2 * Math.Max(1, TrialBytes)));

    /// <param name="read">Given a plan's index and its raw recording, on any thread. It must not keep the recording.</param>
    /// <returns>What <paramref name="read"/> said of each, or false for a run that diverged.</returns>
    public List<bool> Play(Plan[] plans, Func<int, Recording, bool> read, ParallelOptions options)
    {
        List<bool> results = [];
        foreach (var group in plans.Chunk(AtOnce))
        {
            int first = results.Count, threads = Math.Max(1, Cores.Threads(options) / group.Length);
            while (!IsWhole && replays.Count < group.Length)
                replays.Add(new ReplayedChannels(kept));
            bool PlayLong(int i) =>
                TryPlay(replays[i], group[i], threads, options.CancellationToken) && read(first + i, replays[i]);
            results.AddRange(IsWhole
                ? Batch.Map(group, (i, raw) => raw is not null && read(first + i, raw), options)
                : Cores.Map([.. Enumerable.Range(0, group.Length)], PlayLong, options));
        }
        return results;
    }

    private static bool TryPlay(ReplayedChannels replay, Plan plan, int threads, CancellationToken stop)
    {
        try
        {
            replay.Play(plan, threads, stop);
            return true;
        }
        catch (FaultException)
        {
            return false;
        }
    }
}
