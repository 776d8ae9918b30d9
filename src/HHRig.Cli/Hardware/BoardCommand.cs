using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Cli.Shell;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Simulators.Analog;
using HHRig.Simulators.Boards;
using HHRig.Simulators.Links;

namespace HHRig.Cli.Hardware;

internal sealed class BoardCommand : HHRigCommand
{
    private readonly RigOptions rig = new("bench-drive");
    private readonly Flag<string> model = new("--model", "generic|pico",
        "Which board: an ideal one that streams rows (default), or the 16-bit Pico, which also runs the model's channels.");
    private readonly Flag<string> link = new("--link", "PATH", "Put a link to the board's pseudo-terminal here.");
    private readonly Flag<int?> port = new("--port", "N", "Listen on this TCP port of 127.0.0.1 instead; 0 takes a free one.");
    private readonly Flag<string> log =
        new("--log", "FILE", "Write a line seconds,channel,volts here whenever an output or the trigger changes.");
    private readonly Flag<string> wire = new("--wire", "rig|analog|loopback",
        "What is wired to it: the rig's real side (default), the analog membrane board, or each output to its input.");
    private readonly Flag<string> triggerEvery =
        new("--trigger-every", "TIME", "Pulse the trigger input this often. Each line on standard input pulses it too.");
    private readonly Switch lockStep = new("--lock-step", "Ticks wait for the host. This proves the wire, never the timing.");
    private readonly Flag<string> flaws = new("--flaws", "KEY=VALUE,...",
        $"Of the converters and the link, as in \"bits=12, drop=0.01 %\". Keys: {BoardFlaws.Names}.");

    public BoardCommand(Terminal terminal)
        : base("board", "Simulate a serial board, with a bench wired to it, until stopped.", terminal) =>
        Takes([.. rig.Symbols, model, link, port, log, wire, triggerEvery, lockStep, flaws]);

    protected override int Run(ParseResult parsed)
    {
        var flawless = parsed.GetValue(model) switch
        {
            null or "generic" => new BoardDesign(),
            "pico" => BoardDesign.Pico,
            var other => throw new RefusedException($"{UserText.Quote(other)} is not known. Write generic or pico.", model.Name),
        };
        var (design, faults) = BoardFlaws.Parse(parsed.GetValue(flaws) ?? "", flaws.Name, flawless);
        design = design with { LockStep = parsed.GetValue(lockStep) };
        if (parsed.GetValue(port) is not null && parsed.GetValue(link) is not null)
            throw new RefusedException("a board has one port. Give --link or --port.", port.Name);
        double? period = QuantityOf(parsed, triggerEvery, Dimension.Time, new(2 * TriggerSource.Width, 1e6));
        var bench = Bench(parsed, design);

        using var outputLog = parsed.GetValue(log) is { } path ? new OutputLog(path) : null;
        OutputWitness? witness = outputLog is null ? null : outputLog.Add;
        var typed = Terminal.Listen();
        var trigger = new TriggerSource(bench, period, () => typed?.Next() is not null, witness);
        var faultyLink = new FaultyLink(design.Build(trigger, witness), faults);
        using IBoardPort opened =
            parsed.GetValue(port) is int number ? new TcpBoardPort(number) : new PseudoTerminal(parsed.GetValue(link));
        Terminal.Result(() => new JsonObject { ["device"] = opened.Device });
        Terminal.Say($"The board is ready: use --device {opened.Device}. Enter fires its trigger, and Ctrl-C unplugs it.");
        Terminal.Out.Flush();

        var server = new BoardServer(faultyLink, opened, new WallClock(), outputLog, trigger);
        server.Run(Terminal.Stop);
        Terminal.Detail("Its clock fell {Seconds} s behind the wall clock", server.Slipped / 1e9);
        return ExitStatus.Done;
    }

    private IBench Bench(ParseResult parsed, BoardDesign design)
    {
        switch (parsed.GetValue(wire))
        {
            case "analog":
                return new AnalogBench();
            case "loopback":
                return new Loopback();
            case not (null or "rig") and var other:
                throw new RefusedException($"{UserText.Quote(other)} is not known. Write rig, analog or loopback.", wire.Name);
        }

        // Wrong wiring is only a warning here, so that the host's own refusal of it can be tried.
        var bound = rig.Load(parsed, Terminal);
        var mistakes = Objections.ToWiring(bound.Value).Concat(Objections.ToChannels(bound.Value.Bench, design.Info));
        Terminal.Warn(mistakes.Concat(SimulatedInputs.Warnings(bound.Value.Bench.Wires)).Select(bound.Source.Locate));
        return new ModelBench(bound.Value);
    }
}
