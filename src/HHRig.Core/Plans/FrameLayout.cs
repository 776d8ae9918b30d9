using System.Runtime.CompilerServices;
using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans;

/// <summary>A run's inputs and outputs, the channels that record them, and the column of each channel in a frame.</summary>
internal sealed class FrameLayout
{
    private readonly ClampMode mode;
    private readonly bool switches, internals;
    private readonly int modeAt, firstInjectedChannel;
    private readonly int[] outputColumns;
    private readonly BenchSetup hardware;
    private readonly List<Channel> channels = [];

    public FrameLayout(Rig rig, Kinetics kinetics, Protocol protocol, RunsOn runsOn)
    {
        RunsOn = rig.Axon is null ? runsOn : RunsOn.Model;
        mode = protocol.Mode;
        switches = protocol.Modes.Count() > 1;
        internals = rig.Recorder.Internals && RunsOn == RunsOn.Model;
        hardware = rig.Bench;
        firstInjectedChannel = hardware.Added is null ? 0 : rig.Membrane.Channels.Count;
        Drives = DrivePlan.Drives(rig, protocol);
        var wired = OutputsOf(rig, protocol);
        Tracks = OutputPlan.Tracks(hardware.Wires, protocol);
        (FirstExtraOutput, FirstDrive) = (wired.Length, wired.Length + Tracks.Length);
        Outputs =
        [
            .. wired, .. hardware.Wires.Outputs.Zip(Tracks, SignalOf),
            .. Drives.Select(drive => new Signal(AddedConductances.Prefix + drive.Name, "S", drive.Largest)),
        ];
        Inputs = InputsOf(rig);

        // Units that suit the membrane's size: an axon or an oocyte, a large cell, a small one.
        var (amperes, siemens) = rig.Membrane.Capacitance switch
        {
            >= 5e-9 => ("uA", "mS"),
            >= 2e-10 => ("nA", "uS"),
            _ => ("pA", "nS"),
        };
        Channel Recorded(Signal signal) => new(signal.Name, signal.IsDigital ? "" : signal.Unit == "V" ? "mV" : amperes);
        var electrodes = rig.Axon?.Electrodes ?? [];

        // Files promise this order: the commands, the amplifier's monitors, the digital lines, and then the rest.
        channels.AddRange(wired.Where(output => !output.IsDigital).Select(Recorded));
        channels.AddRange(Inputs.SkipLast(electrodes.Count).Select(Recorded));
        channels.AddRange(wired.Where(output => output.IsDigital).Select(Recorded));
        if (RunsOn == RunsOn.Model || hardware.SensesProbe)
            channels.Add(new(Channel.TrueVoltage, "mV"));
        modeAt = channels.Count;
        if (switches)
            channels.AddRange(new("clamp_mode", ""), new("switched_command", mode == ClampMode.VoltageClamp ? amperes : "mV"));
        if (internals)
        {
            channels.AddRange(kinetics.Channels.Select(channel => new Channel($"{channel.Name}_current", amperes)));
            channels.AddRange(kinetics.Channels.Select(channel => new Channel($"{channel.Name}_conductance", siemens)));
            channels.AddRange(kinetics.Variables.Select(each =>
                each.IsConcentration ? new Channel($"{each.Name}_concentration", "mM")
                : each.Kind == VariableKind.Misreading ? new(each.Name, "mV")
                : new($"{each.Name}_{(each.IsShare ? "gate" : "state")}", "")));
        }
        FirstGate = channels.Count - kinetics.Variables.Count;
        if (rig.Axon is null && hardware.InjectsCurrent)
            channels.Add(new("injected", amperes));
        string[] added =
            [.. kinetics.Channels.Where(each => each.IsAdded && rig.Axon is null).Select(each => $"{each.Name}_conductance")];
        channels.AddRange(added.Where(_ => !internals).Select(name => new Channel(name, siemens)));
        channels.AddRange(electrodes.Select(each => new Channel(each.Channel, each.Site.Side == Side.Inside ? "mV" : "uV")));
        FirstExtraInput = channels.Count;
        foreach (var wire in hardware.Wires.All)
        {
            channels.Add(channels.Exists(channel => channel.Name.Equals(wire.Name, StringComparison.OrdinalIgnoreCase))
                ? throw new RefusedException("the recording has another channel of this name. Rename this one.", wire.Key)
                : new(wire.Name, wire.Unit.Symbol));
        }

        Width = channels.Count;
        outputColumns = [.. Outputs[..FirstDrive].Select(output => ColumnOf(output.Name))];
        Conductances = Array.ConvertAll(added, ColumnOf);
        CommandOutput = Signal.IndexOf(Outputs, Channel.Command);
        (Voltage, Current, Sync) = (ColumnOf(Channel.Voltage), ColumnOf(Channel.Current), ColumnOf(Channel.Sync));
        (TrueVoltage, Injected) = (ColumnOf(Channel.TrueVoltage), ColumnOf("injected"));
    }

