using System.Globalization;
using System.Text.RegularExpressions;
using HHRig.Core.Recordings;
using PureHDF;
using static HHRig.Files.Formats.Nwb.NwbSchema;

namespace HHRig.Files.Formats.Nwb;

/// <summary>Reads what NWB's own fields say of the session, the subject and the electrodes.</summary>
internal sealed partial class NwbMetadata(Hdf5File file, List<string> unread)
{
    public const string TagsType = "AnnotationSeries";

    // The names that an electrode's details have here, beside those of its own fields.
    public const string ElectrodeName = "electrode";
    public const string DeviceName = "device";
    public const string CellId = "cell_id";
    public const string Filtering = "filtering";

    public static readonly string[] ElectrodeFields =
        ["description", CellId, Filtering, "initial_access_resistance", "location", "resistance", "seal", "slice"];

    public static readonly string[] DeviceAttributes = ["description", "manufacturer"];

    /// <summary>The name that an electrode's field has as a <see cref="Detail"/>.</summary>
    public static string DetailName(string field) => field == "description" ? "electrode_description" : field;

    /// <summary>The path of a subject's field, by its key in a rig file.</summary>
    public static string SubjectField(string key) => key == "id" ? "subject_id" : key;

    public static string Listed(string folder, IReadOnlyList<string> names) =>
        $"{string.Join(", ", names.Take(4).Select(UserText.Quote))}{(names.Count > 4 ? $" and {names.Count - 4} more" : "")} "
        + $"in {folder}";

    /// <summary>Whether text is hhrig's own description of a recording.</summary>
    public static bool IsRun(string text) => text.StartsWith("{\"format_version\"", StringComparison.Ordinal);

    /// <summary>The header that hhrig stored, with whatever another program has since changed in NWB's own fields.</summary>
    /// <param name="isOneOfSeveral">Whether it is a run of a sequence, which starts later than the session.</param>
    public RecordingHeader Amend(RecordingHeader stored, bool isOneOfSeveral)
    {
        var header = stored.WithTexts(file.Text($"/general/{RigField}"), file.Text($"/general/{ProtocolField}"));
        var (started, zoned) = Time("/session_start_time");
        // With no start of our own, the writer put the creation time there.
        var shift = stored.Started is null ? started - Time("/file_create_date").Time
            : stored.ZoneIsUnknown ? started?.DateTime - stored.Started.Value.DateTime
            : started - stored.Started;
        bool unchanged = Math.Abs(shift?.TotalSeconds ?? 0) < (stored.Started is null ? 1 : 1e-3);
        if (!unchanged && !isOneOfSeveral)
            header = header with { Started = started, ZoneIsUnknown = !zoned };
        if (file.Text("/session_description") is { } comment && comment != NwbSession.Description(stored).Replace('\0', ' '))
            header = header with { Comment = comment };
        var subject = Subject() with { CellId = stored.Subject.CellId };
        if (header.Electrodes() is [null]
            && file.List(Ephys).Select(entry => file.Text($"{Ephys}/{entry.Name}/{CellId}"))
            .OfType<string>().ToList() is [var cell])
            subject = subject with { CellId = cell };
        // Compared to the day, since a birthday is stored with an hour and a zone that the user did not give.
        if (stored.Subject.DateOfBirth is { } day && subject.DateOfBirth?.StartsWith(day, StringComparison.Ordinal) == true)
            subject = subject with { DateOfBirth = day };
        var general = General().FindAll(detail => detail.Name != RunField
            && !(detail.Name == RigField && stored.Provenance is not null)
            && !(detail.Name == ProtocolField && stored.ProtocolText is not null));
        ListUnread(ours: true);
        unread.Remove(Listed("/intervals", ["runs"]));
        return header with
        {
            Subject = subject,
            Details = general.TrueForAll(stored.Details.Contains)
                ? stored.Details
                : [.. general,
                    .. stored.Details.Where(old => old.Electrode is not null || !general.Exists(d => d.Name == old.Name))],
        };
    }

    /// <summary>The header with all that the file says, and the seconds to add to the series' times.</summary>
    /// <param name="electrodes">The names of those that recorded.</param>
    public (RecordingHeader Header, double Offset) Describe(RecordingHeader header, IReadOnlyList<string> electrodes)
    {
        var (started, zoned) = Time("/session_start_time");
        // The series count from the reference time, which is the session's start in nearly every file.
        double offset = (Time("/timestamps_reference_time").Time - started)?.TotalSeconds ?? 0;
        bool several = electrodes.Count > 1;
        var details = General().Concat(electrodes.SelectMany(name => Electrode(name, several ? name : null))).ToList();
        string? Text(string name, string? electrode) => details.Find(d => d.Name == name && d.Electrode == electrode)?.Text;
        ListUnread(ours: false);
        header = header with
        {
            Channels =
                [.. header.Channels.Select(c => c.IsCommand ? c : c with { Filter = LowPass(Text(Filtering, c.Electrode)) })],
            Started = started,
            ZoneIsUnknown = started is not null && !zoned,
            Comment = file.Text("/session_description") ?? "",
            Tags = [.. Tags().Select(tag => tag with { Time = tag.Time + offset }).OrderBy(tag => tag.Time)],
            Subject = Subject() with { CellId = Text(CellId, null) },
            Details = details.FindAll(detail => detail is not { Name: CellId, Electrode: null }),
        };
        return (header, offset);
    }

