namespace HHRig.Core.Running;

/// <summary>
/// Says when each tick is due. Every deadline is counted from the first, so lateness never adds up: after a late tick the
/// following ones come at once until the run has caught up.
/// </summary>
internal sealed class Pacer(IClock clock, double rate)
{
    // A long wait is cut into spans of 50 ms, so that a stop is seen.
    private const long LongestWait = 50_000_000;

    private long? origin;

    public Lateness Lateness { get; } = new(1e9 / rate);

    /// <summary>Puts tick 0 at this time of the clock. Otherwise it is due when it is first waited for.</summary>
    public void StartAt(long nanoseconds) => origin = nanoseconds;

    /// <summary>Waits for a tick, and returns how late it is in nanoseconds; or null if the run was stopped meanwhile.</summary>
    public long? WaitFor(long tick, CancellationToken stop)
    {
        long now = clock.Now;
        origin ??= now;
        long due = origin.Value + (long)(tick * 1e9 / rate);
        while (now < due)
        {
            if (stop.IsCancellationRequested)
                return null;
            now = clock.WaitUntil(Math.Min(due, now + LongestWait));
        }
        return now - due;
    }
}
