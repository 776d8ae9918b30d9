using HHRig.Core.Protocols;
using HHRig.Files.Formats.Protocols;

namespace HHRig.Files.Formats.Abf;

/// <summary>One of Clampex's digital lines as our epochs, sample for sample.</summary>
internal static class DigitalEpochs
{
    /// <param name="sweeps">For each sweep, what <see cref="ClampexDigital.Segments"/> gives.</param>
    public static List<Epoch> Convert(List<List<ClampexSegment>> sweeps, double rate)
    {
        // Alternating sweeps follow tables that may differ in length.
        ClampexSegment none = new(ClampexShape.Step, 0, 0, 0);
        List<Epoch> epochs = [];
        for (int place = 0; place < sweeps.Max(sweep => sweep.Count); place++)
        {
            var pieces = sweeps.ConvertAll(sweep => Pieces(sweep.ElementAtOrDefault(place) ?? none));
            for (int k = 0; k < pieces[0].Length; k++)
            {
                var column = pieces.ConvertAll(sweep => sweep[k]);
                if (column.Find(segment => segment.Samples > 0) is not { } played)
                    continue;
                Swept Time(Func<ClampexSegment, long> of) => SweptValues.From(
                    column.Select(segment => of(segment.Samples > 0 ? segment : played with { Samples = 0 }) / rate));

                // A digital line takes a list, and never an increment.
                var levels = column.ConvertAll(segment => (segment.Samples > 0 ? segment : played).Level);
                var epoch = new Epoch(levels.Distinct().Count() > 1 ? Swept.Of(levels) : played.Level, Time(s => s.Samples));
                epochs.Add(played.Shape == ClampexShape.Step
                    ? epoch
                    : epoch with { Shape = Shape.PulseTrain, Period = Time(s => s.Period), Width = Time(s => s.Width) });
            }
        }
        return epochs;
    }

    /// <summary>
    /// Our trains need one whole pulse, and leave out a pulse that is cut short, which Clampex plays. So each segment becomes a
    /// train and a step, of which either may have no length.
    /// </summary>
    private static ClampexSegment[] Pieces(ClampexSegment segment)
    {
        ClampexSegment[] Both(long pulsed, double level) =>
        [
            segment with { Shape = ClampexShape.Pulse, Samples = pulsed },
            new(ClampexShape.Step, segment.Samples - pulsed, 0, level),
        ];
        if (segment.Shape == ClampexShape.Step)
            return Both(0, segment.Level);
        if (segment.Period < 1 || segment.Width < 1)
            return Both(0, segment.From);
        if (segment.Width >= segment.Period)
            return Both(0, segment.Level);
        long rest = segment.Samples % segment.Period;
        return Both(segment.Samples - (rest < segment.Width ? rest : 0), segment.Level);
    }
}
