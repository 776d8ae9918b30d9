using HHRig.Core.Membranes;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Dosing;

/// <summary>What the bath was heading for, from one moment until the next such record.</summary>
/// <param name="Shares">Each valve's final share of the bath.</param>
/// <param name="Exchanged">When every value of the bath had come within 1 % of that.</param>
internal sealed record Inflow(double Begins, double Exchanged, double[] Shares);

/// <summary>
/// What a recording's valves let into the bath, and when. It uses only what a real bench also has: the valves' recorded channels,
/// their holding levels between sweeps, and the rig's statement of each one's solution, dead time and exchange time.
/// </summary>
internal sealed class ValveHistory
{
    private const double Tolerance = 0.01;

    private static readonly Comparer<Inflow> ByBeginning = Comparer<Inflow>.Create((a, b) => a.Begins.CompareTo(b.Begins));

    private readonly Rig rig;
    private readonly OutputActions actions;
    private readonly ExtraOutput[] outputs;
    private readonly OutputEffects effects;
    private readonly List<Inflow> inflows = [];
    private readonly double[] levels, holding;
    private readonly int[] places;
    private readonly SequencePlace? run;

    // On the day's clock: the run's start, and the time before which the bath depends on what this recording does not hold.
    private readonly double origin;
    private double unknownUntil = double.NegativeInfinity, now;

    /// <param name="earlier">That of the run before, if it was measured too. It is used up.</param>
    private ValveHistory(Rig rig, Protocol protocol, SequencePlace? run, ValveHistory? earlier)
    {
        (this.rig, this.run, origin) = (rig, run, run?.Start ?? 0);
        actions = rig.Bath.Actions with { Lights = [] };
        outputs = [.. actions.Valves.Select(valve => ActionPlan.OutputOf(rig, valve)!)];
        places = [.. Enumerable.Range(0, outputs.Length)];
        holding = [.. places.Select(valve => Tidy(valve, OutputPlan.Holding(outputs[valve], protocol)))];
        levels = [.. holding];
        now = origin - (run?.Wait ?? 0);

        bool follows = earlier?.run?.Number + 1 == run?.Number && run is not null && earlier!.now <= now + 1e-6
            && earlier.actions.Valves.SequenceEqual(actions.Valves);
        effects = follows ? earlier!.effects : new OutputEffects(actions);
        if (follows)
        {
            // The old solution flows on for the dead time, unless the day was resumed here. So neither is counted on.
            var last = earlier!.inflows[^1];
            inflows.Add(earlier.holding.SequenceEqual(holding) ? last : last with { Exchanged = double.PositiveInfinity });
            unknownUntil = earlier.unknownUntil;
        }
        else
        {
            // A day, like a single run, begins in the steady state under its holding levels.
            Flush(double.NegativeInfinity);
            if (run?.Number > 1)
                Forget(now);
        }
        Follow(now);
    }

    public IReadOnlyList<Valve> Valves => actions.Valves;

    /// <summary>Null if the rig has no valve.</summary>
    /// <param name="recording">With all of the sweeps and channels that were saved.</param>
    /// <exception cref="RefusedException">If the protocol does not suit the rig.</exception>
    public static ValveHistory? Of(Rig rig, Func<Protocol> protocol, Recording recording, ValveHistory? earlier)
    {
        if (rig.Bath.Actions.Valves.IsEmpty)
            return null;
        var played = ConnectorOutputs.Resolve(protocol(), rig.Bench, []);
        var history = new ValveHistory(rig, played, recording.Header.Run, earlier);
        history.Read(recording, played);
        return history;
    }

    /// <summary>The inflow at the end of a span of the recording's own clock, and whether the bath held it throughout.</summary>
    public (Inflow Inflow, bool IsExchanged) During(double from, double to)
    {
        int index = inflows.BinarySearch(new(origin + to, 0, []), ByBeginning);
        var inflow = inflows[Math.Max(0, index < 0 ? ~index - 1 : index)];
        return (inflow, inflow.Exchanged <= origin + from);
    }

    private void Read(Recording recording, Protocol protocol)
    {
        var (header, sweeps) = (recording.Header, recording.Sweeps);
        var tracks = OutputPlan.Tracks(rig.Bench.Wires, protocol);
        int[] columns = [.. outputs.Select(output => header.IndexOf(output.Name))];
        bool[] isPulsed = [.. outputs.Select(output => tracks.First(track => track.Name == output.Name).Levels is not null)];
        if (places.Any(valve => columns[valve] < 0 && isPulsed[valve]))
            throw new RefusedException("a valve's channel was not saved.");

        // A sweep that is the average of several stands for each of them.
        bool isAveraged = sweeps is [var first, var second, ..] ? second.Start - first.Start > 1.5 * protocol.Interval : true;
        int repeats = isAveraged && protocol.Interval is not null ? protocol.Repeats : 1;
        for (int sweep = 0; sweep < sweeps.Count; sweep++)
        {
            double start = origin + sweeps[sweep].Start;
            bool isAfterGap = recording.NumberOf(sweep) != (sweep == 0 ? 1 : recording.NumberOf(sweep - 1) + 1);
            if (protocol.Interval is null)
                Flush(start);
            else if (isAfterGap && isPulsed.Contains(true))
                Forget(start);
            for (int repeat = 0; repeat < repeats; repeat++)
                ReadSweep(recording, sweep, columns, start + (repeat * (protocol.Interval ?? 0)));
        }
    }

