using HHRig.Core.Recordings;
using HHRig.Core.Running;

namespace HHRig.Application.Runs;

/// <summary>Takes the lines that are typed during a run in real time. <c>stop</c> ends the run, and any other is a tag.</summary>
internal sealed class TypedTags : IDisposable
{
    public const string StopWord = "stop";

    // Lines taken at one look, so that a flood of them does not hold up the samples.
    private const int MaxAtOnce = 100;

    private readonly CancellationTokenSource stop;
    private readonly ITypedLines? lines;
    private readonly List<Problem> warnings = [];

    /// <param name="isRealTime">A run that is not has no time to give a tag, and leaves the input to other programs.</param>
    public TypedTags(IFrontEnd frontEnd, bool isRealTime)
    {
        stop = CancellationTokenSource.CreateLinkedTokenSource(frontEnd.Stop);
        lines = isRealTime ? frontEnd.Listen() : null;
    }

    /// <summary>Cancelled by the front end's own stop too.</summary>
    public CancellationToken Stop => stop.Token;

    /// <summary>Why some lines were not kept.</summary>
    public IReadOnlyList<Problem> Warnings => warnings;

    /// <summary>Call it every few milliseconds, on the thread that writes the recording. It never waits.</summary>
    /// <param name="keep">Keeps a tag and returns it as kept, or refuses it.</param>
    public void Take(Progress progress, Func<Tag, Tag> keep, IProgressView? view)
    {
        // What was typed during the checks waits for the recording to begin.
        if (progress is { Time: <= 0, AwaitsTrigger: false })
            return;
        for (int taken = 0; taken < MaxAtOnce && lines?.Next()?.Trim() is { } line; taken++)
        {
            if (line.Equals(StopWord, StringComparison.OrdinalIgnoreCase))
                stop.Cancel();
            else if (line.Length > 0 && TryAdd(new Tag(progress.Time, line), keep) is { } tag)
                view?.Show(tag);
        }
    }

    public void Dispose() => stop.Dispose();

    private Tag? TryAdd(Tag tag, Func<Tag, Tag> keep)
    {
        try
        {
            return keep(tag);
        }
        catch (RefusedException refusal)
        {
            warnings.AddRange(refusal.Problems.Except(warnings).ToList());
            return null;
        }
    }
}
