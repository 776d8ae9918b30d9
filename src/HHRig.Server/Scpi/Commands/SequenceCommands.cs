using HHRig.Application.Live;
using HHRig.Core.Protocols;
using HHRig.Files.Setups;
using HHRig.Scpi;
using HHRig.Server.Scpi.Sessions;

namespace HHRig.Server.Scpi.Commands;

/// <summary>What a sequence needs beyond a protocol's commands, which load and run it.</summary>
internal static class SequenceCommands
{
    public static void AddTo(CommandTable<ScpiSession> table)
    {
        table.Add(
            "SEQuence:PROTocol", "<name>,<block>", "Stores a protocol file's text, for a sequence to name.", (session, call) =>
            ScpiError.IllegalValue.IfRefused(() =>
            {
                session.Live.StoreProtocol(call[0].Name(), TomlReader.Decode(call[1].Block().ToArray()));
                return true;
            }));
        table.Add("SEQuence:FROM", "<run>", "Has `INITiate` go on from this run of the loaded sequence.", (session, call) =>
            session.Live.StartFrom(call[0].Integer(1, session.Live.Status.Settings.Sequence?.Runs ?? Sequence.MaxRuns, 1)));
        table.Add(
            "SEQuence:SELect", "<run>", "Has `FETCh` read this run of the latest sequence. 0 is its last.", (session, call) =>
            session.ChosenRun = call[0].Integer(0, Sequence.MaxRuns, 0));
        table.Add("SEQuence:REPort?", "", "Its status, present run and warnings, as a block of JSON. It never waits.",
            (session, call) => call.Reply(ScpiText.Block(Latest(session).Json().ToJsonString())));
        table.Add("SEQuence:MEMBrane?", "", "Its membrane tests so far, as a block of CSV.", (session, call) =>
            call.Reply(ScpiText.Block(Latest(session).ReadLog())));
    }

    private static LiveSequence Latest(ScpiSession session) =>
        session.Server.Sequence
            ?? throw ScpiError.Stale.Because("the last thing that was run was no sequence; load one, and INIT");
}
