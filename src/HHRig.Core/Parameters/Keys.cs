using System.Globalization;

namespace HHRig.Core.Parameters;

/// <summary>
/// The keys of one table. Each call names a key and its present value, and returns the user's value if there is one, else the
/// present value. So one function reads a file, lists its parameters and, given no settings, writes an existing object out.
/// Errors are collected and binding goes on, so that the user sees them all at once.
/// </summary>
internal sealed class Keys(Binding binding, Setting table, string path)
{
    /// <summary>The present value of a key that has no default.</summary>
    public const double Required = double.NaN;

    private readonly List<string> known = [];
    private readonly List<string> failed = [];
    private readonly List<(string Key, string Remedy)> missing = [];
    private readonly OrderedDictionary<string, Setting> resolved = [];

    public Binding Binding => binding;

    /// <summary>The table's own key and a dot, or nothing at the top of the file.</summary>
    public string Path => path;

    /// <summary>The keys that the user wrote, in order.</summary>
    public IEnumerable<string> Given => table.Table!.Keys;

    public bool Has(string key) => table.Table!.ContainsKey(key);

    /// <summary>Whether a key of a table inside this one, such as <c>bath.ttx</c>, was given.</summary>
    public bool HasWithin(string key) => Within(key) is not null;

    /// <summary>Its value, for a look ahead. The key must still be read.</summary>
    public Setting? Within(string key) => table.Find(key);

    public bool IsOff(string key) => table.Table!.GetValueOrDefault(key)?.Text == "off";

    public bool HasList(string key) => table.Table!.GetValueOrDefault(key)?.List is not null;

    public bool HasTable(string key) => table.Table!.GetValueOrDefault(key)?.Table is not null;

    /// <summary>Whether the key's value, or any in its list or table, ends in a per cent sign.</summary>
    public bool HasPercentage(string key)
    {
        static bool Within(Setting setting) => setting.Text?.TrimEnd().EndsWith('%')
            ?? (setting.List ?? setting.Table!.Values.AsEnumerable()).Any(Within);
        return Within(table.Table![key]);
    }

    /// <summary>Whether some call has asked for the key.</summary>
    public bool Knows(string key) => known.Contains(key);

    /// <summary>Whether the key already has an error, so that checks which depend on it can keep quiet.</summary>
    public bool Failed(string key) => failed.Contains(key);

    /// <summary>Whether a table inside this one, or any key in that, has an error.</summary>
    public bool FailedWithin(string key) => FailedAt(path + key);

    /// <summary>The same, for a key from the top of the file.</summary>
    public bool FailedAt(string key) =>
        binding.Errors.Exists(error => $"{error.Key}.".StartsWith($"{key}.", StringComparison.Ordinal));

    /// <summary>A quantity from other text than the key's own, as when a bare number has been given its unit.</summary>
    public double Quantity(string key, string text, Dimension dimension, Bounds bounds) =>
        Keep(key, Parse(key, (Request(key) ?? table) with { Value = text }, dimension, bounds), dimension, bounds) ?? Required;

    public double Quantity(string key, double present, Dimension dimension, Bounds bounds) =>
        Number(key, present, dimension, bounds, canBeOff: false) ?? present;

    /// <summary>A quantity that may be absent. <c>"off"</c> takes it away again.</summary>
    public double? Optional(string key, double? present, Dimension dimension, Bounds bounds) =>
        Number(key, present, dimension, bounds, canBeOff: present is not Required && dimension != Dimension.Switch);

    /// <summary>The key's values if it is, or holds, a list. Otherwise null, and the key is left for another call.</summary>
    public IReadOnlyList<double>? List(string key, IReadOnlyList<double>? present, Dimension dimension, Bounds bounds)
    {
        if (Has(key) ? table.Table![key].List is null : present is null)
            return null;
        var values = Request(key)?.List!.Select(item => Parse(key, item, dimension, bounds) ?? Required).ToList() ?? present!;
        if (values.Count == 0)
            Refuse(key, "the list is empty. Give at least one value.");
        else if (!Failed(key))
            resolved[key] = new Setting(values.Select(value => Written(value, dimension)).ToList());
        return values.Count == 0 ? [Required] : values;
    }

