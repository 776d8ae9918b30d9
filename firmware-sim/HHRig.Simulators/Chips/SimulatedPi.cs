using System.Device.Gpio;
using System.Device.Spi;
using HHRig.Core.Running;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Spi;

namespace HHRig.Simulators.Chips;

/// <summary>
/// A Raspberry Pi's pins and clock, with the chips and the front end between it and a bench. Its time passes only when it is
/// waited for, so a run proves the wire and never the timing.
/// </summary>
internal sealed class SimulatedPi(string dac, IBench bench) : GpioDriver, IClock
{
    private const double Range = 10, Granule = 5e-6;

    // Shares of the reference. The DACs power up at zero, which the front end makes -10 V.
    private readonly double[] dacPins = new double[2];
    private readonly bool[] pins = new bool[28];

    public long Now { get; private set; }

    public List<SpiChip> Chips { get; } = [];

    public bool Sync => pins[PiLines.OutputPins[0]];

    protected override int PinCount => pins.Length;

    /// <summary>The real driver, on these chips.</summary>
    public SpiConverters Open()
    {
        bench.Expect(Granule);
        return new SpiConverters(dac, Connect, new GpioController(this), this);
    }

    public long WaitUntil(long due)
    {
        bench.Advance(Math.Max(0, due - Now) / 1e9);
        return Now = Math.Max(Now, due);
    }

    public SpiDevice Connect(SpiConnectionSettings settings)
    {
        Chips.Add(
            settings.ChipSelectLine == 0
                ? new Mcp3208Chip(settings, input => (bench.Sense(input) + Range) / (2 * Range))
            : dac == "mcp4922" ? new Mcp4922Chip(settings, SetDac)
            : new Ad5328Chip(settings, SetDac));
        return Chips[^1];
    }

    protected override void Write(int pinNumber, PinValue value)
    {
        pins[pinNumber] = (bool)value;
        if (Array.IndexOf(PiLines.OutputPins, pinNumber) is >= 0 and int line)
            bench.DriveDigital(line, (bool)value);
        for (int output = 0; output < dacPins.Length && pinNumber == SpiConverters.RelayPin; output++)
            SetDac(output, dacPins[output]);
    }

    protected override PinValue Read(int pinNumber) =>
        Array.IndexOf(PiLines.InputPins, pinNumber) is >= 0 and int line ? bench.SenseDigital(line) : pins[pinNumber];

    protected override void OpenPin(int pinNumber)
    {
    }

    protected override void ClosePin(int pinNumber) => Write(pinNumber, PinValue.Low);

    protected override bool IsPinModeSupported(int pinNumber, PinMode mode) => mode == GetPinMode(pinNumber);

    protected override void SetPinMode(int pinNumber, PinMode mode)
    {
    }

    protected override PinMode GetPinMode(int pinNumber) =>
        PiLines.InputPins.Contains(pinNumber) ? PinMode.Input : PinMode.Output;

    protected override WaitForEventResult WaitForEvent(
        int pinNumber, PinEventTypes eventTypes, CancellationToken cancellationToken) =>
        throw new NotSupportedException("Its pins are only polled.");

    protected override void AddCallbackForPinValueChangedEvent(
        int pinNumber, PinEventTypes eventTypes, PinChangeEventHandler callback) =>
        throw new NotSupportedException("Its pins are only polled.");

    protected override void RemoveCallbackForPinValueChangedEvent(int pinNumber, PinChangeEventHandler callback) =>
        throw new NotSupportedException("Its pins are only polled.");

    private void SetDac(int output, double share)
    {
        if (output >= dacPins.Length)
            return;
        dacPins[output] = share;
        bench.Drive(output, pins[SpiConverters.RelayPin] ? (2 * Range * share) - Range : 0);
    }
}
