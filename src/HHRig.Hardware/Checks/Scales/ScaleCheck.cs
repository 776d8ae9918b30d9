using HHRig.Core.Circuits;
using HHRig.Core.Rigs;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks.Scales;

/// <summary>
/// Tries small pulses on each output before anything larger, and compares the monitors' response with the model's. It starts and
/// ends with the outputs where they are, since even the holding potential can kill a cell at the wrong scale.
/// </summary>
internal sealed class ScaleCheck(BenchPlan bench, GuardedPlayer player, RestingCheck rest)
{
    /// <summary>A current's effect depends on the membrane, so its scale is known only within this factor.</summary>
    public const double MembraneTolerance = 2.5;

    private const double Step = 5e-3, SizeTolerance = 0.25;

    // In the model's time. In the short pulse a current only charges the capacitance, whatever channels are open, and it starts
    // no spike. The longer one also gets through a slow output filter.
    private const double ShortPulse = 0.5e-3, PulseLength = 2e-3;
    private const int MinRows = 6;

    // Real seconds after which no further batch of pulses is begun.
    private const double MaxDuration = 8;

    private static readonly int[] Batches = [2, 4, 12, 36];

    private readonly BenchSetup hardware = bench.Hardware;

    private double LongPulse => Math.Max(BenchPlan.ShortestSettling, PulseLength * hardware.TimeScale);

    /// <summary>Returns what could not be checked.</summary>
    /// <exception cref="RefusedException">If a monitor disagrees, or a limit is passed.</exception>
    public List<Problem> Run()
    {
        List<Problem> notChecked = [];
        foreach (var (output, wire) in bench.Outputs.Index())
        {
            string key = $"hardware.{hardware.NameOf(wire)}.scale";
            string? why = !wire.IsCurrent ? CheckVoltageCommand(key)
                : hardware.Clamp == ClampMode.VoltageClamp ? CheckAgainstClamp(output, key)
                : CheckAgainstMembrane(output, key);
            if (why is not null)
            {
                notChecked.Add(new Problem(
                    $"the scale was not checked, because {why}. The limits are only as true as the scales, so make sure of " +
                    "them yourself, and of their signs and the amplifier's mode.", key));
            }
        }
        if (bench.Stimulus is { IsCurrent: false } && hardware is { Limits.Current: not null, Current: { } monitor }
            && DoubtCurrentMonitor(monitor) is { } doubt)
            notChecked.Add(doubt);
        return notChecked;
    }

    private static string Show(double value, AnalogLine line) =>
        line.IsCurrent ? Quantity.Show(value, Dimension.Current) : RestingCheck.Volts(value);

    private static string Name(AnalogLine monitor) => monitor.IsCurrent ? "current monitor" : "voltage monitor";

    private string? CheckVoltageCommand(string key)
    {
        if (hardware.Voltage is not { } monitor)
            return "there is no voltage monitor";
        var line = bench.Stimulus!;
        double level = bench.RestingCommand, resolution = Resolution(monitor), step = VoltageStep();
        if (resolution > Step / 2 || Math.Abs(Step / line.Scale) > bench.Info.Range)
            return "the converters cannot show a step of 5 mV at these scales";

        bool dithers = resolution > Step / 10 && resolution > 4 * bench.Info.OutputStep * Math.Abs(line.Scale);
        var pulse = new ScalePulse(0, step / line.Scale, LongPulse, monitor, IsBipolar: false)
        {
            Dither = dithers ? -Math.Sign(step) * resolution / line.Scale : 0,
        };

        // In current clamp this pulse is a current that would drive the cell far, so two with less charge go first.
        var brief = pulse with { Seconds = PulseLength, Dither = 0 };
        TryOnce(brief with { Volts = brief.Volts / 10 }, 0.6 * Step, key);
        TryOnce(brief, 2.5 * Step, key);

        // A weak clamp falls short of its command, so anything from the model's answer to the command will do.
        double model = Predict(pulse).Step / step;
        bool saturates = model < SizeTolerance;
        var band = ((1 - SizeTolerance) * (saturates ? 1 : Math.Min(1, model)), (1 + SizeTolerance) * Math.Max(1, model));
        var trial = new Trial(pulse, key, response => response.Step, step, resolution / (dithers ? 4 : 1), band);
        var result = Repeat(trial);
        return saturates && !result.Passes && Math.Abs(result.Estimate.Middle - model) <= 0.1 + (resolution / Step)
            ? $"the amplifier cannot follow a step from {RestingCheck.Volts(level)} (holding on its own knob would cure that)"
            : Conclude(result);
    }

