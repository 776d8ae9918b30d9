using System.Diagnostics;
using System.Runtime.CompilerServices;
using HHRig.Core.Devices;
using HHRig.Core.Protocols;

namespace HHRig.Core.Running.Sequences;

/// <summary>What a sequence's loop tells its writer, in order with the frames.</summary>
internal enum SequenceMark
{
    /// <summary>The next run's wait has begun.</summary>
    RunBegins,

    /// <summary>The next sweep is a membrane test's pulses, end to end.</summary>
    TestBegins,
    RunEnds,
}

/// <summary>
/// The loop that plays runs end to end, as <see cref="Scheduler"/> plays one. A model hands its cell from each run's device to
/// the next. A bench stays in one stream, so its stimuli may be several runs ahead of its frames.
/// </summary>
internal sealed class SequenceScheduler : IPlayer
{
    private const int Block = 512;

    private readonly SweepRing ring;
    private readonly IClock? clock;
    private readonly Stimulus[] stimuli = new Stimulus[Block];
    private readonly double[] frames;
    private ReadyRun writing;
    private volatile ReadyRun reading;
    private SimulatedDevice? cell;
    private Stimulus resting;

    // The clock's nanoseconds at the start of the day.
    private long? origin;

    /// <param name="opening">A model whose state the first run takes over. Null starts from that run's own steady state.</param>
    /// <param name="clock">The one that the runs' pacers have.</param>
    public SequenceScheduler(ReadyRun first, SweepRing ring, SimulatedDevice? opening, IClock? clock)
    {
        (writing, reading, this.ring, cell, this.clock) = (first, first, ring, opening, clock);
        frames = new double[Block * ring.Width];
    }

    /// <summary>
    /// That of the run that is being recorded. So is <see cref="Progress"/>, whose time is negative in the wait.
    /// </summary>
    public Lateness? Lateness => reading.Pacer?.Lateness;

    public Progress Progress
    {
        get
        {
            var run = reading;
            double wait = run.Scheduled.WaitTicks, share = (run.Read.Tick + wait) / (run.Plan.Timeline.Ticks + wait);
            return new(Math.Clamp(share, 0, 1), run.Recorder.Finished, run.Pacer?.Lateness.Late ?? 0)
            {
                Time = (run.Read.Tick / run.Plan.Protocol.SampleRate) + run.Device.Stalled,
                AwaitsTrigger = run.Device.AwaitsTrigger,
            };
        }
    }

    /// <summary>The device that was given stimuli last.</summary>
    public IDevice Device => writing.Device;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run(CancellationToken stop)
    {
        try
        {
            writing.Device.Arm();
            BeginWriting(writing);
            BeginReading(writing);
            while (!stop.IsCancellationRequested)
            {
                Write(stop);
                if (!Read())
                    return true;
            }
            return false;
        }
        finally
        {
            writing.Device.GoSafe();
        }
    }

    private void BeginWriting(ReadyRun run)
    {
        writing = run;
        run.Stimulator.BeginAt(-run.Scheduled.WaitTicks);
        if (run.Pacer is not { } pacer)
            return;
        origin ??= clock!.Now - (long)(run.Scheduled.Begins * 1e9);
        pacer.StartAt(origin.Value + (long)(run.Scheduled.Start * 1e9));
    }

