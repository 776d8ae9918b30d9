using HHRig.Core.Circuits;
using HHRig.Core.Membranes;

namespace HHRig.Core.Rigs;

/// <summary>The part that the model plays on a real bench.</summary>
internal enum Role
{
    /// <summary>Stimulator and recorder, around a real amplifier and membrane.</summary>
    Drive,

    /// <summary>The ion channels, on a real capacitor or in a real cell.</summary>
    Membrane,

    /// <summary>The clamp amplifier, around a real membrane.</summary>
    Amplifier,
}

internal enum LoopPlace
{
    Host,
    Board,
}

/// <summary>One analog wire to a device.</summary>
/// <param name="Scale">Volts or amperes at the membrane for each volt at the connector.</param>
internal sealed record AnalogLine(int Channel, double Scale, bool IsCurrent)
{
    /// <summary>What an input is measured against, where the device has a choice.</summary>
    public TerminalMode Terminal { get; init; }

    /// <summary>The volts either side of zero that an input should span, where the device has a choice.</summary>
    public double? Range { get; init; }

    /// <summary>Whether it reads the membrane itself, and not through the amplifier.</summary>
    public bool IsProbe { get; init; }
}

/// <summary>Against the device's ground, against its common sense pin, or against a second pin.</summary>
internal enum TerminalMode { Default, Rse, Nrse, Differential }

/// <summary>An input reads Gain times the connector's volts, plus Offset.</summary>
internal sealed record InputCalibration(double Gain = 1, double Offset = 0);

/// <param name="Delay">Seconds by which the inputs are late, beyond what the device declares.</param>
internal sealed record Calibration(double Delay, IReadOnlyDictionary<int, InputCalibration> Inputs)
{
    public static Calibration None { get; } = new(0, new Dictionary<int, InputCalibration>());

    public InputCalibration Of(int input) => Inputs.GetValueOrDefault(input) ?? new();
}

/// <summary>The channel of a MultiClamp 700B whose telegraphs are read from its Commander.</summary>
/// <param name="Serial">The amplifier's serial number. Null takes the only one.</param>
internal sealed record CommanderChannel(int Channel = 1, long? Serial = null);

/// <summary>What ends a run on real hardware. Both bounds are either side of zero.</summary>
internal sealed record Limits(double Voltage = 0.2, double? Current = null);

/// <summary>How the rig is wired to a real bench. The rest of the rig is then the model of that bench, at full speed.</summary>
internal sealed record BenchSetup
{
    public const string Virtual = "virtual", DeviceForms = "serial:PATH, tcp:HOST:PORT, daqmx:NAME, visa:RESOURCE or spi:DAC";

    public Role Role { get; init; }

    public string Device { get; init; } = Virtual;

    /// <summary>The mode that the real amplifier is in. A current source counts as a current clamp.</summary>
    public ClampMode Clamp { get; init; }

    /// <summary>To the real amplifier's command input.</summary>
    public AnalogLine? Command { get; init; }

    /// <summary>To the source of the model's current.</summary>
    public AnalogLine? Injection { get; init; }

    public AnalogLine? Voltage { get; init; }

    public AnalogLine? Current { get; init; }

    /// <summary>The true potential of a model cell or capacitor. A run reads it only if it <see cref="SensesProbe"/>.</summary>
    public AnalogLine? Probe { get; init; }

    /// <summary>The digital output that pulses with each sweep.</summary>
    public int? SyncLine { get; init; }

    public bool HasSync => SyncLine is not null;

    public bool HasTrigger { get; init; }

    /// <summary>Whether it describes a real bench, even if it is rehearsed on the virtual device for now.</summary>
    public bool IsWired => !IsVirtual || Command is not null || Injection is not null;

    /// <summary>What the amplifier's own knob adds to the command.</summary>
    public double AmplifierHolding { get; init; }

    public AmplifierPreset? Amplifier { get; init; }

    public int? GainTelegraph { get; init; }

    public int? ModeTelegraph { get; init; }

    public CommanderChannel? Commander { get; init; }

    public bool IsTelegraphed => this is not { GainTelegraph: null, ModeTelegraph: null, Commander: null };

    /// <summary>The bench is this many times slower than the model.</summary>
    public double TimeScale { get; init; } = 1;

    /// <summary>
    /// The part of an amplifier's test that is being played, such as "the full step"; otherwise null. No file sets it. A slowed
    /// bench flatters an amplifier, so no remedy then names <see cref="TimeScale"/>.
    /// </summary>
    public string? AmplifierTest { get; init; }

    public LoopPlace Loop { get; init; }

    /// <summary>In ticks per real second. Null takes the default for the host or the board.</summary>
    public double? LoopRate { get; init; }

    public int MissedTicks { get; init; } = 5;

    public AddedConductances? Added { get; init; }

