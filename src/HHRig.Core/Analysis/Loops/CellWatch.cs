using HHRig.Core.Parameters;
using HHRig.Core.Protocols;

namespace HHRig.Core.Analysis.Loops;

/// <summary>Holds a sequence's membrane tests against its rules.</summary>
internal sealed class CellWatch(MembraneTestSettings settings)
{
    // Current and resistance depend on the potential, so each holding level has its own first reading of those.
    private readonly Dictionary<(CellValue Value, double? Holding), double> firsts = [];
    private readonly HashSet<CellRule> broken = [];
    private readonly HashSet<CellValue> unmeasured = [];

    /// <summary>Why the sequence must stop. Null while no such rule is broken.</summary>
    public string? StopCause { get; private set; }

    /// <summary>Returns what is new: a warning's rule that has just been broken, or a rule's value that is missing.</summary>
    public List<Problem> Take(CellReading reading, double holding)
    {
        List<Problem> warnings = [];
        string when = $"{Quantity.Show(reading.Time, Dimension.Time, 4)}, before sweep {reading.Sweep} of run {reading.Run}";
        foreach (
            var (rule, stops) in settings.Stop.Select(rule => (rule, true)).Concat(settings.Warn.Select(rule => (rule, false))))
        {
            string key = $"{SequenceKeys.MembraneTest}.{(stops ? "stop" : "warn")}";
            double value = reading.ValueOf(rule.Value);
            if (double.IsNaN(value))
            {
                if (unmeasured.Add(rule.Value))
                {
                    warnings.Add(new Problem(
                        $"at {when}, the {CellRule.NameOf(rule.Value)} could not be measured, so this cannot act. {reading.Note}",
                        key));
                }
                continue;
            }

            var place =
                (rule.Value, rule.Value is CellValue.HoldingCurrent or CellValue.MembraneResistance ? holding : (double?)null);
            double first = firsts.TryAdd(place, value) ? value : firsts[place];
            if (!rule.IsBrokenBy(value, first))
                broken.Remove(rule);
            else if (stops)
                StopCause ??= $"At {when}, {rule.Describe(value, first)}, so {key} ended the sequence.";
            else if (broken.Add(rule))
                warnings.Add(new Problem($"at {when}, {rule.Describe(value, first)}.", key));
        }
        return warnings;
    }
}
