using System.Runtime.InteropServices;
using HHRig.Hardware.Serial.Wire;

namespace HHRig.Hardware.Serial;

/// <summary>
/// One run of a board. Rows are placed by the board's own tick numbers, never by their order of arrival: an output row that is
/// lost is sent again, and an input row that is lost leaves a gap.
/// </summary>
internal sealed class SerialStream : IDaqStream
{
    private const long Millisecond = BoardConnection.Millisecond;
    private const long SilenceLimit = 2000 * Millisecond, StallLimit = 5000 * Millisecond, LongestWait = 50 * Millisecond;
    private const int MaxInFlight = 8192;

    private readonly SerialBoard board;
    private readonly BoardConnection connection;
    private readonly RowFormat format;
    private readonly ArmMessage arm;
    private readonly int capacity, outputWords, inputWords;
    private readonly long tickSpan;
    private readonly double rate;

    // Output rows stay here, in the slot of their tick, until that tick's input has been read.
    private readonly short[] codes, reportCodes = new short[WireFormat.ReportWords2];
    private readonly Queue<(ushort Sequence, long End)> inFlight;

    // Counts of rows: written by the caller, sent down the link, queued on the board, and delivered back as input.
    private long written, sent, queued, delivered, reportFirst, reportEnd, missedFrom, missedUntil;
    private long silence, stall;
    private ReportMessage report;
    private WaitReport waits;
    private long waitedRows;
    private bool stopped, nextRowWaits, hasNewReading;

    /// <param name="rate">Rows a second.</param>
    public SerialStream(
        SerialBoard board, BoardConnection connection, RowFormat format, double rate, ArmMessage arm, ReportMessage report)
    {
        (this.board, this.connection, this.format, this.arm, this.report) = (board, connection, format, arm, report);
        (this.rate, tickSpan) = (rate, (long)(1e9 / rate));
        (outputWords, inputWords) = (format.OutputWords, format.InputWords);

        // A board of version 1 spends no word of its buffer on the sync level.
        capacity = board.Info.Buffer / (connection.Version == 1 ? outputWords - 1 : outputWords);
        codes = new short[capacity * outputWords];
        inFlight = new Queue<(ushort, long)>(Math.Min(capacity, MaxInFlight));
    }

    public int Room => (int)(capacity - (written - delivered));

    public long MissedTicks { get; private set; }

    public DaqBreach? Breach { get; private set; }

    public bool IsWaiting => report.State == BoardState.Waiting;

    public double Waited => waitedRows / rate;

    public void AwaitTrigger() => nextRowWaits = true;

    public bool TryReadWhileWaiting(Span<double> volts)
    {
        if (!hasNewReading)
            return false;
        hasNewReading = false;
        format.DecodeWhileWaiting(waits.Latest, report.Slow, volts);
        return true;
    }

    public void Write(ReadOnlySpan<double> row)
    {
        if (Room == 0)
            throw new InvalidOperationException("The board's buffer is full.");
        format.Encode(row, Slot(written));
        if (nextRowWaits)
            Slot(written)[0] |= unchecked((short)(WireFormat.HoldForTrigger << 8));
        (written, nextRowWaits) = (written + 1, false);
    }

    public void Wait()
    {
        ThrowIfFaulted();
        SendRows();
        if (report.State == BoardState.Armed && queued == written)
            connection.Queue(MessageType.Start, []);
        long before = connection.Now;
        connection.Flush();
        connection.Receive();

        // Time during which this host was itself held up does not count against the board.
        long waited = Math.Min(connection.Now - before, LongestWait);
        silence += waited;
        stall += report.State == BoardState.Waiting ? 0 : waited;
    }

    public RowState Read(Span<double> volts)
    {
        while (delivered >= reportEnd)
        {
            if (report.State > BoardState.Running || !connection.TryNext(out var frame))
                return RowState.NotYet;
            if (!connection.IsReport(frame, out var next, out var rows))
                continue;
            if ((arm.Features & Features.Waits) != 0 && next.Base.Run == arm.Run && !TryTakeWaits(next.Base.State, ref rows))
                continue;
            Accept(frame.Sequence, next.Base, MemoryMarshal.Cast<byte, short>(rows));
            if (report.State == BoardState.LimitFault)
                Breach = new(next.Cause < WireFormat.Inputs2 ? next.Cause : null, WireFormat.Volts(next.Value, board.Info.Range));
        }
        if (delivered == written)
            return RowState.NotYet;

        long tick = delivered++;
        if (tick < reportFirst)
            volts[..inputWords].Fill(double.NaN);
        else
            format.Decode(reportCodes.AsSpan((int)(tick - reportFirst) * inputWords, inputWords), volts);
        return tick >= missedFrom && tick < missedUntil && !IsSafeRow(tick) ? RowState.Missed
            : tick < reportFirst ? RowState.Lost : RowState.Good;
    }

    public double ReadSlow(int input) => WireFormat.Volts(report.Slow[input - board.Info.FirstSlowInput], board.Info.Range);

    public void Stop()
    {
        if (stopped)
            return;
        stopped = true;
        board.Stop(release: false);
    }

    public void Dispose()
    {
        try
        {
            Stop();
        }
        catch (FaultException)
        {
            // The heartbeat ends with the connection, and the watchdog does the rest.
        }
    }