    public ExtraWires Wires { get; init; } = ExtraWires.None;

    public Calibration Calibration { get; init; } = Calibration.None;

    public Limits Limits { get; init; } = new();

    /// <summary>Whether the name is <see cref="Virtual"/>, or has one of the <see cref="DeviceForms"/>.</summary>
    public static bool IsDevice(string name) => name == Virtual || (name.Split(':', 2) is [var kind, [_, ..]]
        && DeviceForms.Split(' ').Any(form => form.StartsWith(kind + ':', StringComparison.Ordinal)));

    public bool IsVirtual => Device == Virtual;

    public bool LoopsOnHost => Role != Role.Drive && Loop == LoopPlace.Host;

    /// <summary>Whether the model's channels run on the board.</summary>
    public bool RunsProgram => Role == Role.Membrane && Loop == LoopPlace.Board;

    /// <summary>Whether the channels see the capacitor's own potential, and not the amplifier's account of it.</summary>
    public bool SensesProbe => RunsProgram && Added is null && Probe is not null;

    /// <summary>Where the model's current goes: its own wire, or else that of a current command.</summary>
    public AnalogLine? Source => Role == Role.Drive ? null : Injection ?? (Command is { IsCurrent: true } ? Command : null);

    /// <summary>Where the protocol goes, if it has a wire to itself.</summary>
    public AnalogLine? Stimulus => Role == Role.Amplifier || ReferenceEquals(Command, Source) ? null : Command;

    /// <summary>Whether the protocol's current and the model's go down one wire, as their sum.</summary>
    public bool SharesOneWire => Stimulus is null && Clamp == ClampMode.CurrentClamp;

    /// <summary>The current that the amplifier's own knob adds to that sum.</summary>
    public double KnobCurrent => SharesOneWire ? AmplifierHolding : 0;

    /// <summary>The connector of every wire but the trigger, such as <c>ai0</c>, with that wire's key.</summary>
    public IEnumerable<(string Name, string Key)> Connectors
    {
        get
        {
            (string Key, string Kind, int? Number)[] own =
            [
                ("command", "ao", Command?.Channel), ("injection", "ao", Injection?.Channel), ("voltage", "ai", Voltage?.Channel),
                ("current", "ai", Current?.Channel), ("probe", "ai", Probe?.Channel), ("gain_telegraph", "ai", GainTelegraph),
                ("mode_telegraph", "ai", ModeTelegraph), ("sync", "do", SyncLine),
            ];
            return own.Where(each => each.Number is not null)
                .Select(each => ($"{each.Kind}{each.Number}", $"hardware.{each.Key}"))
                .Concat(Wires.All.Select(wire => (wire.Connector, wire.Key)));
        }
    }

    /// <summary>The monitors, the probe and the extra analog inputs, each with its key.</summary>
    public IEnumerable<(AnalogLine Line, string Key)> AnalogInputs =>
        new[] { Voltage, Current, Probe }.OfType<AnalogLine>().Select(line => (line, $"hardware.{NameOf(line)}"))
            .Concat(Wires.Inputs.Where(input => !input.IsDigital).Select(input => (input.Line, input.Key)));

    /// <summary>The same, for what only looks at the bench and must not be cut short.</summary>
    public BenchSetup WithoutLimits() =>
        this with { Limits = new(double.PositiveInfinity), Wires = Wires with { Inputs = [] } };

    /// <summary>Whichever of the <see cref="AnalogInputs"/> is on a connector.</summary>
    public AnalogLine? LineOn(int input) => AnalogInputs.FirstOrDefault(each => each.Line.Channel == input).Line;

    public AnalogLine? MonitorOn(int input) => new[] { Voltage, Current, Probe }.FirstOrDefault(line => line?.Channel == input);

    public AnalogLine? LineFrom(int output) => new[] { Command, Injection }.FirstOrDefault(line => line?.Channel == output);

    /// <summary>The name of one of this bench's wires, which is also its key in <c>[hardware]</c>.</summary>
    public string NameOf(AnalogLine wire)
    {
        (string Name, AnalogLine? Line)[] wires =
            [("command", Command), ("injection", Injection), ("voltage", Voltage), ("current", Current), ("probe", Probe)];
        return wires.First(each => ReferenceEquals(each.Line, wire)).Name;
    }

    /// <summary>A cell with what the dynamic clamp adds to it, so that the virtual rig rehearses that too.</summary>
    public Membrane WithAdded(Membrane cell, double temperature) =>
        Added is null
            ? cell
            : cell with { Channels = [.. cell.Channels, .. Added.Channels(cell, temperature)], Misreading = Added.Misreading };

    /// <summary>Whether modelled channels send their current to a real capacitor or cell.</summary>
    public bool InjectsCurrent => Role == Role.Membrane || Added is not null;
}
