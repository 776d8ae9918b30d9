using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.Roles;

/// <summary>
/// A rig's extra wires as a device's signals. Every stream on that rig has all of the outputs, so that none leaves its safe level
/// between a run's checks and its end.
/// </summary>
internal static class ExtraSignals
{
    private const double Rate = 1e3;

    public static Signal[] Outputs(BenchSetup hardware, DaqInfo info) =>
    [
        .. hardware.Wires.Outputs.Select(output => output.IsDigital
            ? DaqInfo.Line(output.Channel, output.Name, output.ToConnector(output.Safe))
            : info.Output(output.Channel, Math.Clamp(output.ToConnector(output.Safe), -info.Range, info.Range), output.Name)),
    ];

    /// <summary>For a release or a calibration, which may come before the wiring is checked against the device.</summary>
    public static Signal[] OutputsThatFit(BenchSetup hardware, DaqInfo info) =>
        Array.FindAll(Outputs(hardware, info), output => output.IsDigital
            ? info.RestsLinesHigh && output.Connector < info.DigitalOutputs
            : output.Connector < info.Outputs);

    /// <summary>Whether an input is read with every row. Any other is read as a telegraph is.</summary>
    public static bool IsStreamed(ExtraInput input, BenchSetup hardware, DaqInfo info) =>
        input.IsDigital || (!HasLoneLoop(hardware, info) && (input.Channel < info.Inputs || info.StreamsSlowInputs));

    /// <summary>A board with no processor has no time for another analog channel beside its loop.</summary>
    public static bool HasLoneLoop(BenchSetup hardware, DaqInfo info) =>
        hardware is { Role: not Role.Drive, Loop: LoopPlace.Board } && info is { Processor: null, ClosesLoop: true };

    /// <summary>Sets the amplifier's inputs to 0 V, and the extra outputs to their safe levels, which may not be 0 V.</summary>
    public static void Release(IDaq daq, BenchSetup hardware)
    {
        if (hardware.Wires.AreSafeAtZero)
            daq.Release();
        else
            Rest(daq, hardware, _ => 0);
    }

    /// <summary>A board that is reset drops every output to 0 V, which may open a valve. This puts the extra ones back.</summary>
    public static void RestoreAfterReset(IDaq daq, BenchSetup hardware)
    {
        if (daq.WasReset && !hardware.Wires.AreSafeAtZero)
            Rest(daq, hardware, daq.RestingLevel);
    }

    /// <param name="level">For each analog output that is not an extra one, by its connector.</param>
    private static void Rest(IDaq daq, BenchSetup hardware, Func<int, double> level)
    {
        var info = daq.Info;
        var extras = OutputsThatFit(hardware, info);
        var others = Enumerable.Range(0, info.Outputs)
            .Except(extras.Where(output => !output.IsDigital).Select(output => output.Connector))
            .Select(output => info.Output(output, level(output)));
        try
        {
            daq.Arm(new DaqSetup(Rate, [info.Input(0)], [.. others, .. extras])).Stop();
        }
        catch (RefusedException refusal)
        {
            // To a caller that is going safe, this is one more device that did not.
            throw new FaultException(refusal.Problems[0].Message, refusal);
        }
    }
}
