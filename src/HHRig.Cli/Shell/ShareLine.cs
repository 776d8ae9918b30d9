namespace HHRig.Cli.Shell;

/// <summary>Shows on a screen how much of some work is done, in one line that is wiped at the end.</summary>
internal sealed class ShareLine(Terminal terminal, string work) : IDisposable
{
    private readonly Lock gate = new();
    private int shown = -1;

    /// <summary>It may be called on any thread.</summary>
    public void Show(double share)
    {
        lock (gate)
        {
            int percent = (int)(100 * share);
            if (!terminal.IsLive || percent <= shown)
                return;
            terminal.Error.Write($"\r{work} {percent,3} %");
            shown = percent;
        }
    }

    public void Dispose()
    {
        if (shown >= 0)
            terminal.Error.Write($"\r{new string(' ', work.Length + 6)}\r");
    }
}
