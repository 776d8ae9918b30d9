using HHRig.Core.Formulas;

namespace HHRig.Core.Membranes;

/// <summary>
/// A membrane in its bath, with all that is derived from its <see cref="MembraneEquations"/>. It holds no state: the variables'
/// values are passed in, in the order of <see cref="Variables"/> and padded to <see cref="Size"/>. Each function is compiled when
/// it is first used, so whatever calls one in a tick must have prepared it.
/// </summary>
internal sealed class Kinetics
{
    /// <summary>Where a value must stand for all potentials, it is taken at this one.</summary>
    public const double TypicalVoltage = -0.065;

    private readonly Bath bath;
    private readonly MembraneSystem system;
    private readonly Settler settler, gateSettler;
    private readonly Settler? fallback;
    private readonly Lazy<CompiledMembrane> compiled;
    private readonly Lazy<CompiledFunction> channels, rates;
    private readonly Lazy<(CompiledFunction Function, (int Row, int Column)[] Places)> jacobian;

    public Kinetics(Membrane membrane, Bath bath, double temperature)
        : this(membrane, bath, temperature, counted: false) =>
        Counted = Channels.Any(channel => channel.Count is not null) ? new(membrane, bath, temperature, counted: true) : null;

    private Kinetics(Membrane membrane, Bath bath, double temperature, bool counted)
    {
        (this.bath, Membrane, Temperature) = (bath, membrane, temperature);
        Equations = new MembraneEquations(membrane, bath, temperature, counted);
        (var slopes, ChannelEquations) = Equations.Write();
        var starts = Equations.Starts(bath.Time);
        double[] typical = Array.ConvertAll(starts, start => start.At(TypicalVoltage));
        Channels = [.. membrane.Channels.Select(channel => Bathed(channel, typical))];

        // The pump sends 3 Na out for every 2 K that it brings in.
        PumpCurrent = membrane.PumpSodiumCurrent / 3;
        var current = Expr.Sum(ChannelEquations.Where(each => !each.IsLinear).Select(each => each.Current)) + PumpCurrent;
        bool isLinear = ChannelEquations.All(each => each.IsLinear) && PumpCurrent == 0;
        Size = CompiledFunction.Padded(Math.Max(slopes.Length, isLinear ? 0 : 1));
        var schemes = Channels.Zip(ChannelEquations).Where(each => each.First.Scheme is not null)
            .Select(each => new SchemeEquations(each.Second.First, each.First.Scheme!.States.Count, each.Second.Links));
        system = new MembraneSystem(
            current, [.. slopes, .. Enumerable.Repeat<Expr>(0, Size - slopes.Length)], Equations.Variables, [.. schemes])
            .Analysed(typical);

        compiled = new(() => new(system));
        Settler Holding(Func<Variable, bool> isHeld) => Variables.Any(isHeld) && system.Holding(isHeld) is var held
            ? new(held, starts, () => new(held))
            : new(system, starts, () => Compiled);
        settler = Holding(variable => variable.StartsAsGiven);
        gateSettler = Holding(variable => variable is { StartsAsGiven: true, IsShare: false });
        fallback = Variables.Any(MayNotSettle) ? Holding(variable => variable.StartsAsGiven || MayNotSettle(variable)) : null;
        channels = new(() => CompiledFunction.Of(
            [.. ChannelEquations.Select(each => each.Current), .. ChannelEquations.Select(each => each.Conductance)]));
        rates = new(() => CompiledFunction.Of(
            [.. ChannelEquations.SelectMany(each => each.Links).SelectMany(link => link.Rates)]));
        jacobian = new(CompileJacobian);
    }

    public Membrane Membrane { get; }

    public double Temperature { get; }

    public MembraneEquations Equations { get; }

    public ChannelEquations[] ChannelEquations { get; }

    /// <summary>As they are in the bath, with the pools at rest: see <see cref="Surroundings.Bathed"/>.</summary>
    public IReadOnlyList<IonChannel> Channels { get; }

    public IReadOnlyList<Variable> Variables => system.Variables;

    /// <summary>The rate of change of each variable, per second.</summary>
    public IReadOnlyList<Expr> SlopeEquations => system.Slopes;

