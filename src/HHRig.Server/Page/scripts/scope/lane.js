/** @import { Frame } from "../types.js" */
/** @import { Line, Zoom } from "../plot.js" */
import { colour, make, say } from "../dom.js";
import { extent, padded, Plot } from "../plot.js";
import { show, wireUnit, words } from "../units.js";

/** @typedef {{ index: number, label: string, colour: string }} Signal */

/** @typedef {{ name: string, unit: string, height: number, signals: Signal[] }} LaneDesign */

const SPIKE_S = 0.3e-3;
const PALETTE = ["true", "voltage", "command", "sync", "current", "frozen"];

// The end of a channel's name, which its lane shows already.
const KIND = /_current$|_concentration$|(?<!true)_voltage$/;

/**
 * @param {string} name A channel that has no lane of its own.
 * @param {string} unit
 */
function laneFor(name, unit) {
    if (name.endsWith("_gate")) return "gates";
    if (unit === "mM") return "pools";
    if (unit.endsWith("V")) return unit === "uV" ? "outside" : "voltage";
    return name === "injected" ? "current" : "ionic";
}

/**
 * Sorts a frame's channels into lanes that share an axis.
 * @param {Frame["channels"]} channels
 * @returns {LaneDesign[]}
 */
export function designLanes(channels) {
    const isClamped = channels[0]?.unit.endsWith("V");
    const heights = {
        command: 1.15,
        voltage: isClamped ? 1.7 : 3.6,
        current: isClamped ? 3.6 : 1.3,
        outside: 1.3,
        ionic: 2,
        gates: 1.5,
        pools: 1.5,
        sync: 0.3,
    };
    /** @type {Map<string, LaneDesign>} */
    const lanes = new Map(Object.entries(heights).map(([name, height]) => [name, { name, height, unit: "", signals: [] }]));
    channels.forEach(({ name, unit, wire }, index) => {
        if (wire) return addWire(lanes, name, wire === "digital" ? null : wireUnit(unit), index);

        // A model file's other states each have a unit of their own, so they share no axis.
        if (name.endsWith("_state")) return;
        const home = lanes.has(name) ? name : laneFor(name, unit);
        const lane = /** @type {LaneDesign} */ (lanes.get(home));
        const others = lane.signals.filter((signal) => signal.colour !== home).length;
        const palette = PALETTE.filter((each) => each !== home);
        lane.unit = home === "pools" ? unit : unit.slice(-1);
        lane.signals.push({
            index,
            label: home === "gates" ? `Gate ${name.slice(0, -5)}` : words(name.replace(KIND, "")),
            colour: home === name ? name : palette[others % palette.length],
        });
    });

    // The sync's lane carries the time axis, and so stays last.
    const isSync = (/** @type {LaneDesign} */ lane) => Number(lane.name === "sync");
    return [...lanes.values()].filter((lane) => lane.signals.length > 0).sort((a, b) => isSync(a) - isSync(b));
}

/**
 * Extra wires share a lane if they have one unit, and so do all the digital ones.
 * @param {Map<string, LaneDesign>} lanes
 * @param {string} name
 * @param {string | null} unit Null for a digital line.
 * @param {number} index
 */
function addWire(lanes, name, unit, index) {
    const home = unit === null ? "lines" : `wires ${unit}`;
    const lane = lanes.get(home) ?? { name: home, height: unit === null ? 0.8 : 1.1, unit: unit ?? "", signals: [] };
    lane.signals.push({ index, label: words(name), colour: PALETTE[lane.signals.length % PALETTE.length] });
    lanes.set(home, lane);
}

/**
 * Capacitive spikes that dwarf the rest of the current run off the axis, as on any scope. Zooming in on one brings it back.
 * @param {Frame} frame
 * @param {Line[]} lines
 * @returns {[number, number]}
 */
function extentOfIonic(frame, lines) {
    const whole = extent(lines);
    if (frame.to - frame.from < 10 * SPIKE_S) return whole;
    const commands = frame.traces
        .map((_, trace) => frame.values(trace, 0))
        .filter((_, i) => i === 0 || i >= frame.traces.length - 2);
    const length = 2 * Math.ceil(SPIKE_S / frame.step) + 2;
    const inSpike = new Uint8Array(2 * frame.columns);
    for (const command of commands) {
        for (let i = 0; i + 3 < inSpike.length; i += 2)
            if (Math.abs(command[i + 3] - command[i]) > 1e-3) inSpike.fill(1, i, i + length + 1);
    }
    let [least, most] = [Infinity, -Infinity];
    for (const { values } of lines) {
        for (let i = 0; i < inSpike.length; i++) {
            const value = inSpike[i] ? NaN : (values[i] ?? NaN);
            if (value < least) least = value;
            if (value > most) most = value;
        }
    }
    return most > least && whole[1] - whole[0] > 5 * (most - least) ? [least, most] : whole;
}

