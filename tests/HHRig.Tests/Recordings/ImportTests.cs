using HHRig.Core.Circuits;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Files.Formats.Abf;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;

namespace HHRig.Tests.Recordings;

/// <summary>Clampex protocols, stimulus files and recordings as the protocol of a run.</summary>
public sealed class ImportTests : Commands
{
    [Theory]
    [MemberData(nameof(PublicFileTests.WithEpochs), MemberType = typeof(PublicFileTests))]
    public void A_public_protocol_plays_its_expected_command_directly_and_once_imported(string name)
    {
        var expected = PublicFileTests.Expected(name);
        var dac = expected["dacs"]![0]!;
        double unit = new Channel("", (string)dac["units"]!).Scale;
        Hhrig.Json("import", Needs.SampleFile(name), "--out", Scratch["p.toml"]);
        foreach (string path in new[] { Needs.SampleFile(name), Scratch["p.toml"] })
        {
            var protocol = ProtocolFile.Load(path, null, []).Value;
            Assert.Equal((int)dac["lastSweep"]!["sweep"]! + 1, protocol.Sweeps);
            Assert.Equal(unit == 1e-3 ? ClampMode.VoltageClamp : ClampMode.CurrentClamp, protocol.Mode);
            double length = (double)expected["pointsPerSweep"]! / (double)expected["sampleRateHz"]!;
            Assert.Equal(Math.Max(length, (double)expected["sweepStartToStartS"]!), protocol.Interval!.Value, 1e-9);
            foreach (var sweep in new[] { dac["firstSweep"]!, dac["lastSweep"]! })
                AssertPlays(PublicFileTests.ExpectedCommand(sweep), protocol, (int)sweep["sweep"]!, unit);
        }
    }

    [Fact]
    public void Any_epoch_table_plays_as_clampex_would()
    {
        var random = new Random(3);
        for (int trial = 0; trial < 150; trial++)
        {
            var abf = new Abf1File(400, sweeps: 4).I16(2304, random.Next(2)).I16(5876, random.Next(5) / 4);
            for (int e = 0; e < 5; e++)
            {
                int type = random.Next(8), period = random.Next(type == 4 ? 2 : 0, 20);
                int width = type == 4 ? random.Next(1, period + 1) : type == 7 ? 2 * random.Next(period / 2) : random.Next(22);
                abf.Epoch(e, type, random.Next(-90, 40), random.Next(40), period, width, random.Next(-5, 6), random.Next(-12, 8));
            }
            abf.List(random.Next(21, 41), "30, 0, 12", repeats: random.Next(2) == 0);
            using var file = AbfRecording.Open(abf.SaveProtocol(Scratch["a.pro"]), RecordingFile.Open);
            using var clampex =
                new ClampexWaveform(file.Protocol, file.Protocol.Enabled.First(), [.. Enumerable.Repeat(new Sweep(400, 0), 4)]);

            var protocol = ProtocolFile.Load(Scratch["a.pro"], null, []).Value;
            Assert.All(new ProtocolExtents(protocol).Lengths, length => Assert.Equal(400, length));
            for (int sweep = 0; sweep < 4; sweep++)
                AssertPlays(clampex.Trace(sweep, 0), protocol, sweep, 1);
        }
    }

    [Fact]
    public void P_over_n_takes_away_a_passive_cell_s_whole_response()
    {
        var abf = new Abf1File(128, sweeps: 2).Epoch(0, 1, -30, 60).I16(4456, 1).I16(4460, -1).F32(4468, -90).I16(1938, 4)
            .F32(1946, 50);
        var run = Run(abf.SaveProtocol(Scratch["a.pro"]), "a.csv", "--rig", Cell());

        Assert.Equal(10, Open("a.raw.csv").Sweeps.Count);
        Assert.Equal(-0.1, Open("a.raw.csv").Trace(0, Channel.Command).Min(), 1e-12);
        Assert.All(run.Trace(1, Channel.Current), current => Assert.Equal(-0.07 / 510e6, current, 1e-15));
    }

    [Theory]
    [InlineData(3260, "conditioning train")]
    [InlineData(1436, "Digital output 0")]
    [InlineData(2304, "keeps the last epoch's level")]
    [InlineData(3360, "user list for the time between sweeps")]
    [InlineData(2298, "Output 1")]
    public void What_cannot_be_honoured_is_named(int flag, string words)
    {
        var abf = new Abf1File(64, sweeps: 2).Epoch(0, 1, 0, 10).F32(178, 1).I16(2302, 1).I16(3368, 7).Text(3376, 256, "1,2")
            .I16(1588, 1);
        Assert.Empty(ProtocolFile.Load(abf.SaveProtocol(Scratch["a.pro"]), null, []).Warnings);
        Assert.Contains(
            words, Assert.Single(ProtocolFile.Load(abf.I16(flag, 1).SaveProtocol(Scratch["a.pro"]), null, []).Warnings).Message);
    }

