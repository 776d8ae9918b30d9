using System.Runtime.InteropServices;
using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Protocols;
using HHRig.Core.Running;
using HHRig.Hardware.Serial.Transports;

namespace HHRig.Hardware.Hosted;

/// <summary>A device with no safe levels of its own, so this program sets them before and after each stream.</summary>
internal abstract class HostedDaq : IDaq
{
    // Ctrl-Z would suspend this program in mid-step, with no watchdog to end the step. So it is ignored.
    private readonly PosixSignalRegistration? suspension =
        OperatingSystem.IsWindows() ? null : PosixSignalRegistration.Create(PosixSignal.SIGTSTP, signal => signal.Cancel = true);

    private HostedStream? stream;

    public abstract DaqInfo Info { get; }

    public virtual long Now => 0;

    /// <summary>Nothing has run yet, so whatever goes wrong in <paramref name="open"/> is a refusal.</summary>
    public static T Opening<T>(Func<T> open)
    {
        try
        {
            return open();
        }
        catch (FaultException fault)
        {
            throw new RefusedException(fault.Message, PortRefusals.Key);
        }
    }

    public abstract double RestingLevel(int output);

    public abstract bool KnowsLevel(int output);

    public virtual bool? RestingLine(int line) => null;

    public abstract double? ReadAtRest(int input);

    public virtual double NearestRate(double rate) => rate;

    public abstract SampleTiming TimingOf(DaqSetup setup, int place);

    public abstract double MeasureRoundTrip();

    /// <summary>Sets outputs that no stream is driving to their safe levels, and any other line that it uses low.</summary>
    public abstract void Hold(Signal[] outputs);

    public virtual IDaqStream Arm(DaqSetup setup)
    {
        stream?.Dispose();
        Hold(setup.Outputs);
        return stream = NewStream(setup);
    }

    public virtual void Release()
    {
        stream?.Abandon();
        Hold([.. Enumerable.Range(0, Info.Outputs).Select(output => Info.Output(output))]);
    }

    public void Dispose()
    {
        stream?.Dispose();
        Close();
        suspension?.Dispose();
    }

    /// <summary>The seconds that all but the slowest 1 % of tries take.</summary>
    protected static double Time(IClock clock, int tries, Action exchange)
    {
        long[] spans = new long[tries];
        for (int i = -1; i < tries; i++)
        {
            long start = clock.Now;
            exchange();
            spans[Math.Max(i, 0)] = clock.Now - start;
        }
        return spans.Order().ElementAt(tries - 1 - (tries / 100)) / 1e9;
    }

    protected abstract HostedStream NewStream(DaqSetup setup);

    protected abstract void Close();
}
