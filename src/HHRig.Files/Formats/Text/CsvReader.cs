using HHRig.Core.Recordings;

namespace HHRig.Files.Formats.Text;

/// <summary>A table as people save it, with its sweeps one under another or side by side.</summary>
internal sealed class CsvReader(TableRecording recording, TableLayout layout, TitleRows rows)
{
    private readonly NumberTable table = recording.Table;
    private readonly List<ColumnTitle> titles = ParseTitles(rows, layout.WidthWith(rows.Titles));
    private readonly bool isTitled = rows.Titles.Length > 0, isOurs = rows.Titles is ["sweep", "time_ms", ..];

    /// <summary>Opens any text but ATF: an export that is recognised by its first lines, or else a plain table.</summary>
    public static FileRecording Open(string path, ReadOptions options)
    {
        var head = LineReader.Head(path);
        if (IgorText.TryOpen(path, head, options) is { } waves)
            return waves;
        if ((LabChartText.TryOpen(path, head, options) ?? PatchmasterText.TryOpen(path, head, options)) is { } export)
        {
            if (options.Columns == ColumnsAre.Sweeps)
                export.Notes.Add("This export states its sweeps, so its columns are channels, and --columns was not used.");
            return export;
        }
        var layout = TableLayout.Study(path);
        var rows = TitleRows.Find(layout);
        return TableRecording.Load(
            path, "CSV", layout, rows.Titles, options, recording => new CsvReader(recording, layout, rows).Arrange(options));
    }

    private IEnumerable<int> Columns => Enumerable.Range(0, titles.Count);

    private static List<ColumnTitle> ParseTitles(TitleRows rows, int width)
    {
        var texts = Enumerable.Range(0, width).Select(c => rows.Titles.ElementAtOrDefault(c) ?? $"column{c + 1}");
        return [.. LevelTitles.Parse([.. texts.Select(ColumnTitle.Tidy)])
            .Select((title, c) => title.Above(rows.Units.ElementAtOrDefault(c)))];
    }

    private void Arrange(ReadOptions options)
    {
        if (options is { Written: { } written, Units: [], Columns: null } && TryArrangeAsWritten(written, options))
            return;
        int[] times = TimeColumns(options.Units);
        int time = times.FirstOrDefault(-1), sweep = Columns.FirstOrDefault(c => titles[c].IsSweep && !layout.IsText(c), -1);
        bool IsRowNumber(int c) => titles[c].IsIndex && (Rises(c) || table.Filled(c) == 0);
        var candidates = Columns.Except(times).Where(c => c != sweep && (layout.IsText(c) || !IsRowNumber(c)));
        bool IsStacked() => sweep >= 0 || (time >= 0 ? FirstRows(time, isSweep: false).Count > 1 : table.Headings.Any());
        var columns = new SweepColumns(recording, layout, titles, candidates, isOurs, IsStacked);
        var groups = columns.Own.GroupBy(c => titles[c].Sweep?.Number).Select(group => group.ToArray()).ToList();
        Channel Signal(int c) => new(titles[c].Sweep?.Signal ?? "", titles[c].Unit);
        bool sideBySide = sweep < 0 && groups.Count > 1 && groups.All(group => titles[group[0]].Sweep is not null
            && group.Select(Signal).SequenceEqual(groups[0].Select(Signal)));
        if (!sideBySide && sweep < 0)
            columns.NoteIfNotSplit();
        var (channels, sweeps) = sideBySide ? columns.SideBySide(groups, Signal) : Stacked(sweep, times, columns.All);

        SweepCells Completed(SweepCells cells) => cells with
        {
            Level = cells.Level ?? (groups.Count == 1 ? titles[cells.Columns[0]].Level : null),
            Times = times.Length > 1 ? OwnTimes(cells, times) : [],
        };
        recording.Arrange(
            new RecordingHeader(0, channels), channels.Length == 0 ? sweeps : sweeps.ConvertAll(Completed),
            time < 0 ? null : (time, titles[time].Unit), starts: null, options);
    }

