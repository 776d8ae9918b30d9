using HHRig.Core.Devices;
using HHRig.Core.Plans;
using HHRig.Core.Protocols;
using HHRig.Core.Recordings;
using HHRig.Core.Rigs;
using HHRig.Core.Running;
using HHRig.Files.Setups;
using HHRig.Hardware;
using HHRig.Hardware.Checks;
using HHRig.Hardware.Daqmx;
using HHRig.Hardware.MultiClamp;
using HHRig.Hardware.Roles;

namespace HHRig.Application.Connections;

/// <summary>A setup as it will be played: on a bench, at the device's real rate and with any telegraphed gain.</summary>
/// <param name="Preflight">What the checks found. Null for a model, which needs none.</param>
internal sealed record CheckedSetup(Setup Setup, Preflight? Preflight = null)
{
    /// <summary>Where a recording that goes on until stopped ends by itself.</summary>
    public long MaxFrames { get; init; } = ProtocolExtents.MaxSamples;

    public Plan Plan => Setup.Plan.Lengthened(MaxFrames);

    public IEnumerable<Problem> BenchWarnings => (Preflight?.Warnings ?? []).Select(Setup.Locate);
}

/// <summary>
/// The one way to open, check, run and close a rig, modelled or real. A real device is opened at the first check and stays open,
/// since opening it may reset it. Disposing of the connection closes it, however far the checks or the run had come.
/// </summary>
/// <param name="frontEnd">Is told on closing if an output is left away from 0 V.</param>
internal sealed class RigConnection(IFrontEnd? frontEnd) : IDisposable
{
    private OpenDevice? device;
    private Commander? commander;

    /// <summary>Makes the way to a MultiClamp's Commander.</summary>
    public Func<ICommanderLink> CommanderLink { get; init; } = Commander.SystemLink;

    /// <summary>Null unless a real device is open.</summary>
    public IDaq? Daq => device?.Daq;

    /// <summary>Whether the last run ended with the command at 0 V for the cell's sake, and not at holding.</summary>
    public bool WasReleased { get; private set; }

    /// <summary>Checks a setup against a device's rates, ranges and delay, and rehearses it. No output moves.</summary>
    /// <param name="standIn">What to rehearse in place of a protocol that only holds.</param>
    public static CheckedSetup CheckWithoutDriving(Setup setup, IDaq daq, Protocol? standIn, CancellationToken stop)
    {
        if (AdjustedSampleRate(setup.Plan, daq) is double rate)
        {
            string real = Quantity.Show(rate / setup.Plan.Rig.Bench.TimeScale, Dimension.Frequency, 8);
            var note = new Problem($"{daq.Info.Name} makes {real} of this, so that rate is used.", "sample_rate");
            setup = setup.With(setup.Plan.Protocol with { SampleRate = rate }, setup.Locate(note));
        }
        return new CheckedSetup(setup, Preflight.CheckWithoutDriving(setup.Plan, daq, standIn, stop));
    }

    /// <summary>An NI board picks a rate that divides its timebase. This gives that rate, or null if the plan's stands.</summary>
    public static double? AdjustedSampleRate(Plan plan, IDaq daq)
    {
        var hardware = plan.Rig.Bench;
        double asked = plan.Protocol.SampleRate / hardware.TimeScale;
        if (daq is not DaqmxBoard || hardware.Role != Role.Drive || asked > daq.Info.HighestRate)
            return null;
        double real = daq.NearestRate(asked);
        return Math.Abs((real / asked) - 1) < 1e-9 ? null : real * hardware.TimeScale;
    }

    /// <param name="opened">Takes the place of the device that the rig names, as one on a simulated clock does.</param>
    /// <exception cref="RefusedException">If the device cannot be opened.</exception>
    public IDaq Open(BenchSetup hardware, IDaq? opened = null) =>
        (device ??= new OpenDevice(hardware.Device, hardware.LoopsOnHost, hardware, frontEnd, opened)).Daq;

    /// <summary>Opens the device, unless the setup is refused whatever the device.</summary>
    public IDaq Open(Setup setup)
    {
        if (Preflight.ObjectionsTo(setup.Plan) is [_, ..] objections)
            throw new RefusedException([.. objections.Select(setup.Locate)]);
        if (setup.Plan.Rig.Bench.Commander is not null)
            commander ??= Located(setup, () => new Commander(CommanderLink()));
        return Located(setup, () => Open(setup.Plan.Rig.Bench));
    }

    /// <summary>Asks a MultiClamp for its settings, if the bench has its Commander.</summary>
    /// <param name="release">Takes the command to 0 V. It is called before the amplifier's mode is refused.</param>
    /// <exception cref="RefusedException">If there is no answer, or the settings do not suit the wires.</exception>
    public MultiClampReading? ReadCommander(BenchSetup hardware, Action? release = null)
    {
        if (hardware.Commander is not { } channel)
            return null;

        // Without an answer, the scales are not known.
        device?.Wiring = null;
        var settings = (commander ??= new Commander(CommanderLink())).Read(channel);
        try
        {
            var reading = new MultiClampReading(settings, hardware);
            device?.Wiring = reading.Bench;
            return reading;
        }
        catch (RefusedException refusal) when (release is not null && !MultiClampReading.IsInMode(settings, hardware))
        {
            // The safe level of one mode is harmful in the other.
            release();
            string released = hardware.Wires.Released;
            throw refusal.Map(problem =>
                problem with { Message = $"{problem.Message} {char.ToUpperInvariant(released[0])}{released[1..]}." });
        }
    }

