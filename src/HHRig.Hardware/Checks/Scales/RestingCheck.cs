using HHRig.Core.Circuits;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks.Scales;

/// <summary>What the monitors show before any output has moved.</summary>
/// <param name="Potential">The median reading; NaN with no voltage monitor.</param>
/// <param name="Swing">From the lowest reading of the potential to the highest.</param>
/// <param name="Warning">Set if the potential casts doubt on its monitor's scale.</param>
internal sealed record RestingCheck(double Potential, double Swing, Problem? Warning)
{
    private const double Rate = 10e3, Window = 0.04, BaselineTolerance = 3e-3;
    private const int Tries = 3;

    // Under a steady voltage command, a regular swing of more than this rms is no noise.
    private const double MaxVoltageSwing = 5e-3, MaxCurrentSwingOfRange = 0.1;

    // A resting potential under this share of the model's is doubted, if the model's is at least so far from zero.
    private const double MinShareOfRest = 0.8, MinTellingRest = 0.02;

    /// <exception cref="RefusedException">If the bench is past a limit, oscillates, or is not where it is commanded.</exception>
    public static RestingCheck Run(BenchPlan bench, IDaq daq, GuardedPlayer player)
    {
        var hardware = bench.Hardware;
        var (volts, amperes) = Read(bench, daq, player);
        bool isCommanded = bench.Stimulus is { IsCurrent: false };
        if (isCommanded && hardware.Current is { } line
            && Swings(amperes, MaxCurrentSwingOfRange * new InputMonitor(line, hardware, bench.Info).Reach) is double current)
            throw Unsteady("current", Quantity.Show(current, Dimension.Current, 2));
        if (hardware.Voltage is null)
            return new RestingCheck(double.NaN, 0, null);
        if (isCommanded && Swings(volts, MaxVoltageSwing) is double voltage)
            throw Unsteady("voltage", Volts(voltage));

        double potential = volts.Order().ElementAt(volts.Length / 2);
        double model = ModelAtRest(bench).Circuit[Node.RecordedVoltage];
        if (isCommanded)
            CheckBaseline(bench, volts, model);
        bool looksSmall = hardware.Clamp == ClampMode.CurrentClamp && !BenchSplit.IsBareCapacitor(hardware)
            && Math.Abs(model) > MinTellingRest && potential / model < MinShareOfRest;
        return new RestingCheck(potential, volts.Max() - volts.Min(), !looksSmall ? null : new Problem(
            $"the voltage monitor reads {Volts(potential)} at rest, and the model rests at {Volts(model)}. If the cell is like " +
            "its model, the monitor's scale is wrong and this limit cannot act where it should. Check hardware.voltage.scale, " +
            "and that the amplifier is in current clamp.", "limits.voltage"));
    }

    /// <summary>The model of the bench, without noise, settled at the outputs' resting levels.</summary>
    public static ModelBench ModelAtRest(BenchPlan bench)
    {
        var model = new ModelBench(bench.Plan.Rig with { Noise = new() });
        model.Drive(bench.Outputs[0].Channel, bench.RestingVolts);
        model.Settle();
        return model;
    }

    public static string Volts(double value) => Quantity.Show(Math.Round(value, 5), Dimension.Voltage);

    /// <summary>For an extra input, whose limit says nothing of the amplifier.</summary>
    public static RefusedException PastOwnLimit(string finding, LimitBreach breach) =>
        new($"{finding}. Look at what is wired to {breach.Input!.Connector}, and check its scale.", breach.Key);

    private static (double[] Volts, double[] Amperes) Read(BenchPlan bench, IDaq daq, GuardedPlayer player)
    {
        double rate = Math.Min(Rate, bench.Info.HighestRate / 2);
        double settling = Math.Clamp(1e-3 * bench.Hardware.TimeScale, BenchPlan.ShortestSettling, 0.5);
        int kept = (int)(Window * rate), rows = kept + (int)(settling * rate);
        for (int attempt = 0; attempt < Tries; attempt++)
        {
            var traces = player.Watch(rate, rows);
            if (traces.Breach is { } breach)
                throw PastLimit(bench, daq, breach);
            double[] Kept(double[] trace) => [.. trace[^kept..].Where(double.IsFinite)];
            if (Kept(traces.Of(bench.Inputs[0])).Length >= kept / 4)
                return (Kept(traces.Voltage), Kept(traces.Current));
        }
        throw new FaultException("Too many samples were lost on the link to check the scales. Check the cable.");
    }

    private static RefusedException PastLimit(BenchPlan bench, IDaq daq, LimitBreach breach)
    {
        string finding = $"before any test was sent, {breach.Signal} was at {breach}";
        if (breach.Input is not null)
            return PastOwnLimit(finding, breach);

        // A level that an earlier run left is evidently not holding the cell, and may be what drives it past the limit.
        if (bench.RestingVolts != 0)
        {
            ExtraSignals.Release(daq, bench.Hardware);
            return new RefusedException(
                $"{finding}, so {bench.Hardware.Wires.Released}. Check the amplifier's mode: in current clamp, the " +
                "level that held the potential injects a current. Then look for oscillation, a lost electrode or a wrong scale.",
                breach.Key);
        }
        return new RefusedException(
            $"{finding}. Check the amplifier's mode and its holding knob, and look for oscillation, a lost electrode or a " +
            "wrong scale.", breach.Key);
    }

    /// <summary>
    /// The rms of a swing that is large and is not noise; otherwise null. A sine has a kurtosis of 1.5 where noise has 3, and a
    /// slow swing, such as a spike, is much like itself one reading later.
    /// </summary>
    private static double? Swings(double[] readings, double large)
    {
        double mean = readings.Average();
        double[] swing = [.. readings.Select(reading => reading - mean)];
        double power = swing.Average(value => value * value);
        double kurtosis = swing.Average(value => Math.Pow(value, 4)) / (power * power);
        double likeness = swing.Zip(swing.Skip(1), (a, b) => a * b).Average() / power;
        return power > large * large && (kurtosis < 1.9 || likeness > 0.8) ? Math.Sqrt(power) : null;
    }

    private static RefusedException Unsteady(string signal, string rms) => new(
        $"under a steady command the {signal} monitor swings by {rms} rms, so nothing was sent. That is oscillation, or a cell " +
        "firing in the wrong mode. Turn down the amplifier's gain or compensation, and check that it is in voltage clamp.",
        $"hardware.{signal}");

    /// <summary>A weak clamp falls short of its command, so either the command or the model's answer will do.</summary>
    private static void CheckBaseline(BenchPlan bench, double[] volts, double model)
    {
        double mean = volts.Average(), level = bench.RestingCommand;
        double error = Math.Sqrt(volts.Average(value => Math.Pow(value - mean, 2)) / volts.Length);
        double resolution = new InputMonitor(bench.Hardware.Voltage!, bench.Hardware, bench.Info).Resolution;
        if (Math.Min(Math.Abs(mean - level), Math.Abs(mean - model)) <= BaselineTolerance + resolution + (3 * error))
            return;
        throw new RefusedException(
            $"the voltage monitor reads {Volts(mean)} where {Volts(level)} is commanded, so nothing was sent. Set this to what " +
            "the amplifier's holding knob says, and null its offset. Other causes are the amplifier's mode (it must be in " +
            "voltage clamp), and the size or the sign of hardware.voltage.scale or hardware.command.scale.",
            "hardware.amplifier_holding");
    }
}
