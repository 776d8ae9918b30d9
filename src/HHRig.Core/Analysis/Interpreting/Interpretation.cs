using HHRig.Core.Analysis.Traces;
using HHRig.Core.Circuits;
using HHRig.Core.Recordings;

namespace HHRig.Core.Analysis.Interpreting;

/// <summary>
/// What happened in a recording of one cell in one mode: which channel answers which, each sweep's epochs, the design, the
/// artefact, and any doubts about these. Whatever measures or draws a recording starts from this.
/// </summary>
internal sealed class Interpretation
{
    /// <summary>A longer sweep is not searched for epochs.</summary>
    public const int MaxSamples = 20_000_000;

    /// <summary>The largest share of an epoch that is skipped as artefact.</summary>
    public const double MaxSkipped = 0.75;

    private const int SampledSweeps = 12, MaxEdgeSweeps = 200, MaxEdgesInSweep = 40, MaxEpochs = 2_000_000;

    // In volts. A smaller jump shows too little of an artefact.
    private const double MinJump = 0.9e-3;

    private readonly List<Remark> remarks = [];
    private readonly Interpretation? original;
    private readonly Design? imposed;

    private Interpretation(RecordingPart part, int? named, Interpretation? original = null, Design? imposed = null)
    {
        (Part, this.original, this.imposed) = (part, original, imposed);
        Recording = part.WithCommand();
        int added = Recording.Header.Channels.Count - part.Header.Channels.Count;
        Channels = ChannelChoice.Of(Recording, named + added);
        Sweeps = [.. Recording.Sweeps.Select(_ => new SweepLayout(Design.None, []))];
        var sampled = Samples.Spread(
            [.. Enumerable.Range(0, Sweeps.Length).Where(k => Recording.Sweeps[k].Length > 0)], SampledSweeps);
        Noise = Samples.Median([.. sampled.Select(sweep => Samples.Noise(Read(sweep, Channels.Response, 0, 100_000)))]);
        Noise = double.IsFinite(Noise) ? Noise : 0;
        TypicalLength = Recording.Sweeps.Select(sweep => sweep.Length).Order().ElementAtOrDefault(Sweeps.Length / 2);
        RemarkOnChannels();
        if (Recording.Sweeps.Any(sweep => sweep.Length > MaxSamples))
            return;
        if (Channels.Command is int command)
            FindInCommand(command);
        if (Design.Measured.Count == 0 && Response.IsCurrent && Mode != ClampMode.CurrentClamp)
            FindInResponse();
    }

    public RecordingPart Part { get; }

    /// <summary>The part, with its command among its channels where that is known. Channel numbers here are this one's.</summary>
    public Recording Recording { get; }

    public ChannelChoice Channels { get; }

    public Channel Response => Recording.Header.Channels[Channels.Response];

    public Channel? Command => Channels.Command is int command ? Recording.Header.Channels[command] : null;

    /// <summary>Where a sweep's level is read: the command or, for a current with none, any potential.</summary>
    public int? LevelChannel => Channels.Command ?? (Response.IsCurrent ? Recording.Header.VoltageChannel : null);

    /// <summary>The channel whose unit the levels have. It is made up if the file only states the levels.</summary>
    public Channel? LevelUnit => Channels.Command is null && Recording.Sweeps.Any(sweep => sweep.Level is not null)
        ? new Channel(Channel.Command, Mode == ClampMode.CurrentClamp ? "pA" : "mV")
        : LevelChannel is int channel ? Recording.Header.Channels[channel] : null;

    /// <summary>The median length of a sweep, in samples.</summary>
    public long TypicalLength { get; }

    /// <summary>As the command's unit shows, or the file states. Null if neither does.</summary>
    public ClampMode? Mode => Command is null ? Part.Mode : Command.IsVoltage ? ClampMode.VoltageClamp : ClampMode.CurrentClamp;

