// Which keys belong to which part of the rig, and what their knobs are called.
/** @import { State } from "../types.js" */
import { words } from "../units.js";

/** A key belongs to the first part that matches it. */
export const PARTS = [
    { name: "stimulator", title: "Stimulator", keys: /^(holding|test_pulse\.)/ },
    { name: "sync", title: "Sync line", keys: /^sync\./ },
    { name: "amplifier", title: "Amplifier", keys: /^(amplifier\.|noise\.amplifier)/ },
    { name: "voltage-electrode", title: "Voltage electrode", keys: /^(axon\.)?voltage_electrode\./ },
    { name: "current-electrode", title: "Current electrode", keys: /^(axon\.)?current_electrode\./ },
    { name: "cell", title: "Membrane and bath", keys: /^(temperature|membrane\.|bath\.|drug\.|axon\.)/ },
    { name: "recorder", title: "Recorder and noise", keys: /./ },
];

/** Keys that take one of a few values. @type {Record<string, string[] | undefined>} */
export const CHOICES = {
    "noise.thermal": ["false", "true"],
    "recorder.internals": ["false", "true"],
    "recorder.filter_poles": ["2", "3", "4", "5", "6", "7", "8"],
    "recorder.bits": ["8", "10", "12", "14", "16", "24"],
};

/** @type {Record<string, string | undefined>} */
const LABELS = {
    holding_current: "Holding",
    "amplifier.series_compensation": "Rs compensation",
    "amplifier.series_resistance_setting": "Rs dial",
    "bath.sodium": "Bath sodium",
    "bath.potassium": "Bath potassium",
    "bath.block.sodium": "Na block (TTX)",
    "bath.block.potassium": "K block (TEA)",
    "noise.thermal": "Thermal noise",
    "noise.amplifier_voltage": "Voltage noise",
    "noise.amplifier_current": "Current noise",
    "recorder.internals": "Record the inside",
    "solver.step": "Solver step",
    "test_pulse.amplitude": "Pulse size",
    "test_pulse.current": "Pulse size",
    "test_pulse.duration": "Pulse length",
};

/** @param {string} key */
export const labelOf = (key) => LABELS[key] ?? words(key.slice(key.indexOf(".") + 1));

/**
 * The keys on one page of controls, in order.
 * @param {string} part A part's name, or `main`.
 * @param {State} state
 */
export function keysOf(part, state) {
    const isClamped = state.switches.mode === "voltage-clamp";
    const [holding, pulse] = isClamped ? ["holding", "test_pulse.amplitude"] : ["holding_current", "test_pulse.current"];
    const idle = isClamped ? ["holding_current", "test_pulse.current"] : ["holding", "test_pulse.amplitude"];
    const all = [...state.knobs.map((knob) => knob.key), ...Object.keys(CHOICES)].filter((key) => !idle.includes(key));
    const partOf = (/** @type {string} */ key) => PARTS.find(({ keys }) => keys.test(key))?.name ?? "";
    if (part !== "main") return all.filter((key) => partOf(key) === part);

    const loop = isClamped
        ? ["amplifier.gain", "amplifier.bandwidth", "amplifier.series_compensation"]
        : ["amplifier.bridge_balance"];
    const cell =
        state.membrane === "passive"
            ? ["membrane.series_resistance", "membrane.resistance", "membrane.capacitance"]
            : ["temperature", "bath.sodium", "bath.potassium", "bath.block.sodium", "bath.block.potassium"];
    const drugs = all.filter((key) => /^drug\.\w+\.concentration$/.test(key));
    return [
        holding,
        pulse,
        "test_pulse.duration",
        ...loop,
        state.isVirtual ? "recorder.filter" : "test_pulse.sample_rate",
        ...drugs,
        ...cell,
    ].filter((key) => all.includes(key) && !state.real.includes(partOf(key)));
}
