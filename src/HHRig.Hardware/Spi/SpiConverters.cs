using System.ComponentModel;
using System.Device.Gpio;
using System.Device.Spi;
using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Protocols;
using HHRig.Core.Running;
using HHRig.Hardware.Hosted;
using HHRig.Hardware.Serial.Transports;
using Iot.Device.Adc;

namespace HHRig.Hardware.Spi;

/// <summary>
/// An MCP3208 on CE0 and a DAC on CE1 of a Raspberry Pi's first SPI bus, behind the serial board's ±10 V front end. They have no
/// clock, so this program paces them.
/// </summary>
internal sealed class SpiConverters : HostedDaq
{
    public const int RelayPin = 24;
    public static readonly string[] Dacs = ["mcp4922", "ad5328"];

    private const int Middle = 1 << (Dac.Bits - 1), AdcHertz = 2_000_000, DacHertz = 8_000_000, RoundTrips = 200,
        TicksBetweenTelegraphs = 16;
    private const double Range = 10, Step = Range / Middle, HighestRate = 10e3;

    private readonly Mcp3208 adc;
    private readonly Dac dac;
    private readonly GpioController pins;
    private readonly PiLines lines;
    private readonly IClock clock;
    private readonly double[] levels = new double[2];
    private GpioPin? relay;
    private Exception? firstError;

    /// <param name="connect">Opens one chip on the bus.</param>
    public SpiConverters(string dacName, Func<SpiConnectionSettings, SpiDevice> connect, GpioController pins, IClock clock)
    {
        bool microchip = dacName == Dacs[0];
        var output = connect(
            new SpiConnectionSettings(0, 1) { ClockFrequency = DacHertz, Mode = microchip ? Mcp4922.Mode : Ad5328.Mode });
        dac = microchip ? new Mcp4922(output) : new Ad5328(output);
        adc = new Mcp3208(connect(new SpiConnectionSettings(0, 0) { ClockFrequency = AdcHertz, Mode = SpiMode.Mode0 }));
        (this.pins, this.clock, lines) = (pins, clock, new PiLines(pins));
        Info = new DaqInfo($"an MCP3208 with an {dac.Name}", 2, levels.Length, Range, Dac.Bits, Dac.Bits, HighestRate)
        {
            SlowInputs = 6,
            StreamsSlowInputs = true,
            DigitalOutputs = PiLines.OutputPins.Length,
            RestsLinesHigh = true,
            DigitalInputs = [.. Enumerable.Range(0, PiLines.InputPins.Length)],
            Buffer = PacedStream.Buffer,
        };
    }

    public override DaqInfo Info { get; }

    public static bool HasBus => File.Exists("/dev/spidev0.0") && File.Exists("/dev/spidev0.1");

    public static SpiConverters Open(string dacName)
    {
        string name = Dacs.FirstOrDefault(each => each.Equals(dacName.Trim(), StringComparison.OrdinalIgnoreCase))
            ?? throw new RefusedException(
                $"{UserText.Quote(dacName)} is not a known DAC. Write spi:{Dacs[0]} or spi:{Dacs[1]}.", PortRefusals.Key);
        if (!HasBus)
        {
            throw new RefusedException(
                "this computer has no SPI bus (/dev/spidev0.0 and 0.1). On a Raspberry Pi, turn it on with " +
                "`sudo raspi-config nonint do_spi 0`.",
                PortRefusals.Key);
        }
        try
        {
            var converters = new SpiConverters(name, SpiDevice.Create, PiPins.Installed.Open(), new WallClock());
            converters.adc.Read(0);
            return converters;
        }
        catch (Exception error) when (IsBusError(error))
        {
            throw new RefusedException(
                $"SPI or GPIO cannot be opened: {error.Message} Join the groups spi and gpio, then log in again.",
                PortRefusals.Key);
        }
    }

    public override double RestingLevel(int output) => levels[output];

    /// <summary>The DACs cannot be read back, so nothing is known until this program has set them.</summary>
    public override bool KnowsLevel(int output) => relay is not null;

    public override bool? RestingLine(int line) => lines.Resting(line);

    public override double? ReadAtRest(int input)
    {
        const long RelayNanoseconds = 20_000_000;
        clock.WaitUntil(clock.Now + RelayNanoseconds);
        return Sense(input);
    }

