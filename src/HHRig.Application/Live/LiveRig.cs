using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;
using HHRig.Hardware.Checks;

namespace HHRig.Application.Live;

/// <summary>
/// The rig as an instrument: the one controller behind the front panel and SCPI. Any thread may call it, and no call waits for
/// the loop. A call that is refused throws <see cref="RefusedException"/> and changes nothing.
/// </summary>
internal sealed partial class LiveRig : IDisposable
{
    public const int MaxUnattendedSeconds = 30;

    private readonly Lock gate = new();
    private readonly LoopClient loop;
    private readonly RunStore store;
    private readonly Pace pace;
    private volatile LiveStatus status;
    private volatile ActiveAcquisition? active;
    private volatile TaskCompletionSource? pending;
    private volatile Task benchOrder = Task.CompletedTask;
    private KeptCell? cell;
    private int watchers, scripts, unattendedSeconds, armings, disarmings, halts;

    /// <param name="folder">Where every run is saved, if anywhere.</param>
    /// <param name="pace">Of runs on the virtual rig. Their samples are the same either way.</param>
    public LiveRig(LiveSettings settings, string? folder = null, Pace pace = Pace.RealTime)
    {
        (InitialSettings, this.pace) = (settings, pace);
        StandingCautions = RealParts.Any(settings.Rig.Value) ? [.. LimitCoverage.Warnings(settings.Rig.Value)] : [];
        status = new LiveStatus(settings) { Cautions = StandingCautions };
        store = new RunStore(folder);
        loop = new LoopClient(OnEnded, cause => Update(() => Fail(cause)), OnPassed, OnCautions, OnSequence);
        loop.EnsureStarted();
    }

    /// <summary>After any change of <see cref="Status"/>, on any thread. A handler must be brief.</summary>
    public event Action? Changed;

    public LiveStatus Status => status;

    /// <summary>What the server started with, and what a reset goes back to.</summary>
    public LiveSettings InitialSettings { get; }

    /// <summary>Returns the sink that shows an acquisition's samples. Both it and that sink must be quick.</summary>
    public Func<ActiveAcquisition, ISweepSink>? Display { get; set; }

    /// <summary>What is known against a real bench before it is ever armed, such as a limit that cannot see the cell.</summary>
    public IReadOnlyList<Problem> StandingCautions { get; }

    /// <summary>Done when no run is going or awaits its trigger, and the last one's recording is whole.</summary>
    public Task Idle => pending?.Task ?? Task.CompletedTask;

    /// <summary>Done when a real bench has done as it was last told: passed its checks, failed them, or gone safe.</summary>
    public Task CommandCompleted => benchOrder;

    public int? LoopProcessId => loop.ProcessId;

    public string Scratch => store.Scratch;

    /// <summary>
    /// Sets keys, all or none. What is playing goes on, with its state kept wherever it can be.
    /// </summary>
    public void Set(params IReadOnlyList<(string Key, string Value)> changes) => Update(() =>
    {
        var settings = status.Settings.With(changes);
        Adopt(settings, [.. changes.Select(change => (change.Key, settings.Get(change.Key)))]);
    });

    /// <summary>Hides a drill's fault in the rig, where the settings do not show it. It replaces any earlier one.</summary>
    public void Hide(IReadOnlyList<Override> hidden) => Update(() =>
    {
        var settings = status.Settings with { Hidden = hidden };
        var actual = settings with { Rig = settings.Actual() };
        Adopt(settings,
            [.. hidden.Union(status.Settings.Hidden).Select(each => each.Key).Distinct().Select(key => (key, actual.Get(key)))]);
    });

    /// <summary>Swaps one virtual rig for another.</summary>
    public void LoadRig(string name, Bound<Rig> rig) => Update(() =>
    {
        if (!status.IsVirtual || RealParts.Any(rig.Value))
            throw new RefusedException("A rig with real parts is chosen when the server starts: `hhrig serve --rig RIG`.");
        RefuseIfBusy();
        var (old, fresh) =
            (status.Settings, LiveSettings.Of(name, rig, status.Settings.ProtocolName, status.Settings.ProtocolText));
        StandBy(fresh with { Sequence = old.Sequence, Stored = old.Stored }, status.State);
        cell = null;
    });

    /// <summary>Takes the text of a protocol or a sequence for the next run, and returns its warnings.</summary>
    public IReadOnlyList<Problem> LoadProtocol(string text, string name = "protocol")
    {
        var settings = status.Settings;
        if (text.Length <= LiveSettings.MaxProtocolBytes && SequenceFile.IsSequenceText(text))
            return Load(new SequenceSource(name, text, settings.Stored));
        var setup = new Setup(settings.Rig, settings.BindProtocol(text, name));
        Update(() => status = status with
        {
            Settings = status.Settings with { ProtocolName = name, ProtocolText = text, Sequence = null },
        });
        return [.. setup.Warnings];
    }

    /// <summary>What a real bench cannot play is refused here, so that it goes on holding and does not fault.</summary>
    public void RefuseIfUnfit(Plan plan)
    {
        if (RealParts.Any(plan.Rig) && Preflight.ObjectionsTo(plan, status.Declaration) is [_, ..] objections)
            throw new RefusedException(objections);
    }

    public void Arm() => Update(() =>
    {
        RefuseIfFaulted();
        if (status.State != RigState.Disarmed)
            return;
        StandBy(status.Settings, RigState.Armed);
        status = status with { Cautions = StandingCautions };
    });

    /// <summary>
    /// Runs the protocol or the sequence, now or at the next <see cref="Trigger"/>. A virtual rig arms itself; a real one must
    /// be armed.
    /// </summary>
    public void Start(bool onTrigger = false)
    {
        var (stops, sequence) = (Volatile.Read(ref halts), SequenceOfRun());
        Update(() => Start(sequence, onTrigger, stops));
    }

