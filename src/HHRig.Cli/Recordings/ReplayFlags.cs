using System.CommandLine;
using HHRig.Application.Recordings;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Traces;
using HHRig.Core.Processing;
using HHRig.Files.Formats;
using HHRig.Files.Setups;

namespace HHRig.Cli.Recordings;

/// <summary>The flags of the commands that replay recordings on a rig.</summary>
/// <param name="argument">What the command's help calls the recording.</param>
internal sealed class ReplayFlags(string argument, string rigHelp, string channelHelp)
{
    private readonly Flag<string[]> protocol =
        new("--protocol", "PROTOCOL", $"The protocol to replay, if {argument} holds none.");
    private readonly Flag<string[]> channels = new("--channel", "NAME", channelHelp);
    private readonly Flag<string[]> windows = new("--window", "FROM:TO", "Look only here, as in 1ms:11ms. Repeatable.");
    private readonly Flag<string[]> skipped = new("--skip", "FROM:TO", "Leave this span of each sweep out. Repeatable.");
    private readonly Flag<string[]> baseline =
        new("--baseline", "FROM:TO", "Take off the difference of the means here, in each sweep, and measure the noise here.");

    public RigOptions Rig { get; } = new(rigHelp: rigHelp);

    public IEnumerable<Symbol> Symbols => [.. Rig.Symbols, protocol, channels, windows, skipped, baseline];

    public bool ChangesReplay(ParseResult parsed) => parsed.GetValue(protocol) is [_, ..] || Rig.Settings(parsed).Length > 0;

    /// <summary>One for each recording. A value that starts with <c>2@</c> or <c>b.abf@</c> is for that one alone.</summary>
    public List<ReplayRequest> Requests(ParseResult parsed, IReadOnlyList<FileRecording> files) =>
    [
        .. files.Select((file, place) =>
        {
            List<string> Own(string flag, string[]? values) => [.. (values ?? [])
                .Select(value => Split(value, flag, files)).Where(each => each.Places?.Contains(place) != false)
                .OrderBy(each => each.Places is not null).Select(each => each.Value)];
            List<string> Values(Flag<string[]> flag) => Own(flag.Name, parsed.GetValue(flag));
            List<Window> Spans(Flag<string[]> flag) => Values(flag).ConvertAll(text => HHRigCommand.ParseWindow(text, flag));
            return new ReplayRequest(file, Rig.Named(parsed))
            {
                Protocol = Values(protocol).LastOrDefault(),
                Series = Rig.Reading.Series(parsed) is [var only] ? only : null,
                Overrides = Own(Override.Source, Rig.Settings(parsed)).ConvertAll(Override.Parse),
                Channels = Values(channels),
                Spans = new(Spans(windows), Spans(skipped), Spans(baseline).LastOrDefault()),
            };
        }),
    ];

    /// <summary>The recordings that a value is for, or null for all, and the value without its prefix.</summary>
    private (List<int>? Places, string Value) Split(string text, string flag, IReadOnlyList<FileRecording> files)
    {
        if (text.Split('@', 2) is not [var which, var value] || which.Contains('=') || File.Exists(text))
            return (null, text);
        List<int> named =
        [
            .. Enumerable.Range(0, files.Count)
                .Where(place => which == files[place].FilePath || which == Path.GetFileName(files[place].FilePath)),
        ];

        // A channel's name may hold an @ of its own.
        if (named.Count == 0 && flag == channels.Name && (files.Count == 1 || which.Any(char.IsLetter)))
            return (null, text);
        try
        {
            return (named.Count > 0 ? named : SweepList.Parse(which, files.Count, "recording"), value);
        }
        catch (FormatException error)
        {
            throw new RefusedException($"a recording's name or number goes ahead of @, and {error.Message}", flag);
        }
    }
}
