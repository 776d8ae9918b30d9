using HHRig.Core.Circuits;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;

namespace HHRig.Application.Recordings;

/// <summary>The rig's keys that a HEKA amplifier's dials set.</summary>
internal sealed class HekaDials
{
    // A rig's own value stands for a switch's setting if it is within this factor of the known one. It may have been fitted.
    private const double SameSetting = 1.3;

    private readonly IReadOnlyList<AmplifierSetting> dials;

    private HekaDials(IReadOnlyList<AmplifierSetting> dials) => this.dials = dials;

    public List<(string Key, string Value)> Keys { get; } = [];

    public List<string> Doubts { get; } = [];

    /// <summary>Null unless the recording holds such dials for this channel.</summary>
    public static HekaDials? Of(Recording recording, Channel channel, Rig rig)
    {
        var sweeps = recording.Sweeps.Select(sweep => sweep.Of(channel.Electrode)).OfType<ElectrodeSweep>().ToList();
        if (sweeps is not [var first, ..] || !first.Dials.Any(dial => dial.Name.StartsWith(AmplifierSetting.Filter1, default)))
            return null;
        var found = new HekaDials(first.Dials);
        if (rig.Amplifier.Kind != AmplifierKind.Patch)
        {
            found.Doubts.Add("its amplifier's dials are not used, as the rig has no patch amplifier. Start from the rig epc-10.");
            return found;
        }

        found.Read(first.Mode, channel, rig);
        var later = new HekaDials(sweeps[^1].Dials);
        later.Read(sweeps[^1].Mode, channel, rig);
        if (!later.Keys.SequenceEqual(found.Keys))
            found.Doubts.Add("its dials were turned between sweeps. Those of the first are used, so save one setting's sweeps.");
        return found;
    }

    private static bool Near(double? own, double? known) =>
        known is null ? own is null or 0 : own < known * SameSetting && own > known / SameSetting;

    private double? Dial(string name) => dials.FirstOrDefault(dial => dial.Name == name)?.Value;

    private void Set(string key, double? value, Dimension dimension) =>
        Keys.Add((key, value is double number ? Quantity.Show(number, dimension, 6) : "off"));

    private void Read(ClampMode mode, Channel channel, Rig rig)
    {
        // With no pipette in the rig, fast cancellation is taken to have done its work.
        if (rig.CurrentElectrode.Capacitance > 0 && Dial(AmplifierSetting.FastCapacitance) is double fast)
        {
            double lagged = Math.Clamp(Dial(AmplifierSetting.LaggedCapacitance) ?? 0, 0, Math.Max(0, fast));
            Set("amplifier.fast_capacitance", Math.Max(0, fast - lagged), Dimension.Capacitance);
            Set("amplifier.lagged_capacitance", lagged, Dimension.Capacitance);
            Set("amplifier.lagged_capacitance_time", Dial(AmplifierSetting.FastTimeConstant) ?? 0, Dimension.Time);
        }
        if (mode == ClampMode.CurrentClamp)
        {
            Set("amplifier.bridge_balance", Dial(AmplifierSetting.BridgeBalance) ?? 0, Dimension.Resistance);
            return;
        }

        // One percentage sets both correction and prediction, and prediction needs the copy of the cell that C-slow makes.
        double? series = Dial(AmplifierSetting.SeriesResistance), slow = Dial(AmplifierSetting.SlowCapacitance);
        double share = Dial(AmplifierSetting.SeriesCompensation) ?? 0;
        Set("amplifier.slow_capacitance", slow, Dimension.Capacitance);
        Set("amplifier.series_resistance_setting", series, Dimension.Resistance);
        Set("amplifier.series_compensation", share, Dimension.Share);
        Set("amplifier.series_prediction", slow > 0 ? Math.Min(share, 0.99) : null, Dimension.Share);
        ReadLags(rig.Amplifier);
        ReadFilters(channel, rig.Amplifier);
        if (Dial(AmplifierSetting.LeakCompensation) > 0)
            Doubts.Add("its amplifier subtracted a leak, which the rig does not. The membrane's resistance will seem too high.");
    }

    private void ReadLags(Amplifier own)
    {
        if (Dial(AmplifierSetting.CompensationLag) is double speed)
        {
            double lag = Epc10.CompensationLags.Where(known => Near(speed, known.Nominal)).Select(known => known.Lag)
                .DefaultIfEmpty(speed).First();
            Set("amplifier.compensation_lag", Near(own.CompensationLag, lag) ? own.CompensationLag : lag, Dimension.Time);
        }
        foreach (var (_, lag, delay) in Epc10.StimulusFilters
            .Where(known => Near(Dial(AmplifierSetting.StimulusRiseTime), known.Nominal)))
        {
            bool isOwn = Near(own.StimulusLag, lag);
            Set("amplifier.stimulus_lag", isOwn ? own.StimulusLag : lag, Dimension.Time);
            Set("amplifier.command_delay", isOwn ? own.CommandDelay : delay, Dimension.Time);
        }
    }

    private void ReadFilters(Channel channel, Amplifier own)
    {
        double? highQ = Dial(AmplifierSetting.Filter1 + AmplifierSetting.HighQ);
        double? nominal = highQ ?? Dial(AmplifierSetting.Filter1);
        if (Epc10.Filters.FirstOrDefault(each => each.Nominal == nominal && each.IsHighQ == highQ.HasValue) is not { } filter)
            return;
        if (Near(own.LoopFilter, filter.Frequency) && Near(own.LoopFilterQuality, filter.Quality)
            && Near(own.OutputLag, filter.OutputLag))
        {
            filter = new(filter.Nominal, filter.IsHighQ, own.LoopFilter!.Value, own.LoopFilterQuality!.Value, own.OutputLag);
        }
        Set("amplifier.loop_filter", filter.Frequency, Dimension.Frequency);
        Set("amplifier.loop_filter_q", filter.Quality, Dimension.Number);
        Set("amplifier.output_lag", filter.OutputLag, Dimension.Time);

        // A trace states the bandwidth of both filters together, and Patchmaster sets filter 2 by 1/f² = 1/f1² + 1/f2².
        double? second = channel.Filter is double both && both < 0.99 * filter.Nominal
            ? 1 / Math.Sqrt(Math.Pow(both, -2) - Math.Pow(filter.Nominal, -2))
            : null;
        Set(ReplayRequest.FilterKey, second, Dimension.Frequency);
        Keys.Add(("recorder.filter_poles", "4"));
        if (second is not null && Dial(AmplifierSetting.Filter2 + AmplifierSetting.Butterworth) is not null)
            Doubts.Add("its filter 2 was a Butterworth, and the rig's is a Bessel. Skip the samples just after each step.");
    }
}
