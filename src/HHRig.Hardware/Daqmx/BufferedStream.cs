using HHRig.Core.Running;
using HHRig.Hardware.Hosted;

namespace HHRig.Hardware.Daqmx;

/// <summary>
/// A run that fits the buffer is finite: the driver has all of it before it starts, ending with a safe row, so no pause of this
/// program can spoil it. That buffer is in this process, and a kill ends it. A longer run is continuous, written a second ahead.
/// </summary>
internal sealed class BufferedStream : HostedStream
{
    private const double Lead = 1, LongestSilence = 5;
    private const int MinLead = 64;

    private readonly DaqmxBoard board;
    private readonly IClock clock;
    private readonly DaqmxTasks tasks;
    private readonly bool finite;
    private readonly long total;
    private readonly int capacity, outputWidth;
    private readonly double[] outputs, inputs, safeRow;
    private readonly byte[] outputLines, inputLines;
    private readonly DaqmxRow latest;
    private long written, sent, fetched, read, writtenAtLastWait, heardAt;
    private int next;
    private bool started;

    public BufferedStream(DaqmxBoard board, DaqSetup setup, IClock clock)
        : base(board, setup)
    {
        (this.board, this.clock, outputWidth, latest) = (board, clock, setup.AnalogOutputs.Length, board.NewRow(setup));
        safeRow = [.. setup.AnalogOutputs.Select(output => board.Limited(output.Safe))];
        total = setup.Spans?.Sum(span => span.Rest + span.Rows) ?? long.MaxValue;
        int max = board.Info.Buffer / outputWidth;
        finite = total < max;
        capacity = finite ? (int)total + 1 : (int)Math.Clamp(Lead * setup.Rate, MinLead, max);
        (outputs, outputLines) = (new double[capacity * outputWidth], new byte[capacity * board.Lines.Width]);
        (inputs, inputLines) = (new double[capacity * latest.Volts.Length], new byte[capacity * latest.Lines.Length]);
        tasks = board.Tasks(setup, finite ? DaqmxLibrary.Finite : DaqmxLibrary.Continuous, capacity);
    }

    public override int Room => (int)(capacity - (written - read));

    public override bool IsWaiting => started && Setup.Triggered && fetched == 0;

    /// <summary>Rows past the end of a finite run are not played, and read as lost.</summary>
    public override void Write(ReadOnlySpan<double> row)
    {
        int slot = (int)(written++ - sent);
        if (finite && written > total)
            return;
        var volts = outputs.AsSpan(slot * outputWidth, outputWidth);
        board.Lines.Spread(Setup.Split(row, volts), outputLines.AsSpan(slot * board.Lines.Width));
        foreach (ref double level in volts)
            level = board.Limited(level);
    }

    public override void Wait()
    {
        if (!started)
        {
            if (written >= total || (!finite && written > 1 && (Room == 0 || written == writtenAtLastWait)))
                Start();
            writtenAtLastWait = written;
            return;
        }

        // Input is checked first: a long pause starves both, and the overrun is the clearer error. Rows count as fetched only
        // once the output is known to have had no underrun.
        int rows = read < fetched ? 0 : (int)Math.Min(tasks.Input.Available, sent - fetched);
        if (rows > 0)
        {
            tasks.Input.Read(inputs.AsSpan(0, rows * latest.Volts.Length));
            tasks.InputLines?.Read(inputLines.AsSpan(0, rows * latest.Lines.Length));
        }
        else
        {
            tasks.Input.Watch();
        }
        if (finite)
            tasks.Output.Watch();
        else
            Send(written - sent);

        if (rows > 0)
            (fetched, next, heardAt) = (fetched + rows, 0, clock.Now);
        else if (read == fetched)
            Pause();
    }

    public override RowState Read(Span<double> volts)
    {
        if (read < fetched)
        {
            inputs.AsSpan(next * latest.Volts.Length, latest.Volts.Length).CopyTo(latest.Volts);
            inputLines.AsSpan(next * latest.Lines.Length, latest.Lines.Length).CopyTo(latest.Lines);
            latest.CopyTo(volts);
            next++;
            read++;
            return RowState.Good;
        }
        if (!finite || read < total || read == written)
            return RowState.NotYet;
        volts[..Setup.Inputs.Length].Fill(double.NaN);
        fetched = sent = ++read;
        return RowState.Lost;
    }

    public override double ReadSlow(int input) => latest.Telegraph(input);

    protected override void Halt() => tasks.Dispose();

    private void Start()
    {
        if (finite)
        {
            safeRow.CopyTo(outputs, total * outputWidth);
            board.Lines.Spread(DaqSetup.SafeLines(Setup.Outputs), outputLines.AsSpan((int)total * board.Lines.Width));
        }
        Send(finite ? capacity : written);
        sent = finite ? total : sent;
        tasks.StartFollowers();
        tasks.Input.Start();
        (started, heardAt) = (true, clock.Now);
    }

    private void Send(long rows)
    {
        if (rows == 0)
            return;
        tasks.Output.Write(outputs.AsSpan(0, (int)rows * outputWidth));
        tasks.OutputLines?.Write(outputLines.AsSpan(0, (int)rows * board.Lines.Width));
        sent += rows;
    }

    private void Pause()
    {
        if (!IsWaiting && (clock.Now - heardAt) / 1e9 > LongestSilence + (2 / Setup.Rate))
            throw new FaultException("The board stopped sending samples. Check its cable and power.");
        Thread.Sleep(1);
    }
}
