using System.Collections.Immutable;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

/// <summary>The present values of the knobs and the protocol editor. A change gives new settings, or is refused whole.</summary>
/// <param name="Rig">As the operator sees it, without a drill's hidden fault.</param>
internal sealed record LiveSettings(
    string RigName, Bound<Rig> Rig, Bound<StandbySettings> Standby, string ProtocolName, string ProtocolText)
{
    public const int MaxProtocolBytes = 4 << 20;
    private const int MaxStored = 200, MaxStoredBytes = 16 << 20;

    // Keys with no row in the table of quantities. No key that names a file or a device is among them.
    private static readonly string[] Switches =
    [
        "mode", "test_pulse.on", "amplifier.kind", "noise.thermal", "recorder.filter_poles", "recorder.bits",
        "recorder.internals", StandbySettings.KeepCell,
    ];

    // What protects the cell and says how the bench is wired is settled in the rig file.
    private static readonly string[] FixedTables = ["hardware", "limits", "change"];

    /// <summary>The keys that a drill has changed without showing it.</summary>
    public IReadOnlyList<Override> Hidden { get; init; } = [];

    /// <summary>What a start runs in place of the protocol. Null if there is none.</summary>
    public LoadedSequence? Sequence { get; init; }

    /// <summary>The texts of the protocols that a sequence may name.</summary>
    public ImmutableDictionary<string, string> Stored { get; init; } = [];

    /// <summary>The quantities that may be set, with their bounds and values.</summary>
    public IEnumerable<Parameter> Parameters =>
        Rig.Parameters.Concat(Standby.Parameters).Where(row => !FixedTables.Contains(Setting.Split(row.Key)[0]))
            .DistinctBy(row => row.Key);

    /// <summary>Every key that may be set: the quantities, and some flags, whole numbers and choices.</summary>
    public IEnumerable<string> Keys => Parameters.Select(row => row.Key).Union(Switches);

    /// <summary>Each quantity as it was when the rig was loaded.</summary>
    public IReadOnlyDictionary<string, double?> Default { get; private init; } = new Dictionary<string, double?>();

    /// <summary>
    /// The rig is bound again from its resolved keys, so that a change reads no file and blames no line of one.
    /// </summary>
    public static LiveSettings Of(string rigName, Bound<Rig> rig, string protocolName, string protocolText)
    {
        var standby = StandbySettings.Bind(Setting.Empty, rig.Value);
        var settings = new LiveSettings(
            rigName, RigKeys.Bind(rig.Resolved) with { Warnings = rig.Warnings }, standby, protocolName, protocolText);
        return settings with { Default = settings.Parameters.ToDictionary(row => row.Key, row => row.Value) };
    }

    /// <summary>The rig as it runs, with any fault that a drill has hidden in it.</summary>
    public Bound<Rig> Actual() => Hidden.Count == 0 ? Rig : RigKeys.Bind(Override.Apply(Rig.Source, Hidden));

    /// <summary>A key's value as a file would have it, or <c>off</c>.</summary>
    /// <exception cref="RefusedException">If there is no such key.</exception>
    public string Get(string key)
    {
        Check(key);
        var table = StandbySettings.Owns(key) ? Standby.Resolved : Rig.Resolved;

        // A model file's own constants are not among the rig's keys until they are set, and may have dots in their names.
        double? own =
            key.Contains(".parameters.", StringComparison.Ordinal) ? Parameters.First(row => row.Key == key).Value : null;
        return table.Find(key)?.Text ?? (own is null ? "off" : new Setting(own.Value).Text!);
    }

    /// <exception cref="RefusedException">With all of the errors.</exception>
    public LiveSettings With(IReadOnlyList<(string Key, string Value)> changes)
    {
        // A new kind of amplifier brings its own keys with it.
        bool newKind = changes.Any(change => change.Key == "amplifier.kind");
        foreach (var (key, _) in changes.Where(change => !(newKind && change.Key is "amplifier.gain" or "amplifier.bandwidth")))
            Check(key);
        Setting Apply(Setting source, bool standby) => Override.Apply(
            source,
            changes.Where(change => StandbySettings.Owns(change.Key) == standby)
                .Select(change => new Override(change.Key, new Setting(change.Value))));

        var rig = changes.All(change => StandbySettings.Owns(change.Key)) ? Rig : RigKeys.Bind(Apply(Rig.Source, standby: false));
        return this with { Rig = rig, Standby = StandbySettings.Bind(Apply(Standby.Source, standby: true), rig.Value) };
    }

    /// <exception cref="RefusedException">If the store is full.</exception>
    public LiveSettings Storing(string name, string text)
    {
        var stored = Stored.SetItem(name, text);
        return stored.Count <= MaxStored && stored.Sum(each => (long)each.Key.Length + each.Value.Length) <= MaxStoredBytes
            ? this with { Stored = stored }
            : throw new RefusedException(
                $"the server stores {MaxStored} protocols, and {MaxStoredBytes >> 20} MB of them. Use the command line.",
                    file: name);
    }

    /// <summary>Binds a protocol's text. It comes over the network, so it may name no file.</summary>
    /// <exception cref="RefusedException">With all of the errors.</exception>
    public Bound<Protocol> BindProtocol(string text, string name) => text.Length <= MaxProtocolBytes
        ? SettingsFile.Bind(text, name, [], settings => ProtocolKeys.Bind(settings, Rig.Value))
        : throw new RefusedException(
            $"it is longer than {MaxProtocolBytes >> 20} MB. Run it from the command line.", file: name);

    private void Check(string key)
    {
        if (Keys.Contains(key))
            return;
        throw new RefusedException(Setting.Split(key) is [var table, ..] && FixedTables.Contains(table)
            ? $"[{table}] cannot be changed while the rig is served. Edit the rig file, and start again."
            : $"{UserText.Quote(key)} is not a setting of this rig. Did you mean {UserText.Nearest(key, Keys)}?");
    }
}
