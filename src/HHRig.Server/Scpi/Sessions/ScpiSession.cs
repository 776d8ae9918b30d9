using HHRig.Application.Live;
using HHRig.Core.Running;
using HHRig.Scpi;

namespace HHRig.Server.Scpi.Sessions;

/// <summary>The bits of <c>STATus:OPERation</c>. SCPI fixes the first two.</summary>
[Flags]
internal enum OperationBits
{
    Measuring = 1 << 4,
    AwaitingTrigger = 1 << 5,
    Armed = 1 << 8,
}

/// <summary>The bits of <c>STATus:QUEStionable</c>.</summary>
[Flags]
internal enum QuestionableBits
{
    Faulted = 1 << 9,
    RunCutShort = 1 << 10,
}

/// <summary>
/// What one client has to itself: status, errors, data format and trigger source. So no client can take another's error or
/// change how its answers are written. The rig is shared.
/// </summary>
internal sealed class ScpiSession : IDisposable
{
    private readonly ScpiStatus status = new();
    private readonly Lock gate = new();
    private Task? awaited;
    private string? knownFault;
    private volatile bool isWaiting;

    public ScpiSession(SessionHost server)
    {
        Server = server;
        knownFault = Live.Status.Fault;
        status.Reported += error => server.Note($"error {error}");
        Live.Changed += Refresh;
        Live.CountScript(true);

        // The state from before the client connected sets conditions, but must raise no events.
        Refresh();
        status.Operation.TakeEvents();
        status.Questionable.TakeEvents();
    }

    public SessionHost Server { get; }

    public LiveRig Live => Server.Live;

    /// <summary>Refreshed at each read.</summary>
    public ScpiStatus Status
    {
        get
        {
            Refresh();
            return status;
        }
    }

    public SampleFormat Format { get; set; }

    public bool StartsOnTrigger { get; set; }

    /// <summary>The run of a sequence that is fetched. 0 for its last.</summary>
    public int ChosenRun { get; set; }

    public OpenRun Opened { get; } = new();

    /// <summary>Cancelled when the present message is given up.</summary>
    public CancellationToken Stop { get; private set; }

    /// <summary>What <c>*OPC</c> and <c>*WAI</c> await: the run, or else a real bench's checks.</summary>
    public Task Pending => Live.Idle is { IsCompleted: false } run ? run : Live.CommandCompleted;

    /// <summary>A command is waiting for the run.</summary>
    public bool IsWaiting => isWaiting;

    private Outcome? LastOutcome => Server.Sequence is { } sequence ? sequence.Summary?.Outcome : Server.Run?.Outcome;

    /// <summary>Throws only what <paramref name="output"/> throws, and <see cref="OperationCanceledException"/>.</summary>
    public void Execute(ProgramMessage message, Stream output, CancellationToken givenUp)
    {
        Server.Stopping.ThrowIfCancellationRequested();
        Stop = givenUp;
        try
        {
            Server.Commands.Execute(message, this, status, output);
        }
        catch (Exception defect) when (defect is not (IOException or OperationCanceledException or ObjectDisposedException))
        {
            status.Report(ScpiError.SystemError with { Detail = $"a defect in hhrig; please report it: {defect.Message}" });
            Server.Fail(defect);
        }
    }

    /// <summary>Holds up this client's later commands, and no one else's.</summary>
    public void Wait(Task done)
    {
        if (done.IsCompleted)
            return;
        isWaiting = true;
        try
        {
            done.Wait(Stop);
        }
        finally
        {
            isWaiting = false;
        }
        Server.Stopping.ThrowIfCancellationRequested();
    }

    /// <summary>Raises "operation complete" when the task ends. It replaces any earlier request; null cancels that.</summary>
    public void SignalWhen(Task? done)
    {
        lock (gate)
        {
            Refresh();
            awaited = done;
        }
    }

    public void Dispose()
    {
        Live.Changed -= Refresh;
        Live.CountScript(false);
        Opened.Dispose();
    }

    private void Refresh()
    {
        lock (gate)
        {
            // The status is read last, so that a run which is seen to be over also shows its fault.
            bool complete = awaited is { IsCompleted: true }, busy = !Live.Idle.IsCompleted;
            var now = Live.Status;
            bool awaitsTrigger = now.AwaitsTrigger || now is { State: RigState.Running, Progress.AwaitsTrigger: true };
            status.Operation.Condition = (int)(
                (awaitsTrigger ? OperationBits.AwaitingTrigger : busy ? OperationBits.Measuring : 0)
                | (now.State is RigState.Armed or RigState.Running ? OperationBits.Armed : 0));
            status.Questionable.Condition = (int)(
                (now.State == RigState.Faulted ? QuestionableBits.Faulted : 0)
                | (LastOutcome is null or Outcome.Completed ? 0 : QuestionableBits.RunCutShort));
            if (now.Fault is not null && now.Fault != knownFault)
                status.Report(ScpiError.Device with { Detail = now.Fault });
            knownFault = now.Fault;
            if (complete)
            {
                status.Raise(StandardEvents.OperationComplete);
                awaited = null;
            }
        }
    }
}
