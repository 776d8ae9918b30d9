using System.Text.Json.Nodes;

namespace HHRig.Tests.Distortions;

/// <summary>The manual's sodium cell, and <c>hhrig check</c> in a line.</summary>
internal static class Rehearsed
{
    public static readonly string Cell = Repository.PathOf("docs/examples/nav-cell.toml");
    public static readonly string Steps = Repository.PathOf("docs/examples/nav-activation.toml");

    public static readonly string[] Figures =
    [
        "peak_percent", "worst_peak_percent", "time_to_peak_shift_s", "time_constant_percent", "midpoint_shift_v",
        "slope_shift_v",
    ];

    /// <param name="words">Each is a flag, as in <c>--peak=negative</c>, or else a key to set.</param>
    public static JsonNode Check(string protocol, string rig, params string[] words) =>
        Hhrig.Json(["check", protocol, "--rig", rig, .. Flags(words)]);

    public static JsonNode Distortion(string protocol, string rig, params string[] words) =>
        Check(protocol, rig, words)["distortion"]!;

    public static IEnumerable<string> Flags(IEnumerable<string> words) =>
        words.SelectMany(word => word.StartsWith("--", StringComparison.Ordinal) ? word.Split('=', 2) : ["--set", word]);
}
