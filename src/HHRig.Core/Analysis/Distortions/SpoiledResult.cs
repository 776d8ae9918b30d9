using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Plans;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>Decides whether a result is spoiled, and says by what.</summary>
/// <param name="plan">Of the real rig.</param>
internal sealed class SpoiledResult(Plan plan, ComparedCurrents currents, CauseLadder ladder)
{
    // Shares of the true peak. The wider limit is for errors that a good rig has too: those of the clamp, of noise and of
    // sampling, and any filter's on a current that jumps, as a tail does.
    private const double MaxPeak = 0.1, MaxUsualPeak = 0.2;

    // In A/F. Noise on a smaller current than this is usual, and spoils it only by far exceeding it.
    private const double SmallCurrent = 5, MaxNoiseOnSmall = 1.5;

    // In volts, as for a clamp that escapes.
    private const double MaxMidpoint = 5e-3;

    // Shares of the true value.
    private const double MaxTimeConstant = 0.5, MaxTimeToPeak = 1;

    // A share of the largest peak. A cause that changes no sweep's peak by this much is not blamed for a failed fit.
    private const double MinVisible = 0.02;

    /// <summary>What the figures leave unsaid, in whole sentences.</summary>
    public IEnumerable<string> Notes
    {
        get
        {
            if (InwardFinding is { } inward)
                yield return $"The figures are of the largest current, which is outward. Besides it, {inward}.";
            double? PeakError(MeasuredCurrent measured) => currents.ErrorOf(DistortionFigure.Peak, measured);
            if (IsSmall && Math.Abs(PeakError(currents.Recorded)!.Value) > MaxUsualPeak
                && ladder.Chief(PeakError)?.Cause == DistortionCause.Noise)
                yield return $"The true peak is under {SmallCurrent} pA/pF, so much of the recorded peak is noise, as is usual.";
        }
    }

    private string? InwardFinding => currents.InwardErrorOf(currents.Recorded) is double error
        ? Reads("inward peak", DistortionFigure.Peak, currents.Recorded.InwardPeak!.Value, currents.True.InwardPeak!.Value, error)
        : null;

    private bool IsSmall => Math.Abs(currents.True.Peak) < SmallCurrent * plan.Rig.Membrane.Capacitance;

    /// <summary>The first finding, with the cause that does most towards it and a remedy. Null if there is none.</summary>
    public Problem? Warning(IReadOnlyList<FigureError> figures)
    {
        // A test pulse is played for its capacitive transient, and its current may be next to nothing.
        if (IsSmall && currents.Table.Cell.Design.Kind == DesignKind.MembraneTest)
            return null;
        if (Findings(figures.ToDictionary(each => each.Figure)).FirstOrDefault() is not ({ } finding, { } chief))
            return null;
        var (key, remedy) = DistortionRemedy.For(chief, plan, currents);
        return new Problem($"the result is spoiled, chiefly by {Blame(chief)}: {finding}. {remedy}.", key);
    }

    private static string Blame(Rung rung) => rung switch
    {
        { IsSampling: true } => "the sample rate",
        { Cause: DistortionCause.Filter or DistortionCause.Converter or DistortionCause.Offset } =>
            $"the {CauseLadder.Words(rung.Cause)}",
        _ => CauseLadder.Words(rung.Cause),
    };

    private static string Reads(string subject, DistortionFigure figure, double recorded, double truth, double error) =>
        $"the {subject} reads {Quantity.Show(recorded, figure.Measured)} for a true {Quantity.Show(truth, figure.Measured)} " +
        $"({figure.Signed(error)})";

    private IEnumerable<(string Finding, Rung Chief)> Findings(Dictionary<DistortionFigure, FigureError> figures)
    {
        var (peak, worst) = (figures[DistortionFigure.Peak], figures[DistortionFigure.WorstPeak]);
        if (peak.Error is double error && Chief(peak) is { } rung
            && Math.Abs(error) > PeakLimit(rung, jumps: currents.True.TimeToPeak == 0))
            yield return (Finding(peak), rung);

        // The largest current may be a slow one that hides nothing, beside a fast inward one that is ruined.
        if (currents.InwardErrorOf(currents.Recorded) is double inward && ladder.Chief(currents.InwardErrorOf) is { } its
            && Math.Abs(inward) > PeakLimit(its, jumps: currents.Table.Cell.Design.Kind == DesignKind.Tails))
            yield return (InwardFinding!, its);

        var (midpoint, tau, time) =
            (figures[DistortionFigure.Midpoint], figures[DistortionFigure.TimeConstant], figures[DistortionFigure.TimeToPeak]);
        (FigureError Figure, bool IsOver)[] others =
        [
            (midpoint, Math.Abs(midpoint.Error ?? 0) > MaxMidpoint),
            (tau, Math.Abs(tau.Error ?? 0) > MaxTimeConstant),
            (time, time is { True: > 0, Row.CommandAtPeak: null } && time.Error > MaxTimeToPeak * time.True),
        ];
        foreach (var (figure, isOver) in others.Where(each => each.IsOver || each.Figure.IsLost))
        {
            if (Chief(figure) is { } chief && !(chief.Cause == DistortionCause.Noise && IsSmall)
                && (isOver || Defeats(chief.Cause)))
                yield return (Finding(figure), chief);
        }

        // A delay leaves the time constant of a rise as it was, but not the rise.
        double delay = DistortionRemedy.Delays(plan.Stages.Last().Rig).Sum(each => each.Delay);
        if (tau.Row is { } row && !TrueCurrent.Decays(row) && currents.True.TimeConstant?.Value is double rise
            && delay > MaxTimeConstant * rise)
        {
            string shown = Quantity.Show(rise, Dimension.Time, 2);
            yield return ($"the current rises too fast for it, with a time constant of {shown}",
                new Rung(DistortionCause.Filter, null));
        }

        // A fit that fails while the peaks are all but unchanged was marginal already. One that only noise or a capacitive
        // transient defeats can be had from the same recording, with more care.
        bool Defeats(DistortionCause cause) => Math.Min(Math.Abs(worst.Parts[cause] ?? 0), Math.Abs(worst.Error ?? 0))
            > (cause is DistortionCause.Noise or DistortionCause.SeriesResistance or DistortionCause.FiniteGain
                ? MaxUsualPeak
                : MinVisible);
    }

    private Rung? Chief(FigureError figure) => ladder.Chief(measured => currents.ErrorOf(figure.Figure, measured));

    private double PeakLimit(Rung chief, bool jumps) => chief.Cause switch
    {
        DistortionCause.Noise when IsSmall => MaxNoiseOnSmall,
        DistortionCause.Noise or DistortionCause.SeriesResistance or DistortionCause.FiniteGain => MaxUsualPeak,
        DistortionCause.Filter when jumps => MaxUsualPeak,
        _ => chief.IsSampling ? MaxUsualPeak : MaxPeak,
    };

    private string Finding(FigureError figure) => figure is { Recorded: double recorded, True: double truth, Error: double error }
        ? Reads(figure.Figure.Subject.ToLowerInvariant() + (figure.Figure == DistortionFigure.Peak ? "" : currents.Place(figure)),
            figure.Figure, recorded, truth, error)
        : figure.Reason!;
}
