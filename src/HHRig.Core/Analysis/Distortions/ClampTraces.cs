using HHRig.Core.Plans;
using HHRig.Core.Recordings;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>The command and the current of a simulated voltage clamp, averaged and leak-subtracted as a run saves them.</summary>
internal sealed class ClampTraces(RecordingHeader header, Sweep[] sweeps, double[][] commands, double[][] currents) : Recording
{
    // In steps. It is reached only by waits between sweeps in which the cell never settles.
    private const long MaxWork = 40_000_000;

    // In volts: half of the span over which a leak's slope is taken.
    private const double Nudge = 1e-4;

    public override RecordingHeader Header => header;

    public override IReadOnlyList<Sweep> Sweeps => sweeps;

    /// <summary>Room for the raw sweeps, which one playing after another can reuse.</summary>
    public static ReplayedChannels Buffer(Plan plan) => new([plan.Layout.ColumnOf(Channel.Command), plan.Layout.Current]);

    /// <summary>Plays a plan. If that costs too much, only the sweeps that were finished are here.</summary>
    /// <param name="raw">From <see cref="Buffer"/>, for this or another plan of the same protocol.</param>
    /// <param name="threads">Null takes all cores.</param>
    /// <exception cref="FaultException">If the run diverges.</exception>
    public static ClampTraces Play(Plan plan, ReplayedChannels raw, int? threads, CancellationToken stop)
    {
        var (command, current, timeline) = (plan.Layout.ColumnOf(Channel.Command), plan.Layout.Current, plan.Timeline);
        raw.Play(plan, threads, stop, MaxWork);
        int episodes = raw.Sweeps
            .TakeWhile((each, i) => each.Length == timeline.PreTrigger + timeline.Episodes[i].Length).Count();
        var result = plan.Result(raw);
        Sweep[] whole = [.. result.Sweeps.Take(episodes / (timeline.EpisodesPerTrial * plan.Protocol.Repeats))];
        double[][] Traces(int channel) => [.. whole.Select((_, sweep) => result.Trace(sweep, channel))];
        var header = new RecordingHeader(result.Header.SampleRate, [plan.Layout.Channels[command], plan.Layout.Channels[current]])
        {
            PreTrigger = result.Header.PreTrigger,
        };
        return new(header, whole, Traces(command), Traces(current));
    }

    public double[] Current(int sweep) => currents[sweep];

    /// <summary>
    /// What a perfect leak subtraction would leave: I - g (V - holding), where g is the slope conductance of the seal and of
    /// the channels that have no gates. The holding current stays in, as it does after leak pulses.
    /// </summary>
    /// <param name="plan">The one that was played.</param>
    public ClampTraces LessLeak(Plan plan)
    {
        double holding = plan.Protocol.Holding;
        double[] Less(double[] current, int sweep)
        {
            long tick = plan.Protocol.Samples(sweeps[sweep].Start) + header.PreTrigger;
            double leak = LeakConductance(plan.Stages.Last(stage => stage.Tick <= Math.Max(0, tick)), holding);
            double[] less = new double[current.Length];
            for (int k = 0; k < less.Length; k++)
                less[k] = current[k] - (leak * (commands[sweep][k] - holding));
            return less;
        }
        return new(header, sweeps, commands, [.. currents.Select(Less)]);
    }

    public override void Read(int sweep, long first, Span<double> frames)
    {
        for (int k = 0; k < frames.Length / 2; k++)
            (frames[2 * k], frames[(2 * k) + 1]) = (commands[sweep][first + k], currents[sweep][first + k]);
    }

    private static double LeakConductance(Stage stage, double holding)
    {
        var (kinetics, variables) = (stage.Kinetics, stage.Starts[0].Variables);
        double Slope(int channel) => kinetics.ChannelEquations[channel].IsLinear ? kinetics.Channels[channel].Conductance
            : (kinetics.Current(channel, holding + Nudge, variables) - kinetics.Current(channel, holding - Nudge, variables))
                / (2 * Nudge);
        return stage.Rig.CurrentElectrode.SealConductance
            + Enumerable.Range(0, kinetics.Channels.Count).Where(channel => !kinetics.Channels[channel].IsGated).Sum(Slope);
    }
}
