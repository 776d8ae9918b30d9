namespace HHRig.Hardware;

/// <summary>Plays on a device outside a run, as the checks before arming do.</summary>
internal static class ShortRuns
{
    public delegate void RowHandler(int tick, ReadOnlySpan<double> volts);

    /// <summary>Plays so many rows and ends safe. Only rows that are known to be right are passed on.</summary>
    /// <param name="volts">By tick and by place among the setup's outputs.</param>
    public static void Play(this IDaq daq, DaqSetup setup, int rows, Func<int, int, double> volts, RowHandler take,
        CancellationToken stop = default) => daq.Play(setup, rows, volts, _ => take, stop);

    /// <param name="handler">Is given the stream, from which it may read the slow inputs.</param>
    public static void Play(this IDaq daq, DaqSetup setup, int rows, Func<int, int, double> volts,
        Func<IDaqStream, RowHandler> handler, CancellationToken stop)
    {
        double[] outputs = new double[setup.Outputs.Length], inputs = new double[setup.Inputs.Length];
        bool right = true;
        using var stream = daq.Arm(setup with { Spans = [new DaqSpan(0, rows)] });
        var take = handler(stream);
        for (int written = 0, read = 0; read < rows; stop.ThrowIfCancellationRequested())
        {
            for (; written < rows && stream.Room > 0; written++)
            {
                for (int i = 0; i < outputs.Length; i++)
                    outputs[i] = volts(written, i);
                stream.Write(outputs);
            }
            stream.Wait();
            for (RowState state; (state = stream.Read(inputs)) != RowState.NotYet; read++)
            {
                right &= state != RowState.Missed;
                if (right && state == RowState.Good)
                    take(read, inputs);
            }
        }
        stream.Stop();
    }
}
