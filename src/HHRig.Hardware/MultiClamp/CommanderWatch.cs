namespace HHRig.Hardware.MultiClamp;

/// <summary>A change of an amplifier's settings that ends a run.</summary>
/// <param name="NeedsZeroVolts">Whether the volts that held the cell now mean something else.</param>
internal sealed record AmplifierChange(string Message, bool NeedsZeroVolts);

/// <summary>Holds each telegraph against those that a run began with, on the thread that hears them.</summary>
internal sealed class CommanderWatch(MultiClampReading reading)
{
    private volatile AmplifierChange? change;

    /// <summary>The first change, or a later one that needs 0 V. Reading it takes no lock, so a tick may.</summary>
    public AmplifierChange? Change => change;

    public bool Covers(MultiClampReading other) => change is null && other.Bench == reading.Bench
        && (other.Current, other.Voltage) == (reading.Current, reading.Voltage);

    /// <param name="now">Null if the Commander has gone silent.</param>
    public void Compare(MultiClampSettings? now)
    {
        var then = reading.Settings;
        if (now is null)
        {
            Lose("has stopped answering");
        }
        else if (now.Mode != then.Mode)
        {
            Latch($"The MultiClamp was switched to {now.ModeName} during the run, so {reading.Bench.Wires.Released}. " +
                "Switch it back, then run again.", needsZeroVolts: true);
        }
        else if (reading.IsCommanded && !now.CommandScale.Equals(then.CommandScale))
        {
            Latch("The MultiClamp's external command sensitivity was changed during the run, so " +
                $"{reading.Bench.Wires.Released}. Run again.", needsZeroVolts: true);
        }
        else
        {
            Compare(then.Primary, now.Primary);
            Compare(then.Secondary, now.Secondary);
        }
    }

    public void Lose(string how) => Latch(
        $"The MultiClamp Commander {how}, so the amplifier's settings are no longer known. Check them in it, then run again.");

    private void Compare(MultiClampOutput then, MultiClampOutput now)
    {
        if (now == then || (reading.Current != then && reading.Voltage != then))
            return;
        string setting = now.Signal != then.Signal ? "signal" : now with { Cutoff = then.Cutoff } != then ? "gain" : "filter";
        Latch($"The {setting} of the MultiClamp's {then.Name} output was changed during the run, so the last samples are not " +
            "as the recording says. Run again.");
    }

    private void Latch(string message, bool needsZeroVolts = false)
    {
        if (change is null || (needsZeroVolts && !change.NeedsZeroVolts))
            change = new AmplifierChange(message, needsZeroVolts);
    }
}
