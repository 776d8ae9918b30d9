using System.Text;
using HHRig.Application.Live;
using HHRig.Application.Sequences;
using Microsoft.AspNetCore.Http;

namespace HHRig.Server.Panel;

/// <summary>A sequence on the panel. It is loaded and run by the protocol's own routes.</summary>
internal static class SequenceRoutes
{
    public static void Map(Api api, LiveRig live)
    {
        api.Post("sequence/close", live.CloseSequence);
        api.Post<FromRequest>("sequence/from", request => live.StartFrom(request.Run));
        api.Get("sequence/membrane", _ =>
            Results.File(Encoding.UTF8.GetBytes(Latest(live).ReadLog()), "text/csv", $"{NameOf(live)}.membrane.csv"));
        api.Get("sequence/nwb", _ =>
        {
            string path = Path.Combine(live.Scratch, Path.GetRandomFileName());
            var stream = new FileStream(
                path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Delete, 1 << 16, FileOptions.DeleteOnClose);
            try
            {
                Latest(live).WriteNwb(stream);
                stream.Position = 0;
                return Results.File(stream, "application/octet-stream", $"{NameOf(live)}.nwb");
            }
            catch
            {
                stream.Dispose();
                throw;
            }
        });
    }

    /// <summary>The sequence that Run would play. Null if that is the protocol.</summary>
    public static object? Describe(LoadedSequence? loaded) => loaded is null ? null : new
    {
        loaded.Source.Name,
        loaded.Source.From,
        loaded.Runs,
        Duration = SequenceText.Clock(loaded.Duration),
        loaded.Rows,
        loaded.Warnings,
    };

    /// <summary>The sequence that is playing, or was the last thing played.</summary>
    public static object? Describe(LiveSequence? day) => day is null ? null : new
    {
        day.Loaded.Source.Name,
        day.Loaded.Runs,
        day.Current,
        day.Announcement,
        day.Summary?.Outcome,
        day.NextRun,
        HasRuns = day.Runs.Count > 0,
        Reading = day.LastReading,
        day.Warnings,
    };

    private static LiveSequence Latest(LiveRig live) =>
        live.Status.Sequence ?? throw new RefusedException("The last thing that was run was no sequence. Run one first.");

    private static string NameOf(LiveRig live) => RunRoutes.FileName(Latest(live).Loaded.Source.Name);

    private sealed record FromRequest(int Run);
}
