using System.Text.Json.Nodes;
using HHRig.Core.Rigs;
using HHRig.Hardware;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Roles;

namespace HHRig.Application.Connections;

/// <summary>A device that a command has open. However the command ends, closing it says what is left on its outputs.</summary>
/// <param name="hostLoop">Whether a loop is to be closed through it.</param>
/// <param name="wiring">What is wired to it, where a rig says so.</param>
/// <param name="opened">Takes the place of the device of that name. It is left open.</param>
internal sealed class OpenDevice(string name, bool hostLoop, BenchSetup? wiring, IFrontEnd? frontEnd, IDaq? opened = null)
    : IDisposable
{
    private OutputsLeft? left;

    public IDaq Daq { get; } = opened ?? Daqs.Open(name, hostLoop, wiring);

    /// <summary>Gives the outputs' levels their meaning. An amplifier's telegraphs may change its scales.</summary>
    public BenchSetup? Wiring { get; set; } = wiring;

    /// <summary>Closes the device, if it is still open, and returns the levels that it was left at.</summary>
    public OutputsLeft Close()
    {
        if (left is not null)
            return left;
        using (opened is null ? Daq : null)
            left = OutputsLeft.Of(Daq, name, Wiring);
        frontEnd?.Warn(left.Notice is { } notice ? [notice] : []);
        return left;
    }

    /// <summary>Sets every output to 0 V, or to its safe level if it is one of the wiring's extra ones, and closes.</summary>
    /// <exception cref="FaultException">If the device does not show it.</exception>
    public OutputsLeft Release()
    {
        ExtraSignals.Release(Daq, Wiring ?? new());
        var after = Close();
        return after.IsReleased ? after
            : throw new FaultException($"{Daq.Info.Name} was told to go to 0 V, and does not show it. Unplug its outputs.");
    }

    public void Dispose() => Close();

    public static JsonArray Json(OutputsLeft left) => JsonForms.Array(left.Volts.Select(JsonForms.Number));
}
