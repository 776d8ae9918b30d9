using System.Runtime.InteropServices;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Files.Formats.Text;
using Microsoft.Win32.SafeHandles;

namespace HHRig.Files.Formats.Abf;

/// <summary>An ABF1 or ABF2 recording, or a .pro file, which is one with no sweeps.</summary>
internal sealed class AbfRecording : FileRecording
{
    private readonly SafeFileHandle file;
    private readonly AbfHeader abf;
    private readonly long[] firstFrames;
    private readonly RecordingOpener openLinked;
    private byte[] bytes = [];
    private LinkedStimulus? linked;
    private int? noCommandNote;

    private AbfRecording(string path, SafeFileHandle file, RecordingOpener openLinked, bool followLink) : base(path, file)
    {
        (this.file, this.openLinked) = (file, openLinked);
        var source = new AbfSource(file, path);
        abf = source.Read("header", 0, 4).Span.SequenceEqual("ABF2"u8) ? Abf2Header.Read(source) : Abf1Header.Read(source);
        if (!Enum.IsDefined(Protocol.Mode))
            throw Damaged($"Its acquisition mode is {(int)Protocol.Mode}, and ABF has 1 to 5");
        if (abf.SampleFormat is not (0 or 1))
            throw Damaged($"Its sample format is {abf.SampleFormat}, and ABF has 0 and 1");
        if (abf.Samples != 0)
            source.CheckInside("samples", abf.DataOffset, abf.Samples, SampleBytes);
        if (abf.Samples > 0 && abf.SampleFormat == 0
            && abf.Inputs.FirstOrDefault(i => !double.IsNormal(i.Gain) || !double.IsFinite(i.Offset)) is { } bad)
            throw Damaged($"The gain of channel {UserText.Quote(bad.Channel.Name)} is 0 or not a number");

        var header = new RecordingHeader(Protocol.SampleRate, [.. abf.Inputs.Select(input => input.Channel)])
        {
            Started = abf.Started,
            ZoneIsUnknown = abf.Started is not null,
            Comment = abf.Comment,
            Tags =
            [
                .. abf.Tags.Select(tag => new Tag(Seconds(tag.I32(0)), tag.Text(4, 56)))
                    .Where(tag => double.IsFinite(tag.Time)).OrderBy(tag => tag.Time),
            ],
            Dials = IsOurs ? [] : abf.Dials(),
            Details = IsOurs || abf.Creator.Length == 0 ? [] : [new Detail("software", abf.Creator)],
        };
        Describe(header, []);
        Describe(header, CutIntoSweeps());
        firstFrames = TimeAxis.Offsets(Sweeps.Select(sweep => sweep.Length));
        if (Protocol.Mode == AbfMode.Episodic && Sweeps.Count > 0 && Sweeps.Count < Protocol.PlannedSweeps)
            Notes.Add($"The recording was stopped early, after {Sweeps.Count} of {Protocol.PlannedSweeps} sweeps.");
        Unread.AddRange(abf.Unread);
        if (followLink)
            FollowLink();
    }

    public override string Format => $"ABF {abf.Version}";

    public ClampexProtocol Protocol => abf.Protocol;

    public override Recording? Command =>
        KeptCommand
        ?? (Protocol.Command is { Source: WaveformSource.Epochs } output && Protocol.SweepSamples > 0
            ? new ClampexWaveform(Protocol, output, Sweeps)
            : linked ?? base.Command);

    public override bool HasProtocol => Protocol.Enabled.Any() || base.HasProtocol;

    /// <summary>True where hhrig wrote the file, and so made up the parts of its header that ABF needs.</summary>
    public bool IsOurs => abf.Creator == AbfWriter.Creator;

    private int SampleBytes => abf.SampleFormat == 0 ? sizeof(short) : sizeof(float);

    public static AbfRecording Open(string path, RecordingOpener openLinked, bool followLink = true) =>
        Open(path, file => new AbfRecording(path, file, openLinked, followLink));

