using System.Globalization;
using HHRig.Core.Recordings;
using static HHRig.Files.Formats.Nwb.NwbSchema;

namespace HHRig.Files.Formats.Nwb;

/// <param name="Name">As in <see cref="Channel.Electrode"/>.</param>
internal sealed record NwbElectrode(string? Name, string Group, long Address)
{
    public string Path => $"{Ephys}/{Group}";
}

/// <summary>Writes all of an NWB file but its series: the session, the subject, the devices and the electrodes.</summary>
internal sealed class NwbSession
{
    private static readonly string[] TextFields =
    [
        RigField, ProtocolField, "experiment_description", "institution", "lab", "pharmacology", "session_id", "slices",
        "stimulus", "surgery", "virus",
    ];

    private static readonly string[] ListFields = ["experimenter", "keywords", "related_publications"];

    private readonly Hdf5Writer file;
    private readonly RecordingHeader header;
    private readonly List<Hdf5Link> devices = [];
    private readonly HashSet<string> taken = ["intracellular_recordings", "simultaneous_recordings", "sequential_recordings"];

    public NwbSession(Hdf5Writer file, RecordingHeader header)
    {
        (this.file, this.header) = (file, header);
        Electrodes = header.Electrodes().ConvertAll(WriteElectrode);
    }

    public List<NwbElectrode> Electrodes { get; }

    public static string Stamp(DateTimeOffset time) =>
        time.ToString("yyyy-MM-ddTHH:mm:ss.ffffffzzz", CultureInfo.InvariantCulture);

    public static string Description(RecordingHeader header) =>
        header.Comment.Length > 0 ? header.Comment : "Intracellular recording";

    /// <summary>The subject as its fields hold it. A birthday is taken to begin at midnight where the session was.</summary>
    public static Subject AsStored(RecordingHeader header) =>
        DateOnly.TryParseExact(header.Subject.DateOfBirth, "yyyy-MM-dd", out var day)
            ? header.Subject with { DateOfBirth = Stamp(new(day, TimeOnly.MinValue, header.Started?.Offset ?? TimeSpan.Zero)) }
            : header.Subject;

    public long Tags(IReadOnlyList<Tag> tags) => file.Group(
        [
            new("data", file.Dataset(
                file.Texts([.. tags.Select(tag => tag.Text)]), ("unit", file.Text("n/a")),
                ("conversion", Hdf5Value.Of(1)), ("offset", Hdf5Value.Of(0)), ("resolution", Hdf5Value.Of(-1)))),
            new("timestamps", file.Dataset(
                Hdf5Value.Array(Hdf5Value.Float64, [.. tags.Select(tag => tag.Time)]),
                ("interval", Hdf5Value.Scalar(Hdf5Value.Int32, 1)), ("unit", file.Text("seconds")))),
        ],
        [.. Typed(file, NwbMetadata.TagsType, description: "Notes made while recording"),
            ("comments", file.Text("no comments"))]);

    /// <param name="contents">The root's groups that hold data, but for its stimuli.</param>
    /// <param name="run">hhrig's own description of the recording.</param>
    public long Root(IEnumerable<Hdf5Link> contents, long presentation, IEnumerable<Hdf5Link> tables, string run)
    {
        // NWB needs a start time. If it is unknown, the file's creation time is used, which tells our reader so.
        var now = DateTimeOffset.Now;
        string started = Stamp(header.Started ?? now);
        long ephys = file.Group([.. Electrodes.Select(electrode => new Hdf5Link(electrode.Group, electrode.Address)), .. tables]);
        return file.Group(
            [
                Text("identifier", Guid.NewGuid().ToString()), Text("session_description", Description(header)),
                Text("session_start_time", started), Text("timestamps_reference_time", started),
                new("file_create_date", file.Dataset(file.Texts([Stamp(now)]))),
                .. contents, new("analysis", file.Group([])),
                new("stimulus", file.Group([new("presentation", presentation), new("templates", file.Group([]))])),
                new("general", file.Group(
                    [new("devices", file.Group(devices)), new("intracellular_ephys", ephys), Text(RunField, run), .. General()])),
            ],
            [.. Typed(file, "NWBFile"), ("nwb_version", file.Text("2.9.0"))]);
    }