    /// <summary>Downward, which opens no channels, unless that is too far for the cell, the output or the limit.</summary>
    private double VoltageStep()
    {
        double level = bench.RestingCommand, step = level > -0.08 ? -Step : Step;
        bool fits = Math.Abs(bench.RestingVolts + (step / bench.Stimulus!.Scale)) <= bench.Info.Range
            && Math.Abs(level + step) <= hardware.Limits.Voltage;
        return fits ? step : -step;
    }

    /// <summary>A cell's current cannot prove a scale, but one far below the model's may mean a cable that is off.</summary>
    private Problem? DoubtCurrentMonitor(AnalogLine monitor)
    {
        // With no voltage monitor nothing has yet shown what the command does, so the step is a tenth of the size.
        double volts = VoltageStep() / bench.Stimulus!.Scale / (hardware.Voltage is null ? 10 : 1);
        var pulse = new ScalePulse(0, volts, PulseLength, monitor, IsBipolar: false);
        double model = Predict(pulse).Peak;
        if (Math.Abs(volts) > bench.Info.Range || !(Math.Abs(model) > 5 * Resolution(monitor)))
            return new Problem(
                "a test step is too small to show whether this limit sees the cell. Check its cable.", "limits.current");
        var seen = Play(pulse, 0, 1, "hardware.command.scale")[0];
        return Math.Abs(seen.Peak) - (2 * seen.Scatter) > Math.Abs(model) / 5 ? null : new Problem(
            $"this limit may not see the cell: a test step moved the current monitor by {Show(seen.Peak, monitor)}, and the " +
            $"model's by {Show(model, monitor)}. Check its cable and hardware.current.scale.", "limits.current");
    }

    /// <summary>A voltage clamp cancels whatever is injected, so its monitor shows that current with the other sign.</summary>
    private string? CheckAgainstClamp(int output, string key)
    {
        if (hardware.Current is not { } monitor)
            return "there is no current monitor";
        var line = bench.Outputs[output];
        double amperes = WithinLimit(0.01 * bench.Info.Range * Math.Abs(line.Scale));
        var pulse = new ScalePulse(output, amperes / line.Scale, LongPulse, monitor, IsBipolar: true);
        double expected = Predict(pulse).Step, baseline = RestingCheck.ModelAtRest(bench).Circuit[Node.RecordedCurrent];
        if (!(Resolution(monitor) <= Math.Abs(expected) / 2)
            || Math.Abs(baseline) + amperes > new InputMonitor(monitor, hardware, bench.Info).Reach)
            return "the current monitor cannot show a small test current";

        double tolerance = SizeTolerance * amperes / Math.Abs(expected);
        var band = (1 - tolerance, 1 + tolerance);
        return Conclude(Repeat(new Trial(pulse, key, each => each.Step, expected, Resolution(monitor) / 2, band)));
    }

    private string? CheckAgainstMembrane(int output, string key)
    {
        if (hardware.Voltage is not { } monitor)
            return "there is no voltage monitor";
        double shortest = Math.Max(ShortPulse * hardware.TimeScale, 2 * MinRows / bench.Info.HighestRate);
        var longer = MembraneTrial(output, monitor, PulseLength * hardware.TimeScale, key);
        if ((MembraneTrial(output, monitor, shortest, key) ?? longer) is not { } first)
            return "the converters cannot make and show a step of 5 mV at these scales, within the limits";

        if (Math.Abs(first.Pulse.Volts) >= 10 * bench.Info.OutputStep)
        {
            double allowed = 0.2 * MembraneTolerance * Math.Abs(Predict(first.Pulse).Peak);
            TryOnce(first.Pulse with { Volts = first.Pulse.Volts / 10 }, allowed, key);
        }
        var result = Repeat(first);

        // A filter or a delay that the model lacks makes a short pulse look small. On a quiet cell a longer one can tell.
        if (!result.Passes && result.Estimate is { IsFinal: true, Middle: < 1 } && longer is not null && longer != first
            && Math.Abs(result.Typical.Peak) < Step
            && Repeat(longer) is { Passes: true, Estimate.IsFinal: true })
            return null;
        return Conclude(result);
    }

