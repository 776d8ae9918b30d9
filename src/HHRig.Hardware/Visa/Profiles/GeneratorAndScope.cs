using HHRig.Core.Protocols;
using HHRig.Core.Rigs;

namespace HHRig.Hardware.Visa.Profiles;

/// <summary>A generator for the command and a scope for the monitors, joined by the generator's sync output.</summary>
internal sealed class GeneratorAndScope(Keysight33500 generator, Scope scope, BenchSetup wiring)
    : BurstDaq(generator.Instrument, scope.Instrument)
{
    private const int MaxTicks = 100_000;
    private const double HighestRate = 1e6, LongestSeconds = 100;

    // Seconds for the generator's output to get to a new level.
    private const double Rise = 100e-9;

    public override DaqInfo Info { get; } = new(
        $"a {generator.Instrument.Model} with a {scope.Instrument.Model}", scope.Channels, 1, Keysight33500.Range, Scope.Bits,
        Keysight33500.Bits, HighestRate)
    {
        Buffer = MaxTicks,
        LongestBurst = LongestSeconds,
        CanLoop = false,
        HasSync = false,
        AfterKill = PlaysOn,
        ZeroesOutputAroundBursts = true,
        InputRanges = Enumerable.Range(0, scope.Channels).ToDictionary(
            input => input, input => scope.RangeFor(wiring.LineOn(input)?.Range ?? Keysight33500.Range)),
    };

    public override double RestingLevel(int output) => generator.Level();

    public override bool KnowsLevel(int output) => generator.IsSteady();

    public override double? ReadAtRest(int input) => scope.ReadLevel(input, Info.InputRange(input));

    public override void Hold(Signal[] outputs) => generator.Hold(outputs[0].Safe);

    /// <summary>The generator is first, since its sync line moves while it is being set up.</summary>
    protected override void Load(Burst burst)
    {
        generator.Load(burst);
        foreach (int input in burst.Inputs)
            scope.SetChannel(input, Info.InputRange(input));
        scope.Arm(Length(burst), burst.Rate);
    }

    protected override void Fire() => generator.Fire();

    protected override void CutShort(Burst burst) => generator.CutShort();

    protected override bool IsRecorded() => scope.IsRecorded();

    protected override double[][] Fetch(Burst burst)
    {
        double[][] rows = [.. burst.Inputs.Select(input => Rows(scope.Fetch(input, Length(burst)), burst))];
        scope.Instrument.CheckErrors("sending its record");
        generator.Instrument.CheckErrors("playing a burst");
        return rows;
    }

    protected override FaultException Unrecorded()
    {
        generator.Instrument.CheckErrors("playing a burst");
        return scope.Instrument.Fault("was never triggered", $"Join the generator's Sync output to its {scope.SyncInput}.");
    }

    /// <summary>With the idle point that goes first.</summary>
    private static double Length(Burst burst) => (burst.Volts.Length + 1) / burst.Rate;

    private double[] Rows(ScopeRecord record, Burst burst)
    {
        if (!(record.Step > 0 && record.Step * burst.Rate <= 1.0 / 3))
        {
            throw scope.Instrument.Fault(
                $"sampled every {Quantity.Show(record.Step, Dimension.Time)}, which is too seldom",
                "Shorten the sweep, or lower the sample rate.");
        }

        // One more sample allows for where in its period the trigger fell.
        double IndexOf(int row) => Math.Ceiling((((row + 1) / burst.Rate) + Rise - record.Start) / record.Step) + 1;
        return IndexOf(0) >= 0 && IndexOf(burst.Volts.Length - 1) < record.Volts.Length
            ? [.. burst.Volts.Select((_, row) => record.Volts[(int)IndexOf(row)])]
            : throw scope.Instrument.Fault("sent a truncated record, which does not span the sweep");
    }
}
