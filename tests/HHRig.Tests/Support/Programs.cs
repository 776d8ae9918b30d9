using System.Diagnostics;

namespace HHRig.Tests.Support;

internal sealed record Finished(int Status, string Out, string Error);

/// <summary>Runs other programs, and our own as a user does.</summary>
internal static class Programs
{
    public static string HHRig { get; } =
        Path.Combine(AppContext.BaseDirectory, OperatingSystem.IsWindows() ? "hhrig.exe" : "hhrig");

    public static Process Start(string program, string folder, params string[] arguments) =>
        Process.Start(new ProcessStartInfo(program, arguments)
        {
            WorkingDirectory = folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;

    /// <summary>Starts our program so that it heeds Ctrl-C, which a job in the background would ignore.</summary>
    public static Process StartInterruptible(string folder, params string[] arguments) => OperatingSystem.IsLinux()
        ? Start("env", folder, ["--default-signal", HHRig, .. arguments])
        : Start(HHRig, folder, arguments);

    public static Finished Run(string program, string folder, params string[] arguments)
    {
        using var process = Start(program, folder, arguments);
        process.StandardInput.Close();
        return Finish(process);
    }

    /// <summary>The limit only stops a hang from stalling the suite; no test measures speed with it.</summary>
    public static Finished Finish(Process process)
    {
        var output = process.StandardOutput.ReadToEndAsync();
        var error = process.StandardError.ReadToEndAsync();
        if (!process.WaitForExit(TimeSpan.FromMinutes(5)))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{process.StartInfo.FileName} hung.");
        }
        return new Finished(process.ExitCode, output.Result, error.Result);
    }
}
