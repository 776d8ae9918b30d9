using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Files.Formats;
using HHRig.Files.Recordings;

namespace HHRig.Files.Setups;

/// <summary>One channel of any recording, as a waveform to play.</summary>
internal static class WaveformFile
{
    public static Waveform Read(string path, string? column, Dimension dimension)
    {
        using var file = Open(path, dimension);
        if (file is SeriesRecording { Series.Count: > 1 and var count })
        {
            throw new RefusedException(
                $"it has {count} series, and a waveform is one. Save the one that you mean with `hhrig convert --series`.",
                file: path);
        }
        var recording = column == Channel.Command ? file.WithCommand() : file;
        var channels = recording.Header.Channels;

        // An extra output's unit may be any text, which a table's reader leaves on the end of the column's name.
        bool HasUnit(Channel channel) => channel.SiUnit == dimension.Symbol || (dimension is not { Exponent: null }
            && channel.Unit.Length == 0 && channel.Name.EndsWith($"_{dimension.Symbol}", StringComparison.Ordinal));
        bool Fits(Channel channel) =>
            HasUnit(channel) && dimension != Dimension.Share
                && (column is null || column == channel.Name || column == $"{channel.Name}_{channel.Unit}");

        int index = channels.ToList().FindIndex(Fits);
        if (index < 0)
        {
            string found = string.Join(", ", channels.Take(20).Select(channel => $"{channel.Name} ({channel.Unit})"));
            throw new RefusedException(
                $"it has no column {(column is null ? "" : UserText.Quote(column) + " ")}that is {dimension.Name}, only "
                + $"{found}. Set column, or the epoch's mode.", file: path);
        }
        if (recording.Sweeps.Sum(sweep => sweep.Length) is 0 or > Waveform.MaxSamples)
            throw new RefusedException($"a waveform needs from 1 to {Waveform.MaxSamples} samples. "
                + "Shorten it, or store it at a lower rate.", file: path);

        double[][] traces = [.. Enumerable.Range(0, recording.Sweeps.Count).Select(sweep => recording.Trace(sweep, index))
            .Where(trace => trace.Length > 0)];
        return traces.All(trace => trace.All(double.IsFinite))
            ? new Waveform(recording.Header.SampleRate, traces)
            : throw new RefusedException(
                "some of its samples are empty, and a command cannot have gaps. Fill them in.", file: path);
    }

    /// <summary>The readers' remedies name flags, which do not reach a file that an epoch names. Those are replaced.</summary>
    private static FileRecording Open(string path, Dimension dimension)
    {
        try
        {
            return RecordingFile.Open(path);
        }
        catch (RefusedException refusal)
        {
            string title = dimension.Symbol switch
            {
                "V" => "voltage_mV",
                "A" => "current_pA",
                "S" => "g_nS",
                var unit => $"light ({unit})",
            };
            string remedy = $"A waveform's table needs a time_ms column, evenly spaced, and a unit in each title, as in {title}. "
                + "Edit it, or make such a file with `hhrig convert`.";
            static bool HasNoFlag(string sentence) => !sentence.Contains(" --", StringComparison.Ordinal);
            throw refusal.Map(problem => problem.Message.Split(". ") is [var cause, .. var rest] && !rest.All(HasNoFlag)
                ? problem with { Message = string.Join(". ", [cause, .. rest.TakeWhile(HasNoFlag), remedy]) }
                : problem);
        }
    }
}
