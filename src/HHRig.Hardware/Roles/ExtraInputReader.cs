using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.Roles;

/// <summary>Scales the readings of a rig's extra inputs, and holds them to their limits. It allocates nothing.</summary>
internal sealed class ExtraInputReader
{
    private readonly ExtraInput[] inputs;

    // By input: its place among the streamed ones, or -1; and for an analog one, its scale and its limits.
    private readonly int[] places;
    private readonly InputMonitor?[] monitors;
    private readonly LimitWatch?[] watches;

    /// <param name="rate">Rows in a real second.</param>
    public ExtraInputReader(IEnumerable<ExtraInput> wired, BenchSetup hardware, DaqInfo info, double rate)
    {
        inputs = [.. wired];
        ExtraInput[] streamed = [.. inputs.Where(input => ExtraSignals.IsStreamed(input, hardware, info))];
        places = Array.ConvertAll(inputs, input => Array.IndexOf(streamed, input));
        monitors = Array.ConvertAll(inputs, input => input.IsDigital ? null : new InputMonitor(input, hardware, info));
        watches = [.. inputs.Zip(monitors, (input, monitor) => monitor is null ? null : new LimitWatch(
            input.Min ?? double.NegativeInfinity, input.Max ?? double.PositiveInfinity, monitor,
            Math.Floor(LimitGuard.TimeAtRangeEnd * rate)))];
        Signals = Array.ConvertAll(streamed, input =>
            input.IsDigital ? DaqInfo.Line(input.Channel, input.Name) : info.Input(input.Channel, input.Name));
    }

    /// <summary>Those that are streamed. They follow the monitors in a row.</summary>
    public Signal[] Signals { get; }

    public IEnumerable<Problem?> Clipping => inputs.Zip(monitors, (input, monitor) => monitor is not { Clipped: > 0 } ? null
        : new Problem(
            $"{input.Connector} was at the end of its range in {monitor.Clipped} readings, which are clipped. It spans " +
            $"{input.Show(monitor.Centre - monitor.Reach)} to {input.Show(monitor.Centre + monitor.Reach)} at this scale.",
            input.Key));

    /// <summary>For each of the <see cref="Signals"/>, the volts outside which one reading is enough to trip.</summary>
    public IEnumerable<(double Low, double High)> VoltsWithoutTrip =>
        watches.Where((_, i) => places[i] >= 0).Select(watch => watch?.VoltsWithoutTrip() ?? (0, 1));

    public void ForgetClipping()
    {
        foreach (var monitor in monitors)
            monitor?.Clipped = 0;
    }

    /// <summary>Returns the first limit that the readings pass.</summary>
    /// <param name="row">From the first of the <see cref="Signals"/> on.</param>
    /// <param name="values">Gets one for each input.</param>
    public LimitBreach? Read(ReadOnlySpan<double> row, IDaqStream stream, Span<double> values)
    {
        LimitBreach? breach = null;
        for (int i = 0; i < inputs.Length; i++)
        {
            double level = places[i] >= 0 ? row[places[i]] : stream.ReadSlow(inputs[i].Channel);
            values[i] = monitors[i]?.Read(level) ?? inputs[i].FromConnector(level);
            if (watches[i]?.Check(values[i]) is var (value, limit, isAtEnd))
                breach ??= new LimitBreach(inputs[i].Name, value, limit, IsCurrent: false, isAtEnd) { Input = inputs[i] };
        }
        return breach;
    }

    /// <summary>What a board found by its own check of a connector. Null if that is none of these.</summary>
    public LimitBreach? BreachOf(DaqBreach found)
    {
        int i = Array.FindIndex(inputs, input => !input.IsDigital && input.Channel == found.Input);
        if (i < 0)
            return null;
        var (input, value) = (inputs[i], monitors[i]!.ValueOf(found.Volts));
        bool isLow = input.Allows(value) ? value < input.Offset : value < input.Min;
        return new LimitBreach(input.Name, value, (isLow ? input.Min : input.Max) ?? value, false, input.Allows(value))
        {
            Input = input,
        };
    }
}
