using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Text;
using HHRig.Core.Processing;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Files.Formats.Protocols;
using HHRig.Files.Formats.Text;
using Microsoft.Win32.SafeHandles;

namespace HHRig.Files.Formats.WinWcp;

/// <summary>
/// A WinWCP file: a header, then records that each have a block of facts and a block of interleaved 16-bit samples. Each record
/// has its own gains and sampling interval. Records of one interval are a series.
/// </summary>
internal sealed class WcpRecording : SeriesRecording
{
    private const int MaxWcpChannels = 128, MaxSectors = 1 << 22;

    private readonly SafeFileHandle file;
    private readonly WcpHeader wcp;
    private readonly int width, factBytes, zero;
    private readonly long recordBytes;
    private readonly double version;
    private readonly int[] columns;
    private readonly double[] perVolt;
    private readonly List<Record> records;
    private short[] counts = [];

    private WcpRecording(string path, SafeFileHandle file, int? named) : base(path, file)
    {
        this.file = file;
        wcp = new WcpHeader(file, path);
        Format = $"WinWCP {wcp.Version:G3}";
        width = wcp.Count("NC", 1, MaxWcpChannels);
        factBytes = WcpHeader.Sector * wcp.Count("NBA", 1, 1024, 2);
        long dataBytes = (long)WcpHeader.Sector * wcp.Count("NBD", 0, MaxSectors);
        long length = dataBytes / sizeof(short) / width;
        length = wcp.Count("NP", 0, int.MaxValue, 0) is > 0 and var stated ? Math.Min(stated, length) : length;
        recordBytes = factBytes + dataBytes;
        int count = CountRecords();

        // The formats of WCP for DOS and the first WinWCP have smaller blocks, samples from 0 to 4095, and times in ms.
        bool isOld = factBytes < 1024 || wcp.Bytes < 1024;
        version = !isOld ? Math.Max(8, wcp.Version)
            : wcp.Version < 6.2 && count > 0 && HasNegativeSamples(length) ? 8
            : wcp.Version;
        zero = version < 8 ? 2048 : 0;
        var channels = Channels();
        bool rises = wcp.Version is > 0 and < 6;
        columns = [.. channels.Select((_, c) => wcp.Count($"YO{c}", 0, width - 1, rises ? c : width - 1 - c))];
        int fullScale = wcp.Count("ADCMAX", 0, ushort.MaxValue, 0) is > 0 and var max ? max : 2047;
        perVolt =
            [.. channels.Select((channel, c) => channel.Scale / fullScale / (wcp.Number($"YG{c}") * (version < 6.2 ? 1e-3 : 1)))];
        if (count > 0 && Array.FindIndex(perVolt, scale => !double.IsNormal(scale)) is >= 0 and var bad)
            throw Damaged($"The gain of channel {UserText.Quote(channels[bad].Name)} is 0 or out of range");

        var started = wcp.Time("RTIME") ?? wcp.Time("CTIME");
        var groups = Group([.. Enumerable.Range(0, count).Select(place => ReadRecord(place, hasLabel: !isOld))]);
        double Rate(List<Record> group) => Quantity.Round(1 / (group is [var first, ..] ? first.Interval : HeaderInterval()), 6);
        var all = groups.ConvertAll(group => new SeriesSummary(
            "", group.Count == 0 ? "" : SweepList.Describe(group.Select(record => record.Place + 1)), group.Count, Rate(group),
            [.. channels.Select(channel => channel.Name)], null, started));
        records = groups[Choose(all, named)];
        var header = new RecordingHeader(Rate(records), channels)
        {
            Started = started,
            ZoneIsUnknown = started is not null,
            Comment = wcp.Text("ID"),
            Tags = [.. records.SelectMany(Tags).OrderBy(tag => tag.Time)],
            Details = wcp.Text("VERPROG") is { Length: > 0 } program ? [new Detail("program", $"WinWCP {program}")] : [],
        };
        Describe(header, records.ConvertAll(record => new Sweep(length, record.Time)));
        Note();
    }

    public override string Format { get; }

    /// <summary>The file does not hold its protocol, but a voltage and a current side by side show it.</summary>
    public override bool HasProtocol => records.Count > 0 && Header is { VoltageChannel: not null, CurrentChannel: not null };

    public static WcpRecording Open(string path, ReadOptions options) =>
        Open(path, file => new WcpRecording(path, file, options.Series));

    public override Protocol ImportProtocol(Rig? rig, List<string> notes)
    {
        int?[] channels = Header.CommandChannel is int command ? [command] : [Header.VoltageChannel, Header.CurrentChannel];
        var protocol =
            MonitorImport.Convert(this, [.. channels.OfType<int>().Select(c => new ChannelView(this, c))], null, notes);
        return SweepSpacing.Apply(protocol, SweepSpacing.Recorded(Sweeps), rig, notes);
    }

    public override void Read(int sweep, long first, Span<double> frames)
    {
        var raw = ReadCounts(records[sweep].Place, first, frames.Length);
        for (int c = 0; c < width; c++)
        {
            double scale = records[sweep].Ranges[c] * perVolt[c];
            for (int at = 0; at < frames.Length; at += width)
                frames[at + c] = (raw[at + columns[c]] - zero) * scale;
        }
    }

    /// <summary>The records of each sampling interval, to within the rounding of a converter's clock.</summary>
    private static List<List<Record>> Group(List<Record> all)
    {
        List<List<Record>> groups = [];
        foreach (var record in all)
        {
            var group = groups.Take(1000).FirstOrDefault(each => Math.Abs((record.Interval / each[0].Interval) - 1) < 1e-4);
            if (group is null)
                groups.Add(group = []);
            group.Add(record);
        }
        return groups.Count > 0 ? groups : [[]];
    }