    /// <summary>The schemes that are written as plain equations, each with all of its states.</summary>
    public IReadOnlyList<int[]> Conserved => system.Conserved;

    /// <summary>
    /// The variables that relax about a steady state, and so have poles. That leaves out a whole cell's, those that never move,
    /// and the first state of each of <see cref="Conserved"/>, which the others determine.
    /// </summary>
    public IEnumerable<int> Relaxing => Enumerable.Range(0, Variables.Count).Where(i =>
        Variables[i].Kind != VariableKind.Equation
        || !(Variables[i].StartsAsGiven || system.Slopes[i].Value is not null || Conserved.Any(states => states[0] == i)));

    /// <summary>The length of a span of variables. Zero only if there is nothing but <see cref="Leaks"/>.</summary>
    public int Size { get; }

    /// <summary>
    /// The same membrane, with the open share of each stochastic channel read from the padding after the variables, where a
    /// <see cref="Population"/> puts it. Null if there is no such channel.
    /// </summary>
    public Kinetics? Counted { get; }

    public CompiledMembrane Compiled => compiled.Value;

    /// <summary>Whether no gate or transition depends on a pool, a wash or another gate.</summary>
    public bool HasRatesOfVoltageAlone =>
        ChannelEquations.SelectMany(each => each.Links).All(link => !link.Forward.UsesInputs && !link.Backward.UsesInputs);

    /// <summary>The Na/K pump's net current, outward.</summary>
    public double PumpCurrent { get; }

    /// <summary>The ohmic channels that nothing opens or moves. They are linear, so the circuit solves them exactly.</summary>
    public IEnumerable<IonChannel> Leaks => Channels.Where((_, i) => ChannelEquations[i].IsLinear);

    /// <summary>The channels as they are in the bath now, at the end of each wash, and under each valve and light.</summary>
    public IEnumerable<Surroundings> Extremes => bath.Washes.Values.Select(wash => wash.End).Append(bath.Time)
        .Select(bath.At).Concat(bath.Actions.Extremes.Select(actions => bath with { Actions = actions }))
        .Select(each => Surroundings.AtRest(Membrane, each, Temperature));

    /// <summary>Compiles <see cref="Currents"/> now.</summary>
    public void PrepareCurrents() => _ = channels.Value;

    /// <summary>Compiles <see cref="Rates"/> now.</summary>
    public void PrepareRates() => _ = rates.Value;

    /// <summary>J: all of the membrane's current that is not through <see cref="Leaks"/>, outward positive.</summary>
    public double GatedCurrent(double voltage, ReadOnlySpan<double> variables) => Slopes(voltage, variables, []);

    /// <summary>The rate of change of each variable. Returns J.</summary>
    public double Slopes(double voltage, ReadOnlySpan<double> variables, Span<double> into) =>
        Size == 0 ? 0 : Compiled.Slopes.Call(voltage, variables, into);

    /// <summary>Each channel's current, and then each one's conductance, as far as there is room.</summary>
    public void Currents(double voltage, ReadOnlySpan<double> variables, Span<double> into) =>
        channels.Value.Call(voltage, variables, into);

    public double Current(int channel, double voltage, ReadOnlySpan<double> variables) => One(channel, voltage, variables);

    public double Conductance(int channel, double voltage, ReadOnlySpan<double> variables) =>
        One(Channels.Count + channel, voltage, variables);

    /// <summary>The forward and the backward rate of each <see cref="Link"/>, channel by channel.</summary>
    public void Rates(double voltage, ReadOnlySpan<double> variables, Span<double> into) =>
        rates.Value.Call(voltage, variables, into);

    /// <summary>Where a channel's rates begin among <see cref="Rates"/>.</summary>
    public int FirstRate(int channel) => 2 * ChannelEquations.Take(channel).Sum(each => each.Links.Length);

    /// <summary>The derivative of each slope, and in the last row of J, by each of <see cref="Relaxing"/>.</summary>
    public double[,] Jacobian(double voltage, ReadOnlySpan<double> variables)
    {
        var matrix = new double[Variables.Count + 1, Variables.Count];
        if (!Relaxing.Any())
            return matrix;
        var (function, places) = jacobian.Value;
        double[] entries = new double[places.Length];
        function.Call(voltage, variables, entries);
        foreach (var ((row, column), entry) in places.Zip(entries))
            matrix[row, column] = entry;
        return matrix;
    }

