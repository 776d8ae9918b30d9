using HHRig.Core.Circuits;
using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.Roles;

/// <summary>
/// A real bench in any role, on any <see cref="IDaq"/>. It applies scales, feedback and limits, and removes delay.
/// </summary>
internal sealed class BenchDevice : IDevice
{
    // For the wait before a triggered run, which is watched and not recorded.
    private const double WatchingRate = 5e3;

    private readonly BenchPlan bench;
    private readonly IDaq daq;
    private readonly LimitGuard guard;
    private readonly StimulusQueue queue;
    private readonly IFeedback? feedback;
    private readonly ProgramRows? program;
    private readonly DropCorrection drop;
    private readonly TelegraphWatch telegraphs;
    private readonly SaturationWatch saturation;
    private readonly SampleLosses losses;
    private readonly TriggerWaits triggers;
    private readonly WaitingWatch waitingWatch;
    private readonly double largestInjection;
    private readonly DaqSetup setup;
    private readonly FrameLayout layout;

    // By place in an input row: each monitor, and the column of a frame that it fills.
    private readonly InputMonitor[] monitors;
    private readonly int[] columns;
    private readonly ExtraInputReader extraInputs;
    private readonly OutputScales scales;
    private readonly double[] inputRow, outputRow;

    // The latest readings, laid out as a frame. What has no monitor stays NaN.
    private readonly double[] readings;
    private readonly int injectionAt;
    private readonly bool hasCurrentMonitor;

    // Rings indexed by tick, long enough for the rows that are in flight.
    private readonly double[] injections, potentials, conductances;

    // The run whose frames are being read. In a sequence it may come after the one that the stream began with.
    private BenchPlan answering;
    private IDaqStream? stream;
    private FaultException? fault, unconfirmed;
    private long written, read, blindTicks;
    private bool wasFed;
    private double potential = double.NaN;
    private (Stimulus Stimulus, long Tick) lastAnswered = (new Stimulus { Episode = Stimulus.Rest }, 0);

    /// <param name="watched">Replaces the model's half of a loop on the host, so that a rehearsal can watch it.</param>
    public BenchDevice(BenchPlan bench, IDaq daq, IFeedback? watched = null)
    {
        (this.bench, this.daq, guard) = (bench, daq, new LimitGuard(bench.Hardware, bench.Info, bench.Rate));
        (answering, losses) = (bench, new SampleLosses(bench));
        (queue, telegraphs, saturation) = (new StimulusQueue(bench), new TelegraphWatch(bench), new SaturationWatch(bench));
        (triggers, waitingWatch) = (new TriggerWaits(bench, daq, queue.Room), new WaitingWatch(bench, telegraphs));
        if (bench.LoopsOnHost)
            feedback = watched ?? (bench.Hardware.Role == Role.Membrane ? new ChannelFeedback(bench) : new ClampFeedback(bench));
        program = bench.OnBoard?.Channels is { } channels ? new ProgramRows(bench, channels) : null;
        (setup, layout) = (bench.Setup, bench.Plan.Layout);
        monitors = [.. bench.Inputs.Select(line => new InputMonitor(line, bench.Hardware, bench.Info))];
        columns = [.. setup.Inputs.Select(input => input.Name == "probe" ? layout.TrueVoltage : layout.ColumnOf(input.Name))];
        hasCurrentMonitor = columns.Contains(layout.Current);
        (extraInputs, scales) = (bench.NewExtraInputReader(), new OutputScales(bench, setup.Outputs));
        injectionAt = bench.Source is null ? -1 : Signal.IndexOf(setup.Outputs, bench.Hardware.NameOf(bench.Source));
        largestInjection = bench.Source is null ? 0 : bench.LargestInjection;
        (inputRow, outputRow) = (new double[setup.InputWidth], new double[setup.OutputWidth]);
        readings = [.. Enumerable.Repeat(double.NaN, layout.Width)];
        (injections, potentials) = (new double[bench.Lead + bench.Delay + 2], new double[bench.Lead + 1]);
        (conductances, drop) = (new double[injections.Length * layout.Conductances.Length], new DropCorrection(bench));
    }