    /// <summary>A name that the user gave a wire may look like anything, as <c>valve_A</c> looks like amperes.</summary>
    private bool TryArrangeAsWritten(IReadOnlyList<Channel> written, ReadOptions options)
    {
        Channel[] channels = [.. written.Select(CsvWriter.AsWritten).Select(each => new Channel(each.Name, each.Unit))];
        if (!isOurs || titles.Count != rows.Titles.Length || !rows.Titles.Skip(2).SequenceEqual(CsvWriter.Titles(channels))
            || Columns.Any(layout.IsText))
            return false;
        var firsts = FirstRows(0, isSweep: true);
        int[] columns = [.. Columns.Skip(2)];
        recording.Arrange(
            new RecordingHeader(0, channels),
            [.. firsts.Zip([.. firsts.Skip(1), table.Rows], (from, to) => new SweepCells(from, to - from, columns))],
            (1, titles[1].Unit), starts: null,
            options with { Units = [.. channels.Select(each => each.Unit.Length > 0 ? each.Unit : ChannelUnits.None)] });
        return true;
    }

    /// <summary>By their titles. With no titles it is the first column, if that rises and <c>--units</c> allows it.</summary>
    private int[] TimeColumns(IReadOnlyList<string> units)
    {
        if (isTitled)
        {
            // If there is also a time column, a column named x is a position.
            int[] timed = [.. Columns.Where(c => titles[c].IsTime && titles[c].Level is null)];
            int[] named = [.. timed.Where(c => titles[c].Name is not ("x" or "X"))];
            timed = named.Length > 0 ? named : timed;

            // Under any name, a column that rises in a unit of time is time, unless it stands beside the time as a second clock.
            bool IsClock(int c) => !isOurs && ChannelNames.Seconds(titles[c].Unit) is not null && !titles[c].IsTime
                && (timed.Length == 0 || (titles[c].MentionsTime && c < titles.Count - 1))
                && !timed.Contains(c - 1) && !timed.Contains(c + 1) && Rises(c);
            return [.. timed.Concat(Columns.Where(IsClock)).Order().Where((c, place) => place == 0 || !layout.IsText(c))];
        }
        if (titles.Count == 1 || (units.Count == titles.Count && ChannelNames.Seconds(units[0]) is null))
            return [];
        if (units.Count == titles.Count || Rises(0))
            return [0];
        if (Rises(0, rows: 20))
            recording.Notes.Add("Its first column has no title, and rises like time only at first, so it is read as a channel.");
        return [];
    }

    /// <summary>Whether a column only ever rises, or starts again, in steps that are even or else many.</summary>
    private bool Rises(int column, long rows = long.MaxValue)
    {
        const int ManyRows = 20;
        double first = double.NaN, before = double.NaN, step = double.NaN;
        long rises = 0, restarts = 0;
        bool even = true;
        foreach (double value in table.Column(column, 0, Math.Min(rows, table.Rows)).Where(value => !double.IsNaN(value)))
        {
            if (value > before)
                step = rises++ == 0 ? value - before : step;
            else if (double.IsNaN(first))
                first = value;
            else if (value == first && before > first)
                restarts++;
            else
                return false;
            even &= !(value > before) || Math.Abs(((value - before) / step) - 1) < 0.5;
            before = value;
        }
        return rises > 0 && (even || rises >= ManyRows * (restarts + 1));
    }