    public RunsOn RunsOn { get; }

    /// <summary>What the stimulator drives, in the order of a <see cref="Stimulus"/>'s levels.</summary>
    public Signal[] Outputs { get; }

    /// <summary>What each of the rig's extra outputs plays, in the rig's order.</summary>
    public OutputTrack[] Tracks { get; }

    /// <summary>The place of the first of them among the outputs.</summary>
    public int FirstExtraOutput { get; }

    /// <summary>The column of the rig's first extra input. The others follow it, and then the extra outputs.</summary>
    public int FirstExtraInput { get; }

    /// <summary>The conductances that the stimulator plays, in the order of their channels. They are the last outputs.</summary>
    public Drive[] Drives { get; }

    /// <summary>The place of the first of them among the outputs.</summary>
    public int FirstDrive { get; }

    /// <summary>What the device measures of the cell. One that a bench has no wire for is recorded as NaN.</summary>
    public Signal[] Inputs { get; }

    public IReadOnlyList<Channel> Channels => channels;

    public int Width { get; }

    /// <summary>The place of the amplifier's command among the outputs.</summary>
    public int CommandOutput { get; }

    // The columns that a tick needs. Each is -1 if the run has no such channel.
    public int Voltage { get; }

    public int Current { get; }

    public int Sync { get; }

    public int TrueVoltage { get; }

    /// <summary>The current that the model sends to a real capacitor or cell.</summary>
    public int Injected { get; }

    /// <summary>The conductance of each channel that a dynamic clamp adds.</summary>
    public int[] Conductances { get; }

    /// <summary>Where the gates begin, if internals are recorded.</summary>
    public int FirstGate { get; }

    /// <summary>-1 if there is no such channel. Look it up once, outside the tick.</summary>
    public int ColumnOf(string name) => channels.FindIndex(channel => channel.Name == name);

    /// <summary>Records each output's level. While one mode's command is in force, the other's reads zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PutStimulus(Span<double> frames, in Stimulus stimulus)
    {
        bool isSwitched = stimulus.Mode != mode;
        for (int output = 0; output < outputColumns.Length; output++)
            Put(frames, outputColumns[output], isSwitched && output == CommandOutput ? 0 : stimulus[output]);
        if (!switches)
            return;
        Put(frames, modeAt, (int)stimulus.Mode);
        Put(frames, modeAt + 1, isSwitched ? stimulus[CommandOutput] : 0);
    }

    /// <summary>Copies the levels of the <see cref="Drives"/> out of a stimulus.</summary>
    public void GetDrives(in Stimulus stimulus, Span<double> into)
    {
        for (int i = 0; i < Drives.Length; i++)
            into[i] = stimulus[FirstDrive + i];
    }

    /// <summary>Copies the levels of the extra outputs out of a stimulus, in the rig's order and each in its own unit.</summary>
    public void GetExtraOutputs(in Stimulus stimulus, Span<double> into)
    {
        for (int i = 0; i < Tracks.Length; i++)
            into[i] = stimulus[FirstExtraOutput + i];
    }

    /// <summary>Sets each extra output of a stimulus to its holding level.</summary>
    public void HoldExtraOutputs(ref Stimulus stimulus)
    {
        for (int i = 0; i < Tracks.Length; i++)
            stimulus[FirstExtraOutput + i] = Tracks[i].Holding;
    }

    /// <summary>Sets one column of whole frames.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Put(Span<double> frames, int column, double value)
    {
        for (int at = column, width = Width; at < frames.Length; at += width)
            frames[at] = value;
    }

