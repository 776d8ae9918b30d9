using System.CommandLine;
using HHRig.Core.Analysis.Traces;
using HHRig.Core.Parameters;

namespace HHRig.Cli.Shell;

/// <summary>What every command has: <c>--json</c>, <c>--verbose</c> and <c>--log-file</c>, after its own options.</summary>
internal abstract class HHRigCommand : Command
{
    private readonly Switch json = new("--json", "Print one JSON object, and nothing else.");
    private readonly Switch verbose = new("--verbose", "Log the details too.");
    private readonly Flag<string> logFile = new("--log-file", "FILE", "Also append the log to this file.");

    protected HHRigCommand(string name, string description, Terminal terminal)
        : base(name, description)
    {
        Terminal = terminal;
        foreach (var option in new Option[] { json, verbose, logFile })
            Options.Add(option);
        SetAction(parsed =>
        {
            (terminal.Json, terminal.Verbose) = (parsed.GetValue(json), parsed.GetValue(verbose));
            if (parsed.GetValue(logFile) is { } path)
                terminal.LogTo(path);
            return Run(parsed);
        });
    }

    protected Terminal Terminal { get; }

    public static Option<bool> Force() => new("--force") { Description = "Overwrite files that exist." };

    /// <summary>A flag's value as an SI quantity; null if the flag is absent.</summary>
    public static double? QuantityOf(ParseResult parsed, Option<string> option, Dimension dimension, Bounds bounds)
    {
        try
        {
            double? value = parsed.GetValue(option) is { } text ? Quantity.Parse(text, dimension) : null;
            return value is null || bounds.Contains(value.Value)
                ? value
                : throw new FormatException($"it is out of range. Make it {bounds.Describe(dimension)}.");
        }
        catch (FormatException error)
        {
            throw new RefusedException(error.Message, option.Name);
        }
    }

    /// <summary><c>1ms:11ms</c>, or <c>1:11ms</c> with one unit for both.</summary>
    public static Window ParseWindow(string text, Option option)
    {
        try
        {
            if (text.Split([":", ".."], StringSplitOptions.TrimEntries) is not [var from, var to])
                throw new FormatException($"{UserText.Quote(text)} is not two times. Write it like 1ms:11ms.");
            string unit = from is [.., >= '0' and <= '9'] ? string.Concat(to.Reverse().TakeWhile(char.IsLetter).Reverse()) : "";
            double end = Quantity.Parse(to, Dimension.Time), start = Quantity.Parse(from + unit, Dimension.Time);
            return start < end
                ? new Window(start, end)
                : throw new FormatException($"{UserText.Quote(text)} ends before it begins. Swap the times.");
        }
        catch (FormatException error)
        {
            throw new RefusedException(error.Message, option.Name);
        }
    }

    /// <summary>Adds the command's own arguments and options.</summary>
    protected void Takes(params IEnumerable<Symbol> symbols)
    {
        foreach (var symbol in symbols)
        {
            if (symbol is Argument argument)
                Arguments.Add(argument);
            else
                Options.Insert(Options.IndexOf(json), (Option)symbol);
        }
    }

    /// <summary>Returns an <see cref="ExitStatus"/>.</summary>
    protected abstract int Run(ParseResult parsed);
}
