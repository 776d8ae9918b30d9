using HHRig.Core.Formulas;

namespace HHRig.Core.Membranes;

/// <summary>A gate's or a transition's two rates, per second. A gate is a transition from state 0 to state 1.</summary>
internal sealed record Link(int From, int To, Expr Forward, Expr Backward)
{
    public Expr[] Rates => [Forward, Backward];
}

/// <summary>A channel's part of the equations.</summary>
/// <param name="First">The index of its first gate, or of its scheme's second state.</param>
/// <param name="Links">One for each gate, or for each transition.</param>
/// <param name="Conductance">
/// The current over V - E; the slope at E of a constant-field current; the slope at V of a formula.
/// </param>
/// <param name="IsLinear">Whether the current is a straight line in V that nothing moves.</param>
internal sealed record ChannelEquations(int First, Link[] Links, Expr Open, Expr Conductance, Expr Current, bool IsLinear);

/// <summary>
/// The one description of a membrane in its bath: named variables, the rate of change of each, and the currents, all as
/// expressions of V and of those variables, in SI units. Every solver is derived from it.
/// </summary>
/// <remarks>
/// The inputs of the expressions are the <see cref="Variables"/>; then the time, if the bath is changing; then those of the
/// <see cref="Actions"/>; then the open share of each channel that opens at random; and then what is added to the conductance of
/// each driven channel.
/// </remarks>
internal sealed class MembraneEquations
{
    /// <summary>Added to a gate's rates, so that its steady state is a number where both vanish.</summary>
    public const double SlowestGate = 1e-30;

    // Ten thousand million a millisecond, which a steep rate passes far from rest. Beyond it rounding would spoil a step.
    private const double FastestLink = 1e13;

    // The index that stands for the membrane itself, among those of its channels.
    private const int Whole = -1;

    private readonly Membrane membrane;
    private readonly Surroundings surroundings;
    private readonly List<Variable> variables = [];
    private readonly SharedNames shared;
    private readonly Dictionary<int, FormulaScope> scopes = [];
    private readonly Dictionary<int, (Expr Open, Expr Conductance, Expr Current)> currents = [];
    private readonly int[] firsts;
    private readonly int firstShare;
    private readonly bool counted;
    private readonly List<(int Channel, Drug Drug, DrugBlock Block, int Index)> slowBlocks = [];

    /// <summary>Lists the variables. No formula is looked at until <see cref="Write"/>.</summary>
    /// <param name="counted">Whether random channels' open shares are inputs. Otherwise they follow their mean.</param>
    public MembraneEquations(Membrane membrane, Bath bath, double temperature, bool counted = false)
    {
        (this.membrane, this.counted, firsts) = (membrane, counted, new int[membrane.Channels.Count]);
        ListChannelVariables();
        if (membrane.Misreading is not null)
            variables.Add(Misreading.Variable);
        int firstPool = variables.Count, count = firstPool + membrane.Pools.Count;
        Clock = bath.Washes.IsEmpty ? null : count;
        (Actions, FirstAction) = (bath.Actions, count + (Clock is null ? 0 : 1));
        firstShare = FirstAction + Actions.InputCount;
        FirstDrive = firstShare + membrane.Channels.Count(channel => channel.Count is not null);
        InputCount = FirstDrive + membrane.Channels.Count(channel => channel.IsDriven) + (membrane.Misreading is null ? 0 : 1);

        Expr PoolOf(Pool pool) => Expr.Input(firstPool + membrane.Pools.TakeWhile(each => each.Name != pool.Name).Count());
        surroundings = new(membrane, bath, temperature, Clock is int clock ? Expr.Input(clock) : 0, PoolOf)
        {
            Set = SetBy,
            ActionInput = place => Expr.Input(FirstAction + place),
        };
        shared = new(() => ScopeOf(null), CurrentDensity, Unblocked);
        variables.AddRange(membrane.Pools.Select(pool => new Variable(pool.Name, -1, VariableKind.Pool)
        {
            Initial = pool.Rest,
            Scale = Math.Max(pool.Rest, 1e-6),
            MustBePositive = membrane.Channels.Any(each => each.Permeability is null && surroundings.PoolBehind(each) == pool),
        }));

        // A name that is used twice gets its channel's name as a prefix.
        var uses = variables.ToLookup(variable => variable.Name, StringComparer.OrdinalIgnoreCase);
        Variables = [.. variables.Select(each => each.Channel < 0 || uses[each.Name].Count() == 1
            ? each
            : each with { Name = $"{membrane.Channels[each.Channel].Name}_{each.Name}" })];
    }

