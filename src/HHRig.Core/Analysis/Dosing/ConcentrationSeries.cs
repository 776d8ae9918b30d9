using HHRig.Core.Analysis.Charts;
using HHRig.Core.Analysis.Interpreting;

namespace HHRig.Core.Analysis.Dosing;

internal enum DoseStatus
{
    Control,
    Settled,

    /// <summary>Too few sweeps to tell whether it had settled. It is fitted all the same.</summary>
    Unchecked,

    /// <summary>Still moving when it ended. It is not fitted.</summary>
    Unsettled,

    /// <summary>Without drug, but not the control. It is not fitted.</summary>
    Wash,
}

/// <param name="Remaining">The response as a share of the control's, with its standard error. NaN where that is unknown.</param>
internal sealed record DosePoint(Exposure Exposure, Estimate Remaining, DoseStatus Status)
{
    public bool IsFitted => Status is DoseStatus.Settled or DoseStatus.Unchecked;
}

/// <summary>One current at several concentrations of a drug, as shares of its control, and the Hill curve through them.</summary>
internal sealed class ConcentrationSeries
{
    // As shares of the control: a drift over an exposure's later half that is too small to matter, and one that always does.
    private const double NegligibleDrift = 0.005, LargeDrift = 0.03;

    // An exponential approach makes this share of its progress in the later half when it has 6 % of the way left to go.
    private const double LateProgress = 0.2;

    /// <param name="drug">Null if only its concentrations are known.</param>
    /// <param name="all">In the order recorded on each cell. At least one is in an exchanged bath.</param>
    public ConcentrationSeries(string? drug, IReadOnlyList<DosedSweep> all)
    {
        var sweeps = all.Where(sweep => sweep.IsExchanged).ToList();
        (Drug, Sweeps) = (drug, sweeps);
        Unreached = [.. all.Select(sweep => sweep.Concentration).Except(sweeps.Select(sweep => sweep.Concentration))];
        var usable = sweeps.Where(sweep => sweep.Row.IsComparable && double.IsFinite(sweep.Response)).ToList();

        Reference = ReferenceAmong(usable) ?? sweeps[0];
        var alike = usable.FindAll(sweep => AreAlike(sweep, Reference));
        HasOtherStimuli = alike.Count < usable.Count;
        var exposures = Split(alike);

        // What follows a drug on the same cell is a wash, which a trapped drug does not leave.
        Control = exposures.DistinctBy(exposure => exposure.Cell).FirstOrDefault(exposure => exposure.Concentration == 0);
        Scatter = Exposure.Scatter(exposures);
        Points = [.. exposures.Select((exposure, k) => Point(exposure, exposures.ElementAtOrDefault(k - 1)))];
        (Fit, Remarks) = new SeriesReview(this).Run();
    }

    public string? Drug { get; }

    public IReadOnlyList<DosedSweep> Sweeps { get; }

    /// <summary>The concentrations that valves let in, but that the bath had not reached in any sweep.</summary>
    public IReadOnlyList<double> Unreached { get; }

    /// <summary>The sweep whose stimulus and window the others must share.</summary>
    public DosedSweep Reference { get; }

    /// <summary>Whether sweeps were left out for a stimulus or window unlike the reference's.</summary>
    public bool HasOtherStimuli { get; }

    public Exposure? Control { get; }

    /// <summary>The response's standard deviation from sweep to sweep. NaN if the sweeps are too few to tell.</summary>
    public double Scatter { get; }

    /// <summary>In the order recorded.</summary>
    public IReadOnlyList<DosePoint> Points { get; }

    /// <summary>Null where the data cannot give one. A doubt among the remarks then says why.</summary>
    public HillFit? Fit { get; }

    public IReadOnlyList<Remark> Remarks { get; }

    public static string Show(double concentration) => DisplayUnit.For(concentration, Dimension.Dose).Text(concentration, 3);

    /// <summary>One unit for the whole series: that of its middle concentration.</summary>
    public DisplayUnit Unit()
    {
        double[] all = [.. Sweeps.Select(sweep => sweep.Concentration).Where(each => each > 0).Distinct().Order()];
        return DisplayUnit.For(all.ElementAtOrDefault((all.Length - 1) / 2), Dimension.Dose);
    }

