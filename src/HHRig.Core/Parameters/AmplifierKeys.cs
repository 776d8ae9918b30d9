using HHRig.Core.Circuits;

namespace HHRig.Core.Parameters;

/// <summary>The keys of <c>[amplifier]</c>.</summary>
internal static class AmplifierKeys
{
    private static readonly Bounds Corner = new(1e-3, 1e12), Quality = new(0.01, 1000), LagOrNone = new(0, ClampKeys.Lag.Max);

    // Longer than this, a delay is not an amplifier's, and its approximation would show in a recording.
    private static readonly Bounds Delay = new(0, 1e-3);

    private static readonly Dimension VoltageSlope = new("a voltage per time", "V/us", new(1, 0, -2), "10 V/us") { Exponent = 6 };
    private static readonly Dimension CurrentSlope =
        new("a current per time", "uA/us", new(0, 1, -2), "100 uA/us") { Exponent = 0 };

    private static readonly string[] GainKeys = ["gain", "integral_time", "lead_time", "lead_lag"];

    private static readonly string[] PatchKeys =
    [
        "fast_capacitance", "lagged_capacitance", "lagged_capacitance_time", "slow_capacitance", "series_prediction",
        "prediction_lag", "loop_filter", "loop_filter_q", "output_lag", "input_capacitance", "input_bandwidth",
    ];

    private static readonly string[] LoopKeys =
    [
        .. GainKeys, .. PatchKeys, "bandwidth", "compliance", "slew_rate", "series_compensation", "compensation_lag",
        "series_resistance_setting", "stimulus_lag", "command_delay", "poles", "pole_pair", "zeros", "delay",
    ];

    public static Amplifier Bind(Keys keys, Amplifier amplifier)
    {
        amplifier = amplifier with { Kind = keys.Choice("kind", amplifier.Kind) };
        if (amplifier.Kind == AmplifierKind.Ideal)
        {
            foreach (string key in LoopKeys)
                keys.Ignore(key, "an ideal amplifier has no loop to set. Choose another amplifier.kind to use it.");
        }
        else
        {
            amplifier = BindLoop(keys, amplifier);
        }
        return amplifier with
        {
            BridgeBalance = keys.Quantity("bridge_balance", amplifier.BridgeBalance, Dimension.Resistance, ClampKeys.Resistance),
            CurrentResistor = keys.Optional("current_resistor", amplifier.CurrentResistor, Dimension.Resistance,
                Bounds.Above(0, ClampKeys.Resistance.Max)),
            CurrentResistorError = keys.Quantity("current_resistor_error", amplifier.CurrentResistorError,
                Dimension.Share, new(-0.5, 0.5)),
        };
    }

    private static Amplifier BindLoop(Keys keys, Amplifier amplifier)
    {
        foreach (string key in amplifier.HasGain ? PatchKeys : GainKeys)
        {
            keys.Ignore(key, amplifier.HasGain
                ? "only a patch amplifier has this control. Remove it."
                : "a patch amplifier holds the pipette at the command, with no gain to set. Remove it.");
        }
        bool current = amplifier.Kind == AmplifierKind.Transconductance;
        var gain = current ? Dimension.Conductance : Dimension.Number;
        amplifier = amplifier with
        {
            Gain = amplifier.HasGain ? keys.Quantity("gain", amplifier.Gain, gain, Bounds.Above(0, 1e9)) : Keys.Required,
            Bandwidth = keys.Optional("bandwidth", amplifier.Bandwidth, Dimension.Frequency, Corner),
            Compliance = keys.Optional("compliance", amplifier.Compliance, Dimension.Voltage, Bounds.Above(0, 1e6)),
            SeriesCompensation = keys.Quantity("series_compensation", amplifier.SeriesCompensation, Dimension.Share, new(0, 2)),
            CompensationLag = keys.Quantity("compensation_lag", amplifier.CompensationLag, Dimension.Time, LagOrNone),
            SeriesResistanceSetting = keys.Optional("series_resistance_setting", amplifier.SeriesResistanceSetting,
                Dimension.Resistance, ClampKeys.Resistance),
            SlewRate = keys.Optional("slew_rate", amplifier.SlewRate, current ? CurrentSlope : VoltageSlope,
                Bounds.Above(0, 1e15)),
        };
        amplifier = amplifier.HasGain ? BindGain(keys, amplifier) : BindPatch(keys, amplifier);
        return amplifier with
        {
            StimulusLag = Time(keys, "stimulus_lag", amplifier.StimulusLag, LagOrNone),
            CommandDelay = Time(keys, "command_delay", amplifier.CommandDelay, Delay),
            Forward = Bind(keys, amplifier.Forward),
        };
    }

