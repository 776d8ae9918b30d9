using HHRig.Application.Live;
using HHRig.Files.Setups;
using HHRig.Scpi;
using HHRig.Server.Scpi.Sessions;

namespace HHRig.Server.Scpi.Commands;

/// <summary>Protocols, arming and triggering.</summary>
internal static class RunCommands
{
    public static void AddTo(CommandTable<ScpiSession> table)
    {
        table.Add(
            "PROTocol:DATA", "<block>", "Takes a protocol's or a sequence's text. If refused, the last stays.", (session, call) =>
            ScpiError.IllegalValue.IfRefused(() => session.Live.LoadProtocol(TomlReader.Decode(call[0].Block().ToArray()))));
        table.Add("PROTocol:DATA?", "", "The protocol's text, as a block.", (session, call) =>
            call.Reply(
                ScpiText.Block(session.Live.Status.Settings is var now ? now.Sequence?.Source.Text ?? now.ProtocolText : "")));
        table.Add("PROTocol:PRESet", "<name>", "Takes a protocol or a sequence that `hhrig list` shows.", (session, call) =>
        {
            var preset = ScpiError.IllegalValue.IfRefused(() => Preset.Playable(call[0].Name()));
            session.Live.LoadProtocol(preset.Text, preset.Name);
        });
        table.Add("PROTocol:WARNings?", "", "The protocol's warnings on this rig, as a block of lines.", (session, call) =>
        {
            var settings = session.Live.Status.Settings;
            var warnings = settings.Sequence?.Warnings
                ?? new Setup(settings.Rig, settings.BindProtocol(settings.ProtocolText, settings.ProtocolName)).Warnings;
            call.Reply(ScpiText.Block(string.Concat(warnings.Select(warning => $"{warning}\n"))));
        });

        table.Add("OUTPut[:STATe]", "ON|OFF", "Arms the rig, or ends any run and makes the outputs safe.", (session, call) =>
        {
            if (call[0].Boolean())
                session.Live.Arm();
            else
                EndRun(session, session.Live.Disarm);
        });
        table.Add("OUTPut[:STATe]?", "", "1 while the rig is armed or running.", (session, call) =>
            call.Reply(session.Live.Status.State is RigState.Armed or RigState.Running));
        table.Add("OUTPut:PROTection:TRIPped?", "", "1 while a fault is latched.", (session, call) =>
            call.Reply(session.Live.Status.State == RigState.Faulted));
        table.Add("OUTPut:PROTection:CAUSe?", "", "The fault's cause and remedy, or an empty string.", (session, call) =>
            call.Reply(ScpiText.Quote(ScpiText.Printable(session.Live.Status.Fault ?? ""))));
        table.Add("OUTPut:PROTection:CLEar", "", "Clears the fault, and leaves the rig disarmed.", (session, _) =>
            session.Live.ClearFault());

        table.Add("INITiate[:IMMediate]", "",
            "Starts the run, or has it await a trigger. It arms a virtual rig; a real one needs `OUTPut ON` first.",
            (session, _) => Initiate(session));
        table.Add("ABORt", "", "Ends the run, and keeps what it recorded. The rig stays armed.", (session, _) =>
            EndRun(session, session.Live.Abort));
        table.Add("TAG", "<text>", "Keeps a note in the present run's recording, with its time.", (session, call) =>
            session.Live.Tag(call[0].Name()));
        table.Add("TRIGger[:SEQuence]:SOURce", "IMMediate|BUS", "Has `INITiate` run at once, or at a trigger.", (session, call) =>
            session.StartsOnTrigger = call[0].Choice("IMMediate", "BUS") == 1);
        table.Add("TRIGger[:SEQuence]:SOURce?", "", "`IMM` or `BUS`.", (session, call) =>
            call.Reply(session.StartsOnTrigger ? "BUS" : "IMM"));
        table.Add("TRIGger[:SEQuence][:IMMediate]", "", "The same as `*TRG`.", (session, _) => Trigger(session));
    }

    public static void Trigger(ScpiSession session)
    {
        if (!session.Live.Status.AwaitsTrigger)
            throw ScpiError.TriggerIgnored.Because("no run awaits a trigger; send TRIG:SOUR BUS and INIT first");
        session.Live.Trigger();
    }

    /// <summary>Returns once the run is over and a disarmed bench is safe, so that the next command may rely on it.</summary>
    public static void EndRun(ScpiSession session, Action end)
    {
        var (run, sequence) = (session.Live.Status.Run, session.Live.Status.Sequence);
        end();
        sequence?.Finished.Wait(session.Server.Stopping);
        run?.Finished.Wait(session.Server.Stopping);
        if (session.Live.Status.State is RigState.Disarmed or RigState.Faulted)
            session.Live.CommandCompleted.Wait(session.Server.Stopping);
    }

    private static void Initiate(ScpiSession session)
    {
        // A run that has ended may still be being saved.
        if (session.Live.Status.Sequence is { Summary: not null } sequence)
            sequence.Finished.Wait(session.Server.Stopping);
        if (session.Live.Status.Run is { Outcome: not null } last)
            last.Finished.Wait(session.Server.Stopping);
        try
        {
            session.Live.Start(session.StartsOnTrigger);
        }
        catch (RefusedException) when (!session.Live.Idle.IsCompleted)
        {
            throw ScpiError.InitIgnored.Because("a run is under way; wait with *OPC?, or send ABOR");
        }
    }
}
