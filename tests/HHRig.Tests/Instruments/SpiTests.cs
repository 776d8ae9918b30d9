using System.Device.Gpio;
using System.Device.Spi;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Spi;
using HHRig.Simulators.Chips;
using HHRig.Tests.Benches;
using Iot.Device.DAC;
using UnitsNet;

namespace HHRig.Tests.Instruments;

public class SpiTests
{
    private const double Step = 20.0 / 4096;

    private static PeerBench Wire(Peer peer) => new(peer, Make.Passive(TestBench.Drive), new Loopback());

    [Fact]
    public void The_chips_follow_their_data_sheets_bit_by_bit()
    {
        // Microchip's own framing for 8-bit controllers: channel 5 is 07 40 00, and the answer is in the last 12 bits.
        using var adc = new Mcp3208Chip(new SpiConnectionSettings(0, 0), channel => channel == 5 ? 0xABC / 4096.0 : 0);
        byte[] answer = new byte[3];
        adc.TransferFullDuplex([0x07, 0x40, 0x00], answer);
        Assert.Equal((0x0A, 0xBC), (answer[1] & 0x1F, answer[2]));

        double[] pins = new double[2];
        using var dac = new Mcp4922Chip(new SpiConnectionSettings(0, 1), (channel, share) => pins[channel] = share);
        dac.Write([0xB8, 0x00]);
        dac.Write([0x11, 0x00]);
        dac.Write([0xBF]);
        Assert.Equal([0.125, 0.5], pins);
    }

    [Fact]
    public void A_negative_DAC_voltage_never_becomes_a_command()
    {
        double[] pins = new double[8];
        using var chip =
            new Ad5328Chip(new SpiConnectionSettings(0, 1) { Mode = SpiMode.Mode1 }, (channel, share) => pins[channel] = share);
        using var dac = new Ad5328(chip);
        dac.Write(0, 2048);
        dac.Write(1, -82);
        Assert.Equal([0.5, 0], pins[..2]);

        // The binding alone sends a reset for it, which would take the other channel to -10 V at the connector.
        using var bare = new AD5328(chip, ElectricPotential.FromVolts(5), ElectricPotential.FromVolts(5));
        bare.SetVoltage(1, ElectricPotential.FromVolts(-0.1));
        Assert.Equal(0, pins[0]);
    }

    [Theory]
    [InlineData(Peer.Mcp4922)]
    [InlineData(Peer.Ad5328)]
    public void Volts_out_of_range_stop_at_the_rail_and_the_other_output_never_moves(Peer peer)
    {
        using var bench = Wire(peer);
        double[] sent = [-0.1, -11, 10, 1e9, double.NaN, 3], read = new double[sent.Length];

        bench.Daq.Play(
            Connectors.Setup(1e3, [1], [1], [0.5]), sent.Length, (tick, _) => sent[tick], (row, volts) => read[row] = volts[0]);

        Assert.All(read.Zip([-0.1, -10, 10, 10, 0, 3]), pair => Assert.Equal(pair.Second, pair.First, 1.01 * Step));
        Assert.Equal((0, 0, 0), bench.Outputs[0]);
        Assert.Equal(0.5, bench.Outputs[1].Now, Step);
    }

    [Fact]
    public void Ticks_are_paced_from_the_first_and_a_row_whose_tick_has_passed_is_dropped()
    {
        using var bench = Wire(Peer.Mcp4922);
        using var stream = bench.Daq.Arm(Connectors.Setup(1e3, [0], [0], [0]).WithSync());
        List<(RowState, long, bool)> seen = [];
        for (int tick = 0; tick < 6; tick++)
        {
            bench.Pi.WaitUntil(tick == 2 ? 4_500_000 : 0);
            stream.Write([tick is 2 or 3 ? 9 : 1, tick == 1 ? 1 : 0]);
            stream.Wait();
            seen.Add((stream.Read(new double[1]), bench.Pi.Now / 1000, bench.Pi.Sync));
        }

        Assert.Equal(
        [
            (RowState.Good, 0, false), (RowState.Good, 1000, true), (RowState.Missed, 4500, true), (RowState.Missed, 4500, true),
            (RowState.Good, 4500, false), (RowState.Good, 5000, false),
        ], seen);
        Assert.Equal(1, bench.Outputs[0].Most, Step);
    }

    [Fact]
    public void A_failed_bus_opens_the_relay()
    {
        using var bench = Wire(Peer.Ad5328);

        Assert.Throws<FaultException>(() => bench.Daq.Play(
            Connectors.Setup(1e3, [0], [0], [-1]), 10, (_, _) => 5, (row, _) => bench.Pi.Chips[0].IsBroken = row >= 3));

        Assert.Equal((0, 5), (bench.Outputs[0].Now, bench.Outputs[0].Most));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4)]
    public void A_Pi_5_with_only_version_2_of_libgpiod_gets_its_header_pins_on_whichever_chip_has_them(int header)
    {
        var pi = new SimulatedPi("mcp4922", new Loopback());
        var trixie = new PiPins(
            () => throw new DllNotFoundException("libgpiod.so.2"),
            () => [new(4 - header, "", "gpio-brcmstb", 32), new(header, "", "pinctrl-rp1", 54)],
            chip => chip == header ? pi : throw new IOException("These are the processor's own lines."));

        using var pins = trixie.Open();
        pins.OpenPin(PiLines.OutputPins[0], PinMode.Output, PinValue.High);

        Assert.True(pi.Sync);
        var bare = trixie with { Chips = () => throw new DllNotFoundException("libgpiod.so.3") };
        Assert.Contains("apt install gpiod", Assert.Throws<RefusedException>(bare.Open).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_later_program_moves_nothing_by_opening_knows_no_level_and_can_release()
    {
        var bench = Wire(Peer.Mcp4922);
        bench.Daq.Arm(Connectors.Setup(1e3, [0], [0], [-2.5]));
        bench.Dispose();

        using (var looking = bench.Pi.Open())
            Assert.False(looking.KnowsLevel(0));
        Assert.Equal(-2.5, bench.Outputs[0].Now);
        using (var releasing = bench.Pi.Open())
            releasing.Release();
        Assert.Equal((0, -2.5, 0), bench.Outputs[0]);
    }

    [Fact]
    public void The_holding_level_outlasts_the_program()
    {
        var bench = Wire(Peer.Mcp4922);
        bench.Daq.Arm(Connectors.Setup(1e3, [0], [0], [-2.5]));
        bench.Dispose();
        Assert.Equal((-2.5, -2.5, 0), bench.Outputs[0]);
    }
}
