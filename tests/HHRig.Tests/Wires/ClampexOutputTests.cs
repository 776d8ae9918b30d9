using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Files.Setups;
using HHRig.Tests.Recordings;

namespace HHRig.Tests.Wires;

/// <summary>A Clampex protocol's further analog outputs and its digital lines.</summary>
public sealed class ClampexOutputTests : Recordings.Commands
{
    private static readonly Rig FourLines =
        Make.Passive([.. Enumerable.Range(0, 4).Select(n => $"hardware.output.line{n}.channel=do{n}")]);

    [Theory]
    [InlineData("18702001-pulseTrain.abf", "mV", 1e-3)]
    [InlineData("pclamp11_4ch_abf1.abf", "mV", 1e-3)]
    [InlineData("2015_09_10_0001.abf", "um", 1)]
    public void A_public_file_s_second_output_plays_directly_imported_and_converted(string name, string unit, double scale)
    {
        var rig = Make.Passive($"hardware.output.second={{channel='ao1', scale='20 {unit}/V'}}");
        var dacs = PublicFileTests.Expected(name)["dacs"]!;
        foreach (string path in Forms(Needs.SampleFile(name)))
        {
            foreach (var (dac, output, size) in new[] { (dacs[0]!, Channel.Command, 1e-3), (dacs[1]!, "second", scale) })
            {
                foreach (var sweep in new[] { dac["firstSweep"]!, dac["lastSweep"]! })
                {
                    Close.Traces(PublicFileTests.ExpectedCommand(sweep),
                        Played(PlanOf(path, rig), output, (int)sweep["sweep"]!).Select(level => level / size), 1e-9);
                }
            }
        }
    }

    [Fact]
    public void A_public_file_s_digital_pulse_is_where_pyabf_has_it()
    {
        // Of its 250,000 samples, pyABF 2.3.8 has line 0 high in these, in the epochs of output 1.
        double[] expected = [.. Enumerable.Range(0, 250_000).Select(k => k is >= 20_000 and < 20_025 ? 1.0 : 0)];
        foreach (string path in Forms(Needs.SampleFile("../more-files/18425108.abf")))
        {
            Assert.Equal(expected, Played(PlanOf(path, FourLines), "line0", 0));
            Assert.Equal(0, Played(PlanOf(path, FourLines), "line1", 0).Max());
        }
    }

    [Fact]
    public void Any_digital_table_plays_by_the_vendor_s_rules()
    {
        var random = new Random(4);
        for (int trial = 0; trial < 120; trial++)
        {
            var table = DigitalTable.Draw(random);
            string path = table.File().SaveProtocol(Scratch["a.pro"]);
            var imported = Make.Protocol(ProtocolFile.Write(ProtocolFile.Load(path, null, []).Value), FourLines);
            foreach (var plan in new[] { PlanOf(path, FourLines), Planner.Plan(FourLines, imported) })
            {
                for (int sweep = 0; sweep < DigitalTable.Sweeps; sweep++)
                {
                    for (int line = 0; line < 4; line++)
                    {
                        Assert.Equal(
                            table.Bits(sweep).Select(bits => (double)((bits >> line) & 1)), Played(plan, $"line{line}", sweep));
                    }
                }
            }
        }
    }

    [Fact]
    public void An_output_that_is_not_wired_is_left_out_with_the_lines_that_would_wire_it()
    {
        string path = new Abf1File(64).Epoch(0, 1, 0, 10).Epoch(10, 1, 5, 20).Text(1354, 8, "mmHg").F32(1382, 50)
            .I16(1436, 1).I16(1588, 4).SaveProtocol(Scratch["a.pro"]);
        Hhrig.Json("import", path, "--out", Scratch["a.toml"]);

        string direct = Hhrig.Run("run", path, "--out", Scratch["a.csv"]).Error;
        Assert.Contains("[hardware.output.ao1], with channel = \"ao1\" and scale = \"50 mmHg/V\"", direct);
        Assert.Contains("[hardware.output.do2], with channel = \"do2\"", direct);
        Assert.Contains("[hardware.output.do2]", Hhrig.Run("run", Scratch["a.toml"], "--out", Scratch["b.csv"]).Error);
        Made.AssertSameSamples(Open("a.csv"), Open("b.csv"), 0);
        Assert.Contains(
            "takes a voltage", Refusal("check", Scratch["a.toml"], "--set", "hardware.output.x={channel='ao1', scale='1 V/V'}"));
    }

    [Fact]
    public void A_line_is_high_when_clampex_s_is_even_if_it_is_active_low_and_no_waveform_is_on()
    {
        string path = new Abf1File(6).Epoch(0, 1, 0, 2).I16(2296, 0).I16(1436, 1).I16(1588, 2).SaveProtocol(Scratch["a.pro"]);
        var plan = PlanOf(path, Make.Passive("hardware.output.shut={channel='do1', active_low=true}"));

        Assert.Equal([1, 0, 0, 1, 1, 1], Played(plan, "shut", 0));
        Assert.All(Played(plan, Channel.Command, 0), level => Assert.Equal(-0.07, level));
    }

    [Fact]
    public void Alternating_outputs_take_turns()
    {
        string path = new Abf1File(4, sweeps: 2).Epoch(0, 1, 10, 1).Epoch(10, 1, 5, 2).Text(1354, 8, "V").I16(5876, 1)
            .SaveProtocol(Scratch["a.pro"]);
        var plan = PlanOf(path, Make.Passive("hardware.output.other={channel='ao1', scale='1 V/V'}"));

        Assert.Equal([0, 0, 0, 0, 0, 5, 5, 0], [.. Played(plan, "other", 0), .. Played(plan, "other", 1)]);
        Assert.Equal([0.01, -0.07], [Played(plan, Channel.Command, 0)[1], Played(plan, Channel.Command, 1)[1]]);
    }

