using HHRig.Core.Analysis.Interpreting;
using HHRig.Core.Analysis.Traces;
using HHRig.Core.Membranes;
using HHRig.Core.Plans;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>
/// The current under an ideal clamp, measured. It settles what is compared: the design, the peak's direction, the sweep, and
/// which figures exist. Every other recording is then measured by the same <see cref="WindowTable"/> rules.
/// </summary>
internal sealed class TrueCurrent
{
    // Shares of the largest current. Less than the first is the solver's error. Less than the second is not worth a figure.
    private const double Rounding = 1e-6, Negligible = 0.01;

    // A share of the largest peak. A smaller decay, or a smaller current of the other sign, is passed over.
    private const double Notable = 0.1;

    // A curve that a Boltzmann fit misses by this share of its span, RMS, has another shape.
    private const double MaxMisfit = 0.1;

    private readonly bool hasInwardPeak;
    private readonly Dictionary<int, WindowRow?> trueFits = [];

    /// <param name="plan">The ideal plan that was played.</param>
    /// <param name="subtractsLeak">Whether the real protocol does, so that the linear leak is no part of the result.</param>
    /// <exception cref="RefusedException">If the window lies outside every sweep.</exception>
    public TrueCurrent(Plan plan, ClampTraces played, bool subtractsLeak, MeasureSettings given)
    {
        var lessLeak = played.LessLeak(plan);
        Traces = subtractsLeak ? lessLeak : played;
        var cell = Interpretation.Of(Traces)[0];
        double? reversal = given.Reversal ?? (cell.Design.Kind == DesignKind.Activation ? ReversalOf(plan.Kinetics) : null);
        (Table, WindowNote) = ComparedWindow.In(cell, given with { Exponentials = 0, Reversal = reversal });
        cell = Table.Cell;
        IsReversalAssumed = reversal != given.Reversal && !Table.IsConditioned;
        Rows = Table.Rows.Where(row => row.IsComparable).ToList() is [_, ..] whole ? whole : [.. Table.Rows];
        var polarity = Table.Settings.Polarity ?? Polarity.Largest;
        Largest = Rows.Index().MaxBy(each => Measurement.Height(each.Item.Values.Peak, polarity)).Index;
        Absence = WhyNoCurrent(played, lessLeak, polarity);
        hasInwardPeak = given.Polarity is null or Polarity.Largest && Rows[Largest].Values.Peak > 0
            && Inward(cell).Any(row => WindowTable.HasInwardPeak(cell, row)
                && row.Resting - row.Values.Peak > Notable * Rows[Largest].Values.Peak);
    }

    public ClampTraces Traces { get; }

    public WindowTable Table { get; }

    /// <summary>What else might have been compared. Null if the window holds the chief current.</summary>
    public string? WindowNote { get; }

    /// <summary>The rows that are compared: those of the whole sweeps that share the design.</summary>
    public IReadOnlyList<WindowRow> Rows { get; }

    /// <summary>The index of the row with the largest peak. Times are taken in that sweep.</summary>
    public int Largest { get; }

    /// <summary>Why there is no current to compare. Null if there is one.</summary>
    public string? Absence { get; }

    /// <summary>Whether the reversal potential was not given, and is that of the cell's gated channels.</summary>
    public bool IsReversalAssumed { get; }

    /// <summary>Whether the true curve has another shape. It is then compared only if the user asked for it.</summary>
    public bool IsCurveRough =>
        Table.Boltzmann is { } fit && (!fit.IsSound || fit.Rms > MaxMisfit * Math.Abs(fit.Span.Value));

    public bool IsRecovery => Table is { Cell.Design.Kind: DesignKind.Recovery, Settings.Window: null };

    /// <summary>Reads another recording of the same command as this one was read.</summary>
    public WindowTable TableOf(ClampTraces other) => other == Traces ? Table : new(Table.Cell.Again(other), Table.Settings);

    /// <summary>Whether the current falls from its peak by a tenth or more. The time of a plateau's peak is chance.</summary>
    public static bool Decays(WindowRow truth) =>
        truth.Values.Peak != truth.Resting && Math.Abs(truth.Values.Peak - truth.End) > Notable * Swing(truth);

