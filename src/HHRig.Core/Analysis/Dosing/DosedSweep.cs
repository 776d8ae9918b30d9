namespace HHRig.Core.Analysis.Dosing;

/// <summary>One measured sweep, and what was in the bath while it was recorded.</summary>
/// <param name="Concentration">In mol/m³.</param>
internal sealed record DosedSweep(string File, WindowTable Table, WindowRow Row, double Concentration)
{
    /// <summary>The rig's keys during the sweep. Null where the user gave the concentration.</summary>
    public IReadOnlyDictionary<string, string>? Conditions { get; init; }

    /// <summary>The same for all of one cell's sweeps: its file, or one name for all the runs of a sequence.</summary>
    public string Cell { get; init; } = File;

    /// <summary>False if the bath was still on its way to a valve's solution, whose concentration is given.</summary>
    public bool IsExchanged { get; init; } = true;

    /// <summary>Null unless it is of a sequence.</summary>
    public int? Run => Table.Cell.Recording.Header.Run?.Number;

    /// <summary>Its start on the day's clock. NaN unless it is of a sequence.</summary>
    public double DayTime => Table.Cell.Recording.Header.Run?.Start + Table.Cell.Recording.Sweeps[Row.Sweep].Start ?? double.NaN;

    public int Number => Table.Cell.Recording.NumberOf(Row.Sweep);

    public double Response => Table.Settings.Curve == CurveOf.Peak ? Row.Values.Peak : Row.Values.Mean;

    /// <summary>
    /// Finds the drug that takes the most concentrations in recordings that carry their rigs. Sweeps are left out while a change
    /// is washing a drug in, and while any other drug is not as it was at first.
    /// </summary>
    public static (string Drug, List<DosedSweep> Sweeps)? Find(
        IEnumerable<(string File, string Cell, WindowTable Table, RigHistory History)> recordings)
    {
        List<DosedSweep> all = [];
        foreach (var (file, cell, table, history) in recordings)
        {
            var recording = table.Cell.Recording;
            foreach (var row in table.Rows)
            {
                // Half a sample keeps a change that falls on a sweep's edge clear of rounding.
                double margin = 0.5 / recording.Header.SampleRate, start = recording.Sweeps[row.Sweep].Start;
                double trigger = start - recording.Header.TimeOf(0);
                double end = Math.Min(trigger + row.Window.To, start + (2 * margin * recording.Sweeps[row.Sweep].Length));
                var (conditions, isExchanged) = history.At(trigger + margin, (trigger + row.Window.From + margin, end - margin));
                if (!history.IsMixing(trigger + margin, end - margin))
                    all.Add(new(file, table, row, 0) { Cell = cell, Conditions = conditions, IsExchanged = isExchanged });
            }
        }

        var baths = all.Select(sweep => sweep.Conditions!).Distinct().ToDictionary(each => each, RigHistory.Drugs);
        string? drug = baths.Values.SelectMany(bath => bath).Distinct().CountBy(dose => dose.Key)
            .OrderByDescending(each => each.Value).ThenBy(each => each.Key, StringComparer.Ordinal)
            .Select(each => each.Key).FirstOrDefault();
        if (drug is null)
            return null;
        IEnumerable<KeyValuePair<string, double>> Others(DosedSweep sweep) =>
            baths[sweep.Conditions!].Where(dose => dose.Key != drug);
        all = all.ConvertAll(sweep => sweep with { Concentration = baths[sweep.Conditions!].GetValueOrDefault(drug) });
        var usual = Others(all.MinBy(sweep => (sweep.Concentration, Others(sweep).Count()))!).ToHashSet();
        return (drug, all.FindAll(sweep => usual.SetEquals(Others(sweep))));
    }
}
