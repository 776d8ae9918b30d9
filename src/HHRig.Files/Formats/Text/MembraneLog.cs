using System.Globalization;
using System.Text;
using HHRig.Core.Analysis.Loops;

namespace HHRig.Files.Formats.Text;

/// <summary>A sequence's membrane tests as CSV. Each row is handed to the system at once, so a crash loses none.</summary>
internal sealed class MembraneLog : IDisposable
{
    public const string Ending = ".membrane.csv";

    public const string Titles =
        "time_s,run,sweep,access_resistance_MOhm,membrane_resistance_MOhm,capacitance_pF,holding_current_pA,note";

    private readonly string path;
    private readonly bool overwrite;
    private FileStream? stream;

    /// <summary>The file is made with its first row.</summary>
    public MembraneLog(string path, bool overwrite) => (this.path, this.overwrite) = (path, overwrite);

    public int Count { get; private set; }

    public static bool IsOne(string path)
    {
        try
        {
            if (!File.Exists(path) || new FileInfo(path).Length < Titles.Length)
                return false;
            using var file = Disk.OpenRead(path);
            return Encoding.UTF8.GetString(Disk.Head(file, Titles.Length + 3)).TrimStart('\ufeff')
                .StartsWith(Titles, StringComparison.Ordinal);
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            return false; // Whoever opens it next reports why.
        }
    }

    /// <summary>A last row that a crash has cut short is left out.</summary>
    /// <exception cref="RefusedException">If any other row is not one of ours.</exception>
    public static IEnumerable<CellReading> Read(string path)
    {
        using var reader = new StreamReader(new FileStream(Disk.OpenRead(path), FileAccess.Read));
        reader.ReadLine();
        for (int line = 2; reader.ReadLine() is { } row; line++)
        {
            if (Parse(row.Split(',', 8)) is { } reading)
                yield return reading;
            else if (row.Trim().Length > 0 && !reader.EndOfStream)
                throw new RefusedException($"This row is not a membrane test's. Its cells should be {Titles}.", null, path, line);
        }
    }

    /// <exception cref="FaultException">If the disk fails.</exception>
    public void Add(CellReading reading)
    {
        static string Cell(double value) => double.IsFinite(value) ? value.ToString("G6", CultureInfo.InvariantCulture) : "";
        string row = FormattableString.Invariant($"{reading.Time:0.######},{reading.Run},{reading.Sweep},") +
            $"{Cell(reading.AccessResistance / 1e6)},{Cell(reading.MembraneResistance / 1e6)}," +
            $"{Cell(reading.Capacitance * 1e12)},{Cell(reading.HoldingCurrent * 1e12)}," +
            (reading.Note.Length > 0 ? Cells.ForCsv(reading.Note) : "") + "\n";
        try
        {
            stream ??=
                new FileStream(path, overwrite ? FileMode.Create : FileMode.CreateNew, FileAccess.Write, FileShare.Read, 0);
            stream.Write(Encoding.UTF8.GetBytes(Count++ == 0 ? $"{Titles}\n{row}" : row));
        }
        catch (Exception error) when (Disk.IsFailure(error))
        {
            throw new FaultException($"Recording stopped, because {path} could not be written: {Disk.Cause(error)}.", error);
        }
    }

    public void Dispose() => stream?.Dispose();

    private static CellReading? Parse(string[] cells)
    {
        if (cells.Length < 8)
            return null;
        double?[] numbers =
            [.. cells[..7].Select((cell, i) => cell.Length == 0 && i > 2 ? double.NaN : Quantity.FiniteNumber(cell))];
        return numbers is not [double time, double run, double sweep, double access, double membrane, double farads, double held]
            ? null
            : new CellReading(time, (int)run, (int)sweep)
            {
                AccessResistance = access * 1e6,
                MembraneResistance = membrane * 1e6,
                Capacitance = farads / 1e12,
                HoldingCurrent = held / 1e12,
                Note = cells[7].Trim('"').Replace("\"\"", "\"", StringComparison.Ordinal),
            };
    }
}
