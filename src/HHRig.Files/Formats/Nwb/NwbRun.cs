using HHRig.Core.Circuits;
using HHRig.Core.Recordings;

namespace HHRig.Files.Formats.Nwb;

/// <summary>One run of an NWB file that holds a whole sequence. Its runs are its series.</summary>
internal sealed class NwbRun : SeriesRecording
{
    private readonly NwbRecording samples;

    private NwbRun(string name, NwbRecording samples) : base(name, samples) => this.samples = samples;

    public override string Format => samples.Format;

    /// <summary>Null if the file is not a sequence, or if another program has changed its series.</summary>
    /// <param name="name">The file as the user named it.</param>
    /// <param name="samples">The same file, not yet loaded. The result takes it over.</param>
    public static NwbRun? TryOpen(string name, Hdf5File file, NwbRecording samples, int? series)
    {
        if (file.Text($"/general/{NwbSchema.RunField}") != NwbDay.Notes
            || file.Texts(file.Find($"{NwbDay.Table}/{NwbDay.HeaderColumn}")) is not [_, ..] headers)
            return null;
        var run = new NwbRun(name, samples);
        int chosen = run.Choose([.. headers.Select(text => Summarise(text, name))], series);
        string? Text(string column) => file.TextAt($"{NwbDay.Table}/{column}", chosen);
        if (!samples.LoadRun(headers[chosen], Text(NwbDay.RigColumn), Text(NwbDay.ProtocolColumn)))
            return null;
        run.Describe(samples.Header, samples.Sweeps);
        run.Unread.AddRange(samples.Unread);
        return run;
    }

    public override void Read(int sweep, long first, Span<double> frames) => samples.Read(sweep, first, frames);

    private static SeriesSummary Summarise(string text, string path) => HeaderJson.Parse(text, path, json =>
    {
        var header = HeaderJson.ToHeader(json);
        ClampMode? mode = header.CommandChannel is int command ? header.Channels[command].ClampedIn : null;
        return new SeriesSummary(
            $"run {header.Run?.Number}", header.Run?.Protocol ?? "", json.GetProperty(NwbSchema.SweepsKey).GetInt32(),
            header.SampleRate, [.. header.Channels.Select(channel => channel.Name)], mode, header.Started);
    });
}
