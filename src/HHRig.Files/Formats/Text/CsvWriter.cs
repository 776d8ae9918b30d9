using System.Text;
using HHRig.Core.Recordings;

namespace HHRig.Files.Formats.Text;

/// <summary>One row per sample: <c>sweep,time_ms,name_unit...</c>, and an empty cell where a sample was lost.</summary>
internal static class CsvWriter
{
    public static Facts Holds(Recording recording) =>
        Facts.PreTrigger | Facts.ChannelNames.If(
            RecordingFacts.ReadsAsTable(recording)
                && Titles(recording.Header.Channels).Select(title => ColumnTitle.Parse(Cells.AsText(title)))
                .Zip(recording.Header.Channels)
                .All(pair => pair.First.Name == pair.Second.Name && pair.First.Unit == pair.Second.Unit));

    /// <summary>Scripts that read the titles know the prefixes p, n, u and m, so femto is written as pico.</summary>
    public static Channel AsWritten(Channel channel) =>
        channel.Scale == 1e-15 ? channel with { Unit = "p" + channel.Unit[1..] } : channel;

    public static void Write(Recording recording, Stream stream)
    {
        var header = recording.Header;
        var channels = header.Channels.Select(AsWritten).ToList();
        var titles = Titles(channels);
        stream.Write(Encoding.UTF8.GetBytes($"sweep,time_ms,{string.Join(',', titles.Select(Cells.ForCsv))}\n"));

        double[] perUnit = [.. channels.Select(c => 1 / c.Scale)];
        var numbers = new NumberWriter(stream);
        for (int sweep = 0; sweep < recording.Sweeps.Count; sweep++)
        {
            foreach (var (first, frames) in recording.Blocks(sweep))
                WriteRows(numbers, header, sweep, first, frames.Span, perUnit);
        }
        numbers.Flush();
    }

    /// <summary>A name that would be read back as something other than a channel is numbered.</summary>
    public static IEnumerable<string> Titles(IReadOnlyList<Channel> channels)
    {
        var reserved = channels.Select(c => c.Name).Where(name => name.Length > 0 && new ColumnTitle(name, "") is
        { IsTime: true } or { IsSweep: true } or { IsIndex: true });
        return ChannelNames.Distinct(channels, ["level", .. reserved])
            .Zip(channels, (name, channel) => channel.Unit.Length == 0 ? name : $"{name}_{channel.Unit.Replace('µ', 'u')}");
    }

    private static void WriteRows(
        NumberWriter numbers, RecordingHeader header, int sweep, long sample, ReadOnlySpan<double> frames, double[] perUnit)
    {
        for (int at = 0; at < frames.Length; sample++)
        {
            numbers.Fixed(sweep + 1, 0);
            numbers.Put(',');
            numbers.Fixed(header.TimeOf(sample) * 1e3, 7);
            foreach (double factor in perUnit)
            {
                numbers.Put(',');
                numbers.Sample(frames[at++] * factor);
            }
            numbers.Put('\n');
        }
    }
}
