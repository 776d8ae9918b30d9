namespace HHRig.Core.Analysis.Distortions;

/// <summary>What may distort a recording, in the order in which each is added to the ideal rig.</summary>
internal enum DistortionCause
{
    /// <summary>It is first so that, as in the real recording, it takes the capacitive transient out of all the rest.</summary>
    LeakSubtraction,

    /// <summary>The voltage electrode's offset and junction potential.</summary>
    Offset,

    /// <summary>Rs with its compensation and prediction, behind an amplifier that is otherwise perfect.</summary>
    SeriesResistance,

    /// <summary>A feedback amplifier's gain, with the lags in its loop; and any amplifier's compliance and slew rate.</summary>
    FiniteGain,

    /// <summary>All else that limits the bandwidth, from the command's input to the recorder's.</summary>
    Filter,

    Noise,

    /// <summary>The recorder's sample rate, range and bits, and the error of the resistor that reads the current.</summary>
    Converter,
}
