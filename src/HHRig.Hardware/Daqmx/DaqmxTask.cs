using System.Runtime.InteropServices;
using static HHRig.Hardware.Daqmx.DaqmxLibrary;

namespace HHRig.Hardware.Daqmx;

/// <summary>Channels of one kind with their timing. Samples are in rows, and reading and writing allocate nothing.</summary>
internal sealed class DaqmxTask(DaqmxLibrary library) : IDisposable
{
    private const double TransferTimeout = 5;

    private readonly DAQmxStartTask start = library.Function<DAQmxStartTask>();
    private readonly DAQmxIsTaskDone isDone = library.Function<DAQmxIsTaskDone>();
    private readonly DAQmxReadAnalogF64 read = library.Function<DAQmxReadAnalogF64>();
    private readonly DAQmxWriteAnalogF64 write = library.Function<DAQmxWriteAnalogF64>();
    private readonly DAQmxWriteDigitalLines writeLines = library.Function<DAQmxWriteDigitalLines>();
    private readonly DAQmxReadDigitalLines readLines = library.Function<DAQmxReadDigitalLines>();
    private readonly DAQmxGetReadAvailSampPerChan available = library.Function<DAQmxGetReadAvailSampPerChan>();
    private readonly DAQmxWaitForNextSampleClock waitForClock = library.Function<DAQmxWaitForNextSampleClock>();
    private nint handle = library.CreateTask();

    public int Channels { get; private set; }

    /// <summary>The rate that the board chose, which divides its timebase.</summary>
    public double Rate => Value(library.Function<DAQmxGetSampClkRate>()(handle, out double rate), rate);

    public long Available => (long)Value(available(handle, out uint rows), rows);

    /// <summary>A task with these channels. It is cleared again if one of them is refused.</summary>
    public static DaqmxTask Of(DaqmxLibrary library, IEnumerable<int> channels, Action<DaqmxTask, int> add)
    {
        var task = new DaqmxTask(library);
        try
        {
            foreach (int channel in channels)
                add(task, channel);
            return task;
        }
        catch
        {
            task.Dispose();
            throw;
        }
    }

    /// <summary>Returns the range that the board chose, which is at least that asked for.</summary>
    public double AddInput(string channel, int terminal, double range)
    {
        Add(library.Function<DAQmxCreateAIVoltageChan>()(handle, channel, "", terminal, -range, range, Volts, null));
        return Value(library.Function<DAQmxGetAIMax>()(handle, channel, out double max), max);
    }

    public void AddOutput(string channel, double range) =>
        Add(library.Function<DAQmxCreateAOVoltageChan>()(handle, channel, "", -range, range, Volts, null));

    public void AddLine(string line) => Add(library.Function<DAQmxCreateDOChan>()(handle, line, "", ChannelPerLine));

    public void AddInputLine(string line) => Add(library.Function<DAQmxCreateDIChan>()(handle, line, "", ChannelPerLine));

    public int InputBits(string channel) =>
        (int)Value(library.Function<DAQmxGetAIResolution>()(handle, channel, out double bits), bits);

    public int OutputBits(string channel) =>
        (int)Value(library.Function<DAQmxGetAOResolution>()(handle, channel, out double bits), bits);

    /// <param name="source">Empty for the task's own clock.</param>
    public void Clock(string source, double rate, int mode, long rows)
    {
        library.Check(library.Function<DAQmxCfgSampClkTiming>()(handle, source, rate, Rising, mode, (ulong)rows));
        if (mode == SinglePoint)
            library.Check(library.Function<DAQmxSetRealTimeConvLateErrorsToWarnings>()(handle, 1));
    }

    /// <summary>Whether the board can route the task's clock and trigger. Reserving moves no output.</summary>
    public bool CanBeRouted() => library.Accepts(library.Function<DAQmxTaskControl>()(handle, Reserve));

    /// <summary>When, after each tick, a multiplexed board converts its channels.</summary>
    public void Convert(double delay, double rate)
    {
        library.Check(library.Function<DAQmxSetAIConvRate>()(handle, rate));
        library.Check(library.Function<DAQmxSetDelayFromSampClkDelayUnits>()(handle, Seconds));
        library.Check(library.Function<DAQmxSetDelayFromSampClkDelay>()(handle, delay));
    }

    public void StartOn(string terminal) => library.Check(library.Function<DAQmxCfgDigEdgeStartTrig>()(handle, terminal, Rising));

    /// <summary>By default an output that runs out of samples replays old ones, and reports no error.</summary>
    public void NeverReplay(int rows)
    {
        library.Check(library.Function<DAQmxSetWriteRegenMode>()(handle, NoRegeneration));
        library.Check(library.Function<DAQmxCfgOutputBuffer>()(handle, (uint)rows));
    }

    public void Start() => library.Check(start(handle));

    /// <summary>Throws if the task has stopped on an error.</summary>
    public void Watch() => library.Check(isDone(handle, out _));

    /// <summary>Returns whether the tick had already passed.</summary>
    public bool WaitForClock(double timeout) => Value(waitForClock(handle, timeout, out uint late), late) != 0;

    /// <summary>Returns whether there was a warning, as there is for a late single point.</summary>
    public bool Read(Span<double> volts) => library.Check(
        read(handle, volts.Length / Channels, TransferTimeout, ByScan, ref MemoryMarshal.GetReference(volts), (uint)volts.Length,
            out _, 0)) != 0;

    /// <summary>Each line is a channel, so a row has a byte for each.</summary>
    public void Read(Span<byte> levels) => library.Check(
        readLines(handle, levels.Length / Channels, TransferTimeout, ByScan, ref MemoryMarshal.GetReference(levels),
            (uint)levels.Length, out _, out _, 0));

    public bool Write(ReadOnlySpan<double> volts, bool autoStart = false) => library.Check(
        write(handle, volts.Length / Channels, autoStart ? 1u : 0, TransferTimeout, ByScan, ref MemoryMarshal.GetReference(volts),
            out _, 0)) != 0;

    public void Write(ReadOnlySpan<byte> levels, bool autoStart = false) => library.Check(
        writeLines(handle, levels.Length / Channels, autoStart ? 1u : 0, TransferTimeout, ByScan,
            ref MemoryMarshal.GetReference(levels), out _, 0));

    /// <summary>Clearing stops a task. It also repeats the error that ended it, which is of no more use.</summary>
    public void Dispose()
    {
        if (handle != 0)
            library.Function<DAQmxClearTask>()(handle);
        handle = 0;
    }

    private void Add(int status)
    {
        library.Check(status);
        Channels++;
    }

    private double Value(int status, double value)
    {
        library.Check(status);
        return value;
    }
}
