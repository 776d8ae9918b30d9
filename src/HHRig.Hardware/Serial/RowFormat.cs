using HHRig.Core.Protocols;
using HHRig.Hardware.Serial.Wire;

namespace HHRig.Hardware.Serial;

/// <summary>
/// Converts a stream's rows to and from the words of the serial protocol. An output row is its digital lines and hold, its analog
/// outputs in ascending order, and then the loop's controls. The loop's own output has no word.
/// </summary>
internal sealed class RowFormat
{
    private readonly DaqSetup setup;
    private readonly DaqInfo info;

    // The place on the wire of each of the caller's analog outputs that is played, and of each word of an input row.
    private readonly int[] outputPlaces, inputPlaces;

    public RowFormat(DaqSetup setup, DaqInfo info)
    {
        (this.setup, this.info) = (setup, info);
        static int[] Places(Signal[] all) => [.. all.Select(each => all.Count(other => other.Connector < each.Connector))];
        Signal[] played = setup.HasLoop ? setup.AnalogOutputs[..^1] : setup.AnalogOutputs;
        outputPlaces = Places(played);
        inputPlaces = [.. Places(setup.Inputs), .. Enumerable.Range(setup.Inputs.Length, setup.InputWidth - setup.Inputs.Length)];
        Controls = setup.Program?.Resting ?? (setup.Loop is { } loop ? [CommandCode(loop.Resting)] : []);
        var safeCodes = played.OrderBy(output => output.Connector).Select(output => OutputCode(output.Safe));
        RestingRow = [DaqSetup.SafeLines(setup.Outputs), .. safeCodes, .. Controls];
    }

    /// <summary>The loop's controls in the resting row.</summary>
    public short[] Controls { get; }

    /// <summary>What a buffered board plays in place of a row that has not come.</summary>
    public short[] RestingRow { get; }

    public int OutputWords => RestingRow.Length;

    public int InputWords => inputPlaces.Length;

    public short OutputCode(double volts) => CodeOf(volts, info.OutputBits);

    public void Encode(ReadOnlySpan<double> row, Span<short> words)
    {
        Span<double> volts = stackalloc double[outputPlaces.Length + 1];
        words[0] = setup.Split(row, volts);
        for (int i = 0; i < outputPlaces.Length; i++)
            words[1 + outputPlaces[i]] = OutputCode(volts[i]);
        if (setup.Loop is not null)
            words[^1] = CommandCode(volts[^1]);
        if (setup.Program is null)
            return;
        words[0] |= (short)((int)row[setup.Outputs.Length] << 8);
        for (int i = 0; i < Controls.Length; i++)
            words[1 + outputPlaces.Length + i] = (short)row[setup.Outputs.Length + 1 + i];
    }

    public void Decode(ReadOnlySpan<short> words, Span<double> row)
    {
        for (int i = 0; i < inputPlaces.Length; i++)
            row[i] = i > setup.Inputs.Length ? words[i] : WireFormat.Volts(words[inputPlaces[i]], info.Range);
    }

    /// <summary>A board that waits sends its first two armed inputs. Any others are slow ones too, and come as those.</summary>
    public void DecodeWhileWaiting(CodePair latest, CodePair slow, Span<double> row)
    {
        for (int i = 0; i < setup.Inputs.Length; i++)
        {
            short code = inputPlaces[i] < 2 ? latest[inputPlaces[i]] : slow[setup.Inputs[i].Connector - info.FirstSlowInput];
            row[i] = WireFormat.Volts(code, info.Range);
        }
    }

    private short CommandCode(double volts) => CodeOf(volts, info.InputBits);

    private short CodeOf(double volts, int bits) => Math.Abs(volts) <= info.Range
        ? WireFormat.Code(volts, info.Range, bits)
        : throw new FaultException($"An output of {volts:G4} V is outside the board's ±{info.Range:G4} V. Lower the command.");
}