    /// <summary>An input is sampled within its own transfer, which follows the DAC's and those of the inputs before it.</summary>
    public override SampleTiming TimingOf(DaqSetup setup, int place)
    {
        const int Transfers = 50;
        long start = clock.Now;
        for (int i = 0; i < Transfers; i++)
            Sense(setup.Inputs[place].Connector);
        double transfer = (clock.Now - start) / 1e9 / Transfers;
        return FrontEnd.Behind(new((place + 0.75) * transfer, 0.75 * transfer));
    }

    public override double MeasureRoundTrip() => Time(clock, RoundTrips, () => _ = Sense(0) + Sense(1));

    /// <summary>A DAC powers up at code 0, or -10 V at the connector, so the relay closes only once all are set.</summary>
    public override void Hold(Signal[] outputs)
    {
        foreach (var output in outputs.Where(output => !output.IsDigital))
            levels[output.Connector] = output.Safe;
        try
        {
            // The lines go first, since they do not need the bus.
            lines.Hold(outputs);
            for (int output = 0; output < levels.Length; output++)
                Drive(output, levels[output]);
            (relay ??= pins.OpenPin(RelayPin, PinMode.Output, PinValue.High)).Write(PinValue.High);
        }
        catch (Exception error) when (IsBusError(error))
        {
            throw Failed(error);
        }
    }

    protected override HostedStream NewStream(DaqSetup setup)
    {
        try
        {
            lines.OpenInputs(setup.Inputs);
            return new Stream(this, setup);
        }
        catch (Exception error) when (IsBusError(error))
        {
            throw Failed(error);
        }
    }

    /// <summary>Closing the pins would open the relay and free the lines. So they stay open unless all is at 0 V.</summary>
    protected override void Close()
    {
        if (levels.All(level => level == 0) && lines.High == 0)
        {
            relay?.Write(PinValue.Low);
            pins.Dispose();
        }
        adc.Dispose();
        dac.Dispose();
    }

    private static bool IsBusError(Exception error) => error is IOException or UnauthorizedAccessException or Win32Exception;

    private void Drive(int output, double volts) =>
        dac.Write(output, Middle + (double.IsNaN(volts) ? 0 : (int)Math.Round(Math.Clamp(volts, -Range, Range) / Step)));

    /// <summary>The ADC rounds down, so the middle of a code is half a step up.</summary>
    private double Sense(int input)
    {
        try
        {
            return (adc.Read(input) + 0.5 - Middle) * Step;
        }
        catch (Exception error) when (IsBusError(error) || error is InvalidOperationException)
        {
            throw Failed(error);
        }
    }

    /// <summary>With the bus gone, opening the relay is the one way left to a known output.</summary>
    private FaultException Failed(Exception error)
    {
        relay?.Write(PinValue.Low);
        Array.Clear(levels);
        return new($"An SPI transfer failed: {error.Message} Check the converters' wiring and power.", firstError ??= error);
    }

    private sealed class Stream(SpiConverters daq, DaqSetup setup) : PacedStream(daq, setup)
    {
        private const long LongestWait = 5_000_000;

        private readonly (long Tick, double Volts)[] telegraphs = [.. Enumerable.Repeat((-(long)TicksBetweenTelegraphs, 0.0), 8)];
        private readonly Signal[] outputs = setup.AnalogOutputs;
        private long origin, served;

        public override double ReadSlow(int input)
        {
            if (served - telegraphs[input].Tick >= TicksBetweenTelegraphs)
                telegraphs[input] = (served, daq.Sense(input));
            return telegraphs[input].Volts;
        }

        protected override RowState PlayTick(long tick, ReadOnlySpan<double> volts, byte lines, Span<double> inputs)
        {
            long now = daq.clock.Now;
            origin = tick == 0 ? now : origin;
            long due = origin + (long)(tick * 1e9 / Setup.Rate);
            if (now < due && (now = daq.clock.WaitUntil(Math.Min(due, now + LongestWait))) < due)
                return RowState.NotYet;
            served = tick;
            if (now - due >= 1e9 / Setup.Rate)
                return RowState.Missed;

            try
            {
                for (int i = 0; i < outputs.Length; i++)
                    daq.Drive(outputs[i].Connector, volts[i]);
                daq.lines.Write(lines);
                for (int i = 0; i < inputs.Length; i++)
                {
                    int connector = Setup.Inputs[i].Connector;
                    inputs[i] = !Setup.Inputs[i].IsDigital ? daq.Sense(connector) : daq.lines.Read(connector) ? 1 : 0;
                }
            }
            catch (Exception error) when (IsBusError(error))
            {
                throw daq.Failed(error);
            }

            // The first tick also compiles its code, so time counts from its end.
            origin = tick == 0 ? daq.clock.Now : origin;
            return RowState.Good;
        }
    }
}
