using HHRig.Core.Analysis.Charts;
using HHRig.Core.Analysis.Interpreting;

namespace HHRig.Core.Analysis.Dosing;

/// <summary>Fits the Hill curve to a concentration series if the series can bear it, and says what is in doubt.</summary>
internal sealed class SeriesReview(ConcentrationSeries series)
{
    private const int MinConcentrations = 3, MaxKeysNamed = 3;

    // The control, in units of the recording's RMS noise, below which a blocked peak is mostly noise.
    private const double MinControl = 10;

    // Shares of the control that its own drift would add up to by the end of the series.
    private const double DoubtfulRunDown = 0.05, HopelessRunDown = 0.2;

    // Shares of the control: how far a point may lie past zero or off the curve, and how much a wash should bring back.
    private const double MaxReversal = 0.1, MaxMisfit = 0.05, MinRecovery = 0.8;

    // A floor matters if freeing it moves the IC50 by this share.
    private const double MaxFloorShift = 0.1;

    private readonly List<Remark> remarks = [];
    private readonly List<DosePoint> fitted = [.. series.Points.Where(point => point.IsFitted)];

    private List<(double, double)> Pairs => fitted.ConvertAll(point => (point.Exposure.Concentration, point.Remaining.Value));

    public (HillFit? Fit, IReadOnlyList<Remark> Remarks) Run()
    {
        if (series.HasOtherStimuli)
        {
            remarks.Add(new Remark($"The sweeps differ in stimulus. Only those like sweep {series.Reference.Number}, "
                + "which has the largest current, are compared."));
        }
        ReviewSettling();
        var fit = series.Control is { } control
            ? IsMeasurable(control) && IsSteady(control) && Brackets() ? Fit(control) : null
            : Refuse("there is no control. Record some sweeps without the drug, before any with it.");
        return (fit, remarks);
    }

    private static string Percent(double share) => DisplayUnit.Percent.Text(share, 2);

    private static string Listed(IEnumerable<DosePoint> points) =>
        string.Join(", ", points.Select(point => ConcentrationSeries.Show(point.Exposure.Concentration)).Distinct());

    private void Doubt(string message, Choice? choice = null) => remarks.Add(new Remark(message, choice, IsDoubt: true));

    private HillFit? Refuse(string cause, Choice? choice = null)
    {
        Doubt($"No IC50 is given: {cause}", choice);
        return null;
    }

    /// <summary>Refuses unless the condition holds, and returns the condition.</summary>
    private bool Require(bool condition, string cause, Choice? choice = null)
    {
        if (!condition)
            Refuse(cause, choice);
        return condition;
    }

    private void ReviewSettling()
    {
        if (series.Unreached.Where(concentration => concentration > 0).ToList() is [_, ..] unreached)
        {
            Doubt($"By the valves' dead and exchange times, no sweep was within 1 % of "
                + $"{string.Join(", ", unreached.Select(ConcentrationSeries.Show))}, which the fit leaves out. "
                + "Wait longer after a valve opens.");
        }
        var points = series.Points.ToLookup(point => point.Status);
        if (points[DoseStatus.Unsettled].Any())
        {
            Doubt($"The current was still changing at the end of {Listed(points[DoseStatus.Unsettled])}, which the fit leaves "
                + "out. Stay longer at each concentration, or pulse more often if the drug binds to open channels.");
        }
        if (points[DoseStatus.Unchecked].Any())
        {
            Doubt($"It takes {Exposure.MinToJudge} like sweeps to tell whether block has settled, and there are fewer at "
                + $"{Listed(points[DoseStatus.Unchecked])}.");
        }
        if (points[DoseStatus.Wash].LastOrDefault() is { Remaining.Value: < MinRecovery and var back })
        {
            remarks.Add(new Remark($"Without the drug the current came back to only {Percent(back)} of control. "
                + "Either the drug stays bound, or the current has run down."));
        }
    }

    private bool IsMeasurable(Exposure control) =>
        Require(Math.Abs(control.Response) > MinControl * series.Reference.Table.Cell.Noise,
            "the control current is too near the noise.", Choice.Window)
        && Require(!fitted.Exists(point => point.Remaining.Value < -MaxReversal),
            "under the drug the response changes sign, so it is another current or a leak.", Choice.Polarity);

