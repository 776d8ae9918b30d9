using System.Buffers.Binary;
using System.Runtime.InteropServices;
using HHRig.Core.Recordings;

namespace HHRig.Server.Scope;

/// <summary>What one page wants to see next.</summary>
/// <param name="Columns">The screen's width in pixels.</param>
/// <param name="Truth">Whether to send what only a model can show.</param>
internal sealed record View(Source Source, int Columns, bool Overlay, bool Truth)
{
    /// <summary>In seconds from the trigger; when rolling, from now. Null shows the whole sweep.</summary>
    public double? From { get; init; }

    public double? To { get; init; }

    public bool IsValid => Enum.IsDefined(Source) && Columns is >= 16 and <= 4096 && (From is null) == (To is null)
        && (From is null || (From >= -1e7 && To <= 1e7 && To - From >= 1e-9));
}

/// <summary>
/// Draws one page's frames, each as the scope stands when it is asked for. A frame is a 32-bit length, that much JSON, and then
/// 32-bit floats in SI units: by trace, then by channel, two for each column. A trace that has not changed since the last frame
/// has no floats, only its index in that frame.
/// </summary>
internal sealed class ScopeRenderer(Oscilloscope scope)
{
    // A sweep briefer than this is shown once it fills the view; a longer one, as it grows.
    private const double BriefSweep = 0.2;

    private Dictionary<ScopeTrace, (long Count, float[] Values)> drawn = [];
    private (View View, TimeColumns Grid, ScopeBuffer? Buffer)? last;
    private List<float[]> sent = [];

    /// <summary>Null if it would be the same as the last.</summary>
    public byte[]? Next(View view)
    {
        var buffer = scope[view.Source];
        var (traces, from, to) = buffer is null ? ([], 0, 1) : Choose(view, buffer);
        var grid = traces is [.., var newest] ? TimeColumns.Over(newest.Trace, from, to, view.Columns) : default;
        string? WireOf(Channel channel) => buffer!.Plan.Rig.Bench.Wires.All.Where(wire => wire.Name == channel.Name)
            .Select(wire => wire.IsDigital ? "digital" : "analog").FirstOrDefault();
        Channel[] channels =
            [.. buffer?.Header.Channels.Where(channel => WireOf(channel) is not null || IsShown(channel, view.Truth)) ?? []];

        bool same = last == (view, grid, buffer), changed = !same || sent.Count != traces.Count;
        Dictionary<ScopeTrace, (long, float[] Values)> now = [];
        foreach (var (_, _, trace) in traces)
        {
            // Only what is inside the view counts.
            long count = Math.Min(trace.Count, (long)((grid.From + (grid.Columns * grid.Step) - trace.Start) / trace.Period) + 2);
            bool known = drawn.TryGetValue(trace, out var before) && same && before.Count == count;
            now[trace] = known ? before : (count, Draw(trace, channels, grid));
            changed |= !known;
        }
        drawn = now;
        last = (view, grid, buffer);
        if (!changed)
            return null;

        double zero = view.Source == Source.Roll ? to - (view.To ?? 0) : 0;
        List<float[]> values = [.. traces.Select(each => now[each.Trace].Values)];
        int[] places = [.. values.Select(each => sent.IndexOf(each))];
        sent = values;
        var header = new
        {
            view.Source,
            From = from - zero,
            To = to - zero,
            First = grid.From - zero,
            grid.Step,
            grid.Columns,
            Channels = channels.Select(channel => new { channel.Name, channel.Unit, Wire = WireOf(channel) }),
            Traces = traces.Select((each, i) => new { each.Kind, each.Sweep, Was = places[i] }),
        };
        return Pack(Json.Bytes(header), [.. values.Where((_, i) => places[i] < 0)]);
    }

    private static bool IsShown(Channel channel, bool truth) => channel.Name.Split('_') switch
    {
        ["true", "voltage"] or [_, .., "current" or "gate" or "concentration"] => truth,
        [_] or [.., "voltage"] => true,
        _ => false,
    };

    private (List<(string Kind, int Sweep, ScopeTrace Trace)> Traces, double From, double To) Choose(
        View view, ScopeBuffer buffer)
    {
        if (view.Source == Source.Roll)
        {
            double now = buffer.Roll.End;
            return ([("live", 0, buffer.Roll)], now + (view.From ?? -ScopeBuffer.LongestRoll), now + (view.To ?? 0));
        }

        var (from, to) = (view.From ?? buffer.Header.TimeOf(0), view.To ?? buffer.End);
        if (view.To is null && !buffer.IsRun)
            to = 2.5 * buffer.Plan.Protocol.Epochs[1].Duration.First;
        var sweeps = buffer.Sweeps.ToList();
        if (!buffer.IsRun && buffer.End * buffer.Plan.Rig.Bench.TimeScale < BriefSweep && sweeps.Count > 1
            && sweeps[^1].Trace.End < Math.Min(to, buffer.End) - 1e-9)
            sweeps.RemoveAt(sweeps.Count - 1);

        var traces = sweeps.TakeLast(view.Overlay ? ScopeBuffer.MaxSweeps : 1)
            .Select(sweep => (sweep.Trace == sweeps[^1].Trace ? "live" : "past", sweep.Number + 1, sweep.Trace)).ToList();

        // A command in amperes has no place on an axis of volts.
        if (scope.Frozen is { } frozen && frozen.Channels[0].IsVoltage == buffer.Header.Channels[0].IsVoltage
            && traces.Count > 0)
            traces.Insert(0, ("frozen", 0, frozen));
        return (traces, from, to);
    }

    private static float[] Draw(ScopeTrace trace, Channel[] channels, TimeColumns grid)
    {
        float[] values = new float[channels.Length * 2 * grid.Columns];
        foreach (var (index, channel) in channels.Index())
            trace.Draw(channel.Name, grid, values.AsSpan(index * 2 * grid.Columns, 2 * grid.Columns));
        return values;
    }

    private static byte[] Pack(byte[] header, float[][] traces)
    {
        // The JSON is padded with spaces so that the floats start at a multiple of four bytes.
        int at = 4 + ((header.Length + 3) / 4 * 4);
        byte[] frame = new byte[at + (sizeof(float) * traces.Sum(values => values.Length))];
        BinaryPrimitives.WriteInt32LittleEndian(frame, at - 4);
        frame.AsSpan(4..at).Fill((byte)' ');
        header.CopyTo(frame, 4);
        foreach (float[] values in traces)
        {
            MemoryMarshal.AsBytes(values.AsSpan()).CopyTo(frame.AsSpan(at));
            at += sizeof(float) * values.Length;
        }
        return frame;
    }
}
