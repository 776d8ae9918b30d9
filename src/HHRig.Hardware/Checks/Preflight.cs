using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks.Loops;
using HHRig.Hardware.Checks.Scales;
using HHRig.Hardware.Roles;
using HHRig.Hardware.Visa.Profiles;

namespace HHRig.Hardware.Checks;

/// <summary>The checks on a bench before it is armed. Those that move no output come first.</summary>
internal sealed class Preflight
{
    private bool isConfirmed;

    private Preflight(BenchPlan bench) => Bench = bench;

    public BenchPlan Bench { get; private set; }

    /// <summary>Null in the drive role, where no feedback crosses the link.</summary>
    public LoopVerdict? Verdict { get; private set; }

    public List<Problem> Objections { get; } = [];

    public List<Problem> Warnings { get; } = [];

    /// <summary>Needs no device, so it comes before one is opened.</summary>
    public static List<Problem> ObjectionsTo(Plan plan) =>
        Checks.Objections.ToWiring(plan.Rig).ToList() is [_, ..] wiring ? wiring : [.. Checks.Objections.ToProtocol(plan)];

    /// <summary>
    /// Adds the objections for a device that another process has open, and a brief forecast of the limits. It answers at once, so
    /// that process must still make the full checks.
    /// </summary>
    /// <param name="info">What the device declared there; null if that has yet to come.</param>
    public static List<Problem> ObjectionsTo(Plan plan, DaqInfo? info)
    {
        var objections = ObjectionsTo(plan);
        if (objections.Count == 0 && info is not null && new BenchPlan(plan, info) is var bench)
            objections.AddRange(Checks.Objections.ToDevice(bench, bench.Rate));
        if (objections.Count == 0
            && LimitForecast.Of(plan.Rig, plan.Protocol, info, LimitForecast.QuickWork).Objection is { } foreseen)
            objections.Add(foreseen);
        return objections;
    }

    /// <summary>Measures the link, plays the model against the limits, and rehearses the loop. No output moves.</summary>
    /// <param name="standIn">What to rehearse instead, if the plan only stays at holding.</param>
    public static Preflight CheckWithoutDriving(Plan plan, IDaq daq, Protocol? standIn = null, CancellationToken stop = default)
    {
        var bench = new BenchPlan(plan, daq.Info);
        standIn ??= plan.Protocol.IsGapFree && bench.Source is not null ? IdleProtocols.Trial(plan.Protocol, plan.Rig) : null;
        double roundTrip = bench.LoopsOnHost && !daq.Info.LockStep ? daq.MeasureRoundTrip() : 0;
        bool holds = bench.Stimulus is { IsCurrent: false } && bench.Stimulus.Channel < daq.Info.Outputs;
        bench = new BenchPlan(plan, daq.Info, roundTrip) { HeldVolts = holds ? daq.RestingLevel(bench.Stimulus!.Channel) : 0 };

        var preflight = new Preflight(bench);
        preflight.Objections.AddRange(Checks.Objections.ToDevice(bench, daq.NearestRate(bench.Rate)));
        if (preflight.Objections.Count == 0)
            preflight.Forecast(standIn is null ? plan.Protocol : IdleProtocols.Start(plan), stop);
        if (preflight.Objections.Count == 0 && bench.Source is not null)
            preflight.Verdict = LoopVerdict.Of(bench, standIn, stop);
        if (preflight.Verdict is { Problem: { } problem } verdict)
            (verdict.Grade == Grade.Refused ? preflight.Objections : preflight.Warnings).Add(problem);
        preflight.Warnings.AddRange(preflight.Cautions());
        if (holds && daq is not RemoteRig && !daq.KnowsLevel(bench.Stimulus!.Channel) && bench.SafeVolts != bench.RestingVolts)
        {
            preflight.Warnings.Add(new Problem(
                $"{daq.Info.Name} cannot say what its output holds, so the scale check takes the command to " +
                $"{RestingCheck.Volts(bench.RestingCommand)} for a moment. Hold on the amplifier's knob, and set this.",
                "hardware.amplifier_holding"));
        }
        return preflight;
    }

