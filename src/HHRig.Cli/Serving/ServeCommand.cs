using System.CommandLine;
using System.Net;
using System.Text.Json.Nodes;
using HHRig.Application.Live;
using HHRig.Cli.Hardware;
using HHRig.Cli.Shell;
using HHRig.Files.Formats;
using HHRig.Files.Setups;
using HHRig.Server.Panel;

namespace HHRig.Cli.Serving;

internal sealed class ServeCommand : HHRigCommand
{
    private const int DefaultPort = 8952;
    private const string DefaultFolder = "hhrig-runs", BenchProtocol = "bench-steps";

    private readonly RigOptions rig = new("teaching");
    private readonly Option<string> device = HardwareOptions.DeviceOption();
    private readonly Flag<string> protocol =
        new("--protocol", "PROTOCOL", $"Or a sequence. To start with: {Preset.DefaultProtocol}, or on a bench {BenchProtocol}.");
    private readonly Flag<int?> port =
        new("--port", "N", $"The front panel's port; 0 takes any that is free. By default {DefaultPort}.");
    private readonly Flag<string> listen =
        new("--listen", "ADDRESS", "The panel's IP address. By default 127.0.0.1; any other needs the printed token.");
    private readonly Flag<string> output =
        new("--out", "FOLDER", $"Save every run here, as NWB. By default {DefaultFolder} if the rig has real parts.");
    private readonly Option<int?> series = ReadFlags.SeriesOption();
    private readonly ScpiOptions scpi = new();

    public ServeCommand(Terminal terminal)
        : base("serve", "Open the rig as an instrument, with a front panel in the browser.", terminal) =>
        Takes([.. rig.Symbols, device, protocol, series, port, listen, output, .. scpi.Symbols]);

    protected override int Run(ParseResult parsed)
    {
        var endPoint = new IPEndPoint(ScpiOptions.Address(parsed, listen), ScpiOptions.Port(parsed, port) ?? DefaultPort);
        var settings = Settings(parsed);
        string? folder = parsed.GetValue(output) ?? (RealParts.Any(settings.Rig.Value) ? DefaultFolder : null);

        using var live = new LiveRig(settings, folder);
        Terminal.Warn(live.StandingCautions);
        LogFaults(live);
        using var panel = new PanelServer(live, endPoint);
        using var instrument = scpi.Start(parsed, live, Terminal);

        Terminal.Result(() =>
            new JsonObject { ["url"] = panel.Url, ["port"] = panel.Port, ["scpi"] = ScpiOptions.Json(instrument) });
        Terminal.Say($"The front panel is at {panel.Url}");
        foreach (string resource in instrument.Resources)
            Terminal.Say($"Scripts can open {resource}");
        if (folder is not null)
            Terminal.Say($"Runs are saved in {folder}.");
        Terminal.Say("Ctrl-C stops the rig and the server.");
        Terminal.Out.Flush();
        while (!Terminal.Stop.WaitHandle.WaitOne(TimeSpan.FromSeconds(1)))
        {
            if (live.DisarmIfUnattended() is { } notice)
                Terminal.Warn([notice]);
        }

        // The outputs go safe before anything else is closed.
        instrument.Stop();
        live.Disarm();
        return ExitStatus.Done;
    }

    private LiveSettings Settings(ParseResult parsed)
    {
        // Here the rig holds between runs too, so a bare `holding` is for both.
        List<Override> overrides = [.. rig.Overrides(parsed), .. HardwareOptions.Overrides(parsed, device)];
        var bound = RigFile.Load(
            rig.Name(parsed), overrides.Where(each => !each.IsForProtocol || each is { Key: "holding", Target: null }));
        string usual = RealParts.Any(bound.Value) ? BenchProtocol : Preset.DefaultProtocol, name =
            parsed.GetValue(protocol) ?? usual;
        string rigName = Path.GetFileNameWithoutExtension(rig.Name(parsed));
        if (SequenceFile.IsSequence(name))
        {
            var source = SequenceSource.Load(name, bound, overrides.FindAll(each => each.IsForProtocol));
            var settings =
                LiveSettings.Of(rigName, bound, usual, Preset.Named(usual).Text) with { Stored = [.. source.Protocols] };
            var sequence =
                LiveRig.Checked(source, settings, isSaved: parsed.GetValue(output) is not null || RealParts.Any(bound.Value));
            Terminal.Warn(sequence.Warnings);
            return settings with { Sequence = sequence };
        }
        var loaded = ProtocolFile.Load(
            name, bound.Value, overrides.Where(each => each.IsForProtocol), new ReadOptions { Series = parsed.GetValue(series) });
        Terminal.Warn(bound.Warnings.Concat(loaded.Warnings));

        // A preset keeps its comments. Anything else is resolved, so that it needs no file again.
        bool isPreset = !File.Exists(name) && !overrides.Exists(each => each.IsForProtocol);
        string text = isPreset ? Preset.Named(name, PresetKind.Protocol).Text : TomlWriter.Write(loaded.Resolved);
        return LiveSettings.Of(rigName, bound, Path.GetFileNameWithoutExtension(name), text);
    }

    private void LogFaults(LiveRig live)
    {
        string? logged = null;
        live.Changed += () =>
        {
            string? fault = live.Status.Fault;
            if (Interlocked.Exchange(ref logged, fault) != fault && fault is not null && !Terminal.Stop.IsCancellationRequested)
                Terminal.Log.Error("{Fault:l}", UserText.OneLine(fault));
        };
    }
}
