using HHRig.Core.Analysis.Interpreting;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>
/// Where the currents are compared. That is where <c>measure</c> looks, except that a ramp gives way to a step with a far larger
/// current: the errors of a late sodium current say nothing of the peak's.
/// </summary>
/// <param name="Table">Of the true current.</param>
/// <param name="Note">What else might have been compared, in whole sentences.</param>
internal sealed record ComparedWindow(WindowTable Table, string? Note)
{
    private const double FarLarger = 2;

    /// <exception cref="RefusedException">If the window that is given lies outside every sweep.</exception>
    public static ComparedWindow In(Interpretation cell, MeasureSettings settings)
    {
        static double Swing(WindowRow row, double? peak) => Math.Abs(peak - row.Resting ?? 0);

        var table = new WindowTable(cell, settings);
        var largest = table.Rows.MaxBy(row => Swing(row, row.LargerPeak?.Value))!;
        if (settings.Window is not null || largest.LargerPeak is not { } other
            || Swing(largest, other.Value) <= FarLarger * table.Rows.Max(row => Swing(row, row.Values.Peak)))
            return new(table, null);

        var (peak, _, around) = other;
        long first = around.Samples(cell.Recording.Header).Start;
        int step = cell.Typical.TakeWhile(epoch => epoch.End <= first).Count();
        if (cell.Design.Kind != DesignKind.Ramp || !largest.IsComparable || step == cell.Typical.Count
            || !cell.Typical[step].IsLevel)
        {
            return new(table, $"A larger true current, {Quantity.Show(peak, Dimension.Current)}, lies outside the window. " +
                $"For its errors, give the window {Remark.Span(around)}.");
        }
        string level = Quantity.Show(Math.Round(cell.Typical[step].To, 9), Dimension.Voltage);
        return new(new(cell.ForStep(step), settings), $"The figures are of the step to {level}, whose current is far larger " +
            $"than the ramp's. For the ramp, give the window {Remark.Span(table.Window)}.");
    }
}
