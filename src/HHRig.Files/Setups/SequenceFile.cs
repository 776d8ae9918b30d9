using System.Text.RegularExpressions;
using HHRig.Core.Membranes;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Files.Formats;
using HHRig.Files.Recordings;

namespace HHRig.Files.Setups;

/// <summary>Loads the protocol that a sequence names.</summary>
/// <exception cref="RefusedException">With its errors.</exception>
internal delegate Bound<Protocol> ProtocolLoader(string name, Rig rig, IEnumerable<Override> overrides);

/// <summary>Reads a sequence file, and the protocols that it names.</summary>
internal static partial class SequenceFile
{
    public const string NotWantedHere =
        "this is a sequence, which only run, check and serve take, in place of a protocol. Name one of its protocols.";

    /// <summary>A pipe is never one, since looking would use it up.</summary>
    public static bool IsSequence(string name) => File.Exists(name)
        ? (File.ResolveLinkTarget(name, returnFinalTarget: true) ?? new FileInfo(name)) is FileInfo { Exists: true, Length: > 0 }
            && !RecordingFile.IsRecording(name) && !ModelFile.IsModel(name) && IsSequenceText(TomlReader.ReadText(name))
        : Preset.All.Any(preset =>
            preset.Kind == PresetKind.Sequence && preset.Name.Equals(name, StringComparison.OrdinalIgnoreCase));

    public static bool IsSequenceText(string text) => OwnTables().IsMatch(text);

    /// <param name="overrides">A protocol's keys go to every run, and a run's own <c>set</c> comes after them.</param>
    /// <exception cref="RefusedException">With the errors of all the files.</exception>
    public static SequenceSetup Load(string name, string rig, IReadOnlyList<Override> overrides, ReadOptions? reading = null)
    {
        List<Problem> errors = [];
        var ofRig = overrides.Where(each => !each.IsForProtocol && !IsForSequence(each));
        var bound = SettingsFile.Attempt(() => Setup.LoadRig(rig, ofRig), errors);
        return Parse(
            Preset.ReadFileOrPreset(name, PresetKind.Sequence), name, bound, overrides, errors,
            (protocol, known, changes) => ProtocolFile.Load(PathOf(name, protocol), known, changes, reading));
    }

    /// <inheritdoc cref="Load"/>
    public static SequenceSetup Parse(string text, string file, Bound<Rig> rig, ProtocolLoader load) =>
        Parse(text, file, rig, [], [], load);

    /// <summary>A file beside the sequence, or else a preset's name.</summary>
    public static string PathOf(string sequence, string protocol) =>
        ProtocolFile.Beside(sequence, protocol) is var beside && (File.Exists(beside) || protocol.AsSpan().ContainsAny("./\\"))
            ? beside
            : protocol;

    private static bool IsForSequence(Override each) => each.Target is null && SequenceKeys.Owns(each.Key);

    /// <param name="rig">Null if it was refused. A stand-in then lets the rest be checked too.</param>
    private static SequenceSetup Parse(
        string text, string file, Bound<Rig>? rig, IReadOnlyList<Override> overrides, List<Problem> errors, ProtocolLoader load)
    {
        var sequence = SettingsFile.Attempt(
            () => SequenceKeys.Bind(Override.Apply(TomlReader.Parse(text, file, errors), overrides.Where(IsForSequence)), errors),
            errors) ?? throw new RefusedException(errors);

        // Entries that name one protocol and set the same keys share it.
        Dictionary<string, Setup?> known = [];
        List<Setup?> entries = [];
        foreach (var (index, entry) in sequence.Value.Entries.Index())
        {
            string likeness = TomlWriter.Write(entry.ProtocolValues.Aggregate(Setting.Empty, (table, each) =>
                table with { Value = new OrderedDictionary<string, Setting>(table.Table!) { [each.Key] = each.Value } }));
            if (!known.TryGetValue(likeness += entry.Protocol, out var setup) && entry.Protocol.Length > 0)
            {
                List<Problem> found = [];
                var changes = overrides.Where(each => each.IsForProtocol)
                    .Concat(entry.ProtocolValues.Select(each => new Override(each.Key, each.Value)));
                var protocol = SettingsFile.Attempt(
                    () => load(entry.Protocol, rig?.Value ?? new Rig(Squid.Membrane(1e-5)), changes), found);
                if (rig is not null && protocol is not null)
                    setup = SettingsFile.Attempt(() => SequenceSetup.EntryOf(rig, protocol, sequence.Value.MembraneTest), found);
                known[likeness] = setup;
                errors.AddRange(found.Select(problem => Placed(problem, sequence.Source, index, isUnread: protocol is null)));
            }
            entries.Add(setup);
        }
        if (rig is not null)
            CheckRigValues(rig, sequence.Value, errors);
        return errors.Count > 0
            ? throw new RefusedException([.. errors.Distinct()])
            : new SequenceSetup(rig!, sequence, entries!);
    }

    /// <summary>A problem with a whole file, such as its absence, is put at the line that names the file.</summary>
    private static Problem Placed(Problem problem, Setting sequence, int entry, bool isUnread) =>
        isUnread && problem is { Line: null, Key: null }
            ? sequence.Locate(new Problem(problem.ToString(), $"run[{entry + 1}].protocol"))
            : problem;

    /// <summary>Binds the rig as each entry leaves it. Values that are refused are left out, so each is blamed once.</summary>
    private static void CheckRigValues(Bound<Rig> rig, Sequence sequence, List<Problem> errors)
    {
        var settings = rig.Resolved;
        foreach (var entry in sequence.Entries.Where(entry => entry.RigValues.Count > 0))
        {
            List<Problem> found = [];
            settings = SettingsFile.Attempt(
                () => RigKeys.Bind(entry.RigValues.Aggregate(settings, (all, each) => all.With(each.Key, each.Value))),
                found)?.Resolved ?? settings;
            var place = entry.RigValues[0].Value;
            errors.AddRange(found.Select(problem =>
                problem.Line is null ? problem with { File = place.File, Line = place.Line } : problem));
        }
    }

    [GeneratedRegex(@"(^|\r)[ \t\ufeff\u00a0]*(\[\[?[ \t]*(runs?|membrane_test)[ \t]*\]|run[ \t]*=)",
        RegexOptions.Multiline | RegexOptions.IgnoreCase | RegexOptions.NonBacktracking)]
    private static partial Regex OwnTables();
}
