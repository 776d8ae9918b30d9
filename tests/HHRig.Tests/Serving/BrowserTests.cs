using System.Text;
using System.Text.RegularExpressions;
using HHRig.Application.Drills;
using HHRig.Application.Live;
using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Hardware.Benches;
using HHRig.Tests.Serial;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace HHRig.Tests.Serving;

/// <summary>The page in Chromium, as a user works it. Each step waits for its outcome, and none for a time.</summary>
public class BrowserTests(Browser browser) : IClassFixture<Browser>
{
    // How often the current swings from one side of a tenth of its peak to the other. The pulse's two edges make at least one.
    private const string Swings = """
        trace("current").map((i, _, all) => Math.trunc(i / (0.1 * (all.peak ??= Math.max(...all))))).filter(Boolean)
            .map(Math.sign).filter((sign, k, all) => k > 0 && sign !== all[k - 1]).length
        """;

    [Fact]
    public async Task Raising_the_gain_makes_the_current_ring_on_every_page_and_backing_off_stops_it()
    {
        using var panel = new ServedPanel(Served.Rig("teaching"));
        await using var tab = await browser.Open(panel);
        await tab.Shows("#verdict", "Steady");
        await tab.Draws($"{Swings} <= 3");
        await tab.Press("Freeze");

        // From 220, each press multiplies by 10^(5/24) and keeps two digits.
        foreach (string gain in new[] { "360", "580", "940" })
        {
            await tab.Field("Gain knob").PressAsync("PageUp");
            await Expect(tab.Field("Gain")).ToHaveValueAsync(gain);
        }
        await tab.Shows("#verdict", "Ringing");
        await tab.Shows("#advice", "amplifier.gain");
        await tab.Draws($"{Swings} >= 7 && drawn.traces[0].kind === 'frozen'");

        await using (var second = await browser.Open(panel))
        {
            await Expect(second.Field("Gain")).ToHaveValueAsync("940");
            await second.Type("Gain", "200 mV");
            await second.Shows("#toast", "is a voltage");
            await second.Type("Gain", "200");
            await Expect(tab.Field("Gain")).ToHaveValueAsync("200");
        }
        await tab.Draws($"{Swings} <= 3");

        await tab.Press("Stimulator");
        await tab.Type("Holding", "−80mV");
        await tab.Press("Inside");
        await tab.Press("Cursors");
        await tab.Shows("[data-lane=command] output", "A −80.0 mV\u2003B −90.0 mV\u2003Δ −10.0 mV");
        await tab.Shows("[data-lane=gates]", "Gate h");
        await tab.Press("Rolling");
        await tab.Draws("drawn.source === 'roll' && Math.abs(Math.min(...trace('command')) + 0.09) < 1e-6");

        await tab.Press("STOP");
        await tab.Shows("#state", "Disarmed");
    }

    [Fact]
    public async Task Extra_wires_have_lanes_of_their_own()
    {
        using var panel = new ServedPanel(Served.Rig(
            "teaching", null, "temperature=22 degC", "hardware.input.bath={channel='ai2',scale='10 degC/V'}",
            "hardware.input.suction={channel='ai3',scale='20 mmHg/V',simulated='0.5 mmHg'}",
            "hardware.output.wash_valve.channel=do1"));
        await using var tab = await browser.Open(panel);

        await tab.Press("Cursors");
        await tab.Shows("[data-lane='wires °C'] output", "A 22.0 °C");
        await tab.Shows("[data-lane='wires mmHg'] output", "A 0.50 mmHg");
        await tab.Shows("[data-lane=lines]", "Wash valve");
    }