    /// <summary>
    /// A current that hyperpolarises the model by 5 mV, or by up to 10 mV for a coarse monitor. Null if the converters cannot
    /// make it, or show it.
    /// </summary>
    private Trial? MembraneTrial(int output, AnalogLine monitor, double seconds, string key)
    {
        var line = bench.Outputs[output];
        double small = 0.1 * Step * bench.Plan.Rig.Membrane.Capacitance * hardware.TimeScale / seconds;
        var pulse = new ScalePulse(output, -small / line.Scale, seconds, monitor, IsBipolar: true);
        double volts = Math.Clamp(5 * Resolution(monitor), Step, 2 * Step);
        double amperes = WithinLimit(small * volts / Math.Abs(Predict(pulse).Peak));
        double codes = Math.Truncate(-amperes / line.Scale / bench.Info.OutputStep);
        pulse = pulse with { Volts = codes * bench.Info.OutputStep };
        if (!(Math.Abs(codes) >= 2 && Math.Abs(pulse.Volts) <= bench.Info.Range))
            return null;

        // Charge tells the scale whatever the electrode's resistance, but a fast membrane stores too little of it.
        var model = Predict(pulse);
        Func<PulseResponse, double> size = model.Charge / model.Peak > 0.15 ? each => each.Charge : each => each.Step;
        return Resolution(monitor) <= 0.6 * Math.Abs(size(model))
            ? new Trial(pulse, key, size, size(model), Resolution(monitor) / 2, (1 / MembraneTolerance, MembraneTolerance))
            : null;
    }

    /// <summary>Plays a pulse once, and refuses to go on if it moves the potential by more than is allowed.</summary>
    private void TryOnce(ScalePulse pulse, double allowed, string key)
    {
        var seen = Play(pulse, 0, 1, key)[0];
        if (Math.Abs(seen.Peak) > allowed + rest.Swing + Resolution(pulse.Monitor))
            throw Refusal(pulse, key, $"moved the {Name(pulse.Monitor)} by {Show(seen.Peak, pulse.Monitor)}", seen);
    }

    /// <summary>Repeats a pulse until its size is known to be inside the band or outside it, or more would not help.</summary>
    private Result Repeat(Trial trial)
    {
        List<PulseResponse> whole = [];
        ScaleEstimate estimate = default;
        double unit = Math.Abs(trial.Expected);
        for (int batch = 0, played = 0; batch < Batches.Length; played += Batches[batch++])
        {
            if (batch > 1 && (played + Batches[batch]) * trial.Pulse.Period > MaxDuration)
                break;
            whole.AddRange(Play(trial.Pulse, played, Batches[batch], trial.Key).Where(response => response.IsWhole));
            estimate = ScaleEstimate.Of(
                whole.Select(response => trial.Size(response) / trial.Expected),
                whole.Select(response => response.Scatter).DefaultIfEmpty().Max() / unit, trial.Resolution / unit);
            if (estimate.IsFinal || estimate.IsWithin(trial.Band) || estimate.IsOutside(trial.Band))
                break;
        }
        return whole.Count < 2
            ? throw new FaultException("Too many samples were lost on the link to check the scales. Check the cable.")
            : new Result(trial, estimate, whole.Count, whole.OrderBy(trial.Size).ElementAt(whole.Count / 2));
    }

