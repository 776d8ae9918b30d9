namespace HHRig.Application.Sequences;

/// <summary>
/// Collects garbage by how much has been made. Left to itself the runtime lets tens of megabytes of each run's buffers pile up,
/// so that a long day would hold more memory than a short one. A collection stops every thread, so it is not for real time.
/// </summary>
internal sealed class GarbageBudget
{
    private const long MaxBytes = 2 << 20;

    private long afterLast = GC.GetTotalMemory(forceFullCollection: false);

    public void CollectIfSpent()
    {
        if (GC.GetTotalMemory(forceFullCollection: false) - afterLast <= MaxBytes)
            return;
        GC.Collect();
        afterLast = GC.GetTotalMemory(forceFullCollection: false);
    }
}
