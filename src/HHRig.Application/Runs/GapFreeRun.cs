using HHRig.Core.Parameters;
using HHRig.Core.Recordings;
using HHRig.Files.Formats;
using HHRig.Files.Setups;

namespace HHRig.Application.Runs;

/// <summary>What a recording needs whose length is known only once it has ended.</summary>
internal static class GapFreeRun
{
    /// <summary>Puts the length that a gap-free recording came to into its protocol, so that it can be played again.</summary>
    public static Recording WithDuration(Recording recording)
    {
        var header = recording.Header;
        if (header is not { IsGapFree: true, Provenance: { } run } || recording.Sweeps is not [{ Length: > 0 } sweep])
            return recording;
        var duration = new Setting(Quantity.Write(sweep.Length / header.SampleRate, Dimension.Time));
        string protocol = TomlWriter.Write(TomlReader.Parse(run.Protocol, "protocol", []).With(GapFreeKeys.Duration, duration));
        return new RelabelledRecording(recording, header with { Provenance = run with { Protocol = protocol } });
    }
}