    [Fact]
    public void An_output_s_own_epochs_keep_their_own_times_and_end_with_the_sweep()
    {
        var plan = Planner.Plan(FourLines, Make.Protocol("""
            sample_rate = "1 kHz"
            sweeps = 3
            epoch = [{ level = "0 mV", duration = "2 ms" }, { level = "9 mV", duration = "2 ms" }]
            output_epoch.line1 = [
                { level = false, duration = "1 ms", duration_increment = "1 ms" },
                { level = true, duration = "2 ms" },
            ]
            """, FourLines));

        Assert.Equal([0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 1],
            Enumerable.Range(0, 3).SelectMany(sweep => Played(plan, "line1", sweep)));
        Assert.Contains("longer than sweep 3", Assert.Single(plan.Warnings).Message);
    }

    private static Plan PlanOf(string path, Rig rig) => Planner.Plan(rig, ProtocolFile.Load(path, rig, []).Value);

    private static double[] Played(Plan plan, string output, int sweep)
    {
        var stimulator = plan.Stimulator();
        var stimuli = new Stimulus[plan.Timeline.Episodes[sweep].Length];
        stimulator.Seek(sweep);
        stimulator.Fill(stimuli);
        int place = Signal.IndexOf(plan.Outputs, output);
        return Array.ConvertAll(stimuli, stimulus => stimulus[place]);
    }

    /// <summary>The file, its import, and its conversions.</summary>
    private string[] Forms(string path)
    {
        Hhrig.Json("import", path, "--out", Scratch["a.toml"]);
        Hhrig.Json("convert", path, Scratch["a.abf"]);
        Hhrig.Json("convert", Scratch["a.abf"], Scratch["a.nwb"]);
        return [path, Scratch["a.toml"], Scratch["a.abf"], Scratch["a.nwb"]];
    }

    private sealed record DigitalEpoch(int Samples, int Increment, int Period, int Width, int High, int Train);

    /// <param name="Epochs">Of outputs 0 and 1.</param>
    /// <param name="List">Patterns for epoch A, sweep by sweep.</param>
    private sealed record DigitalTable(
        DigitalEpoch[][] Epochs, int Active, int Holding, bool Keeps, bool PulsesHigh, bool Alternates, bool List)
    {
        public const int Sweeps = 4, Samples = 128;

        private static readonly (int High, int Train)[] Listed = [(0b0001, 0b0100), (0b1010, 0)];

        public static DigitalTable Draw(Random random)
        {
            DigitalEpoch Epoch(int high) => new(
                random.Next(3, 25), random.Next(-1, 3), random.Next(1, 9), random.Next(9), high, random.Next(16) & ~high);
            DigitalEpoch[] Table() => [.. Enumerable.Range(0, random.Next(1, 5)).Select(_ => Epoch(random.Next(16)))];
            bool alternates = random.Next(3) == 0;
            return new([Table(), Table()], random.Next(2), random.Next(16) & random.Next(16), !alternates && random.Next(3) == 0,
                random.Next(4) > 0, alternates, random.Next(4) == 0);
        }

        public Abf1File File()
        {
            var file = new Abf1File(Samples, Sweeps).I16(1436, 1).I16(1440, Active).I16(1584, Holding).I16(1586, Keeps ? 1 : 0)
                .I16(2688, PulsesHigh ? 1 : 0).I16(5918, Alternates ? 1 : 0).Text(1354, 8, "mV");
            for (int output = 0; output < 2; output++)
            {
                foreach (var (e, epoch) in Epochs[output].Index())
                {
                    file.Epoch((10 * output) + e, 1, 0, epoch.Samples, epoch.Period, epoch.Width, 0, epoch.Increment)
                        .I16((output == Active ? 1588 : 5878) + (2 * e), epoch.High)
                        .I16((output == Active ? 2668 : 5898) + (2 * e), epoch.Train);
                }
            }
            return List
                ? file.I16(3360 + (2 * Active), 1).I16(3368 + (2 * Active), 11).Text(3376 + (256 * Active), 256, "0*01, 1010")
                : file;
        }

        /// <summary>All lines at once, a sample at a time.</summary>
        public IEnumerable<int> Bits(int sweep)
        {
            (int High, int Train) Pattern(DigitalEpoch[] table, int e, int inSweep) =>
                List && e == 0 ? Listed[Math.Min(inSweep, 1)] : (table[e].High, table[e].Train);
            var epochs = Epochs[Alternates ? sweep % 2 : Active];
            int resting = Keeps && sweep > 0 ? Pattern(epochs, epochs.Length - 1, sweep - 1).High : Holding;
            List<int> bits = [.. Enumerable.Repeat(resting, Samples / 64)];
            foreach (var (e, epoch) in epochs.Index())
            {
                var (high, train) = Pattern(epochs, e, sweep);
                for (int k = 0; k < epoch.Samples + (sweep * epoch.Increment); k++)
                    bits.Add(high | (train & (k % epoch.Period < epoch.Width == PulsesHigh ? 15 : resting)));
            }
            int after = Keeps ? Pattern(epochs, epochs.Length - 1, sweep).High : Holding;
            return bits.Concat(Enumerable.Repeat(after, Samples)).Take(Samples);
        }
    }
}
