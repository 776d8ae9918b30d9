using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks;

/// <summary>Why a plan may not go to a real bench. Nothing here touches a device.</summary>
internal static class Objections
{
    // A relative error of the rate that is small enough to ignore.
    private const double RateTolerance = 5e-4;

    /// <summary>Objections to the wiring, whatever the device.</summary>
    public static IEnumerable<Problem> ToWiring(Rig rig)
    {
        var hardware = rig.Bench;
        bool loop = hardware.Role != Role.Drive;
        (bool Holds, string Key, string Message)[] rules =
        [
            (rig.Axon is not null, "device",
                "hardware clamps one patch, and this rig is a whole axon. Write \"virtual\", or remove [axon]."),
            (!loop && hardware.Command is null, "command",
                "missing. Say where the amplifier's command input is wired, as in command = { channel = \"ao0\", " +
                "scale = \"20 mV/V\" }."),
            (hardware.Voltage is null && (loop || hardware.Current is null), "voltage",
                "missing. Say where the voltage monitor is wired, as in voltage = { channel = \"ai0\", scale = \"100 mV/V\" }."),
            (loop && hardware.Source is null, "injection",
                "missing. Say where the current source is wired, as in injection = { channel = \"ao1\", scale = \"10 uA/V\" }."),
            (!loop && hardware.Injection is not null, "injection",
                "the drive role injects nothing of its own. Remove this, or change hardware.role."),
            (hardware is { Role: Role.Amplifier, Command: not null, Injection: not null }, "command",
                "here the model is the amplifier, so there is no command to send. Remove this."),
            (hardware is { Role: Role.Amplifier, AmplifierHolding: not 0 }, "amplifier_holding",
                "the model amplifier has no knob. Remove this."),
            (hardware.Command is not null && hardware.Command.Channel == hardware.Injection?.Channel, "injection.channel",
                "hardware.command has this output already. Use another."),
            (new[] { hardware.Voltage?.Channel, hardware.Current?.Channel, hardware.Probe?.Channel, hardware.GainTelegraph,
                hardware.ModeTelegraph }
                .OfType<int>().CountBy(input => input).Any(uses => uses.Value > 1), "current.channel",
                "two signals are on one input. Give each monitor, probe and telegraph its own."),
            (hardware.GainTelegraph is not null && (hardware.Current is null || hardware.Clamp == ClampMode.CurrentClamp),
                "gain_telegraph",
                "it gives the current monitor's scale, in voltage clamp. Add hardware.current, or remove this."),
            (hardware is { Commander: not null, Role: Role.Amplifier }, "commander",
                "here the model is the amplifier, so there is no MultiClamp to ask. Remove this."),
            (hardware.Added is not null && hardware.Role != Role.Membrane, "add",
                "adding a conductance needs role = \"membrane\". Set that."),
            (hardware.Added is not null && hardware.TimeScale != 1, "time_scale",
                "a real cell cannot be slowed. Remove this, or hardware.add."),
            (BenchSplit.IsBareCapacitor(hardware) && rig.Bath.Actions.Count > 0,
                $"output.{rig.Bath.Actions.All.FirstOrDefault()?.Output}",
                "modelled channels on a real capacitor feel no valve or light. Leave this output only its wiring, " +
                "or use the virtual device."),
            (hardware.Loop == LoopPlace.Board && !loop, "loop", "the drive role has no loop to close. Remove this."),
            (loop && hardware.HasTrigger, "trigger",
                "a loop cannot wait for a trigger with its membrane left alone. Remove this."),
        ];
        return rules.Where(rule => rule.Holds).Select(rule => new Problem(rule.Message, $"hardware.{rule.Key}"));
    }

