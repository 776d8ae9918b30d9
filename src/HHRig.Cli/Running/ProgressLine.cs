using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using HHRig.Application.Runs;
using HHRig.Cli.Shell;
using HHRig.Core.Plans;
using HHRig.Core.Recordings;
using HHRig.Core.Running;

namespace HHRig.Cli.Running;

/// <summary>
/// One line on the screen, redrawn in a fixed buffer: garbage made here would pause the real-time loop. It has a thread of its
/// own, because Ctrl-S, or a click in a Windows console, holds up whoever writes, and the recording must go on. That thread also
/// tells of each tag, and of each wait for a trigger.
/// </summary>
internal sealed partial class ProgressLine : IProgressView
{
    private const int BarWidth = 30;
    private const int RedrawMs = 100;

    // Terminal codes: go to the line above and back; clear this line and the one above.
    private const string Up = "\e7\e[A", Back = "\e8", ClearBoth = "\r\e[K\e[A\e[K";

    private readonly char[] line = new char[79];
    private readonly ManualResetEventSlim ended = new(initialState: false, spinCount: 0);
    private readonly ConcurrentQueue<string> notes = [];
    private readonly Lock gate = new();
    private readonly Terminal terminal;
    private readonly Plan plan;
    private readonly bool paced, staysAboveTyping;
    private readonly Thread? painter;
    private Progress? latest;
    private int announced = -1;
    private bool isDrawn;

    public ProgressLine(Terminal terminal, Plan plan, bool paced)
    {
        (this.terminal, this.plan, this.paced) = (terminal, plan, paced);
        terminal.Detail(
            "Running {Sweeps} sweeps in {Duration} s, with a step of {Step} s", Episodes, plan.Duration, plan.Step);
        if (!terminal.IsLive && !paced && !plan.Protocol.IsEndless && plan.Layout.RunsOn == RunsOn.Model)
            return;
        staysAboveTyping = terminal is { IsLive: true, Input.AreEchoed: true } && TakesTerminalCodes();
        painter = new Thread(Paint) { IsBackground = true, Name = "hhrig progress" };
        painter.Start();
    }

    private int Episodes => plan.Timeline.Episodes.Length;

    /// <summary>Never waits for the screen.</summary>
    public void Show(Progress progress)
    {
        lock (gate)
            latest = progress;
        if (terminal.IsLive || !progress.AwaitsTrigger || announced == progress.Episodes)
            return;
        announced = progress.Episodes;
        notes.Enqueue($"Waiting for the trigger of sweep {progress.Episodes + 1} of {Episodes}.");
    }

    public void Show(Tag tag) => notes.Enqueue($"Tag at {tag.Time:0.000} s: {tag.Text}");

    public void Dispose()
    {
        ended.Set();
        painter?.Join();
        ended.Dispose();
        terminal.Detail("The run ended");
    }

    /// <summary>A Windows console has to be asked to.</summary>
    private static bool TakesTerminalCodes()
    {
        const int StandardError = -12, TerminalCodes = 4;
        return !OperatingSystem.IsWindows() || (GetConsoleMode(GetStdHandle(StandardError), out int mode) != 0
            && SetConsoleMode(GetStdHandle(StandardError), mode | TerminalCodes) != 0);
    }

    private void Paint()
    {
        try
        {
            for (bool isLast = false; !isLast;)
            {
                isLast = ended.Wait(RedrawMs);
                if (isLast || !notes.IsEmpty)
                    Erase(terminal.Error);
                while (notes.TryDequeue(out string? note))
                    terminal.Note(note);
                if (!isLast && terminal.IsLive && Latest() is { } progress)
                    Draw(terminal.Error, progress);
            }
        }
        catch (IOException)
        {
            // The window has been closed, and the run has still to go safe and save.
        }
    }

    private Progress? Latest()
    {
        lock (gate)
            return latest;
    }

    private void Draw(TextWriter screen, Progress progress)
    {
        Compose(progress);
        if (staysAboveTyping)
            screen.Write(isDrawn ? Up : "\n" + Up);
        screen.Write(line);
        if (staysAboveTyping)
            screen.Write(Back);
        isDrawn = true;
    }

    private void Erase(TextWriter screen)
    {
        if (isDrawn && staysAboveTyping)
        {
            screen.Write(ClearBoth);
        }
        else if (isDrawn)
        {
            Cleared();
            screen.Write(line);
            screen.Write('\r');
        }
        isDrawn = false;
    }

    private void Compose(Progress progress)
    {
        var text = Cleared();
        int sweep = Math.Min(progress.Episodes + 1, Episodes), written;
        if (progress.AwaitsTrigger)
        {
            text.TryWrite($"Waiting for the trigger of sweep {sweep} of {Episodes}", out _);
            return;
        }
        if (plan.Protocol.IsEndless)
        {
            text.TryWrite($"Recorded {progress.Time:0.0} s", out written);
        }
        else
        {
            text[..(BarWidth + 2)].Fill('.');
            text.Slice(1, (int)(progress.Share * BarWidth)).Fill('#');
            (text[0], text[BarWidth + 1]) = ('[', ']');
            text = text[(BarWidth + 2)..];
            text.TryWrite($" {(int)(100 * progress.Share),3} %  sweep {sweep} of {Episodes}", out written);
        }
        if (paced)
            text[written..].TryWrite($", {progress.LateTicks} late", out _);
    }

    private Span<char> Cleared()
    {
        Array.Fill(line, ' ');
        line[0] = '\r';
        return line.AsSpan(1);
    }

    [LibraryImport("kernel32")]
    private static partial nint GetStdHandle(int which);

    [LibraryImport("kernel32")]
    private static partial int GetConsoleMode(nint console, out int mode);

    [LibraryImport("kernel32")]
    private static partial int SetConsoleMode(nint console, int mode);
}
