using System.CommandLine;
using System.Globalization;
using HHRig.Application.Recordings;
using HHRig.Core.Parameters;
using HHRig.Core.Processing;
using HHRig.Files.Formats;

namespace HHRig.Cli.Shell;

/// <summary>The flags that supply what a recording does not say or leaves to choose, for every command that reads one.</summary>
internal sealed class ReadFlags
{
    public const string SeriesFlag = "--series";

    private const string SeriesHelp = "The series of a Patchmaster file, from 1. `hhrig info` lists them.";
    private const int MaxSeries = 100_000;

    private readonly Flag<string> rate = new("--rate", "RATE", "The sample rate, for a table that does not give it.");
    private readonly Flag<string> units = new("--units", "UNITS", "The units of a table's channels, as in mV,pA.");
    private readonly EnumFlag<DecimalMark> mark = new("--decimal", "The decimal mark, where 1,234 could be either.");
    private readonly EnumFlag<ColumnsAre> columns = new("--columns", "What a table's columns are, whatever their titles.");
    private readonly Flag<string> series = new(SeriesFlag, "N", SeriesHelp);

    private enum DecimalMark
    {
        Point,
        Comma,
    }

    public IEnumerable<Symbol> Symbols => [series, rate, units, mark, columns];

    public static Option<int?> SeriesOption() => new Flag<int?>(SeriesFlag, "N", SeriesHelp);

    /// <summary>The series that are named, from 1. Only <c>fit</c> takes more than one.</summary>
    public List<int> Series(ParseResult parsed)
    {
        try
        {
            return parsed.GetValue(series) is not { } text ? []
                : int.TryParse(text, CultureInfo.InvariantCulture, out int number) ? [number]
                : text.TrimEnd().EndsWith('-') ? throw new FormatException("name the last series too, as in 3-5.")
                : SweepList.Parse(text, MaxSeries, "series").ConvertAll(index => index + 1);
        }
        catch (FormatException error)
        {
            throw new RefusedException(error.Message, SeriesFlag);
        }
    }

    public ReadOptions Options(ParseResult parsed) => Series(parsed) is { Count: <= 1 } named
        ? Options(parsed, named.Count == 0 ? null : named[0])
        : throw new RefusedException("this command reads one series. Name one.", SeriesFlag);

    public ReadOptions Options(ParseResult parsed, int? oneSeries) => new()
    {
        SampleRate = HHRigCommand.QuantityOf(parsed, rate, Dimension.Frequency, new Bounds(1e-3, 1e9)),
        Units = parsed.GetValue(units)?.Split(',', StringSplitOptions.TrimEntries) ?? [],
        DecimalMark = parsed.GetValue(mark) switch { DecimalMark.Point => '.', DecimalMark.Comma => ',', _ => null },
        Columns = parsed.GetValue(columns),
        Series = oneSeries,
    };

    /// <summary>Opens a recording that has samples, and logs what its reader noticed.</summary>
    public FileRecording Open(ParseResult parsed, string path, Terminal terminal) =>
        RecordingSource.Open(path, Options(parsed), terminal);
}
