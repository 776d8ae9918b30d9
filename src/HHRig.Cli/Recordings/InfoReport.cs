using System.Globalization;
using HHRig.Application.Recordings;
using HHRig.Application.Sequences;
using HHRig.Cli.Shell;
using HHRig.Core.Circuits;
using HHRig.Core.Parameters;
using HHRig.Core.Processing;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Files.Formats;
using HHRig.Files.Formats.Abf;

namespace HHRig.Cli.Recordings;

/// <summary>What <c>hhrig info</c> prints for people.</summary>
internal sealed class InfoReport(RecordingInfo info, Terminal terminal)
{
    private const int MaxListed = 20, MaxText = 100;

    private readonly FileRecording recording = info.Recording;
    private readonly RecordingHeader header = info.Recording.Header;

    public void Say()
    {
        if (recording is SeriesRecording { Series.Count: > 1 } several)
            SaySeries(several);
        Line("Format", recording.Format);
        Line("Started", Clock(header.Started, "yyyy-MM-dd HH:mm:ss") + (header.ZoneIsUnknown ? " (zone not stated)" : ""));
        if (header.Run is { } place)
            Line("Sequence", $"run {place.Number}, {place.Protocol}, at {SequenceText.Clock(place.Start)} on the day's clock");
        Line("Sweeps", Sweeps());
        Line("Rate", Quantity.Show(header.SampleRate, Dimension.Frequency, 7));
        Line("Mode", Modes());
        Line("Levels", Levels());
        Line("Comment", header.Comment);
        Line("Made by", header.Provenance is { } run ? $"hhrig {run.Version}, with seed {run.Seed}" : null);
        if (info.Report() is { } report)
            Line("Outcome", $"{report["status"]}. {report["fault"]}".TrimEnd('.', ' '));
        if ((recording as AbfRecording)?.Protocol.Source is var source && !header.Details.Any(detail => detail.Text == source))
            Line("Loaded from", source);
        Lines("Processed", header.Processing);
        Lines("Detail", [.. info.Details.Select(detail => $"{Of(detail.Name, detail.Electrode)}: {Shortened(detail.Text)}")]);
        Lines("Tag", [.. header.Tags.Select(tag => $"{Quantity.Show(tag.Time, Dimension.Time, 5)}: {tag.Text}")]);
        SayChannels();
        SayDials();
        if (info.Protocol is { } protocol)
            Say(protocol);
    }

    private static string? Clock(DateTimeOffset? time, string form) => time?.ToString(form, CultureInfo.InvariantCulture);

    private static string Of(string name, string? electrode) => electrode is null ? name : $"{name} ({electrode})";

    private static string Shortened(string text) => text.Length > MaxText ? text[..MaxText] + "..." : text;

    private static string Few(IReadOnlyList<string> items, int count) =>
        items.Count <= count ? string.Join(", ", items) : $"{string.Join(", ", items.Take(count - 1))} ... {items[^1]}";

    private static string Show(AmplifierSetting dial) => dial.Unit switch
    {
        "V" => Quantity.Show(dial.Value, Dimension.Voltage, 4),
        "A" => Quantity.Show(dial.Value, Dimension.Current, 4),
        "F" => Quantity.Show(dial.Value, Dimension.Capacitance, 4),
        "S" => Quantity.Show(dial.Value, Dimension.Conductance, 4),
        "s" => Quantity.Show(dial.Value, Dimension.Time, 4),
        "Hz" => Quantity.Show(dial.Value, Dimension.Frequency, 4),
        "Ohm" => Quantity.Show(dial.Value, Dimension.Resistance, 4),
        "V/A" => $"{RecordingPhrases.Number(dial.Value / 1e9)} mV/pA",
        "" when dial.Name is AmplifierSetting.SeriesCompensation or AmplifierSetting.Prediction =>
            Quantity.Show(dial.Value, Dimension.Share),
        _ => $"{RecordingPhrases.Number(dial.Value)} {dial.Unit}".TrimEnd(),
    };

    private void SaySeries(SeriesRecording file)
    {
        terminal.Table(
            ["Series", "Group", "Label", "Started", "Mode", "Sweeps", "Rate", "Channels"],
            file.Series.Select((series, k) => new[]
            {
                $"{k + 1}", series.Group, series.Label, Clock(series.Started, "HH:mm:ss") ?? "-",
                InfoJson.Name(series.Mode) ?? "-", $"{series.Sweeps}",
                series.SampleRate is double rate ? Quantity.Show(rate, Dimension.Frequency, 5) : "-", Few(series.Channels, 3),
            }));
        terminal.Say();
        terminal.Say($"This is series {file.SeriesNumber}. Choose another with {ReadFlags.SeriesFlag}.");
    }

    private string Sweeps()
    {
        if (recording.Sweeps.Count == 0)
            return "none recorded";
        long least = recording.Sweeps.Min(sweep => sweep.Length), most = recording.Sweeps.Max(sweep => sweep.Length);
        string Time(long samples) => Quantity.Show(samples / recording.Header.SampleRate, Dimension.Time, 5);
        return least == most
            ? $"{recording.Sweeps.Count} of {most} samples ({Time(most)})"
            : $"{recording.Sweeps.Count} of {least} to {most} samples ({Time(least)} to {Time(most)})";
    }

