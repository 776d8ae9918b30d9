using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Cli.Shell;
using HHRig.Files.Setups;

namespace HHRig.Cli.Presets;

internal sealed class ListCommand(Terminal terminal)
    : HHRigCommand("list", "List the preset rigs, protocols and sequences.", terminal)
{
    protected override int Run(ParseResult parsed)
    {
        var presets = Preset.All.ToLookup(preset => preset.Kind);
        JsonArray Json(PresetKind kind) => JsonForms.Array(
            presets[kind].Select(preset => new JsonObject { ["name"] = preset.Name, ["summary"] = preset.Summary }));

        Terminal.Result(() => new JsonObject
        {
            ["rigs"] = Json(PresetKind.Rig),
            ["protocols"] = Json(PresetKind.Protocol),
            ["sequences"] = Json(PresetKind.Sequence),
        });
        foreach (var kind in presets)
        {
            Terminal.Table([kind.Key.ToString(), "What it is"], kind.Select(preset => new[] { preset.Name, preset.Summary }));
            Terminal.Say();
        }
        Terminal.Say("A preset's name works wherever a file does. `hhrig init NAME` copies one here to edit.");
        return ExitStatus.Done;
    }
}
