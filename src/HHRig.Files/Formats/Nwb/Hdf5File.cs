using System.Buffers.Binary;
using System.Numerics;
using PureHDF;
using PureHDF.Selections;
using PureHDF.VOL.Native;

namespace HHRig.Files.Formats.Nwb;

/// <summary>An HDF5 file read through PureHDF, which trusts what it reads and does not widen numbers.</summary>
internal sealed class Hdf5File : IDisposable
{
    // PureHDF keeps every heap of strings that it has met until its file is closed, so the file is opened afresh this often.
    private const int ObjectsPerOpening = 1000;

    private readonly string path;
    private readonly FileStream stream;
    private readonly CheckedHdf5Stream source;
    private int opened;
    private bool wideAddresses;

    public Hdf5File(string path)
    {
        this.path = path;
        stream = new FileStream(Disk.OpenRead(path), FileAccess.Read);
        source = stream.DisposeOnFailure(() => new CheckedHdf5Stream(stream));
        Root = stream.DisposeOnFailure(() => Guarded(() =>
        {
            CheckLength();
            return H5File.Open(source, leaveOpen: true);
        }));
    }

    public static ReadOnlySpan<byte> Signature => [0x89, (byte)'H', (byte)'D', (byte)'F', 0x0d, 0x0a, 0x1a, 0x0a];

    public NativeFile Root { get; private set; }

