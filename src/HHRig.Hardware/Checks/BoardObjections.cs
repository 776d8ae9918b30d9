using HHRig.Core.Protocols;
using HHRig.Hardware.Roles;

namespace HHRig.Hardware.Checks;

/// <summary>Why a board cannot close a plan's loop, or its link cannot carry the rows.</summary>
internal static class BoardObjections
{
    public static IEnumerable<Problem> To(BenchPlan bench) => (bench.LoopsOnBoard ? ToLoop(bench) : []).Concat(ToLink(bench));

    private static IEnumerable<Problem> ToLoop(BenchPlan bench)
    {
        var info = bench.Info;
        if (bench.Hardware.RunsProgram)
        {
            if (info.CanLoop && !info.RunsPrograms)
                yield return new($"{info.Name} cannot run channels itself. Use a Pico, or write \"host\".", "hardware.loop");
            foreach (var refusal in bench.OnBoard?.Refusals ?? [])
                yield return refusal;
            yield break;
        }
        if (info.CanLoop && !info.ClosesLoop)
            yield return new Problem($"{info.Name} cannot close a loop. Write \"host\".", "hardware.loop");
        if (Math.Abs(bench.BoardLoop.Gain) is var gain and (< DaqLoop.LowestGain or > DaqLoop.HighestGain))
        {
            string Siemens(double bound) => Quantity.Show(bench.Plan.Rig.Amplifier.Gain * bound / gain, Dimension.Conductance);
            yield return new Problem(
                $"at these scales a board takes gains from {Siemens(DaqLoop.LowestGain)} to {Siemens(DaqLoop.HighestGain)}. " +
                "Keep within that.",
                "amplifier.gain");
        }
    }

    /// <summary>Without a loop or extra wires, a rate that the board declares always fits.</summary>
    private static IEnumerable<Problem> ToLink(BenchPlan bench)
    {
        if (bench.Info.Processor is not { } processor || bench.Rate > bench.Info.HighestRate
            || (!bench.LoopsOnBoard && !bench.Hardware.Wires.All.Any()))
            yield break;

        // What a rig's changes send is constant nearly always, and so costs nothing, unless it is a wash.
        var setup = bench.Setup;
        bool hasCommand = bench.Stimulus is not null || bench.Hardware.SharesOneWire;
        bool washes = bench.Plan.Changes.Any(stage => !stage.Rig.Bath.Washes.IsEmpty);
        int gains = washes ? bench.OnBoard?.Channels?.Model.GainCount ?? 0 : 0;
        int sent = (hasCommand ? 1 : 0) + bench.Plan.Layout.Drives.Length + gains + ShapedOutputs(bench);
        double bytes = DaqProcessor.BytesPerRow(setup.InputWidth, sent);
        if (bench.Rate * bytes > processor.LinkRate)
        {
            double fits = DaqProcessor.RoundRate(processor.LinkRate / bytes) * bench.Hardware.TimeScale;
            yield return new Problem(
                $"each sample takes {sent + setup.InputWidth} signals across the link, which needs " +
                $"{bench.Rate * bytes / 1e3:0} kB/s, and that of {bench.Info.Name} carries {processor.LinkRate / 1e3:0}. " +
                $"Lower it to {Quantity.Show(fits, Dimension.Frequency)}." +
                (bench.LoopsOnBoard ? " The loop runs no slower for that." : ""), "sample_rate");
        }
    }

    /// <summary>The extra outputs that may change in every row. The digital ones share a word, and steps cost nothing.</summary>
    private static int ShapedOutputs(BenchPlan bench) => bench.Hardware.Wires.Outputs.Zip(bench.Plan.Layout.Tracks)
        .Where(each => each.Second.Levels?.Epochs.Any(epoch => epoch.Shape != Shape.Step) == true)
        .DistinctBy(each => each.First.IsDigital ? -1 : each.First.Channel).Count();
}
