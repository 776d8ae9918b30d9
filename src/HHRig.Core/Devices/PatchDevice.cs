using System.Runtime.CompilerServices;
using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;

namespace HHRig.Core.Devices;

/// <summary>The modelled rig around one patch of membrane.</summary>
internal sealed class PatchDevice : SimulatedDevice
{
    private readonly NoiseGenerator noise = new();
    private readonly SettlingWatch settling;
    private WiredPatch wired;
    private Circuit circuit;
    private double saturatedBefore, shortfall, lastVoltage;

    public PatchDevice(Plan plan)
        : base(plan, [.. plan.Stages.Select(stage => new WiredPatch(stage, plan.Protocol))], plan.StepsPerSample)
    {
        wired = (WiredPatch)FirstStage;
        circuit = wired[plan.Protocol.Mode];
        circuit.Start(plan.Starts[0]);
        settling = new SettlingWatch(plan.Rig, plan.Kinetics.Variables.Count, plan.Protocol.SampleRate);
    }

    public override double TimeSaturated => saturatedBefore + wired.TimeSaturated;

    public override IEnumerable<Problem> Warnings =>
        base.Warnings.Append(Plan.Rig.Solver.Doubt(Math.Max(shortfall, circuit.Shortfall), Plan.Step)).OfType<Problem>();

    protected override Excursion Excursion => Excursion.Of(circuit);

    protected override bool HasFailed => circuit.HasFailed && Math.Abs(lastVoltage) < 0.2;

    protected override int? Strayed => circuit.Strayed;

    protected override string Remedy =>
        wired.Stage.Rig.Solver.Method == Method.Euler ? "Forward Euler may be the cause: shorten solver.step, or use the default."
        : Plan.Rig.Solver.Doubt(circuit.Shortfall, Plan.Step) is not null ? "The step may be the cause: shorten solver.step."
        : Plan.Rig.Bench.Added is not null && circuit.Mode == ClampMode.CurrentClamp
            ? "Inject less current, take less conductance away in hardware.add, or look at hardware.add.electrode."
        : circuit.Mode == ClampMode.CurrentClamp ? "Inject less current."
        : "The loop diverged: lower amplifier.gain or amplifier.series_compensation, or shorten the voltage electrode's lag.";

    public override PlayedEpisode PlayAlone(int index, CancellationToken stop)
    {
        var played = base.PlayAlone(index, stop);
        played.Shortfall = circuit.Shortfall;
        return played;
    }

    public override void Accept(PlayedEpisode played)
    {
        base.Accept(played);
        shortfall = Math.Max(shortfall, played.Shortfall);
    }

    protected override void TakeOver(WiredStage next)
    {
        var changed = (WiredPatch)next;
        changed[circuit.Mode].TakeOver(circuit, circuit.Command);
        saturatedBefore = TimeSaturated;
        (wired, circuit) = (changed, changed[circuit.Mode]);
    }

    protected override void TakeCell(SimulatedDevice other)
    {
        var (from, mode) = ((PatchDevice)other, Plan.Protocol.Mode);
        shortfall = Math.Max(shortfall, circuit.Shortfall);
        if (CanGoOnWith(from.wired, wired))
        {
            saturatedBefore = TimeSaturated - from.wired.TimeSaturated;
            (wired, circuit) = (from.wired, from.circuit);
        }
        else
        {
            circuit = wired[mode];
            circuit.TakeOver(from.circuit, from.circuit.Mode == mode ? from.circuit.Command : Plan.Protocol.Holding);
        }
        circuit.Shortfall = 0;
    }

    protected override void Begin(int index, double? holding)
    {
        if (holding is double level)
        {
            shortfall = Math.Max(shortfall, circuit.Shortfall);
            circuit = wired[Plan.Protocol.Mode];
            circuit.Start(wired.Stage.StartAt(level));
        }
        noise.Seed(Plan.Protocol.Seed, index);
        circuit.Seed(Plan.Protocol.Seed, index);
    }

    protected override void Apply(ClampMode mode, double command)
    {
        if (mode != circuit.Mode)
        {
            wired[mode].TakeOver(circuit, command);
            circuit = wired[mode];
        }
        circuit.Command = command;
    }

    protected override bool ApplyDrives(in Stimulus stimulus)
    {
        Span<double> drives = stackalloc double[circuit.Kinetics.Equations.DriveCount];
        Plan.Layout.GetDrives(stimulus, drives);
        if (circuit.Kinetics.Membrane.Misreading?.Holding is double holding)
            drives[^1] = circuit.Command - holding;
        return circuit.SetDrives(drives);
    }

    protected override void ApplyEffects(OutputEffects effects, double time) => circuit.SetEffects(effects, time);

    protected override void ResetNoiseAndSettling(double time, bool isRest)
    {
        circuit.SetTime(time);
        if (isRest)
        {
            circuit.ChangeInputs().Clear();
            circuit.UseMeanChannels();
        }
        var (sine, cosine) = isRest ? (0, 0) : wired.Stage.Rig.Noise.HumAt(time);
        circuit.Set(Node.HumSine, sine);
        circuit.Set(Node.HumCosine, cosine);
        settling.Reset();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override int Play(double command, Span<double> frames)
    {
        var (layout, live) = (Plan.Layout, circuit);
        int width = layout.Width, steps = wired.Stage.StepsPerSample, held = wired.StepsPerDraw, played = 0;
        bool isNoisy = live.HasInputs;
        for (int at = 0; at < frames.Length; at += width)
        {
            var frame = frames.Slice(at, width);
            if (isNoisy)
                noise.Fill(wired.Noise, live.ChangeInputs());
            (frame[layout.Voltage], frame[layout.Current]) = (live[Node.RecordedVoltage], live[Node.RecordedCurrent]);
            layout.PutTruth(frame, live, wired.Drop);
            lastVoltage = live.Voltage;

            live.Advance(held);
            for (int done = held; done < steps; done++)
            {
                noise.Fill(wired.Noise, live.ChangeInputs());
                live.Advance();
            }
            played++;
            if (Excursion.Of(live).HasDiverged)
                break;
        }
        return played;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override bool Rest()
    {
        circuit.Advance(wired.Stage.StepsPerSample);
        settling.Watch(circuit);
        return settling.IsSettled;
    }
}