    /// <summary>The share that remains against the concentration, with the fitted curve.</summary>
    public Panel Curve()
    {
        string heading = Fit is null ? "No IC50"
            : $"IC50 {Show(Fit.Ic50.Value)}, Hill {DisplayUnit.Number.Text(Fit.Hill.Value, 3)}"
                + (Remarks.Any(remark => remark.IsDoubt) ? " (unsure)" : "");
        var panel = new Panel(0, 0, 1, 1, heading, new Axis(Drug ?? "Concentration", Unit(), Logarithmic: true),
            new Axis("Share of control", DisplayUnit.Percent));
        var dosed = Points.Where(point => point.Exposure.Concentration > 0).ToList();
        if (dosed.Count == 0)
            return panel;
        var (low, high) = Samples.Extent([.. dosed.Select(point => point.Exposure.Concentration)]);
        panel.Draw(Mark.Dashed, [low / 3, high * 3], [1, 1], colour: Series.Grey)
            .Draw(Mark.Dashed, [low / 3, high * 3], [0, 0], colour: Series.Grey);
        if (Fit is { } fit)
            panel.Curve(fit.At, low / 3, high * 3, colour: 1);
        foreach (var group in dosed.GroupBy(point => point.IsFitted))
        {
            panel.Draw(Mark.Points, group.Select(point => point.Exposure.Concentration),
                group.Select(point => point.Remaining.Value), group.Key ? "" : "not settled", group.Key ? 0 : Series.Grey);
        }
        return panel;
    }

    private static List<Exposure> Split(List<DosedSweep> sweeps)
    {
        List<List<DosedSweep>> runs = [];
        foreach (var sweep in sweeps)
        {
            if (runs is not [.., [var first, ..]] || (first.Cell, first.Concentration) != (sweep.Cell, sweep.Concentration))
                runs.Add([]);
            runs[^1].Add(sweep);
        }
        return runs.ConvertAll(run => new Exposure(run));
    }

    /// <summary>
    /// Of a family of steps, only the one with the largest current is followed. A day may also hold protocols that were played in
    /// only some solutions, so the stimulus with the most concentrations comes first.
    /// </summary>
    private static DosedSweep? ReferenceAmong(List<DosedSweep> sweeps)
    {
        const int MaxStimuli = 100;
        List<DosedSweep> kinds = [];
        foreach (var sweep in sweeps.OrderBy(sweep => sweep.Concentration).ThenByDescending(sweep => Math.Abs(sweep.Response)))
        {
            if (kinds.Count < MaxStimuli && !kinds.Exists(kind => AreAlike(sweep, kind)))
                kinds.Add(sweep);
        }
        return kinds.MaxBy(kind => sweeps.Where(sweep => AreAlike(sweep, kind)).DistinctBy(sweep => sweep.Concentration).Count());
    }

    private static bool AreAlike(DosedSweep sweep, DosedSweep other)
    {
        // A window starts after the artefact, whose length may differ, so only its end is compared.
        const double Millivolt = 1e-3, Share = 0.02;
        var (row, reference) = (sweep.Row, other.Row);
        return !(Math.Abs(row.Command - reference.Command) > Millivolt)
            && !(Math.Abs(row.Window.To - reference.Window.To) > Share * (reference.Window.To - reference.Window.From))
            && !(Math.Abs((row.Interval / reference.Interval) - 1 ?? 0) > Share);
    }

    private DosePoint Point(Exposure exposure, Exposure? before)
    {
        double control = Control?.Response ?? double.NaN;
        var remaining = new Estimate(
            exposure.Response / control, Scatter / Math.Sqrt(exposure.Averaged.Count) / Math.Abs(control));
        double size = Math.Abs(Control?.Response ?? Reference.Response);
        double start = before?.Cell == exposure.Cell ? before.Response : Control?.Response ?? exposure.Sweeps[0].Response;
        double late = Math.Abs(exposure.Drift(0.5, Scatter)) * exposure.Sweeps.Count / 2;
        bool isMoving =
            late > Math.Clamp(LateProgress * Math.Abs(exposure.Response - start), NegligibleDrift * size, LargeDrift * size);
        return new DosePoint(exposure, remaining,
            exposure == Control ? DoseStatus.Control
            : exposure.Concentration == 0 ? DoseStatus.Wash
            : !exposure.CanBeJudged ? DoseStatus.Unchecked
            : isMoving ? DoseStatus.Unsettled
            : DoseStatus.Settled);
    }
}
