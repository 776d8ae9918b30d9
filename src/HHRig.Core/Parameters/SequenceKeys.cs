using HHRig.Core.Protocols;

namespace HHRig.Core.Parameters;

/// <summary>The keys of a sequence file.</summary>
internal static class SequenceKeys
{
    public const string MembraneTest = "membrane_test";

    private const string Outputs = "outputs";
    private const double MaxTestSamples = 5e6;

    /// <summary>Whether a key belongs to the sequence, and not to the rig or a protocol.</summary>
    public static bool Owns(string key) => Setting.Split(key)[0] is "run" or MembraneTest;

    /// <summary>An entry that has errors is still listed, so that its protocol can be checked too.</summary>
    /// <param name="errors">Gains all of the errors.</param>
    public static Bound<Sequence> Bind(Setting settings, List<Problem> errors)
    {
        var binding = new Binding(settings);
        var keys = new Keys(binding, settings, "");
        var test = keys.OptionalTable<MembraneTestSettings>(MembraneTest, null, (table, _) => BindTest(table));
        var entries = keys.Tables<SequenceEntry>("run", [], Sequence.MaxEntries, (table, _) => BindEntry(table));
        if (entries.Count == 0 && !keys.Failed("run"))
            keys.Missing("run", "Add at least one [[run]], with a protocol.");
        if (entries.Sum(entry => entry.Repeat) is > Sequence.MaxRuns and var runs)
            keys.Refuse("run", $"with their repeats there are {runs}, and the limit is {Sequence.MaxRuns}. Use fewer.");
        var resolved = keys.Finish();
        errors.AddRange(binding.Errors.OrderBy(error => error.Line));
        return new(new Sequence(entries, test), settings, resolved, binding.Parameters, binding.Warnings)
        {
            Known = binding.Known,
        };
    }

    private static SequenceEntry BindEntry(Keys keys)
    {
        string? protocol = keys.Text("protocol", null);
        if (string.IsNullOrWhiteSpace(protocol) && !keys.Failed("protocol"))
            keys.Missing("protocol", "Name a file beside this one or a preset, as in protocol = \"activation\".");
        double wait = keys.Quantity("wait", 0, Dimension.Time, ProtocolKeys.Spans);
        int repeat = (int)keys.Whole("repeat", 1, 1, Sequence.MaxRuns);

        List<(string, Setting)> ofRig = [], ofProtocol = [];
        foreach (var (written, value) in Values(keys, "set", "bath.ttx = \"30 nM\""))
        {
            var (key, isForProtocol) = written.Split('.', 2) switch
            {
                ["rig", var rest] => (rest, false),
                ["protocol", var rest] => (rest, true),
                _ => (written, Setting.IsKey(written) && ProtocolKeys.Owns(written)),
            };
            if (!Setting.IsKey(key))
                keys.Refuse("set", $"{UserText.Quote(written)} is not a key. Write one such as bath.ttx.");
            else if (!isForProtocol && !ChangeKeys.CanChangeInARun(key))
                keys.Refuse("set", $"{UserText.Quote(written)} cannot change during a sequence. Set it in the rig itself.");
            else
                (isForProtocol ? ofProtocol : ofRig).Add((key, value));
        }
        ofProtocol.AddRange(Values(keys, Outputs, "valve = true").Select(each => ($"{Outputs}.{each.Key}", each.Value)));
        return new SequenceEntry(protocol?.Trim() ?? "", wait, repeat) { RigValues = ofRig, ProtocolValues = ofProtocol };
    }

    private static IEnumerable<(string Key, Setting Value)> Values(Keys keys, string key, string example)
    {
        var table = keys.Unread(key, null);
        if (table is { Table: null })
            keys.Refuse(key, $"this is a table. Write it like {key} = {{ {example} }}.");
        return table?.Table is null ? [] : table.Leaves();
    }

    private static MembraneTestSettings BindTest(Keys keys)
    {
        MembraneTestSettings defaults = new();
        var test = new MembraneTestSettings
        {
            Step = keys.Quantity("step", defaults.Step, Dimension.Voltage, new(-0.1, 0.1)),
            Duration = keys.Quantity("duration", defaults.Duration, Dimension.Time, new(1e-4, 1)),
            Pulses = (int)keys.Whole("pulses", defaults.Pulses, 1, 100),
            SampleRate = keys.Quantity("sample_rate", defaults.SampleRate, Dimension.Frequency, new(100, 1e6)),
            Interval = keys.Optional("interval", null, Dimension.Time, new(0.01, ProtocolKeys.Spans.Max)),
            Warn = Rules(keys, "warn"),
            Stop = Rules(keys, "stop"),
        };
        if (Math.Abs(test.Step) < 1e-5)
            keys.Refuse("step", "this is no step. Make it, say, -10 mV.");
        if (2.5 * test.Pulses * test.Duration * test.SampleRate > MaxTestSamples)
            keys.Refuse("pulses", $"a test would have more than {MaxTestSamples:N0} samples. Use fewer pulses, or shorter ones.");
        return test;
    }

    private static List<CellRule> Rules(Keys keys, string key)
    {
        List<CellRule> rules = [];
        foreach (string text in keys.Texts(key, null) ?? [])
        {
            try
            {
                rules.AddRange(CellRule.Parse(text));
            }
            catch (FormatException error)
            {
                keys.Refuse(key, error.Message);
            }
        }
        return rules;
    }
}
