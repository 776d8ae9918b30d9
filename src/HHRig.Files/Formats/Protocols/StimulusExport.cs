using System.Text.RegularExpressions;
using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;

namespace HHRig.Files.Formats.Protocols;

/// <summary>A protocol's commands as a recording, to be saved as a stimulus file. Each sweep is read from start to end.</summary>
internal sealed partial class StimulusExport : Recording
{
    private readonly Protocol protocol;
    private readonly long[] lengths;
    private readonly (SweepPlayer? Player, long Next)[] playing;

    public StimulusExport(Protocol protocol)
    {
        if (protocol.Modes.Count() > 1)
            throw new RefusedException("it changes between voltage and current clamp, which a stimulus file cannot. "
                + "Export each part by itself.", "epoch");
        (this.protocol, lengths) = (protocol, new ProtocolExtents(protocol).Lengths);
        playing = new (SweepPlayer?, long)[protocol.Sweeps];
        long longest = lengths.Max();
        Sweeps = [.. lengths.Select((_, k) => new Sweep(longest, k * (protocol.Interval ?? (longest / protocol.SampleRate))))];
        string holding = Quantity.Write(protocol.Holding, protocol.Mode.CommandDimension());
        Header = new RecordingHeader(protocol.SampleRate, [new Channel(Channel.Command, Unit())])
        {
            Comment = $"hhrig holding {holding};"
                + (protocol.Interval is double interval ? $" interval {Quantity.Write(interval, Dimension.Time)};" : ""),
        };
        if (lengths.Min() < longest)
            Notes.Add("Clampex needs sweeps of one length, so the shorter ones are filled out at holding.");
        if (protocol.LeakSubtraction is not null)
            Notes.Add("P/N leak subtraction is not in a stimulus file. Switch it on in Clampex.");
        if (protocol.ConductanceNames.Any())
            Notes.Add("A dynamic clamp's conductances are not in a stimulus file, which holds only the command.");
        if (OutputPlan.Uses(protocol).Select(use => use.Name).Distinct().ToList() is [_, ..] outputs)
            Notes.Add($"A stimulus file holds only the command, so it leaves out {string.Join(", ", outputs)}.");
        if (protocol.Repeats > 1)
            Notes.Add($"The {protocol.Repeats} repeats are not in a stimulus file. Set that many runs in Clampex.");
        if (protocol.PreTrigger > 0)
            Notes.Add("The pre-trigger span is not in a stimulus file. Begin with an epoch at holding instead.");
    }

    public override RecordingHeader Header { get; }

    public override IReadOnlyList<Sweep> Sweeps { get; }

    /// <summary>Reads the holding level and the interval back from an exported file's comment.</summary>
    public static (double? Holding, double? Interval) Recall(string comment, Dimension dimension)
    {
        var match = Comment().Match(comment);
        try
        {
            double? Value(int group, Dimension of) =>
                match.Groups[group].Success ? Quantity.Parse(match.Groups[group].Value, of) : null;
            return (Value(1, dimension), Value(2, Dimension.Time));
        }
        catch (FormatException)
        {
            return (null, null);
        }
    }

    public override void Read(int sweep, long first, Span<double> frames)
    {
        ref var state = ref playing[sweep];
        if (state.Player is null || first < state.Next)
        {
            state = (new SweepPlayer(protocol), 0);
            state.Player.Start(sweep);
        }
        for (; state.Next < first + frames.Length; state.Next++)
        {
            double command = state.Next < lengths[sweep] ? state.Player.NextSample() : protocol.Holding;
            if (state.Next >= first)
                frames[(int)(state.Next - first)] = command;
        }
    }

    // Clampex takes the numbers in its output's unit, which is mV or pA unless the currents are large.
    private string Unit()
    {
        double largest = Math.Abs(protocol.Holding);
        var player = new SweepPlayer(protocol);
        for (int sweep = 0; sweep < protocol.Sweeps; sweep++)
        {
            for (player.Start(sweep); player.NextSegment();)
                largest = Math.Max(largest, Math.Max(-player.Segment.Range.Least, player.Segment.Range.Most));
        }
        return protocol.Mode == ClampMode.VoltageClamp ? "mV" : largest <= 2e-8 ? "pA" : largest <= 1e-6 ? "nA" : "uA";
    }

    [GeneratedRegex("^hhrig holding ([^;]+);(?: interval ([^;]+);)?")]
    private static partial Regex Comment();
}
