using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Dosing;
using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Analysis.Traces;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Text;
using HHRig.Files.Recordings;

namespace HHRig.Application.Recordings;

/// <param name="Settings">Its window is used only if there are no <see cref="Windows"/>.</param>
internal sealed record MeasureRequest(IReadOnlyList<string> Files, MeasureSettings Settings)
{
    public IReadOnlyList<Window> Windows { get; init; } = [];

    /// <summary>The name of the channel to measure. Null takes the response.</summary>
    public string? Channel { get; init; }

    /// <summary>A drug's concentrations, as the user typed them. Null takes them from the rigs that the files carry.</summary>
    public string? Concentrations { get; init; }

    public ReadOptions Reading { get; init; } = new();

    public ProcessingOptions Processing { get; init; } = new();

    /// <summary>
    /// Unless one series is chosen, each run in a sequence's NWB file counts as a file of its own. The sequence's log is left
    /// out from among recordings, since <c>day*.csv</c> matches it too.
    /// </summary>
    public static IEnumerable<string> EachRunOf(IReadOnlyList<string> files, ReadOptions reading)
    {
        var recordings = files.Where(file => !file.EndsWith(MembraneLog.Ending, StringComparison.Ordinal)).ToList();
        var chosen = recordings.Count > 0 ? recordings : files;
        return reading.Series is null ? chosen.SelectMany(RecordingFile.Runs) : chosen;
    }
}

/// <param name="Cells">How many cells and modes the file holds.</param>
/// <param name="Tables">For each cell and mode, one for each window.</param>
/// <param name="Processing">A sentence on each thing that was done to the samples first.</param>
/// <param name="Warnings">From reading and processing the file.</param>
internal sealed record MeasuredFile(
    string File, int Cells, IReadOnlyList<WindowTable> Tables, IReadOnlyList<string> Processing, IReadOnlyList<Problem> Warnings)
{
    /// <summary>The concentration series that this file holds whole: one for each table, or none.</summary>
    public IReadOnlyList<ConcentrationSeries> Series { get; init; } = [];

    public IEnumerable<Remark> Remarks => Tables.SelectMany(table => table.Remarks).Distinct();
}

/// <summary>The files that were measured, which are at least one, and why the others were refused.</summary>
internal sealed record MeasureResult(IReadOnlyList<MeasuredFile> Files, IReadOnlyList<Problem> Errors)
{
    private const int MaxFiles = 10_000, MaxWindows = 20;

    /// <summary>The concentration series that run across the files.</summary>
    public IReadOnlyList<ConcentrationSeries> Series { get; private init; } = [];

    /// <param name="whileOpen">Called for each file before it is closed, for a caller that draws its samples.</param>
    public static MeasureResult Of(
        MeasureRequest request, IFrontEnd frontEnd, Action<MeasuredFile, FileRecording>? whileOpen = null)
    {
        if (request.Settings.Exponentials is < 0 or > ExponentialFit.MaxTerms || request.Windows.Count > MaxWindows)
            throw new RefusedException(
                $"Use from 0 to {ExponentialFit.MaxTerms} exponentials, and at most {MaxWindows} windows.");
        if (request.Files.Count is > MaxFiles and var count)
            throw new RefusedException($"That is {count} files, and the limit is {MaxFiles}. Measure them in parts.");

        var finder = new SeriesFinder(request.Files, request.Concentrations);

        // One file that cannot be measured does not lose the others.
        List<MeasuredFile> files = [];
        List<Problem> errors = [];
        foreach (string path in request.Files)
        {
            try
            {
                frontEnd.Stop.ThrowIfCancellationRequested();
                using var file = RecordingSource.Open(path, request.Reading, frontEnd);
                using var processed = ProcessedFile.Of(file, request.Processing, request.Reading, frontEnd);
                var measured = Measure(request, file, processed, frontEnd);
                files.Add(measured with { Series = finder.Add(file, measured.Tables) });
                whileOpen?.Invoke(files[^1], file);
            }
            catch (RefusedException refusal) when (request.Files.Count > 1)
            {
                errors.AddRange(refusal.In(path).Problems);
            }
        }
        return files.Count > 0
            ? new MeasureResult(files, errors) { Series = finder.Across() }
            : throw new RefusedException(errors);
    }

    private static MeasuredFile Measure(MeasureRequest request, FileRecording file, ProcessedFile processed, IFrontEnd frontEnd)
    {
        var recording = processed.Recording;
        var cells = Interpretation.Of(recording, request.Channel is { } name ? recording.Header.Choose(name) : null);
        var settings = request.Windows.Select(window => request.Settings with { Window = window })
            .DefaultIfEmpty(request.Settings);
        List<WindowTable> tables = [];
        List<Problem> warnings = [.. file.Notes.AsWarnings(file.FilePath), .. processed.Warnings];
        foreach (var (cell, each) in cells.SelectMany(cell => settings.Select(each => (cell, each))))
        {
            try
            {
                tables.Add(new WindowTable(cell, each));
            }
            catch (RefusedException refusal)
                when (cell != cells[0] && refusal.Problems is [{ Code: ProblemCode.Argument } problem])
            {
                // A window that suits the first cell may miss another's sweeps.
                warnings.Add(problem with { Message = $"for {cell.Name}, {problem.Message}", File = file.FilePath });
                frontEnd.Warn(warnings[^1..]);
            }
        }
        return new MeasuredFile(file.FilePath, cells.Count, tables, processed.Steps, warnings);
    }
}
