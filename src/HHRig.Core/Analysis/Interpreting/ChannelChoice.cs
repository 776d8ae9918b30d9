using HHRig.Core.Analysis.Traces;
using HHRig.Core.Circuits;
using HHRig.Core.Recordings;

namespace HHRig.Core.Analysis.Interpreting;

/// <summary>Which channel of one cell's recording is the command, and which answers it.</summary>
/// <param name="Command">A stated command, or else a monitor that moves in steps. Null if there is neither.</param>
/// <param name="Reason">Why the response was chosen, to follow "since". Empty where there was no choice.</param>
/// <param name="Others">The other channels that might have been the response.</param>
internal sealed record ChannelChoice(int? Command, int Response, string Reason, IReadOnlyList<int> Others)
{
    private const int SampledSweeps = 5, MaxSampled = 2_000_000, MaxChannels = 32;

    // In seconds: what a monitor must show to pass for a command.
    private const double ShortestStep = 2e-3, SlowestEdge = 8e-3;

    private static readonly char[] Digits = [.. "0123456789"];

    /// <summary>Those of <see cref="Others"/> that the evidence does not rule out.</summary>
    public IReadOnlyList<int> Rivals { get; private init; } = [];

    /// <summary>False where the user named the response.</summary>
    public bool IsGuessed { get; private init; } = true;

    /// <param name="recording">With its command among its channels, where that is known.</param>
    /// <param name="named">The response, if the user has named it.</param>
    public static ChannelChoice Of(Recording recording, int? named)
    {
        var header = recording.Header;
        var channels = header.Channels;
        var signals = Enumerable.Range(0, Math.Min(channels.Count, MaxChannels))
            .Where(c => channels[c].IsVoltage || channels[c].IsCurrent).Select(c => new Candidate(recording, c)).ToList();

        // A second headstage's current2 answers its own command2, unless that stays still and the first cell drives it.
        string number = named is int given ? channels[given].Name[channels[given].Name.TrimEnd(Digits).Length..] : "";
        var stated =
            signals.Find(signal => number.Length > 0 && signal.Channel.Name == Channel.Command + number && signal.Range > 0)
            ?? signals.Find(signal => signal.Channel.IsCommand);
        bool? isClamped = stated?.Channel.IsVoltage
            ?? (recording.Sweeps is [{ Mode: { } mode }, ..] ? mode == ClampMode.VoltageClamp : null);

        // In hhrig's own recordings the monitors have known names, and a model's internal signals are not candidates.
        var measured = signals.FindAll(signal => !signal.Channel.IsCommand);
        if (header.Provenance is not null && measured.Exists(signal => signal.IsNamed))
            measured.RemoveAll(signal => !signal.IsNamed);

        var command = stated is { Range: > 0 } ? stated : Monitor(measured, isClamped, named) ?? stated;
        isClamped = command?.Channel.IsVoltage ?? isClamped;

        // An output that was never used may still be labelled in volts. A clamped potential does not swing by 20 mV.
        if (command is { Channel.IsVoltage: true, Range: 0 } && header.Provenance is null
            && measured.Exists(signal => signal.IsMembranePotential && signal.Range > 0.020))
            (command, isClamped) = (null, null);
        if (named is int choice)
            return new ChannelChoice(command?.Index, choice, "", []) { IsGuessed = false };
        measured.Remove(command!);
        if (measured.Count == 0)
        {
            int first = Enumerable.Range(0, channels.Count).FirstOrDefault(c => c != command?.Index && !channels[c].IsCommand);
            return new ChannelChoice(command?.Index, first, "", []);
        }

        // A potential that is held does not move, and one that is free does.
        bool wantsCurrent = isClamped ?? !measured.Exists(signal => signal.IsMembranePotential && signal.Range > 0.005);
        var candidates = measured.FindAll(signal => signal.Channel.IsCurrent == wantsCurrent) is { Count: > 0 } some
            ? some
            : measured;
        var others = isClamped is null ? measured : candidates;
        if (others.Count == 1)
            return new ChannelChoice(command?.Index, others[0].Index, "", []);

        // The first channel is the usual one, and gives way only to one that is clearly better.
        int rank = candidates.Max(signal => signal.Rank);
        var likely = candidates.FindAll(signal => signal.Rank == rank);
        var best = likely.Find(signal => 3 * signal.Activity >= likely.Max(each => each.Activity)) ?? likely[0];
        var rivals = likely.FindAll(signal => signal != best && 3 * signal.Activity >= best.Activity && signal.Activity > 12);

        // With the mode unknown, a current that moves as much may be the answer to this potential.
        if (isClamped is null && best.Channel.IsVoltage && !best.Fires)
            rivals.AddRange(measured.Where(
                signal => signal.Channel.IsCurrent && signal.Activity > Math.Max(30, best.Activity / 10)));
        string reason = rivals.Exists(likely.Contains) || (likely.Count > 1 && !(best.Activity > 12)) ? "it comes first"
            : likely.Count > 1 ? "it stands furthest out of its noise"
            : best.Channel.IsVoltage ? "it looks most like a membrane potential"
            : candidates.Count > 1 ? "its size is that of a cell's current"
            : "no potential moves as a free membrane's would";
        return new ChannelChoice(
            command?.Index, best.Index, reason, [.. others.Where(each => each != best).Select(each => each.Index)])
        {
            Rivals = rivals.ConvertAll(signal => signal.Index),
        };
    }

