using HHRig.Core.Analysis.Loops;
using HHRig.Core.Parameters;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;

namespace HHRig.Tests.Amplifiers;

/// <summary>Random rig files: two-electrode, transconductance and patch amplifiers on model cells.</summary>
internal sealed class SeededAmplifier(Random random, double fastest)
{
    /// <summary>The first of this seed's that is stable, and has at least 25° of margin if it has a loop.</summary>
    /// <param name="fastest">The highest crossover that is aimed at, in Hz. The lowest is a tenth of that.</param>
    public static (Bound<Rig> Rig, string Text) Draw(int seed, double fastest)
    {
        using var scratch = new Scratch();
        for (var source = new SeededAmplifier(new Random(seed), fastest); ;)
        {
            string text = source.Text(seed);
            var rig = RigFile.Load(scratch.Write("rig.toml", text), []);
            if (LoopFigures.Of(rig.Value, noise: false) is { Step: not null, Margins.Phase: null or > 25 })
                return (rig, text);
        }
    }

    private double Between(double low, double high) => low * Math.Pow(high / low, random.NextDouble());

    private string Maybe(double chance, string line) => random.NextDouble() < chance ? line : "";

    /// <summary>One in five has no probe, and one in ten is a patch amplifier.</summary>
    private string Text(int seed)
    {
        double hertz = Between(fastest / 10, fastest), omega = 2 * Math.PI * hertz;
        bool isPatch = seed % 10 == 3, isTransconductance = seed % 10 is 1 or 5 or 8, hasProbe = seed % 5 != 2;
        double electrode = Between(0.3e6, 2e6);
        double capacitance = isPatch ? 1 / (omega * 10 * electrode) : Between(20e-9, 400e-9);
        double resistance = Between(30, 3000) / (omega * capacitance);
        string pole = $"poles = [\"{hertz * Between(5, 20):G4} Hz\"]";
        string loop = $"""
            bandwidth = "{hertz * Between(2, 15):G4} Hz"
            {Maybe(0.3, pole + "\n" + Maybe(0.5, $"zeros = [\"{hertz * Between(4, 20):G4} Hz\"]"))}
            {Maybe(0.25, $"delay = \"{Between(0.03, 0.2) / omega:G4} s\"")}
            {Maybe(0.15, $"integral_time = \"{Between(5, 20) / omega:G4} s\"")}
            {Maybe(0.1, $"stimulus_lag = \"{Between(0.05, 0.2) / omega:G4} s\"")}
            [voltage_electrode]
            resistance = "1 Mohm"
            capacitance = "{Between(0.08, 0.6) / omega / 1e6:G4} F"
            """;
        string amplifier = isPatch ? $"kind = \"patch\"\nbandwidth = \"{hertz * Between(3, 30):G4} Hz\""
            : isTransconductance ? $"kind = \"transconductance\"\ngain = \"{omega * capacitance:G4} S\"\n{loop}"
            : $"kind = \"two-electrode\"\ngain = {omega * capacitance * electrode:G4}\n{loop}\n" +
                $"[current_electrode]\nresistance = \"{electrode:G4} ohm\"";
        double series =
            isPatch ? 10 * electrode : hasProbe && random.NextDouble() < 0.2 ? Between(0.03, 0.2) / omega / capacitance : 0;
        double holding = -random.Next(20, 80);
        return $$"""
            holding = "{{holding}} mV"
            [membrane]
            model = "passive"
            resistance = "{{resistance:G4}} ohm"
            capacitance = "{{capacitance:G4}} F"
            series_resistance = "{{series:G4}} ohm"
            [amplifier]
            {{amplifier}}
            [noise]
            thermal = {{(random.NextDouble() < 0.2 ? "true" : "false")}}
            [hardware]
            role = "drive"
            command = { channel = "ao0", scale = "20 mV/V" }
            voltage = { channel = "ai0", scale = "{{(random.NextDouble() < 0.75 ? 20 : 50)}} mV/V" }
            {{(hasProbe ? "probe = { channel = \"ai1\", scale = \"20 mV/V\" }" : "")}}
            amplifier_holding = "{{holding}} mV"
            """;
    }
}