    /// <summary>Any number of quantities, each a parameter such as <c>poles[2]</c>. One alone needs no brackets.</summary>
    public IReadOnlyList<double> Quantities(string key, IReadOnlyList<double> present, Dimension dimension, Bounds bounds)
    {
        var setting = Request(key);
        var given = setting is null ? null : setting.List ?? (IsOff(key) ? [] : [setting]);
        var values = given?.ConvertAll(item => Parse(key, item, dimension, bounds) ?? Required) ?? present;
        if (Failed(key) || values.Count == 0)
            return [];
        foreach (var (i, value) in values.Index())
            binding.Parameters.Add(new(path + (setting is { List: null } ? key : $"{key}[{i + 1}]"), dimension, bounds, value));
        resolved[key] = new Setting(values.Select(value => Written(value, dimension)).ToList());
        return values;
    }

    public long Whole(string key, long present, long min, long max) => Count(key, present, min, max)!.Value;

    /// <summary>A whole number that may be absent. <c>"off"</c> takes it away again.</summary>
    public long? OptionalWhole(string key, long? present, long min, long max)
    {
        if (!IsOff(key))
            return Count(key, present, min, max);
        Skip(key);
        return null;
    }

    public bool Flag(string key, bool present)
    {
        if (Request(key) is { } setting && !bool.TryParse(setting.Text, out present))
            Refuse(key, $"{Describe(setting)} is not allowed. Write true or false.");
        resolved[key] = new Setting(present);
        return present;
    }

    /// <param name="keep">False for a key that the resolved file leaves out, in favour of what it leads to.</param>
    public string? Text(string key, string? present, bool keep = true)
    {
        var setting = Request(key);
        if (setting is { Text: null })
            Refuse(key, $"{Describe(setting)} is not allowed. Write text in quotes.");
        string? text = setting?.Text ?? present;
        if (text is not null && keep)
            resolved[key] = new Setting(text);
        return text;
    }

    /// <summary>A list of texts. One alone needs no brackets.</summary>
    public IReadOnlyList<string>? Texts(string key, IReadOnlyList<string>? present)
    {
        var given = Request(key) is { } setting ? setting.List ?? [setting] : null;
        if (given?.Exists(item => item.Text is null) == true)
            Refuse(key, $"this is a list of names. Write {key} = [\"a\", \"b\"].");
        else if ((given?.ConvertAll(item => item.Text!) ?? present) is { } texts)
            resolved[key] = new Setting((present = texts).Select(text => new Setting(text)).ToList());
        return present;
    }

    /// <summary>One of an enum's members, written as <c>two-electrode</c> for <c>TwoElectrode</c>.</summary>
    public T Choice<T>(string key, T present)
        where T : struct, Enum
    {
        if (Request(key) is { } setting)
        {
            string typed = string.Concat((setting.Text ?? "").Where(c => c is not ('-' or '_' or ' ')));
            var names = Enum.GetNames<T>();
            if (names.FirstOrDefault(name => name.Equals(typed, StringComparison.OrdinalIgnoreCase)) is { } match)
                present = Enum.Parse<T>(match);
            else
                Refuse(key, $"{Describe(setting)} is not known. Write one of: {string.Join(", ", names.Select(Hyphenated))}.");
        }
        resolved[key] = new Setting(Hyphenated(present.ToString()));
        return present;
    }

    /// <param name="reshape">Changes the table as given, before it is read.</param>
    public T Table<T>(string key, Func<Keys, T> bind, Func<Setting, Setting>? reshape = null)
    {
        var setting = Request(key);
        if (setting is { Table: null })
            Refuse(key, $"{Describe(setting)} is not allowed. This is a table: write [{path}{key}] with its keys below.");
        var given = setting?.Table is null ? Setting.Empty with { File = table.File, Line = table.Line } : setting;
        var keys = new Keys(binding, reshape?.Invoke(given) ?? given, $"{path}{key}.");
        var value = bind(keys);
        if (keys.Finish() is { Table.Count: > 0 } written)
            resolved[key] = written;
        return value;
    }

