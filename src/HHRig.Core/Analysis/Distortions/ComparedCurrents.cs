using HHRig.Core.Analysis.Interpreting;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>The true current beside the recorded one, and the arithmetic of their errors.</summary>
internal sealed class ComparedCurrents
{
    /// <param name="fitsAll">Whether to fit a time constant in every sweep.</param>
    public ComparedCurrents(TrueCurrent truth, ClampTraces traces, bool fitsAll)
    {
        (Truth, Traces, Table) = (truth, traces, truth.TableOf(traces));
        (True, Recorded) = (truth.Measure(truth.Table, fitsAll), truth.Measure(Table, fitsAll));
        Worst = Enumerable.Range(0, True.Rows.Count)
            .MaxBy(i => Math.Abs(Recorded.Rows[i].Values.Peak - True.Rows[i].Values.Peak));
    }

    public TrueCurrent Truth { get; }

    /// <summary>The recorded ones, as is <see cref="Table"/>.</summary>
    public ClampTraces Traces { get; }

    public WindowTable Table { get; }

    public MeasuredCurrent True { get; }

    public MeasuredCurrent Recorded { get; }

    /// <summary>The index of the row whose recorded peak is farthest from its true one.</summary>
    public int Worst { get; }

    /// <summary>Only if a time constant was fitted in every sweep.</summary>
    public IEnumerable<SweepError> Sweeps => True.Rows.Select((truth, i) =>
    {
        bool isTimed = Truth.HasTimeToPeak(truth);
        SweepValues Of(WindowRow row, double? tau) => new(row.Values.Peak, isTimed ? row.Values.TimeToPeak : null, tau);
        var matched = Recorded.TimeConstants[i];
        var ideal = Of(truth, (matched ?? True.TimeConstants[i])?.True);
        return new SweepError(truth.Sweep, truth.Command, ideal, Of(Recorded.Rows[i], matched?.Value));
    });

    /// <summary>A figure's error in any recording of the protocol. A current that is too small has a negative error.</summary>
    public double? ErrorOf(DistortionFigure figure, MeasuredCurrent measured)
    {
        double? truth = TrueValue(figure, measured), difference = measured.ValueOf(figure, Worst) - truth;

        // A sweep's error is a share of the largest true peak, so that a sweep with almost no current does not dominate.
        double? error = figure == DistortionFigure.WorstPeak ? difference / Math.CopySign(True.Peak, truth!.Value)
            : figure.Dimension == Dimension.Share ? difference / truth
            : difference;
        return error + 0.0;
    }

    /// <summary>The error in an inward peak that the figures pass over, as a share of it. Null if there is none.</summary>
    public double? InwardErrorOf(MeasuredCurrent measured) => (measured.InwardPeak / True.InwardPeak) - 1;

    /// <summary>Where a figure was taken, to follow its name: <c> at -5 mV</c>, <c> in sweep 3</c> or <c> of G-V</c>.</summary>
    public string Place(FigureError figure) => figure.Row switch
    {
        { } row when Table is { HasCurve: true, IsConditioned: var isEarlier } =>
            $" {(isEarlier ? "after" : "at")} {Quantity.Show(Math.Round(row.Command, 9), Dimension.Voltage)}",
        { } row => $" in sweep {row.Sweep + 1}",
        _ when figure.Figure == DistortionFigure.TimeConstant => " of recovery",
        _ when !Table.IsConditioned => " of G-V",
        _ => Table.Cell.Design.Kind == DesignKind.Prepulse ? " of availability" : " of the curve",
    };

    public FigureError Of(DistortionFigure figure)
    {
        double? truth = TrueValue(figure, Recorded), recorded = truth is null ? null : Recorded.ValueOf(figure, Worst);
        bool isOfCurve = figure == DistortionFigure.Midpoint || figure == DistortionFigure.Slope;
        bool isOfFamily = isOfCurve || (figure == DistortionFigure.TimeConstant && Truth.IsRecovery);
        string lost = isOfCurve && Recorded.Boltzmann is null ? "Boltzmann curve" : figure.Subject.ToLowerInvariant();
        return new(figure, truth, recorded, ErrorOf(figure, Recorded))
        {
            Row = isOfFamily ? null : True.Rows[figure == DistortionFigure.WorstPeak ? Worst : Truth.Largest],
            Reason = truth is null ? Truth.WhyNo(figure)
                : recorded is not null ? null
                : $"the recording does not fix the true current's {lost}",
        };
    }

    private double? TrueValue(DistortionFigure figure, MeasuredCurrent beside) =>
        figure == DistortionFigure.TimeConstant && beside.TimeConstant is { } matched
            ? matched.True
            : True.ValueOf(figure, Worst);
}
