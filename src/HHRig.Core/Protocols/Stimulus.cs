using System.Runtime.CompilerServices;
using HHRig.Core.Circuits;

namespace HHRig.Core.Protocols;

/// <summary>What the stimulator puts out for one tick: a level for each of the plan's outputs.</summary>
internal struct Stimulus
{
    /// <summary>The <see cref="Episode"/> of a tick between episodes.</summary>
    public const int Rest = -1;

    /// <summary>The <see cref="Episode"/>s from this one on are a sequence's membrane tests, which are in no timeline.</summary>
    public const int FirstTest = 1 << 30;

    // The levels are stored inline, so that a tick allocates nothing: the command, the sync line, the extra outputs
    // and the drives.
    private const int MaxOutputs = 2 + OutputTrack.MaxCount + Drive.MaxCount;

    private Levels levels;

    public long Tick { get; set; }

    /// <summary>Says whether the command is in volts or in amperes.</summary>
    public ClampMode Mode { get; set; }

    /// <summary>The index in the timeline, or <see cref="Rest"/>.</summary>
    public int Episode { get; set; }

    public readonly bool IsMembraneTest => Episode >= FirstTest;

    /// <param name="output">The place in the plan's list of outputs.</param>
    public double this[int output] { readonly get => levels[output]; set => levels[output] = value; }

    /// <summary>Whether all but the tick is the same, in a plan with this many outputs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Repeats(in Stimulus other, int outputs)
    {
        bool same = Episode == other.Episode && Mode == other.Mode;
        for (int i = 0; same && i < outputs; i++)
            same = levels[i] == other.levels[i];
        return same;
    }

    [InlineArray(MaxOutputs)]
    private struct Levels
    {
        private double first;
    }
}
