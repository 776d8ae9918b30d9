using System.Runtime.CompilerServices;
using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;

namespace HHRig.Core.Devices;

/// <summary>A modelled rig as a device, around a patch or an axon. Frame k is the circuit just after command k.</summary>
/// <remarks>
/// Between episodes nothing is recorded, so noise and hum are off and the rig can settle. Once it has, it is no longer stepped.
/// A run that skips the rest of the wait and one that sits through it therefore give the same samples.
/// </remarks>
/// <param name="stages">The rig at the start, then after each of its scheduled changes.</param>
/// <param name="work">The cost of one sample, in steps of a patch.</param>
internal abstract class SimulatedDevice(Plan plan, WiredStage[] stages, long work) : IDevice
{
    private const int MaxFrames = 512, NoEpisode = int.MinValue;

    // Far enough from the end of the range that the negative tick of a sequence's wait can be taken off it.
    private const long Never = long.MaxValue / 2;

    // About 5 ms of computing, so that a stop is seen promptly.
    private const long MaxWorkPerBlock = 65_536;

    private readonly int[] inputColumns = [.. plan.Inputs.Select(input => plan.Layout.ColumnOf(input.Name))];
    private readonly int syncOutput = Signal.IndexOf(plan.Outputs, Channel.Sync);
    private readonly double[] frames = new double[TicksAtOnce(work, MaxFrames) * plan.Layout.Width];
    private readonly bool isDriven = plan.Kinetics.Equations.DriveCount > 0;
    private readonly SimulatedInputs? extraInputs = plan.Rig.Bench.Wires.Inputs.Count > 0 ? new(plan.Rig.Bench.Wires) : null;
    private readonly double[] extraOutputs = new double[plan.Layout.Tracks.Length];

    // By valve or light, its place among the extra outputs.
    private readonly int[] actionOutputs =
        [.. plan.Rig.Bath.Actions.All.Select(action => plan.Rig.Bench.Wires.IndexOfOutput(action.Output))];

    private OutputEffects? effects = plan.Rig.Bath.Actions.Count > 0 ? new(plan.Rig.Bath.Actions) : null;
    private long spent, nextChange = TickOf(stages, 1);
    private int unread, nextStage = 1, episode = NoEpisode, lastEpisode;
    private double lastCommand, syncLevel = plan.Rig.Sync.Level, temperature = plan.Rig.Temperature;
    private bool isStill, isWashing = !plan.Rig.Bath.Washes.IsEmpty;
    private ClampMode modeOfEffects;
    private long? divergedAt;
    private int? strayed;

    public bool HasOwnClock => false;

    public int Room { get; } = TicksAtOnce(work, MaxFrames);

    public Plan Plan => plan;

    public long Work => work;

    /// <summary>Once this much <see cref="Work"/> is spent, in episodes or in rests, the source is cancelled.</summary>
    public (long Work, CancellationTokenSource Stop)? Budget { get; set; }

    /// <summary>A rest is not skipped while a change is due in it, or a valve's solution is on its way.</summary>
    public bool IsSettled => isStill && (nextStage == stages.Length
        || (lastEpisode + 1 < plan.Timeline.Episodes.Length && nextChange >= plan.Timeline.Episodes[lastEpisode + 1].Opens));

    /// <summary>The tick up to which resting as now would change nothing. Null while the rig is moving.</summary>
    public long? StillUntil => isStill ? nextChange : null;

    /// <summary>The time that the amplifier spent at a limit.</summary>
    public abstract double TimeSaturated { get; }

    /// <summary>Whether the run ended because the user's own equations gave no number.</summary>
    public bool HaveFormulasFailed => HasFailed && plan.Rig.Membrane.HasFormulas;

    public virtual IEnumerable<Problem> Warnings =>
        Converters.Select(input => input.Clipping()).Append(OutOfRange).OfType<Problem>();

    /// <summary>One for each of the plan's inputs.</summary>
    protected Converter[] Converters { get; } = [.. plan.Inputs.Select(input => new Converter(input, plan.Rig.Recorder.Bits))];