    /// <summary>Reads the telegraphs, once. No output moves, unless to 0 V for a wrong mode.</summary>
    /// <exception cref="RefusedException">If anything found so far stands against the plan.</exception>
    public void ReadTelegraphs(IDaq daq)
    {
        Refuse(Objections);
        if (!isConfirmed && Bench.Hardware is not { GainTelegraph: null, ModeTelegraph: null })
            ApplyTelegraphs(daq);
        isConfirmed = true;
    }

    /// <summary>Confirms, reads the monitors and tries the scales. Only after this may the bench be armed.</summary>
    /// <param name="warn">Gets each warning once, and gets those about the limits before any output moves.</param>
    /// <exception cref="RefusedException">If anything stands against the plan.</exception>
    public void TestScales(IDaq daq, Action<IReadOnlyList<Problem>> warn, CancellationToken stop = default)
    {
        ReadTelegraphs(daq);
        warn([.. Warnings]);

        // A stop ends the checks at once, unless finishing a brief one would leave the cell at holding and not at 0 mV.
        bool finishes = Bench.Hardware.TimeScale <= 10 && Math.Abs(Bench.SafeVolts - Bench.RestingVolts) > Bench.Info.OutputStep;
        var player = new GuardedPlayer(daq, Bench.Hardware, Bench.RestingOutputs(Bench.RestingVolts), finishes ? default : stop);
        var rest = RestingCheck.Run(Bench, daq, player);
        Tell(rest.Warning is { } doubt ? [doubt] : []);
        Tell(new ScaleCheck(Bench, player, rest).Run());
        if (Bench.Hardware.SensesProbe)
            Tell(TestProbe(daq, finishes ? default : stop));

        void Tell(List<Problem> found)
        {
            Warnings.AddRange(found);
            warn(found);
        }
    }

    private static void Refuse(List<Problem> objections)
    {
        if (objections.Count > 0)
            throw new RefusedException(objections);
    }

    /// <summary>The channels see the probe, so it takes the voltage monitor's place and passes the same tests.</summary>
    private List<Problem> TestProbe(IDaq daq, CancellationToken stop)
    {
        static Problem Renamed(Problem problem) => problem with
        {
            Key = problem.Key?.Replace("hardware.voltage", "hardware.probe", StringComparison.Ordinal),
            Message = problem.Message.Replace("hardware.voltage", "hardware.probe", StringComparison.Ordinal)
                .Replace("voltage monitor", "probe", StringComparison.Ordinal),
        };
        var wires = Bench.Hardware with { Voltage = Bench.Hardware.Probe, Probe = null, Loop = LoopPlace.Host };
        var bench = new BenchPlan(Bench.Plan with { Rig = Bench.Plan.Rig with { Bench = wires } }, Bench.Info)
        {
            HeldVolts = Bench.HeldVolts,
        };
        var player = new GuardedPlayer(daq, wires, bench.RestingOutputs(bench.RestingVolts), stop);
        try
        {
            var rest = RestingCheck.Run(bench, daq, player);
            return [.. new ScaleCheck(bench, player, rest).Run().Except(Warnings).Select(Renamed)];
        }
        catch (RefusedException refusal)
        {
            throw refusal.Map(Renamed);
        }
    }

    private void Forecast(Protocol protocol, CancellationToken stop)
    {
        var forecast = LimitForecast.Of(Bench.Plan.Rig, protocol, Bench.Info, LimitForecast.FullWork, stop);
        var objection = forecast.Objection ?? LimitForecast.OfArming(Bench, stop)
            ?? LimitForecast.BetweenSamples(Bench, protocol, stop);
        if (objection is not null)
            Objections.Add(objection);
        else if (forecast.Share < 1)
            Warnings.Add(new Problem(
                $"the model was held against these for the first {100 * forecast.Share:0.#} % of the run only. " +
                "Check its largest steps in a shorter protocol.", "limits"));
    }

