using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HHRig.Hardware.Serial.Wire;

/// <summary>Packs rows into the payload of one OUTPUT. A row's first word has its digital lines.</summary>
internal static class OutputFrames
{
    // About what a new frame costs, in words.
    private const int FrameWords = 12;

    /// <summary>Takes as many rows as suit one frame, and returns that number with the payload's length.</summary>
    /// <param name="first">The number of the first row.</param>
    /// <param name="width">Words in a row.</param>
    public static (int Rows, int Bytes) Pack(int version, long first, ReadOnlySpan<short> rows, int width, Span<byte> payload) =>
        version == 1 ? PackVersion1((uint)first, rows, width, payload) : PackVersion2((uint)first, rows, width, payload);

    /// <summary>All its rows have the same digital levels.</summary>
    private static (int, int) PackVersion1(uint first, ReadOnlySpan<short> rows, int width, Span<byte> payload)
    {
        var codes = Begin(new OutputMessage { First = first, Lines = (byte)rows[0] }, payload);
        int count = 0, most = Math.Min(rows.Length / width, WireFormat.Words / (width - 1));
        for (; count < most && rows[count * width] == rows[0]; count++)
            rows.Slice((count * width) + 1, width - 1).CopyTo(codes[(count * (width - 1))..]);
        return (count, Unsafe.SizeOf<OutputMessage>() + (2 * count * (width - 1)));
    }

    /// <summary>The words that are the same in all its rows come once, and then the others row by row.</summary>
    private static (int, int) PackVersion2(uint first, ReadOnlySpan<short> rows, int width, Span<byte> payload)
    {
        int count = 1, most = Math.Min(rows.Length / width, WireFormat.OutputRows2);
        uint varying = 0;
        for (; count < most; count++)
        {
            uint wider = varying;
            for (int i = 0; i < width; i++)
                wider |= rows[(count * width) + i] != rows[i] ? 1u << i : 0;

            // A word that starts to change late in a frame would have to be repeated in all the rows before.
            int repeated = BitOperations.PopCount(wider ^ varying) * count;
            if (repeated > FrameWords || width + (BitOperations.PopCount(wider) * count) > WireFormat.OutputWords2)
                break;
            varying = wider;
        }

        var words = Begin(new OutputMessage2 { First = first, Rows = (ushort)count, Varying = (ushort)varying }, payload);
        int length = 0;
        for (int i = 0; i < width; i++)
        {
            if ((varying & (1u << i)) == 0)
                words[length++] = rows[i];
        }
        for (int at = 0; varying != 0 && at < count * width; at++)
        {
            if ((varying & (1u << (at % width))) != 0)
                words[length++] = rows[at];
        }
        return (count, Unsafe.SizeOf<OutputMessage2>() + (2 * length));
    }

    /// <summary>Writes the fixed part, and returns the room for words after it.</summary>
    private static Span<short> Begin<T>(T message, Span<byte> payload) where T : unmanaged
    {
        MemoryMarshal.Write(payload, in message);
        return MemoryMarshal.Cast<byte, short>(payload[Unsafe.SizeOf<T>()..]);
    }
}