    /// <summary>The plan that its stream began with, which sets the safe levels.</summary>
    public BenchPlan Plan => bench;

    public bool HasOwnClock => true;

    public int Room => queue.Room;

    public bool IsSettled => false;

    /// <inheritdoc cref="SampleLosses.Samples"/>
    public long Samples => losses.Samples;

    /// <inheritdoc cref="SampleLosses.Late"/>
    public long LateSamples => losses.Late;

    /// <summary>The limit that ended the run, if one did.</summary>
    public LimitBreach? Breach { get; private set; }

    /// <summary>Whether the run ended because a dynamic clamp's current stayed at the end of its range.</summary>
    public bool HasSaturated => saturation.HasTripped;

    /// <summary>Whether the outputs went to 0 V, because their usual safe levels were not safe.</summary>
    public bool WasReleased { get; private set; }

    public double PauseBetweenEpisodes => bench.Plan.Protocol.Interval is null ? bench.SettlingTicks * bench.ModelTick : 0;

    public double? Elapsed => (Math.Max(0, read - bench.Delay - queue.FirstTick) * bench.ModelTick) + triggers.Stalled;

    public double Waited => triggers.Waited;

    public double Stalled => triggers.Stalled;

    public bool AwaitsTrigger => triggers.IsWaiting;

    public IEnumerable<Problem> Warnings => monitors.Select(monitor => monitor.Clipping).Concat(
    [
        .. extraInputs.Clipping,
        .. losses.Warnings,
        saturation.Warning,
        unconfirmed is null
            ? null
            : new Problem($"the device did not confirm that it is safe. {unconfirmed.Message}", "hardware.device"),
    ]).OfType<Problem>();

    private long TicksSinceAnswered => read - 1 - bench.Delay - lastAnswered.Tick;

    private bool MayWrite => stream!.Room > 0 && (feedback is null || written < read + bench.Lead);

    public void Arm()
    {
        if (bench.StartsOnTrigger)
        {
            var player = new GuardedPlayer(daq, bench.Hardware, bench.RestingOutputs(bench.SafeVolts));
            double rate = Math.Min(bench.Rate, WatchingRate);
            if (player.Watch(rate, (int)Math.Ceiling(bench.SettlingTicks * rate / bench.Rate)).Breach is { } breach)
                throw Trip(breach);
        }
        var armed = setup with { Triggered = bench.StartsOnTrigger };
        stream = armed.WaitsInRun && !bench.Info.WaitsInRun ? new RearmedStream(daq, armed) : daq.Arm(armed);
    }

    public void Write(ReadOnlySpan<Stimulus> stimuli) => Write(stimuli, bench.TicksPerSample, bench.Plan);

    /// <param name="ticks">The device's ticks in each stimulus.</param>
    public void Write(ReadOnlySpan<Stimulus> stimuli, int ticks, Plan run)
    {
        foreach (ref readonly var stimulus in stimuli)
            queue.Add(stimulus, ticks, run);
        wasFed |= !stimuli.IsEmpty;
    }

    /// <summary>The next frames are those of another run in this stream. The counts and warnings begin again.</summary>
    public void BeginRun(BenchPlan run)
    {
        (answering, lastAnswered.Stimulus.Episode) = (run, Stimulus.Rest);
        losses.BeginRun(run);
        foreach (var monitor in monitors)
            monitor.Clipped = 0;
        extraInputs.ForgetClipping();
        saturation.Forget();
    }

    /// <summary>A fault makes the outputs safe at once, but is thrown only after the earlier frames have been read.</summary>
    public int Read(Span<double> frames)
    {
        int count = 0;
        try
        {
            // It does not wait while stimuli are coming, and the device has room that more of them would fill.
            bool isFilling = wasFed;
            wasFed = false;
            if (fault is null && !Exchange(frames, ref count) && !(isFilling && MayWrite && queue.Room > 0))
            {
                stream!.Wait();
                if (!Exchange(frames, ref count))
                    WatchWhileIdle();
            }
        }
        catch (FaultException caught)
        {
            fault = stream?.Breach is { } found ? TripOnBoard(found) : caught;
            GoSafe();
        }
        return fault is not null && count == 0 ? throw fault : count;
    }