    /// <summary>Such as <c>electrode "A" in voltage clamp</c>.</summary>
    public string Name => string.Join(" in ", new[]
    {
        Part.Electrode is { } electrode ? $"electrode {UserText.Quote(electrode)}" : null,
        Mode switch { ClampMode.VoltageClamp => "voltage clamp", ClampMode.CurrentClamp => "current clamp", _ => null },
    }.OfType<string>().DefaultIfEmpty("an unknown mode"));

    /// <summary>The design of most sweeps.</summary>
    public Design Design { get; private set; } = Design.None;

    /// <summary>The median epochs of those sweeps.</summary>
    public IReadOnlyList<CommandEpoch> Typical { get; private set; } = [];

    public SweepLayout[] Sweeps { get; }

    /// <summary>Null where there is no evidence of one.</summary>
    public Artefact? Artefact { get; private set; }

    /// <summary>The samples for which a filter goes on showing the current from before the test step.</summary>
    public int Lag { get; private set; }

    /// <summary>Whether the epochs come from the response, so that their levels mean nothing.</summary>
    public bool IsInferred { get; private set; }

    /// <summary>The response's RMS noise.</summary>
    public double Noise { get; }

    /// <summary>Levels of the command that differ by less are the same.</summary>
    public double Resolution { get; private set; }

    /// <summary>Whether the command is free of noise.</summary>
    public bool IsExact { get; private set; }

    public IReadOnlyList<Remark> Remarks => remarks;

    /// <summary>One for each electrode and mode, most sweeps first.</summary>
    /// <param name="channel">The response, as an index into the recording's own channels. Parts without it are left out.</param>
    public static List<Interpretation> Of(Recording recording, int? channel = null)
    {
        var parts = recording.Parts().ToList();
        if (channel is not int wanted)
            return parts.ConvertAll(part => new Interpretation(part, null));

        // An electrode's current is its response in one mode only.
        var holding = parts.Select(part => (Part: part, Index: part.SourceChannels.ToList().IndexOf(wanted)))
            .Where(each => each.Index >= 0).ToList();
        var answering = holding.FindAll(each => !each.Part.Header.Channels[each.Index].IsCommand);
        return holding.Count > 0
            ? (answering.Count > 0 ? answering : holding).ConvertAll(each => new Interpretation(each.Part, each.Index))
            : throw new RefusedException("No sweep has that channel. Choose another channel, or other sweeps.");
    }

    /// <summary>Reads another recording of the same command. It takes this one's designs, and finds its own artefact.</summary>
    public Interpretation Again(Recording other) => new(other.Parts()[0], null, this);

    /// <summary>Reads the recording as if it were made for one of its <see cref="Typical"/> steps.</summary>
    public Interpretation ForStep(int epoch) => new(Part, null, this, new Design(DesignKind.Step, [epoch]));

    /// <summary>The part of an epoch that the artefacts at its two ends leave clear.</summary>
    public SampleRange Clear(SweepLayout sweep, int epoch)
    {
        var (start, end) = (sweep.Epochs[epoch].Start, sweep.Epochs[epoch].End);
        if (Artefact is not { } artefact)
            return new(start, end);

        // Two levels count as a jump even where they are equal, so that such a sweep has the same window as the others.
        bool Jumps(int k) => k > 0 && k < sweep.Epochs.Count
            && ((sweep.Epochs[k].IsLevel && sweep.Epochs[k - 1].IsLevel) || IsJump(sweep.Jump(k)));
        start += Jumps(epoch) ? Math.Min(artefact.Length, (int)(MaxSkipped * (end - start))) : 0;
        return new(start, Math.Max(start, Jumps(epoch + 1) ? end - artefact.Lead : end));
    }

    private bool IsJump(double volts) => Math.Abs(volts) >= Math.Max(MinJump, 2 * Resolution);

    /// <summary>The channel's name or, if it has none, its number in the file.</summary>
    private string ChannelName(int channel) => Recording.Header.Channels[channel].Name is [_, ..] name
        ? UserText.Quote(name)
        : $"channel {Part.SourceChannels[channel - Recording.Header.Channels.Count + Part.Header.Channels.Count] + 1}";

