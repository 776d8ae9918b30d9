namespace HHRig.Core.Membranes;

/// <summary>The moves of one valve that have not yet reached the bath. It allocates nothing once built.</summary>
/// <remarks>
/// A valve that follows a waveform moves at every tick. Once <see cref="ExactMoves"/> are on their way, moves that are closer
/// than that share of the dead time are joined, so that twice as many always fit.
/// </remarks>
internal sealed class Tubing(double deadTime)
{
    public const int ExactMoves = 4096;

    private readonly (double Arrival, double Opening)[] moves = new (double, double)[deadTime > 0 ? (2 * ExactMoves) + 4 : 1];
    private int first, count;

    /// <summary>When the next move reaches the bath. Infinite if none is on its way.</summary>
    public double NextArrival => count == 0 ? double.PositiveInfinity : moves[first].Arrival;

    public void Add(double time, double opening)
    {
        double arrival = time + deadTime;
        ref var last = ref moves[(first + count + moves.Length - 1) % moves.Length];
        if (count == moves.Length || (count > ExactMoves && arrival - last.Arrival < deadTime / ExactMoves))
            last.Opening = opening;
        else
            moves[(first + count++) % moves.Length] = (arrival, opening);
    }

    /// <summary>Removes the next move, and returns its opening.</summary>
    public double Take()
    {
        double opening = moves[first].Opening;
        (first, count) = ((first + 1) % moves.Length, count - 1);
        return opening;
    }

    public void Clear() => count = 0;
}
