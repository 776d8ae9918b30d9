using System.Globalization;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using HHRig.Hardware.Serial.Transports;

namespace HHRig.Simulators.Boards;

/// <summary>A line <c>seconds,channel,volts</c> for each change of an output. The file only ever holds whole lines.</summary>
internal sealed partial class OutputLog : IDisposable
{
    private readonly string path;
    private readonly FileStream file;
    private readonly ByteQueue lines = new(1 << 16);

    /// <summary>Starts the file anew, unless it holds something other than an earlier log.</summary>
    public OutputLog(string path)
    {
        this.path = path;
        try
        {
            if (new FileInfo(path) is { Exists: true, Length: > 0 } && !LogLine().IsMatch(Start(path)))
                throw new RefusedException("This file exists and is not a board's log. Name another.", "--log", path);
            file = new FileStream(path, FileMode.Create, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new RefusedException($"The log cannot be written: {error.Message} Name another place.", "--log", path);
        }
    }

    public void Add(double seconds, string channel, double volts)
    {
        Span<byte> line = stackalloc byte[64];
        Utf8.TryWrite(line, CultureInfo.InvariantCulture, $"{seconds:F6},{channel},{volts:F6}\n", out int length);
        while (!lines.TryAdd(line[..length]))
            Flush();
    }

    /// <summary>Called before the board says anything, so that a host never knows more than the log.</summary>
    public void Flush()
    {
        if (lines.Count == 0)
            return;
        try
        {
            file.Write(lines.Waiting);
            lines.Remove(lines.Count);
        }
        catch (IOException error)
        {
            throw new FaultException($"{path}: the log cannot be written: {error.Message} Free some space.", error);
        }
    }

    public void Dispose() => file.Dispose();

    private static string Start(string path)
    {
        using var reader = new StreamReader(new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite));
        char[] start = new char[64];
        return new string(start, 0, reader.Read(start));
    }

    [GeneratedRegex(@"^\d+\.\d+,(ao|do|di)\d,-?\d")]
    private static partial Regex LogLine();
}
