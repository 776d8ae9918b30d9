using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Visa.Profiles;
using HHRig.Tests.Benches;

namespace HHRig.Tests.Instruments;

/// <summary>A wire from the generator to the scope, which closes in on what it sees while an amplifier is measured.</summary>
public class ScopeZoomTests
{
    private const double Rate = 100e3;

    [Theory]
    [InlineData(Peer.RigolOnSockets, -2.2, 0.004)]
    [InlineData(Peer.RigolOnSockets, -4, 0.02)]
    [InlineData(Peer.InfiniiVisionOnVxi11, 1.5, 0.004)]
    [InlineData(Peer.InfiniiVisionOnVxi11, -4, 0.016)]
    public void It_narrows_as_far_as_its_offset_allows_and_widens_again_for_a_larger_signal(Peer peer, double level, double code)
    {
        using var bench = new PeerBench(peer, Make.Passive(TestBench.Drive), new Loopback());
        var daq = (GeneratorAndScope)bench.Daq;
        daq.IsMeasuring = true;
        double Read(double step)
        {
            double last = 0;
            var setup = new DaqSetup(Rate, [daq.Info.Input(0)], [daq.Info.Output(0, level)]);
            daq.Play(setup, 100, (tick, _) => level + (tick < 50 ? 0 : step), (row, volts) => last = row < 90 ? volts[0] : last);
            return last - level;
        }

        Read(0.11);
        Assert.Equal(0.11, Read(0.11), code / 2 * 1.01);
        Assert.InRange(daq.LatestStepOf(0)!.Value, 0, code * 1.001);
        Assert.Equal(0, daq.Overruns);

        Read(4);
        Assert.Equal(1, daq.Overruns);
        Assert.Equal(4, Read(4), 0.04);
    }
}
