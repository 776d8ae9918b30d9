using HHRig.Core.Circuits;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops;

/// <summary>V less the command, by cause. The four parts add up to it exactly.</summary>
/// <param name="Gain">The error that the amplifier needs to drive the current, with its finite gain and its lags.</param>
/// <param name="Series">The drop across Rs, less what compensation and prediction make up.</param>
/// <param name="Electrode">What the voltage electrode misreads: its lag, coupling and offset.</param>
/// <param name="Saturation">The further error while the amplifier is at its compliance or slew limit.</param>
internal readonly record struct ErrorSplit(double Gain, double Series, double Electrode, double Saturation)
{
    public static IReadOnlyList<(string Name, Func<ErrorSplit, double> Of)> Parts { get; } =
    [
        ("finite gain", split => split.Gain), ("series resistance", split => split.Series),
        ("electrode lag", split => split.Electrode), ("saturation", split => split.Saturation),
    ];

    public double Total => Gain + Series + Electrode + Saturation;

    /// <summary>V - Vc = (V - tip) + (tip - Vs) + (Vs - W) + (W - Vf) + (Vf - Vc), where tip = V + I Rs.</summary>
    public static ErrorSplit Of(Rig rig, Circuit circuit)
    {
        var amplifier = rig.Amplifier;
        double sensed = circuit[Node.Sensed], drop = circuit[Node.Current] * rig.Membrane.SeriesResistance;
        double error = circuit[Node.Error] - (amplifier.HasGain ? 0 : sensed);
        double needed = !circuit.IsSaturated ? error : amplifier.HasGain ? Delivered(rig, circuit) / amplifier.Gain : 0;
        double filtered = circuit[Node.FilteredCommand], late = filtered - circuit.Command;
        return new(late - needed, error + sensed - filtered - drop, circuit.Voltage + drop - sensed, needed - error);
    }

    /// <summary>The voltage at the amplifier's output.</summary>
    public static double Output(Rig rig, Circuit circuit) => circuit.Voltage + (circuit[Node.Current]
        * (rig.Amplifier.OutputResistance(rig.CurrentElectrode.Resistance) + rig.Membrane.SeriesResistance));

    private static double Delivered(Rig rig, Circuit circuit) =>
        rig.Amplifier.Kind == AmplifierKind.Transconductance ? circuit[Node.Current] : Output(rig, circuit);
}
