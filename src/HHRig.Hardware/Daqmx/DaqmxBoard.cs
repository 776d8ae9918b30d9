using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Hardware.Hosted;
using HHRig.Hardware.Serial.Transports;

namespace HHRig.Hardware.Daqmx;

/// <summary>An NI multifunction board. Its digital lines are those of port 0, and the trigger is PFI0.</summary>
internal sealed class DaqmxBoard : HostedDaq
{
    private const int Buffer = 1 << 18, RoundTrips = 200, MaxChoices = 32, RestSamples = 16;

    // Shares of the range: the error with which a board reads its own output, and the level that counts as 0 V.
    private const double ReadBackError = 0.005, Negligible = 0.0005;

    private static readonly double[] RoundRates = [1e6, 500e3, 200e3, 100e3, 50e3, 20e3, 10e3, 5e3, 2e3, 1e3];

    private readonly DaqmxLibrary library;
    private readonly string device;
    private readonly BenchSetup wiring;
    private readonly IClock clock;
    private readonly double range;
    private readonly DaqmxTiming timing;
    private readonly Dictionary<int, double> levels = [];

    private DaqmxBoard(DaqmxLibrary library, string device, BenchSetup wiring, IClock clock)
    {
        (this.library, this.device, this.wiring, this.clock) = (library, device, wiring, clock);
        Telegraphs = [.. new[] { wiring.GainTelegraph, wiring.ModeTelegraph }.OfType<int>()];
        string product =
            string.Concat(library.List((text, size) => library.Function<DAQmxGetDevProductType>()(device, text, size)));
        int inputs = library.List((text, size) => library.Function<DAQmxGetDevAIPhysicalChans>()(device, text, size)).Length;
        int outputs = library.List((text, size) => library.Function<DAQmxGetDevAOPhysicalChans>()(device, text, size)).Length;
        double[] ranges = new double[MaxChoices];
        if (inputs == 0 || outputs == 0 || library.Function<DAQmxGetDevAOMaxRate>()(device, out double outputRate) < 0
            || outputRate <= 0
            || library.Function<DAQmxGetDevAOVoltageRngs>()(device, ranges, MaxChoices) < 0 || ranges.Min() == 0)
        {
            throw new RefusedException(
                $"{device}, an NI {product}, lacks analog inputs or clocked bipolar outputs. Use a multifunction board, such " +
                "as an X Series.",
                PortRefusals.Key);
        }
        range = ranges.Max();

        int[] modes = new int[MaxChoices];
        library.Check(library.Function<DAQmxGetDevAISampModes>()(device, modes, MaxChoices));

        // Any input can be streamed, so those from the first telegraph on are declared slow.
        int streamed = Math.Min(inputs, Telegraphs.DefaultIfEmpty(inputs).Min());
        int[] monitors = [.. wiring.AnalogInputs.Select(each => each.Line.Channel).Where(input => input < inputs).Distinct()];
        using DaqmxTask input = new(library), output = Outputs([0]);
        var inputRanges = monitors.DefaultIfEmpty().ToDictionary(channel => channel, channel => AddInput(input, channel));
        var (inputBits, outputBits) =
            (input.InputBits($"{device}/ai{inputRanges.Keys.First()}"), output.OutputBits($"{device}/ao0"));
        output.Dispose();
        timing = new DaqmxTiming(library, device, product, input, () => Outputs([0]));
        Lines = new DaqmxLines(library, device, product, wiring, timing.SharesClock);
        int converted = 2 + Telegraphs.Count + wiring.Wires.Inputs.Count(extra => !extra.IsDigital);
        double fastest = Math.Min(outputRate, timing.HighestRate(converted));
        Info = new DaqInfo(
            $"an NI {product}", streamed, outputs, range, inputBits, outputBits,
            RoundRates.FirstOrDefault(rate => rate <= fastest, fastest))
        {
            SlowInputs = inputs - streamed,
            Buffer = Buffer,
            StreamsSlowInputs = true,
            HasSync = Lines.Outputs > 0,
            DigitalOutputs = Lines.Outputs,
            RestsLinesHigh = true,
            DigitalInputs = Lines.Inputs,
            HasTrigger = true,
            HasTerminals = true,
            CanLoop = modes.Contains(DaqmxLibrary.SinglePoint) && timing.SharesClock,
            InputRanges = inputRanges,
            NegativeInputs = monitors.Where(channel => timing.IsMultiplexed && IsDifferential(channel))
                .ToDictionary(channel => channel, channel => channel + Math.Min(inputs / 2, 8)),
        };
    }

