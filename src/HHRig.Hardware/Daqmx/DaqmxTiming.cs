using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Hardware.Serial.Transports;

namespace HHRig.Hardware.Daqmx;

/// <summary>How a board keeps its outputs in step with its inputs, found by trying each way before anything moves.</summary>
internal sealed class DaqmxTiming
{
    // An output changes on the same clock edge that starts a scan, and needs a few microseconds to get there.
    private const double SettlingDelay = 4e-6, FastestConversions = 500e3, TrialRate = 1e3;

    // An output of an M or X Series board settles in 2 µs or so, and so lags by anything up to that.
    private const double OutputLag = 1e-6;
    private const int TrialRows = 1000;

    private readonly string device, product;
    private readonly bool possible;
    private readonly double inputRate;

    // Null for a board that converts every input at once.
    private readonly double? conversions;

    /// <param name="input">A task to try settings on, which is of no use afterwards.</param>
    /// <param name="newOutput">Makes an output task to try settings on.</param>
    public DaqmxTiming(DaqmxLibrary library, string device, string product, DaqmxTask input, Func<DaqmxTask> newOutput)
    {
        (this.device, this.product) = (device, product);
        library.Check(library.Function<DAQmxGetDevAIMaxMultiChanRate>()(device, out inputRate));
        library.Check(library.Function<DAQmxGetDevAISimultaneousSamplingSupported>()(device, out uint simultaneous));
        conversions = simultaneous == 0 ? Math.Min(inputRate, FastestConversions) : null;

        bool Follows(bool sharesClock)
        {
            SharesClock = sharesClock;
            using var output = newOutput();
            return Succeeds(() => Follow(output, TrialRate, DaqmxLibrary.Finite, TrialRows)) && output.CanBeRouted();
        }

        bool leads = Succeeds(() => Lead(input, TrialRate, DaqmxLibrary.Finite, TrialRows)) && input.CanBeRouted();
        possible = leads && (Follows(sharesClock: true) || Follows(sharesClock: false));
    }

    /// <summary>
    /// Whether the outputs use the inputs' clock. If not, they divide the same timebase from its start trigger.
    /// </summary>
    public bool SharesClock { get; private set; }

    public bool IsMultiplexed => conversions is not null;

    /// <exception cref="RefusedException">If they cannot be kept in step. Such a board can still be released.</exception>
    public void Require()
    {
        if (!possible)
        {
            throw new RefusedException(
                $"{device}, an NI {product}, cannot sample its inputs in step with its outputs, so a recording would not line " +
                "up with its command. Use an M or X Series board, or the serial board.", PortRefusals.Key);
        }
    }

    public double HighestRate(int inputs) => conversions is double rate ? 1 / (SettlingDelay + (inputs / rate)) : inputRate;

    /// <summary>When the input at this place in a scan is converted, less the time that an output takes to move.</summary>
    public SampleTiming Of(int place) =>
        new((conversions is double rate ? SettlingDelay + (place / rate) : 0) - OutputLag, OutputLag);

    public void Lead(DaqmxTask input, double rate, int mode, long rows)
    {
        input.Clock("", rate, mode, rows);
        if (conversions is double conversionRate)
            input.Convert(SettlingDelay, conversionRate);
    }

    /// <param name="rate">The rate that the inputs really have.</param>
    public void Follow(DaqmxTask output, double rate, int mode, long rows)
    {
        output.Clock(SharesClock ? $"/{device}/ai/SampleClock" : "", rate, mode, rows);
        if (SharesClock)
            return;
        output.StartOn($"/{device}/ai/StartTrigger");
        if (Math.Abs((output.Rate / rate) - 1) > 1e-9)
            throw new FaultException($"The board's outputs cannot keep its inputs' {rate:G8} Hz. Use a round sample rate.");
    }

    private static bool Succeeds(Action setting)
    {
        try
        {
            setting();
            return true;
        }
        catch (FaultException)
        {
            return false;
        }
    }
}
