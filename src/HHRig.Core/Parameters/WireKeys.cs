using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Parameters;

/// <summary>The keys of <c>[hardware.input.NAME]</c> and <c>[hardware.output.NAME]</c>.</summary>
internal static class WireKeys
{
    public static readonly Bounds Values = new(-1e12, 1e12);

    // The rig's own channels and wires, and the titles that a table's reader takes for something other than a channel.
    private static readonly string[] Reserved =
    [
        "command", "voltage", "current", "sync", "true_voltage", "clamp_mode", "switched_command", "injected", "injection",
        "probe", "time", "t", "sweep", "level",
    ];

    /// <param name="keys">The table <c>[hardware]</c>.</param>
    public static ExtraWires Bind(Keys keys, ExtraWires present)
    {
        var outputs = Each(keys, "output", present.Outputs, OutputTrack.MaxCount, [], BindOutput);
        var inputs = Each(keys, "input", present.Inputs, ExtraWires.MaxInputs, outputs,
            (table, name, was) => BindInput(table, name, was, outputs));
        return new ExtraWires(inputs, outputs);
    }

    /// <summary>Refuses an extra wire on a connector that another wire has.</summary>
    public static void CheckConnectors(Keys keys, BenchSetup bench)
    {
        foreach (var wire in bench.Wires.All.Where(wire => !keys.FailedAt(wire.Key)))
        {
            if (bench.Connectors.First(each => each.Name == wire.Connector).Key is var first && first != wire.Key)
            {
                keys.RefuseWithin($"{wire.Key[keys.Path.Length..]}.channel",
                    $"{wire.Connector} is also {first}. Give each wire its own channel.");
            }
        }
    }

    private static List<T> Each<T>(
        Keys owner, string key, IReadOnlyList<T> present, int max, List<ExtraOutput> others, Func<Keys, string, T?, T> bind)
        where T : ExtraWire => owner.Table(key, keys =>
    {
        if (keys.Has("channel") && !keys.HasTable("channel"))
        {
            keys.Skip(keys.Given);
            keys.Refuse("channel", $"each {key} has a name. Put its keys under a heading such as [hardware.{key}.NAME].");
            return [];
        }
        return Names.Of(keys, present.Select(wire => wire.Name), max, $"{key}s").ConvertAll(name =>
        {
            if (Reserved.Concat(others.Select(wire => wire.Name)).Contains(name, StringComparer.OrdinalIgnoreCase))
                keys.Refuse(name, $"the rig or its recordings use this name already. Choose another, such as {name}2.");
            else if (name.EndsWith("_increment", StringComparison.Ordinal))
                keys.Refuse(name, "an epoch would take this for an increment. Choose another name.");
            return keys.Table(name, table => bind(table, name, present.FirstOrDefault(wire => wire.Name == name)));
        });
    });

    private static ExtraOutput BindOutput(Keys keys, string name, ExtraOutput? present)
    {
        var output = BindShared(keys, present ?? new ExtraOutput(name, -1, null), 'o');
        if (keys.Failed("channel") || keys.Failed("scale"))
            return output;
        output = output with { Safe = keys.Quantity("safe", present?.Safe ?? output.Offset, output.Unit.Dimension, Values) };
        if (!output.Allows(output.Safe) && !keys.Failed("safe") && !keys.Failed("max"))
            keys.Refuse("safe", $"the safe level, {output.Show(output.Safe)}, is outside min and max. Set safe between them.");
        return output with { Action = ActionKeys.Bind(keys, output) };
    }

    private static ExtraInput BindInput(Keys keys, string name, ExtraInput? present, List<ExtraOutput> outputs)
    {
        const string Simulated = "simulated";
        var input = BindShared(keys, present ?? new ExtraInput(name, -1, null), 'i');
        if (keys.Failed("channel") || keys.Failed("scale"))
            return input;
        if (!input.IsDigital)
        {
            var (terminal, range) = BenchKeys.BindConnection(keys, input.Terminal, input.Range);
            input = input with { Terminal = terminal, Range = range };
        }

        var unit = input.Unit.Dimension;
        string? given = keys.Has(Simulated) ? keys.Within(Simulated)!.Text : input.Follows;
        if (given is null or "true" or "false" or "off" || !Names.IsIdentifier(given, int.MaxValue))
            return input with { Simulated = keys.Optional(Simulated, input.Simulated, unit, Values), Follows = null };
        keys.Text(Simulated, given);
        if (outputs.Find(output => output.Name == given) is not { } followed)
            keys.Refuse(Simulated, $"the rig has no output {UserText.Quote(given)}. Name one, or write {unit.Name}.");
        else if (WireUnit.Ratio(followed.Unit.Dimension, unit) is null && !keys.FailedAt(followed.Key))
            keys.Refuse(Simulated, $"{given} is {followed.Unit.Dimension.Name}, and this input is not. Write a constant.");
        return input with { Simulated = null, Follows = given };
    }