    public (DateTimeOffset? Time, bool HasZone) Time(string dataset) =>
        file.Text(dataset) is { } text && HeaderJson.TryTime(text, out var time, out bool zoned) ? (time, zoned) : (null, false);

    /// <summary>All but the cell's id, which is an electrode's field.</summary>
    public Subject Subject() => HHRig.Core.Recordings.Subject.From(key =>
        key == "age_reference"
            ? file.Find("/general/subject/age") is { } age && Hdf5File.Text(age, "reference") is { } from and not "birth"
                ? from
                : null
            : file.Text($"/general/subject/{SubjectField(key)}"));

    /// <summary>The text fields of /general.</summary>
    public List<Detail> General() =>
    [
        .. file.List("/general").SelectMany(entry =>
            file.Texts(file.Open(entry.Address)).Where(text => text.Length > 0 && !IsRun(text))
                .Select(text => new Detail(entry.Name, text))),
    ];

    /// <summary>The corner in text such as "Bessel, 10 kHz", if it names one frequency and no other kind of filter.</summary>
    public static double? LowPass(string? text) =>
        text is { Length: < 1000 } && !NotLowPass().IsMatch(text) && Frequency().Matches(text) is [var only]
        && double.Parse(only.Groups[1].Value, CultureInfo.InvariantCulture) * (only.Groups[2].Success ? 1e3 : 1)
            is >= 100 and <= 1e6 and var corner
            ? corner
            : null;

    private IEnumerable<Detail> Electrode(string name, string? owner)
    {
        if (file.Find($"{Ephys}/{name}") is not IH5Group group)
            return [];
        List<(string Name, string? Text)> found =
        [
            (ElectrodeName, owner is null ? name : null),
            .. ElectrodeFields.Select(field => (DetailName(field), file.Text($"{Ephys}/{name}/{field}"))),
        ];
        if (group.LinkExists("device") && group.Get("device") is IH5Group device)
        {
            found.Add((DeviceName, file.List("/general/devices").Find(d => d.Address == file.AddressOf(device)).Name));
            found.AddRange(DeviceAttributes.Select(attribute => ($"{DeviceName}_{attribute}", Hdf5File.Text(device, attribute))));
        }
        return found.Where(each => !string.IsNullOrEmpty(each.Text)).Select(each => new Detail(each.Name, each.Text!, owner));
    }

    private List<Tag> Tags()
    {
        List<Tag> tags = [];
        foreach (var (_, address) in file.List("/acquisition"))
        {
            if (file.Open(address) is not IH5Group group || !group.LinkExists("timestamps")
                || Hdf5File.Text(group, "neurodata_type") != TagsType)
                continue;
            string[] texts = file.Texts(group.Get("data"));
            double[] times = new double[Math.Min(texts.Length, file.Length(group.Dataset("timestamps")))];
            if (times.Length > 0)
                Hdf5File.Read(group.Dataset("timestamps"), 0, times);
            tags.AddRange(times.Zip(texts, (time, text) => new Tag(time, text)).Where(tag => double.IsFinite(tag.Time)));
        }
        return tags;
    }

    private void ListUnread(bool ours)
    {
        const string Rows = Ephys + "/intracellular_recordings";
        (string Folder, string[] Read)[] folders =
        [
            ("/processing", []), ("/analysis", []), ("/intervals", []), ("/units", []), ("/scratch", []),
            ("/stimulus/templates", []),
            (Rows, ["id", "electrodes", "stimuli", "responses"]), (Rows + "/electrodes", ["id", "electrode"]),
            (Rows + "/stimuli", ["id", "stimulus"]), (Rows + "/responses", ["id", "response"]),
        ];
        void Add(string folder, Func<string, bool> isUnread)
        {
            if (file.List(folder).Select(entry => entry.Name).Where(isUnread).ToList() is { Count: > 0 } names)
                unread.Add(Listed(folder, names));
        }
        foreach (var (folder, read) in folders)
            Add(folder, name => !read.Contains(name));
        Add("/general", name =>
            name is not ("devices" or "intracellular_ephys" or "subject") && file.Find($"/general/{name}") is IH5Group);
        Add(Ephys, name => name is "repetitions" or "experimental_conditions" || (name == "sequential_recordings" && !ours));
    }

    [GeneratedRegex(@"(?<![\d,.])([0-9]+(?:\.[0-9]+)?)\s*(k)?Hz", RegexOptions.IgnoreCase)]
    private static partial Regex Frequency();

    [GeneratedRegex(@"high|\bHP|band|notch|sampl|digiti|rate|\d\s*(-|–|to|or|and|/)\s*\d", RegexOptions.IgnoreCase)]
    private static partial Regex NotLowPass();
}
