using System.Diagnostics;

namespace HHRig.Core.Running;

/// <summary>Monotonic time in nanoseconds. Injected, so that tests decide what time it is.</summary>
internal interface IClock
{
    long Now { get; }

    /// <summary>Waits until <paramref name="due"/>, without allocating, and returns the time then.</summary>
    long WaitUntil(long due);
}

internal sealed class WallClock : IClock
{
    // A sleep can overrun by a whole scheduler quantum, which is 15.6 ms on Windows. The last stretch is spun.
    private static readonly long SpinSpan = OperatingSystem.IsWindows() ? 20_000_000 : 3_000_000;
    private static readonly double NanosecondsPerCount = 1e9 / Stopwatch.Frequency;

    private readonly long origin = Stopwatch.GetTimestamp();

    public long Now => (long)((Stopwatch.GetTimestamp() - origin) * NanosecondsPerCount);

    public long WaitUntil(long due)
    {
        long now;
        while ((now = Now) < due)
        {
            if (due - now > SpinSpan)
                Thread.Sleep(1);
        }
        return now;
    }
}

/// <summary>Sleeps where the wall clock would spin. A model then catches up in a burst, with the same samples.</summary>
internal sealed class RelaxedClock : IClock
{
    private readonly WallClock wall = new();

    public long Now => wall.Now;

    public long WaitUntil(long due)
    {
        while (Now < due)
            Thread.Sleep(2);
        return Now;
    }
}
