using MathNet.Numerics.Distributions;

namespace HHRig.Hardware.Benches;

/// <summary>A real device's converters, noise and delay, on a simulated bench and in lock step, for rehearsals.</summary>
/// <param name="quantised">The one input that goes through a converter. Any other is exact.</param>
internal sealed class ModelDaq(DaqInfo info, IBench bench, int? quantised) : IDaq
{
    public DaqInfo Info => info;

    public long Ticks { get; private set; }

    /// <summary>The round trip that it reports, since it has no link to measure.</summary>
    public double RoundTrip { get; init; }

    /// <summary>
    /// For the ticks of a board's own loop: seconds by which the quantised input is sampled before the next row's outputs. The
    /// other inputs keep their row's time, since a loop is not to blame for when they are sampled.
    /// </summary>
    public double? Latency { get; init; }

    public double RestingLevel(int output) => 0;

    public double NearestRate(double rate) => rate;

    public double MeasureRoundTrip() => RoundTrip;

    public IDaqStream Arm(DaqSetup setup)
    {
        double tick = 1 / setup.Rate;
        var split = Latency is double latency ? TickSplit.Of(tick, latency) : new TickSplit(tick, tick, 0);
        bench.Expect(split.Part);
        var stream = new Stream(this, bench, setup, quantised, split);
        for (int i = 0; i < info.Delay; i++)
            stream.Sample(after: 0);
        return stream;
    }

    public void Release()
    {
    }

    public void Dispose()
    {
    }

    private sealed class Stream(ModelDaq daq, IBench bench, DaqSetup setup, int? quantised, TickSplit split) : IDaqStream
    {
        // Dither, so that an unstable loop cannot rest on a code.
        private readonly Random dither = new(1);
        private readonly Queue<double> inputs = new(), pipeline = new();
        private readonly double[] sampled = new double[setup.Inputs.Length];
        private readonly int commandAt = Array.FindLastIndex(setup.Outputs, output => !output.IsDigital);
        private long written, read;
        private double sensed, drive;

        public int Room => (int)(daq.Info.Buffer - (written - read));

        public long MissedTicks => 0;

        public void Write(ReadOnlySpan<double> row)
        {
            if (setup.Loop is { } loop && written > 0)
                drive += loop.Smoothing * (Math.Clamp(loop.Gain * (row[commandAt] - sensed), -loop.Limit, loop.Limit) - drive);
            for (int i = 0; i < row.Length; i++)
            {
                if (setup.Outputs[i].IsDigital)
                    bench.DriveDigital(setup.Outputs[i].Connector, row[i] > 0);
                else
                    bench.Drive(setup.Outputs[i].Connector, Converted(setup.Loop is null ? row[i] : drive));
            }
            Sample(split.After);
            for (int i = 0; i < setup.Inputs.Length; i++)
                inputs.Enqueue(sensed = pipeline.Dequeue());
            if (setup.Loop is not null)
                inputs.Enqueue(drive);
            bench.Advance(split.Before);
            (written, daq.Ticks) = (written + 1, daq.Ticks + 1);
        }

        public void Wait()
        {
        }

        public RowState Read(Span<double> volts)
        {
            if (read == written)
                return RowState.NotYet;
            read++;
            for (int i = 0; i < setup.InputWidth; i++)
                volts[i] = inputs.Dequeue();
            return RowState.Good;
        }

        public double ReadSlow(int input) => bench.Sense(input);

        public void Stop()
        {
        }

        public void Dispose()
        {
        }

        /// <param name="after">Seconds that pass before the quantised input is sampled.</param>
        public void Sample(double after)
        {
            for (int i = 0; i < sampled.Length; i++)
                sampled[i] = bench.Sense(setup.Inputs[i].Connector);
            if (after > 0)
                bench.Advance(after);
            for (int i = 0; i < sampled.Length; i++)
            {
                var (connector, range) = (setup.Inputs[i].Connector, setup.Inputs[i].Range);
                double step = daq.Info.StepOf(connector), error = (dither.NextDouble() - 0.5) * 1.2 * step;
                pipeline.Enqueue(connector != quantised ? sampled[i]
                    : Math.Clamp(Rounded(bench.Sense(connector) + error + Noise(daq.Info.InputNoise), step), -range, range));
            }
        }

        private double Converted(double volts) => Rounded(volts, daq.Info.OutputStep) + Noise(daq.Info.OutputNoise);

        private double Noise(double rms) => rms > 0 ? Normal.Sample(dither, 0, rms) : 0;

        private static double Rounded(double volts, double step) => Math.Round(volts / step) * step;
    }
}
