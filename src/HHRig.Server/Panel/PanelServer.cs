using System.Net;
using System.Net.Sockets;
using HHRig.Application.Live;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace HHRig.Server.Panel;

/// <summary>The front panel's web server.</summary>
internal sealed class PanelServer : IDisposable
{
    private readonly WebApplication app;
    private readonly PanelModel panel;

    /// <exception cref="RefusedException">If the address cannot be had.</exception>
    public PanelServer(LiveRig live, IPEndPoint endPoint, TimeProvider? time = null)
    {
        // An empty builder reads no settings file or environment variable, so nothing else can choose the address.
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory });
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.Listen(endPoint);
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxRequestBodySize = Api.MaxBytes;
        });
        builder.Services.AddRoutingCore().AddLogging().AddSingleton<IHostLifetime, CallersLifetime>();
        app = builder.Build();

        var guard = new RequestGuard(endPoint.Address);
        app.Use(guard.Admit);
        app.UseWebSockets(
            new WebSocketOptions { KeepAliveInterval = TimeSpan.FromSeconds(15), KeepAliveTimeout = TimeSpan.FromSeconds(60) });

        panel = new PanelModel(live, time ?? TimeProvider.System);
        var api = new Api(app, panel.Time);
        RigRoutes.Map(api, panel);
        ProtocolRoutes.Map(api, live);
        RunRoutes.Map(api, live);
        SequenceRoutes.Map(api, live);
        app.MapGet("/socket", context => PageSocket.Serve(context, panel));
        app.MapGet("/{**path}", PageFiles.Serve);
        try
        {
            app.Start();
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            Dispose();
            throw new RefusedException(
                $"{endPoint} cannot be listened on: {error.GetBaseException().Message}. Choose another with --port or --listen.");
        }

        Port = new Uri(app.Urls.First()).Port;
        bool everywhere = endPoint.Address.Equals(IPAddress.Any) || endPoint.Address.Equals(IPAddress.IPv6Any);
        string host = everywhere ? $"{Environment.MachineName}:{Port}" : new IPEndPoint(endPoint.Address, Port).ToString();
        Url = $"http://{host}/{(guard.Token is null ? "" : $"?token={guard.Token}")}";
    }

    public int Port { get; }

    public string Url { get; }

    /// <summary>Each as its method and pattern.</summary>
    public IEnumerable<string> Routes =>
        from source in ((IEndpointRouteBuilder)app).DataSources
        from route in source.Endpoints.OfType<RouteEndpoint>()
        from method in route.Metadata.GetRequiredMetadata<IHttpMethodMetadata>().HttpMethods
        select $"{method} {route.RoutePattern.RawText}";

    public void Dispose()
    {
        panel.Dispose();
        app.StopAsync(TimeSpan.FromSeconds(2)).GetAwaiter().GetResult();
        ((IDisposable)app).Dispose();
    }

    /// <summary>Leaves Ctrl-C to the command, which makes the outputs safe first.</summary>
    private sealed class CallersLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
