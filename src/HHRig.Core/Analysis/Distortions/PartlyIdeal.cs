using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using static HHRig.Core.Analysis.Distortions.DistortionCause;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>The rigs between the ideal one and the real one. Each has the causes up to one of them, and none after it.</summary>
internal static class PartlyIdeal
{
    /// <param name="last">The last cause that is in force. Null for the ideal rig.</param>
    /// <param name="isQuiet">Leaves out white noise.</param>
    public static Plan Plan(Rig rig, Protocol protocol, DistortionCause? last, bool isQuiet = false)
    {
        // Leak pulses move the sweeps in time, which matters if the rig changes or the sync pulse is late at random.
        bool keepsTime = rig.Changes.Count > 0 || rig.Sync.Jitter > 0;
        if (last is null && protocol.LeakSubtraction is { } leak)
            protocol = protocol with { LeakSubtraction = keepsTime ? leak with { IsBlank = true, Holding = null } : null };
        return Planner.Plan(
            rig, protocol, alter: each => Of(isQuiet ? each with { Noise = each.Noise.WithoutWhite() } : each, last));
    }

    /// <summary>Whether adding this cause changes anything, at any stage of a plan of the real rig.</summary>
    public static bool Has(Plan plan, DistortionCause cause)
    {
        static object Electronics(Rig rig) =>
            (rig.Amplifier, rig.VoltageElectrode, rig.CurrentElectrode, rig.Noise, rig.Recorder);
        return cause == DistortionCause.LeakSubtraction
            ? plan.Protocol.LeakSubtraction is not null
            : plan.Stages.Any(stage => !Electronics(Of(stage.Rig, cause)).Equals(Electronics(Of(stage.Rig, cause - 1))));
    }

    /// <summary>The seal stays, as a leak of the cell's. Channels that open at random are their mean in every one.</summary>
    private static Rig Of(Rig rig, DistortionCause? last)
    {
        bool areElectrodesReal = last >= (rig.Amplifier.HasGain ? FiniteGain : Filter);
        var sensor = rig.VoltageElectrode;
        return rig with
        {
            Membrane = rig.Membrane with { Channels = [.. rig.Membrane.Channels.Select(each => each with { Count = null })] },
            Amplifier = AmplifierOf(rig, last),
            VoltageElectrode = areElectrodesReal ? sensor
                : last >= Offset ? new() { Offset = sensor.Offset, JunctionPotential = sensor.JunctionPotential }
                : new(),
            CurrentElectrode =
                areElectrodesReal ? rig.CurrentElectrode : new() { SealResistance = rig.CurrentElectrode.SealResistance },
            Noise = last >= DistortionCause.Noise ? rig.Noise : new(),
            Recorder = last == DistortionCause.Converter ? rig.Recorder with { Internals = false }
                : new() { Filter = last >= Filter ? rig.Recorder.Filter : null },

            // Euler's error is no part of a real rig.
            Solver = rig.Solver.Method == Method.Euler ? new() : rig.Solver,
        };
    }

    private static Amplifier AmplifierOf(Rig rig, DistortionCause? last)
    {
        var real = rig.Amplifier;
        if (last >= Filter)
            return last == DistortionCause.Converter ? real : real with { CurrentResistorError = 0 };

        // A feedback loop is never taken apart, since what is left of it may oscillate.
        if (last == FiniteGain && real.HasGain)
            return real with { CurrentResistorError = 0, StimulusLag = null, CommandDelay = null };
        if (!(last >= SeriesResistance) || real.Kind == AmplifierKind.Ideal || rig.Membrane.SeriesResistance == 0)
            return new();

        // With infinite gain and bandwidth, any amplifier holds the near side of Rs at the command, as a patch amplifier does.
        var perfect = new Amplifier
        {
            Kind = AmplifierKind.Patch,
            SeriesCompensation = real.SeriesCompensation,
            CompensationLag = real.CompensationLag,
            SeriesResistanceSetting = real.SeriesResistanceSetting,
            SlowCapacitance = real.HasGain ? null : real.SlowCapacitance,
            SeriesPrediction = real.HasGain ? null : real.SeriesPrediction,
        };
        return last == SeriesResistance ? perfect : perfect with
        {
            Compliance = real.Compliance,
            SlewRate = real.SlewRate,

            // Only an output that lags has a slope to limit.
            Bandwidth = real.SlewRate is null ? null : real.Bandwidth,
        };
    }
}
