namespace HHRig.Hardware.Daqmx;

/// <summary>The tasks of one stream.</summary>
internal sealed class DaqmxTasks : IDisposable
{
    public DaqmxTask Input { get; set; } = null!;

    public DaqmxTask Output { get; set; } = null!;

    public DaqmxTask? OutputLines { get; set; }

    public DaqmxTask? InputLines { get; set; }

    /// <summary>The other tasks wait for the input's clock, so they must start before it.</summary>
    public void StartFollowers()
    {
        Output.Start();
        OutputLines?.Start();
        InputLines?.Start();
    }

    public void Dispose()
    {
        Input?.Dispose();
        Output?.Dispose();
        OutputLines?.Dispose();
        InputLines?.Dispose();
    }
}
