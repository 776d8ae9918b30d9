using System.CommandLine;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Analysis.Traces;
using HHRig.Core.Parameters;

namespace HHRig.Cli.Distortions;

/// <summary>The flags that say how a rehearsed result is measured, and what it must meet.</summary>
internal sealed class DistortionFlags(string requireHelp)
{
    private readonly Flag<string> window =
        new("--window", "FROM:TO", "Measure the result here, as in 1ms:11ms. By default where the design calls for.");
    private readonly EnumFlag<Polarity> polarity = new("--peak", "Which extreme is the peak. Inward currents are negative.");
    private readonly Flag<string> reversal =
        new("--reversal", "VOLTAGE", "The reversal potential, for a G-V curve. By default that of the only gated channel.");
    private readonly Flag<string[]> require = new("--require", "LIMIT", requireHelp);

    public IEnumerable<Symbol> Symbols => [window, polarity, reversal, require];

    public MeasureSettings Settings(ParseResult parsed) => new()
    {
        Window = parsed.GetValue(window) is { } text ? HHRigCommand.ParseWindow(text, window) : null,
        Polarity = parsed.GetValue(polarity),
        Reversal = HHRigCommand.QuantityOf(parsed, reversal, Dimension.Voltage, Bounds.Potential),
    };

    public List<Requirement> Requirements(ParseResult parsed) =>
        [.. (parsed.GetValue(require) ?? []).Select(text => Requirement.Parse(text, DistortionFigure.WithLoopFigures))];

    /// <summary>The first flag that was given and that means nothing without a protocol.</summary>
    public Option? NeedingProtocol(ParseResult parsed) =>
        new Option[] { window, polarity, reversal }.FirstOrDefault(option => parsed.GetResult(option) is not null);
}
