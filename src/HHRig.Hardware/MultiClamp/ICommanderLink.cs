namespace HHRig.Hardware.MultiClamp;

/// <summary>The Commander's messages. Windows knows each by its name here, between "MultiClampTelegraph" and "Msg".</summary>
internal enum CommanderMessage
{
    /// <summary>To every Commander: answer with an <see cref="Id"/> for each channel.</summary>
    Broadcast,

    /// <summary>Send a telegraph whenever this channel's settings change.</summary>
    Open,

    /// <summary>Send this channel's telegraph now.</summary>
    Request,
    Close,

    /// <summary>From a Commander: it has this channel.</summary>
    Id,

    /// <summary>From a Commander that has just started, and so has no clients.</summary>
    Reconnect,
}

/// <summary>
/// Carries messages to and from the MultiClamp Commanders on this computer. An address has the channel in its top 4 bits, and the
/// amplifier's serial number in the other 28.
/// </summary>
internal interface ICommanderLink : IDisposable
{
    /// <summary>From now on the listener is called, always on one thread.</summary>
    void Start(ICommanderListener listener);

    /// <summary>Sends to every Commander, without waiting. Any thread may call it.</summary>
    void Post(CommanderMessage message, uint address);

    /// <summary>Gives the Commanders time to answer.</summary>
    void Pause(int milliseconds);
}

internal interface ICommanderListener
{
    /// <summary>Milliseconds from one <see cref="OnTimer"/> to the next.</summary>
    const int TimerMs = 500;

    void OnMessage(CommanderMessage message, uint address);

    void OnTelegraph(ReadOnlySpan<byte> packet);

    void OnTimer();
}
