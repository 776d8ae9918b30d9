using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Parameters;

/// <summary>The keys of a gap-free protocol, which is one sweep at holding and has no epochs of its own.</summary>
internal static class GapFreeKeys
{
    public const string Key = "gap_free", Duration = "duration";

    // Seconds of an endless recording that are planned and rehearsed, after the rig's last change.
    private const double Planned = 10;

    private static readonly string[] OfSweeps =
        ["epoch", "sweeps", "interval", "repeats", "pre_trigger", "leak_subtraction", OutputKeys.EpochsKey];

    /// <summary>Reads the key that turns it on. Other protocols are written without it.</summary>
    public static bool IsOn(Keys keys, Protocol? present)
    {
        bool isOn = keys.Flag(Key, present?.IsGapFree ?? false);
        if (isOn)
            return true;
        keys.Omit(Key);
        if (keys.Has(Duration))
        {
            keys.Skip(Duration);
            keys.Refuse(Duration, $"only a recording with {Key} = true has this. Did you mean epoch[N].duration?");
        }
        return false;
    }

    /// <param name="held">With its mode, holding level and rate.</param>
    public static Protocol Bind(Keys keys, Protocol held, Rig? rig, Protocol? present)
    {
        keys.Skip(OfSweeps);
        foreach (string key in OfSweeps.Where(keys.Has))
            keys.Refuse(key, $"a gap-free recording is one sweep at holding. Remove this, or {Key}.");
        double? given = present is { IsGapFree: true, IsEndless: false } ? present.Epochs[0].Duration.First : null;
        double? duration = keys.Optional(Duration, given, Dimension.Time, Bounds.Above(0, ProtocolExtents.MaxSamples));
        double planned = Planned + (rig?.Changes.Select(change => change.Complete).DefaultIfEmpty().Max() ?? 0);
        return held with
        {
            Epochs = [new Epoch(held.Holding, duration ?? planned)],
            IsGapFree = true,
            IsEndless = duration is null,
        };
    }
}