    public override DaqInfo Info { get; }

    public override long Now => clock.Now;

    /// <summary>Read with every row, after the setup's inputs.</summary>
    public IReadOnlyList<int> Telegraphs { get; }

    public DaqmxLines Lines { get; }

    public static DaqmxBoard Open(DaqmxLibrary library, string name, BenchSetup wiring, IClock clock) => Opening(() =>
    {
        string[] known = library.Devices();
        string device = known.FirstOrDefault(each => each.Equals(name.Trim(), StringComparison.OrdinalIgnoreCase))
            ?? throw new RefusedException(
                $"NI-DAQmx knows no device {UserText.Quote(name)}. " +
                (known.Length == 0 ? "Plug it in, and see that NI MAX shows it." : $"It has {string.Join(", ", known)}."),
                PortRefusals.Key);
        return new DaqmxBoard(library, device, wiring, clock);
    });

    /// <summary>What was last set here, unless the board reads otherwise, as after a reset.</summary>
    public override double RestingLevel(int output)
    {
        double? read = ReadBack(output);
        return levels.TryGetValue(output, out double set) && !(Math.Abs(set - (read ?? set)) > ReadBackError * range) ? set
            : read is double level && Math.Abs(level) > Negligible * range ? Math.Clamp(level, -range, range)
            : 0;
    }

    public override bool KnowsLevel(int output) => levels.ContainsKey(output) || ReadBack(output) is not null;

    public override bool? RestingLine(int line) => Lines.Resting(line);

    public override double? ReadAtRest(int input)
    {
        using var task = Inputs([input]);
        return Mean(task);
    }

    public override double NearestRate(double rate)
    {
        timing.Require();
        using var task = Inputs([Info.InputRanges.Keys.First()]);
        task.Clock("", Math.Min(rate, Info.HighestRate), DaqmxLibrary.Continuous, 1000);
        return task.Rate;
    }

    public override SampleTiming TimingOf(DaqSetup setup, int place) => timing.Of(place);

    public override double MeasureRoundTrip()
    {
        timing.Require();
        using var task = Inputs([Info.InputRanges.Keys.First()]);
        double[] volts = new double[1];
        task.Start();
        return Time(clock, RoundTrips, () => task.Read(volts));
    }

    public override IDaqStream Arm(DaqSetup setup)
    {
        timing.Require();
        return base.Arm(setup);
    }

    public override void Hold(Signal[] outputs)
    {
        Signal[] analog = [.. outputs.Where(output => !output.IsDigital)];
        try
        {
            foreach (var output in analog)
                levels.Remove(output.Connector);
            using (var task = Outputs(analog.Select(output => output.Connector)))
                task.Write([.. analog.Select(output => Limited(output.Safe))], autoStart: true);
            foreach (var output in analog)
                levels[output.Connector] = output.Safe;
        }
        finally
        {
            Lines.Hold(DaqSetup.SafeLines(outputs));
        }
    }

    /// <summary>A sample out of range is an error that would stop the task.</summary>
    public double Limited(double volts) => double.IsNaN(volts) ? 0 : Math.Clamp(volts, -range, range);

