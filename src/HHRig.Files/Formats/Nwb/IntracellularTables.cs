using System.Runtime.InteropServices;
using static HHRig.Files.Formats.Nwb.NwbSchema;

namespace HHRig.Files.Formats.Nwb;

/// <summary>One electrode in one sweep, by the addresses of its objects.</summary>
/// <param name="Kind">The stimulus's name, or else the mode.</param>
/// <param name="Run">Its number, in the file of a sequence.</param>
internal readonly record struct TableRow(
    int Sweep, long Electrode, long? Stimulus, long Response, int Samples, string Kind, int? Run);

/// <summary>The tables that pair each stimulus with its response, group electrodes into sweeps, and sweeps into runs.</summary>
internal sealed class IntracellularTables(Hdf5Writer file)
{
    private static readonly byte[] RangeType = Hdf5Value.Compound(
        16, ("idx_start", 0, Hdf5Value.Int32), ("count", 4, Hdf5Value.Int32), ("timeseries", 8, Hdf5Value.Reference));

    public Hdf5Link[] Write(IReadOnlyList<TableRow> rows)
    {
        int count = rows.Count;
        long electrodes = Table(
            "IntracellularElectrodesTable", "Table for storing intracellular electrode related metadata.", count,
            [new("electrode",
                Column(Hdf5Value.Array(Hdf5Value.Reference, [.. rows.Select(r => r.Electrode)]), "The electrode"))]);
        // A stimulus that is not known is the response again, with -1 for its range.
        long stimuli = Table(
            "IntracellularStimuliTable", "Table for storing intracellular stimulus related metadata.", count,
            [new("stimulus",
                Ranges(rows.Select(r => r.Stimulus is long at ? new(0, r.Samples, at) : new Range(-1, -1, r.Response))))]);
        long responses = Table(
            "IntracellularResponsesTable", "Table for storing intracellular response related metadata.", count,
            [new("response", Ranges(rows.Select(r => new Range(0, r.Samples, r.Response))))]);
        Hdf5Link[] categories = [new("electrodes", electrodes), new("stimuli", stimuli), new("responses", responses)];
        long recordings = file.Group(
            [Ids(count), .. categories],
            [
                .. Typed(file, "IntracellularRecordingsTable", description: "A table to group together a stimulus and response"),
                ("colnames", file.Texts([])), ("categories", file.Texts([.. categories.Select(link => link.Name)])),
            ]);

        uint[] sweepEnds = Ends([.. rows.Select(row => row.Sweep)]);
        long sweeps =
            Table("SimultaneousRecordingsTable", "The sweeps", sweepEnds.Length, Region("recordings", recordings, sweepEnds));
        (string Name, int? Run)[] kinds = [.. rows.DistinctBy(row => row.Sweep).Select(row => (row.Kind, row.Run))];
        uint[] runEnds = Ends(kinds);
        long runs = Table(
            "SequentialRecordingsTable", "The runs of sweeps of one kind", runEnds.Length,
            [
                .. Region("simultaneous_recordings", sweeps, runEnds),
                new("stimulus_type",
                    Column(file.Texts([.. runEnds.Select(end => kinds[end - 1].Name)]), "The stimulus or the clamp")),
            ]);
        return [new("intracellular_recordings", recordings), new("simultaneous_recordings", sweeps),
            new("sequential_recordings", runs)];
    }

    /// <summary>Where each run of equal values ends.</summary>
    private static uint[] Ends<T>(T[] values)
        where T : IEquatable<T> =>
        [.. Enumerable.Range(1, values.Length).Where(k => k == values.Length || !values[k].Equals(values[k - 1]))
            .Select(k => (uint)k)];

    private Hdf5Link Ids(int rows) => new("id", file.Dataset(
        Hdf5Value.Array(Hdf5Value.Int64, [.. Enumerable.Range(0, rows).Select(id => (long)id)]),
        Typed(file, "ElementIdentifiers", Common)));

    private long Table(string type, string description, int rows, Hdf5Link[] columns) => file.Group(
        [Ids(rows), .. columns],
        [
            .. Typed(file, type, description: description),
            ("colnames",
                file.Texts([.. columns.Select(c => c.Name).Where(name => !name.EndsWith("_index", StringComparison.Ordinal))])),
        ]);

    private long Column(Hdf5Value values, string description) =>
        file.Dataset(values, Typed(file, "VectorData", Common, description));

    private long Ranges(IEnumerable<Range> ranges) => file.Dataset(
        Hdf5Value.Array(RangeType, [.. ranges]),
        Typed(file, "TimeSeriesReferenceVectorData", description: "A range of samples in a series"));

    /// <summary>A column of references to all rows of another table. <paramref name="ends"/> groups them into rows.</summary>
    private Hdf5Link[] Region(string name, long target, uint[] ends)
    {
        long region = file.Dataset(
            Hdf5Value.Array(Hdf5Value.Int32, [.. Enumerable.Range(0, (int)ends[^1])]),
            [.. Typed(file, "DynamicTableRegion", Common, $"Rows of {name}"),
                ("table", Hdf5Value.Scalar(Hdf5Value.Reference, target))]);
        long index = file.Dataset(
            Hdf5Value.Array<uint>(Hdf5Value.UInt32, ends),
            [.. Typed(file, "VectorIndex", Common, $"The index of {name}"),
                ("target", Hdf5Value.Scalar(Hdf5Value.Reference, region))]);
        return [new(name, region), new(name + "_index", index)];
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Range(int Start, int Count, long Series);
}
