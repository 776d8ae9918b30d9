using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using HHRig.Core.Circuits;
using HHRig.Core.Recordings;
using static HHRig.Files.Formats.Nwb.NwbSchema;

namespace HHRig.Files.Formats.Nwb;

/// <summary>Writes NWB 2.9: a series for each channel of each sweep, tied together by the intracellular tables.</summary>
internal sealed class NwbWriter
{
    private const int BlockValues = 1 << 17;

    private readonly Hdf5Writer file;
    private readonly NwbSession session;
    private readonly List<Hdf5Link> acquisition = [], presentation = [];
    private readonly List<TableRow> rows = [];
    private readonly List<Tag> tags = [];
    private readonly double[] frames = new double[BlockValues];
    private readonly float[] values = new float[BlockValues];

    // Of the recording that is being added.
    private Recording recording = null!;
    private RecordingHeader header = null!;
    private Recording? rebuiltCommand;
    private SequencePlace? place;
    private List<Channel> channels = [];
    private List<string> stems = [];

    /// <param name="whole">Describes the session, its subject and its electrodes.</param>
    public NwbWriter(Hdf5Writer file, RecordingHeader whole) => (this.file, session) = (file, new NwbSession(file, whole));

    /// <summary>The sweeps of the recordings that have been added.</summary>
    public int Sweeps { get; private set; }

    public static void CheckFits(RecordingHeader header, long _, int sweeps)
    {
        long series = (long)sweeps * (header.Channels.Count + (header.CommandChannel is null ? 1 : 0));
        if (series > MaxSeries)
            throw new RefusedException(
                $"NWB needs a series for each channel of each sweep: {series} here, and the limit is {MaxSeries}. "
                + "Save it as .csv or .abf, or with fewer sweeps.");
    }

    public static void Write(Recording recording, Stream stream)
    {
        using var file = new Hdf5Writer(stream);
        var writer = new NwbWriter(file, recording.Header);
        writer.Finish(writer.Add(recording, null).ToJsonString(HeaderJson.Compact), [], []);
    }

    /// <summary>Notes on the clamp mode that is assumed where the recording does not state it.</summary>
    public static IEnumerable<string> Guesses(Recording recording)
    {
        var header = recording.Header;
        if (recording.Command is null && recording.Sweeps.Any(sweep => sweep.Mode is null)
            && header is { CurrentChannel: int current, VoltageChannel: int voltage })
        {
            string clamp = current < voltage ? "voltage" : "current";
            yield return $"It does not say which clamp was used. NWB needs that, so {clamp} clamp is assumed, with "
                + $"{UserText.Quote(header.Channels[Math.Min(current, voltage)].Name)} as the response.";
        }
    }

    /// <summary>False for the channels of an electrode that was not in use, and for a command that is not known.</summary>
    public static bool HasSeries(Sweep sweep, Channel channel) =>
        sweep.Uses(channel.Electrode)
        && !(sweep.Of(channel.Electrode) is { HasCommand: false } facts && channel.IsCommandIn(facts.Mode));

    /// <summary>Writes a recording's series, and returns hhrig's own description of it.</summary>
    /// <param name="run">Puts its sweeps on a day's clock. Null for the file's only recording.</param>
    public JsonObject Add(Recording added, SequencePlace? run)
    {
        (recording, header, rebuiltCommand, place) = (added, added.Header, added.RebuiltCommand, run);
        channels =
        [
            .. header.Channels,
            .. (rebuiltCommand?.Header.Channels ?? [])
                .Select(c => c with { Name = Channel.Command, Electrode = recording.CommandedElectrode }),
        ];
        // HDF5 and pynwb reserve some marks in names.
        stems = ChannelNames.Distinct(
            channels.Select(
                c => c with { Name = string.Concat(c.Name.Take(64).Select(x => char.IsAsciiLetterOrDigit(x) ? x : '_')) }));
        for (int sweep = 0; sweep < recording.Sweeps.Count; sweep++)
            WriteSweep(sweep);
        Sweeps += recording.Sweeps.Count;
        tags.AddRange(header.Tags.Select(tag => tag with { Time = tag.Time + (place?.Start ?? 0) }));

        var description = HeaderJson.From(header, withTexts: false);
        description[SeriesKey] = new JsonArray([.. stems.Select(stem => (JsonNode)stem)]);
        description[SweepsKey] = recording.Sweeps.Count;
        if (rebuiltCommand is not null && channels[^1].Electrode is { } commanded)
            description[CommandElectrodeKey] = commanded;
        SweepJson.Add(description, recording.Sweeps);
        return description;
    }

