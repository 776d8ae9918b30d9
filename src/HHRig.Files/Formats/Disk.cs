using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using Microsoft.Win32.SafeHandles;

namespace HHRig.Files.Formats;

/// <summary>Writes files so that a crash or a full disk never leaves half of one, nor loses the one before.</summary>
internal static class Disk
{
    private const PosixSignal FileTooLarge = (PosixSignal)25;

    private static PosixSignalRegistration? sizeLimit;

    /// <summary>A write past the file system's size limit (FAT32, or a ulimit) is reported as an argument out of range.</summary>
    public static bool IsFailure(Exception error) =>
        error is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException { ParamName: "value" or "length" };

    public static string Cause(Exception error) =>
        error is ArgumentOutOfRangeException ? "the file has reached the largest size allowed here" : error.Message.TrimEnd('.');

    public static SafeFileHandle OpenRead(string path) =>
        File.OpenHandle(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);

    /// <summary>The first bytes of a file: fewer than <paramref name="count"/> if it is shorter.</summary>
    public static ReadOnlySpan<byte> Head(SafeFileHandle file, int count)
    {
        byte[] bytes = new byte[count];
        return bytes.AsSpan(0, RandomAccess.Read(file, bytes, 0));
    }

    public static byte[] ReadBytes(SafeFileHandle file, long offset, long count, string path)
    {
        byte[] bytes = new byte[count];
        ReadExactly(file, bytes, offset, path);
        return bytes;
    }

    public static void ReadExactly(SafeFileHandle file, Span<byte> bytes, long offset, string path)
    {
        while (!bytes.IsEmpty)
        {
            int count = RandomAccess.Read(file, bytes, offset);
            if (count == 0)
                throw FileRecording.Damaged(path, $"It ends at byte {offset}, before its data do");
            bytes = bytes[count..];
            offset += count;
        }
    }

    public static void CheckWritable(string path, bool overwrite)
    {
        // At a limit on file size the system would kill us, outputs and all. With SIGXFSZ caught, the write fails like any other.
        if (!OperatingSystem.IsWindows())
            sizeLimit ??= PosixSignalRegistration.Create(FileTooLarge, signal => signal.Cancel = true);
        if (Path.GetFileName(path).Length == 0 || Directory.Exists(path))
            throw new RefusedException("This is a folder. Name a file in it.", file: path);
        if (File.Exists(path) && !overwrite)
            throw new RefusedException("It already exists. Choose another name, or add --force to replace it.", file: path);
        if (!Directory.Exists(FolderOf(path)))
            throw new RefusedException($"The folder {FolderOf(path)} does not exist. Create it, or choose another.", file: path);
        try
        {
            // Permission bits do not tell of read-only mounts, quotas or long names. Trying does.
            File.Create(Temporary(path), 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception error) when (IsFailure(error))
        {
            throw new RefusedException($"It cannot be written: {Cause(error)}. Choose another folder.", file: path);
        }
        if (OperatingSystem.IsWindows() && File.Exists(path))
            CheckReplaceable(path);
    }

    public static void CheckRoom(string path, long bytes)
    {
        if (FreeBytes(path) is long free && bytes > free)
        {
            throw new RefusedException(
                $"This needs about {bytes / 1e6:N1} MB, and the disk has {free / 1e6:N1} MB free. "
                + "Make room, or choose another disk.",
                file: path);
        }
    }

    /// <summary>Null where the disk does not say, as a network share may not. One that fills then ends the run safely.</summary>
    public static long? FreeBytes(string path)
    {
        try
        {
            return new DriveInfo(FolderOf(path)).AvailableFreeSpace;
        }
        catch (Exception error) when (IsFailure(error) || error is ArgumentException)
        {
            return null;
        }
    }

    /// <summary>Writes each file under a temporary name, and renames them once all are on the disk.</summary>
    public static void Write(bool overwrite, params IReadOnlyList<(string Path, Action<Stream> Write)> files)
    {
        try
        {
            foreach (var (path, write) in files)
            {
                using var stream =
                    new FileStream(Temporary(path), FileMode.Create, FileAccess.ReadWrite, FileShare.None, 1 << 16);
                write(stream);
                stream.Flush(flushToDisk: true);
            }
            // The main file is renamed last, so that its sidecars exist whenever it does.
            foreach (var (path, _) in files.Reverse())
                File.Move(Temporary(path), path, overwrite);
        }
        catch (Exception error) when (IsFailure(error))
        {
            throw new FaultException(
                $"{files[0].Path} could not be written: {Cause(error)}. Make room, or choose another disk.", error);
        }
        finally
        {
            foreach (var (path, _) in files.Where(f => File.Exists(Temporary(f.Path))))
                File.Delete(Temporary(path));
        }
    }

    /// <summary>Removes what a process that was killed while saving this file and its sidecars had half written.</summary>
    public static void RemoveLeftovers(string path)
    {
        string pattern = $@"^{Regex.Escape(Path.GetFileName(path))}(\.\w+\.(toml|json))?\.\d+\.part$";
        foreach (string file in Directory.GetFiles(FolderOf(path), "*.part")
            .Where(file => Regex.IsMatch(Path.GetFileName(file), pattern)))
            File.Delete(file);
    }

    /// <summary>Windows does not replace a file that is read-only, or that a program such as Excel holds open.</summary>
    private static void CheckReplaceable(string path)
    {
        try
        {
            File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete).Dispose();
        }
        catch (Exception error) when (IsFailure(error))
        {
            throw new RefusedException(
                "It is open in another program, or read-only. Close it there, or choose another name.", file: path);
        }
    }

    private static string FolderOf(string path) => Path.GetDirectoryName(Path.GetFullPath(path))!;

    private static string Temporary(string path) => $"{path}.{Environment.ProcessId}.part";
}
