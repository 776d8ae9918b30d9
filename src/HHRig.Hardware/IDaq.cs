using System.Collections.Immutable;
using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Protocols;

namespace HHRig.Hardware;

/// <summary>
/// Converters on a clock, in volts at the connector. It knows nothing of membranes: roles, scales and limits are built above it,
/// once for every kind of device.
/// </summary>
internal interface IDaq : IDisposable
{
    DaqInfo Info { get; }

    /// <summary>Nanoseconds by the clock of this computer, for a device with a trigger input. Any thread may read it.</summary>
    long Now => 0;

    /// <summary>What an analog output holds between streams. It is a best guess unless <see cref="KnowsLevel"/>.</summary>
    double RestingLevel(int output);

    /// <summary>False where the device cannot tell what another program left on it, or has not confirmed a stop.</summary>
    bool KnowsLevel(int output) => true;

    /// <summary>Whether a digital output is high between streams. Null unless this connection has set it.</summary>
    bool? RestingLine(int line) => null;

    /// <summary>Whether the device has been reset since it was last armed, which leaves every output at 0 V.</summary>
    bool WasReset => false;

    /// <summary>Reads an input between streams, moving no output. Null where the device cannot.</summary>
    double? ReadAtRest(int input) => null;

    /// <summary>The rate nearest to this one that the device's clock can make.</summary>
    double NearestRate(double rate);

    /// <summary>When the input at this place in a setup is sampled. Ask after its stream has run.</summary>
    SampleTiming TimingOf(DaqSetup setup, int place) => SampleTiming.Unknown(setup.Rate);

    /// <summary>Seconds that a message takes to reach the device and be answered, in all but the worst 1 % of tries.</summary>
    double MeasureRoundTrip();

    /// <summary>Takes the stream's outputs to their safe levels, where they also end.</summary>
    IDaqStream Arm(DaqSetup setup);

    /// <summary>Ends any stream with every output at 0 V, whatever its safe level.</summary>
    void Release();
}

/// <summary>Output row k is applied at tick k. Input row k is read just after that, less the device's delay.</summary>
internal interface IDaqStream : IDisposable
{
    /// <summary>Rows that may be written now.</summary>
    int Room { get; }

    /// <summary>Ticks whose output row did not arrive in time.</summary>
    long MissedTicks { get; }

    /// <summary>The reading on which the device ended the run by its own check of <see cref="DaqSetup.Limits"/>.</summary>
    DaqBreach? Breach => null;

    /// <summary>Whether the device is known to be waiting for a rising edge of its trigger input.</summary>
    bool IsWaiting => false;

    /// <summary>Seconds that rows have waited for their triggers, up to the last that was read.</summary>
    double Waited => 0;

    /// <summary>With <see cref="DaqSetup.WaitsInRun"/>, has the next row that is written wait for the trigger.</summary>
    void AwaitTrigger() => throw new NotSupportedException();

    /// <summary>Takes the setup's inputs as they are during a wait, if there is a new reading. They are no row.</summary>
    bool TryReadWhileWaiting(Span<double> volts) => false;

    /// <summary>Queues one row: a level for each of the setup's outputs, and then what any program takes.</summary>
    void Write(ReadOnlySpan<double> row);

    /// <summary>Sends what is queued and waits a few milliseconds at most for input. The first call starts the clock.</summary>
    void Wait();

    /// <summary>Takes the next input row if it has come: the setup's inputs, then any loop's output and values.</summary>
    RowState Read(Span<double> volts);

    /// <summary>The latest reading of an input that is not streamed.</summary>
    double ReadSlow(int input);

    /// <summary>Goes safe, and throws unless the device confirms it. Disposing goes safe too, but never throws.</summary>
    void Stop();
}

internal enum RowState
{
    NotYet,
    Good,

    /// <summary>It never arrived, and reads as NaN.</summary>
    Lost,

    /// <summary>The outputs may not have been what was written for this tick.</summary>
    Missed,
}

