using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Connections;
using HHRig.Cli.Shell;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;

namespace HHRig.Cli.Hardware;

internal sealed class DevicesCommand : HHRigCommand
{
    private readonly Argument<string?> device = new("DEVICE")
    {
        Description = "Ask what answers here, as in serial:/dev/ttyACM0. No other port is opened.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Switch test = new("--test", "Test DEVICE through a wire from ao0 to ai0, and write a report.");
    private readonly Switch release =
        new("--release", "Set every output of DEVICE to 0 V, which an amplifier in voltage clamp takes as its own knob's level.");
    private readonly Flag<string> rig =
        new("--rig", "RIG", "With --release: leave this rig's extra outputs at their safe levels.");
    private readonly Switch yes = new("--yes", "Do not ask: the wire is in place, and nothing else is on the outputs.");
    private readonly Flag<string> report = new("--out", "FILE", $"The test's report. By default {DeviceTest.DefaultReport}.");
    private readonly Option<bool> force = Force();

    public DevicesCommand(Terminal terminal)
        : base("devices", "List the devices, say what one can do, test it, or release its outputs.", terminal) =>
            Takes(device, release, rig, test, yes, report, force);

    protected override int Run(ParseResult parsed)
    {
        string? name = parsed.GetValue(device) is { } typed and not BenchSetup.Virtual ? DeviceList.FullName(typed) : null;
        if (parsed.GetValue(release) && parsed.GetValue(test))
            throw new RefusedException("a test moves the outputs. Give this or --test, and not both.", release.Name);
        if (parsed.GetValue(rig) is not null && !parsed.GetValue(release))
            throw new RefusedException("only a release needs a rig. Add --release, or leave this out.", rig.Name);
        if (parsed.GetValue(test))
        {
            return DeviceTest.Run(
                name ?? throw new RefusedException("name the device, as in `hhrig devices daqmx:Dev1 --test`.", test.Name),
                parsed.GetValue(report) ?? DeviceTest.DefaultReport, parsed.GetValue(force), parsed.GetValue(yes), Terminal);
        }
        if (parsed.GetValue(report) is not null)
            throw new RefusedException("only a test writes a report. Add --test, or leave this out.", report.Name);
        if (parsed.GetValue(release))
            Release(name ?? throw new RefusedException(
                "name a real device, as in `hhrig devices serial:/dev/ttyACM0 --release`.", release.Name),
                parsed.GetValue(rig) is { } file ? Setup.LoadRig(file, []).Value.Bench : null);
        else if (name is not null)
            Describe(name);
        else
            List();
        return ExitStatus.Done;
    }

    private static string Span(string prefix, int first, int count) =>
        count > 4
            ? $"{prefix}{first} to {prefix}{first + count - 1}"
            : string.Join(", ", Enumerable.Range(first, count).Select(n => $"{prefix}{n}"));

    private void List()
    {
        var (names, absences) = DeviceList.Find();
        Terminal.Result(() => new JsonObject
        {
            ["devices"] = JsonForms.Array(names.Select(name => JsonValue.Create(name))),
            ["notes"] = JsonForms.Array(absences.Select(note => JsonValue.Create(note))),
        });
        names.ForEach(Terminal.Say);
        Terminal.Say();
        absences.ForEach(Terminal.Say);
        Terminal.Say("Instruments on the network are not searched for: name one as visa:TCPIP::HOST::INSTR, " +
            "or simulate some with `hhrig instruments`.");
        Terminal.Say("No device was opened, since that can reset it. `hhrig devices NAME` asks what answers.");
    }

    private void Release(string name, BenchSetup? wiring)
    {
        using var opened = new OpenDevice(name, hostLoop: false, wiring, Terminal);
        var left = opened.Release();
        Terminal.Result(() => new JsonObject
        {
            ["device"] = name,
            ["name"] = opened.Daq.Info.Name,
            ["output_levels_v"] = OpenDevice.Json(left),
        });
        string extras = wiring is { Wires.Outputs.Count: > 0 } ? ", but for the rig's extra ones, which are safe" : "";
        Terminal.Say($"Every output of {opened.Daq.Info.Name} is at 0 V{extras}. " +
            "An amplifier now holds only what its own knob says.");
    }

    private void Describe(string name)
    {
        using var opened = new OpenDevice(name, hostLoop: true, null, Terminal);
        var info = opened.Daq.Info;
        double roundTrip = opened.Daq.MeasureRoundTrip();
        var left = opened.Close();
        Terminal.Result(() => new JsonObject
        {
            ["device"] = name,
            ["name"] = info.Name,
            ["inputs"] = info.Inputs,
            ["slow_inputs"] = info.SlowInputs,
            ["outputs"] = info.Outputs,
            ["output_levels_v"] = OpenDevice.Json(left),
            ["range_v"] = info.Range,
            ["input_bits"] = info.InputBits,
            ["output_bits"] = info.OutputBits,
            ["highest_rate_hz"] = info.HighestRate,
            ["delay_ticks"] = info.Delay,
            ["buffer_samples"] = info.Buffer,
            ["watchdog_s"] = info.Watchdog,
            ["trigger"] = info.HasTrigger,
            ["can_loop"] = info.CanLoop,
            ["closes_loop"] = info.ClosesLoop,
            ["runs_channels"] = info.RunsPrograms,
            ["digital_outputs"] = info.HasSync ? info.DigitalOutputs : 0,
            ["lock_step"] = info.LockStep,
            ["round_trip_s"] = roundTrip,
        });

        static string Volts(double value) => Quantity.Show(value, Dimension.Voltage);
        var levels = left.Volts.Select(level => level is double volts ? Volts(volts) : "an unknown level");
        string slow =
            info.SlowInputs > 0 ? $"; {Span("ai", info.FirstSlowInput, info.SlowInputs)} for telegraphs or extra inputs" : "";
        Terminal.Say($"{info.Name}, at {name}{(info.LockStep ? ", in lock step" : "")}");
        Terminal.Say($"Inputs      {Span("ai", 0, info.Inputs)}: ±{Volts(info.Range)}, {info.InputBits} bits{slow}");
        Terminal.Say($"Outputs     {Span("ao", 0, info.Outputs)}: ±{Volts(info.Range)}, {info.OutputBits} bits, " +
            $"now at {string.Join(" and ", levels)}");
        string sync = info.HasSync ? $"{Span("do", 0, info.DigitalOutputs)} for sync or extra outputs" : "";
        string recorded = info.DigitalInputs is [var first, ..] lines ? $"{Span("di", first, lines.Count)} to record" : "";
        string[] digital = [sync, info.HasTrigger ? "di0 for a trigger" : "", recorded];
        if (info.HasSync || info.HasTrigger)
            Terminal.Say($"Digital     {string.Join(", ", digital.Where(line => line.Length > 0))}");
        Terminal.Say($"Rate        up to {Quantity.Show(info.HighestRate, Dimension.Frequency)}, " +
            $"with a buffer of {info.Buffer} samples");
        Terminal.Say($"Round trip  {Quantity.Show(roundTrip, Dimension.Time, 2)} at the 99th percentile");
        string loop = info.ClosesLoop ? "on the host or the board" : info.CanLoop ? "on the host only" : "none";
        Terminal.Say($"Clamp loop  {loop}");
        if (info is { RunsPrograms: true, Processor: { } processor })
            Terminal.Say($"Channels    on the board, at up to {Quantity.Show(processor.HighestTickRate, Dimension.Frequency)}");
        Terminal.Say($"Watchdog    {(info.Watchdog is double seconds ? Quantity.Show(seconds, Dimension.Time) : "none")}");
    }
}