    /// <summary>
    /// Each column of samples takes the times to its left, or to its right if the table is in that order throughout. Of several
    /// time columns together, the first counts.
    /// </summary>
    private TimeCells[] OwnTimes(SweepCells cells, int[] times)
    {
        bool timesFollow = times[^1] == titles.Count - 1 && times[0] > 0 && !titles[0].IsIndex && !titles[0].IsSweep;
        int TimeOf(int column)
        {
            int place = Math.Clamp(~Array.BinarySearch(times, column) - (timesFollow ? 0 : 1), 0, times.Length - 1);
            while (place > 0 && times[place - 1] == times[place] - 1)
                place--;
            return times[place];
        }

        // A column that all the sweeps share, such as their mean, does not choose a time column.
        bool isNumbered = titles[cells.Columns[0]].Sweep is not null;
        return
        [
            .. cells.Columns.Where(c => !isNumbered || titles[c].Sweep is not null).GroupBy(TimeOf)
                .Select(group => new TimeCells(
                    table, group.Key, titles[group.Key].Unit, cells.FirstRow,
                    Math.Clamp(group.Max(table.Filled) - cells.FirstRow, 0, cells.Rows))),
        ];
    }

    /// <summary>Sweeps one under another. A column of levels that keeps one value in each is no channel.</summary>
    private (Channel[] Channels, List<SweepCells> Sweeps) Stacked(int sweep, int[] times, int[] columns)
    {
        var firsts = sweep >= 0 ? FirstRows(sweep, isSweep: true)
            : times.Length > 0 ? FirstRows(times[0], isSweep: false)
            : RowsUnderHeadings();
        var spans = firsts.Zip([.. firsts.Skip(1), table.Rows], (from, to) => (First: from, Rows: to - from)).ToList();
        bool IsSteady(int c) =>
            spans.TrueForAll(
                span => table.At(c, span.First) is var value && table.Column(c, span.First, span.Rows).All(value.Equals));
        int level = columns.Length > 1 ? columns.FirstOrDefault(c => titles[c].IsLevel && IsSteady(c), -1) : -1;
        StepLevel? LevelAt(long row) =>
            level >= 0 && table.At(level, row) is var value && !double.IsNaN(value)
                ? StepLevel.Of(value, titles[level].Unit)
                : null;

        columns = [.. columns.Where(c => c != level)];
        string Name(int c) =>
            columns.Length == 1 && titles[c] is { Level: not null, Sweep: var (_, signal) } ? signal : titles[c].Name;
        return (
            [.. columns.Select(c => new Channel(Name(c), titles[c].Unit))],
            spans.ConvertAll(span => new SweepCells(span.First, span.Rows, columns) { Level = LevelAt(span.First) }));
    }

    /// <summary>With nothing else to go by, a sweep begins wherever the titles come again.</summary>
    private List<long> RowsUnderHeadings()
    {
        List<long> firsts = [0, .. table.Headings.Where(row => row > 0 && row < table.Rows)];
        if (firsts.Count > 1)
            recording.Notes.Add($"It has no time column, so the {firsts.Count} parts under its headings are read as sweeps.");
        return firsts;
    }

    /// <summary>A new sweep begins where the sweep column changes or, with no such column, where time starts again.</summary>
    private List<long> FirstRows(int column, bool isSweep)
    {
        List<long> firsts = [0];
        double first = table.Column(column, 0, table.Rows).FirstOrDefault(value => !double.IsNaN(value)), before = first;
        HashSet<double> seen = [first];
        long row = 0;
        foreach (double value in table.Column(column, 0, table.Rows))
        {
            if (isSweep ? value != before && !double.IsNaN(value) : value < before && value <= first)
            {
                if ((isSweep && !seen.Add(value)) || firsts.Count == FileRecording.MaxSweeps)
                {
                    throw new RefusedException(
                        firsts.Count == FileRecording.MaxSweeps
                            ? $"It has more than {FileRecording.MaxSweeps} sweeps. Split the file."
                            : $"Sweep {value} comes again at row {row + 1} of the numbers. Sort the rows by sweep, then by time.",
                        file: recording.FilePath);
                }
                firsts.Add(row);
            }
            before = double.IsNaN(value) ? before : value;
            row++;
        }
        return firsts;
    }
}
