namespace HHRig.Application;

/// <summary>Whoever asked for the work. It can stop the work, and hears of it while it goes on.</summary>
internal interface IFrontEnd
{
    CancellationToken Stop { get; }

    void Warn(IEnumerable<Problem> warnings);

    /// <summary>A line on what is happening now, such as how long a wait will be.</summary>
    void Note(string text);

    /// <summary>Starts to read what the user types. Null where nobody can.</summary>
    ITypedLines? Listen() => null;
}

internal interface ITypedLines
{
    /// <summary>The next line, or null if none is waiting. It never waits.</summary>
    string? Next();
}
