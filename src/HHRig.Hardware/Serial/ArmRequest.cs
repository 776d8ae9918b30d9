using System.IO.Hashing;
using HHRig.Core.Protocols;
using HHRig.Hardware.Serial.Wire;

namespace HHRig.Hardware.Serial;

/// <summary>Writes the ARM for a stream. A board of version 1 is sent only its <see cref="ArmMessage2.Base"/>.</summary>
internal static class ArmRequest
{
    private const double BlockSeconds = 0.004;

    public static ArmMessage2 Compose(
        DaqSetup setup, DaqInfo info, RowFormat format, byte run, (ushort Period, ushort Laps) clock)
    {
        static byte Mask(Signal[] signals) => (byte)signals.Sum(signal => 1 << signal.Connector);
        int reportWords = info.Processor is null ? WireFormat.Words : WireFormat.ReportWords2;
        reportWords -= setup.WaitsInRun ? WireFormat.WaitReportWords : 0;
        var arm = new ArmMessage2
        {
            Base = new ArmMessage
            {
                Run = run,
                Features = (setup.Triggered ? Features.Trigger : 0) | (setup.Loop is null ? 0 : Features.Loop)
                    | (setup.Program is null ? 0 : Features.Program) | (setup.WaitsInRun ? Features.Waits : 0),
                Period = clock.Period,
                Laps = clock.Laps,
                Inputs = Mask(setup.Inputs),
                Outputs = Mask(setup.AnalogOutputs),
                Block = (byte)Math.Clamp(setup.Block ?? (setup.Rate * BlockSeconds), 1, reportWords / setup.InputWidth),
                WatchdogMs = SerialBoard.WatchdogMs,
                Patience = (ushort)setup.MaxMissedTicks,
                Limit = format.OutputCode(setup.Loop?.Limit ?? setup.Program?.Limit ?? 0),
            },
            Sensed = (byte)setup.Inputs[0].Connector,
            Driven = (byte)(setup.HasLoop ? setup.AnalogOutputs[^1].Connector : 0),
            Controls = (byte)format.Controls.Length,
        };
        foreach (var output in setup.AnalogOutputs)
            arm.Base.Safe[output.Connector] = format.OutputCode(output.Safe);
        format.Controls.CopyTo(arm.Resting);
        if (setup.Loop is { } loop)
        {
            arm.Base.Gain = checked((short)Math.Round(loop.Gain * 256));
            arm.Base.Smoothing = (ushort)Math.Clamp(Math.Round(loop.Smoothing * 65536), 1, ushort.MaxValue);
        }
        if (setup.Program is { } program)
        {
            arm.Probes = (byte)program.Values;
            (arm.ProgramBytes, arm.ProgramCrc) = ((uint)program.Image.Length, Crc32.HashToUInt32(program.Image));
        }
        SetLimits(ref arm, setup, info.Range);
        return arm;
    }

    /// <summary>Each bound becomes the last code inside it, so that the board trips on the same readings as the host.</summary>
    private static void SetLimits(ref ArmMessage2 arm, DaqSetup setup, double range)
    {
        short AtMost(double volts) => (short)Math.Clamp(Math.Floor(volts / range * 32768), short.MinValue, short.MaxValue);
        short AtLeast(double volts) => (short)Math.Clamp(Math.Ceiling(volts / range * 32768), short.MinValue, short.MaxValue);
        arm.Trip = AtMost(setup.Limits?.LoopOutput ?? range);
        ((Span<short>)arm.Low).Fill(short.MinValue);
        ((Span<short>)arm.High).Fill(short.MaxValue);
        foreach (var (input, (low, high)) in setup.Inputs.Zip(setup.Limits?.Inputs ?? []))
        {
            if (input.Connector < WireFormat.Inputs2)
                (arm.Low[input.Connector], arm.High[input.Connector]) = (AtLeast(low), AtMost(high));
        }
    }
}
