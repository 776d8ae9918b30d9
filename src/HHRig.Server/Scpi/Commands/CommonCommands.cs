using HHRig.Files.Setups;
using HHRig.Scpi;
using HHRig.Server.Scpi.Sessions;

namespace HHRig.Server.Scpi.Commands;

internal static class CommonCommands
{
    public static void AddTo(CommandTable<ScpiSession> table)
    {
        table.Add("*IDN?", "", "`HHRig`, `Virtual rig` or `Bench rig`, `0`, and the version.", (session, call) =>
            call.Reply($"HHRig,{(session.Live.Status.IsVirtual ? "Virtual" : "Bench")} rig,0,{Setup.Version.Split('+')[0]}"));
        table.Add("*RST", "",
            "Ends any run, disarms, clears a fault, and restores the first rig, protocol, format and trigger source.",
            (session, _) => Reset(session));
        table.Add("*TST?", "", "0, or 1 while a fault is latched. It drives no output.", (session, call) =>
            call.Reply(session.Live.Status.Fault is not null));
        table.Add("*OPC", "", "Sets bit 0 of the standard events when `*OPC?` would answer.", (session, _) =>
            session.SignalWhen(session.Pending));
        const string WhenEnded = "Answers 1 once the run, or a real bench's checks, have ended, however they ended.";
        table.Add("*OPC?", "", WhenEnded, (session, call) =>
        {
            session.Wait(session.Pending);
            call.Reply(true);
        });
        table.Add("*WAI", "", "Holds this connection's later commands until `*OPC?` would answer.", (session, _) =>
            session.Wait(session.Pending));
        table.Add("*TRG", "", "Starts the run that awaits a trigger.", (session, _) => RunCommands.Trigger(session));
        table.Add("*CLS", "", "Empties the error queue and the event registers, and cancels `*OPC`.", (session, _) =>
        {
            session.SignalWhen(null);
            session.Status.Clear();
        });
        table.AddStatusCommands(session => session.Status);
        table.Add("SYSTem:ERRor:DETail?", "", "The uncut detail of the error last read, as a block.", (session, call) =>
            call.Reply(ScpiText.Block(session.Status.LastTaken.Detail)));
        table.Add("SYSTem:HELP:HEADers?", "", "Every header, one to a line, as a block of text.", (_, call) =>
            call.Reply(ScpiText.Block(string.Concat(table.Commands.Select(command => command.Header.Text + "\n")))));
    }

    private static void Reset(ScpiSession session)
    {
        session.SignalWhen(null);
        (session.Format, session.StartsOnTrigger, session.ChosenRun) = (default, false, 0);
        session.Server.ForgetRuns();
        RunCommands.EndRun(session, session.Live.Reset);
    }
}
