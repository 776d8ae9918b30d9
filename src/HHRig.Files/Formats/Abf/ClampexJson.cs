using System.Text.Json;
using System.Text.Json.Serialization;

namespace HHRig.Files.Formats.Abf;

/// <summary>
/// A Clampex protocol as JSON, so that it outlives a conversion. The keys are the records' own names, so renaming one of those
/// needs a <see cref="JsonPropertyNameAttribute"/>.
/// </summary>
internal static class ClampexJson
{
    private static readonly JsonSerializerOptions Options = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower) },
    };

    /// <summary>Tables that are not in force are stale, and are left out.</summary>
    public static string Write(ClampexProtocol protocol) => JsonSerializer.Serialize(
        protocol with
        {
            Outputs =
            [
                .. protocol.Outputs.Select(output => protocol.Enabled.Contains(output) || TimesDigital(protocol, output)
                    ? output with
                    {
                        Epochs = output.Source == WaveformSource.File && !TimesDigital(protocol, output) ? []
                            : [.. output.Epochs.Where(e => e.Shape != ClampexShape.Off)],
                        File = output.Source == WaveformSource.File ? output.File : null,
                    }
                    : new ClampexOutput(output.Number, output.Name, output.Unit, output.Holding)),
            ],
        },
        Options);

    /// <summary>Null for none, or for one that has been damaged.</summary>
    public static ClampexProtocol? Read(string? json)
    {
        static bool IsWhole(ClampexOutput? output) =>
            output is not null && output.Epochs.All(epoch => epoch is not null)
            && output.Lists.All(list => list is { Values.Count: > 0 } or { Target: ListTarget.Other })
            && (output.Source != WaveformSource.File || output.File is not null);
        try
        {
            return json is not null && JsonSerializer.Deserialize<ClampexProtocol>(json, Options) is { SampleRate: > 0 } protocol
                && protocol.Outputs.All(IsWhole)
                ? protocol
                : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static bool TimesDigital(ClampexProtocol protocol, ClampexOutput output) =>
        protocol.Digital?.Follows(output.Number) == true;
}
