using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Recordings;
using HHRig.Core.Circuits;
using HHRig.Core.Parameters;
using HHRig.Files.Formats;
using HHRig.Files.Setups;

namespace HHRig.Cli.Recordings;

/// <summary>What <c>hhrig info</c> prints for scripts.</summary>
internal static class InfoJson
{
    public static string? Name(ClampMode? mode) => mode is { } known ? Keys.Hyphenated(known.ToString()) : null;

    public static JsonObject Of(RecordingInfo info)
    {
        var (recording, protocol, ranges, warnings) = info;
        var header = recording.Header;
        return new JsonObject
        {
            ["format"] = recording.Format,
            ["series"] = JsonForms.Array(((recording as SeriesRecording)?.Series ?? []).Select((series, k) => new JsonObject
            {
                ["number"] = k + 1,
                ["group"] = series.Group,
                ["label"] = series.Label,
                ["started"] = series.Started?.ToString("O"),
                ["mode"] = Name(series.Mode),
                ["sweeps"] = series.Sweeps,
                ["sample_rate_hz"] = series.SampleRate,
                ["channels"] = series.Channels.ToJson(),
            })),
            ["series_number"] = (recording as SeriesRecording)?.SeriesNumber,
            ["started"] = header.Started?.ToString("O"),
            ["sequence"] = HeaderJson.From(header.Run),
            ["sample_rate_hz"] = header.SampleRate,
            ["sweeps"] = recording.Sweeps.Count,
            ["sweep_samples"] = JsonForms.Array(recording.Sweeps.Select(sweep => (JsonNode)sweep.Length)),
            ["sweep_starts_s"] = JsonForms.Array(recording.Sweeps.Select(sweep => (JsonNode)sweep.Start)),
            ["sweep_modes"] = recording.Sweeps.Select(sweep => Name(sweep.Mode)).ToJson(),
            ["comment"] = header.Comment,
            ["channels"] = JsonForms.Array(header.Channels.Select((channel, c) => new JsonObject
            {
                ["name"] = channel.Name,
                ["unit"] = channel.Unit,
                ["least"] = JsonForms.Number(ranges[c].Min / channel.Scale),
                ["most"] = JsonForms.Number(ranges[c].Max / channel.Scale),
                ["lost_samples"] = ranges[c].Lost,
                ["filter_hz"] = channel.Filter,
                ["electrode"] = channel.Electrode,
            })),
            ["tags"] = JsonForms.Array(header.Tags.Select(tag => new JsonObject { ["time_s"] = tag.Time, ["text"] = tag.Text })),
            ["dials"] = JsonForms.Array(header.Dials.Select(dial => new JsonObject
            {
                ["name"] = dial.Name,
                ["value"] = JsonForms.Number(dial.Value),
                ["unit"] = dial.Unit,
                ["electrode"] = dial.Electrode,
            })),
            ["details"] = JsonForms.Array(info.Details.Select(detail => new JsonObject
            {
                ["name"] = detail.Name,
                ["text"] = detail.Text,
                ["electrode"] = detail.Electrode,
            })),
            ["processing"] = header.Processing.ToJson(),
            ["protocol"] = protocol is null ? null : ProtocolFile.Write(protocol),
            ["rig"] = header.Provenance?.Rig,
            ["version"] = header.Provenance?.Version,
            ["seed"] = header.Provenance?.Seed,
            ["report"] = info.Report(),
            ["warnings"] = warnings.ToJson(),
        };
    }
}