    /// <summary>Objections to the protocol on this wiring, whatever the device.</summary>
    public static IEnumerable<Problem> ToProtocol(Plan plan)
    {
        var (rig, hardware, protocol) = (plan.Rig, plan.Rig.Bench, plan.Protocol);
        bool clampsVoltage = protocol.Modes.Contains(ClampMode.VoltageClamp), switches = protocol.Modes.Count() > 1;
        bool modelAmplifier = hardware.Role == Role.Amplifier, onBoard = hardware.Loop == LoopPlace.Board;
        var extents = new ProtocolExtents(protocol);
        var voltages = extents.Voltages;
        double farthest = Farthest(voltages), strongest = Farthest(extents.Currents);
        (bool Holds, string Key, string Message)[] rules =
        [
            (!modelAmplifier && switches, "epoch",
                "hhrig cannot switch a real amplifier's mode inside a sweep. Keep to one mode."),
            (!modelAmplifier && !switches && protocol.Mode != hardware.Clamp, "mode",
                $"the real amplifier is wired for {(hardware.Clamp == ClampMode.VoltageClamp ? "voltage" : "current")} clamp, " +
                "and the protocol is not. Switch the amplifier, " +
                $"and give hardware.command a scale such as \"{(clampsVoltage ? "20 mV/V" : "2 nA/V")}\"."),
            (hardware is { Role: Role.Membrane, Clamp: ClampMode.VoltageClamp, Stimulus: null } && voltages is var (min, max)
                && (min != hardware.AmplifierHolding || max != min), "hardware.command",
                "missing, so the amplifier stays at hardware.amplifier_holding. Wire its command input, " +
                "or run with no protocol."),
            (modelAmplifier && clampsVoltage && rig.Amplifier.Kind != AmplifierKind.Transconductance, "amplifier.kind",
                "the model reads a voltage and injects a current. Write \"transconductance\", with a gain such as \"0.5 mS\"."),
            (modelAmplifier && onBoard && protocol.Modes.Contains(ClampMode.CurrentClamp), "hardware.loop",
                "a board's amplifier is a voltage clamp only. Write \"host\"."),
            (modelAmplifier && clampsVoltage && rig.Amplifier is { IntegralTime: > 0 } or { LeadTime: > 0 } or { SlewRate: > 0 }
                or { Forward.IsUsed: true } or { StimulusLag: > 0 } or { CommandDelay: > 0 },
                "amplifier",
                "a model amplifier in a real loop has no integral_time, lead_time, slew_rate, poles, zeros, delay, " +
                "stimulus_lag or command_delay. Remove them, or use the virtual device."),
            (modelAmplifier && onBoard && rig.Amplifier.SeriesCompensation > 0, "amplifier.series_compensation",
                "a board's loop has no series compensation. Set it to 0 %, or hardware.loop to \"host\"."),
            (hardware.Role != Role.Drive && rig.Changes.Count > 0 && hardware is not { RunsProgram: true, Added: null }, "change",
                "a model inside a real loop cannot change during the run, unless a board runs it on a bare capacitor. " +
                "Remove this, or use the virtual device."),
            (plan.StartsOnTrigger && protocol.Mode == ClampMode.CurrentClamp
                && protocol.Holding != hardware.AmplifierHolding, "holding",
                "no current is injected while waiting for the trigger. Hold on the amplifier's knob, " +
                "and set hardware.amplifier_holding."),
            (Math.Abs(farthest) > hardware.Limits.Voltage, "limits.voltage",
                $"the command reaches {Volts(farthest)}, and the limit is ±{Volts(hardware.Limits.Voltage)}. " +
                "Use smaller steps, or raise the limit."),
            (Math.Abs(strongest) > hardware.Limits.Current, "limits.current",
                $"the command reaches {Amperes(strongest)}, and the limit is ±{Amperes(hardware.Limits.Current ?? 0)}. " +
                "Use smaller steps, or raise the limit."),
            (hardware.Limits.Current is not null && hardware is { Current: null, Source: null, Clamp: ClampMode.VoltageClamp },
                "limits.current",
                "nothing measures the current. Add hardware.current, or remove this."),
        ];

        // An unstable clamp is only a warning on the virtual rig, but on a bench it would kill the cell.
        var unstable = plan.Starts.Where(start => start is { Mode: ClampMode.VoltageClamp, IsStable: false }).Take(1)
            .Select(start => Stability.Unstable(rig, plan.Kinetics, start));
        return rules.Where(rule => rule.Holds).Select(rule => new Problem(rule.Message, rule.Key)).Concat(unstable)
            .Concat(WireObjections.ToProtocol(plan));
    }

    /// <param name="nearestRate">What the device's clock makes of the plan's rate.</param>
    public static IEnumerable<Problem> ToDevice(BenchPlan bench, double nearestRate) =>
        ToChannels(bench.Hardware, bench.Info).Concat(Ranges(bench)).Concat(Timing(bench, nearestRate))
            .Concat(BoardObjections.To(bench)).Concat(TriggerChecks.Objections(bench)).Concat(WireObjections.ToLevels(bench));

    public static IEnumerable<Problem> ToChannels(BenchSetup hardware, DaqInfo info)
    {
        (string Key, int? Channel, string Prefix, int First, int Count)[] uses =
        [
            ("command", hardware.Command?.Channel, "ao", 0, info.Outputs),
            ("injection", hardware.Injection?.Channel, "ao", 0, info.Outputs),
            ("voltage", hardware.Voltage?.Channel, "ai", 0, info.Inputs),
            ("current", hardware.Current?.Channel, "ai", 0, info.Inputs),
            ("probe", hardware.Probe?.Channel, "ai", 0, info.Inputs),
            ("gain_telegraph", hardware.GainTelegraph, "ai", info.FirstSlowInput, info.SlowInputs),
            ("mode_telegraph", hardware.ModeTelegraph, "ai", info.FirstSlowInput, info.SlowInputs),
            ("sync", info.HasSync ? hardware.SyncLine : null, "do", 0, info.DigitalOutputs),
            ("trigger", hardware.HasTrigger ? 0 : null, "di", 0, info.HasTrigger ? 1 : 0),
        ];
        var lacking =
            from use in uses
            where use.Channel < use.First || use.Channel >= use.First + use.Count
            let names = string.Join(" or ", Enumerable.Range(use.First, use.Count).Select(channel => $"{use.Prefix}{channel}"))
            select new Problem(
                $"{info.Name} cannot take this signal on {use.Prefix}{use.Channel}. " +
                $"{(use.Count > 0 ? $"Use {names}" : "Remove it")}.",
                $"hardware.{use.Key}.channel");
        return lacking.Concat(WireObjections.ToChannels(hardware, info));
    }

