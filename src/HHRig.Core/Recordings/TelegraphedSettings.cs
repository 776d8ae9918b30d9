namespace HHRig.Core.Recordings;

/// <summary>What a real amplifier said of itself before a run.</summary>
/// <param name="Amplifier">Its model, serial number and channel.</param>
/// <param name="Summary">Its mode, and each monitor's scale and filter, in words.</param>
/// <param name="Filters">The low-pass corner of each monitor in Hz, by its channel's name. Null for none.</param>
internal sealed record TelegraphedSettings(
    string Amplifier, string Summary, IReadOnlyList<AmplifierSetting> Dials, IReadOnlyDictionary<string, double?> Filters)
{
    /// <summary>The names of the details that a recording keeps these in. NWB has a field for each.</summary>
    public const string AmplifierDetail = "device", SummaryDetail = "device_description";

    public string Software { get; init; } = "";

    public RecordingHeader AddTo(RecordingHeader header) => header with
    {
        Channels = [.. header.Channels.Select(each => each with { Filter = Filters.GetValueOrDefault(each.Name, each.Filter) })],
        Dials = Dials,
        Details = [.. header.Details, new(AmplifierDetail, Amplifier), new(SummaryDetail, $"{Summary}; by {Software}")],
    };
}
