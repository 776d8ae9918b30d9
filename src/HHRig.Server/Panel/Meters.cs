using HHRig.Application.Live;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Circuits;
using HHRig.Core.Recordings;
using HHRig.Core.Running;
using HHRig.Server.Scope;

namespace HHRig.Server.Panel;

/// <summary>The panel's readings: test pulse, loop, the run's progress and its I-V relation. For one thread only.</summary>
internal sealed class Meters(LiveRig live, Oscilloscope scope)
{
    // Each is cached with what it was worked out from.
    private (LiveSettings? Of, object? Figures) loop;
    private ((LiveRun, int, Outcome?)? Of, object? Points) curve;

    public object Read()
    {
        var status = live.Status;
        var buffer = status.State is RigState.Armed or RigState.Running ? scope.Latest : null;
        var pulse = live.ReadPulses();
        var progress = status.Progress;
        var clipping = scope.Latest?.TakeClipping();
        double? Now(string channel) => buffer?.Header.IndexOf(channel) is >= 0 and int index ? buffer.Latest[index] : null;

        if (!ReferenceEquals(loop.Of, status.Settings))
            loop = (status.Settings, Loop(status.Settings));
        if (status.Run is { } run && (run, run.Progress.Episodes, run.Outcome) is var now && curve.Of != now)
            curve = (now, GrowingCurve.Of(run));
        return new
        {
            Kind = "meters",
            Pulse = pulse,
            Loop = loop.Figures,
            Voltage = pulse?.HoldingVoltage ?? Now(Channel.Voltage),
            Current = pulse?.HoldingCurrent ?? Now(Channel.Current),
            TrueVoltage = Now(Channel.TrueVoltage),
            Clipping = new { Voltage = clipping?.Voltage ?? false, Current = clipping?.Current ?? false },
            Progress = progress,
            scope.Latest?.Lost,
            Curve = curve.Points,
        };
    }

    private static object? Loop(LiveSettings settings)
    {
        if (settings.Standby.Value.Mode != ClampMode.VoltageClamp)
            return null;
        var rig = settings.Actual().Value;
        var figures = LoopFigures.Of(rig, noise: false);
        var trouble = figures.Advice();
        double fastestSeen = Math.Min(2 * rig.Recorder.Filter?.Cutoff ?? double.MaxValue, settings.Standby.Value.SampleRate / 2);
        return new
        {
            Verdict = figures.IsStable == false ? "oscillates"
                : trouble is not null ? "rings"
                : figures.Step is null ? "none"
                : "steady",
            PhaseMargin = figures.Margins.Phase,
            figures.Step?.SettlingTime,
            figures.Step?.Overshoot,

            // In a drill, naming the knob to blame would give the answer away.
            Advice = settings.Hidden.Count > 0 ? null : trouble,
            IsTooFastToSee = trouble is not null && figures.IsStable == true && figures.RingingFrequency() > fastestSeen,
            Note = figures.Notes is [var note, ..] ? note : null,
        };
    }
}
