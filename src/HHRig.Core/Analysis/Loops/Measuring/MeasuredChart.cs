using HHRig.Core.Analysis.Charts;

namespace HHRig.Core.Analysis.Loops.Measuring;

internal static class MeasuredChart
{
    /// <summary>The measured points over the model's curves.</summary>
    public static Chart Of(BlackBox measured, LoopFigures model)
    {
        var chart = new Chart("Measured, beside the model", 2, 2);
        var response = measured.Response.Points.ToList();
        var loop = (measured.Closed?.Points ?? [])
            .Select(point => (point.Frequency, Gain: SineReadings.Loop(point.Gain))).ToList();
        double lowest = response.Concat(loop).Select(point => point.Frequency).DefaultIfEmpty(measured.Rate / 1e3).Min();
        double[] grid = [.. Spectrum.LogSpaced(lowest / 1.3, 1.3 * SineSweep.Highest * measured.Rate, 300)];
        var axis = LoopChart.Frequencies(grid[0], grid[^1]);
        var gain = chart.Add(0, 0, "Gain: measured points, the model's lines", axis, new Axis("Gain", LoopChart.Decibels));
        var phase = chart.Add(1, 0, "Phase: measured points, the model's lines", axis, new Axis("Phase", LoopChart.Degrees));
        foreach (var (points, transfer, label, colour) in new[] { (response, model.Response, "command to true potential", 5),
            (loop, model.Loop, "round the loop", 0) })
        {
            if (points.Count == 0)
                continue;
            if (transfer is not null && new Spectrum(grid, transfer.At) is var curve)
            {
                gain.Draw(Mark.Line, grid, curve.Values.Select(LoopChart.InDecibels), colour: Series.Grey);
                phase.Draw(Mark.Line, grid, curve.Phases(), colour: Series.Grey);
            }
            var byFrequency = points.ToDictionary(point => point.Frequency, point => point.Gain);
            var seen = new Spectrum([.. byFrequency.Keys], frequency => byFrequency[frequency]);
            gain.Draw(Mark.Points, seen.Frequencies, seen.Values.Select(LoopChart.InDecibels), label, colour);
            phase.Draw(Mark.Points, seen.Frequencies, seen.Phases(), label, colour);
        }

        if (measured.Potential is not { FollowsCommand: true } potential)
            return chart;
        double whole = potential.Times[^1], settled = potential.Settling > 0 ? potential.Settling : whole;
        double Within(double end) => Math.Min(whole, Math.Max(end, 4 * potential.Times[0]));
        double early = Within(double.MinNumber(1.5 * settled, 25 * potential.Rise)), final = potential.Final;
        var share = LoopChart.ShareOfStep;
        foreach (var (row, heading, end, y) in new[] { (0, "The average step", early, share),
            (1, "Close up, with the ±1 % band", Within(1.5 * settled), share.Within(0.95 * final, 1.05 * final)) })
        {
            var panel = chart.Add(row, 1, heading, new Axis("Time", DisplayUnit.For(end, Dimension.Time)).Within(0, end), y);
            void Draw(double[] times, IEnumerable<double> values, string label, int colour) =>
                panel.Draw(Mark.Line, times.Take(1 + times.Count(t => t <= end)), values, label, colour);
            if (row == 1)
                LoopChart.DrawBand(panel, end, final);
            if (model.Response?.Step() is var (times, values))
                Draw(times, values, "model", Series.Grey);
            if (row == 0 && measured.Monitor is { FollowsCommand: true } monitor)
                Draw(monitor.Times, monitor.Values, "voltage monitor", 3);
            Draw(potential.Times, potential.Values, measured.Readings[0].Signal.IsInferred ? "inferred" : "probe", 0);
        }
        return chart;
    }

    /// <summary>The potential and the currents, as far as a few times the inward peak's time.</summary>
    public static Chart Of(ExcitableStep step)
    {
        var (measured, rate) = (step.Measured, step.Rate);
        int count = Math.Min(measured.Passed.Length, step.HasInwardPeak ? Math.Max(50, 8 * step.Perfect.Peak) : int.MaxValue);
        var chart = new Chart("Against the excitable membrane", 1, 2);
        var time = new Axis("Time", DisplayUnit.For(count / rate, Dimension.Time));
        double error = measured.Voltage[(count / 16)..count].Max(voltage => Math.Abs(voltage - step.Level));
        double reach = double.MaxNumber(1.5 * error, 1e-3);
        chart.Add(0, 0, "The potential in a full step", time, Axis.Potential.Within(step.Level - reach, step.Level + reach))
            .Trace(step.Perfect.Voltage[..count], rate, label: "command", colour: Series.Grey, mark: Mark.Dashed)
            .Trace(step.Model.Voltage[..count], rate, label: "model", colour: Series.Grey)
            .Trace(measured.Voltage[..count], rate, label: "measured");

        // The amplifier's current also charges the capacitor, which would dwarf the rest.
        double[] ionic = [0, .. step.Perfect.Passed[..count], .. measured.Passed[..count].Where(double.IsFinite)];
        double margin = 0.2 * (ionic.Max() - ionic.Min());
        var current = new Axis("Current", DisplayUnit.For(ionic.Max(Math.Abs), Dimension.Current));
        chart.Add(0, 1, "The current", time, current.Within(ionic.Min() - margin, ionic.Max() + margin))
            .Trace(step.Perfect.Passed[..count], rate, label: "perfect clamp", colour: Series.Grey, mark: Mark.Dashed)
            .Trace(measured.Reported[..count], rate, label: "as reported", colour: 3)
            .Trace(measured.Passed[..count], rate, label: "that flowed");
        return chart;
    }
}
