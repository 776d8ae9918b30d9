using System.Runtime.InteropServices;
using HHRig.Core.Recordings;
using HHRig.Files.Formats.Text;

namespace HHRig.Files.Formats.Abf;

/// <summary>
/// Writes ABF 1.83 with 16-bit samples, the form that most readers take. Each channel spans its own largest value,
/// unless its samples are already counts that fit.
/// </summary>
internal static class AbfWriter
{
    public const string Creator = "hhrig";

    private const double Range = 10, Resolution = 32768;

    // BioSig, and so Stimfit, takes a count at the very end of the range for an overflow and gives NaN.
    private const double FullScale = 32760;

    // The seconds over which an i32 can count microseconds.
    private const double MicrosecondSpan = 2147;
    private const int MaxTags = 100_000, TagSize = 64, NameSize = 10;

    public static void CheckFits(RecordingHeader header, long frames, int _)
    {
        if (header.Channels.Count > AbfHeader.MaxInputs)
            throw new RefusedException(
                $"ABF holds {AbfHeader.MaxInputs} channels, and this has {header.Channels.Count}. Save it as .nwb.");
        if (frames > MaxFrames(header))
            throw new RefusedException(
                $"ABF holds {int.MaxValue} samples over all channels, and this has more. Save it as .nwb.");
    }

    public static long MaxFrames(RecordingHeader header) => int.MaxValue / header.Channels.Count;

    public static Facts Holds(Recording recording)
    {
        var header = recording.Header;
        static bool Fits(string text, int length) =>
            text.Length <= length && text == text.Trim() && text == RecordingFacts.InAxonText(text);
        return Facts.StartTime | Facts.Filter
            | Facts.SweepStarts.If(recording.Sweeps.Zip(Starts(recording.Sweeps, header.SampleRate))
                .All(pair => pair.First.Start == pair.Second && pair.Second < MicrosecondSpan))
            | Facts.Comment.If(Fits(header.Comment, 128))
            | Facts.Tags.If(header.Tags.Count <= MaxTags
                && header.Tags.All(tag => Fits(tag.Text, 56) && tag.Time is >= 0 and < MicrosecondSpan))
            | Facts.ChannelNames.If(header.Channels.All(c => Fits(c.Name, NameSize) && Fits(c.Unit, 8)));
    }

    public static void Write(Recording recording, Stream stream)
    {
        var channels = recording.Header.Channels;
        var sweeps = recording.Sweeps.Where(sweep => sweep.Length > 0).ToList();
        // Volts at the converter for one unit. It is rounded as the header will hold it before any sample is quantised.
        double[] scales =
        [
            .. Steps(recording).Select((step, c) =>
                step / channels[c].Scale is > 1e-34 and var size ? (float)(Range / Resolution / size) : 1.0),
        ];
        var header = Header(recording, sweeps, scales);
        var (synch, tags) = Times(header, recording.Header, sweeps);
        stream.Write(header.Span);

        double[] counts = [.. scales.Select((scale, c) => scale * Resolution / Range / channels[c].Scale)];
        short[] raw = [];
        foreach (var (_, frames) in Enumerable.Range(0, recording.Sweeps.Count).SelectMany(recording.Blocks))
        {
            if (raw.Length < frames.Length)
                raw = new short[frames.Length];
            Quantise(frames.Span, counts, raw);
            stream.Write(MemoryMarshal.AsBytes(raw.AsSpan(0, frames.Length)));
        }
        stream.Write(new byte[((long)header.I32(92) * AbfBytes.Block) - stream.Position]);
        stream.Write(synch.Span);
        if (tags.Span.IsEmpty)
            return;
        stream.Write(new byte[((long)header.I32(44) * AbfBytes.Block) - stream.Position]);
        stream.Write(tags.Span);
    }

    /// <summary>
    /// The starts as the file holds them. None is negative, and sweeps of unequal length are at least a sample apart, since
    /// Axon's reader joins those that touch.
    /// </summary>
    public static double[] Starts(IReadOnlyList<Sweep> sweeps, double rate)
    {
        bool needGaps = sweeps.Any(sweep => sweep.Length != sweeps[0].Length);
        double earliest = 0;
        double Place(Sweep sweep)
        {
            double start = Math.Max(earliest, sweep.Start);
            earliest = needGaps ? start + ((sweep.Length + 1) / rate) : 0;
            return start;
        }
        return [.. sweeps.Select(Place)];
    }

