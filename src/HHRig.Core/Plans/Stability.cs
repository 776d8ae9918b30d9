using System.Numerics;
using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Rigs;

namespace HHRig.Core.Plans;

/// <summary>Puts a rig's poles into words: whether it oscillates or rings, and which knob is to blame.</summary>
internal static class Stability
{
    // A second-order loop with this damping ratio overshoots by 37 %.
    private const double MinDamping = 0.3;

    /// <summary>The loop's steady state in voltage clamp.</summary>
    public static SteadyState? At(Rig rig, Kinetics kinetics, double command) =>
        SteadyState.Preferred(SteadyState.Find(rig.LoopAlone(), kinetics, ClampMode.VoltageClamp, command));

    public static Problem Unstable(Rig rig, Kinetics kinetics, SteadyState state)
    {
        var pole = state.Poles.MaxBy(each => each.Real);
        string motion = pole.Imaginary == 0 ? "runs away" : $"oscillates at {Frequency(pole)}";
        var electrode = rig.VoltageElectrode;
        if (electrode.Lag > 0 && electrode.Neutralisation >= 1 + (electrode.NeutralisationLag / electrode.Lag))
            return new Problem($"the electrode is unstable, and {motion}. Set it to 100 % or less.",
                "voltage_electrode.neutralisation");
        if (state.Mode == ClampMode.CurrentClamp)
        {
            return new Problem(
                $"the membrane's only steady state, at {Quantity.Show(state[Node.Membrane], Dimension.Voltage)}, " +
                    $"is unstable: once disturbed it {motion}. " +
                "For a quiet baseline, hold with less current.",
                "holding");
        }
        return Diagnose(rig, kinetics, state.Command, each => each.IsStable, $"the loop is unstable, and {motion}", "stable");
    }

    /// <summary>A warning for a loop that is stable but poorly damped.</summary>
    public static Problem? Ringing(Rig rig, Kinetics kinetics, double command)
    {
        double needed = NeededDamping(rig.Amplifier);
        bool Damped(SteadyState each) => LeastDamping(each.Poles) >= needed;
        if (At(rig, kinetics, command) is not { IsStable: true } state || Damped(state))
            return null;
        var pole = state.Poles.MinBy(Damping);
        string finding = $"the loop is close to oscillating: it rings at {Frequency(pole)}, " +
            $"with a damping ratio of {Quantity.Show(Damping(pole), Dimension.Number, 2)}";
        return Diagnose(rig, kinetics, command, Damped, finding, "well damped");
    }

    /// <summary>The damping ratio below which a loop is said to ring.</summary>
    /// <remarks>A filter that rings by design does so with no feedback too. The loop is to blame only for far more.</remarks>
    public static double NeededDamping(Amplifier amplifier) => amplifier.MonitorFilter().Then(amplifier.Forward.Filter()).Poles
        .Select(own => Damping(own) < MinDamping ? Damping(own) / 2 : MinDamping).Append(MinDamping).Min();

    public static double LeastDamping(IEnumerable<Complex> poles) => poles.Select(Damping).DefaultIfEmpty(1).Min();

    /// <summary>Lowers each knob in turn, and names the first that mends the loop, with the setting that does.</summary>
    private static Problem Diagnose(Rig rig, Kinetics kinetics, double command, Func<SteadyState, bool> isGood,
        string finding, string good)
    {
        var amplifier = rig.Amplifier;
        bool Good(Amplifier changed) => At(rig with { Amplifier = changed }, kinetics, command) is { } state && isGood(state);

        if (amplifier.SeriesCompensation > 0
            && Highest(amplifier.SeriesCompensation, a => Good(amplifier with { SeriesCompensation = a })) is double share)
            return new Problem($"{finding}. It is {good} below {Quantity.Show(share, Dimension.Share)}: " +
                "lower it, or lengthen compensation_lag.", "amplifier.series_compensation");
        if (amplifier.HasGain && Highest(amplifier.Gain, g => Good(amplifier with { Gain = g })) is double gain)
        {
            string limit = Quantity.Show(
                gain, amplifier.Kind == AmplifierKind.Transconductance ? Dimension.Conductance : Dimension.Number);
            return new Problem($"{finding}. It is {good} below {limit}: lower it, or shorten the electrode's lag.",
                "amplifier.gain");
        }
        return new Problem($"{finding}. Lower the series resistance, or hold at another potential.", "amplifier");
    }

    /// <summary>The highest good setting below the present one, looked for down to 1/4096 of it.</summary>
    private static double? Highest(double present, Func<double, bool> isGood)
    {
        double good = present / 2;
        for (; !isGood(good); good /= 2)
        {
            if (good < present / 4096)
                return null;
        }
        double bad = 2 * good;
        for (int i = 0; i < 12; i++)
        {
            double middle = (good + bad) / 2;
            (good, bad) = isGood(middle) ? (middle, bad) : (good, middle);
        }
        return good;
    }

    private static double Damping(Complex pole) => -pole.Real / pole.Magnitude;

    private static string Frequency(Complex pole) => Quantity.Show(Math.Abs(pole.Imaginary) / (2 * Math.PI), Dimension.Frequency);
}
