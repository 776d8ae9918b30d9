using HHRig.Core.Rigs;
using HHRig.Hardware.Visa.Profiles;

namespace HHRig.Hardware.Checks;

/// <summary>What a device's outputs hold while nothing is playing.</summary>
/// <param name="Volts">At each analog connector. Null where the device cannot say.</param>
/// <param name="Notice">For outputs away from 0 V: the level, its effect, and how to release it. Otherwise null.</param>
internal sealed record OutputsLeft(IReadOnlyList<double?> Volts, Problem? Notice)
{
    // A level that is read back through a converter is never quite zero.
    private const double Negligible = 2e-3;

    // An Axopatch's amperes per volt, for when the rig names no amplifier.
    private const double DefaultCurrentScale = 2e-9;

    /// <summary>Whether every output is at 0 V, or for an extra one at its safe level.</summary>
    public bool IsReleased { get; init; }

    /// <param name="wiring">Gives the levels their meaning, where a rig is known.</param>
    /// <param name="isServed">Whether a server keeps the device open, so that no other command can reach it yet.</param>
    public static OutputsLeft Of(IDaq daq, string device, BenchSetup? wiring, bool isServed = false)
    {
        double?[] volts = [.. Enumerable.Range(0, daq.Info.Outputs).Select(output => Read(daq, output))];
        var extras = wiring?.Wires.Outputs ?? [];
        List<string> sentences =
        [
            .. volts.Index().Where(each => Math.Abs(each.Item ?? 0) > Math.Max(Negligible, daq.Info.OutputStep / 2))
                .Where(each => extras.All(extra => extra.Connector != $"ao{each.Index}"))
                .Select(each => Describe(each.Index, each.Item!.Value, wiring)),
        ];
        var described = extras.Select(extra => Describe(extra, daq, volts)).ToList();
        sentences.AddRange(described.Where(each => !each.IsSafe).Select(each => each.Sentence!));
        string[] unknown = [.. volts.Index().Where(each => each.Item is null).Select(each => $"ao{each.Index}")];

        // Another HHRig has no wires of ours, and holds by its own settings.
        if (unknown.Length > 0 && daq is not RemoteRig)
        {
            sentences.Add($"The device cannot say what is left on {string.Join(" and ", unknown)}.");
            string[] guesses = [.. volts.Index().Where(each => each.Item is null)
                .Select(each => (each.Index, Level: Read(daq, each.Index, mayGuess: true) ?? 0)).Where(each => each.Level != 0)
                .Select(each => $"As far as is known, {Describe(each.Index, each.Level, wiring)}")];
            sentences.AddRange(
                guesses.DefaultIfEmpty("A level that holds a potential injects a current if the mode is switched."));
        }
        string name = device.All(c => char.IsLetterOrDigit(c) || "/:._-".Contains(c)) ? device : $"\"{device}\"";
        string when = isServed ? "Once the server has ended, " : "";
        string release = extras.Count == 0
            ? $"`hhrig devices {name} --release` sets every output to 0 V."
            : $"`hhrig devices {name} --release --rig RIG` sets the amplifier's inputs to 0 V, and the rig's other outputs to " +
                "their safe levels.";
        bool isReleased = sentences.Count == 0;
        sentences.AddRange(described.Where(each => each.IsSafe).Select(each => each.Sentence).OfType<string>());
        string text = string.Join(' ', isReleased ? sentences : sentences.Append(when + release));
        return new OutputsLeft(volts, text.Length == 0 ? null : new Problem(text)) { IsReleased = isReleased };
    }

    private static double? Read(IDaq daq, int output, bool mayGuess = false)
    {
        try
        {
            return mayGuess || daq.KnowsLevel(output) ? daq.RestingLevel(output) : null;
        }
        catch (Exception error) when (error is FaultException or RefusedException)
        {
            return null;
        }
    }

    /// <summary>It has no sentence if it is at 0 V and safe there, or if this connection has not set it.</summary>
    private static (bool IsSafe, string? Sentence) Describe(ExtraOutput output, IDaq daq, double?[] volts)
    {
        double? known = !output.IsDigital ? volts.ElementAtOrDefault(output.Channel)
            : daq.RestingLine(output.Channel) is bool high ? (high ? 1 : 0)
            : null;
        if (known is not double level)
        {
            // A device that has stopped answering cannot say. One that was only opened has moved nothing.
            bool isLost = output.IsDigital && !daq.KnowsLevel(0) && daq.Info.Watchdog is not null;
            return (!isLost, isLost ? $"The device cannot say what is left on {output.Connector}, for {output.Name}." : null);
        }
        double slack = output.IsDigital ? 0.5 : Math.Max(Negligible, daq.Info.OutputStep);
        string left = $"{output.Connector} is left " +
            (output.IsDigital ? (level > 0 ? "high" : "low") : $"at {Quantity.Show(level, Dimension.Voltage)}");
        if (Math.Abs(level - output.ToConnector(output.Safe)) > slack)
            return (false, $"{left}, so {output.Name} is {output.Show(output.FromConnector(level))}, and not at its safe level.");
        return (true, Math.Abs(level) <= slack ? null
            : $"{left}, so {output.Name} is at its safe level, {output.Show(output.Safe)}. At 0 V, as after a reset or with no " +
                $"power, it is {output.Show(output.FromConnector(0))}.");
    }

    private static string Describe(int output, double volts, BenchSetup? wiring)
    {
        string left = $"ao{output} is left at {Quantity.Show(volts, Dimension.Voltage)}";
        if (wiring?.Wires.Outputs.FirstOrDefault(each => each.Connector == $"ao{output}") is { } extra)
            return $"{left}, so {extra.Name} is {extra.Show(extra.FromConnector(volts))}.";
        double scale = wiring?.Amplifier?.CurrentCommand ?? DefaultCurrentScale;
        string switched = $"If the amplifier's mode is switched to current clamp, that injects {Amperes(volts * scale)} " +
            $"{(wiring?.Amplifier?.CurrentCommand is null ? "into one that takes" : "at its")} {Amperes(scale)}/V.";
        if (wiring?.Stimulus is { IsCurrent: false } command && command.Channel == output)
        {
            double held = Math.Round(wiring.AmplifierHolding + (volts * command.Scale), 4);
            return $"{left}, which holds {Quantity.Show(held, Dimension.Voltage)} in voltage clamp. {switched}";
        }
        return wiring?.LineFrom(output) is { } source
            ? $"{left}, which injects {Amperes(volts * source.Scale)}, or commands a potential if the mode is switched."
            : $"{left}, which an amplifier in voltage clamp takes as a holding potential. {switched}";
    }

    private static string Amperes(double value) => Quantity.Show(value, Dimension.Current);
}
