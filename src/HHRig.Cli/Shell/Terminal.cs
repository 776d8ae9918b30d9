using System.Globalization;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using HHRig.Application;
using HHRig.Files.Formats;
using Serilog;
using Serilog.Core;
using Serilog.Events;
using Serilog.Formatting.Display;

namespace HHRig.Cli.Shell;

/// <summary>
/// A command's output: results to standard output, logs and progress to standard error. Writing never throws. What could not
/// be written is reported, the command goes on to its end, and <see cref="Conclude"/> makes it a fault.
/// </summary>
internal sealed class Terminal : IFrontEnd, IDisposable
{
    private const int MaxProblemsShown = 50;
    private const string LogLine = "{Timestamp:yyyy-MM-dd HH:mm:ss.fff zzz} [{Level:u3}] {Message:lj}{NewLine}{Exception}";

    private Logger? log;
    private FileStream? logStream;
    private GuardedWriter? logFile;
    private bool printedJson;
    private volatile bool lostText;

    /// <param name="isLive">Whether standard error is a screen, on which a line can be redrawn.</param>
    public Terminal(TextWriter output, TextWriter error, bool isLive, CancellationToken stop)
    {
        (IsLive, Stop) = (isLive, stop);
        Out = new GuardedWriter(output, cause => Lost($"Standard output could not be written: {cause}. Send it elsewhere."));
        Error = new GuardedWriter(error, _ => lostText = true);
    }

    public TextWriter Out { get; }

    public TextWriter Error { get; }

    public bool IsLive { get; }

    /// <summary>Standard input. Nothing is read from it until a command listens.</summary>
    public TypedLines? Input { get; init; }

    /// <summary>Cancelled by Ctrl-C.</summary>
    public CancellationToken Stop { get; }

    /// <summary>Standard output is then one JSON object and nothing else.</summary>
    public bool Json { get; set; }

    public bool Verbose { get; set; }

    /// <summary>Built on first use: a quiet run does not pay for it.</summary>
    public ILogger Log => log ??= NewLog();

    /// <summary>The process's own streams. A file or a pipe gets UTF-8, whatever the system's code page.</summary>
    public static Terminal OfConsole(CancellationToken stop)
    {
        // Of all encodings only this one leaves the console's code page, which outlives us, as it was.
        if (OperatingSystem.IsWindows() && !(Console.IsOutputRedirected && Console.IsErrorRedirected))
            Console.OutputEncoding = Encoding.Unicode;

        return new Terminal(
            Console.IsOutputRedirected ? Utf8(Console.OpenStandardOutput()) : Console.Out,
            Console.IsErrorRedirected ? Utf8(Console.OpenStandardError()) : Console.Error,
            !Console.IsErrorRedirected,
            stop)
        {
            Input = TypedLines.OfConsole(),
        };
    }

    /// <summary>On the command line, an argument of a request is the flag of that name.</summary>
    public static Problem AsFlag(Problem problem) =>
        problem.Code == ProblemCode.Argument ? problem with { Key = $"--{problem.Key}", Code = ProblemCode.Other } : problem;

    /// <summary>Also appends the log to this file. Call it before anything is logged.</summary>
    public void LogTo(string path)
    {
        Disk.CheckWritable(path, overwrite: true);
        try
        {
            // Unbuffered, so that nothing is left to fail when it is closed.
            logStream = new FileStream(path, FileMode.Append, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            throw new RefusedException($"The log cannot be written here: {Disk.Cause(error)}. Choose another file.", file: path);
        }
        logFile = new GuardedWriter(
            Utf8(logStream),
            cause => Lost($"{path}: The log could not be written: {cause}. The command goes on without it. Make room there."));
    }

    /// <summary>A line of the result, for people. <c>--json</c> leaves it out.</summary>
    public void Say(string line = "")
    {
        if (!Json)
            Out.WriteLine(UserText.OneLine(line));
    }

    /// <summary>The result, for scripts. It is built only under <c>--json</c>.</summary>
    public void Result(Func<JsonObject> result)
    {
        if (!Json || printedJson)
            return;

        // PowerShell and Python on Windows read a pipe in a code page of their own. Escaped to ASCII, JSON survives any.
        var encoder = OperatingSystem.IsWindows() ? null : JavaScriptEncoder.UnsafeRelaxedJsonEscaping;
        Out.WriteLine(result().ToJsonString(new JsonSerializerOptions { WriteIndented = true, Encoder = encoder }));
        printedJson = true;
    }

    /// <summary>Logged under <c>--verbose</c> or to the log file.</summary>
    public void Detail(string template, params object?[] values)
    {
        if (Verbose || logFile is not null)
            Log.Debug(template, [.. values.Select(value => value is string text ? UserText.OneLine(text) : value)]);
    }

    public void Warn(IEnumerable<Problem> warnings)
    {
        foreach (var warning in warnings)
            Log.Warning("{Problem:l}", AsFlag(warning).ToString());
    }

    public void Note(string text) => Log.Information("{Text:l}", UserText.OneLine(text));

    public ITypedLines? Listen() => Input?.Listen();

    public int Fail(int status, IReadOnlyList<Problem> problems)
    {
        foreach (var problem in problems.Take(MaxProblemsShown))
            Log.Error("{Problem:l}", AsFlag(problem).ToString());
        if (problems.Count > MaxProblemsShown)
            Log.Error("... and {Count} more.", problems.Count - MaxProblemsShown);
        Result(() => new JsonObject
        {
            ["status"] = status == ExitStatus.Refused ? "refused" : "faulted",
            ["errors"] = JsonForms.Of(problems.Select(AsFlag)),
        });
        return status;
    }

    /// <summary>The exit status: a command that did its work, but could not say all of it, has a fault.</summary>
    public int Conclude(int status) => status == ExitStatus.Done && lostText ? ExitStatus.Fault : status;

    public void Dispose()
    {
        log?.Dispose();
        logFile?.Dispose();
        logStream?.Dispose();
    }

    private static TextWriter Utf8(Stream stream) => TextWriter.Synchronized(new StreamWriter(stream) { AutoFlush = true });

    private void Lost(string message)
    {
        lostText = true;
        Log.Error("{Problem:l}", UserText.OneLine(message));
    }

    private Logger NewLog()
    {
        var configuration = new LoggerConfiguration().MinimumLevel.Debug()
            .WriteTo.Sink(new PlainSink(Error), Verbose ? LogEventLevel.Debug : LogEventLevel.Information);
        if (logFile is not null)
            configuration.WriteTo.Sink(new DatedSink(logFile));
        return configuration.CreateLogger();
    }

    private sealed class DatedSink(TextWriter writer) : ILogEventSink
    {
        private readonly MessageTemplateTextFormatter formatter = new(LogLine, CultureInfo.InvariantCulture);

        public void Emit(LogEvent logEvent)
        {
            using var line = new StringWriter(CultureInfo.InvariantCulture);
            formatter.Format(logEvent, line);
            writer.Write(line.ToString());
        }
    }

    /// <summary><c>error: rig.toml:14: ...</c>, as compilers write it, so that editors can jump to the line.</summary>
    private sealed class PlainSink(TextWriter writer) : ILogEventSink
    {
        public void Emit(LogEvent logEvent)
        {
            string level = logEvent.Level switch
            {
                >= LogEventLevel.Error => "error: ",
                LogEventLevel.Warning => "warning: ",
                _ => "",
            };
            writer.WriteLine(level + logEvent.RenderMessage(CultureInfo.InvariantCulture));
            if (logEvent.Exception is not null)
                writer.WriteLine(logEvent.Exception);
        }
    }
}
