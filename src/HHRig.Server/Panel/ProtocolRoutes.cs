using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using HHRig.Application.Live;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Abf;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;
using Microsoft.AspNetCore.Http;

namespace HHRig.Server.Panel;

/// <summary>
/// The protocol editor's side of the server. The page holds a protocol as its file's tables, with every value as text.
/// </summary>
internal static class ProtocolRoutes
{
    private const int LongestName = 100;

    public static void Map(Api api, LiveRig live)
    {
        api.Get("protocol", _ => Describe(live.Status.Settings));
        api.Get("protocol.toml", _ => live.Status.Settings is var settings
            ? Results.File(Encoding.UTF8.GetBytes(settings.ProtocolText), "application/toml",
                $"{RunRoutes.FileName(settings.ProtocolName)}.toml")
            : null);
        api.Get("protocol/preview", _ => Preview.Of(SetupOf(live.Status.Settings).Plan));
        api.Get("protocol/check", context => Check(live, context.RequestAborted));

        api.Post<Named>(
            "protocol/preset", preset => live.LoadProtocol(Preset.Playable(preset.Name).Text, preset.Name));
        api.Map("POST", "protocol", async context =>
        {
            var draft = await Api.Body<Draft>(context);
            if (draft.Tables.ValueKind != JsonValueKind.Object)
                throw new RefusedException("A protocol is a table of keys. Reload the page.");
            string text = TomlWriter.Write(SettingOf(draft.Tables));
            live.LoadProtocol(text, Shortened(draft.Name));
            return new { Version = VersionOf(live.Status.Settings with { ProtocolText = text }) };
        });
        api.Map("POST", "protocol/upload", context => Upload(context, live));
    }

    /// <summary>Tells a page whether the protocol that it shows is still the one that is loaded.</summary>
    public static int VersionOf(LiveSettings settings) => HashCode.Combine(settings.ProtocolName, settings.ProtocolText);

    private static object Describe(LiveSettings settings) => new
    {
        Name = settings.ProtocolName,
        Version = VersionOf(settings),
        Comment = settings.ProtocolText.TrimStart().StartsWith('#')
            ? settings.ProtocolText.TrimStart().Split('\n')[0].TrimStart('#').Trim()
            : "",
        Tables = Plain(TomlReader.Parse(settings.ProtocolText, settings.ProtocolName, [])),
    };

    private static Setup SetupOf(LiveSettings settings) =>
        new(settings.Rig, settings.BindProtocol(settings.ProtocolText, settings.ProtocolName));

    /// <summary>What <c>hhrig check</c> says.</summary>
    private static object Check(LiveRig live, CancellationToken stop)
    {
        var setup = SetupOf(live.Status.Settings);
        if (!live.Status.IsVirtual)
            live.RefuseIfUnfit(new Setup(setup.Rig, setup.Protocol, RunsOn.Bench).Plan);
        var findings = Rehearsal.Of(setup.Plan, stop).Warnings;
        return new { Warnings = setup.FileWarnings.Concat(findings.Select(finding => finding.Problem)) };
    }

    /// <summary>
    /// The file is read in a folder of its own, under a name of ours. The name that came with it is only shown.
    /// With <c>store</c> in the query a protocol is only stored, for a sequence to name, and a sequence is only recognised.
    /// </summary>
    private static async Task<object?> Upload(HttpContext context, LiveRig live)
    {
        string given = Shortened(context.Request.Query["name"].ToString()), ending = Path.GetExtension(given).ToLowerInvariant();
        if (ending is not (".toml" or ".abf" or ".pro" or ".dat" or ".wcp"))
            throw new RefusedException("a protocol is a .toml, .abf, .pro, .dat or .wcp file. Choose one of those.", file: given);
        string folder = Directory.CreateDirectory(Path.Combine(live.Scratch, Path.GetRandomFileName())).FullName;
        string path = Path.Combine(folder, "upload" + ending), name = given[..^ending.Length];
        bool isSequence = false;

        // A sequence's problems may be in the protocols that it names.
        Problem Renamed(Problem problem) => isSequence && problem.File != name
            ? problem
            : problem with { File = given, Message = problem.Message.Replace(path, given, StringComparison.Ordinal) };
        try
        {
            await using (var file = File.Create(path))
                await context.Request.Body.CopyToAsync(file, context.RequestAborted);
            var imported = ending == ".toml" ? null : Import(path, live.Status.Settings.Rig.Value);
            string text = imported is null ? TomlReader.ReadText(path) : TomlWriter.Write(imported.Resolved);
            isSequence = SequenceFile.IsSequenceText(text);
            if (!context.Request.Query.ContainsKey("store"))
                live.LoadProtocol(text, name);
            else if (!isSequence)
                live.StoreProtocol(given, text);
            return new { Notes = imported?.Warnings.Select(Renamed).ToList() ?? [], IsSequence = isSequence };
        }
        catch (RefusedException refusal)
        {
            throw refusal.Map(Renamed);
        }
        finally
        {
            Directory.Delete(folder, recursive: true);
        }
    }

    /// <summary>Only other programs' formats. Ours carry a protocol's text, which could name a file on this computer.</summary>
    private static Bound<Protocol> Import(string path, Rig rig)
    {
        using (var file = RecordingFile.Open(path))
        {
            if (file is not ((AbfRecording or SeriesRecording) and { Header.Provenance: null }))
                throw new RefusedException(
                    "it is not a Clampex, Patchmaster or WinWCP file, whatever its ending. Choose another.");
        }
        return ProtocolFile.Load(path, rig, []);
    }

    private static string Shortened(string name) => UserText.OneLine(name.Length > LongestName ? name[^LongestName..] : name);

    private static object Plain(Setting setting) =>
        setting.Text ?? (object?)setting.List?.ConvertAll(Plain)
            ?? setting.Table!.ToDictionary(pair => pair.Key, pair => Plain(pair.Value));

    private static Setting SettingOf(JsonElement json) => json.ValueKind switch
    {
        JsonValueKind.Array => new(json.EnumerateArray().Select(SettingOf).ToList()),
        JsonValueKind.Object => new(new OrderedDictionary<string, Setting>(
            json.EnumerateObject().DistinctBy(pair => pair.Name)
                .Select(pair => KeyValuePair.Create(pair.Name, SettingOf(pair.Value))))),
        _ => new(long.TryParse(json.ToString(), NumberStyles.None, CultureInfo.InvariantCulture, out long whole)
            ? whole
            : json.ToString()),
    };

    private sealed record Draft([property: JsonRequired] string Name, JsonElement Tables);
}
