using HHRig.Application.Connections;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Hardware;

namespace HHRig.Application.Amplifiers;

/// <param name="StepTo">Also take a full step to this potential.</param>
/// <param name="Protocol">Also find the loop's worst point along this.</param>
/// <param name="Measure">Also measure on the rig's device, with steps of <paramref name="Step"/> volts.</param>
internal sealed record AmpRequest(Bound<Rig> Rig, IReadOnlyList<Requirement> Requirements,
    double? StepTo = null, Protocol? Protocol = null, bool Measure = false, double? Step = null, double? Rate = null)
{
    /// <summary>Takes the place of the device that the rig names, as one on a simulated clock does.</summary>
    public IDaq? Device { get; init; }
}

/// <summary>A part that was not asked for, or that this rig does not have, is null or empty.</summary>
internal sealed record AmpResult(LoopFigures Model, LargeStep? FullStep, IReadOnlyList<ReportedPoint> IvRelation,
    AlongProtocol? Along, BlackBox? Measured, IReadOnlyList<RequirementResult> Requirements, IReadOnlyList<Problem> Warnings)
{
    /// <summary>Part of a measurement on a membrane that a board runs.</summary>
    public ExcitableStep? Excitable { get; init; }

    public bool IsAccepted => Requirements.All(each => each.IsMet);
}

/// <summary>Finds how well a clamp holds. Requirements are held against the measurement, or with none the model.</summary>
internal static class AmplifierTest
{
    public static AmpResult Run(AmpRequest request, IFrontEnd frontEnd)
    {
        var (bound, rig) = (request.Rig, request.Rig.Value);
        if (request.Requirements.Count > 0 && rig.Bench.TimeScale != 1)
            throw new RefusedException([bound.Source.Locate(new Problem(
                "an amplifier's lags do not slow with the bench, so this would flatter it. Remove it to check requirements.",
                "hardware.time_scale"))]);
        if (request.StepTo is double to && Math.Abs(to - rig.Holding) < 1e-6)
            throw RefusedException.OfArgument(
                "step-to", "this is the holding potential, so there is no step. Choose another level.");

        var model = LoopFigures.Of(rig);
        List<Problem> warnings = [.. bound.Warnings];
        if (rig.Membrane.InitialVoltage is not null)
            warnings.Add(new("the small-signal figures take this cell's gates as frozen as they start.", "membrane.model"));
        if (model.Advice() is { } advice)
            warnings.Add(bound.Source.Locate(advice));
        frontEnd.Warn(warnings);

        var fullStep = request.StepTo is double level ? LargeStep.Of(model, level) : null;
        var ivRelation = request.StepTo is not null && model.Step is not null ? ReportedCurves.Of(rig) : [];
        var along = request.Protocol is null ? null : AlongProtocol.Of(rig, request.Protocol, frontEnd.Stop);
        var (measured, excitable) = request.Measure ? Measure(request, model, frontEnd, warnings) : default;
        var results = request.Requirements.Select(each => measured is null
            ? RequirementResult.Of(each, model)
            : RequirementResult.Of(each, measured.Readings.Single(reading => reading.Merit == each.Merit)));
        return new(model, fullStep, ivRelation, along, measured, [.. results], warnings) { Excitable = excitable };
    }

    private static (BlackBox? Small, ExcitableStep? Full) Measure(
        AmpRequest request, LoopFigures model, IFrontEnd frontEnd, List<Problem> warnings)
    {
        if (model.Rig.Bench.IsVirtual)
            LoopFigures.CheckHasLoop(model.Rig);
        var rig = request.Rig with { Value = request.Rig.Value with { Changes = [] } };
        var real = model.Rig.Bench.IsVirtual ? null : new RealBench(rig, frontEnd, warnings, request.Device);
        using var bench = (IClampBench?)real ?? new VirtualBench(rig.Value, frontEnd.Stop);
        bool isExcitable = ExcitableStep.Suits(model.Rig);
        BlackBox? small = null;
        real?.Cover(request.Step ?? BlackBox.DefaultSize(model.Rig));
        real?.AmplifierTest = "the small steps and sines";
        try
        {
            small = new BlackBox(model, bench, request.Step, request.Rate);
        }
        catch (RefusedException refusal) when (isExcitable && request.Requirements.Count == 0
            && refusal.Problems is [{ Key: "hardware.injection" } problem])
        {
            // Converters that are too coarse for the currents at rest may still serve for a full step.
            warnings.Add(problem with { Message = $"the small steps are left out, since {problem.Message}" });
            frontEnd.Warn([warnings[^1]]);
        }
        real?.AmplifierTest = "the full step";
        double rate = small?.Rate ?? request.Rate ?? bench.RateNear(double.PositiveInfinity);
        return (small, isExcitable ? new(model, bench, rate, request.StepTo, frontEnd.Stop) : null);
    }
}