    public override void Read(int sweep, long first, Span<double> frames)
    {
        int width = abf.Inputs.Count;
        if (bytes.Length < frames.Length * SampleBytes)
            bytes = new byte[frames.Length * SampleBytes];
        var raw = bytes.AsSpan(0, frames.Length * SampleBytes);
        Disk.ReadExactly(file, raw, abf.DataOffset + ((firstFrames[sweep] + first) * width * SampleBytes), FilePath);
        var integers = MemoryMarshal.Cast<byte, short>(raw);
        var floats = MemoryMarshal.Cast<byte, float>(raw);
        for (int c = 0; c < width; c++)
        {
            var (channel, gain, offset) = abf.Inputs[c];
            double scale = channel.Scale;
            // Floats are already in the channel's unit.
            for (int at = c; at < frames.Length; at += width)
                frames[at] = scale * (abf.SampleFormat == 0 ? (integers[at] * gain) + offset : floats[at]);
        }
    }

    public override Protocol ImportProtocol(Rig? rig, List<string> notes) =>
        new ClampexImport(this, Protocol, notes, openLinked).Convert(rig);

    public override double Resolution(int channel) =>
        abf.SampleFormat == 0 ? Math.Abs(abf.Inputs[channel].Gain) * abf.Inputs[channel].Channel.Scale : 0;

    public override void KeepCommand(Recording command)
    {
        if (noCommandNote is int index)
            Notes.RemoveAt(index);
        noCommandNote = null;
        base.KeepCommand(command);
    }

    public override void Dispose()
    {
        linked?.Dispose();
        base.Dispose();
    }

    private void FollowLink()
    {
        if (Protocol.Command is not { Source: WaveformSource.File } output || Sweeps.Count == 0)
            return;
        try
        {
            linked = LinkedStimulus.Open(FilePath, Protocol, output, Sweeps, openLinked);
        }
        catch (RefusedException refusal)
        {
            noCommandNote = Notes.Count;
            Notes.Add($"Its command is not known. {refusal.Problems[0].Message}");
        }
    }

    private double Seconds(int count) =>
        (uint)count * (abf.SynchUnit > 0 ? abf.SynchUnit / 1e6 : 1 / (Protocol.SampleRate * abf.Inputs.Count));

    private List<Sweep> CutIntoSweeps()
    {
        int width = abf.Inputs.Count;
        long frames = abf.Samples / width, each = Protocol.SweepSamples, claimed = Protocol.RecordedSweeps;
        if (frames == 0)
            return [];
        if (Protocol.Mode != AbfMode.GapFree && (claimed < 0 || claimed > frames))
            throw Damaged($"Its header claims {(uint)claimed} sweeps, in {frames} samples");
        if (abf.Synch.All(s => s.I32(4) > 0 && s.I32(4) % width == 0) && abf.Synch.Sum(s => (long)s.I32(4)) == abf.Samples)
            return [.. abf.Synch.Select(s => new Sweep(s.I32(4) / width, Seconds(s.I32(0))))];
        if (Protocol.Mode == AbfMode.GapFree)
            return [new Sweep(frames, 0)];
        if (Protocol.Mode == AbfMode.VariableLengthEvents)
            throw Damaged($"The lengths of its {abf.Synch.Length} sweeps do not add up to its {abf.Samples} samples");

        long count = each > 0 ? (frames + each - 1) / each : 0;
        if (count is < 1 or > MaxSweeps || claimed > count + 1 || (claimed > 1 && each > frames))
            throw Damaged($"Its header claims {claimed} sweeps of {each} samples, but it has {frames} samples");
        if (frames % each != 0)
            Notes.Add($"Sweep {count} was cut short, after {frames % each} of {each} samples.");
        double interval = Math.Max(Protocol.Interval, each / Protocol.SampleRate);
        return
        [
            .. Enumerable.Range(0, (int)count).Select(k => new Sweep(
                Math.Min(each, frames - (k * each)), abf.Synch.Length >= count ? Seconds(abf.Synch[k].I32(0)) : k * interval)),
        ];
    }
}
