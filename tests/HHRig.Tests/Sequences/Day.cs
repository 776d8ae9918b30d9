using HHRig.Application.Connections;
using HHRig.Application.Sequences;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.MultiClamp;

namespace HHRig.Tests.Sequences;

/// <summary>A sequence played into memory, with its samples as the solver or the board gave them.</summary>
internal sealed class Day : ISequenceOutput
{
    /// <summary>Three runs of one protocol, with a wait before the later two.</summary>
    public const string Thrice = """
        [[run]]
        protocol = "p.toml"
        [[run]]
        protocol = "p.toml"
        wait = "4 ms"
        repeat = 2
        """;

    public List<MemoryRecording> Runs { get; } = [];

    public List<RunSummary> Reports { get; } = [];

    public List<CellReading> Readings { get; } = [];

    public List<Problem> Warnings { get; } = [];

    public SequenceSummary Summary { get; private set; } = null!;

    /// <summary>Is told the number of each run as its wait begins.</summary>
    public Action<int>? OnRun { get; init; }

    public IClock? Clock { get; init; }

    public CancellationToken Stop { get; init; }

    public int From { get; init; } = 1;

    /// <summary>Takes the place of the device that the rig names.</summary>
    public IDaq? Daq { get; init; }

    public ICommanderLink? Commander { get; init; }

    /// <summary>Each sweep's start on the day's clock.</summary>
    public double[] Starts => [.. Runs.SelectMany(run => run.Sweeps.Select(sweep => run.Header.Run!.Start + sweep.Start))];

    public double[] All(string channel) => [.. Runs.SelectMany(run => Benches.TestBench.All(run, channel))];

    public Day Play(string sequence, string rig, params string[] keys)
    {
        List<Problem> errors = [];
        var ready = CheckedSequence.Of(SequenceFile.Load(sequence, rig, [.. keys.Select(Override.Parse)]), From, errors, Stop);
        if (errors.Count > 0)
            throw new RefusedException(errors);
        using var connection = new RigConnection(null) { CommanderLink = () => Commander! };
        if (Daq is not null)
            connection.Open(ready.Setup.Rig.Value.Bench, Daq);
        ready = ready.On(connection, new CheckOptions(_ => { }), Stop);
        Warnings.AddRange(ready.Warnings);
        using var player = new SequencePlayer(ready, connection, this, Clock, 0, Stop);
        Summary = player.Run();
        return this;
    }

    /// <summary>One protocol, played as <c>hhrig run</c> plays it.</summary>
    public static MemoryRecording Alone(string protocol, string rig, params string[] keys)
    {
        var setup = Setup.Load(protocol, rig, [.. keys.Select(Override.Parse)]);
        if (!setup.Plan.Rig.Bench.IsVirtual)
            setup = new Setup(setup.Rig, setup.Protocol, Core.Plans.RunsOn.Bench);
        using var connection = new RigConnection(null);
        var recording = new MemoryRecording(setup.Plan.Header);
        var summary = connection.Run(connection.Check(setup, new CheckOptions(_ => { }), default), recording, default);
        Assert.Null(summary.Fault);
        return recording;
    }

    void ISequenceOutput.Announce(ScheduledRun run) => OnRun?.Invoke(run.Number);

    ISweepSink ISequenceOutput.BeginRun(Setup setup, SequencePlace place)
    {
        Runs.Add(new MemoryRecording(setup.Header with { Run = place }));
        return Runs[^1];
    }

    void ISequenceOutput.EndRun(RunSummary summary) => Reports.Add(summary);

    void ISequenceOutput.Log(CellReading reading, IReadOnlyList<Problem> warnings)
    {
        Readings.Add(reading);
        Warnings.AddRange(warnings);
    }

    void ISequenceOutput.Show(Progress progress)
    {
    }
}
