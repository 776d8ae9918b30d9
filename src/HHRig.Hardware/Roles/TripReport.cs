using HHRig.Core.Protocols;

namespace HHRig.Hardware.Roles;

/// <summary>Writes the fault of a run that a limit has ended.</summary>
/// <param name="stimulus">The last stimulus that was recorded.</param>
/// <param name="ticksSince">From the start of that stimulus to the reading that tripped.</param>
internal sealed class TripReport(BenchPlan bench, LimitBreach breach, Stimulus stimulus, long ticksSince)
{
    private string burst = "";

    public bool IsWaiting { get; init; }

    /// <summary>An instrument plays a whole burst before it shows any of it, so the harm may go far beyond the trip.</summary>
    public void ReadRestOfBurst(IDaqStream stream, InputMonitor[] monitors)
    {
        if (breach.Input is not null)
        {
            burst = $"{bench.Info.Name} had already played that whole sweep. ";
            return;
        }
        int place = Array.FindIndex(monitors, each => each.Dimension == breach.Dimension);
        var monitor = monitors[place];
        var (farthest, rows) = (breach.Value, 1L);
        for (double[] row = new double[bench.Setup.InputWidth]; stream.Read(row) != RowState.NotYet;)
        {
            double value = monitor.ValueOf(row[place]);
            farthest = double.MaxMagnitudeNumber(farthest, value);
            rows += Math.Abs(value) > breach.Limit || monitor.IsAtRangeEnd(value) ? 1 : 0;
        }
        burst = $"{bench.Info.Name} had already played that whole sweep, in which this lasted for " +
            $"{Quantity.Show(rows / bench.Rate, Dimension.Time)} and went as far as {breach.Show(farthest)}. ";
    }

    /// <param name="wasReleased">Whether the outputs went to 0 V, and not to their usual safe levels.</param>
    public FaultException Fault(bool wasReleased)
    {
        string ending = wasReleased
            ? "The holding level was not safe either, as in an amplifier that is in current clamp, so " +
                $"{bench.Hardware.Wires.Released}. Check its mode, and look for oscillation or a lost electrode."
            : breach.Input is { } input ? $"The outputs went to their safe levels. Look at what is wired to {input.Connector}."
            : "The outputs went to their safe levels. Look for oscillation, a lost electrode, a wrong scale or a wrong mode.";
        string moment = IsWaiting ? "While waiting for the trigger" : Moment(bench, stimulus, ticksSince);
        return new FaultException($"{moment}, {breach.Signal} reached {breach}. {burst}{ending}");
    }

    public static string Moment(BenchPlan bench, Stimulus stimulus, long ticksSince)
    {
        if (stimulus.IsMembraneTest)
            return "In a membrane test";
        if (stimulus.Episode == Stimulus.Rest || ticksSince > bench.TicksPerSample)
            return "At the holding level";
        var episode = bench.Plan.Timeline.Episodes[stimulus.Episode];
        double time = ((stimulus.Tick - episode.Start) / bench.Plan.Protocol.SampleRate) + (ticksSince * bench.ModelTick);
        return $"At {Quantity.Show(time, Dimension.Time, 4)} in sweep {episode.Sweep + 1}";
    }
}