    /// <summary>A table whose absence means that the thing is off.</summary>
    public T? OptionalTable<T>(string key, T? present, Func<Keys, T?, T> bind)
        where T : class => Request(key) is null && present is null ? null : Table(key, keys => bind(keys, present));

    /// <summary>An array of tables. Those that the user gave replace the present ones.</summary>
    public IReadOnlyList<T> Tables<T>(string key, IReadOnlyList<T> present, int max, Func<Keys, T?, T> bind)
        where T : class
    {
        var setting = Request(key);
        if (setting is not null && setting.List?.All(item => item.Table is not null) != true)
            Refuse(key, $"this is a list of tables. Start each with [[{path}{key}]], in double brackets.");
        else if (setting?.List is { Count: var count } && count > max)
            Refuse(key, $"there are {count}, and the limit is {max}. Use fewer.");
        if (Failed(key))
            return present;

        List<T> values = [];
        List<Setting> written = [];
        for (int i = 0; i < (setting?.List!.Count ?? present.Count); i++)
        {
            var keys = new Keys(binding, setting?.List![i] ?? Setting.Empty, $"{path}{key}[{i + 1}].");
            values.Add(bind(keys, setting is null ? present[i] : null));
            written.Add(keys.Finish());
        }
        if (written.Count > 0)
            resolved[key] = new Setting(written);
        return values;
    }

    /// <summary>A key that is kept as it was given, for another binding to read.</summary>
    public Setting? Unread(string key, Setting? present) =>
        (Request(key) ?? present) is { } setting ? resolved[key] = setting : null;

    /// <summary>Accepts a valid key that has no effect here, and warns if it was given.</summary>
    public void Ignore(string key, string why)
    {
        if (Request(key) is not null)
            Warn(key, $"ignored: {why}");
    }

    /// <summary>Accepts keys without reading them, as when an earlier error leaves their meaning unknown.</summary>
    public void Skip(params IEnumerable<string> keys)
    {
        foreach (string key in keys)
            Request(key);
    }

    /// <summary>Changes a quantity in a table inside this one, after that table is finished.</summary>
    public void Amend(string key, double value, Dimension dimension)
    {
        string first = Setting.Split(key)[0];
        resolved[first] = new Setting(resolved).With(key, Written(value, dimension)).Table![first];
        if (binding.Parameters.FindIndex(each => each.Key == path + key) is >= 0 and int index)
            binding.Parameters[index] = binding.Parameters[index] with { Value = value };
    }

    /// <summary>Leaves a key out of the resolved file.</summary>
    public void Omit(string key) => resolved.Remove(key);

    public void Refuse(string key, string message) => Refuse(key, At(key, message));

    public void Warn(string key, string message) => binding.Warnings.Add(At(key, message));

    /// <summary>Refuses a key of a table inside this one, after that table is finished.</summary>
    public void RefuseWithin(string key, string message) => binding.Errors.Add(Inside(key, message));

    public void WarnWithin(string key, string message) => binding.Warnings.Add(Inside(key, message));

    /// <summary>Asks, once, for a key anywhere in the file.</summary>
    /// <param name="key">From the top of the file.</param>
    /// <param name="typical">See <see cref="Problem.TypicalValue"/>.</param>
    public void Ask(string key, string remedy, string? typical)
    {
        if (!binding.Errors.Exists(error => error.Key == key))
            binding.Errors.Add(new Problem($"missing. {remedy}", key, table.File, table.Line) { TypicalValue = typical });
        if (key.StartsWith(path, StringComparison.Ordinal))
            failed.Add(key[path.Length..]);
    }

    /// <summary>Warns, once, of a key anywhere in the file.</summary>
    public void WarnAt(string key, string message)
    {
        if (!binding.Warnings.Exists(warning => warning.Key == key))
            binding.Warnings.Add(new Problem(message, key, table.File, table.Line));
    }

    /// <summary>Lists a number that could be given but is not, and that the resolved file leaves out.</summary>
    public void Offer(string key, double value)
    {
        binding.Known.Add(path + key);
        binding.Parameters.Add(new Parameter(path + key, Dimension.Number, Bounds.Any, value));
    }