    /// <summary>Tells the variables the seconds since the run began, if the bath is changing.</summary>
    public void SetTime(double time, Span<double> variables)
    {
        if (Equations.Clock is int clock)
            variables[clock] = time;
    }

    /// <summary>Tells the variables what the valves and lights have done by a time.</summary>
    public void SetEffects(OutputEffects effects, double time, Span<double> variables) =>
        effects.WriteInputs(Equations.Actions, time, variables[Equations.FirstAction..]);

    /// <summary>
    /// Where the variables end if V is held, and the bath stays as it is. Where that depends on how they start, a scheme starts
    /// in its first state, a pool at rest, and a plain equation at its initial value. They are NaN if none is found. Those that
    /// <see cref="Variable.StartsAsGiven"/> do not move, and nor do the <see cref="Unsettled"/>.
    /// </summary>
    public void Settle(double voltage, Span<double> variables)
    {
        if (Size > 0 && !settler.Settle(voltage, variables))
            fallback?.Settle(voltage, variables);
    }

    /// <summary>The plain equations that have no steady state at a potential, such as a pool that nothing empties.</summary>
    public IEnumerable<Variable> Unsettled(double voltage)
    {
        double[] variables = new double[Size];
        if (fallback is null || !settler.Settle(voltage, variables))
            return Variables.Where(MayNotSettle);

        // A sum of its inputs alone never stops growing.
        var valueOf = Expr.Evaluating(voltage, variables);
        return Variables.Where((variable, i) => MayNotSettle(variable) && system.Slopes[i] is { Value: null } slope
            && !Expr.InputsOf(slope).Contains(i) && !Conserved.Any(states => states.Contains(i))
            && Math.Abs(valueOf(slope)) > 1e-6 * variable.Scale);
    }

    /// <summary>As <see cref="Steady"/>, but a whole cell's gates settle too.</summary>
    public double[] SteadyGates(double voltage)
    {
        double[] variables = new double[Size];
        if (Size > 0 && !gateSettler.Settle(voltage, variables))
            fallback?.Settle(voltage, variables);
        return variables;
    }

    /// <summary>The steady variables, in a new array.</summary>
    public double[] Steady(double voltage)
    {
        double[] variables = new double[Size];
        Settle(voltage, variables);
        return variables;
    }

    private static bool MayNotSettle(Variable variable) =>
        variable is { Kind: VariableKind.Equation, IsShare: false, StartsAsGiven: false };

    private double One(int index, double voltage, ReadOnlySpan<double> variables)
    {
        Span<double> all = stackalloc double[index + 1];
        Currents(voltage, variables, all);
        return all[index];
    }

    private IonChannel Bathed(IonChannel channel, double[] typical) =>
        bath.Apply(Membrane, channel, Temperature) is var bathed && Membrane.Channels.Any(each => each.Sets.Count > 0)
            ? bathed with { Reversal = Equations.ReversalOf(channel).At(TypicalVoltage, typical) }
            : bathed;

    /// <summary>What one state of a scheme gains, its first state loses.</summary>
    private Func<Expr, Expr> DerivativeBy(int variable)
    {
        var own = Calculus.DerivativeBy(Expr.Input(variable));
        return Conserved.FirstOrDefault(states => states.Contains(variable)) is [var first, ..]
            && Calculus.DerivativeBy(Expr.Input(first)) is var lost
            ? slope => own(slope) - lost(slope)
            : own;
    }

    private (CompiledFunction, (int, int)[]) CompileJacobian()
    {
        Expr[] rows = [.. system.Slopes.Take(Variables.Count), system.Current];
        var entries = (
            from column in Relaxing
            let derivative = DerivativeBy(column)
            from row in Enumerable.Range(0, rows.Length)
            select (Place: (row, column), Value: derivative(rows[row]))).Where(entry => entry.Value.Value != 0).ToList();

        // It is used too seldom to be worth a table.
        return (new CompiledFunction(VoltageTable.Empty, 0, [.. entries.Select(entry => entry.Value)]),
            [.. entries.Select(entry => entry.Place)]);
    }
}
