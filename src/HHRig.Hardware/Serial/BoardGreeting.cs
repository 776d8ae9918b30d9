using System.Text;
using HHRig.Hardware.Serial.Transports;
using HHRig.Hardware.Serial.Wire;

namespace HHRig.Hardware.Serial;

/// <summary>Asks a board what it is, and refuses one that this host cannot drive. No output moves.</summary>
internal static class BoardGreeting
{
    // Tries are 50 ms apart. An Uno's bootloader is deaf for up to 2 s after the port opens.
    private const int TriesBeforeDtr = 6, HelloTries = 80;

    /// <summary>A board of version 1 fills only <see cref="InfoMessage2.Base"/>.</summary>
    public static (InfoMessage2 Info, string Name) Exchange(BoardConnection connection)
    {
        InfoMessage2 info = default;
        string name = "";
        int version = 0;
        bool Answered(Frame frame)
        {
            if (frame.Type != MessageType.Info || frame.Payload.IsEmpty)
                return false;
            version = frame.Payload[0];
            _ = version == 1 ? frame.TryRead(out info.Base, out var text) : frame.TryRead(out info, out text);
            name = UserText.OneLine(Encoding.ASCII.GetString(text));
            return true;
        }

        // Raising DTR would reset an Uno, so it is done only for a board that does not answer without it.
        bool answered = connection.Ask(MessageType.Hello, [WireFormat.NewestVersion], TriesBeforeDtr, Answered);
        if (!answered)
            connection.RaiseDtr();
        if (!answered && !connection.Ask(MessageType.Hello, [WireFormat.NewestVersion], HelloTries, Answered))
            throw new RefusedException(
                $"No HHRig board answers at {connection.Place}. Check that it is the right port, unplug the board and " +
                "plug it in again, and flash the firmware.", PortRefusals.Key);
        if (version is < 1 or > WireFormat.NewestVersion)
            throw new RefusedException(
                $"The board at {connection.Place} speaks version {version} of the protocol, and this hhrig versions 1 to " +
                $"{WireFormat.NewestVersion}. Flash the firmware that came with this hhrig.", PortRefusals.Key);
        return IsAllowed(info) ? (info, name) : throw new RefusedException(
            $"The board at {connection.Place} declares what the protocol does not allow. Flash the firmware again.",
            PortRefusals.Key);
    }

    public static DaqInfo Describe(InfoMessage2 declared, string name)
    {
        var info = declared.Base;
        var described = new DaqInfo(
            name, info.Inputs, info.Outputs, info.RangeMillivolts / 1000.0, info.InputBits, info.OutputBits,
            (double)info.ClockHz / info.ShortestPeriod)
        {
            SlowInputs = info.SlowInputs,
            StreamsSlowInputs = info.Features.HasFlag(Features.StreamsSlowInputs),
            DigitalOutputs = info.Features.HasFlag(Features.SafeLines) ? 8 : 1,
            RestsLinesHigh = info.Features.HasFlag(Features.SafeLines),
            Delay = info.Delay,
            Buffer = info.BufferWords,
            Watchdog = SerialBoard.WatchdogMs / 1000.0,
            HasTrigger = info.Features.HasFlag(Features.Trigger),
            WaitsInRun = info.Features.HasFlag(Features.Waits),
            ClosesLoop = info.Features.HasFlag(Features.Loop),
            LockStep = info.Features.HasFlag(Features.LockStep),
        };
        if (info.Version == 1)
            return described;

        var processor = new DaqProcessor(
            info.ClockHz, info.ShortestPeriod, declared.TickCycles,
            info.Features.HasFlag(Features.Program) ? (int)Math.Min(declared.ProgramBytes, int.MaxValue) : 0, declared.LinkRate,
            declared.LoopDelayNanoseconds / 1e9);
        return described with
        {
            Processor = processor,
            HighestRate = processor.HighestRowRate,
            FirstSlowInput = WireFormat.FirstSlowInput2,
            DigitalOutputs = declared.DigitalOutputs,
            InputNoise = declared.InputNoiseMicrovolts / 1e6,
            OutputNoise = declared.OutputNoiseMicrovolts / 1e6,
        };
    }

    private static bool IsAllowed(InfoMessage2 info) => info.Base is
    {
        ClockHz: > 0, ShortestPeriod: > 0, BufferWords: >= 2 * WireFormat.Words, RangeMillivolts: > 0, Inputs: >= 1 and <= 8,
        SlowInputs: <= 2, Outputs: 1 or 2, InputBits: >= 8 and <= 16, OutputBits: >= 8 and <= 16,
    }
        && (info.Base.Version == 1
            || info is { Base: { Inputs: <= WireFormat.Inputs2, Delay: 0 }, DigitalOutputs: >= 1 and <= 8, LinkRate: > 0 });
}
