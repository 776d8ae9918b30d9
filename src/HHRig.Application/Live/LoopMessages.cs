using HHRig.Application.Connections;
using HHRig.Core.Parameters;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;
using HHRig.Hardware;

namespace HHRig.Application.Live;

internal enum OrderKind
{
    /// <summary>Ends whatever is playing, and plays this.</summary>
    Play,

    /// <summary>Changes the rig under what is playing.</summary>
    Change,
    Stop,
    Quit,

    /// <summary>Stops, and takes a real bench back to the holding level of its rig file.</summary>
    Disarm,
}

internal enum Pace
{
    /// <summary>A tick at a time, by the wall clock.</summary>
    RealTime,

    /// <summary>Keeps up with the wall clock in bursts, and leaves the core free between them.</summary>
    Relaxed,
}

/// <summary>One line of JSON on the loop's standard input. Rig and protocol are resolved, so they name no other file.</summary>
internal sealed record LoopOrder(OrderKind Kind, int Id = 0)
{
    public string Rig { get; init; } = "";

    public string Protocol { get; init; } = "";

    /// <summary>Is played in place of the protocol.</summary>
    public SequenceSource? Sequence { get; init; }

    /// <summary>The time on its own clock from which the last run's cell goes on. Null starts afresh.</summary>
    public double? CellTime { get; init; }

    /// <summary>Whether the cell runs on between sweeps, even in a protocol whose file can hold no interval.</summary>
    public bool KeepsCell { get; init; }

    public Pace Pace { get; init; }

    /// <summary>The holding level from now on, if it is not the protocol's.</summary>
    public double? Holding { get; init; }

    /// <summary>The holding potential that the server started with, where a real bench rests once it is disarmed.</summary>
    public double? FileHolding { get; init; }

    /// <summary>Whether this is the test pulse, all of which moves with the holding level.</summary>
    public bool IsStandby { get; init; }

    /// <summary>Which arming of a real bench this belongs to, since its wiring may change between two. 0 for a model.</summary>
    public int ArmingNumber { get; init; }

    /// <summary>What a real amplifier said of itself, in the order that comes back from the checks.</summary>
    public TelegraphedSettings? Telegraphed { get; init; }

    /// <summary>The texts are not the user's files, so problems name no line of them, and their warnings are dropped.</summary>
    public Bound<Rig> BoundRig() => RigFile.Parse(Rig, "rig", []) with { Source = Setting.Empty, Warnings = [] };

    /// <inheritdoc cref="BoundRig"/>
    public Setup Setup()
    {
        var rig = BoundRig();
        var protocol = ProtocolFile.Parse(Protocol, "protocol", rig.Value, []) with { Source = Setting.Empty, Warnings = [] };
        return new Setup(rig, protocol, RealParts.Target(rig.Value)) { Telegraphed = Telegraphed };
    }
}

/// <summary>What the loop sends on its standard output: a byte of this, a 32-bit length, and the payload.</summary>
internal enum LoopRecord : byte
{
    /// <summary>The id of the order that the following records answer.</summary>
    Playing,

    /// <summary>A <see cref="PassedChecks"/>, as JSON.</summary>
    Passed,
    BeginSweep,
    Frames,
    EndSweep,
    Progress,

    /// <summary>An <see cref="AppliedChange"/>.</summary>
    Applied,

    /// <summary>A <see cref="RunSummary"/>, as JSON. The outputs are safe by now.</summary>
    Ended,

    /// <summary>Warnings about a real bench that is still being checked, as JSON.</summary>
    Cautions,

    /// <summary>The answer to <see cref="OrderKind.Disarm"/>: a <see cref="RestingOutputs"/>, or null, as JSON.</summary>
    Disarmed,

    /// <summary>A <see cref="SequenceEvent"/>, as JSON.</summary>
    Sequence,
}

/// <summary>What a disarmed bench's outputs hold, as its device says.</summary>
/// <param name="Command">At the membrane, with the amplifier's own knob. Null where the device cannot say.</param>
/// <param name="Notice">Of any output that is away from 0 V.</param>
internal sealed record RestingOutputs(double? Command, Problem? Notice);

/// <summary>What was found about a real bench before it was played.</summary>
/// <param name="Declaration">What its device can do.</param>
/// <param name="Adjusted">The order at the device's real rate and telegraphed gain; null if it is played as it was given.</param>
internal sealed record PassedChecks(IReadOnlyList<Problem> Cautions, DaqInfo Declaration, LoopOrder? Adjusted);

/// <summary>Every change up to this order is in force from this tick.</summary>
internal readonly record struct AppliedChange(long Id, long Tick);