    /// <param name="present">Its channel is -1 if it is new.</param>
    /// <param name="direction">The i of ai, or the o of ao.</param>
    private static T BindShared<T>(Keys keys, T present, char direction)
        where T : ExtraWire
    {
        string? connector = keys.Text("channel", present.Channel < 0 ? null : present.Connector);
        int? analog = BenchKeys.ChannelNumber(connector ?? "", $"a{direction}");
        int? digital = BenchKeys.ChannelNumber(connector ?? "", $"d{direction}");
        string examples = $"\"a{direction}2\" or \"d{direction}1\"";
        if (connector is null && !keys.Failed("channel"))
            keys.Missing("channel", $"Add one, such as channel = {examples}.");
        else if (connector is not null && (analog ?? digital) is null)
            keys.Refuse("channel", $"{UserText.Quote(connector)} cannot carry this signal. Write a name such as {examples}.");

        ExtraWire wire = present;
        if (digital is int line)
        {
            RefuseGiven(keys, $"{connector} is digital, so it is only true or false", "scale", "offset", "min", "max");
            wire = wire with { Channel = line, Scale = null, IsActiveLow = keys.Flag("active_low", wire.IsActiveLow) };
            if (!wire.IsActiveLow)
                keys.Omit("active_low");
        }
        else if (analog is int number && BindScale(keys, wire.Scale) is { } scale)
        {
            RefuseGiven(keys, $"{connector} is analog, and a negative scale inverts it", "active_low");
            var unit = scale.Unit.Dimension;
            wire = wire with
            {
                Channel = number,
                Scale = scale,
                Offset = keys.Quantity("offset", wire.Offset, unit, Values),
                Min = keys.Optional("min", wire.Min, unit, Values),
                Max = keys.Optional("max", wire.Max, unit, Values),
            };
            if (wire.Min >= wire.Max)
                keys.Refuse("max", "it is not above min. Raise it, or lower min.");
        }
        else
        {
            // The other keys have no meaning without the channel and the unit.
            keys.Skip(keys.Given);
        }
        return (T)wire;
    }

    private static void RefuseGiven(Keys keys, string why, params string[] unused)
    {
        foreach (string key in unused.Where(keys.Has))
        {
            keys.Skip(key);
            keys.Refuse(key, $"{why}. Remove this key.");
        }
    }

    private static WireScale? BindScale(Keys keys, WireScale? present)
    {
        const string Remedy = "what one volt at the connector stands for, such as \"10 degC/V\", \"5 mW/V\" or \"20 mV/V\".";
        string? text = keys.Text("scale", present?.Text);
        var scale = text is null ? null : ParseScale(text);
        if (text is null && !keys.Failed("scale"))
            keys.Missing("scale", $"Add {Remedy}");
        else if (text is not null && scale is null)
            keys.Refuse("scale", $"{UserText.Quote(text)} is not a scale. Write {Remedy}");
        return scale;
    }

    /// <summary>Reads <c>10 degC/V</c>, or a data sheet's <c>100 mV/degC</c>.</summary>
    private static WireScale? ParseScale(string text)
    {
        static (WireUnit Unit, double Value)? Read(string quantity) =>
            Quantity.UnitOf(quantity) is { } typed && WireUnit.Of(typed) is { } unit
            && BenchKeys.TryParse(quantity, unit.Dimension, null) is double value ? (unit, value) : null;

        string plain = text.Replace(" per ", "/", StringComparison.Ordinal);
        int first = plain.IndexOf('/', StringComparison.Ordinal), last = plain.LastIndexOf('/');
        if (first < 0)
            return null;
        var (stood, volts) = (Read(plain[..last]), Read($"1 {plain[(last + 1)..]}"));
        if (volts?.Unit.Dimension != Dimension.Voltage)
            (stood, volts) = (Read($"1 {plain[(first + 1)..]}"), Read(plain[..first]));
        return stood is var (unit, value) && volts?.Unit.Dimension == Dimension.Voltage
            && value / volts.Value.Value is var perVolt && double.IsNormal(perVolt) && Values.Contains(perVolt)
            ? new WireScale(text, unit, Quantity.Round(perVolt, 15))
            : null;
    }
}
