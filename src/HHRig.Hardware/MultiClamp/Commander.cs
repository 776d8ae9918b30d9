using HHRig.Core.Rigs;

namespace HHRig.Hardware.MultiClamp;

/// <summary>One channel of a MultiClamp 700B, as its Commander telegraphs it. It only listens, and changes no setting.</summary>
internal sealed class Commander : ICommanderListener, IDisposable
{
    public const string Key = "hardware.commander";

    // A Commander says nothing when it is closed, so it is asked at each timer. It may be busy for a few seconds.
    private const int MaxUnanswered = 10;

    private const int AnswerMs = 3000, OtherCommandersMs = 300, PauseMs = 20, ChannelShift = 28;
    private const uint SerialMask = (1 << ChannelShift) - 1;

    private readonly ICommanderLink link;
    private readonly Lock gate = new();
    private readonly HashSet<uint> found = [];
    private uint? address;
    private MultiClampSettings? latest;
    private CommanderWatch? watch;
    private int unanswered;

    /// <param name="link">It is disposed of with this.</param>
    public Commander(ICommanderLink link)
    {
        this.link = link;
        link.Start(this);
    }

    /// <exception cref="RefusedException">On any system but Windows.</exception>
    public static ICommanderLink SystemLink() => OperatingSystem.IsWindows()
        ? new CommanderWindow()
        : throw new RefusedException(
            "the MultiClamp Commander sends its telegraphs as Windows messages, which this system does not have. Remove this, " +
            "and write each scale as the Commander shows it.", Key);

    /// <summary>Asks afresh for a channel's settings.</summary>
    /// <exception cref="RefusedException">If no Commander has it, or several amplifiers could be meant.</exception>
    public MultiClampSettings Read(CommanderChannel wanted)
    {
        uint serial = wanted.Serial is long number ? (uint)number & SerialMask : address & SerialMask ?? OnlySerial();
        uint asked = serial | ((uint)wanted.Channel << ChannelShift);
        bool isOpen = address == asked && latest is not null;
        if (!isOpen)
            CloseChannel();
        lock (gate)
            (address, latest, unanswered) = (asked, null, 0);
        if (!isOpen)
            link.Post(CommanderMessage.Open, asked);
        link.Post(CommanderMessage.Request, asked);
        if (WaitFor(() => latest) is { } settings)
            return settings;

        CloseChannel();
        var others = Serials();
        throw new RefusedException(
            $"no Commander answers for channel {wanted.Channel} of MultiClamp {serial:D8}. " + (others.Contains(serial)
                ? "Its Commander is running, so it may be busy, or have too many clients. Restart it."
                : $"Write serial = {Listed(others)}."), Key);
    }

    /// <summary>Watches for any departure from a reading, even one made since. Like readings share one watch.</summary>
    public CommanderWatch Watch(MultiClampReading reading)
    {
        lock (gate)
        {
            if (watch?.Covers(reading) != true)
                watch = new CommanderWatch(reading);
            watch.Compare(latest);
            return watch;
        }
    }

    public void OnMessage(CommanderMessage message, uint address)
    {
        lock (gate)
        {
            if (message == CommanderMessage.Id)
                found.Add(address);
            if (message != CommanderMessage.Reconnect || address != this.address)
                return;
            latest = null;
            watch?.Lose("was started again");
        }
        link.Post(CommanderMessage.Open, address);
        link.Post(CommanderMessage.Request, address);
    }

    public void OnTelegraph(ReadOnlySpan<byte> packet)
    {
        var settings = MultiClampSettings.Parse(packet);
        lock (gate)
        {
            if (settings is null || address is not uint ours || settings.Channel != ours >> ChannelShift
                || (settings.SerialNumber is long serial && (serial & SerialMask) != (ours & SerialMask)))
                return;
            (latest, unanswered) = (settings, 0);
            watch?.Compare(settings);
        }
    }

    public void OnTimer()
    {
        uint? ours;
        lock (gate)
        {
            ours = address;
            if (ours is not null && unanswered++ >= MaxUnanswered)
            {
                latest = null;
                watch?.Compare(null);
            }
        }
        if (ours is uint asked)
            link.Post(CommanderMessage.Request, asked);
    }

    public void Dispose()
    {
        CloseChannel();
        link.Dispose();
    }

    private static string Listed(List<uint> serials) => string.Join(" or ", serials.Select(serial => $"\"{serial:D8}\""));

    private void CloseChannel()
    {
        if (address is uint open)
            link.Post(CommanderMessage.Close, open);
        lock (gate)
            address = null;
    }

    private uint OnlySerial()
    {
        var serials = Serials();
        return serials is [var only]
            ? only
            : throw new RefusedException($"there are {serials.Count} MultiClamps. Add serial = {Listed(serials)}.", Key);
    }

    /// <summary>Those of the 700Bs whose Commanders are running: at least one.</summary>
    private List<uint> Serials()
    {
        lock (gate)
            found.Clear();
        link.Post(CommanderMessage.Broadcast, 0);
        if (WaitFor(() => found.Count > 0 ? found : null) is null)
        {
            throw new RefusedException(
                "no MultiClamp Commander answers. Start it, and not as administrator unless hhrig runs so too.", Key);
        }
        link.Pause(OtherCommandersMs);

        // The address of a 700A has its port and channel in the low three bytes.
        lock (gate)
        {
            List<uint> serials =
                [.. found.Where(each => each >> ChannelShift != 0).Select(each => each & SerialMask).Distinct().Order()];
            return serials.Count > 0 ? serials : throw new RefusedException(
                "the Commander that answers is a 700A's, whose telegraphs are not read. Remove this, and write each scale.", Key);
        }
    }

    private T? WaitFor<T>(Func<T?> answer)
        where T : class
    {
        for (int waited = 0; ; waited += PauseMs)
        {
            lock (gate)
            {
                if (answer() is var given && (given is not null || waited >= AnswerMs))
                    return given;
            }
            link.Pause(PauseMs);
        }
    }
}
