namespace HHRig.Files.Formats.Abf;

/// <summary>The digital lines in one epoch, as bits with line 0 the lowest.</summary>
/// <param name="High">The lines that are high throughout.</param>
/// <param name="Train">The lines that pulse, with the epoch's period and width.</param>
internal sealed record DigitalPattern(int High, int Train)
{
    private const int Lines = ClampexDigital.Lines, All = (1 << Lines) - 1;

    /// <summary>A user list's item, such as <c>0*01</c>, as one number for <see cref="FromList"/>. NaN if it is none.</summary>
    public static double ToList(string item) => item.Length <= Lines && item.All("01*".Contains)
        ? item.Aggregate(0L, (bits, line) => (2 * bits) + (line == '1' ? 1 : line == '*' ? All + 1 : 0))
        : double.NaN;

    public static DigitalPattern FromList(double value) => new((int)((long)value & All), (int)((long)value >> Lines) & All);
}

/// <summary>What Clampex's digital outputs do. They have no times of their own, and follow one analog output's epochs.</summary>
/// <param name="Output">The number of that output. Its waveform need not be switched on.</param>
/// <param name="Holding">The lines that are high outside the epochs.</param>
/// <param name="Patterns">By epoch number.</param>
internal sealed record ClampexDigital(int Output, int Holding, IReadOnlyList<DigitalPattern> Patterns)
{
    public const int Lines = 16;

    /// <summary>How many lines, from line 0, the digitizer changes within a sweep. The others stay at holding.</summary>
    public int SteppedLines { get; init; } = 8;

    /// <summary>After its epochs, and until the next sweep's, the lines stay as the last epoch had them.</summary>
    public bool KeepsLastPattern { get; init; }

    /// <summary>Otherwise a train's line is high, and its pulses are low.</summary>
    public bool PulsesAreHigh { get; init; } = true;

    /// <summary>If they are given, sweeps follow the epochs of outputs 0 and 1 in turn, and these are the other one's.</summary>
    public IReadOnlyList<DigitalPattern>? Alternate { get; init; }

    public bool Follows(int output) => Alternate is null ? output == Output : output < 2;

    /// <summary>Whether any pattern has the line, in force or not. It is quicker than looking at every sweep.</summary>
    public bool Mentions(ClampexProtocol clampex, int line) => clampex.Outputs.SelectMany(output => output.Lists)
        .Where(list => list.Target == ListTarget.Pattern).SelectMany(list => list.Values).Select(DigitalPattern.FromList)
        .Concat(Patterns).Concat(Alternate ?? []).Append(new(Holding, 0))
        .Any(pattern => (((pattern.High | pattern.Train) >> line) & 1) == 1);

    /// <summary>
    /// One line in one sweep, as 0 and 1: the leading hold, each epoch, and the rest. Each is a step or a pulse train, whose last
    /// pulse may be cut short. Some may have no length.
    /// </summary>
    public List<ClampexSegment> Segments(ClampexProtocol clampex, int line, int sweep)
    {
        int Bit(int bits) => (bits >> line) & 1;
        int holding = Bit(Holding), last = holding;
        ClampexSegment Step(long samples, int level) =>
            new(ClampexShape.Step, samples, 0, line < SteppedLines ? level : holding);

        if (KeepsLastPattern && sweep > 0 && EpochsOf(clampex, sweep - 1) is [.., var (_, before)])
            last = Bit(before.High);
        int start = last;
        List<ClampexSegment> segments = [Step(clampex.LeadingSamples, start)];
        long left = clampex.SweepSamples - clampex.LeadingSamples;
        foreach (var (timing, pattern) in EpochsOf(clampex, sweep))
        {
            // A train is added to the holding pattern, so a line that is held high does not pulse.
            var segment = Step(Math.Min(timing.Samples, left), (last = Bit(pattern.High)) | (Bit(pattern.Train) & start));
            int pulse = PulsesAreHigh ? 1 : 0;
            segments.Add(line < SteppedLines && segment.Level == 0 && Bit(pattern.Train) == 1
                ? new(ClampexShape.Pulse, segment.Samples, 1 - pulse, pulse) { Period = timing.Period, Width = timing.Width }
                : segment);
            left -= segment.Samples;
        }
        return [.. segments, Step(left, KeepsLastPattern ? last : holding)];
    }

    private List<(ClampexSegment Timing, DigitalPattern Pattern)> EpochsOf(ClampexProtocol clampex, int sweep)
    {
        int number = Alternate is null ? Output : sweep % 2;
        var patterns = number == Output ? Patterns : Alternate!;
        var lists = clampex.Outputs.Where(output => output.Number == Output).SelectMany(output => output.Lists);
        return
        [
            .. from output in clampex.Outputs
               where output.Number == number
               from epoch in output.Epochs
               where epoch.Shape != ClampexShape.Off
               let list = lists.FirstOrDefault(each => each.Target == ListTarget.Pattern && each.Epoch == epoch.Number)
               select (output.InSweep(epoch, sweep), list is null
                   ? patterns.ElementAtOrDefault(epoch.Number) ?? new(0, 0)
                   : DigitalPattern.FromList(list.InSweep(sweep))),
        ];
    }
}
