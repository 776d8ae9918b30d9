using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HHRig.Hardware.Serial.Wire;

// The messages of docs/serial-protocol.md, as they lie in a little-endian memory.

internal enum MessageType : byte
{
    Hello = 0x01,
    Arm = 0x02,
    Output = 0x03,
    Start = 0x04,
    Stop = 0x05,
    Load = 0x06,
    OutputOnTrigger = 0x07,
    Info = 0x81,
    Report = 0x82,
    Loaded = 0x83,
}

internal enum BoardState : byte
{
    Idle,
    Armed,
    Waiting,
    Running,
    WatchdogFault,
    MissedFault,
    RefusedFault,
    LimitFault,
    OverrunFault,
}

/// <summary>Why a board of version 2 refused an ARM.</summary>
internal enum Refusal : ushort
{
    Setup,
    Upload,
    Program,
    Cost,
}

[Flags]
internal enum Features : byte
{
    None = 0,
    Trigger = 1,
    Loop = 2,
    LockStep = 4,
    Program = 8,

    /// <summary>In INFO: it takes a byte of safe digital levels at the end of ARM. In version 1 it also has do0 to do7.</summary>
    SafeLines = 32,

    /// <summary>A row of the run may wait for the trigger.</summary>
    Waits = 64,

    /// <summary>In INFO of version 1: its slow inputs can be armed too.</summary>
    StreamsSlowInputs = 128,
}

internal static class WireFormat
{
    public const byte NewestVersion = 2;

    /// <summary>The most codes that one OUTPUT or REPORT of version 1 carries.</summary>
    public const int Words = 64;

    /// <summary>The most that one frame of version 2 carries.</summary>
    public const int OutputWords2 = 119, OutputRows2 = 256, ReportWords2 = 111;

    public const int Inputs2 = 4, FirstSlowInput2 = 2, MaxControls = 13, MaxProbes = 11;

    /// <summary>The cause of a limit's fault is the input's number, or else this.</summary>
    public const int LimitOfOutput = 0x100;

    /// <summary>The high byte of the first word of a row that waits for the trigger.</summary>
    public const int HoldForTrigger = 0xFF;

    /// <summary>What a <see cref="WaitReport"/> takes from a report's rows.</summary>
    public const int WaitReportWords = 4;

    public const int LongestWatchdogMs = 1000, ReportEveryMs = 10;

    public static bool WaitsForTrigger(short firstWord) => (ushort)firstWord >> 8 == HoldForTrigger;

    public static double Volts(short code, double range) => code * range / 32768;

    /// <summary>The nearest code that a converter of so many bits has.</summary>
    public static short Code(double volts, double range, int bits)
    {
        int half = 1 << (bits - 1);
        return (short)((int)Math.Clamp(Math.Round(volts / range * half), -half, half - 1) << (16 - bits));
    }
}

[InlineArray(2)]
internal struct CodePair
{
    private short element;
}

/// <summary>Followed by the board's name.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal struct InfoMessage
{
    public byte Version;
    public Features Features;
    public uint ClockHz;
    public ushort ShortestPeriod, BufferWords, RangeMillivolts;
    public byte Inputs, SlowInputs, Outputs, InputBits, OutputBits, Delay;
    public CodePair Levels;
}

[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal struct ArmMessage
{
    public byte Run;
    public Features Features;
    public ushort Period, Laps;
    public byte Inputs, Outputs, Block;
    public ushort WatchdogMs, Patience;
    public CodePair Safe;
    public short Gain;
    public ushort Smoothing;
    public short Limit;
}

/// <summary>Followed by rows of codes.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal struct OutputMessage
{
    public uint First;
    public byte Lines;
}

/// <summary>Followed by rows of codes.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal struct ReportMessage
{
    public byte Run;
    public BoardState State;
    public uint First, Queued, Resumed;
    public ushort Missed;
    public CodePair Slow;
}

/// <summary>With <see cref="Features.Waits"/>, this comes before a report's rows.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal struct WaitReport
{
    /// <summary>The time of the run's finished waits, in rows, modulo 2³².</summary>
    public uint Waited;

    /// <summary>The first two armed inputs. They are sent only while the board waits.</summary>
    public CodePair Latest;

    public static int BytesIn(BoardState state) => state == BoardState.Waiting ? 8 : 4;
}