    public void Missing(string key, string remedy)
    {
        missing.Add((key, remedy));
        failed.Add(key);
    }

    /// <summary>Refuses the keys that nothing asked for, and returns the table as resolved.</summary>
    public Setting Finish()
    {
        foreach (string key in Given.Where(key => !known.Contains(key)))
        {
            string nearest = UserText.Nearest(key, known);
            Refuse(key, At(key, UnknownKey(path + nearest)) with { Code = ProblemCode.UnknownKey, NearestKey = nearest });
            binding.Unknown.Add((binding.Errors[^1], key));
            missing.RemoveAll(entry => entry.Key == nearest);
        }
        foreach (var (key, remedy) in missing)
            Refuse(key, $"missing. {remedy}");
        return new Setting(resolved);
    }

    public static string UnknownKey(string suggestion) => $"unknown key. Did you mean {suggestion}?";

    public static string Hyphenated(string name) =>
        string.Concat(name.Select((letter, i) => i > 0 && char.IsUpper(letter) ? $"-{letter}" : $"{letter}")).ToLowerInvariant();

    private void Refuse(string key, Problem problem)
    {
        binding.Errors.Add(problem);
        failed.Add(key);
    }

    private Setting? Request(string key)
    {
        known.Add(key);
        binding.Known.Add(path + key);
        return table.Table!.GetValueOrDefault(key);
    }

    private Problem At(string key, string message)
    {
        var place = table.Table!.GetValueOrDefault(key) ?? table;
        return new Problem(message, path + (key.Length > 60 ? key[..60] + "..." : key), place.File, place.Line);
    }

    private Problem Inside(string key, string message) => table.Locate(new Problem(message, key)) with { Key = path + key };

    private double? Number(string key, double? present, Dimension dimension, Bounds bounds, bool canBeOff)
    {
        double? value = present;
        if (Request(key) is { } setting)
            value = canBeOff && setting.Text == "off" ? null : Parse(key, setting, dimension, bounds) ?? present;
        else if (present is Required)
            Missing(key, $"Add {dimension.Name}, such as {key} = \"{dimension.Example}\".");
        return Keep(key, value, dimension, bounds);
    }

    private double? Keep(string key, double? value, Dimension dimension, Bounds bounds)
    {
        binding.Parameters.Add(new Parameter(path + key, dimension, bounds, value));
        if (value is double number and not Required)
            resolved[key] = Written(number, dimension);
        return value;
    }

    private long? Count(string key, long? present, long min, long max)
    {
        long? value = present;
        if (Request(key) is { } setting)
        {
            if (long.TryParse(setting.Text, CultureInfo.InvariantCulture, out long number) && number >= min && number <= max)
                value = number;
            else
                Refuse(key, $"{Describe(setting)} is not allowed. Write a whole number from {min} to {max}.");
        }
        if (value is long whole)
            resolved[key] = new Setting(whole);
        return value;
    }

    private double? Parse(string key, Setting setting, Dimension dimension, Bounds bounds)
    {
        Problem Here(string message) => new(message, path + key, setting.File, setting.Line);
        try
        {
            string text = setting.Text ?? throw new QuantityException(
                $"{Describe(setting)} is not allowed. Write one value, such as \"{dimension.Example}\".");
            double value = Units.Quantity.Parse(text, dimension, binding.Area, binding.Capacitance);
            if (bounds.Contains(value))
                return value;
            Refuse(key, Here($"{Describe(setting)} is out of range. Make it {bounds.Describe(dimension)}."));
        }
        catch (QuantityException error)
        {
            var code = error.Given is null ? ProblemCode.Other : ProblemCode.WrongDimension;
            Refuse(key, Here(error.Message) with { Code = code, GivenUnit = error.Given?.Symbol });
        }
        return null;
    }

    private static Setting Written(double value, Dimension dimension) =>
        new(dimension == Dimension.Number ? value
            : dimension == Dimension.Switch ? value > 0
            : Units.Quantity.Write(value, dimension));

    private static string Describe(Setting setting) =>
        setting.Text is { } text ? UserText.Quote(text) : setting.List is null ? "a table" : "a list";
}
