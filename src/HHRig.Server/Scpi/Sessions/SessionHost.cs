using HHRig.Application.Live;
using HHRig.Scpi;

namespace HHRig.Server.Scpi.Sessions;

/// <summary>What every client's session shares: the rig, the command table, and the log.</summary>
/// <param name="note">Logs clients and their errors. It is called on any thread.</param>
/// <param name="failed">Called with an unexpected exception. The server goes on.</param>
internal abstract class SessionHost(
    LiveRig live, CommandTable<ScpiSession> commands, Action<string>? note, Action<Exception>? failed) : IDisposable
{
    /// <summary>The most bytes of a message outside its blocks.</summary>
    public const int LongestText = 1 << 16;

    /// <summary>The most bytes of a message inside its blocks.</summary>
    public const int LargestBlock = LiveSettings.MaxProtocolBytes;

    private readonly CancellationTokenSource stopping = new();
    private volatile int forgottenRuns;
    private volatile LiveSequence? forgottenSequence;

    public LiveRig Live => live;

    public CommandTable<ScpiSession> Commands => commands;

    /// <summary>The run whose samples are fetched: the latest, unless <c>*RST</c> came after it.</summary>
    public LiveRun? Run => live.Status.Run is { } run && run.Number > forgottenRuns ? run : null;

    /// <summary>The sequence that is playing, or was the last thing played, unless <c>*RST</c> came after it.</summary>
    public LiveSequence? Sequence => live.Status.Sequence is { } sequence && sequence != forgottenSequence ? sequence : null;

    public CancellationToken Stopping => stopping.Token;

    public void ForgetRuns() => (forgottenRuns, forgottenSequence) = (live.Status.Run?.Number ?? 0, live.Status.Sequence);

    public void Note(string text) => note?.Invoke(text);

    public void Fail(Exception defect) => failed?.Invoke(defect);

    /// <summary>Begins no more commands. It does not wait.</summary>
    public void Stop() => stopping.Cancel();

    public virtual void Dispose() => Stop();
}