    public void GoSafe()
    {
        try
        {
            // The safe level of one mode is harmful in the other, so a change of mode takes the command to 0 V.
            if (stream is not null && telegraphs.Change is { NeedsZeroVolts: true })
            {
                WasReleased = true;
                ExtraSignals.Release(daq, bench.Hardware);
            }
            stream?.Stop();
            ExtraSignals.RestoreAfterReset(daq, bench.Hardware);
        }
        catch (FaultException caught)
        {
            // A lost link that ended the run also fails the stop, and the run's fault has said so already.
            unconfirmed = caught.GetBaseException() == fault?.GetBaseException() ? null : caught;
        }
        stream = null;
    }

    public void Dispose() => GoSafe();

    /// <summary>Returns whether any row was read.</summary>
    private bool Exchange(Span<double> frames, ref int count)
    {
        int width = layout.Width;
        long before = read;
        while ((count + 1) * width <= frames.Length)
        {
            while (MayWrite && queue.TryPlay(written, out var next, out bool settling))
                Play(next, settling);
            var state = count > 0 && triggers.IsAt(read) ? RowState.NotYet : stream!.Read(inputRow);
            if (state == RowState.NotYet)
                break;
            triggers.NoteRow(stream!, read);
            count += Take(state, frames.Slice(count * width, width)) ? 1 : 0;
        }
        return read > before;
    }

    private void WatchWhileIdle()
    {
        triggers.NoteIdle(stream!, read);
        if (triggers.IsWaiting && waitingWatch.Check(stream!) is { } breach)
            throw Trip(breach);
        if (telegraphs.Change is { } change)
            throw new FaultException(change.Message);
    }

    private void Play(in Stimulus stimulus, bool settling)
    {
        for (int i = 0; i < setup.Outputs.Length; i++)
            outputRow[i] = i == injectionAt ? InjectionVolts(stimulus, settling) : scales.LevelOf(i, stimulus);
        program?.Encode(stimulus, settling, outputRow.AsSpan(setup.Outputs.Length));
        if (queue.LastWaits)
            triggers.Add(stream!, written);
        stream!.Write(outputRow);
        written++;
    }

    private double InjectionVolts(in Stimulus stimulus, bool settling)
    {
        // A board that is the clamp is sent the command instead, in the volts of the input that it senses.
        if (feedback is null)
            return program is not null ? 0 : monitors[0].VoltsOf(stimulus[layout.CommandOutput]);

        // Nothing is injected until the potential is known.
        double sensed = written < bench.Lead ? double.NaN : potentials[(written - bench.Lead) % potentials.Length];
        double amperes = double.IsNaN(sensed) ? 0 : feedback.Next(sensed, stimulus, settling);
        feedback.Conductances.CopyTo(ConductancesAt(written));
        return Inject(written, Math.Clamp(amperes, -largestInjection, largestInjection), settling) / bench.Source!.Scale;
    }

    private Span<double> ConductancesAt(long tick) =>
        conductances.AsSpan((int)(tick % injections.Length) * layout.Conductances.Length, layout.Conductances.Length);

    private double Inject(long tick, double amperes, bool settling)
    {
        if (guard.CheckInjection(amperes) is { } breach)
            throw Trip(breach);
        if (saturation.Trips(amperes, settling))
            throw saturation.Fault(TripReport.Moment(answering, lastAnswered.Stimulus, TicksSinceAnswered));
        return injections[tick % injections.Length] = amperes;
    }