    /// <summary>Whether a row has one clear peak. Of two that are nearly equal, noise decides which is the larger.</summary>
    public bool HasTimeToPeak(WindowRow truth)
    {
        if (!Decays(truth))
            return false;
        double[] current = Traces.Current(truth.Sweep);
        var (start, end) = truth.Window.Samples(Traces.Header);
        int peaks = 0;
        bool isBetween = true;
        for (long k = start; k < Math.Min(end, current.Length); k++)
        {
            double shortfall = (truth.Values.Peak - current[k]) / (truth.Values.Peak - truth.Resting);
            peaks += isBetween && shortfall < Notable ? 1 : 0;
            isBetween = shortfall >= (isBetween ? Notable : 2 * Notable);
        }
        return peaks <= 1;
    }

    /// <param name="fitsAll">Whether to fit a time constant in every sweep, and not only in the one that is compared.</param>
    public MeasuredCurrent Measure(WindowTable table, bool fitsAll)
    {
        var found = table.Rows.ToDictionary(row => row.Sweep);
        List<WindowRow> rows = [.. Rows.Select(truth => Facing(table, found[truth.Sweep], truth))];
        List<MatchedTime?> taus = fitsAll ? [.. Rows.Select((_, i) => TimeConstantOf(table, i))] : [];
        var direction = DirectionOf(Rows[Largest]);
        return new(rows, rows.Select(row => row.Values.Peak).MaxBy(peak => Measurement.Height(peak, direction)))
        {
            TimeToPeak = HasTimeToPeak(Rows[Largest]) ? rows[Largest].Values.TimeToPeak : null,
            TimeConstant = !IsRecovery ? fitsAll ? taus[Largest] : TimeConstantOf(table, Largest)
                : (table.Recovery, Table.Recovery) is ({ } own, { } truth) ? new(own.Terms[0].Tau.Value, truth.Terms[0].Tau.Value)
                : null,
            TimeConstants = taus,
            Boltzmann = WhyNoCurve is null && table.Boltzmann is { FixesHalf: true } fit
                && fit.Slope.Value * Table.Boltzmann!.Slope.Value > 0 && fit.Span.Value * Table.Boltzmann.Span.Value > 0
                ? fit
                : null,
            Curve = WhyNoCurve is null ? table.Curve : [],
            InwardPeak = hasInwardPeak ? Inward(table.Cell).Min(row => row.Values.Peak) : null,
        };
    }

    /// <summary>Why the true current has no value for a figure.</summary>
    public string WhyNo(DistortionFigure figure) =>
        figure == DistortionFigure.TimeToPeak ? Decays(Rows[Largest])
            ? "the true current has several peaks of nearly one size, so give a window around one"
            : "the true current does not fall from a peak within the window"
        : figure != DistortionFigure.TimeConstant ? WhyNoCurve ?? "the true curve does not fix a slope factor"
        : IsRecovery ? "the true recovery does not fix a time constant"
        : Rows[Largest].CommandAtPeak is not null ? "the command is not steady in the window"
        : "the true current does not fix a time constant in the window";

    private string? WhyNoCurve
    {
        get
        {
            double largest = Table.Curve.Select(point => Math.Abs(point.Value)).DefaultIfEmpty().Max();
            return !Table.HasCurve ? "the sweeps do not differ in level, so there is no curve"
                : Table is { IsConditioned: false, Settings.Reversal: null } ? "a G-V curve needs a reversal potential"
                : Table.Curve.Count < 5 ? "a curve needs five or more levels, away from the reversal potential"
                : !Table.IsConditioned && Table.Curve.Any(point => point.Value < -Notable * largest)
                    ? "some true peaks go against the driving force: check the peak's direction and the reversal potential, " +
                        "or subtract the leak"
                : Table.Boltzmann is not { FixesHalf: true } || (IsReversalAssumed && IsCurveRough)
                    ? "the true current does not fix a Boltzmann curve over these levels"
                : null;
        }
    }

    /// <summary>Null unless all of the gated channels that conduct are ohmic, and reverse at one potential.</summary>
    private static double? ReversalOf(Kinetics kinetics) =>
        kinetics.Channels.Where(each => each.IsGated && (!each.HasConductance || each.Conductance != 0))
            .Select(each => each.HasConductance ? each.Reversal : double.NaN).Distinct().ToList() is [var only]
        && double.IsFinite(only)
            ? only
            : null;

