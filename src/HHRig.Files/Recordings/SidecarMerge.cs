using System.Text.RegularExpressions;
using HHRig.Core.Recordings;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Abf;
using HHRig.Files.Formats.Text;

namespace HHRig.Files.Recordings;

/// <summary>
/// Merges a sidecar's header with its file's. The sidecar restores text that the format cut short or garbled. The file wins
/// wherever someone has edited it since.
/// </summary>
internal static partial class SidecarMerge
{
    // In seconds. ABF holds a tag's time to a sample or better.
    private const double SameMoment = 0.02;

    public static RecordingHeader Header(RecordingHeader stored, FileRecording file)
    {
        var own = file.Header;
        bool cuts = file is AbfRecording;
        bool sameTags = own.Tags.Count == stored.Tags.Count
            && own.Tags.Zip(stored.Tags).All(pair => IsCopy(pair.First.Text, pair.Second.Text, cuts));
        return stored with
        {
            Channels = [.. stored.Channels.Zip(own.Channels, (ours, read) => Restored(ours, read, cuts))],
            Comment = own.Comment.Length == 0 || IsCopy(own.Comment, stored.Comment, cuts) ? stored.Comment : own.Comment,
            Tags = sameTags || own.Tags.Count == 0 ? stored.Tags : [.. own.Tags.Select(tag => Restored(tag, stored.Tags, cuts))],
        };
    }

    private static Tag Restored(Tag read, IReadOnlyList<Tag> stored, bool cuts) =>
        stored.FirstOrDefault(ours => Math.Abs(ours.Time - read.Time) < SameMoment && IsCopy(read.Text, ours.Text, cuts), read);

    /// <summary>The file's unit is kept, since its numbers are in it, unless it is a garbled copy of the sidecar's.</summary>
    private static Channel Restored(Channel ours, Channel read, bool cuts)
    {
        // A writer numbers a name that is empty, taken or cut short, and a reader may split name from unit at another place.
        bool Named(string found, string given, bool cut) =>
            IsCopy(cut ? CutShort().Replace(found, "") : found, given, cut)
            || IsCopy(Numbering().Replace(found, ""), Numbering().Replace(given, ""), cuts: false);
        bool sameTitle = ours.Scale == read.Scale && Named(read.Name + read.Unit, ours.Name + ours.Unit, cut: false);
        return sameTitle ? ours : ours with
        {
            Name = Named(read.Name, ours.Name, cuts) ? ours.Name : read.Name,
            Unit = ours.Scale == read.Scale && IsCopy(read.Unit, ours.Unit, cuts) ? ours.Unit : read.Unit,
        };
    }

    /// <summary>Whether <paramref name="read"/> may be our text after saving. Only letters and digits are compared.</summary>
    /// <param name="cuts">The format's fields have a fixed length.</param>
    private static bool IsCopy(string read, string ours, bool cuts)
    {
        static string Letters(string text) => string.Concat(text.Where(char.IsLetterOrDigit));
        string found = Letters(read);
        return ((string[])[ours, RecordingFacts.InAxonText(ours)]).Select(Letters)
            .Any(letters => cuts ? letters.StartsWith(found, StringComparison.Ordinal) : letters == found);
    }

    [GeneratedRegex(@"#\d+$")]
    private static partial Regex CutShort();

    [GeneratedRegex(@"^channel\d+|_\d+")]
    private static partial Regex Numbering();
}
