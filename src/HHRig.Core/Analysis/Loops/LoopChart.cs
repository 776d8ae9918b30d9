using HHRig.Core.Analysis.Charts;
using HHRig.Core.Numerics;
using static HHRig.Core.Analysis.Loops.FigureOfMerit;

namespace HHRig.Core.Analysis.Loops;

/// <summary>The model's loop figures as charts, each two panels wide.</summary>
internal static class LoopChart
{
    public static readonly DisplayUnit Decibels = new("dB", 1, "db");
    public static readonly DisplayUnit Degrees = new("°", 1, "deg");
    public static readonly Axis ShareOfStep = new("Share of the step", DisplayUnit.Percent);

    /// <summary>The Bode plot with its margins, and the step response with its band. Null if there is neither.</summary>
    public static Chart? Of(LoopFigures figures, string title = "The loop")
    {
        if (figures.Loop is null && figures.Response is null)
            return null;
        var chart = new Chart(title, 2, 2);
        double[] marks = [.. new[] { figures.Margins.Crossover, figures.Margins.Oscillation, figures.Bandwidth }.OfType<double>()
            .Where(f => f is > 0 and < 1e15)];
        marks = marks.Length > 0 ? marks : [.. figures.Poles.Select(pole => pole.Magnitude / (2 * Math.PI)).DefaultIfEmpty(1e3)];
        Bode(chart, figures, [.. Spectrum.LogSpaced(marks.Min() / 300, marks.Max() * 20, 500)]);
        if (figures is { Response: { } response, Sensed: { } sensed, Step: { } step })
            Step(chart, response, sensed, step);
        else
            Poles(chart, figures);
        return chart;
    }

    /// <summary>The loop's chart, with the noise below it if there is any.</summary>
    public static Chart? WithNoise(LoopFigures figures) =>
        Of(figures) is var loop && loop is not null && figures.Noise is { Current: > 0 } noise
            ? Stack(loop.Title, [loop, NoiseChart.Of(noise)])
            : loop;

    public static Chart Of(LargeStep large, double holding)
    {
        var chart = new Chart("A full step", 1, 2);
        double[] times = [.. large.Voltage.Select((_, k) => k * large.Period)];
        double settling = large.Step?.SettlingTime is > 0 and double time ? time : times[^1];
        double end = Math.Min(times[^1], Math.Max(1.5 * settling, large.AtSodiumPeak ? 5 * times[large.Moment] : 0));
        int count = Math.Max(2, times.Count(t => t <= end));
        var axis = new Axis("Time", DisplayUnit.For(end, Dimension.Time)).Within(-0.03 * end, end);
        chart.Add(0, 0, $"A step to {DisplayUnit.Millivolts.Text(large.Level)}", axis, Axis.Potential)
            .Draw(Mark.Line, [-end, 0, 0, end], [holding, holding, large.Level, large.Level], "command", Series.Grey)
            .Draw(Mark.Line, [-end, 0], [large.Voltage[0], large.Voltage[0]])
            .Draw(Mark.Line, times.Take(count), large.Voltage, "true potential");

        // While the membrane charges the error is the whole step, which would hide what the channels cause.
        var later = large.Errors[(large.AtSodiumPeak ? large.Moment / 2 : 0)..Math.Max(count, large.Moment + 1)];
        double most = 1.3 * later.Max(
            each => new[] { each.Total, each.Gain, each.Series, each.Electrode, each.Saturation }.Max(Math.Abs));
        var panel = chart.Add(0, 1, "The true potential less the command, by cause", axis,
            new Axis("Error", DisplayUnit.Millivolts).Within(-most, most));
        panel.Draw(Mark.Line, times.Take(count), large.Errors.Select(each => each.Total), "all", Series.Grey);
        foreach (var (i, (name, part)) in ErrorSplit.Parts.Index()
            .Where(each => large.Errors.Any(split => Math.Abs(each.Item.Of(split)) > 1e-9)))
            panel.Draw(Mark.Line, times.Take(count), large.Errors.Select(part), name, i);
        return chart;
    }

