namespace HHRig.Core.Protocols;

/// <summary>
/// What the epochs give one conductance or extra output, as a protocol of its own. Its levels stand where currents would, so
/// that every shape and check of an epoch serves them too.
/// </summary>
internal static class LevelTrack
{
    /// <param name="resting">The level before the first epoch, and in any for which <paramref name="own"/> is null.</param>
    public static Protocol Of(Protocol protocol, string name, double resting, Func<Epoch, Epoch?> own) => new(
        Circuits.ClampMode.CurrentClamp, resting, protocol.SampleRate,
        [.. protocol.Epochs.Select(epoch => (own(epoch) ?? new Epoch(resting, 0)) with { Duration = epoch.Duration })])
    {
        Sweeps = protocol.Sweeps,
        Seed = protocol.Seed ^ ((long)Drive.Fingerprint(name) << 31),
    };

    /// <summary>The lowest and the highest level, the resting one included.</summary>
    /// <param name="keyOf">Gives the user's key from a problem's two parts, such as <c>epoch[2]</c> and <c>width</c>.</param>
    /// <exception cref="RefusedException">If an epoch's shape for it cannot be played.</exception>
    public static (double Min, double Max) Span(Protocol track, Func<string, string, string> keyOf)
    {
        try
        {
            return new ProtocolExtents(track).Currents!.Value;
        }
        catch (RefusedException refusal)
        {
            throw new RefusedException([.. refusal.Problems.Select(problem =>
                problem.Key?.Split('.') is [var epoch, var own] ? problem with { Key = keyOf(epoch, own) } : problem)]);
        }
    }

    /// <summary>The user's key, for a track that is written inside the command's epochs and shares their durations.</summary>
    /// <param name="track">Such as <c>conductance.shunt</c>.</param>
    public static string Inside(string epoch, string track, string key) =>
        key == "duration" ? $"{epoch}.{key}" : $"{epoch}.{track}.{key}";
}
