using HHRig.Core.Analysis.Loops.Measuring;
using HHRig.Core.Running;
using HHRig.Hardware.Serial.Transports;
using HHRig.Hardware.Serial.Wire;

namespace HHRig.Hardware.Serial;

/// <summary>The driver for any board that speaks docs/serial-protocol.md. It knows a board only by what that declares.</summary>
internal sealed class SerialBoard : IDaq
{
    /// <summary>Long enough for a busy host, and short enough to be safe within 200 ms of its death.</summary>
    public const int WatchdogMs = 140;

    private const int Tries = 30, RoundTrips = 200, Phases = 16;

    // Long enough for the front end's relay to close.
    private const int RestRows = 30;
    private const double RestRate = 1e3;

    private readonly BoardConnection connection;
    private readonly InfoMessage declared;
    private CodePair levels;
    private byte? lines;
    private byte run;
    private bool confirmed = true;

    private SerialBoard(BoardConnection connection)
    {
        this.connection = connection;
        var (info, name) = BoardGreeting.Exchange(connection);
        declared = info.Base;
        connection.Version = declared.Version;
        levels = declared.Levels;
        Info = BoardGreeting.Describe(info, name);
    }

    public DaqInfo Info { get; }

    public long Now => connection.Now;

    public bool WasReset { get; private set; }

    /// <summary>Greets the board, which moves no output. The board owns the transport from here on, even if this fails.</summary>
    /// <param name="random">Gives the first frame's number. A seeded one makes a simulated run repeat exactly.</param>
    public static SerialBoard Open(ITransport transport, IClock clock, string place, bool heartbeatThread, Random? random = null)
    {
        var connection = new BoardConnection(transport, clock, place, random ?? Random.Shared);
        try
        {
            var board = new SerialBoard(connection);
            if (heartbeatThread)
                connection.StartHeartbeatThread();
            return board;
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    public double RestingLevel(int output) => WireFormat.Volts(levels[output], Info.Range);

    public bool KnowsLevel(int output) => confirmed;

    public bool? RestingLine(int line) => confirmed && lines is byte high ? ((high >> line) & 1) != 0 : null;

    /// <summary>A run needs an output, so this one uses ao1 and leaves it at its present level.</summary>
    public double? ReadAtRest(int input)
    {
        if (Info.Outputs < 2)
            return null;
        bool released = levels[0] == 0 && levels[1] == 0;
        double level = RestingLevel(1);
        List<double> readings = [];
        var setup = new DaqSetup(RestRate, [Info.Input(input)], [Info.Output(1, level)]);
        this.Play(setup, RestRows, (_, _) => level, (_, row) => readings.Add(row[0]));
        if (released)
            Release();
        return readings.Count > 0 ? readings[^1] : null;
    }

    public double NearestRate(double rate)
    {
        var (period, laps) = Divide(rate);
        return declared.ClockHz / ((double)period * laps);
    }

    public SampleTiming TimingOf(DaqSetup setup, int place) => BoardTiming.Of(Info, setup, place);

    public double MeasureRoundTrip()
    {
        var times = new List<long>(RoundTrips);
        for (long end = connection.Now + (1000 * BoardConnection.Millisecond); times.Count < RoundTrips && connection.Now < end;)
        {
            long before = connection.Now;
            Stop(release: false);
            times.Add(connection.Now - before);

            // A USB chip answers on a timer, whose period the second trip shows. Pauses spread the rest over that period.
            if (times.Count > 1)
                connection.Receive(times[1] * (times.Count % Phases) / Phases);
        }
        times.Sort();
        return times[(times.Count - 1) * 99 / 100] / 1e9;
    }

    public IDaqStream Arm(DaqSetup setup)
    {
        // Run 0 is that of a board that has just been reset.
        run = (byte)((run % byte.MaxValue) + 1);
        var format = new RowFormat(setup, Info);
        var arm = ArmRequest.Compose(setup, Info, format, run, Divide(setup.Rate, setup.TicksPerRow));

        // Only a STOP clears a fault, and only an explicit run sends one.
        Stop(release: false);
        if (setup.Program is { } program && !ProgramUpload.Send(connection, program.Image))
            throw Silent("take the program");
        ReportMessage2 report = default;
        byte safeLines = DaqSetup.SafeLines(setup.Outputs);
        var fields = connection.Version == 1 ? Frame.BytesOf(in arm.Base) : Frame.BytesOf(in arm);
        if (!connection.Ask(MessageType.Arm, safeLines == 0 ? fields : [.. fields, safeLines], Tries,
            frame => connection.IsReport(frame, out report, out _) && report.Base.Run == run
                && report.Base.State != BoardState.Idle))
        {
            throw Silent("arm");
        }
        if (report.Base.State != BoardState.Armed)
            throw Refused((Refusal)report.Cause, setup);
        foreach (var output in setup.AnalogOutputs)
            levels[output.Connector] = arm.Base.Safe[output.Connector];
        (lines, WasReset) = (safeLines, false);
        return new SerialStream(this, connection, format, setup.Rate, arm.Base, report.Base);
    }

    public void Release() => Stop(release: true);

    public void Stop(bool release)
    {
        ReportMessage2 report = default;
        confirmed = false;
        if (!connection.Ask(MessageType.Stop, [release ? (byte)1 : (byte)0], Tries,
            frame => connection.IsReport(frame, out report, out _) && report.Base.State == BoardState.Idle))
        {
            throw Silent("stop");
        }

        // A board that reports no run has been reset, which leaves 0 V.
        confirmed = true;
        WasReset |= report.Base.Run == 0 && lines is not null;
        if (release || report.Base.Run == 0)
            (levels, lines) = (default, release || WasReset ? 0 : null);
    }

    public void Dispose() => connection.Dispose();

    private FaultException Silent(string request) => new(
        $"The board at {connection.Place} did not answer the request to {request}. Its watchdog ends any run within " +
        $"{WatchdogMs} ms. Check its cable and power.");

    private RefusedException Refused(Refusal cause, DaqSetup setup) => new($"The board at {connection.Place} " + cause switch
    {
        Refusal.Upload => "did not get the whole program. Check its cable, and run again.",
        Refusal.Program or Refusal.Cost => "cannot run this program. Flash the firmware that came with this hhrig.",
        _ => $"cannot run these channels at {setup.Rate:G6} Hz. `hhrig devices` shows what it declares.",
    }, PortRefusals.Key);

    /// <summary>A row lasts period times laps counts of the board's clock.</summary>
    private (ushort Period, ushort Laps) Divide(double rate, int? ticksPerRow = null)
    {
        if (Info.Processor is { } processor)
        {
            int ticks = ticksPerRow ?? processor.Divisions(rate).First();
            return ((ushort)processor.Period(rate, ticks), (ushort)ticks);
        }
        double counts = declared.ClockHz / rate;
        double laps = Math.Clamp(Math.Ceiling(counts / ushort.MaxValue), 1, ushort.MaxValue);
        return ((ushort)Math.Clamp(Math.Round(counts / laps), declared.ShortestPeriod, ushort.MaxValue), (ushort)laps);
    }
}