    private void ReadSweep(Recording recording, int sweep, int[] columns, double start)
    {
        var (width, rate) = (recording.Header.Channels.Count, recording.Header.SampleRate);
        foreach (var (first, frames) in recording.Blocks(sweep))
        {
            for (int k = 0; k < frames.Length / width; k++)
            {
                bool hasMoved = false;
                foreach (int valve in places)
                {
                    double level = columns[valve] < 0 ? double.NaN : Tidy(valve, frames.Span[(k * width) + columns[valve]]);
                    if (!double.IsNaN(level) && level != levels[valve])
                        (levels[valve], hasMoved) = (level, true);
                }
                if (hasMoved)
                    Follow(start + ((first + k) / rate));
            }
        }
        holding.CopyTo(levels, 0);
        Follow(start + (recording.Sweeps[sweep].Length / rate));
    }

    /// <summary>A file's rounding must not count as a move of the valve.</summary>
    private double Tidy(int valve, double level) =>
        Math.Round(level / actions.Valves[valve].FullLevel, outputs[valve].IsDigital ? 0 : 4) * actions.Valves[valve].FullLevel;

    /// <summary>Lets all that is due before a time reach the bath, and then gives the valves their new levels.</summary>
    private void Follow(double time)
    {
        // A file's times are rounded, so one sweep may seem to begin just before the last has ended.
        now = Math.Max(now, time);
        while (effects.NextEvent < now - 1e-9)
        {
            double due = effects.NextEvent;
            effects.Follow([], [], due);
            Note(due);
        }
        if (effects.Follow(levels, places, now))
            Note(now);
    }

    /// <summary>Puts the bath in its steady state under the holding levels.</summary>
    private void Flush(double time)
    {
        effects.Reset(actions.RestingAt(valve => holding[actions.Valves.IndexOf((Valve)valve)]));
        inflows.Add(new Inflow(time, time, FinalShares()));
    }

    /// <summary>What the valves did before a time is missing, so the bath is unknown until it has exchanged.</summary>
    private void Forget(double time)
    {
        Follow(time);
        unknownUntil = time + LongestExchange();
        inflows.Add(new Inflow(time, Math.Max(unknownUntil, inflows[^1].Exchanged), FinalShares()));
    }

    private void Note(double time)
    {
        double[] shares = FinalShares();
        if (inflows[^1].Exchanged is double.PositiveInfinity || !inflows[^1].Shares.SequenceEqual(shares))
            inflows.Add(new Inflow(time, Math.Max(unknownUntil, time + TimeToExchange(time)), shares));
    }

    private double[] FinalShares() => [.. places.Select(effects.FinalShare)];

    /// <summary>From the bath as it is at a time.</summary>
    private double TimeToExchange(double time) =>
        effects.ExchangeTime * TimeConstantsFor((item, own, final) => Mix(item, own, i => effects.Share(i, time)) - final);

    /// <summary>From whichever solution is farthest from the one that is coming, with all of the tubing still to clear.</summary>
    private double LongestExchange() => actions.Valves.Max(valve => valve.DeadTime)
        + (actions.Valves.Max(valve => valve.ExchangeTime) * TimeConstantsFor((item, own, final) =>
            actions.Valves.Select(valve => valve.Solution.GetValueOrDefault(item, own)).Append(own)
                .Max(each => Math.Abs(each - final))));

    /// <summary>
    /// Each value must come within 1 % of its final level. One that is washing out to nothing must fall to 1 % of the least that
    /// any solution holds.
    /// </summary>
    /// <param name="gap">From a value, its level in the rig's own bath and its final level, how far it has to go.</param>
    private double TimeConstantsFor(Func<BathItem, double, double, double> gap) => (
        from item in actions.Valves.SelectMany(valve => valve.Solution.Keys).Distinct()
        let own = rig.Bath.Level(item, rig.Membrane)
        let final = Mix(item, own, effects.FinalShare)
        let least = actions.Valves.Select(valve => valve.Solution.GetValueOrDefault(item)).Append(own)
            .Where(level => level > 0).DefaultIfEmpty(1).Min()
        select Math.Log(Math.Abs(gap(item, own, final)) / (Tolerance * (final > 0 ? final : least)))).Append(0).Max();

    private double Mix(BathItem item, double own, Func<int, double> share) => Valve.Mix(actions.Valves, item, own, share);
}
