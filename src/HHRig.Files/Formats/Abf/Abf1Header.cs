using System.Globalization;

namespace HHRig.Files.Formats.Abf;

/// <summary>The ABF1 header: 2048 bytes, or from version 1.6 on 6144, with new fields that replace old ones.</summary>
internal static class Abf1Header
{
    public const int Size = 6144;

    private const int ShortSize = 2048;
    private const int Epochs = 10;

    public static AbfHeader Read(AbfSource file)
    {
        var header = file.Read("header", 0, ShortSize);
        double version = Math.Round(header.F32(4), 2);
        if (version is not (>= 1 and < 2))
            throw file.Damaged($"It is marked as ABF1, but claims version {version:G4}");
        // The header's own size field is unreliable, and past a short header lie samples.
        bool extended = version >= 1.6;
        if (extended)
            header = file.Read("header", 0, Size);
        int channels = header.I16(120);
        if (channels is < 1 or > AbfHeader.MaxInputs)
            throw file.Damaged($"Its header claims {channels} channels, and ABF has 1 to {AbfHeader.MaxInputs}");
        var mode = (AbfMode)header.I16(8);
        if (mode == AbfMode.Episodic && header.F32(126) != 0 && header.F32(126) != header.F32(122))
            throw file.Unsupported("Its sample rate changes inside each sweep (a split clock)");

        int format = header.I16(100);
        return new AbfHeader
        {
            Version = version.ToString("0.00", CultureInfo.InvariantCulture),
            Inputs = [.. Enumerable.Range(0, channels).Select(k => Input(file, header, header.I16(410 + (2 * k)), extended))],
            SampleFormat = format,
            DataOffset = ((long)header.I32(40) * AbfBytes.Block) + (header.I16(14) * (format == 0 ? 2 : 4)),
            Samples = header.I32(10),
            Synch = file.Entries("sweep records", header.I32(92), header.I32(96), 8, 8, FileRecording.MaxSweeps),
            Tags = file.Entries("tags", header.I32(44), header.I32(48), 64, 64, 100_000),
            SynchUnit = header.F32(130),
            Started = AbfHeader.Time(header.I32(20), (header.I32(24) * 1e3) + header.I16(366)),
            Comment = extended ? header.Text(5154, 128) : header.Text(310, 56),
            Creator = header.Text(294, 16),
            Unread = AbfHeader.Sections(header.I32(84), header.I32(76), extended ? header.I32(112) : 0),
            Protocol = new ClampexProtocol(mode, AbfHeader.Rate(header.F32(122) * channels), header.I32(138) / channels)
            {
                PlannedSweeps = header.I32(146),
                RecordedSweeps = header.I32(16),
                Runs = header.I32(150),
                Interval = header.Typed(178),
                DigitalOutputs = header.I16(1436) != 0,
                Digital = header.I16(1436) != 0 ? Digital(header, extended) : null,
                Alternating = extended && header.I16(5876) != 0,
                Source = extended ? header.Text(4898, 256) : "",
                Outputs = [.. Enumerable.Range(0, 4).Select(dac => Output(header, dac, extended))],
            },
        };
    }

    // Every array is indexed by the physical channel, not by its place in the sampling order.
    private static AbfInput Input(AbfSource file, AbfBytes header, int physical, bool extended)
    {
        if (physical is < 0 or >= AbfHeader.MaxInputs)
            throw file.Damaged($"Its sampling order names channel {physical}, and ABF has 0 to {AbfHeader.MaxInputs - 1}");
        int at = 4 * physical;
        bool telegraphed = extended
            ? header.I16(4512 + (2 * physical)) == 1
            : header.I16(262) == 1 && header.I16(264) == physical;
        double telegraph = telegraphed ? header.F32(extended ? 4576 + at : 268) : 1;
        double filter = telegraphed ? header.F32(extended ? 4640 + at : 272) : 0;
        // With no signal conditioner, its fields hold stale values.
        bool conditioned = header.I16(1410) != 0;
        double gain = header.F32(922 + at) * header.F32(730 + at) * telegraph * (conditioned ? header.F32(1050 + at) : 1);
        return new AbfInput(
            AbfInput.Named(
                header.Text(442 + (10 * physical), 10), header.Text(602 + (8 * physical), 8),
                filter, conditioned ? header.F32(1178 + at) : 0),
            header.F32(244) / header.I32(252) / gain,
            header.F32(986 + at) - (conditioned ? header.F32(1114 + at) : 0))
        {
            Dials = telegraphed
                ? AbfInput.Telegraphed(header.Typed(extended ? 4576 + at : 268), header.Typed(extended ? 4704 + at : 276))
                : [],
        };
    }