    private static double Swing(WindowRow row) => Math.Abs(row.Values.Peak - row.Resting);

    private static Polarity DirectionOf(WindowRow row) => row.Values.Peak < 0 ? Polarity.Negative : Polarity.Positive;

    /// <summary>A row as it is compared. If its largest swing went the other way, the true peak's direction is taken.</summary>
    private WindowRow Facing(WindowTable table, WindowRow row, WindowRow truth) =>
        Table.Settings.Polarity is null or Polarity.Largest && DirectionOf(row) != DirectionOf(truth)
            ? new SweepMeter(table.Cell, SettingsFor(truth), row.Sweep).Measure()!
            : row;

    private MeasureSettings SettingsFor(WindowRow truth) =>
        Table.Settings.Polarity is null or Polarity.Largest
            ? Table.Settings with { Polarity = DirectionOf(truth) }
            : Table.Settings;

    /// <summary>One exponential: from the peak on if the true current decays, and otherwise over the window.</summary>
    private MatchedTime? TimeConstantOf(WindowTable table, int index)
    {
        var truth = Rows[index];
        bool decays = Decays(truth);
        var settings = SettingsFor(truth) with { Exponentials = 1, FitsWholeWindow = !decays };

        // A train's decay is fitted in its first pulse, whichever pulse has the peak.
        WindowRow? Fit(Interpretation cell, Window? window) =>
            new SweepMeter(cell, settings with { Window = window }, truth.Sweep).Measure() is { Decay: not null } row
            && (!decays || row.DecayStart == row.PeakTime || (row.Pulses.Count > 0 && row.DecayStart > row.Window.From))
                ? row
                : null;

        if (!trueFits.TryGetValue(index, out var ideal))
            trueFits[index] = ideal = truth.CommandAtPeak is null ? Fit(Table.Cell, settings.Window) : null;
        if (ideal?.Decay!.Terms[0].Amplitude.Value is not double size || Math.Abs(size) <= Notable * Swing(truth))
            return null;
        var own = table == Table ? ideal : Fit(table.Cell, settings.Window);
        if (!(own?.Decay!.Terms[0].Amplitude.Value * size > 0))
            return null;

        // A rise is seldom one exponential, so the truth must be fitted without the samples that an artefact has cost.
        ideal = decays || own!.Window.From <= ideal.Window.From ? ideal : Fit(Table.Cell, own.Window);
        return ideal is null ? null : new(own!.Decay!.Terms[0].Tau.Value, ideal.Decay!.Terms[0].Tau.Value);
    }

    private IEnumerable<WindowRow> Inward(Interpretation cell) => Rows.Select(row =>
        new SweepMeter(cell, Table.Settings with { Polarity = Polarity.Negative }, row.Sweep).Measure()!);

    private string? WhyNoCurrent(ClampTraces played, ClampTraces lessLeak, Polarity polarity)
    {
        double all = 0, gated = 0, chosen = 0;
        foreach (var row in Rows)
        {
            double[] current = lessLeak.Current(row.Sweep);
            var (start, end) = row.Window.Samples(played.Header);
            var inside = (int)Math.Min(start, current.Length)..(int)Math.Min(end, current.Length);
            var (min, max) = Samples.Extent(current.AsSpan(inside));
            var (lowest, highest) = Samples.Extent(played.Current(row.Sweep));
            all = Math.Max(all, Math.Max(-lowest, highest));
            double inward = current[0] - min, outward = max - current[0], either = Math.Max(inward, outward);
            gated = Math.Max(gated, either);
            chosen = Math.Max(chosen, polarity switch { Polarity.Negative => inward, Polarity.Positive => outward, _ => either });
        }
        return gated <= Rounding * all ? "no channel's current changes in the window: there is only the leak"
            : chosen < Negligible * gated || Measurement.Height(Rows[Largest].Values.Peak, polarity) < Negligible * chosen
                ? $"there is no {(polarity == Polarity.Negative ? "inward" : "outward")} current in the window"
            : null;
    }
}