/// <summary>What a device declares. Inputs are numbered from 0, the slow ones after those that can be streamed.</summary>
/// <param name="Range">Every analog channel spans this many volts either side of 0, unless it has its own range.</param>
internal sealed record DaqInfo(string Name, int Inputs, int Outputs, double Range, int InputBits, int OutputBits,
    double HighestRate)
{
    public int SlowInputs { get; init; }

    /// <summary>On some boards the slow inputs can also be streamed.</summary>
    public int FirstSlowInput { get; init; } = Inputs;

    /// <summary>Whether an extra input on a slow one is read with every row all the same.</summary>
    public bool StreamsSlowInputs { get; init; }

    /// <summary>Volts rms at the connector, where the device declares it.</summary>
    public double InputNoise { get; init; }

    public double OutputNoise { get; init; }

    /// <summary>Null unless the device ticks faster than its rows.</summary>
    public DaqProcessor? Processor { get; init; }

    /// <summary>Ticks by which inputs are reported late.</summary>
    public int Delay { get; init; }

    /// <summary>Output samples that it can hold, over all channels.</summary>
    public int Buffer { get; init; }

    /// <summary>Seconds after which it goes safe without a host. Null where it never does.</summary>
    public double? Watchdog { get; init; }

    /// <summary>What a device with no watchdog does if this program is killed, as a phrase that follows "it".</summary>
    public string AfterKill { get; init; } = "keeps its last output, even in the middle of a step";

    public bool HasSync { get; init; } = true;

    /// <summary>The lines that follow its clock, for the sync or an extra output, if it has one.</summary>
    public int DigitalOutputs { get; init; } = 1;

    /// <summary>Whether a digital output's safe level may be high.</summary>
    public bool RestsLinesHigh { get; init; }

    /// <summary>The lines that it can read with every row.</summary>
    public IReadOnlyList<int> DigitalInputs { get; init; } = [];

    /// <summary>False for a device that only passes on the amplifier's own signals.</summary>
    public bool HasConnectors { get; init; } = true;

    public bool HasTrigger { get; init; }

    /// <summary>Whether a row in mid-run can wait for the trigger, while the outputs hold and the inputs are read.</summary>
    public bool WaitsInRun { get; init; }

    public bool ClosesLoop { get; init; }

    public bool RunsPrograms => Processor is { ProgramBytes: > 0 };

    /// <summary>A simulation whose time waits for the host. It proves nothing about timing.</summary>
    public bool LockStep { get; init; }

    /// <summary>Whether the host can close a loop through it, a row at a time.</summary>
    public bool CanLoop { get; init; } = true;

    /// <summary>
    /// The longest span in seconds, for a device that loads each span whole and shows its inputs only afterwards.
    /// </summary>
    public double? LongestBurst { get; init; }

    /// <summary>Its output is at 0 V for a moment before and after each burst.</summary>
    public bool ZeroesOutputAroundBursts { get; init; }

    public bool HasTerminals { get; init; }

    /// <summary>For each input that is measured against a second input and not against ground, that second input.</summary>
    public IReadOnlyDictionary<int, int> NegativeInputs { get; init; } = ImmutableDictionary<int, int>.Empty;

    /// <summary>The range of each input whose range can be chosen.</summary>
    public IReadOnlyDictionary<int, double> InputRanges { get; init; } = ImmutableDictionary<int, double>.Empty;

    public double OutputStep => 2 * Range / (1 << OutputBits);

    /// <summary>The volts of one code of a board's program, which has 16 bits whatever the converters have.</summary>
    public double CodeStep => Range / 32768;

    public double InputRange(int input) => InputRanges.GetValueOrDefault(input, Range);

    public double StepOf(int input) => 2 * InputRange(input) / (1 << InputBits);

    public Signal Input(int connector, string? name = null) =>
        new(name ?? $"ai{connector}", "V", InputRange(connector)) { Connector = connector };

    public Signal Output(int connector, double safe = 0, string? name = null) =>
        new(name ?? $"ao{connector}", "V", Range, safe) { Connector = connector };

    /// <summary>A digital input or output, which is 1 when high.</summary>
    public static Signal Line(int connector, string name, double safe = 0) =>
        new(name, "", 1, safe) { IsDigital = true, Connector = connector };

    /// <summary>The most rows in one span.</summary>
    public double LongestSpan(double rate) =>
        LongestBurst is double seconds ? Math.Min(Buffer, seconds * rate) : double.PositiveInfinity;
}

