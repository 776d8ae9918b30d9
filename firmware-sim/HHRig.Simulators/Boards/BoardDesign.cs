using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Serial;
using HHRig.Hardware.Serial.Wire;

namespace HHRig.Simulators.Boards;

internal enum SimulatedModel
{
    /// <summary>An ideal board of version 1.</summary>
    Generic,
    Pico,
}

/// <summary>How the simulated board is built. It declares its bits and delay, but not its errors.</summary>
internal sealed record BoardDesign
{
    // The generic board's. The Pico has the same range and outputs.
    public const int Inputs = 2, SlowInputs = 2, Outputs = 2, BufferWords = 49152;
    public const double Range = 10, HighestRate = 50e3;

    /// <summary>The Pico's 16-bit build, with the noise that it declares.</summary>
    public static BoardDesign Pico { get; } =
        new() { Model = SimulatedModel.Pico, Delay = 0, Noise = PicoBuild.Info.InputNoise };

    /// <summary>
    /// The generic board with an Uno's name, rate and converters, which have 8 to 9 true bits. Its lags are the bench's to add.
    /// </summary>
    public static BoardDesign Uno { get; } = new() { IsUno = true, Bits = 10, Delay = 0, Noise = 10e-3 };

    public SimulatedModel Model { get; private init; }

    public bool IsUno { get; private init; }

    public int Bits { get; init; } = 16;

    public uint ClockHz => IsUno ? 16_000_000u : 600_000_000;

    public int OutputBits => IsUno ? 12 : Bits;

    /// <summary>Ticks that a sample spends in the converter.</summary>
    public int Delay { get; init; } = 1;

    /// <summary>Seconds more, as of a filter in front of the board. Only calibration finds it.</summary>
    public double HiddenDelay { get; init; }

    /// <summary>The inputs read gain times the connector's volts, plus the offset, plus this much rms noise.</summary>
    public double Noise { get; init; }

    public double Offset { get; init; }

    public double Gain { get; init; } = 1;

    /// <summary>The share by which its crystal runs fast.</summary>
    public double ClockError { get; init; }

    /// <summary>Each tick runs as soon as its output row has come, and so is never missed.</summary>
    public bool LockStep { get; init; }

    public int Seed { get; init; } = 1;

    public string Name => Model == SimulatedModel.Pico ? "HHRig simulated Pico" : IsUno ? BoardTiming.Uno : BoardTiming.Ideal;

    public DaqInfo Info => BoardGreeting.Describe(Declaration, Name);

    public InfoMessage2 Declaration
    {
        get
        {
            var info = Model == SimulatedModel.Pico ? PicoBuild.Declaration : new InfoMessage2 { Base = Generic };
            info.Base.Features |= LockStep ? Features.LockStep : 0;
            (info.Base.InputBits, info.Base.OutputBits) = ((byte)Bits, (byte)OutputBits);
            return info;
        }
    }

    private InfoMessage Generic => new()
    {
        Version = 1,
        Features = Features.Trigger | Features.Loop | Features.SafeLines | Features.StreamsSlowInputs | Features.Waits,
        ClockHz = ClockHz,
        ShortestPeriod = (ushort)(ClockHz / (IsUno ? 10e3 : HighestRate)),
        BufferWords = BufferWords,
        RangeMillivolts = (ushort)(Range * 1000),
        Inputs = Inputs,
        SlowInputs = SlowInputs,
        Outputs = Outputs,
        Delay = (byte)Delay,
    };

    public IBoard Build(IBench bench, OutputWitness? witness = null) =>
        Model == SimulatedModel.Pico ? new SimulatedPico(this, bench, witness) : new SimulatedBoard(this, bench, witness);
}