    /// <summary>The input task leads: the other tasks keep step with its clock, and so with its trigger.</summary>
    /// <param name="rows">The rows of a finite run, or of the buffers of a continuous one.</param>
    public DaqmxTasks Tasks(DaqSetup setup, int mode, int rows)
    {
        var tasks = new DaqmxTasks();
        try
        {
            long inputRows = mode == DaqmxLibrary.Continuous ? 2L * rows : rows;
            var analog = setup.Inputs.Where(input => !input.IsDigital);
            tasks.Input = Inputs(analog.Select(input => input.Connector).Concat(Telegraphs));
            timing.Lead(tasks.Input, setup.Rate, mode, inputRows);
            if (setup.Triggered)
                tasks.Input.StartOn($"/{device}/PFI0");

            if ((tasks.InputLines = Lines.NewInputTask(setup.Inputs)) is { } sensed)
                timing.Follow(sensed, tasks.Input.Rate, mode, inputRows);
            tasks.Output = Outputs(setup.AnalogOutputs.Select(output => output.Connector));
            tasks.OutputLines = Lines.NewOutputTask();
            foreach (var follower in new[] { tasks.Output, tasks.OutputLines }.OfType<DaqmxTask>())
            {
                timing.Follow(follower, tasks.Input.Rate, mode, rows);
                if (mode == DaqmxLibrary.Continuous)
                    follower.NeverReplay(rows);
            }
            return tasks;
        }
        catch
        {
            tasks.Dispose();
            throw;
        }
    }

    /// <summary>A stream's latest readings. Until it has started, those are the telegraphs as they are now.</summary>
    public DaqmxRow NewRow(DaqSetup setup)
    {
        var row = new DaqmxRow(setup.Inputs, Telegraphs);
        if (Telegraphs.Count > 0)
        {
            using var task = Inputs(Telegraphs);
            task.Read(row.Volts.AsSpan(^Telegraphs.Count));
        }
        return row;
    }

    protected override HostedStream NewStream(DaqSetup setup) =>
        setup.MaxMissedTicks > 0 ? new SinglePointStream(this, setup, clock) : new BufferedStream(this, setup, clock);

    protected override void Close()
    {
    }

    private static double Mean(DaqmxTask task)
    {
        double[] volts = new double[RestSamples];
        task.Read(volts);
        return volts.Average();
    }

    /// <summary>M and X Series boards can read their own outputs, while no stream has the inputs.</summary>
    private double? ReadBack(int output)
    {
        try
        {
            using var task = new DaqmxTask(library);
            task.AddInput($"{device}/_ao{output}_vs_aognd", DaqmxLibrary.DefaultTerminal, range);
            return Mean(task);
        }
        catch (FaultException)
        {
            return null;
        }
    }

    private bool Offers(int input, int terminalBit) =>
        library.Function<DAQmxGetPhysicalChanAITermCfgs>()($"{device}/ai{input}", out int modes) >= 0
        && (modes & terminalBit) != 0;

    /// <summary>By default a board takes an input as differential wherever it can.</summary>
    private bool IsDifferential(int input) =>
        wiring.LineOn(input)?.Terminal is TerminalMode.Differential or TerminalMode.Default
        && Offers(input, DaqmxLibrary.DifferentialBit);

    /// <summary>A telegraph or a test's wire has no terminal key, and may be one wire: it is read against ground.</summary>
    private double AddInput(DaqmxTask task, int input)
    {
        var line = wiring.LineOn(input);
        int terminal = line?.Terminal switch
        {
            TerminalMode.Rse => DaqmxLibrary.Rse,
            TerminalMode.Nrse => DaqmxLibrary.Nrse,
            TerminalMode.Differential => DaqmxLibrary.Differential,
            null when Offers(input, DaqmxLibrary.RseBit) => DaqmxLibrary.Rse,
            _ => DaqmxLibrary.DefaultTerminal,
        };
        return task.AddInput($"{device}/ai{input}", terminal, line?.Range ?? range);
    }

    private DaqmxTask Inputs(IEnumerable<int> inputs) => DaqmxTask.Of(library, inputs, (task, input) => AddInput(task, input));

    private DaqmxTask Outputs(IEnumerable<int> outputs) =>
        DaqmxTask.Of(library, outputs, (task, output) => task.AddOutput($"{device}/ao{output}", range));
}