    /// <summary>Run-down looks like block, so the control's drift is carried on through the sweeps that follow it.</summary>
    private bool IsSteady(Exposure control)
    {
        if (!control.CanBeJudged)
        {
            Doubt($"The control has fewer than {Exposure.MinToJudge} like sweeps, so run-down cannot be told from block.");
            return true;
        }

        // The largest current often scatters most. The first quarter is left out, since pulsing has only begun.
        double perSweep = control.Drift(0.75, Math.Max(series.Scatter, Exposure.Scatter([control]))) / control.Response;
        var dosed = series.Points.Where(point => point.Exposure.Concentration > 0).SelectMany(point => point.Exposure.Sweeps)
            .ToList();

        // A cell also runs down through a sequence's waits, so they count as the sweeps that would have fitted in them.
        var (first, last) = (control.Sweeps[0].DayTime, control.Sweeps[^1].DayTime);
        double ends = dosed.FindLast(sweep => sweep.Cell == control.Cell)?.DayTime ?? double.NaN;
        double later = double.MaxNumber(dosed.Count, (ends - last) / (last - first) * (control.Sweeps.Count - 1));
        double total = Math.Abs(perSweep) * later;
        string drift = $"the control current {(perSweep < 0 ? "runs down" : "grows")} by {Percent(Math.Abs(perSweep))} a sweep, "
            + $"which would come to {Percent(total)} over the series. Wait for a steady control.";
        if (total is > DoubtfulRunDown and <= HopelessRunDown)
            Doubt($"The IC50 is biased: {drift}");
        return Require(total <= HopelessRunDown, drift);
    }

    private bool Brackets()
    {
        int count = fitted.DistinctBy(point => point.Exposure.Concentration).Count();
        if (!Require(count >= MinConcentrations,
            $"a Hill curve needs a settled response at {MinConcentrations} concentrations or more, and this has {count}."))
            return false;
        var (weakest, strongest) = (fitted.MaxBy(point => point.Remaining.Value)!, fitted.MinBy(point => point.Remaining.Value)!);
        return Require(strongest.Remaining.Value < 0.5,
                $"the most block is {Percent(1 - strongest.Remaining.Value)}, at {Listed([strongest])}. "
                + "Go to higher concentrations, and see that the window holds the current that the drug blocks.")
            && Require(weakest.Remaining.Value > 0.5,
                $"the least block is {Percent(1 - weakest.Remaining.Value)}, at {Listed([weakest])}. "
                + "Add lower concentrations, and let them settle.");
    }

    private HillFit? Fit(Exposure control)
    {
        double error = series.Points.First(point => point.Status == DoseStatus.Control).Remaining.Error;
        if (HillFit.Of(Pairs, error) is not { IsSound: true } fit)
            return Refuse("the points do not fix a falling Hill curve. Add concentrations that block from 20 to 80 %.");

        double Misfit(DosePoint point) => Math.Abs(point.Remaining.Value - fit.At(point.Exposure.Concentration));
        var worst = fitted.MaxBy(Misfit)!;
        if (HillFit.Of(Pairs, error, freeFloor: true) is { IsSound: true, Floor: { Low: > 0 } or { High: < 0 } } levelled
            && Math.Abs((levelled.Ic50.Value / fit.Ic50.Value) - 1) > MaxFloorShift)
        {
            Doubt($"The response levels off at {Percent(levelled.Floor.Value)} of control, as if it held a leak. Without that "
                + $"part the IC50 would be {ConcentrationSeries.Show(levelled.Ic50.Value)}.", Choice.Leak);
        }
        else if (Misfit(worst) > MaxMisfit && !(Misfit(worst) < 3 * worst.Remaining.Error))
        {
            Doubt($"The Hill curve misses the point at {Listed([worst])} by {Percent(Misfit(worst))} of control.");
        }
        ReviewConditions(control);
        return fit;
    }

    private void ReviewConditions(Exposure control)
    {
        if (control.Sweeps[^1].Conditions is not { } usual)
            return;
        var keys = fitted.Select(point => point.Exposure.Sweeps[^1].Conditions!)
            .SelectMany(other => other.Except(usual).Concat(usual.Except(other))).Select(each => each.Key)
            .Where(key => RigHistory.DrugOf(key) is null).Distinct().Order(StringComparer.Ordinal).ToList();
        if (keys.Count > 0)
        {
            Doubt("The rig differs from the control's in more than the drug: "
                + $"{string.Join(", ", keys.Take(MaxKeysNamed))}{(keys.Count > MaxKeysNamed ? " and more" : "")}.");
        }
    }
}
