using HHRig.Core.Circuits;
using HHRig.Core.Protocols;

namespace HHRig.Core.Plans.Sequences;

/// <summary>
/// One run of a sequence, placed on the day's clock. Its ticks are those of its protocol, so its wait has negative ones.
/// </summary>
/// <param name="Number">From 1, counting repeats.</param>
/// <param name="Entry">The index of its <c>[[run]]</c>.</param>
/// <param name="Plan">Its protocol on the rig that the day begins with.</param>
/// <param name="Begins">When its wait begins, in seconds on the day's clock.</param>
internal sealed record ScheduledRun(int Number, int Entry, Plan Plan, double Begins, long WaitTicks)
{
    // Seconds between tests in a long rest; and from a test to its sweep, in which a bench's reading can still stop the day.
    private const double DefaultTestPeriod = 10, TestMargin = 0.25;
    private const long Never = long.MinValue / 2;

    /// <summary>The episodes of the runs before it. Noise is seeded as if they and it were one run.</summary>
    public int FirstEpisode { get; init; }

    /// <summary>Null if it has no membrane test.</summary>
    public MembraneTestSettings? Test { get; private init; }

    /// <summary>The membrane tests of the runs before it.</summary>
    public int FirstTest { get; init; }

    public Protocol Protocol => Plan.Protocol;

    public double Wait => WaitTicks / Protocol.SampleRate;

    /// <summary>The time of tick 0.</summary>
    public double Start => Math.Round(Begins + Wait, 9);

    public double End => TimeOf(Plan.Timeline.Ticks);

    /// <summary>The ticks of a test's step.</summary>
    public long PulseTicks => Math.Max(1, Protocol.Samples(Test!.Duration));

    /// <summary>The ticks at holding before each step.</summary>
    public long BaselineTicks => (PulseTicks + 1) / 2;

    /// <summary>The ticks from one step's baseline to the next's.</summary>
    public long PulsePeriod => BaselineTicks + (2 * PulseTicks);

    public long TestTicks => Test is null ? 0 : Test.Pulses * PulsePeriod;

    /// <summary>
    /// The ticks that a test needs between sweeps. It first waits as long as it lasts, for the cell to be back at holding.
    /// </summary>
    public long TestRoom => TestTicks + SettledTestTicks;

    /// <summary>Whether a test fits between each sweep and the next.</summary>
    public bool HasRoomForTests => Enumerable.Range(1, (Plan.Timeline.Episodes.Length / Plan.Timeline.EpisodesPerTrial) - 1)
        .Select(trial => trial * Plan.Timeline.EpisodesPerTrial)
        .All(i => Plan.Timeline.Episodes[i].HoldsFrom - Plan.Timeline.Episodes[i - 1].Closes >= TestRoom);

    // A test, and then time for any compensation that it switched off to settle before a sweep.
    private long SettledTestTicks => TestTicks + (Test is not null && TestedRig.IsSwitched(Plan.Rig) ? BaselineTicks : 0);

    // When the last test before this run began, on the day's clock.
    private double? LastTest { get; init; }

    /// <summary>On a model, a test's samples in each of the run's: as many as its sample rate allows.</summary>
    public int TestMultiple => Math.Max(1, (int)(((Test?.SampleRate ?? 0) / Protocol.SampleRate) + 1e-9));

    /// <summary>A test as a protocol, with a sweep for each of its pulses.</summary>
    /// <param name="multiple">Its samples in each of the run's.</param>
    public Protocol TestProtocol(int multiple)
    {
        var (holding, rate) = (Protocol.Holding, Protocol.SampleRate);
        Epoch[] epochs =
            [new(holding, BaselineTicks / rate), new(holding + Test!.Step, PulseTicks / rate), new(holding, PulseTicks / rate)];
        return new Protocol(Protocol.Mode, holding, rate * multiple, epochs) { Sweeps = Test.Pulses, Outputs = Protocol.Outputs };
    }

    public double TimeOf(long tick) => Math.Round(Start + (tick / Protocol.SampleRate), 9);

    /// <summary>With membrane tests, if it holds in voltage clamp. A wait too short for one that is due is lengthened.</summary>
    public ScheduledRun With(MembraneTestSettings? test, double? lastTest)
    {
        if (test is null || Protocol.Mode != ClampMode.VoltageClamp)
            return this;
        var tested = this with { Test = test, LastTest = lastTest };
        bool isDue = !(Begins - lastTest < test.Interval);
        long needed = Number == 1 ? tested.SettledTestTicks : tested.TestRoom;
        return isDue ? tested with { WaitTicks = Math.Max(WaitTicks, needed) } : tested;
    }

    /// <summary>
    /// The first tick of each membrane test, and the sweep that follows it. A test comes late in a rest, when the cell has
    /// recovered furthest. Enumerating allocates nothing after it has begun.
    /// </summary>
    public IEnumerable<(long Tick, int Sweep)> Tests()
    {
        if (Test is null)
            yield break;
        var timeline = Plan.Timeline;
        long length = SettledTestTicks, least = Protocol.Samples(Test.Interval ?? 0), margin = Protocol.Samples(TestMargin);
        long period = Math.Max(TestTicks, Protocol.Samples(Test.Interval ?? DefaultTestPeriod));
        long previous = LastTest is double time ? Protocol.Samples(time - Start) : Never;
        for (int i = 0; i < timeline.Episodes.Length; i += timeline.EpisodesPerTrial)
        {
            long from = i == 0 ? -WaitTicks : timeline.Episodes[i - 1].Closes;
            long earliest = from + (Number == 1 && i == 0 ? 0 : TestRoom - length);
            long spare = timeline.Episodes[i].HoldsFrom - earliest - length;
            long last = earliest + spare - Math.Min(margin, spare / 2);
            int sweep = timeline.Episodes[i].Sweep;
            if (spare < 0)
                continue;

            // The day's first reading, which the rules compare the rest with, comes before any drug has had time to act.
            long first = previous == Never ? earliest : Math.Max(previous, from) + period;
            for (long tick = first; tick + length <= last; tick += period)
                yield return (previous = tick, sweep);
            if (last - previous >= least)
                yield return (previous = last, sweep);
        }
    }
}
