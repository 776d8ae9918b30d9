using HHRig.Core.Analysis.Charts;
using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Analysis.Traces;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>Draws the recorded current over the true one, and the curves that are measured from each.</summary>
internal static class DistortionChart
{
    private const int MaxTraces = 7, RecordedColour = 1;

    private const string True = "true", Recorded = "recorded";

    /// <summary>Null if nothing was compared.</summary>
    public static Chart? Of(RecordingDistortion distortion, string title)
    {
        if (distortion.Currents is not { } currents)
            return null;
        var amperes = DisplayUnit.For(Math.Abs(currents.True.Peak), Dimension.Current);
        var sweeps = distortion.Sweeps;
        bool isFamily = currents.Truth.Table.HasCurve;
        bool isTimed = currents.True.Rows.All(row => row.Interval is not null);
        var across = isFamily ? new Axis(currents.Truth.Table.IsConditioned ? "Earlier step" : "Command", DisplayUnit.Millivolts)
            : isTimed ? new Axis(currents.Truth.IsRecovery ? "Gap" : "Duration", DisplayUnit.Milliseconds)
            : new Axis("Sweep", DisplayUnit.Number);
        double[] x =
            [.. currents.True.Rows.Select(row => isFamily ? row.Command : isTimed ? row.Interval!.Value : row.Sweep + 1)];

        // The time of a peak that is almost nothing would set the scale.
        bool IsSizeable(int i) =>
            Math.Abs(sweeps[i].True.Peak - currents.True.Rows[i].Resting) > 0.05 * Math.Abs(currents.True.Peak);
        List<Action<Chart, int, int>> panels = [];
        void Add(DistortionFigure figure, Axis y, Func<SweepValues, double?> of, Func<int, bool> isShown)
        {
            double[] Values(Func<SweepError, SweepValues> side) =>
                [.. sweeps.Select((each, i) => isShown(i) ? of(side(each)) ?? double.NaN : double.NaN)];
            if (Values(each => each.True).Count(double.IsFinite) > 1)
            {
                panels.Add((chart, row, column) => chart.Add(row, column, Heading(distortion[figure]), across, y)
                    .Draw(Mark.JoinedPoints, x, Values(each => each.True), True, Series.Grey)
                    .Draw(Mark.JoinedPoints, x, Values(each => each.Recorded), Recorded, RecordedColour));
            }
        }

        Add(DistortionFigure.Peak, new("Peak", amperes), each => each.Peak, _ => true);
        if (currents.True.Boltzmann is not null)
            panels.Add((chart, row, column) => Curves(chart, row, column, distortion, across));
        Add(DistortionFigure.TimeToPeak, new("Time to peak", DisplayUnit.Milliseconds), each => each.TimeToPeak, IsSizeable);
        if (!currents.Truth.IsRecovery)
            Add(DistortionFigure.TimeConstant, new("τ", DisplayUnit.Milliseconds), each => each.TimeConstant, IsSizeable);

        int rows = panels.Count > 1 ? 2 : 1;
        var chart = new Chart(title, rows, panels.Count > 2 ? 3 : panels.Count > 0 ? 2 : 1);
        DrawTraces(chart, currents, amperes, panels.Count == 0 ? Heading(distortion[DistortionFigure.Peak]) : "Current");
        foreach (var (i, draw) in panels.Index())
            draw(chart, panels.Count > 2 ? i / 2 : i, 1 + (panels.Count > 2 ? i % 2 : 0));
        return chart;
    }

    private static string Heading(FigureError figure) =>
        figure.Error is null ? figure.Figure.Subject : $"{figure.Figure.Subject}: {figure.Figure.Signed(figure.Error)}";

    /// <summary>A few sweeps, around the window. A capacitive transient may run off the scale.</summary>
    private static void DrawTraces(Chart chart, ComparedCurrents currents, DisplayUnit amperes, string heading)
    {
        var (rows, window) = (currents.True.Rows, currents.Truth.Table.Window);
        var shown = currents.Truth.Table.HasCurve || currents.Truth.IsRecovery
            ? Samples.Spread([.. Enumerable.Range(0, rows.Count)], MaxTraces - 1).Union([currents.Truth.Largest]).ToList()
            : [currents.Truth.Largest];
        double margin = 0.08 * (window.To - window.Origin);
        var span = new Window(window.Origin - margin, window.To + margin);
        (double[] Samples, double Start) Part(ClampTraces traces, int sweep, Window part)
        {
            double[] all = traces.Current(sweep);
            var (start, end) = part.Samples(traces.Header);
            return (all[(int)Math.Min(start, all.Length)..(int)Math.Min(end, all.Length)], traces.Header.TimeOf(start));
        }

        double[] levels = [0, .. shown.SelectMany(i => Part(currents.Truth.Traces, rows[i].Sweep, rows[i].Window).Samples),
            .. shown.Select(i => currents.Recorded.Rows[i].Values.Peak)];
        double room = 0.12 * (levels.Max() - levels.Min());
        var y = new Axis("Current", amperes).Within(levels.Min() - room, levels.Max() + room);
        var panel = chart.Add(0, 0, heading, Axis.Time, y, chart.Rows);
        var sides = new[] { (currents.Traces, Recorded, RecordedColour), (currents.Truth.Traces, True, Series.Grey) };
        foreach (var (traces, label, colour) in sides)
        {
            foreach (int i in shown)
            {
                var (samples, start) = Part(traces, rows[i].Sweep, span);
                panel.Trace(samples, traces.Header.SampleRate, start, i == shown[0] ? label : "", colour);
            }
        }
    }

    /// <summary>Each curve is scaled to its own fit, as it would be published.</summary>
    private static void Curves(Chart chart, int row, int column, RecordingDistortion distortion, Axis across)
    {
        var currents = distortion.Currents!;
        var y = new Axis(currents.Table.IsConditioned ? "Share of the fitted span" : "G / Gmax", DisplayUnit.Number);
        var panel = chart.Add(row, column, Heading(distortion[DistortionFigure.Midpoint]), across, y);
        var sides = new[] { (currents.True, True, Series.Grey), (currents.Recorded, Recorded, RecordedColour) };
        foreach (var (measured, label, colour) in sides)
        {
            var scale = measured.Boltzmann ?? currents.True.Boltzmann!;
            double Share(double value) => (value - scale.Floor.Value) / scale.Span.Value;
            double[] levels = [.. measured.Curve.Select(point => point.Voltage)];
            panel.Draw(Mark.Points, levels, measured.Curve.Select(point => Share(point.Value)), label, colour);
            if (measured.Boltzmann is { } fit)
                panel.Curve(voltage => Share(fit.At(voltage)), levels.Min(), levels.Max(), colour: colour);
        }
    }
}
