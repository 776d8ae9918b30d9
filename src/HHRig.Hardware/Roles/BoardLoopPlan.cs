using HHRig.Hardware.Benches;
using HHRig.Hardware.Programs;

namespace HHRig.Hardware.Roles;

/// <summary>A loop that a board's processor closes, several times in each row that crosses the link.</summary>
/// <param name="Period">Cycles of the board's clock in a tick.</param>
/// <param name="Latency">Seconds from a potential at the board's input to the answer at its output.</param>
internal sealed record BoardLoopPlan(int TicksPerRow, int Period, double Latency)
{
    /// <summary>The model's channels. Null in the amplifier role, and if they were refused.</summary>
    public (BoardModel Model, BoardProgram Program)? Channels { get; private init; }

    /// <summary>Why the board cannot run the channels.</summary>
    public IReadOnlyList<Problem> Refusals { get; private init; } = [];

    /// <summary>The most ticks in a row that <c>loop_rate</c> allows, and that leave the channels cycles enough.</summary>
    /// <param name="bench">Its wires and its rate must be set.</param>
    public static BoardLoopPlan Of(BenchPlan bench, DaqProcessor processor)
    {
        int[] divisions = [.. processor.Divisions(bench.Rate, bench.Hardware.LoopRate)];
        BoardLoopPlan Divided(int ticks) => new(ticks, processor.Period(bench.Rate, ticks), processor.Latency);
        if (!bench.Hardware.RunsProgram || !bench.Info.RunsPrograms)
            return Divided(divisions[0]);
        try
        {
            var model = ModelOf(bench);
            int controls = (model.AddsCommand ? 1 : 0) + model.Drives.Count + model.GainCount;
            var row = new LoopRow(
                bench.Inputs.Count + bench.NewExtraInputReader().Signals.Length,
                bench.RestingOutputs(0).Count(output => !output.IsDigital) - 1, controls, model.Recorded.Count);
            var program = ProgramCompiler.Fastest(model, WiringOf(bench),
                divisions.Select(ticks => (bench.ModelTick / ticks, processor.SpareCycles(bench.Rate, ticks, row))));
            if (program.Image.Length > processor.ProgramBytes)
                throw ProgramRefusal.TooLarge("memory for tables");
            return Divided((int)Math.Round(bench.ModelTick / program.Tick)) with
            {
                Channels = (model, program),
                Latency = processor.Latency + (program.AnswerCycles / processor.ClockHz),
            };
        }
        catch (RefusedException refusal)
        {
            return Divided(divisions[0]) with { Refusals = refusal.Problems };
        }
    }

    /// <summary>The channels for a bench that has a row for each tick, as a rehearsal has.</summary>
    /// <exception cref="RefusedException">If the board cannot run them.</exception>
    public static (BoardModel Model, BoardProgram Program) CompileForEachRow(BenchPlan bench)
    {
        var model = ModelOf(bench);
        return (model, ProgramCompiler.Compile(model, WiringOf(bench), bench.ModelTick));
    }

    private static BoardModel ModelOf(BenchPlan bench) => BoardModel.Of(bench.Plan, BenchSplit.ModelledChannels(bench.Plan.Rig));

    private static ProgramWiring WiringOf(BenchPlan bench)
    {
        var monitor = new InputMonitor(bench.Inputs[0], bench.Hardware, bench.Info);
        double code = bench.Info.CodeStep;
        return new(monitor.ValueOf(code) - monitor.ValueOf(0), monitor.ValueOf(0), code * bench.Source!.Scale,
            bench.Hardware.Limits.Voltage)
        {
            LargestCurrent = bench.LargestInjection,
        };
    }
}
