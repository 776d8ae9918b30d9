namespace HHRig.Hardware.Roles;

/// <summary>
/// Waits for triggers on a device that can only start on one. At each wait its stream is played out and stopped, and another is
/// armed. So the outputs are at their safe levels meanwhile, nothing is read, and this computer's clock times the wait. Arming
/// allocates, but only while nothing is playing.
/// </summary>
internal sealed class RearmedStream : IDaqStream
{
    private readonly IDaq daq;
    private readonly DaqSetup setup;
    private readonly double[] safeRow, waitingRow;
    private IDaqStream stream;

    // Rows of the present stream, and of all before it.
    private long written, read, earlier, earlierMissed;

    // By the device's clock, in nanoseconds: when the first stream and the present one started.
    private long firstStart = long.MaxValue, start = long.MaxValue;
    private bool nextRowWaits, holdsRow;

    public RearmedStream(IDaq daq, DaqSetup setup)
    {
        (this.daq, this.setup) = (daq, setup with { WaitsInRun = false, Spans = null });
        (safeRow, waitingRow) = ([.. setup.Outputs.Select(output => output.Safe)], new double[setup.OutputWidth]);
        stream = daq.Arm(this.setup);
    }

    public int Room => holdsRow ? 0 : stream.Room;

    public long MissedTicks => earlierMissed + stream.MissedTicks;

    public DaqBreach? Breach => stream.Breach;

    public bool IsWaiting => read == 0 && stream.IsWaiting;

    public double Waited => earlier > 0 && read > 0 ? Math.Max(0, ((start - firstStart) / 1e9) - (earlier / setup.Rate)) : 0;

    public void AwaitTrigger() => nextRowWaits = true;

    public void Write(ReadOnlySpan<double> row)
    {
        if (nextRowWaits)
        {
            row.CopyTo(waitingRow);
            (nextRowWaits, holdsRow) = (false, true);
            return;
        }
        stream.Write(row);
        written++;
    }

    public void Wait()
    {
        if (holdsRow && read == written)
        {
            Rearm();
            return;
        }

        // A device that ran out of rows before it was stopped would call that an error.
        while (holdsRow && stream.Room > 0)
            stream.Write(safeRow);
        stream.Wait();
    }

    public RowState Read(Span<double> volts)
    {
        var state = read == written ? RowState.NotYet : stream.Read(volts);

        // No row comes before it was sampled, so the earliest estimate of the start is the best.
        if (state != RowState.NotYet)
            start = Math.Min(start, daq.Now - (long)(++read * 1e9 / setup.Rate));
        return state;
    }

    public double ReadSlow(int input) => stream.ReadSlow(input);

    public void Stop() => stream.Stop();

    public void Dispose() => stream.Dispose();

    private void Rearm()
    {
        stream.Stop();
        (earlier, earlierMissed, firstStart) = (earlier + read, MissedTicks, Math.Min(firstStart, start));
        stream = daq.Arm(setup with { Triggered = true });
        (written, read, start, holdsRow) = (0, 0, long.MaxValue, false);
        Write(waitingRow);
    }
}
