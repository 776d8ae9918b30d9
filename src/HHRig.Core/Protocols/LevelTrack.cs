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
    /// <param name="key">Its key inside an epoch, such as <c>conductance.shunt</c>.</param>
    /// <exception cref="RefusedException">If an epoch's shape for it cannot be played.</exception>
    public static (double Min, double Max) Span(Protocol track, string key)
    {
        try
        {
            return new ProtocolExtents(track).Currents!.Value;
        }
        catch (RefusedException refusal)
        {
            throw new RefusedException([.. refusal.Problems.Select(problem =>
                problem.Key?.Split('.') is [var epoch, var own and not "duration"]
                    ? problem with { Key = $"{epoch}.{key}.{own}" }
                    : problem)]);
        }
    }
}
