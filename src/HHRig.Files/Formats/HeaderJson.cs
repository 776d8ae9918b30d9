using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using HHRig.Core.Recordings;

namespace HHRig.Files.Formats;

/// <summary>A recording's header as JSON: the one form used in the journal, beside a file and inside NWB.</summary>
internal static class HeaderJson
{
    private const int FormatVersion = 1;

    // A time with no zone is written with none.
    private const string WallClock = "yyyy-MM-ddTHH:mm:ss.fffffff";

    public static JsonSerializerOptions Compact { get; } = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static JsonSerializerOptions Readable { get; } = new(Compact) { WriteIndented = true, NewLine = "\n" };

    /// <summary>Keys added after 0.1.0 are left out when they are empty.</summary>
    /// <param name="withTexts">False leaves out the rig and protocol, for a format that stores them elsewhere.</param>
    public static JsonObject From(RecordingHeader header, bool withTexts = true)
    {
        var json = Sparse(
            ("format_version", FormatVersion),
            ("sample_rate_hz", header.SampleRate),
            ("pre_trigger_samples", header.PreTrigger),
            ("comment", header.Comment),
            ("channels", List(header.Channels, c => Sparse(
                ("name", c.Name), ("unit", c.Unit), ("filter_hz", c.Filter), ("electrode", c.Electrode),
                ("alternates", c.Alternates ? true : null)))),
            ("tags", List(header.Tags, tag => Sparse(("time_s", tag.Time), ("text", tag.Text)))),
            ("dials", List(header.Dials, Dial)),
            ("subject", header.Subject.IsEmpty ? null
                : Sparse([.. header.Subject.Fields().Select(f => (f.Key, (JsonNode?)f.Text))])),
            ("details", List(header.Details, d => Sparse(("name", d.Name), ("text", d.Text), ("electrode", d.Electrode)))),
            ("processing", List(header.Processing, step => step)),
            ("sweeps_were_chosen", header.SweepsWereChosen ? true : null),
            ("gap_free", header.IsGapFree ? true : null),
            ("sequence", From(header.Run)),
            ("source_protocol", header.Protocol is not { } kept ? null : Sparse(
                ("playable", kept.Text is not null), ("notes", List(kept.Notes, note => note)),
                ("clampex", kept.Clampex is null ? null : JsonNode.Parse(kept.Clampex)))));
        json.Insert(3, "started", header.Started?.ToString(header.ZoneIsUnknown ? WallClock : "O", CultureInfo.InvariantCulture));
        if (header.Provenance is { } run)
        {
            json["version"] = run.Version;
            json["seed"] = run.Seed;
            if (withTexts)
                (json["rig"], json["protocol"]) = (run.Rig, run.Protocol);
            json["report"] = run.Report is null ? null : JsonNode.Parse(run.Report);
        }
        return json;
    }

    public static JsonObject? From(SequencePlace? run) => run is null
        ? null
        : Sparse(("run", run.Number), ("protocol", run.Protocol), ("start_s", run.Start), ("wait_s", run.Wait));

    /// <summary>Reads the JSON with <paramref name="read"/>, and turns any fault in its shape into a refusal.</summary>
    public static T Parse<T>(string text, string path, Func<JsonElement, T> read)
    {
        try
        {
            using var document = JsonDocument.Parse(text);
            int version = document.RootElement.GetProperty("format_version").GetInt32();
            return version <= FormatVersion
                ? read(document.RootElement)
                : throw new RefusedException(
                    $"A newer hhrig wrote this, in format {version}. Update hhrig to read it.", file: path);
        }
        catch (Exception error)
            when (error is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw FileRecording.Damaged(path, "Its description of the run cannot be read");
        }
    }