    private static void Quantise(ReadOnlySpan<double> frames, double[] counts, short[] raw)
    {
        for (int c = 0; c < counts.Length; c++)
        {
            for (int at = c; at < frames.Length; at += counts.Length)
                raw[at] = (short)Math.Clamp(Math.Round(frames[at] * counts[c]), short.MinValue, short.MaxValue);
        }
    }

    /// <summary>The value of one count on each channel. The source's own is kept if its samples are counts that fit.</summary>
    private static double[] Steps(Recording recording)
    {
        double[] largest = new double[recording.Header.Channels.Count];
        double[] own = [.. largest.Select((_, c) => recording.Resolution(c))];
        for (int sweep = 0; sweep < recording.Sweeps.Count; sweep++)
        {
            foreach (var (_, frames) in recording.Blocks(sweep))
            {
                var values = frames.Span;
                for (int c = 0; c < largest.Length; c++)
                {
                    for (int at = c; at < values.Length; at += largest.Length)
                        largest[c] = Math.Max(largest[c], Math.Abs(values[at]));
                    // An offset in the source puts its samples between our counts.
                    if (own[c] > 0 && values[c] / own[c] is var count && Math.Abs(count - Math.Round(count)) > 1e-3)
                        own[c] = 0;
                }
            }
            if (!largest.All(size => size < 1e20))
                throw new RefusedException(
                    $"Sweep {sweep + 1} has lost samples, which ABF cannot mark. Save it as .nwb or .csv.");
        }
        return [.. largest.Select((size, c) => size <= own[c] * (Resolution - 1) ? own[c] : size / FullScale)];
    }

    private static AbfBytes Header(Recording recording, List<Sweep> sweeps, double[] scales)
    {
        int width = scales.Length;
        long samples = sweeps.Sum(sweep => sweep.Length) * width;
        var started = (recording.Header.Started ?? DateTimeOffset.Now).DateTime;
        var header = new AbfBytes(new byte[Abf1Header.Size]);
        header.PutText(0, 4, "ABF ");
        header.PutF32(4, 1.83);
        var clampex = ClampexJson.Read(recording.Header.Protocol?.Clampex);
        var mode = sweeps.Count == 1 && (recording.Header.IsGapFree || clampex?.Mode == AbfMode.GapFree) ? AbfMode.GapFree
            : sweeps.All(s => s.Length == sweeps[0].Length) ? AbfMode.Episodic
            : AbfMode.VariableLengthEvents;
        header.PutI16(8, (int)mode);
        header.PutI32(10, samples);
        header.PutI32(16, sweeps.Count);
        header.PutI32(20, (started.Year * 10_000) + (started.Month * 100) + started.Day);
        header.PutI32(24, (int)started.TimeOfDay.TotalSeconds);
        header.PutF32(32, 1.83);
        header.PutI16(36, 1); // File type.
        header.PutI32(40, Abf1Header.Size / AbfBytes.Block);
        header.PutI32(92, (Abf1Header.Size + (samples * sizeof(short)) + AbfBytes.Block - 1) / AbfBytes.Block);
        header.PutI32(96, sweeps.Count);
        header.PutI16(118, width);
        header.PutI16(120, width);
        header.PutF32(122, 1e6 / (recording.Header.SampleRate * width));
        header.PutI32(138, sweeps.Select(sweep => sweep.Length).DefaultIfEmpty().Max() * width);
        header.PutI32(146, sweeps.Count);
        header.PutI32(150, 1); // Runs.
        header.PutI32(154, 1); // Trials.
        header.PutF32(178, sweeps.Count > 1 ? Math.Max(0, sweeps[1].Start - sweeps[0].Start) : 0);
        header.PutF32(244, Range);
        header.PutF32(248, Range);
        header.PutI32(252, (int)Resolution);
        header.PutI32(256, (int)Resolution);
        header.PutText(294, 16, Creator);
        header.PutI16(366, started.Millisecond);
        header.PutI32(2034, Abf1Header.Size);
        header.PutText(4898, 256, clampex?.Source ?? "");
        header.PutText(5154, 128, recording.Header.Comment);
        PutInputs(header, recording.Header.Channels, scales);
        PutTelegraphs(header, recording.Header);
        ClampexTable.Put(header, recording, clampex);
        return header;
    }

    /// <summary>A name that would be cut to the same letters as another's ends in its channel's number instead.</summary>
    private static string ShortName(string name, int index, IReadOnlyList<Channel> channels)
    {
        bool isAmbiguous = name.Length > NameSize
            && channels.Any(other => other.Name != name && other.Name.StartsWith(name[..NameSize], StringComparison.Ordinal));
        string number = $"#{index + 1}";
        return isAmbiguous ? name[..(NameSize - number.Length)] + number : name;
    }