    /// <summary>All the checks before arming, the harmless ones first. Only what they return can be run.</summary>
    /// <exception cref="RefusedException">If anything stands against playing it.</exception>
    public CheckedSetup Check(Setup setup, CheckOptions options, CancellationToken stop)
    {
        if (setup.Plan.Layout.RunsOn == RunsOn.Model)
            return new CheckedSetup(setup);
        var daq = Open(setup);
        return Located(setup, () =>
        {
            var reading = ReadCommander(setup.Plan.Rig.Bench, release: () =>
            {
                options.Probing?.Invoke();
                ExtraSignals.Release(daq, setup.Plan.Rig.Bench);
            });
            var watch = reading is null ? null : commander!.Watch(reading);
            var judged = CheckWithoutDriving(reading is null ? setup : setup.With(reading), daq, options.RehearsalProtocol, stop);
            var preflight = judged.Preflight!;
            stop.ThrowIfCancellationRequested();
            if (preflight.Objections.Count > 0)
                throw new RefusedException(preflight.Objections);
            options.Probing?.Invoke();
            preflight.ReadTelegraphs(daq);
            options.Confirmed?.Invoke(BenchSummary.Of(preflight) with { Amplifier = reading?.Telegraphed });
            RefuseIfChanged(watch, daq, setup.Plan.Rig.Bench);
            if (!options.TrustsScales || preflight.Bench.Hardware.IsTelegraphed)
                preflight.TestScales(daq, found => options.Warn([.. found.Select(setup.Locate)]), stop);
            else
                options.Warn([.. judged.BenchWarnings]);
            RefuseIfChanged(preflight.Bench.Commander = watch, daq, setup.Plan.Rig.Bench);
            var confirmed = preflight.Bench.Hardware;
            return confirmed.GainTelegraph is null ? judged : judged with { Setup = judged.Setup.WithScales(confirmed) };
        });
    }

    /// <summary>Plays the setup into a sink. The outputs are at their safe levels when this returns or throws.</summary>
    /// <param name="clock">Paces a model. Null runs it as fast as it goes; a bench has its own clock.</param>
    /// <param name="model">Plays in place of the plain model, as one with live knobs does.</param>
    public RunSummary Run(
        CheckedSetup ready, ISweepSink sink, CancellationToken stop, IClock? clock = null, Action<Progress>? watch = null,
        IDevice? model = null)
    {
        using var bench = ready.Preflight is { } preflight ? new BenchDevice(preflight.Bench, Daq!) : null;
        var report = Controller.Run(ready.Plan, bench ?? model ?? SimulatedDevice.For(ready.Plan), sink, clock, watch, stop);
        WasReleased = bench?.WasReleased ?? false;
        return new RunSummary(report.Outcome, report.Fault)
        {
            Step = ready.Plan.Step,
            Timing = RunTiming.Of(report),
            DeviceTiming = bench is null ? null : new DeviceTiming(bench.Samples, bench.LateSamples),
            SetupWarnings = [.. ready.Setup.Rig.Warnings.Concat(ready.BenchWarnings).Union(ready.Setup.Warnings)],
            RunWarnings = [.. report.Warnings.Select(ready.Setup.Locate)],
        };
    }

    /// <summary>Closes a real device, and returns what its outputs are left at. The next check opens it afresh.</summary>
    public OutputsLeft? Close()
    {
        var closing = device;
        device = null;
        using var listening = commander;
        commander = null;
        return closing?.Close();
    }

    public void Dispose() => Close();

    private static void RefuseIfChanged(CommanderWatch? watch, IDaq daq, BenchSetup hardware)
    {
        if (watch?.Change is not { } change)
            return;
        if (change.NeedsZeroVolts)
            ExtraSignals.Release(daq, hardware);
        throw new RefusedException(change.Message, Commander.Key);
    }

    private static T Located<T>(Setup setup, Func<T> step)
    {
        try
        {
            return step();
        }
        catch (RefusedException refusal)
        {
            throw refusal.Map(setup.Locate);
        }
    }
}

/// <param name="Warn">Is given each warning once. It has all that bear on the limits before any output moves.</param>
internal sealed record CheckOptions(Action<IReadOnlyList<Problem>> Warn)
{
    /// <summary>What to rehearse in place of a protocol that only holds.</summary>
    public Protocol? RehearsalProtocol { get; init; }

    /// <summary>Leaves out the test pulses, which this wiring has passed. A telegraphed bench is always pulsed.</summary>
    public bool TrustsScales { get; init; }

    /// <summary>Called before the bench is first read or driven. A refusal after this comes from the bench itself.</summary>
    public Action? Probing { get; init; }

    /// <summary>Called once the telegraphs are read, before any test pulse.</summary>
    public Action<BenchSummary>? Confirmed { get; init; }
}
