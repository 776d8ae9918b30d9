using System.Text;

namespace HHRig.Tests.Recordings;

/// <summary>Writes a Patchmaster file of one series by HEKA's format notes, in the forms that no public file has.</summary>
internal sealed record HekaFile
{
    public const double Interval = 1e-4, Holding = -0.080, Time = 4922414972;

    public static Segment[] StepAndRamp =>
        [new(0, 0.005) { Source = 1 }, new(-0.040, 0.010, 0.010), new(0.020, 0.005) { Class = 1 }];

    public bool IsBigEndian { get; init; }

    /// <summary>Of root, group, series, sweep and trace. These are version 2x90.4's, and Patchmaster Next's.</summary>
    public int[] Sizes { get; init; } = [640, 144, 1728, 352, 512];

    /// <summary>0 to 3: 16-bit and 32-bit integers, then 32-bit and 64-bit reals.</summary>
    public byte Format { get; init; }

    /// <summary>Samples in a block, where the two traces are interleaved.</summary>
    public int Block { get; init; }

    public Segment[] Segments { get; init; } = [new(0, 0.005) { Source = 1 }, new(-0.040, 0.015, 0.010)];

    /// <summary>Each stored sweep's place in the sequence of six, from 1.</summary>
    public int[] Places { get; init; } = [1, 2, 3, 4, 5, 6];

    public Func<int, int> Length { get; init; } = _ => 200;

    /// <summary>The voltage monitor in a sweep, from 0, at a sample. Null stores another input in its place.</summary>
    public Func<int, int, double>? Monitor { get; init; }

    /// <summary>The second trace has one sample for so many of the first, and is this much shorter again.</summary>
    public (int Stride, int Missing) Second { get; init; } = (1, 0);

    public bool InCurrentClamp { get; init; }

    /// <summary>Bit 0 is the amplifier's scale, bit 1 relative to holding, and bit 2 a template file.</summary>
    public short Flags { get; init; } = 1;

    public int Leaks { get; init; }

    /// <summary>Filter 1 (0 is 100 kHz, 1 is 30, 2 is 10, 3 is HQ), the compensation's speed and the stimulus filter.</summary>
    public (byte Filter1, double Speed, bool IsStimulusFiltered) Switches { get; init; }

    public (int Segment, double Time) StoreFrom { get; init; }

    /// <summary>The first trace, in pA. The second is its negative in mV, unless it is the monitor.</summary>
    public static int Count(int sweep, int k) => (100 * sweep) - (3 * k);

    public byte[] Bundle()
    {
        var (data, parts) = Parts();
        var header = new Fields(256, IsBigEndian).Text(0, "DAT2").Put(48, parts.Count + 1).Put(52, (byte)(IsBigEndian ? 0 : 1));
        int start = 256;
        foreach (var (item, (ending, bytes)) in parts.Prepend((".dat", data)).Index())
        {
            header.Put(64 + (16 * item), start).Put(68 + (16 * item), bytes.Length).Text(72 + (16 * item), ending);
            start += bytes.Length;
        }
        return [.. header.Bytes, .. data, .. parts.SelectMany(part => part.Bytes)];
    }

    public void WriteApart(string path, string signature)
    {
        var (data, parts) = Parts();
        File.WriteAllBytes(path, [.. new Fields(256, IsBigEndian).Text(0, signature).Bytes, .. data]);
        parts.ForEach(part => File.WriteAllBytes(Path.ChangeExtension(path, part.Ending), part.Bytes));
    }

    private (byte[] Data, List<(string Ending, byte[] Bytes)> Trees) Parts()
    {
        List<byte> data = [];
        var sweeps = Places.Select((place, sweep) => Node(
            New(Sizes[3]).Put(40, 1).Put(44, place).Put(48, Time + (2.0 * sweep)), Traces(sweep, data))).ToArray();
        var series = New(Sizes[2]).Text(4, "IV").Text(36, "5 \u00b5M TTX").Put(128, Sizes[2] > 1408 ? 1 : 0).Put(136, Time);
        if (Sizes[2] <= 1408)
            Amplifier(series, 472);
        var group = Node(New(Sizes[1]).Text(4, "Cell 1"), Node(series, sweeps));

        var segments = Segments.Select(each => Node(New(80).Put(4, each.Class).Put(5, each.Store).Put(6, each.Order)
            .Put(7, each.TimeOrder).Put(8, each.Level).Put(16, each.Source).Put(20, each.Factor).Put(28, each.Increment)
            .Put(36, each.Duration).Put(48, each.TimeFactor).Put(56, each.TimeIncrement)));
        var channel = New(400).Put(25, (byte)(InCurrentClamp ? 2 : 1)).Put(28, (short)3).Put(30, (byte)1)
            .Text(40, InCurrentClamp ? "A" : "V").Put(48, Holding).Put(56, -0.120).Put(64, -0.25).Put(75, (byte)1).Put(76, Flags);
        var sequence = New(248).Put(100, StoreFrom.Segment).Put(104, StoreFrom.Time).Put(112, Interval).Put(120, 2.0)
            .Put(128, 0.01).Put(144, 6).Put(148, Leaks);
        return ([.. data],
        [
            (".pul", Tree(Sizes, Node(New(Sizes[0]).Text(8, "v2x90.4, 30-Oct-2018"), group))),
            (".pgf", Tree([584, 248, 400, 80], Node(New(584), Node(sequence, Node(channel, [.. segments]))))),
            (".amp", Tree([80, 16, 560], Node(New(80), Node(New(16), Node(Amplifier(New(560), 112)))))),
            (".mrk", Tree([8, 104], Node(New(8), Node(New(104).Put(0, Time + 3).Text(8, "wash"))))),
        ]);
    }