    /// <summary>Turns any exception into a refusal, since PureHDF throws every type of exception on a damaged file.</summary>
    public T Guarded<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is not RefusedException)
        {
            throw FileRecording.Damaged(path, $"Its HDF5 structure cannot be read ({error.Message.TrimEnd('.')})");
        }
    }

    public IH5Object? Find(string path) => Root.LinkExists(path) ? Root.Get(path) : null;

    /// <summary>The names and addresses of what a group holds. Empty if there is no such group.</summary>
    /// <exception cref="RefusedException">If it holds more than <see cref="NwbSchema.MaxSeries"/>.</exception>
    public List<(string Name, ulong Address)> List(string folder)
    {
        if (Find(folder) is not IH5Group group)
            return [];
        ulong? Located(IH5Object item) => item is IH5UnresolvedLink ? null : AddressOf(item) ?? throw new RefusedException(
            $"{UserText.Quote(item.Name)} is a link into another file. Export the recording as one file.", file: path);
        var entries = wideAddresses && AddressOf(group) is not null && Hdf5Address.IndexOf(group) is var (tree, heap)
            ? new SymbolTable(stream.SafeFileHandle, path).List(tree, heap)
                .Select(entry => (entry.Name, Address: entry.Address ?? Located(group.Get(entry.Name))))
            : group.Children().Select(child => (child.Name, Address: Located(child)));
        var list = entries.Where(entry => entry.Address is not null).Select(entry => (entry.Name, entry.Address!.Value))
            .Take(NwbSchema.MaxSeries + 1).ToList();
        return list.Count <= NwbSchema.MaxSeries ? list : throw NwbSchema.TooMany(path);
    }

    public ulong? AddressOf(IH5Object item) => Hdf5Address.Of(item, Root);

    /// <summary>The object at an address. This may reopen the file, which invalidates objects returned earlier.</summary>
    public IH5Object Open(ulong address)
    {
        if (++opened % ObjectsPerOpening == 0)
        {
            Root.Dispose();
            source.Position = 0;
            Root = H5File.Open(source, leaveOpen: true);
        }
        return Hdf5Address.Open(address, Root);
    }

    public string? Text(string dataset) => Texts(Find(dataset)) is [var only] ? only : null;

    /// <summary>What a dataset of text holds. Empty for anything else.</summary>
    public string[] Texts(IH5Object? item) =>
        item is not IH5Dataset { Type.Class: H5DataTypeClass.String or H5DataTypeClass.VariableLength } text ? []
        : text.Space.Type == H5DataspaceType.Scalar ? [text.Read<string>() ?? ""]
        : text.Space.Rank == 1 && Length(text) is > 0 and <= 1_000_000 ? [.. text.Read<string[]>().Select(each => each ?? "")]
        : [];

    /// <summary>One row of a column of text. Null if there is no such row.</summary>
    public string? TextAt(string dataset, int row) =>
        Find(dataset) is IH5Dataset { Type.Class: H5DataTypeClass.VariableLength, Space.Rank: 1 } column && row < Length(column)
            ? column.Read<string[]>(new HyperslabSelection((ulong)row, 1), memoryDims: [1])[0]
            : null;

    /// <summary>The number of samples in a dataset. Deflate packs at most 1032 to 1, which bounds a true count.</summary>
    public long Length(IH5Dataset data)
    {
        ulong max = (ulong)stream.Length * (data.Layout.Class == H5DataLayoutClass.Chunked ? 1032ul : 1);
        return data.Space.Dimensions is [var count, .. var rest] && rest.All(size => size == 1) && count <= max
            && (data.Layout.Class != H5DataLayoutClass.Chunked || data.Layout.Chunks[0] <= Math.Min(max, 1 << 26))
            ? (long)count
            : throw FileRecording.Damaged(path, $"A series claims {string.Join(" by ", data.Space.Dimensions)} samples");
    }

    public static string? Text(IH5Object item, string attribute) =>
        item.AttributeExists(attribute) && item.Attribute(attribute) is { Space.Type: H5DataspaceType.Scalar } text
            && text.Type.Class is H5DataTypeClass.String or H5DataTypeClass.VariableLength
            ? text.Read<string>()
            : null;

    /// <summary>The one number in a dataset. Null for anything else.</summary>
    public static double? Number(IH5Object? item)
    {
        if (item is not IH5Dataset { Type.Class: H5DataTypeClass.FloatingPoint or H5DataTypeClass.FixedPoint } data
            || data.Space is not ({ Type: H5DataspaceType.Scalar } or { Dimensions: [1] }))
            return null;
        Span<double> value = stackalloc double[1];
        Read(data, 0, value);
        return data.Type is { Class: H5DataTypeClass.FloatingPoint, Size: 4 } ? FileRecording.AsTyped((float)value[0]) : value[0];
    }

    public static double? Number(IH5Object item, string attribute)
    {
        if (!item.AttributeExists(attribute) || item.Attribute(attribute) is not { Space.Dimensions: [] or [1] } found)
            return null;
        return (found.Type.Class, found.Type.Size) switch
        {
            (H5DataTypeClass.FloatingPoint, 4) => FileRecording.AsTyped(found.Read<float>()),
            (H5DataTypeClass.FloatingPoint, 8) => found.Read<double>(),
            (H5DataTypeClass.FixedPoint, 1) => found.Read<byte>(),
            (H5DataTypeClass.FixedPoint, 2) => found.Read<short>(),
            (H5DataTypeClass.FixedPoint, 4) => found.Read<int>(),
            (H5DataTypeClass.FixedPoint, 8) => found.Read<long>(),
            _ => null,
        };
    }

    public static void Read(IH5Dataset data, long first, Span<double> values)
    {
        bool whole = data.Type.Class == H5DataTypeClass.FixedPoint;
        Reader read = (whole, whole && data.Type.FixedPoint.IsSigned, data.Type.Size) switch
        {
            (false, _, 4) => Read<float>,
            (false, _, 8) => Read<double>,
            (true, true, 1) => Read<sbyte>,
            (true, true, 2) => Read<short>,
            (true, true, 4) => Read<int>,
            (true, true, 8) => Read<long>,
            (true, false, 1) => Read<byte>,
            (true, false, 2) => Read<ushort>,
            (true, false, 4) => Read<uint>,
            (true, false, 8) => Read<ulong>,
            _ => throw new NotSupportedException($"samples of {data.Type.Size} bytes"),
        };
        read(data, first, values);
    }

    public void Dispose()
    {
        Root.Dispose();
        stream.Dispose();
    }

    private static void Read<T>(IH5Dataset data, long first, Span<double> values)
        where T : unmanaged, INumber<T>
    {
        int rank = data.Space.Rank;
        ulong[] starts = new ulong[rank], counts = [.. Enumerable.Repeat(1ul, rank)];
        if (rank > 0)
            (starts[0], counts[0]) = ((ulong)first, (ulong)values.Length);
        T[] stored = System.Buffers.ArrayPool<T>.Shared.Rent(values.Length);
        ((NativeDataset)data)
            .Read(stored.AsSpan(0, values.Length), rank == 0 ? null : new HyperslabSelection(rank, starts, counts));
        for (int k = 0; k < values.Length; k++)
            values[k] = double.CreateTruncating(stored[k]);
        System.Buffers.ArrayPool<T>.Shared.Return(stored);
    }

    /// <summary>The superblock gives the file's length, at a place that depends on its version.</summary>
    private void CheckLength()
    {
        Span<byte> block = stackalloc byte[52];
        stream.ReadExactly(block);
        stream.Position = 0;
        var (offsetSize, at) = block[8] switch { 0 => (block[13], 40), 1 => (block[13], 44), _ => (block[9], 28) };
        wideAddresses = offsetSize == 8 && block[block[8] < 2 ? 14 : 10] == 8;
        ulong claimed = BinaryPrimitives.ReadUInt64LittleEndian(block[at..]);
        if (offsetSize == 8 && claimed > (ulong)stream.Length)
            throw FileRecording.Damaged(path, $"Its header claims {claimed} bytes, but the file has {stream.Length}");
    }

    private delegate void Reader(IH5Dataset data, long first, Span<double> values);
}
