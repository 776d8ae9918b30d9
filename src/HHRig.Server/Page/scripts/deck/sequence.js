// A loaded sequence, which takes the protocol editor's place: its runs, how far it has come, and the cell's last test.
/** @import { Day, Reading, Sequence } from "../types.js" */
import { button, byId, describe, field, make, say, whenChanged } from "../dom.js";
import { command, download, listeners } from "../server.js";
import { pretty, show } from "../units.js";

/** @param {Reading} reading */
function sayReading({ accessResistance, capacitance, membraneResistance, holdingCurrent, note }) {
    /** @type {[string, number | null, string][]} */
    const values = [
        ["Access", accessResistance, "Ω"],
        ["capacitance", capacitance, "F"],
        ["membrane", membraneResistance, "Ω"],
        ["holding current", holdingCurrent, "A"],
    ];
    const parts = values.map(([name, value, unit]) => `${name} ${value === null ? "not measured" : show(value, unit)}`);
    return `${parts.join(", ")}. ${pretty(note)}`;
}

/** @param {[Sequence | null, Day | null]} now */
function draw([sequence, latest]) {
    byId("protocol").classList.toggle("has-sequence", sequence !== null);
    if (!sequence) return;
    const day = latest?.name === sequence.name ? latest : null;
    const isPlaying = day !== null && day.outcome === null;
    byId("sequence-runs").replaceChildren(
        ...sequence.rows.map((row) =>
            make(
                "tr",
                { ariaCurrent: isPlaying && day.current >= row.first && day.current <= row.last ? "step" : null },
                ...[row.runs, row.starts, row.protocol, String(row.sweeps), row.sets].map((text) =>
                    make("td", { title: text }, pretty(text)),
                ),
            ),
        ),
    );
    field("sequence-from").value = String(sequence.from);
    button("sequence-nwb").disabled = !day?.hasRuns;
    button("sequence-log").disabled = !day?.reading;

    const onward = day?.nextRun ? ` It can go on from run ${day.nextRun}.` : "";
    const state = !day ? "" : isPlaying ? pretty(day.announcement) : `The sequence has ${day.outcome}.${onward}`;
    say(byId("sequence-state"), state || `${sequence.runs} ${sequence.runs === 1 ? "run" : "runs"} in ${sequence.duration}.`);
    say(byId("sequence-cell"), day?.reading ? sayReading(day.reading) : "");
    byId("sequence-findings").replaceChildren(
        ...[...(day?.warnings ?? []).toReversed(), ...sequence.warnings].map((each) =>
            make("li", { className: "warning" }, describe(each)),
        ),
    );
}

export function startSequence() {
    button("sequence-close").onclick = () => command("sequence/close");
    button("sequence-nwb").onclick = () => download("sequence/nwb");
    button("sequence-log").onclick = () => download("sequence/membrane");
    field("sequence-from").onchange = async () => {
        if (!(await command("sequence/from", { run: Math.trunc(Number(field("sequence-from").value)) || 0 }))) draw(shown);
    };
    field("keep-cell").onchange = () => command("set", { keep_cell: String(field("keep-cell").checked) });

    /** @type {[Sequence | null, Day | null]} */
    let shown = [null, null];
    const onChange = whenChanged(draw);
    listeners.state.push((state) => {
        onChange((shown = [state.sequence, state.day]));
        field("keep-cell").checked = state.switches["keep_cell"] === "true";
        byId("keep").hidden = !state.isVirtual;
    });
}
