using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using Microsoft.Win32.SafeHandles;

namespace HHRig.Files.Formats.Heka;

/// <summary>One series of a HEKA Patchmaster or Patchmaster Next file.</summary>
internal sealed class HekaRecording : SeriesRecording
{
    private readonly SafeFileHandle file;
    private readonly HekaSeries series;
    private readonly HekaStimulus? stimulus;
    private byte[] bytes = [];
    private double[] samples = [];

    private HekaRecording(string path, SafeFileHandle file, int? named) : base(path, file)
    {
        this.file = file;
        var bundle = new HekaBundle(file, path);
        var root = bundle.Recorded();
        Format = $"HEKA Patchmaster {root.Text(8, 32).Split(',')[0].TrimStart('v')}".TrimEnd();
        var all = root.Children.SelectMany(group => group.Children.Select(node => (Group: group, Node: node))).ToList();
        int place = Choose(all.ConvertAll(each => Summarise(each.Group, each.Node)), named);
        var (group, node) = all[place];

        var amplifiers = bundle.Optional(".amp", "amplifier settings", Notes, 0, 0, 512);
        series = new HekaSeries(node, amplifiers, RandomAccess.GetLength(file), path, Notes);
        var electrodes = series.Sweeps.SelectMany(sweep => sweep.Electrodes ?? []).DistinctBy(each => each.Electrode);
        var header = new RecordingHeader(series.SampleRate, series.Channels.Count > 0 ? series.Channels : [new("none", "")])
        {
            Started = Series[place].Started,
            ZoneIsUnknown = Series[place].Started is not null,
            Comment = node.Text(36, 80),
            Dials = [.. electrodes.SelectMany(electrode => electrode.Dials)],
            Details = Details(root, group, node, amplifiers),
            Processing = Processing(),
        };
        Describe(header, series.Sweeps);
        double next = place + 1 < all.Count ? all[place + 1].Node.F64(136) : double.PositiveInfinity;
        Describe(header with { Tags = Tags(node, bundle.Optional(".mrk", "markers", Notes, 0, 88), next) }, series.Sweeps);

        if (!bundle.Has(".pgf"))
            Notes.Add("The .pgf file, which holds its stimulus, is not beside it. So its command is not known.");
        else if (bundle.Optional(".pgf", "stimuli", Notes, 0, 152, 80, 64) is { } sequences)
            stimulus = HekaStimulus.Of(this, series, node, sequences);
        if (all.Count > 1)
            Unread.Add(all.Count == 2 ? "the file's other series" : $"the file's other {all.Count - 1} series");
    }

    public override string Format { get; }

    public override Recording? Command => stimulus?.Command;

    public override bool HasProtocol => Command is not null;

    public static HekaRecording Open(string path, ReadOptions options) =>
        Open(path, file => new HekaRecording(path, file, options.Series));

    public override Protocol ImportProtocol(Rig? rig, List<string> notes) =>
        Command is not null ? stimulus!.Import(rig, notes) : base.ImportProtocol(rig, notes);

    public override void Read(int sweep, long first, Span<double> frames)
    {
        int width = Header.Channels.Count, count = frames.Length / width;
        if (samples.Length < count + 1)
            samples = new double[count + 1];
        frames.Fill(double.NaN);
        foreach (var (channel, trace, offset, stride) in series.Traces[sweep])
        {
            long Own(int frame) => (long)Math.Floor(((first + frame - offset) / stride) + 1e-6);
            long from = Math.Max(0, Own(0)), to = Math.Min(trace.Length, Own(count - 1) + 1);
            if (to <= from)
                continue;
            trace.Read(file, FilePath, from, samples.AsSpan(0, (int)(to - from)), ref bytes);
            for (int frame = 0; frame < count; frame++)
            {
                if (Own(frame) is var own && own >= from && own < to)
                    frames[(frame * width) + channel] = samples[own - from];
            }
        }
    }

    private static SeriesSummary Summarise(HekaNode group, HekaNode node)
    {
        var traces = node.Children.Take(1).SelectMany(HekaSeries.TracesOf).ToList();
        return new SeriesSummary(
            group.Text(4, 32), node.Text(4, 32), node.Children.Count, HekaSeries.RateOf(node),
            traces.ConvertAll(trace => trace.Label),
            traces.Select(trace => trace.Mode).FirstOrDefault(mode => mode is not null),
            node.Children is [var sweep, ..] ? sweep.Time(48) : node.Time(136));
    }

    /// <summary>The sweeps' labels, and the markers that were set from this series' start until the next.</summary>
    private List<Tag> Tags(HekaNode node, HekaNode? markers, double next)
    {
        if (node.Children is not [var first, ..])
            return [];
        var labels = node.Children.Select((sweep, k) => new Tag(Sweeps[k].Start, sweep.Text(4, 32)));
        var marks = (markers?.Children ?? []).Where(marker => marker.F64(0) >= first.F64(48) && marker.F64(0) < next)
            .Select(marker => new Tag(Math.Round(marker.F64(0) - first.F64(48), 6), marker.Text(8, 80)));
        return [.. labels.Concat(marks).Where(tag => tag.Text.Length > 0).OrderBy(tag => tag.Time)];
    }

    private List<Detail> Details(HekaNode root, HekaNode group, HekaNode node, HekaNode? amplifiers)
    {
        var traces = Enumerable.Range(0, series.Channels.Count)
            .Select(c => (Trace: series.First(c), series.Channels[c].Electrode));
        Detail[] all =
        [
            new("series", $"{SeriesNumber} of {Series.Count}, {node.Text(4, 32)}"),
            new("group", group.Text(4, 32)),
            new("group comment", group.Text(36, 80)),
            new("file comment", root.Text(120, 400)),
            new("experimenter", node.Text(872, 80)),
            new("amplifier", amplifiers?.Text(40, 32) ?? ""),
            .. traces.Select(each => new Detail("internal solution", each.Trace.InternalSolution, each.Electrode)),
            .. traces.Select(each => new Detail("external solution", each.Trace.ExternalSolution, each.Electrode)),
        ];
        return [.. all.Where(detail => detail.Text.Length > 0).Distinct()];
    }

    private List<string> Processing() =>
    [
        .. Enumerable.Range(0, series.Channels.Count).Where(c => series.First(c).IsLeak).Take(1).Select(c =>
            $"Patchmaster subtracted the leak while recording, and kept it as {UserText.Quote(series.Channels[c].Name)}."),
    ];
}
