using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.Roles;

/// <summary>What the monitors showed during a short span. Row k answers output row k, and a lost row is NaN.</summary>
/// <param name="Breach">The limit that cut the span short, if one did.</param>
internal sealed record MonitorTraces(double[] Voltage, double[] Current, LimitBreach? Breach)
{
    /// <summary>Whether the caller's own watch cut the span short.</summary>
    public bool WasCutShort { get; init; }

    public double[] Of(AnalogLine monitor) => monitor.IsCurrent ? Current : Voltage;
}

/// <summary>Plays short spans outside a run, such as test steps, with the limits in force on every input.</summary>
/// <param name="outputs">They are at their safe levels before and after each span.</param>
internal sealed class GuardedPlayer(IDaq daq, BenchSetup hardware, Signal[] outputs, CancellationToken stop = default)
{
    // Rows come to the host this often, where the device lets us choose, so that a limit acts sooner than in a run.
    private const double BlockSeconds = 1e-3;

    /// <summary>Leaves the outputs where they rest, and only reads.</summary>
    public MonitorTraces Watch(double rate, int rows) => Play(rate, rows, (_, _) => 0);

    /// <param name="departure">Volts from rest, by tick and by place among the outputs.</param>
    /// <param name="goOn">Sees each potential that is read, and ends the span by returning false.</param>
    public MonitorTraces Play(double rate, int rows, Func<int, int, double> departure, Func<double, bool>? goOn = null)
    {
        AnalogLine[] lines = [.. new[] { hardware.Voltage, hardware.Current }.OfType<AnalogLine>()];
        InputMonitor[] monitors = [.. lines.Select(line => new InputMonitor(line, hardware, daq.Info))];
        var guard = new LimitGuard(hardware, daq.Info, rate);
        var limited = hardware.Wires.Inputs.Where(input => (input.Min ?? input.Max) is not null);
        var extras = new ExtraInputReader(limited, hardware, daq.Info, rate);
        double[] extraValues = new double[hardware.Wires.Inputs.Count];
        int delay = daq.Info.Delay + (int)Math.Round(hardware.Calibration.Delay * rate);
        var traces = new MonitorTraces([.. Enumerable.Repeat(double.NaN, rows)], [.. Enumerable.Repeat(double.NaN, rows)], null);

        using var cut = CancellationTokenSource.CreateLinkedTokenSource(stop);
        void Take(IDaqStream stream, int row, ReadOnlySpan<double> volts)
        {
            if (cut.IsCancellationRequested)
                return;
            double potential = hardware.Voltage is null ? double.NaN : monitors[0].Read(volts[0]);
            double current = hardware.Current is null ? double.NaN : monitors[^1].Read(volts[lines.Length - 1]);
            if (row >= delay)
                (traces.Voltage[row - delay], traces.Current[row - delay]) = (potential, current);
            if ((guard.Check(potential, current) ?? extras.Read(volts[lines.Length..], stream, extraValues)) is { } breach)
                traces = traces with { Breach = breach };
            else if (goOn?.Invoke(potential) == false)
                traces = traces with { WasCutShort = true };
            else
                return;
            cut.Cancel();
        }

        var inputs = lines.Select(line => daq.Info.Input(line.Channel, hardware.NameOf(line)));
        var setup = new DaqSetup(rate, [.. inputs, .. extras.Signals], outputs)
        {
            Block = Math.Max(1, (int)(BlockSeconds * rate)),
        };
        try
        {
            daq.Play(setup, rows + delay, (tick, i) => outputs[i].Safe + (tick < rows ? departure(tick, i) : 0),
                stream => (row, volts) => Take(stream, row, volts), cut.Token);
        }
        catch (OperationCanceledException) when (!stop.IsCancellationRequested)
        {
            // The span was cut short from here, and the outputs are back at rest.
        }
        return traces;
    }
}
