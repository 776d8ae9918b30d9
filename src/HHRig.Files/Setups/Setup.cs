using System.Reflection;
using HHRig.Core.Membranes;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Files.Formats;
using HHRig.Files.Recordings;

namespace HHRig.Files.Setups;

/// <summary>A rig and a protocol as loaded, with their plan. It knows where each key was written.</summary>
internal sealed record Setup
{
    /// <exception cref="RefusedException">With the planner's objections, each at its file and line.</exception>
    public Setup(Bound<Rig> rig, Bound<Protocol> protocol, RunsOn runsOn = RunsOn.Model)
    {
        (Rig, Protocol) = (rig, protocol);
        try
        {
            Plan = Planner.Plan(rig.Value, protocol.Value, runsOn);
        }
        catch (RefusedException refusal)
        {
            throw refusal.Map(Locate);
        }
    }

    /// <summary>For a plan that was made elsewhere, as a sequence's are.</summary>
    public Setup(Bound<Rig> rig, Bound<Protocol> protocol, Plan plan) => (Rig, Protocol, Plan) = (rig, protocol, plan);

    public static string Version =>
        typeof(Setup).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;

    public Bound<Rig> Rig { get; init; }

    public Bound<Protocol> Protocol { get; }

    public Plan Plan { get; init; }

    /// <summary>What a real amplifier said of itself as this was checked.</summary>
    public TelegraphedSettings? Telegraphed { get; init; }

    /// <summary>The header of the raw recording.</summary>
    public RecordingHeader Header => (Telegraphed?.AddTo(Plan.Header) ?? Plan.Header) with { Provenance = Provenance };

    /// <summary>Of the files themselves, such as a key that has no effect.</summary>
    public IEnumerable<Problem> FileWarnings => Rig.Warnings.Concat(Protocol.Warnings);

    public IEnumerable<Problem> Warnings => FileWarnings.Concat(Plan.Warnings.Select(Locate));

    public Provenance Provenance =>
        new(Version, TomlWriter.Write(Rig.Resolved), TomlWriter.Write(Protocol.Resolved), Plan.Protocol.Seed);

    /// <exception cref="RefusedException">With the errors of both files.</exception>
    public static Setup Load(string protocol, string rig, IReadOnlyList<Override> overrides, ReadOptions? reading = null)
    {
        List<Problem> errors = [];
        var boundRig = SettingsFile.Attempt(() => LoadRig(rig, overrides.Where(each => !each.IsForProtocol)), errors);

        // A stand-in for a refused rig lets the protocol be checked too.
        var known = boundRig?.Value ?? new Rig(Squid.Membrane(1e-5));
        var boundProtocol = SettingsFile.Attempt(
            () => ProtocolFile.Load(protocol, known, overrides.Where(each => each.IsForProtocol), reading), errors);
        if (boundRig is null && boundProtocol is not null)
            errors.AddRange(ProtocolKeys.TimingObjections(boundProtocol.Value).Select(boundProtocol.Source.Locate));
        return errors.Count == 0
            ? new Setup(boundRig!, boundProtocol!)
            : throw new RefusedException(
                [.. errors.Select(error =>
                    overrides.Aggregate(error, (problem, each) => each.ImproveSuggestion(problem, boundProtocol)))]);
    }

    /// <param name="name">A rig file, a preset, or a recording that hhrig made.</param>
    public static Bound<Rig> LoadRig(string name, IEnumerable<Override> overrides)
    {
        if (!RecordingFile.IsRecording(name))
            return RigFile.Load(name, overrides);
        using var file = RecordingFile.Open(name);
        return RigOf(file, overrides);
    }

    /// <summary>
    /// The rig that made a recording, as a model alone: opening a file that someone sent must never drive a bench. A
    /// dynamic clamp and the extra wires are part of the model, so they stay, on the virtual device.
    /// </summary>
    public static Bound<Rig> RigOf(FileRecording file, IEnumerable<Override> overrides)
    {
        const string Hardware = "hardware";
        string text = file.Header.Provenance?.Rig
            ?? throw new RefusedException(
                "This recording does not say what rig made it. Name a rig file or preset.", file: file.FilePath);
        List<Problem> errors = [];
        var table = new OrderedDictionary<string, Setting>(TomlReader.Parse(text, file.FilePath, errors).Table!);
        if (errors.Count > 0)
            throw new RefusedException(errors);
        var wiring = table.GetValueOrDefault(Hardware)?.Table;
        bool isKept = wiring?.Keys.Any(key => key is "add" or "input" or "output") == true;
        bool wasReal = isKept
            ? wiring!.Remove("device", out var device) && device.Text != BenchSetup.Virtual
            : table.Remove(Hardware);
        var rig = RigKeys.Bind(ModelFile.Embedded(Override.Apply(new Setting(table, file.FilePath), overrides), rigFile: null));
        if (isKept && !rig.Value.Bench.IsVirtual)
        {
            throw new RefusedException(
                "a recording's rig never drives a bench. Name a rig file with --rig.", "hardware.device", file.FilePath);
        }
        var note = new Problem("it was recorded on hardware, which is left out. To use that, name its rig file with --rig.",
            Hardware, file.FilePath);
        return wasReal ? rig with { Warnings = [note, .. rig.Warnings] } : rig;
    }

    /// <summary>Plans a protocol that the code has changed. Problems are still placed at the lines of the user's file.</summary>
    public Setup With(Protocol changed, params IEnumerable<Problem> notes)
    {
        var bound = ProtocolKeys.Bind(Setting.Empty, Rig.Value, present: changed);
        return new(Rig, bound with { Source = Protocol.Source, Warnings = [.. Protocol.Warnings, .. notes] }, Plan.Layout.RunsOn)
        {
            Telegraphed = Telegraphed,
        };
    }

    public Problem Locate(Problem problem) =>
        (problem.Key is { } key && ProtocolKeys.Owns(key) ? Protocol.Source : Rig.Source).Locate(problem);
}
