using System.Numerics;
using System.Text.Json.Nodes;
using HHRig.Cli.Shell;
using HHRig.Core.Analysis.Charts;
using HHRig.Core.Analysis.Loops;
using static HHRig.Application.JsonForms;

namespace HHRig.Cli.Amplifiers;

/// <summary>The model's figures, put into words and JSON.</summary>
internal static class ModelSections
{
    private const int MaxPolesShown = 8;

    public static JsonObject Json(LoopFigures figures)
    {
        var json = new JsonObject { ["stable"] = figures.IsStable };
        foreach (var merit in FigureOfMerit.All)
            json[merit.Key] = Number(merit.Of(figures) / merit.Scale);
        json["noise_bandwidth_hz"] = figures.Noise?.Bandwidth;
        json["critical_gain"] = Number(figures.CriticalGain);
        json["least_gain"] = Number(figures.MinGain);
        json["oscillation_hz"] = Number(figures.Margins.Oscillation);
        json["poles_per_s"] = Array(figures.Poles.Select(
            pole => new JsonObject { ["real"] = Number(pole.Real), ["imaginary"] = Number(pole.Imaginary) }));
        json["notes"] = Array(figures.Notes.Select(note => (JsonNode?)note));
        return json;
    }

    public static Section Small(LoopFigures figures)
    {
        var gain = FigureOfMerit.GainOf(figures.Rig.Amplifier);
        string Meaning(FigureOfMerit merit) => merit.Of(figures) is null ? "" : merit.Name switch
        {
            "dc_error" => "the true potential's shortfall from a step",
            "overshoot" => "past its own final value",
            "rise_time" => "10 to 90 %",
            "settling_time" => "the last time outside 1 %",
            "bandwidth" => "command to true potential, 3 dB down",
            "crossover" => "the gain round the loop is 1",
            "current_noise" or "voltage_noise" => $"rms, in a band of {Hertz(figures.Noise!.Bandwidth)}",
            _ => "",
        };
        List<string[]> rows =
            [.. FigureOfMerit.All.Select(merit => new[] { merit.Words, merit.Show(merit.Of(figures)), Meaning(merit) })];
        int place = FigureOfMerit.All.TakeWhile(merit => merit != FigureOfMerit.CurrentNoise).Count();
        if (figures.MinGain is double least)
            rows.Insert(place, ["Least gain", Quantity.Show(least, gain), "with less, the membrane escapes"]);
        if (figures is { CriticalGain: double critical, Margins.Oscillation: double at })
            rows.Insert(place, ["Critical gain", Quantity.Show(critical, gain),
                at is > 0 and < 1e15 ? $"with more, it oscillates at {Hertz(at)}" : "with more, it runs away"]);

        var poles = figures.Poles.Where(pole => pole.Imaginary >= 0).ToList();
        string list = string.Join("; ", poles.Take(MaxPolesShown).Select(Describe))
            + (poles.Count > MaxPolesShown ? "; and faster ones" : "");
        string state = figures.IsStable == false ? ": UNSTABLE" : "";
        return new($"Small signals about {Volts(figures.Rig.Holding)}{state}", ["Figure", "Model", "Meaning"],
            rows, Json(figures))
        {
            Notes = [.. poles.Count > 0 ? [$"Poles: {list}."] : System.Array.Empty<string>(), .. figures.Notes],
            Chart = () => LoopChart.WithNoise(figures),
        };
    }

    public static Section Large(LoopFigures small, LargeStep? large, double level)
    {
        string heading = $"A full step, from {Volts(small.Rig.Holding)} to {Volts(level)}";
        if (large is null || large.Voltage.Length < 2)
        {
            const string Note = "There are no figures, for the reason above.";
            return new(heading, [], [], new() { ["large_step"] = null }) { Notes = [Note] };
        }

        var error = large.Errors[large.Moment];
        string when =
            $"{(large.AtSodiumPeak ? "at the sodium current's peak" : "at the end")}, {Time(large.Moment * large.Period)}";
        string[][] rows =
        [
            ["Overshoot", FigureOfMerit.Overshoot.Show(large.Step?.Overshoot)],
            ["Rise time", FigureOfMerit.RiseTime.Show(large.Step?.RiseTime)],
            ["Settling time", FigureOfMerit.SettlingTime.Show(large.Step?.SettlingTime)],
            ["Time at compliance", Time(large.TimeAtCompliance)],
            .. small.Rig.Amplifier.SlewRate is null ? [] : new[] { new[] { "Time at the slew limit", Time(large.TimeSlewing) } },
            [$"Error {when}", Volts(error.Total)],
            .. ErrorSplit.Parts.Select(part => new[] { $"... from {part.Name}", Volts(part.Of(error)) }),
        ];
        var split = new JsonObject
        {
            ["time_us"] = large.Moment * large.Period * 1e6,
            ["at_sodium_peak"] = large.AtSodiumPeak,
            ["total_v"] = error.Total,
        };
        foreach (var (name, part) in ErrorSplit.Parts)
            split[$"{name.Replace(' ', '_')}_v"] = part(error);
        var json = new JsonObject
        {
            ["level_v"] = level,
            ["overshoot_percent"] = Number(large.Step?.Overshoot * 100),
            ["rise_time_us"] = Number(large.Step?.RiseTime * 1e6),
            ["settling_time_us"] = Number(large.Step?.SettlingTime * 1e6),
            ["time_at_compliance_us"] = large.TimeAtCompliance * 1e6,
            ["time_slewing_us"] = large.TimeSlewing * 1e6,
            ["error"] = split,
        };
        string[] notes = large.Step is null
            ? ["The clamp loses the membrane in this step: it finds no steady state. Use a smaller one, or less compensation."]
            : double.IsNaN(large.Step.SettlingTime)
                ? [$"It has not settled after {Time(large.Voltage.Length * large.Period)}."] : [];
        return new(heading, ["Figure", "Model"], rows, new() { ["large_step"] = json })
        {
            Notes = [.. notes, .. large.Warnings.Select(warning => warning.ToString())],
            Chart = () => LoopChart.Of(large, small.Rig.Holding),
        };
    }

