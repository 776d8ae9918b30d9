using System.Collections.Immutable;
using System.Globalization;
using HHRig.Core.Circuits;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Parameters;

/// <summary>The keys of each <c>[[epoch]]</c>.</summary>
/// <param name="holding">The level of an epoch that gives only conductances or outputs.</param>
/// <param name="sweeps">The number that the protocol gives, if it does.</param>
/// <param name="wires">The rig's, if there is one.</param>
internal sealed class EpochKeys(
    ClampMode protocolMode, double holding, long? sweeps, WaveformLoader? waveforms, ExtraWires? wires)
{
    private const string Conductance = "conductance", Increment = "_increment";

    private static readonly Dimension Siemens = Dimension.Conductance with { Example = "5 nS" };
    private static readonly Bounds Shares = new(-100, 100), Scales = new(-1e6, 1e6);
    private static readonly Swept Required = Keys.Required;
    private static readonly string[] ShapeKeys =
        ["period", "width", "amplitude", "frequency", "end_frequency", "bandwidth", "file", "scale"];

    private readonly bool sweepsAreGiven = sweeps is not null;
    private int? traces;
    private long stored;

    /// <summary>The number of sweeps that the lists, or else a waveform's traces, call for.</summary>
    public long? Sweeps => sweeps ?? traces;

    public Epoch Bind(Keys keys, Epoch? present)
    {
        var shape = BindShape(keys, present);
        var mode = keys.Choice("mode", present?.Mode ?? protocolMode);
        if (mode == protocolMode)
            keys.Omit("mode");
        if (keys.Failed("shape") || keys.Failed("mode"))
        {
            // Only the duration can be checked without knowing the shape and the mode.
            var length = Sweep(keys, "duration", null, Dimension.Time, ProtocolKeys.Spans);
            keys.Skip(keys.Given);
            return new Epoch(0, length ?? 0);
        }

        var conductances = present?.Conductances ?? Epoch.NoneNamed;
        keys.Skip(Conductance);
        if (keys.Has(Conductance) && !keys.HasTable(Conductance))
            keys.Refuse(Conductance, "name one from the rig's [hardware.add], as in conductance.shunt = \"5 nS\".");
        else
            conductances = keys.Table(Conductance, table => BindConductances(table, conductances));
        var outputs = present?.Outputs ?? Epoch.NoneNamed;
        outputs = OutputKeys.Table(keys, outputs, table => BindOutputs(table, outputs));
        if (shape == Shape.Step && present is null && (keys.Has(Conductance) || keys.Has(OutputKeys.Key)) && mode == protocolMode)
            present = new Epoch(holding, Required);
        var epoch = BindValues(keys, shape, present, mode.CommandDimension(), ProtocolKeys.Levels);

        // With no duration, the epoch lasts as long as its own waveform, or else that of a conductance or an output.
        var waveform = conductances.Values.Concat(outputs.Values).Prepend(epoch).Select(each => each.Waveform)
            .FirstOrDefault(each => each is not null);
        var duration = BindDuration(keys, present, waveform);
        return epoch with
        {
            Duration = duration,
            Mode = mode == protocolMode ? null : mode,
            Conductances = conductances,
            Outputs = outputs,
        };
    }

    /// <summary>One of an extra output's own epochs.</summary>
    public Epoch BindOwn(Keys keys, Epoch? present, Dimension unit)
    {
        var epoch = BindShaped(keys, present, unit, WireKeys.Values);
        return epoch with { Duration = BindDuration(keys, present, epoch.Waveform), Unit = unit };
    }

    private static Shape BindShape(Keys keys, Epoch? present) =>
        keys.Choice("shape", present?.Shape ?? (keys.Has("file") ? Shape.Waveform : Shape.Step));

    private ImmutableSortedDictionary<string, Epoch> BindConductances(
        Keys keys, ImmutableSortedDictionary<string, Epoch> present) =>
        BindNamed(keys, present, Drive.MaxCount, "conductances in the rig's [hardware.add]", (name, was) =>
        {
            bool isShare = keys.Has(name) ? keys.HasPercentage(name) : was?.IsShare == true;
            var (unit, bounds) = isShare ? (Dimension.Share, Shares) : (Siemens, ProtocolKeys.Levels);
            return BindLevelOrShape(keys, name, was, unit, bounds) with { IsShare = isShare };
        });

    private ImmutableSortedDictionary<string, Epoch> BindOutputs(Keys keys, ImmutableSortedDictionary<string, Epoch> present) =>
        BindNamed(keys, present, OutputTrack.MaxCount, "rig's [hardware.output] tables", (name, was) =>
        {
            var unit = OutputKeys.UnitOf(keys, name, was?.Unit, wires);
            return BindLevelOrShape(keys, name, was, unit, WireKeys.Values) with { Unit = unit };
        });

    /// <param name="things">What the names are those of, for a refusal.</param>
    private static ImmutableSortedDictionary<string, Epoch> BindNamed(
        Keys keys, ImmutableSortedDictionary<string, Epoch> present, int max, string things, Func<string, Epoch?, Epoch> bind)
    {
        var given = keys.Given.Select(key => key.EndsWith(Increment, StringComparison.Ordinal) ? key[..^Increment.Length] : key);
        foreach (string name in present.Keys.Union(given).ToList())
        {
            var was = present.GetValueOrDefault(name);
            if (Names.IsIdentifier(name, int.MaxValue) && (was is not null || present.Count < max))
            {
                present = present.SetItem(name, bind(name, was));
                continue;
            }
            keys.Skip(name, name + Increment);
            keys.Refuse(name, $"name up to {max} of the {things}.");
        }
        return present;
    }

    /// <summary>A level, as in <c>shunt = "5 nS"</c>, or a table with the keys of an epoch's shape.</summary>
    private Epoch BindLevelOrShape(Keys keys, string name, Epoch? was, Dimension unit, Bounds bounds)
    {
        if (keys.Has(name) ? !keys.HasTable(name) : was is not { Shape: not Shape.Step })
            return new Epoch(Sweep(keys, name, was?.Level ?? Required, unit, bounds), 0);
        if (keys.Has(name + Increment))
        {
            keys.Skip(name + Increment);
            keys.Refuse(name + Increment,
                $"a shape has its own increments. Use {name}.level_increment, or {name}.scale_increment for a waveform.");
        }
        return keys.Table(name, table => BindShaped(table, was, unit, bounds));
    }

    private Epoch BindShaped(Keys keys, Epoch? present, Dimension unit, Bounds bounds) =>
        unit == Dimension.Switch ? BindDigital(keys, present) : BindValues(keys, BindShape(keys, present), present, unit, bounds);

    private Swept BindDuration(Keys keys, Epoch? present, Waveform? waveform) =>
        waveform is not null && !keys.Has("duration") && present?.Duration.First is null or Keys.Required
            ? Swept.Of([.. waveform.Traces.Select(trace => trace.Length / waveform.SampleRate)])
            : Sweep(keys, "duration", present?.Duration ?? Required, Dimension.Time, ProtocolKeys.Spans)!.Value;

    /// <summary>A digital line holds a level or plays a train, whose pulses are true unless it says otherwise.</summary>
    private Epoch BindDigital(Keys keys, Epoch? present)
    {
        var shape = keys.Choice("shape", present?.Shape ?? (keys.Has("period") ? Shape.PulseTrain : Shape.Step));
        if (shape is not (Shape.Step or Shape.PulseTrain) || keys.Has("from"))
        {
            keys.Skip(keys.Given);
            keys.Refuse(keys.Has("from") ? "from" : "shape",
                "a digital line is true, false, or a pulse-train with a period and a width. Write one of those.");
            return new Epoch(0, 0);
        }
        var fallback = shape == Shape.PulseTrain ? new Epoch(1, 0) { Period = Required, Width = Required } : null;
        return BindValues(keys, shape, present ?? fallback, Dimension.Switch, Bounds.Any);
    }

    /// <summary>All that a shape needs but its duration.</summary>
    private Epoch BindValues(Keys keys, Shape shape, Epoch? present, Dimension unit, Bounds levels)
    {
        Swept? Level(string key, Swept? was) => Sweep(keys, key, was, unit, levels);
        Swept Time(string key, Swept? was) => Sweep(keys, key, was ?? Required, Dimension.Time, ProtocolKeys.Spans)!.Value;
        Swept Frequency(string key, Swept? was) =>
            Sweep(keys, key, was ?? Required, Dimension.Frequency, Bounds.NotNegative)!.Value;

        Epoch epoch;
        if (shape == Shape.Waveform)
        {
            var waveform = BindWaveform(keys, present?.Waveform, unit);
            traces = Math.Max(traces ?? 1, waveform.Traces.Count);
            var scale = Sweep(keys, "scale", present?.Scale ?? 1, Dimension.Number, Scales) ?? 1;
            if (scale == new Swept(1))
                keys.Omit("scale");
            foreach (string key in ((string[])["level_increment", "amplitude_increment"]).Where(keys.Has))
            {
                keys.Skip(key);
                keys.Refuse(key, "a waveform grows by a factor. Use scale_increment, as in scale_increment = 0.5.");
            }
            epoch = new Epoch(null, 0, shape) { Waveform = waveform, Scale = scale };
        }
        else if (shape is Shape.Sine or Shape.Chirp or Shape.Noise)
        {
            epoch = new Epoch(Level("level", present?.Level), 0, shape)
            {
                Amplitude = Level("amplitude", present?.Amplitude ?? Required)!.Value,
                Frequency = shape == Shape.Noise
                    ? Frequency("bandwidth", present?.Frequency ?? 0)
                    : Frequency("frequency", present?.Frequency),
                EndFrequency = shape != Shape.Chirp ? 0 : keys.Quantity(
                    "end_frequency", present?.EndFrequency ?? Keys.Required, Dimension.Frequency, Bounds.NotNegative),
            };
        }
        else
        {
            var period = shape is Shape.Step or Shape.Ramp ? 0 : Time("period", present?.Period);
            var half = new Swept(period.First / 2, period.Increment / 2, period.Values?.Select(value => value / 2).ToList());
            var level = Level("level", present is null ? Required : present.Level);
            epoch = new Epoch(level, 0, shape)
            {
                From = shape == Shape.Step ? null : Level("from", present?.From),
                Period = period,
                Width = shape is Shape.Step or Shape.Ramp or Shape.Cosine
                    ? 0
                    : Time("width", present?.Width ?? (shape == Shape.Triangle ? half : Required)),
            };
        }

        foreach (string key in ShapeKeys.Where(key => keys.Has(key) && !keys.Knows(key)))
        {
            keys.Skip(key);
            keys.Refuse(key, $"a {Keys.Hyphenated(shape.ToString())} epoch has no {key}. Remove it, or set shape.");
        }
        return epoch;
    }

    /// <summary>A key that takes one value, with <c>KEY_increment</c>, or a list with one value for each sweep.</summary>
    private Swept? Sweep(Keys keys, string key, Swept? present, Dimension dimension, Bounds bounds)
    {
        string incrementKey = key + Increment;
        if (dimension == Dimension.Switch && keys.Has(incrementKey))
        {
            keys.Skip(key, incrementKey);
            keys.Refuse(incrementKey, $"a digital line has no increment. Give a list, as in {key} = [false, true].");
            return 0;
        }
        var listed = present is { Values: not null } was
            ? Enumerable.Range(0, (int)(sweeps ?? was.Values.Count)).Select(was.At).ToList()
            : null;
        if (keys.List(key, listed, dimension, bounds) is { } values)
        {
            if (keys.Optional(incrementKey, null, dimension, Bounds.Any) is not (null or 0))
                keys.Refuse(incrementKey, $"{key} is a list, which leaves nothing to increment. Remove one or the other.");
            sweeps ??= values.Count;
            if ((sweepsAreGiven ? values.Count < sweeps : values.Count != sweeps) && !keys.Failed(key))
                keys.Refuse(key, $"the list has {values.Count} values, for {sweeps} sweeps. Give one for each sweep.");
            return Swept.Of(values);
        }

        double? first = keys.Optional(key, present?.First, dimension, bounds);
        double increment = keys.Quantity(incrementKey, present?.Increment ?? 0, dimension, new(-bounds.Max, bounds.Max));
        if (increment == 0)
            keys.Omit(incrementKey);
        else if (first is null && !keys.Failed(key))
            keys.Refuse(incrementKey, $"there is no {key} to increment. Add one.");
        return first is double value ? new Swept(value, increment) : null;
    }

    /// <summary>
    /// Reads a waveform from a file or from <c>samples</c>. It is always written out as <c>samples</c>, so that a recording needs
    /// no other file.
    /// </summary>
    private Waveform BindWaveform(Keys keys, Waveform? waveform, Dimension dimension)
    {
        string? file = keys.Text("file", null, keep: false), column = keys.Text("column", null, keep: false);
        try
        {
            if (file is not null && stored <= Waveform.MaxSamples)
                waveform = waveforms?.Invoke(file, column, dimension)
                    ?? throw new RefusedException("no file can be read from here. Give samples instead.");
        }
        catch (RefusedException refusal)
        {
            keys.Refuse("file", refusal.Problems[0].ToString());
        }

        var placeholder = new Waveform(1, [[0]]);
        if (waveform is null && !keys.Has("samples"))
        {
            if (!keys.Has("file"))
                keys.Missing("file", "Name a CSV or ATF file that holds the waveform.");
            return placeholder;
        }

        double rate =
            keys.Quantity("sample_rate", waveform?.SampleRate ?? Keys.Required, Dimension.Frequency, ProtocolKeys.SampleRates);
        double unit = keys.Quantity("unit", waveform is null ? Keys.Required : 1, dimension, Bounds.Positive);
        string? text = keys.Text("samples", waveform is null ? null : string.Join(";\n", waveform.Traces.Select(Written)));
        var samples = keys.Has("samples")
            ? Parse(text ?? "", unit)
            : waveform!.Traces.Select(trace => trace.Select(value => value * unit).ToArray()).ToList();
        if (samples is null && !keys.Failed("unit"))
            keys.Refuse("samples", "write numbers with spaces between them, and a semicolon between sweeps.");
        else if ((stored += samples?.Sum(trace => trace.Length) ?? 0) > Waveform.MaxSamples)
            keys.Refuse(file is null ? "samples" : "file",
                $"the waveforms have more than {Waveform.MaxSamples} samples in all. " +
                "Shorten them, or store them at a lower rate.");
        return samples is null ? placeholder : new Waveform(rate, samples);
    }

    private static string Written(double[] trace) =>
        string.Join('\n', trace.Chunk(8).Select(line =>
            string.Join(' ', line.Select(value => value.ToString("R", CultureInfo.InvariantCulture)))));

    /// <summary>Stops one sample past the limit, which is enough to refuse the rest unread.</summary>
    private static List<double[]>? Parse(ReadOnlySpan<char> text, double unit)
    {
        List<double[]> parsed = [];
        List<double> trace = [];
        int count = 0;
        foreach (var sweep in text.Split(';'))
        {
            var words = text[sweep];
            foreach (var word in words.SplitAny(ReadOnlySpan<char>.Empty))
            {
                if (words[word].IsEmpty)
                    continue;
                if (!double.TryParse(words[word], NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
                    || !double.IsFinite(value * unit))
                    return null;
                trace.Add(value * unit);
                if (++count > Waveform.MaxSamples)
                    return [.. parsed, [.. trace]];
            }
            if (trace.Count > 0)
                parsed.Add([.. trace]);
            trace.Clear();
        }
        return parsed.Count > 0 ? parsed : null;
    }
}
