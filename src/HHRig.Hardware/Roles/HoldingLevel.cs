namespace HHRig.Hardware.Roles;

/// <summary>Chooses where a voltage command rests after a run, where that is not the run's own holding level.</summary>
internal static class HoldingLevel
{
    /// <summary>Seconds at holding, by the end of which a working clamp has brought the potential back.</summary>
    public const double CheckDuration = 5e-3;

    private const double Rate = 5e3, MaxDuration = 0.5;

    // A tail current loses more than this share of itself over a quarter of the check. An injected current loses none.
    private const double MinDecay = 0.01;

    /// <summary>
    /// Sets the command to 0 V if the cell is past a limit even at these resting levels, and says if it did. In an amplifier
    /// that was switched to current clamp, the volts that held the potential inject a steady current.
    /// </summary>
    /// <param name="commandVolts">Where the voltage command rests, at the connector.</param>
    public static bool ReleaseIfHarmful(BenchPlan bench, IDaq daq, double commandVolts)
    {
        var hardware = bench.Hardware;
        if (commandVolts == 0)
            return false;
        try
        {
            double rate = Math.Min(Rate, daq.Info.HighestRate);
            int rows = (int)Math.Max(4, Math.Min(CheckDuration * hardware.TimeScale, MaxDuration) * rate);
            var traces = new GuardedPlayer(daq, hardware.WithoutLimits(), bench.RestingOutputs(commandVolts)).Watch(rate, rows);

            double Quarter(double[] trace, int fromEnd) =>
                trace.SkipLast(fromEnd * rows / 4).TakeLast(rows / 4).Where(double.IsFinite).DefaultIfEmpty(double.NaN).Average();
            double current = Quarter(traces.Current, 0);
            bool isTail = Math.Abs(current) < (1 - MinDecay) * Math.Abs(Quarter(traces.Current, 1));

            // At a rate of 0 the guard trips at once on a reading at the end of its range.
            if (new LimitGuard(hardware, daq.Info, rate: 0).Check(
                Quarter(traces.Voltage, 0), isTail ? double.NaN : current) is null)
                return false;
            ExtraSignals.Release(daq, hardware);
            return true;
        }
        catch (Exception error) when (error is FaultException or RefusedException)
        {
            return false; // The device is out of reach, and the run's own fault is the one to report.
        }
    }

    /// <summary>
    /// Moves a voltage command from where it was left to another holding level, and back to 0 V if that proves harmful. One that
    /// is no longer where it was left has been reset, and stays so. A level out of range or past the limit is not sent.
    /// </summary>
    /// <param name="leftAt">Volts at the connector.</param>
    public static void Restore(BenchPlan bench, IDaq daq, double leftAt, double holding)
    {
        if (bench.Stimulus is not { IsCurrent: false } line || Math.Abs(holding) > bench.Hardware.Limits.Voltage)
            return;
        try
        {
            double volts = bench.StimulusVolts(holding), slack = 2 * daq.Info.OutputStep;
            bool isWhereLeft = daq.KnowsLevel(line.Channel) && Math.Abs(daq.RestingLevel(line.Channel) - leftAt) <= slack;
            if (!isWhereLeft || Math.Abs(volts - leftAt) <= slack || Math.Abs(volts) > daq.Info.Range)
                return;
            double rate = Math.Min(Rate, daq.Info.HighestRate);
            daq.Arm(new DaqSetup(rate, bench.Setup.Inputs[..1], bench.RestingOutputs(volts))).Stop();
            ReleaseIfHarmful(bench, daq, volts);
        }
        catch (Exception error) when (error is FaultException or RefusedException)
        {
            // The device is out of reach. That is reported when its outputs are next read.
        }
    }
}