    /// <summary>Scales and checks one input row, and returns whether it made a frame.</summary>
    private bool Take(RowState state, Span<double> frame)
    {
        long arrival = read++, tick = arrival - bench.Delay;
        bool isSample = TryAnswer(tick);
        for (int i = 0; i < monitors.Length; i++)
            readings[columns[i]] = monitors[i].Read(inputRow[i]);
        if (bench.LoopsOnBoard)
            Inject(arrival, inputRow[setup.Inputs.Length] * bench.Source!.Scale, settling: arrival < bench.SettlingTicks);
        program?.Decode(inputRow.AsSpan(setup.Inputs.Length + 1), ConductancesAt(arrival));
        Guard(readings[layout.Voltage], readings[layout.Current]);
        if (extraInputs.Read(inputRow.AsSpan(monitors.Length), stream!, readings.AsSpan(layout.FirstExtraInput)) is { } breach)
            throw Trip(breach);

        if (state == RowState.Missed)
        {
            losses.NoteMissed(arrival);
            injections[arrival % injections.Length] = double.NaN;
        }
        double volts = readings[columns[0]];
        if (feedback is { CorrectsDrop: false })
            volts = drop.Correct(volts, tick < 0 ? 0 : injections[tick % injections.Length]);
        potentials[arrival % potentials.Length] = potential = double.IsNaN(volts) ? potential : volts;
        if (!isSample)
            return false;
        ref readonly var stimulus = ref lastAnswered.Stimulus;

        // An amplifier with a lag has not yet answered the command of this very tick. A Pico's row shows that already.
        bool modelAmplifier = bench.Hardware.Role == Role.Amplifier;
        bool lags = modelAmplifier && stimulus.Mode == ClampMode.VoltageClamp && bench.Plan.Rig.Amplifier.Lag > 0
            && bench.OnBoard is null;
        double injected = injections[Math.Max(lags ? tick - 1 : tick, 0) % injections.Length];
        bool wasHeld = feedback is not null && double.IsNaN(injections[tick % injections.Length]);
        bool wrong = losses.Count(stimulus, tick, state, wasHeld);

        readings.CopyTo(frame);
        if (modelAmplifier && !hasCurrentMonitor)
            frame[layout.Current] = injected;
        if (bench.Hardware.Role == Role.Membrane)
            frame[layout.Injected] = injected;
        program?.Complete(stimulus, ConductancesAt(tick));
        for (int i = 0; i < layout.Conductances.Length; i++)
            frame[layout.Conductances[i]] = ConductancesAt(tick)[i];
        if (wrong)
            frame.Fill(double.NaN);
        layout.PutStimulus(frame, stimulus);
        return true;
    }

    /// <summary>Whether a stimulus starts at this tick. It is noted before the guards look, so that a trip can name it.</summary>
    private bool TryAnswer(long tick)
    {
        if (!queue.TryGetStartingAt(tick, out var stimulus))
            return false;
        lastAnswered = (stimulus, tick);
        return true;
    }

    private void Guard(double volts, double amperes)
    {
        if (guard.Check(volts, amperes) is { } breach)
            throw Trip(breach);

        blindTicks = feedback is not null && double.IsNaN(volts) ? blindTicks + 1 : 0;
        if (blindTicks >= bench.Hardware.MissedTicks + bench.Block)
            throw new FaultException(
                $"The loop lost the membrane potential for {blindTicks} ticks in a row, and went safe. Check the cable.");

        telegraphs.Watch(stream!);
        if (telegraphs.Change is { } change)
            throw new FaultException(change.Message);
    }

    /// <summary>The board is safe already. It saw the breach on its way to the row after the last that it sent.</summary>
    private FaultException TripOnBoard(DaqBreach found)
    {
        TryAnswer(read++ - bench.Delay);
        return Trip(BoardLimits.BreachOf(bench, found));
    }

    /// <summary>Makes the outputs safe first, and then returns the fault to throw.</summary>
    private FaultException Trip(LimitBreach breach)
    {
        Breach = breach;
        var report = new TripReport(answering, breach, lastAnswered.Stimulus, TicksSinceAnswered)
        {
            IsWaiting = triggers.IsWaiting,
        };
        if (bench.Info.LongestBurst is not null && stream is not null)
            report.ReadRestOfBurst(stream, monitors);
        GoSafe();
        WasReleased = WasReleased || HoldingLevel.ReleaseIfHarmful(bench, daq, bench.SafeVolts);
        return report.Fault(WasReleased);
    }
}