    private static IEnumerable<Problem> Ranges(BenchPlan bench)
    {
        var (hardware, info) = (bench.Hardware, bench.Info);
        var extents = new ProtocolExtents(bench.Plan.Protocol);
        var commands = hardware.Clamp == ClampMode.VoltageClamp ? extents.Voltages : extents.Currents;
        if (Beyond(bench.Stimulus ?? bench.Source!, commands, hardware.AmplifierHolding, info.Range) is { } output)
            yield return new Problem($"{output} Use smaller steps, or a coarser scale.",
                hardware.Command is null ? "hardware.injection" : "hardware.command");
        if (hardware.Role == Role.Amplifier
            && Beyond(hardware.Voltage!, extents.Voltages, 0, info.InputRange(hardware.Voltage!.Channel)) is { } input)
            yield return new Problem($"{input} The loop could not see it: use smaller steps, or a coarser scale.",
                "hardware.voltage");
        if (hardware.Current is { } monitor
            && hardware.Limits.Current > Math.Abs(monitor.Scale) * info.InputRange(monitor.Channel))
        {
            yield return new Problem(
                "it could never trip at that level: the current monitor ends at " +
                $"±{Amperes(Math.Abs(monitor.Scale) * info.InputRange(monitor.Channel))}. Lower it.", "limits.current");
        }

        string? Beyond(AnalogLine line, (double Min, double Max)? span, double knob, double range)
        {
            // A voltage clamp with no command wire sends nothing.
            if (span is not var (min, max) || (line.IsCurrent && hardware.Clamp == ClampMode.VoltageClamp))
                return null;
            double needed = Farthest((min - knob, max - knob));
            return Math.Abs(needed / line.Scale) <= range * (1 + 1e-12) ? null
                : $"a command of {(line.IsCurrent ? Amperes(needed + knob) : Volts(needed + knob))} is " +
                    $"{Volts(needed / line.Scale)} at the connector, and {bench.Info.Name} spans ±{Volts(range)}.";
        }
    }

    private static IEnumerable<Problem> Timing(BenchPlan bench, double nearestRate)
    {
        var info = bench.Info;
        string orSlower = bench.Source is null || bench.Hardware.AmplifierTest is not null
            ? ""
            : ", or raise hardware.time_scale";
        if (bench.Rate > info.HighestRate * (1 + RateTolerance))
        {
            yield return new Problem(
                $"this needs {Hertz(bench.Rate)}, and {info.Name} goes up to {Hertz(info.HighestRate)}. Lower it to " +
                $"{Hertz(info.HighestRate * bench.Hardware.TimeScale)}{orSlower}.", "sample_rate");
        }
        else if (Math.Abs((nearestRate / bench.Rate) - 1) > RateTolerance)
        {
            yield return new Problem(
                $"the clock of {info.Name} cannot make {Hertz(bench.Rate)}. " +
                $"Make it {Hertz(bench.Plan.Protocol.SampleRate * nearestRate / bench.Rate)}.",
                "sample_rate");
        }

        if (bench.LoopsOnHost && info.CanLoop && bench.Lead + bench.Block > info.Buffer / bench.Setup.AnalogOutputs.Length)
            yield return new Problem(
                $"the link is too slow for a loop at {Hertz(bench.Rate)}. Lower it{orSlower}.", "sample_rate");
        if (bench.Source is not null && !info.CanLoop)
            yield return new Problem($"{info.Name} cannot close a loop. Write \"drive\", or use another device.",
                "hardware.role");
        if (bench.Plan.Protocol.IsEndless && info.LongestBurst is not null)
            yield return new Problem($"{info.Name} records in bursts, and cannot go on until stopped. Use another device.",
                "gap_free");
        if (bench.Setup.Spans?.Max(span => span.Rows) is long rows && rows > info.LongestSpan(bench.Rate))
        {
            string Seconds(double ticks) => Quantity.Show(ticks / bench.Rate, Dimension.Time);
            bool joined = bench.Plan.Protocol.Interval is not null;
            yield return new Problem(
                $"{info.Name} plays at most {Seconds(info.LongestSpan(bench.Rate))} in one piece at this rate, " +
                $"and this needs {Seconds(rows)}. " +
                (joined ? "Remove this, so that each sweep is played by itself." : "Shorten the sweep, or lower this."),
                joined ? "interval" : "sample_rate");
        }
    }

    private static double Farthest((double Min, double Max)? span) => span is var (min, max) ? double.MaxMagnitude(min, max) : 0;

    private static string Volts(double value) => Quantity.Show(value, Dimension.Voltage, 4);

    private static string Amperes(double value) => Quantity.Show(value, Dimension.Current, 4);

    private static string Hertz(double value) => Quantity.Show(value, Dimension.Frequency, 6);
}
