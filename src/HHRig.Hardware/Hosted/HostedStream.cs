namespace HHRig.Hardware.Hosted;

internal abstract class HostedStream(HostedDaq daq, DaqSetup setup) : IDaqStream
{
    private bool ended;

    public abstract int Room { get; }

    public long MissedTicks { get; protected set; }

    public virtual bool IsWaiting => false;

    protected DaqSetup Setup => setup;

    public abstract void Write(ReadOnlySpan<double> row);

    public abstract void Wait();

    public abstract RowState Read(Span<double> volts);

    public virtual double ReadSlow(int input) => double.NaN;

    public void Stop()
    {
        if (Abandon())
            daq.Hold(setup.Outputs);
    }

    /// <summary>Stops the clock and leaves the outputs where they are. False if that was done already.</summary>
    public bool Abandon()
    {
        if (ended)
            return false;
        ended = true;
        Halt();
        return true;
    }

    public void Dispose()
    {
        try
        {
            Stop();
        }
        catch (FaultException)
        {
            // Only Stop reports a device that did not go safe.
        }
    }

    /// <summary>Never throws.</summary>
    protected virtual void Halt()
    {
    }
}