    /// <param name="notes">hhrig's own description of the file.</param>
    /// <param name="groups">Any more that the root has.</param>
    /// <param name="processing">Its processing modules.</param>
    public void Finish(string notes, Hdf5Link[] groups, Hdf5Link[] processing)
    {
        if (tags.Count > 0)
            acquisition.Add(new(TagsName, session.Tags(tags)));
        Hdf5Link[] contents = [new("acquisition", file.Group(acquisition)), new("processing", file.Group(processing)), .. groups];
        file.Finish(session.Root(
            contents, file.Group(presentation), rows.Count > 0 ? new IntracellularTables(file).Write(rows) : [], notes));
    }

    private void WriteSweep(int index)
    {
        var sweep = recording.Sweeps[index];
        long?[] samples =
            [.. channels.Select(c => HasSeries(sweep, c) ? file.Reserve(sweep.Length * sizeof(float)) : (long?)null)];
        WriteSamples(recording, index, samples);
        if (rebuiltCommand is not null)
            WriteSamples(rebuiltCommand, index, samples.AsSpan(header.Channels.Count));

        var left = Enumerable.Range(0, channels.Count).Where(c => samples[c] is not null).ToList();
        long Series(int c, string type, List<Hdf5Link> folder, NwbElectrode? electrode = null, ElectrodeSweep? facts = null)
        {
            left.Remove(c);
            folder.Add(new(
                SeriesName(stems[c], Sweeps + index),
                    WriteSeries(type, channels[c], index, samples[c]!.Value, electrode, facts)));
            return folder[^1].Address;
        }
        foreach (var electrode in session.Electrodes.Where(each => sweep.Uses(each.Name)))
        {
            var own = left.FindAll(c => channels[c].Electrode == electrode.Name);
            var facts = sweep.Of(electrode.Name) ?? new ElectrodeSweep(electrode.Name, sweep.Mode ?? LikelyMode(own))
            {
                Dials = [.. header.Dials.Where(dial => dial.Electrode is null || dial.Electrode == electrode.Name)],
            };
            var (stimulus, response) = Roles(own, facts.Mode);
            string clamp = facts.Mode == ClampMode.VoltageClamp ? "Voltage" : "Current";
            long? commanded = stimulus is int s ? Series(s, $"{clamp}ClampStimulusSeries", presentation, electrode, facts) : null;
            if (response is not int r)
                continue;
            long answer =
                Series(r, facts.IsZeroCurrent ? "IZeroClampSeries" : $"{clamp}ClampSeries", acquisition, electrode, facts);
            rows.Add(new TableRow(
                Sweeps + index, electrode.Address, commanded, answer, (int)Math.Min(int.MaxValue, sweep.Length),
                facts.Stimulus.Length > 0 ? facts.Stimulus : place?.Protocol
                    ?? $"{clamp.ToLowerInvariant()} clamp", place?.Number));
        }
        foreach (int c in left.ToList())
            Series(c, "TimeSeries", c >= header.Channels.Count ? presentation : acquisition);
    }

    /// <summary>The mode of a file that states none: by its command, or else by what it recorded first.</summary>
    private ClampMode LikelyMode(List<int> own) =>
        own.Select(c => channels[c]).FirstOrDefault(channel => channel.IsCommand)?.ClampedIn
        ?? (own.Select(c => channels[c]).FirstOrDefault(channel => channel.ClampedIn is not null) is { IsCurrent: true }
            ? ClampMode.VoltageClamp
            : ClampMode.CurrentClamp);

    private (int? Stimulus, int? Response) Roles(List<int> own, ClampMode mode) => (
        own.Where(c => channels[c].IsCommandIn(mode) && channels[c].ClampedIn == mode).Cast<int?>().FirstOrDefault(),
        own.Where(c => !channels[c].IsCommandIn(mode) && channels[c].ClampedIn is { } quantity && quantity != mode)
            .OrderBy(c => channels[c].Name is not (Channel.Current or Channel.Voltage)).Cast<int?>().FirstOrDefault());

