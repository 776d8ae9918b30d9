using HHRig.Core.Running;
using HHRig.Simulators.Boards;

namespace HHRig.Simulators.Links;

/// <summary>Runs a simulated board on a port, against the wall clock.</summary>
internal sealed class BoardServer(
    FaultyLink link, IBoardPort port, IClock clock, OutputLog? log = null, TriggerSource? trigger = null)
{
    private const long Millisecond = 1_000_000;

    // A longer pause probably held up the host too, so the watchdog does not count the rest of it.
    private const long LongestSkip = 40 * Millisecond;

    // The port is looked at this often, even when the bench is slow to simulate.
    private const long LongestTurn = 2 * Millisecond;

    private readonly byte[] received = new byte[16384];

    /// <summary>Nanoseconds by which the board's ticks have fallen behind for good.</summary>
    public long Slipped { get; private set; }

    public void Run(CancellationToken stop)
    {
        long origin = clock.Now - link.Now;
        bool plugged = true;

        // The log and the trigger keep the time of the ticks, which leaves these nanoseconds out.
        long skipped = 0;
        while (!stop.IsCancellationRequested)
        {
            // Buffered ticks are run a millisecond's worth at a time, and a loop's when each is due.
            long due = link.NextEvent == link.Now || link.Slack < LongestSkip / 2 ? link.NextEvent : link.Now + Millisecond;
            long wait = Math.Clamp(due - (clock.Now - origin), 0, Millisecond);
            int count = 0;
            if (plugged)
                count = port.Read(received, wait);
            else
                Thread.Sleep(1);

            long late = clock.Now - origin - Math.Max(due, link.Now) - link.Slack;
            if (late > 0)
            {
                link.Skip(Math.Min(late, LongestSkip));
                skipped += Math.Min(late, LongestSkip);
                origin += Math.Max(late - LongestSkip, 0);
                Slipped += late;
            }

            // What has arrived is given to the board before its ticks, since it cannot be told how long the bytes have waited.
            link.Receive(received.AsSpan(0, count));
            long start = clock.Now;
            do
            {
                link.RunUntil(Math.Min(start - origin - skipped, trigger?.NextEdge ?? long.MaxValue) + skipped);
                trigger?.Update(link.Now - skipped);
            }
            while (link.Now < start - origin && clock.Now - start < LongestTurn);

            log?.Flush();
            if (plugged && link.Sent.Count > 0)
                link.Sent.Remove(port.Write(link.Sent.Waiting));
            if (plugged && link.Unplugged)
            {
                port.Dispose();
                plugged = false;
            }
        }
    }
}