    /// <summary>Part of a channel, as far as the sweep goes.</summary>
    private double[] Read(int sweep, int channel, int start, int end) =>
        Recording.Trace(sweep, channel, start, (int)Math.Max(0, Math.Min(end, Recording.Sweeps[sweep].Length) - start));

    private void FindInCommand(int command)
    {
        var finder = new EpochFinder(Recording, command);
        List<List<CommandEpoch>> found = [];
        for (int sweep = 0, total = 0; sweep < Sweeps.Length; sweep++)
        {
            found.Add(finder.Find(Recording.Trace(sweep, command)));
            if ((total += found[^1].Count) > MaxEpochs)
            {
                remarks.Add(Remark.Doubt(
                    $"The command has over {MaxEpochs} steps, which are too many to follow.", Choice.Sweeps));
                return;
            }
        }
        (Resolution, IsExact) = (finder.Tolerance, finder.IsExact);
        var groups = SweepGroup.Of(found, finder, (sweep, start, end) => Samples.Median(Read(sweep, command, start, end)));
        foreach (var (sweep, epochs) in groups.SelectMany(group => group.Epochs))
            Sweeps[sweep] = new SweepLayout(Design.None, epochs);
        bool isClamped = Command!.IsVoltage && Response.IsCurrent;
        Artefact = isClamped ? FindArtefact() : null;

        foreach (var group in groups)
        {
            // At a much lower sample rate the same command may show other epochs.
            var known = original?.Sweeps[group.Epochs.Keys.First()];
            var design = group == groups[0] && imposed is not null ? imposed
                : known?.Epochs.Count == group.Count ? known.Design
                : new DesignRecogniser(
                    group, finder, Command.IsVoltage, Recording.Header.SampleRate, epoch => ResponseIn(group, epoch)).Recognise();
            foreach (int sweep in group.Epochs.Keys)
                Sweeps[sweep] = Sweeps[sweep] with { Design = design };
            if (group == groups[0])
                (Design, Typical) = (design, group.Typical);
        }
        if (isClamped && Artefact is null && Design.Measured is [> 0 and var step, ..])
            Lag = LagAt(groups[0], step);
        if (!Command.IsCommand)
            remarks.Add(new(
                $"The command is taken from {ChannelName(command)}, which moves in steps or ramps as a command does."));
        var odd = Enumerable.Range(0, Sweeps.Length).Where(sweep => !ReferenceEquals(Sweeps[sweep].Design, Design)).ToList();
        if (odd.Count > 0)
        {
            remarks.Add(new(
                $"The command has another form in {Remark.Sweeps(odd.Select(Recording.NumberOf))}. "
                + "Each is measured in a window of its own, and left out of the curves.",
                Choice.Sweeps));
        }
    }

    private void FindInResponse()
    {
        if (InferredStep.In(Recording, Channels.Response, Noise) is not { } step)
            return;
        var epochs = step.Epochs(Recording, Channels.Response);
        bool isFamily = Recording.Sweeps.Select(sweep => sweep.Level).Distinct().Count() > 1;
        (IsInferred, Typical) = (true, epochs[0]);
        Design = new Design(isFamily ? DesignKind.Activation : DesignKind.Step, [1]) { Varied = isFamily ? 1 : null };
        foreach (var (sweep, own) in epochs.Index())
            Sweeps[sweep] = new SweepLayout(Design, own);

        // The jumps' sizes were inferred from the transients, so their being in proportion proves nothing.
        Artefact = FindArtefact() is { } artefact ? artefact with { Scales = false } : null;
        remarks.Add(Remark.Doubt(
            "No command says when the step was. It is taken to lie between two sharp transients of opposite sign.",
            Choice.Window));
    }

