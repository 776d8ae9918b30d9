using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Recordings;
using HHRig.Application.Runs;
using HHRig.Application.Sequences;
using HHRig.Cli.Hardware;
using HHRig.Cli.Shell;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Cli.Running;

internal sealed class RunCommand : HHRigCommand
{
    private readonly Argument<string> protocol = RigOptions.ProtocolArgument();
    private readonly Option<string> deviceName = HardwareOptions.DeviceOption();
    private readonly RigOptions rig = new();
    private readonly Flag<string> output =
        new("--out", "FILE", "The recording. Its ending picks the format. By default the protocol's name with .csv.");
    private readonly Switch realTime = new("--realtime", "Pace the run by the wall clock, and report its timing.");
    private readonly Flag<int?> from = new(SequenceOutput.FromFlag, "RUN", "Go on with a sequence from this run.");
    private readonly Option<bool> force = Force();

    public RunCommand(Terminal terminal)
        : base("run", "Run a protocol or a sequence on a rig, and record it.", terminal)
    {
        (protocol.Arity, protocol.Description) =
            (ArgumentArity.ZeroOrOne, $"{protocol.Description} Or a sequence. Hardware in the membrane role needs none.");
        Takes([protocol, .. rig.Symbols, .. rig.Reading.Symbols, deviceName, output, realTime, from, force]);
    }

    protected override int Run(ParseResult parsed)
    {
        string? name = parsed.GetValue(protocol);
        if (name is not null && SequenceFile.IsSequence(name))
            return RunSequence(parsed, name);
        if (parsed.GetValue(from) is not null)
            throw new RefusedException("only a sequence has runs to go on from. Leave this out.", from.Name);
        if (name is null)
            return Hold(parsed);
        var setup = rig.Load(parsed, name, HardwareOptions.Overrides(parsed, deviceName));
        var inputs = Inputs.Of(name, setup.Protocol, rig.Named(parsed));
        string path = parsed.GetValue(output) ?? inputs.DefaultOutput(name, "run", ".csv");
        inputs.Protect(RecordingFile.WithSidecars(path));
        if (RunWriter.RawPath(setup.Plan, path) is { } rawPath)
            inputs.Protect(RecordingFile.WithSidecars(rawPath));

        bool paced = parsed.GetValue(realTime) && setup.Plan.Rig.Bench.IsVirtual;
        var request = new RunRequest(setup, path, parsed.GetValue(force)) { Clock = paced ? new WallClock() : null };
        return RunOutput.Conclude(Terminal, RunOutput.Record(request, Terminal), setup.Plan.Protocol.Seed);
    }

    private int RunSequence(ParseResult parsed, string name)
    {
        var setup = rig.LoadSequence(parsed, name, HardwareOptions.Overrides(parsed, deviceName));
        string path = parsed.GetValue(output) ?? Path.GetFileNameWithoutExtension(name) + ".csv";
        var request = new SequenceRequest(setup, new SequencePaths(path, parsed.GetValue(from) ?? 1), parsed.GetValue(force))
        {
            Inputs = Inputs.Of(name, setup, rig.Named(parsed)),
            Clock = parsed.GetValue(realTime) && !setup.IsOnBench ? new WallClock() : null,
        };
        return SequenceOutput.Record(request, Terminal);
    }

    private int Hold(ParseResult parsed)
    {
        var bound = RigFile.Load(rig.Name(parsed), [.. rig.Overrides(parsed), .. HardwareOptions.Overrides(parsed, deviceName)]);
        if (bound.Value.Bench is not { Role: Role.Membrane, IsVirtual: false })
            throw new RefusedException(
                "Name a PROTOCOL: a file, or a preset from `hhrig list`. Only hardware in the membrane role runs without one.");
        if (parsed.GetValue(output) is not null)
            throw new RefusedException(
                "with no protocol nothing is recorded. Leave this out, or give a protocol with one long epoch.", output.Name);

        var summary = RecordedRun.Hold(bound, bench => RunOutput.Say(Terminal, bench), SayHolding, Terminal);
        Terminal.Result(() => new JsonObject
        {
            ["status"] = "stopped",
            ["hardware"] = summary.Bench!.Json(),
            ["warnings"] = JsonForms.Of(summary.SetupWarnings.Concat(summary.RunWarnings)),
        });
        Terminal.Say("Stopped. The outputs are at their safe levels.");
        return ExitStatus.Done;
    }

    private void SayHolding()
    {
        Terminal.Say("The model's channels are on. Ctrl-C takes them off.");
        Terminal.Out.Flush();
    }
}
