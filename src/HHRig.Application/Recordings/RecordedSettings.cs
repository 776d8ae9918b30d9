using HHRig.Core.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Application.Recordings;

/// <summary>What a recording says of how its rig was set. It replaces the rig's keys, but not those that the user sets.</summary>
/// <param name="AreDials">Whether an amplifier's dials were read, which then account for its filters too.</param>
internal sealed record RecordedSettings(IReadOnlyList<Override> Keys, IReadOnlyList<Problem> Warnings, bool AreDials = false)
{
    // What an experimenter changes between recordings of one cell.
    private static readonly string[] Adjustable = ["amplifier", "recorder", "bath", "temperature"];

    public static RecordedSettings None { get; } = new([], []);

    /// <summary>The dials of a HEKA amplifier, if the recording has them for this channel.</summary>
    public static RecordedSettings Dials(ReplayRequest request, Channel channel)
    {
        string file = request.Recording.FilePath;
        return HekaDials.Of(request.Recording, channel, request.LoadRig().Value) is { } dials
            ? Of(request, dials.Keys.Select(each => (each.Key, new Setting(each.Value)))) with
            {
                Warnings = dials.Doubts.AsWarnings(file),
                AreDials = dials.Keys.Exists(each => each.Key == ReplayRequest.FilterKey),
            }
            : None;
    }

    /// <summary>With another filter than the recording states, every fast time constant would come out wrong.</summary>
    public static RecordedSettings Filter(ReplayRequest request, Channel channel) => channel.Filter is double corner
        ? Of(request, [(ReplayRequest.FilterKey, new Setting(Quantity.Show(corner, Dimension.Frequency, 6)))])
        : None;

    /// <summary>
    /// For each recording that hhrig made, the settings in which its rig differed from the others'. What they all had in common
    /// is left to the rig that the user names.
    /// </summary>
    public static List<RecordedSettings> Differences(IReadOnlyList<ReplayRequest> requests)
    {
        var rigs = requests.Select(request => request.Rig is null ? null : request.Recording.Header.Provenance?.Rig)
            .Select(text => text is null ? null : TomlReader.Parse(text, "", []).Leaves()
                .Where(each => Adjustable.Contains(Setting.Split(each.Key)[0]))
                .ToDictionary(each => each.Key, each => each.Value)).ToList();
        var known = rigs.OfType<Dictionary<string, Setting>>().ToList();

        // A rig that is written out leaves out what is off, and a list that is empty.
        var absent = known.SelectMany(rig => rig).DistinctBy(each => each.Key)
            .ToDictionary(each => each.Key, each => new Setting(each.Value.List is null ? "off" : new List<Setting>()));
        Setting Value(Dictionary<string, Setting> rig, string key) => rig.GetValueOrDefault(key) ?? absent[key];
        var differing = absent.Keys.Where(key => known.DistinctBy(rig => Show(Value(rig, key))).Count() > 1).ToList();
        return
        [
            .. requests.Zip(rigs, (request, rig) =>
                rig is null ? None : Of(request, differing.Select(key => (key, new Setting(Value(rig, key).Value))))),
        ];
    }

    public static string Show(Setting value) => value.Text ?? (value.List is { } list
        ? $"[{string.Join(", ", list.Select(Show))}]"
        : $"{{ {string.Join(", ", value.Table!.Select(each => $"{each.Key} = {Show(each.Value)}"))} }}");

    /// <summary>These, and then those of the others that set another key.</summary>
    public RecordedSettings And(RecordedSettings others) => new(
        [.. Keys.Concat(others.Keys).DistinctBy(each => each.Key)], [.. Warnings, .. others.Warnings],
        AreDials || others.AreDials);

    public ReplayRequest ApplyTo(ReplayRequest request) => request with { Overrides = [.. Keys, .. request.Overrides] };

    private static RecordedSettings Of(ReplayRequest request, IEnumerable<(string Key, Setting Value)> keys) => new(
        [
            .. keys.Where(each => request.Overrides.All(given => given.IsForProtocol || given.Key != each.Key))
                .Select(each => new Override(each.Key, each.Value with { File = request.Recording.FilePath }, PresetKind.Rig)),
        ], []);
}