    [Fact]
    public async Task An_edited_protocol_runs_and_its_download_equals_the_command_line_s()
    {
        using var scratch = new Scratch();
        using var panel = new ServedPanel(Served.Rig("squid-1952"));
        await using var tab = await browser.Open(panel);
        await tab.Go("Protocol");
        await tab.Field("epoch[2].duration").FillAsync("6 mV");
        await tab.Shows("#findings", "is a voltage");
        await Expect(tab.Field("epoch[2].duration")).ToHaveAttributeAsync("aria-invalid", "true");
        await tab.Field("epoch[2].duration").FillAsync("6,5 ms");
        await tab.Field("sweeps").FillAsync("4");
        await tab.Field("epoch[2].level_increment").FillAsync("25 mV");
        await tab.Field("interval").FillAsync("12 ms");
        await tab.Shows("#findings", "interval: ");
        await tab.Field("interval").FillAsync("60 ms");

        await tab.Press("Run activation");
        await tab.Shows("#runs", "Completed");
        await Expect(tab["#curve"]).ToHaveAttributeAsync("data-points", "4");
        await tab.Draws("drawn.source === 'run' && drawn.traces.length === 4");
        string downloaded = await tab.Download("Download run 1 as CSV", scratch);

        string[] edits = ["epoch[2].duration=6.5 ms", "sweeps=4", "epoch[2].level_increment=25 mV", "interval=60 ms"];
        Hhrig.Json(["run", "activation", "--rig", "squid-1952", "--out", scratch["set.csv"],
            .. edits.SelectMany(edit => new[] { "--set", edit })]);
        Assert.Equal(File.ReadAllText(scratch["set.csv"]), File.ReadAllText(downloaded));

        await tab.Go("Protocol");
        Hhrig.Json("run", await tab.Download("Save TOML", scratch), "--rig", "squid-1952", "--out", scratch["saved.csv"]);
        Assert.Equal(File.ReadAllText(scratch["saved.csv"]), File.ReadAllText(downloaded));
    }

    [Fact]
    public async Task A_drill_is_diagnosed_from_the_meters_and_mended()
    {
        using var panel = new ServedPanel(Served.Rig("model-cell"));
        await using var tab = await browser.Open(panel);
        var access = tab["dd[aria-label=Access]"];
        await Expect(access).ToHaveTextAsync(new Regex(@"^(9\.9\d|10\.[01])MΩ"));
        await tab.Go("Drills");
        await tab["#drill-seed"].FillAsync($"{SeedOf("series")}");
        await tab.Press("Start a drill");

        // The access resistance climbs past 20 MΩ, while the schematic still says 10.
        await Expect(access).ToHaveTextAsync(new Regex(@"^[234]\d\.\dMΩ"));
        await tab.Shows("#schematic", "Access 10 MΩ");
        await Expect(tab["#drill"]).Not.ToContainTextAsync("series");
        await tab.Press("Ground the cage");
        await tab.Shows("#drill-text", "did not help");
        await tab.Press("Clear the access to the cell");
        await tab.Shows("#drill-title", "Mended: rising series resistance");
        await Expect(access).ToHaveTextAsync(new Regex(@"^(9\.9\d|10\.[01])MΩ"));
    }

