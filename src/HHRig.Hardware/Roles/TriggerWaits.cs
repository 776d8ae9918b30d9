namespace HHRig.Hardware.Roles;

/// <summary>Keeps the account of a run's waits for a trigger: which rows wait, and for how long.</summary>
/// <param name="capacity">The most waits that can be in flight.</param>
internal sealed class TriggerWaits(BenchPlan bench, IDaq daq, int capacity)
{
    private readonly Queue<long> rows = new(capacity);
    private long since, passed;
    private volatile bool isWaiting, isForSweep;

    public bool IsWaiting => isWaiting;

    /// <summary>The model's seconds that have gone by in finished waits, with the ticks at holding that lead to each.</summary>
    public double Waited { get; private set; }

    /// <summary>The model's seconds for which the device's rows have stood still, up to now. Any thread may read it.</summary>
    public double Stalled => Waited - (passed * bench.TriggerLead * bench.ModelTick)
        + (isWaiting && isForSweep ? (daq.Now - since) / 1e9 / bench.Hardware.TimeScale : 0);

    /// <summary>Has the row that is written next wait.</summary>
    public void Add(IDaqStream stream, long row)
    {
        rows.Enqueue(row);
        stream.AwaitTrigger();
    }

    public bool IsAt(long row) => rows.TryPeek(out long next) && next == row;

    /// <summary>Call it when no row has come.</summary>
    /// <param name="row">The one that is to be read next.</param>
    public void NoteIdle(IDaqStream stream, long row)
    {
        if (isWaiting || !stream.IsWaiting || !(IsAt(row) || (bench.StartsOnTrigger && row == 0)))
            return;
        (since, isForSweep) = (daq.Now, IsAt(row));
        isWaiting = true;
    }

    /// <summary>Call it for each row that has come.</summary>
    public void NoteRow(IDaqStream stream, long row)
    {
        if (IsAt(row))
        {
            rows.Dequeue();
            passed++;
        }
        isWaiting = false;
        if (passed > 0)
            Waited = (stream.Waited / bench.Hardware.TimeScale) + (passed * bench.TriggerLead * bench.ModelTick);
    }
}