    public static Chart Of(IReadOnlyList<ReportedPoint> points)
    {
        var chart = new Chart("What this rig would report", 1, 2);
        double[] levels = [.. points.Select(point => point.Level)];
        var command = new Axis("Command", DisplayUnit.Millivolts);
        var unit = DisplayUnit.For(points.Max(point => Math.Abs(point.True.End)), Dimension.Current);
        chart.Add(0, 0, "The I-V relation", command, new Axis("Gated current", unit))
            .Draw(Mark.Line, levels, points.Select(point => point.True.Peak), "true", Series.Grey)
            .Draw(Mark.Line, levels, points.Select(point => point.True.End), colour: Series.Grey)
            .Draw(Mark.JoinedPoints, levels, points.Select(point => point.Reported.End), "reported, end of step")
            .Draw(Mark.JoinedPoints, levels, points.Select(point => point.Reported.Peak), "reported, inward peak", 1);
        chart.Add(0, 1, "Time to the inward peak", command, Axis.Time)
            .Draw(Mark.Line, levels, points.Select(point => point.True.TimeToPeak), "true", Series.Grey)
            .Draw(Mark.JoinedPoints, levels, points.Select(point => point.Reported.TimeToPeak), "reported", 1);
        return chart;
    }

    public static Chart Of(AlongProtocol along)
    {
        var chart = new Chart("Along the protocol", 1, 2);
        var time = new Axis("Time in the sweep", DisplayUnit.Milliseconds);

        // A patch amplifier's loop seldom has a crossover, and so no phase margin.
        bool crosses = along.Worst.Margins.Phase is not null || along.MinGainMargin is null;
        double? Margin(LoopMoment moment) => crosses ? moment.Margins.Phase : moment.Margins.Gain;
        var axis = crosses ? new Axis("Phase margin", Degrees) : new Axis("Gain margin", Decibels);
        var margin = chart.Add(0, 0, $"{axis.Name}, sweeps from dark to light", time,
            axis.Within(along.Moments.Min(Margin) - 3, along.Moments.Max(Margin) + 3));
        var growth = chart.Add(0, 1, "The least stable pole: above 0 a disturbance grows", time,
            new Axis("Growth rate", DisplayUnit.PerMillisecond));
        var sweeps = along.Moments.GroupBy(moment => moment.Sweep).ToList();
        foreach (var (i, sweep) in sweeps.Index())
        {
            double shade = i / Math.Max(1.0, sweeps.Count - 1);
            var times = sweep.Select(each => each.Time);
            margin.Draw(Mark.Line, times, sweep.Select(each => Margin(each) ?? double.NaN), shade: shade);
            growth.Draw(Mark.Line, times, sweep.Select(each => each.Growth), shade: shade);
        }
        var worst = crosses ? along.Worst : along.MinGainMargin!;
        var leastStable = along.Moments.MaxBy(each => each.Growth)!;
        if (Margin(worst) is double least)
            margin.Draw(Mark.Points, [worst.Time], [least], "worst point", 1);
        growth.Draw(Mark.Line, [0, along.Moments.Max(each => each.Time)], [0, 0], colour: Series.Grey)
            .Draw(Mark.Points, [leastStable.Time], [leastStable.Growth], "least stable", 1);
        return chart;
    }

    /// <summary>The charts one below another.</summary>
    public static Chart Stack(string title, IReadOnlyList<Chart> charts)
    {
        var whole = new Chart(title, charts.Sum(chart => chart.Rows), 2);
        foreach (var (i, chart) in charts.Index())
            whole.Panels.AddRange(
                chart.Panels.Select(panel => panel with { Row = panel.Row + charts.Take(i).Sum(each => each.Rows) }));
        return whole;
    }

    public static double InDecibels(System.Numerics.Complex gain) => 20 * Math.Log10(gain.Magnitude);

    public static Axis Frequencies(double from, double to) =>
        new Axis("Frequency", DisplayUnit.For(Math.Sqrt(from * to) * 3, Dimension.Frequency), Logarithmic: true).Within(from, to);

    /// <summary>Draws the two edges of the settling band about a final value.</summary>
    public static void DrawBand(Panel panel, double end, double final)
    {
        foreach (double edge in new[] { 1 - StepFigures.Band, 1 + StepFigures.Band })
            panel.Draw(Mark.Dashed, [0, end], [final * edge, final * edge], colour: Series.Grey);
    }

