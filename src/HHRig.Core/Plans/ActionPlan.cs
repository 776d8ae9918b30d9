using HHRig.Core.Membranes;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans;

/// <summary>
/// What a protocol does with a rig's valves and lights. In a rig that has been cut loose from its wiring, they stay at rest.
/// </summary>
internal static class ActionPlan
{
    /// <summary>The rig, with its steady state at the levels at which the protocol holds those outputs.</summary>
    public static Rig Fit(Rig rig, Protocol protocol) => rig.Bath.Actions.Count == 0 ? rig : rig with
    {
        Bath = rig.Bath with
        {
            Actions = rig.Bath.Actions.RestingAt(action =>
                OutputOf(rig, action) is { } output ? OutputPlan.Holding(output, protocol) : action.Rest * action.FullLevel),
        },
    };

    /// <summary>Those that the protocol ever takes from their safe level.</summary>
    public static IEnumerable<OutputAction> Moved(Plan plan) =>
        from action in plan.Rig.Bath.Actions.All
        join track in plan.Layout.Tracks on action.Output equals track.Name
        let safe = action.Opening(OutputOf(plan.Rig, action)!.Safe)
        where action.Opening(track.Lowest) != safe || action.Opening(track.Highest) != safe
        select action;

    /// <summary>
    /// The seconds that a real bath needs to reach the steady state in which a model starts. With no interval that is before
    /// every sweep. Otherwise it is only before the first, and only a valve that is held open needs any.
    /// </summary>
    /// <param name="timeConstants">How many exchange times to allow.</param>
    public static double Flushing(Plan plan, double timeConstants)
    {
        var valves = Moved(plan).OfType<Valve>().Where(valve =>
            plan.Protocol.Interval is null || valve.Rest != valve.Opening(OutputOf(plan.Rig, valve)!.Safe)).ToList();
        var flowing = valves.Concat(plan.Rig.Bath.Actions.Valves.Where(valve => valve.Rest > 0));
        return valves.Count == 0
            ? 0
            : valves.Max(valve => valve.DeadTime) + (timeConstants * flowing.Max(valve => valve.ExchangeTime));
    }

    public static ExtraOutput? OutputOf(Rig rig, OutputAction action) =>
        rig.Bench.Wires.Outputs.FirstOrDefault(output => output.Name == action.Output);
}