/// <summary>Rows that must be played with no gap, after a rest at one level that may be longer and go unread.</summary>
internal readonly record struct DaqSpan(long Rest, long Rows);

/// <summary>What a stream reads and drives, at the connectors. A row has a level for each signal, in the list's order.</summary>
internal sealed record DaqSetup(double Rate, Signal[] Inputs, Signal[] Outputs)
{
    /// <summary>The clock starts on a rising edge of the trigger input.</summary>
    public bool Triggered { get; init; }

    /// <summary>Some rows will wait for the trigger.</summary>
    public bool WaitsInRun { get; init; }

    /// <summary>
    /// For a loop closed on the host: a missed tick holds the outputs, and this many in a row are a fault.
    /// With 0, rows are buffered, and a missed tick has the safe levels.
    /// </summary>
    public int MaxMissedTicks { get; init; }

    /// <summary>The most input rows that may be held back to be sent together. Null leaves it to the device.</summary>
    public int? Block { get; init; }

    /// <summary>
    /// A clamp that the device closes from the first input to the last analog output. That output's place in a row has the
    /// command, in the volts of the input.
    /// </summary>
    public DaqLoop? Loop { get; init; }

    /// <summary>A program that the device runs between the same two. That output's place in a row is ignored.</summary>
    public DaqProgram? Program { get; init; }

    /// <summary>For a device with a <see cref="DaqProcessor"/>. Null takes the most.</summary>
    public int? TicksPerRow { get; init; }

    /// <summary>What such a device checks at every tick. Others ignore them.</summary>
    public DaqLimits? Limits { get; init; }

    public bool HasLoop => Loop is not null || Program is not null;

    /// <summary>The whole run, where it is known beforehand. A device need not play any row past it.</summary>
    public IReadOnlyList<DaqSpan>? Spans { get; init; }

    public Signal[] AnalogOutputs => [.. Outputs.Where(output => !output.IsDigital)];

    /// <summary>The values in an input row.</summary>
    public int InputWidth => Inputs.Length + (HasLoop ? 1 : 0) + (Program?.Values ?? 0);

    /// <summary>The values in an output row.</summary>
    public int OutputWidth => Outputs.Length + (Program is null ? 0 : 1 + Program.Resting.Length);

    /// <summary>Bit n is set if one of these outputs is line n, and is safe when high.</summary>
    public static byte SafeLines(Signal[] outputs) =>
        (byte)outputs.Where(output => output is { IsDigital: true, Safe: > 0 }).Sum(output => 1 << output.Connector);

    /// <summary>Copies an output row's analog levels, and returns its digital ones, with bit n set if line n is high.</summary>
    public byte Split(ReadOnlySpan<double> row, Span<double> volts)
    {
        int lines = 0;
        for (int i = 0, analog = 0; i < Outputs.Length; i++)
        {
            if (!Outputs[i].IsDigital)
                volts[analog++] = row[i];
            else if (row[i] > 0)
                lines |= 1 << Outputs[i].Connector;
        }
        return (byte)lines;
    }
}

/// <summary>Each tick, output += smoothing (gain (command - the last input) - output), within the limit in volts.</summary>
internal sealed record DaqLoop(double Gain, double Smoothing, double Limit)
{
    /// <summary>The gains that fixed point holds to within 2 %.</summary>
    public const double LowestGain = 0.1, HighestGain = 127;

    /// <summary>The command that a device with a <see cref="DaqProcessor"/> keeps to while it lacks rows.</summary>
    public double Resting { get; init; }
}

/// <summary>
/// A compiled program. An output row gains the start at which to hold its variables (0 to let them run), and a code for each
/// control. An input row gains the codes of its first values.
/// </summary>
/// <param name="Resting">The controls while the device lacks rows.</param>
/// <param name="Limit">Volts within which its output is kept.</param>
internal sealed record DaqProgram(byte[] Image, short[] Resting, int Values, double Limit);

/// <summary>Volts beyond which the device goes safe by itself: for each of the setup's inputs, and a loop's output.</summary>
internal sealed record DaqLimits((double Low, double High)[] Inputs, double LoopOutput);

/// <param name="Input">The input's connector, or null for the loop's output.</param>
internal readonly record struct DaqBreach(int? Input, double Volts);