/** One strip of the scope: its traces, their names, and what the cursors read. */
export class Lane {
    /** @type {[number, number] | null} */ #range = null;
    /** @type {[number, number] | null} The user's, until the view is fitted again. */ zoomed = null;
    #reading = make("output", { ariaLive: "off" });

    /**
     * @param {LaneDesign} design
     * @param {(x: [number, number]) => void} zoom
     */
    constructor(design, zoom) {
        const names = design.signals.map((signal) => make("b", {}, signal.label));
        names.forEach((name, i) => (name.style.color = `var(--${design.signals[i].colour})`));
        this.design = design;
        this.element = make("div", { className: "lane plot" }, this.#reading, make("p", { className: "key" }, ...names));
        this.element.dataset.lane = design.name;

        // The last lane also carries the time axis.
        const isSync = design.name === "sync";
        this.element.style.flex = isSync ? "0 0 3.6rem" : `${design.height} 0 0`;
        /** @type {Zoom} */
        const zoomBoth = (x, y) => {
            this.zoomed = y ?? this.zoomed;
            zoom(x);
        };
        this.plot = new Plot(this.element, { hidesX: !isSync, hidesY: isSync, gutter: 6.6, zoom: zoomBoth });
    }

    /**
     * @param {Frame} frame
     * @param {Float64Array} x
     */
    draw(frame, x) {
        const { signals, unit, name } = this.design;
        const isFamily = frame.source === "run";
        const inks = signals.map((signal) => colour(signal.colour));
        /** @type {Line[]} */ const lines = [];
        /** @type {Line[]} */ const past = [];
        frame.traces.forEach(({ kind }, trace) => {
            const age = (trace + 1) / frame.traces.length;
            signals.forEach((signal, i) => {
                const values = frame.values(trace, signal.index);
                if (kind === "live") lines.push({ values, colour: inks[i], width: frame.source === "roll" ? 1 : 1.5 });
                else if (name === "sync") return;
                else if (kind === "past") past.push({ values, colour: inks[i], alpha: isFamily ? 0.4 + 0.55 * age : 0.3 * age });
                else if (i === 0) lines.push({ values, colour: colour("frozen"), width: 1.5 });
            });
        });
        const all = [...past, ...lines];
        const data = isFamily && name === "current" ? extentOfIonic(frame, all) : extent(all);
        const yRange = this.zoomed ?? (unit === "" && !name.startsWith("wires") ? [-0.05, 1.05] : this.#follow(data));
        this.plot.draw({ x, lines, past, xRange: [frame.from, frame.to], yRange, xUnit: "s", yUnit: unit });
    }

    /**
     * Reads the live trace at each cursor. Where a column holds many samples, it reads their middle.
     * @param {Frame} frame
     * @param {number[]} times
     */
    read(frame, times) {
        const { signals, unit, name } = this.design;
        const values = frame.values(frame.traces.length - 1, signals[0].index);
        const [a, b] = times
            .map((time) => 2 * Math.round((time - frame.first) / frame.step))
            .map((at) => (values[at] + values[at + 1]) / 2);
        const isRead = times.length > 0 && name !== "sync";
        say(this.#reading, isRead ? `A ${show(a, unit)}\u2003B ${show(b, unit)}\u2003Δ ${show(b - a, unit)}` : "");
    }

    fit() {
        this.zoomed = this.#range = null;
    }

    /**
     * The axis stands still while the trace fits it and fills half of it, so that a change is seen as a change.
     * @param {[number, number]} data
     */
    #follow(data) {
        const wanted = padded(data, this.design.unit === "V" ? 0.01 : 1e-12, 0.14);
        const held = this.#range;
        const fits = held && data[0] >= held[0] && data[1] <= held[1] && wanted[1] - wanted[0] > 0.45 * (held[1] - held[0]);
        return (this.#range = fits ? held : wanted);
    }
}
