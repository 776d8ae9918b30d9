namespace HHRig.Core.Analysis.Fitting;

/// <summary>Finds values from which a fit can start, when the ones given make a clamp oscillate.</summary>
internal static class StableStart
{
    // In units of a value's scale: from 5 % to a factor of 25.
    private static readonly double[] Moves = [0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2];

    /// <summary>Moves one value at a time, by as little as makes another recording's rig stable.</summary>
    /// <exception cref="RefusedException">If no such move is left.</exception>
    public static double[] Near(double[] x, double[] scales, List<MatchedRecording> parts, CancellationToken stop)
    {
        while (parts.FindAll(part => !part.IsStableAt(x)) is [var first, ..] unstable)
        {
            double[] Moved(int k, double move) => [.. x.Select((value, j) => j == k ? value + (move * scales[k]) : value)];
            bool Mends(double[] trial)
            {
                stop.ThrowIfCancellationRequested();
                return first.IsStableAt(trial) && parts.Except(unstable).All(part => part.IsStableAt(trial));
            }

            // A rig at the very edge rings for ever, which is a poor start, so the move is doubled if that holds too.
            var mended =
                from size in Moves
                from k in first.Coordinates
                from move in new[] { -size, size }
                where Mends(Moved(k, move))
                select Mends(Moved(k, 2 * move)) ? Moved(k, 2 * move) : Moved(k, move);
            x = mended.FirstOrDefault() ?? throw Refusal(first, x);
        }
        return x;
    }

    private static RefusedException Refusal(MatchedRecording part, double[] x)
    {
        part.Replan(x);
        return new([
            part.Instability() with { File = part.Target.Name },
            Problem.OfArgument("set", "a fit must start from a stable rig, and moving any one free key does not give one. " +
                "Give values to start from that are nearer the truth, or free the key that is wrong.")]);
    }
}