    /// <summary>The channel most like a command: a few levels and ramps, with another channel as its response.</summary>
    private static Candidate? Monitor(List<Candidate> measured, bool? isClamped, int? named) =>
        measured.Where(signal => signal.Index != named && (isClamped ?? signal.Channel.IsVoltage) == signal.Channel.IsVoltage
                && measured.Exists(other => other.Channel.IsVoltage != signal.Channel.IsVoltage)
                && (signal.Channel.IsCurrent || signal.IsMembranePotential) && signal.Misfit < 0.03)
            .MinBy(signal => signal.Misfit);

    /// <summary>What a few sweeps show of one channel. It is read only when a choice depends on it.</summary>
    private sealed class Candidate(Recording recording, int index)
    {
        private double? misfit;

        public int Index => index;

        public Channel Channel => recording.Header.Channels[index];

        public bool IsNamed => Channel.Name is Channel.Current or Channel.Voltage;

        public double Range => Summary.Max - Summary.Min;

        public bool IsMembranePotential => Channel.IsVoltage && Summary is { Min: > -0.3 and < -0.01, Max: < 0.3 };

        public bool Fires =>
            Traces.Any(trace => Spike.Find(trace, recording.Header.SampleRate).Exists(spike => spike.HalfWidth < 0.01));

        /// <summary>Its range in units of its noise. Noise alone spans about ten.</summary>
        public double Activity => Range > 0 ? Range / Math.Max(Summary.Noise, 1e-4 * Range) : 0;

        /// <summary>How plausible a response it is. Flat channels, leak traces and huge values rank low.</summary>
        public int Rank => !(Range > 0) || Channel.Name.StartsWith("leak", StringComparison.OrdinalIgnoreCase) ? 0
            : Channel.IsCurrent ? (Math.Max(-Summary.Min, Summary.Max) < 0.1 ? 2 : 1)
            : !IsMembranePotential ? 1
            : Summary.Median < -0.02 ? 3 : 2;

        /// <summary>The RMS departure from its own epochs, beyond the noise, as a share of its range. 1 if it has none.</summary>
        public double Misfit => misfit ??= FindMisfit();

        private Statistics Summary => field ??= Summarise();

        private IEnumerable<double[]> Traces => Samples.Spread([.. Enumerable.Range(0, recording.Sweeps.Count)], SampledSweeps)
            .Select(sweep => recording.Trace(sweep, index, 0, (int)Math.Min(MaxSampled, recording.Sweeps[sweep].Length)));

        private Statistics Summarise()
        {
            var each = Traces.Select(
                trace => (Extent: Samples.Extent(trace), Median: Samples.Median(trace), Noise: Samples.Noise(trace)))
                .ToList();
            return each.Count == 0 ? new(0, 0, 0, 0) : new(
                each.Min(one => one.Extent.Min), each.Max(one => one.Extent.Max),
                Samples.Median([.. each.Select(one => one.Median)]),
                Samples.Median([.. each.Select(one => one.Noise)]));
        }

        private double FindMisfit()
        {
            if (!(Activity > 12))
                return 1;
            var finder = new EpochFinder(recording, index);
            double rate = recording.Header.SampleRate, squares = 0, count = 0, waves = 0;
            bool moves = false;

            // A command's step is both fast and held. A spike is not held, and a membrane's charging is slow.
            foreach (double[] trace in Traces)
            {
                double shortest = Math.Max(8, Math.Min(ShortestStep * rate, trace.Length / 10.0));
                bool IsHeld(CommandEpoch epoch) => epoch.IsLevel && (epoch.Start == 0 || epoch.Length >= shortest);
                var epochs = finder.Find(trace);
                moves |= epochs.Zip(epochs.Skip(1)).Any(pair => IsHeld(pair.First) && IsHeld(pair.Second)
                    && pair.Second.Rise < SlowestEdge * rate && Math.Abs(pair.Second.From - pair.First.To) > Range / 4);
                moves |= epochs.Count(epoch => !epoch.IsLevel) <= 4 && epochs.Exists(epoch => epoch.Kind == EpochKind.Ramp
                    && Math.Abs(epoch.To - epoch.From) > Range / 2 && epoch.Length > 2 * SlowestEdge * rate);
                waves += epochs.Where(epoch => epoch.Kind == EpochKind.Wave).Sum(epoch => epoch.Length);
                foreach (var epoch in epochs)
                {
                    for (int k = epoch.Start + epoch.Rise; k < epoch.End; k++)
                    {
                        double miss = trace[k] - double.Lerp(epoch.From, epoch.To, (k - epoch.Start) / (double)epoch.Length);
                        if (double.IsFinite(miss))
                            (squares, count) = (squares + (miss * miss), count + 1);
                    }
                }
            }
            return moves && waves < count / 10
                ? Math.Sqrt(Math.Max(0, (squares / count) - Math.Pow(Summary.Noise, 2))) / Range
                : 1;
        }

        private sealed record Statistics(double Min, double Max, double Median, double Noise);
    }
}
