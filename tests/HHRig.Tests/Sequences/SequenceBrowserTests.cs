using HHRig.Files.Recordings;
using HHRig.Tests.Serving;
using static Microsoft.Playwright.Assertions;

namespace HHRig.Tests.Sequences;

public class SequenceBrowserTests(Browser browser) : IClassFixture<Browser>
{
    [Fact]
    public async Task A_sequence_is_opened_with_its_protocol_run_and_downloaded_whole()
    {
        using var scratch = new Scratch();
        using var panel = new ServedPanel(Served.Rig("model-cell"));
        await using var tab = await browser.Open(panel);
        string protocol = scratch.Write("step.toml", "sample_rate = '50 kHz'\nepoch = [{ level = '-60 mV', duration = '5 ms' }]");
        string sequence = scratch.Write("day.toml", """
            [membrane_test]
            warn = "access above 12 MΩ"
            [[run]]
            protocol = "step.toml"
            [[run]]
            protocol = "step.toml"
            set = { membrane.series_resistance = "15 Mohm" }
            repeat = 2
            """);
        await tab.Go("Protocol");

        await tab["#file"].SetInputFilesAsync(sequence);
        await tab.Shows("#toast", "Open it together with the sequence");
        await tab["#file"].SetInputFilesAsync([sequence, protocol]);
        await tab.Shows("#sequence-runs", "membrane.series_resistance = 15 MΩ");
        await tab.Press("Run day");

        await tab.Shows("#sequence-state", "The sequence has completed.");
        await tab.Shows("#sequence-cell", "capacitance 33");
        await tab.Shows("#sequence-findings", "which is above 12 MΩ");
        string day = await tab.Download("Whole day as NWB", scratch);
        Assert.Equal(3, RecordingFile.Runs(day).Count());
        Assert.Equal(4, File.ReadAllLines(await tab.Download("Membrane tests", scratch)).Length);

        await tab.Press("Close sequence");
        await tab.Field("Keep the cell").CheckAsync();
        await Served.Until(() => panel.Live.Status.Settings.Standby.Value.KeepsCell);
        await Expect(tab["#run"]).ToHaveTextAsync("Run activation");
    }
}