    public static Section Reported(IReadOnlyList<ReportedPoint> points)
    {
        static JsonObject Of(GatedResponse response) => new()
        {
            ["peak_a"] = Number(response.Peak),
            ["time_to_peak_us"] = Number(response.TimeToPeak * 1e6),
            ["end_a"] = Number(response.End),
        };
        double largest = points.Max(point => Math.Abs(point.True.End));
        var unit = DisplayUnit.For(largest, Dimension.Current);
        string Current(double value) => Tables.Cell(value / unit.Scale, largest < 10 * unit.Scale ? 3 : 2);
        string[] Row(ReportedPoint point) =>
        [
            Tables.Cell(point.Level * 1e3, 0),
            .. new[] { point.Reported.Peak, point.True.Peak }.Select(Current),
            .. new[] { point.Reported.TimeToPeak, point.True.TimeToPeak }.Select(value => Tables.Cell(value * 1e3, 3)),
            .. new[] { point.Reported.End, point.True.End }.Select(Current),
        ];
        var json = Array(points.Select(
            point => new JsonObject { ["level_v"] = point.Level, ["reported"] = Of(point.Reported), ["true"] = Of(point.True) }));
        string[] columns = ["Command (mV)", unit.Label("Peak"), "true", "Time to peak (ms)", "true", unit.Label("End"), "true"];
        return new("The gated current that this rig would report", columns, [.. points.Select(Row)], new() { ["iv"] = json })
        {
            Chart = () => LoopChart.Of(points),
        };
    }

    public static Section Along(LoopFigures small, AlongProtocol along)
    {
        var amplifier = small.Rig.Amplifier;
        var (worst, least, mostNeeded) = (along.Worst, along.MinGainMargin, amplifier.HasGain ? along.MaxGainNeeded : null);
        static string[] Row(string name, string value, LoopMoment at) =>
            [name, value, $"{at.Sweep + 1}", Time(at.Time), Volts(at.Voltage)];
        JsonObject? Of(LoopMoment? at) => at is null ? null : new()
        {
            ["sweep"] = at.Sweep + 1,
            ["time_ms"] = at.Time * 1e3,
            ["true_voltage_v"] = at.Voltage,
            ["growth_per_s"] = at.Growth,
            ["phase_margin_deg"] = Number(at.Margins.Phase),
            ["gain_margin_db"] = Number(at.Margins.Gain),
            ["least_gain"] = Number(amplifier.Gain * at.Margins.MinFactor),
        };

        string[]?[] rows =
        [
            worst.Growth > 0 ? Row("A disturbance doubles in", Time(Math.Log(2) / worst.Growth), worst)
                : worst.Margins.Phase is null ? null
                : Row("Least phase margin", FigureOfMerit.PhaseMargin.Show(worst.Margins.Phase), worst),
            least is null ? null : Row("Least gain margin", FigureOfMerit.GainMargin.Show(least.Margins.Gain), least),
            mostNeeded is null ? null : Row("Most gain needed",
                Quantity.Show(amplifier.Gain * mostNeeded.Margins.MinFactor!.Value, FigureOfMerit.GainOf(amplifier)), mostNeeded),
        ];
        string?[] notes =
        [
            worst.Growth <= 0 ? "The loop is stable at every moment."
                : worst.Margins.Gain < 0 ? "There the loop oscillates. Lower amplifier.gain or amplifier.series_compensation."
                : worst.Margins.MinFactor > 1 ? "There the negative slope conductance outweighs the clamp. " +
                    "Raise its gain or compensation, or block some of the current."
                : "There the negative slope conductance outweighs the series resistance, at any gain. " +
                    "Compensate more of it, or block some of the current.",
            along.Fault ?? (along.Played < 1
                ? $"Only the first {Quantity.Show(along.Played, Dimension.Share, 2)} of the protocol was looked at."
                : null),
        ];
        var json = new JsonObject
        {
            ["stable"] = worst.Growth <= 0,
            ["played_percent"] = 100 * along.Played,
            ["worst"] = Of(worst),
            ["least_gain_margin"] = Of(least),
            ["most_gain_needed"] = Of(mostNeeded),
        };
        string[] columns = ["Worst point", "Model", "Sweep", "Time", "True potential"];
        return new("Along the protocol", columns, [.. rows.OfType<string[]>()], new() { ["protocol"] = json })
        {
            Notes = [.. notes.OfType<string>()],
            Chart = () => LoopChart.Of(along),
        };
    }

    private static string Describe(Complex pole) => pole.Imaginary == 0
        ? $"{(pole.Real < 0 ? "decay" : "growth")} in {Time(1 / Math.Abs(pole.Real))}"
        : $"{Hertz(pole.Magnitude / (2 * Math.PI))} with damping " +
            $"{Quantity.Show(-pole.Real / pole.Magnitude, Dimension.Number, 2)}";

    private static string Volts(double value) => Quantity.Show(Math.Round(value, 9) + 0.0, Dimension.Voltage);

    private static string Time(double value) => Quantity.Show(value, Dimension.Time);

    private static string Hertz(double value) => Quantity.Show(value, Dimension.Frequency);
}