    protected WiredStage FirstStage => stages[0];

    protected abstract Excursion Excursion { get; }

    /// <summary>Whether the channels gave something that is not a number, and not because V ran away.</summary>
    protected abstract bool HasFailed { get; }

    /// <summary>The first of the membrane's variables that has left its range under the stage in force.</summary>
    protected abstract int? Strayed { get; }

    /// <summary>A warning if a pool went below zero, or a gate outside 0 to 1.</summary>
    protected Problem? OutOfRange => strayed is int index && plan.Rig.Membrane.HasFormulas
        ? EquationFaults.OutOfRange(plan.Kinetics, index)
        : null;

    /// <summary>What to do about a membrane that has passed 1 V.</summary>
    protected abstract string Remedy { get; }

    public static SimulatedDevice For(Plan plan) => plan.Rig.Axon is null ? new PatchDevice(plan) : new AxonDevice(plan);

    /// <summary>How many ticks that each cost this much work to play between two checks for a stop.</summary>
    public static int TicksAtOnce(long work, int max) => (int)Math.Clamp(MaxWorkPerBlock / work, 1, max);

    /// <summary>Replaces the rig and its scheduled changes from this tick on. Call it between writes, on their thread.</summary>
    public void Reschedule(WiredStage[] replacement, long tick)
    {
        // Only the last of the stages that are already due is played.
        (stages, nextStage) = (replacement, 0);
        while (TickOf(stages, nextStage + 1) <= tick)
            nextStage++;
        nextChange = TickOf(stages, nextStage);
    }

    /// <summary>Goes on, from this tick, with the cell of another device that has the same variables.</summary>
    public void Continue(SimulatedDevice other, long tick)
    {
        MakeChanges(tick);
        TakeCell(other);
        (episode, isStill) = (NoEpisode, false);

        // What is in the tubing goes on flowing, unless the valves have been plumbed otherwise since.
        if (effects is not null && other.effects?.IsPlumbedLike(effects) == true)
            effects = other.effects;
    }

