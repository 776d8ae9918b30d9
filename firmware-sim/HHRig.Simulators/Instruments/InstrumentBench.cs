using HHRig.Core.Numerics;
using HHRig.Core.Running;
using HHRig.Hardware.Benches;
using HHRig.Simulators.Boards;

namespace HHRig.Simulators.Instruments;

/// <summary>When a recorder samples, in seconds from its trigger.</summary>
internal sealed record Sampling(double Start, double Step, int Count, int Channels);

/// <summary>
/// The bench that instruments share, with the command on output 0. A burst takes its time on the clock, so a command can come in
/// the middle of one. The bench is brought up to that time before each message.
/// </summary>
internal sealed class InstrumentBench(IBench bench, IClock clock, OutputWitness? witness = null)
{
    private const double IdlePeriod = 20e-6, ShortestPeriod = 1e-6, LongestIdle = 2, Negligible = 1e-7;

    private readonly long origin = clock.Now;
    private SeededRandom random = new(1, RandomStream.SyncJitter, 0);
    private Playback? playback;
    private Capture? capture;

    // Seconds: the time of the latest message, and how far the wired bench has been run.
    private double present, simulated;

    // The volts of the output, and those that the wired bench was last given.
    private double level, driven;

    // While a recorder runs: when it took its latest sample, and the volt-seconds of the output since then.
    private double sampled, area;

    /// <summary>Held while any instrument carries out a message.</summary>
    public Lock Gate { get; } = new();

    /// <summary>The generator's volts, given the point of its waveform that it is at, or null between bursts.</summary>
    public Func<double?, double> Output { get; set; } = _ => 0;

    /// <summary>The share by which a scope's crystal runs fast, against the generator's.</summary>
    public double ScopeClockError { get; set; }

    /// <summary>The rms noise of a recorder's inputs, in codes.</summary>
    public double Noise { get; set; }

    public bool IsPlaying => playback is not null;

    public bool IsRecording => capture is not null;

    /// <summary>Plays and samples what has fallen due.</summary>
    public void CatchUp()
    {
        present = (clock.Now - origin) / 1e9;
        while (true)
        {
            double point = playback?.NextAt ?? double.PositiveInfinity, sample = capture?.NextAt ?? double.PositiveInfinity;
            if (Math.Min(point, sample) > present)
                return;
            if (point <= sample)
                PlayPoint(point);
            else
                TakeSample(sample);
        }
    }

    /// <summary>Brings the wire into line with <see cref="Output"/>, after a setting has changed.</summary>
    public void Refresh() => Drive(present);

    public void Play(double[] points, double rate)
    {
        RunTo(present);
        if (capture is null)
            bench.Expect(Math.Clamp(1 / rate, ShortestPeriod, IdlePeriod));
        playback = new Playback(points, rate, present);
    }

    public void StopPlaying()
    {
        if (playback is not null)
            RunTo(present);
        playback = null;
    }

    /// <summary>In codes.</summary>
    public double DrawNoise() => Noise > 0 ? Noise * random.Gaussian() : 0;

    /// <summary>
    /// Triggers a recorder now. Its sample clock was already running, so its samples come up to half a step sooner or later than
    /// it says. Those from before the trigger have the volts of this moment.
    /// </summary>
    /// <param name="full">Gets each channel's samples, once the last has been taken.</param>
    public void Record(Sampling sampling, Action<double[][]> full)
    {
        RunTo(present);
        double jitter = (random.Uniform() - 0.5) * sampling.Step, stretch = 1 / (1 + ScopeClockError);
        sampling = sampling with { Start = (sampling.Start * stretch) + jitter, Step = sampling.Step * stretch };
        bench.Expect(sampling.Step);
        capture = new Capture(sampling, present, full);
        (sampled, area) = (simulated, 0);
    }

    public void StopRecording()
    {
        if (capture is not null)
            RunToSample(simulated);
        capture = null;
    }

    private void PlayPoint(double time)
    {
        if (++playback!.Index == playback.Points.Length)
        {
            RunTo(time);
            playback = null;
        }
        Drive(time);
    }

    private void TakeSample(double time)
    {
        RunTo(time);
        RunToSample(time);
        var taking = capture!;
        for (int channel = 0; channel < taking.Samples.Length; channel++)
            taking.Samples[channel][taking.Count] = bench.Sense(channel);
        if (++taking.Count < taking.Sampling.Count)
            return;
        capture = null;
        taking.Full(taking.Samples);
    }

    private void Drive(double time)
    {
        double volts = Output(playback?.Points[playback.Index]);
        if (volts == level)
            return;
        RunTo(time);
        level = volts;
        if (capture is null)
            bench.Drive(0, driven = level);
        witness?.Invoke(time, "ao0", volts);
    }

    private void RunTo(double time)
    {
        if (time <= simulated)
            return;
        if (capture is not null)
        {
            (area, simulated) = (area + (level * (time - simulated)), time);
            return;
        }
        bool idle = playback is null;
        if (idle)
            bench.Expect(IdlePeriod);
        bench.Advance(idle ? Math.Min(time - simulated, LongestIdle) : time - simulated);
        simulated = time;
    }

    /// <summary>
    /// The wired bench moves in whole steps of the recorder. Over a step in which the output changes it gets the output's mean,
    /// so that the change keeps its own time and is not rounded to a sample's.
    /// </summary>
    private void RunToSample(double time)
    {
        if (time > sampled)
        {
            double mean = area / (time - sampled);
            if (Math.Abs(mean - driven) > Negligible)
                bench.Drive(0, driven = mean);
            bench.Advance(time - sampled);
            (sampled, area) = (time, 0);
        }
        if (driven != level)
            bench.Drive(0, driven = level);
    }

    private sealed record Playback(double[] Points, double Rate, double Began)
    {
        public int Index { get; set; }

        public double NextAt => Began + ((Index + 1) / Rate);
    }

    private sealed record Capture(Sampling Sampling, double Triggered, Action<double[][]> Full)
    {
        public double[][] Samples { get; } = [.. Enumerable.Range(0, Sampling.Channels).Select(_ => new double[Sampling.Count])];

        public int Count { get; set; }

        public double NextAt => Triggered + Sampling.Start + (Count * Sampling.Step);
    }
}