    private static IEnumerable<Tag> Tags(Record record) =>
        new[] { record.Label, record.IsRejected ? "rejected" : "", record.Type is "TEST" ? "" : record.Type }
            .Where(text => text.Length > 0).Select(text => new Tag(record.Time, text));

    private List<Channel> Channels()
    {
        var found = Enumerable.Range(0, width)
            .Select(c => new Channel(wcp.Text($"YN{c}"), ChannelNames.Unit(wcp.Text($"YU{c}")))).ToList();
        return [.. found.Zip(ChannelNames.Distinct(found), (channel, name) => channel with { Name = name })];
    }

    private double HeaderInterval() => wcp.Number("DT", 0) is > 1e-9 and var interval ? interval * (version < 6.2 ? 1e-3 : 1) : 1;

    private int CountRecords()
    {
        long size = RandomAccess.GetLength(file), held = Math.Max(0, size - wcp.Bytes) / recordBytes;
        int claimed = wcp.Count("NR", 0, int.MaxValue);
        if (claimed > held)
            throw Damaged($"Its header claims {claimed} records, which end at byte {Start(claimed)}, and the file has {size}");
        if (claimed == 0 && held > 0)
            Notes.Add($"Its header counts no records, as happens when WinWCP is not closed. The {held} that it holds are read.");
        long count = claimed > 0 ? claimed : held;
        return count <= MaxSweeps ? (int)count : throw Damaged($"It has {count} sweeps, more than the limit of {MaxSweeps}");
    }

    private long Start(int place) => wcp.Bytes + (place * recordBytes);

    /// <summary>WinWCP 3.0 wrote signed samples under the older version's number.</summary>
    private bool HasNegativeSamples(long length) =>
        ReadCounts(0, 0, (int)Math.Min(length * width, 1 << 20)).ContainsAnyInRange(short.MinValue, (short)-1);

    private Span<short> ReadCounts(int place, long first, int count)
    {
        if (counts.Length < count)
            counts = new short[count];
        long offset = Start(place) + factBytes + (first * width * sizeof(short));
        Disk.ReadExactly(file, MemoryMarshal.AsBytes(counts.AsSpan(0, count)), offset, FilePath);
        return counts.AsSpan(0, count);
    }

    private Record ReadRecord(int place, bool hasLabel)
    {
        // The label follows the ranges from version 9 on, and the results of WinWCP's own analysis before that.
        int labelAt = version >= 9 ? 24 + (4 * width) : 668;
        byte[] facts = new byte[Math.Max(labelAt + 16, 24 + (4 * width))];
        Disk.ReadExactly(file, facts.AsSpan(0, Math.Min(facts.Length, factBytes)), Start(place), FilePath);
        if (!WcpHeader.IsRecord(facts))
            throw Damaged($"Record {place + 1} does not begin at byte {Start(place)}, where its header puts it");
        float Single(int at) => BinaryPrimitives.ReadSingleLittleEndian(facts.AsSpan(at));
        string Text(int at, int length) => LineReader.Windows1252.GetString(facts, at, length).Split('\0')[0].Trim();

        double interval = AsTyped(Single(20)) * (version < 8 ? 1e-3 : 1);
        double Range(int channel) => Math.Abs(Single(24 + (4 * channel)));
        double[] ranges = [.. Enumerable.Range(0, width).Select(c => Range(version >= 6 && Range(c) != 0 ? c : 0))];
        if (interval is not (>= 1e-9 and <= 1e3) || !ranges.All(double.IsNormal))
            throw Damaged($"Record {place + 1} has a sampling interval or a voltage range that is 0 or out of range");
        return new Record(
            place, AsTyped(Single(16)), interval, ranges, Ascii.EqualsIgnoreCase(facts.AsSpan(0, 4), "REJE"u8),
            Text(8, 4).ToUpperInvariant(), hasLabel ? Text(labelAt, 16) : "");
    }

    private void Note()
    {
        string Which(Func<Record, bool> match) =>
            SweepList.Describe(records.Index().Where(each => match(each.Item)).Select(each => each.Index + 1));
        if (records.Exists(record => record.IsRejected))
            Notes.Add($"WinWCP has {Which(record => record.IsRejected)} marked as rejected. All are read; choose with --sweeps.");
        if (records.Exists(record => record.Type == "LEAK"))
            Notes.Add($"WinWCP has {Which(record => record.Type == "LEAK")} marked as leak. Subtract with --leak.");
        foreach (var (c, channel) in Header.Channels.Index())
        {
            // A reference position below 0 means that the zero is a fixed level, and not the start of each record.
            double level = wcp.Number($"YZ{c}", zero) - zero;
            if (records.Count > 0 && zero == 0 && level != 0 && wcp.Number($"YR{c}", -1) < 0)
            {
                Notes.Add($"WinWCP shows {UserText.Quote(channel.Name)} less a zero level of "
                    + $"{level * records[0].Ranges[c] * perVolt[c] / channel.Scale:G4} {channel.Unit}, which is left in here.");
            }
        }
        if (Series.Count > 1)
            Unread.Add("the records that have another sampling interval");
    }

    /// <param name="Place">In the file, from 0.</param>
    /// <param name="Ranges">For each channel, its converter's range in volts, divided by the amplifier's gain.</param>
    /// <param name="Type">Such as TEST, LEAK, EVOK or MINI.</param>
    private sealed record Record(
        int Place, double Time, double Interval, double[] Ranges, bool IsRejected, string Type, string Label);
}
