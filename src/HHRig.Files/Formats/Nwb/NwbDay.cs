using System.Text.Json.Nodes;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using static HHRig.Files.Formats.Nwb.NwbSchema;

namespace HHRig.Files.Formats.Nwb;

/// <summary>
/// Writes a sequence's runs as one NWB file. Sweeps are numbered through the day and timed by its clock. A table of intervals
/// has a row for each run, with its rig and protocol, and a processing module has the membrane tests.
/// </summary>
internal sealed class NwbDay
{
    public const string Table = "/intervals/runs";

    // The table's columns of text. The first is JSON: the run's header, as a single recording has it in /general/notes.
    public const string HeaderColumn = "header", RigColumn = "rig", ProtocolColumn = "protocol";

    /// <summary>The key of a run's header that says how many of the file's sweeps come before its own.</summary>
    public const string FirstSweepKey = "sweeps_before";

    /// <summary>The whole of /general/notes. A version that knows no sequences says that a newer one wrote it.</summary>
    public const string Notes = $$"""{"format_version":2,"runs":"{{Table}}"}""";

    private readonly Hdf5Writer file;
    private readonly List<(SequencePlace Place, double End, Hdf5Value[] Texts)> runs = [];

    private NwbDay(Hdf5Writer file) => this.file = file;

    /// <param name="recordings">
    /// At least one, each with its <see cref="RecordingHeader.Run"/>. Only one is read at a time.
    /// </param>
    /// <param name="started">When the day's clock read zero.</param>
    public static void Write(
        IEnumerable<Recording> recordings, DateTimeOffset started, IEnumerable<CellReading> readings, Stream stream)
    {
        using var file = new Hdf5Writer(stream);
        var day = new NwbDay(file);
        NwbWriter? writer = null;
        foreach (var recording in recordings)
        {
            var (header, made) = (recording.Header, recording.Header.Provenance!);
            writer ??= new NwbWriter(file, header with
            {
                Started = started,
                Provenance = made with { Protocol = $"A sequence. {Table} has the protocol and the rig of each run." },
            });
            int before = writer.Sweeps;
            var description = writer.Add(recording, header.Run);
            description[FirstSweepKey] = before;
            day.Add(recording, description);
        }
        writer!.Finish(Notes, [new("intervals", file.Group([new("runs", day.RunTable())]))], day.MembraneTests(readings));
    }

    private void Add(Recording recording, JsonObject description)
    {
        var (header, place) = (recording.Header, recording.Header.Run!);
        double length = recording.Sweeps.Select(sweep => sweep.Start + (sweep.Length / header.SampleRate)).DefaultIfEmpty().Max();
        string[] texts =
            [place.Protocol, description.ToJsonString(HeaderJson.Compact), header.Provenance!.Rig, header.Provenance.Protocol];
        runs.Add((place, place.Start + length, Array.ConvertAll(texts, file.Text)));
    }

    private long RunTable()
    {
        Hdf5Value Texts(int column) => new(Hdf5Value.Text, runs.Count, [.. runs.SelectMany(run => run.Texts[column].Bytes)]);
        (string Name, Hdf5Value Values, string Description)[] columns =
        [
            ("start_time", Numbers(runs.Select(run => run.Place.Start)), "Start time of epoch, in seconds"),
            ("stop_time", Numbers(runs.Select(run => run.End)), "Stop time of epoch, in seconds"),
            ("protocol_name", Texts(0), "The protocol, as the sequence names it"),
            (HeaderColumn, Texts(1), "The run's channels, sweeps and report, as JSON"),
            (RigColumn, Texts(2), "The rig at the run's start, as a rig file"),
            (ProtocolColumn, Texts(3), "The protocol that was played, as a protocol file"),
        ];
        var ids = Hdf5Value.Array(Hdf5Value.Int64, [.. runs.Select(run => (long)run.Place.Number)]);
        return file.Group(
            [
                new("id", file.Dataset(ids, Typed(file, "ElementIdentifiers", Common))),
                .. columns.Select(column => new Hdf5Link(
                    column.Name, file.Dataset(column.Values, Typed(file, "VectorData", Common, column.Description)))),
            ],
            [
                .. Typed(file, "TimeIntervals", description: "The runs of the sequence. Each id is a run's number."),
                ("colnames", file.Texts([.. columns.Select(column => column.Name)])),
            ]);
    }

    private Hdf5Link[] MembraneTests(IEnumerable<CellReading> readings)
    {
        var values = Enum.GetValues<CellValue>();
        List<double> times = [];
        var columns = Array.ConvertAll(values, _ => new List<double>());
        foreach (var reading in readings)
        {
            times.Add(reading.Time);
            foreach (var value in values)
                columns[(int)value].Add(reading.ValueOf(value));
        }
        if (times.Count == 0)
            return [];

        Hdf5Link Series(CellValue value)
        {
            string unit = value switch { CellValue.Capacitance => "farads", CellValue.HoldingCurrent => "amperes", _ => "ohms" };
            return new(CellRule.NameOf(value).Replace(' ', '_'), file.Group(
                [
                    new("data", file.Dataset(
                        Numbers(columns[(int)value]), ("unit", file.Text(unit)), ("conversion", Hdf5Value.Of(1)),
                        ("offset", Hdf5Value.Of(0)), ("resolution", Hdf5Value.Of(-1)))),
                    new("timestamps", file.Dataset(
                        Numbers(times), ("interval", Hdf5Value.Scalar(Hdf5Value.Int32, 1)), ("unit", file.Text("seconds")))),
                ],
                [
                    .. Typed(file, "TimeSeries", description: $"The {CellRule.NameOf(value)}, from a small step at holding"),
                    ("comments", file.Text("NaN where the test could not measure it")),
                ]));
        }
        return [new("icephys", file.Group(
            [.. values.Select(Series)], Typed(file, "ProcessingModule", description: "Membrane tests between the sweeps")))];
    }

    private static Hdf5Value Numbers(IEnumerable<double> values) => Hdf5Value.Array(Hdf5Value.Float64, [.. values]);
}