    /// <summary>The digitizers that wrote ABF1 step four lines. Only a later recording saved as ABF1 uses more.</summary>
    private static ClampexDigital Digital(AbfBytes header, bool extended)
    {
        DigitalPattern[] Patterns(int high, int train) =>
        [
            .. Enumerable.Range(0, Epochs)
                .Select(e => new DigitalPattern(header.I16(high + (2 * e)), extended ? header.I16(train + (2 * e)) : 0)),
        ];
        var (own, alternate) = (Patterns(1588, 2668), extended && header.I16(5918) != 0 ? Patterns(5878, 5898) : null);
        return new ClampexDigital(header.I16(1440), header.I16(1584), own)
        {
            SteppedLines = own.Concat(alternate ?? []).Any(pattern => (pattern.High | pattern.Train) > 15) ? 8 : 4,
            KeepsLastPattern = header.I16(1586) != 0,
            PulsesAreHigh = !extended || header.I16(2688) != 0,
            Alternate = alternate,
        };
    }

    private static ClampexOutput Output(AbfBytes header, int dac, bool extended)
    {
        var output = new ClampexOutput(
            dac, header.Text(1306 + (10 * dac), 10), header.Text(1346 + (8 * dac), 8), header.Typed(1394 + (4 * dac)))
        {
            Scale = header.Typed(1378 + (4 * dac)),
        };
        if (extended)
            return dac < 2 ? Extended(header, output, 2 * dac, 4 * dac) : output;
        return dac == header.I16(1440) ? Short(header, output) : output;
    }

    private static ClampexOutput Extended(AbfBytes header, ClampexOutput output, int two, int four) => output with
    {
        Source = header.I16(2296 + two) == 0 ? WaveformSource.None : (WaveformSource)header.I16(2300 + two),
        KeepsLastLevel = header.I16(2304 + two) != 0,
        Epochs =
        [
            .. Enumerable.Range(Epochs * output.Number, Epochs).Select(e => new ClampexEpoch(
                e % Epochs, (ClampexShape)header.I16(2308 + (2 * e)), header.Typed(2348 + (4 * e)), header.Typed(2428 + (4 * e)),
                header.I32(2508 + (4 * e)), header.I32(2588 + (4 * e)), header.I32(2136 + (4 * e)), header.I32(2216 + (4 * e)))),
        ],
        Lists = header.I16(3360 + two) == 0
            ? []
            : [UserList.Parse(
                header.I16(3368 + two), Epochs, header.Text(3376 + (256 * output.Number), 256), header.I16(4400 + two) != 0)],
        File = new StimulusLink(
            header.Text(2736 + (256 * output.Number), 256), header.Typed(2708 + four), header.Typed(2716 + four),
            header.I32(2724 + four), header.I16(2732 + two)),
        ConditioningTrain = header.I16(3260 + two) != 0,
        Leak = Leak(header, header.I16(4456 + two), header.I16(4460 + two), header.Typed(4468 + four)),
    };

    private static ClampexOutput Short(AbfBytes header, ClampexOutput output) => output with
    {
        Source = (WaveformSource)header.I16(1438),
        KeepsLastLevel = header.I16(1442) != 0,
        Epochs =
        [
            .. Enumerable.Range(0, Epochs).Select(e => new ClampexEpoch(
                e, (ClampexShape)header.I16(1444 + (2 * e)), header.Typed(1464 + (4 * e)), header.Typed(1504 + (4 * e)),
                header.I16(1544 + (2 * e)), header.I16(1564 + (2 * e)), 0, 0)),
        ],
        Lists = header.I16(1966) == 0 ? [] : [UserList.Parse(header.I16(1762), Epochs, header.Text(1764, 80), false)],
        File =
            new StimulusLink(header.Text(1634, 84), header.Typed(1620), header.Typed(1624), header.I16(1630), header.I16(1632)),
        ConditioningTrain = header.I16(1718) != 0,
        Leak = Leak(header, header.I16(1932), header.I16(1936), header.Typed(1942)),
    };

    private static ClampexLeak? Leak(AbfBytes header, int on, int polarity, double holding) =>
        on == 0
            ? null
            : new(header.I16(1938), polarity < 0, holding, header.I16(1934) != 0, header.Typed(1946) / 1e3,
                header.Typed(1950) / 1e3);
}