    /// <summary>Every gate, then the states of each scheme, then each slow block, each plain equation and each pool.</summary>
    public IReadOnlyList<Variable> Variables { get; }

    /// <summary>The input that holds the seconds since the run began. Null if nothing depends on them.</summary>
    public int? Clock { get; }

    public OutputActions Actions { get; }

    /// <summary>The first of the inputs of the <see cref="Actions"/>.</summary>
    public int FirstAction { get; }

    public int InputCount { get; }

    /// <summary>The first of the inputs that hold the siemens added to each driven channel. They are 0 at rest.</summary>
    public int FirstDrive { get; }

    /// <summary>With a <see cref="Misreading"/>, the command comes after the channels' inputs, and counts here.</summary>
    public int DriveCount => InputCount - FirstDrive;

    /// <summary>The input that holds a random channel's open share.</summary>
    public int ShareOf(int channel) => firstShare + membrane.Channels.Take(channel).Count(each => each.Count is not null);

    /// <summary>The channel's gates, or all of its scheme's occupancies.</summary>
    public Expr[] OwnVariables(int index)
    {
        var channel = membrane.Channels[index];
        Expr[] own =
            [.. Enumerable.Range(firsts[index], channel.Scheme?.States.Count - 1 ?? channel.Gates.Count).Select(Expr.Input)];
        return channel.Scheme is null ? own : [1 - Expr.Sum(own), .. own];
    }

    /// <summary>The indices of the <see cref="StateVariable"/>s of a channel, or with null of the membrane's own.</summary>
    public IEnumerable<int> EquationsOf(int? index) => Enumerable.Range(0, variables.Count)
        .Where(i => variables[i].Kind == VariableKind.Equation && variables[i].Channel == (index ?? Whole));

    /// <summary>The names for a channel's formulas, or with null for those of the membrane and its pools.</summary>
    public FormulaScope ScopeOf(int? index) =>
        scopes.TryGetValue(index ?? Whole, out var scope) ? scope : scopes[index ?? Whole] = NewScope(index);

    /// <summary>The same, with no name worked out yet.</summary>
    public FormulaScope NewScope(int? index)
    {
        var own = EquationsOf(index).Select(i => (variables[i].Name, Expr.Input(i)));
        if (index is not int i)
            return new FormulaScope(surroundings, null, own, null, shared);
        var channel = membrane.Channels[i];
        FormulaScope? scope = null;
        var gates = channel.StateNames.Zip(OwnVariables(i));
        return scope = new(surroundings.For(channel), channel, gates.Concat(own), () => Open(i, scope!), shared);
    }

    /// <summary>The channel's reversal potential, which a pool may move.</summary>
    public Expr ReversalOf(IonChannel channel) => surroundings.For(channel).Reversal(channel);

    /// <summary>Each input's value before anything has settled, as a function of V.</summary>
    /// <param name="time">Since the run began.</param>
    /// <exception cref="FormulaException">If an initial value cannot be resolved.</exception>
    public Expr[] Starts(double time)
    {
        var written = StateVariables().ToDictionary(each => each.Index);
        var starts = new Expr?[InputCount];
        HashSet<int> begun = [];
        Expr Start(int input)
        {
            if (!written.TryGetValue(input, out var each))
                return input < variables.Count ? variables[input].Initial : input == Clock ? time : 0;
            if (starts[input] is { } known)
                return known;
            if (!begun.Add(input))
                throw new FormulaException(
                    $"the initial value of {each.Variable.Name} depends on itself.", each.Variable.Initial.Text, 0);
            var value = each.Scope.Resolve(each.Variable.Initial);
            var others = Expr.InputsOf(value).ToDictionary(other => other, Start);
            double? voltage = variables[input].StartsAsGiven ? membrane.InitialVoltage : null;
            return starts[input] = Expr.Replacing(node =>
                node.Operation == Operation.Input ? others[node.Index] : node == Expr.Voltage ? voltage : (Expr?)null)(value);
        }
        return [.. Enumerable.Range(0, InputCount).Select(Start)];
    }

