using HHRig.Hardware.Serial.Wire;

namespace HHRig.Hardware.Serial;

/// <summary>What the Pico's 16-bit build declares. It stands in for that board in a simulation, or in a check.</summary>
internal static class PicoBuild
{
    public static InfoMessage2 Declaration => new()
    {
        Base = new InfoMessage
        {
            Version = 2,
            Features = Features.Trigger | Features.Loop | Features.Program | Features.SafeLines | Features.Waits,
            ClockHz = 200_000_000,
            ShortestPeriod = 2000,
            BufferWords = 24576,
            RangeMillivolts = 10_000,
            Inputs = 4,
            SlowInputs = 2,
            Outputs = 2,
            InputBits = 16,
            OutputBits = 16,
        },
        DigitalOutputs = 8,
        ProgramBytes = 96 * 1024,
        LinkRate = 640_000,
        TickCycles = 770,
        LoopDelayNanoseconds = 5050,
        InputNoiseMicrovolts = 360,
        OutputNoiseMicrovolts = 65,
    };

    public static DaqInfo Info => BoardGreeting.Describe(Declaration, "a 16-bit Pico");
}
