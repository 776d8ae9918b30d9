using HHRig.Core.Parameters;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;
using HHRig.Hardware.MultiClamp;

namespace HHRig.Application.Connections;

/// <summary>Puts what an amplifier telegraphs into a setup, so that the run uses it and the recording's rig says so.</summary>
internal static class TelegraphedSetup
{
    public static Setup With(this Setup setup, MultiClampReading reading)
    {
        var scaled = setup.WithScales(reading.Bench);
        return scaled with
        {
            Rig = scaled.Rig with
            {
                Warnings = [.. scaled.Rig.Warnings.Union(reading.Warning is { } doubt ? [setup.Locate(doubt)] : [])],
            },
            Telegraphed = reading.Telegraphed,
        };
    }

    /// <param name="bench">The setup's own wires, some with other scales.</param>
    public static Setup WithScales(this Setup setup, BenchSetup bench)
    {
        var resolved = setup.Rig.Resolved;
        foreach (var line in new[] { bench.Command, bench.Injection, bench.Voltage, bench.Current }.OfType<AnalogLine>())
        {
            string scale = Quantity.Write(line.Scale, line.IsCurrent ? BenchKeys.CurrentScale : BenchKeys.VoltageScale);
            resolved = resolved.With($"hardware.{bench.NameOf(line)}.scale", new Setting(scale));
        }
        return setup with
        {
            Rig = setup.Rig with { Value = setup.Rig.Value with { Bench = bench }, Resolved = resolved },
            Plan = setup.Plan with { Rig = setup.Plan.Rig with { Bench = bench } },
        };
    }
}
