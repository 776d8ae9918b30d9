using HHRig.Core.Running;
using HHRig.Hardware.Hosted;

namespace HHRig.Hardware.Daqmx;

/// <summary>Hardware-timed single point: a row written between two of the board's ticks is applied at the second.</summary>
internal sealed class SinglePointStream(DaqmxBoard board, DaqSetup setup, IClock clock) : PacedStream(board, setup)
{
    private readonly double[] limited = new double[setup.AnalogOutputs.Length];
    private readonly byte[] outputLines = new byte[board.Lines.Width];
    private readonly DaqmxRow latest = board.NewRow(setup);
    private readonly DaqmxTasks tasks = board.Tasks(setup, DaqmxLibrary.SinglePoint, 1);
    private long lastTickAt, passed;
    private bool counted;

    public override double ReadSlow(int input) => latest.Telegraph(input);

    protected override RowState PlayTick(long tick, ReadOnlySpan<double> volts, byte lines, Span<double> inputs)
    {
        // The board says only that ticks went by, so the computer's clock counts them. It is set by the board's at every tick.
        if (tick > 0 && passed == 0 && Elapsed() >= 1.5)
        {
            (passed, counted) = ((long)Elapsed(), true);
            lastTickAt += (long)(passed * 1e9 / Setup.Rate);
        }
        if (passed > 0)
        {
            passed--;
            return RowState.Missed;
        }

        if (tick == 0)
            tasks.StartFollowers();
        for (int i = 0; i < limited.Length; i++)
            limited[i] = board.Limited(volts[i]);
        bool late = tasks.Output.Write(limited);
        board.Lines.Spread(lines, outputLines);
        tasks.OutputLines?.Write(outputLines);
        if (tick == 0)
            tasks.Input.Start();
        late |= tasks.Input.WaitForClock(1 + (2 / Setup.Rate));
        double ticks = tick == 0 ? 1 : Math.Round(Elapsed());
        lastTickAt = clock.Now;
        late |= tasks.Input.Read(latest.Volts);
        tasks.InputLines?.Read(latest.Lines);
        latest.CopyTo(inputs);

        // If the ticks before were already counted as missed, the board's warning is about those.
        late &= !counted;
        counted = false;
        passed = late ? (long)Math.Max(0, ticks - 1) : 0;
        return late ? RowState.Missed : RowState.Good;
    }

    protected override void Halt() => tasks.Dispose();

    private double Elapsed() => (clock.Now - lastTickAt) / 1e9 * Setup.Rate;
}
