using System.Runtime.InteropServices;
using HHRig.Core.Recordings;

namespace HHRig.Core.Running;

/// <summary>
/// Carries sweeps from the real-time thread to the writer, with no lock and in fixed memory. Each slot is a tag and a frame.
/// If the writer falls a whole ring behind, the loop waits: it is then late, but nothing is lost.
/// </summary>
internal sealed class SweepRing(int width, int slots) : ISweepSink
{
    private const double Frame = 0, Begin = 1, End = 2, Marked = 3;
    private const int Batch = 4096;

    // Filled now, so that every page is touched and the loop takes no page faults.
    private readonly double[] ring = [.. Enumerable.Repeat(End, slots * (Math.Max(2, width) + 1))];
    private readonly double[] batch = new double[Batch * width];
    private readonly int slotSize = Math.Max(2, width) + 1;
    private Positions positions;
    private int drainedWidth = width;
    private volatile bool abandoned;

    public int Width { get; } = width;

    /// <summary>
    /// The values in each frame from the next sweep on. A sequence's runs may have fewer than the ring's width.
    /// </summary>
    public int FrameWidth { get; set; } = width;

    public void BeginSweep(double start) => Put(Begin, [start, FrameWidth]);

    /// <summary>Puts in a number, which <see cref="Drain"/> passes on in its place among the sweeps.</summary>
    public void Mark(int mark) => Put(Marked, [mark]);

    public void EndSweep() => Put(End, []);

    public void Write(ReadOnlySpan<double> frames)
    {
        for (int at = 0; at < frames.Length; at += FrameWidth)
            Put(Frame, frames.Slice(at, FrameWidth));
    }

    /// <summary>Passes everything in the ring to the sink. Only one thread may call it.</summary>
    public void Drain(ISweepSink sink, Action<int>? marked = null)
    {
        int filled = 0;
        for (long next = positions.Read, end = Volatile.Read(ref positions.Written); next < end;)
        {
            var slot = Slot(next++);
            if (slot[0] == Frame)
                slot.Slice(1, drainedWidth).CopyTo(batch.AsSpan(drainedWidth * filled++));
            if (slot[0] == Frame && filled < Batch && next < end)
                continue;

            if (filled > 0)
                sink.Write(batch.AsSpan(0, drainedWidth * filled));
            drainedWidth = slot[0] == Begin ? (int)slot[2] : drainedWidth;
            if (slot[0] == Marked)
                marked?.Invoke((int)slot[1]);
            else if (slot[0] == Begin)
                sink.BeginSweep(slot[1]);
            else if (slot[0] == End)
                sink.EndSweep();
            filled = 0;
            Volatile.Write(ref positions.Read, next);
        }
    }

    /// <summary>The writer has failed. From now on what is put in is dropped, so that the loop cannot wait for ever.</summary>
    public void Abandon() => abandoned = true;

    private void Put(double tag, ReadOnlySpan<double> values)
    {
        while (positions.Written - Volatile.Read(ref positions.Read) == slots)
        {
            if (abandoned)
                return;
            Thread.Yield();
        }
        var slot = Slot(positions.Written);
        slot[0] = tag;
        values.CopyTo(slot[1..]);
        Volatile.Write(ref positions.Written, positions.Written + 1);
    }

    private Span<double> Slot(long position) => ring.AsSpan((int)(position % slots) * slotSize, slotSize);

    /// <summary>The two threads' counters, each on a cache line of its own.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 192)]
    private struct Positions
    {
        [FieldOffset(64)]
        public long Written;

        [FieldOffset(128)]
        public long Read;
    }
}