    // HDF5 and pynwb reserve these marks in names.
    private static string GroupName(string name) =>
        string.Concat(name.Take(128).Select(c => c is '/' or ':' or '\\' || char.IsControl(c) || char.IsSurrogate(c) ? '_' : c))
            is not ("" or "." or "..") and var safe ? safe : "_";

    private Hdf5Link Text(string name, string text) => new(name, file.Dataset(file.Text(text)));

    private List<string> Details(string name, string? electrode) =>
        [.. header.Details.Where(detail => detail.Name == name && detail.Electrode == electrode).Select(detail => detail.Text)];

    private IEnumerable<Hdf5Link> General()
    {
        foreach (string field in TextFields)
        {
            string? ours = field == RigField ? header.Provenance?.Rig : field == ProtocolField ? header.ProtocolText : null;
            if ((ours ?? Details(field, null).FirstOrDefault()) is { } text)
                yield return Text(field, text);
        }
        foreach (string field in ListFields.Where(field => Details(field, null).Count > 0))
            yield return new(field, file.Dataset(file.Texts(Details(field, null))));
        var subject = AsStored(header);
        var fields =
            subject.Fields().Where(field => field is { Text: not null, Key: not ("cell_id" or "age_reference") }).ToList();
        if (fields.Count == 0)
            yield break;
        yield return new("subject", file.Group(
            fields.ConvertAll(field => field.Key == "age"
                ? new(field.Key, file.Dataset(file.Text(field.Text!), ("reference", file.Text(subject.AgeReference ?? "birth"))))
                : Text(NwbMetadata.SubjectField(field.Key), field.Text!)),
            Typed(file, "Subject")));
    }

    private NwbElectrode WriteElectrode(string? name)
    {
        string? Detail(string field) => Details(NwbMetadata.DetailName(field), name).FirstOrDefault();
        string group = GroupName(name ?? Detail(NwbMetadata.ElectrodeName) ?? "electrode");
        while (!taken.Add(group))
            group += "_";
        double? corner =
            header.Channels.FirstOrDefault(c => c.Electrode == name && c.ClampedIn is not null && !c.IsCommand)?.Filter;
        string? Field(string field) => field switch
        {
            "description" => Detail(field) ?? "The clamp's electrodes",
            // Separate electrodes are separate cells.
            NwbMetadata.CellId when header.Subject.CellId is { } cell => name is null ? cell : $"{cell}-{group}",
            NwbMetadata.Filtering when corner is double hertz && NwbMetadata.LowPass(Detail(field)) != hertz =>
                $"Low-pass at {Quantity.Show(hertz, Dimension.Frequency, 6)}",
            _ => Detail(field),
        };
        return new NwbElectrode(name, group, file.Group(
            [
                .. NwbMetadata.ElectrodeFields.Where(field => Field(field) is not null)
                    .Select(field => Text(field, Field(field)!)),
                Hdf5Link.Soft("device", $"/general/devices/{WriteDevice(name)}"),
            ],
            Typed(file, "IntracellularElectrode")));
    }

    private string WriteDevice(string? electrode)
    {
        string? Detail(string name) => Details(name, electrode).Concat(Details(name, null)).FirstOrDefault();
        string group = GroupName(Detail(NwbMetadata.DeviceName) ?? "rig");
        if (devices.Exists(device => device.Name == group))
            return group;
        string description = Detail("device_description")
            ?? (header.Provenance is { } made ? $"hhrig {made.Version}"
                : Detail("software") is { } program ? $"Recorded with {program}"
                : "Not known: converted from another format");
        var attributes = Typed(file, "Device", description: description);
        if (Detail("device_manufacturer") is { } maker)
            attributes.Add(("manufacturer", file.Text(maker)));
        devices.Add(new(group, file.Group([], attributes)));
        return group;
    }
}
