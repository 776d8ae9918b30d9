using HHRig.Core.Plans.Sequences;

namespace HHRig.Core.Running.Sequences;

/// <summary>Walks through a run in parts: its membrane tests, and the spans of its own ticks between them.</summary>
/// <param name="testMultiple">A test's frames in each of the run's ticks.</param>
internal sealed class RunCursor(ScheduledRun run, int testMultiple)
{
    private readonly IEnumerator<(long Tick, int Sweep)> tests = run.Tests().GetEnumerator();
    private readonly long end = run.Plan.Timeline.Ticks, testTicks = run.TestTicks;
    private long partEnd = -run.WaitTicks, length;
    private long? nextTest;

    public bool IsTest { get; private set; }

    /// <summary>The run's tick at which this part begins.</summary>
    public long First { get; private set; }

    /// <summary>The tests that have begun.</summary>
    public int Tests { get; private set; }

    /// <summary>The frames of this part that are still to go.</summary>
    public long Left { get; set; }

    public long Done => length - Left;

    /// <summary>The run's tick that comes next. Another thread may read it, for a display.</summary>
    public long Tick => partEnd - (IsTest ? Left / testMultiple : Left);

    public bool IsAtEnd => Left == 0 && partEnd == end;

    /// <summary>Begins the next part. There must be one.</summary>
    public void Advance()
    {
        nextTest ??= tests.MoveNext() ? tests.Current.Tick : end;
        (First, IsTest) = (partEnd, nextTest == partEnd);
        partEnd = IsTest ? First + testTicks : nextTest.Value;
        Left = length = (partEnd - First) * (IsTest ? testMultiple : 1);
        if (IsTest)
            (nextTest, Tests) = (null, Tests + 1);
    }
}
