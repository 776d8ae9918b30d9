using HHRig.Core.Circuits;

namespace HHRig.Core.Rigs;

/// <summary>What the user tells a dynamic clamp of its electrode. A null is taken from the rig's model.</summary>
internal sealed record ElectrodeSettings(double? Resistance = null, double? TimeConstant = null, double? Offset = null);

/// <summary>
/// What a dynamic clamp takes off the voltage monitor before it computes a current: Offset, and Resistance times the electrode's
/// current after a first-order lag.
/// </summary>
/// <param name="Resistance">What the amplifier's bridge leaves. It is negative if the bridge is overbalanced.</param>
internal sealed record ElectrodeDrop(double Resistance, double TimeConstant, double Offset)
{
    public static ElectrodeDrop None { get; } = new(0, 0, 0);

    /// <summary>By the rig's own model. The time constant is the sum of the lags from the command to the monitor.</summary>
    /// <param name="carriesCurrent">Whether the added current goes through the electrode that senses the potential.</param>
    public static ElectrodeDrop Of(CircuitParts rig, bool carriesCurrent)
    {
        var (series, electrode) = Wiring.AsWired(rig);
        var amplifier = rig.Amplifier;
        double pipette = amplifier.Kind == AmplifierKind.Patch ? rig.CurrentElectrode.Capacitance ?? 0 : 0;
        double stray = pipette - amplifier.CancelledCapacitance;
        double lag = (series * Math.Max(0, stray)) + (electrode.Lag * Math.Max(0, 1 - electrode.Neutralisation))
            + (rig.Recorder.Filter?.Delay() ?? 0);
        return new(carriesCurrent ? series - amplifier.BridgeBalance : 0, lag, electrode.Error);
    }

    public ElectrodeDrop With(ElectrodeSettings given) =>
        new(given.Resistance ?? Resistance, given.TimeConstant ?? TimeConstant, given.Offset ?? Offset);
}