    [Fact]
    public async Task A_page_that_loses_its_socket_or_reloads_in_mid_run_finds_the_run_whole()
    {
        using var panel = new ServedPanel(Served.Rig("model-cell"));
        panel.Live.LoadProtocol(
            """
            sample_rate = "5 kHz"
            epoch = [{ level = "-20 mV", duration = "2 ms" }, { level = "-70 mV", duration = "900 s" }]
            """,
            "long");
        await using var tab = await browser.Open(panel, page => page.AddInitScriptAsync(
            "window.WebSocket = class extends WebSocket { constructor(url) { super(window.isCut ? url + '-cut' : " +
            "url); window.socket = this; } }"));
        const string ShowsFirstSamples = "drawn.source === 'run' && Math.abs(Math.max(...trace('command')) + 0.02) < 1e-6";
        await tab.Press("Run long");
        await tab.Draws(ShowsFirstSamples);

        await tab.Page.EvaluateAsync("window.isCut = true; socket.close()");
        await tab.Shows("#banner", "does not answer");
        await tab.Page.EvaluateAsync("window.isCut = false");
        await tab.Shows("#state", "Running");
        await tab.Page.ReloadAsync();
        await tab.Shows("#doing", "long: sweep 1 of 1");
        await tab.Draws(ShowsFirstSamples);

        await tab.Press("STOP");
        await panel.Live.Ends();
        await tab.Page.ReloadAsync();
        await tab.Shows("#state", "Disarmed");
        Assert.Equal(RigState.Disarmed, panel.Live.Status.State);

        var run = Assert.Single(panel.Live.Status.Runs);
        double[] recorded = run.Read(recording => recording.Trace(0, "current"));
        var (rig, protocol) = (run.Setup.Plan.Rig, run.Setup.Plan.Protocol);
        protocol = protocol with
        {
            Epochs =
            [protocol.Epochs[0], protocol.Epochs[1] with { Duration = (recorded.Length - 10) / 5e3 }]
        };
        Assert.Equal(Simulation.Run(rig, protocol).Trace(0, "current"), recorded);
    }

    [Fact]
    public async Task Names_and_comments_from_files_stay_text_and_an_experiment_is_one_click()
    {
        const string Markup = "<img src=x onerror=alert(1)><b>bold";
        using var panel = new ServedPanel(Served.Rig("model-cell"));
        await using var tab = await browser.Open(panel);
        Task Open(string text) =>
            tab["#file"].SetInputFilesAsync(
                new FilePayload { Name = $"{Markup}.toml", MimeType = "text/plain", Buffer = Encoding.UTF8.GetBytes(text) });

        await tab.Go("Protocol");
        await Open($"\ufeff# {Markup}\r\nsample_rate = \"10 kHz\"\r\n[[epoch]]\r\nlevel = \"-60 mV\"\r\nduration = \"2 ms\"\r\n");
        await tab.Shows("#comment", Markup);
        await tab.Press($"Run {Markup}");
        await tab.Shows("#runs", $"1. {Markup}");
        await Open($"\"{Markup}\" = 1");
        await tab.Shows("#toast", $"{Markup}: unknown key");
        await Expect(tab["img[src=x], b:text-is('bold')"]).ToHaveCountAsync(0);

        await tab.Go("Experiments");
        await tab["#experiment-list button"].First.ClickAsync();
        await Expect(tab["#sheet img"]).ToBeVisibleAsync();
        await Expect(tab["#sheet td"].First).ToBeVisibleAsync();
        await tab.Press("STOP");
        await tab.Shows("#state", "Disarmed");
    }

    [Fact]
    public async Task Escape_stops_a_bench_after_a_value_is_typed_and_the_header_shows_what_is_held()
    {
        using var board = new ServedBoard(new ModelBench(RigFile.Load("bench-drive", []).Value), tcp: true);
        using var panel = new ServedPanel(Served.Rig("bench-drive", null, $"hardware.device={board.Device}"));
        await using var tab = await browser.Open(panel);
        await tab.Shows("#doing", "wherever they were left");
        await tab.Press("Arm");
        await tab.Type("Holding", "40 mV");
        await tab.Shows("#doing", "Holding 40 mV");
        await Served.Until(() => board.Levels("ao0")[^1] == 5.25);

        await tab.Page.Keyboard.PressAsync("Escape");

        await tab.Shows("#doing", "left holding −65 mV");
        await Expect(tab.Field("Holding")).ToHaveValueAsync("−65 mV");
        Assert.Equal(0, board.Levels("ao0")[^1]);
    }

    private static int SeedOf(string fault)
    {
        var settings = LiveSettings.Of("", RigFile.Load("model-cell", []), "", "");
        return Enumerable.Range(1, 100).First(seed => Trainer.Choose(settings, seed).Fault.Name == fault);
    }
}
