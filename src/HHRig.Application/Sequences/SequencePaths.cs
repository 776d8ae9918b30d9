using System.Globalization;
using HHRig.Files.Formats.Text;

namespace HHRig.Application.Sequences;

/// <summary>The names of a sequence's files.</summary>
/// <param name="Named">What the user named, such as <c>day.csv</c>.</param>
/// <param name="From">
/// The first run that is recorded. A day that goes on from a later run never touches the earlier files.
/// </param>
internal sealed record SequencePaths(string Named, int From = 1)
{
    public bool IsOneFile => Named.EndsWith(".nwb", StringComparison.OrdinalIgnoreCase);

    /// <summary>The file of the whole day, if <see cref="IsOneFile"/>.</summary>
    public string Day => Stem + Path.GetExtension(Named);

    public string Log => Stem + MembraneLog.Ending;

    private string Stem => Path.ChangeExtension(Named, null) + (From == 1 ? "" : $"-from-{Numbered(From)}");

    /// <summary>A run's own file. With one file for the day, only its journal has this name.</summary>
    public string Of(int run) => $"{Path.ChangeExtension(Named, null)}-{Numbered(run)}{Path.GetExtension(Named)}";

    private static string Numbered(int run) => run.ToString("000", CultureInfo.InvariantCulture);
}
