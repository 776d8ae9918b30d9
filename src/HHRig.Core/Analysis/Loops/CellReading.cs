using HHRig.Core.Analysis.Traces;
using HHRig.Core.Circuits;
using HHRig.Core.Plans.Sequences;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Loops;

/// <summary>One membrane test of a sequence. A value that it could not give is NaN, and the note says why.</summary>
/// <param name="Time">When the test began, in seconds on the day's clock.</param>
/// <param name="Sweep">The sweep of that run which came next, from 1.</param>
internal sealed record CellReading(double Time, int Run, int Sweep)
{
    public double AccessResistance { get; init; } = double.NaN;

    public double MembraneResistance { get; init; } = double.NaN;

    public double Capacitance { get; init; } = double.NaN;

    public double HoldingCurrent { get; init; } = double.NaN;

    /// <summary>Why a value is missing or rough. Empty if none is.</summary>
    public string Note { get; init; } = "";

    public double ValueOf(CellValue value) => value switch
    {
        CellValue.AccessResistance => AccessResistance,
        CellValue.MembraneResistance => MembraneResistance,
        CellValue.Capacitance => Capacitance,
        _ => HoldingCurrent,
    };

    /// <summary>Why a rig's amplifier keeps the test from giving the cell's own access resistance. Null if it does not.</summary>
    public static string? Obstacle(Rig rig) => rig.Amplifier switch
    {
        { Kind: AmplifierKind.Ideal } => "An ideal clamp shows neither access resistance nor capacitance.",
        { Kind: not AmplifierKind.Patch } => "A feedback clamp hides the access resistance.",
        { SlowCapacitance: > 0 } => "amplifier.slow_capacitance cancels the transient that gives access and capacitance.",
        { SeriesCompensation: > 0 } => "The access resistance is rough: what the rig says is compensated is added back.",
        _ => null,
    };

    /// <summary>Fits a test's frames, which are its pulses end to end.</summary>
    /// <param name="range">The most that the recorded current can show.</param>
    public CellReading With(ReadOnlySpan<double> frames, ScheduledRun run, Rig rig, double range)
    {
        int length = frames.Length / run.Plan.Layout.Width / run.Test!.Pulses;
        return With(TestPulse.Played(Traces(frames, run, length), run.TestProtocol((int)(length / run.PulsePeriod))), rig, range);
    }

    /// <param name="range">The most that the recorded current can show.</param>
    public CellReading With(TestPulse pulse, Rig rig, double range)
    {
        var reading = Fitted(pulse, rig, range);
        return !IsDrifting(pulse) ? reading : reading with
        {
            HoldingCurrent = double.NaN,
            MembraneResistance = double.NaN,
            Note = $"The current at holding is not steady, as in a tail. Leave longer after each sweep. {reading.Note}".Trim(),
        };
    }

    /// <summary>Whether the baseline's slope is clear of the noise, and would be a fifth of the step's steady current.</summary>
    private static bool IsDrifting(TestPulse pulse)
    {
        int half = pulse.On / 2;
        if (half < TestPulse.MinSamples / 2)
            return false;
        Measurement Part(int from) => Measurement.Of(pulse.Current.AsSpan(from, half), pulse.Rate);

        // The halves' middles are a quarter of the step's length apart.
        double drift = Math.Abs(Part(half).Mean - Part(0).Mean);
        return drift > 1.5 * Part(half).Deviation && 4 * drift > 0.2 * Math.Abs(pulse.SteadyChange(pulse.Current));
    }

    private CellReading Fitted(TestPulse pulse, Rig rig, double range)
    {
        double[] baseline = [.. pulse.Current[..pulse.On].Where(double.IsFinite)];
        if (baseline.Length == 0 || pulse.Current.Count(double.IsNaN) > pulse.Current.Length / 10)
            return this with { Note = "The current was not recorded, or too many of its samples were lost." };
        bool IsClipped(double current) => Math.Abs(current) >= 0.99 * range;
        if (baseline.Any(IsClipped) || pulse.Current[pulse.LastQuarter].Any(IsClipped))
            return this with { Note = "The current is at the end of its range." };
        var held = this with { HoldingCurrent = baseline.Average() };
        if (pulse.Current.Any(IsClipped))
            return held with { Note = "The transient is clipped. Use a smaller step, or a wider range." };
        if (pulse.Off - pulse.On < TestPulse.MinSamples)
            return held with { Note = "The step has too few samples. Make it longer, or sample faster." };
        if (rig.Amplifier is { Kind: AmplifierKind.Ideal } or { Kind: AmplifierKind.Patch, SlowCapacitance: > 0 })
            return held with { MembraneResistance = SteadyResistance(pulse), Note = Obstacle(rig)! };

        var test = MembraneTest.Of(pulse, rig, ClampMode.VoltageClamp, isFilterCertain: rig.Bench.IsVirtual);
        double Unless(ProblemCode doubt, Estimate value) =>
            double.IsFinite(value.Value) && test.Warnings.All(warning => warning.Code != doubt) ? value.Value : double.NaN;
        var read = held with
        {
            AccessResistance = Unless(ProblemCode.BriefTransient, test.AccessResistance)
                + rig.Amplifier.CompensatedResistance(rig.Membrane.SeriesResistance),
            Capacitance = Unless(ProblemCode.BriefTransient, test.Capacitance),
            MembraneResistance = Unless(ProblemCode.NoisySteadyCurrent, test.MembraneResistance),
        };
        string doubts = test.Warnings.Count > 0
            ? string.Join(' ', test.Warnings.Select(each => char.ToUpperInvariant(each.Message[0]) + each.Message[1..]))
            : double.IsNaN(read.Capacitance + read.MembraneResistance) ? test.Method : "";
        return read with { Note = $"{Obstacle(rig)} {doubts}".Trim() };
    }

    /// <summary>ΔV / ΔI, which has any access resistance in it. NaN if ΔI is lost in the noise.</summary>
    private static double SteadyResistance(TestPulse pulse) =>
        pulse.SteadyChange(pulse.Current) is var change && Math.Abs(change) > pulse.Noise / Math.Sqrt(pulse.Sweeps)
            ? pulse.Size / change
            : double.NaN;

    private static (double[] Voltage, double[] Current)[] Traces(ReadOnlySpan<double> frames, ScheduledRun run, int length)
    {
        var layout = run.Plan.Layout;
        var traces = new (double[] Voltage, double[] Current)[run.Test!.Pulses];
        for (int pulse = 0, at = 0; pulse < traces.Length; pulse++)
        {
            var (voltage, current) = traces[pulse] = (new double[length], new double[length]);
            for (int k = 0; k < length; k++, at += layout.Width)
                (voltage[k], current[k]) = (frames[at + layout.Voltage], frames[at + layout.Current]);
        }
        return traces;
    }
}