    /// <summary>The mode and the command that were in force for a frame.</summary>
    public (ClampMode Mode, double Command) CommandIn(ReadOnlySpan<double> frame) => switches && frame[modeAt] != (int)mode
        ? ((ClampMode)frame[modeAt], frame[modeAt + 1])
        : (mode, frame[outputColumns[CommandOutput]]);

    /// <summary>Records what only a model can show: the true potential, the channels' states and their current.</summary>
    /// <param name="drop">The ohms across which the voltage monitor sees a dynamic clamp's current.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PutTruth(Span<double> frame, Circuit circuit, double drop)
    {
        frame[TrueVoltage] = circuit.Voltage;
        if (internals)
            PutInternals(frame, circuit.Kinetics, circuit.Voltage, circuit.Variables);
        if (Injected >= 0)
            PutInjected(frame, circuit, drop);
    }

    /// <summary>Records each channel's current and conductance, and each gate.</summary>
    public void PutInternals(Span<double> frame, Kinetics kinetics, double voltage, ReadOnlySpan<double> gates)
    {
        kinetics.Currents(voltage, gates, frame[(FirstGate - (2 * kinetics.Channels.Count))..FirstGate]);
        gates[..kinetics.Variables.Count].CopyTo(frame[FirstGate..]);
    }

    private static Signal SignalOf(ExtraOutput output, OutputTrack track) => output.IsDigital
        ? new(output.Name, "", 1, output.Safe) { IsDigital = true }
        : new(output.Name, output.Unit.Dimension.Symbol, Math.Max(-track.Lowest, track.Highest), output.Safe);

    /// <summary>A voltage command is safe at holding, since 0 mV would depolarise the cell. A current is safe at zero.</summary>
    private Signal[] OutputsOf(Rig rig, Protocol protocol)
    {
        var limits = RunsOn == RunsOn.Bench ? hardware.Limits : new Limits(ProtocolExtents.MaxVolts);
        var command = mode == ClampMode.VoltageClamp
            ? new Signal(Channel.Command, "V", limits.Voltage, protocol.Holding)
            : new Signal(Channel.Command, "A", limits.Current ?? double.PositiveInfinity);
        return [command, new(Channel.Sync, "V", rig.Sync.Level) { IsDigital = true }];
    }

    /// <summary>The ranges are the recorder's on a model, where it clips, and the limits on a bench, where it trips.</summary>
    private Signal[] InputsOf(Rig rig)
    {
        static Signal Input(string name, string unit, double? range) => new(name, unit, range ?? double.PositiveInfinity);
        var (volts, amperes) = RunsOn == RunsOn.Bench
            ? (hardware.Limits.Voltage, hardware.Limits.Current)
            : (rig.Recorder.VoltageRange, rig.Recorder.CurrentRange);
        var electrodes = (rig.Axon?.Electrodes ?? []).Select(each => Input(each.Channel, "V", each.Range ?? volts));
        return [Input(Channel.Voltage, "V", volts), Input(Channel.Current, "A", amperes), .. electrodes];
    }

    /// <summary>As on a bench: -I of the model's channels, plus the protocol's current where one wire carries both.</summary>
    private void PutInjected(Span<double> frame, Circuit circuit, double drop)
    {
        var kinetics = circuit.Kinetics;
        bool carriesCommand = hardware.SharesOneWire && circuit.Mode == ClampMode.CurrentClamp;
        double current = hardware.Added is null ? -kinetics.PumpCurrent : 0;
        Span<double> each = stackalloc double[2 * kinetics.Channels.Count];
        kinetics.Currents(circuit.Voltage, circuit.Variables, each);
        foreach (double own in each[firstInjectedChannel..kinetics.Channels.Count])
            current -= own;
        frame[Injected] = current + (carriesCommand ? circuit.Command - hardware.AmplifierHolding : 0);

        // The circuit has added channels in the membrane, but on a bench their current goes through the electrode.
        if (carriesCommand && hardware.Added is not null)
            (frame[Voltage], frame[Current]) = (frame[Voltage] + (drop * current), frame[Current] + current);
        for (int i = 0; i < Conductances.Length; i++)
            frame[Conductances[i]] = each[kinetics.Channels.Count + firstInjectedChannel + i];
    }
}
