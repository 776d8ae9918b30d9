using System.Runtime.InteropServices;
using HHRig.Hardware.Hosted;

namespace HHRig.Hardware.Daqmx;

// NIDAQmx.h, as far as it is used. A task is a pointer and bool32 is four bytes. Negative results are errors, positive ones
// warnings.
internal delegate int DAQmxGetExtendedErrorInfo([Out] byte[] text, uint size);
internal delegate int DAQmxGetSysDevNames([Out] byte[] text, uint size);
internal delegate int DAQmxGetDevProductType(string device, [Out] byte[] text, uint size);
internal delegate int DAQmxGetDevAIPhysicalChans(string device, [Out] byte[] text, uint size);
internal delegate int DAQmxGetDevAOPhysicalChans(string device, [Out] byte[] text, uint size);
internal delegate int DAQmxGetDevDOLines(string device, [Out] byte[] text, uint size);
internal delegate int DAQmxGetDevDOMaxRate(string device, out double rate);
internal delegate int DAQmxGetDevDILines(string device, [Out] byte[] text, uint size);
internal delegate int DAQmxGetDevDIMaxRate(string device, out double rate);
internal delegate int DAQmxGetPhysicalChanAITermCfgs(string channel, out int modes);
internal delegate int DAQmxGetDevAIMaxMultiChanRate(string device, out double rate);
internal delegate int DAQmxGetDevAOMaxRate(string device, out double rate);
internal delegate int DAQmxGetDevAOVoltageRngs(string device, [Out] double[] pairs, uint size);
internal delegate int DAQmxGetDevAISampModes(string device, [Out] int[] modes, uint size);
internal delegate int DAQmxGetDevAISimultaneousSamplingSupported(string device, out uint supported);
internal delegate int DAQmxCreateTask(string name, out nint task);
internal delegate int DAQmxTaskControl(nint task, int action);
internal delegate int DAQmxStartTask(nint task);
internal delegate int DAQmxIsTaskDone(nint task, out uint done);
internal delegate int DAQmxClearTask(nint task);
internal delegate int DAQmxCreateAIVoltageChan(
    nint task, string channel, string name, int terminal, double min, double max, int units, string? scale);
internal delegate int DAQmxCreateAOVoltageChan(
    nint task, string channel, string name, double min, double max, int units, string? scale);
internal delegate int DAQmxCreateDOChan(nint task, string lines, string name, int grouping);
internal delegate int DAQmxCreateDIChan(nint task, string lines, string name, int grouping);
internal delegate int DAQmxGetAIMax(nint task, string channel, out double volts);
internal delegate int DAQmxGetAIResolution(nint task, string channel, out double bits);
internal delegate int DAQmxGetAOResolution(nint task, string channel, out double bits);
internal delegate int DAQmxCfgSampClkTiming(nint task, string source, double rate, int edge, int mode, ulong samples);
internal delegate int DAQmxGetSampClkRate(nint task, out double rate);
internal delegate int DAQmxSetAIConvRate(nint task, double rate);
internal delegate int DAQmxSetDelayFromSampClkDelayUnits(nint task, int units);
internal delegate int DAQmxSetDelayFromSampClkDelay(nint task, double delay);
internal delegate int DAQmxCfgDigEdgeStartTrig(nint task, string source, int edge);
internal delegate int DAQmxCfgOutputBuffer(nint task, uint samples);
internal delegate int DAQmxSetWriteRegenMode(nint task, int mode);
internal delegate int DAQmxSetRealTimeConvLateErrorsToWarnings(nint task, uint on);
internal delegate int DAQmxWaitForNextSampleClock(nint task, double timeout, out uint late);
internal delegate int DAQmxGetReadAvailSampPerChan(nint task, out uint samples);
internal delegate int DAQmxReadAnalogF64(
    nint task, int samples, double timeout, int layout, ref double volts, uint size, out int done, nint reserved);
internal delegate int DAQmxReadDigitalLines(
    nint task, int samples, double timeout, int layout, ref byte lines, uint size, out int done, out int width, nint reserved);
internal delegate int DAQmxWriteAnalogF64(
    nint task, int samples, uint autoStart, double timeout, int layout, ref double volts, out int done, nint reserved);
internal delegate int DAQmxWriteDigitalLines(
    nint task, int samples, uint autoStart, double timeout, int layout, ref byte lines, out int done, nint reserved);

/// <summary>NI's driver, and its errors in a physiologist's words.</summary>
internal sealed class DaqmxLibrary(string? path)
{
    public const string PathVariable = "HHRIG_DAQMX_LIBRARY";
    public const int Volts = 10348, Seconds = 10364, Rising = 10280, NoRegeneration = 10158, ByScan = 1, ChannelPerLine = 0;
    public const int Finite = 10178, Continuous = 10123, SinglePoint = 12522;
    public const int DefaultTerminal = -1, Rse = 10083, Nrse = 10078, Differential = 10106;
    public const int RseBit = 1, DifferentialBit = 4, Reserve = 4, InUse = -50103;

    private const int TextLength = 1 << 14;

    private readonly VendorLibrary library = new(
        "NI-DAQmx", path, OperatingSystem.IsWindows() ? ["nicaiu.dll"] : ["libnidaqmx.so.1", "libnidaqmx.so"],
        $"Install it from ni.com/downloads (it runs on Windows and Linux), or give its path in {PathVariable}.");

    public static DaqmxLibrary Installed() => new(Environment.GetEnvironmentVariable(PathVariable));

    public T Function<T>()
        where T : Delegate => library.Function<T>();

    public string[] Devices() => List(Function<DAQmxGetSysDevNames>().Invoke);

    public nint CreateTask()
    {
        Check(Function<DAQmxCreateTask>()("", out nint task));
        return task;
    }

    /// <summary>A property that is text, split at its commas.</summary>
    public string[] List(Func<byte[], uint, int> property)
    {
        byte[] text = new byte[TextLength];
        Check(property(text, TextLength));
        return VendorLibrary.Text(text).Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
    }

    /// <summary>Whether the board accepted a setting that not every board has.</summary>
    public bool Accepts(int status) => (status == InUse ? Check(status) : status) >= 0;

    /// <summary>Returns a warning's code, or 0.</summary>
    public int Check(int status) => status >= 0 ? status : throw new FaultException(status switch
    {
        -200290 or -200621 or -200018 or -200016 =>
            $"The board ran out of output (an underrun, NI-DAQmx error {status}). Close busy programs, or lower the sample rate.",
        -200279 or -200361 or -200010 =>
            $"The board's input was not read in time (an overrun, NI-DAQmx error {status}). Close busy programs, or lower the " +
            "sample rate.",
        InUse => $"Another program is using the board (NI-DAQmx error {status}). Close it, and any test panel in NI MAX.",
        _ => $"NI-DAQmx error {status}: {Explanation()}",
    });

    private string Explanation()
    {
        byte[] text = new byte[TextLength];
        Function<DAQmxGetExtendedErrorInfo>()(text, TextLength);
        return string.Join(' ', VendorLibrary.Text(text).Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));
    }
}
