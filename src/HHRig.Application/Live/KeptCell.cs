using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Plans.Sequences;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

/// <summary>Where the last single run left a virtual rig's cell. The state itself stays in the real-time process.</summary>
/// <param name="Plan">Of that run.</param>
/// <param name="Time">Seconds that the cell has been played for, which its scheduled changes count.</param>
/// <param name="Runs">How many it has had.</param>
internal sealed record KeptCell(Plan Plan, double Time, int Runs)
{
    public static KeptCell After(LiveRun run) => new(
        run.Setup.Plan, Math.Round((run.Writer.Place?.Start ?? 0) + run.Progress.Time, 9), run.Writer.Place?.Number ?? 1);

    /// <summary>With an interval, so that no sweep puts the cell back to a steady state.</summary>
    public static Setup Carrying(Setup setup) => SequenceSetup.Spaced(setup, null);

    /// <summary>A run on this cell, as its recording describes it: with the rig's changes counted from its own start.</summary>
    /// <exception cref="RefusedException">If the rig is no longer one that this cell's state fits.</exception>
    public Setup Continued(Setup setup)
    {
        var rig = setup.Rig.Value;
        if (!CarriedState.HaveSameVariables(setup.Plan, Plan) || AxonOf(setup.Plan) != AxonOf(Plan))
        {
            throw new RefusedException(
                "the last run's cell had another axon or other gates. Turn this off for one run.", StandbySettings.KeepCell);
        }
        if (rig.Changes.Count == 0)
            return setup;
        var stages = ChangeSchedule.Stages(rig, end: Time + setup.Plan.Duration);
        var shifted = CarriedState.From(rig, stages, Time, Time + setup.Plan.Duration);
        return new Setup(RigKeys.Bind(Setting.Empty, shifted) with { Warnings = setup.Rig.Warnings }, setup.Protocol);
    }

    private static string? AxonOf(Plan plan) => plan.Rig.Axon is null
        ? null
        : TomlWriter.Write(RigKeys.Bind(Setting.Empty, plan.Rig).Resolved.Find("axon")!);
}