    private long WriteSeries(
        string type, Channel channel, int index, long samples, NwbElectrode? electrode, ElectrodeSweep? facts)
    {
        var sweep = recording.Sweeps[index];
        string unit = channel.IsVoltage ? "volts" : channel.IsCurrent ? "amperes" : channel.Scale != 1 ? "siemens"
            : channel.Unit.Length > 0 ? channel.Unit : "n/a";
        List<Hdf5Link> links =
        [
            new("data", file.Dataset(
                Hdf5Value.Float32, sweep.Length, samples, sweep.Length * sizeof(float), ("unit", file.Text(unit)),
                ("conversion", Hdf5Value.Of(channel.Scale)), ("offset", Hdf5Value.Of(0)), ("resolution", Hdf5Value.Of(-1)))),
            new("starting_time", file.Dataset(
                Hdf5Value.Of(sweep.Start + (place?.Start ?? 0)), ("rate", Hdf5Value.Of(header.SampleRate)),
                ("unit", file.Text("seconds")))),
        ];
        bool responds = facts is not null && !type.Contains("Stimulus", StringComparison.Ordinal);
        string comment = facts is { Comment.Length: > 0 } ? facts.Comment
            : place is null ? $"Sweep {index + 1}" : $"Run {place.Number}, sweep {index + 1}";
        List<(string, Hdf5Value)> attributes =
        [
            .. Typed(file, type, description: responds && facts!.Description.Length > 0 ? facts.Description : channel.Name),
            ("comments", file.Text(string.Join('\n', [comment, .. header.Processing]))),
        ];
        if (facts is null || electrode is null)
            return file.Group(links, attributes);
        links.Add(Hdf5Link.Soft("electrode", electrode.Path));
        links.AddRange(DialFields(facts, responds));
        attributes.Add(("stimulus_description", file.Text(facts.IsZeroCurrent ? "N/A" : StimulusName(sweep, facts))));
        attributes.Add(("sweep_number", Hdf5Value.Scalar(Hdf5Value.UInt32, facts.Number ?? (uint)(Sweeps + index + 1))));
        return file.Group(links, attributes);
    }

    private string StimulusName(Sweep sweep, ElectrodeSweep facts) =>
        facts.Stimulus.Length > 0 ? facts.Stimulus
        : place is not null ? place.Protocol
        : sweep.Level is double level ? $"A step to {Quantity.Show(level, facts.Mode.CommandDimension(), 6)}"
        : header.ProtocolText is null ? "N/A" : "See /general/protocol";

    private IEnumerable<Hdf5Link> DialFields(ElectrodeSweep facts, bool responds)
    {
        foreach (var field in Dials.Where(field => field.Mode is null || (responds && field.Mode == facts.Mode)))
        {
            var dial = facts.Dials.FirstOrDefault(each => each.Name == field.Dial && double.IsFinite(each.Value));
            // Older readers need a gain, and the standard fixes the settings of I = 0 at zero.
            double? value = field.Mode is null ? (responds ? dial?.Value : null) ?? 1 : facts.IsZeroCurrent ? 0 : dial?.Value;
            if (value is double set)
                yield return new(field.Field, file.Dataset(
                    Hdf5Value.Of(set * field.Scale), field.FieldUnit is { } unit ? [("unit", file.Text(unit))] : []));
        }
    }

    private void WriteSamples(Recording source, int sweep, ReadOnlySpan<long?> addresses)
    {
        int width = source.Header.Channels.Count, block = BlockValues / width;
        long length = source.Sweeps[sweep].Length;
        for (long first = 0; first < length; first += block)
        {
            int count = (int)Math.Min(block, length - first);
            source.Read(sweep, first, frames.AsSpan(0, count * width));
            for (int c = 0; c < width; c++)
            {
                if (addresses[c] is not long address)
                    continue;
                double perUnit = 1 / source.Header.Channels[c].Scale;
                for (int k = 0; k < count; k++)
                    values[k] = (float)(frames[(k * width) + c] * perUnit);
                file.Put(address + (first * sizeof(float)), MemoryMarshal.AsBytes(values.AsSpan(0, count)));
            }
        }
    }
}