    public void Trigger()
    {
        var sequence = SequenceOfRun();
        Update(() => Run(
            sequence, status.AwaitsTrigger ? pending! : throw new RefusedException("No run awaits a trigger. Start one first.")));
    }

    /// <summary>Keeps a note in the present run's recording, with its time.</summary>
    public void Tag(string text)
    {
        if (string.IsNullOrWhiteSpace(text))
            throw new RefusedException("A tag needs some text.");
        (status.Run ?? throw new RefusedException("No run is under way, so the tag was not kept.")).Tag(text.Trim());
    }

    /// <summary>Ends the run, and keeps what it recorded. The rig stays armed.</summary>
    public void Abort() => Update(() =>
    {
        if (active is { IsStandby: false })
            loop.Stop(active);
        DropTrigger();
    });

    /// <summary>
    /// Ends whatever is playing, with every output at its safe level: for a voltage command, the rig file's holding level. A
    /// fault stays latched.
    /// </summary>
    public void Disarm() => Update(() => Halt(status.State == RigState.Faulted ? RigState.Faulted : RigState.Disarmed));

    /// <summary>Disarms, and turns a real bench's holding knobs back too, so that arming again does not undo the stop.</summary>
    public void Stop() => Update(() =>
    {
        Halt(status.State == RigState.Faulted ? RigState.Faulted : RigState.Disarmed);
        string[] knobs = status.IsVirtual ? [] : ["holding", "holding_current"];
        (string, string)[] turned = [.. knobs.Where(key => status.Settings.Get(key) != InitialSettings.Get(key))
            .Select(key => (key, InitialSettings.Get(key)))];
        if (turned.Length > 0)
            status = status with { Settings = status.Settings.With(turned) };
    });

    /// <summary>Leaves a faulted rig disarmed.</summary>
    public void ClearFault() => Update(() =>
        status = status.State == RigState.Faulted ? status with { State = RigState.Disarmed, Fault = null } : status);

    /// <summary>Disarms, clears any fault, and goes back to the rig and protocol that the server started with.</summary>
    public void Reset() => Update(() =>
    {
        Halt(RigState.Disarmed);
        status = status with { Settings = InitialSettings, Fault = null };
        cell = null;
    });

    /// <summary>Counts a page in or out. Between runs, a virtual rig plays only while a page is open.</summary>
    public void CountPage(bool isWatching) => Update(() =>
    {
        (watchers, unattendedSeconds) = (watchers + (isWatching ? 1 : -1), 0);
        if (status is { State: RigState.Armed, IsVirtual: true } && watchers == (isWatching ? 1 : 0))
            StandByOrFail();
    });

    /// <summary>Counts a script's connection in or out.</summary>
    public void CountScript(bool isAttending)
    {
        lock (gate)
            (scripts, unattendedSeconds) = (scripts + (isAttending ? 1 : -1), 0);
    }

    /// <summary>
    /// Call this once a second. It disarms a real bench that has stood armed for <see cref="MaxUnattendedSeconds"/> with no
    /// page or script to stop it, and returns the notice of that. A run is left to end first.
    /// </summary>
    public Problem? DisarmIfUnattended()
    {
        Problem notice =
            new($"The rig was disarmed after {MaxUnattendedSeconds} s with no page or script connected. Arm it again.");
        lock (gate)
        {
            bool isUnattended = status is { IsVirtual: false, State: RigState.Armed } && watchers + scripts == 0;
            unattendedSeconds = isUnattended ? unattendedSeconds + 1 : 0;
            if (unattendedSeconds < MaxUnattendedSeconds)
                return null;
            Halt(RigState.Disarmed);
            status = status with { Cautions = [notice, .. StandingCautions] };
        }
        Changed?.Invoke();
        return notice;
    }

    /// <summary>The membrane test of the latest test pulses. Null if none is playing.</summary>
    public PulseReading? ReadPulses() => active is { Pulses.Sweeps: { Count: > 0 } sweeps } pulsing
        ? PulseReading.Of(sweeps, status.Settings.Rig.Value, pulsing.Plan.Protocol)
        : null;

    /// <summary>A virtual rig is tested at once, on a copy. A real one must be armed, with its test pulse on.</summary>
    public async Task<PulseReading> MembraneTestAsync(CancellationToken stop)
    {
        if (status is { IsVirtual: true, Settings: var settings })
            return PulseReading.Simulated(settings.Actual().Value, settings.Standby.Value, stop);
        for (; status is { State: RigState.Armed, Settings.Standby.Value.IsPulsing: true }; await Task.Delay(20, stop))
        {
            if (ReadPulses() is { } reading)
                return reading;
        }
        throw new RefusedException(
            "A real rig's membrane test reads the test pulse. Arm the rig, and set test_pulse.on to true.");
    }

    public void Dispose()
    {
        Disarm();
        loop.Dispose();
        Task.WaitAll(status.Runs.Select(run => run.Finished).Append(status.Sequence?.Finished ?? Task.CompletedTask));
        store.Dispose();
    }

    private void Update(Action change)
    {
        lock (gate)
            change();
        Changed?.Invoke();
    }

    private void RefuseIfFaulted()
    {
        if (status.State == RigState.Faulted)
            throw new RefusedException($"The rig is faulted: {status.Fault} Clear the fault first.");
    }

    private void RefuseIfBusy()
    {
        if (status is { AwaitsTrigger: true } or { IsPlaying: true })
            throw new RefusedException("A run is under way. Let it end, or stop it.");
    }
}
