using HHRig.Core.Recordings;
using PureHDF;
using static HHRig.Files.Formats.Nwb.NwbSchema;

namespace HHRig.Files.Formats.Nwb;

/// <summary>An intracellular NWB 2 file, our own or another program's.</summary>
internal sealed class NwbRecording : FileRecording
{
    private readonly Hdf5File file;
    private string version = "";
    private List<NwbSeries?[]> series = [];

    // A chunk is unpacked whole for each read, so samples are fetched well ahead.
    private double[][] ahead = [];
    private (int Sweep, long First, long End) held = (-1, 0, 0);

    private NwbRecording(string path, Hdf5File file) : base(path, file) => this.file = file;

    public override string Format => $"NWB {version}";

    /// <param name="name">The file as the user named it, which may be with one of its runs.</param>
    public static FileRecording Open(string path, string name, ReadOptions options)
    {
        var recording = new NwbRecording(name, new Hdf5File(path));
        return recording.DisposeOnFailure(() => recording.file.Guarded(() => recording.Load(options)));
    }

    /// <summary>Loads one run of a sequence, by its row of the table. False if another program has changed its series.</summary>
    public bool LoadRun(string description, string? rig, string? protocol)
    {
        int before = HeaderJson.Parse(description, FilePath, json => json.GetProperty(NwbDay.FirstSweepKey).GetInt32());
        if (!LoadOurs(description, before))
            return false;
        Describe(Header.WithTexts(rig, protocol), Sweeps);
        return true;
    }

    public override void Read(int sweep, long first, Span<double> frames)
    {
        int width = Header.Channels.Count, count = frames.Length / width;
        if (sweep != held.Sweep || first < held.First || first + count > held.End)
            file.Guarded(() => held = Fetch(sweep, first, count));
        for (int c = 0; c < width; c++)
        {
            for (int k = 0; k < count; k++)
                frames[(k * width) + c] = ahead[c][first - held.First + k];
        }
    }

    private static bool IsZero(Sweep sweep, Channel channel) =>
        sweep.Of(channel.Electrode) is { IsZeroCurrent: true } && channel.IsCurrent;

    private (int, long, long) Fetch(int sweep, long first, int count)
    {
        int width = Header.Channels.Count;
        count = (int)Math.Clamp((1 << 19) / width, count, Math.Max(count, Sweeps[sweep].Length - first));
        if (ahead.Length == 0 || ahead[0].Length < count)
            ahead = [.. Header.Channels.Select(_ => new double[count])];
        for (int c = 0; c < width; c++)
        {
            if (series[sweep][c] is { } found)
                found.Read(file, first, Header.SampleRate, ahead[c].AsSpan(0, count));
            else
                Array.Fill(ahead[c], IsZero(Sweeps[sweep], Header.Channels[c]) ? 0 : double.NaN, 0, count);
        }
        return (sweep, first, first + count);
    }

    private FileRecording Load(ReadOptions options)
    {
        version = Hdf5File.Text(file.Root, "nwb_version")
            ?? throw Refusal("This is HDF5, but not NWB 2. Convert it to NWB 2, or export it as CSV.");
        if (NwbRun.TryOpen(FilePath, file, this, options.Series) is { } ofSequence)
            return ofSequence;
        if (file.Text($"/general/{RunField}") is { } run && NwbMetadata.IsRun(run))
        {
            if (run != NwbDay.Notes && LoadOurs(run, null))
                return this;
            Notes.Add("Another program has changed its series since hhrig wrote it, so only NWB's own fields were read.");
        }

        var found = new ForeignSweeps(file, FilePath, Notes, Unread).Find(options.SampleRate);
        series = found.Series;
        var (header, offset) = new NwbMetadata(file, Unread).Describe(found.Header, found.Electrodes);
        Describe(header, [.. found.Sweeps.Select(sweep => sweep with { Start = sweep.Start + offset })]);
        return this;
    }

    /// <summary>False if another program has since added, removed or renamed a sweep's series.</summary>
    /// <param name="before">For one run of a sequence, the file's sweeps before its own. Otherwise null.</param>
    private bool LoadOurs(string run, int? before)
    {
        var (header, stems, count, commanded, facts) = HeaderJson.Parse(run, FilePath, json => (
            HeaderJson.ToHeader(json),
            json.GetProperty(SeriesKey).EnumerateArray().Select(stem => stem.GetString() ?? "").ToList(),
            json.GetProperty(SweepsKey).GetInt32(),
            HeaderJson.Optional(json, CommandElectrodeKey)?.GetString(),
            SweepJson.Read(json)));
        int width = header.Channels.Count;
        if (width == 0 || stems.Count < width || stems.Count > width + 1)
            return false;
        if ((long)count * stems.Count > MaxSeries)
            throw TooMany(FilePath);
        Dictionary<string, ulong> left = [];
        foreach (var (name, address) in file.List("/acquisition").Concat(file.List("/stimulus/presentation")))
            left.TryAdd(name, address);

        List<Sweep> sweeps = [];
        List<NwbSeries?[]> rows = [];
        Channel[] channels = [.. header.Channels, new(Channel.Command, "V") { Electrode = commanded }];
        for (int sweep = 0; sweep < count; sweep++)
        {
            var row = new NwbSeries?[stems.Count];
            for (int c = 0; c < row.Length; c++)
            {
                if (left.Remove(SeriesName(stems[c], (before ?? 0) + sweep), out ulong address)
                    && file.Open(address) is IH5Group group)
                    row[c] = NwbSeries.From(file, group);
                if (row[c] is null && NwbWriter.HasSeries(facts.ElementAtOrDefault(sweep), channels[c]))
                    return false;
            }
            if (row.OfType<NwbSeries>().FirstOrDefault() is not { } first || !first.HasRate(header.SampleRate))
                return false;
            rows.Add(row);
            double start = before is null ? first.Start : Math.Round(first.Start - (header.Run?.Start ?? 0), 9);
            sweeps.Add(facts.ElementAtOrDefault(sweep) with { Length = first.Length, Start = start });
        }
        if (before is not null)
            left.Clear(); // The rest are the other runs'.
        if (header.Tags.Count > 0)
            left.Remove(TagsName);
        if (left.Values.Any(address => Hdf5File.Text(file.Open(address), "neurodata_type")?.Contains("Clamp") == true))
            return false;
        if (left.Count > 0)
            Unread.Add(NwbMetadata.Listed("its acquisitions and stimuli", [.. left.Keys]));

        series = rows;
        Describe(new NwbMetadata(file, Unread).Amend(header, isOneOfSeveral: before is not null), sweeps);
        if (stems.Count > width && rows.Select(row => row[width]).OfType<NwbSeries>().FirstOrDefault() is { } stimulus)
        {
            var command = new NwbRecording(FilePath, file) { series = rows.ConvertAll(row => row[width..]) };
            command.Describe(new RecordingHeader(header.SampleRate, [channels[^1] with { Unit = stimulus.ShownUnit }]), sweeps);
            KeepCommand(command);
        }
        return true;
    }
}