    private static void PutInputs(AbfBytes header, IReadOnlyList<Channel> channels, double[] scales)
    {
        for (int c = 0; c < AbfHeader.MaxInputs; c++)
        {
            var channel = c < channels.Count ? channels[c] : new Channel($"IN {c}", "V");
            header.PutI16(378 + (2 * c), c);
            header.PutI16(410 + (2 * c), c < channels.Count ? c : -1);
            header.PutText(442 + (NameSize * c), NameSize, ShortName(channel.Name, c, channels));
            header.PutText(602 + (8 * c), 8, channel.Unit);
            // Some readers ignore a telegraphed gain, so every gain is 1 and the scale holds them all.
            foreach (int gain in (int[])[730, 794, 1050, 4576])
                header.PutF32(gain + (4 * c), 1);
            header.PutF32(922 + (4 * c), c < channels.Count ? scales[c] : 1);
            header.PutF32(1178 + (4 * c), 100_000);
            header.PutI16(4512 + (2 * c), channel.Filter is null ? 0 : 1);
            header.PutF32(4640 + (4 * c), channel.Filter ?? 0);
        }
    }

    /// <summary>The model, mode and whole-cell capacitance of a MultiClamp, on the input that has its response.</summary>
    private static void PutTelegraphs(AbfBytes header, RecordingHeader recording)
    {
        const int MultiClamp700 = 24;
        if (recording.ResponseChannel is not int c || !recording.Details.Any(detail =>
            detail.Name == TelegraphedSettings.AmplifierDetail && detail.Text.StartsWith("MultiClamp", StringComparison.Ordinal)))
            return;
        var capacitance = recording.Dials.FirstOrDefault(dial => dial.Name == AmplifierSetting.WholeCellCapacitance);
        header.PutI16(4512 + (2 * c), 1);
        header.PutI16(4544 + (2 * c), MultiClamp700);
        header.PutF32(4704 + (4 * c), 1e12 * capacitance?.Value ?? 0);
        header.PutI16(4768 + (2 * c), recording.Channels[c].IsCurrent ? 0 : 1);
    }

    /// <summary>Builds the tags, and the sweeps' starts and lengths, without which neo joins all sweeps into one.</summary>
    private static (AbfBytes Synch, AbfBytes Tags) Times(AbfBytes header, RecordingHeader recording, List<Sweep> sweeps)
    {
        var tags = recording.Tags.Take(MaxTags).ToList();
        double[] starts = Starts(sweeps, recording.SampleRate);
        double last = starts.Concat(tags.Select(tag => tag.Time)).Append(0).Max();
        double perSample = recording.SampleRate * recording.Channels.Count;
        double unit = Math.Max(1, Math.Pow(10, Math.Ceiling(Math.Log10(last * 1e6 / int.MaxValue))));

        // pyABF ignores the unit of ABF1's tags, and takes this one. So it is used wherever it holds the times.
        double presumed = header.F32(122) / recording.Channels.Count;
        if (tags.Count > 0 && last * 1e6 / presumed < int.MaxValue
            && starts.All(start => Math.Abs(Math.IEEERemainder(start * 1e6, presumed)) <= 0.5))
            unit = (float)presumed;

        // neo divides a variable length by the unit, and then fails. 0 means a count of samples.
        if (header.I16(8) == (int)AbfMode.VariableLengthEvents && last * perSample < int.MaxValue)
            unit = 0;
        header.PutF32(130, unit);
        int Count(double seconds) => (int)Math.Round(Math.Max(0, seconds) * (unit == 0 ? perSample : 1e6 / unit));
        var synch = new AbfBytes(new byte[8 * sweeps.Count]);
        for (int k = 0; k < sweeps.Count; k++)
        {
            synch.PutI32(8 * k, Count(starts[k]));
            synch.PutI32((8 * k) + 4, sweeps[k].Length * recording.Channels.Count);
        }
        var entries = new AbfBytes(new byte[TagSize * tags.Count]);
        for (int k = 0; k < tags.Count; k++)
        {
            entries.PutI32(TagSize * k, Count(tags[k].Time));
            entries.PutText((TagSize * k) + 4, 56, tags[k].Text);
            entries.PutI16((TagSize * k) + 60, 1); // A comment.
        }
        header.PutI32(44, tags.Count == 0 ? 0 : header.I32(92) + ((synch.Span.Length + AbfBytes.Block - 1) / AbfBytes.Block));
        header.PutI32(48, tags.Count);
        return (synch, entries);
    }
}
