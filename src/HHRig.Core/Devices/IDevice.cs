using HHRig.Core.Protocols;

namespace HHRig.Core.Devices;

/// <summary>
/// A sampled device: the virtual rig, or hardware. It gives one frame for each stimulus, in order, with its own delay taken out.
/// A frame holds the plan's channels, with the sync line in volts. Nothing here may allocate, lock or log while it runs, and a
/// fault is a <see cref="FaultException"/>.
/// </summary>
internal interface IDevice : IDisposable
{
    /// <summary>True if the device paces the run. Otherwise the scheduler does, or nothing does.</summary>
    bool HasOwnClock { get; }

    /// <summary>How many stimuli <see cref="Write"/> can take now.</summary>
    int Room { get; }

    /// <summary>True if every frame has been read, and resting for longer would change nothing.</summary>
    bool IsSettled { get; }

    /// <summary>Seconds that a real bench waits between episodes for the steady state that a model jumps to.</summary>
    double PauseBetweenEpisodes => 0;

    /// <summary>Seconds spent waiting for triggers before the frames last read. One read never spans a wait.</summary>
    double Waited => 0;

    /// <summary>Seconds for which triggers have held up its ticks, up to now. Any thread may read it.</summary>
    double Stalled => 0;

    /// <summary>Whether it is waiting for a trigger now. Any thread may read it.</summary>
    bool AwaitsTrigger => false;

    /// <summary>For a real bench, the seconds since its first frame was due, with every wait. Any thread may read it.</summary>
    double? Elapsed => null;

    /// <summary>What the user should know of the run just ended, such as clipping.</summary>
    IEnumerable<Problem> Warnings { get; }

    void Arm();

    void Write(ReadOnlySpan<Stimulus> stimuli);

    /// <summary>Returns the number of frames. A device with its own clock may wait briefly for them.</summary>
    int Read(Span<double> frames);

    /// <summary>Puts every output at its safe level. It is called on every path, and never throws.</summary>
    void GoSafe();
}
