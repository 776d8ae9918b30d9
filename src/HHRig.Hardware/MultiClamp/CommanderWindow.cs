using System.Runtime.InteropServices;
using System.Runtime.Versioning;

namespace HHRig.Hardware.MultiClamp;

/// <summary>
/// A hidden window, with a message loop on a thread of its own, through which Windows carries the Commander's messages. It is a
/// top-level window, since a message-only one would not hear the broadcast of a Commander that starts.
/// </summary>
[SupportedOSPlatform("windows")]
internal sealed unsafe partial class CommanderWindow : ICommanderLink
{
    private const nint EveryWindow = 0xFFFF;
    private const uint Destroy = 0x0002, Close = 0x0010, CopyData = 0x004A, Timer = 0x0113, Allow = 1;
    private const int WindowProcedure = -4;

    [ThreadStatic]
    private static CommanderWindow? ofThisThread;

    private readonly uint[] numbers =
        [.. Enum.GetValues<CommanderMessage>().Select(message => RegisterWindowMessageW($"MultiClampTelegraph{message}Msg"))];

    private ICommanderListener? listener;
    private Thread? thread;
    private nint window;

    /// <exception cref="RefusedException">If Windows gives no window, as in a service.</exception>
    public void Start(ICommanderListener listener)
    {
        this.listener = listener;
        var made = new TaskCompletionSource<int>();
        thread = new Thread(() => Loop(made)) { IsBackground = true, Name = "hhrig telegraphs" };
        thread.Start();
        int error = made.Task.Result;
        if (window == 0)
        {
            throw new RefusedException(
                $"Windows gave no window for the Commander's messages (error {error}). Run hhrig on the Commander's desktop.",
                Commander.Key);
        }
    }

    public void Post(CommanderMessage message, uint address) =>
        _ = PostMessageW(EveryWindow, numbers[(int)message], window, (nint)address);

    public void Pause(int milliseconds) => Thread.Sleep(milliseconds);

    public void Dispose()
    {
        if (window != 0 && PostMessageW(window, Close, 0, 0) != 0)
            thread!.Join();
        window = 0;
    }

    private void Loop(TaskCompletionSource<int> made)
    {
        ofThisThread = this;
        window = CreateWindowExW(0, "STATIC", "hhrig telegraphs", 0, 0, 0, 0, 0, 0, 0, 0, 0);
        int error = Marshal.GetLastPInvokeError();
        if (window != 0)
        {
            SetWindowLongPtrW(window, WindowProcedure, (nint)(delegate* unmanaged<nint, uint, nint, nint, nint>)&Receive);
            SetTimer(window, 1, ICommanderListener.TimerMs, 0);

            // Windows keeps an ordinary program's messages from one that runs as administrator, unless they are let in.
            foreach (uint number in numbers.Append(CopyData))
                _ = ChangeWindowMessageFilterEx(window, number, Allow, 0);
        }
        made.SetResult(error);

        // A MSG is 48 bytes, and is only passed on.
        long* message = stackalloc long[8];
        while (window != 0 && GetMessageW(message, 0, 0, 0) > 0)
            DispatchMessageW(message);
    }

    [UnmanagedCallersOnly]
    private static nint Receive(nint window, uint number, nint wParam, nint lParam) =>
        ofThisThread!.Handle(number, lParam) ? 1 : DefWindowProcW(window, number, wParam, lParam);

    private bool Handle(uint number, nint lParam)
    {
        // Only the low 32 bits of what a 32-bit Commander sends have a meaning.
        if (number == CopyData && *(CopiedData*)lParam is { Bytes: not 0, Length: > 0 } copied
            && (uint)copied.Kind == numbers[(int)CommanderMessage.Request])
            listener!.OnTelegraph(new ReadOnlySpan<byte>((void*)copied.Bytes, copied.Length));
        else if (Array.IndexOf(numbers, number) is >= 0 and var message)
            listener!.OnMessage((CommanderMessage)message, (uint)lParam);
        else if (number == Timer)
            listener!.OnTimer();
        else if (number == Destroy)
            PostQuitMessage(0);
        else
            return false;
        return true;
    }

    [LibraryImport("user32", StringMarshalling = StringMarshalling.Utf16)]
    private static partial uint RegisterWindowMessageW(string name);

    [LibraryImport("user32", StringMarshalling = StringMarshalling.Utf16, SetLastError = true)]
    private static partial nint CreateWindowExW(
        uint extendedStyle, string kind, string title, uint style, int x, int y, int width, int height, nint parent, nint menu,
        nint instance, nint parameter);

    [LibraryImport("user32")]
    private static partial nint SetWindowLongPtrW(nint window, int index, nint value);

    [LibraryImport("user32")]
    private static partial nint SetTimer(nint window, nint id, uint milliseconds, nint callback);

    [LibraryImport("user32")]
    private static partial int ChangeWindowMessageFilterEx(nint window, uint number, uint action, nint status);

    [LibraryImport("user32")]
    private static partial int GetMessageW(void* message, nint window, uint first, uint last);

    [LibraryImport("user32")]
    private static partial nint DispatchMessageW(void* message);

    [LibraryImport("user32")]
    private static partial nint DefWindowProcW(nint window, uint number, nint wParam, nint lParam);

    [LibraryImport("user32")]
    private static partial int PostMessageW(nint window, uint number, nint wParam, nint lParam);

    [LibraryImport("user32")]
    private static partial void PostQuitMessage(int status);

    /// <summary>A COPYDATASTRUCT. Windows widens its pointers on the way from a 32-bit program.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct CopiedData(nint Kind, int Length, nint Bytes);
}
