using HHRig.Core.Analysis.Traces;
using HHRig.Core.Recordings;

namespace HHRig.Core.Analysis;

/// <summary>A recording's own noise: the residual that even a perfect model would leave.</summary>
internal static class NoiseFloor
{
    private const int MaxSweeps = 50;
    private const int MaxSamples = 100_000;
    private const int MinSamples = 8;

    // A span of this many samples that scatters this much more than its second half began with a transient.
    private const int MinHalved = 200;
    private const double MaxEarlyExcess = 1.5;

    /// <summary>
    /// The RMS scatter between sweeps while their commands are the same. With one sweep it is the scatter before the command
    /// first moves, and with no command that of the first 1/64 of each sweep. NaN if there are too few samples.
    /// </summary>
    public static double Of(Recording recording, int channel)
    {
        double[] Start(int sweep, int c) =>
            recording.Trace(sweep, c, 0, (int)Math.Min(MaxSamples, recording.Sweeps[sweep].Length));
        var sweeps = Enumerable.Range(0, Math.Min(MaxSweeps, recording.Sweeps.Count)).ToList();
        var commands = recording.Header.CommandChannel is int command ? sweeps.ConvertAll(sweep => Start(sweep, command)) : null;
        var traces = sweeps.ConvertAll(sweep => Start(sweep, channel));

        // Each difference of two sweeps has twice the variance of one.
        if (commands is [var first, _, ..] && commands.Min(each => each.AsSpan().CommonPrefixLength(first)) is var alike
            && alike >= MinSamples)
        {
            return Root(traces.Zip(traces.Skip(1))
                .SelectMany(pair => pair.First.Zip(pair.Second, (a, b) => (a - b) * (a - b) / 2).Take(alike)));
        }

        int Quiet(int sweep) =>
            commands?[sweep] is not [var holding, ..] levels ? (int)Math.Min(MaxSamples, recording.Sweeps[sweep].Length / 64)
            : levels.AsSpan().IndexOfAnyExcept(holding) is >= 0 and var moves ? moves : 0;
        int quiet = sweeps.Select(Quiet).Where(count => count > 0).DefaultIfEmpty().Min();
        return quiet < MinSamples
            ? double.NaN
            : Root(traces.Where(trace => trace.Length >= quiet)
                .Select(trace => Math.Pow(Settled(trace.AsSpan(0, quiet)), 2)));
    }

    /// <summary>The RMS scatter about each sweep's own mean, in a span that is known to be quiet.</summary>
    public static double Within(Recording recording, int channel, Window quiet)
    {
        var (start, end) = quiet.Samples(recording.Header);
        return Root(
            from sweep in Enumerable.Range(0, Math.Min(MaxSweeps, recording.Sweeps.Count))
            let count = (int)Math.Min(MaxSamples, Math.Min(end, recording.Sweeps[sweep].Length) - start)
            where count >= MinSamples
            select Math.Pow(Measurement.Of(recording.Trace(sweep, channel, start, count), 1).Deviation, 2));
    }

    /// <summary>A sweep may open with a step from the holding level, which its command does not show.</summary>
    private static double Settled(ReadOnlySpan<double> quiet)
    {
        double whole = Measurement.Of(quiet, 1).Deviation, late = Measurement.Of(quiet[(quiet.Length / 2)..], 1).Deviation;
        return quiet.Length >= MinHalved && whole > MaxEarlyExcess * late ? late : whole;
    }

    private static double Root(IEnumerable<double> squares) =>
        Math.Sqrt(squares.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Average());
}
