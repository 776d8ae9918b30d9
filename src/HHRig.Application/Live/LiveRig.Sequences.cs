using HHRig.Application.Connections;
using HHRig.Application.Sequences;
using HHRig.Files.Setups;

namespace HHRig.Application.Live;

// Sequences. The real-time process plays the whole of one, and each of its runs becomes a run of this rig.
internal sealed partial class LiveRig
{
    /// <summary>Keeps a protocol's text under a name that a sequence can give.</summary>
    public void StoreProtocol(string name, string text)
    {
        status.Settings.BindProtocol(text, name);
        Update(() => status = status with { Settings = status.Settings.Storing(name, text) });
    }

    /// <summary>Has the next start of the sequence record from this run on.</summary>
    public void StartFrom(int run)
    {
        var loaded = status.Settings.Sequence ?? throw new RefusedException("No sequence is loaded. Load one first.");
        Load(loaded.Source with { From = run });
    }

    /// <summary>Goes back to the protocol that was loaded before the sequence.</summary>
    public void CloseSequence() => Update(() => status = status with { Settings = status.Settings with { Sequence = null } });

    /// <summary>
    /// Checks every run, which may take seconds. So it is never called under the lock, where it would hold up a stop.
    /// </summary>
    /// <exception cref="RefusedException">With all that stands against it.</exception>
    public static LoadedSequence Checked(SequenceSource source, LiveSettings settings, bool isSaved)
    {
        var setup = source.Setup(settings.Actual());
        List<Problem> errors = [];
        var ready = CheckedSequence.Of(setup, source.From, errors, default);
        if (errors.Count > 0)
            throw new RefusedException(CheckedSequence.Fewer(errors));
        Problem[] lost = isSaved || setup.Plan.Runs.Count <= LiveSequence.MaxKept
            ? []
            : [new($"only its last {LiveSequence.MaxKept} runs will be kept. Give the server a folder to save them in.", "run")];
        return new(source, setup.Plan.Runs.Count, setup.Plan.Duration, SequenceText.Rows(setup), [.. ready.Warnings, .. lost]);
    }

    private IReadOnlyList<Problem> Load(SequenceSource source)
    {
        var loaded = Checked(source, status.Settings, store.HasFolder);
        Update(() => status = status with { Settings = status.Settings with { Sequence = loaded } });
        return loaded.Warnings;
    }

    /// <summary>The loaded sequence, with the protocols and the rig as they are now. Null if there is none.</summary>
    private LoadedSequence? SequenceOfRun() => status.Settings is { Sequence.Source: var source } settings
        ? Checked(source with { Protocols = settings.Stored }, settings, store.HasFolder)
        : null;

    private void RunSequence(LoadedSequence loaded, TaskCompletionSource finished)
    {
        var rig = status.Settings.Actual();
        loop.EnsureStarted();
        var sequence = new LiveSequence(loaded, store.NewLog(), finished);
        Play(new ActiveAcquisition(loop.NextId(), sequence), new LoopOrder(OrderKind.Play)
        {
            Rig = TomlWriter.Write(rig.Resolved),
            Sequence = loaded.Source,
        });
        (pending, cell) = (finished, null);
        status = status with { State = RigState.Running, AwaitsTrigger = false, Sequence = sequence };
    }

    /// <exception cref="FaultException">If the disk fails.</exception>
    private void OnSequence(ActiveAcquisition playing, SequenceEvent happened)
    {
        var sequence = playing.Sequence!;
        if (happened.Announced is var (number, text))
            sequence.Announce(number, text);
        if (happened.Logged is var (reading, warnings))
            sequence.Log(reading, warnings);
        if (happened.Ended is { } summary)
            EndRunOf(playing, summary);
        if (happened.Opened is not var (played, place))
        {
            Changed?.Invoke();
            return;
        }

        LiveRun run;
        try
        {
            var setup = played.Setup();
            run = store.Begin(
                place.Protocol, setup, setup.Plan.Header, new(TaskCreationOptions.RunContinuationsAsynchronously), place);
        }
        catch (RefusedException refusal)
        {
            throw new FaultException(refusal.Message, refusal);
        }
        playing.Begin(run);
        playing.Display = Display?.Invoke(playing);
        sequence.Add(run);
        int kept = Math.Max(RunStore.MaxKept, sequence.Runs.Count);
        store.Kept = kept;
        Update(() => status = status with { Runs = [.. status.Runs.TakeLast(kept - 1), run] });
    }

    private void EndRunOf(ActiveAcquisition playing, RunSummary summary)
    {
        if (playing.Run is not { Summary: null } run)
            return;
        playing.Display = null;
        run.Close(playing.Fault is { } fault ? summary.Faulted(fault) : summary);
        _ = Task.Run(() => Save(run));
    }

    private void OnEnded(ActiveAcquisition ended, LiveSequence sequence, RunSummary summary)
    {
        EndRunOf(ended, summary);
        sequence.Close(summary);
        Update(() =>
        {
            bool wasPlaying = active == ended;
            active = wasPlaying ? null : active;
            if (summary.Fault is { } cause)
                Fail(sequence.NextRun is int next && sequence.Current > 0 ? $"{cause} It can go on from run {next}." : cause);
            else if (wasPlaying)
                StandByOrFail();
        });
        _ = Task.WhenAll(sequence.Runs.Select(run => run.Finished))
            .ContinueWith(_ => Update(sequence.MarkFinished), TaskScheduler.Default);
    }
}
