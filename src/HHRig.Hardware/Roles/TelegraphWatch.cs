using HHRig.Core.Rigs;
using HHRig.Hardware.MultiClamp;

namespace HHRig.Hardware.Roles;

/// <summary>Follows an amplifier's telegraphs during a run. One on a wire counts once it lasts, so that noise does not.</summary>
internal sealed class TelegraphWatch(BenchPlan bench)
{
    private const double Lasting = 0.01;

    private static readonly AmplifierChange Gain = new(
        "The amplifier's gain was changed during the run, so the last 10 ms of current are off scale. Run again.", false);

    private readonly AmplifierChange modeChange = new(
        $"The amplifier's mode was changed during the run, so {bench.Hardware.Wires.Released}. Switch it back, then run again.",
        true);

    private readonly BenchSetup hardware = bench.Hardware;
    private readonly long patience = Math.Max(2, (long)(Lasting * bench.Rate));
    private long wrongMode, wrongGain;

    /// <summary>What has changed, if anything has.</summary>
    public AmplifierChange? Change =>
        wrongMode >= patience ? modeChange : wrongGain >= patience ? Gain : bench.Commander?.Change;

    /// <summary>Called once a tick.</summary>
    /// <param name="isSeldom">True where readings are so far apart that two in a row have lasted.</param>
    public void Watch(IDaqStream stream, bool isSeldom = false)
    {
        long step = isSeldom ? (patience + 1) / 2 : 1;
        if (hardware.ModeTelegraph is int mode)
            wrongMode = hardware.Amplifier!.Mode!.Read(stream.ReadSlow(mode)) == hardware.Clamp ? 0 : wrongMode + step;
        if (hardware.GainTelegraph is int gain)
            wrongGain = hardware.Amplifier!.Gain!.Read(stream.ReadSlow(gain)) / hardware.Current!.Scale is > 0.99 and < 1.01
                ? 0
                : wrongGain + step;
    }
}
