using HHRig.Application.Live;
using HHRig.Core.Recordings;
using HHRig.Scpi;
using HHRig.Server.Scpi.Sessions;

namespace HHRig.Server.Scpi.Commands;

/// <summary>The latest run's samples, and how they are written.</summary>
internal static class FetchCommands
{
    private const string Part = "<sweep>[,<first>[,<count>]]";

    public static void AddTo(CommandTable<ScpiSession> table)
    {
        table.Add("FORMat[:DATA]", "ASCii|REAL[,64]", "Samples as text with commas, or as a block of doubles.", SetFormat);
        table.Add("FORMat[:DATA]?", "", "`ASC` or `REAL,64`.", (session, call) =>
            call.Reply(session.Format.IsBinary ? "REAL,64" : "ASC"));
        table.Add("FORMat:BORDer", "NORMal|SWAPped", "Big-endian blocks (the default), or little-endian.", (session, call) =>
            session.Format = session.Format with { IsSwapped = call[0].Choice("NORMal", "SWAPped") == 1 });
        table.Add("FORMat:BORDer?", "", "`NORM` or `SWAP`.", (session, call) =>
            call.Reply(session.Format.IsSwapped ? "SWAP" : "NORM"));

        table.Add("FETCh:CURRent?", Part, "The current, in amperes. Sweeps count from 1, and samples from 0.", (session, call) =>
            Fetch(session, call, 0, Trace(Channel.Current)));
        table.Add("FETCh:VOLTage?", Part, "The sensed voltage, in volts.", (session, call) =>
            Fetch(session, call, 0, Trace(Channel.Voltage)));
        table.Add("FETCh:COMMand?", Part, "The command, in volts or amperes.", (session, call) =>
            Fetch(session, call, 0, Trace(Channel.Command)));
        table.Add("FETCh:TIME?", Part, "Each sample's time within the sweep, in seconds.", (session, call) =>
            Fetch(session, call, 0, Times));
        table.Add("FETCh:CHANnel?", $"<name>,{Part}", "Any recorded channel, such as `true_voltage`.", (session, call) =>
            Fetch(session, call, 1, Trace(call[0].Name())));
        table.Add("FETCh:CATalog?", "", "The names of the run's channels.", (session, call) =>
        {
            foreach (var channel in RunOf(session).Setup.Plan.Header.Channels)
                call.Reply(ScpiText.Quote(ScpiText.Printable(channel.Name)));
        });
        table.Add("FETCh:POINts?", "<sweep>", "How many samples the sweep has.", (session, call) =>
        {
            var (recording, sweep) = Sweep(session, call[0]);
            call.Reply(recording.Sweeps[sweep].Length);
        });
        table.Add("FETCh:SWEeps?", "", "How many sweeps can be fetched now. It never waits.", (session, call) =>
            call.Reply(Chosen(session) is { } run && !session.Live.Status.AwaitsTrigger ? session.Opened.Of(run).Settled : 0));
        table.Add("FETCh:REPort?", "", "The run's status, timing, warnings and changes, as a block of JSON.", (session, call) =>
        {
            var run = RunOf(session);
            session.Wait(run.Finished);
            call.Reply(ScpiText.Block(run.Report!));
        });
    }

    private static void SetFormat(ScpiSession session, ScpiCall call)
    {
        bool binary = call[0].Choice("ASCii", "REAL") == 1;
        int bits = binary ? 64 : 0;
        if (call.Arguments.Count > 1 && call[1].Integer(int.MinValue, int.MaxValue, bits) != bits)
            throw ScpiError.IllegalValue.Because("give ASCii or REAL,64");
        session.Format = session.Format with { IsBinary = binary };
    }

    private static SampleReader Times(Recording recording, int _) =>
        (first, count) => [.. Enumerable.Range(0, count).Select(k => recording.Header.TimeOf(first + k))];

    private static Func<Recording, int, SampleReader> Trace(string name) => (recording, sweep) =>
    {
        int channel = ScpiError.IllegalValue.IfRefused(() => recording.Header.Choose(name));
        return (first, count) => recording.Trace(sweep, channel, first, count);
    };

    /// <param name="at">Which parameter is the sweep.</param>
    private static void Fetch(ScpiSession session, ScpiCall call, int at, Func<Recording, int, SampleReader> source)
    {
        var (recording, sweep) = Sweep(session, call[at]);
        var read = source(recording, sweep);
        long length = recording.Sweeps[sweep].Length;
        int first = call.Arguments.Count > at + 1 ? call[at + 1].Integer(0, int.CreateSaturating(length - 1), 0) : 0;
        int rest = int.CreateSaturating(length - first);
        long wanted = call.Arguments.Count > at + 2 ? call[at + 2].Integer(1, rest, rest) : length - first;
        session.Format.Reply(call, wanted, (done, count) => read(first + done, count));
    }

    /// <summary>Waits for the run's end if the sweep is not ready, or is the last: a script may then start a new run.</summary>
    private static (Recording Recording, int Sweep) Sweep(ScpiSession session, Argument asked)
    {
        // A mistyped parameter is a command error, whether or not there are data.
        if (asked.Integer(int.MinValue, int.MaxValue, 1) < 1 && !asked.Is("MINimum"))
            throw ScpiError.OutOfRange.Because("sweeps count from 1");
        var run = RunOf(session);
        int planned = run.Setup.Plan.Protocol.Sweeps, number = asked.Integer(1, planned, 1);
        if (number < planned && session.Opened.Of(run) is var early && number <= early.Settled && !run.Finished.IsCompleted)
            return (early.Recording, number - 1);
        session.Wait(run.Finished);
        var (recording, settled) = session.Opened.Of(run);
        return number <= settled && recording.Sweeps[number - 1].Length > 0
            ? (recording, number - 1)
            : throw ScpiError.Stale.Because($"the run ended before sweep {number}");
    }

    /// <summary>In a sequence it waits for the chosen run to begin, or with none chosen for the sequence to end.</summary>
    private static LiveRun RunOf(ScpiSession session)
    {
        if (session.Live.Status.AwaitsTrigger)
            throw ScpiError.TriggerDeadlock.Because("the run awaits its trigger; send *TRG first");
        if (session.Server.Sequence is not { } sequence)
            return session.Server.Run ?? throw ScpiError.Stale.Because("nothing has been run; send INIT first");
        session.Wait(session.ChosenRun == 0 ? sequence.Finished : sequence.Begun(session.ChosenRun));
        return Chosen(session)
            ?? throw ScpiError.Stale.Because("that run of the sequence was not recorded, or is no longer kept");
    }

    private static LiveRun? Chosen(ScpiSession session) => session.Server.Sequence is not { } sequence ? session.Server.Run
        : session.ChosenRun > 0 ? sequence.Run(session.ChosenRun)
        : sequence.Runs is [.., var last] ? last : null;
}
