using System.Collections.Immutable;
using HHRig.Core.Circuits;

namespace HHRig.Core.Protocols;

internal enum Shape
{
    Step,
    Ramp,
    PulseTrain,
    Biphasic,
    Triangle,
    Cosine,
    Sine,
    Chirp,
    Noise,
    Waveform,
}

/// <summary>A value that may change from sweep to sweep, by an increment or down a list.</summary>
internal readonly record struct Swept(double First, double Increment = 0, IReadOnlyList<double>? Values = null)
{
    public static implicit operator Swept(double value) => new(value);

    public static Swept Of(IReadOnlyList<double> values) => new(values[0], 0, values);

    /// <param name="sweep">From 0. Past the end of a list, its last value stays.</param>
    public double At(int sweep) => Values is null ? First + (sweep * Increment) : Values[Math.Min(sweep, Values.Count - 1)];

    /// <summary>Each value times a factor, plus an offset.</summary>
    public Swept Times(double factor, double offset = 0) =>
        new((First * factor) + offset, Increment * factor, Values?.Select(value => (value * factor) + offset).ToList());
}

/// <summary>One stretch of a sweep. <see cref="Segment"/> says what each shape makes of these values.</summary>
/// <param name="Level">Null keeps the level before, as for a sine, chirp or noise centred on it.</param>
internal sealed record Epoch(Swept? Level, Swept Duration, Shape Shape = Shape.Step)
{
    /// <summary>Null for the protocol's mode.</summary>
    public ClampMode? Mode { get; init; }

    /// <summary>Replaces the level before, from which ramps and trains start.</summary>
    public Swept? From { get; init; }

    public Swept Period { get; init; }

    public Swept Width { get; init; }

    /// <summary>Peak for a sine or chirp, RMS for noise.</summary>
    public Swept Amplitude { get; init; }

    /// <summary>A sine's frequency, a chirp's first, or noise's bandwidth (0 for white).</summary>
    public Swept Frequency { get; init; }

    public double EndFrequency { get; init; }

    public Waveform? Waveform { get; init; }

    /// <summary>Multiplies the waveform's samples.</summary>
    public Swept Scale { get; init; } = 1;

    /// <summary>What a dynamic clamp's conductances do meanwhile, by name, in siemens. Their durations are not used.</summary>
    public ImmutableSortedDictionary<string, Epoch> Conductances { get; init; } = NoneNamed;

    /// <summary>For one of those: whether its levels are shares of the size of a channel with no conductance.</summary>
    public bool IsShare { get; init; }

    /// <summary>What the rig's extra outputs do meanwhile, by name. Their durations are not used.</summary>
    public ImmutableSortedDictionary<string, Epoch> Outputs { get; init; } = NoneNamed;

    /// <summary>For one of those: <see cref="Dimension.Switch"/>, or the dimension of a <see cref="WireUnit"/>.</summary>
    public Dimension? Unit { get; init; }

    public static ImmutableSortedDictionary<string, Epoch> NoneNamed { get; } =
        ImmutableSortedDictionary.Create<string, Epoch>(StringComparer.Ordinal);

    /// <summary>The same shape, with every level times a factor.</summary>
    public Epoch Times(double factor) => factor == 1 ? this : this with
    {
        Level = Level?.Times(factor),
        From = From?.Times(factor),
        Amplitude = Amplitude.Times(factor),
        Scale = Scale.Times(factor),
    };
}

/// <summary>Stored samples to play. Each trace serves one sweep; the last serves any further ones.</summary>
internal sealed record Waveform(double SampleRate, IReadOnlyList<double[]> Traces)
{
    public const int MaxSamples = 1_000_000;

    public double Min { get; } = Traces.Min(trace => trace.Min());

    public double Max { get; } = Traces.Max(trace => trace.Max());

    /// <summary>Straight lines join the samples, and the last one stays.</summary>
    public double At(int sweep, double position)
    {
        double[] trace = Traces[Math.Min(sweep, Traces.Count - 1)];
        if (position >= trace.Length - 1)
            return trace[^1];
        int k = (int)position;
        return trace[k] + ((trace[k + 1] - trace[k]) * (position - k));
    }
}