    /// <returns>The slope of each input, and each channel's part.</returns>
    /// <exception cref="FormulaException">If a formula cannot be resolved.</exception>
    public (Expr[] Slopes, ChannelEquations[] Channels) Write()
    {
        Expr[] slopes = [.. Enumerable.Repeat<Expr>(0, InputCount)];
        ChannelEquations[] channels = [.. membrane.Channels.Select((_, i) => WriteChannel(i, slopes))];
        foreach (var (_, drug, block, index) in slowBlocks)
        {
            var binding = block.Binding(surroundings.Concentration(drug));
            slopes[index] = Relaxing(Expr.Input(index), binding / membrane.Slowing, block.Unbinding / membrane.Slowing);
        }
        foreach (var pool in membrane.Pools)
        {
            var concentration = surroundings.Concentration(pool);
            var current = CurrentOf(pool.Ion, pool.IsFilledBy);
            slopes[concentration.Index] = pool.Slope(concentration, current, ScopeOf(null)) / membrane.Slowing;
        }
        foreach (var (index, variable, scope) in StateVariables())
            slopes[index] = 1e3 / membrane.Slowing * scope.Resolve(variable.Slope);
        if (Clock is int clock)
            slopes[clock] = 1;
        if (!Actions.Valves.IsEmpty)
            slopes[FirstAction + Actions.Elapsed] = Expr.Input(FirstAction + Actions.Elapsed + 1) / membrane.Slowing;
        membrane.Misreading?.Write(membrane, variables, Expr.Input(InputCount - 1), slopes, channels);
        return (slopes, channels);
    }

    /// <summary>dx/dt = α - (α + β) x.</summary>
    private static Expr Relaxing(Expr x, Expr alpha, Expr beta) => alpha - ((alpha + beta) * x);

    private void ListChannelVariables()
    {
        void Add(int channel, VariableKind kind, IEnumerable<string> names) =>
            variables.AddRange(names.Select(name => new Variable(name, channel, kind)));

        foreach (var (i, channel) in membrane.Channels.Index().OrderBy(each => each.Item.Scheme is not null))
        {
            firsts[i] = variables.Count;
            Add(i, VariableKind.Gate, channel.Gates.Select(gate => gate.Name));
            Add(i, VariableKind.State, channel.Scheme?.States.Skip(1).Select(state => state.Name) ?? []);
        }
        foreach (var (i, channel) in membrane.Channels.Index())
        {
            foreach (var drug in membrane.Drugs)
            {
                foreach (var block in drug.Blocks.Where(block => block.Channel == channel.Name && block.TakesTime))
                {
                    slowBlocks.Add((i, drug, block, variables.Count));
                    Add(i, VariableKind.Block, [$"{drug.Name}_block"]);
                }
            }
        }
        foreach (var (i, channel) in membrane.Channels.Index())
        {
            variables.AddRange(channel.Variables.Select(each => new Variable(each.Name, i, VariableKind.Equation)
            {
                IsConcentration = channel.Sets.Any(set => set.Value.Expression.Name == each.Name),
            }));
        }
        variables.AddRange(membrane.Variables.Select(each =>
            new Variable(each.Name, Whole, VariableKind.Equation) { StartsAsGiven = membrane.InitialVoltage is not null }));
    }

    private IEnumerable<(int Index, StateVariable Variable, FormulaScope Scope)> StateVariables() =>
        from owner in membrane.Channels.Select((channel, i) => (Index: (int?)i, channel.Variables))
            .Append((null, membrane.Variables))
        from each in EquationsOf(owner.Index).Zip(owner.Variables)
        select (each.First, each.Second, ScopeOf(owner.Index));

    private Expr? SetBy(Ion ion, bool isInside) => membrane.SetterOf(ion, isInside) is { } setter
        ? ScopeOf(membrane.Channels.TakeWhile(each => each.Name != setter.Name).Count())
            .Resolve(setter.Sets.First(each => each.Ion == ion && each.IsInside == isInside).Value)
        : null;

    /// <summary>What some channels pass of an ion. One that does not name that part of its current gives all of it.</summary>
    private Expr CurrentOf(Ion ion, Func<IonChannel, bool> isAmong) => Expr.Sum(
        membrane.Channels.Index().Where(each => isAmong(each.Item)).Select(each =>
            each.Item.Carries.FirstOrDefault(part => part.Ion == ion) is { } carried
                ? each.Item.Current!.Amperes * Unblocked(each.Index) * ScopeOf(each.Index).Resolve(carried.Current)
                : Flow(each.Index).Current));

    private Expr CurrentDensity(Ion ion, IonChannel? reader) => membrane.Area is double area
        ? 100 / area * CurrentOf(ion, channel => channel.Passes(ion) && channel.IsAdded == (reader?.IsAdded ?? false))
        : throw new FormulaException(
            "this is per area, but the membrane has no area. Set membrane.area.", FormulaScope.CurrentName(ion), 0);

