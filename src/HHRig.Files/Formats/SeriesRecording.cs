using HHRig.Core.Circuits;

namespace HHRig.Files.Formats;

/// <summary>One row in the list of a file's series.</summary>
/// <param name="Group">The cell or experiment that it is filed under.</param>
internal sealed record SeriesSummary(
    string Group, string Label, int Sweeps, double? SampleRate, IReadOnlyList<string> Channels, ClampMode? Mode,
    DateTimeOffset? Started);

/// <summary>One series of a binary file that may hold several, each with its own rate, channels and protocol.</summary>
internal abstract class SeriesRecording(string path, IDisposable source) : FileRecording(path, source)
{
    /// <summary>Every series in the file, in order.</summary>
    public IReadOnlyList<SeriesSummary> Series { get; private set; } = [];

    /// <summary>Which of them this is, from 1.</summary>
    public int SeriesNumber { get; private set; }

    /// <summary>The note that says which series was read, if there are several and the user named none.</summary>
    public string? ChoiceNote { get; private set; }

    /// <summary>The place, from 0, of the series that the user named, or else of the first that has sweeps.</summary>
    protected int Choose(IReadOnlyList<SeriesSummary> all, int? named)
    {
        if (all.Count == 0)
            throw Refusal("It has no series: nothing was recorded into it. Name another file.");
        if (named < 1 || named > all.Count)
        {
            string choices = all.Count == 1 ? "only one" : $"1 to {all.Count}, which `hhrig info` lists";
            throw new RefusedException($"there is no series {named}. It has {choices}.", "--series", FilePath);
        }
        Series = all;
        SeriesNumber = named ?? Math.Max(0, all.ToList().FindIndex(series => series.Sweeps > 0)) + 1;
        if (named is null && all.Count > 1)
        {
            ChoiceNote =
                $"It has {all.Count} series, and series {SeriesNumber}, {UserText.Quote(all[SeriesNumber - 1].Label)}, is "
                + "taken. Choose with --series; `hhrig info` lists them.";
            Notes.Add(ChoiceNote);
        }
        return SeriesNumber - 1;
    }
}