    private string Modes()
    {
        var parts = recording.Parts().FindAll(part => part.Mode is not null);
        string Where(RecordingPart part) => part.Sweeps.Count == recording.Sweeps.Count
            ? ""
            : $" in {Shortened(SweepList.Describe(part.SourceSweeps.Select(recording.NumberOf)))}";
        return parts.TrueForAll(part => part.Mode == parts[0].Mode && Where(part) == "")
            ? InfoJson.Name(parts.FirstOrDefault()?.Mode) ?? ""
            : string.Join("; ", parts.Take(MaxListed)
                .Select(part => Of(InfoJson.Name(part.Mode) + Where(part), part.Electrode)));
    }

    private string Levels() => Few(
        [
            .. recording.Sweeps.Where(sweep => sweep is { Level: not null, Mode: not null })
                .Select(sweep => Quantity.Show(sweep.Level!.Value, sweep.Mode!.Value.CommandDimension(), 6)),
        ],
        8);

    private void SayChannels()
    {
        string[] headings = ["Channel", "Name", "Unit", "Least", "Most", "Lost samples", "Filter", "Electrode"];
        int columns = headings.Length - (header.Electrodes() is [null] ? 1 : 0);
        terminal.Say();
        terminal.Table(headings[..columns], header.Channels.Select((channel, c) => new[]
        {
            $"{c + 1}", channel.Name, channel.Unit, RecordingPhrases.Number(info.Ranges[c].Min / channel.Scale),
            RecordingPhrases.Number(info.Ranges[c].Max / channel.Scale), $"{info.Ranges[c].Lost}",
            channel.Filter is double corner ? Quantity.Show(corner, Dimension.Frequency) : "-", channel.Electrode ?? "",
        }[..columns]));
    }

    /// <summary>A row for each dial, and a column for each electrode.</summary>
    private void SayDials()
    {
        if (header.Dials.Count == 0)
            return;
        var electrodes = header.Dials.Select(dial => dial.Electrode).Distinct().Take(MaxListed).ToList();
        terminal.Say();
        terminal.Table(
            ["Dial", .. electrodes.Select(electrode => electrode ?? "Setting")],
            header.Dials.GroupBy(dial => dial.Name).Select(dials => (string[])
            [
                dials.Key,
                .. electrodes.Select(electrode =>
                    dials.Where(dial => dial.Electrode == electrode).Select(Show).FirstOrDefault("-")),
            ]));
    }

    private void Lines(string label, IReadOnlyList<string> texts)
    {
        foreach (string text in texts.Take(MaxListed))
            Line(label, text);
        if (texts.Count > MaxListed)
            Line(label, $"... and {texts.Count - MaxListed} more, which --json gives.");
    }

    private void Line(string label, string? text)
    {
        if (!string.IsNullOrEmpty(text))
            terminal.Say($"{label,-13}{text}");
    }

    private void Say(Protocol protocol)
    {
        static string Show(double value, Dimension dimension) =>
            dimension != Dimension.Switch ? Quantity.Show(value, dimension, 6) : value > 0 ? "true" : "false";
        static string Varied(Swept? value, Dimension dimension) => value switch
        {
            null => "",
            { Values: { } list } => string.Join(", ", list.Take(4).Select(each => Show(each, dimension)))
                + (list.Count > 4 ? " ..." : ""),
            { Increment: 0, First: var only } => Show(only, dimension),
            var (first, step, _) =>
                $"{Quantity.Show(first, dimension, 6)} {(step < 0 ? '-' : '+')} {Quantity.Show(Math.Abs(step), dimension, 6)} a "
                + "sweep",
        };
        terminal.Say();
        string holding = Quantity.Show(protocol.Holding, protocol.Mode.CommandDimension(), 6);
        Line("Protocol", $"{Keys.Hyphenated(protocol.Mode.ToString())} from {holding}, "
            + RecordingPhrases.Count(protocol.Sweeps, "sweep")
            + (protocol.Interval is double interval ? $", one every {Quantity.Show(interval, Dimension.Time, 6)}" : "")
            + (protocol.Repeats > 1 ? $", each the average of {protocol.Repeats}" : "")
            + (protocol.LeakSubtraction is { } leak ? $", P/{leak.Pulses}" : ""));
        var held = protocol.Outputs.Select(each => $"{each.Key} {Show(each.Value.Level, each.Value.Unit)}");
        Line("Holds", string.Join("; ", held));
        static string Named(IEnumerable<KeyValuePair<string, Epoch>> named) => string.Join("; ", named.Select(each =>
            $"{each.Key} " + (each.Value.Shape == Shape.Step
                ? Varied(each.Value.Level, each.Value.Unit ?? (each.Value.IsShare ? Dimension.Share : Dimension.Conductance))
                : Keys.Hyphenated(each.Value.Shape.ToString()))));
        bool[] shown =
            [true, true, true, true, protocol.ConductanceNames.Any(), protocol.Epochs.Any(epoch => !epoch.Outputs.IsEmpty)];
        string[] Shown(params string[] cells) => [.. cells.Where((_, column) => shown[column])];
        terminal.Table(
            Shown("Epoch", "Shape", "Level", "Duration", "Conductances", "Outputs"),
            protocol.Epochs.Take(MaxListed).Select((epoch, k) => Shown(
                $"{k + 1}", Keys.Hyphenated(epoch.Shape.ToString()),
                Varied(epoch.Level, (epoch.Mode ?? protocol.Mode).CommandDimension()), Varied(epoch.Duration, Dimension.Time),
                Named(epoch.Conductances), Named(epoch.Outputs))));
        if (protocol.Epochs.Count > MaxListed)
            terminal.Say($"... and {protocol.Epochs.Count - MaxListed} more. `hhrig import` writes them all.");
    }
}
