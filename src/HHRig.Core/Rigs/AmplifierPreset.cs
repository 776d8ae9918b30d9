using HHRig.Core.Circuits;

namespace HHRig.Core.Rigs;

/// <summary>An amplifier's output whose voltage gives the position of one of its switches.</summary>
/// <param name="Tolerance">A reading further than this from every level means nothing.</param>
internal sealed record Telegraph<T>(double Tolerance, params (double Volts, T Meaning)[] Levels)
    where T : struct
{
    public T? Read(double volts)
    {
        foreach (var level in Levels)
        {
            if (Math.Abs(volts - level.Volts) <= Tolerance)
                return level.Meaning;
        }
        return null;
    }
}

/// <summary>
/// A commercial amplifier's scales, for each volt at its connector. They are the defaults of WinWCP's amplifier module, and the
/// Axopatch's agree with ACQ4. A null scale is set in the amplifier's own software, or by a switch.
/// </summary>
internal sealed record AmplifierPreset(string Name, double VoltageCommand, double? CurrentCommand, double? VoltageMonitor)
{
    // 0.05 to 500 mV/pA, from 0.5 V in steps of 0.5 V. Track (4 V) and I = 0 (3 V) take no command, so they are neither mode.
    private static readonly AmplifierPreset Axopatch = new("axopatch-200b", 0.02, 2e-9, 0.1)
    {
        Gain = OneTwoFive(0.5, first: 2, 1e7),
        Mode = new(0.4, (6, ClampMode.VoltageClamp), (2, ClampMode.CurrentClamp), (1, ClampMode.CurrentClamp)),
    };

    public static IReadOnlyList<AmplifierPreset> All { get; } =
    [
        Axopatch,
        Axopatch with { Name = "axopatch-200b-rear", VoltageCommand = 0.1 },
        new("multiclamp-700b", 0.02, 400e-12, null) { HasCommander = true },
        new("axoclamp-900a", 0.02, 10e-9, null) { HasVoltageElectrode = true },

        // 0.01 to 100 V/µA, from 0.2 V in steps of 0.2 V.
        new("oc-725c", 0.1, null, 0.1) { Gain = OneTwoFive(0.2, first: 0, 1e4), HasVoltageElectrode = true },
        new("epc-7", 0.1, 100e-12, 0.1),
        new("epc-9", 0.1, 100e-12, 0.1),
        new("epc-800", 0.1, 100e-12, 0.1),
    ];

    /// <summary>False for a patch amplifier, whose voltage monitor only copies the command in voltage clamp.</summary>
    public bool HasVoltageElectrode { get; private init; }

    /// <summary>Whether its own program telegraphs its settings.</summary>
    public bool HasCommander { get; private init; }

    /// <summary>Tells the current monitor's scale, in amperes per volt.</summary>
    public Telegraph<double>? Gain { get; private init; }

    public Telegraph<ClampMode>? Mode { get; private init; }

    /// <summary>Thirteen gains of the series 1, 2, 5, 10 ... times a unit in V/A, from its member number first.</summary>
    private static Telegraph<double> OneTwoFive(double step, int first, double unit) => new(
        0.4 * step,
        [.. Enumerable.Range(first, 13).Select(n =>
            (step * (n - first + 1), 1 / (unit * Math.Pow(10, n / 3) * (n % 3) switch { 0 => 1, 1 => 2, _ => 5 })))]);
}