    public void Arm()
    {
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(ReadOnlySpan<Stimulus> stimuli)
    {
        for (int width = plan.Layout.Width; !stimuli.IsEmpty && divergedAt is null;)
        {
            int played = Run(stimuli[0], RunLength(stimuli), frames.AsSpan(unread * width));
            if (stimuli[0].Episode != Stimulus.Rest)
                Digitise(frames.AsSpan(unread * width, played * width));
            unread += played;
            stimuli = stimuli[played..];
        }
    }

    /// <summary>Plays one episode from its steady state. Its clipping is reported only after <see cref="Accept"/>.</summary>
    public virtual PlayedEpisode PlayAlone(int index, CancellationToken stop)
    {
        var played = new PlayedEpisode(plan, index);
        var stimulator = plan.Stimulator();
        stimulator.Seek(index);
        (episode, divergedAt) = (NoEpisode, null);
        while (played.Count < played.Episode.Ticks && divergedAt is null && !stop.IsCancellationRequested)
        {
            for (int ticks = stimulator.Next(Room, out var stimulus); ticks > 0 && divergedAt is null;)
            {
                int done = Run(stimulus, ticks, played.Buffer.AsSpan(played.Count * plan.Layout.Width));
                played.Count += done;
                stimulus.Tick += done;
                ticks -= done;
            }
        }
        played.Strayed = strayed;
        played.Fault = divergedAt is long tick ? Diverged(tick) : null;
        return played;
    }

    /// <summary>Digitises an episode that any device of this plan played alone, and counts it in this one's warnings.</summary>
    public virtual void Accept(PlayedEpisode played)
    {
        Digitise(played.Frames);
        strayed ??= played.Strayed;
    }

    public int Read(Span<double> into)
    {
        if (unread == 0 && divergedAt is long tick)
            throw Diverged(tick);
        if (spent > Budget?.Work)
            Budget.Value.Stop.Cancel();
        frames.AsSpan(0, unread * plan.Layout.Width).CopyTo(into);
        int read = unread;
        unread = 0;
        return read;
    }

    public void GoSafe()
    {
    }

    public void Dispose()
    {
    }

    /// <summary>Lets another stage take over, with the state kept.</summary>
    protected abstract void TakeOver(WiredStage next);

    /// <summary>
    /// Takes the state of a device of the same kind. In another mode, the command is this plan's holding level.
    /// </summary>
    protected abstract void TakeCell(SimulatedDevice other);

    /// <summary>
    /// Whether this device can go on with another's own circuits, and not a copy of their state. The solver then keeps its
    /// choice of steps, so the samples are exactly those of one unbroken run.
    /// </summary>
    protected bool CanGoOnWith(WiredStage theirs, WiredStage own) =>
        plan.Protocol.Interval is not null && theirs.IsBuiltLike(own);

    /// <summary>Seeds an episode's noise.</summary>
    /// <param name="holding">Given if the episode starts afresh, from the steady state at this level.</param>
    protected abstract void Begin(int index, double? holding);

    protected abstract void Apply(ClampMode mode, double command);

    /// <summary>Sets a dynamic clamp's conductances, and returns whether any of them changed.</summary>
    protected virtual bool ApplyDrives(in Stimulus stimulus) => false;

    /// <summary>Tells the membrane what the valves and lights have done by a time.</summary>
    protected abstract void ApplyEffects(OutputEffects effects, double time);

    /// <summary>Resets the noise, the hum and the settling test, when an episode or rest begins or the rig changes.</summary>
    /// <param name="time">Since the run began, for the hum's phase and for any wash.</param>
    protected abstract void ResetNoiseAndSettling(double time, bool isRest);

    /// <summary>Records frames under a command that has been applied, and advances one sample after each.</summary>
    /// <returns>The number played, which is fewer if the circuit has diverged.</returns>
    protected abstract int Play(double command, Span<double> frames);

    /// <summary>Advances one sample, and returns whether the circuit has stopped moving.</summary>
    protected abstract bool Rest();

    private static long TickOf(WiredStage[] stages, int i) => i < stages.Length ? stages[i].Stage.Tick : Never;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Digitise(Span<double> played)
    {
        for (int i = 0; i < inputColumns.Length; i++)
            Converters[i].Convert(played, inputColumns[i], plan.Layout.Width);
    }

    /// <summary>Holds a stimulus for some ticks of an episode, or one of a rest.</summary>
    /// <returns>The number of frames made, which is fewer if the run has diverged, or if the bath is about to change.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Run(in Stimulus stimulus, int ticks, Span<double> into)
    {
        int width = plan.Layout.Width, played = 1;
        Prepare(stimulus);
        if (stimulus.Episode != Stimulus.Rest)
        {
            if (effects is not null)
                ticks = (int)effects.StepsToNextEvent(TimeOf(stimulus), 1 / plan.Protocol.SampleRate, ticks);
            played = Play(stimulus[plan.Layout.CommandOutput], into[..(ticks * width)]);
            spent += played * work;
        }
        else if (!isStill && plan.Protocol.Interval is not null)
        {
            isStill = Rest() && !isWashing && effects?.IsQuiet != false;
            spent += work;
        }
        into = into[..(played * width)];
        plan.Layout.PutStimulus(into, stimulus);
        if (extraInputs is not null)
            PutExtraInputs(into, stimulus);

        // The sync pulse's height may have been changed since the run began.
        if (stimulus[syncOutput] > 0)
            plan.Layout.Put(into, plan.Layout.Sync, syncLevel);
        strayed ??= Strayed;
        if (Excursion.HasDiverged)
            divergedAt = stimulus.Tick + played;
        return played;
    }

    private void PutExtraInputs(Span<double> into, in Stimulus stimulus)
    {
        plan.Layout.GetExtraOutputs(stimulus, extraOutputs);
        for (int i = 0; i < plan.Rig.Bench.Wires.Inputs.Count; i++)
            plan.Layout.Put(into, plan.Layout.FirstExtraInput + i, extraInputs!.Read(i, temperature, extraOutputs));
    }

    /// <summary>Makes the changes that are due, and begins an episode or a rest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Prepare(in Stimulus stimulus)
    {
        bool disturbed = nextChange <= stimulus.Tick;
        if (disturbed)
            MakeChanges(stimulus.Tick);

        double command = stimulus[plan.Layout.CommandOutput];
        bool resting = stimulus.Episode == Stimulus.Rest;
        disturbed |= stimulus.Episode != episode || (resting && command != lastCommand);
        if (stimulus.Episode != episode && !resting)
        {
            lastEpisode = stimulus.Episode;
            double? holding = plan.Protocol.Interval is null ? plan.Timeline.Episodes[lastEpisode].Holding : null;
            Begin(plan.FirstEpisode + lastEpisode, holding);
            if (holding is not null)
                effects?.Reset(plan.Rig.Bath.Actions);
        }
        (episode, lastCommand) = (stimulus.Episode, command);
        Apply(stimulus.Mode, command);
        disturbed |= effects is not null && FollowOutputs(effects, stimulus, disturbed) && resting;
        disturbed |= isDriven && ApplyDrives(stimulus) && resting;
        isStill &= !disturbed;
        if (disturbed)
            ResetNoiseAndSettling(TimeOf(stimulus), resting);
    }

    private void MakeChanges(long tick)
    {
        while (nextChange <= tick)
        {
            syncLevel = stages[nextStage].Stage.Rig.Sync.Level;
            temperature = stages[nextStage].Stage.Rig.Temperature;
            isWashing = !stages[nextStage].Stage.Rig.Bath.Washes.IsEmpty;
            TakeOver(stages[nextStage]);
            nextChange = TickOf(stages, ++nextStage);
        }
    }

    /// <summary>Moves the valves and lights, and returns whether the membrane feels anything new.</summary>
    /// <param name="isStale">Whether another circuit may have taken over, which must be told of them too.</param>
    private bool FollowOutputs(OutputEffects state, in Stimulus stimulus, bool isStale)
    {
        double time = TimeOf(stimulus);
        plan.Layout.GetExtraOutputs(stimulus, extraOutputs);
        bool changed = state.Follow(extraOutputs, actionOutputs, time);
        if (changed || isStale || stimulus.Mode != modeOfEffects)
            ApplyEffects(state, time);
        modeOfEffects = stimulus.Mode;
        isStill &= state.IsQuiet;
        return changed;
    }

    private double TimeOf(in Stimulus stimulus) => plan.TimeOf(stimulus.Tick);

    /// <summary>How many stimuli repeat the first, up to the next change of the rig.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int RunLength(ReadOnlySpan<Stimulus> stimuli)
    {
        ref readonly var first = ref stimuli[0];
        int length = 1, max = first.Episode == Stimulus.Rest ? 1 : (int)Math.Min(stimuli.Length, nextChange - first.Tick);
        for (int outputs = plan.Outputs.Length; length < max && stimuli[length].Repeats(first, outputs);)
            length++;
        return length;
    }

    private FaultException Diverged(long tick)
    {
        var at = plan.Timeline.Episodes[lastEpisode < Stimulus.FirstTest ? lastEpisode : 0];
        string when = lastEpisode >= Stimulus.FirstTest ? "in or after a membrane test"
            : tick < 0 ? "in the wait before sweep 1"
            : $"{Quantity.Show((tick - at.Start) / plan.Protocol.SampleRate, Dimension.Time)} into sweep {at.Sweep + 1}";
        if (HaveFormulasFailed)
            return EquationFaults.NoNumber(when);
        return new FaultException(!Excursion.MembraneHasDiverged
            ? $"The voltage electrode's signal grew without bound {when}. Lower voltage_electrode.neutralisation."
            : $"The membrane potential passed 1 V {when}. {Remedy}");
    }
}
