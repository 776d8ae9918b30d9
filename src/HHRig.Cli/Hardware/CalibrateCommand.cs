using System.CommandLine;
using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using HHRig.Application.Connections;
using HHRig.Cli.Shell;
using HHRig.Core.Parameters;
using HHRig.Core.Rigs;
using HHRig.Files.Formats;
using HHRig.Files.Setups;
using HHRig.Hardware.Checks;

namespace HHRig.Cli.Hardware;

internal sealed partial class CalibrateCommand : HHRigCommand
{
    private readonly Option<string> rig = new("--rig")
    {
        Description = "The rig file in which to store the result.",
        HelpName = "FILE",
        Required = true,
    };
    private readonly Option<string> device = HardwareOptions.DeviceOption();
    private readonly Flag<string> from = new("--from", "OUTPUT", "The output that the wire starts at. By default ao0.");
    private readonly Flag<string> to = new("--to", "INPUT", "The input that it ends at. By default ai0.");
    private readonly Switch yes = new("--yes", "Do not ask: the wire is in place, and nothing else is on that output.");

    public CalibrateCommand(Terminal terminal)
        : base("calibrate", "Find an input's gain, offset and delay through a loopback wire, and store them.", terminal) =>
        Takes(rig, device, from, to, yes);

    protected override int Run(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(rig);
        if (!File.Exists(path))
            throw new RefusedException(
                "the result is stored in a rig file, and there is none here. `hhrig init bench-drive` makes one.", file: path);
        Disk.CheckWritable(path, overwrite: true);
        var bound = RigFile.Load(path, HardwareOptions.Overrides(parsed, device));
        var bench = bound.Value.Bench;
        if (bench.IsVirtual)
            throw new RefusedException("the virtual rig needs no calibration. Name a board, as in --device serial:/dev/ttyACM0.",
                "hardware.device", path);

        using var opened = new OpenDevice(bench.Device, hostLoop: false, bench with { Command = null }, Terminal);
        var daq = opened.Daq;
        int streamed = daq.Info.StreamsSlowInputs ? daq.Info.FirstSlowInput + daq.Info.SlowInputs : daq.Info.Inputs;
        int output = Channel(parsed, from, "ao", daq.Info.Outputs);
        int input = Channel(parsed, to, "ai", Math.Min(streamed, BenchKeys.CalibratedInputs));
        if (!parsed.GetValue(yes))
            HardwareOptions.AskForLoopback(Terminal, daq.Info, output, input);
        var found = LoopbackCalibration.Measure(daq, output, input, bench, Terminal.Stop);
        var line = new InputCalibration(Quantity.Round(found.Line.Gain, 6), Math.Round(found.Line.Offset, 6));
        var inputs = new SortedDictionary<int, InputCalibration>(bench.Calibration.Inputs.ToDictionary()) { [input] = line };
        Store(path, new Calibration(Math.Round(found.Delay, 9), inputs));

        Terminal.Result(() => new JsonObject
        {
            ["input"] = $"ai{input}",
            ["gain"] = line.Gain,
            ["offset_v"] = line.Offset,
            ["delay_s"] = found.Delay,
            ["scatter_v"] = found.Scatter,
            ["file"] = path,
        });
        Terminal.Say($"Gain     {Quantity.Show(line.Gain, Dimension.Number, 6)}");
        Terminal.Say($"Offset   {Quantity.Show(line.Offset, Dimension.Voltage)}");
        Terminal.Say($"Delay    {Quantity.Show(found.Delay, Dimension.Time)}, beyond what the board declares");
        Terminal.Say($"Scatter  {Quantity.Show(Math.Round(found.Scatter, 7), Dimension.Voltage, 2)} rms");
        Terminal.Say(
            $"Stored for ai{input} in {path}. A wire cannot show an error in the board's own reference: " +
            "check one level with a meter.");
        return ExitStatus.Done;
    }

    private static int Channel(ParseResult parsed, Option<string> option, string prefix, int count) =>
        BenchKeys.ChannelNumber(parsed.GetValue(option) ?? $"{prefix}0", prefix) is int number && number < count
            ? number
            : throw new RefusedException($"the board has no such channel. Write one from {prefix}0 to {prefix}{count - 1}.",
                option.Name);

    /// <summary>Replaces the keys of the table, or adds it at the end. Every other line stays as the user wrote it.</summary>
    private static void Store(string path, Calibration calibration)
    {
        string text = TomlReader.ReadText(path), newline = text.Contains("\r\n", StringComparison.Ordinal) ? "\r\n" : "\n";
        string table = string.Concat(calibration.Inputs
            .Select(each =>
                $"ai{each.Key} = {{ gain = {Quantity.Write(each.Value.Gain, Dimension.Number)}, " +
                $"offset = \"{Quantity.Write(each.Value.Offset, Dimension.Voltage)}\" }}")
            .Prepend($"delay = \"{Quantity.Write(calibration.Delay, Dimension.Time)}\"").Prepend("[hardware.calibration]")
                .Select(each => each + newline));
        string changed =
            StoredTable().IsMatch(text) ? StoredTable().Replace(text, table, 1) : text.TrimEnd() + newline + newline + table;
        try
        {
            RigFile.Parse(changed, path, []);
        }
        catch (RefusedException)
        {
            throw new RefusedException(
                "its calibration is written in a form that is not safe to edit. Replace it by hand with these lines: " +
                $"{table.Replace(newline, "; ", StringComparison.Ordinal)}",
                file: path);
        }
        string target = new FileInfo(path).ResolveLinkTarget(returnFinalTarget: true)?.FullName ?? path;
        Disk.Write(overwrite: true, (target, stream => stream.Write(Encoding.UTF8.GetBytes(changed))));
    }

    [GeneratedRegex(@"^[ \t]*\[hardware\.calibration\].*\n?(?:[ \t]*(?:delay|ai\d)\b.*\n?)*", RegexOptions.Multiline)]
    private static partial Regex StoredTable();
}
