using HHRig.Core.Analysis.Loops.Measuring;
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

    private readonly ScopeZoom zoom = new(scope);
    private readonly Dictionary<int, double> codeSteps = [];
    private ClockDrift drift = new(0, Scope.ClockError);

    // Seconds between the samples of the latest record.
    private double recordStep;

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

    public override int MeasuringRows => scope.MeasuringRows;

    /// <inheritdoc cref="ScopeZoom.Overruns"/>
    public int Overruns => zoom.Overruns;

    /// <summary>The volts of one code in an input's latest record; null if it has had none.</summary>
    public double? LatestStepOf(int input) => codeSteps.TryGetValue(input, out double step) ? step : null;

    /// <summary>Takes what was found in a measurement's latest burst, unless that is less certain than what is known.</summary>
    public void Correct(ClockDrift found) =>
        drift = found.Uncertainty < drift.Uncertainty ? found with { Value = drift.Value + found.Value } : drift;

    /// <summary>The trigger falls anywhere between two of the scope's samples, and its crystal is not the generator's.</summary>
    public override SampleTiming TimingOf(DaqSetup setup, int place) => IsMeasuring
        ? new(-Rise / 2, recordStep + Rise) { Spread = ScopeRecord.Spread(setup.Rate), Drift = drift.Uncertainty }
        : new(Rise + (1.5 * recordStep), 1.5 * recordStep) { Drift = Scope.ClockError };

    public override double RestingLevel(int output) => generator.Level();

    public override bool KnowsLevel(int output) => generator.IsSteady();

    public override double? ReadAtRest(int input) => scope.ReadLevel(input, Info.InputRange(input));

    public override void Hold(Signal[] outputs) => generator.Hold(outputs[0].Safe);

    /// <summary>The generator is first, since its sync line moves while it is being set up.</summary>
    protected override void Load(Burst burst)
    {
        generator.Load(burst);
        foreach (int input in burst.Inputs)
            scope.SetChannel(input, IsMeasuring ? zoom.ViewOf(input, Info.InputRange(input)) : new(Info.InputRange(input)));
        scope.Arm(Length(burst), burst.Rate * (IsMeasuring ? Scope.MeasuringOversampling : Scope.Oversampling));
    }

    protected override void Fire() => generator.Fire();

    protected override void CutShort(Burst burst) => generator.CutShort();

    protected override bool IsRecorded() => scope.IsRecorded();

    protected override double[][] Fetch(Burst burst)
    {
        double[][] rows = [.. burst.Inputs.Select(input => Rows(input, burst))];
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

    private double[] Rows(int input, Burst burst)
    {
        var record = scope.Fetch(input, Length(burst));
        recordStep = record.Step;
        codeSteps[input] = record.VoltsPerCode;
        if (!(record.Step > 0 && record.Step * burst.Rate <= 1.0 / 3))
        {
            throw scope.Instrument.Fault(
                $"sampled every {Quantity.Show(record.Step, Dimension.Time)}, which is too seldom",
                "Shorten the sweep, or lower the sample rate.");
        }

        // One more sample allows for where in its period the trigger fell.
        double IndexOf(int row) => Math.Ceiling((((row + 1) / burst.Rate) + Rise - record.Start) / record.Step) + 1;
        if (!(IndexOf(0) >= 0 && IndexOf(burst.Volts.Length - 1) < record.Volts.Length))
            throw scope.Instrument.Fault("sent a truncated record, which does not span the sweep");
        if (!IsMeasuring)
            return [.. burst.Volts.Select((_, row) => record.Volts[(int)IndexOf(row)])];
        zoom.Saw(input, Info.InputRange(input), record);
        return [.. burst.Volts.Select((_, row) => record.MeanAround((row + 1) * (1 - drift.Value) / burst.Rate, burst.Rate))];
    }
}
