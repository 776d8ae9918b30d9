namespace HHRig.Hardware.Visa.Profiles;

/// <summary>The volts that a scope's channel spans: <paramref name="Range"/> either side of <paramref name="Centre"/>.</summary>
internal readonly record struct ScopeView(double Range, double Centre = 0);

/// <summary>
/// Closes a scope's channels in on small signals, so that their 256 codes are not spent on the holding potential. A channel
/// starts at its full range, and narrows to what that record showed. It goes back if a later record leaves the narrow view.
/// </summary>
internal sealed class ScopeZoom(Scope scope)
{
    // The room that is left round a signal: a factor on its span, and codes of the record that showed it.
    private const double Headroom = 1.3, SpareCodes = 2;

    private readonly Dictionary<int, ScopeView> views = [];
    private readonly Dictionary<int, (double Low, double High)> seen = [];

    /// <summary>The records so far that left a narrow view, and so are of no use.</summary>
    public int Overruns { get; private set; }

    public ScopeView ViewOf(int channel, double fullRange) => views.GetValueOrDefault(channel, new ScopeView(fullRange));

    /// <summary>Takes note of a record that was made with the channel's present view.</summary>
    public void Saw(int channel, double fullRange, ScopeRecord record)
    {
        if (views.ContainsKey(channel))
        {
            Overruns += record.IsClipped && views.Remove(channel) ? 1 : 0;
            return;
        }
        var (low, high) = seen.GetValueOrDefault(channel, (double.PositiveInfinity, double.NegativeInfinity));
        foreach (double volts in record.Volts)
            (low, high) = (double.MinNumber(low, volts), double.MaxNumber(high, volts));
        if (record.IsClipped || low > high)
            return;
        seen[channel] = (low, high);
        double room = ((Headroom - 1) * (high - low) / 2) + (SpareCodes * record.VoltsPerCode);
        if (scope.ViewOf(low - room, high + room) is var view && view.Range < fullRange)
            views[channel] = view;
    }
}
