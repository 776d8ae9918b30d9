/** @import { Frame, Source, State } from "../types.js" */
import { button, byId, choose, onChoice, say, whenChanged } from "../dom.js";
import { command, listeners, want } from "../server.js";
import { show } from "../units.js";
import { Cursors } from "./cursors.js";
import { designLanes, Lane } from "./lane.js";

/** @typedef {[number, number] | null} Span Seconds; null is the whole sweep. */

/** @type {Span} */
const USUAL_ROLL = [-0.5, 0];
const LONGEST_ROLL = 30,
    SHORTEST_SPAN = 1e-5;

const screen = byId("screen");
const switches = { overlay: true, truth: false };
/** @type {Record<Source, Span>} */
const spans = { pulse: null, run: null, roll: USUAL_ROLL };
/** @type {Source} */ let source = "pulse";
/** @type {Lane[]} */ let lanes = [];
/** @type {Frame | undefined} */ let frame;
/** @type {State | undefined} */ let state;
let isDue = false,
    isStale = false;

const cursors = new Cursors(() => lanes[0]?.plot.area, readCursors);

/** @param {Source} chosen */
export function showSource(chosen) {
    if (chosen !== source) lanes.forEach((lane) => lane.fit());
    source = chosen;
    choose(byId("source"), source);
    button("overlay").disabled = source === "roll";
    ask();
}

/** A knob's effect is not in a run that has ended, so turning one brings the test pulse back. */
export function showLive() {
    if (source === "run" && state?.state === "armed") showSource("pulse");
}

/** Draws what has come, and only then asks for more. However fast the user zooms, that is one message for each screen refresh. */
function ask() {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
        const [from, to] = spans[source] ?? [];
        isDue = false;
        want({ source, from, to, ...switches, columns: Math.max(16, Math.min(4096, screen.clientWidth)) });
        if (isStale && frame) draw(frame);
        isStale = false;
    });
}

const arrange = whenChanged((/** @type {Frame["channels"]} */ channels) => {
    lanes.forEach((lane) => lane.plot.destroy());
    lanes = designLanes(channels).map((design) => new Lane(design, zoomTo));
    byId("lanes").replaceChildren(...lanes.map((lane) => lane.element));
});

/** @param {Frame} now */
function draw(now) {
    arrange(now.traces.length > 0 ? now.channels : []);
    const x = new Float64Array(2 * now.columns).map((_, i) => now.first + (i >> 1) * now.step);
    for (const lane of lanes) lane.draw(now, x);
    readCursors();
    explain();
    screen.dispatchEvent(new CustomEvent("drawn", { detail: now, bubbles: true }));
}

function readCursors() {
    if (!frame) return;
    const times = cursors.place(frame.from, frame.to),
        [a, b] = times;
    for (const lane of lanes) lane.read(frame, times);
    const sweeps =
        frame.source === "run" ? frame.traces.filter((trace) => trace.kind !== "frozen").map((trace) => trace.sweep) : [];
    const which =
        sweeps.length > 1 ? `Sweeps ${sweeps[0]} to ${sweeps.at(-1)}. ` : sweeps.length > 0 ? `Sweep ${sweeps[0]}. ` : "";
    say(
        byId("scope-hint"),
        times.length > 0 ? `A ${show(a, "s")}\u2003B ${show(b, "s")}\u2003Δ ${show(b - a, "s")}` : `${which}Drag to zoom`,
    );
}

/** Says why there is nothing to see, and dims a trace that is no longer live. */
function explain() {
    const isLive = state?.state === "armed" || (state?.state === "running" && source !== "pulse");
    const isStill = source !== "run" && !isLive;
    screen.classList.toggle("still", isStill);
    button("freeze").disabled = !state?.isFrozen && (source === "roll" || lanes.length === 0);
    say(byId("blank"), excuse(isStill));
}

/** @param {boolean} isStill */
function excuse(isStill) {
    const isRunning = state?.state === "running";
    if (source === "run" && !isRunning) return lanes.length > 0 ? "" : "Nothing has been recorded yet. Press Run.";
    if (state?.state === "disarmed") return "The rig is disarmed. Press Arm.";
    if (isStill) return isRunning ? "The test pulse waits while a protocol runs." : "";
    return lanes.length > 0 ? "" : "Waiting for the first sweep…";
}

/** @param {[number, number]} span */
function zoomTo([from, to]) {
    if (to - from < SHORTEST_SPAN || to - from > 1e6) return;
    spans[source] = source === "roll" ? [-Math.min(LONGEST_ROLL, to - from), 0] : [from, to];
    isStale = true;
    ask();
}

/**
 * @param {number} factor
 * @param {number} share Where across the screen it stays fixed.
 */
function zoomBy(factor, share) {
    if (!frame) return;
    const [from, to] = spans[source] ?? [frame.from, frame.to];
    const start = Math.max(from + share * (to - from) * (1 - factor), Math.min(0, from));
    zoomTo([start, start + factor * (to - from)]);
}

function fit() {
    spans[source] = source === "roll" ? USUAL_ROLL : null;
    lanes.forEach((lane) => lane.fit());
    isStale = true;
    ask();
}

export function startScope() {
    onChoice(byId("source"), (value) => showSource(/** @type {Source} */ (value)));
    for (const name of /** @type {const} */ (["overlay", "truth"])) {
        button(name).onclick = () => {
            button(name).ariaPressed = String((switches[name] = !switches[name]));
            ask();
        };
    }
    button("cursors").onclick = () => {
        button("cursors").ariaPressed = String((cursors.isOn = !cursors.isOn));
        readCursors();
    };
    button("freeze").onclick = () => command("freeze", { source: state?.isFrozen ? null : source });
    button("zoom-in").onclick = () => zoomBy(0.5, 0.2);
    button("zoom-out").onclick = () => zoomBy(2, 0.2);
    button("fit").onclick = screen.ondblclick = fit;
    screen.addEventListener(
        "wheel",
        (event) => {
            const box = lanes[0]?.plot.area?.getBoundingClientRect();
            event.preventDefault();
            if (box) zoomBy(Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 400))), (event.clientX - box.left) / box.width);
        },
        { passive: false },
    );

    const restyle = () => {
        isStale = true;
        ask();
    };
    new ResizeObserver(restyle).observe(screen);
    document.addEventListener("theme", restyle);
    listeners.link.push(ask);
    listeners.frame.push((next) => {
        frame = next;
        restyle();
    });
    listeners.state.push((next) => {
        const before = state;
        state = next;
        button("freeze").ariaPressed = String(next.isFrozen);
        button("truth").hidden = !next.isVirtual;
        if (before && before.rigName !== next.rigName) {
            showSource("pulse");
            fit();
        }
        if (before ? (next.runs.at(-1)?.number ?? 0) > (before.runs.at(-1)?.number ?? 0) : next.state === "running") {
            spans.run = null;
            showSource(next.runs.at(-1)?.isEndless ? "roll" : "run");
        }
        explain();
    });
    showSource(source);
}