    private IEnumerable<Problem> Cautions()
    {
        var (hardware, info) = (Bench.Hardware, Bench.Info);
        foreach (var blindSpot in LimitCoverage.Warnings(Bench.Plan.Rig).Concat(TriggerChecks.Warnings(Bench)))
            yield return blindSpot;
        if (info.Watchdog is null)
            yield return new Problem(
                $"{info.Name} has no watchdog: if this program is killed, it {info.AfterKill}. Stay near the amplifier.",
                "hardware.device");
        if (info.LongestBurst is not null)
            yield return new Problem(
                $"these cannot see the cell during a sweep: {info.Name} shows one only once it is over, " +
                "so the monitors cannot cut one short.", "limits");
        if (info.ZeroesOutputAroundBursts && Bench.Stimulus is not null && Bench.StimulusVolts(Bench.Plan.Protocol.Holding) != 0)
        {
            yield return new Problem(
                $"the output of {info.Name} leaves holding for 0 V for a moment around each sweep. " +
                "Hold on the amplifier's knob, and set this.",
                "hardware.amplifier_holding");
        }
        foreach (var slowInput in WireObjections.Cautions(Bench))
            yield return slowInput;
        foreach (var (line, key) in hardware.AnalogInputs)
        {
            if (line is { Terminal: not TerminalMode.Default } && !info.HasTerminals)
                yield return new Problem($"ignored: the inputs of {info.Name} are wired one way only.", $"{key}.terminal");
            if (line is { Range: not null } && !info.InputRanges.ContainsKey(line.Channel))
                yield return new Problem($"ignored: the inputs of {info.Name} have one range.", $"{key}.range");
        }
        if (!Bench.SettlesInTime)
        {
            yield return new Problem(
                $"the model needs {Quantity.Show(Bench.ModelSettling, Dimension.Time)} to settle, " +
                "which is longer than is waited before a sweep. Start the protocol with an epoch at holding.", "holding");
        }
        if (Verdict is { Distortion: { Share: < 1, RanAway: false } rehearsed })
            yield return new Problem(
                $"the verdict rests on the first {100 * rehearsed.Share:0.#} % of the protocol. " +
                "Try its largest steps in a shorter one.", "sweeps");
        if (Bench.Plan.Kinetics.Channels.Any(each => each.Count is not null
            && (each.IsAdded || BenchSplit.IsBareCapacitor(hardware))))
        {
            yield return new Problem("a loop injects the mean current of stochastic channels, without their noise.",
                hardware.Added is null ? "membrane" : "hardware.add.channel");
        }
        foreach (var guess in DropCorrection.Guesses(Bench.Plan.Rig))
            yield return guess;
        if (Bench.Plan.Rig.Recorder.Internals)
            yield return new Problem("ignored: a real bench does not show its insides.", "recorder.internals");
    }

    private void ApplyTelegraphs(IDaq daq)
    {
        var (hardware, preset) = (Bench.Hardware, Bench.Hardware.Amplifier!);
        double mode, gain;
        Signal[] outputs = [Bench.RestingOutputs(Bench.RestingVolts)[0], .. ExtraSignals.Outputs(hardware, Bench.Info)];
        using (var stream = daq.Arm(new DaqSetup(1e3, Bench.Setup.Inputs[..1], outputs)))
        {
            mode = hardware.ModeTelegraph is int modeInput ? stream.ReadSlow(modeInput) : 0;
            gain = hardware.GainTelegraph is int gainInput ? stream.ReadSlow(gainInput) : 0;
        }

        static string Volts(double value) => Quantity.Show(value, Dimension.Voltage, 2);
        if (hardware.ModeTelegraph is not null && preset.Mode!.Read(mode) != hardware.Clamp)
        {
            ExtraSignals.Release(daq, hardware);
            throw new RefusedException(
                $"it reads {Volts(mode)}, which is not {(hardware.Clamp == ClampMode.VoltageClamp ? "voltage" : "current")} " +
                $"clamp, so {hardware.Wires.Released}. Switch the amplifier, " +
                "or check the telegraph's cable.", "hardware.mode_telegraph");
        }
        if (hardware.GainTelegraph is null)
            return;
        double scale = preset.Gain!.Read(gain)
            ?? throw new RefusedException($"it reads {Volts(gain)}, which is no gain of the {preset.Name}. Check its cable.",
                "hardware.gain_telegraph");
        var rig = Bench.Plan.Rig with { Bench = hardware with { Current = hardware.Current! with { Scale = scale } } };
        Bench = new BenchPlan(Bench.Plan with { Rig = rig }, Bench.Info, Bench.RoundTrip) { HeldVolts = Bench.HeldVolts };
        Refuse([.. Checks.Objections.ToDevice(Bench, daq.NearestRate(Bench.Rate))]);
    }
}
