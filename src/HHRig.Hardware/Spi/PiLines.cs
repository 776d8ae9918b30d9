using System.Device.Gpio;
using HHRig.Core.Protocols;

namespace HHRig.Hardware.Spi;

/// <summary>A Raspberry Pi's pins as digital lines. But for do0, each is opened only once a stream has it.</summary>
internal sealed class PiLines(GpioController pins)
{
    /// <summary>The GPIO of each line. All are pulled down at power-up, and none belongs to SPI0, I²C or the UART.</summary>
    public static readonly int[] OutputPins = [25, 23, 22, 27, 17, 16, 26, 12], InputPins = [20, 21, 19, 13];

    private readonly PinValuePair[] pairs = new PinValuePair[OutputPins.Length];

    // Bit n is for line n.
    private int opened;

    /// <summary>The lines that are high.</summary>
    public byte High { get; private set; }

    public bool? Resting(int line) => ((opened >> line) & 1) != 0 ? ((High >> line) & 1) != 0 : null;

    /// <summary>Takes the digital ones of these outputs to their safe levels, and any other open line low.</summary>
    public void Hold(Signal[] outputs)
    {
        byte safe = DaqSetup.SafeLines(outputs);
        Write(safe);
        foreach (int line in outputs.Where(output => output.IsDigital).Select(output => output.Connector).Append(0))
        {
            // The level is given with the opening, so that a line that is safe when high never dips.
            if (Resting(line) is null)
                pins.OpenPin(OutputPins[line], PinMode.Output, (safe >> line) & 1);
            opened |= 1 << line;
        }
    }

    public void OpenInputs(Signal[] inputs)
    {
        foreach (var input in inputs.Where(input => input.IsDigital && !pins.IsPinOpen(InputPins[input.Connector])))
            pins.OpenPin(InputPins[input.Connector], PinMode.Input);
    }

    // The overloads for one pin take a lock and allocate, so these two use those for several.
    public void Write(byte lines)
    {
        int count = 0;
        for (int line = 0, changed = (lines ^ High) & opened; changed >> line != 0; line++)
        {
            if (((changed >> line) & 1) != 0)
                pairs[count++] = new PinValuePair(OutputPins[line], (lines >> line) & 1);
        }
        if (count > 0)
            pins.Write(pairs.AsSpan(0, count));
        High = lines;
    }

    public bool Read(int line)
    {
        pairs[0] = new PinValuePair(InputPins[line], PinValue.Low);
        pins.Read(pairs.AsSpan(0, 1));
        return (bool)pairs[0].PinValue;
    }
}