    [Fact]
    public void A_link_to_a_stimulus_file_is_followed_to_the_same_folder()
    {
        string path = new Abf1File(4, sweeps: 2).I16(2296, 1).I16(2300, 2).Text(2736, 256, @"\\lab\Params\Wave.ATF")
            .F32(2708, 2).F32(2716, -60).SaveProtocol(Scratch["a.pro"]);
        Assert.Contains("\"Wave.ATF\", which is not beside it", Refusal("run", path, "--out", Scratch["a.csv"]));

        Scratch.Write("wave.atf", "ATF\t1.0\n0\t3\nTime (ms)\tTrace #1\tTrace #2\n0\t1\t5\n0.1\t2\t7\n0.2\t4\t6\n");
        var bound = ProtocolFile.Load(path, null, []);
        AssertPlays([-50, -46, -48, -70], bound.Value, 1, 1e-3);
        Assert.Contains("3 samples for a sweep of 4", Assert.Single(bound.Warnings).Message);
    }

    [Fact]
    public void A_staircase_saved_as_samples_becomes_steps_and_ramps()
    {
        double[] levels = [.. Enumerable.Range(0, 400)
            .Select(k => k < 100 ? -80 : k < 200 ? -120 + (0.3 * (k - 100)) : k < 300 ? 40 : Math.Round(Math.Sin(k), 3))];
        Scratch.Write("s.csv", "time,voltage\n"
            + string.Concat(levels.Select((v, k) => FormattableString.Invariant($"{k * 1e-4:0.0000},{v:0.###}\n"))));
        Assert.Contains("--rate", Refusal("import", Scratch["s.csv"], "--out", Scratch["s.toml"]));
        Hhrig.Json("import", Scratch["s.csv"], "--out", Scratch["s.toml"], "--rate", "10 kHz", "--units", "mV");

        var protocol = ProtocolFile.Load(Scratch["s.toml"], null, []).Value;
        Assert.Equal([Shape.Step, Shape.Ramp, Shape.Step, Shape.Waveform], protocol.Epochs.Select(epoch => epoch.Shape));
        Assert.Equal(-0.08, protocol.Holding);
        AssertPlays(levels, protocol, 0, 1e-3);
    }

    [Fact]
    public void An_exported_protocol_runs_as_the_protocol_did()
    {
        string protocol = Scratch.Write("p.toml", """
            holding = "-70 mV"
            sample_rate = "30 kHz"
            sweeps = 3
            interval = "5 ms"
            epoch = [
              { level = "-40 mV", level_increment = "15 mV", duration = "1 ms" },
              { shape = "noise", amplitude = "5 mV", duration = "2 ms" },
              { shape = "ramp", level = "10 mV", duration = "1 ms" },
            ]
            """);
        Hhrig.Json("export", protocol, "--out", Scratch["p.atf"]);

        Made.AssertSameSamples(Run(protocol, "a.csv", "--rig", Cell()), Run(Scratch["p.atf"], "b.csv", "--rig", Cell()), 1e-7);
    }

    [Theory]
    [InlineData("a.nwb")]
    [InlineData("a.csv")]
    public void A_recording_runs_again_from_itself_noise_and_all(string name)
    {
        var first = Run("ramp", name, "--rig", "model-cell", "--set", "seed=99", "--set", "sample_rate=2 kHz");
        var again = Run(Scratch[name], "again" + name);

        Made.AssertSameSamples(first, again, 0);
        Assert.Equal(99, again.Header.Provenance!.Seed);
    }

    [Fact]
    public void The_hardware_named_inside_a_recording_is_never_driven()
    {
        string text = "[membrane]\narea = \"1 cm2\"\n[hardware]\ndevice = \"serial:/no/such/port\"\n";
        var run = Made.Header.Provenance! with { Rig = text };
        RecordingWriter.Save(Made.Recording(Made.Header with { Provenance = run }, 5), Scratch["a.nwb"], false);

        var rig = Setup.LoadRig(Scratch["a.nwb"], []);
        Assert.DoesNotContain("hardware", rig.Source.Table!.Keys);
        Assert.Contains("left out", Assert.Single(rig.Warnings).Message);
    }

    [Fact]
    public void A_mutated_protocol_is_planned_or_refused()
    {
        var random = new Random(5);
        foreach (string name in new[] { "abf-protocol.pro", "abf-v2.abf" })
        {
            byte[] sound = File.ReadAllBytes(Needs.SampleFile(name));
            for (int trial = 0; trial < DamagedFileTests.Mutations; trial++)
            {
                File.WriteAllBytes(Scratch[name], DamagedFileTests.Mutate(sound, random));
                var error =
                    Record.Exception(() => Planner.Plan(Make.Passive(), ProtocolFile.Load(Scratch[name], null, []).Value));
                Assert.True(error is null or RefusedException, $"Trial {trial} of {name}: {error}");
            }
        }
    }

    private static void AssertPlays(double[] expected, Protocol protocol, int sweep, double unit)
    {
        var player = new SweepPlayer(protocol);
        player.Start(sweep);
        long length = protocol.Epochs.Sum(epoch => protocol.Samples(epoch.Duration.At(sweep)));
        double[] played = [.. Enumerable.Range(0, (int)length).Select(_ => player.NextSample() / unit)];
        Assert.Equal(expected, played, (a, b) => Math.Abs(a - b) < 1e-9);
    }
}
