using System.Collections.Concurrent;
using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Cli.Shell;
using HHRig.Core.Rigs;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Visa;
using HHRig.Simulators.Boards;
using HHRig.Simulators.Instruments;

namespace HHRig.Cli.Hardware;

internal sealed class InstrumentsCommand : HHRigCommand
{
    private const int CatchUpMs = 20;

    private readonly RigOptions rig = new("bench-drive");
    private readonly Option<string> model =
        Choice("--model", "A Keysight 33500 with one of two scopes, or a Red Pitaya.", "rigol", "infiniivision", "red-pitaya",
            "red-pitaya-old", "red-pitaya-250");
    private readonly Option<string> via = Choice("--via", "How they are reached.", "socket", "serial", "vxi11");
    private readonly Option<string> wire =
        Choice("--wire", "What is wired to them: the rig's real side, or the output to the first input.", "rig", "loopback");
    private readonly Flag<int> port =
        new("--port", "N", "The first one's port on 127.0.0.1; the second takes the next. By default, free ones.");
    private readonly Flag<string> log =
        new("--log", "FILE", "Write a line seconds,channel,volts here whenever the output changes.");

    public InstrumentsCommand(Terminal terminal)
        : base("instruments", "Simulate SCPI instruments, with a bench wired to them, until stopped.", terminal) =>
        Takes([.. rig.Symbols, model, via, port, wire, log]);

    protected override int Run(ParseResult parsed)
    {
        var set = Enum.Parse<InstrumentSet>(
            parsed.GetRequiredValue(model).Replace("-", "", StringComparison.Ordinal), ignoreCase: true);
        var route = Enum.Parse<VisaRoute>(parsed.GetRequiredValue(via), ignoreCase: true);
        var bench = Bench(parsed);
        using var outputLog = parsed.GetValue(log) is { } path ? new OutputLog(path) : null;

        // Changes are written on this thread, so that a full disk ends the command with its message.
        var changes = new ConcurrentQueue<(double Seconds, string Channel, double Volts)>();
        using var instruments = new SimulatedInstruments(set, bench, route, parsed.GetValue(port),
            witness: outputLog is null ? null : (seconds, channel, volts) => changes.Enqueue((seconds, channel, volts)));
        Terminal.Result(() => new JsonObject { ["device"] = instruments.Device });
        Terminal.Say($"The instruments are ready: use --device {instruments.Device}. Ctrl-C switches them off.");
        Terminal.Out.Flush();
        for (bool stopped = false; !stopped; outputLog?.Flush())
        {
            stopped = Terminal.Stop.WaitHandle.WaitOne(CatchUpMs);
            instruments.CatchUp();
            while (changes.TryDequeue(out var change))
                outputLog!.Add(change.Seconds, change.Channel, change.Volts);
        }
        return ExitStatus.Done;
    }

    private static Option<string> Choice(string name, string description, params string[] choices)
    {
        var option = new Option<string>(name)
        {
            Description = description,
            HelpName = string.Join('|', choices),
            DefaultValueFactory = _ => choices[0],
        };
        option.Validators.Add(given =>
        {
            if (given.Tokens is [{ Value: var typed }] && !choices.Contains(typed))
                given.AddError($"{name}: {UserText.Quote(typed)} is not known. Write one of: {string.Join(", ", choices)}.");
        });
        return option;
    }

    private IBench Bench(ParseResult parsed)
    {
        if (parsed.GetValue(wire) == "loopback")
            return new Loopback();
        var bound = rig.Load(parsed, Terminal);
        Terminal.Warn(SimulatedInputs.Warnings(bound.Value.Bench.Wires).Select(bound.Source.Locate));
        List<Problem> objections = [.. Objections.ToWiring(bound.Value)];
        return objections.Count == 0
            ? new ModelBench(bound.Value)
            : throw new RefusedException([.. objections.Select(bound.Source.Locate)]);
    }
}