    private void BeginReading(ReadyRun run)
    {
        reading = run;
        run.Recorder.SkipTo(-run.Scheduled.WaitTicks);
        ring.FrameWidth = run.Plan.Layout.Width;
        ring.Mark((int)SequenceMark.RunBegins);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Write(CancellationToken stop)
    {
        if (writing.Written.Left == 0 && !TryBeginPart())
        {
            // A bench's last frames come only while it is given more to play.
            if (writing is { JoinsNext: false, Device.HasOwnClock: true })
                Play(writing.Device, Math.Min(writing.Device.Room, Block));
            return;
        }

        var (run, cursor) = (writing, writing.Written);
        var device = cursor.IsTest ? run.TestDevice : run.Device;
        if (!cursor.IsTest && run.Pacer is null && device is SimulatedDevice { StillUntil: long until })
        {
            long skipped = run.Stimulator.SkipRest(Math.Min(cursor.Left, until - run.Stimulator.Tick));
            run.Recorder.Skip(skipped);
            (cursor.Left, run.Read.Left) = (cursor.Left - skipped, run.Read.Left - skipped);
        }

        int count = (int)Math.Min(cursor.Left, Math.Min(device.Room, run.Pacer is null ? Block : 1));
        if (count > 0 && run.Pacer is { } pacer && (!cursor.IsTest || cursor.Done % run.TestMultiple == 0))
        {
            if (pacer.WaitFor(run.Stimulator.Tick, stop) is not long late)
                return;
            if (!run.Stimulator.IsResting)
                pacer.Lateness.Add(late);
        }
        if (cursor.IsTest)
            PlayTest(device, count);
        else
            Play(device, count);
        cursor.Left -= count;
    }

    private void Play(IDevice device, int count)
    {
        writing.Stimulator.Fill(stimuli.AsSpan(0, count));
        device.Write(stimuli.AsSpan(0, count));
    }

    /// <summary>A test is the run's own rest, sampled faster and with steps added to the command. It has no sync pulse.</summary>
    private void PlayTest(IDevice device, int count)
    {
        var (run, cursor, multiple) = (writing.Scheduled, writing.Written, writing.TestMultiple);
        long on = run.BaselineTicks, off = on + run.PulseTicks, period = run.PulsePeriod;
        for (int i = 0; i < count; i++)
        {
            var (tick, part) = Math.DivRem(cursor.Done + i, multiple);
            if (part == 0)
                writing.Stimulator.Next(1, out resting);
            stimuli[i] = resting;
            stimuli[i].Tick = (resting.Tick * multiple) + part;
            stimuli[i].Episode = Stimulus.FirstTest + run.FirstTest + cursor.Tests;
            if (tick % period >= on && tick % period < off)
                stimuli[i][writing.Plan.Layout.CommandOutput] += run.Test!.Step;
        }
        device.Write(stimuli.AsSpan(0, count));
    }

    /// <summary>False while the next part has to wait for frames to be read, or for its run to be built.</summary>
    private bool TryBeginPart()
    {
        bool hasCaughtUp = reading == writing && reading.Read.Left == 0;
        if (writing.Written.IsAtEnd)
        {
            if (writing.Next is not { } next || !(writing.JoinsNext || (reading == writing && reading.Warnings is not null)))
                return false;
            if (!writing.JoinsNext)
                ChangeDevice(next);
            BeginWriting(next);
        }
        else if (!writing.Device.HasOwnClock && !hasCaughtUp)
        {
            return false;
        }

        var cursor = writing.Written;
        cursor.Advance();
        if ((cursor.IsTest ? writing.TestDevice : writing.Device) is not SimulatedDevice model)
            return true;
        if (cell is not null && cell != model)
            model.Continue(cell, cursor.First * (cursor.IsTest ? writing.TestMultiple : 1));
        cell = model;
        TryBeginReadingPart();
        return true;
    }

    private void ChangeDevice(ReadyRun next)
    {
        long before = Stopwatch.GetTimestamp();
        writing.Device.GoSafe();
        writing = next;
        next.Device.Arm();
        next.Gap = next.Device.HasOwnClock ? Stopwatch.GetElapsedTime(before).TotalSeconds : 0;
    }

    /// <summary>Returns false once the last run has ended.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Read()
    {
        if (reading.Read.Left == 0 && !(reading.Device.HasOwnClock && TryBeginReadingPart()))
        {
            if (reading.Warnings is not null)
                Thread.Sleep(1); // The next run is still being built.
            return true;
        }

        var (run, cursor, width) = (reading, reading.Read, reading.Plan.Layout.Width);
        var device = cursor.IsTest ? run.TestDevice : run.Device;
        int count = device.Read(frames.AsSpan(0, (int)Math.Min(cursor.Left, Block) * width));
        cursor.Left -= count;
        if (cursor.IsTest)
        {
            ring.Write(frames.AsSpan(0, count * width));
            if (cursor.Left == 0)
                ring.EndSweep();
            return true;
        }

        run.Recorder.Waited = device.Waited;
        run.Recorder.Take(frames.AsSpan(0, count * width));
        if (run.Recorder.IsOverdue)
            throw run.Recorder.TimedOut();
        if (!cursor.IsAtEnd)
            return true;
        run.Warnings = [.. run.Device.Warnings];
        ring.Mark((int)SequenceMark.RunEnds);
        return !run.IsLast;
    }

    private bool TryBeginReadingPart()
    {
        if (reading.Read.IsAtEnd)
        {
            if (reading == writing)
                return false;
            BeginReading(reading.Next!);
        }
        reading.Read.Advance();
        if (!reading.Read.IsTest)
            return true;
        reading.Recorder.Skip(reading.Scheduled.TestTicks);
        ring.Mark((int)SequenceMark.TestBegins);
        ring.BeginSweep(0);
        return true;
    }
}
