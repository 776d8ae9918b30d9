using HHRig.Core.Membranes;

namespace HHRig.Core.Rigs;

/// <summary>A wire that the user names, beside the amplifier's. It is recorded as a channel of that name.</summary>
/// <param name="Channel">The number of its connector, such as the 2 in ai2 or do2.</param>
/// <param name="Scale">Null for a digital line, whose values are 0 and 1.</param>
internal abstract record ExtraWire(string Name, int Channel, WireScale? Scale)
{
    /// <summary>What 0 V at the connector stands for.</summary>
    public double Offset { get; init; }

    /// <summary>Whether a digital line is low when its value is 1.</summary>
    public bool IsActiveLow { get; init; }

    /// <summary>With <see cref="Max"/>, its limits on real hardware.</summary>
    public double? Min { get; init; }

    public double? Max { get; init; }

    public bool IsDigital => Scale is null;

    public WireUnit Unit => Scale?.Unit ?? WireUnit.Switch;

    /// <summary>Such as <c>ai2</c> or <c>do1</c>.</summary>
    public string Connector => $"{(IsDigital ? 'd' : 'a')}{(this is ExtraInput ? 'i' : 'o')}{Channel}";

    /// <summary>Its table in the rig file.</summary>
    public string Key => $"hardware.{(this is ExtraInput ? "input" : "output")}.{Name}";

    /// <summary>The volts at the connector for a value. A digital line has 1 for high, and 0 for low.</summary>
    public double ToConnector(double value) => Scale is { } scale ? (value - Offset) / scale.PerVolt : Logic(value);

    public double FromConnector(double level) => Scale is { } scale ? Offset + (level * scale.PerVolt) : Logic(level);

    public bool Allows(double value) => !(value < Min || value > Max);

    public string Show(double value) => IsDigital ? (value > 0 ? "true" : "false") : Quantity.Show(value, Unit.Dimension, 4);

    private double Logic(double level) => double.IsNaN(level) ? level : (level > 0) != IsActiveLow ? 1 : 0;
}

/// <param name="Text">As the user wrote it.</param>
/// <param name="PerVolt">What one volt at the connector adds to the value.</param>
internal sealed record WireScale(string Text, WireUnit Unit, double PerVolt);

/// <summary>One <c>[hardware.input.NAME]</c>.</summary>
internal sealed record ExtraInput(string Name, int Channel, WireScale? Scale) : ExtraWire(Name, Channel, Scale)
{
    public TerminalMode Terminal { get; init; }

    /// <summary>The volts either side of zero that it should span, where the device has a choice.</summary>
    public double? Range { get; init; }

    /// <summary>An analog one as a device sets it up, and without its offset.</summary>
    public AnalogLine Line => new(Channel, Scale?.PerVolt ?? 1, IsCurrent: false) { Terminal = Terminal, Range = Range };

    /// <summary>The constant that it reads in a simulation, if the user gave one.</summary>
    public double? Simulated { get; init; }

    /// <summary>The name of the output that it reads in a simulation, if the user gave one.</summary>
    public string? Follows { get; init; }

    /// <summary>Whether a simulation has nothing to go on, and so leaves the connector at 0 V.</summary>
    public bool IsUnmodelled => Simulated is null && Follows is null && Thermometer(0) is null;

    /// <summary>What it reads in a simulation at this temperature, unless it <see cref="Follows"/> an output.</summary>
    public double SimulatedAt(double celsius) => Simulated ?? Thermometer(celsius) ?? FromConnector(0);

    private double? Thermometer(double celsius) => Unit.Symbol switch
    {
        "degC" => celsius,
        "K" => celsius + 273.15,
        "degF" => (celsius * 1.8) + 32,
        _ => null,
    };
}

/// <summary>One <c>[hardware.output.NAME]</c>.</summary>
internal sealed record ExtraOutput(string Name, int Channel, WireScale? Scale) : ExtraWire(Name, Channel, Scale)
{
    /// <summary>Its value when a run ends or faults, and whenever the protocol gives it no other.</summary>
    public double Safe { get; init; }

    /// <summary>Null if it does nothing to the model.</summary>
    public OutputAction? Action { get; init; }
}

/// <summary>All of a rig's extra inputs and outputs, in the order of its file.</summary>
internal sealed record ExtraWires(IReadOnlyList<ExtraInput> Inputs, IReadOnlyList<ExtraOutput> Outputs)
{
    public const int MaxInputs = 16;

    public static ExtraWires None { get; } = new([], []);

    public IEnumerable<ExtraWire> All => Inputs.Concat<ExtraWire>(Outputs);

    public bool AreSafeAtZero => Outputs.All(output => output.ToConnector(output.Safe) == 0);

    /// <summary>Where the outputs go when the volts that held the cell have become harmful, as a clause.</summary>
    public string Released => AreSafeAtZero
        ? "every output went to 0 V"
        : "the amplifier's inputs went to 0 V, and the other outputs to their safe levels";

    /// <summary>The place of the output with this name, or -1.</summary>
    public int IndexOfOutput(string? name) => Outputs.Select(output => output.Name).ToList().IndexOf(name!);

    /// <summary>Compares the lists by value, so that a rig that is read again equals the first.</summary>
    public bool Equals(ExtraWires? other) => other is not null && All.SequenceEqual(other.All);

    public override int GetHashCode() => HashCode.Combine(Inputs.Count, Outputs.Count);
}