    private Expr Unblocked(int index) => surroundings.For(membrane.Channels[index]).Unblocked(membrane.Channels[index])
        * Expr.Product(slowBlocks.Where(each => each.Channel == index).Select(each => 1 - Expr.Input(each.Index)));

    private (Expr Open, Expr Conductance, Expr Current) Flow(int index)
    {
        if (currents.TryGetValue(index, out var known))
            return known;
        var open = Open(index, ScopeOf(index));
        var (conductance, current) = Permeation(membrane.Channels[index], ScopeOf(index), open, Unblocked(index));
        return currents[index] = (open, conductance, current);
    }

    private Expr Open(int index, FormulaScope scope)
    {
        var (channel, own) = (membrane.Channels[index], OwnVariables(index));
        var open = counted && channel.Count is not null ? Expr.Input(ShareOf(index))
            : channel.Scheme is { } scheme ? Expr.Sum(scheme.States.Zip(own, (state, occupancy) => state.Share * occupancy))
            : Expr.Product(channel.Gates.Zip(own, (gate, x) => Expr.Pow(x, gate.Power)));
        return open * Expr.Product(channel.InstantGates.Select(gate => Expr.Pow(scope.Resolve(gate.SteadyState), gate.Power)));
    }

    private ChannelEquations WriteChannel(int index, Expr[] slopes)
    {
        var (channel, scope) = (membrane.Channels[index], ScopeOf(index));
        var links = channel.Scheme is { } scheme ? WriteScheme(index, scheme, scope, slopes) : WriteGates(index, scope, slopes);
        var (open, conductance, current) = Flow(index);
        bool isLinear = channel.IsLeak && !current.UsesInputs;
        return new ChannelEquations(firsts[index], links, open, conductance, current, isLinear);
    }

    private (Expr Conductance, Expr Current) Permeation(IonChannel channel, FormulaScope scope, Expr open, Expr free)
    {
        free *= channel.HasConductance ? 1 : 1 + DriveOf(channel);
        if (channel.Current is { } formula)
        {
            var current = formula.Amperes * free * scope.Resolve(formula.Formula);
            return (Calculus.DerivativeBy(Expr.Voltage)(current), current);
        }
        var (around, size) = (surroundings.For(channel), (channel.Conductance + DriveOf(channel)) * free);
        var (slope, whole) = channel.Permeability is double permeability
            ? (free * around.SlopeAtReversal(channel), permeability * free * around.ConstantField(channel))
            : (size, size * (Expr.Voltage - around.Reversal(channel)));
        return (open * slope, open * whole);
    }

    private Expr DriveOf(IonChannel channel) => channel.IsDriven
        ? Expr.Input(FirstDrive + membrane.Channels.TakeWhile(each => each.Name != channel.Name).Count(each => each.IsDriven))
        : 0;

    /// <summary>A link that is too fast is slowed equally both ways, which keeps its equilibrium.</summary>
    private Link Bounded(Link link)
    {
        const double Huge = 1e150;
        var (forward, backward) = (Expr.Min(link.Forward, Huge), Expr.Min(link.Backward, Huge));
        var slowing = membrane.Slowing * Expr.Max((forward + backward) * (1 / FastestLink), 1);
        return link with { Forward = forward / slowing, Backward = backward / slowing };
    }

    private Link[] WriteGates(int index, FormulaScope scope, Expr[] slopes)
    {
        return [.. membrane.Channels[index].Gates.Zip(OwnVariables(index), (gate, x) =>
        {
            var (opening, closing) = gate.Rates(scope);
            var link = Bounded(new(0, 1, opening + SlowestGate, closing + SlowestGate));
            slopes[x.Index] = Relaxing(x, link.Forward, link.Backward);
            return link;
        })];
    }

    /// <summary>Each transition's flux, forward · from - backward · to, leaves one state and enters the other.</summary>
    private Link[] WriteScheme(int index, Scheme scheme, FormulaScope scope, Expr[] slopes)
    {
        var states = OwnVariables(index);
        return [.. scheme.Transitions.Select(transition =>
        {
            var (forward, backward) = scheme.AsGate(transition).Rates(scope);
            var link = Bounded(new(transition.From, transition.To, forward, backward));
            var flux = (link.Forward * states[link.From]) - (link.Backward * states[link.To]);
            if (link.From > 0)
                slopes[states[link.From].Index] -= flux;
            if (link.To > 0)
                slopes[states[link.To].Index] += flux;
            return link;
        })];
    }
}
