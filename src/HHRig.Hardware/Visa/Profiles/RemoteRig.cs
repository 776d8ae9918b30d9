using System.Buffers.Binary;
using System.Text;
using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Hardware.Serial.Transports;
using HHRig.Scpi;

namespace HHRig.Hardware.Visa.Profiles;

/// <summary>
/// Another HHRig's SCPI server. It speaks in the membrane's units, so the rig file's scales stand in for connectors: each burst
/// goes there as a protocol of one sweep.
/// </summary>
internal sealed class RemoteRig(ScpiInstrument instrument, BenchSetup wiring) : BurstDaq(instrument)
{
    // As text, so many samples fit in the 4 MiB that it takes in a block.
    private const int MaxTicks = 150_000, Bits = 30;
    private const double Range = 10, HighestRate = 1e6;

    public override DaqInfo Info { get; } = new("another HHRig", 2, 1, Range, Bits, Bits, HighestRate)
    {
        Buffer = MaxTicks,
        LongestBurst = double.PositiveInfinity,
        CanLoop = false,
        HasSync = false,
        HasConnectors = false,
        AfterKill = PlaysOn,
    };

    public static bool Is(ScpiInstrument instrument) =>
        $"{instrument.Maker},{instrument.Model}".Contains("HHRig", StringComparison.OrdinalIgnoreCase);

    /// <summary>Between runs it holds by its own settings, as an amplifier does by its knob.</summary>
    public override double RestingLevel(int output) => 0;

    public override bool KnowsLevel(int output) => false;

    public override double? ReadAtRest(int input) => null;

    /// <summary>A model's samples are exact. Nothing is known here of hardware behind it, which has no true potential.</summary>
    public override SampleTiming TimingOf(DaqSetup setup, int place) =>
        HasTrueVoltage() ? default : SampleTiming.Unknown(setup.Rate);

    public override void Hold(Signal[] outputs) => instrument.CheckErrors("stopping");

    public override void Release() => throw new RefusedException(
        "another HHRig has no connectors here. Release its device on its own computer.", PortRefusals.Key);

    protected override void Load(Burst burst)
    {
        var command = wiring.Command
            ?? throw new RefusedException(
                "another HHRig has no connectors to test. Give it a protocol to run.", PortRefusals.Key);
        string unit = command.IsCurrent ? "A" : "V", rate = ScpiText.Number(burst.Rate);
        string Level(double volts) => ScpiText.Number(wiring.AmplifierHolding + (volts * command.Scale));
        string protocol = $""""
            mode = "{(command.IsCurrent ? "current" : "voltage")}-clamp"
            holding = "{Level(burst.Idle)} {unit}"
            sample_rate = "{rate} Hz"

            [[epoch]]
            shape = "waveform"
            sample_rate = "{rate} Hz"
            unit = "1 {unit}"
            samples = """
            {string.Join('\n', burst.Volts.Select(Level))}
            """
            """";
        instrument.SendBlock("PROT:DATA ", Encoding.ASCII.GetBytes(protocol));
        instrument.Send("FORM REAL,64", "FORM:BORD SWAP");
        instrument.CheckErrors("taking the protocol");
    }

    protected override void Fire()
    {
        instrument.Ask("*ESR?");
        instrument.Send("INIT");
        instrument.CheckErrors("starting");
        instrument.Send("*OPC");
    }

    protected override void CutShort(Burst burst) => instrument.Send("ABOR");

    protected override bool IsRecorded() =>
        ((StandardEvents)instrument.AskNumber("*ESR?")).HasFlag(StandardEvents.OperationComplete);

    protected override double[][] Fetch(Burst burst)
    {
        instrument.CheckErrors("running");
        return [.. burst.Inputs.Select(input => Fetch(wiring.MonitorOn(input)!, burst.Volts.Length))];
    }

    protected override FaultException Unrecorded() => instrument.Fault("did not finish its run", "Look at its front panel.");

    private bool HasTrueVoltage() => instrument.Ask("FETC:CAT?").Contains(Channel.TrueVoltage, StringComparison.Ordinal);

    private string ProbeQuery() => HasTrueVoltage()
        ? $"FETC:CHAN? \"{Channel.TrueVoltage}\",1"
        : throw instrument.Fault("records no true potential", "Remove hardware.probe.");

    private double[] Fetch(AnalogLine monitor, int count)
    {
        byte[] block = instrument.AskBlock(monitor.IsCurrent ? "FETC:CURR? 1" : monitor.IsProbe ? ProbeQuery() : "FETC:VOLT? 1");
        if (block.Length != count * sizeof(double))
            throw instrument.Fault($"sent {block.Length / sizeof(double)} samples of {count}");
        return [.. block.Chunk(sizeof(double))
            .Select(bytes => Math.Clamp(BinaryPrimitives.ReadDoubleLittleEndian(bytes) / monitor.Scale, -Range, Range))];
    }
}
