namespace HHRig.Cli.Shell;

internal static class FilePattern
{
    /// <summary>Expands a pattern such as <c>*.abf</c>, which the shells of Windows leave to the program.</summary>
    public static IEnumerable<string> Expand(string name)
    {
        string folder = Path.GetDirectoryName(name) ?? "", searched = folder.Length > 0 ? folder : ".";
        return !File.Exists(name) && Path.GetFileName(name).AsSpan().ContainsAny('*', '?') && Directory.Exists(searched)
            ? Directory.EnumerateFiles(searched, Path.GetFileName(name))
                .Select(found => Path.Combine(folder, Path.GetFileName(found)))
                .Order(StringComparer.Ordinal).DefaultIfEmpty(name)
            : [name];
    }
}