    private Artefact? FindArtefact()
    {
        IEnumerable<(CommandEdge Edge, bool IsToLevel)> Edges(int sweep) => Sweeps[sweep].Epochs.Zip(
            Sweeps[sweep].Epochs.Skip(1),
            (from, to) => (new CommandEdge(sweep, to.Start, from.To, to.From, from.Length, to.Length), to.IsLevel));

        // Sweeps that were cut short are used only if there are no whole ones.
        var sweeps = Enumerable.Range(0, Sweeps.Length).ToList();
        var whole = sweeps.FindAll(sweep => Sweeps[sweep].Epochs.All(epoch => double.IsFinite(epoch.Level)));
        var all = Samples.Spread(whole.Count > 0 ? whole : sweeps, MaxEdgeSweeps)
            .SelectMany(sweep => Edges(sweep).Where(each => IsJump(each.Edge.Size)).Take(MaxEdgesInSweep)).ToList();

        // A ramp's own current would blur the transient, so jumps to levels are used alone where they go both ways.
        var edges = all.Where(each => each.IsToLevel).Select(each => each.Edge).ToList();
        if (!edges.Exists(edge => edge.Size > 0) || !edges.Exists(edge => edge.Size < 0))
            edges = all.ConvertAll(each => each.Edge);
        return edges.Count == 0 ? null : new ArtefactFinder(Recording, Channels.Response, edges, Noise).Find();
    }

    private int LagAt(SweepGroup group, int epoch)
    {
        int horizon = Math.Min(ArtefactFinder.Horizon(Recording.Header.SampleRate), Typical[epoch].Length / 8);
        double[] Onset(int sweep) => Sweeps[sweep].Epochs[epoch].Start is > 0 and var start
            ? Read(sweep, Channels.Response, start - 1, start + horizon + 1)
            : [];
        return FilterLag.Of(Samples.Spread([.. group.Epochs.Keys], SampledSweeps).Select(Onset).Where(each => each.Length > 1),
            Noise);
    }

    private EpochResponse ResponseIn(SweepGroup group, int epoch)
    {
        var found = Samples.Spread([.. group.Epochs.Keys], SampledSweeps).Select(sweep =>
        {
            double[] trace = Recording.Trace(sweep, Channels.Response);
            var (start, end) = Clear(Sweeps[sweep], epoch);
            if (end > trace.Length || end <= start)
                return default;
            double rest = Sweeps[sweep].Resting(trace);
            int part = Math.Max(1, (end - start) / 20);
            double late = Samples.Mean(trace.AsSpan((end - part)..end)), early = Samples.Mean(trace.AsSpan(start, part));
            return new EpochResponse(
                Math.Abs(Measurement.Of(trace.AsSpan(start..end), 1, rest).Peak), Math.Abs(late - rest), Math.Abs(late - early));
        }).Where(each => double.IsFinite(each.Peak + each.Late + each.Growth)).DefaultIfEmpty().ToList();
        return new EpochResponse(found.Max(each => each.Peak), found.Max(each => each.Late), found.Max(each => each.Growth));
    }

    private void RemarkOnChannels()
    {
        string Names(IEnumerable<int> some) => string.Join(", ", some.Select(ChannelName));
        string chosen = $"{ChannelName(Channels.Response)} is taken as the response, since {Channels.Reason}.";
        if (Channels.Rivals.Count > 0)
            remarks.Add(Remark.Doubt($"{chosen} {Names(Channels.Rivals)} may as well be, or be another cell.", Choice.Channel));
        else if (Channels.Others.Count > 0)
            remarks.Add(new Remark($"{chosen} The other candidates: {Names(Channels.Others)}.", Choice.Channel));
        if (Channels.IsGuessed && Command is { } command && Channels.Response != Channels.Command
            && (command.IsVoltage ? !Response.IsCurrent : !Response.IsVoltage))
        {
            var (given, missing) = command.IsVoltage ? ("potential", "current") : ("current", "potential");
            remarks.Add(Remark.Doubt(
                $"The command is a {given}, but no channel holds a {missing}. The file may have the wrong unit or mode.",
                Choice.Channel));
        }
    }
}