    private static Amplifier BindGain(Keys keys, Amplifier amplifier) => amplifier with
    {
        IntegralTime = keys.Optional("integral_time", amplifier.IntegralTime, Dimension.Time, new(ClampKeys.Lag.Min, 1000)),
        LeadTime = keys.Optional("lead_time", amplifier.LeadTime, Dimension.Time, LagOrNone),
        LeadLag = keys.Optional("lead_lag", amplifier.LeadLag, Dimension.Time, ClampKeys.Lag),
    };

    private static Amplifier BindPatch(Keys keys, Amplifier amplifier)
    {
        double? Capacitance(string key, double? present) => keys.Optional(key, present, Dimension.Capacitance, ClampKeys.Stray);
        return amplifier with
        {
            FastCapacitance = Capacitance("fast_capacitance", amplifier.FastCapacitance),
            LaggedCapacitance = Capacitance("lagged_capacitance", amplifier.LaggedCapacitance),
            LaggedCapacitanceTime = Time(keys, "lagged_capacitance_time", amplifier.LaggedCapacitanceTime, LagOrNone),
            SlowCapacitance = Capacitance("slow_capacitance", amplifier.SlowCapacitance),
            SeriesPrediction = keys.Optional("series_prediction", amplifier.SeriesPrediction, Dimension.Share, new(0, 0.99)),
            PredictionLag = Time(keys, "prediction_lag", amplifier.PredictionLag, LagOrNone),
            LoopFilter = keys.Optional("loop_filter", amplifier.LoopFilter, Dimension.Frequency, new(1, 1e9)),
            LoopFilterQuality = keys.Optional("loop_filter_q", amplifier.LoopFilterQuality, Dimension.Number, Quality),
            OutputLag = Time(keys, "output_lag", amplifier.OutputLag, LagOrNone),
            InputCapacitance = Capacitance("input_capacitance", amplifier.InputCapacitance),
            InputBandwidth = keys.Optional("input_bandwidth", amplifier.InputBandwidth, Dimension.Frequency, new(1, 1e9)),
        };
    }

    private static ForwardPath Bind(Keys keys, ForwardPath present)
    {
        var path = new ForwardPath(
            keys.Quantities("poles", present.Poles, Dimension.Frequency, Corner),
            keys.Tables("pole_pair", present.Pairs, ForwardPath.MaxPoles / 2, (table, pair) => new PolePair(
                table.Quantity("frequency", pair?.Frequency ?? Keys.Required, Dimension.Frequency, Corner),
                table.Quantity("q", pair?.Quality ?? Keys.Required, Dimension.Number, Quality))),
            keys.Quantities("zeros", present.Zeros, Dimension.Frequency, new(-Corner.Max, Corner.Max)),
            Time(keys, "delay", present.Delay, Delay));
        if (path.Order > ForwardPath.MaxPoles)
        {
            keys.Refuse("poles", $"there are {path.Order}, with a pair as two, and the limit is {ForwardPath.MaxPoles}. " +
                "Put the time constants of the fastest into amplifier.delay.");
        }
        else if (path.Zeros.Any(zero => Math.Abs(zero) < Corner.Min))
        {
            keys.Refuse("zeros", "a zero at 0 Hz would pass no steady command. Give its corner frequency, such as \"50 kHz\".");
        }
        else if (path.Zeros.Count > path.Order && !keys.Failed("poles") && !keys.Failed("pole_pair"))
        {
            keys.Refuse("zeros", "each zero needs a pole in amplifier.poles, besides the bandwidth, or the output would jump. " +
                "Add one where the real gain stops rising, such as at \"10 MHz\".");
        }
        return path.IsUsed || path.Delay is not null ? path : ForwardPath.None;
    }

    /// <summary>A time under a picosecond is taken as none, since its poles would swamp the others in rounding error.</summary>
    private static double? Time(Keys keys, string key, double? present, Bounds bounds) =>
        keys.Optional(key, present, Dimension.Time, bounds) is var time && time < 1e-12 ? 0 : time;
}
