using System.CommandLine;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Application.Amplifiers;
using HHRig.Cli.Hardware;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Charts;
using HHRig.Core.Analysis.Loops;
using HHRig.Files.Figures;
using HHRig.Files.Setups;
using static HHRig.Cli.Amplifiers.AmplifierOptions;

namespace HHRig.Cli.Amplifiers;

internal sealed class AmpCommand : HHRigCommand
{
    private readonly RigOptions rig = new();
    private readonly Flag<string> stepTo =
        new("--step-to", "LEVEL", "Also take a full step to this potential, and the I-V relation that the rig would report.");
    private readonly Flag<string> protocol =
        new("--protocol", "PROTOCOL", "Also find the loop's worst point along this protocol.");
    private readonly Switch measure =
        new("--measure", "Also measure the figures on the device, with small steps and a sine sweep.");
    private readonly Option<string> device = HardwareOptions.DeviceOption();
    private readonly Flag<string> step =
        new("--step", "SIZE", "The size of the measuring steps. By default 10 mV, or 2 mV for a membrane with gates.");
    private readonly Flag<string> rate =
        new("--rate", "RATE", "The measurement's highest sample rate. By default what suits the loop, if the device has it.");
    private readonly Flag<string[]> require =
        new("--require", "LIMIT", "Exit 1 unless this holds, as in \"settling_time<50us\". Repeatable.");
    private readonly Option<string> plot = PlotFlag("Draw the Bode plot, the step response and whatever else was asked for.");
    private readonly Flag<string> report = new("--report", "FILE", "Write it all as one HTML page.");
    private readonly Option<bool> force = Force();

    public AmpCommand(Terminal terminal)
        : base("amp", "Say how well a clamp holds: its error, speed and margins.", terminal) =>
        Takes([.. rig.Symbols, stepTo, protocol, measure, device, step, rate, require, plot, report, force]);

    protected override int Run(ParseResult parsed)
    {
        var requirements = (parsed.GetValue(require) ?? []).Select(Requirement.Parse).ToList();
        var (figurePath, reportPath, overwrite) = (parsed.GetValue(plot), parsed.GetValue(report), parsed.GetValue(force));
        if (figurePath is not null)
            Figure.CheckWritable(figurePath, overwrite);
        if (reportPath is not null)
            HtmlReport.CheckWritable(reportPath, overwrite);
        double? level = QuantityOf(parsed, stepTo, Dimension.Voltage, new(-0.5, 0.5));
        double? size = QuantityOf(parsed, step, Dimension.Voltage, new(1e-5, 0.1)),
            sampleRate = QuantityOf(parsed, rate, Dimension.Frequency, new(100, 1e8));
        if (!parsed.GetValue(measure)
            && new[] { device, step, rate }.FirstOrDefault(option => parsed.GetValue(option) is not null) is { } idle)
            throw new RefusedException($"this is for a measurement. Add {measure.Name}, or leave it out.", idle.Name);
        List<Override> overrides = [.. rig.Overrides(parsed), .. HardwareOptions.Overrides(parsed, device)];
        var setup = parsed.GetValue(protocol) is { } name ? Setup.Load(name, rig.Name(parsed), overrides) : null;
        var bound = setup?.Rig ?? Setup.LoadRig(rig.Name(parsed), overrides);
        var result = AmplifierTest.Run(
            new(bound, requirements, level, setup?.Protocol.Value, parsed.GetValue(measure), size, sampleRate), Terminal);

        var sections = Sections(result, level).ToList();
        foreach (var (i, section) in sections.Index())
        {
            if (i > 0)
                Terminal.Say();
            section.Say(Terminal);
        }
        string title = $"The clamp of {Path.GetFileName(rig.Name(parsed))}";
        figurePath = figurePath is null ? null : Draw(sections, title, figurePath, overwrite);
        var warnings = result.Warnings.Select(Terminal.AsFlag);
        if (reportPath is not null)
        {
            var requirementsFirst = sections.OrderBy(section => !section.Json.ContainsKey("accepted"));
            HtmlReport.Save(reportPath, overwrite, title, requirementsFirst, warnings, TomlWriter.Write(bound.Resolved));
            Terminal.Say($"Wrote {reportPath}.");
        }
        Terminal.Result(() => new JsonObject(sections.SelectMany(section => section.CopyOfJson()))
        {
            ["figure"] = figurePath,
            ["report"] = reportPath,
            ["warnings"] = JsonForms.Of(warnings),
        });
        return result.IsAccepted ? ExitStatus.Done : ExitStatus.Fault;
    }

    private static IEnumerable<Section> Sections(AmpResult result, double? stepTo)
    {
        var model = result.Model;
        yield return ModelSections.Small(model);
        if (stepTo is double level)
            yield return ModelSections.Large(model, result.FullStep, level);
        if (result.IvRelation.Count > 0)
            yield return ModelSections.Reported(result.IvRelation);
        if (result.Along is not null)
            yield return ModelSections.Along(model, result.Along);
        if (result.Measured is not null)
            yield return MeasuredSection.Of(result.Measured, model);
        if (result.Excitable is not null)
            yield return ExcitableSection.Of(result.Excitable, model.Rig.Holding);
        string basis = result.Measured is null ? "the model" : "the measurement";
        if (result.Requirements.Count > 0)
            yield return RequirementsSection.Of(result.Requirements, basis);
    }

    private string? Draw(List<Section> sections, string title, string path, bool overwrite)
    {
        var charts = sections.Select(section => section.Chart()).OfType<Chart>().ToList();
        if (charts.Count == 0)
        {
            Terminal.Warn([new Problem("not drawn: this rig has no loop or response to show.", File: path)]);
            return null;
        }
        SaveFigure(ChartFigure.Draw(LoopChart.Stack(title, charts)), path, overwrite, Terminal);
        return path;
    }
}