    private static void Bode(Chart chart, LoopFigures figures, double[] grid)
    {
        var axis = Frequencies(grid[0], grid[^1]);
        var gain = chart.Add(0, 0, "Gain", axis, new Axis("Gain", Decibels));
        var phase = chart.Add(1, 0, "Phase", axis, new Axis("Phase", Degrees));
        gain.Draw(Mark.Dashed, [grid[0], grid[^1]], [0, 0], colour: Series.Grey);
        if (figures.Response is { } response)
        {
            var closed = new Spectrum(grid, response.At);
            gain.Draw(Mark.Line, grid, closed.Values.Select(InDecibels).Select(db => db > -60 ? db : double.NaN),
                "command to true potential", 5);
            if (figures.Loop is null)
                phase.Draw(Mark.Line, grid, closed.Phases(), "command to true potential", 5);
        }
        if (figures.Loop is not { } loop)
            return;

        var open = new Spectrum(grid, loop.At);
        double[] phases = open.Phases();
        double PhaseAt(double frequency) => phases[Math.Max(0, Array.FindIndex(grid, f => f >= frequency))];
        double Critical(double frequency) => -180 + (360 * Math.Round((PhaseAt(frequency) + 180) / 360));
        gain.Draw(Mark.Line, grid, open.Values.Select(InDecibels), "round the loop");
        phase.Draw(Mark.Dashed, [grid[0], grid[^1]], [-180, -180], colour: Series.Grey)
            .Draw(Mark.Line, grid, phases, "round the loop");
        if (figures.Margins is { Crossover: double crossover, Phase: double margin })
        {
            string label = $"phase margin {PhaseMargin.Show(margin)}, at {Crossover.Show(crossover)}";
            gain.Draw(Mark.Points, [crossover], [0], colour: 2);
            phase.Draw(Mark.JoinedPoints, [crossover, crossover], [Critical(crossover), Critical(crossover) + margin], label, 2);
        }
        if (figures.Margins is { Oscillation: > 0 and < 1e15 and double at, Gain: double gainMargin })
        {
            gain.Draw(Mark.JoinedPoints, [at, at], [-gainMargin, 0],
                $"gain margin {GainMargin.Show(gainMargin)}, at {Crossover.Show(at)}", 1);
            phase.Draw(Mark.Points, [at], [Critical(at)], colour: 1);
        }
    }

    private static void Step(Chart chart, Transfer response, Transfer sensed, StepFigures step)
    {
        var (times, values) = response.Step();
        double final = response.At(0).Real, settled = step.SettlingTime > 0 ? step.SettlingTime : 1e-6;
        Panel Draw(int row, string heading, double end, Axis y)
        {
            var panel = chart.Add(row, 1, heading, new Axis("Time", DisplayUnit.For(end, Dimension.Time)).Within(0, end), y);
            DrawBand(panel, end, final);
            return panel.Draw(Mark.Line, times.Take(1 + times.Count(t => t <= end)), values, "true potential");
        }

        // A slow tail can outlast the rise a hundredfold, so the rise has a time axis of its own.
        double early = Math.Min(1.5 * settled, 25 * Math.Max(step.RiseTime, 1e-7));
        var (when, seen) = sensed.Step();
        Draw(0, $"A small step: overshoot {Overshoot.Show(step.Overshoot)}, rise time {RiseTime.Show(step.RiseTime)}",
            early, ShareOfStep)
            .Draw(Mark.Line, when.Take(1 + when.Count(t => t <= early)), seen, "sensed voltage", 3);
        bool isAbove = values[Math.Max(0, Array.FindLastIndex(times, t => t <= settled))] > final;
        double edge = isAbove ? 1 + StepFigures.Band : 1 - StepFigures.Band;
        Draw(1, "Close up, with the ±1 % band", 1.5 * settled, ShareOfStep.Within(0.95 * final, 1.05 * final))
            .Draw(Mark.Points, [step.SettlingTime], [final * edge], $"settled at {SettlingTime.Show(step.SettlingTime)}", 1);
    }

    private static void Poles(Chart chart, LoopFigures figures)
    {
        double size = figures.Poles.Where(pole => pole.Real >= 0).Select(pole => pole.Magnitude).DefaultIfEmpty(1).Max();
        var hertz = DisplayUnit.For(size / (2 * Math.PI), Dimension.Frequency);
        var near = figures.Poles.Where(pole => pole.Magnitude < 5 * size).Select(pole => pole / (2 * Math.PI)).ToList();
        chart.Add(0, 1, "Unstable: a pole right of the line grows", new("Real part / 2π", hertz),
            new("Imaginary part / 2π", hertz), rows: 2)
            .Draw(Mark.Line, [0, 0], [-size / 5, size / 5], colour: Series.Grey)
            .Draw(Mark.Points, near.Select(pole => pole.Real), near.Select(pole => pole.Imaginary), "closed-loop poles", 1);
    }
}
