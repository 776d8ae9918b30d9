using HHRig.Core.Analysis;
using HHRig.Core.Parameters;
using HHRig.Core.Plans;
using HHRig.Core.Rigs;
using HHRig.Files.Formats;
using HHRig.Files.Setups;

namespace HHRig.Application.Recordings;

/// <summary>A recording, and the rig and protocol to replay it with. The caller owns the recording.</summary>
/// <param name="Rig">A rig file or preset. Null takes the rig that made the recording.</param>
internal sealed record ReplayRequest(FileRecording Recording, string? Rig = null)
{
    public const string FilterKey = "recorder.filter";

    /// <summary>A protocol file or preset. Null takes the recording's own.</summary>
    public string? Protocol { get; init; }

    /// <summary>The series to read, if <see cref="Protocol"/> is a file that has several.</summary>
    public int? Series { get; init; }

    public IReadOnlyList<Override> Overrides { get; init; } = [];

    /// <summary>The names of the channels to use. None leaves the choice to the analysis.</summary>
    public IReadOnlyList<string> Channels { get; init; } = [];

    public ComparedSpans Spans { get; init; } = ComparedSpans.All;

    public Bound<Rig> LoadRig()
    {
        var forRig = Overrides.Where(each => !each.IsForProtocol);
        return Rig is not null ? Setup.LoadRig(Rig, forRig)
            : Recording.Header.Provenance is not null ? Setup.RigOf(Recording, forRig)
            : throw RefusedException.OfArgument(
                "rig", "name the rig to start from, such as model-cell or whole-cell. `hhrig list` shows the presets.");
    }

    public Setup LoadSetup()
    {
        var rig = LoadRig();
        var forProtocol = Overrides.Where(each => each.IsForProtocol);
        var protocol = Protocol is null
            ? RecordedProtocol.TryLoad(Recording, rig.Value, forProtocol)
            : ProtocolFile.Load(Protocol, rig.Value, forProtocol, new ReadOptions { Series = Series });
        if (Protocol is null && protocol is not null
            && OutputPlan.WithoutUnwired(protocol.Value, rig.Value.Bench.Wires) is (var played, [_, ..] unwired))
        {
            Problem[] warnings = [.. protocol.Warnings, .. unwired.Select(protocol.Source.Locate)];
            protocol = protocol with { Value = played, Warnings = warnings };
        }
        const string Missing = "it holds no protocol and no command channel, so there is nothing to replay. Name its protocol.";
        return new Setup(rig, protocol ?? throw RefusedException.OfArgument("protocol", Missing).In(Recording.FilePath));
    }
}
