namespace HHRig.Core.Membranes;

/// <summary>
/// What a rig's valves and lights have done so far: how bright each light is, what is in the tubing, and each solution's share of
/// the bath. It is told the outputs' levels, in order of time, and allocates nothing once built.
/// </summary>
/// <remarks>
/// A valve's move reaches the bath after its dead time. Each share then approaches its share of the flow exponentially, with the
/// longest exchange time among the valves that are open. When the last has closed, the bath washes out with that same time.
/// </remarks>
internal sealed class OutputEffects
{
    // Seconds. Moments that differ by less than this are one, since they differ only by rounding.
    private const double Rounding = 1e-9;

    private readonly OutputActions actions;
    private readonly OutputAction[] all;
    private readonly Tubing[] tubing;

    // By action, the opening at its output now.
    private readonly double[] openings;

    // By valve: the opening that has reached the bath; the share that the bath is heading for; and the gap from it at `began`.
    private readonly double[] arrived, finals, gaps;
    private double began, ends;
    private bool hasChanged;

    public OutputEffects(OutputActions actions)
    {
        (this.actions, all, openings) = (actions, [.. actions.All], new double[actions.Count]);
        tubing = [.. actions.Valves.Select(valve => new Tubing(valve.DeadTime))];
        (arrived, finals, gaps) = (new double[tubing.Length], new double[tubing.Length], new double[tubing.Length]);
        Reset(actions);
    }

    /// <summary>When a move next reaches the bath, or an exchange is over. Infinite if neither is to come.</summary>
    public double NextEvent { get; private set; }

    /// <summary>Whether nothing will change until an output does.</summary>
    public bool IsQuiet => double.IsPositiveInfinity(NextEvent);

    /// <summary>The time constant of the present exchange, or of the last.</summary>
    public double ExchangeTime { get; private set; }

    /// <summary>Whether the other has the same lights and valves, with the same times, whatever their solutions.</summary>
    public bool IsPlumbedLike(OutputEffects other)
    {
        static (string, double, double?, double?) Plumbing(OutputAction action) =>
            (action.Output, action.FullLevel, (action as Valve)?.DeadTime, (action as Valve)?.ExchangeTime);
        bool isAlike = all.Length == other.all.Length;
        for (int action = 0; isAlike && action < all.Length; action++)
            isAlike = Plumbing(all[action]) == Plumbing(other.all[action]);
        return isAlike;
    }

    /// <summary>Jumps to a steady state, with the tubing flushed.</summary>
    /// <param name="resting">The same actions, each with its opening in that state.</param>
    public void Reset(OutputActions resting)
    {
        for (int light = 0; light < resting.Lights.Length; light++)
            openings[light] = resting.Lights[light].Rest;
        for (int valve = 0; valve < tubing.Length; valve++)
        {
            tubing[valve].Clear();
            openings[resting.Lights.Length + valve] = arrived[valve] = resting.Valves[valve].Rest;
            (finals[valve], gaps[valve]) = (resting.RestingShare(valve), 0);
        }
        (began, ExchangeTime, hasChanged) = (0, LongestExchange() ?? 0, true);
        NextEvent = ends = double.PositiveInfinity;
    }

    /// <summary>Takes the outputs' levels from a time on, and lets everything that is due by then reach the bath.</summary>
    /// <param name="places">For each of <see cref="OutputActions.All"/>, the place of its output among the levels, or -1.</param>
    /// <returns>Whether <see cref="WriteInputs"/> has anything new to say.</returns>
    public bool Follow(ReadOnlySpan<double> levels, ReadOnlySpan<int> places, double time)
    {
        for (int action = 0; action < places.Length; action++)
            Set(action, places[action] < 0 ? double.NaN : levels[places[action]], time);
        Arrive(time + Rounding);
        bool changed = hasChanged;
        hasChanged = false;
        return changed;
    }

    /// <summary>How many steps may pass from a time until the next event is due: at least 1, and at most a limit.</summary>
    public long StepsToNextEvent(double time, double step, long max) =>
        (long)Math.Clamp(Math.Ceiling((NextEvent - time - (Rounding / 2)) / step), 1, max);

    /// <summary>A valve's share of the bath, at a time that it has advanced to.</summary>
    public double Share(int valve, double time) => finals[valve] + (gaps[valve] * Math.Exp(-Elapsed(time)));

    /// <summary>The share that it is heading for.</summary>
    public double FinalShare(int valve) => finals[valve];

    /// <summary>Fills the inputs that <see cref="OutputActions"/> describes.</summary>
    /// <param name="resting">The actions as the equations have them.</param>
    public void WriteInputs(OutputActions resting, double time, Span<double> inputs)
    {
        for (int light = 0; light < resting.Lights.Length; light++)
            inputs[light] = openings[light] - resting.Lights[light].Rest;
        if (tubing.Length == 0)
            return;
        for (int valve = 0; valve < tubing.Length; valve++)
        {
            inputs[resting.Lights.Length + valve] = finals[valve] - resting.RestingShare(valve);
            inputs[resting.Count + valve] = gaps[valve];
        }
        inputs[resting.Elapsed] = Elapsed(time);
        inputs[resting.Elapsed + 1] = double.IsFinite(ends) ? 1 / ExchangeTime : 0;
    }

    private double Elapsed(double time) => double.IsFinite(ends) ? Math.Max(0, time - began) / ExchangeTime : 0;

    private void Set(int action, double level, double time)
    {
        double opening = all[action].Opening(level);
        if (opening == openings[action] || double.IsNaN(opening))
            return;
        openings[action] = opening;
        int valve = action - actions.Lights.Length;
        if (valve < 0)
        {
            hasChanged = true;
            return;
        }

        // What arrived earlier makes room. What arrives at this very time waits, to be mixed with the other valves' moves.
        Arrive(time - Rounding);
        tubing[valve].Add(time, opening);
        NextEvent = Math.Min(NextEvent, tubing[valve].NextArrival);
    }

    private void Arrive(double until)
    {
        while (NextEvent <= until)
        {
            Exchange(NextEvent);
            (NextEvent, hasChanged) = (ends, true);
            foreach (var line in tubing)
                NextEvent = Math.Min(NextEvent, line.NextArrival);
        }
    }

    /// <summary>Starts the bath towards the flow that reaches it at this time. With no new flow, it ends the exchange.</summary>
    private void Exchange(double time)
    {
        double flow = 0, left = time < ends ? Math.Exp(-Elapsed(time)) : 0;
        for (int valve = 0; valve < tubing.Length; valve++)
        {
            while (tubing[valve].NextArrival <= time + (Rounding / 2))
                arrived[valve] = tubing[valve].Take();
            flow += arrived[valve];
        }

        (began, ExchangeTime, ends) = (time, LongestExchange() ?? ExchangeTime, double.PositiveInfinity);
        for (int valve = 0; valve < tubing.Length; valve++)
        {
            double share = finals[valve] + (gaps[valve] * left);
            finals[valve] = OutputActions.ShareOfFlow(arrived[valve], flow);
            gaps[valve] = ExchangeTime > 0 ? share - finals[valve] : 0;
            if (gaps[valve] != 0)
                ends = time + (Wash.TimeConstantsToEnd * ExchangeTime);
        }
    }

    /// <summary>Among the valves whose flow is reaching the bath. Null if there is none.</summary>
    private double? LongestExchange()
    {
        double? longest = null;
        for (int valve = 0; valve < tubing.Length; valve++)
        {
            if (arrived[valve] > 0)
                longest = Math.Max(longest ?? 0, actions.Valves[valve].ExchangeTime);
        }
        return longest;
    }
}