    public static RecordingHeader ToHeader(JsonElement json)
    {
        DateTimeOffset? started = null;
        bool zoned = true;
        if (Text(json, "started") is { Length: > 0 } text)
            started = TryTime(text, out var time, out zoned) ? time : throw new FormatException();
        return new RecordingHeader(
            json.GetProperty("sample_rate_hz").GetDouble(),
            [
                .. json.GetProperty("channels").EnumerateArray().Select(c => new Channel(Text(c, "name"), Text(c, "unit"))
                {
                    Filter = Optional(c, "filter_hz")?.GetDouble(),
                    Electrode = Electrode(c),
                    Alternates = Flag(c, "alternates"),
                }),
            ])
        {
            PreTrigger = json.GetProperty("pre_trigger_samples").GetInt32(),
            Started = started,
            ZoneIsUnknown = !zoned,
            Comment = Text(json, "comment"),
            Tags = Items(json, "tags", tag => new Tag(tag.GetProperty("time_s").GetDouble(), Text(tag, "text"))),
            Dials = Items(json, "dials", Dial),
            Subject = Optional(json, "subject") is { } subject ? Subject.From(key => Optional(subject, key)?.GetString()) : new(),
            Details = Items(json, "details", detail => new Detail(Text(detail, "name"), Text(detail, "text"), Electrode(detail))),
            Processing = Items(json, "processing", step => step.GetString() ?? ""),
            SweepsWereChosen = Flag(json, "sweeps_were_chosen"),
            IsGapFree = Flag(json, "gap_free"),
            Run = Optional(json, "sequence") is { } place
                ? new SequencePlace(place.GetProperty("run").GetInt32(), Text(place, "protocol"),
                    place.GetProperty("start_s").GetDouble(), place.GetProperty("wait_s").GetDouble())
                : null,
            Protocol = Optional(json, "source_protocol") is { } kept
                ? new KeptProtocol(Flag(kept, "playable") ? "" : null, Items(kept, "notes", note => note.GetString() ?? ""))
                {
                    Clampex = Optional(kept, "clampex") is { } clampex ? JsonSerializer.Serialize(clampex) : null,
                }
                : null,
            Provenance = json.TryGetProperty("seed", out var seed)
                ? new Provenance(Text(json, "version"), Text(json, "rig"), Text(json, "protocol"), seed.GetInt64())
                {
                    Report = json.TryGetProperty("report", out var report) && report.ValueKind == JsonValueKind.Object
                        ? JsonSerializer.Serialize(report)
                        : null,
                }
                : null,
        };
    }

    /// <summary>An ISO 8601 time. One with no zone is given this computer's.</summary>
    public static bool TryTime(string text, out DateTimeOffset time, out bool hasZone)
    {
        hasZone = DateTime.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.RoundtripKind, out var clock)
            && clock.Kind != DateTimeKind.Unspecified;
        return DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, out time);
    }

    public static JsonObject Dial(AmplifierSetting dial) =>
        Sparse(("name", dial.Name), ("value", double.IsFinite(dial.Value) ? dial.Value : null), ("unit", dial.Unit),
            ("electrode", dial.Electrode));

    public static AmplifierSetting Dial(JsonElement json) =>
        new(Text(json, "name"), Optional(json, "value")?.GetDouble() ?? double.NaN, Text(json, "unit"), Electrode(json));

    /// <summary>An object of the keys that have a value.</summary>
    public static JsonObject Sparse(params IEnumerable<(string Key, JsonNode? Value)> pairs) =>
        new(pairs.Where(pair => pair.Value is not null).Select(pair => KeyValuePair.Create(pair.Key, pair.Value)));

    /// <summary>Null for no items.</summary>
    public static JsonArray? List<T>(IReadOnlyList<T> items, Func<T, JsonNode?> node) =>
        items.Count == 0 ? null : [.. items.Select(node)];

    public static JsonElement? Optional(JsonElement json, string key) =>
        json.TryGetProperty(key, out var value) && value.ValueKind != JsonValueKind.Null ? value : null;

    public static IReadOnlyList<T> Items<T>(JsonElement json, string key, Func<JsonElement, T> read) =>
        Optional(json, key) is { } list ? list.EnumerateArray().Select(read).ToArray() : Array.Empty<T>();

    public static string? Electrode(JsonElement json) => Optional(json, "electrode")?.GetString();

    public static bool Flag(JsonElement json, string key) => Optional(json, key)?.GetBoolean() ?? false;

    public static string Text(JsonElement json, string key) => Optional(json, key)?.GetString() ?? "";
}
