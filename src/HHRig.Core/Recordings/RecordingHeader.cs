namespace HHRig.Core.Recordings;

/// <summary>What holds for every sweep of a recording.</summary>
internal sealed record RecordingHeader(double SampleRate, IReadOnlyList<Channel> Channels)
{
    /// <summary>Samples kept before the trigger: sample k of a sweep is at (k - PreTrigger) / SampleRate.</summary>
    public int PreTrigger { get; init; }

    public DateTimeOffset? Started { get; init; }

    /// <summary>The file gave a local time with no zone, so <see cref="Started"/> has this computer's zone.</summary>
    public bool ZoneIsUnknown { get; init; }

    public string Comment { get; init; } = "";

    /// <summary>Notes made while recording, in order of time.</summary>
    public IReadOnlyList<Tag> Tags { get; init; } = [];

    /// <summary>The amplifier's settings, where the file states them. If they change, these are the first.</summary>
    public IReadOnlyList<AmplifierSetting> Dials { get; init; } = [];

    public Subject Subject { get; init; } = new();

    public IReadOnlyList<Detail> Details { get; init; } = [];

    /// <summary>What has been done to the samples since they were recorded, a sentence for each step.</summary>
    public IReadOnlyList<string> Processing { get; init; } = [];

    /// <summary>Null for a recording that another program made.</summary>
    public Provenance? Provenance { get; init; }

    /// <summary>Null unless it is one run of a sequence.</summary>
    public SequencePlace? Run { get; init; }

    /// <summary>The protocol of the program that made it, once it has been converted out of that program's format.</summary>
    public KeptProtocol? Protocol { get; init; }

    /// <summary>Only some sweeps were saved, so sweep k here is no longer sweep k of its protocol.</summary>
    public bool SweepsWereChosen { get; init; }

    /// <summary>It was recorded by hhrig as one unbroken sweep at holding.</summary>
    public bool IsGapFree { get; init; }

    /// <summary>The protocol that was played, as a protocol file's text.</summary>
    public string? ProtocolText => Provenance?.Protocol ?? Protocol?.Text;

    public int? CommandChannel => Find(c => c.IsCommand);

    /// <summary>The channel that holds the measured current.</summary>
    public int? CurrentChannel => Measured(c => c.IsCurrent, Channel.Current);

    /// <summary>The channel that holds the measured potential.</summary>
    public int? VoltageChannel => Measured(c => c.IsVoltage, Channel.Voltage);

    /// <summary>The current if a voltage is commanded, and the reverse. With no command, whichever comes first.</summary>
    public int? ResponseChannel =>
        (CommandChannel is int command ? Channels[command].IsVoltage : !(VoltageChannel < CurrentChannel))
            ? CurrentChannel ?? VoltageChannel
            : VoltageChannel ?? CurrentChannel;

    /// <summary>The channels' electrodes, in order. With one electrode, its name is null.</summary>
    public List<string?> Electrodes() =>
        Channels.Select(c => c.Electrode).Where(name => name is not null).Distinct().DefaultIfEmpty().ToList();

    /// <summary>A copy with the rig's and the protocol's text, which a file stores apart from its header.</summary>
    public RecordingHeader WithTexts(string? rig, string? protocol) => this with
    {
        Provenance = Provenance is null ? null : Provenance with { Rig = rig ?? "", Protocol = protocol ?? "" },
        Protocol = Protocol is { Text: not null } ? Protocol with { Text = protocol } : Protocol,
    };

    public double TimeOf(long sample) => (sample - PreTrigger) / SampleRate;

    /// <summary>The index of the channel with this name, or -1.</summary>
    public int IndexOf(string name) => Channels.Select(c => c.Name).ToList().IndexOf(name);

    /// <summary>The channel that the user names, with or without its unit, or by its number from 1.</summary>
    public int Choose(string name) =>
        Find(c => c.Name == name || $"{c.Name}_{c.Unit}" == name)
        ?? Find(c => c.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? (int.TryParse(name, out int number) && number >= 1 && number <= Channels.Count ? number - 1 : (int?)null)
        ?? throw RefusedException.OfArgument("channel",
            $"there is no channel {UserText.Quote(name)}. Choose from "
            + $"{string.Join(", ", Channels.Select(c => UserText.Quote(c.Name)))}.");

    /// <summary>The commanded electrode's channel of this kind; else the one with hhrig's name; else the first.</summary>
    private int? Measured(Predicate<Channel> isKind, string name)
    {
        string? commanded = CommandChannel is int command ? Channels[command].Electrode : null;
        return Find(c => commanded is not null && c.Electrode == commanded && isKind(c) && !c.IsCommand)
            ?? Find(c => isKind(c) && c.Name == name)
            ?? Find(c => isKind(c) && !c.IsCommand);
    }

    private int? Find(Predicate<Channel> match) => Channels.ToList().FindIndex(match) is >= 0 and var index ? index : null;
}

/// <summary>All that is needed to run a recording again exactly, and how its run went.</summary>
/// <param name="Rig">The resolved rig, as a rig file's text.</param>
/// <param name="Protocol">The resolved protocol, as a protocol file's text.</param>
internal sealed record Provenance(string Version, string Rig, string Protocol, long Seed)
{
    /// <summary>The run's timing, warnings and faults, as one JSON object. Null until the run has ended.</summary>
    public string? Report { get; init; }
}

/// <summary>Where a run stands in its sequence.</summary>
/// <param name="Number">From 1, counting repeats.</param>
/// <param name="Protocol">As the sequence names it.</param>
/// <param name="Start">Seconds on the day's clock, from which <see cref="Sweep.Start"/> counts.</param>
/// <param name="Wait">Seconds at holding before that.</param>
internal sealed record SequencePlace(int Number, string Protocol, double Start, double Wait);

/// <param name="Text">As a protocol file's text. Null for one that hhrig cannot play.</param>
/// <param name="Notes">What the text could not carry over.</param>
internal sealed record KeptProtocol(string? Text, IReadOnlyList<string> Notes)
{
    /// <summary>For Clampex, all of its outputs and epoch tables, as one JSON object.</summary>
    public string? Clampex { get; init; }
}

/// <param name="Time">Seconds from the recording's start, on the clock of <see cref="Sweep.Start"/>.</param>
internal sealed record Tag(double Time, string Text)
{
    /// <summary>The limits on those that are typed during one run.</summary>
    public const int MaxLength = 1000, MaxCount = 10_000;
}

/// <summary>A fact that a file states in words, such as the laboratory or where an electrode was. A name may repeat.</summary>
/// <param name="Electrode">As in <see cref="Channel.Electrode"/>.</param>
internal sealed record Detail(string Name, string Text, string? Electrode = null);
