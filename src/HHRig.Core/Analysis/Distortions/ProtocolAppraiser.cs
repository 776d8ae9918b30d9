using HHRig.Core.Analysis.Loops;
using HHRig.Core.Circuits;
using HHRig.Core.Parameters;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Core.Analysis.Distortions;

/// <summary>Scores each setting by the errors in a protocol's result, as well as by its loop figures.</summary>
internal sealed class ProtocolAppraiser(
    Bound<Rig> rig, Bound<Protocol> protocol, MeasureSettings settings, CancellationToken stop) : Appraiser(rig)
{
    public override IReadOnlyList<Metric> Metrics => DistortionFigure.WithLoopFigures;

    public override bool IsSlow => true;

    // Both have a holding potential, and the protocol's is the one in force.
    public override IEnumerable<Parameter> Parameters =>
        protocol.Parameters.Where(each => Setting.Split(each.Key)[0] != "epoch").Concat(Rig.Parameters);

    /// <summary>The loop figures at the potential that the protocol holds.</summary>
    public static LoopFigures LoopOf(Rig rig, Protocol protocol, bool noise = true) =>
        LoopFigures.Of(protocol.Mode == ClampMode.VoltageClamp ? rig with { Holding = protocol.Holding } : rig, noise);

    public override KeyRange Range(string text, string source) => KeyRange.Parse(text, Rig, source, protocol.Value);

    public override Scorecard At(IReadOnlyList<KeyRange> ranges, IReadOnlyList<double> values, bool noise = true)
    {
        var keys = ranges.Zip(values).ToLookup(each => ProtocolKeys.Owns(each.First.Key));
        var changed =
            KeyRange.Apply(Rig, [.. keys[false].Select(each => each.First)], [.. keys[false].Select(each => each.Second)]);
        var played = keys[true].Aggregate(protocol.Value, (before, each) =>
            KeyRange.With(before, changed, each.First.Key, new Setting(Quantity.Write(each.Second, each.First.Dimension))).Value);
        var loop = LoopOf(changed, played, noise);

        // The search shares the cores among its settings, so each is played on one.
        var distortion = loop.IsStable == true
            ? new DistortionMeter(changed, played, settings, threads: 1, stop).Errors()
            : RecordingDistortion.Unstable;
        return distortion.Score(loop);
    }
}