    /// <summary>The tick nearest to <paramref name="near"/> that has these low 32 bits.</summary>
    public static long Unwrap(uint tick, long near) => near + (int)(tick - (uint)near);

    private Span<short> Slot(long tick) => codes.AsSpan((int)(tick % capacity) * outputWords, outputWords);

    /// <summary>
    /// A buffered board that lacks a row plays the resting row, which is harmless if the row was the same. But a board of
    /// version 1 also opens its loop.
    /// </summary>
    private bool IsSafeRow(long tick) =>
        arm.Patience == 0 && (connection.Version > 1 || (arm.Features & Features.Loop) == 0)
        && Slot(tick).SequenceEqual(format.RestingRow);

    private void SendRows()
    {
        // While a board of version 2 has plenty to play, rows are saved up to fill its frames, which cost it cycles.
        bool hasPlenty = connection.Version > 1 && report.State == BoardState.Running && sent - delivered > capacity / 2;
        if (hasPlenty && written - sent < WireFormat.OutputRows2)
            return;

        // Half a buffer at a time, since a small board has little room for bytes that it has yet to parse.
        long end = Math.Min(written, queued + Math.Min(capacity / 2, MaxInFlight));
        Span<byte> payload = stackalloc byte[Frame.Longest];
        for (sent = Math.Max(sent, queued); sent < end;)
        {
            int slot = (int)(sent % capacity);
            var rows = codes.AsSpan(slot * outputWords, (int)Math.Min(end - sent, capacity - slot) * outputWords);
            var (count, bytes) = OutputFrames.Pack(connection.Version, sent, rows, outputWords, payload);
            sent += count;

            // Version 1 has no hold, so a row that waits goes in a frame of its own kind.
            var type =
                connection.Version == 1 && WireFormat.WaitsForTrigger(rows[0]) ? MessageType.OutputOnTrigger : MessageType.Output;
            inFlight.Enqueue((connection.Queue(type, payload[..bytes]), sent));
        }
    }

    private bool TryTakeWaits(BoardState state, ref ReadOnlySpan<byte> rows)
    {
        int bytes = WaitReport.BytesIn(state);
        if (rows.Length < bytes)
            return false;
        uint before = waits.Waited;
        rows[..bytes].CopyTo(MemoryMarshal.AsBytes(new Span<WaitReport>(ref waits)));
        waitedRows += waits.Waited - before;
        rows = rows[bytes..];

        // The report that tells of a wait may have been made before the wait's first reading.
        hasNewReading = state == BoardState.Waiting && IsWaiting && rows.IsEmpty;
        return true;
    }

    private void Accept(ushort acknowledged, in ReportMessage next, ReadOnlySpan<short> rows)
    {
        if (next.Run != arm.Run || next.State == BoardState.Idle)
        {
            throw new FaultException(
                $"The board at {connection.Place} was reset or stopped during the run. After a reset its outputs are at 0 V. " +
                "Check its power and cable, then run again.");
        }
        if (rows.Length > reportCodes.Length)
            return;

        // The ticks that were missed lie between the last that was known to be queued and the one where output resumed.
        if (next.Resumed != report.Resumed)
        {
            missedFrom = missedUntil > delivered ? missedFrom : queued;
            missedUntil = Unwrap(next.Resumed, queued);
        }
        MissedTicks += (ushort)(next.Missed - report.Missed);

        silence = 0;
        if (next.Queued != report.Queued || next.First != report.First || next.State != report.State)
            stall = 0;
        report = next;
        queued = Unwrap(next.Queued, queued);
        reportFirst = Unwrap(next.First, delivered);
        reportEnd = reportFirst + (rows.Length / inputWords);
        rows.CopyTo(reportCodes);

        // The board has seen a frame at least as late as this one. If it still lacks the rows, they were lost: go back.
        while (inFlight.TryPeek(out var frame) && !Frame.Follows(frame.Sequence, acknowledged))
        {
            inFlight.Dequeue();
            if (frame.End > queued)
            {
                inFlight.Clear();
                sent = queued;
            }
        }
    }

    private void ThrowIfFaulted()
    {
        string? cause = report.State switch
        {
            > BoardState.Running when delivered < Math.Min(reportEnd, written) => null,
            BoardState.WatchdogFault =>
                $"heard nothing from this computer for {arm.WatchdogMs} ms, " +
                "and its watchdog took the outputs to their safe levels. Close busy programs, check the cable, and run again.",
            BoardState.MissedFault =>
                $"got no output in time for {arm.Patience} ticks in a row, and took the outputs to their safe levels. " +
                "Close busy programs, or raise hardware.time_scale or hardware.missed_ticks.",
            BoardState.LimitFault => "saw a signal pass its limit, and took the outputs to their safe levels.",
            BoardState.OverrunFault =>
                "did not finish a tick before the next was due, and took the outputs to their safe levels. " +
                "Lower hardware.loop_rate or the sample rate.",
            > BoardState.Running => "has a fault that this hhrig does not know. Flash the firmware that came with it.",
            _ when silence > SilenceLimit =>
                "stopped answering. If it has power, its watchdog has taken the outputs to their safe levels. Check the cable.",
            _ when stall > StallLimit + (2 * tickSpan) =>
                "answers, but too little gets through to run. Use a shorter or better cable.",
            _ => null,
        };
        if (cause is not null)
            throw new FaultException($"The board at {connection.Place} {cause}");
    }
}