    /// <summary>8 MΩ, of which 70 % is compensated, 12 pF of slow and 5 pF of fast capacitance.</summary>
    private Fields Amplifier(Fields record, int at) => record.Text(at, "EPC_v9").Put(at + 40, 0.7).Put(at + 56, 4e-12)
        .Put(at + 64, 1e-12).Put(at + 80, 12e-12).Put(at + 88, 1 / 8e6).Put(at + 220, (short)3)
        .Put(at + 237, (byte)(InCurrentClamp ? 2 : 1)).Put(at + 240, (byte)1).Put(at + 241, (byte)1)
        .Put(at + 72, 3e-6).Put(at + 281, Switches.Filter1).Put(at + 304, Switches.Speed)
        .Put(at + 282, (byte)(Switches.IsStimulusFiltered ? 1 : 0));

    private byte[][] Traces(int sweep, List<byte> data)
    {
        int size = Format switch { 0 => 2, 3 => 8, _ => 4 }, length = Length(sweep), start = 256 + data.Count;
        byte[] Sample(double count) => (Format switch
        {
            0 => New(2).Put(0, (short)Math.Round(count)),
            1 => New(4).Put(0, (int)Math.Round(count)),
            2 => New(4).Put(0, (float)count),
            _ => New(8).Put(0, count),
        }).Bytes;
        double[] first = [.. Enumerable.Range(0, length).Select(k => (double)Count(sweep, k))];
        double[] second = [.. Enumerable.Range(0, (length / Second.Stride) - Second.Missing)
            .Select(k => Monitor is null ? -Count(sweep, k) : Monitor(sweep, k) / 1e-5)];
        var stored = Block == 0
            ? first.Concat(second)
            : first.Chunk(Block).Zip(second.Chunk(Block)).SelectMany(blocks => blocks.First.Concat(blocks.Second));
        data.AddRange(stored.SelectMany(Sample));

        byte[] Trace(int id, string label, string unit, double scale, int kind, int offset, int count, int stride) =>
            Node(New(Sizes[4]).Text(4, label).Put(36, id).Put(40, start + (offset * size)).Put(44, count)
                .Put(64, (short)(kind + (IsBigEndian ? 0 : 1))).Put(68, (byte)(InCurrentClamp ? 4 : 3)).Put(70, Format)
                .Put(72, scale).Put(88, 50 * scale).Text(96, unit).Put(104, Interval * stride).Text(120, "s").Put(144, 2900.0)
                .Put(216, 1).Put(292, Block * size).Put(296, 2 * Block * size));
        return
        [
            Trace(1, InCurrentClamp ? "Vmon" : "Imon", InCurrentClamp ? "V" : "A", 1e-12, 8, 0, length, 1),
            Trace(
                2, Monitor is null ? "Adc-0" : "Vmon", "V", Monitor is null ? 1e-3 : 1e-5, Monitor is null ? 0 : 16,
                Block == 0 ? length : Block, second.Length, Second.Stride),
        ];
    }

    private Fields New(int size) => new(size, IsBigEndian);

    private byte[] Node(Fields record, params byte[][] children) =>
        [.. record.Bytes, .. New(4).Put(0, children.Length).Bytes, .. children.SelectMany(child => child)];

    private byte[] Tree(int[] sizes, byte[] root) =>
        [.. sizes.Prepend(sizes.Length).Prepend(0x54726565).SelectMany(value => New(4).Put(0, value).Bytes), .. root];

    internal sealed record Segment(double Level, double Duration, double Increment = 0)
    {
        public byte Class { get; init; }

        public byte Store { get; init; } = 1;

        public byte Order { get; init; }

        public byte TimeOrder { get; init; } = 5;

        public int Source { get; init; }

        public double Factor { get; init; } = 1;

        public double TimeFactor { get; init; } = 1;

        public double TimeIncrement { get; init; }
    }
}

/// <summary>A binary record. A field past its end is left out, as in an older version's shorter record.</summary>
internal sealed class Fields(int size, bool isBigEndian = false)
{
    public byte[] Bytes { get; } = new byte[size];

    public Fields Put<T>(int offset, T value) where T : unmanaged
    {
        byte[] field = System.Runtime.InteropServices.MemoryMarshal.AsBytes([value]).ToArray();
        if (isBigEndian)
            Array.Reverse(field);
        return Copy(offset, field);
    }

    public Fields Text(int offset, string text) => Copy(offset, Encoding.Latin1.GetBytes(text));

    private Fields Copy(int offset, byte[] field)
    {
        if (offset + field.Length <= size)
            field.CopyTo(Bytes, offset);
        return this;
    }
}
