using System.Text.Json.Serialization;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;

namespace HHRig.Files.Formats.Abf;

/// <summary>The protocol in an ABF or .pro file. Levels are in the output's unit, and lengths in samples.</summary>
/// <param name="SweepSamples">On each channel.</param>
internal sealed record ClampexProtocol(AbfMode Mode, double SampleRate, int SweepSamples)
{
    public required int PlannedSweeps { get; init; }

    public required int RecordedSweeps { get; init; }

    /// <summary>Clampex averages this many runs of all the sweeps.</summary>
    public required int Runs { get; init; }

    /// <summary>Seconds from start to start. 0 is as fast as possible.</summary>
    public required double Interval { get; init; }

    public required bool DigitalOutputs { get; init; }

    /// <summary>Null if they are off, or in a copy made by a release that did not read them.</summary>
    public ClampexDigital? Digital { get; init; }

    /// <summary>Outputs 0 and 1 take turns, sweep by sweep.</summary>
    public required bool Alternating { get; init; }

    /// <summary>The path of the .pro file, on the machine that recorded.</summary>
    public required string Source { get; init; }

    public required IReadOnlyList<ClampexOutput> Outputs { get; init; }

    /// <summary>Only episodic stimulation plays a waveform. Other modes, and outputs that are off, carry stale tables.</summary>
    [JsonIgnore]
    public IEnumerable<ClampexOutput> Enabled =>
        Outputs.Where(output => Mode == AbfMode.Episodic && output.Source is WaveformSource.Epochs or WaveformSource.File);

    /// <summary>The first output that plays a voltage or a current, or else the first that plays.</summary>
    [JsonIgnore]
    public ClampexOutput? Command =>
        Enabled.FirstOrDefault(output => output.Channel.ClampedIn is not null) ?? Enabled.FirstOrDefault();

    /// <summary>Clampex holds for the first 1/64 of every sweep.</summary>
    [JsonIgnore]
    public int LeadingSamples => Math.Min(SweepSamples, Math.Max(1, SweepSamples / 64));

    /// <summary>The digital lines that are ever high, in this many sweeps. Only episodic stimulation plays them.</summary>
    public IEnumerable<int> DigitalLines(int sweeps) => Enumerable.Range(0, ClampexDigital.Lines).Where(line =>
        Mode == AbfMode.Episodic && Digital?.Mentions(this, line) == true && Enumerable.Range(0, sweeps).Any(sweep =>
            Digital.Segments(this, line, sweep).Exists(segment => segment.Samples > 0 && segment.Level + segment.From > 0)));

    /// <summary>Whether there is time between the sweeps, as a protocol of ours plays them.</summary>
    public bool PausesIn(Protocol protocol) => protocol.Samples(protocol.Interval ?? 0) > SweepSamples;

    /// <summary>Whether it is the other output's turn.</summary>
    public bool Rests(ClampexOutput output, int sweep) => Alternating && output.Number < 2 && sweep % 2 != output.Number;

    /// <summary>The leading hold, each epoch that is switched on, and the rest of the sweep. Some may have no length.</summary>
    public List<ClampexSegment> Segments(ClampexOutput output, int sweep)
    {
        var epochs = output.Epochs.Where(epoch => epoch.Shape != ClampexShape.Off).ToList();
        bool resting = Rests(output, sweep);
        double start = output.KeepsLastLevel && sweep > 0 && epochs.Count > 0
            ? output.InSweep(epochs[^1], sweep - 1).Level
            : output.Holding;
        List<ClampexSegment> segments = [new(ClampexShape.Step, LeadingSamples, start, start)];
        double before = start;
        long left = SweepSamples - LeadingSamples;
        foreach (var epoch in epochs)
        {
            var segment = output.InSweep(epoch, sweep) with { From = before, Holding = start };
            if (resting)
                segment = segment with { Shape = ClampexShape.Step, Level = start };
            segments.Add(segment with { Samples = Math.Min(segment.Samples, left), IsCut = segment.Samples > left });
            left -= segments[^1].Samples;
            before = segments[^1].Samples > 0 ? segment.Level : before;
        }
        double rest = output.KeepsLastLevel ? before : output.Holding;
        segments.Add(new(ClampexShape.Step, left, rest, rest));
        return segments;
    }
}

internal enum WaveformSource
{
    None = 0,
    Epochs = 1,
    File = 2,
}

internal sealed record ClampexOutput(int Number, string Name, string Unit, double Holding)
{
    /// <summary>What one volt at the connector stands for, in the unit. 0 if it is not known.</summary>
    public double Scale { get; init; }

    public WaveformSource Source { get; init; }

    /// <summary>Between sweeps the output stays at its last epoch's level.</summary>
    public bool KeepsLastLevel { get; init; }

    public IReadOnlyList<ClampexEpoch> Epochs { get; init; } = [];

    public IReadOnlyList<UserList> Lists { get; init; } = [];

    public StimulusLink? File { get; init; }

    public bool ConditioningTrain { get; init; }

    public ClampexLeak? Leak { get; init; }

    public bool ResistiveLeak { get; init; }

    [JsonIgnore]
    public Channel Channel => new(Channel.Command, ChannelNames.Unit(Unit));

    /// <summary>An epoch in one sweep, after its increments and user lists.</summary>
    public ClampexSegment InSweep(ClampexEpoch epoch, int sweep)
    {
        double Value(ListTarget target, double otherwise) =>
            Lists.FirstOrDefault(list => list.Target == target && list.Epoch == epoch.Number)?.InSweep(sweep) ?? otherwise;
        long Samples(ListTarget target, double otherwise) => (long)Math.Clamp(Value(target, otherwise), 0, int.MaxValue);
        return new ClampexSegment(
            epoch.Shape,
            Samples(ListTarget.Duration, epoch.Duration + ((double)sweep * epoch.DurationIncrement)),
            Holding,
            Value(ListTarget.Level, epoch.Level + (sweep * epoch.LevelIncrement)))
        {
            Period = Samples(ListTarget.Period, epoch.Period),
            Width = Samples(ListTarget.Width, epoch.Width),
        };
    }
}

/// <param name="Number">0 for epoch A.</param>
internal sealed record ClampexEpoch(
    int Number, ClampexShape Shape, double Level, double LevelIncrement, int Duration, int DurationIncrement, int Period,
    int Width);

/// <summary>The output is the file's samples times <paramref name="Scale"/>, plus <paramref name="Offset"/>.</summary>
/// <param name="Sweep">The one sweep to play every time, from 1; otherwise each in turn.</param>
internal sealed record StimulusLink(string Path, double Scale, double Offset, int Sweep, int Channel);

/// <summary>P/N leak subtraction. Times are seconds.</summary>
internal sealed record ClampexLeak(int Pulses, bool Opposite, double Holding, bool After, double Settling, double Interval);
