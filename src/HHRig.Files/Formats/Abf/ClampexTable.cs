using HHRig.Core.Recordings;

namespace HHRig.Files.Formats.Abf;

/// <summary>
/// Writes the outputs of an ABF1 header. Our own command is a recorded channel, since an epoch table always starts 1/64 into the
/// sweep. The table of a Clampex recording is written, if ABF1 has room for it.
/// </summary>
internal static class ClampexTable
{
    public static void Put(AbfBytes header, Recording recording, ClampexProtocol? protocol)
    {
        for (int dac = 0; dac < 4; dac++)
        {
            var output = protocol?.Outputs.FirstOrDefault(o => o.Number == dac) ?? Holding(recording, dac);
            header.PutText(1306 + (10 * dac), 10, output.Name);
            header.PutText(1346 + (8 * dac), 8, output.Unit);
            header.PutF32(1378 + (4 * dac), double.IsNormal(output.Scale) ? output.Scale : 20);
            header.PutF32(1394 + (4 * dac), output.Holding);
            header.PutF32(2074 + (4 * dac), 1);
        }
        var enabled = protocol?.Enabled.ToList() ?? [];
        if (protocol is null || enabled.Count == 0 || recording.Header.SweepsWereChosen || header.I16(8) != (int)AbfMode.Episodic
            || header.I32(138) != (long)protocol.SweepSamples * header.I16(120) || !enabled.All(FitsAbf1))
            return;
        header.PutF32(178, protocol.Interval);
        header.PutI32(150, protocol.Runs);
        header.PutI16(5876, protocol.Alternating ? 1 : 0);
        enabled.ForEach(output => PutEpochs(header, output));
        if (protocol.Digital is { } digital
            && protocol.Outputs.Where(output => digital.Follows(output.Number)).All(enabled.Contains))
            PutDigital(header, digital);
    }

    private static void PutDigital(AbfBytes header, ClampexDigital digital)
    {
        void Put(IReadOnlyList<DigitalPattern> patterns, int high, int train)
        {
            foreach (var (epoch, pattern) in patterns.Take(10).Index())
            {
                header.PutI16(high + (2 * epoch), pattern.High);
                header.PutI16(train + (2 * epoch), pattern.Train);
            }
        }
        header.PutI16(1436, 1);
        header.PutI16(1440, digital.Output);
        header.PutI16(1584, digital.Holding);
        header.PutI16(1586, digital.KeepsLastPattern ? 1 : 0);
        header.PutI16(2688, digital.PulsesAreHigh ? 1 : 0);
        header.PutI16(5918, digital.Alternate is null ? 0 : 1);
        Put(digital.Patterns, 1588, 2668);
        Put(digital.Alternate ?? [], 5878, 5898);
    }

    private static ClampexOutput Holding(Recording recording, int dac)
    {
        if (dac > 0 || recording.Command is not { Sweeps: [{ Length: > 0 }, ..] } command)
            return new ClampexOutput(dac, $"Cmd {dac}", "mV", 0);
        double[] first = new double[1];
        command.Read(0, 0, first);
        var channel = command.Header.Channels[0];
        return new ClampexOutput(dac, "Cmd 0", channel.Unit, double.IsFinite(first[0]) ? first[0] / channel.Scale : 0);
    }

    private static bool FitsAbf1(ClampexOutput output) =>
        output is { Number: 0 or 1, Leak: null, ConditioningTrain: false, Lists.Count: <= 1 }
        && output.File is not { Path.Length: > 256 }
        && output.Epochs.All(epoch => epoch.Number is >= 0 and < 10)
        && output.Lists.All(list => list is { Target: < ListTarget.Other, Epoch: < 10 } && ListText(list).Length <= 256);

    private static string ListText(UserList list) =>
        string.Join(',', list.Values.Select(v => FormattableString.Invariant($"{v}")));

    private static void PutEpochs(AbfBytes header, ClampexOutput output)
    {
        int two = 2 * output.Number;
        header.PutI16(2296 + two, 1);
        header.PutI16(2300 + two, (int)output.Source);
        if (output.File is { } link)
        {
            header.PutText(2736 + (256 * output.Number), 256, link.Path);
            header.PutF32(2708 + (2 * two), link.Scale);
            header.PutF32(2716 + (2 * two), link.Offset);
            header.PutI32(2724 + (2 * two), link.Sweep);
            header.PutI16(2732 + two, link.Channel);
        }
        header.PutI16(2304 + two, output.KeepsLastLevel ? 1 : 0);
        foreach (var epoch in output.Epochs)
        {
            int slot = (10 * output.Number) + epoch.Number;
            header.PutI16(2308 + (2 * slot), (int)epoch.Shape);
            header.PutF32(2348 + (4 * slot), epoch.Level);
            header.PutF32(2428 + (4 * slot), epoch.LevelIncrement);
            header.PutI32(2508 + (4 * slot), epoch.Duration);
            header.PutI32(2588 + (4 * slot), epoch.DurationIncrement);
            header.PutI32(2136 + (4 * slot), epoch.Period);
            header.PutI32(2216 + (4 * slot), epoch.Width);
        }
        foreach (var list in output.Lists)
        {
            header.PutI16(3360 + two, 1);
            header.PutI16(3368 + two, 21 + (10 * (int)list.Target) + list.Epoch);
            header.PutText(3376 + (256 * output.Number), 256, ListText(list));
            header.PutI16(4400 + two, list.Repeats ? 1 : 0);
        }
    }
}
