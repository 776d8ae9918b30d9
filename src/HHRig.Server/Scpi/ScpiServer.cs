using System.Net;
using System.Net.Sockets;
using HHRig.Application.Live;
using HHRig.Scpi;
using HHRig.Scpi.Rpc;
using HHRig.Server.Scpi.Commands;
using HHRig.Server.Scpi.Sessions;
using HHRig.Server.Scpi.Transports;

namespace HHRig.Server.Scpi;

/// <summary>The rig as a SCPI instrument, on any number of ports. Each client has its own <see cref="ScpiSession"/>.</summary>
internal sealed class ScpiServer(LiveRig live, Action<string>? note = null, Action<Exception>? failed = null)
    : SessionHost(live, Table, note, failed)
{
    private readonly List<IDisposable> ports = [];
    private readonly List<string> resources = [];

    /// <summary>The table's parts, under the reference's headings.</summary>
    public static IReadOnlyList<(string Title, Action<CommandTable<ScpiSession>> AddTo)> Subsystems { get; } =
    [
        ("Running a protocol", RunCommands.AddTo),
        ("Sequences", SequenceCommands.AddTo),
        ("Fetching samples", FetchCommands.AddTo),
        ("Parameters", ParameterCommands.AddTo),
        ("Measurements", MeasureCommands.AddTo),
        ("Common commands and status", CommonCommands.AddTo),
    ];

    public static CommandTable<ScpiSession> Table { get; } = NewTable();

    /// <summary>What a VISA library is given to open each port.</summary>
    public IReadOnlyList<string> Resources => resources;

    public int? SocketPort { get; private set; }

    public int? Vxi11Port { get; private set; }

    /// <summary>Serves a raw socket, and returns its port.</summary>
    /// <exception cref="SocketException">If the address cannot be had.</exception>
    public int ListenRaw(IPEndPoint endPoint)
    {
        var listener = new Listener(endPoint, this, client => MessagePump.OverSocket(this, client));
        Add(listener, $"TCPIP::{Host(endPoint)}::{listener.Port}::SOCKET");
        SocketPort = listener.Port;
        return listener.Port;
    }

    /// <summary>Serves VXI-11 and its port mapper on one port, which it returns.</summary>
    /// <exception cref="SocketException">If the address cannot be had.</exception>
    public int ListenVxi11(IPEndPoint endPoint)
    {
        var listener = new Listener(endPoint, this, client => Vxi11Link.Serve(this, client));
        string port = listener.Port == OncRpc.MapperPort ? "" : $",{listener.Port}";
        Add(listener, $"TCPIP::{Host(endPoint)}{port}::inst0::INSTR");
        Vxi11Port = listener.Port;
        return listener.Port;
    }

    /// <summary>Serves a serial line, and owns it from now on. <see cref="SerialLine"/> says what its stream must do.</summary>
    public void Attach(Stream line, string path) => Add(new SerialLine(this, line), $"ASRL{path}::INSTR");

    public override void Dispose()
    {
        base.Dispose();
        ports.ForEach(port => port.Dispose());
        ports.Clear();
    }

    private static CommandTable<ScpiSession> NewTable()
    {
        var table = new CommandTable<ScpiSession>();
        foreach (var (_, addTo) in Subsystems)
            addTo(table);
        return table;
    }

    private static string Host(IPEndPoint endPoint) =>
        endPoint.Address.Equals(IPAddress.Any) || endPoint.Address.Equals(IPAddress.IPv6Any) ? Environment.MachineName
        : endPoint.AddressFamily == AddressFamily.InterNetworkV6 ? $"[{endPoint.Address}]"
        : $"{endPoint.Address}";

    private void Add(IDisposable port, string resource)
    {
        ports.Add(port);
        resources.Add(resource);
    }
}