    /// <summary>Returns why the scale is still unknown, or null if it passes.</summary>
    private string? Conclude(Result result)
    {
        var (trial, estimate, monitor) = (result.Trial, result.Estimate, result.Trial.Pulse.Monitor);
        if (estimate.IsOutside(trial.Band))
        {
            string model = trial.Pulse.IsBipolar ? $", and the model's by {Show(trial.Expected, monitor)}" : "";
            double size = estimate.Middle * trial.Expected, peak = result.Typical.Peak;
            bool storesNothing = estimate.IsFinal && Math.Abs(peak) > Math.Max(Math.Abs(trial.Expected), 5 * Math.Abs(size));
            string outcome = storesNothing && !monitor.IsCurrent
                ? $"moved the voltage monitor by {Show(peak, monitor)}, and charged no capacitance"
                : $"moved the {Name(monitor)} by {Show(size, monitor)}{model}";
            throw Refusal(trial.Pulse, trial.Key, outcome, result.Typical);
        }
        static string Times(double size) => Quantity.Show(size, Dimension.Number, 2);
        return result.Passes ? null
            : double.IsInfinity(estimate.High) ? $"only {result.Count} test pulses arrived whole, and they disagree"
            : $"{result.Count} test pulses moved the {Name(monitor)} by anything from {Times(estimate.Low)} to " +
                $"{Times(estimate.High)} times what they should" +
                (estimate.IsFinal ? "" : ", amid the cell's own activity, noise or oscillation");
    }

    /// <summary>The limits hold throughout. A voltage step is also stopped once it has gone four times too far.</summary>
    private List<PulseResponse> Play(ScalePulse pulse, int first, int count, string key)
    {
        double farthest = double.NaN, allowed = pulse.IsBipolar ? double.PositiveInfinity : (4 * Step) + (2 * rest.Swing);
        var (responses, traces) = pulse.Play(
            player, bench.Info, first, count, potential => !(Math.Abs(farthest = potential - rest.Potential) > allowed));
        var last = responses.FindLast(response => double.IsFinite(response.Peak)) ?? responses[0];
        if (traces.Breach is { Input: not null } extra)
            throw RestingCheck.PastOwnLimit($"during the test pulses, {extra.Signal} reached {extra}", extra);
        if (traces.Breach is { } breach)
            throw Refusal(pulse, key, $"was stopped when {breach.Signal} reached {breach}", last);
        return !traces.WasCutShort ? responses : throw Refusal(
            pulse, key,
            $"moved the voltage monitor by {Show(farthest, pulse.Monitor)}, and was stopped before it reached limits.voltage",
            last);
    }

    private RefusedException Refusal(ScalePulse pulse, string key, string outcome, PulseResponse seen)
    {
        var line = bench.Outputs[pulse.Output];
        return new ScaleMismatch(hardware, pulse, Predict(pulse), key).Refusal(
            $"a test {(line.IsCurrent ? "current" : "step")} of {Show(pulse.Volts * line.Scale, line)} {outcome}", seen);
    }

    private PulseResponse Predict(ScalePulse pulse)
    {
        var info = bench.Info with { Delay = 0, OutputBits = 30, LongestBurst = null };
        using var exact = new ModelDaq(info, RestingCheck.ModelAtRest(bench), null);
        var unlimited = hardware.WithoutLimits() with { Calibration = Calibration.None };
        var model = new GuardedPlayer(exact, unlimited, bench.RestingOutputs(bench.RestingVolts));
        return pulse.Play(model, info, 0, 1).Responses[0];
    }

    private double Resolution(AnalogLine monitor) => new InputMonitor(monitor, hardware, bench.Info).Resolution;

    /// <summary>Keeps a test current to 90 % of what limits.current allows beyond the amplifier's own knob.</summary>
    private double WithinLimit(double amperes)
    {
        double knob = hardware.Clamp == ClampMode.CurrentClamp ? Math.Abs(hardware.AmplifierHolding) : 0;
        return Math.Min(amperes, Math.Max(0, 0.9 * ((hardware.Limits.Current ?? double.PositiveInfinity) - knob)));
    }

    /// <param name="Size">Which measure of a response is judged.</param>
    /// <param name="Resolution">What the monitor's steps may hide of that measure.</param>
    /// <param name="Band">The sizes that pass, as multiples of the expected one.</param>
    private sealed record Trial(
        ScalePulse Pulse, string Key, Func<PulseResponse, double> Size, double Expected, double Resolution,
        (double Low, double High) Band);

    /// <param name="Count">The number of responses that arrived whole.</param>
    /// <param name="Typical">The response of median size.</param>
    private sealed record Result(Trial Trial, ScaleEstimate Estimate, int Count, PulseResponse Typical)
    {
        public bool Passes => Estimate.IsWithin(Trial.Band);
    }
}
