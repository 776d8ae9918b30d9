using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Dosing;
using HHRig.Files.Formats;
using HHRig.Files.Setups;

namespace HHRig.Application.Recordings;

/// <summary>
/// Finds the concentration series among the files that are measured: from the user's list, or else from the rigs that the files
/// carry. A file or a sequence's day with both control and drug is a series of its own, and the others make one together.
/// </summary>
internal sealed class SeriesFinder
{
    private const string Argument = "concentrations";
    private const string Forms = "Give one for each file, as in 0,1nM,10nM, or name the sweeps, as in 1-20=0,21-40=1nM.";

    private readonly IReadOnlyList<string> files;
    private readonly List<(string? Sweeps, double Concentration)>? given;
    private readonly List<Source> pooled = [];

    // The latest run of a sequence, its day's name, and its valves.
    private (int Number, string Day)? latest;
    private ValveHistory? valves;
    private int days;

    /// <param name="list">As the user typed it. Null leaves the concentrations to the recordings.</param>
    public SeriesFinder(IReadOnlyList<string> files, string? list)
    {
        this.files = files;
        given = list?.Split(',', StringSplitOptions.TrimEntries).Select(Parse).ToList();
        if (given?.DistinctBy(item => item.Sweeps is null).Count() > 1)
            throw RefusedException.OfArgument(Argument, $"some items name their sweeps and some do not. {Forms}");
        if (given is [(null, _), ..] && files.Count > 1 && given.Count != files.Count)
            throw RefusedException.OfArgument(Argument, $"there are {given.Count} for {files.Count} files. {Forms}");
    }

    /// <summary>The series within one file, for each of its tables of a current.</summary>
    public List<ConcentrationSeries> Add(FileRecording file, IReadOnlyList<WindowTable> tables)
    {
        List<WindowTable> currents = [.. tables.Where(table => table.Cell.Response.IsCurrent)];
        if (given is not null && currents.Count == 0)
            throw RefusedException.OfArgument(Argument, "block is measured on a current, and none is measured here.");
        var source = new Source(file.FilePath, CellOf(file), currents, Stated(file), given is null ? HistoryOf(file) : null);
        if (currents.Count == 0 || source is { Stated: null, History: null })
            return [];
        if ((file.Header.Run is null && IsWhole([source])) || files.Count == 1)
            return SeriesOf([source]);
        pooled.Add(source);
        return [];
    }

    /// <summary>The series that run across files. Call it once all are added.</summary>
    public List<ConcentrationSeries> Across()
    {
        var cells = pooled.GroupBy(source => source.Cell).Select(cell => cell.ToList()).ToLookup(IsWhole);
        List<Source> rest = [.. cells[false].SelectMany(cell => cell)];
        return [.. cells[true].SelectMany(SeriesOf), .. rest.Count == 0 ? [] : SeriesOf(rest)];
    }

    private static bool IsWhole(List<Source> sources) =>
        Doses(sources, 0)?.Sweeps.DistinctBy(sweep => sweep.Concentration > 0).Count() == 2;

    private static (string?, double) Parse(string item)
    {
        string[] parts = item.Split('=', 2, StringSplitOptions.TrimEntries);
        try
        {
            double value = parts[^1] == "0" ? 0 : Quantity.Parse(parts[^1], Dimension.Dose);
            return value >= 0
                ? (parts.Length > 1 ? parts[0] : null, value)
                : throw new FormatException($"{UserText.Quote(parts[^1])} is below zero.");
        }
        catch (FormatException error)
        {
            throw RefusedException.OfArgument(Argument, $"{error.Message} {Forms}");
        }
    }

    private static (string? Drug, List<DosedSweep> Sweeps)? Doses(List<Source> sources, int table)
    {
        if (sources[0].Stated is null)
            return DosedSweep.Find(sources.Select(source => (source.File, source.Cell, source.Tables[table], source.History!)));
        return (null, [.. from source in sources
                          from row in source.Tables[table].Rows
                          let number = source.Tables[table].Cell.Recording.NumberOf(row.Sweep)
                          where source.Stated!.ContainsKey(number)
                          select new DosedSweep(source.File, source.Tables[table], row, source.Stated![number])
                          {
                              Cell = source.Cell,
                          }]);
    }

    /// <summary>The runs of a sequence are on one cell for as long as their numbers rise.</summary>
    private string CellOf(FileRecording file)
    {
        if (file.Header.Run is not { Number: var number })
            return file.FilePath;
        latest = (number, latest is var (before, day) && before < number ? day : $"day {++days} of {file.FilePath}");
        return latest.Value.Day;
    }

    private RigHistory? HistoryOf(FileRecording file)
    {
        var earlier = valves;
        valves = null;
        try
        {
            if (file.Header.Provenance is null)
                return null;
            var rig = Setup.RigOf(file, []);
            valves = ValveHistory.Of(rig.Value, () => RecordedProtocol.Load(file, rig.Value, []).Value, file, earlier);
            return new RigHistory(rig, valves);
        }
        catch (RefusedException)
        {
            // A rig that this release cannot read tells of no drug, and nor does a file that has lost a valve's channel.
            return null;
        }
    }

    /// <summary>Unasked, it takes two concentrations besides zero to make a series: one is only a wash-in.</summary>
    private List<ConcentrationSeries> SeriesOf(List<Source> sources)
    {
        List<ConcentrationSeries> found = [];
        for (int table = 0; table < sources.Min(source => source.Tables.Count); table++)
        {
            if (Doses(sources, table) is not var (drug, sweeps) || !sweeps.Exists(sweep => sweep.IsExchanged))
                continue;
            if (given is not null
                || sweeps.Where(sweep => sweep.Concentration > 0).DistinctBy(sweep => sweep.Concentration).Count() > 1)
                found.Add(new ConcentrationSeries(drug, sweeps));
        }
        return found;
    }

    /// <summary>The user's concentration for each sweep of a file, by the sweep's number.</summary>
    private Dictionary<int, double>? Stated(FileRecording file)
    {
        if (given is null)
            return null;
        var numbers = Enumerable.Range(0, file.Sweeps.Count).Select(file.NumberOf).ToList();
        if (given[0].Sweeps is null && files.Count > 1)
            return numbers.ToDictionary(number => number, _ => given[files.ToList().IndexOf(file.FilePath)].Concentration);
        if (given[0].Sweeps is null)
        {
            return given.Count == numbers.Count
                ? numbers.Zip(given, (number, item) => (number, item.Concentration)).ToDictionary()
                : throw RefusedException.OfArgument(Argument, $"there are {given.Count} for one file of {numbers.Count} sweeps. "
                    + "Name the sweeps, as in 1-20=0,21-40=1nM.");
        }

        Dictionary<int, double> stated = [];
        foreach (var (list, concentration) in given)
        {
            foreach (int sweep in ProcessedFile.ParseSweeps(list, Argument, file)!)
            {
                if (!stated.TryAdd(numbers[sweep], concentration))
                    throw RefusedException.OfArgument(Argument, $"sweep {sweep + 1} is named twice. Name it once.");
            }
        }
        return stated;
    }

    private sealed record Source(
        string File, string Cell, List<WindowTable> Tables, Dictionary<int, double>? Stated, RigHistory? History);
}
