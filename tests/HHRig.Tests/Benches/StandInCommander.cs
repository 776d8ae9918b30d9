using System.Runtime.InteropServices;
using System.Text;
using HHRig.Hardware.MultiClamp;

namespace HHRig.Tests.Benches;

/// <summary>The maker's MC_TELEGRAPH_DATA, laid out by the runtime. It starts as a Commander does in voltage clamp.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4, Size = 256)]
internal record struct Telegraph()
{
    public int Version = 13, Size = 256, Port = 0, Bus = 0, Channel = 1, Mode = 0, PrimarySignal = 0;
    public double PrimaryGain = 1, PrimaryFactor = 0.5;
    public int PrimaryUnit = 6;
    public double PrimaryCutoff = 10e3, Capacitance = 0, CommandSensitivity = 0.02;
    public int SecondarySignal = 11;
    public double SecondaryFactor = 0.01;
    public int SecondaryUnit = 1, Model = 1;
    public double SecondaryGain = 1, SecondaryCutoff = 100e3;
    public Guid ProgramVersion = Text("2.2.2"), FirmwareVersion = default, DspVersion = default, Serial = Text("00836613");
    public double SeriesResistance = 0;

    /// <summary>Sixteen bytes of text. A Guid has the size and the alignment of that field.</summary>
    public static Guid Text(string text) => new(Encoding.ASCII.GetBytes(text.PadRight(16, '\0')));
}

/// <summary>Commanders beneath the real driver, which answer at once. No time passes.</summary>
internal sealed class StandInCommander : ICommanderLink
{
    private ICommanderListener listener = null!;

    /// <summary>By address.</summary>
    public Dictionary<uint, Telegraph> Channels { get; } = [];

    public HashSet<uint> Opened { get; } = [];

    public static uint Address(int channel, uint serial = 836613) => ((uint)channel << 28) | serial;

    public static StandInCommander With(Telegraph telegraph) => new() { Channels = { [Address(telegraph.Channel)] = telegraph } };

    public void Start(ICommanderListener listener) => this.listener = listener;

    public void Post(CommanderMessage message, uint address)
    {
        if (message == CommanderMessage.Broadcast)
            Channels.Keys.ToList().ForEach(each => listener.OnMessage(CommanderMessage.Id, each));
        if (!Channels.TryGetValue(address, out var telegraph))
            return;
        if (message == CommanderMessage.Open)
            Opened.Add(address);
        if (message == CommanderMessage.Close)
            Opened.Remove(address);
        if (message == CommanderMessage.Request)
            Send(telegraph);
    }

    public void Pause(int milliseconds)
    {
    }

    public void Change(Telegraph telegraph)
    {
        Channels[Address(telegraph.Channel)] = telegraph;
        if (Opened.Contains(Address(telegraph.Channel)))
            Send(telegraph);
    }

    public void Send(Telegraph telegraph, int bytes = 256) =>
        listener.OnTelegraph(MemoryMarshal.AsBytes(new ReadOnlySpan<Telegraph>(in telegraph))[..bytes]);

    public void Restart()
    {
        Opened.Clear();
        Channels.Keys.ToList().ForEach(each => listener.OnMessage(CommanderMessage.Reconnect, each));
    }

    public void Elapse(double seconds)
    {
        for (int i = 0; i < seconds * 1000 / ICommanderListener.TimerMs; i++)
            listener.OnTimer();
    }

    public void Dispose()
    {
    }
}
