using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using System.Text;
using HHRig.Application;
using Microsoft.Win32.SafeHandles;

namespace HHRig.Cli.Shell;

/// <summary>Reads lines on a thread of its own, from the first <see cref="Listen"/> until the input ends.</summary>
/// <param name="isKeyboard">Whether someone types them at a terminal, which echoes them.</param>
[SuppressMessage("Design", "CA1001", Justification = "Its thread may be waiting for input as the process ends.")]
internal sealed partial class TypedLines(Func<TextReader> open, bool isKeyboard = false) : ITypedLines
{
    // A flood waits in its pipe, and a line with no end is cut, so that neither takes memory.
    private const int MaxWaiting = 256, MaxLength = 1 << 16;

    private const int BackgroundRead = 21, Ignore = 1, RetryMs = 200;

    private readonly BlockingCollection<string> lines = new(MaxWaiting);
    private Thread? reader;

    /// <summary>Whether what is typed shows on the screen now, where a progress line must leave it alone.</summary>
    public bool AreEchoed => isKeyboard && reader is not null;

    public static TypedLines OfConsole() => new(OpenStandardInput, !Console.IsInputRedirected);

    public TypedLines Listen()
    {
        if (reader is null)
            (reader = new Thread(Read) { IsBackground = true, Name = "hhrig input" }).Start();
        return this;
    }

    public string? Next() => lines.Count > 0 && lines.TryTake(out string? line) ? line : null;

    private static TextReader OpenStandardInput()
    {
        if (OperatingSystem.IsWindows())
        {
            if (Console.IsInputRedirected)
                return new StreamReader(Console.OpenStandardInput());
            Console.InputEncoding = Encoding.Unicode;
            return Console.In;
        }

        // A job in the background that reads its terminal would be suspended, in the middle of a step. Its read now fails.
        _ = Signal(BackgroundRead, Ignore);

        // The runtime's own reader would change the terminal's modes, and a kill would leave them so.
        return new StreamReader(new FileStream(new SafeFileHandle(0, ownsHandle: false), FileAccess.Read, bufferSize: 0));
    }

    private void Read()
    {
        try
        {
            var (input, line) = (open(), new StringBuilder());
            for (int next = 0; next >= 0;)
            {
                next = NextCharacter(input);
                if (next is < 0 or '\n' or '\r' && (line.Length > 0 || next == '\n'))
                    lines.Add(line.ToString());
                if (next is < 0 or '\n' or '\r')
                    line.Clear();
                else if (line.Length < MaxLength)
                    line.Append((char)next);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // There is no input to read, as under nohup.
        }
    }

    private int NextCharacter(TextReader input)
    {
        while (true)
        {
            try
            {
                return input.Read();
            }
            catch (IOException) when (isKeyboard)
            {
                Thread.Sleep(RetryMs); // The job may come back to the foreground.
            }
        }
    }

    [LibraryImport("libc", EntryPoint = "signal")]
    private static partial nint Signal(int signal, nint handler);
}
