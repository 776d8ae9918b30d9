using HHRig.Hardware.Serial.Wire;

namespace HHRig.Simulators.Boards.Waiting;

/// <summary>The wait of a row for the trigger, which is the same in both versions of the protocol.</summary>
internal sealed class RowWait
{
    private WaitReport report;
    private bool hasSeenEdge;

    public bool IsOn { get; private set; }

    /// <summary>The time of all the run's waits so far, in rows.</summary>
    public long Rows { get; private set; }

    public void Begin() => (IsOn, hasSeenEdge) = (true, false);

    public void SeeEdge() => hasSeenEdge = true;

    /// <summary>Call it when the row is due. Returns whether it must wait for another row's time.</summary>
    public bool Lasts()
    {
        IsOn = !hasSeenEdge;
        if (IsOn)
            Rows++;
        else
            report.Waited = (uint)Rows;
        return IsOn;
    }

    public void Abandon() => IsOn = false;

    /// <summary>Keeps the codes of the first two armed inputs.</summary>
    public void Keep(short first, short second) => (report.Latest[0], report.Latest[1]) = (first, second);

    /// <summary>What goes before a report's rows.</summary>
    public ReadOnlySpan<byte> Bytes(BoardState state) => Frame.BytesOf(in report)[..WaitReport.BytesIn(state)];
}
