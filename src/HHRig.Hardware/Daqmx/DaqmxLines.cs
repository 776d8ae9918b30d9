using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.Daqmx;

/// <summary>The lines of port 0 that a rig uses. doN and diN are both port0/lineN, and no other line is ever touched.</summary>
internal sealed class DaqmxLines
{
    private const int MaxLines = 8;

    private readonly DaqmxLibrary library;
    private readonly string device;
    private readonly int[] driven;

    // What the driven lines were last set to, with bit n for line n. Null until this connection has set them.
    private int? resting;

    /// <param name="sharesClock">Whether the board can give its inputs' clock to another task.</param>
    /// <exception cref="RefusedException">If it cannot carry the sync, or a line is both an input and an output.</exception>
    public DaqmxLines(DaqmxLibrary library, string device, string product, BenchSetup wiring, bool sharesClock)
    {
        (this.library, this.device) = (library, device);
        int Clocked(Func<byte[], uint, int> names, bool isClocked) => !isClocked || !sharesClock ? 0
            : Enumerable.Range(0, MaxLines).Select(NameOf).TakeWhile(library.List(names).Contains).Count();
        Outputs = Clocked((text, size) => library.Function<DAQmxGetDevDOLines>()(device, text, size),
            library.Function<DAQmxGetDevDOMaxRate>()(device, out double rate) >= 0 && rate > 0);
        int inputs = Clocked((text, size) => library.Function<DAQmxGetDevDILines>()(device, text, size),
            library.Function<DAQmxGetDevDIMaxRate>()(device, out rate) >= 0 && rate > 0);

        // di0 is the trigger, on PFI0, which no clock samples.
        Inputs = [.. Enumerable.Range(0, inputs).Skip(1)];
        if (wiring.HasSync && Outputs == 0)
        {
            throw new RefusedException(
                $"{device}, an NI {product}, has no digital output that follows its sample clock. Remove this.", "hardware.sync");
        }

        var extras = wiring.Wires.Outputs.Where(output => output.IsDigital).Select(output => (int?)output.Channel);
        driven = [.. extras.Append(wiring.SyncLine).OfType<int>().Where(line => line < Outputs).Order()];
        if (wiring.Wires.Inputs.FirstOrDefault(input => input.IsDigital && Inputs.Intersect(driven).Contains(input.Channel))
            is { } shared)
        {
            throw new RefusedException(
                $"on an NI board, {shared.Connector} and do{shared.Channel} are both port0/line{shared.Channel}. Use another.",
                $"{shared.Key}.channel");
        }
    }

    /// <summary>How many lines, from do0, can follow the sample clock.</summary>
    public int Outputs { get; }

    public IReadOnlyList<int> Inputs { get; }

    /// <summary>The bytes in a row of the output task.</summary>
    public int Width => driven.Length;

    public bool? Resting(int line) => driven.Contains(line) && resting is int lines ? ((lines >> line) & 1) != 0 : null;

    /// <summary>Null if the rig drives no line.</summary>
    public DaqmxTask? NewOutputTask() =>
        driven.Length == 0 ? null : DaqmxTask.Of(library, driven, (task, line) => task.AddLine(NameOf(line)));

    /// <summary>Null if none of the signals is digital.</summary>
    public DaqmxTask? NewInputTask(Signal[] inputs) => !inputs.Any(input => input.IsDigital) ? null : DaqmxTask.Of(
        library, inputs.Where(input => input.IsDigital).Select(input => input.Connector),
        (task, line) => task.AddInputLine(NameOf(line)));

    /// <summary>Writes a row of the output task.</summary>
    /// <param name="lines">Bit n is the level of line n.</param>
    public void Spread(byte lines, Span<byte> row)
    {
        for (int i = 0; i < driven.Length; i++)
            row[i] = (byte)((lines >> driven[i]) & 1);
    }

    public void Hold(byte lines)
    {
        resting = null;
        byte[] row = new byte[Width];
        Spread(lines, row);
        using (var task = NewOutputTask())
            task?.Write(row, autoStart: true);
        resting = lines;
    }

    private string NameOf(int line) => $"{device}/port0/line{line}";
}
