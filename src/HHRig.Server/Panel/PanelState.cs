using System.Text.Json.Nodes;
using HHRig.Application.Drills;
using HHRig.Application.Live;
using HHRig.Core.Circuits;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;

namespace HHRig.Server.Panel;

/// <summary>The rig's state, as it is sent to every page. A drill's fault is left out until it is revealed.</summary>
internal static class PanelState
{
    public static object Of(PanelModel panel)
    {
        var status = panel.Live.Status;
        var settings = status.Settings;
        var rig = settings.Rig.Value;
        return new
        {
            Kind = "state",
            status.State,
            status.Fault,
            status.Cautions,
            status.IsChecking,
            status.IsGoingSafe,
            Held = Held(status),
            status.AwaitsTrigger,
            status.IsVirtual,
            settings.RigName,
            Membrane = rig.Axon is null ? Keys.Hyphenated(rig.Membrane.Model.ToString()) : "axon",
            Device = status.IsVirtual ? null : rig.Bench.Device,
            Real = RealParts.Of(rig),
            Knobs = settings.Parameters.Select(row => Knob(row, settings)),
            Switches = settings.Keys.Except(settings.Parameters.Select(row => row.Key)).ToDictionary(key => key, settings.Get),
            settings.ProtocolName,
            ProtocolVersion = ProtocolRoutes.VersionOf(settings),
            Sequence = SequenceRoutes.Describe(settings.Sequence),
            Day = SequenceRoutes.Describe(status.Sequence),
            Runs = status.Runs.Select(Run),
            IsFrozen = panel.Scope.Frozen is not null,
            Drill = panel.Trainer.Drill is { } drill ? Describe(drill, settings) : null,
        };
    }

    /// <summary>The level that is held between runs. For a disarmed bench, it is what the device reports.</summary>
    private static string? Held(LiveStatus status)
    {
        var (rig, standby) = (status.Settings.Rig.Value, status.Settings.Standby.Value);
        var (level, mode) = status.State is RigState.Armed or RigState.Running ? (standby.Holding(rig), standby.Mode)
            : (status.IsVirtual ? null : status.Resting?.Command, rig.Bench.Clamp);
        return level is double value ? Quantity.Show(value, mode.CommandDimension()) : null;
    }

    private static object Knob(Parameter row, LiveSettings settings) => new
    {
        row.Key,
        row.Value,
        Text = row.Value is double value ? Quantity.Show(value, row.Dimension, 4) : "off",
        Least = row.Bounds.Min,
        Most = row.Bounds.Max,

        // What a knob sends is its SI value over the scale, and then the unit.
        Unit = row.Dimension.Symbol,
        Scale = Math.Pow(10, row.Dimension.Exponent ?? 0),
        Usual = settings.Default.GetValueOrDefault(row.Key),
        Example = Example(row.Dimension),
    };

    private static double Example(Dimension dimension)
    {
        try
        {
            return Math.Abs(Quantity.Parse(dimension.Example, dimension));
        }
        catch (FormatException)
        {
            return 1;
        }
    }

    private static object Run(LiveRun run)
    {
        var report = JsonNode.Parse(run.Report ?? "{}")!;
        return new
        {
            run.Number,
            run.Name,
            run.Started,
            run.Outcome,
            Sweeps = run.Setup.Plan.Timeline.Episodes.Length,
            run.Setup.Plan.Protocol.IsEndless,
            HasRaw = AveragedRecording.IsNeededBy(run.Setup.Plan.Protocol),
            Timing = report["timing"] is { } timing
                ? new { Ticks = timing["ticks"], WorstUs = timing["lateness_max_us"], P999Us = timing["lateness_p999_us"] }
                : null,
            Warnings = report["warnings"] ?? new JsonArray(),
        };
    }

    private static object Describe(Drill drill, LiveSettings settings) => new
    {
        drill.Seed,
        drill.Stage,
        Remedies = Trainer.Possible(settings)
            .Select(each => new { each.Name, each.Remedy, IsTried = drill.Tried.Contains(each.Name) }),
        Answer = drill.Stage == DrillStage.Hidden ? null : new
        {
            drill.Fault.Title,
            drill.Fault.Signs,
            drill.Fault.Remedy,
            Scheduled = drill.Fault.Scheduled(settings, drill.Severity),
        },
    };
}
