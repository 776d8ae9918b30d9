using HHRig.Files.Formats.Text;

namespace HHRig.Files.Formats.Abf;

/// <summary>The ABF2 header: a map of sections, each a run of entries, with their text in one table of strings.</summary>
internal sealed class Abf2Header
{
    private readonly AbfSource file;
    private readonly AbfBytes map;
    private readonly AbfBytes protocol;
    private readonly string[] strings;

    private Abf2Header(AbfSource file)
    {
        this.file = file;
        map = file.Read("header", 0, AbfBytes.Block);
        protocol = Section("protocol sections", 76, 206, 1) is [var only]
            ? only
            : throw file.Damaged("It has no protocol section");
        // Here the map gives the size of the whole section, not of an entry. 44 bytes come before the first string.
        var text = file.Read("strings", (long)map.I32(220) * AbfBytes.Block, map.I64(228) == 0 ? 0 : map.I32(224)).Span;
        strings = LineReader.Windows1252.GetString(text[Math.Min(44, text.Length)..]).Split('\0', 10_000);
    }

    public static AbfHeader Read(AbfSource file) => new Abf2Header(file).Read();

    private AbfHeader Read()
    {
        if (protocol.Span[6] != 0)
            throw file.Unsupported("Its samples are compressed");
        var inputs = Section("channels", 92, 82, AbfHeader.MaxInputs);
        if (inputs.Length == 0)
            throw file.Damaged("Its header claims 0 channels");
        var epochs = Section("epochs", 156, 30, 1024);
        var lists = Section("user lists", 172, 12, 64);
        return new AbfHeader
        {
            Version = $"{map.Span[7]}.{map.Span[6]}.{map.Span[5]}.{map.Span[4]}",
            Inputs = [.. inputs.Select(Input)],
            SampleFormat = map.I16(30),
            DataOffset = (long)(uint)map.I32(236) * AbfBytes.Block,
            Samples = map.I64(244),
            Synch = Section("sweep records", 316, 8, FileRecording.MaxSweeps),
            Tags = Section("tags", 252, 64, 100_000),
            SynchUnit = protocol.F32(14),
            Started = AbfHeader.Time(map.I32(16), map.I32(20)),
            Comment = Text(protocol.I32(132)),
            Creator = Text(map.I32(60)),
            Unread = AbfHeader.Sections(map.I64(308), map.I64(292), map.I64(340)),
            Protocol =
                new ClampexProtocol((AbfMode)protocol.I16(0), AbfHeader.Rate(protocol.F32(2)), protocol.I32(22) / inputs.Length)
                {
                    PlannedSweeps = protocol.I32(30),
                    RecordedSweeps = map.I32(12),
                    Runs = protocol.I32(34),
                    Interval = protocol.Typed(62),
                    DigitalOutputs = protocol.I16(140) != 0,
                    Digital = protocol.I16(140) != 0 ? Digital() : null,
                    Alternating = protocol.I16(182) != 0,
                    Source = Text(map.I32(72)),
                    Outputs = [.. Section("outputs", 108, 122, 16).Select(dac => Output(dac, epochs, lists))],
                },
        };
    }

    private AbfBytes[] Section(string what, int at, int needed, int max) =>
        file.Entries(what, (uint)map.I32(at), map.I64(at + 8), map.I32(at + 4), needed, max);

    private string Text(int index) => index >= 1 && index <= strings.Length ? strings[index - 1].Trim() : "";

    private AbfInput Input(AbfBytes adc)
    {
        bool telegraphed = adc.I16(2) == 1;
        // With no signal conditioner, its fields hold stale values.
        bool conditioned = protocol.I16(138) != 0;
        double gain = adc.F32(40) * adc.F32(28) * (telegraphed ? adc.F32(6) : 1) * (conditioned ? adc.F32(48) : 1);
        return new AbfInput(
            AbfInput.Named(Text(adc.I32(74)), Text(adc.I32(78)), telegraphed ? adc.F32(10) : 0, conditioned ? adc.F32(56) : 0),
            protocol.F32(110) / protocol.I32(118) / gain,
            adc.F32(44) - (conditioned ? adc.F32(52) : 0))
        {
            Dials = telegraphed ? AbfInput.Telegraphed(adc.Typed(6), adc.Typed(14), adc.Typed(20)) : [],
        };
    }

    private ClampexDigital Digital()
    {
        var entries = Section("digital patterns", 124, 10, 1024);
        DigitalPattern[] Patterns(int at) =>
        [
            .. Enumerable.Range(0, 1 + entries.Select(entry => (int)entry.I16(0)).Append(-1).Max()).Select(epoch =>
                entries.Where(entry => entry.I16(0) == epoch)
                    .Select(entry => new DigitalPattern(entry.I16(at), entry.I16(at + 2))).FirstOrDefault() ?? new(0, 0)),
        ];
        return new ClampexDigital(protocol.I16(142), protocol.I16(144), Patterns(2))
        {
            SteppedLines = protocol.I16(204) > 0 ? protocol.I16(204) : 8,
            KeepsLastPattern = protocol.I16(146) != 0,
            PulsesAreHigh = protocol.I16(150) != 0,
            Alternate = protocol.I16(184) != 0 ? Patterns(6) : null,
        };
    }

    private ClampexOutput Output(AbfBytes dac, AbfBytes[] epochs, AbfBytes[] lists) =>
        new(dac.I16(0), Text(dac.I32(24)), Text(dac.I32(28)), dac.Typed(12))
        {
            Scale = dac.Typed(8),
            Source = dac.I16(40) == 0 ? WaveformSource.None : (WaveformSource)dac.I16(42),
            KeepsLastLevel = dac.I16(44) != 0,
            Epochs =
            [
                .. epochs.Where(e => e.I16(2) == dac.I16(0)).OrderBy(e => e.I16(0)).Select(e => new ClampexEpoch(
                    e.I16(0), (ClampexShape)e.I16(4), e.Typed(6), e.Typed(10), e.I32(14), e.I32(18), e.I32(22), e.I32(26))),
            ],
            // A list that is stored is in force: its own switch reads 0 in files where it was.
            Lists = [.. lists.Where(list => list.I16(0) == dac.I16(0)).Select(List)],
            File = new StimulusLink(Text(dac.I32(118)), dac.Typed(46), dac.Typed(50), dac.I32(54), dac.I16(58)),
            ConditioningTrain = dac.I16(60) != 0,
            Leak = dac.I16(92) == 1
                ? new(dac.I16(104), dac.I16(94) < 0, dac.Typed(96), dac.I16(102) != 0, dac.Typed(106) / 1e3, dac.Typed(110) / 1e3)
                : null,
            ResistiveLeak = dac.I16(92) == 2,
        };

    /// <summary>
    /// A parameter's number depends on the epoch slots: 10 in version 2.0 and 50 in 2.9. Between them the list itself tells,
    /// since a number past 60 needs 50 slots, and one up to 60 would then be a digital pattern.
    /// </summary>
    private UserList List(AbfBytes list)
    {
        string text = Text(list.I32(8));
        int parameter = list.I16(4), minor = map.Span[6];
        string[] items = UserList.Items(text);
        bool patterns = items.All(item => item.Length is 4 or 8 && item.Length == items[0].Length && item.All("01*".Contains));
        int slots = parameter > 60 || minor >= 9 || (minor > 0 && patterns) ? 50 : 10;
        return UserList.Parse(parameter, slots, text, list.I16(6) != 0);
    }
}
