using System.Diagnostics;
using HHRig.Core.Running;
using HHRig.Hardware.Hosted;

namespace HHRig.Hardware.Visa;

/// <summary>A stretch of a run that an instrument plays and records by itself, on one output.</summary>
/// <param name="Idle">The volts before and after it.</param>
internal sealed record Burst(double Rate, double Idle, double[] Volts, IReadOnlyList<int> Inputs)
{
    public double Seconds => Volts.Length / Rate;
}

/// <summary>Instruments that take a whole waveform, play it on a trigger, and hand the record over afterwards.</summary>
/// <param name="instruments">The round trip is measured on the first.</param>
internal abstract class BurstDaq(params ScpiInstrument[] instruments) : HostedDaq
{
    protected const string PlaysOn = "plays the burst to its end, then rests at its holding level";

    private const int RoundTrips = 20, PauseMs = 2;

    /// <summary>Seconds that a record may take beyond its own length.</summary>
    public double RecordTimeout { get; set; } = 10;

    /// <summary>
    /// Whether an amplifier is being measured. A row is then the mean of the record over one period about its command's change,
    /// which has less noise and a known time, and a scope closes in on its signals.
    /// </summary>
    public bool IsMeasuring { get; set; }

    /// <summary>The most rows in a burst that is still timed finely enough to measure an amplifier.</summary>
    public virtual int MeasuringRows => Info.Buffer;

    public override double MeasureRoundTrip() => Time(new WallClock(), RoundTrips, () => instruments[0].Ask("*OPC?"));

    /// <summary>Ends with the output at the idle level and the recorder waiting.</summary>
    protected abstract void Load(Burst burst);

    protected abstract void Fire();

    /// <summary>Ends a burst that may be playing, at its idle level. It asks nothing, so that no answer can hold it up.</summary>
    protected abstract void CutShort(Burst burst);

    protected abstract bool IsRecorded();

    /// <summary>For each input, its volts just after each output row was applied.</summary>
    protected abstract double[][] Fetch(Burst burst);

    /// <summary>The fault to throw for a record that never came.</summary>
    protected abstract FaultException Unrecorded();

    protected override HostedStream NewStream(DaqSetup setup) =>
        setup.Spans?.Any(span => span.Rows > Info.LongestSpan(setup.Rate)) == true
            ? throw new RefusedException($"{Info.Name} cannot play so much in one piece. Lower this.", "hardware.time_scale")
            : new Stream(this, setup);

    protected override void Close()
    {
        foreach (var instrument in instruments)
            instrument.Dispose();
    }

    /// <summary>One burst for each span. Its rest is waited out and not recorded, so those rows read as lost.</summary>
    private sealed class Stream(BurstDaq daq, DaqSetup setup) : HostedStream(daq, setup)
    {
        private readonly IReadOnlyList<DaqSpan> spans = setup.Spans ?? [];
        private readonly List<double> rows = [];
        private readonly Stopwatch since = new();
        private double idle = setup.AnalogOutputs[0].Safe;
        private int index;
        private long written, read;
        private Burst? burst;
        private double[][]? record;
        private bool fired;

        public override int Room => (int)Math.Min(Span.Rest + Span.Rows - written, int.MaxValue);

        private DaqSpan Span => index < spans.Count ? spans[index] : new DaqSpan(1024, 0);

        public override void Write(ReadOnlySpan<double> row)
        {
            Span<double> volts = [0];
            Setup.Split(row, volts);
            if (written++ < Span.Rest)
                idle = volts[0];
            else
                rows.Add(volts[0]);
        }

        public override void Wait()
        {
            if (Room > 0 || rows.Count == 0 || record is not null)
                return;
            if (burst is null)
            {
                daq.Load(burst = new Burst(Setup.Rate, idle, [.. rows], [.. Setup.Inputs.Select(input => input.Connector)]));
                since.Restart();
            }
            else if (!fired && since.Elapsed.TotalSeconds >= Span.Rest / Setup.Rate)
            {
                fired = true;
                daq.Fire();
                since.Restart();
            }
            else if (fired && daq.IsRecorded())
            {
                record = daq.Fetch(burst);
            }
            else
            {
                // A scope's screen may be two and a half times as long as the burst.
                if (fired && since.Elapsed.TotalSeconds > (3 * burst.Seconds) + daq.RecordTimeout)
                    throw daq.Unrecorded();
                Thread.Sleep(PauseMs);
            }
        }

        public override RowState Read(Span<double> volts)
        {
            long row = read - Span.Rest;
            if (read == written || (row >= 0 && record is null))
                return RowState.NotYet;
            bool lost = false;
            for (int i = 0; i < Setup.Inputs.Length; i++)
                lost |= double.IsNaN(volts[i] = row < 0 ? double.NaN : record![i][row]);
            if (++read == Span.Rest + Span.Rows)
            {
                index++;
                (written, read) = (0, 0);
                (burst, record, fired) = (null, null, false);
                rows.Clear();
            }
            return lost ? RowState.Lost : RowState.Good;
        }

        protected override void Halt()
        {
            try
            {
                if (fired && record is null)
                    daq.CutShort(burst!);
            }
            catch (FaultException)
            {
                // Setting the safe level comes next, and reports it.
            }
        }
    }
}
