using HHRig.Core.Running;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Visa;
using HHRig.Simulators.Boards;

namespace HHRig.Simulators.Instruments;

/// <summary>A Red Pitaya is a STEMlab 125-14 unless its model is named, and runs OS 2.07-48 unless it is old.</summary>
internal enum InstrumentSet { Rigol, InfiniiVision, RedPitaya, RedPitayaOld, RedPitayaGen2, RedPitaya250, RedPitaya250Old }

/// <summary>A generator joined to a scope, or a Red Pitaya, wired to a bench and served.</summary>
internal sealed class SimulatedInstruments : IDisposable
{
    /// <param name="port">Of the first instrument, with the second on the next. 0 takes free ones.</param>
    public SimulatedInstruments(InstrumentSet set, IBench wired, VisaRoute route = VisaRoute.Socket, int port = 0,
        IClock? clock = null, OutputWitness? witness = null)
    {
        var bench = Bench = new InstrumentBench(wired, clock ?? new WallClock(), witness);
        ScopeModel? scope = set switch
        {
            InstrumentSet.Rigol => new RigolModel(bench),
            InstrumentSet.InfiniiVision => new InfiniiVisionModel(bench),
            _ => null,
        };
        var design = set switch
        {
            InstrumentSet.RedPitayaGen2 => RedPitayaDesign.StemlabGen2,
            InstrumentSet.RedPitaya250 or InstrumentSet.RedPitaya250Old => RedPitayaDesign.Signallab,
            _ => RedPitayaDesign.Stemlab,
        };
        Models = scope is null
            ? [new RedPitayaModel(bench, design, oldOs: set is InstrumentSet.RedPitayaOld or InstrumentSet.RedPitaya250Old)]
            : [new GeneratorModel(bench) { Scope = scope }, scope];
        try
        {
            foreach (var model in Models)
                Servers.Add(new InstrumentServer(model, route, port == 0 ? 0 : port + Servers.Count));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public InstrumentBench Bench { get; }

    /// <summary>The generator is first.</summary>
    public IReadOnlyList<InstrumentModel> Models { get; }

    public List<InstrumentServer> Servers { get; } = [];

    /// <summary>What a host gives as <c>--device</c>.</summary>
    public string Device => $"visa:{string.Join('+', Servers.Select(server => server.Resource))}";

    /// <summary>Plays what has fallen due since the last message.</summary>
    public void CatchUp()
    {
        lock (Bench.Gate)
            Bench.CatchUp();
    }

    public void Dispose() => Servers.ForEach(server => server.Dispose());
}
