namespace HHRig.Core.Protocols;

/// <summary>
/// A dynamic clamp's conductance that the stimulator plays, one value for each sample. A value is the siemens that are added to
/// <see cref="Resting"/>, so 0 is always the resting level. A channel with no conductance has shares of its size instead.
/// </summary>
/// <param name="Name">As the rig file and the epochs name it.</param>
/// <param name="Lowest">No value is below this, which is at most 0.</param>
/// <param name="Highest">No value is above this, which is at least 0.</param>
internal sealed record Drive(string Name, double Lowest, double Highest)
{
    public const int MaxCount = 8;

    // Gaussian noise passes this many deviations once in 10^10 samples.
    private const double Deviations = 6.4;

    // A Poisson train's sum passes its bound with a chance under exp(-25), by Bernstein's inequality.
    private const double Improbability = 25;

    /// <summary>The conductance between sweeps and in a steady state: the rig's own, or none for a synapse.</summary>
    public double Resting { get; init; }

    /// <summary>The rig's own value, in epochs that do not set one.</summary>
    public double Default { get; init; }

    /// <summary>Null for a channel, which has only the levels that the epochs give it.</summary>
    public ConductanceSource? Source { get; init; }

    /// <summary>See <see cref="LevelTrack"/>. Null if no epoch names it.</summary>
    public Protocol? Levels { get; init; }

    public double Largest => Math.Max(-Lowest, Highest);

    /// <param name="conductance">The rig's own value.</param>
    /// <exception cref="RefusedException">If an epoch's shape for it cannot be played.</exception>
    public static Drive Of(string name, double conductance, ConductanceSource? source, Protocol protocol)
    {
        var levels = protocol.ConductanceNames.Contains(name)
            ? LevelTrack.Of(protocol, name, conductance, epoch => epoch.Conductances.GetValueOrDefault(name))
            : null;
        var (min, max) = levels is null
            ? (conductance, conductance)
            : LevelTrack.Span(levels, (epoch, key) => LevelTrack.Inside(epoch, $"conductance.{name}", key));
        double resting = source is Synapse ? 0 : conductance;
        (min, max) = source switch
        {
            Synapse synapse when MostAtOnce(synapse, protocol.Interval) is var sum => (min * sum, max * sum),
            ConductanceNoise noise => (0, max + (Deviations * noise.Deviation)),
            _ => (min, max),
        };
        return new Drive(name, Math.Min(0, min - resting), Math.Max(0, max - resting))
        {
            Resting = resting,
            Default = conductance,
            Source = source,
            Levels = levels,
        };
    }

    /// <summary>The FNV-1a hash of a name. Unlike <see cref="string.GetHashCode()"/>, it is the same in every run.</summary>
    public static int Fingerprint(string name) =>
        (int)name.Aggregate(2166136261u, (hash, letter) => unchecked((hash ^ letter) * 16777619u));

    /// <summary>A bound on the sum of a synapse's kernels, each of which is under both 1 and 2 exp(-t / 2 Decay).</summary>
    private static double MostAtOnce(Synapse synapse, double? interval)
    {
        double slow = 2 * synapse.Decay, envelope = 0, most = 0, last = 0;
        foreach (double time in synapse.Times)
        {
            envelope = 2 + (envelope * Math.Exp((last - time) / slow));
            (most, last) = (Math.Max(most, envelope), time);
        }

        // With an interval, what is left of earlier sweeps adds a geometric series.
        double listed = Math.Min(most, synapse.Times.Count) + (interval is double gap ? most / (1 - Math.Exp(-gap / slow)) : 0);

        // The kernel's area is at most e · Decay, and the sum's variance is at most its mean.
        double mean = synapse.Rate * Math.E * synapse.Decay, third = Improbability / 3;
        return listed + (mean == 0 ? 0 : mean + third + Math.Sqrt((third * third) + (2 * Improbability * mean)));
    }
}
