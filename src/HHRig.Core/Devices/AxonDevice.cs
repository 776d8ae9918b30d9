using System.Runtime.CompilerServices;
using HHRig.Core.Cables;
using HHRig.Core.Circuits;
using HHRig.Core.Membranes;
using HHRig.Core.Plans;

namespace HHRig.Core.Devices;

/// <summary>The modelled rig around an axon.</summary>
internal sealed class AxonDevice : SimulatedDevice
{
    private const double MaxSpread = 0.005, SettlingSpan = 0.005, StillVolts = 1e-11;

    private readonly CableNoise noise;
    private readonly int[] electrodeColumns;
    private readonly double[] earlier;
    private WiredAxon wired;
    private CableCircuit circuit;
    private long rested;
    private double spread;

    public AxonDevice(Plan plan)
        : this(plan, CablePlan.GridOf(plan))
    {
    }

    // A step of a patch costs about as much as eight compartments.
    private AxonDevice(Plan plan, Grid grid)
        : base(plan, [.. plan.Stages.Select(stage => new WiredAxon(stage, plan.Protocol, grid))],
            plan.StepsPerSample * (4L + (grid.Count / 8)))
    {
        wired = (WiredAxon)FirstStage;
        circuit = wired.Circuit;
        wired.Start(plan.Protocol.Holding);
        noise = new CableNoise(circuit.Electrodes.Length);
        electrodeColumns = [.. plan.Rig.Axon!.Electrodes.Select(electrode => plan.Layout.ColumnOf(electrode.Channel))];
        earlier = new double[grid.Shares.Length + 1 + plan.Kinetics.Variables.Count];
    }

    public override double TimeSaturated => circuit.TimeSaturated;

    /// <summary>A warning if the voltage clamp held only a part of the axon.</summary>
    private Problem? NoSpaceClamp => spread <= MaxSpread ? null : new Problem(
        $"there is no space clamp: parts of the axon were {Quantity.Show(spread, Dimension.Voltage, 2)} from the " +
        "potential at the voltage electrode, so the current is not that of a membrane at the command. " +
        "Set it to true, to put the axial wire in.",
        "axon.wire");

    /// <summary>The further electrodes are the last of the inputs, and each has its own key for its range.</summary>
    public override IEnumerable<Problem> Warnings =>
        Converters.SkipLast(electrodeColumns.Length).Select(input => input.Clipping()).Append(NoSpaceClamp).Append(OutOfRange)
            .Concat(Converters.TakeLast(electrodeColumns.Length).Select((input, i) =>
                input.Clipping($"{Plan.Rig.Axon!.Electrodes[i].Name} electrode", $"axon.electrode[{i + 1}].range")))
            .OfType<Problem>();

    protected override Excursion Excursion => new(circuit.Cable.MaxAbsVoltage, circuit.Clamp[Node.Sensed]);

    protected override bool HasFailed => double.IsNaN(circuit.Cable.MaxAbsVoltage);

    protected override int? Strayed => circuit.Cable.Channels.Strayed;

    protected override string Remedy => circuit.Mode == ClampMode.CurrentClamp
        ? "Inject less current: a value per area is multiplied by the whole axon's area, and all of it enters at one place."
        : "The loop diverged: lower amplifier.gain or amplifier.series_compensation, or bring the electrodes together.";

    public override PlayedEpisode PlayAlone(int index, CancellationToken stop)
    {
        double accepted = spread;
        spread = 0;
        var played = base.PlayAlone(index, stop);
        played.Spread = spread;
        spread = accepted;
        return played;
    }

    public override void Accept(PlayedEpisode played)
    {
        base.Accept(played);
        spread = Math.Max(spread, played.Spread);
    }

    protected override void TakeOver(WiredStage next)
    {
        wired = (WiredAxon)next;
        wired.Circuit.TakeOver(circuit, circuit.Mode, circuit.Clamp.Command);
        circuit = wired.Circuit;
    }

    protected override void TakeCell(SimulatedDevice other)
    {
        var (from, mode) = ((AxonDevice)other, Plan.Protocol.Mode);
        if (CanGoOnWith(from.wired, wired))
            (wired, circuit) = (from.wired, from.circuit);
        else
            circuit.TakeOver(from.circuit, mode, from.circuit.Mode == mode ? from.circuit.Clamp.Command : Plan.Protocol.Holding);
    }

    protected override void Begin(int index, double? holding)
    {
        if (holding is double level)
            wired.Start(level);
        noise.Seed(Plan.Protocol.Seed, index);
    }

    protected override void Apply(ClampMode mode, double command) => circuit.Apply(mode, command);

    protected override void ApplyEffects(OutputEffects effects, double time) => circuit.Cable.SetEffects(effects, time);

    protected override void ResetNoiseAndSettling(double time, bool isRest)
    {
        rested = 0;
        circuit.Cable.SetTime(time);
        noise.Reset(wired, isRest ? null : time);
    }

    protected override int Play(double command, Span<double> frames)
    {
        int played = 0;
        for (int width = Plan.Layout.Width; played * width < frames.Length && (played == 0 || !Excursion.HasDiverged); played++)
        {
            // Applying the command again updates the electronics to the axon's new potentials.
            if (played > 0)
                circuit.Apply(circuit.Mode, command);
            Play(frames.Slice(played * width, width));
        }
        return played;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Play(Span<double> frame)
    {
        noise.Fill(wired, isFirstStep: true);
        var layout = Plan.Layout;
        frame[layout.Voltage] = circuit.Clamp[Node.RecordedVoltage];
        frame[layout.Current] = circuit.Clamp[Node.RecordedCurrent];
        for (int i = 0; i < electrodeColumns.Length; i++)
            frame[electrodeColumns[i]] = circuit.Electrodes[i].Electronics[Node.RecordedVoltage];

        // The true potential is that at the voltage electrode. Currents and conductances are as if the whole axon were there.
        frame[layout.TrueVoltage] = circuit.Voltage;
        if (Plan.Rig.Recorder.Internals)
            layout.PutInternals(frame, wired.Stage.Kinetics, circuit.Voltage, circuit.Cable.Variables(circuit.Cable.Sensor));

        circuit.Advance(wired.StepsPerDraw);
        for (int done = wired.StepsPerDraw; done < wired.Stage.StepsPerSample; done++)
        {
            noise.Fill(wired, isFirstStep: false);
            circuit.Advance();
        }
        if (circuit.Mode == ClampMode.VoltageClamp)
            spread = Math.Max(spread, circuit.Cable.Spread(circuit.Voltage));
    }

    protected override bool Rest()
    {
        circuit.Advance(wired.Stage.StepsPerSample);
        return rested++ % (long)Math.Ceiling(SettlingSpan * Plan.Protocol.SampleRate) == 0 && IsUnchanged() && rested > 1;
    }

    /// <summary>Whether every potential, and the gates where the current enters, are as at the last call.</summary>
    private bool IsUnchanged()
    {
        var cable = circuit.Cable;
        int index = 0;
        double moved = 0;
        void Compare(ReadOnlySpan<double> values)
        {
            for (int i = 0; i < values.Length; i++, index++)
            {
                moved = Math.Max(moved, Math.Abs(values[i] - earlier[index]));
                earlier[index] = values[i];
            }
        }
        Compare(cable.Voltages);
        Compare([circuit.Clamp[Node.RecordedVoltage]]);
        Compare(cable.Variables(cable.Stimulus)[..Plan.Kinetics.Variables.Count]);
        return moved <= StillVolts;
    }
}
