namespace HHRig.Core.Running;

/// <summary>Runs a plan from its first tick to its last, into a sink.</summary>
internal interface IPlayer
{
    /// <summary>How late the ticks inside episodes were. Null if the player does not pace the run.</summary>
    Lateness? Lateness { get; }

    /// <summary>Safe to read from another thread.</summary>
    Progress Progress { get; }

    /// <summary>Returns true if the whole plan was recorded, and false if it was stopped.</summary>
    /// <exception cref="FaultException">After the device has gone safe.</exception>
    bool Run(CancellationToken stop);
}

/// <param name="Share">The share of the run's ticks that has been played, from 0 to 1.</param>
/// <param name="Episodes">The number of episodes recorded whole.</param>
internal readonly record struct Progress(double Share, int Episodes, long LateTicks)
{
    /// <summary>Seconds from the recording's start until now, on the clock of its sweeps' starts.</summary>
    public double Time { get; init; }

    /// <summary>Whether a bench is waiting for the trigger of the next episode.</summary>
    public bool AwaitsTrigger { get; init; }
}
