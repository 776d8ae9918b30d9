using System.Text.Json.Serialization;
using HHRig.Application.Experiments;
using HHRig.Application.Live;
using HHRig.Core.Parameters;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;
using HHRig.Server.Scope;

namespace HHRig.Server.Panel;

/// <summary>The routes for the panel's knobs and buttons.</summary>
internal static class RigRoutes
{
    public static void Map(Api api, PanelModel panel)
    {
        var (live, trainer) = (panel.Live, panel.Trainer);
        api.Post<Dictionary<string, string?>>("set", keys => live.Set([.. keys.Select(pair => (pair.Key, pair.Value ?? ""))]));
        api.Post("arm", live.Arm);
        api.Post("run", () => live.Start());
        api.Post("trigger", live.Trigger);
        api.Post<TagRequest>("tag", tag => live.Tag(tag.Text ?? ""));
        api.Post("clear", live.ClearFault);
        api.Post("abort", live.Abort, isUrgent: true);
        api.Post("stop", live.Stop, isUrgent: true);
        api.Post<Named>("rig", chosen =>
        {
            live.LoadRig(chosen.Name, RigNamed(chosen.Name, live));
            panel.Scope.Freeze(null);
            panel.InvalidateState();
        });
        api.Post<FreezeRequest>("freeze", request =>
        {
            panel.Scope.Freeze(request.Source);
            panel.InvalidateState();
        });

        api.Post<DrillRequest>("drill/start", request => trainer.Start(request.Seed));
        api.Post<Named>("drill/try", remedy => trainer.Try(remedy.Name));
        api.Post("drill/tell", trainer.Tell);
        api.Post("drill/end", trainer.End);

        api.Get("catalogue", _ => new
        {
            Rigs = Preset.All
                .Where(preset => preset.Kind == PresetKind.Rig && !preset.Text.Contains("[hardware]", StringComparison.Ordinal))
                .Select(preset => new { preset.Name, preset.Summary })
                .Prepend(new { Name = live.InitialSettings.RigName, Summary = "The rig that the server started with." })
                .DistinctBy(rig => rig.Name),
            Protocols = Preset.All.Where(preset => preset.Kind != PresetKind.Rig)
                .Select(preset => new { preset.Name, preset.Summary }),
            Experiments = Catalogue.All.Select(experiment => new { experiment.Name, experiment.Summary, experiment.DefaultRig }),
        });
    }

    /// <summary>Loads only presets: a name from a page must never open a file.</summary>
    public static Bound<Rig> PresetRig(string name) => RigFile.Parse(Preset.Named(name, PresetKind.Rig).Text, name, []);

    private static Bound<Rig> RigNamed(string name, LiveRig live) =>
        name == live.InitialSettings.RigName ? live.InitialSettings.Rig : PresetRig(name);

    private sealed record FreezeRequest(Source? Source);

    private sealed record TagRequest(string? Text);

    private sealed record DrillRequest(int? Seed);
}

internal sealed record Named([property: JsonRequired] string Name);
