using HHRig.Application.Connections;
using HHRig.Core.Analysis;
using HHRig.Core.Analysis.Distortions;
using HHRig.Core.Analysis.Loops;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Recordings;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Benches;
using HHRig.Hardware.Checks;
using HHRig.Hardware.MultiClamp;
using HHRig.Hardware.Serial;

namespace HHRig.Application.Runs;

/// <param name="Path">A recording that the run is to fit in. Nothing is written.</param>
internal sealed record CheckRequest(Setup Setup, string Path = "recording.csv")
{
    /// <summary>How the result is measured, to say how wrong it would be.</summary>
    public MeasureSettings Measuring { get; init; } = new();

    /// <summary>Limits on those errors, or on the loop figures at the protocol's holding potential.</summary>
    public IReadOnlyList<Requirement> Requirements { get; init; } = [];

    /// <summary>Hears the share of the comparison that is done.</summary>
    public Action<double>? Progress { get; init; }
}

/// <param name="Duration">In seconds, on the device that the rig names.</param>
/// <param name="Rehearsed">The share of the run that the model played.</param>
/// <param name="ClampError">The farthest that the membrane strayed from a voltage command.</param>
internal sealed record CheckResult(double Duration, long FileBytes, double Rehearsed, double? ClampError)
{
    /// <summary>Null for a sequence.</summary>
    public RecordingDistortion? Distortion { get; init; }

    public IReadOnlyList<RequirementResult> Requirements { get; init; } = [];

    public IReadOnlyList<RehearsalWarning> Warnings { get; init; } = [];

    /// <summary>What a run on the real device would be refused for.</summary>
    public IReadOnlyList<Problem> Objections { get; init; } = [];

    public BenchSummary? Bench { get; init; }

    /// <summary>In real seconds, with the bench's time scale and its waits at holding.</summary>
    public double? BenchDuration { get; init; }

    /// <summary>What stood in for a device that was not there.</summary>
    public string? Assumption { get; init; }
}

/// <summary>Says what would go wrong with a run, on the model and on the bench. It moves no output.</summary>
internal static class SetupCheck
{
    // An Uno's, whose USB chip holds bytes for up to 4.1 ms. See docs/firmware.md.
    private const double AssumedRoundTrip = 5.3e-3;

    private static readonly DaqInfo AssumedBoard = new("a 16-bit board", 2, 2, 10, 16, 16, 50e3)
    {
        SlowInputs = 2,
        StreamsSlowInputs = true,
        DigitalOutputs = 8,
        RestsLinesHigh = true,
        Delay = 1,
        Buffer = 49152,
        Watchdog = SerialBoard.WatchdogMs / 1000.0,
        HasTrigger = true,
        WaitsInRun = true,
        ClosesLoop = true,
    };

    /// <exception cref="RefusedException">If the file's format cannot hold the run, or the window misses every sweep.</exception>
    public static CheckResult Run(CheckRequest request, IFrontEnd frontEnd)
    {
        var (setup, plan) = (request.Setup, request.Setup.Plan);
        var (frames, episodes) = (plan.Timeline.Frames, plan.Timeline.Episodes.Length);
        RecordingWriter.CheckFits(request.Path, plan.Header, frames, episodes);
        var distortion = new DistortionMeter(setup.Rig.Value, plan.Protocol, request.Measuring, threads: null, frontEnd.Stop)
            .WithCauses(request.Progress);
        var card = request.Requirements.Count > 0 ? distortion.Score(ProtocolAppraiser.LoopOf(plan.Rig, plan.Protocol)) : null;
        var rehearsal = Rehearsal.Of(plan, frontEnd.Stop);
        var result = new CheckResult(
            plan.Duration, RecordingWriter.EstimateBytes(request.Path, plan.Header, frames, episodes), rehearsal.Played,
            rehearsal.WorstClampError is { } worst ? Math.Abs(worst.Error) : null)
        {
            Distortion = distortion,
            Requirements = [.. request.Requirements.Select(each => RequirementResult.Of(each, card!))],
        };

        var hardware = plan.Rig.Bench;
        List<Problem> objections = [], warnings = [];
        if (hardware.IsWired)
            result = WithBench(result, setup, objections, warnings, frontEnd);
        else if (hardware.Limits != new Limits() && plan.Rig.Axon is null
            && LimitForecast.Of(plan.Rig, plan.Protocol, null, LimitForecast.FullWork, frontEnd.Stop).Objection is { } foreseen)
            objections.Add(foreseen);

        // On the virtual device, what a real one would refuse is only a warning.
        return result with
        {
            Duration = hardware.IsVirtual ? plan.Duration : result.BenchDuration ?? plan.Duration,
            Objections = hardware.IsVirtual ? [] : [.. objections.Select(setup.Locate)],
            Warnings =
            [
                .. setup.FileWarnings.Select(warning => new RehearsalWarning("setup", warning)),
                .. rehearsal.Warnings.Concat(distortion.Warnings)
                    .Select(finding => finding with { Problem = setup.Locate(finding.Problem) }),
                .. (hardware.IsVirtual ? objections : []).Concat(warnings)
                    .Select(warning => new RehearsalWarning("hardware", setup.Locate(warning))),
            ],
        };
    }

    /// <summary>Opens a real device and asks its amplifier. If there is none, a usual one is assumed, and described.</summary>
    /// <param name="warnings">Gains why either could not be asked.</param>
    public static (IDaq Daq, MultiClampReading? Reading, string? Assumption) DeviceFor(
        BenchSetup hardware, RigConnection connection, List<Problem> warnings)
    {
        var daq = hardware.IsVirtual ? null : SettingsFile.Attempt(() => connection.Open(hardware), warnings);
        var reading = hardware.IsVirtual ? null : SettingsFile.Attempt(() => connection.ReadCommander(hardware)!, warnings);
        if (daq is not null)
            return (daq, reading, null);
        var info = hardware.RunsProgram ? PicoBuild.Info : AssumedBoard;
        return (new ModelDaq(info, new Loopback(), null) { RoundTrip = AssumedRoundTrip }, reading, hardware.RunsProgram
            ? "a Pico's 16-bit build on USB, since no board was asked"
            : $"±{info.Range:0} V, {info.InputBits} bits, {Quantity.Show(info.HighestRate, Dimension.Frequency)} and an Uno's " +
                $"round trip of {Quantity.Show(AssumedRoundTrip, Dimension.Time)}, since no board was asked");
    }

    private static CheckResult WithBench(
        CheckResult result, Setup setup, List<Problem> objections, List<Problem> warnings, IFrontEnd frontEnd)
    {
        objections.AddRange(Preflight.ObjectionsTo(setup.Plan));
        if (objections.Count > 0)
            return result;

        var known = setup.FileWarnings;
        using var connection = new RigConnection(frontEnd);
        var (daq, reading, assumption) = DeviceFor(setup.Plan.Rig.Bench, connection, warnings);
        setup = reading is null ? setup : setup.With(reading);
        var judged = RigConnection.CheckWithoutDriving(setup, daq, null, frontEnd.Stop);
        var preflight = judged.Preflight!;
        objections.AddRange(preflight.Objections);
        warnings.AddRange(judged.Setup.FileWarnings.Except(known).Concat(preflight.Warnings));
        return result with
        {
            Bench = BenchSummary.Of(preflight) with { Amplifier = setup.Telegraphed },
            BenchDuration = preflight.Bench.Duration,
            Assumption = assumption,
        };
    }
}
