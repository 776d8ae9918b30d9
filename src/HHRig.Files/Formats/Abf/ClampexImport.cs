using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Rigs;
using HHRig.Files.Formats.Protocols;

namespace HHRig.Files.Formats.Abf;

/// <summary>Turns a Clampex protocol into one of ours. Whatever will not carry over is put in the notes.</summary>
internal sealed class ClampexImport(FileRecording file, ClampexProtocol clampex, List<string> notes, RecordingOpener openLinked)
{
    /// <summary>A recording plays the sweeps that it has, and a protocol file those that it plans.</summary>
    private int Sweeps => file.Sweeps.Count > 0 ? file.Sweeps.Count : clampex.PlannedSweeps;

    /// <summary>What an output asks for that will not be played.</summary>
    public static IEnumerable<string> NotHonoured(ClampexProtocol clampex, ClampexOutput output, Protocol protocol)
    {
        foreach (var list in output.Lists.Where(list => list.Target == ListTarget.Other))
        {
            string cause = list.Values.Count > 0 ? "" : ": it is not numbers";
            yield return $"The user list for {list.Varies} is not followed{cause}.";
        }
        if (output.ConditioningTrain)
        {
            yield return "The conditioning train before each sweep is not played. "
                + "Import the protocol, and add it as a pulse-train epoch.";
        }
        if (output.KeepsLastLevel && clampex.PausesIn(protocol))
            yield return "Between sweeps the rig goes back to holding, where Clampex keeps the last epoch's level.";
    }

    public Protocol Convert(Rig? rig)
    {
        if (clampex.Mode == AbfMode.Episodic && (Sweeps < 1 || Sweeps > ProtocolExtents.MaxSweeps || clampex.SweepSamples < 1
            || (long)Sweeps * clampex.Outputs.Select(each => each.Epochs.Count).DefaultIfEmpty().Max()
                > ProtocolExtents.MaxEpochsPlayed / 4))
            throw FileRecording.Damaged(file.FilePath, $"Its protocol claims {Sweeps} sweeps of {clampex.SweepSamples} samples");
        var output = Command(rig);
        var epochs = EpochsOf(output, notes);
        var mode = output.Channel.IsVoltage ? ClampMode.VoltageClamp : ClampMode.CurrentClamp;
        var protocol = new Protocol(mode, SweptValues.Tidy(output.Holding * output.Channel.Scale), clampex.SampleRate, epochs)
        {
            Sweeps = Sweeps,
            Repeats = Math.Max(1, clampex.Runs),
            LeakSubtraction = Leak(output),
        };
        protocol = SweepSpacing.Apply(protocol, clampex.Interval, rig, notes);
        NoteWhatIsNotPlayed(output, protocol);
        return new ClampexOutputs(clampex, rig, notes, EpochsOf).AddTo(protocol, output);
    }

    private List<Epoch> EpochsOf(ClampexOutput output, List<string> itsNotes)
    {
        double[] numbers = [output.Holding, clampex.Interval, output.Leak?.Holding ?? 0, output.Leak?.Settling ?? 0];
        if (!numbers.Concat(output.Epochs.SelectMany(e => (double[])[e.Level, e.LevelIncrement])).All(double.IsFinite))
            throw FileRecording.Damaged(file.FilePath, "Its protocol has a level or time that is not a number");
        return output.Source == WaveformSource.File
            ? StimulusImport.Linked(file.FilePath, clampex, output, Sweeps, itsNotes, openLinked)
            : ClampexEpochs.Convert(clampex, output, Sweeps, itsNotes);
    }

    /// <summary>
    /// The first voltage or current that plays, and that the rig has not wired as an extra output. If only digital lines or extra
    /// outputs play, it is the first that there is, at its holding level.
    /// </summary>
    private ClampexOutput Command(Rig? rig)
    {
        bool IsExtra(ClampexOutput output) =>
            rig is not null && ConnectorOutputs.WiredTo(rig.Bench, ClampexOutputs.ConnectorOf(output)) is not null;
        bool CanCommand(ClampexOutput output) => output.Channel.ClampedIn is not null && !IsExtra(output);

        var enabled = clampex.Enabled.ToList();
        if (enabled.Find(CanCommand) is { } command)
            return command;
        if ((enabled.Exists(IsExtra) || clampex.DigitalLines(Sweeps).Any())
            && clampex.Outputs.FirstOrDefault(CanCommand) is { } idle)
        {
            notes.Add($"No waveform is switched on for the command, so it stays at the holding level of output {idle.Number}.");
            return new ClampexOutput(idle.Number, idle.Name, idle.Unit, idle.Holding);
        }
        string cause = clampex.Mode == AbfMode.Episodic
            ? "None of its outputs has a waveform switched on"
            : "It is not an episodic recording";
        throw file.Refusal(
            enabled.Count == 0 ? $"{cause}, so it has no protocol to play. Name another file as the protocol."
            : enabled[0].Channel.ClampedIn is null
                ? $"Its output is in {UserText.Quote(enabled[0].Unit)}, which is neither a voltage nor a current. "
                    + "Correct the unit in Clampex."
            : "The rig has each of its analog outputs as an extra output, which leaves none for the command. Wire fewer.");
    }

    private LeakSubtraction? Leak(ClampexOutput output)
    {
        if (output.Leak is not { } leak)
            return null;
        if (!output.Channel.IsVoltage)
        {
            notes.Add("P/N leak subtraction is left out: it needs voltage clamp.");
            return null;
        }
        if (leak.Interval > clampex.SweepSamples / clampex.SampleRate)
            notes.Add($"The P/N pulses are not {Quantity.Show(leak.Interval, Dimension.Time)} apart: "
                + "each follows the last after the settling time.");
        return new LeakSubtraction
        {
            Pulses = leak.Pulses,
            Polarity = leak.Opposite ? LeakPolarity.Opposite : LeakPolarity.Same,
            Position = leak.After ? LeakPosition.After : LeakPosition.Before,
            Holding = SweptValues.Tidy(leak.Holding * output.Channel.Scale),
            Settling = SweptValues.Tidy(leak.Settling),
        };
    }

    private void NoteWhatIsNotPlayed(ClampexOutput output, Protocol protocol)
    {
        notes.AddRange(NotHonoured(clampex, output, protocol));
        if (output.ResistiveLeak)
            notes.Add("Resistive leak subtraction is not done. Use P/N instead.");
        if (protocol is { Repeats: > 1, Sweeps: > 1 })
            notes.Add(
                $"Each sweep is played {protocol.Repeats} times in a row and averaged, where Clampex repeats the whole run.");
    }
}
