namespace HHRig.Core.Protocols;

/// <summary>One input or output. A plan lists them at the membrane, and a device's stream lists them at its connectors.</summary>
/// <param name="Unit">Of its levels: V, A, S or an extra wire's own, or empty for a digital line that is 0 or 1.</param>
/// <param name="Range">Its levels stay within plus and minus this. A digital signal is 0 when low, and this when high.</param>
/// <param name="Safe">The level at which an output is left when a run ends or faults.</param>
internal sealed record Signal(string Name, string Unit, double Range, double Safe = 0)
{
    public bool IsDigital { get; init; }

    /// <summary>On a device, the number of its connector, such as the 1 in ao1.</summary>
    public int Connector { get; init; }

    /// <summary>The place of the signal with this name, or -1. Look it up once, outside the tick.</summary>
    public static int IndexOf(Signal[] signals, string name) => Array.FindIndex(signals, signal => signal.Name == name);
}
